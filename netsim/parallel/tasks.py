"""The tasks that a pool runs, and how their data is sent to workers."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from functools import cached_property, lru_cache
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import cloudpickle

from netsim.messages import option
from netsim.plugins.local_modules import LocalModule, forget_other_versions, importable
from netsim.store.version import __version__
from orbits.errors import InputError

Content = TypeVar("Content")


class WorkerLost(BrokenExecutor):
    """A worker or the scheduler has stopped. The work that was finished is stored."""


@lru_cache(maxsize=2)
def _unpacked(data: bytes) -> Any:
    modules, content = cloudpickle.loads(data)
    forget_other_versions(modules)
    try:
        with importable(modules):
            return cloudpickle.loads(content)
    except ImportError as error:
        raise InputError(f"a strategy needs what a worker does not have ({error}). Install it there.") from None


class SharedPayload(Generic[Content]):
    """Data that many tasks share. It is pickled once, when a task first goes to a worker, and unpickled once there.

    ``modules`` are the user's own modules, which the worker must be able to import first.
    """

    def __init__(self, content: Content, modules: Sequence[LocalModule] = ()) -> None:
        self.content = content
        self.modules = modules

    @cached_property
    def data(self) -> bytes:
        try:
            return bytes(cloudpickle.dumps((self.modules, cloudpickle.dumps(self.content))))
        except Exception as error:
            raise InputError(f"a strategy cannot be sent to workers ({error}). Run it with one worker.") from error


class Task(NamedTuple):
    """A call of ``function(payload.content, argument)``, whose result is returned under ``key``.

    ``left`` estimates how many tasks follow. ``blocked`` of those cannot start until some result has returned.
    """

    key: Any
    function: Callable[[Any, Any], Any]
    payload: SharedPayload[Any]
    argument: Any
    left: int
    blocked: int = 0

    def run(self) -> Any:
        return self.function(self.payload.content, self.argument)

    def packed(self, sent_data: object = None) -> tuple[Any, ...]:
        """Return a function and its arguments. ``sent_data`` refers to a payload that a cluster has already."""
        return _run_packed, __version__, self.function, sent_data or self.payload.data, self.argument


def _run_packed(version: str, function: Callable[[Any, Any], Any], data: bytes, argument: Any) -> Any:
    if version != __version__:
        raise InputError(
            f"{option('scheduler')}: a worker has netsim {__version__}, and this is {version}. Install the same on all."
        )
    return function(_unpacked(data), argument)


class Pool(Protocol):
    @property
    def local(self) -> "Pool":
        """The pool for work that has to stay on this machine."""

    @property
    def has_workers(self) -> bool:
        """Whether a task might run in another process."""

    def results(self, tasks: Iterable[Task | None]) -> Iterator[tuple[Any, Any]]:
        """Run tasks, and yield the key and the result of each, in any order.

        Only a few tasks are submitted at a time, which bounds the memory.
        None among the tasks means that the next task can be made only after one more result has been yielded.
        """
