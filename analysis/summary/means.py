"""Means over pairs that can be compared fairly.

A strategy that finds only the easy routes has a low mean latency, and would seem to beat the optimum.
So latency and hops are compared on common routes: the pairs and snapshots at which every series has a route.
Efficiency needs no such care, because an outage counts as 0.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.metrics import METRICS, Averaging, Metric
from analysis.statistics.churn import RESOLVED_LIFETIME_STEPS
from analysis.theory.predictors import PREDICTORS
from routing.strategies.registry import OPTIMUM, RELAY
from routing.types import LIGHT_KM_PER_MS, BoolArray, FloatArray

PAIR = ["source", "destination"]
SERIES = ["mode", "strategy"]


def columns_on_common_routes() -> list[str]:
    """Return the columns that are compared on common routes. The summary has each again, as "common_<column>"."""
    return [metric.column for metric in METRICS.values() if metric.averaging is Averaging.ON_COMMON_ROUTES]


def by_pair_and_series(summary: pd.DataFrame, column: str) -> FloatArray:
    """Return a column with a row for each pair and a column for each series, both in order of first appearance."""
    pair = summary.groupby(PAIR, sort=False).ngroup().to_numpy()
    series = summary.groupby(SERIES, sort=False).ngroup().to_numpy()
    grid = np.full((pair.max() + 1, series.max() + 1), np.nan)
    grid[pair, series] = summary[column]
    return grid


def common_rows(present: BoolArray) -> BoolArray:
    """Return the rows that all series have.

    ``present`` is indexed by row, case and series, and each case is treated alone.
    Series are added one by one, starting with the one that has most rows.
    A series that would leave no row in common is left out, and keeps no rows.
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
    """Tell which rows of a summary belong to a pair for which all series have common routes.

    ``keys`` are the columns that distinguish the runs of a sweep or a comparison.
    Runs that have the same pairs are also compared with each other.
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


def _averaged(rows: pd.DataFrame, groups: list[str], metric: Metric) -> "pd.Series[float]":
    """Return a metric over pairs in the way that its definition asks for."""
    labels = [rows[key] for key in groups]
    values = rows[metric.column]
    if metric.averaging is Averaging.LARGEST:
        return values.groupby(labels, sort=False).max()
    if metric.averaging is Averaging.BY_OUTAGES:
        outages = rows["outages"]
        return (values * outages).groupby(labels, sort=False).sum() / outages.groupby(labels, sort=False).sum()
    return rows[f"common_{metric.column}"].where(rows["common_pairs"]).groupby(labels, sort=False).mean()


def over_pairs(summary: pd.DataFrame, keys: Sequence[str] = ()) -> pd.DataFrame:
    """Combine the pairs into one row for each mode and strategy, and for each value of ``keys``.

    Two columns are added. ``common_pairs`` is the number of pairs behind the metrics on common routes.
    ``step_too_coarse`` tells whether routes change too often for the time step to follow.
    """
    groups = [*keys, *SERIES]
    routes_found = summary["availability"] * summary["snapshots"]
    rows = summary.assign(
        common_pairs=on_common_pairs(summary, keys),
        spare_steps=routes_found - RESOLVED_LIFETIME_STEPS * summary["route_changes"],
    )
    series = rows.groupby(groups, sort=False)
    not_plain_means = [metric for metric in METRICS.values() if metric.averaging is not Averaging.MEAN]
    means = series.mean(numeric_only=True).assign(
        **{metric.column: _averaged(rows, groups, metric) for metric in not_plain_means if metric.column in rows},
        step_too_coarse=series["spare_steps"].sum() < 0,
        common_pairs=series["common_pairs"].sum(),
    )
    means = means.reset_index()
    return means.assign(share_of_optimum=share_of_optimum(means, [*keys, "mode"]))


def share_of_optimum(rows: pd.DataFrame, keys: Sequence[str]) -> "pd.Series[float]":
    """Return each row's efficiency divided by that of the optimal strategy among the rows with the same ``keys``."""
    efficiency = rows["mean_efficiency"]
    optimum = efficiency.where((rows["strategy"] == OPTIMUM["energy"]) & (efficiency > 0))
    return efficiency / optimum.groupby([rows[key] for key in keys], sort=False).transform("max")


def relay_rows(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of relay selection, which is the strategy that the paper predicts."""
    return table[table["strategy"] == RELAY]


def rows_with_predictions(table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of the strategies that some predictor covers."""
    return table[table["strategy"].isin([predictor.strategy for predictor in PREDICTORS.values()])]


def where_most_available(rows: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """Blank some columns for each strategy that is not the most available of its mode.

    Such a strategy may have found only the easy routes, so means over its own routes would flatter it.
    """
    complete = rows["availability"] == rows.groupby("mode")["availability"].transform("max")
    return rows.assign(**{column: rows[column].where(complete) for column in columns})


def fastest_of_most_available(rows: pd.DataFrame, column: str) -> dict[Any, Any]:
    """Return the row with the lowest latency, among the rows with the highest availability."""
    most_available = rows[rows["availability"] == rows["availability"].max()]
    return dict(most_available.iloc[int(most_available[column].argmin())])


def with_round_trips(
    summary: pd.DataFrame, ground_km: FloatArray, overhead_ms: float, route_factor: float, refractive_index: float
) -> pd.DataFrame:
    """Add the round trip, the great-circle distance, and the one-way time by fibre over that distance."""
    return summary.assign(
        mean_rtt_ms=2 * summary["mean_latency_ms"] + overhead_ms,
        rtt_overhead_ms=overhead_ms,
        ground_km=ground_km,
        fibre_latency_ms=ground_km * route_factor * refractive_index / LIGHT_KM_PER_MS,
    )


def round_trip_ms(rows: pd.DataFrame, one_way_column: str) -> "pd.Series[float]":
    """Return the round trip for a one-way latency other than the mean, such as the median."""
    return 2 * rows[one_way_column] + rows["rtt_overhead_ms"]
