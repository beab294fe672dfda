"""From an earlier plan and the present moment to a shop in which what has started stays as it is."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

import numpy as np

from nwfsp.formats.cells.dates import parse_start
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.guesses.route import find_machine
from nwfsp.formats.reading import doubt, some
from nwfsp.formats.tables.line_orders import line_places, read_line_orders
from nwfsp.formats.tables.lines import line_key
from nwfsp.formats.tables.timetable import Timetable, read_timetable
from nwfsp.model.arrays import places_of
from nwfsp.model.instance import Instance, UnderWay
from nwfsp.model.limits import MAX_DECIMALS
from nwfsp.model.schedule import timed_lines
from nwfsp.support.errors import InputError

_SETUP, _SETUP_START, _START, _END = range(4)


@dataclass(frozen=True)
class Replanning:
    """The ``shop`` to solve, the ticks at which its jobs were to start and on which ``lines``, and those that left."""

    shop: Instance
    starts: dict[int, int]
    lines: dict[int, int]
    finished: list[str]
    dropped: list[str]

    @property
    def order(self) -> list[list[int]] | None:
        """The earlier one of each line, if no job is new and each may stay on its line."""
        if len(self.lines) < self.shop.num_jobs or not all(self.shop.eligible[pair] for pair in self.lines.items()):
            return None
        planned = ([job for job, own in self.lines.items() if own == line] for line in range(self.shop.lines))
        return [
            list(dict.fromkeys([*own.jobs.tolist(), *jobs]))
            for own, jobs in zip(self.shop.under_way, planned, strict=True)
        ]


def replanning(shop: Instance, path: Path, now: str | datetime | float) -> Replanning:
    """``path`` is a timetable, or an order that began at time 0. ``now`` is a moment, or a time in the shop's unit."""
    old = read_timetable(path) or _timetable_of(shop, read_line_orders(path, shop, whole=False))
    times, moment = _in_shops_time(shop, old), _moment(shop, now)
    if shop.reading and shop.reading.calendar:
        shop = shop.reading.calendar.applied(shop, not_before=max(moment, times.max()))
    shop, ticks = _in_ticks(shop, np.append(times, moment))
    old, at = replace(old, times=ticks[:-1].reshape(-1, 4)), int(ticks[-1])
    numbers = {name.casefold(): job for job, name in enumerate(shop.job_names)}
    if not numbers.keys() & map(str.casefold, old.jobs) and old.times[:, _END].max() > at:
        doubt(f"the earlier plan has none of the jobs of {shop.name}; is it the right file?")
    pasts = [_Past(shop, old.only(rows), at) for rows in _rows_by_line(shop, old)]
    shop = _with_started(shop, [past.under_way() for past in pasts])
    if sum(len(own.jobs) for own in shop.under_way) == shop.num_jobs:
        raise InputError(f"every job of {shop.name} has started by {now}, so there is nothing to plan")
    gone = [(past, name) for past in pasts for name in past.rows_of if name.casefold() not in numbers]
    finished = [(past, name) for past, name in gone if name in past.kept]
    if running := [name for past, name in finished if past.times[past.rows_of[name], _END].max() > at]:
        doubt(f"{some(running)} left the table before the planned end; the machines count as busy until then")
    here = [(line, name) for line, past in enumerate(pasts) for name in past.rows_of if name.casefold() in numbers]
    lines = {numbers[name.casefold()]: line for line, name in here}
    if len(lines) < len(here):
        twice = next(name for line, name in here if lines[numbers[name.casefold()]] != line)
        raise InputError(f"the earlier plan has the job {twice!r} on two lines")
    starts = {numbers[name.casefold()]: pasts[line].start_of(name) for line, name in here}
    dropped = [name for past, name in gone if name not in past.kept]
    return Replanning(shop, starts, lines, [name for _, name in finished], dropped)


def _rows_by_line(shop: Instance, old: Timetable) -> list[list[int]]:
    names, places = old.labels.get("line"), line_places(shop)
    if names is None or (shop.lines == 1 and len(set(names)) == 1):
        if shop.lines > 1:
            raise InputError(f"{shop.name} has {shop.lines} lines, and the earlier plan has no column line; add one")
        return [list(range(len(old.jobs)))]
    if stray := [name for name in names if line_key(name) not in places]:
        raise InputError(
            f"the earlier plan has the line {stray[0]!r}, and {shop.name} has only {some(shop.line_names)}; "
            "give --lines, or name it in the table"
        )
    return [[row for row, name in enumerate(names) if places[line_key(name)] == line] for line in range(shop.lines)]


