"""Memory, in bytes: what a core's share is, and what a process has taken."""

import ctypes
import mmap
import os
import resource
import sys
from contextlib import suppress
from pathlib import Path

import psutil

from pipeline.execution.cores import usable_cores
from pipeline.launch.machine import available

_RUSAGE_UNIT = 1 if sys.platform == "darwin" else 1024
_HUGE_PAGE, _MADV_COLLAPSE = 2**21, 25


def core_share() -> int:
    """Ask before pinning, which leaves this process one core."""
    return available() // usable_cores()


def resident() -> int:
    """What this process holds now."""
    return _status("VmRSS") or psutil.Process().memory_info().rss


def forget_peak() -> None:
    """Let `peak` start anew from what this process holds now, where the system allows it."""
    with suppress(OSError):
        descriptor = os.open("/proc/self/clear_refs", os.O_WRONLY)
        try:
            os.write(descriptor, b"5")
        finally:
            os.close(descriptor)


def peak() -> int:
    """The most that this process has held. Without /proc, a peak that has passed cannot be told from an old one."""
    return _status("VmHWM") or resident()


def largest_child() -> int:
    """The peak of the largest process that this one has waited for."""
    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * _RUSAGE_UNIT


def make_forks_cheap() -> None:
    """Ask Linux to hold this process's heap in huge pages. A fork and its end take time for each page."""
    if sys.platform != "linux":
        return
    libc, present = ctypes.CDLL(None), (ctypes.c_ubyte * (_HUGE_PAGE // mmap.PAGESIZE))()
    for span, access, _, _, _, *name in map(str.split, Path("/proc/self/maps").read_text().splitlines()):
        if access == "rw-p" and name in ([], ["[heap]"]):
            low, high = (int(address, 16) for address in span.split("-"))
            for start in range(low + -low % _HUGE_PAGE, high - _HUGE_PAGE + 1, _HUGE_PAGE):
                page = ctypes.c_void_p(start), ctypes.c_size_t(_HUGE_PAGE)
                if not libc.mincore(*page, present) and 2 * bytes(present).count(0) < len(present):
                    libc.madvise(*page, _MADV_COLLAPSE)  # older kernels refuse, which does no harm


def excess(taken: int, limit: int) -> str:
    """The cause of a failure."""
    return f"it took {taken / 1e6:,.0f} MB, more than the limit of {limit / 1e6:,.0f} MB (see --memory-limit)"


def _status(field: str) -> int:
    with suppress(OSError, IndexError), open("/proc/self/status", "rb", buffering=0) as file:
        return 1024 * int(file.read(8192).partition(f"{field}:".encode())[2].split(None, 1)[0])
    return 0
