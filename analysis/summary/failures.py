"""Availability and latency before, during and after one failure."""

from collections.abc import Hashable
from typing import Any

import pandas as pd

from analysis.numbers import ROUNDING
from analysis.summary.means import PAIR, SERIES

PERIODS = ("before", "during", "after")


def _side_by_side(effects: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Pool the rows that share some keys, and give each period its own columns."""
    routes = effects["availability"] * effects["snapshots"]
    totals = effects.assign(routes=routes, total_ms=routes * effects["mean_latency_ms"])
    table = effects[keys].drop_duplicates().set_index(keys)
    for period, rows in totals.groupby("period"):
        sums = rows.groupby(keys)[["snapshots", "routes", "total_ms"]].sum()
        table[f"availability_{period}"] = sums["routes"] / sums["snapshots"]
        table[f"latency_ms_{period}"] = sums["total_ms"] / sums["routes"]
    return table.reset_index()


def effects_by_series(effects: pd.DataFrame) -> pd.DataFrame:
    return _side_by_side(effects, SERIES)


def worst_hit(effects: pd.DataFrame) -> tuple[dict[Hashable, Any], str] | None:
    """Return the pair and series that loses most availability, or else gains most latency, if any does.

    The second value names the period that the failure is compared with.
    """
    table = _side_by_side(effects, [*PAIR, *SERIES])
    other = "before" if "availability_before" in table else "after"
    lost = table[f"availability_{other}"] - table["availability_during"]
    slower = table["latency_ms_during"] / table[f"latency_ms_{other}"] - 1
    for harm in lost, slower:
        if harm.max() > ROUNDING:
            return table.loc[[harm.idxmax()]].to_dict("records")[0], other
    return None
