"""Churn: how often routes change, how long they last, and their handovers, jitter and outages."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.intervals import ratio
from analysis.statistics.routes import Routes
from routing.types import BoolArray, FloatArray

# If routes last fewer steps than this, they also change between snapshots, and those changes are not counted.
RESOLVED_LIFETIME_STEPS = 2


def _latest_route(available: BoolArray) -> NDArray[np.int32]:
    """Return, for each snapshot, the number of the latest snapshot that had a route, or −1 if there was none."""
    times = np.arange(len(available), dtype=np.int32).reshape(-1, *[1] * (available.ndim - 1))
    return np.maximum.accumulate(np.where(available, times, -1), axis=0)


def changes(values: NDArray[Any], available: BoolArray) -> tuple[BoolArray, BoolArray]:
    """Compare each route with the latest earlier route, so that an outage does not hide a change.

    Return two masks: where there is such an earlier route, and where the value differs from it.
    """
    before = np.roll(_latest_route(available), 1, axis=0)
    before[0] = -1
    comparable = available & (before >= 0)
    values = np.ascontiguousarray(values)
    return comparable, comparable & (values != np.take_along_axis(values, np.maximum(before, 0), axis=0))


def churn(routes: Routes, available: BoolArray, latency_ms: FloatArray, step_s: float) -> dict[str, NDArray[Any]]:
    """Return the metrics of churn and outages for each column. A count is that of one replication, on average."""
    available, latency_ms = routes.by_replication(available), routes.by_replication(latency_ms)
    overall = (0, 1)  # The axes of time and of replications.

    def changed(field: str) -> BoolArray:
        return changes(routes.by_replication(routes.columns(field)), available)[1][1:]

    def per_replication(count: NDArray[Any]) -> NDArray[Any]:
        return count / routes.replications if routes.replications > 1 else count

    steps_without_route = np.arange(len(available), dtype=np.int32)[:, None, None] - _latest_route(available)
    new_path = changed("path")
    in_a_row = available[1:] & available[:-1]
    routed = available.sum(axis=overall)
    unchanged = (in_a_row & ~new_path).sum(axis=overall)
    outages = (available[:-1] & ~available[1:]).sum(axis=overall) + (~available[0]).sum(axis=0)
    steps_ms = np.abs(np.diff(latency_ms, axis=0)).sum(axis=overall, where=in_a_row)
    return {
        "route_changes": per_replication(new_path.sum(axis=overall)),
        "mean_route_lifetime_s": ratio(routed * step_s, routed - unchanged),
        "handovers": per_replication(changed("first").sum(axis=overall) + changed("last").sum(axis=overall)),
        "jitter_ms": ratio(steps_ms, in_a_row.sum(axis=overall)),
        "outages": per_replication(outages),
        "mean_outage_s": ratio((routes.snapshots - routed) * step_s, outages),
        "longest_outage_s": steps_without_route.max(axis=overall) * float(step_s),
    }