def _with_started(shop: Instance, under_way: list[UnderWay]) -> Instance:
    """A job that has started stays on its line, whatever the table now says."""
    eligible = shop.eligible.copy()
    for line, own in enumerate(under_way):
        for job in own.jobs[~eligible[own.jobs, line]]:
            doubt(f"{shop.job_names[job]} has started on line {shop.line_names[line]}, which may no longer make it")
            eligible[job, line] = True
    shop = shop.changed(eligible=eligible, line_names=shop.line_names)
    shop.under_way = tuple(under_way)
    return shop


def _timetable_of(shop: Instance, lines: list[list[int]]) -> Timetable:
    plan = timed_lines(shop, [np.array(own, np.int64) for own in lines])
    rows, machines = np.nonzero(shop.visits[plan.sequence])
    times = np.array([plan.setup, plan.setup_start, plan.start, plan.end])[:, rows, machines].T / 10**shop.decimals
    jobs, on = [shop.job_names[job] for job in plan.sequence[rows]], [shop.line_names[line] for line in plan.line[rows]]
    return Timetable(jobs, [shop.machine_names[machine] for machine in machines], {"line": on}, times)


def _in_shops_time(shop: Instance, old: Timetable) -> np.ndarray:
    if not (old.start and old.unit and shop.start and shop.unit):
        return old.times
    shift = (old.start - shop.start).total_seconds()
    return (old.times * SECONDS[old.unit] + [0, shift, shift, shift]) / SECONDS[shop.unit]


def _moment(shop: Instance, now: str | datetime | float) -> float:
    if str(now).replace(".", "", 1).isdecimal():
        return float(str(now))
    try:
        moment = parse_start(now)
    except InputError as error:
        raise InputError(str(error).replace("the start", "--now")) from None
    if not (shop.start and shop.unit):
        raise InputError("--now as a date needs --start and --unit; or give it as a time in the shop's unit")
    return (moment - shop.start).total_seconds() / SECONDS[shop.unit]


def _in_ticks(shop: Instance, times: np.ndarray) -> tuple[Instance, np.ndarray]:
    """A shop whose ticks are fine enough for the times. One that no decimals can write is rounded up."""
    near, scale = np.round(times, MAX_DECIMALS), 10**shop.decimals
    times = np.where(np.isclose(times, near, rtol=1e-13, atol=1e-9), near, np.ceil(times * scale) / scale)
    decimals = max(shop.decimals, places_of("the earlier plan", np.abs(times)))
    return shop.changed(10 ** (decimals - shop.decimals), decimals=decimals), np.rint(times * 10**decimals).astype(int)


