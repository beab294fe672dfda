"""The changeovers of one kind of name, such as the products, from all sheets that go by it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cache

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Void
from nwfsp.formats.cells.machine_names import Machines
from nwfsp.formats.cells.names import spellings
from nwfsp.formats.cells.times import Times, looks_like_time
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.layouts import SHARE
from nwfsp.formats.options import FORBIDDEN
from nwfsp.formats.questions import by_option
from nwfsp.formats.tables.details import Labels
from nwfsp.formats.tables.durations import round_up
from nwfsp.formats.tables.setup_entries import Setup, is_matrix, setup_entries
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.formats.tables.wildcards import ALL, Wildcards, is_pattern
from nwfsp.model.limits import check_families
from nwfsp.support.errors import InputError, unknown
from nwfsp.support.notes import some


@dataclass(frozen=True)
class Changeovers:
    """``times[k, a, b]`` by the ``rows`` of names in lower case: the jobs' labels, the start, and all others.

    ``labels`` has each job's, which is a name of this ``kind``, and ``index`` its row. ``forbidden`` is laid out like
    the times, which are 0 there; it is None if every changeover is allowed. ``cleanings`` has what the sheets call a
    changeover, by its machine and its two names.
    """

    rows: dict[str, int]
    times: np.ndarray
    labels: list[str]
    index: np.ndarray
    kind: str
    unit: str | None
    forbidden: np.ndarray | None = None
    cleanings: Mapping[tuple[int, str, str], str] = field(default_factory=dict)

    @property
    def _with_infinity(self) -> np.ndarray:
        return self.times if self.forbidden is None else np.where(self.forbidden, np.inf, self.times)

    @property
    def between(self) -> np.ndarray:
        """Among the jobs' labels. A forbidden changeover is infinite."""
        return self._with_infinity[:, : self.times.shape[2]]

    @property
    def initial(self) -> np.ndarray:
        """``[m, n]``."""
        return self._with_infinity[:, self.times.shape[2], self.index]

    def forbids(self, machine: int, label: str) -> np.ndarray:
        """``[n]``: the jobs that may not follow this label of a timetable."""
        row = self.row_of(label)
        if self.forbidden is None or row is None:
            return np.zeros(len(self.index), bool)
        return self.forbidden[machine, row, self.index]

    def row_of(self, label: str) -> int | None:
        """Return the row of a label that a timetable has, if these setups know it."""
        return next((self.rows[name] for name in spellings(label) if name in self.rows), None)

    def cleaning(self, machine: int, before: str, job: int) -> str:
        """Return what the changeover to a job is called, or nothing."""
        source, target = before.casefold(), self.labels[job].casefold()
        pairs = [(source, target)] if source == target else [(a, b) for a in (source, "*") for b in (target, "*")]
        return next((self.cleanings[machine, *pair] for pair in pairs if (machine, *pair) in self.cleanings), "")


def is_start(name: str) -> bool:
    """Return whether the setups from this name are those of the first job."""
    return words.says(name, words.START, words.SETUP)


