"""How kernels are compiled and cached."""

import hashlib
import os
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from nwfsp.support.folders import cache_folder, locked

F = TypeVar("F", bound=Callable[..., Any])

# numba compiles a function anew for each integer type, and for each literal, that it is called with.
int64: Callable[[Any], int] = cast(Any, np.int64)
unsigned: Callable[[Any], int] = cast(Any, np.uint64)  # as an index, it spares the test for a negative one


@cache
def kernel_folder() -> Path:
    """A cache folder named after the source of all kernels.

    numba's own check misses an edit to a callee in another file, and would run the stale code.
    """
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if b"@kernel" in source or "search" in path.parts[-3:]:
            digest.update(source)
    return cache_folder() / f"kernels-{digest.hexdigest()[:16]}"


def kernel(function: F) -> F:
    """Compile on first use and cache on disk.

    Kernels allocate nothing: Python hands them their work space. That lets them drop numba's reference
    counting, which would otherwise cost more than a short scan does.
    """
    compiled = cast(Any, numba.njit)(_nrt=False, error_model="numpy")(function)
    config: Any = numba.config
    theirs, config.CACHE_DIR = config.CACHE_DIR, str(kernel_folder())
    try:
        compiled.enable_caching()
    except RuntimeError:
        pass  # no folder is writable, so each process compiles for itself
    finally:
        config.CACHE_DIR = theirs
    return cast(F, compiled)


def inlined(function: F) -> F:
    """A short helper of kernels. It is pasted into them, which spares passing its tuples of arrays."""
    return cast(F, cast(Any, numba.njit)(_nrt=False, error_model="numpy", forceinline=True)(function))


@contextmanager
def compiling_alone() -> Iterator[None]:
    """Let one process of a machine fill the cache while the others wait to read it."""
    with locked(cache_folder() / "compile.lock") if os.access(cache_folder(), os.W_OK) else nullcontext():
        yield


class _FirstKernel(event.Listener):
    def __init__(self, notify: Callable[[], None]) -> None:
        self._waiting, self._pid = [notify], os.getpid()

    def on_start(self, compilation: Any) -> None:
        ours = str(compilation.data["dispatcher"].py_func.__module__).startswith("nwfsp.")
        if self._waiting and ours and os.getpid() == self._pid:
            self._waiting.pop()()

    def on_end(self, _: object) -> None:
        pass


def before_compiling(notify: Callable[[], None]) -> AbstractContextManager[object]:
    """Call ``notify`` once, when the first kernel turns out not to be in the cache."""
    return event.install_listener("numba:compile", _FirstKernel(notify))
