"""Sharing the links' rates among demands."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from routing.types import FloatArray, IntArray

ANY_NODE = -1
SATURATED = 1e-9


class RatedLinks(NamedTuple):
    """Directed links. Nodes below ``satellites`` are satellites, so a link with any other end is a ground link."""

    senders: IntArray
    receivers: IntArray
    rate_bps: FloatArray
    satellites: int


class Shares(NamedTuple):
    """Each flow's rate, and what holds it back: a link, or a node's limit if one end is `ANY_NODE`.

    Both ends are `ANY_NODE` for a flow that has no route, or that gets all it asked for.
    """

    rate_bps: FloatArray
    bottleneck: IntArray


def _resources(links: RatedLinks, ground_limit_bps: float | None) -> tuple[IntArray, IntArray, IntArray, FloatArray]:
    """Return what the links draw on: for each use the link and the resource, then the resources' ends and sizes."""
    uses = [np.arange(len(links.senders))]
    ends = [np.stack([links.senders, links.receivers])]
    sizes = [links.rate_bps]
    if ground_limit_bps is not None:
        ground = np.flatnonzero(np.maximum(links.senders, links.receivers) >= links.satellites)
        anyone = np.full(len(ground), ANY_NODE)
        uses += [ground, ground]
        ends += [np.stack([links.senders[ground], anyone]), np.stack([anyone, links.receivers[ground]])]
        sizes.append(np.full(2 * len(ground), ground_limit_bps))
    every = np.hstack(ends)
    _, first, resource = np.unique(((every[0] + 1) << 32) + every[1] + 1, return_index=True, return_inverse=True)
    return np.concatenate(uses), resource, every[:, first].T, np.concatenate(sizes)[first]


def max_min_shares(
    flows: IntArray, hops: RatedLinks, weights: FloatArray, demand_bps: FloatArray, ground_limit_bps: float | None
) -> Shares:
    """Return the weighted max-min fair rates, by progressive filling. Hop k belongs to flow ``flows[k]``.

    All flows grow in proportion to their weights, and each stops when something on its route is full or its demand
    is met. ``ground_limit_bps`` caps what one node sends over its ground links, and what it receives.
    """
    use, resource, ends, spare = _resources(hops, ground_limit_bps)
    flow = flows[use]
    rate = np.zeros(len(weights))
    bottleneck = np.full((len(weights), 2), ANY_NODE)
    growing = np.zeros(len(weights), dtype=bool)
    growing[flow] = True
    growing &= weights > 0
    met_at = demand_bps / np.where(growing, weights, 1)
    while growing.any():
        live = growing[flow]
        flow, resource = flow[live], resource[live]
        load = np.bincount(resource, weights[flow], len(spare))
        full_at = spare[resource] / load[resource]
        # The level at which a resource fills only rises as other flows stop. So one whose every flow meets no
        # lower limit is final, and many are settled in one round.
        stops_at = met_at.copy()
        np.minimum.at(stops_at, flow, full_at)
        premature = np.zeros(len(spare), dtype=bool)
        premature[resource[stops_at[flow] < full_at * (1 - SATURATED)]] = True
        limited = ~premature[resource]
        satisfied = growing & (met_at <= stops_at)
        bottleneck[flow[limited]] = ends[resource[limited]]
        bottleneck[satisfied] = ANY_NODE
        stopped = satisfied.copy()
        stopped[flow[limited]] = True
        rate[stopped] = (stops_at * np.where(stopped, weights, 1))[stopped]
        spare = np.maximum(spare - np.bincount(resource, rate[flow], len(spare)), 0)
        growing &= ~stopped
    return Shares(rate, bottleneck)


def throughput_bound_bps(
    links: RatedLinks, pairs: IntArray, first_endpoint: int, demand_bps: FloatArray, ground_limit_bps: float | None
) -> float:
    """Return the most that any routing, split over any paths, could carry in all: a multi-commodity flow, by HiGHS.

    Pairs that share a source are one commodity. The unknowns are each commodity's flow on each link that it may
    use, then each pair's rate.
    """
    from scipy.optimize import linprog  # slow to import

    if not len(links.senders):
        return 0.0
    sources, commodity_of_pair = np.unique(pairs[:, 0], return_inverse=True)
    allowed = (links.senders < first_endpoint) | (links.senders == sources[:, None])
    commodity, link = np.nonzero(allowed)
    nodes = int(max(links.senders.max(), links.receivers.max(), pairs.max())) + 1
    flows = len(link)
    columns = np.arange(flows + len(pairs))
    unknowns = flows + len(pairs)

    # A pair's rate is a flow back from its destination to its source, so that flow is conserved at every node.
    base = np.concatenate([commodity, commodity_of_pair]) * nodes
    leaves = base + np.concatenate([links.senders[link], pairs[:, 1]])
    enters = base + np.concatenate([links.receivers[link], pairs[:, 0]])
    signs = np.repeat([1.0, -1.0], unknowns)
    shape = (len(sources) * nodes, unknowns)
    balance = csr_array((signs, (np.concatenate([leaves, enters]), np.tile(columns, 2))), shape=shape)

    use, resource, _, sizes = _resources(links, ground_limit_bps)
    draws = csr_array((np.ones(len(use)), (resource, use)), shape=(len(sizes), len(links.senders)))
    carries = csr_array((np.ones(flows), (link, columns[:flows])), shape=(len(links.senders), unknowns))
    scale = float(np.median(sizes))  # rates run from 0.1 bit/s to 100 Gbit/s, and HiGHS's tolerances are absolute
    upper = np.concatenate([np.full(flows, np.inf), demand_bps / scale])
    result = linprog(  # type: ignore[call-overload]  # the stubs leave out sparse matrices
        -1.0 * (columns >= flows),
        A_ub=draws @ carries,
        b_ub=sizes / scale,
        A_eq=balance,
        b_eq=np.zeros(shape[0]),
        bounds=np.column_stack([np.zeros(unknowns), upper]),
        method="highs",
    )
    if not result.success or result.fun is None:
        raise ArithmeticError(f"HiGHS did not solve the multi-commodity flow: {result.message}")
    return abs(float(result.fun)) * scale
