"""Where tasks run: in this process, with helper processes, or on a Dask cluster."""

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

from netsim.parallel.cluster import DaskPool
from netsim.parallel.tasks import Pool, Task, WorkerLost
from orbits.errors import InputError

# A helper takes about two seconds to start, so it pays only if clearly more work than that is left.
WORTH_HELPERS_S = 5.0
MAX_WORKERS = 1024
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")


def _exit_after(parent: int) -> None:
    """Watch the parent itself: on Windows, a process keeps its parent's number when the parent is gone."""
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
    """Hold Ctrl-C back. A helper spawned meanwhile inherits that, and so is safe until `_start_helper` has run."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # left to the spawning, its start would undo the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    try:
        signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class LocalPool:
    """This process is one of the workers. The others are freshly spawned, and never import the user's script."""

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
        """Keep helpers stocked while this process is busy, but not with the last tasks that there are to do."""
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
                if done_here:  # the first task also loads the compiled code, so it says little about the others
                    spent_s += time.perf_counter() - began
                done_here += 1
                yield task.key, result
                yield from collect(0)  # what they bring may let more tasks start
            while running:
                yield from collect(None)
        except BrokenExecutor:
            raise WorkerLost("a worker process died, perhaps for want of memory. Try fewer --workers") from None


@contextmanager
def open_pool(workers: int | None, scheduler: str | None) -> Iterator[Pool]:
    """With neither argument, use all cores once the work proves long enough."""
    if workers is not None and scheduler is not None:
        raise InputError("give --workers or --scheduler, not both: a cluster has its own workers.")
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"--workers must be from 1 to {MAX_WORKERS}, not {workers}.")
    pool = LocalPool(workers) if scheduler is None else DaskPool(scheduler, LocalPool(1))
    try:
        yield pool
    finally:
        pool.close()
