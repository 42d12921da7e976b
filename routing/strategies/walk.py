"""What the strategies that decide hop by hop have in common."""

from collections.abc import Callable

import numpy as np

from routing.network.engines import Engine
from routing.network.paths import Query
from routing.types import BoolArray, Failure, FloatArray, IntArray, NoRoute


def walk(
    engine: Engine,
    query: Query,
    advances: Callable[[int, IntArray], BoolArray],
    score: Callable[[int, IntArray], FloatArray],
) -> list[int]:
    """Deliver when linked to the destination; until then, hop to the candidate with the least score.

    A candidate is linked to the destination, or is closer to it and ``advances``. So the walk cannot loop.
    """
    snapshot = engine.snapshot
    delivers = np.zeros(len(snapshot.positions_km), dtype=bool)
    delivers[engine.neighbours(query.destination, snapshot.satellites)] = True
    closeness = snapshot.directions @ snapshot.directions[query.destination]
    path = [query.source]
    while not delivers[node := path[-1]]:
        bounces = query.mode == "str" and node in snapshot.satellites
        nodes = engine.neighbours(node, snapshot.gateways if bounces else snapshot.satellites)
        nodes = nodes[delivers[nodes] | ((closeness[nodes] > closeness[node]) & advances(node, nodes))]
        if not len(nodes):
            raise NoRoute(Failure.DEAD_END)
        path.append(int(nodes[np.argmin(score(node, nodes))]))
    return [*path, query.destination]
