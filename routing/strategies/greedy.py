"""The paper's maximum-energy-efficiency strategy."""

from typing import TYPE_CHECKING

import numpy as np

from routing.strategies.strategy import Need, Strategy
from routing.strategies.walk import Walker, walk
from routing.traffic.demands import Trip

if TYPE_CHECKING:
    from routing.network.engines import Engine


def greedy(engine: "Engine", trip: Trip) -> list[int]:
    """Always take the cheapest hop that gets closer to the destination."""
    return walk(engine, trip, lambda _, nodes: np.ones(len(nodes), dtype=bool), engine.costs)


STRATEGY = Strategy("greedy", lambda: Walker(greedy, by_cost=True), Need.ANY_ISL, "energy", colour="#009E73")
