"""The lock that keeps two processes from writing into one directory.

The operating system drops the lock when its process ends. Some disks do not offer such locks: Lustre mounted with
``noflock`` is an example. There the lock is a file that names its owner, and the owner has to remove it.
"""

import os
import signal
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType

from filelock import FileLock, Timeout

from netsim.messages import option
from netsim.store.staging import promote_staged
from orbits.errors import InputError, quoted

LOCK = ".netsim.lock"
# A job scheduler sends the first at the time limit, and a closed terminal sends the second. Windows has only the first.
ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _owner(path: Path) -> str:
    """Name the process that a lock file records. The file is empty if the operating system holds the lock."""
    with suppress(OSError, ValueError):
        process, host, *_ = path.read_text().splitlines()
        return f"process {int(process)} on the host {quoted(host)}"
    return "another netsim process"


def _in_use(folder: Path) -> InputError:
    return InputError(
        f"{folder}: {_owner(folder / LOCK)} is writing here, and holds the lock file {folder / LOCK}. Wait for it, or "
        f"choose another {option('output')}. On a disk without flock, a process that was killed leaves this file "
        "behind. It is safe to remove the file once that process has ended."
    )


@contextmanager
def _before_termination(clean_up: Callable[[], None]) -> Iterator[None]:
    """Call ``clean_up`` if a signal ends the process within this block. A caller's own handlers are left alone."""

    def handle(number: int, frame: FrameType | None) -> None:
        clean_up()
        signal.signal(number, signal.SIG_DFL)
        os.kill(os.getpid(), number)

    may_set_handlers = threading.current_thread() is threading.main_thread()
    handled = [number for number in ENDING_SIGNALS if may_set_handlers and signal.getsignal(number) == signal.SIG_DFL]
    for number in handled:
        signal.signal(number, handle)
    try:
        yield
    finally:
        for number in handled:
            signal.signal(number, signal.SIG_DFL)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a directory against other netsim processes."""
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # It warns on a disk without flock.
            lock.acquire()
    except Timeout:
        raise _in_use(folder) from None
    except (FileExistsError, NotADirectoryError, PermissionError) as error:
        raise InputError(
            f"{folder}: cannot be the output directory: {error.strerror}. Choose another {option('output')}."
        ) from None
    try:
        with _before_termination(lock.release):
            promote_staged(folder)  # A crash may have interrupted this.
            yield
    finally:
        lock.release()
