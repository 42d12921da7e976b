"""The paper's minimum-deflection-angle strategy."""

from routing.network.engines import Engine
from routing.network.paths import Query
from routing.strategies.walk import walk


def deflection(engine: Engine, query: Query) -> list[int]:
    """Of the nodes that are closer and further along the arc, always take the one least off its great circle."""
    directions, arc = engine.snapshot.directions, query.arc
    return walk(
        engine,
        query,
        lambda node, nodes: arc.along(directions[nodes]) > arc.along(directions[node]),
        lambda _, nodes: arc.deviation(directions[nodes]),
    )
