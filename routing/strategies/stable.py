"""Routes that are held for as long as they stay valid and within a tolerance of the optimum.

Looking ahead is done by deciding late. A `_Hold` keeps every link that could still carry such a route through all
the snapshots since its start. When the next snapshot leaves no route among them, the best route of the stretch is
written back over it, and a new stretch starts. Making each stretch as long as possible gives the fewest changes.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from routing.network.engines import Engine
from routing.network.engines.arrays import edge_weights
from routing.network.paths import Paths, Query
from routing.types import Failure, FloatArray, IntArray, Objective

ROUNDING = 1 + 1e-9
REWEIGHTINGS = 12


@dataclass(frozen=True, eq=False)
class _Hold:
    """Candidate links, in order of sender and receiver, and a route over them as indices of its links.

    ``shares`` has a row for each snapshot so far: each link's weight as a share of that snapshot's optimum.
    """

    senders: IntArray
    receivers: IntArray
    shares: FloatArray
    route: IntArray


def _lightest(query: Query, senders: IntArray, receivers: IntArray, weights: FloatArray) -> IntArray | None:
    """Return the links of the lightest route among some links, if they hold one."""
    nodes, local = np.unique(
        np.concatenate([[query.source, query.destination], senders, receivers]), return_inverse=True
    )
    (source, node), (tails, heads) = local[:2], local[2:].reshape(2, -1)
    graph = csr_array((weights, (tails, heads)), shape=(len(nodes), len(nodes)))
    _, parent = dijkstra(graph, indices=source, return_predecessors=True)
    codes = []
    while node != source:
        if parent[node] < 0:
            return None
        codes.append(int(parent[node]) * len(nodes) + node)
        node = int(parent[node])  # as one of SciPy's 32-bit integers, it would overflow in a code
    return np.searchsorted(tails * len(nodes) + heads, codes[::-1])


def _admissible(
    query: Query, senders: IntArray, receivers: IntArray, shares: FloatArray, bound: float
) -> IntArray | None:
    """Return a route whose share is within ``bound`` in every snapshot, trying the best on average first.

    The exact question is NP-hard. This is its Lagrangian relaxation: weigh more heavily the snapshots in which the
    last route failed. A weighted mean above the bound proves that no route exists.
    """
    emphasis = np.full(len(shares), 1 / len(shares))
    for attempt in range(REWEIGHTINGS):
        if (route := _lightest(query, senders, receivers, emphasis @ shares)) is None:
            return None
        totals = shares[:, route].sum(axis=1)
        if totals.max() <= bound:
            return route
        if emphasis @ totals > bound:
            return None
        emphasis *= 1 - 1 / (attempt + 2)
        emphasis[np.argmax(totals)] += 1 / (attempt + 2)
    return None


class StableRouter:
    """Feed it consecutive snapshots with `advance`, then take every snapshot's routes from `finish`."""

    def __init__(self, queries: Sequence[Query], objective: Objective, tolerance: float) -> None:
        self._queries, self._objective, self._bound = queries, objective, (1 + tolerance) * ROUNDING
        self._holds: list[_Hold | None] = [None] * len(queries)
        self._routes: list[list[list[int] | Failure]] = [[] for _ in queries]

    def advance(self, engine: Engine) -> None:
        distances = cache(engine.distances)  # one search serves every pair that shares the endpoint
        for index, query in enumerate(self._queries):
            outward = distances(query.source, query.mode, self._objective, False)
            inward = distances(query.destination, query.mode, self._objective, True)
            if not np.isfinite(optimum := outward[query.destination]):
                self._close(index)
                covered = engine.covered(np.array([query.source, query.destination])).all()
                self._routes[index].append(Failure.NO_PATH if covered else Failure.NO_COVERAGE)
                continue
            step = _Step(engine, query, self._objective, outward / optimum, inward / optimum, optimum, self._bound)
            if (hold := self._holds[index]) is None or (longer := step.extend(hold)) is None:
                self._close(index)
                longer = step.begin()
            self._holds[index] = longer

    def _close(self, index: int) -> None:
        if (hold := self._holds[index]) is not None:
            query = self._queries[index]
            best = _admissible(query, hold.senders, hold.receivers, hold.shares, self._bound)
            path = [query.source, *hold.receivers[hold.route if best is None else best].tolist()]
            self._routes[index] += [path] * len(hold.shares)
            self._holds[index] = None

    def finish(self) -> list[Paths]:
        for index in range(len(self._queries)):
            self._close(index)
        return [Paths.of(routes) for routes in zip(*self._routes, strict=True)]


@dataclass(frozen=True, eq=False)
class _Step:
    """One pair in one snapshot. ``outward`` and ``inward`` are least distances, as shares of the optimum."""

    engine: Engine
    query: Query
    objective: Objective
    outward: FloatArray
    inward: FloatArray
    optimum: float
    bound: float

    def _useful(self, senders: IntArray, receivers: IntArray) -> tuple[IntArray, FloatArray]:
        """Return the links through which the best route is within the bound, and all the links' shares."""
        shares = edge_weights(self.engine.snapshot, senders, receivers, self.objective) / self.optimum
        near = np.flatnonzero(self.outward[senders] + shares + self.inward[receivers] <= self.bound)
        return near[self.engine.linked(senders[near], receivers[near])], shares

    def begin(self) -> _Hold:
        snapshot, query = self.engine.snapshot, self.query
        relays = np.flatnonzero((self.outward + self.inward)[: snapshot.gateways.stop] <= self.bound)
        ends = sorted([query.source, query.destination])
        senders, receivers = snapshot.links_among(np.concatenate([relays, ends]), query.mode)
        keep, shares = self._useful(senders, receivers)
        keep = keep[np.lexsort((receivers[keep], senders[keep]))]
        route = _lightest(query, senders[keep], receivers[keep], shares[keep])
        assert route is not None  # the optimum itself is among these links
        return _Hold(senders[keep], receivers[keep], shares[None, keep], route)

    def extend(self, hold: _Hold) -> _Hold | None:
        keep, shares = self._useful(hold.senders, hold.receivers)
        senders, receivers, history = (
            hold.senders[keep],
            hold.receivers[keep],
            np.vstack([hold.shares, shares])[:, keep],
        )
        if np.isin(hold.route, keep).all() and shares[hold.route].sum() <= self.bound:
            return _Hold(senders, receivers, history, np.searchsorted(keep, hold.route))
        route = _admissible(self.query, senders, receivers, history, self.bound)
        return None if route is None else _Hold(senders, receivers, history, route)
