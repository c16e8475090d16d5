"""The decorator that turns a loop into a cached numba kernel."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# Leaves out "nnan" and "ninf": forbidden paths are minus infinity.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}


class _FirstRunNotice(event.Listener):
    """Explains the wait, once. numba raises this event only when its cache has no answer."""

    told = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.told and compilation.data["dispatcher"].__module__.startswith("rhythmtx"):
            self.told = True
            logging.getLogger("rhythmtx").warning("compiling for this machine; first run only")

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _FirstRunNotice())


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the result on disk where a folder can be written."""
    return _compile(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, and so can do without counting references to them."""
    return _compile(function, _nrt=False)


def inline_kernel(function: Function) -> Function:
    """A lean kernel that becomes part of each loop that calls it."""
    return _compile(function, _nrt=False, forceinline=True)


def _compile(function: Function, **options: Any) -> Function:
    options |= {"fastmath": _FAST_MATH, "error_model": "numpy", "nogil": True}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        return cast(Function, numba.njit(**options)(function))
