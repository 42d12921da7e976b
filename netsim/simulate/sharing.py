"""`[capacity]` in one snapshot: each mode and strategy has the whole network to itself."""

import math
from typing import Any

import numpy as np

from netsim.simulate.job import Job
from routing.network.measure import faded_hops
from routing.network.network import Hops, Snapshot
from routing.network.paths import Paths
from routing.traffic.capacity import RatedLinks, Shares, max_min_shares, throughput_bound_bps
from routing.types import Mode


def share_capacity(
    job: Job, snapshot: Snapshot, paths: Paths, hops: Hops, key: int
) -> tuple[Shares, list[dict[str, Any]]]:
    """Return the share of each of ``paths``, which come series by series, and a row of totals for each series."""
    table, demands, world = job.scenario.capacity, job.demands, job.world
    assert table and demands
    limit_bps = None if table.ground_limit_gbps is None else table.ground_limit_gbps * 1e9

    def bound_bps(mode: Mode) -> float:
        senders, receivers = snapshot.links_among(snapshot.alive(range(len(snapshot.names))), mode)
        links = RatedLinks(
            senders, receivers, faded_hops(snapshot, senders, receivers, key).rate_bps, world.satellite_count
        )
        first = world.first_endpoint
        return throughput_bound_bps(links, first + world.pairs, first, demands.limit_bps, limit_bps)

    bounds = {mode: bound_bps(mode) if table.upper_bound else math.nan for mode in job.scenario.modes}
    route, senders, receivers = paths.hops
    series_of_hop, pair_of_hop = np.divmod(route, len(world.pairs))
    shares, totals = [], []
    for series, (mode, strategy) in enumerate(job.series):
        own = series_of_hop == series
        links = RatedLinks(senders[own], receivers[own], hops.rate_bps[own], world.satellite_count)
        shares.append(share := max_min_shares(pair_of_hop[own], links, *demands, limit_bps))
        total = {"throughput_bps": share.rate_bps.sum(), "upper_bound_bps": bounds[mode]}
        totals.append({"time_s": snapshot.time_s, "mode": mode, "strategy": strategy} | total)
    return Shares(*map(np.concatenate, zip(*shares, strict=True))), totals
