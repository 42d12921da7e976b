"""Making sure that one Ctrl-C stops a command.

Python raises KeyboardInterrupt wherever the program happens to be, and some places swallow it: finalisers, callbacks
from C, and NumPy's checks for attributes. So we watch the exception, and raise it again if it disappears.
"""

import _thread
import signal
import sys
import threading
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType
from weakref import WeakSet

RETRY_S = 0.05


class _Interrupt(KeyboardInterrupt):
    """A KeyboardInterrupt to which a weak reference can be made."""


def _inside_llvm(frame: FrameType | None) -> bool:
    """Tell whether the interrupt has to wait. After one, numba's LLVM may free memory twice or go on without code."""
    callers = traceback.walk_stack(frame) if frame else ()
    return any("llvmlite.binding" in str(caller.f_globals.get("__name__")) for caller, _ in callers)


class _Watch:
    def __init__(self) -> None:
        self.pressed = False
        self.over = threading.Event()
        self._under_way: WeakSet[_Interrupt] = WeakSet()

    def _new(self) -> _Interrupt:
        interrupt = _Interrupt()
        self._under_way.add(interrupt)
        return interrupt

    def handle(self, number: int, frame: FrameType | None) -> None:
        self.pressed = True
        if not _inside_llvm(frame):
            raise self._new()  # If a variable held it, its own traceback would keep it alive.

    def insist(self) -> None:
        while not self.over.wait(RETRY_S):
            if self.pressed and not self._under_way:
                _thread.interrupt_main()


@contextmanager
def sure_interrupts() -> Iterator[None]:
    """After Ctrl-C, end the block with KeyboardInterrupt. A caller's own handling of the signal is left alone."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    watch, complain = _Watch(), sys.unraisablehook
    thread = threading.Thread(target=watch.insist, daemon=True)
    thread.start()
    sys.unraisablehook = lambda dropped: None if watch.pressed else complain(dropped)
    signal.signal(signal.SIGINT, watch.handle)
    try:
        yield
    finally:
        watch.over.set()
        thread.join()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = complain
        if watch.pressed:  # A library may have turned the interrupt into another error.
            raise KeyboardInterrupt