class ChangeoverReader:
    """Collects the entries in layers, one for each set of machines that the sheets name.

    A time for one machine overrules that of its work centre, and that overrules one for all machines.
    """

    def __init__(
        self, sheets: Sequence[Sheet], labels: Labels, kind: str, machines: Machines, unit: str | None
    ) -> None:
        self._sheets, self._machines, self._kind, self._unit = sheets, machines, kind, unit
        self._labels, self._noun = labels.by_kind[kind], kind.partition(" ")[0]
        self._is_inexact, self._bare, self._cleanings = False, dict[int, Sheet](), dict[tuple[int, str, str], str]()
        where, jobs = sheets[0].grid.where, labels.by_kind["job"]
        for job, label in zip(jobs, self._labels, strict=True):
            if not label or isinstance(label, Void):
                cause = f"these setups go by {self._noun}, and that of the job {job!r} {label or 'is missing'}"
                raise InputError(f"{where}: {cause}")
        self._columns = {name: at for at, name in enumerate(dict.fromkeys(map(str.casefold, self._labels)))}
        try:
            check_families(len(self._columns), len(jobs), len(machines.names))
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
        entries = [setup_entries(sheet, jobs) for sheet in sheets]
        self._strangers = self._names_of_no_job([entry for found in entries for entry in found], labels)
        others = enumerate(self._strangers, len(self._columns) + 1)
        self._rows = self._columns | {name: row for row, name in others if not is_start(name)}
        self._layers: dict[tuple[int, ...] | None, int] = {}
        self._layer_of = {
            name: self._layer(sheet, name, line)
            for sheet, found in zip(sheets, entries, strict=True)
            for name, line in {entry.machine: entry.line for entry in reversed(found)}.items()
        }
        shape = len(self._layers), len(self._columns) + 1 + len(self._strangers), len(self._columns)
        self._given, self._banned = np.full(shape, np.nan), np.zeros(shape, bool)
        self._wildcards = Wildcards(self._rows, self._columns)
        for sheet, found in zip(sheets, entries, strict=True):
            self._enter(sheet, found)
        self._ask_about_units(unit)

    def _layer(self, sheet: Sheet, name: str, line: int) -> int | None:
        found = self._machines.find_all(name) if name else None
        if found is None and name and name.casefold() not in ALL | words.ALL:
            raise sheet.grid.fault(line, str(unknown("machine", name, self._machines.names)))
        if found == []:
            sheet.findings.ignore(f"the setups of {name}")
            return None
        return self._layers.setdefault(None if found is None else tuple(found), len(self._layers))

    def _names_of_no_job(self, entries: list[Setup], labels: Labels) -> dict[str, str]:
        """Return the products that are not ordered now: those that other sheets know, and any that stand on both sides.

        But one that is nearly the name of a label with no setups is a slip of the pen.
        """
        sources = {name.casefold() for name in {entry.source for entry in entries}}
        targets = {name.casefold(): name for name in dict.fromkeys(entry.target for entry in entries)}
        has_patterns, named = any(map(is_pattern, [*sources, *targets])), self._columns.keys()
        if not (sources & named or sources & labels.known or has_patterns):
            return {}
        others = sorted(name for name in {*sources, *targets} - named if name and not is_pattern(name))
        lacking = (
            list(named)[:500] if has_patterns else [name for name in named if name not in {*sources, *targets}][:100]
        )
        found = {
            name: targets.get(name, name)
            for name in others
            if name in labels.known
            or (
                (has_patterns or (name in sources and name in targets))
                and not get_close_matches(name, lacking, cutoff=0.75)
            )
        }
        if unused := [name for name in found.values() if not is_start(name)]:
            self._sheets[0].findings.ignore(f"the setups of {some(unused)}")
        return found

    def _enter(self, sheet: Sheet, entries: list[Setup]) -> None:
        grid, given, count, means_start = sheet.grid, self._given, len(self._columns), cache(is_start)
        grid = replace(grid, decimal=sheet.layout.decimal)
        times = Times(grid, (entry.cell for entry in entries if entry.cell != FORBIDDEN), rounds=True)
        allowed, may_repeat = np.zeros(given.shape, bool), not is_matrix(sheet)
        known: dict[object, float] = {}  # a large matrix has few different cells
        for entry in entries:
            line, source, target, machine, cell = entry[:5]
            row, column, layer = (
                self._rows.get(source.casefold()),
                self._columns.get(target.casefold()),
                self._layer_of[machine],
            )
            row = count if row is None and means_start(source) else row
            if layer is None or (column is None and target.casefold() in self._strangers):
                continue
            if row and row > count and not looks_like_time(cell) and cell != FORBIDDEN:
                continue
            if entry.kind:
                self._name_cleaning(layer, entry)
            if (time := known.get(key := (cell, type(cell), entry.unit))) is None:
                time = known[key] = np.inf if cell == FORBIDDEN else self._time(sheet, times, entry)
            if row is None or column is None:
                self._check_patterns(sheet, entry, row, column)
                self._wildcards.add(layer, (source, row), (target, column), time)
            elif time == np.inf:  # this holds whatever time another row gives
                self._banned[layer, row, column] = True
            elif (earlier := given.item(layer, row, column)) == earlier and not (may_repeat and earlier == time):
                raise grid.fault(line, f"the setup from {source!r} to {target!r} is given twice")
            else:
                given[layer, row, column], allowed[layer, row, column] = time, True
        self._is_inexact |= times.inexact
        self._banned |= self._wildcards.bans(given.shape) & ~allowed  # only a more specific row lifts such a ban

    def _check_patterns(self, sheet: Sheet, entry: Setup, row: int | None, column: int | None) -> None:
        for name in (name for name, place in ((entry.source, row), (entry.target, column)) if place is None):
            if not name:
                raise sheet.grid.fault(entry.line, f"the row lacks a {self._noun}; write * if it holds for every one")
            if not is_pattern(name):
                raise sheet.grid.fault(entry.line, str(unknown(self._noun, name, dict.fromkeys(self._labels))))

    def _time(self, sheet: Sheet, times: Times, entry: Setup) -> float:
        cell, is_plain = entry.cell, entry.cell.isdecimal() and len(entry.cell) < 16
        what = "" if is_plain else f"the setup from {entry.source!r} to {entry.target!r}"
        if not cell:
            raise sheet.grid.fault(entry.line, f"{what} is empty; give it, or delete the row")
        if sheet.layout.unit == SHARE:
            return times.read(type(cell)(cell.rstrip(" %")), entry.line, what) / (100 if cell.endswith("%") else 1)
        if cell[0].isalpha() and not isinstance(cell, Void) and len(cell) < 30 and not cell[-1].isdecimal():
            answer = sheet.answer("a time such as this", ("values", cell), "30 min")
            sheet.ask(f"how long does the changeover {cell!r} take?", answer, sheet.answer("none", ("values", cell), 0))
            return 0
        time, unit = times.measure(cell, entry.line, what, None if ":" in cell else entry.unit)
        self._unit = self._unit or unit
        if time and not unit:
            self._bare[id(sheet)] = sheet
        return time * SECONDS[unit] / SECONDS[self._unit] if unit and self._unit and unit != self._unit else time

    def _name_cleaning(self, layer: int, entry: Setup) -> None:
        machines = list(self._layers)[layer]
        source, target = ("*" if name.casefold() in ALL else name.casefold() for name in entry[1:3])
        for machine in range(len(self._machines.names)) if machines is None else machines:
            if machines or (machine, source, target) not in self._cleanings:
                self._cleanings[machine, source, target] = entry.kind

    def _ask_about_units(self, of_jobs: str | None) -> None:
        if of_jobs is None and self._unit not in (None, "min"):
            text = f"the setups are in {self._unit}, but the jobs' times have no unit. What is theirs?"
            self._sheets[0].ask(text, by_option("a unit such as this", "unit", self._unit))

    @property
    def without_unit(self) -> list[Sheet]:
        """The sheets that have times without a unit."""
        return list(self._bare.values())

    def changeovers(self) -> Changeovers:
        """Return them, with NaN for each time that is neither listed nor forbidden."""
        given, shape = self._wildcards.filled(self._given), (len(self._machines.names), *self._given.shape[1:])
        times, banned = np.full(shape, np.nan), np.zeros(shape, bool)
        for machines, layer in sorted(self._layers.items(), key=lambda pair: -len(pair[0] or range(10**6))):
            where = slice(None) if machines is None else list(machines)
            times[where] = np.where(np.isnan(given[layer]), times[where], given[layer])
            banned[where] |= self._banned[layer]
        times[banned] = 0
        if self._is_inexact:
            times = round_up(times, self._unit, self._sheets[0].findings)
        index = np.array([self._columns[label.casefold()] for label in self._labels])
        bans = banned if banned.any() else None
        return Changeovers(self._rows, times, self._labels, index, self._kind, self._unit, bans, self._cleanings)
