"""Hold a runner's present stage to its limits on time and memory. This module imports no solver."""

import signal
import time
from contextlib import suppress
from typing import NamedTuple

import psutil

from pipeline.execution import memory

_STALLED_S = 2.0
_MOST_SLOWDOWN = 10
_TRACEBACK_S = 0.1
_HAS_WORKED_S = 0.015  # more than one tick of the CPU clock, which counts hundredths
_LOOK_PAUSE = 50  # times as long as the last look at a fork's descendants took


class Stage(NamedTuple):
    """What a runner is about to do.

    ``fork`` is the process that does it, unless that is the runner itself. It holds ``baseline`` bytes, and with its
    descendants may take ``memory_limit`` more.
    """

    name: str
    subject: str
    seconds: float
    fork: int | None = None
    baseline: int = 0
    memory_limit: int | None = None


class Breach(NamedTuple):
    """Why a stage must be stopped."""

    kind: str
    cause: str


class Watchdog:
    """One stage's watch. A run that is only slowed by a busy machine gets more wall time."""

    def __init__(self, stage: Stage, runner: int) -> None:
        self.stage, self.began, self.peak = stage, time.monotonic(), 0
        self._pid = stage.fork or runner
        self._process: psutil.Process | None = None
        self._first_cpu_s: float | None = None
        self._last_cpu_s, self._last_progress = 0.0, self.began
        self._next_look, self._their_cpu_s, self._their_bytes = 0.0, 0.0, 0

    def look(self) -> Breach | None:
        """Measure, and tell whether a limit is passed."""
        stage, now = self.stage, time.monotonic()
        try:
            self._process = self._process or psutil.Process(self._pid)
            if stage.fork and now >= self._next_look:
                self._look_at_descendants(self._process)
            cpu_s = sum(self._process.cpu_times()[:4]) + self._their_cpu_s
            self.peak = max(self.peak, self._process.memory_info().rss + self._their_bytes)
        except psutil.Error:
            return None  # it has just ended
        if stage.memory_limit and self.peak - stage.baseline > stage.memory_limit:
            return Breach("memory", memory.excess(self.peak - stage.baseline, stage.memory_limit))
        if self._first_cpu_s is None:
            self._first_cpu_s = self._last_cpu_s = cpu_s
        if cpu_s > self._last_cpu_s + _HAS_WORKED_S:
            self._last_cpu_s, self._last_progress = cpu_s, now
        elapsed = now - self.began
        used_up = cpu_s - self._first_cpu_s > stage.seconds or elapsed > _MOST_SLOWDOWN * stage.seconds
        if elapsed > stage.seconds and (used_up or now - self._last_progress > _STALLED_S):
            cause = f"stopped by the watchdog: still {stage.name} after {stage.seconds:.3g} s (see timeout in a study)"
            return Breach("timeout", cause)
        return None

    def ask_for_traceback(self) -> None:
        """Have the process write where it is. On a busy machine, wait until it has had a turn on its core."""
        with suppress(psutil.Error):
            if process := self._process:
                process.send_signal(signal.SIGUSR1)
                cpu_s, deadline = sum(process.cpu_times()[:2]), time.monotonic() + _STALLED_S
                while time.monotonic() < deadline:
                    time.sleep(_TRACEBACK_S)
                    if (
                        process.status() == psutil.STATUS_SLEEPING
                        or sum(process.cpu_times()[:2]) > cpu_s + _HAS_WORKED_S
                    ):
                        break

    def kill(self) -> None:
        """End the process that was watched."""
        with suppress(psutil.Error):
            if self._process:
                self._process.kill()

    def _look_at_descendants(self, process: psutil.Process) -> None:
        began, cpu_s, held = time.thread_time(), 0.0, 0
        for descendant in process.children(recursive=True):
            with suppress(psutil.Error):
                cpu_s += sum(descendant.cpu_times()[:4])
                held += descendant.memory_full_info().uss  # a fork shares most of its pages
        self._their_cpu_s, self._their_bytes = cpu_s, held
        self._next_look = time.monotonic() + min(2.0, _LOOK_PAUSE * (time.thread_time() - began))
