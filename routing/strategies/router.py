"""Asking any router for one snapshot's routes, and checking what it answers.

A router has one of these methods. If it has several, the first counts.

``route_all(snapshot, demands, mode)``
    returns a path or None for every demand.
``route(snapshot, source, destination, mode)``
    returns one path or None, and is asked for each demand whose ends see a satellite.
``next_hop(snapshot, node, destination, mode)``
    returns one node or None, and is asked again there until the destination is reached.
"""

import itertools
import operator
import reprlib
import sys
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from routing.network.graph import TooManyLinks
from routing.network.modes import Mode
from routing.network.paths import Paths
from routing.network.snapshot import Snapshot
from routing.strategies.strategy import Router
from routing.traffic.demands import Demand, Demands
from routing.types import Failure

METHODS = ("route_all", "route", "next_hop")

Outcome = list[int] | Failure


class RouterFault(Exception):
    """A router raised an error, which is then the ``__cause__``, or gave an answer that cannot be a route."""

    def __init__(self, demand: Demand | None, what: str = "") -> None:
        super().__init__(what)
        self.demand = demand


def _answer(demand: Demand | None, ask: Callable[[], Any]) -> Any:
    try:
        return ask()
    except TooManyLinks:
        raise
    except Exception as error:
        networkx = sys.modules.get("networkx")  # if nobody has imported it, the error is not one of its own
        if demand and networkx and isinstance(error, networkx.NetworkXNoPath):
            return None
        raise RouterFault(demand) from error


def _breach(snapshot: Snapshot, demand: Demand, mode: Mode, path: list[int]) -> str | None:
    """Say what makes a path no route in any snapshot."""
    for node in path:
        if not 0 <= node < len(snapshot.positions_km):
            return f"has the node {node}, which does not exist"
    if any(node in snapshot.endpoints and node not in demand[:2] for node in path):
        return "passes through another endpoint, and endpoints never relay"
    by_fibre = demand.destination in snapshot.fibre_ends
    relays = [a for a, b in itertools.pairwise(path) if not (by_fibre and b == demand.destination)]
    if not mode.uses_gateways and any(node in snapshot.gateways for node in (relays if by_fibre else path)):
        return f"passes through a gateway, which {mode.upper()} does not allow"
    if not mode.uses_isls and any(a != b and max(a, b) in snapshot.satellites for a, b in itertools.pairwise(path)):
        return f"uses an ISL, which {mode.upper()} does not allow"
    return None


def _mishap(snapshot: Snapshot, path: list[int]) -> tuple[Failure, str] | None:
    """Return the first thing that stops a packet on a path, if any does."""
    nodes = np.array(path)
    linked = snapshot.engine.linked(nodes[:-1], nodes[1:]).tolist()
    seen = {path[0]}
    for sender, receiver, is_link in zip(path, path[1:], linked, strict=False):
        if receiver in seen:
            return Failure.LOOP, "visits a node twice"
        if not is_link:
            return Failure.BROKEN_LINK, f"uses a link that does not exist, from node {sender} to node {receiver}"
        seen.add(receiver)
    return None


def _refusal(demand: Demand, path: list[int], what: str) -> RouterFault:
    listed = str(path)
    return RouterFault(demand, f"its route {listed if len(listed) <= 120 else listed[:119] + '…'} {what}")


def _checked(snapshot: Snapshot, demand: Demand, mode: Mode, answer: Any, is_strict: bool) -> Outcome:
    try:
        path = [] if answer is None else [operator.index(node) for node in answer]
    except TypeError:
        raise RouterFault(demand, f"it returned {reprlib.repr(answer)}, not a list of node numbers or None") from None
    if not path:
        return Failure.NO_PATH
    if demand.destination == snapshot.network.fibres.any_gateway and path[-1] in snapshot.gateways:
        path.append(demand.destination)
    if path[0] != demand.source or path[-1] != demand.destination:
        raise _refusal(demand, path, f"does not lead from node {demand.source} to node {demand.destination}")
    mishap = _mishap(snapshot, path) if 0 <= min(path) <= max(path) < len(snapshot.positions_km) else None
    if mishap and is_strict:
        raise _refusal(demand, path, mishap[1])
    breach = _breach(snapshot, demand, mode, path)
    if breach:
        raise _refusal(demand, path, breach)
    return mishap[0] if mishap else path


def _forwarded(router: Router, snapshot: Snapshot, demand: Demand, mode: Mode) -> Outcome:
    """Carry a packet from hop to hop. That ends, because it is dropped at a node that it has passed."""
    path, seen = [demand.source], {demand.source}
    while path[-1] != demand.destination:
        answer = _answer(demand, lambda: router.next_hop(snapshot, path[-1], demand.destination, mode.value))
        if answer is None:
            return Failure.DEAD_END
        try:
            path.append(operator.index(answer))
        except TypeError:
            raise RouterFault(demand, f"it returned {reprlib.repr(answer)}, not a node number or None") from None
        breach = _breach(snapshot, demand, mode, path[-2:])
        if breach:
            raise _refusal(demand, path, breach)
        if path[-1] in seen:
            return Failure.LOOP
        if _mishap(snapshot, path[-2:]):
            return Failure.BROKEN_LINK
        seen.add(path[-1])
        if path[-1] in snapshot.gateways and demand.destination == snapshot.network.fibres.any_gateway:
            path.append(demand.destination)
    return path


def _routed(router: Router, snapshot: Snapshot, demand: Demand, mode: Mode, is_strict: bool) -> Outcome:
    if not hasattr(router, "route"):
        return _forwarded(router, snapshot, demand, mode)
    answer = _answer(demand, lambda: router.route(snapshot, demand.source, demand.destination, mode.value))
    return _checked(snapshot, demand, mode, answer, is_strict)


def _one_for_each(answers: Any, demands: Demands) -> list[Any]:
    wanted = f"a list with a path or None for each of the {len(demands):,} demands"
    if isinstance(answers, Mapping) or not hasattr(answers, "__iter__"):
        raise RouterFault(None, f"it returned {reprlib.repr(answers)}, not {wanted}")
    listed: list[Any] = _answer(None, lambda: list(answers))  # a generator runs the router's code only now
    if len(listed) != len(demands):
        raise RouterFault(None, f"it returned {len(listed):,} answers, not {wanted}")
    return listed


def routes_of(router: Router, snapshot: Snapshot, demands: Demands, is_strict: bool = False, **more: Any) -> Paths:
    """Return a route, or why there is none, for every demand. ``more`` is passed on to ``route_all``."""
    mode, answers = demands.mode, None
    if hasattr(router, "route_all"):
        answers = _answer(None, lambda: router.route_all(snapshot, demands, mode.value, **more))
        if isinstance(answers, Paths):
            return answers  # only netsim's own searches answer so, and they find nothing but links
        answers = _one_for_each(answers, demands)
    covered = demands.covered(snapshot)
    if answers is None:
        outcomes = [_routed(router, snapshot, demands[k], mode, is_strict) for k in covered.tolist()]
    else:
        outcomes = [_checked(snapshot, demands[k], mode, answers[k], is_strict) for k in covered.tolist()]
    return Paths.of(outcomes).spread(covered, len(demands), Failure.NO_COVERAGE)
