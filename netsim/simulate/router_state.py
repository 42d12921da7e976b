"""Carrying the state of a router from one chunk to the next: to another worker, or through a checkpoint."""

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


def _is_users(item: type | FunctionType | ModuleType) -> bool:
    module = item if isinstance(item, ModuleType) else sys.modules.get(item.__module__)
    file = getattr(module, "__file__", None)
    if module is None or module.__name__ == "__main__":
        return True  # On a worker this module is missing, or is a different one.
    return file is not None and not is_installed(file)


def _users_classes(configured: ConfiguredStrategy) -> dict[str, type]:
    """Return the user's classes that a strategy's code can reach, by name.

    Pickled state refers to these classes by name. If they were pickled with it, they would come back as copies.
    An object of such a copy would then fail `isinstance` against the original class.
    """
    seen: dict[int, Any] = {}
    waiting: list[Any] = [router_class(configured.given)] if configured.given is not None else []
    while waiting:
        item = waiting.pop()
        if isinstance(item, staticmethod | classmethod):
            item = item.__func__
        if not isinstance(item, type | FunctionType | ModuleType) or id(item) in seen or not _is_users(item):
            continue
        seen[id(item)] = item
        if isinstance(item, FunctionType):
            waiting += [value for _, value in named_values(item)]
        else:
            waiting += [*vars(item).values(), *getattr(item, "__bases__", ())]
    return {f"{kind.__module__}.{kind.__name__}": kind for kind in seen.values() if isinstance(kind, type)}


class RouterState:
    """A ``router`` object, its pickled ``data``, or both. Only the data is sent to another process."""

    def __init__(self, router: Router | None, data: bytes | None) -> None:
        self.router = router
        self.data = data

    def __reduce__(self) -> tuple[Any, ...]:
        return RouterState, (None, self.data)

    def restored(self, configured: ConfiguredStrategy) -> Router:
        if self.router is not None:
            return self.router
        classes = _users_classes(configured)

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, name: str) -> type:
                return classes[name]

        router: Router = Unpickler(io.BytesIO(self.data or b"")).load()
        return router


def pickled(router: Router, configured: ConfiguredStrategy) -> bytes:
    """Return the state of a router as bytes."""
    if configured.given is None:
        return pickle.dumps(router)
    names = {id(kind): name for name, kind in _users_classes(configured).items()}

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> str | None:
            return names.get(id(value))

    file = io.BytesIO()
    try:
        Pickler(file).dump(router)
    except Exception as error:
        raise InputError(
            f"strategy {configured.strategy.name}: its state cannot be pickled ({error}), so it can neither be "
            "saved for resuming nor go to another worker. Leave that part out in __getstate__, or run in memory "
            "with workers=1."
        ) from error
    return file.getvalue()
