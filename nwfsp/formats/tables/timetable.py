"""One of our own timetables, read back."""

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path

import numpy as np

from nwfsp.formats.cells.dates import moments
from nwfsp.formats.cells.grid import Grid, csv_grid, is_workbook
from nwfsp.formats.cells.text import decode, read_bytes
from nwfsp.formats.cells.times import Times
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.cells.workbook import workbook_grids
from nwfsp.support.errors import InputError

_TIMES = ("setup", "setup_start", "start", "end")


@dataclass(frozen=True)
class Timetable:
    """Its operations in order. ``times`` is ``[operations, 4]``: the setup, when that begins, the start and the end.

    ``labels`` has its columns of jobs, products, families and lines. With dates, ``start`` and ``unit`` are known.
    """

    jobs: list[str]
    machines: list[str]
    labels: dict[str, list[str]]
    times: np.ndarray
    start: datetime | None = None
    unit: str | None = None

    def only(self, rows: list[int]) -> "Timetable":
        """Some of its operations."""
        labels = {key: [own[row] for row in rows] for key, own in self.labels.items()}
        jobs, machines = ([own[row] for row in rows] for own in (self.jobs, self.machines))
        return Timetable(jobs, machines, labels, self.times[rows], self.start, self.unit)


def header_of_timetable(grid: Grid) -> int | None:
    """The row of its headings, if the sheet is one."""
    wanted = {"job", "machine", *_TIMES}
    return next((at for at, (_, cells) in enumerate(grid.rows[:20]) if wanted <= set(map(str.casefold, cells))), None)


def read_timetable(path: Path) -> Timetable | None:
    """None if the file is something else. A date that was changed by hand overrules the number beside it."""
    data = read_bytes(path)
    grids = workbook_grids(data, path, hidden=True) if is_workbook(data, path) else [csv_grid(decode(data, path), path)]
    for grid in grids:
        if (at := header_of_timetable(grid)) is not None and at + 1 < len(grid.rows):
            return _read(grid, at)
    return None


def _read(grid: Grid, at: int) -> Timetable:
    header = [cell.casefold() for cell in grid.rows[at][1]]
    rows = [(line, dict(zip(header, cells, strict=False))) for line, cells in grid.rows[at + 1 :]]
    if all(row.get("position", "").isdecimal() for _, row in rows):  # it may have been sorted by machine
        rows.sort(key=lambda pair: int(pair[1]["position"]))
    numbers = Times(grid, (row.get(key, "") for _, row in rows for key in _TIMES))

    def number(line: int, cell: str, key: str) -> float:
        return (-1 if cell.startswith("-") else 1) * numbers.read(type(cell)(cell.lstrip("-")), line, f"the {key}")

    def names(key: str) -> list[str]:
        cells = (row.get(key, "") for _, row in rows)
        return [cell[1:] if cell.startswith(("'=", "'+", "'-", "'@")) else str(cell) for cell in cells]

    times = np.array([[number(line, row.get(key, ""), key) for key in _TIMES] for line, row in rows])
    which = (
        names("job"),
        names("machine"),
        {key: names(key) for key in header if key.startswith(("job", "product", "family", "line"))},
    )
    if "start_at" not in header:
        return Timetable(*which, times)
    try:
        found = moments([row.get(f"{key}_at", "") for _, row in rows for key in _TIMES[1:]])
    except InputError as error:
        raise InputError(f"{grid.where}: {error}") from None
    dates = [datetime.combine(own.day, own.clock or time()) for own in found if own and own.day]
    if len(dates) < len(found):
        line = rows[next(index for index, own in enumerate(found) if not (own and own.day)) // 3][0]
        raise grid.fault(line, "setup_start_at, start_at and end_at must be dates with a time")
    seconds = np.reshape([(date - dates[0]).total_seconds() for date in dates], (-1, 3))
    offsets = {
        unit: Counter(np.rint(seconds - times[:, 1:] * size).flat).most_common(1)[0] for unit, size in SECONDS.items()
    }
    unit = max(offsets, key=lambda own: offsets[own][1])
    by_date = (seconds - offsets[unit][0]) / SECONDS[unit]
    # A spreadsheet that saves a CSV file drops the seconds.
    slack = 60 if all(date.second == 0 for date in dates) else 1
    times[:, 1:] = np.where(np.abs(by_date - times[:, 1:]) * SECONDS[unit] < slack, times[:, 1:], by_date)
    return Timetable(*which, times, dates[0] + timedelta(seconds=offsets[unit][0]), unit)
