"""Routes that are kept for as long as they stay valid and within a tolerance of the optimum.

The router looks ahead by deciding late. A `_Hold` keeps every link that could still be on such a route in all the
snapshots since its start. When the next snapshot leaves no route among these links, the best remaining route is
assigned
to that whole period, and a new period starts. Making each period as long as possible gives the fewest route changes.
"""

from collections import defaultdict, deque
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np

from routing.network.modes import Mode
from routing.network.paths import Paths
from routing.strategies.strategy import Need, Strategy, non_negative
from routing.traffic.demands import Demand, Demands
from routing.types import Failure, FloatArray, IntArray, Objective

if TYPE_CHECKING:
    from routing.network.engines import Engine
    from routing.network.snapshot import Snapshot

ROUNDING = 1 + 1e-9
REWEIGHTINGS = 12
FEW_PAIRS = 2
COLOURS: dict[Objective, str] = {"energy": "#7A8500", "latency": "#DDAA00"}


@dataclass(frozen=True, eq=False)
class _Hold:
    """Candidate links, in order of sender and receiver, and a route over them as indices of its links.

    ``history`` has an entry for each snapshot so far: the numbers of the links that were candidates then, and their
    weights as shares of that snapshot's optimum. ``numbers`` are those of the links that still are.
    """

    senders: IntArray
    receivers: IntArray
    numbers: IntArray
    history: tuple[tuple[IntArray, FloatArray], ...]
    route: IntArray

    @property
    def shares(self) -> FloatArray:
        """The history of the present links, with a row for each snapshot."""
        is_present = np.zeros(self.history[0][0][-1] + 1, dtype=bool)
        is_present[self.numbers] = True
        return np.array([shares[is_present[numbers]] for numbers, shares in self.history])


def _lightest(demand: Demand, senders: IntArray, receivers: IntArray, weights: FloatArray) -> IntArray | None:
    """Return the links of the lightest route among some links, if they hold one."""
    from scipy.sparse import csr_array  # This is slow to import.
    from scipy.sparse.csgraph import dijkstra

    nodes, local = np.unique(
        np.concatenate([[demand.source, demand.destination], senders, receivers]), return_inverse=True
    )
    (source, node) = local[:2]
    (tails, heads) = local[2:].reshape(2, -1)
    graph = csr_array((weights, (tails, heads)), shape=(len(nodes), len(nodes)))
    _, parent = dijkstra(graph, indices=source, return_predecessors=True)
    codes = []
    while node != source:
        if parent[node] < 0:
            return None
        codes.append(int(parent[node]) * len(nodes) + node)
        node = int(parent[node])  # SciPy's 32-bit integer would overflow in the code of a link.
    return np.searchsorted(tails * len(nodes) + heads, codes[::-1])


def _admissible(
    demand: Demand, senders: IntArray, receivers: IntArray, shares: FloatArray, bound: float
) -> IntArray | None:
    """Return a route whose share is within ``bound`` in every snapshot, trying the best on average first.

    The exact question is NP-hard. This is its Lagrangian relaxation: weigh more heavily the snapshots in which the
    last route failed. A weighted mean above the bound proves that no route exists.
    """
    emphasis = np.full(len(shares), 1 / len(shares))
    for attempt in range(REWEIGHTINGS):
        route = _lightest(demand, senders, receivers, emphasis @ shares)
        if route is None:
            return None
        totals = shares[:, route].sum(axis=1)
        if totals.max() <= bound:
            return route
        if emphasis @ totals > bound:
            return None
        emphasis *= 1 - 1 / (attempt + 2)
        emphasis[np.argmax(totals)] += 1 / (attempt + 2)
    return None


