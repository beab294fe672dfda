"""Progress on standard error: a bar in a terminal, and now and then a plain line elsewhere."""

import sys
import time

from rich import progress as bars
from rich.console import Console

from pipeline.console import say
from pipeline.plan.batches import Run, Totals
from pipeline.plan.estimate import duration

_FIRST_LINE_S, _LONGEST_PAUSE_S = 5.0, 300.0
_MOST_NOTES = 20


class Progress:
    """The share done and the time left are weighted by budget, not by the number of runs."""

    def __init__(self, total: Totals) -> None:
        self.finished = self.failed = 0
        self.activity = ""  # what is going on while no result comes
        self._failing: set[tuple[str, str]] = set()
        self._total, self._done_s = total, 0.0
        self._marks: list[tuple[float, float]] = []
        self._said: set[str] = set()
        self._pause_s, self._last_line = _FIRST_LINE_S, time.monotonic()
        columns = (bars.BarColumn(), bars.TextColumn("{task.description}", markup=False))
        self._bar = bars.Progress(*columns, console=Console(stderr=True), auto_refresh=False, transient=True)
        self._task = self._bar.add_task("starting", total=total.expected_s)
        self._in_terminal = sys.stderr.isatty()

    def __enter__(self) -> "Progress":
        if self._in_terminal:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._in_terminal:
            self._bar.stop()

    def advance(self, run: Run) -> None:
        """A run has finished."""
        self.finished += 1
        self._done_s += run.expected_s

    def give_up(self, run: Run) -> None:
        """A run has failed for good, or its algorithm is set aside."""
        self.failed += 1
        self._done_s += run.expected_s

    def first_failure(self, run: Run, account: str) -> None:
        """Tell of a failure, unless one of the same variant has been told."""
        if run.variant.key not in self._failing and len(self._failing) < _MOST_NOTES:
            self._failing.add(run.variant.key)
            say(f"Failed: {run.variant.label} {' '.join(account.split())}")

    def set_aside(self, label: str, failures: int, sizes: list[str]) -> None:
        """Tell that an algorithm gets no more runs."""
        listed = ", ".join(sizes[:6]) + (f" and {len(sizes) - 6} more sizes" if len(sizes) > 6 else "")
        say(f"{label} is set aside: it failed {failures} times, on {listed}, and never succeeded. The others go on.")

    def once(self, message: str) -> None:
        """Say something that may happen many times."""
        if message not in self._said and len(self._said) < _MOST_NOTES:
            self._said.add(message)
            say(message)

    def tick(self) -> None:
        """Show the state, if it is time to."""
        now = time.monotonic()
        if self._done_s and (not self._marks or now - self._marks[-1][0] > 5):
            self._marks = [*self._marks[-240:], (now, self._done_s)]  # the pace follows a cluster's growth
        if now - self._last_line < (0.5 if self._in_terminal else self._pause_s):
            return
        self._last_line, self._pause_s = now, min(_LONGEST_PAUSE_S, 1.5 * self._pause_s)
        if self._in_terminal:
            self._bar.update(self._task, completed=self._done_s, description=self._line(now), refresh=True)
        else:
            say(self._line(now))

    def _line(self, now: float) -> str:
        if not self._marks:
            return self.activity or "waiting for the first results"
        line = f"{100 * self._done_s / self._total.expected_s:3.0f}%  {self.finished:,}/{self._total.runs:,} runs"
        then, done_then = self._marks[0]
        if self._done_s > done_then and now - then > 2:
            left = (self._total.expected_s - self._done_s) * (now - then) / (self._done_s - done_then)
            line += f"  ETA {duration(max(0.0, left))}"
        line += f"  {self.failed:,} failed" if self.failed else ""
        return f"{line}  ({self.activity})" if self.activity else line
