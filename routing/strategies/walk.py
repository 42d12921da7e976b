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
    delivers[engine.neighbours(trip.destination, network.satellites)] = True
    closeness = network.directions @ network.directions[trip.destination]
    path = [trip.source]
    while not delivers[path[-1]]:
        node = path[-1]
        bounces = not trip.mode.uses_isls and node in network.satellites
        nodes = engine.neighbours(node, network.gateways if bounces else network.satellites)
        nodes = nodes[delivers[nodes] | ((closeness[nodes] > closeness[node]) & advances(node, nodes))]
        if not len(nodes):
            raise NoRoute(Failure.DEAD_END)
        path.append(int(nodes[np.argmin(score(node, nodes))]))
    return [*path, trip.destination]
