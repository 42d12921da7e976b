"""The pool that runs tasks on a Dask cluster."""

import logging
import math
import os
import pkgutil
import platform
import queue
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import CancelledError
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from netsim.messages import option
from netsim.parallel.tasks import Pool, SharedPayload, Task, WorkerLost
from netsim.store.version import __version__
from orbits.errors import InputError

CONNECT_S = 10
CHECK_INTERVAL_S = 1.0
WAIT_VARIABLE = "NETSIM_WORKER_WAIT_S"
DEFAULT_WAIT_S = 60.0


def _wait_s() -> float:
    text = os.environ.get(WAIT_VARIABLE) or DEFAULT_WAIT_S
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not seconds >= 0:
        raise InputError(f"{WAIT_VARIABLE} is {text!r}. Give a number of seconds, or inf.")
    return seconds


def _connect(scheduler: str) -> Any:
    """Connect to an address, or to the one that a scheduler has written into its file."""
    try:
        import distributed
    except ImportError:
        raise InputError(f'{option("scheduler")} needs Dask. Install the extra: pip install ".[cluster]"') from None
    is_file = os.path.isfile(scheduler)
    if not is_file and Path(scheduler).suffix == ".json":
        raise InputError(f"{option('scheduler')} {scheduler}: no such file. Wait until the scheduler has written it.")
    where = {"scheduler_file": scheduler} if is_file else {"address": scheduler}
    try:
        return distributed.Client(**where, timeout=CONNECT_S, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{option('scheduler')} {scheduler}: no Dask scheduler answers there ({error}).") from None


def _minor(python_version: str) -> str:
    return python_version.rpartition(".")[0]


class DaskPool:
    """A pool on a Dask cluster.

    Each payload is sent once, as the result of a task on which the other tasks depend.
    So Dask copies it to each worker that needs it, even one that joins later, and recreates it if all copies are lost.
    """

    def __init__(self, scheduler: str, local: Pool) -> None:
        self._wait_s = _wait_s()
        self._client = _connect(scheduler)
        self._local = local
        self._sent: WeakKeyDictionary[SharedPayload[Any], Any] = WeakKeyDictionary()
        self._threads: dict[str, int] = {}
        self._empty_since: float | None = None
        try:
            self._check_workers()
        except BaseException:
            self.close()
            raise

    @property
    def local(self) -> Pool:
        return self._local

    @property
    def has_workers(self) -> bool:
        return True

    def close(self) -> None:
        self._client.close()

    def _ask(self, workers: list[str], function: Any, *arguments: str) -> dict[str, Any]:
        """Return each worker's answer or error. Those that have gone meanwhile are left out."""
        answers = self._client.run(function, *arguments, workers=workers, on_error="return")
        return {worker: answer for worker, answer in answers.items() if not isinstance(answer, OSError)}

    def _check_versions(self, workers: list[str]) -> None:
        # Only functions of the standard library are sent, since ours might not load there.
        for worker, python in self._ask(workers, platform.python_version).items():
            if _minor(str(python)) != _minor(platform.python_version()):
                raise InputError(
                    f"{option('scheduler')}: the worker {worker} has Python {python}, and this is "
                    f"{platform.python_version()}. "
                    "Install the same on all."
                )
        for worker, version in self._ask(workers, pkgutil.resolve_name, "netsim:__version__").items():
            if version != __version__:
                has = f"netsim {version}" if isinstance(version, str) else f"no netsim that loads ({version})"
                raise InputError(
                    f"{option('scheduler')}: the worker {worker} has {has}, and this is {__version__}. Install the "
                    "same on all."
                )

    def _check_workers(self) -> None:
        """Check the workers that have joined, and give up if there has been none for too long."""
        threads = self._client.nthreads()
        joined = sorted(threads.keys() - self._threads.keys())
        if joined:
            self._check_versions(joined)
        self._threads = threads
        if threads:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = time.monotonic()
            logging.getLogger("netsim").warning(
                f"The Dask scheduler has no workers. Waiting up to {self._wait_s:g} s for one; "
                f"{WAIT_VARIABLE} sets how long."
            )
        elif time.monotonic() - self._empty_since > self._wait_s:
            raise WorkerLost(f"the Dask scheduler has had no workers for {self._wait_s:g} s")

    def _sent_data(self, payload: SharedPayload[Any]) -> Any:
        if payload not in self._sent:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")  # It is sent only once, on purpose.
                self._sent[payload] = self._client.submit(bytes, payload.data, pure=False)
        return self._sent[payload]

    def _next_result(self, finished: "queue.SimpleQueue[Any]") -> tuple[Any, Any]:
        while True:
            try:
                future = finished.get(timeout=CHECK_INTERVAL_S)
                return future, future.result(timeout=CHECK_INTERVAL_S)
            except queue.Empty:
                self._check_workers()
            except TimeoutError:  # The worker that held the result has stopped, so Dask computes it again.
                finished.put(future)
                self._check_workers()
            except Exception:
                # A worker with another version is the more likely cause, so that is reported first.
                self._check_workers()
                raise

    def results(self, tasks: Iterable[Task | None]) -> Iterator[tuple[Any, Any]]:
        import distributed

        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        keys: dict[Any, Any] = {}

        def collect() -> tuple[Any, Any]:
            future, result = self._next_result(finished)
            return keys.pop(future), result

        try:
            slots = 0
            for task in tasks:
                if task is None:
                    yield collect()
                    continue
                if len(keys) >= slots:
                    self._check_workers()
                    slots = 2 * max(sum(self._threads.values()), 2)  # The number of workers can change.
                while len(keys) >= slots:
                    yield collect()
                future = self._client.submit(*task.packed(self._sent_data(task.payload)), pure=False)
                keys[future] = task.key
                future.add_done_callback(finished.put)
            while keys:
                yield collect()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise WorkerLost(f"the Dask cluster could not finish a task ({error})") from None
