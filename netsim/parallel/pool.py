"""The pool that runs tasks in this process and in helper processes, and the choice between it and a Dask cluster."""

import os
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

from netsim.messages import option
from netsim.parallel.cluster import DaskPool
from netsim.parallel.tasks import Pool, Task, WorkerLost
from orbits.errors import InputError

# A helper process takes about two seconds to start, so it is worth starting only if this much work is left.
WORTH_HELPERS_S = 5.0
MAX_WORKERS = 1024
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def _exit_after(parent: int) -> None:
    """Exit when the parent process ends. We watch that process, because on Windows the parent's id never changes."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def _start_helper(parent: int) -> None:
    """Leave Ctrl-C to the parent, and exit when the parent is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


@contextmanager
def _holding_ctrl_c() -> Iterator[None]:
    """Block Ctrl-C for a while. A helper that starts meanwhile inherits the block, until `_start_helper` has run."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # If it started later, it would unblock the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class LocalPool:
    """A pool in which this process is one of the workers.

    The helpers are new processes that never import the user's script.
    """

    def __init__(self, workers: int | None) -> None:
        self._workers = workers
        self._helpers = 0
        self._executor: Any = None

    @property
    def local(self) -> Pool:
        return self

    def _start(self, left: int) -> None:
        import loky

        self._helpers = min((self._workers or loky.cpu_count()) - 1, left)
        if self._helpers:
            self._executor = loky.ProcessPoolExecutor(
                self._helpers, initializer=_start_helper, initargs=(os.getpid(),), env=ONE_THREAD
            )

    def close(self) -> None:
        if self._executor:
            self._executor.shutdown(kill_workers=True)

    @property
    def has_workers(self) -> bool:
        return self._workers != 1

    def _should_send(self, task: Task, in_flight: int) -> bool:
        """Tell whether to send a task to a helper. Helpers keep a short queue, but the last tasks are run here."""
        others = task.left - task.blocked
        return others > 0 and in_flight < min(3 * self._helpers, max(others, self._helpers))

    def results(self, tasks: Iterable[Task | None]) -> Iterator[tuple[Any, Any]]:
        running: dict[Future[Any], Any] = {}
        done_here, spent_s = 0, 0.0

        def collect(timeout_s: float | None) -> Iterator[tuple[Any, Any]]:
            for future in wait(running, timeout_s, FIRST_COMPLETED).done:
                yield running.pop(future), future.result()

        try:
            for task in tasks:
                if task is None:
                    yield from collect(None)
                    continue
                outlook_s = task.left * spent_s / max(done_here - 1, 1)
                wants_helpers = self.has_workers and (self._workers or outlook_s > WORTH_HELPERS_S)
                if wants_helpers and not self._executor and task.left > task.blocked:
                    self._start(task.left)
                yield from collect(0)
                if self._should_send(task, len(running)):
                    with _holding_ctrl_c():
                        running[self._executor.submit(*task.packed())] = task.key
                    continue
                began = time.perf_counter()
                result = task.run()
                if done_here:  # The first task also loads the compiled code, so its time is not typical.
                    spent_s += time.perf_counter() - began
                done_here += 1
                yield task.key, result
                yield from collect(0)  # These results may let more tasks start.
            while running:
                yield from collect(None)
        except BrokenExecutor:
            raise WorkerLost(
                f"a worker process died, perhaps because memory ran out. Try fewer {option('workers')}"
            ) from None


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    """Open a pool. Without ``workers`` or ``scheduler``, it uses all cores if the work turns out to be long enough."""
    if workers is not None and scheduler is not None:
        raise InputError(f"give {option('workers')} or {option('scheduler')}, not both: a cluster has its own workers.")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"{option('workers')} must be from 1 to {MAX_WORKERS}, not {workers}.")
    pool = LocalPool(workers) if scheduler is None else DaskPool(scheduler, LocalPool(1))
    try:
        yield pool
    finally:
        pool.close()
