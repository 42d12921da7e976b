"""Exact shortest paths over range ISLs, without listing those ISLs. Ground links are listed.

Three bounds keep the search small, and none of them changes its answer.

Rings. The weight of an ISL never falls with its length. Suppose that a settled satellite u has offered its ISLs shorter
than r. Then its other ISLs cannot give a distance below ``distance[u] + weight(r)``. So u returns to the heap with that
key, and offers the next ring only if the search gets that far. By then most nodes around it are settled, and whole
boxes of satellites can be skipped.

A*. Suppose that no edge weighs less than ``per_radian`` times its central angle. Then ``per_radian`` times the angle to
the nearest target is a consistent estimate, by the triangle inequality on the sphere.
The caller chooses either rings or A*: it gives a first ring that is shorter than the range, or it gives an estimate.

The last hop. Every path to an endpoint ends with one of the endpoint's links, which weighs at least as much as the
lightest of them. Without A*, an endpoint's key on the heap is lowered by that weight. This saves searching a wide band
of satellites beyond the endpoint.

Within the search, nodes are numbered in the order of their boxes, so that neighbours in space are neighbours in memory.
"""

import math
from typing import NamedTuple

import numpy as np

from routing.channel.cost import SHORTEST_HOP_KM
from routing.network.kernels import inlined, kernel
from routing.network.kernels.boxes import Boxes, gap_km2
from routing.network.kernels.heap import pop, push
from routing.network.kernels.links import Wiring, compressed_rows, in_sight, is_cut
from routing.types import BoolArray, FloatArray, IntArray

MAX_GUIDED_TARGETS = 8


class Edges(NamedTuple):
    """Listed edges as compressed rows. Nodes from ``relays`` on are endpoints, which never forward traffic."""

    offsets: IntArray
    targets: IntArray
    weights: FloatArray
    relays: int


class IslWeight(NamedTuple):
    """The weight of a range ISL of length l, in the first of three forms that is given.

    The first form is ``energy / ln(1 + snr_at_1_km / l²)``.
    The second is a polynomial for each interval of l. A row of ``pieces`` has the start of an interval and its width,
    and then the coefficients in a variable that runs from −1 to 1 over the interval, the highest power first.
    The third is ``per_hop + per_km·l``.
    The weight is never below ``floor_per_hop + floor_per_km2·l²``, which is much quicker to compute.
    """

    energy: float = 0.0
    snr_at_1_km: float = 1.0
    pieces: FloatArray = np.empty((0, 0))
    per_hop: float = 0.0
    per_km: float = 0.0
    floor_per_hop: float = 0.0
    floor_per_km2: float = 0.0
    first_ring_km: float = 0.0
    per_radian: float = 0.0


@inlined
def _from_pieces(pieces: FloatArray, length_km: float) -> float:
    row, stop = 0, len(pieces)
    while stop - row > 1:
        middle = (row + stop) // 2
        row, stop = (middle, stop) if pieces[middle, 0] <= length_km else (row, middle)
    place = 2 * (length_km - pieces[row, 0]) / pieces[row, 1] - 1
    value = 0.0
    for column in range(2, pieces.shape[1]):
        value = value * place + pieces[row, column]
    return max(value, 0.0)


@inlined
def weigh(weight: IslWeight, length2: float) -> float:
    if weight.energy > 0:
        return weight.energy / math.log1p(weight.snr_at_1_km / max(length2, SHORTEST_HOP_KM**2))
    if len(weight.pieces) > 0:
        return _from_pieces(weight.pieces, math.sqrt(length2))
    return weight.per_hop + weight.per_km * math.sqrt(length2)


@inlined
def _estimate(p: FloatArray, node: int, targets: IntArray, per_radian: float) -> float:
    x, y, z = p[node, 0], p[node, 1], p[node, 2]
    least = math.pi
    for target in targets:
        u, v, w = p[target, 0], p[target, 1], p[target, 2]
        sine = math.sqrt((y * w - z * v) ** 2 + (z * u - x * w) ** 2 + (x * v - y * u) ** 2)
        least = min(least, math.atan2(sine, x * u + y * v + z * w))
    return per_radian * least


