"""What a planner says of the present: the earlier plan, the time, and what becomes of jobs that cannot go on."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache
from typing import Any

import numpy as np

from nwfsp.formats.cells.dates import parse_start
from nwfsp.formats.cells.names import by_spelling, unescaped
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.flows import Duration
from nwfsp.formats.guesses.route import find_machine
from nwfsp.formats.reading import doubt
from nwfsp.formats.tables.line_orders import line_places
from nwfsp.formats.tables.lines import line_key
from nwfsp.formats.tables.timetable import END, START, Timetable
from nwfsp.model.instance import Instance
from nwfsp.model.shop import Shop
from nwfsp.replanning.edits import with_edits_followed
from nwfsp.support.errors import InputError, unknown, whole_number


@dataclass(frozen=True)
class Present:
    """The earlier ``plan`` with the shop's names, and with the steps that follow an edit moved along.

    ``now`` counts units of ``now_seconds`` from the shop's start. The three sets hold the names of started jobs.
    Nothing may change for ``freeze`` units of ``freeze_seconds``, and at most ``max_moves`` jobs may move.
    """

    plan: Timetable
    now: float
    now_seconds: int
    hold: frozenset[str] = frozenset()
    restart: frozenset[str] = frozenset()
    drop: frozenset[str] = frozenset()
    freeze: float = 0
    freeze_seconds: int = 1
    max_moves: int | None = None

    @classmethod
    def of(
        cls,
        shop: Instance,
        plan: Timetable,
        now: str | datetime | float,
        hold: Iterable[str] = (),
        restart: Iterable[str] = (),
        drop: Iterable[str] = (),
        freeze: str | float | None = None,
        max_moves: int | None = None,
    ) -> "Present":
        """Check what the planner said. ``now`` is a moment, or a time in the shop's unit."""
        is_dated, plan = bool(plan.unit), named_like(shop, plan)
        _check_names(shop, plan)
        decided: list[Any] = [
            frozenset(_job_of(shop, plan, name, option) for name in names)
            for option, names in (("--hold", hold), ("--restart", restart), ("--drop", drop))
        ]
        if twice := [job for job in plan.jobs if sum(job in own for own in decided) > 1]:
            raise InputError(f"give the job {twice[0]!r} only one of --hold, --restart and --drop")
        hours = 0 if freeze is None else Duration.of(freeze, "--freeze").in_unit_of(shop, "--freeze")
        most = None if max_moves is None else whole_number("--max-moves", max_moves)
        unit = shop.unit if is_dated else plan.unit
        present = cls(with_edits_followed(plan, shop.machine_names), *_time_of(shop, now, unit), *decided)
        return replace(present, freeze=hours, freeze_seconds=SECONDS.get(shop.unit or "", 1), max_moves=most)


def date_of(now: str | datetime | float | None) -> datetime | None:
    """Return the moment, or None for a number."""
    if now is None or str(now).replace(".", "", 1).isdecimal():
        return None
    try:
        return parse_start(now)
    except InputError as error:
        raise InputError(str(error).replace("the start", "--now")) from None


def _time_of(shop: Instance, now: str | datetime | float, unit: str | None) -> tuple[float, int]:
    if (moment := date_of(now)) is None:
        return float(str(now)), SECONDS.get(unit or "", 1)
    if not (shop.start and shop.unit):
        raise InputError("--now as a date needs --start and --unit; or give it as a time in the shop's unit")
    return (moment - shop.start).total_seconds(), 1


def named_like(shop: Instance | Shop, plan: Timetable) -> Timetable:
    """Return the plan with the shop's spelling of each name that it has, with a line for every row, and with a unit."""
    job, machine = _speller(shop.job_names), cache(lambda name: _machine(name, shop.machine_names))
    lines, places, count = plan.labels.get("line"), line_places(shop), len(shop.line_names)
    if lines is None and count > 1:
        raise InputError(f"{shop.name} has {count} lines, and the earlier plan has no column line; add one")
    one_line = count == 1 and len(set(lines or ())) < 2
    exact_line = _speller(shop.line_names)

    @cache
    def line(name: str) -> str:
        if one_line and name in ("", *(lines or ())[:1]):
            return shop.line_names[0]
        return shop.line_names[places[key]] if (key := line_key(exact_line(name))) in places else name

    plan = replace(
        plan,
        jobs=list(map(job, plan.jobs)),
        machines=list(map(machine, plan.machines)),
        labels=plan.labels | {"line": list(map(line, lines or [""] * len(plan.jobs)))},
        past=tuple(own._replace(machine=machine(own.machine), line=line(own.line)) for own in plan.past),
    )
    return (
        plan
        if plan.unit or not shop.unit or isinstance(shop, Shop)
        else replace(plan, unit=_unit_of_numbers(shop, plan))
    )


def _speller(names: Sequence[str]) -> Callable[[str], str]:
    places = by_spelling(names)
    return lambda name: names[places[name.casefold()]] if name.casefold() in places else name


def _machine(name: str, machines: Sequence[str]) -> str:
    for spelling in (name, unescaped(name)):
        if (at := find_machine(spelling, machines)) is not None:
            return machines[at]
    return name


def _unit_of_numbers(shop: Instance, plan: Timetable) -> str:
    """A timetable without dates does not state its unit, and the table's unit may have changed since."""
    assert shop.unit
    jobs, machines = ({name: at for at, name in enumerate(own)} for own in (shop.job_names, shop.machine_names))
    pairs, shortest = [], shop.shortest_times
    for job, machine, times in zip(plan.jobs, plan.machines, plan.times, strict=True):
        with suppress(KeyError):
            pairs.append((times[END] - times[START], shortest[jobs[job], machines[machine]]))
    theirs, ours = np.array([pair for pair in pairs if pair[1]]).reshape(-1, 2).T
    ours = ours * SECONDS[shop.unit] / 10**shop.decimals
    matches = {unit: np.isclose(theirs * size, ours, rtol=0.02).sum() for unit, size in SECONDS.items()}
    if matches[unit := max(matches, key=matches.__getitem__)] <= matches[shop.unit]:
        return shop.unit
    doubt(f"the timetable's numbers and --now are read in {unit}, as the lengths of its operations show")
    return unit


def _check_names(shop: Instance, plan: Timetable) -> None:
    if stray := [name for name in plan.labels["line"] if name not in shop.line_names]:
        raise InputError(
            f"the earlier plan has the line {stray[0]!r}, and {shop.name} has only {', '.join(shop.line_names[:12])}; "
            "give --lines, or name it in the table"
        )
    if lacking := [name for name in plan.machines if name not in shop.machine_names]:
        raise InputError(f"the earlier plan has the machine {lacking[0]!r}, which {shop.name} has not")
    lines, seen = dict[str, str](), set[tuple[str, str]]()
    for job, machine, line in zip(plan.jobs, plan.machines, plan.labels["line"], strict=True):
        if lines.setdefault(job, line) != line:
            raise InputError(f"the earlier plan has the job {job!r} on two lines")
        if (job, machine) in seen:
            raise InputError(f"the earlier plan has the job {job!r} on {machine} twice")
        seen.add((job, machine))


def _job_of(shop: Instance, plan: Timetable, name: str, option: str) -> str:
    job = _speller(plan.jobs)(" ".join(name.split()))
    if job not in plan.jobs:
        raise InputError(f"{option} takes a job of the earlier plan: {unknown('job', name, plan.jobs)}")
    if job not in shop.job_names and option != "--drop":
        raise InputError(f"{option} needs the job {job!r} in the table, and {shop.name} no longer has it")
    return job
