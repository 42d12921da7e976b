"""Many routes at once, as flat arrays."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from routing.types import OK, Failure, IntArray


@dataclass(frozen=True, eq=False)
class Paths:
    """Route k is ``nodes[offsets[k]:offsets[k + 1]]``. It is empty unless ``failures[k]`` is `OK`."""

    nodes: IntArray
    offsets: IntArray
    failures: IntArray

    @classmethod
    def of(cls, routes: Sequence[Sequence[int] | Failure]) -> "Paths":
        found = [() if isinstance(route, Failure) else route for route in routes]
        return cls(
            np.fromiter(itertools.chain.from_iterable(found), dtype=np.int64),
            np.cumsum([0, *map(len, found)]),
            np.array([route.code if isinstance(route, Failure) else OK for route in routes], dtype=np.int64),
        )

    @classmethod
    def joined(cls, parts: Sequence["Paths"]) -> "Paths":
        if len(parts) == 1:
            return parts[0]
        sizes = np.concatenate([[0], *(np.diff(part.offsets) for part in parts)])
        nodes, failures = zip(*((part.nodes, part.failures) for part in parts), strict=True)
        return cls(np.concatenate(nodes), np.cumsum(sizes), np.concatenate(failures))

    def __len__(self) -> int:
        return len(self.failures)

    def __getitem__(self, index: int) -> list[int]:
        return list(self.nodes[self.offsets[index] : self.offsets[index + 1]].tolist())

    def spread(self, places: IntArray, count: int, failure: Failure) -> "Paths":
        """Return ``count`` routes: these at the rising positions ``places``, and ``failure`` at the others."""
        if len(places) == count:
            return self
        sizes = np.zeros(count + 1, dtype=np.int64)
        failures = np.full(count, failure.code)
        sizes[places + 1], failures[places] = np.diff(self.offsets), self.failures
        return Paths(self.nodes, np.cumsum(sizes), failures)

    def take(self, order: IntArray) -> "Paths":
        """Return the routes at ``order``."""
        sizes = np.diff(self.offsets)[order]
        offsets = np.concatenate([[0], np.cumsum(sizes)])
        within = np.repeat(self.offsets[order] - offsets[:-1], sizes) + np.arange(offsets[-1])
        return Paths(self.nodes[within], offsets, self.failures[order])

    def without_node(self, node: int) -> "Paths":
        """Return the routes with a node taken out of each that has it."""
        is_kept = self.nodes != node
        kept_before = np.concatenate([[0], np.cumsum(is_kept)])
        return Paths(self.nodes[is_kept], kept_before[self.offsets], self.failures)

    @cached_property
    def hop_counts(self) -> IntArray:
        return np.asarray(np.maximum(np.diff(self.offsets) - 1, 0))

    @cached_property
    def hops(self) -> tuple[IntArray, IntArray, IntArray]:
        """For every hop of every route: the route's index, the sender and the receiver."""
        route = np.repeat(np.arange(len(self)), self.hop_counts)
        inner = np.ones(len(self.nodes), dtype=bool)
        inner[self.offsets[1:][self.hop_counts > 0] - 1] = False
        sender = np.flatnonzero(inner)
        return route, self.nodes[sender], self.nodes[sender + 1]
