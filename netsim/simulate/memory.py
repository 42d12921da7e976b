"""A router between two chunks: on its way to another worker, or in a checkpoint."""

import io
import pickle
from typing import Any

import cloudpickle

from netsim.simulate.entrants import Entrant
from netsim.simulate.loading import router_class
from orbits.errors import InputError
from routing.strategies.strategy import Router

OWN_CLASS = "the strategy's class"


class Memory:
    """The live ``router``, its pickled ``data``, or both. Only the data leaves a process."""

    def __init__(self, router: Router | None, data: bytes | None) -> None:
        self.router = router
        self.data = data

    def __reduce__(self) -> tuple[Any, ...]:
        return Memory, (None, self.data)

    def recalled(self, entrant: Entrant) -> Router:
        if self.router is not None:
            return self.router

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, label: str) -> type | None:
                return router_class(entrant.given)

        return Unpickler(io.BytesIO(self.data or b"")).load()


def pickled(router: Router, entrant: Entrant) -> bytes:
    """Return a router's state. A user's class is left out: the job has it, and a second copy would overwrite that."""
    if entrant.given is None:
        return pickle.dumps(router)
    own_class = router_class(entrant.given)

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def persistent_id(self, value: Any) -> str | None:
            return OWN_CLASS if value is own_class else None

    file = io.BytesIO()
    try:
        Pickler(file).dump(router)
    except Exception as error:
        raise InputError(
            f"strategy {entrant.strategy.name}: its state cannot be pickled ({error}), so it can neither be saved for "
            "resuming nor go to another worker. Leave that part out in __getstate__, or run in memory with workers=1."
        ) from error
    return file.getvalue()
