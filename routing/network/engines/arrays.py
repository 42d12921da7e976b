"""The default engine: links are tested when needed, and searched by compiled code."""

import itertools
import math
from functools import cached_property

import numpy as np

from routing.geometry import central_angle, unit
from routing.network.engines.isl_cost import ROUNDING_SLACK, CompiledCost, compiled_isl_cost
from routing.network.graph import check_list_size
from routing.network.kernels.boxes import Boxes, build_boxes
from routing.network.kernels.links import neighbours
from routing.network.kernels.search import Edges, IslWeight, RangeSearch, unroll
from routing.network.kernels.sweep import Sweep
from routing.network.kernels.walks import WalkGraph, walk_all
from routing.network.modes import Mode
from routing.network.network import HOP_WEIGHT_KM, HOPS_AT_ONCE, NO_NODES, LinkRows, Network
from routing.network.paths import Paths
from routing.types import LIGHT_KM_PER_MS, OK, BoolArray, Failure, FloatArray, IntArray, Objective

SATELLITES_IN_FIRST_RING = 10
USUAL_WALK_NODES = 100


def _least_per_radian(network: Network, edges: Edges) -> float:
    least = math.inf
    senders = LinkRows(edges.offsets, edges.targets).senders
    for start in range(0, len(senders), HOPS_AT_ONCE):
        block = slice(start, start + HOPS_AT_ONCE)
        angles = central_angle(*(unit(network.positions_km[ends[block]]) for ends in (senders, edges.targets)))
        least = min(least, float(np.min(edges.weights[block] / np.maximum(angles, 1e-12))))
    return least


def _as_paths(nodes: IntArray, sizes: IntArray, failure: Failure = Failure.NO_PATH) -> Paths:
    return Paths(nodes, np.concatenate([[0], np.cumsum(sizes)]), np.where(sizes, OK, failure.code))


