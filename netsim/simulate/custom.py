"""Users' own strategies: loading them, and checking every route that they return."""

import contextlib
import importlib
import operator
import sys
import traceback
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from netsim.scenario.schema import Scenario, refuse
from netsim.simulate.local_modules import LocalModule, forget_other_versions, importable, is_installed, modules_on_disk
from orbits.errors import InputError, did_you_mean, quoted
from routing.network.engines import Engine
from routing.network.graph import GraphTooLarge
from routing.network.network import Snapshot
from routing.network.paths import Query
from routing.types import Failure, Mode, NoRoute

StrategyFunction = Callable[[Snapshot, int, int, Mode], Sequence[int] | None]


class StrategyError(InputError):
    """A user's strategy raised an error, or returned something that is no route of the snapshot."""


def _described(error: BaseException) -> str:
    frames = [frame for frame in traceback.extract_tb(error.__traceback__)[1:] if not is_installed(frame.filename)]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def strategy_folders(scenario: Scenario) -> list[str]:
    """Return where a scenario's own modules are looked for."""
    return [str(scenario._folder), str(Path.cwd())]


def load_strategy(scenario: Scenario, name: str) -> StrategyFunction:
    """Import ``module:function``, looking beside the scenario file, in this folder, and among installed packages."""
    module_name, _, function_name = name.partition(":")
    folders = strategy_folders(scenario)
    forget_other_versions(modules_on_disk(module_name, folders))
    sys.path[:0] = folders
    try:
        importlib.invalidate_caches()
        with contextlib.redirect_stdout(sys.stderr):
            module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        cause = f"cannot import {module_name!r}: {_described(error)}"
        raise refuse(
            scenario, f"routing.strategies: {cause}. Modules are looked for beside the scenario file."
        ) from error
    finally:
        for folder in folders:
            sys.path.remove(folder)
    function: StrategyFunction | None = getattr(module, function_name, None)
    if not callable(function):
        hint = did_you_mean(function_name, dir(module))
        if module_name in ("routing", "analysis", "orbits", "netsim"):
            hint = f" netsim has a package called {module_name}, which hides your file. Rename the file."
        raise refuse(scenario, f"routing.strategies: {module_name} has no function {function_name!r}.{hint}")
    return function


def _fault(engine: Engine, query: Query, path: list[int]) -> str | None:
    snapshot = engine.snapshot
    if path[0] != query.source or path[-1] != query.destination:
        return f"does not lead from node {query.source} to node {query.destination}"
    if unknown := [node for node in path if not 0 <= node < len(snapshot.positions_km)]:
        return f"has the node {unknown[0]}, which does not exist"
    if len(set(path)) < len(path):
        return "visits a node twice"
    nodes = np.array(path)
    if len(gaps := np.flatnonzero(~engine.linked(nodes[:-1], nodes[1:]))):
        return f"uses a link that does not exist, from node {path[gaps[0]]} to node {path[gaps[0] + 1]}"
    if any(node in snapshot.endpoints for node in path[1:-1]):
        return "passes through another endpoint, and endpoints never relay"
    if query.mode == "isr" and any(node in snapshot.gateways for node in path):
        return "passes through a gateway, which ISR does not allow"
    if query.mode == "str" and (np.maximum(nodes[:-1], nodes[1:]) < len(snapshot.satellites)).any():
        return "uses an ISL, which STR does not allow"
    return None


@dataclass(frozen=True)
class CustomStrategy:
    """A user's function as a `routing.strategies.Strategy`. It may import any of ``modules`` when it is called."""

    name: str
    function: StrategyFunction
    modules: Sequence[LocalModule]

    @property
    def local(self) -> bool:
        """Whether the function says, by ``function.local = True``, that it looks only at the nodes near its route."""
        return getattr(self.function, "local", False) is True

    def __call__(self, engine: Engine, query: Query) -> list[int]:
        import networkx as nx

        snapshot = engine.snapshot

        def error(what: str) -> StrategyError:
            pair = f"{snapshot.names[query.source]} to {snapshot.names[query.destination]}"
            return StrategyError(f"strategy {self.name} ({pair}, {query.mode}, at {snapshot.time_s:g} s): {what}.")

        try:
            with importable(self.modules):
                answer = self.function(snapshot, query.source, query.destination, query.mode)
        except nx.NetworkXNoPath:
            answer = None
        except GraphTooLarge:
            raise
        except Exception as cause:
            raise error(f"it raised {_described(cause)}") from cause
        try:
            path = [] if answer is None else [operator.index(node) for node in answer]
        except TypeError:
            raise error(f"it returned {quoted(answer)}, not a list of node numbers or None") from None
        if not path:
            raise NoRoute(Failure.NO_PATH)
        if fault := _fault(engine, query, path):
            raise error(f"its route {quoted(path, 120)} {fault}")
        return path
