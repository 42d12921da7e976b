"""Exact answers about flows, as linear programs for HiGHS."""

from typing import Any

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array, hstack

from routing.traffic.resources import Resources
from routing.types import FloatArray, IntArray


def _shares_used(resources: Resources, links: IntArray, columns: IntArray, amounts: FloatArray, width: int) -> Any:
    """Return the matrix of the share of each resource that one unit of each unknown takes up."""
    used = resources.of_link[:, links]
    shares = (amounts / resources.sizes_bps[used]).ravel()
    return csr_array((shares, (used.ravel(), np.tile(columns, len(used)))), shape=(len(resources.sizes_bps), width))


def _least(costs: FloatArray, **constraints: Any) -> float:
    result = linprog(costs, **constraints)
    if not result.success or result.fun is None:
        raise ArithmeticError(f"HiGHS did not solve a flow problem: {result.message}")
    return float(result.fun)


def throughput_bound_bps(
    links: IntArray, resources: Resources, pairs: IntArray, first_endpoint: int, demand_bps: FloatArray
) -> float:
    """Return the most that any routing, split over any paths, could carry in all: a multi-commodity flow.

    ``links`` has a row of senders and one of receivers. Pairs that share a source are one commodity. The unknowns are
    each commodity's flow on each link that it may use, then each pair's rate.
    """
    senders, receivers = links
    if len(resources.sizes_bps) == 1:
        return 0.0
    sources, commodity_of_pair = np.unique(pairs[:, 0], return_inverse=True)
    commodity, link = np.nonzero((senders < first_endpoint) | (senders == sources[:, None]))
    nodes = int(max(links.max(), pairs.max())) + 1
    flows = len(link)
    unknowns = flows + len(pairs)
    columns = np.arange(unknowns)

    # A pair's rate is a flow back from its destination to its source, so that flow is conserved at every node.
    base = np.concatenate([commodity, commodity_of_pair]) * nodes
    leaves = base + np.concatenate([senders[link], pairs[:, 1]])
    enters = base + np.concatenate([receivers[link], pairs[:, 0]])
    signs = np.repeat([1.0, -1.0], unknowns)
    shape = (len(sources) * nodes, unknowns)
    balance = csr_array((signs, (np.concatenate([leaves, enters]), np.tile(columns, 2))), shape=shape)

    # Rates run from 0.1 bit/s to 100 Gbit/s, and HiGHS's tolerances are absolute.
    unit_bps = float(np.median(resources.sizes_bps[:-1]))
    upper = np.concatenate([np.full(flows, np.inf), demand_bps / unit_bps])
    least = _least(
        np.where(columns >= flows, -1.0, 0.0),
        A_ub=_shares_used(resources, link, columns[:flows], np.full(flows, unit_bps), unknowns),
        b_ub=np.ones(len(resources.sizes_bps)),
        A_eq=balance,
        b_eq=np.zeros(shape[0]),
        bounds=np.column_stack([np.zeros(unknowns), upper]),
    )
    return abs(least) * unit_bps


def least_peak(flow_of_hop: IntArray, resources: Resources, demand_of_flow: IntArray, demand_bps: FloatArray) -> float:
    """Return the busiest resource's utilisation when each demand is split over its flows as well as can be.

    The unknowns are each flow's share of its demand, and then that utilisation.
    """
    flows = len(demand_of_flow)
    amounts = demand_bps[demand_of_flow[flow_of_hop]]
    used = _shares_used(resources, np.arange(len(flow_of_hop)), flow_of_hop, amounts, flows)
    unit = float(used.sum(axis=1).max())
    demands, row = np.unique(demand_of_flow, return_inverse=True)
    return unit * _least(
        np.append(np.zeros(flows), 1.0),
        A_ub=hstack([used / unit, csr_array(-np.ones((used.shape[0], 1)))]),
        b_ub=np.zeros(used.shape[0]),
        A_eq=csr_array((np.ones(flows), (row, np.arange(flows))), shape=(len(demands), flows + 1)),
        b_eq=np.ones(len(demands)),
        method="highs-ipm",
    )
