"""`[capacity]` in one snapshot: each mode and strategy has the whole network to itself."""

import math
from typing import Any

import numpy as np

from netsim.simulate.job import Job, Lane
from routing.network.measure import faded_hops
from routing.network.modes import Mode
from routing.network.network import Hops, Network
from routing.network.paths import Paths
from routing.traffic.capacity import RatedLinks, Shares, max_min_shares, throughput_bound_bps


def _bound_bps(job: Job, network: Network, mode: Mode, key: int, ground_limit_bps: float | None) -> float:
    assert job.rates
    senders, receivers = network.links_among(network.alive(range(len(network.names))), mode)
    rate_bps = faded_hops(network, senders, receivers, key).rate_bps
    links = RatedLinks(senders, receivers, rate_bps, job.world.satellite_count)
    ends = job.demands[mode].ends
    return throughput_bound_bps(links, ends, job.world.first_endpoint, job.rates.limit_bps, ground_limit_bps)


def share_capacity(
    job: Job, lane: Lane, network: Network, paths: Paths, hops: Hops, key: int
) -> tuple[Shares, list[dict[str, Any]]]:
    """Return the share of each of a lane's ``paths``, which come series by series, and each series' totals."""
    table = job.scenario.capacity
    rates = job.rates
    world = job.world
    assert table and rates
    limit_bps = None if table.ground_limit_gbps is None else table.ground_limit_gbps * 1e9
    bounds_bps = dict.fromkeys((mode for mode, _ in lane.series), math.nan)
    if table.upper_bound:
        bounds_bps = {mode: _bound_bps(job, network, mode, key, limit_bps) for mode in bounds_bps}

    route, senders, receivers = paths.hops
    series_of_hop, pair_of_hop = np.divmod(route, len(world.pairs))
    shares, totals = [], []
    for series, (mode, strategy) in enumerate(lane.series):
        own = series_of_hop == series
        links = RatedLinks(senders[own], receivers[own], hops.rate_bps[own], world.satellite_count)
        share = max_min_shares(pair_of_hop[own], links, rates.weights, rates.limit_bps, limit_bps)
        shares.append(share)
        total = {"throughput_bps": share.rate_bps.sum(), "upper_bound_bps": bounds_bps[mode]}
        totals.append({"time_s": network.time_s, "mode": mode.value, "strategy": strategy} | total)
    return Shares(*map(np.concatenate, zip(*shares, strict=True))), totals
