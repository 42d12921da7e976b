"""The reference engine: everything is read from the snapshot's NetworkX graph."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from routing.network.engines import HOP_WEIGHT_KM
from routing.network.network import Snapshot
from routing.network.paths import Paths
from routing.types import BoolArray, Failure, FloatArray, IntArray, Mode, Objective


@dataclass(frozen=True)
class NetworkxEngine:
    """An `Engine` that is easy to read and slow to run."""

    snapshot: Snapshot

    def linked(self, a: IntArray, b: IntArray) -> BoolArray:
        return np.array(list(map(self.snapshot.graph.has_edge, a.tolist(), b.tolist())), dtype=bool)

    def neighbours(self, node: int, among: range) -> IntArray:
        return np.array(sorted(other for other in self.snapshot.graph[node] if other in among), dtype=np.int64)

    def costs(self, sender: int, receivers: IntArray) -> FloatArray:
        return np.array([self.snapshot.graph[sender][node]["cost_j_per_bit"] for node in receivers.tolist()])

    def covered(self, endpoints: IntArray) -> BoolArray:
        return np.array([len(self.snapshot.graph[node]) > 0 for node in endpoints.tolist()], dtype=bool)

    def shortest_paths(self, sources: IntArray, targets: IntArray, mode: Mode, objective: Objective) -> Paths:
        pairs = list(zip(sources.tolist(), targets.tolist(), strict=True))
        found = {
            source: nx.single_source_dijkstra_path(
                self.snapshot.graph, source, weight=self._weight(source, mode, objective)
            )
            for source in set(sources.tolist())
        }
        return Paths.of([found[source].get(target, Failure.NO_PATH) for source, target in pairs])

    def distances(self, root: int, mode: Mode, objective: Objective, inward: bool) -> FloatArray:
        graph = self.snapshot.graph.reverse(copy=False) if inward else self.snapshot.graph
        reached = nx.single_source_dijkstra_path_length(graph, root, weight=self._weight(root, mode, objective))
        return np.array([reached.get(node, np.inf) for node in range(len(self.snapshot.positions_km))], dtype=float)

    def _weight(
        self, root: int, mode: Mode, objective: Objective
    ) -> Callable[[int, int, dict[str, Any]], float | None]:
        """Return NetworkX's weight function for a search from ``root``. It hides the edges that may not be used."""
        gateways, endpoints = self.snapshot.gateways, self.snapshot.endpoints

        def weight(node: int, neighbour: int, edge: dict[str, Any]) -> float | None:
            if node in endpoints and node != root:
                return None
            if (neighbour in gateways) if mode == "isr" else (edge["kind"] == "isl"):
                return None
            if objective == "hops":
                return float(HOP_WEIGHT_KM + edge["length_km"])
            return float(edge["cost_j_per_bit" if objective == "energy" else "delay_ms"])

        return weight
