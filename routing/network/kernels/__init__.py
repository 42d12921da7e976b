"""Inner loops, compiled by numba and cached on disk. Importing this package is slow, so theory never does."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])


# Kernels allocate nothing: their callers pass every array in. So they can do without numba's reference counting,
# which halves the time to compile. Fast-math stays off, because a dead node is NaN and must compare as such.
_OPTIONS = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that a kernel is being compiled. One that is loaded from the cache sends no such event."""

    is_given = False

    def on_start(self, compiling: Any) -> None:
        if not self.is_given and compiling.data["dispatcher"].py_func.__module__.startswith(__name__):
            self.is_given = True
            logging.getLogger("netsim").info("Compiling the searches that this run needs. Later runs will not have to.")

    def on_end(self, compiling: Any) -> None:
        """numba asks for this too."""


event.register("numba:compile", _Notice())


def kernel(function: Function) -> Function:
    """Compile a function on first use."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the package's folder nor the user's cache can be written to
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Compile a function that only kernels call."""
    return cast(Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