class Search(NamedTuple):
    """Labels, the heap, and how many nodes of each box are unsettled."""

    distance: FloatArray
    estimate: FloatArray
    offered_km: FloatArray
    keys: FloatArray
    parent: IntArray
    items: IntArray
    slots: IntArray
    settled: BoolArray
    wanted: BoolArray
    unsettled: IntArray
    stack: IntArray

    @classmethod
    def over(cls, nodes: int, boxes: Boxes) -> "Search":
        floats = np.empty((4, nodes))
        integers = np.empty((3, nodes), np.int64)
        flags = np.empty((2, nodes), bool)
        return cls._make([*floats, *integers, *flags, np.empty(len(boxes.spans), np.int64), np.empty(128, np.int64)])


@inlined
def _offer_ring(
    net: Wiring, boxes: Boxes, weight: IslWeight, state: Search, u: int, size: int, guides: IntArray
) -> int:
    """Offer the next ring of a settled satellite's ISLs, and queue it for the one after. Return the heap's size."""
    p = net.positions_km
    distance = state.distance
    stack = state.stack
    x = p[u, 0]
    y = p[u, 1]
    z = p[u, 2]
    so_far = distance[u]
    ring2 = min(max(2 * state.offered_km[u], weight.first_ring_km), net.max_isl_km) ** 2
    floor, floor_per_km2 = so_far + weight.floor_per_hop, weight.floor_per_km2
    beyond2 = math.inf
    stack[0], depth = 1, 1
    while depth > 0:
        depth -= 1
        box = stack[depth]
        if state.unsettled[box] == 0:
            continue
        gap2 = gap_km2(boxes.bounds_km, box, x, y, z)
        if gap2 > ring2:
            beyond2 = min(beyond2, gap2)
        elif 2 * box < len(boxes.spans):
            stack[depth], stack[depth + 1] = 2 * box, 2 * box + 1
            depth += 2
        else:
            for v in range(boxes.spans[box, 0], boxes.spans[box, 1]):
                if state.settled[v]:
                    continue
                length2 = (p[v, 0] - x) ** 2 + (p[v, 1] - y) ** 2 + (p[v, 2] - z) ** 2
                if length2 > ring2:
                    beyond2 = min(beyond2, length2)
                elif floor + floor_per_km2 * length2 < distance[v]:
                    label = so_far + weigh(weight, length2)
                    better = label < distance[v] and in_sight(p, u, v, length2, net.clearance_km)
                    if better and not is_cut(net.cut_keys, net.cut_shares, boxes.members[u], boxes.members[v]):
                        size = _relabel(p, weight, state, u, v, label, size, guides)
    if beyond2 <= net.max_isl_km**2:
        state.offered_km[u] = math.sqrt(beyond2)
        size = push(state.keys, state.items, state.slots, size, u, so_far + weigh(weight, beyond2))
    return size


@inlined
def _relabel(
    p: FloatArray, weight: IslWeight, state: Search, u: int, v: int, label: float, size: int, guides: IntArray
) -> int:
    if len(guides) > 0 and state.parent[v] < 0:
        state.estimate[v] = _estimate(p, v, guides, weight.per_radian)
    state.distance[v], state.parent[v] = label, u
    return push(state.keys, state.items, state.slots, size, v, label + state.estimate[v])


