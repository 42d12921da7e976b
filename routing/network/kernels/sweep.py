"""Exact shortest paths over listed edges alone, without a heap.

Nodes are scanned in bands of distance. Within a band they are taken in any order, and a node whose label falls is
scanned again. When a band is empty, no label below its top can fall any more, because every unscanned node is
above the top and no weight is negative. So the answer is exact for any width; the width only sets the speed.
"""

import math
from typing import NamedTuple

import numpy as np

from routing.network.kernels import kernel
from routing.network.kernels.search import Edges
from routing.types import FloatArray, IntArray

IDLE, NEAR, FAR = 0, 1, 2
BAND_QUANTILE = 0.2
SAMPLED_WEIGHTS = 512


class Sweep(NamedTuple):
    """A graph, the width of its bands, and working space that one search after another reuses."""

    edges: Edges
    band: float
    distance: FloatArray
    work: IntArray

    @classmethod
    def over(cls, edges: Edges) -> "Sweep":
        nodes = len(edges.offsets) - 1
        sample = np.sort(edges.weights[:: len(edges.weights) // SAMPLED_WEIGHTS + 1])
        sample = sample[(sample > 0) & (sample < math.inf)]  # Weights of 0 or infinity do not show the typical weight.
        band = float(sample[int(BAND_QUANTILE * len(sample))]) if len(sample) else 0.0
        return cls(edges, band, np.empty(nodes), np.empty((4, nodes), dtype=np.int64))

    def run(self, source: int, targets: IntArray, slack: float = 1.0) -> tuple[FloatArray, IntArray]:
        """Return distances and predecessors, exact for all nodes within ``slack`` times the furthest target's.

        With no target, they are exact for all.
        """
        _sweep(*self.edges, self.band, self.distance, self.work, source, targets, slack)
        return self.distance, self.work[0]


@kernel
def _sweep(
    offsets: IntArray,
    heads: IntArray,
    weights: FloatArray,
    relays: int,
    band: float,
    distance: FloatArray,
    work: IntArray,
    source: int,
    targets: IntArray,
    slack: float,
) -> None:
    parent = work[0]
    place = work[1]
    near = work[2]
    far = work[3]
    nodes = len(distance)
    for node in range(nodes):
        distance[node], parent[node], place[node] = math.inf, -1, IDLE
    distance[source], far[0], place[source] = 0.0, source, FAR
    waiting, final, top = 1, 0, 0.0
    while waiting > 0:
        # Move the next band from the far list to the near queue, which is a ring.
        kept, first, queued = 0, 0, 0
        for k in range(waiting):
            u = far[k]
            if place[u] == FAR and distance[u] <= top:
                near[queued], place[u] = u, NEAR
                queued += 1
            elif place[u] == FAR:
                far[kept] = u
                kept += 1
        waiting = kept
        while queued > 0:
            u, place[near[first]] = near[first], IDLE
            first = first + 1 if first + 1 < nodes else 0
            queued = queued - 1
            so_far = distance[u]
            for edge in range(offsets[u], offsets[u + 1]):
                v, label = heads[edge], so_far + weights[edge]
                if label < distance[v]:
                    distance[v], parent[v] = label, u
                    if v < relays and label <= top and place[v] != NEAR:
                        near[(first + queued) % nodes], place[v] = v, NEAR
                        queued += 1
                    elif v < relays and place[v] == IDLE:
                        far[waiting], place[v] = v, FAR
                        waiting += 1
        while final < len(targets) and slack * distance[targets[final]] <= top:
            final += 1
        if 0 < final == len(targets):
            return
        lowest = math.inf
        for k in range(waiting):
            lowest = min(lowest, distance[far[k]] if place[far[k]] == FAR else math.inf)
        top = lowest + band
