"""Sharing the links' rates among flows."""

from typing import NamedTuple

import numpy as np

from routing.traffic.resources import ANY_NODE, Resources
from routing.types import FloatArray, IntArray

SATURATED = 1e-9


class Shares(NamedTuple):
    """The rate of each flow, and its bottleneck: a link, or the limit of a node if one end is `ANY_NODE`.

    Both ends are `ANY_NODE` for a flow that has no route, or whose demand is fully met.
    """

    rate_bps: FloatArray
    bottleneck: IntArray


def max_min_shares(
    flow_of_hop: IntArray, resources: Resources, weights: FloatArray, demand_of_flow: IntArray, demand_bps: FloatArray
) -> Shares:
    """Return the weighted max-min fair rates, by progressive filling. ``resources`` are those of the hops.

    All flows grow in proportion to their weights, and each stops when something on its route is full. What a demand
    asks for is one more resource, which only its own flows use.
    """
    routed = np.unique(flow_of_hop)
    flow = np.concatenate([np.tile(flow_of_hop, len(resources.of_link)), routed])
    resource = np.concatenate([resources.of_link.ravel(), len(resources.sizes_bps) + demand_of_flow[routed]])
    spare = np.concatenate([resources.sizes_bps, demand_bps])
    ends = np.vstack([resources.ends, np.full((len(demand_bps), 2), ANY_NODE)])
    live = np.isfinite(spare[resource]) & (weights[flow] > 0)

    rate = np.zeros(len(weights))
    bottleneck = np.full((len(weights), 2), ANY_NODE)
    while live.any():
        flow, resource = flow[live], resource[live]
        load = np.bincount(resource, weights[flow], len(spare))
        full_at = spare[resource] / load[resource]
        # The level at which a resource fills only rises as other flows stop. So one whose every flow meets no
        # lower limit is final, and many are settled in one round.
        stops_at = np.full(len(weights), np.inf)
        np.minimum.at(stops_at, flow, full_at)
        premature = np.zeros(len(spare), dtype=bool)
        premature[resource[stops_at[flow] < full_at * (1 - SATURATED)]] = True
        limited = ~premature[resource]
        bottleneck[flow[limited]] = ends[resource[limited]]  # Demands come last, so a met one overrides a full link.
        stopped = np.zeros(len(weights), dtype=bool)
        stopped[flow[limited]] = True
        rate[stopped] = stops_at[stopped] * weights[stopped]
        spare = np.maximum(spare - np.bincount(resource, rate[flow], len(spare)), 0)
        live = ~stopped[flow]
    return Shares(rate, bottleneck)
