"""The processes that an algorithm starts: count their CPU time, and leave none behind."""

import ctypes
import os
import resource
import sys
import threading
import time
from contextlib import suppress

import psutil

_LINUX = sys.platform == "linux"
_LIBC = ctypes.CDLL(None)
_PR_SET_CHILD_SUBREAPER, _PR_GET_CHILD_SUBREAPER = 36, 37
_ONLY_THIS_THREAD = 0x20000000 if _LINUX else 0  # __WNOTHREAD
_SCAN_PAUSE = 20  # times as long as the last scan of all processes took
_KILL_ROUNDS = 5  # a living pool may replace its workers for ever


class Descendants:
    """All processes that this one starts, directly or not, within the ``with`` block.

    Earlier children are left alone, and so are those of the caller's other threads. On Linux, orphans come back to
    this process, so none can slip away by detaching itself.
    """

    def __enter__(self) -> "Descendants":
        self._pid, self._members, self._next_scan = os.getpid(), list[psutil.Process](), 0.0
        self._whose = _ONLY_THIS_THREAD if threading.active_count() > 1 else 0
        self._earlier = set(psutil.Process().children()) if self._is_child(None) else set()
        self._reaped_s = _reaped_s()
        self._was_reaper = ctypes.c_int()
        self._adopts = _LINUX and threading.current_thread() is threading.main_thread()
        if self._adopts:
            _LIBC.prctl(_PR_GET_CHILD_SUBREAPER, ctypes.byref(self._was_reaper), 0, 0, 0)
            _LIBC.prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._end_all()
        finally:
            if self._adopts:
                _LIBC.prctl(_PR_SET_CHILD_SUBREAPER, self._was_reaper, 0, 0, 0)

    def cpu_s(self, thorough: bool = False) -> float:
        """Their CPU seconds so far. Unless ``thorough``, one that has just started may be missing."""
        if os.getpid() != self._pid:  # asked by one of them
            return 0.0
        if thorough or time.monotonic() >= self._next_scan:
            began = time.thread_time()
            self._members = self.living()
            self._next_scan = time.monotonic() + _SCAN_PAUSE * (time.thread_time() - began)
        # The ended ones first, and parents before children: one that ends meanwhile is missed, never counted twice.
        return _reaped_s() - self._reaped_s + sum(map(_cpu_s, self._members))

    def living(self) -> list[psutil.Process]:
        """Those that have not been waited for, parents first."""
        if not self._is_child(None):
            return []
        found: dict[int, psutil.Process] = {}
        tracker = getattr(sys.modules.get("multiprocessing.resource_tracker"), "_resource_tracker", None)
        for process in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                # Python's tracker of shared memory serves the whole process, and ends with it.
                ours = process not in self._earlier and process.pid != getattr(tracker, "_pid", None)
                if process.ppid() in found or (ours and self._is_child(process.pid)):
                    found[process.pid] = process
        return list(found.values())

    def _is_child(self, pid: int | None) -> bool:
        """Whether ``pid``, or with None any process, is a child. This is one system call, and waits for nothing."""
        if not hasattr(os, "waitid"):
            return pid is None or psutil.Process(pid).ppid() == self._pid
        try:
            os.waitid(os.P_PID if pid else os.P_ALL, pid or 0, os.WEXITED | os.WNOHANG | os.WNOWAIT | self._whose)
        except ChildProcessError:
            return False
        return True

    def _end_all(self) -> None:
        for _ in range(_KILL_ROUNDS):
            members = self.living() if os.getpid() == self._pid else []
            if not members:
                return
            for process in members:
                with suppress(psutil.Error):
                    process.kill()
            for process in members:
                with suppress(ChildProcessError):
                    os.waitpid(process.pid, 0)


def _reaped_s() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _cpu_s(process: psutil.Process) -> float:
    """With the children that it has waited for."""
    with suppress(psutil.Error, OSError):
        times = process.cpu_times()
        # Linux numbers a process's clock so. It counts nanoseconds, where /proc counts hundredths.
        own = time.clock_gettime(~process.pid << 3 | 2) if _LINUX else times.user + times.system
        return own + times.children_user + times.children_system
    return 0.0
