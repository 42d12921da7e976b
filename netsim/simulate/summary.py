"""A finished job's results: its tables, with the theory beside the simulation, and its verdict."""

from typing import Any

import numpy as np
import pandas as pd

from analysis.run.verdict import judge_run
from analysis.statistics.accuracy import with_errors
from analysis.statistics.intervals import ratio
from analysis.statistics.means import with_round_trips
from netsim.results.tables import Results, route_tables
from netsim.simulate.job import Job
from netsim.simulate.traffic_tables import capacity_rows
from netsim.store.files import Files
from netsim.theory.predictions import Row
from orbits.earth import MEAN_RADIUS_KM
from routing.strategies.registry import OPTIMUM, RELAY

# The summary's columns, with the keys that they have in a prediction.
PREDICTED_COLUMNS = {
    "ideal_efficiency": "ideal_efficiency",
    "predicted_efficiency": "efficiency",
    "predicted_availability": "availability",
    "refined_efficiency": "refined_efficiency",
    "refined_availability": "refined_availability",
    "refined_mean_efficiency": "refined_mean_efficiency",
    "refined_latency_ms": "refined_latency_ms",
}


def _with_yardsticks(job: Job, summary: pd.DataFrame) -> pd.DataFrame:
    """Relate each row to the great circle, to fibre and to Dijkstra."""
    efficiency = summary["mean_efficiency"].to_numpy().reshape(-1, len(job.series))
    optimum = np.full((1, 1), np.nan)
    if OPTIMUM["energy"] in job.strategies:
        optimum = efficiency[:, [job.series.index((mode, OPTIMUM["energy"])) for mode, _ in job.series]]
    ground_km = np.repeat(job.world.spans * MEAN_RADIUS_KM, len(job.series))
    summary = with_round_trips(
        summary, ground_km, job.scenario.channel.rtt_overhead_ms, **job.scenario.fibre.model_dump()
    )
    return summary.assign(
        stretch=ratio(summary["mean_length_km"].to_numpy(), ground_km),
        share_of_optimum=ratio(efficiency, optimum).ravel(),
    )


def _with_predictions(job: Job, summary: pd.DataFrame, predictions: list[Row]) -> pd.DataFrame:
    """Put the predictions, which come by pair and mode, on the rows of `relay`."""
    is_steady = np.repeat(job.world.is_steady, len(job.series))
    relay = summary.index[(summary["strategy"] == RELAY) & is_steady]

    def column(values: list[Any], dtype: Any = float) -> "pd.Series[Any]":
        return pd.Series(values, relay, dtype).reindex(summary.index)

    summary = summary.assign(
        planned_hops=column([row["plan"] and row["plan"]["hops"] for row in predictions]),
        **{name: column([row[key] for row in predictions]) for name, key in PREDICTED_COLUMNS.items()},
        refined_method=column([row["refined_method"] for row in predictions], "string"),
    )
    return with_errors(summary)


def job_results(job: Job, files: Files, predictions: list[Row]) -> Results:
    """Read a job's stored routes once, for all its statistics."""
    tables, totals = route_tables(job.layout, files)
    summary = _with_predictions(job, _with_yardsticks(job, tables["summary"]), predictions)
    if job.rates:
        peaks = capacity_rows(job, files)["peak_utilisation"].to_numpy().reshape(-1, len(job.series))
        summary["mean_peak_utilisation"] = np.tile(peaks.mean(axis=0), len(job.world.pairs))
    else:
        summary = summary.drop(columns="mean_throughput_bps")
    verdict = judge_run(summary, totals, job.scenario.report.rank_by, job.local_strategies)
    return Results(tables | {"summary": summary}, verdict)
