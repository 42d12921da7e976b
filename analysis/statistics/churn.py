"""How restless routes are: changes, lifetimes, handovers, jitter and outages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.intervals import ratio
from analysis.statistics.routes import Routes
from routing.types import BoolArray, FloatArray

COLUMNS = (
    "route_changes",
    "mean_route_lifetime_s",
    "handovers",
    "jitter_ms",
    "outages",
    "mean_outage_s",
    "longest_outage_s",
)
# Routes that last fewer steps than this change between snapshots too, where nothing sees it.
RESOLVED_LIFETIME_STEPS = 2


def _latest_route(available: BoolArray) -> NDArray[np.int32]:
    """Return, for each snapshot, the last one up to it that had a route, or −1."""
    times = np.arange(len(available), dtype=np.int32).reshape(-1, *[1] * (available.ndim - 1))
    return np.maximum.accumulate(np.where(available, times, -1), axis=0)


def changes(values: NDArray[Any], available: BoolArray) -> tuple[BoolArray, BoolArray]:
    """Tell where there is a route and has been one before, and where its value then differs from that last one's.

    So an outage does not hide a change.
    """
    before = np.roll(_latest_route(available), 1, axis=0)
    before[0] = -1
    comparable = available & (before >= 0)
    values = np.ascontiguousarray(values)
    return comparable, comparable & (values != np.take_along_axis(values, np.maximum(before, 0), axis=0))


def churn(
    routes: Routes, available: BoolArray, latency_ms: FloatArray, step_s: float | None
) -> dict[str, NDArray[Any]]:
    """Return the churn of each pair and series.

    A snapshot stands for one step. Long-run samples have no step, and so no churn.
    """
    if step_s is None:
        return {column: np.full(available.shape[1], np.nan) for column in COLUMNS}

    def changed(field: str) -> BoolArray:
        return changes(routes.columns(field), available)[1][1:]

    steps_without_route = np.arange(len(available), dtype=np.int32)[:, None] - _latest_route(available)
    new_path = changed("path")
    in_a_row = available[1:] & available[:-1]
    found = available.sum(axis=0)
    held = (in_a_row & ~new_path).sum(axis=0)
    outages = (available[:-1] & ~available[1:]).sum(axis=0) + ~available[0]
    steps_ms = np.abs(np.diff(latency_ms, axis=0)).sum(axis=0, where=in_a_row)
    return {
        "route_changes": new_path.sum(axis=0),
        "mean_route_lifetime_s": ratio(found * step_s, found - held),
        "handovers": changed("first").sum(axis=0) + changed("last").sum(axis=0),
        "jitter_ms": ratio(steps_ms, in_a_row.sum(axis=0)),
        "outages": outages,
        "mean_outage_s": ratio((len(available) - found) * step_s, outages),
        "longest_outage_s": steps_without_route.max(axis=0) * float(step_s),
    }
