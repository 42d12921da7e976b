"""How a figure is distributed over a run's pairs."""

import numpy as np
import pandas as pd

from analysis.statistics.common import SERIES
from routing.types import LIGHT_KM_PER_MS, FloatArray

FIBRE_ROWS = "fibre"
MOST_STEPS = 100


def _staircase(values: FloatArray, column: str) -> pd.DataFrame:
    """Return the corners of a cumulative distribution. A pair with no value lies above all others."""
    known = np.sort(values[np.isfinite(values)])
    counts = np.unique(np.linspace(1, len(known), min(len(known), MOST_STEPS)).round().astype(int))
    tops = 100 * counts / len(values)
    bottoms = np.concatenate([[0.0], tops])[:-1]
    return pd.DataFrame({column: np.repeat(known[counts - 1], 2), "percent": np.column_stack([bottoms, tops]).ravel()})


def _of_fibre(rows: pd.DataFrame, column: str) -> FloatArray:
    fibre_ms = rows.groupby(["source", "destination"], sort=False)["fibre_latency_ms"].first().to_numpy(dtype=float)
    if column != "stretch":
        return np.asarray(fibre_ms)
    ground_km = rows.groupby(["source", "destination"], sort=False)["ground_km"].first().to_numpy(dtype=float)
    return np.asarray(fibre_ms * LIGHT_KM_PER_MS / np.where(ground_km > 0, ground_km, np.nan))


def pair_distribution(summary: pd.DataFrame, column: str) -> pd.DataFrame:
    """Return the distribution of a latency or a stretch for each mode and strategy, and in each mode that of fibre."""
    if column == "stretch":
        summary = summary[summary["ground_km"] > 0]  # an end that moves, or any gateway, is at no one distance
    parts = []
    for (mode, strategy), rows in summary.groupby(SERIES, sort=False):
        steps = _staircase(rows[column].to_numpy(dtype=float), column)
        parts.append(steps.assign(mode=str(mode), layer="satellites", strategy=str(strategy)))
    fibre = _staircase(_of_fibre(summary, column), column)
    parts += [fibre.assign(mode=mode, layer=FIBRE_ROWS, strategy="") for mode in summary["mode"].unique()]
    return pd.concat(parts, ignore_index=True)[["mode", "layer", "strategy", column, "percent"]]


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