class ArrayEngine:
    """An `Engine` that does not list range ISLs, unless their cost is too irregular for compiled code."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._weighed: dict[tuple[Mode, Objective, bool], Edges] = {}
        self._searchers: dict[tuple[Mode, Objective, bool], Sweep | RangeSearch] = {}

    def linked(self, a: IntArray, b: IntArray) -> BoolArray:
        return self.network.linked(a, b)

    def neighbours(self, node: int, among: range) -> IntArray:
        network = self.network
        by_radio = neighbours(network.wiring, node, among)
        if node not in network.gateways or not len(network.fibres.ends):
            return by_radio
        return np.concatenate([by_radio, np.array([end for end in network.fibres.ends.tolist() if end in among], int)])

    def costs(self, sender: int, receivers: IntArray) -> FloatArray:
        return self.network.hops(np.full(len(receivers), sender), receivers).cost_j_per_bit

    def covered(self, endpoints: IntArray) -> BoolArray:
        seeing = np.zeros(len(self.network.positions_km), dtype=bool)
        seeing[self.network.endpoint_links[0]] = True
        seeing[self.network.fibres.ends] = len(self.network.alive(self.network.gateways)) > 0
        return seeing[endpoints]

    def shortest_paths(self, sources: IntArray, targets: IntArray, mode: Mode, objective: Objective) -> Paths:
        if not len(sources):
            return Paths.of([])
        searcher = self._searcher(mode, objective, False)
        order = np.argsort(sources, kind="stable")
        sources, targets = sources[order], targets[order]
        # Where the pairs of each source start.
        edges = [*np.flatnonzero(np.diff(sources, prepend=-1)).tolist(), len(sources)]
        found = []
        for start, stop in itertools.pairwise(edges):
            _, parent = searcher.run(int(sources[start]), targets[start:stop])
            found.append(unroll(parent, targets[start:stop]))
        nodes, sizes = map(np.concatenate, zip(*found, strict=True))
        paths = _as_paths(nodes, sizes)
        return paths if (np.diff(order) > 0).all() else paths.take(np.argsort(order))

    def distances(
        self, root: int, mode: Mode, objective: Objective, inward: bool, toward: int | None = None, slack: float = 1.0
    ) -> FloatArray:
        targets = NO_NODES if toward is None else np.array([toward])
        return self._searcher(mode, objective, inward).run(root, targets, slack)[0].copy()

    def walks(self, ends: IntArray, arcs: FloatArray, mode: Mode, by_cost: bool) -> Paths | None:
        network = self.network
        if self._isl_cost is None:
            return None
        weight = self._isl_cost.weight
        edges = self._edges(mode, "energy" if by_cost else "latency", inward=False)
        relays = network.gateways.stop if mode.uses_gateways else network.satellites.stop
        graph = WalkGraph(
            network.wiring, network.directions, edges, weight, network.has_unlisted_isls(mode), relays, by_cost
        )
        delivers = np.zeros(len(network.positions_km), dtype=bool)
        sizes = np.empty(len(ends), dtype=np.int64)
        nodes = np.empty(USUAL_WALK_NODES * len(ends), dtype=np.int64)
        needed = walk_all(graph, ends, arcs, delivers, sizes, nodes)
        if needed > len(nodes):
            nodes = np.empty(needed, dtype=np.int64)
            walk_all(graph, ends, arcs, delivers, sizes, nodes)
        return _as_paths(nodes[: sizes.sum()].copy(), sizes, Failure.DEAD_END)

    def tree(self, root: int, mode: Mode, objective: Objective, inward: bool) -> tuple[FloatArray, IntArray]:
        """Return `distances`, and each node's neighbour on its way to or from the root, or −1."""
        distance, parent = self._searcher(mode, objective, inward).run(root, NO_NODES)
        return distance.copy(), parent.copy()

    def lightest_paths(self, source: int, targets: IntArray, mode: Mode, weights: FloatArray) -> Paths:
        offsets, receivers = self.network.link_rows(mode, with_range_isls=True)
        _, parent = Sweep.over(Edges(offsets, receivers, weights, self.network.gateways.stop)).run(source, targets)
        return _as_paths(*unroll(parent, targets))

    def _lists_range_isls(self, mode: Mode, objective: Objective) -> bool:
        """Tell whether a search has to list the range ISLs, because compiled code cannot compute their cost."""
        return objective == "energy" and self.network.has_unlisted_isls(mode) and self._isl_cost is None

    @cached_property
    def _isl_cost(self) -> CompiledCost | None:
        return compiled_isl_cost(self.network.channel.isl, float(self.network.limits.max_isl_km))

    def _edges(self, mode: Mode, objective: Objective, inward: bool) -> Edges:
        """Return the listed links, with their weights."""
        key = (mode, objective, inward)
        if key not in self._weighed:
            with_range_isls = self._lists_range_isls(mode, objective)
            if with_range_isls:
                check_list_size(self.network)
            rows = self.network.link_rows(mode, with_range_isls, inward)
            tails, heads = (rows.receivers, rows.senders) if inward else (rows.senders, rows.receivers)
            self._weighed[key] = Edges(*rows, self.network.weights(tails, heads, objective), self.network.gateways.stop)
        return self._weighed[key]

    def _build_searcher(self, mode: Mode, objective: Objective, inward: bool) -> Sweep | RangeSearch:
        network, edges = self.network, self._edges(mode, objective, inward)
        are_all_listed = not network.has_unlisted_isls(mode) or self._lists_range_isls(mode, objective)
        if are_all_listed or not len(self._boxes.members):
            return Sweep.over(edges)
        weight = self._isl_weight(objective, _least_per_radian(network, edges))
        return RangeSearch(network.wiring, edges, self._boxes, weight)

    def _searcher(self, mode: Mode, objective: Objective, inward: bool) -> Sweep | RangeSearch:
        key = (mode, objective, inward)
        if key not in self._searchers:
            self._searchers[key] = self._build_searcher(*key)
        return self._searchers[key]

    @cached_property
    def _boxes(self) -> Boxes:
        return build_boxes(self.network.positions_km, self.network.alive(self.network.satellites))

    def _isl_weight(self, objective: Objective, listed_per_radian: float) -> IslWeight:
        """Weigh range ISLs, and choose between the two bounds of `routing.network.kernels.search`."""
        channel, points_km = self.network.channel, self._boxes.points_km
        range_km = float(self.network.limits.max_isl_km)
        lowest_km = math.sqrt(np.einsum("ij,ij->i", points_km, points_km).min())
        if objective == "energy":
            assert self._isl_cost  # Otherwise the ISLs are listed, and this method is not called.
            weight, cheapest_km, per_km = self._isl_cost
            ring_km = 2 * lowest_km * math.sqrt(SATELLITES_IN_FIRST_RING / len(points_km))
            if cheapest_km < ring_km:  # Short hops are cheapest, so A* has no useful estimate.
                return weight._replace(first_ring_km=ring_km)
        else:
            affine = (HOP_WEIGHT_KM, 1.0) if objective == "hops" else (channel.processing_delay_ms, 1 / LIGHT_KM_PER_MS)
            weight = IslWeight(per_hop=float(affine[0]), per_km=affine[1])
            per_km = affine[0] / range_km + affine[1]
        # An ISL over the angle θ is at least 2·r·sin(θ/2) long, and that is least, per radian, at full range.
        half_angle = math.asin(min(range_km / (2 * lowest_km), 1))
        km_per_radian = lowest_km * math.sin(half_angle) / half_angle
        per_radian = ROUNDING_SLACK * min(per_km * km_per_radian, listed_per_radian)
        return weight._replace(first_ring_km=range_km, per_radian=per_radian)
