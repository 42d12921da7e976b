"""What the strategies that decide hop by hop have in common."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from routing.traffic.demands import Trip
from routing.types import BoolArray, Failure, FloatArray, IntArray, NoRoute

if TYPE_CHECKING:
    from routing.network.engines import Engine


def walk(
    engine: "Engine",
    trip: Trip,
    advances: Callable[[int, IntArray], BoolArray],
    score: Callable[[int, IntArray], FloatArray],
) -> list[int]:
    """Deliver when linked to the destination; until then, hop to the candidate with the least score.

    A candidate is linked to the destination, or is closer to it and ``advances``. So the walk cannot loop.
    """
    network = engine.network
    delivers = np.zeros(len(network.positions_km), dtype=bool)
    if trip.by_fibre:  # then the walk makes for the nearest gateway, and lands at the first chance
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
        nodes = nodes[delivers[nodes] | ((closeness[nodes] > closeness[node]) & advances(node, nodes))]
        if not len(nodes):
            raise NoRoute(Failure.DEAD_END)
        path.append(int(nodes[np.argmin(score(node, nodes))]))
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
