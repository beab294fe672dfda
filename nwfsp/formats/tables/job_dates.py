"""The dates, the weights and the hard limits of the jobs."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.times import looks_numeric
from nwfsp.formats.cells.units import is_exact
from nwfsp.formats.options import Options
from nwfsp.formats.questions import OpenQuestions, Question, by_option
from nwfsp.formats.tables.dates import Clock, read_dates
from nwfsp.formats.tables.orders import Orders
from nwfsp.formats.tables.table import Table
from nwfsp.model.limits import MAX_MAKESPAN
from nwfsp.support.errors import InputError


class JobDates(NamedTuple):
    """``values`` has any of release, due, weights, deadline and max_early, with NaN for none.

    The due dates may be left out because of an ``open_question``, if the objective does not need them.
    """

    values: dict[str, np.ndarray]
    open_question: OpenQuestions | None


def read_job_dates(orders: Orders, clock: Clock, options: Options) -> JobDates:
    """An order's own value overrules that of its product."""
    found: dict[str, np.ndarray] = {}
    findings, unusable = orders.table.sheet.findings, None
    for table in (part.by_job for part in orders.parts):
        for name, read in _READERS.items():
            try:
                values = read(table, clock)
                if values is not None and name == "due" and not (options.start or options.objective == "tardiness"):
                    _require_exact(table, values, clock)
            except OpenQuestions as error:
                if name == "due" and options.objective != "tardiness" and not options.max_early:
                    unusable = error
                    findings.ignore("the due dates")
                else:
                    findings.questions += [asked for asked in error.questions if asked not in findings.questions]
                continue
            if values is not None and not np.isnan(values).all():
                if np.nanmax(np.abs(values)) > max(MAX_MAKESPAN / 10**7, 20 * clock.work):
                    raise InputError(f"{table.grid.where}: {np.nanmax(np.abs(values)):g} is too large for the {name}")
                found[name] = np.where(np.isnan(found.get(name, values)), values, found.get(name, values))
    if "release" in found:
        found["release"] = np.fmax(0, found["release"])
    if "weights" in found:
        found["weights"] = np.nan_to_num(found["weights"], nan=1)
    return JobDates(found, unusable)


def _require_exact(table: Table, due: np.ndarray, clock: Clock) -> None:
    """A smaller unit would give the makespan runs of this file new ids, so that takes a reason."""
    if not is_exact(due):
        text = f"some due dates have no exact value in {clock.unit}. In which unit shall the times be counted?"
        raise OpenQuestions([Question(table.grid.where, text, (by_option("in a smaller one", "unit", "s"),))])


def _plain(role: str, table: Table, clock: Clock) -> np.ndarray | None:
    return read_dates(table, role, columns, clock) if (columns := table.having(role)) else None


def _release(table: Table, clock: Clock) -> np.ndarray | None:
    """A job starts when it is released and its last material has arrived."""
    parts = [
        _plain("release", table, clock),
        *(read_dates(table, "release", [at], clock) for at in table.having("material")),
    ]
    given = [values for values in parts if values is not None]
    return np.fmax.reduce(given) if given else None


def _weights(table: Table, clock: Clock) -> np.ndarray | None:
    """Ranks get the weights 1, 2, 3 and so on, from the least urgent."""
    if (at := table.first("weight", "rank")) is None:
        return None
    if table.roles[at].values and not _knows_all_words(table, at):
        return None
    values = read_dates(table, "weight", [at], clock)
    if table.roles[at].is_one_of("weight"):
        return values
    ranks = np.unique(values[~np.isnan(values)])
    return np.where(np.isnan(values), np.nan, len(ranks) - ranks.searchsorted(values))


def _knows_all_words(table: Table, at: int) -> bool:
    pairs = zip(table.written(at), table.column(at), strict=True)
    unknown = [cell for cell, value in dict(pairs).items() if value not in words.SKIP and not looks_numeric(value)]
    for cell in unknown[:8]:
        weights = (("as a usual job", 1), ("three times as urgent", 3), ("half as urgent", 0.5))
        answers = (table.with_detail(meaning, at, "values", cell, value=weight) for meaning, weight in weights)
        table.sheet.ask(f"how urgent is {cell!r} in the {table.called(at)}?", *answers)
    return not unknown


def _deadlines(table: Table, clock: Clock) -> np.ndarray | None:
    """A column of deadlines may also just say yes or no. The due date of a job with a yes is then its deadline."""
    columns = table.having("deadline")
    cells = [cell.casefold() for at in columns for cell in table.column(at)]
    if len(columns) != 1 or table.units[columns[0]] or not set(cells) <= words.YES | words.NO:
        return _plain("deadline", table, clock)
    is_marked = np.array([cell in words.YES for cell in cells])
    due = _plain("due", table, clock) if is_marked.any() else None
    due = np.full(len(cells), np.nan) if due is None else due
    for row in np.flatnonzero(is_marked & np.isnan(due)).tolist():
        raise table.fault(
            row, columns[0], f"{table.called(columns[0])} makes the due date a deadline, and there is none"
        )
    return np.where(is_marked, due, np.nan)


_READERS: dict[str, Callable[[Table, Clock], np.ndarray | None]] = {
    "release": _release,
    "due": partial(_plain, "due"),
    "weights": _weights,
    "deadline": _deadlines,
    "max_early": partial(_plain, "max_early"),
}
