"""Routing strategies. Each takes an engine and a `Query`, and returns a path or raises `NoRoute`."""

from collections.abc import Callable

from routing.network.engines import Engine
from routing.network.paths import Query
from routing.strategies.deflection import deflection
from routing.strategies.greedy import greedy
from routing.strategies.relay import relay, relay_detour, relay_norepair
from routing.types import Failure, NoRoute, Objective

__all__ = ["BUILT_IN", "DIJKSTRA", "LOCAL", "PER_PAIR", "PLANNED", "STABLE", "Strategy", "attempt"]

Strategy = Callable[[Engine, Query], list[int]]

PLANNED: dict[str, Strategy] = {"relay": relay, "relay-norepair": relay_norepair, "relay-detour": relay_detour}
PER_PAIR: dict[str, Strategy] = {**PLANNED, "greedy": greedy, "deflection": deflection}
# These serve many pairs or many snapshots at once, so they are named here by what they minimise.
DIJKSTRA: dict[str, Objective] = {"dijkstra-energy": "energy", "dijkstra-latency": "latency", "dijkstra-hops": "hops"}
STABLE: dict[str, Objective] = {"stable-energy": "energy", "stable-latency": "latency"}

BUILT_IN = (*PER_PAIR, *DIJKSTRA, *STABLE)
# These look only at the nodes near the route. `relay-detour` is not among them: its detours search the whole network.
LOCAL = ("relay", "relay-norepair", "greedy", "deflection")


def attempt(strategy: Strategy, engine: Engine, query: Query) -> list[int] | Failure:
    """Return a strategy's route, or why it has none."""
    try:
        return strategy(engine, query)
    except NoRoute as error:
        return error.failure
