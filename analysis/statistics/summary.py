"""From the routes of some pairs over all time to the columns of the summary and of the comparisons."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.statistics.churn import churn
from analysis.statistics.intervals import Sampling, half_width, ratio, ratio_of_means, share_interval
from routing.types import OK, BoolArray, Failure, FloatArray

Columns = dict[str, NDArray[Any]]

PERCENTILES = (5, 50, 95, 99)

# What the statistics need of one route. Its path is known by a hash, and by its first and last satellite.
ROUTE = np.dtype(
    [
        ("efficiency", "f8"),
        ("latency_ms", "f8"),
        ("length_km", "f8"),
        ("throughput_bps", "f8"),
        ("uplink_j_per_bit", "f4"),
        ("downlink_j_per_bit", "f4"),
        ("path", "i8"),
        ("first", "i4"),
        ("last", "i4"),
        ("hops", "i4"),
        ("failure", "i1"),
    ]
)


def percentiles(values: FloatArray, ranks: FloatArray) -> FloatArray:
    """Return a row for each rank from 0 to 100, ignoring NaN. It is `numpy.nanpercentile`, without its loop."""
    ordered = np.sort(values, axis=0)
    position = ranks[:, None] / 100 * np.maximum((~np.isnan(values)).sum(axis=0) - 1, 0)
    low, high = (np.take_along_axis(ordered, way(position).astype(int), axis=0) for way in (np.floor, np.ceil))
    return np.asarray(low + (high - low) * (position % 1))


def _with_interval(name: str, estimate: FloatArray, width: FloatArray, floor: float = -np.inf) -> Columns:
    return {name: estimate, f"{name}_low": np.maximum(estimate - width, floor), f"{name}_high": estimate + width}


def summarise(routes: NDArray[np.void], sampling: Sampling) -> Columns:
    """Return the statistics of each column of `ROUTE` records, whose rows are the snapshots."""
    failure = np.ascontiguousarray(routes["failure"])
    available = failure == OK
    efficiency = np.ascontiguousarray(routes["efficiency"])
    found = available.sum(axis=0)
    latency = np.ascontiguousarray(routes["latency_ms"])
    cost = np.nan_to_num(ratio(np.ones(1), efficiency))
    low, high = share_interval(available, sampling)

    def mean(values: FloatArray) -> FloatArray:
        return ratio(values.sum(axis=0, where=available, dtype=float), found)

    up, down = (ratio(mean(routes[f"{way}_j_per_bit"]), mean(cost)) for way in ("uplink", "downlink"))
    ranked = percentiles(latency, np.array(PERCENTILES, dtype=float))
    return {
        "snapshots": np.full(len(found), len(routes)),
        "availability": found / len(routes),
        "availability_low": low,
        "availability_high": high,
        **_with_interval("mean_efficiency", efficiency.mean(axis=0), half_width(efficiency, sampling), 0),
        **_with_interval("long_run_efficiency", *ratio_of_means(1.0 * available, cost, sampling), 0),
        "mean_hops": mean(routes["hops"]),
        "mean_length_km": mean(routes["length_km"]),
        "mean_latency_ms": mean(latency),
        **{f"latency_p{rank}_ms": row for rank, row in zip(PERCENTILES, ranked, strict=True)},
        "latency_max_ms": np.fmax.reduce(latency, axis=0),
        **churn(routes, available, latency, sampling.step_s),
        "uplink_energy_share": up,
        "downlink_energy_share": down,
        "isl_energy_share": np.round(np.maximum(1 - up - down, 0), 6),
        **{f"failed_{reason}": (failure == reason.code).sum(axis=0) for reason in Failure},
        "mean_throughput_bps": routes["throughput_bps"].mean(axis=0),
    }


def summarise_common(routes: NDArray[np.void], common: BoolArray) -> Columns:
    """Return the latency and hops of each column of `ROUTE` records, on the snapshots that ``common`` picks."""
    latency_ms = np.where(common, routes["latency_ms"], np.nan)
    found = common.sum(axis=0)
    return {
        "common_snapshots": found,
        "common_mean_latency_ms": ratio(latency_ms.sum(axis=0, where=common), found),
        "common_latency_p50_ms": percentiles(latency_ms, np.array([50.0]))[0],
        "common_mean_hops": ratio(routes["hops"].sum(axis=0, where=common, dtype=float), found),
    }


def compare(efficiency: FloatArray, latency_ms: FloatArray, sampling: Sampling) -> Iterator[tuple[int, int, Columns]]:
    """Compare each two series of arrays indexed by snapshot, pair and series, on the same snapshots.

    Differences are the first less the second. Latency is compared where both have a route.
    """
    for a, b in combinations(range(efficiency.shape[2]), 2):
        gain = efficiency[..., a] - efficiency[..., b]
        delay = latency_ms[..., a] - latency_ms[..., b]
        both = 1.0 * ~np.isnan(delay)
        columns = {
            "efficiency_ratio": ratio(efficiency[..., a].mean(axis=0), efficiency[..., b].mean(axis=0)),
            **_with_interval("efficiency_difference", gain.mean(axis=0), half_width(gain, sampling)),
            "win_share": (gain > 0).mean(axis=0),
            **_with_interval("latency_difference_ms", *ratio_of_means(np.nan_to_num(delay), both, sampling)),
        }
        yield a, b, columns