class RangeSearch:
    """A graph with range ISLs, and the arrays that its searches reuse."""

    def __init__(self, net: Wiring, edges: Edges, boxes: Boxes, weight: IslWeight) -> None:
        nodes = len(net.positions_km)
        is_other = np.ones(nodes, dtype=bool)
        is_other[boxes.members] = False
        # The last entry keeps −1 as "no parent".
        self._node_of_row = np.concatenate([boxes.members, np.flatnonzero(is_other), [-1]])
        self._row_of_node = np.empty(nodes, dtype=np.int64)
        self._row_of_node[self._node_of_row[:-1]] = np.arange(nodes)

        senders = np.repeat(self._row_of_node, np.diff(edges.offsets))
        offsets, order = compressed_rows(senders, nodes)
        renumbered = Edges(offsets, self._row_of_node[edges.targets[order]], edges.weights[order], edges.relays)
        positions_km = np.take(net.positions_km, self._node_of_row[:-1], axis=0)
        last_hop = np.where(np.arange(nodes) >= edges.relays, np.inf, 0.0)
        np.minimum.at(last_hop, renumbered.targets, renumbered.weights)
        last_hop[np.isinf(last_hop)] = 0.0
        self._state = Search.over(nodes, boxes)
        self._graph = net._replace(positions_km=positions_km), renumbered, boxes, weight, last_hop

    def run(self, source: int, targets: IntArray, slack: float = 1.0) -> tuple[FloatArray, IntArray]:
        """Return distances and predecessors, exact for the targets or, if there is none, for all nodes.

        They are also exact for each node on a path to the last target that is at most ``slack`` times the shortest.
        """
        rows = self._row_of_node
        _search(*self._graph, self._state, rows[source], rows[targets], slack)
        return self._state.distance[rows], self._node_of_row[self._state.parent[rows]]


@kernel
def _search(
    net: Wiring,
    edges: Edges,
    boxes: Boxes,
    weight: IslWeight,
    last_hop: FloatArray,
    state: Search,
    source: int,
    targets: IntArray,
    slack: float,
) -> None:
    distance, settled, wanted = state.distance, state.settled, state.wanted
    for node in range(len(distance)):
        distance[node], state.estimate[node], state.offered_km[node] = math.inf, 0.0, 0.0
        state.parent[node], state.slots[node], settled[node], wanted[node] = -1, -1, False, False
    for box in range(len(boxes.spans)):
        state.unsettled[box] = boxes.spans[box, 1] - boxes.spans[box, 0]
    waiting = 0
    for k in range(len(targets)):
        waiting += not wanted[targets[k]]
        wanted[targets[k]] = True
    guides = targets[: len(targets) * (weight.per_radian > 0 and len(targets) <= MAX_GUIDED_TARGETS)]
    for k in range(len(targets) * (len(guides) == 0)):
        state.estimate[targets[k]] = -last_hop[targets[k]]

    distance[source], state.keys[0], state.items[0], size = 0.0, 0.0, source, min(len(distance), 1)
    limit = math.inf
    while size > 0 and state.keys[0] < limit:
        u = state.items[0]
        size = pop(state.keys, state.items, state.slots, size)
        box = boxes.leaf[u]
        if not settled[u]:
            settled[u] = True
            waiting -= wanted[u]
            if waiting == 0 and wanted[u]:
                limit = slack * distance[u] + state.estimate[u]
            if u >= edges.relays and u != source:
                continue
            for edge in range(edges.offsets[u], edges.offsets[u + 1]):
                v = edges.targets[edge]
                label = distance[u] + edges.weights[edge]
                if label < distance[v] and not settled[v]:
                    size = _relabel(net.positions_km, weight, state, u, v, label, size, guides)
            while box > 0:
                state.unsettled[box] -= 1
                box >>= 1
        if boxes.leaf[u] > 0:
            size = _offer_ring(net, boxes, weight, state, u, size, guides)


@kernel
def _walk_back(parent: IntArray, targets: IntArray, sizes: IntArray, nodes: IntArray) -> int:
    """Write the paths backwards from the end of ``nodes``, while there is room. Return where they start."""
    start = len(nodes)
    for k in range(len(targets) - 1, -1, -1):
        node = targets[k] if parent[targets[k]] >= 0 else -1
        stop = start
        while node >= 0:
            start -= 1
            if start >= 0:
                nodes[start] = node
            node = parent[node]
        sizes[k] = stop - start
    return start


def unroll(parent: IntArray, targets: IntArray) -> tuple[IntArray, IntArray]:
    """Return the paths to the targets, one after another, and their sizes: 0 for a target never reached."""
    sizes = np.empty(len(targets), dtype=np.int64)
    nodes = np.empty(32 * len(targets), dtype=np.int64)
    start = _walk_back(parent, targets, sizes, nodes)
    if start < 0:
        nodes = np.empty(len(nodes) - start, dtype=np.int64)
        start = _walk_back(parent, targets, sizes, nodes)
    return nodes[start:], sizes
