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

from netsim.simulate.cluster import DaskPool
from netsim.simulate.tasks import Pool, Task, WorkerLost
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

    def results(self, tasks: Iterable[Task]) -> Iterator[tuple[Any, Any]]:
        running: dict[Future[Any], Any] = {}
        done, spent_s = 0, 0.0
        try:
            for task in tasks:
                outlook_s = task.left * spent_s / max(done - 1, 1)
                if not self._executor and self._workers != 1 and (self._workers or outlook_s > WORTH_HELPERS_S):
                    self._start(task.left)
                for future in [future for future in running if future.done()]:
                    yield running.pop(future), future.result()
                # Keep helpers stocked while this process is busy, but not with the very last tasks.
                if len(running) < min(3 * self._helpers, max(task.left, self._helpers * (task.left > 0))):
                    with _holding_ctrl_c():
                        running[self._executor.submit(*task.packed())] = task.key
                    continue
                began = time.perf_counter()
                result = task.run()
                # The first task also loads the compiled code, so it says little about the others.
                done, spent_s = done + 1, spent_s + (time.perf_counter() - began) * (done > 0)
                yield task.key, result
            while running:
                for future in wait(running, return_when=FIRST_COMPLETED).done:
                    yield running.pop(future), future.result()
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
