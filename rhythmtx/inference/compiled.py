"""The decorators that turn a loop into a cached numba kernel.

numba is imported at a kernel's first call, so a process that only hands out work does without it.
"""

from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class _Kernel:
    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self._function, self._options = function, options
        update_wrapper(self, function)

    def __call__(self, *arguments: Any) -> Any:
        return self._dispatcher(*arguments)

    @cached_property
    def _dispatcher(self) -> Any:
        from rhythmtx.inference.dispatching import dispatcher

        return dispatcher(self._function, self._options)

    @property
    def _numba_type_(self) -> Any:
        """What numba asks of a global, when one kernel calls another."""
        return self._dispatcher._numba_type_


def kernel(function: Function) -> Function:
    """Compile on first call, and keep the result on disk where a folder can be written."""
    return cast(Function, _Kernel(function))


def lean_kernel(function: Function) -> Function:
    """A kernel that makes no arrays, and so can do without counting references to them."""
    return cast(Function, _Kernel(function, _nrt=False))


def inline_kernel(function: Function) -> Function:
    """A lean kernel that becomes part of each loop that calls it."""
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True))
