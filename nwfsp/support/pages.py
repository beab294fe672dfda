"""Take the page faults that a fork causes before a run's clock starts.

After a fork, both processes pay for the first write to each page, and the child also for the first use of each page of
code. That adds up to a millisecond or more, which decides a comparison under a short budget. So a fork reports the
pages that it used, and the next one touches them in advance. This needs Linux 5.14, and does nothing elsewhere.
"""

import ctypes
import mmap
import os
import resource
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

_LIBC = ctypes.CDLL(None)
_LIBC.madvise.argtypes = ctypes.c_size_t, ctypes.c_size_t, ctypes.c_int
_POPULATE_READ, _POPULATE_WRITE = 22, 23
_PRESENT, _OF_A_FILE, _EXCLUSIVE = (np.uint64(1 << bit) for bit in (63, 61, 56))  # in /proc/self/pagemap
_MOST_WRITTEN = 4000  # pages; copying more would take longer than a short run
_LARGEST_MAPPING = 2**28  # bytes; a larger one holds arrays, and takes long to look through


@dataclass(frozen=True)
class Pages:
    """Ranges of this process's memory, each as its address and its length in bytes."""

    written: tuple[tuple[int, int], ...] = ()
    read: tuple[tuple[int, int], ...] = ()

    def touch(self, is_fork: bool) -> None:
        """Take their faults now. This changes no content, and a range that no longer exists is skipped."""
        for advice, ranges in ((_POPULATE_READ, self.read * is_fork), (_POPULATE_WRITE, self.written)):
            for address, length in ranges:
                _LIBC.madvise(address, length, advice)


def faults() -> int:
    """Return the number of page faults of this process so far."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt


def used_in_fork() -> Pages:
    """Return the pages that this fork has copied, and those of files that it has mapped."""
    written, read = [], []
    with suppress(OSError), open("/proc/self/maps", "rb") as maps, open("/proc/self/pagemap", "rb", 0) as table:
        for line in maps.readlines():
            span, mode, _ = line.split(b" ", 2)
            start, end = (int(own, 16) for own in span.split(b"-"))
            if mode[::3] == b"rp" and end - start <= _LARGEST_MAPPING:
                first = start // mmap.PAGESIZE
                data = os.pread(table.fileno(), 8 * (end - start) // mmap.PAGESIZE, 8 * first)
                flags = np.frombuffer(data, np.uint64) & (_PRESENT | _OF_A_FILE | _EXCLUSIVE)
                read.append(first + np.flatnonzero(flags >= _PRESENT | _OF_A_FILE))
                if mode[1:2] == b"w":
                    written.append(first + np.flatnonzero(flags == _PRESENT | _EXCLUSIVE))
    return Pages(_ranges(written, _MOST_WRITTEN), _ranges(read, None)) if written else Pages()


def _ranges(parts: list[np.ndarray], most: int | None) -> tuple[tuple[int, int], ...]:
    """Join neighbouring pages. The shortest ranges come first, since a long one is an array of one run."""
    pages = np.concatenate(parts)
    starts = np.flatnonzero(np.diff(pages, prepend=-2) != 1)
    lengths = np.diff(starts, append=len(pages))
    order = np.argsort(lengths, kind="stable")
    order = order if most is None else order[lengths[order].cumsum() <= most]
    return tuple(map(tuple, (mmap.PAGESIZE * np.column_stack([pages[starts], lengths])[order]).tolist()))
