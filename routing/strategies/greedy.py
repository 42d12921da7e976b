"""The paper's maximum-energy-efficiency strategy."""

import numpy as np

from routing.network.engines import Engine
from routing.network.paths import Query
from routing.strategies.walk import walk


def greedy(engine: Engine, query: Query) -> list[int]:
    """Always take the cheapest hop that gets closer to the destination."""
    return walk(engine, query, lambda _, nodes: np.ones(len(nodes), dtype=bool), engine.costs)
