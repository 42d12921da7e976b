"""Detecting a user's strategy that keeps state in a place from which netsim cannot carry it between workers."""

import functools
import logging
import zlib
from collections.abc import Iterator
from contextlib import suppress
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle

from netsim.messages import Notice

NOT_STATE = (ModuleType, type, FunctionType, MethodType, logging.Logger, property, staticmethod, classmethod)


def _global_names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _global_names(constant)


def named_values(function: FunctionType) -> Iterator[tuple[str, Any]]:
    """Yield the values that a function's code names, from its closure and from its module."""
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            yield name, cell.cell_contents
    for name in function.__globals__.keys() & set(_global_names(function.__code__)):
        yield name, function.__globals__[name]


def _reachable_values(given: Any) -> Iterator[tuple[str, Any]]:
    """Yield, by name, the values that a function, a class or an object can reach and keep between calls."""
    if isinstance(given, functools.partial):
        yield from given.keywords.items()
        yield from ((f"argument {place}", value) for place, value in enumerate(given.args))
        yield from _reachable_values(given.func)
    elif isinstance(given, MethodType):
        yield from _reachable_values(given.__self__)
    elif isinstance(given, FunctionType):
        yield from vars(given).items()
        yield "a default argument", (given.__defaults__, given.__kwdefaults__)
        yield from named_values(given)
    elif isinstance(given, type):
        for name, value in vars(given).items():
            if isinstance(value, FunctionType):
                yield from _reachable_values(value)
            elif not name.startswith("__"):
                yield name, value
    else:
        slots = [name for name in getattr(given, "__slots__", ()) if hasattr(given, name)]
        yield from ((name, getattr(given, name)) for name in [*getattr(given, "__dict__", ()), *slots])
        yield from _reachable_values(type(given))


def state_digests(given: Any) -> dict[str, int]:
    """Return a checksum of each value that a strategy can keep between calls."""
    digests = {}
    for name, value in list(_reachable_values(given)):  # Copied first, because pickling may add attributes to a class.
        if not isinstance(value, NOT_STATE):
            with suppress(Exception):  # A value that cannot be pickled, such as an open file, is not watched.
                digests[name] = zlib.crc32(cloudpickle.dumps(value))
    return digests


def hidden_state_warnings(name: str, given: Any, before: dict[str, int]) -> list[Notice]:
    """Warn if a strategy's `state_digests` have changed since ``before``."""
    changed = [key for key, digest in state_digests(given).items() if before.get(key) != digest]
    if not changed:
        return []
    text = (
        f"strategy {name} changes its state between calls ({min(changed)}), so its routes may depend on the number of "
        "workers and on resuming. To keep state, write a class with a route method, and set that state in __init__."
    )
    return [Notice.warning("hidden-state", text)]
