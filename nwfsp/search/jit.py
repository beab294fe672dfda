"""The decorators that make a function a kernel."""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from nwfsp.search.compiler.cache import kernel_folder
from nwfsp.search.compiler.dispatcher import Kernel
from nwfsp.support.signals import hold_signals_while_compiling

__all__ = [
    "IS_COMPILED",
    "before_compiling",
    "inlined",
    "int64",
    "kernel",
    "kernel_folder",
    "unless",
    "unsigned",
]

F = TypeVar("F", bound=Callable[..., Any])

IS_COMPILED = not cast(Any, numba.config).DISABLE_JIT
hold_signals_while_compiling()

# numba compiles a function anew for each integer type that it is called with.
int64: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint64)  # as an index, it spares the test for a negative one


def kernel(function: F) -> F:
    """Compile on first use and cache on disk.

    Kernels allocate nothing: Python hands them their work space. That lets them drop numba's reference
    counting, which would otherwise cost more than a short scan does.
    """
    return cast(F, Kernel(function)) if IS_COMPILED else function


def inlined(function: F) -> F:
    """A short helper of kernels. It is pasted into them, which spares passing its tuples of arrays."""
    return cast(F, Kernel(function, inline=True)) if IS_COMPILED else function


def unless(field: str, other: Callable[..., Any]) -> Callable[[F], F]:
    """Let a kernel give way to the ``other`` one if its first argument is a named tuple that has this ``field``.

    The choice is made when the kernel is compiled, so it costs nothing, and only the one that applies is compiled.
    """

    def decorate(usual: F) -> F:
        if isinstance(usual, Kernel):
            usual.alternatives[field] = cast(Kernel, other)
            return usual

        @wraps(usual)
        def choose(first: Any, *rest: Any) -> Any:
            return (other if hasattr(first, field) else usual)(first, *rest)

        return cast(F, choose)

    return decorate


class _FirstKernel(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._waiting, self._pid = [notify], os.getpid()

    def on_start(self, compilation: Any) -> None:
        if self._waiting and isinstance(compilation.data["dispatcher"], Kernel) and os.getpid() == self._pid:
            self._waiting.pop()()

    def on_end(self, _: object) -> None:
        pass


def before_compiling(notify: Callable[[], None]) -> AbstractContextManager[object]:
    """Call ``notify`` once, when the first kernel turns out not to be in the cache."""
    return event.install_listener("numba:compile", _FirstKernel(notify))
