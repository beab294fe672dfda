"""From a calendar to a shop's closed hours, for as long as any order of its jobs can take."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.machine_names import Machines
from nwfsp.formats.cells.units import is_exact
from nwfsp.formats.cells.week import DAY, WEEK
from nwfsp.formats.questions import Findings, by_option
from nwfsp.formats.tables.periods import MONDAY, Period, as_weekly, moment_of
from nwfsp.model import hours
from nwfsp.model.arrays import places_of
from nwfsp.model.instance import Instance
from nwfsp.problems.layouts import line_arrays
from nwfsp.search.states.line import ends_alone
from nwfsp.support.errors import InputError
from nwfsp.support.notes import some

_MOST_PERIODS = 20_000_000


@dataclass(frozen=True)
class Calendar:
    """For each machine, rows of begin, end, whether weekly, and whether open; in seconds from `MONDAY`.

    ``sources`` says where each row was given. If the lines differ, ``by_line`` has the calendar of each. If the
    shifts of a machine are dated, ``ends`` has the end of its last one. After that, their last week repeats.
    """

    rows: list[np.ndarray]
    sources: list[list[str]] = field(default_factory=list)
    by_line: dict[str, "Calendar"] = field(default_factory=dict)
    ends: dict[int, int] = field(default_factory=dict)

    @classmethod
    def of(cls, periods: list[Period], machines: Machines, lines: Sequence[str] = ()) -> "Calendar":
        """A machine or a line with weekly shifts of its own does not have those of all. Everything else adds up.

        If a machine and its line both have their own, it works when both do, unless some name the two together.
        """
        if not any(period.lines for period in periods):
            return cls.of_line(periods, machines, None)
        calendars = [cls.of_line(periods, machines, line) for line in range(len(lines))]
        return replace(calendars[0], by_line=dict(zip(lines, calendars, strict=True)) if lines[1:] else {})

    @classmethod
    def of_line(cls, periods: list[Period], machines: Machines, line: int | None) -> "Calendar":
        """Return the calendar of one line, or that of the machines which belong to none."""
        periods, route = [p for p in periods if p.lines is None or line in p.lines], machines.names
        found = {name: machines.find_all(name) if name else None for name in {p.machines for p in periods}}
        places = [found[period.machines] for period in periods]
        rows, sources, ends = [], [], {}
        for machine in range(len(route)):
            shifts: dict[tuple[bool, bool], list[Period]] = {}  # by whether they name the machine, and the line
            own: list[Period] = []
            for p, at in sorted(zip(periods, places, strict=True), key=lambda pair: pair[1] is None):
                if at is None or machine in at:
                    (shifts.setdefault((at is not None, bool(p.lines)), []) if p.is_shift else own).append(p)
            regular, overtime = shifts[max(shifts)] if shifts else [], [p for p in own if p.open]
            of_line = shifts.get((False, True), []) if shifts and max(shifts) == (True, False) else []
            own += as_weekly(regular, overtime)
            if limits := as_weekly(of_line, overtime):
                idle = closed_periods(np.array([p[:4] for p in limits if p.weekly], np.int64), 0, WEEK)
                own += [limits[0]._replace(begin=a, end=b, weekly=True, open=False) for a, b in idle.tolist()]
                own += [p for p in limits if not p.open]
            if dated := [max(p.end for p in of) for of in (regular, of_line) if of and not any(p.weekly for p in of)]:
                ends[machine] = min(dated)
            if (extra := [p for p in own if p.open]) and not any(p.weekly for p in extra):
                raise InputError(f"{extra[0].where}: a dated shift adds to weekly ones, and {route[machine]} has none")
            rows.append(np.array([p[:4] for p in own], np.int64).reshape(-1, 4))
            sources.append([p.where for p in own])
        return cls(rows, sources, ends=ends)

    def on_line(self, name: str) -> "Calendar":
        """Return the calendar of the line with this name."""
        return self.by_line.get(name, self)

    @property
    def end(self) -> int | None:
        """The moment after which the shifts of some machine are not known; None if all are weekly."""
        return min((end for own in self.by_line.values() or [self] for end in own.ends.values()), default=None)

    def source_of_stop(self, machine: int, begin: float, end: float) -> str:
        """Return where the first dated stop within these seconds was given, or nothing if there is none."""
        pairs = zip(self.rows[machine].tolist(), self.sources[machine], strict=True)
        return next((where for (a, b, *kind), where in pairs if not any(kind) and a < end and begin < b), "")

    def __str__(self) -> str:
        if self.by_line:
            return ", ".join(f"{name}: {own}" for name, own in self.by_line.items())
        if self.end is not None:
            return f"dated shifts until {moment_of(self.end):%Y-%m-%d %H:%M}"
        rows = np.unique(np.concatenate(self.rows), axis=0)
        weekly = sorted(
            {(WEEK - np.diff(closed_periods(own[own[:, 2] == 1], 0, WEEK)).sum()) / 3600 for own in self.rows}
        )
        parts = [f"open {' to '.join(dict.fromkeys(f'{h:.4g}' for h in (weekly[0], weekly[-1])))} h a week"]
        for is_open, noun in enumerate(("stop", "extra shift")):
            if count := int(((rows[:, 2] == 0) & (rows[:, 3] == is_open)).sum()):
                parts.append(f"{count} {noun}{'s' * (count > 1)}")
        return ", ".join(parts)

    def applied(self, shop: Instance, findings: Findings, fixed_unit: bool = False, not_before: float = 0) -> Instance:
        """The shop with these hours. ``not_before`` is a time by which its jobs may be held back, in its unit."""
        assert shop.start and shop.unit
        origin, tick = round((shop.start - MONDAY).total_seconds()), units.SECONDS[shop.unit] / 10**shop.decimals
        longest = np.maximum(shop.longest_setups, shop.initial_setup)
        # A job waits under a week for its setups to fit, and under another for itself or for each of its operations.
        weeks = 2 + shop.num_machines * shop.has_waits
        until = round(tick * (shop.release.max() + shop.longest_times.sum() + longest.max(axis=0).sum()))
        until += round(max(0, not_before) * units.SECONDS[shop.unit]) + (weeks * shop.num_jobs + 1) * WEEK
        rows = [own for calendar in self.by_line.values() or [self] for own in calendar.rows]
        dated = np.concatenate([own[(own[:, 2] == 0) & (own[:, 3] == 0), :2] for own in rows])
        a_job = (weeks + 1) * WEEK + round(tick * shop.longest_times.sum(axis=1).max())
        for begin, end in hours.merged(np.maximum(0, dated - origin)).tolist():
            until += (end - begin + a_job) * (begin < until)
        if not_before or not is_exact(np.array([until / units.SECONDS[shop.unit]])):
            until += -until % DAY  # where the unrolling ends must not make the unit or the ticks finer
        if (until // WEEK) * sum(own[:, 2].sum() for own in rows) > _MOST_PERIODS:
            raise InputError(f"the calendar would have to run for {until // WEEK:,} weeks; check its dates and --unit")
        shop, closed = _in_ticks(shop, [closed_periods(own, origin, until) for own in rows], fixed_unit, findings)
        shop, m = self._where_jobs_fit(shop, origin, findings), shop.num_machines
        if not self.by_line:
            return shop.changed(closed=closed)
        return shop.changed(closed=None, closed_by_line=[closed[at : at + m] for at in range(0, len(closed), m)])

    def _where_jobs_fit(self, shop: Instance, origin: int, findings: Findings) -> Instance:
        """Return the shop in which no line may make a job that fits in none of its shifts."""
        if not self.by_line and not shop.lines_differ:
            for cause in self._misfits(shop, origin, np.ones(shop.num_jobs, bool)).values():
                raise InputError(cause)
            return shop
        eligible, causes = shop.eligible.copy(), dict[int, str]()
        for line, name in enumerate(shop.line_names):
            found = self.on_line(name)._misfits(shop.on_line(line), origin, shop.eligible[:, line])
            eligible[list(found), line], causes = False, found | causes
            if elsewhere := [shop.job_names[job] for job in found]:
                findings.note(
                    f"these jobs fit in no shift of the line {name}, and so are not planned there: {some(elsewhere)}"
                )
        for job in np.flatnonzero(~eligible.any(axis=1)).tolist():
            raise InputError(causes[job])
        return shop.changed(eligible=eligible, line_names=shop.line_names) if causes else shop

    def _misfits(self, shop: Instance, origin: int, among: np.ndarray) -> dict[int, str]:
        """Return the jobs that no week has room for, each with the cause. A setup that has no room is refused."""
        assert shop.unit
        tick, lengths = units.SECONDS[shop.unit] / 10**shop.decimals, shop.processing.sum(axis=1)
        weeks = 1 + shop.num_machines * shop.has_waits  # a job that fits at all is never delayed for longer
        until = round(tick * lengths.max()) + (weeks + 2) * WEEK
        weekly = [closed_periods(own[own[:, 2] == 1], origin, until) for own in self.rows]
        room = np.array(
            [np.diff(hours.complement(own, until)).max(initial=0) if len(own) else np.inf for own in weekly]
        )
        room = np.rint(room / tick)
        closed = [np.rint(own / tick).astype(np.int64) for own in weekly]
        bare = shop.changed(setup=None, initial_setup=None, release=None, closed=closed)
        delays = ends_alone(*line_arrays(bare, 1, False)) - lengths

        def time(ticks: float) -> str:
            return f"{shop.from_ticks(int(ticks)):g} {shop.unit}"

        found, misfits = {}, np.flatnonzero((delays * tick > weeks * WEEK) & among)
        for job in misfits.tolist():
            at = int(np.where(shop.processing[job] > 0, shop.processing[job] - room, -np.inf).argmax())
            cause = f"the longest stretch of open hours is {time(room[at])}"
            if len(set(room)) > 1:
                cause += f" on {shop.machine_names[at]}, where it needs {time(shop.processing[job, at])}"
            pauses = "and may pause only as its waits allow" if shop.has_waits else "without a pause"
            others = ", ".join(shop.job_names[other] for other in misfits[1:6]) + ", ..." * (len(misfits) > 6)
            found[job] = (
                f"the job {shop.job_names[job]!r} takes {time(lengths[job])} {pauses}, and fits in no shift: "
                + cause
                + (f". Nor do {others}" if others else "")
                + ". If work may stop for closed hours and then continue, give --pause MACHINE"
            )
        longest = np.maximum(shop.longest_setups, shop.initial_setup)
        for at, job in np.argwhere((longest > room[:, None]) & among & (delays * tick <= weeks * WEEK)):
            raise InputError(
                f"a setup of {shop.machine_names[at]} for {shop.job_names[job]!r} takes {time(longest[at, job])}, and "
                f"fits in no shift: the longest stretch of open hours is {time(room[at])}"
            )
        return found


def _in_ticks(
    shop: Instance, seconds: list[np.ndarray], fixed_unit: bool, findings: Findings
) -> tuple[Instance, list[np.ndarray]]:
    """The shop in ticks so fine that the periods are whole, and those."""
    assert shop.unit
    closed, unit = units.exactly([own / units.SECONDS[shop.unit] for own in seconds], shop.unit, fixed_unit)
    if unit != shop.unit:
        findings.note(
            f"times are counted in {unit}, because some hours of the calendar have no exact value in {shop.unit}"
        )
    decimals = max(shop.decimals, places_of("the hours", np.concatenate(closed)))
    factor = units.SECONDS[shop.unit] // units.SECONDS[unit] * 10 ** (decimals - shop.decimals)
    shop = shop.changed(factor, decimals=decimals, unit=unit)
    return shop, [np.rint(own * 10**decimals).astype(np.int64) for own in closed]


def closed_periods(rows: np.ndarray, origin: int, until: int) -> np.ndarray:
    """Return when the rows of one machine close it, in seconds from ``origin``."""

    def periods(weekly: bool, is_open: bool) -> np.ndarray:
        own = rows[(rows[:, 2] == weekly) & (rows[:, 3] == is_open), :2] - origin
        weeks = np.arange(origin // WEEK - 1, (origin + until) // WEEK + 1) * WEEK if weekly else np.zeros(1, int)
        return (own + weeks[:, None, None]).reshape(-1, 2).clip(0, until)

    idle = hours.complement(periods(True, True), until) if (rows[:, 2] & rows[:, 3]).any() else hours.NONE
    usual = hours.complement(np.vstack([idle, periods(True, False)]), until)
    idle = hours.complement(np.vstack([usual, periods(False, True)]), until)
    return hours.merged(np.vstack([idle, periods(False, False)]))


def has_clock(start: datetime | None, unit: str | None, where: str, findings: Findings) -> bool:
    """Return whether hours can be counted from a start. If not, ask for what is missing."""
    if start is None:
        text = "shifts and stops need a start. When does the plan begin?"
        answer = by_option("at a moment such as this", "start", "2026-04-14 06:00")
        findings.ask(where, text, answer, by_option("a workbook's hours do not count", "calendar", "none"))
    if unit is None:
        answer = by_option("a unit such as this", "unit", "min")
        findings.ask(where, "shifts and stops need times with a unit. What is theirs?", answer)
    return bool(start and unit)


def shifts_end(ends: Iterable[int | None], start: datetime, repeats: bool) -> datetime | None:
    """Return when the first list of dated shifts ends, unless their last week ``repeats``."""
    if (end := min((end for end in ends if end is not None), default=None)) is None:
        return None
    if moment_of(end) <= start:
        raise InputError(f"the calendar's shifts end on {moment_of(end)}, before the start; add those from then on")
    return None if repeats else moment_of(end)
