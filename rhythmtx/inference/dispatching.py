"""Hands a kernel to numba."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

import numba
from numba.core import caching, event
from numba.core.runtime.nrt import rtsys

_OPTIONS: dict[str, Any] = {
    # Leaves out "nnan" and "ninf": forbidden paths are minus infinity.
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,  # no kernel is passed as a value, and the wrapper is slow to compile
}


class _FirstRunNotice(event.Listener):
    """Explains the wait, once. numba raises this event only when its cache has no answer."""

    told = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.told and compilation.data["dispatcher"].__module__.startswith("rhythmtx"):
            self.told = True
            notice = "compiling for this machine; each kind of take needs this once"
            logging.getLogger("rhythmtx").warning(notice)

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _FirstRunNotice())


class _QuickCache(caching.FunctionCache):
    """numba's own loads its whole compiler before a cached kernel, a quarter of a short run.

    Machine code needs only the runtime, and a miss still loads the rest.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        with self._guard_against_spurious_io_errors():
            return self._load_overload(sig, target_context)  # type: ignore[no-untyped-call]


def dispatcher(function: Callable[..., Any], options: Mapping[str, Any]) -> Any:
    try:
        compiled: Any = numba.njit(cache=True, **_OPTIONS, **options)(function)
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        return numba.njit(**_OPTIONS, **options)(function)
    # These names are numba's private ones, so a release without them keeps its own way.
    if all(
        hasattr(_QuickCache, n) for n in ("_load_overload", "_guard_against_spurious_io_errors")
    ):
        compiled._cache = _QuickCache(function)  # type: ignore[no-untyped-call]
    return compiled
