"""The paper's two baseline strategies, `greedy` and `deflection`, which choose one hop at a time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from routing.network.paths import Paths
from routing.strategies.basic import PairByPair
from routing.strategies.strategy import Need, Strategy
from routing.traffic.demands import Trip
from routing.types import ROUNDING_ANGLE, ROUNDING_SHARE, BoolArray, Failure, FloatArray, IntArray, NoRoute

if TYPE_CHECKING:
    from routing.network.engines import Engine


def walk(
    engine: "Engine",
    trip: Trip,
    advances: Callable[[int, IntArray], BoolArray],
    score: Callable[[int, IntArray], FloatArray],
    least_gap: float = 0.0,
) -> list[int]:
    """Deliver when linked to the destination; until then, hop to the candidate with the least score.

    A candidate is linked to the destination, or is closer to it and ``advances``. So the walk cannot loop.
    Scores that differ by rounding, or by less than ``least_gap``, are a tie, and the lower node wins.
    """
    network = engine.network
    delivers = np.zeros(len(network.positions_km), dtype=bool)
    # The walk heads for the gateway nearest to the destination, and lands at the first gateway in view.
    if trip.by_fibre:
        delivers[network.gateway_links[1]] = True
    else:
        delivers[engine.neighbours(trip.destination, network.satellites)] = True
    closeness = network.directions @ network.directions[trip.aim]
    onward = range(0 if trip.mode.uses_isls else network.gateways.start, network.gateways.start)
    if trip.mode.uses_gateways:
        onward = range(onward.start, network.gateways.stop)

    path = [trip.source]
    while not delivers[path[-1]]:
        node = path[-1]
        nodes = engine.neighbours(node, onward if node in network.satellites else network.satellites)
        nodes = nodes[delivers[nodes] | ((closeness[nodes] > closeness[node] + ROUNDING_ANGLE) & advances(node, nodes))]
        if not len(nodes):
            raise NoRoute(Failure.DEAD_END)
        scores = score(node, nodes)
        path.append(int(nodes[np.argmax(scores <= scores.min() * (1 + ROUNDING_SHARE) + least_gap)]))
    if trip.by_fibre:
        path.append(_landing(engine, path[-1], trip.destination))
    return [*path, trip.destination]


def _landing(engine: "Engine", satellite: int, destination: int) -> int:
    """Return the gateway in view through which a destination is reached soonest."""
    network = engine.network
    gateways = engine.neighbours(satellite, network.gateways)
    down_ms = network.weights(np.full(len(gateways), satellite), gateways, "latency")
    onward_ms = network.weights(gateways, np.full(len(gateways), destination), "latency")
    return int(gateways[np.argmin(down_ms + onward_ms)])


@dataclass(frozen=True)
class Walker(PairByPair):
    """The router of a walk. An engine may have a compiled version, which chooses ``by_cost`` or else by deviation."""

    by_cost: bool

    def _paths(self, engine: "Engine", trips: list[Trip]) -> Paths:
        paths = None
        if trips and not any(trip.by_fibre for trip in trips):
            ends = np.array([(trip.source, trip.destination) for trip in trips], dtype=np.int64)
            arcs = np.array([trip.arc.rows for trip in trips])
            paths = engine.walks(ends, arcs, trips[0].mode, self.by_cost)
        return super()._paths(engine, trips) if paths is None else paths


def greedy(engine: "Engine", trip: Trip) -> list[int]:
    """The maximum-energy-efficiency strategy: always take the cheapest hop that gets closer to the destination."""
    return walk(engine, trip, lambda _, nodes: np.ones(len(nodes), dtype=bool), engine.costs)


GREEDY = Strategy("greedy", lambda: Walker(greedy, by_cost=True), Need.ANY_ISL, "energy", colour="#009E73")


def deflection(engine: "Engine", trip: Trip) -> list[int]:
    """The minimum-deflection-angle strategy: always take the node that is closest to the great circle.

    Only nodes that are closer to the destination, and further along the arc, are considered.
    """
    directions = engine.network.directions
    arc = trip.arc
    return walk(
        engine,
        trip,
        lambda node, nodes: arc.along(directions[nodes]) > arc.along(directions[node]) + ROUNDING_ANGLE,
        lambda _, nodes: arc.deviation(directions[nodes]),
        ROUNDING_ANGLE,
    )


DEFLECTION = Strategy("deflection", lambda: Walker(deflection, by_cost=False), Need.ANY_ISL, colour="#CC79A7")
