"""What a careful user would write with plain NetworkX or plain SciPy.

They are given the positions for free, find links with a k-d tree and arrays, and store nothing.
"""

from typing import NamedTuple

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from routing.network.network import Network


class Edges(NamedTuple):
    senders: np.ndarray
    receivers: np.ndarray
    weights: np.ndarray


def list_edges(network: Network, energy: bool) -> Edges:
    """Return every link in both directions, weighed by energy or by length."""
    p, limits, first, channel = network.positions_km, network.limits, len(network.satellites), network.channel
    alive = np.flatnonzero(~np.isnan(p[:first, 0]))
    tree = cKDTree(p[alive])
    a, b = (
        alive[tree.query_pairs(limits.max_isl_km, output_type="ndarray")] if network.isls is None else network.isls
    ).T
    step = p[b] - p[a]
    isl_km = np.sqrt(np.einsum("ij,ij->i", step, step))
    if network.isls is None:
        along, radius2 = -np.einsum("ij,ij->i", p[a], step) / isl_km, np.einsum("ij,ij->i", p, p)[a]
        nearest = np.clip(along, 0, isl_km)
        clear = radius2 - nearest * (2 * along - nearest) >= limits.clearance_km**2
        a, b, isl_km = a[clear], b[clear], isl_km[clear]
    near = cKDTree(p[first:]).sparse_distance_matrix(tree, limits.max_stl_km, output_type="ndarray")
    ground, fleet, stl_km = near["i"] + first, alive[near["j"]], near["v"]
    height = np.einsum("ij,ij->i", p[fleet] - p[ground], network.zenith[ground - first])
    seen = height >= stl_km * np.sin(np.radians(limits.min_elevation_deg))
    ground, fleet, stl_km = ground[seen], fleet[seen], stl_km[seen]
    budgets = (channel.isl, isl_km), (channel.uplink, stl_km), (channel.downlink, stl_km)
    isl, up, down = (budget.cost_at(km) if energy else km for budget, km in budgets)
    return Edges(
        np.concatenate([a, b, ground, fleet]),
        np.concatenate([b, a, fleet, ground]),
        np.concatenate([isl, isl, up, down]),
    )


def networkx_graph(network: Network, energy: bool) -> nx.DiGraph:
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(zip(*(column.tolist() for column in list_edges(network, energy)), strict=True))
    return graph


def with_networkx(network: Network, energy: bool) -> list[dict[int, float]]:
    """Return distances from each endpoint but the last; with two endpoints, the search stops at the second."""
    graph, (*sources, last) = networkx_graph(network, energy), network.endpoints
    if len(sources) == 1:
        return [{last: nx.single_source_dijkstra(graph, sources[0], last)[0]}]
    return [nx.single_source_dijkstra_path_length(graph, source) for source in sources if source in graph]


def with_scipy(network: Network, energy: bool) -> np.ndarray:
    edges, nodes = list_edges(network, energy), len(network.positions_km)
    graph = csr_array((edges.weights, (edges.senders, edges.receivers)), shape=(nodes, nodes))
    return dijkstra(graph, indices=network.endpoints[:-1], return_predecessors=True)[0]
