"""A router between two chunks: on its way to another worker, or in a checkpoint."""

import io
import pickle
import sys
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from netsim.plugins.hidden_state import named_values
from netsim.plugins.local_modules import is_installed
from netsim.plugins.strategies import router_class
from netsim.simulate.strategies import ConfiguredStrategy
from orbits.errors import InputError
from routing.strategies.strategy import Router


def _is_users(thing: type | FunctionType | ModuleType) -> bool:
    module = thing if isinstance(thing, ModuleType) else sys.modules.get(thing.__module__)
    file = getattr(module, "__file__", None)
    if module is None or module.__name__ == "__main__":
        return True  # a worker has no such module, or another by that name
    return file is not None and not is_installed(file)


def _own_classes(entrant: ConfiguredStrategy) -> dict[str, type]:
    """Return the user's classes that a strategy's code can reach, by name.

    State refers to these by name. Pickled whole, they would come back as copies, which `isinstance` tells apart.
    """
    seen: dict[int, Any] = {}
    waiting: list[Any] = [router_class(entrant.given)] if entrant.given is not None else []
    while waiting:
        thing = waiting.pop()
        if isinstance(thing, staticmethod | classmethod):
            thing = thing.__func__
        if not isinstance(thing, type | FunctionType | ModuleType) or id(thing) in seen or not _is_users(thing):
            continue
        seen[id(thing)] = thing
        if isinstance(thing, FunctionType):
            waiting += [value for _, value in named_values(thing)]
        else:
            waiting += [*vars(thing).values(), *getattr(thing, "__bases__", ())]
    return {f"{own.__module__}.{own.__name__}": own for own in seen.values() if isinstance(own, type)}


class RouterState:
    """The live ``router``, its pickled ``data``, or both. Only the data leaves a process."""

    def __init__(self, router: Router | None, data: bytes | None) -> None:
        self.router = router
        self.data = data

    def __reduce__(self) -> tuple[Any, ...]:
        return RouterState, (None, self.data)

    def recalled(self, entrant: ConfiguredStrategy) -> Router:
        if self.router is not None:
            return self.router
        classes = _own_classes(entrant)

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, name: str) -> type:
                return classes[name]

        router: Router = Unpickler(io.BytesIO(self.data or b"")).load()
        return router


def pickled(router: Router, entrant: ConfiguredStrategy) -> bytes:
    """Return a router's state."""
    if entrant.given is None:
        return pickle.dumps(router)
    names = {id(own): name for name, own in _own_classes(entrant).items()}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> str | None:
            return names.get(id(value))

    file = io.BytesIO()
    try:
        Pickler(file).dump(router)
    except Exception as error:
        raise InputError(
            f"strategy {entrant.strategy.name}: its state cannot be pickled ({error}), so it can neither be saved for "
            "resuming nor go to another worker. Leave that part out in __getstate__, or run in memory with workers=1."
        ) from error
    return file.getvalue()
