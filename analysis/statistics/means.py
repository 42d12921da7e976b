"""Means that can stand side by side.

A strategy that finds only the easy routes has a low mean latency, and would seem to beat the optimum. So latency and
hops are compared on the routes that all have in common. Efficiency needs no such care, as an outage counts as 0.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.statistics.churn import RESOLVED_LIFETIME_STEPS
from routing.strategies.registry import OPTIMUM, RELAY
from routing.types import LIGHT_KM_PER_MS, BoolArray, FloatArray

PAIR = ["source", "destination"]
SERIES = ["mode", "strategy"]
ON_COMMON_ROUTES = ("mean_latency_ms", "latency_p50_ms", "mean_hops")


def common_rows(present: BoolArray) -> BoolArray:
    """Keep the rows that all series have. ``present`` is indexed by row, case and series; each case stands alone.

    Series join from the most present down. One that would leave no row in common is left out, and keeps none.
    """
    cases = np.arange(present.shape[1])
    shared = np.ones(present.shape[:2], dtype=bool)
    joined = np.zeros(present.shape[1:], dtype=bool)
    for series in np.argsort(-present.sum(axis=0), axis=1, kind="stable").T:
        narrowed = shared & present[:, cases, series]
        joins = narrowed.any(axis=0)
        shared[:, joins] = narrowed[:, joins]
        joined[cases, series] = joins
    return np.asarray(shared[:, :, None] & joined)


def on_common_pairs(summary: pd.DataFrame, keys: Sequence[str] = ()) -> BoolArray:
    """Tell which rows of a summary are of a pair on which all series have common routes.

    ``keys`` tell apart the runs of a sweep or a comparison. Runs with the same pairs are compared with each other too.
    """
    pair = summary.groupby(PAIR, sort=False).ngroup().to_numpy()
    series = summary.groupby([*keys, *SERIES], sort=False).ngroup().to_numpy()
    routed = summary["common_snapshots"].to_numpy() > 0
    series_by_pairs: dict[bytes, list[np.ndarray]] = {}
    for rows in pd.Series(series).groupby(series).indices.values():
        by_pair = np.asarray(rows)[np.argsort(pair[rows])]
        series_by_pairs.setdefault(pair[by_pair].tobytes(), []).append(by_pair)
    kept = np.zeros(len(summary), dtype=bool)
    for alike in series_by_pairs.values():
        grid = np.column_stack(alike)[:, None, :]
        kept[grid] = common_rows(routed[grid])
    return kept


def over_pairs(summary: pd.DataFrame, keys: Sequence[str] = ()) -> pd.DataFrame:
    """Return the mean over pairs for each mode and strategy, and for each value of ``keys``.

    The columns `ON_COMMON_ROUTES` are taken on common routes, over as many pairs as ``common_pairs`` says.
    ``step_too_coarse`` is whether routes change too often for the step to follow.
    """
    kept = on_common_pairs(summary, keys)
    routes_found = summary["availability"] * summary["snapshots"]
    rows = summary.assign(
        **{column: summary[f"common_{column}"].where(kept) for column in ON_COMMON_ROUTES},
        common_pairs=kept,
        spare_steps=routes_found - RESOLVED_LIFETIME_STEPS * summary["route_changes"],
        outage_s=summary["mean_outage_s"] * summary["outages"],
    )
    series = rows.groupby([*keys, *SERIES], sort=False)
    means = series.mean(numeric_only=True).assign(
        step_too_coarse=series["spare_steps"].sum() < 0,
        common_pairs=series["common_pairs"].sum(),
        longest_outage_s=series["longest_outage_s"].max(),
        mean_outage_s=series["outage_s"].sum() / series["outages"].sum(),
    )
    means = means.reset_index()
    optimum = means["mean_efficiency"].where((means["strategy"] == OPTIMUM["energy"]) & (means["mean_efficiency"] > 0))
    of_its_mode = optimum.groupby([means[key] for key in (*keys, "mode")]).transform("max")
    return means.assign(share_of_optimum=means["mean_efficiency"] / of_its_mode)


def predicted_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the strategy that the theory predicts."""
    return table[table["strategy"] == RELAY]


def where_most_available(rows: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Blank figures over a strategy's own routes if another of its mode has more: it may have only easy ones."""
    complete = rows["availability"] == rows.groupby("mode")["availability"].transform("max")
    return rows.assign(**{column: rows[column].where(complete) for column in columns})


def fastest_of_most_available(rows: pd.DataFrame, column: str) -> dict[Any, Any]:
    """Return the row that is least in a column of latencies, among those that have the most routes."""
    most_available = rows[rows["availability"] == rows["availability"].max()]
    return dict(most_available.iloc[int(most_available[column].argmin())])


def with_round_trips(
    summary: pd.DataFrame, ground_km: FloatArray, overhead_ms: float, route_factor: float, refractive_index: float
) -> pd.DataFrame:
    """Add the round trip, each row's distance over the great circle, and the one-way time by fibre over that."""
    return summary.assign(
        mean_rtt_ms=2 * summary["mean_latency_ms"] + overhead_ms,
        rtt_overhead_ms=overhead_ms,
        ground_km=ground_km,
        fibre_latency_ms=ground_km * route_factor * refractive_index / LIGHT_KM_PER_MS,
    )


def round_trip_ms(rows: pd.DataFrame, one_way_column: str) -> "pd.Series[float]":
    """Return the round trip that goes with a one-way figure other than the mean."""
    return 2 * rows[one_way_column] + rows["rtt_overhead_ms"]
