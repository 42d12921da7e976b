"""What strategies can be ranked by, and on which routes each measure is fair."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from analysis.statistics.churn import changes
from analysis.statistics.routes import Routes
from routing.types import OK, BoolArray, FloatArray


class Measure(NamedTuple):
    """``read`` returns the values of some routes, by snapshot, pair and series, and which of them count.

    Two series are compared where both count. Separate runs share no snapshots, and are compared by the mean of the
    summary's ``column``, of which more is better if ``column_is_gain``.
    """

    read: Callable[[Routes], tuple[FloatArray, BoolArray]]
    higher_is_better: bool
    column: str
    column_is_gain: bool = True


def _efficiency(routes: Routes) -> tuple[FloatArray, BoolArray]:
    """An outage counts as 0. A pair that is never served does not, or any lead could be had by adding oceans."""
    served = (routes["failure"] == OK).any(axis=0)
    return routes["efficiency"], np.broadcast_to(served, routes.shape)


def _latency(routes: Routes) -> tuple[FloatArray, BoolArray]:
    return routes["latency_ms"], routes["failure"] == OK


def _availability(routes: Routes) -> tuple[FloatArray, BoolArray]:
    return 1.0 * (routes["failure"] == OK), np.ones(routes.shape, dtype=bool)


def _throughput(routes: Routes) -> tuple[FloatArray, BoolArray]:
    """Every pair counts: a strategy that drops some pairs leaves their capacity to the others."""
    return routes["throughput_bps"], np.ones(routes.shape, dtype=bool)


def _stability(routes: Routes) -> tuple[FloatArray, BoolArray]:
    comparable, changed = changes(routes["path"], routes["failure"] == OK)
    return changed.astype(float), comparable


MEASURES = {
    "efficiency": Measure(_efficiency, True, "mean_efficiency"),
    "latency": Measure(_latency, False, "mean_latency_ms", column_is_gain=False),
    "availability": Measure(_availability, True, "availability"),
    "throughput": Measure(_throughput, True, "mean_throughput_bps"),
    "stability": Measure(_stability, False, "mean_route_lifetime_s"),
}


def judged_measures(rank_by: str, has_capacity: bool) -> tuple[str, ...]:
    """Return the measures that a verdict speaks of, with the one that ranks first."""
    always = ["efficiency", "availability", "latency"]
    if has_capacity:
        always.append("throughput")
    return tuple(dict.fromkeys([rank_by, *always]))
