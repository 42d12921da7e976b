"""A snapshot as a NetworkX graph."""

from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial import cKDTree

from routing.network.network import Snapshot
from routing.types import Hop

if TYPE_CHECKING:
    import networkx as nx

MAX_GRAPH_EDGES = 10_000_000
SAMPLED_NODES = 256


class GraphTooLarge(ValueError):
    """The snapshot has more links than a NetworkX graph should be asked to hold."""


def estimated_edges(snapshot: Snapshot) -> int:
    """Estimate the directed edges from the degrees of a few nodes, without listing any link."""
    satellites = snapshot.alive(snapshot.satellites)
    grounds = snapshot.alive(range(len(snapshot.satellites), len(snapshot.positions_km)))
    tree, limits = cKDTree(snapshot.positions_km[satellites], balanced_tree=False), snapshot.limits
    edges = 0.0 if snapshot.isls is None else 2.0 * len(snapshot.isls)
    for nodes, reach_km, directions in (grounds, limits.max_stl_km, 2), (satellites, limits.max_isl_km, 1):
        if len(nodes) and (nodes is grounds or snapshot.isls is None):
            sample = nodes[:: len(nodes) // SAMPLED_NODES + 1].tolist()
            near = (satellites[tree.query_ball_point(snapshot.positions_km[node], reach_km)] for node in sample)
            degrees = [snapshot.linked(np.full(len(b), a), b).sum() for a, b in zip(sample, near, strict=True)]
            edges += directions * len(nodes) * float(np.mean(degrees))
    return round(edges)


def check_graph_size(snapshot: Snapshot) -> None:
    """Raise `GraphTooLarge` before anything is allocated."""
    most = 2 * len(snapshot.satellites) * len(snapshot.positions_km)
    if most > MAX_GRAPH_EDGES and (edges := estimated_edges(snapshot)) > MAX_GRAPH_EDGES:
        raise GraphTooLarge(
            f"a NetworkX graph of this snapshot would have about {edges:,} edges, and the limit is "
            f'{MAX_GRAPH_EDGES:,}. Use the default engine, a shorter links.max_isl_km, or links.isl = "nearest".'
        )


def build_graph(snapshot: Snapshot) -> "nx.DiGraph[int]":
    """Return the live nodes and the links. Edges carry their values at the mean fading."""
    import networkx as nx  # most runs never build a graph

    check_graph_size(snapshot)
    graph: nx.DiGraph[int] = nx.DiGraph(time_s=snapshot.time_s)
    nodes = snapshot.alive(range(len(snapshot.positions_km)))
    graph.add_nodes_from(
        (node, {"kind": snapshot.kind(node), "name": snapshot.names[node], "x_km": x, "y_km": y, "z_km": z})
        for node, (x, y, z) in zip(nodes.tolist(), snapshot.positions_km[nodes].tolist(), strict=True)
    )
    isls = snapshot.isls_among(snapshot.alive(snapshot.satellites))
    a, b = np.hstack([isls.T, snapshot.gateway_links, snapshot.endpoint_links])
    kinds = [kind.name.lower() for kind in Hop]
    for senders, receivers in (a, b), (b, a):
        hops = snapshot.hops(senders, receivers)
        columns = senders, receivers, *hops._replace(snr=10 * np.log10(hops.snr))
        graph.add_edges_from(
            (
                u,
                v,
                {"kind": kinds[k], "length_km": km, "delay_ms": ms, "snr_db": db, "rate_bps": bps, "cost_j_per_bit": j},
            )
            for u, v, k, km, ms, db, bps, j in zip(*(column.tolist() for column in columns), strict=True)
        )
    return graph
