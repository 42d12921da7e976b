"""Inner loops that numba compiles and caches on disk. Importing this package is slow, so the theory never does."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


# Kernels allocate nothing: their callers pass every array in. So they can do without numba's reference counting,
# which halves the time to compile. Fast-math stays off, because a dead node is NaN and must compare as such.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _CompilationListener(event.Listener):  # type: ignore[misc]
    """Tells the user once that a kernel is being compiled. A kernel that is loaded from the cache sends no event."""

    is_given = False

    def on_start(self, compiling: Any) -> None:
        if not self.is_given and compiling.data["dispatcher"].py_func.__module__.startswith(__name__):
            self.is_given = True
            logging.getLogger("netsim").info("Compiling the searches that this run needs. Later runs will not have to.")

    def on_end(self, compiling: Any) -> None:
        """numba requires this method, but we need only the start."""


event.register("numba:compile", _CompilationListener())


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the package's folder nor the user's cache is writable.
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