class _Past:
    """A line's earlier plan at the moment ``now``, in the shop's ticks."""

    def __init__(self, shop: Instance, old: Timetable, now: int) -> None:
        self.shop, self.old, self.times, self.now = shop, old, old.times, now
        self.numbers = {name.casefold(): job for job, name in enumerate(shop.job_names)}
        self.rows_of: dict[str, list[int]] = {}
        for row, name in enumerate(old.jobs):
            self.rows_of.setdefault(name, []).append(row)
        places = {name: find_machine(name, shop.machine_names) for name in dict.fromkeys(old.machines)}
        if lacking := [name for name, at in places.items() if at is None]:
            raise InputError(f"the earlier plan has the machine {lacking[0]!r}, which {shop.name} has not")
        self.machine = np.array([places[name] for name in old.machines])
        # A job that has not started stays too, if one that has comes after it on some machine.
        self.kept: list[str] = []
        taken: set[int] = set()
        for name, rows in reversed(self.rows_of.items()):
            if self.start_of(name) < now or (name.casefold() in self.numbers and taken & set(self.machine[rows])):
                self.kept.insert(0, name)
                taken |= set(self.machine[rows])
            elif taken & set(self.machine[rows]):
                doubt(f"{name} was dropped, but a job after it has started; check that job's setups by hand")

    def start_of(self, name: str) -> int:
        return int(self.times[self.rows_of[name], _START].min())

    def under_way(self) -> UnderWay:
        shop, m, kept = self.shop, self.shop.num_machines, set(self.kept)
        names = [name for name in self.kept if name.casefold() in self.numbers]
        rows = np.zeros((4, len(names), m), np.int64)
        for position, name in enumerate(names):
            rows[:, position] = self._rows(name)
        jobs = np.array([self.numbers[name.casefold()] for name in names], np.int64)
        ready, initial = np.full(m, max(0, self.now)), shop.initial_setup.copy()
        fixed = UnderWay(jobs, np.full(m, -1), rows, ready, initial, np.zeros((m, 2), np.int64))
        for machine in range(m):
            own = np.flatnonzero(self.machine == machine).tolist()
            done, waiting = (
                [row for row in own if (self.old.jobs[row] in kept) == is_kept] for is_kept in (True, False)
            )
            ready[machine] = self.times[done, _END].max(initial=ready[machine])
            self._set_up(fixed, machine, done[-1] if done else None, waiting[0] if waiting else None)
        return fixed

    def _rows(self, name: str) -> np.ndarray:
        """On a machine that it skips, a job is where it was last."""
        own, rows = self.rows_of[name], np.zeros((4, self.shop.num_machines), np.int64)
        if set(self.machine[own]) != set(np.flatnonzero(self.shop.visits[self.numbers[name.casefold()]])):
            raise InputError(f"the job {name!r} has started on other machines than the table now gives it")
        clock, by_machine = self.start_of(name), dict(zip(self.machine[own], self.times[own], strict=True))
        for machine, closed in enumerate(self.shop.closed):
            rows[:, machine] = *_, begin, clock = by_machine.get(machine, (0, clock, clock, clock))
            if _touches(closed, max(begin, self.now), clock):
                doubt(f"{name} has started, and runs into closed hours of {self.shop.machine_names[machine]}")
        return rows

    def _set_up(self, fixed: UnderWay, machine: int, last: int | None, following: int | None) -> None:
        """What the machine needs for each job, given the rows of its last operation that stays and of the next."""
        job = None if following is None else self.numbers.get(self.old.jobs[following].casefold())
        planned, begin = (0, self.now) if following is None else self.times[following, :_START]
        needs = fixed.initial[machine] if last is None else self._after(machine, last)
        if needs is None or (last is None and job is not None and planned > needs[job]):
            needs = np.maximum(self.shop.longest_setups[machine], planned)
            if needs.any():
                which = self.shop.machine_names[machine]
                doubt(f"what {which} made last is in no table any more, so its longest setup is planned")
            if job is not None:
                needs[job] = planned
        fixed.initial[machine] = needs
        if following is None or not planned or begin >= self.now:
            return
        # Its setup has begun, so any other job may need that from the one that is awaited.
        other = self._after(machine, following)
        enough = job is not None and planned >= needs[job] and self.shop.visits[job, machine]
        fixed.initial[machine] = np.maximum(needs, self.shop.longest_setups[machine] if other is None else other)
        if enough and not _touches(self.shop.closed[machine], self.now, begin + planned):
            fixed.initial[machine, job] = max(0, begin + planned - self.now)
            fixed.awaited[machine], fixed.begun[machine] = job, (planned, begin)

    def _after(self, machine: int, row: int) -> np.ndarray | None:
        """The setups that follow an operation; None if nothing tells."""
        shop, name = self.shop, self.old.jobs[row].casefold()
        if name in self.numbers:
            return np.array(shop.setup[machine, self.numbers[name]], np.int64)
        if not shop.reading or not (shop.reading.changeovers or shop.reading.own_setups is not None):
            return None
        needs, unit = np.zeros(shop.num_jobs), shop.reading.unit
        for changes in shop.reading.changeovers:
            labels = self.old.labels.get(changes.kind)
            if not labels or (label := changes.rows.get(labels[row].casefold())) is None:
                return None
            needs = np.maximum(needs, changes.times[machine, label, changes.index])
        needs += 0 if shop.reading.own_setups is None else shop.reading.own_setups[:, machine]
        factor = SECONDS[unit] / SECONDS[shop.unit] if unit and shop.unit else 1
        return np.ceil(needs * factor * 10**shop.decimals - 1e-6).astype(int)


def _touches(closed: np.ndarray, begin: int, end: int) -> bool:
    return begin < end and bool(((closed[:, 0] < end) & (closed[:, 1] > begin)).any())
