"""The exact optimum of each snapshot."""

from functools import partial
from typing import TYPE_CHECKING

from routing.network.paths import Paths
from routing.strategies.strategy import Need, Strategy
from routing.traffic.demands import Demands
from routing.types import Failure, Objective

if TYPE_CHECKING:
    from routing.network.snapshot import Snapshot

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
