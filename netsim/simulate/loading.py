"""Users' own strategies: importing them, and making a `Strategy` of a function, a class or an object."""

import contextlib
import copy
import functools
import importlib
import sys
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from netsim.scenario.schema import Scenario, refuse
from netsim.simulate.local_modules import forget_other_versions, is_installed, modules_on_disk
from orbits.errors import did_you_mean
from routing.strategies.asking import METHODS
from routing.strategies.strategy import Need, Strategy

if TYPE_CHECKING:
    from routing.network.snapshot import Snapshot


def described(error: BaseException) -> str:
    """Name an error, and the last line of the user's own that it came through."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if not is_installed(frame.filename)]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def strategy_folders(scenario: Scenario) -> list[str]:
    """Return where a scenario's own modules are looked for."""
    return [str(scenario._folder), str(Path.cwd())]


def import_strategy(scenario: Scenario, name: str) -> Any:
    """Import ``module:name``, looking beside the scenario file, in this folder, and among installed packages."""
    module_name, _, attribute = name.partition(":")
    folders = strategy_folders(scenario)
    forget_other_versions(modules_on_disk(module_name, folders))
    sys.path[:0] = folders
    try:
        importlib.invalidate_caches()
        with contextlib.redirect_stdout(sys.stderr):
            module = importlib.import_module(module_name)
    except (Exception, SystemExit) as error:
        cause = f"cannot import {module_name!r}: {described(error)}"
        raise refuse(
            scenario, f"routing.strategies: {cause}. Modules are looked for beside the scenario file."
        ) from error
    finally:
        for folder in folders:
            sys.path.remove(folder)
    given = getattr(module, attribute, None)
    if not callable(given) and not _has_a_method(given):
        hint = did_you_mean(attribute, dir(module))
        if module_name in ("routing", "analysis", "orbits", "netsim"):
            hint = f" netsim has a package called {module_name}, which hides your file. Rename the file."
        raise refuse(scenario, f"routing.strategies: {module_name} has no function {attribute!r}, nor a class.{hint}")
    return given


class FunctionRouter:
    """A function of a snapshot, two nodes and a mode, as a router."""

    def __init__(self, function: Callable[..., Sequence[int] | None], /, **options: Any) -> None:
        self._function = function
        self._options = options

    def route(self, snapshot: "Snapshot", source: int, destination: int, mode: str) -> Sequence[int] | None:
        return self._function(snapshot, source, destination, mode, **self._options)


def _has_a_method(given: Any) -> bool:
    return any(callable(getattr(given, method, None)) for method in METHODS)


def router_class(given: Any) -> type | None:
    """Return the class of the routers that a user's strategy makes, or None if it is a plain function."""
    while isinstance(given, functools.partial):
        given = given.func
    if isinstance(given, type):
        return given
    return None if callable(given) else type(given)


def as_strategy(scenario: Scenario, name: str, given: Any) -> Strategy:
    """Return a user's strategy. Its attributes ``local`` and ``stateless``, if true, say what it does not need."""
    kind = router_class(given)
    if kind and not _has_a_method(kind):
        raise refuse(
            scenario,
            f"strategies: {name} is no function, and {kind.__name__} has none of the methods {', '.join(METHODS)}.",
        )

    def says(attribute: str) -> bool:
        return getattr(given, attribute, getattr(kind, attribute, False)) is True

    needs = Need.NOTHING if says("local") else Need.WHOLE_NETWORK
    if kind is None:
        return Strategy(name, functools.partial(FunctionRouter, given), needs, is_strict=True)
    if not says("stateless"):
        needs |= Need.HISTORY
    is_an_object = isinstance(given, kind)  # then each mode gets a copy, and the user's own is never changed
    return Strategy(name, functools.partial(copy.deepcopy, given) if is_an_object else given, needs)
