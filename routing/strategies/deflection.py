"""The paper's minimum-deflection-angle strategy."""

from typing import TYPE_CHECKING

from routing.strategies.strategy import Need, Strategy
from routing.strategies.walk import Walker, walk
from routing.traffic.demands import Trip
from routing.types import ROUNDING_ANGLE

if TYPE_CHECKING:
    from routing.network.engines import Engine


def deflection(engine: "Engine", trip: Trip) -> list[int]:
    """Of the nodes that are closer and further along the arc, always take the one least off its great circle."""
    directions = engine.network.directions
    arc = trip.arc
    return walk(
        engine,
        trip,
        lambda node, nodes: arc.along(directions[nodes]) > arc.along(directions[node]) + ROUNDING_ANGLE,
        lambda _, nodes: arc.deviation(directions[nodes]),
        ROUNDING_ANGLE,
    )


STRATEGY = Strategy("deflection", lambda: Walker(deflection, by_cost=False), Need.ANY_ISL, colour="#CC79A7")
