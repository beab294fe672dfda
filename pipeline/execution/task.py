"""The Ray task: claim a core, and watch over a runner process that makes the runs.

An algorithm may crash or hang its process. Because that process is not Ray's worker, the task sees
which run it was and why, starts another runner if need be, and goes on with the batch. This module
imports no solver: all that it passes on is opaque.
"""

import fcntl
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import IO, Any

import psutil

from pipeline.execution.cores import claim
from pipeline.execution.threads import ONE_THREAD
from pipeline.execution.watchdog import Breach, Stage, Watchdog
from pipeline.launch.machine import REAL_HOME

WARMING_UP = "warming up"
OUTPUT_TAIL = 4000  # bytes
_STARTING = Stage("starting", "a runner process", 600.0)
_LOOK_EVERY_S = 0.05
_WORTH_TELLING_S = 1.0
_MOST_OUTPUT = 50_000_000
_START = "import sys; sys.path.append(sys.argv[1]); from pipeline.execution.runner import main; main()"

# Part of a task's payload: a key that tells whether the runner has it already, and its content.
PayloadItem = tuple[str, bytes | None]
Report = dict[str, Any]
Tell = Callable[[str], None]


def appending_file() -> IO[bytes]:
    """A temporary file that any process may empty while others write to it."""
    file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115
    fcntl.fcntl(file, fcntl.F_SETFL, os.O_APPEND)
    return file


class _Runner:
    """A child process that lives from one task to the next."""

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        environment = os.environ | ONE_THREAD
        environment["HOME"] = os.environ.get(REAL_HOME) or os.path.expanduser("~")
        self._output = appending_file()
        arguments = [str(Path(__file__).parents[2]), str(theirs.fileno()), str(os.getpid())]
        with theirs:
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-u", "-X", "faulthandler", "-c", _START, *arguments],
                pass_fds=[theirs.fileno()],
                stdin=subprocess.DEVNULL,
                stdout=self._output,
                stderr=self._output,
                env=environment,
                start_new_session=True,
            )
        self._connection = Connection(ours.detach())
        self._holding: dict[str, str] = {}
        self.cpu: int | None = None

    def run(
        self, cpu: int, payload: dict[str, PayloadItem], runs: list[bytes], reports: list[Report], tell: Tell
    ) -> bool:
        """Append a report for each run, up to one that costs the process. False if one did."""
        new = {name: item for name, item in payload.items() if self._holding.get(name) != item[0]}
        self._holding, self.cpu = {name: key for name, (key, _) in payload.items()}, cpu
        watchdog, wanted = Watchdog(_STARTING, self.process.pid), len(reports) + len(runs)
        stopped: Breach | None = None
        peak = 0
        try:
            self._connection.send((cpu, new, runs))
            while len(reports) < wanted:
                if breach := self._wait(watchdog, tell):
                    if breach.kind == "timeout":
                        watchdog.ask_for_traceback()
                    if not watchdog.stage.fork:
                        reports.append(self._loss(breach))
                        return False
                    watchdog.kill()  # the runner reports the death of its fork
                    stopped = None if watchdog.stage.name == WARMING_UP else breach
                    peak, watchdog = watchdog.peak, Watchdog(_STARTING._replace(name="tidying up"), self.process.pid)
                    continue
                message = self._connection.recv()
                peak = watchdog.peak if watchdog.stage.name == "running" else peak
                if isinstance(message, dict):
                    message["peak_mb"] = max(message.get("peak_mb", 0), peak / 1e6) or None
                    reports.append(message | stopped._asdict() if stopped else message)
                    stopped, peak = None, 0
                stage = _STARTING._replace(subject="a run") if isinstance(message, dict) else Stage(*message)
                watchdog = Watchdog(stage, self.process.pid)
        except (EOFError, OSError):
            with suppress(subprocess.TimeoutExpired):
                self.process.wait(2)
            code = self.process.returncode or 0
            how = f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"
            reports.append(self._loss(Breach("crash", f"its process {how} while {watchdog.stage.name}")))
            return False
        return True

    def _wait(self, watchdog: Watchdog, tell: Tell) -> Breach | None:
        """Wait for a message, unless the stage passes a limit first."""
        told = False
        while not self._connection.poll(_LOOK_EVERY_S):
            if self.process.poll() is not None:  # dead, while a child of its own holds the pipe open
                raise EOFError
            if breach := watchdog.look():
                return breach
            if not told and time.monotonic() - watchdog.began > _WORTH_TELLING_S:
                told = True
                tell(f"{watchdog.stage.name} {watchdog.stage.subject}")
            if os.fstat(self._output.fileno()).st_size > _MOST_OUTPUT:  # only the tail is ever kept
                self._output.truncate(0)
        return None

    def _loss(self, breach: Breach) -> Report:
        self._output.seek(max(0, os.fstat(self._output.fileno()).st_size - OUTPUT_TAIL))
        output = self._output.read().decode(errors="replace")
        return {**breach._asdict(), "traceback": output, "host": socket.gethostname()}

    def end(self) -> None:
        """Kill the process, its descendants and all in its group."""
        with suppress(psutil.Error):
            alive = self.process.poll() is None
            for descendant in psutil.Process(self.process.pid).children(recursive=True) if alive else ():
                with suppress(psutil.Error):
                    descendant.kill()
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.wait()
        self._connection.close()
        self._output.close()


_runner: _Runner | None = None


def run_batch(payload: dict[str, PayloadItem], runs: list[bytes], tell: Tell = lambda _: None) -> list[Report]:
    """One report for each run: its result, a ``cause`` of failure, or that it is ``deferred``.

    ``tell`` hears what is going on whenever that takes a while.
    """
    global _runner
    reports: list[Report] = []
    waiting = "waiting for a core, which another run on the machine holds"
    with claim(_runner.cpu if _runner else None, lambda: tell(waiting)) as cpu:
        while len(reports) < len(runs):
            runner, _runner = _runner or _Runner(), None
            try:
                if runner.run(cpu, payload, runs[len(reports) :], reports, tell):
                    _runner = runner
            finally:
                if _runner is None:
                    runner.end()
    return reports
