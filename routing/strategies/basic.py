"""The two simplest routers: one that routes each pair by a function, and Dijkstra's exact optimum."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from routing.network.paths import Paths
from routing.strategies.strategy import Need, Strategy
from routing.traffic.demands import Demands, Trip
from routing.types import Failure, NoRoute, Objective

if TYPE_CHECKING:
    from routing.network.engines import Engine
    from routing.network.snapshot import Snapshot


@dataclass(frozen=True)
class PairByPair:
    """``choose`` returns one trip's path, or raises `NoRoute`."""

    choose: "Callable[[Engine, Trip], list[int]]"

    def attempt(self, engine: "Engine", trip: Trip) -> list[int] | Failure:
        try:
            return self.choose(engine, trip)
        except NoRoute as error:
            return error.failure

    def route_all(self, snapshot: "Snapshot", demands: Demands, mode: str) -> Paths:
        covered = demands.covered(snapshot)
        trips = [demands.trip(number, snapshot.network) for number in covered.tolist()]
        return self._paths(snapshot.engine, trips).spread(covered, len(demands), Failure.NO_COVERAGE)

    def _paths(self, engine: "Engine", trips: list[Trip]) -> Paths:
        return Paths.of([self.attempt(engine, trip) for trip in trips])


def pair_by_pair(choose: "Callable[[Engine, Trip], list[int]]") -> Callable[[], PairByPair]:
    """Return what starts such a router."""
    return lambda: PairByPair(choose)


COLOURS: dict[Objective, str] = {"energy": "#0072B2", "latency": "#332288", "hops": "#66CCCC"}


class Dijkstra:
    """One search serves all the demands that share a source."""

    def __init__(self, objective: Objective, /) -> None:
        self._objective = objective

    def route_all(self, snapshot: "Snapshot", demands: Demands, mode: str) -> Paths:
        covered = demands.covered(snapshot)
        sources, destinations = demands.ends[covered].T
        paths = snapshot.engine.shortest_paths(sources, destinations, demands.mode, self._objective)
        return paths.spread(covered, len(demands), Failure.NO_COVERAGE)


STRATEGIES = [
    Strategy(
        f"dijkstra-{objective}",
        partial(Dijkstra, objective),
        Need.WHOLE_NETWORK,
        objective,
        is_optimum=True,
        colour=colour,
    )
    for objective, colour in COLOURS.items()
]
