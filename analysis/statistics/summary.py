"""From the routes of some pairs over all time to the columns of the summary and of the comparisons."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.churn import churn
from analysis.statistics.intervals import Sampling, half_width, ratio, ratio_of_means, share_interval
from analysis.statistics.routes import Routes
from routing.types import OK, BoolArray, Failure, FloatArray

Columns = dict[str, NDArray[Any]]

PERCENTILES = (5, 50, 95, 99)


def percentiles(values: FloatArray, ranks: FloatArray) -> FloatArray:
    """Return a row for each rank from 0 to 100, ignoring NaN. It is `numpy.nanpercentile`, without its loop."""
    ordered = np.sort(values, axis=0)
    position = ranks[:, None] / 100 * np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0)
    low, high = (np.take_along_axis(ordered, way(position).astype(int), axis=0) for way in (np.floor, np.ceil))
    return np.asarray(low + (high - low) * (position % 1))


def _with_interval(name: str, estimate: FloatArray, width: FloatArray, floor: float = -np.inf) -> Columns:
    return {name: estimate, f"{name}_low": np.maximum(estimate - width, floor), f"{name}_high": estimate + width}


def summarise(routes: Routes, sampling: Sampling) -> Columns:
    """Return the statistics of each pair and series."""
    failure = routes.columns("failure")
    available = failure == OK
    efficiency = routes.columns("efficiency")
    found = available.sum(axis=0)
    latency = routes.columns("latency_ms")
    cost = np.nan_to_num(ratio(np.ones(1), efficiency))
    low, high = share_interval(available, sampling)

    def mean(values: FloatArray) -> FloatArray:
        return ratio(values.sum(axis=0, where=available, dtype=float), found)

    up, down = (ratio(mean(routes.columns(f"{way}_j_per_bit")), mean(cost)) for way in ("uplink", "downlink"))
    ranked = percentiles(latency, np.array(PERCENTILES, dtype=float))
    return {
        "snapshots": np.full(len(found), routes.snapshots),
        "availability": found / routes.snapshots,
        "availability_low": low,
        "availability_high": high,
        **_with_interval("mean_efficiency", efficiency.mean(axis=0), half_width(efficiency, sampling), 0),
        **_with_interval("long_run_efficiency", *ratio_of_means(1.0 * available, cost, sampling), 0),
        "mean_hops": mean(routes.columns("hops")),
        "mean_length_km": mean(routes.columns("length_km")),
        "mean_latency_ms": mean(latency),
        **{f"latency_p{rank}_ms": row for rank, row in zip(PERCENTILES, ranked, strict=True)},
        "latency_max_ms": np.fmax.reduce(latency, axis=0),
        **churn(routes, available, latency, sampling.step_s),
        "uplink_energy_share": up,
        "downlink_energy_share": down,
        "isl_energy_share": np.round(np.maximum(1 - up - down, 0), 6),
        **{f"failed_{reason}": (failure == reason.code).sum(axis=0) for reason in Failure},
        "mean_throughput_bps": routes.columns("throughput_bps").mean(axis=0),
    }


def summarise_common(routes: Routes, common: BoolArray) -> Columns:
    """Return the latency and hops of each pair and series, on the snapshots that ``common`` picks."""
    latency_ms = np.where(common, routes.columns("latency_ms"), np.nan)
    found = common.sum(axis=0)
    return {
        "common_snapshots": found,
        "common_mean_latency_ms": ratio(latency_ms.sum(axis=0, where=common), found),
        "common_latency_p50_ms": percentiles(latency_ms, np.array([50.0]))[0],
        "common_mean_hops": ratio(routes.columns("hops").sum(axis=0, where=common, dtype=float), found),
    }


def compare(efficiency: Sequence[FloatArray], latency_ms: Sequence[FloatArray], sampling: Sampling) -> Columns:
    """Compare two series on the same snapshots. Each has arrays that are indexed by snapshot and pair.

    Differences are the first less the second. Latency is compared where both have a route.
    """
    gain = efficiency[0] - efficiency[1]
    delay = latency_ms[0] - latency_ms[1]
    both = 1.0 * ~np.isnan(delay)
    return {
        "efficiency_ratio": ratio(efficiency[0].mean(axis=0), efficiency[1].mean(axis=0)),
        **_with_interval("efficiency_difference", gain.mean(axis=0), half_width(gain, sampling)),
        "win_share": (gain > 0).mean(axis=0),
        **_with_interval("latency_difference_ms", *ratio_of_means(np.nan_to_num(delay), both, sampling)),
    }
