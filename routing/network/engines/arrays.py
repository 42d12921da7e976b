"""The default engine: links are tested when needed, and searched by compiled code."""

import math
from functools import cached_property

import numpy as np

from routing.geometry import central_angle
from routing.network.engines import HOP_WEIGHT_KM
from routing.network.kernels.boxes import Boxes, build_boxes
from routing.network.kernels.links import compressed_rows, neighbours
from routing.network.kernels.search import Edges, IslWeight, RangeSearch, Search, unroll
from routing.network.kernels.sweep import Sweep
from routing.network.network import NO_NODES, Snapshot
from routing.network.paths import Paths
from routing.types import LIGHT_KM_PER_MS, OK, BoolArray, Failure, FloatArray, IntArray, Mode, Objective

# l·ln(1 + a/l²) has one maximum, at the root x = a/l² of ln(1 + x) = 2x/(1 + x). There a kilometre is cheapest.
CHEAPEST_KM_SNR = 3.9215536345675
ROUNDING_SLACK = 1 - 1e-9
SATELLITES_IN_FIRST_RING = 10
HOPS_AT_ONCE = 2**20  # measuring a hop takes ten times the memory that its weight does


def edge_weights(snapshot: Snapshot, senders: IntArray, receivers: IntArray, objective: Objective) -> FloatArray:
    """Return what each hop adds to an objective."""
    if len(senders) > HOPS_AT_ONCE:
        weights = np.empty(len(senders))
        for start in range(0, len(senders), HOPS_AT_ONCE):
            block = slice(start, start + HOPS_AT_ONCE)
            weights[block] = edge_weights(snapshot, senders[block], receivers[block], objective)
        return weights
    hops = snapshot.hops(senders, receivers)
    if objective == "hops":
        return HOP_WEIGHT_KM + hops.length_km
    return hops.cost_j_per_bit if objective == "energy" else hops.delay_ms


def _least_per_radian(snapshot: Snapshot, senders: IntArray, receivers: IntArray, weights: FloatArray) -> float:
    least = math.inf
    for start in range(0, len(senders), HOPS_AT_ONCE):
        block = slice(start, start + HOPS_AT_ONCE)
        angles = central_angle(snapshot.directions[senders[block]], snapshot.directions[receivers[block]])
        least = min(least, float(np.min(weights[block] / np.maximum(angles, 1e-12))))
    return least


