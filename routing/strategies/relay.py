"""Relay selection (Algorithm 3), with three answers to a hop that is no link."""

from collections.abc import Callable, Iterable

import numpy as np

from routing.geometry import Arc
from routing.network.engines import Engine
from routing.network.paths import Query
from routing.types import Failure, Mode, NoRoute

Bridge = Callable[[Engine, Mode, int, int], list[int]]


def relay(engine: Engine, query: Query) -> list[int]:
    """Repair a missing link with one satellite (ISR), or one satellite and one gateway (STR)."""
    return _select(engine, query, _add_satellite if query.mode == "isr" else _add_bounce)


def relay_norepair(engine: Engine, query: Query) -> list[int]:
    """Fail at a missing link."""
    return _select(engine, query, _give_up)


def relay_detour(engine: Engine, query: Query) -> list[int]:
    """Bridge a missing link with the least-energy path between its ends."""
    return _select(engine, query, _detour)


def erase_loops(path: Iterable[int]) -> list[int]:
    """Follow a path, and forget each loop as soon as it closes."""
    kept: dict[int, None] = {}
    for node in path:
        while node in kept:
            kept.popitem()
        kept[node] = None
    return list(kept)


def _select(engine: Engine, query: Query, bridge: Bridge) -> list[int]:
    if query.plan is None:
        raise NoRoute(Failure.NO_PLAN)
    snapshot, ideal = engine.snapshot, query.ideal_directions
    if query.mode == "isr" or len(ideal) == 1:
        relays = snapshot.nearest(ideal, snapshot.satellites).tolist()
    elif len(snapshot.alive(snapshot.gateways)):
        relays = [0] * len(ideal)
        relays[::2] = snapshot.nearest(ideal[::2], snapshot.satellites).tolist()
        relays[1::2] = snapshot.nearest(ideal[1::2], snapshot.gateways).tolist()
    else:  # with every gateway down, the first satellite has to reach the destination
        relays = snapshot.nearest(ideal[:1], snapshot.satellites).tolist()
    path = erase_loops([query.source, *relays, query.destination])
    nodes = np.array(path)
    for gap in np.flatnonzero(~engine.linked(nodes[:-1], nodes[1:]))[::-1].tolist():
        path[gap + 1 : gap + 1] = bridge(engine, query.mode, path[gap], path[gap + 1])
    return erase_loops(path)


def _give_up(engine: Engine, mode: Mode, a: int, b: int) -> list[int]:
    raise NoRoute(Failure.HOP_NOT_LINKED)


def _add_satellite(engine: Engine, mode: Mode, a: int, b: int) -> list[int]:
    directions = engine.snapshot.directions
    nodes = engine.neighbours(a, engine.snapshot.satellites)
    nodes = nodes[engine.linked(nodes, np.full(len(nodes), b))]
    if not len(nodes):
        raise NoRoute(Failure.REPAIR_FAILED)
    return [int(nodes[np.argmin(Arc.between(directions[a], directions[b]).deviation(directions[nodes]))])]


def _add_bounce(engine: Engine, mode: Mode, a: int, b: int) -> list[int]:
    snapshot = engine.snapshot
    satellite_end, ground_end = min(a, b), max(a, b)
    satellites = engine.neighbours(ground_end, snapshot.satellites)
    gateways = engine.neighbours(satellite_end, snapshot.gateways)
    usable = engine.linked(np.repeat(satellites, len(gateways)), np.tile(gateways, len(satellites)))
    if not usable.any():
        raise NoRoute(Failure.REPAIR_FAILED)
    arc = Arc.between(snapshot.directions[a], snapshot.directions[b])
    summed = arc.deviation(snapshot.directions[satellites])[:, None] + arc.deviation(snapshot.directions[gateways])
    row, column = divmod(int(np.argmin(np.where(usable, summed.ravel(), np.inf))), len(gateways))
    added = [int(satellites[row]), int(gateways[column])]
    return added if a == ground_end else added[::-1]


def _detour(engine: Engine, mode: Mode, a: int, b: int) -> list[int]:
    if path := engine.shortest_paths(np.array([a]), np.array([b]), mode, "energy")[0]:
        return path[1:-1]
    raise NoRoute(Failure.REPAIR_FAILED)
