"""One of our own timetables, read back."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid, csv_grid, is_workbook
from nwfsp.formats.cells.names import unescaped
from nwfsp.formats.cells.text import decode, read_bytes
from nwfsp.formats.cells.times import Times
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.cells.workbook import workbook_grids
from nwfsp.formats.plans.timetable_dates import read_clock
from nwfsp.model.reading import Past
from nwfsp.support.errors import InputError

SETUP, SETUP_START, START, END = range(4)
_TIMES = ("setup", "setup_start", "start", "end")
_JOB_DATES = ("release", "due", "deadline")
SUMMARY, WORK_LIST = "Summary of the plan", "Work list"  # the first words of the other sheets in its workbook


@dataclass(frozen=True)
class Timetable:
    """Its operations in order. ``times`` is ``[operations, 4]``: the setup, when that begins, the start and the end.

    ``labels`` has its columns of jobs, products, families and lines. With dates, ``start`` and ``unit`` are known.
    ``numbers`` are the times before any date overruled them, and ``precision_s`` says how exactly dates are written.
    ``job_dates`` are its release and due dates, and ``due`` has the latter by job. ``exceptions`` and ``past`` are
    what a re-plan left for the next one.
    """

    jobs: list[str]
    machines: list[str]
    labels: dict[str, list[str]]
    times: np.ndarray
    start: datetime | None = None
    unit: str | None = None
    numbers: np.ndarray = None  # type: ignore[assignment]  # the times, unless they are given
    exceptions: list[frozenset[str]] = None  # type: ignore[assignment]  # none, unless they are given
    past: tuple[Past, ...] = ()
    job_dates: frozenset[float] = frozenset()
    precision_s: int = 1
    due: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if self.numbers is None:
            object.__setattr__(self, "numbers", self.times)
        if self.exceptions is None:
            object.__setattr__(self, "exceptions", [frozenset()] * len(self.jobs))

    @property
    def edited(self) -> np.ndarray:
        """For each of the ``times``, whether its date was changed by hand."""
        return self.times != self.numbers

    @property
    def pinned(self) -> list[bool]:
        """For each row, whether it is pinned."""
        return [cell.casefold() in words.YES for cell in self.labels.get("pinned", [""] * len(self.jobs))]

    @property
    def seconds(self) -> int:
        """The length of its unit; 1 if that is unknown."""
        return SECONDS.get(self.unit or "", 1)

    def only(self, rows: list[int]) -> "Timetable":
        """Some of its operations."""
        return replace(
            self,
            jobs=[self.jobs[row] for row in rows],
            machines=[self.machines[row] for row in rows],
            labels={key: [own[row] for row in rows] for key, own in self.labels.items()},
            times=self.times[rows],
            numbers=self.numbers[rows],
            exceptions=[self.exceptions[row] for row in rows],
        )


def header_of_timetable(grid: Grid) -> int | None:
    """The row of its headings, if the sheet is one."""
    wanted = {"job", "machine", *_TIMES}
    return next((at for at, (_, cells) in enumerate(grid.rows[:20]) if wanted <= set(map(str.casefold, cells))), None)


def without_handout(sheets: list[Grid]) -> list[Grid]:
    """Return the sheets without the summary and the work lists that were written beside a timetable."""
    titles = f"{SUMMARY}: ", f"{WORK_LIST}: "
    return [own for own in sheets if not (own.rows and own.rows[0][1][0].startswith(titles))] or sheets


def unescaped_if_timetable(grid: Grid) -> Grid:
    """Return a CSV timetable without the apostrophes that keep its names from being formulas."""
    if header_of_timetable(grid) is None:
        return grid
    return replace(grid, rows=[(line_number, list(map(unescaped, cells))) for line_number, cells in grid.rows])


def read_timetable(path: Path, near: datetime | None = None) -> Timetable | None:
    """None if the file is something else. A date that was changed by hand overrules the number beside it.

    If the numbers leave open which part of a date is the day, the reading that is ``near`` this moment is taken.
    """
    data = read_bytes(path)
    if is_workbook(data, path):
        grids = workbook_grids(data, path, hidden=True, errors_as_text=True)
    else:
        grids = [unescaped_if_timetable(csv_grid(decode(data, path), path))]
    for grid in grids:
        if (at := header_of_timetable(grid)) is not None and at + 1 < len(grid.rows):
            return _read(grid, at, near)
    return None


def _read(grid: Grid, at: int, near: datetime | None) -> Timetable:
    header = [cell.casefold() for cell in grid.rows[at][1]]
    rows = [(line_number, dict(zip(header, cells, strict=False))) for line_number, cells in grid.rows[at + 1 :]]
    if all(row.get("position", "").isdecimal() for _, row in rows):  # it may have been sorted by machine
        rows.sort(key=lambda pair: int(pair[1]["position"]))
    reader = Times(grid, (row.get(key, "").lstrip("-") for _, row in rows for key in (*_TIMES, *_JOB_DATES)))

    def number(line_number: int, row: dict[str, str], key: str) -> float:
        cell = row.get(key, "")
        if key == "setup" or not cell.startswith("-"):
            return reader.read(cell, line_number, f"the {key}")
        return -reader.read(type(cell)(cell[1:]), line_number, f"the {key}")

    def column(key: str) -> list[str]:
        return [str(row.get(key, "")) for _, row in rows]

    for line_number, row in rows:
        if not (row.get("job") and row.get("machine")):
            raise grid.fault(line_number, "the row needs a job and a machine")
        if (cell := row.get("pinned", "")) and cell.casefold() not in words.YES | words.NO:
            raise grid.fault(line_number, f"the cell under pinned must be yes, no or empty, not {cell[:40]!r}")
    numbers = np.array([[number(line_number, row, key) for key in _TIMES] for line_number, row in rows])
    job_dates: dict[tuple[str, float], None] = {}
    due: dict[str, float] = {}
    for line_number, row, key in (
        (line_number, row, key) for line_number, row in rows for key in _JOB_DATES if row.get(key)
    ):
        try:
            job_dates[row.get(f"{key}_at", ""), (time := number(line_number, row, key))] = None
        except InputError:
            time = math.nan  # these columns only repeat the table of jobs, so a planner may have typed over them
        if key == "due":
            due[str(row["job"])] = time
    plan = Timetable(
        column("job"),
        column("machine"),
        {key: column(key) for key in header if key.startswith(("job", "product", "family", "line", "step", "pinned"))},
        numbers,
        exceptions=[frozenset(cell.casefold().replace(",", " ").split()) for cell in column("exceptions")],
        past=tuple(work for line_number, row in rows for work in _past(grid, line_number, row.get("ran_before", ""))),
        job_dates=frozenset(time for _, time in job_dates),
        due=due,
    )
    if "start_at" not in header:
        return plan
    cells = [(line_number, row.get(f"{key}_at", "")) for line_number, row in rows for key in _TIMES[1:]]
    clock = read_clock(grid, cells, numbers[:, 1:].ravel(), list(job_dates), near)
    times = np.column_stack([numbers[:, SETUP], clock.times.reshape(-1, 3)])
    return replace(plan, times=times, start=clock.start, unit=clock.unit, precision_s=clock.precision_s)


def past_as_text(past: list[Past], several_lines: bool) -> str:
    """Return the cell of the column ``ran_before``, which is a JSON list."""
    entries = [
        {"job": own.job, "machine": own.machine, **({"line": own.line} if several_lines else {})}
        | {"start": own.start, "end": own.end, **own.labels, **({} if own.finished else {"finished": False})}
        for own in past
    ]
    return json.dumps(entries, ensure_ascii=False) if entries else ""


def _past(grid: Grid, line_number: int, cell: str) -> list[Past]:
    try:
        found = []
        for entry in json.loads(cell or "[]"):
            where = str(entry.pop("job")), str(entry.pop("machine")), str(entry.pop("line", ""))
            start, end, finished = float(entry.pop("start")), float(entry.pop("end")), entry.pop("finished", True)
            if not abs(start) + abs(end) < 1e16:
                raise ValueError
            found.append(Past(*where, start, end, {key: str(own) for key, own in entry.items()}, bool(finished)))
    except (ValueError, KeyError, TypeError, AttributeError):
        cause = "the cell under ran_before is damaged; copy it again from the timetable as nwfsp wrote it"
        raise grid.fault(line_number, cause) from None
    return found


def required_timetable(path: str | os.PathLike[str], near: datetime | None) -> Timetable:
    """As `read_timetable`, for a file that must be one."""
    if (plan := read_timetable(Path(os.path.expanduser(path)), near)) is None:
        raise InputError(
            f"{os.fspath(path)} is not a timetable, which has rows under the headings job, machine, setup, "
            "setup_start, start and end. To evaluate a list of jobs, give it to solve as --order"
        )
    return plan
