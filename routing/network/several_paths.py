"""More than one path between two nodes."""

import heapq
import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

import numpy as np

from routing.network.engines import Engine
from routing.network.modes import Mode
from routing.types import FloatArray, IntArray, Objective


class PathFinder:
    """Searches one mode of one network, by one objective."""

    def __init__(self, engine: Engine, mode: Mode, objective: Objective) -> None:
        network = engine.network
        self._engine = engine
        self._mode = mode
        self._rows = network.link_rows(mode, with_range_isls=True)
        self._weights = network.weights(self._rows.senders, self._rows.receivers, objective)
        self._is_endpoint = np.arange(len(network.positions_km)) >= network.endpoints.start
        self._distances_to = cache(lambda target: engine.distances(target, mode, objective, inward=True))

    def _links_from(self, node: int) -> slice:
        return slice(*self._rows.offsets[node : node + 2].tolist())

    def _link(self, sender: int, receiver: int) -> IntArray:
        """Return the link's number, or none if the mode has no such link."""
        links = self._links_from(sender)
        return np.asarray(links.start + np.flatnonzero(self._rows.receivers[links] == receiver))

    def _lightest(self, source: int, target: int, weights: FloatArray) -> list[int]:
        return self._engine.lightest_paths(source, np.array([target]), self._mode, weights)[0]

    def _weights_so_far(self, path: Sequence[int]) -> list[float]:
        steps = (float(self._weights[self._link(a, b)][0]) for a, b in itertools.pairwise(path))
        return [0.0, *itertools.accumulate(steps)]

    def disjoint(self, source: int, target: int, taken: Iterable[list[int]]) -> Iterator[list[int]]:
        """Yield paths one after another, each the best that shares no link with ``taken`` or with an earlier one.

        A fibre may be shared, because it does not limit the rate.
        """
        weights = self._weights.copy()
        paths = list(taken)
        while True:
            for a, b in itertools.chain.from_iterable(map(itertools.pairwise, paths)):
                if min(a, b) in self._engine.network.satellites or a == source:
                    weights[self._link(a, b)] = weights[self._link(b, a)] = np.inf
            paths = [self._lightest(source, target, weights)]
            if not paths[0]:
                return
            yield paths[0]

    def shortest(self, source: int, target: int) -> Iterator[list[int]]:
        """Yield all paths without a loop, the best first, by Yen's method with Lawler's refinement.

        The remaining paths are kept in classes. A class has all paths that start with one ``root`` and then avoid some
        nodes.
        Each class has a lower bound from the distances in the whole graph, and is searched only when its bound is the
        lowest.
        """
        left = np.where(self._is_endpoint, np.inf, self._distances_to(target))
        left[target] = 0.0
        waiting: list[tuple[float, list[int], tuple[int, ...], list[int]]] = [(0.0, [source], (), [])]
        while waiting:
            _, root, avoided, path = heapq.heappop(waiting)
            if not path:
                path = self._best_of_class(root, avoided, target)
                if path:
                    heapq.heappush(waiting, (self._weights_so_far(path)[-1], root, avoided, path))
                continue
            yield path
            so_far = self._weights_so_far(path)
            for fork in range(len(root) - 1, len(path) - 1):
                barred = (*avoided, path[fork + 1]) if fork == len(root) - 1 else (path[fork + 1],)
                links = self._links_from(path[fork])
                onward = self._rows.receivers[links]
                totals = zip((self._weights[links] + left[onward]).tolist(), onward.tolist(), strict=True)
                closed = {*barred, *path[:fork]}
                least = min((total for total, node in totals if node not in closed), default=np.inf)
                if least < np.inf:
                    heapq.heappush(waiting, (so_far[fork] + least, path[: fork + 1], barred, []))

    def _best_of_class(self, root: list[int], avoided: tuple[int, ...], target: int) -> list[int]:
        weights = self._weights.copy()
        for node in root[:-1]:
            weights[self._links_from(node)] = np.inf  # A node without outgoing links cannot be on a path.
        for node in avoided:
            weights[self._link(root[-1], node)] = np.inf
        rest = self._lightest(root[-1], target, weights)
        return rest and root[:-1] + rest

    def beside(self, path: list[int], count: int, disjoint: bool) -> list[list[int]]:
        """Return up to a number of the best other paths between the ends of a path."""
        if disjoint:
            return list(itertools.islice(self.disjoint(path[0], path[-1], [path]), count))
        return list(itertools.islice((other for other in self.shortest(path[0], path[-1]) if other != path), count))
