"""The process in which the board solves and draws, so that its page stays alive. It does one task and ends."""

import gc
import io
import pickle
import signal
import subprocess
import sys
import tempfile
import warnings
from contextlib import redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from nwfsp import InputError, OpenQuestions
from nwfsp.formats.plans.timetable import required_timetable
from nwfsp.formats.questions import Question
from nwfsp.pinning import Move
from nwfsp.replanning.conflicts import Conflicts
from nwfsp.running import progress
from nwfsp.running.interruption import Interruption
from nwfsp.writing import GANTTS
from pipeline.board.folder import Files
from pipeline.board.view import REFUSALS, View, message_of, options_of
from pipeline.planning.request import Request

_REPAIR = {"algorithm": "fast", "time_limit": 5.0, "iterations": None, "param": None, "max_moves": None}
_METER, _OUTCOME = "meter", "outcome"
_STOPPED = "It was stopped before it had a result."


class Solve(NamedTuple):
    """Plan by a plant file. The pins of the ``current`` timetable stay, and with a ``move`` it is only repaired."""

    plant: Path
    current: Path | None = None
    move: Move | None = None

    def run(self, scratch: Path) -> bytes:
        """Return the timetable."""
        options = options_of(self.plant, schedule=scratch / "plan.csv", **_REPAIR if self.move else {})
        current = required_timetable(self.current, None) if self.current else None
        progress.publish_in(scratch / _METER)
        with Interruption():
            Request(str(self.plant), options).answer(current, self.move)
        return (scratch / "plan.csv").read_bytes()


class HandOut(NamedTuple):
    """Write a plan as a file with this suffix."""

    files: Files
    suffix: str

    def run(self, scratch: Path) -> bytes:
        """Return that file."""
        view, path = View.of(self.files), scratch / f"plan{self.suffix}"
        if view.checked is None:
            raise InputError("there is no valid plan to hand out")
        if self.suffix in GANTTS:
            view.checked.draw_gantt(path, *view.chart_options)
        else:
            view.checked.write_timetable(path)
        return path.read_bytes()


class Outcome(NamedTuple):
    """A task's file, with what it printed and its notes. Or else an error, questions, or jobs that cannot go on."""

    data: bytes = b""
    report: str = ""
    notes: tuple[str, ...] = ()
    error: str = ""
    questions: tuple[Question, ...] = ()
    conflicts: dict[str, str] | None = None


class Worker:
    """It starts before there is a task, and has imported the library by the time that one comes."""

    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="nwfsp-board-")
        self._is_stopped = False
        command = [sys.executable, "-P", "-c", f"from {__name__} import work; work()", self._scratch.name]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True)

    def run(self, task: Solve | HandOut) -> Outcome:
        """Wait for the outcome of a task."""
        self._process.communicate(pickle.dumps(task))
        if (path := Path(self._scratch.name, _OUTCOME)).exists():
            return pickle.loads(path.read_bytes())
        if self._process.returncode == -signal.SIGINT:
            return Outcome(error=_STOPPED)
        return Outcome(
            error=f"The solver's process ended with the status {self._process.returncode}; see the terminal."
        )

    def progress(self) -> tuple[float, float | None] | None:
        """Return the CPU seconds of the search and its best value so far, or None until it has begun."""
        with suppress(psutil.Error):
            if found := progress.read_progress(Path(self._scratch.name, _METER)):
                return sum(psutil.Process(self._process.pid).cpu_times()[:2]) - found.began_s, found.best
        return None

    def stop(self) -> None:
        """End the search as Ctrl-C would, which keeps the best plan. A second Ctrl-C would discard that."""
        if not self._is_stopped:
            self._is_stopped = True
            self._process.send_signal(signal.SIGINT)

    def close(self) -> None:
        """End the process, and remove its files."""
        self._process.kill()
        self._process.wait()
        if self._process.stdin:
            self._process.stdin.close()
        self._scratch.cleanup()


def work() -> None:
    """Do the task that comes on standard input, if the board sends one before it ends."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.set_threshold(50_000)  # as the command does
    if sent := sys.stdin.buffer.read():
        scratch = Path(sys.argv[1])
        outcome = _outcome(pickle.loads(sent), scratch)
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        (scratch / _OUTCOME).write_bytes(pickle.dumps(outcome))


def _outcome(task: Any, scratch: Path) -> Outcome:
    printed, said = io.StringIO(), io.StringIO()
    with warnings.catch_warnings(record=True) as caught, redirect_stdout(printed), redirect_stderr(said):
        warnings.simplefilter("always", UserWarning)
        try:
            data = task.run(scratch)
        except KeyboardInterrupt:
            return Outcome(error=_STOPPED)
        except Conflicts as error:
            return Outcome(conflicts=error.causes)
        except OpenQuestions as error:
            return Outcome(questions=error.questions, error="A question needs an answer first; see the tab Data.")
        except REFUSALS as error:
            return Outcome(error=message_of(error))
    notes = [str(warning.message) for warning in caught if issubclass(warning.category, UserWarning)]
    notes += [line.removeprefix("note: ") for line in said.getvalue().splitlines()]
    return Outcome(data, printed.getvalue(), tuple(dict.fromkeys(notes)))