class Stable:
    """A router that looks as far ahead as it needs to, and remembers the later routes that it decides."""

    def __init__(self, objective: Objective, /, tolerance: float) -> None:
        self._objective = objective
        self._bound = (1 + non_negative("tolerance", tolerance)) * ROUNDING
        self._holds: dict[int, _Hold] = {}
        self._settled: dict[int, deque[list[int] | Failure]] = defaultdict(deque)
        self._seen = 0  # The number of snapshots seen, counted from the present one.

    def route_all(
        self,
        snapshot: "Snapshot",
        demands: Demands,
        mode: str,
        ahead: "Callable[[int], Snapshot | None]" = lambda steps: None,
    ) -> Paths:
        """``ahead`` gives the snapshot so many steps on, or None beyond the horizon."""
        numbers = range(len(demands))
        while not all(self._settled[number] for number in numbers):
            later = ahead(self._seen) if self._seen else snapshot
            if later is None:
                for number in numbers:
                    self._close(number, demands[number])
            else:
                self._advance(later.engine, demands)
                self._seen += 1
        self._seen -= 1
        return Paths.of([self._settled[number].popleft() for number in numbers])

    def _advance(self, engine: "Engine", demands: Demands) -> None:
        distances = cache(engine.distances)  # One search serves every pair that shares the endpoint.
        is_shared = np.bincount(demands.ends.ravel()) > FEW_PAIRS

        def between(root: int, other: int, inward: bool) -> FloatArray:
            """An end of only a few pairs is searched from for each, and only as far as its routes could go."""
            reach = () if is_shared[root] else (other, self._bound * ROUNDING)
            return distances(root, demands.mode, self._objective, inward, *reach)

        for number, demand in enumerate(demands):
            outward = between(demand.source, demand.destination, inward=False)
            inward = between(demand.destination, demand.source, inward=True)
            optimum = outward[demand.destination]
            if not np.isfinite(optimum):
                self._close(number, demand)
                covered = engine.covered(np.array([demand.source, demand.destination])).all()
                self._settled[number].append(Failure.NO_PATH if covered else Failure.NO_COVERAGE)
                continue
            shares = outward / optimum, inward / optimum
            step = _Step(engine, demand, demands.mode, self._objective, *shares, optimum, self._bound)
            longer = step.extend(self._holds[number]) if number in self._holds else None
            if longer is None:
                self._close(number, demand)
                longer = step.begin()
            self._holds[number] = longer

    def _close(self, number: int, demand: Demand) -> None:
        """End a pair's period, if it has one, and assign its best route to the whole period."""
        hold = self._holds.pop(number, None)
        if hold is not None:
            best = _admissible(demand, hold.senders, hold.receivers, hold.shares, self._bound)
            path = [demand.source, *hold.receivers[hold.route if best is None else best].tolist()]
            self._settled[number].extend([path] * len(hold.history))


@dataclass(frozen=True, eq=False)
class _Step:
    """One pair in one snapshot. ``outward`` and ``inward`` are least distances, as shares of the optimum."""

    engine: "Engine"
    demand: Demand
    mode: Mode
    objective: Objective
    outward: FloatArray
    inward: FloatArray
    optimum: float
    bound: float

    def _useful(self, senders: IntArray, receivers: IntArray) -> tuple[IntArray, FloatArray]:
        """Return the links through which the best route is within the bound, and all the links' shares."""
        shares = self.engine.network.weights(senders, receivers, self.objective) / self.optimum
        near = np.flatnonzero(self.outward[senders] + shares + self.inward[receivers] <= self.bound)
        return near[self.engine.linked(senders[near], receivers[near])], shares

    def begin(self) -> _Hold:
        network, demand = self.engine.network, self.demand
        relays = np.flatnonzero((self.outward + self.inward)[: network.gateways.stop] <= self.bound)
        ends = sorted([demand.source, demand.destination])
        senders, receivers = network.links_among(np.concatenate([relays, ends]), self.mode)
        keep, shares = self._useful(senders, receivers)
        keep = keep[np.lexsort((receivers[keep], senders[keep]))]
        route = _lightest(demand, senders[keep], receivers[keep], shares[keep])
        assert route is not None  # The optimum itself is among these links.
        numbers = np.arange(len(keep))
        return _Hold(senders[keep], receivers[keep], numbers, ((numbers, shares[keep]),), route)

    def extend(self, hold: _Hold) -> _Hold | None:
        keep, shares = self._useful(hold.senders, hold.receivers)
        numbers = hold.numbers[keep]
        history = (*hold.history, (numbers, shares[keep]))
        longer = _Hold(hold.senders[keep], hold.receivers[keep], numbers, history, np.searchsorted(keep, hold.route))
        if np.isin(hold.route, keep).all() and shares[hold.route].sum() <= self.bound:
            return longer
        shares = longer.shares
        route = _admissible(self.demand, longer.senders, longer.receivers, shares, self.bound)
        return None if route is None else replace(longer, history=tuple((numbers, row) for row in shares), route=route)


STRATEGIES = [
    Strategy(
        f"stable-{objective}",
        partial(Stable, objective),
        Need.WHOLE_NETWORK | Need.LOOK_AHEAD,
        objective,
        colour=colour,
    )
    for objective, colour in COLOURS.items()
]