class ArrayEngine:
    """An `Engine` that never lists range ISLs."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self._searchers: dict[tuple[Mode, Objective, bool], Sweep | RangeSearch] = {}
        self._rows: dict[Mode, tuple[IntArray, IntArray]] = {}

    def linked(self, a: IntArray, b: IntArray) -> BoolArray:
        return self.snapshot.linked(a, b)

    def neighbours(self, node: int, among: range) -> IntArray:
        return neighbours(self.snapshot.wiring, node, among)

    def costs(self, sender: int, receivers: IntArray) -> FloatArray:
        return self.snapshot.hops(np.full(len(receivers), sender), receivers).cost_j_per_bit

    def covered(self, endpoints: IntArray) -> BoolArray:
        seeing = np.zeros(len(self.snapshot.positions_km), dtype=bool)
        seeing[self.snapshot.endpoint_links[0]] = True
        return seeing[endpoints]

    def shortest_paths(self, sources: IntArray, targets: IntArray, mode: Mode, objective: Objective) -> Paths:
        if not len(sources):
            return Paths.of([])
        searcher, order = self._searcher(mode, objective, False), np.argsort(sources, kind="stable")
        starts, wanted = np.flatnonzero(np.diff(sources[order], prepend=-1)).tolist(), targets[order]
        found = [
            unroll(searcher.run(source, wanted[start:stop])[1], wanted[start:stop])
            for source, start, stop in zip(
                sources[order[starts]].tolist(), starts, [*starts[1:], len(order)], strict=True
            )
        ]
        nodes, sizes = map(np.concatenate, zip(*found, strict=True))
        paths = Paths(nodes, np.concatenate([[0], np.cumsum(sizes)]), np.where(sizes, OK, Failure.NO_PATH.code))
        return paths if (np.diff(order) > 0).all() else paths.take(np.argsort(order))

    def distances(self, root: int, mode: Mode, objective: Objective, inward: bool) -> FloatArray:
        return self.tree(root, mode, objective, inward)[0]

    def tree(self, root: int, mode: Mode, objective: Objective, inward: bool) -> tuple[FloatArray, IntArray]:
        """Return `distances`, and each node's neighbour on its way to or from the root, or −1."""
        distance, parent = self._searcher(mode, objective, inward).run(root, NO_NODES)
        return distance.copy(), parent.copy()

    def _listed_rows(self, mode: Mode) -> tuple[IntArray, IntArray]:
        """Return each node's offset and its receivers, for the links that are listed. All objectives share them."""
        if mode not in self._rows:
            snapshot = self.snapshot
            a, b = snapshot.endpoint_links
            more_a, more_b = NO_NODES, NO_NODES
            if mode == "str":
                more_a, more_b = snapshot.gateway_links
            elif snapshot.isls is not None:
                more_a, more_b = snapshot.isls.T
            offsets, order = compressed_rows(np.concatenate([a, more_a, b, more_b]), len(snapshot.positions_km))
            self._rows[mode] = offsets, np.concatenate([b, more_b, a, more_a])[order]
        return self._rows[mode]

    def _build_searcher(self, mode: Mode, objective: Objective, inward: bool) -> Sweep | RangeSearch:
        snapshot = self.snapshot
        offsets, receivers = self._listed_rows(mode)
        senders = np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))
        tails, heads = (receivers, senders) if inward else (senders, receivers)
        weights = edge_weights(snapshot, tails, heads, objective)
        edges = Edges(offsets, receivers, weights, snapshot.gateways.stop)
        if mode == "str" or snapshot.isls is not None or not len(self._boxes.members):
            return Sweep.over(edges)
        weight = self._isl_weight(objective, _least_per_radian(snapshot, senders, receivers, weights))
        return RangeSearch(snapshot.wiring, edges, self._boxes, weight, Search.over(len(offsets) - 1, self._boxes))

    def _searcher(self, mode: Mode, objective: Objective, inward: bool) -> Sweep | RangeSearch:
        if (key := (mode, objective, inward)) not in self._searchers:
            self._searchers[key] = self._build_searcher(*key)
        return self._searchers[key]

    @cached_property
    def _boxes(self) -> Boxes:
        return build_boxes(self.snapshot.positions_km, self.snapshot.alive(self.snapshot.satellites))

    def _isl_weight(self, objective: Objective, listed_per_radian: float) -> IslWeight:
        """Weigh range ISLs, and choose between the two bounds of `routing.network.kernels.search`."""
        channel, points_km = self.snapshot.channel, self._boxes.points_km
        budget, range_km = channel.isl, float(self.snapshot.limits.max_isl_km)
        lowest_km = math.sqrt(np.einsum("ij,ij->i", points_km, points_km).min())
        if objective == "energy":
            energy = budget.priced_power_w * math.log(2) / budget.bandwidth_hz
            terms = 0.0, 0.0, energy, budget.snr_at_1_km
            best_km = min(math.sqrt(budget.snr_at_1_km / CHEAPEST_KM_SNR), range_km)
            ring_km = 2 * lowest_km * math.sqrt(SATELLITES_IN_FIRST_RING / len(points_km))
            if best_km < ring_km:  # short hops win, and no useful estimate exists
                return IslWeight(*terms, ring_km, 0.0)
            per_km = energy / math.log1p(budget.snr_at_1_km / best_km**2) / best_km
        else:
            affine = (HOP_WEIGHT_KM, 1.0) if objective == "hops" else (channel.processing_delay_ms, 1 / LIGHT_KM_PER_MS)
            terms = float(affine[0]), affine[1], 0.0, 1.0
            per_km = affine[0] / range_km + affine[1]
        # An ISL over the angle θ is at least 2·r·sin(θ/2) long, and that is least, per radian, at full range.
        half_angle = math.asin(min(range_km / (2 * lowest_km), 1))
        km_per_radian = lowest_km * math.sin(half_angle) / half_angle
        return IslWeight(*terms, range_km, ROUNDING_SLACK * min(per_km * km_per_radian, listed_per_radian))
