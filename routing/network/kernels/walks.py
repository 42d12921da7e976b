"""`routing.strategies.walk` as compiled code. That module is the reference, and explains each step."""

import math
from typing import NamedTuple

from routing.network.kernels import inlined, kernel
from routing.network.kernels.links import Wiring, in_sight, is_cut, squared_km
from routing.network.kernels.search import Edges, IslWeight, weigh
from routing.types import ROUNDING_ANGLE, ROUNDING_SHARE, BoolArray, FloatArray, IntArray


class WalkGraph(NamedTuple):
    """What all walks of one snapshot share. They may relay through the nodes below ``relays``.

    If ``by_cost``, the score of a hop is its weight. Otherwise it is the distance of the next node from the arc.
    """

    net: Wiring
    directions: FloatArray
    edges: Edges
    isl_weight: IslWeight
    has_range_isls: bool
    relays: int
    by_cost: bool


@inlined
def _dot(a: FloatArray, row: int, b: FloatArray, other: int) -> float:
    return float(a[row, 0] * b[other, 0] + a[row, 1] * b[other, 1] + a[row, 2] * b[other, 2])


@inlined
def _along(directions: FloatArray, node: int, arc: FloatArray) -> float:
    turned = math.atan2(_dot(directions, node, arc, 1), _dot(directions, node, arc, 0))
    return float((turned - arc[3, 0] / 2 + math.pi) % math.tau)


@inlined
def _advances(graph: WalkGraph, node: int, other: int, goal: int, arc: FloatArray) -> bool:
    if (
        not _dot(graph.directions, other, graph.directions, goal)
        > _dot(graph.directions, node, graph.directions, goal) + ROUNDING_ANGLE
    ):
        return False
    return graph.by_cost or _along(graph.directions, other, arc) > _along(graph.directions, node, arc) + ROUNDING_ANGLE


@inlined
def _beats(score: float, node: int, best_score: float, best: int, by_cost: bool) -> bool:
    """Scores that differ only by rounding are a tie, which the lower node wins."""
    slack = ROUNDING_SHARE * score + (0.0 if by_cost else ROUNDING_ANGLE)
    return score + slack < best_score or (score - slack <= best_score and node < best)


@inlined
def _next_hop(graph: WalkGraph, node: int, goal: int, arc: FloatArray, delivers: BoolArray) -> int:
    net, edges, directions = graph.net, graph.edges, graph.directions
    best, best_score = -1, math.inf
    for edge in range(edges.offsets[node], edges.offsets[node + 1]):
        other = edges.targets[edge]
        if other < graph.relays:
            score = edges.weights[edge] if graph.by_cost else abs(_dot(directions, other, arc, 2))
            is_better = _beats(score, other, best_score, best, graph.by_cost)
            if is_better and (delivers[other] or _advances(graph, node, other, goal, arc)):
                best, best_score = other, score
    if not graph.has_range_isls or node >= net.satellites:
        return best

    reach2 = net.max_isl_km**2
    for other in range(net.satellites):
        length2 = squared_km(net.positions_km, node, other)
        if length2 <= reach2 and other != node and (delivers[other] or _advances(graph, node, other, goal, arc)):
            score = weigh(graph.isl_weight, length2) if graph.by_cost else abs(_dot(directions, other, arc, 2))
            if not _beats(score, other, best_score, best, graph.by_cost):
                continue
            is_seen = in_sight(net.positions_km, node, other, length2, net.clearance_km)
            if is_seen and not is_cut(net.cut_keys, net.cut_shares, node, other):
                best, best_score = other, score
                if graph.by_cost:  # A longer ISL would cost more.
                    reach2 = min(reach2, length2 * 1.000001)
    return best


@kernel
def walk_all(
    graph: WalkGraph, ends: IntArray, arcs: FloatArray, delivers: BoolArray, sizes: IntArray, nodes: IntArray
) -> int:
    """Write the paths one after another, for as long as ``nodes`` has room, and return the room that they need.

    Each of ``arcs`` has rows for its start, its tangent, its normal and its angle. A dead end has the size 0.
    """
    edges, size, needed = graph.edges, 0, 0
    for trip in range(len(ends)):
        node, goal = ends[trip, 0], ends[trip, 1]
        for edge in range(edges.offsets[goal], edges.offsets[goal + 1]):
            delivers[edges.targets[edge]] = True
        start = size
        while node >= 0:
            if size < len(nodes):
                nodes[size] = node
            size += 1
            if node == goal:
                break
            node = goal if delivers[node] else _next_hop(graph, node, goal, arcs[trip], delivers)
        needed = max(needed, size)
        size = start if node < 0 else size
        sizes[trip] = size - start
        for edge in range(edges.offsets[goal], edges.offsets[goal + 1]):
            delivers[edges.targets[edge]] = False
    return needed
