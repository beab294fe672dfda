"""What a shop remembers of the file that it came from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np

from nwfsp.support.notes import note


class Past(NamedTuple):
    """Work that a machine did for a job, and that has no row in the timetable. Times are in the user's unit.

    ``labels`` has the job's product and families. Work that is not ``finished`` was broken off, or was only a setup.
    """

    job: str
    machine: str
    line: str
    start: float
    end: float
    labels: dict[str, str]
    finished: bool


class Actual(NamedTuple):
    """When a step of a job really started or ended, in the unit of the reading. Its machine may be unknown."""

    job: str
    step: int
    machine: str
    start: float | None
    end: float | None


class Finished(NamedTuple):
    """The product and the family of a finished job, and when it started and ended, as far as the table tells."""

    labels: dict[str, str]
    start: float | None
    end: float | None


class Progress(NamedTuple):
    """What an export says of the present. ``steps_done`` counts the finished steps of the jobs that go on.

    If it ``marks_finished`` jobs, the others are not finished. If it ``marks_starts``, the others have not started.
    """

    finished: Mapping[str, Finished] = {}
    started: frozenset[str] = frozenset()
    partly_made: frozenset[str] = frozenset()
    steps_done: Mapping[str, int] = {}
    actuals: Sequence[Actual] = ()
    marks_finished: bool = False
    marks_starts: bool = False

    @property
    def running(self) -> list[str]:
        """The jobs with a step that has an actual start, and whose rest is not given as a quantity."""
        steps = (actual for actual in self.actuals if actual.start is not None and actual.end is None)
        return list(dict.fromkeys(actual.job for actual in steps if actual.job not in self.partly_made))


@dataclass
class Reading:
    """How a file was read. ``layout`` is such as "a row for each job".

    Re-planning needs two things that a shop's arrays lack: the ``calendar`` that its closed hours were made from, and
    the ``changeovers`` by name, also from products that no job has any more. It adds the ``past`` work that the next
    timetable must remember.
    """

    layout: str = ""
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    undated: Exception | None = None  # the question that must be answered before the due dates can be used
    times: str = ""  # how they were worked out
    own_setups: Any = None  # [n, m], those that a job needs whatever came before
    unit: str | None = None  # of those, of the changeovers and of the progress
    calendar: Any = None
    shifts_end: datetime | None = None  # no plan may go on after this, since the hours are unknown from then on
    horizon: datetime | None = None  # the closed hours of a general shop are listed until then
    changeovers: tuple[Any, ...] = ()
    places: dict[str, int] = field(default_factory=dict)  # where those arrays have each machine of a general shop
    past: tuple[Past, ...] = ()
    progress: Progress = field(default_factory=Progress)
    gives_waits: bool = False  # whether a table has a column for them
    max_early: Any = None  # [n], a table's own limits on earliness in that unit, with NaN for none
    fresh: frozenset[str] = frozenset()  # the jobs whose release date follows from such a limit
    details: dict[str, dict[str, str]] = field(default_factory=dict)  # what the timetable carries, by column and job
    sheets: tuple[Any, ...] = ()  # for each sheet, what it and its columns were used for
    cleanups: dict[tuple[str, str], Any] = field(default_factory=dict)  # [m], by ("job", name) and ("product", name)

    def cleanup_after(self, job: str, labels: Mapping[str, str]) -> Any:
        """Return the cleanup time on each machine after this job or its product, or None if the tables give none."""
        by_product = self.cleanups.get(("product", labels.get("product", "").casefold()))
        return self.cleanups.get(("job", job.casefold()), by_product)

    def setups_after(self, machine: int, job: str, labels: Mapping[str, str]) -> Any:
        """Return the setup of each job after one that may have left the table, or None if no table knows that one.

        If its cleanup is unknown, the longest counts.
        """
        if not self.changeovers and self.own_setups is None:
            return None
        needs: Any = 0
        for table in self.changeovers:
            if (row := table.row_of(labels.get(table.kind, job))) is None:
                return None
            needs = np.maximum(needs, table.times[machine, row, table.index])
        if (cleanup := self.cleanup_after(job, labels)) is None and self.cleanups:
            cleanup = np.max(list(self.cleanups.values()), axis=0)
            note(f"{job} has left the table, so the longest cleanup is planned after it")
        needs = needs + (0 if self.own_setups is None else self.own_setups[:, machine])
        return needs + (0 if cleanup is None else cleanup[machine])

    def for_jobs(self, jobs: Any) -> "Reading":
        """Return the reading of a shop that has only the jobs with these numbers."""
        tables = [
            replace(table, labels=[table.labels[job] for job in jobs], index=table.index[jobs])
            for table in self.changeovers
        ]
        own_setups = None if self.own_setups is None else self.own_setups[jobs]
        return replace(self, changeovers=tuple(tables), own_setups=own_setups)
