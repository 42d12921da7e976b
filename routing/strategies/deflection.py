"""The paper's minimum-deflection-angle strategy."""

from typing import TYPE_CHECKING

from routing.strategies.pair_by_pair import pair_by_pair
from routing.strategies.strategy import Need, Strategy
from routing.strategies.walk import walk
from routing.traffic.demands import Trip

if TYPE_CHECKING:
    from routing.network.engines import Engine


def deflection(engine: "Engine", trip: Trip) -> list[int]:
    """Of the nodes that are closer and further along the arc, always take the one least off its great circle."""
    directions = engine.network.directions
    arc = trip.arc
    return walk(
        engine,
        trip,
        lambda node, nodes: arc.along(directions[nodes]) > arc.along(directions[node]),
        lambda _, nodes: arc.deviation(directions[nodes]),
    )


STRATEGY = Strategy("deflection", pair_by_pair(deflection), Need.ANY_ISL, colour="#CC79A7")
