"""Relay selection (the paper's Algorithm 3), with three ways to handle a planned hop that is not a link."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np

from routing.geometry import Arc
from routing.network.modes import Mode
from routing.strategies.basic import pair_by_pair
from routing.strategies.strategy import Need, Strategy
from routing.traffic.demands import Trip
from routing.types import Failure, NoRoute

if TYPE_CHECKING:
    from routing.network.engines import Engine

NEEDS = Need.PLAN | Need.ANY_ISL

Bridge = Callable[["Engine", Mode, int, int], list[int]]


def relay(engine: "Engine", trip: Trip) -> list[int]:
    """Repair a missing link with one satellite (ISR), or one satellite and one gateway (STR)."""
    return _select(engine, trip, _add_satellite if trip.mode.uses_isls else _add_bounce)


def relay_norepair(engine: "Engine", trip: Trip) -> list[int]:
    """Fail at a missing link."""
    return _select(engine, trip, _give_up)


def relay_detour(engine: "Engine", trip: Trip) -> list[int]:
    """Bridge a missing link with the least-energy path between its ends."""
    return _select(engine, trip, _detour)


def erase_loops(path: Iterable[int]) -> list[int]:
    """Follow a path, and forget each loop as soon as it closes."""
    kept: dict[int, None] = {}
    for node in path:
        while node in kept:
            kept.popitem()
        kept[node] = None
    return list(kept)


def _select(engine: "Engine", trip: Trip, bridge: Bridge) -> list[int]:
    if trip.plan is None:
        raise NoRoute(Failure.NO_PLAN)
    network, ideal = engine.network, trip.ideal_directions
    if trip.mode.uses_isls or len(ideal) == 1:
        relays = network.nearest(ideal, network.satellites).tolist()
    elif len(network.alive(network.gateways)):
        relays = [0] * len(ideal)
        relays[::2] = network.nearest(ideal[::2], network.satellites).tolist()
        relays[1::2] = network.nearest(ideal[1::2], network.gateways).tolist()
    else:  # With every gateway down, the first satellite has to reach the destination.
        relays = network.nearest(ideal[:1], network.satellites).tolist()
    path = erase_loops([trip.source, *relays, trip.destination])
    nodes = np.array(path)
    for gap in np.flatnonzero(~engine.linked(nodes[:-1], nodes[1:]))[::-1].tolist():
        path[gap + 1 : gap + 1] = bridge(engine, trip.mode, path[gap], path[gap + 1])
    return erase_loops(path)


def _give_up(engine: "Engine", mode: Mode, a: int, b: int) -> list[int]:
    raise NoRoute(Failure.HOP_NOT_LINKED)


def _add_satellite(engine: "Engine", mode: Mode, a: int, b: int) -> list[int]:
    directions = engine.network.directions
    nodes = engine.neighbours(a, engine.network.satellites)
    nodes = nodes[engine.linked(nodes, np.full(len(nodes), b))]
    if not len(nodes):
        raise NoRoute(Failure.REPAIR_FAILED)
    return [int(nodes[np.argmin(Arc.between(directions[a], directions[b]).deviation(directions[nodes]))])]


def _add_bounce(engine: "Engine", mode: Mode, a: int, b: int) -> list[int]:
    network = engine.network
    satellite_end, ground_end = min(a, b), max(a, b)
    satellites = engine.neighbours(ground_end, network.satellites)
    gateways = engine.neighbours(satellite_end, network.gateways)
    usable = engine.linked(np.repeat(satellites, len(gateways)), np.tile(gateways, len(satellites)))
    if not usable.any():
        raise NoRoute(Failure.REPAIR_FAILED)
    arc = Arc.between(network.directions[a], network.directions[b])
    summed = arc.deviation(network.directions[satellites])[:, None] + arc.deviation(network.directions[gateways])
    row, column = divmod(int(np.argmin(np.where(usable, summed.ravel(), np.inf))), len(gateways))
    added = [int(satellites[row]), int(gateways[column])]
    return added if a == ground_end else added[::-1]


def _detour(engine: "Engine", mode: Mode, a: int, b: int) -> list[int]:
    path = engine.shortest_paths(np.array([a]), np.array([b]), mode, "energy")[0]
    if path:
        return path[1:-1]
    raise NoRoute(Failure.REPAIR_FAILED)


STRATEGIES = [
    Strategy("relay", pair_by_pair(relay), NEEDS, "energy", colour="#D55E00"),
    Strategy("relay-norepair", pair_by_pair(relay_norepair), NEEDS, "energy", colour="#99001F"),
    Strategy("relay-detour", pair_by_pair(relay_detour), NEEDS | Need.WHOLE_NETWORK, "energy", colour="#B266FF"),
]
