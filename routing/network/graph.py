"""A network as a NetworkX graph, and whether it is small enough for that."""

from typing import TYPE_CHECKING

import numpy as np

from routing.network.network import Network
from routing.types import Hop

if TYPE_CHECKING:
    import networkx as nx

KIND_NAMES = (*(kind.name.lower() for kind in Hop), "fibre")  # These are in the order of `Hops.kind`.
MAX_GRAPH_EDGES = 10_000_000
MAX_LISTED_LINKS = 30_000_000
SAMPLED_NODES = 256


class TooManyLinks(ValueError):
    """A network has more links than a graph, or a list, should be asked to hold."""


def estimated_edges(network: Network) -> int:
    """Estimate the directed edges from the degrees of a few nodes, without listing any link."""
    from scipy.spatial import cKDTree  # This is slow to import.

    satellites = network.alive(network.satellites)
    grounds = network.alive(range(len(network.satellites), len(network.positions_km)))
    tree = cKDTree(network.positions_km[satellites], balanced_tree=False)
    limits = network.limits
    edges = 0.0 if network.isls is None else 2.0 * len(network.isls)
    for nodes, reach_km, directions in (grounds, limits.max_stl_km, 2), (satellites, limits.max_isl_km, 1):
        if len(nodes) and (nodes is grounds or network.isls is None):
            sample = nodes[:: len(nodes) // SAMPLED_NODES + 1].tolist()
            near = (satellites[tree.query_ball_point(network.positions_km[node], reach_km)] for node in sample)
            degrees = [network.linked(np.full(len(b), a), b).sum() for a, b in zip(sample, near, strict=True)]
            edges += directions * len(nodes) * float(np.mean(degrees))
    return round(edges)


def check_graph_size(network: Network) -> None:
    """Raise `TooManyLinks` before anything is allocated."""
    most = 2 * len(network.satellites) * len(network.positions_km)
    if most <= MAX_GRAPH_EDGES:
        return
    edges = estimated_edges(network)
    if edges > MAX_GRAPH_EDGES:
        raise TooManyLinks(
            f"a NetworkX graph of this snapshot would have about {edges:,} edges, and the limit is "
            f'{MAX_GRAPH_EDGES:,}. Use the default engine, a shorter links.max_isl_km, or links.isl = "nearest".'
        )


def check_list_size(network: Network) -> None:
    """Raise `TooManyLinks` before range ISLs are listed."""
    if len(network.satellites) ** 2 <= MAX_LISTED_LINKS:
        return
    links = estimated_edges(network)
    if links > MAX_LISTED_LINKS:
        raise TooManyLinks(
            f"a list of this snapshot's links would have about {links:,} rows, and the limit is {MAX_LISTED_LINKS:,}. "
            'Search by a weight\'s name, or use a shorter links.max_isl_km or links.isl = "nearest".'
        )


def build_graph(network: Network) -> "nx.DiGraph[int]":
    """Return the live nodes and the links. Edges carry their values at the mean fading."""
    import networkx as nx  # Most runs never build a graph.

    check_graph_size(network)
    graph: nx.DiGraph[int] = nx.DiGraph(time_s=network.time_s)
    nodes = network.alive(range(len(network.positions_km)))
    graph.add_nodes_from(
        (node, {"kind": network.kind(node), "name": network.names[node], "x_km": x, "y_km": y, "z_km": z})
        for node, (x, y, z) in zip(nodes.tolist(), network.positions_km[nodes].tolist(), strict=True)
    )
    isls = network.isls_among(network.alive(network.satellites))
    a, b = np.hstack([isls.T, network.ground_links])
    for senders, receivers in (a, b), (b, a), network.fibre_links:
        hops = network.hops(senders, receivers)
        columns = senders, receivers, *hops._replace(snr=10 * np.log10(hops.snr))
        graph.add_edges_from(
            (
                u,
                v,
                {
                    "kind": KIND_NAMES[k],
                    "length_km": km,
                    "delay_ms": ms,
                    "snr_db": db,
                    "rate_bps": bps,
                    "cost_j_per_bit": j,
                },
            )
            for u, v, k, km, ms, db, bps, j in zip(*(column.tolist() for column in columns), strict=True)
        )
    return graph
