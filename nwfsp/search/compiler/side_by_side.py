"""Compile independent kernels in several processes at once."""

import os
import signal
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress

from nwfsp.search.compiler.cache import kernel_folder
from nwfsp.search.compiler.dispatcher import NotCached, only_from_cache
from nwfsp.support.forks import end_with_parent

_MOST_HELPERS = 3  # each takes about 200 MB


def run_side_by_side(steps: Sequence[Callable[[], object]]) -> None:
    """Run all steps here. If one has to compile, forks work through the others from the end, and fill the cache.

    A step may be cut short and run again, so it must have no effect but that of compiling.
    """
    with suppress(NotCached), only_from_cache():
        for step in steps:
            step()
        return
    helpers = [_start(steps[: len(steps) - number][::-1]) for number in range(_helpers_for(len(steps)))]
    try:
        for step in steps:
            step()
    finally:
        for pid in filter(None, helpers):
            with suppress(OSError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)


def _helpers_for(steps: int) -> int:
    """A fork lacks the other threads and might wait for ever on their locks, so with threads there is none."""
    if threading.active_count() > 1 or not os.access(kernel_folder().parent, os.W_OK):
        return 0
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(_MOST_HELPERS, cores - 1, steps - 1)


def _start(steps: Sequence[Callable[[], object]]) -> int | None:
    parent = os.getpid()
    try:
        with warnings.catch_warnings(action="ignore"):  # Python warns of native threads, which the fork does not use
            pid = os.fork()
    except OSError:
        return None
    if pid:
        return pid
    try:  # the parent runs every step itself, and reports any error
        if end_with_parent(parent):
            for step in steps:
                step()
    finally:
        os._exit(0)
