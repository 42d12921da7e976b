"""The reference engine: everything is read from the snapshot's NetworkX graph."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np

from routing.network.modes import Mode
from routing.network.network import HOP_WEIGHT_KM, Network
from routing.network.paths import Paths
from routing.types import BoolArray, Failure, FloatArray, IntArray, Objective


@dataclass(frozen=True)
class NetworkxEngine:
    """An `Engine` that is easy to read and slow to run."""

    network: Network
    graph: "nx.DiGraph[int]"

    def linked(self, a: IntArray, b: IntArray) -> BoolArray:
        return np.array(list(map(self.graph.has_edge, a.tolist(), b.tolist())), dtype=bool)

    def neighbours(self, node: int, among: range) -> IntArray:
        return np.array(sorted(other for other in self.graph.adj.get(node, ()) if other in among), dtype=np.int64)

    def costs(self, sender: int, receivers: IntArray) -> FloatArray:
        return np.array([self.graph[sender][node]["cost_j_per_bit"] for node in receivers.tolist()])

    def covered(self, endpoints: IntArray) -> BoolArray:
        return np.array([len(self.graph.pred.get(node, ())) > 0 for node in endpoints.tolist()], dtype=bool)

    def shortest_paths(self, sources: IntArray, targets: IntArray, mode: Mode, objective: Objective) -> Paths:
        pairs = list(zip(sources.tolist(), targets.tolist(), strict=True))
        found = {
            source: nx.single_source_dijkstra_path(self.graph, source, weight=self._weight(source, mode, objective))
            for source in set(sources.tolist())
        }
        return Paths.of([found[source].get(target, Failure.NO_PATH) for source, target in pairs])

    def lightest_paths(self, source: int, targets: IntArray, mode: Mode, weights: FloatArray) -> Paths:
        rows = self.network.link_rows(mode, with_range_isls=True)
        links = zip(rows.senders.tolist(), rows.receivers.tolist(), weights.tolist(), strict=True)
        usable = {(a, b): weight for a, b, weight in links if weight < np.inf}
        endpoints = self.network.endpoints

        def weight(node: int, neighbour: int, edge: dict[str, Any]) -> float | None:
            return None if node in endpoints and node != source else usable.get((node, neighbour))

        found = nx.single_source_dijkstra_path(self.graph, source, weight=weight)
        return Paths.of([found.get(target, Failure.NO_PATH) for target in targets.tolist()])

    def walks(self, ends: IntArray, arcs: FloatArray, mode: Mode, by_cost: bool) -> None:
        """Return None, so that the uncompiled walk is used, which reads this graph."""

    def distances(
        self, root: int, mode: Mode, objective: Objective, inward: bool, toward: int | None = None, slack: float = 1.0
    ) -> FloatArray:
        reached = {root: 0.0}
        if root in self.graph:
            graph = self.graph.reverse(copy=False) if inward else self.graph
            weight = self._weight(root, mode, objective, inward)
            reached = nx.single_source_dijkstra_path_length(graph, root, weight=weight)
        return np.array([reached.get(node, np.inf) for node in range(len(self.network.positions_km))], dtype=float)

    def _weight(
        self, root: int, mode: Mode, objective: Objective, inward: bool = False
    ) -> Callable[[int, int, dict[str, Any]], float | None]:
        """Return NetworkX's weight function for a search from ``root``. It hides the edges that may not be used."""
        gateways, endpoints = self.network.gateways, self.network.endpoints
        lands = self.network.lands_at_gateways(mode)

        def weight(node: int, neighbour: int, edge: dict[str, Any]) -> float | None:
            if node in endpoints and node != root:
                return None
            if edge["kind"] == "isl" and not mode.uses_isls:
                return None
            sender = neighbour if inward else node
            if edge["kind"] == "uplink" and sender in gateways and not mode.uses_gateways:
                return None
            if edge["kind"] == "downlink" and max(node, neighbour) in gateways and not lands:
                return None
            if objective == "hops":
                return float(HOP_WEIGHT_KM + edge["length_km"])
            return float(edge["cost_j_per_bit" if objective == "energy" else "delay_ms"])

        return weight
