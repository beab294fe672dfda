"""Native thread pools and forks. A fork has only the thread that made it, and a pool would wait for the others."""

import os
import sys
from contextlib import suppress
from pathlib import Path

import numba
import psutil


def choose_fork_safe_layer() -> None:
    """Have numba choose a pool that a fork survives. This must come before the first call of ``parallel=True`` code."""
    if getattr(numba.config, "THREADING_LAYER", None) == "default":
        vars(numba.config)["THREADING_LAYER"] = "forksafe"


def prepare_to_fork() -> None:
    """End the pools that can be started again, and let no pool start that a fork would not survive."""
    choose_fork_safe_layer()
    for name in ("scipy.optimize._highspy._core", "highspy._core"):
        with suppress(KeyError, AttributeError):
            sys.modules[name]._Highs.resetGlobalScheduler(True)


def numba_uses_openmp() -> bool:
    """Whether numba has started GNU OpenMP, which ends any fork that uses it."""
    return getattr(sys.modules.get("numba.np.ufunc.parallel"), "_threading_layer", None) == "omp"


def lost_in_a_fork() -> bool:
    """In a process that began with one thread: whether a fork of it would lack something that it has started."""
    prepare_to_fork()
    if not (pid := os.fork()):  # OpenBLAS ends its pool when it sees this
        os._exit(0)
    os.waitpid(pid, 0)
    process, harmless = psutil.Process(), 1
    with suppress(OSError):  # pyarrow's allocator does without its thread
        harmless += sum(path.read_text().startswith("jemalloc") for path in Path("/proc/self/task").glob("*/comm"))
    return bool(process.num_threads() > harmless or process.children()) or numba_uses_openmp()
