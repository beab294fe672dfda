"""What a planner says of the present: the earlier plan, the time, and what becomes of jobs that cannot go on."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cache

import numpy as np

from nwfsp.formats.cells.dates import parse_start
from nwfsp.formats.cells.machine_names import find_machine
from nwfsp.formats.cells.names import by_spelling, unescaped
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.flows import Duration
from nwfsp.formats.plans.line_orders import line_places
from nwfsp.formats.plans.timetable import END, START, Timetable
from nwfsp.formats.tables.lines import line_key
from nwfsp.model.instance import Instance
from nwfsp.model.shop import Shop
from nwfsp.replanning.actuals import Facts, rows_by_job
from nwfsp.replanning.edits import with_edits_followed
from nwfsp.support.errors import InputError, unknown, whole_number
from nwfsp.support.notes import note


@dataclass(frozen=True)
class Present:
    """The earlier ``plan`` with the shop's names, and with the steps that follow an edit moved along.

    ``now`` counts units of ``now_seconds`` from the shop's start. The three sets hold the names of started jobs.
    Nothing may change for ``freeze`` units of ``freeze_seconds``, and at most ``max_moves`` jobs may move. The export
    says that the ``finished`` jobs ran at other times than planned, so the plan has them only as past work.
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
    finished: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        shop: Instance | Shop,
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
        decided = [
            frozenset(_job_of(shop, plan, name, option) for name in names)
            for option, names in (("--hold", hold), ("--restart", restart), ("--drop", drop))
        ]
        if twice := [job for job in plan.jobs if sum(job in own for own in decided) > 1]:
            raise InputError(f"give the job {twice[0]!r} only one of --hold, --restart and --drop")
        hours = 0 if freeze is None else Duration.of(freeze, "--freeze").in_unit_of(shop, "--freeze")
        most = None if max_moves is None else whole_number("--max-moves", max_moves)
        unit = shop.unit if is_dated else plan.unit
        time, seconds = _time_of(shop, now, unit)
        held, again, dropped = decided
        facts, known = Facts(shop, plan, time * seconds, again | dropped), plan.jobs
        plan = facts.entered_in(plan)
        plan = with_edits_followed(plan, [row for rows in rows_by_job(shop, plan).values() for row in rows])
        again = again.intersection(plan.jobs) | facts.not_run(plan, held)
        finished = tuple(sorted(set(known) - set(plan.jobs)))
        present = cls(plan, time, seconds, held, again, dropped, finished=finished)
        return replace(present, freeze=hours, freeze_seconds=SECONDS.get(shop.unit or "", 1), max_moves=most)


def date_of(now: str | datetime | float | None) -> datetime | None:
    """Return the moment, or None for a number."""
    if now is None or str(now).replace(".", "", 1).isdecimal():
        return None
    try:
        return parse_start(now)
    except InputError as error:
        raise InputError(str(error).replace("the start", "--now")) from None


def _time_of(shop: Instance | Shop, now: str | datetime | float, unit: str | None) -> tuple[float, int]:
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
    plan = _with_steps(_with_kinds_of(shop, plan)) if isinstance(shop, Shop) else _with_kinds_of(shop, plan)
    return plan if plan.unit or not shop.unit else replace(plan, unit=_unit_of_numbers(shop, plan))


def _with_steps(plan: Timetable) -> Timetable:
    """The timetable of a flowshop has no steps, and its shop may have become a general one since."""
    if all(step.isdecimal() for step in plan.labels.get("step", "-")):
        return plan
    steps, counts = [""] * len(plan.jobs), Counter[str]()
    for row in np.lexsort((plan.numbers[:, END], plan.numbers[:, START])).tolist():
        steps[row] = str(counts[plan.jobs[row]])
        counts[plan.jobs[row]] += 1
    return replace(plan, labels=plan.labels | {"step": steps})


def _with_kinds_of(shop: Instance | Shop, plan: Timetable) -> Timetable:
    """A timetable numbers its families by the columns that the table had then, as in ``family 3``."""
    ours = sorted(table.kind for table in (shop.reading.changeovers if shop.reading else ()) if "family" in table.kind)
    theirs = sorted(kind for kind in plan.labels if kind.startswith("family"))
    names = dict(zip(theirs, ours, strict=True)) if len(theirs) == len(ours) else {}
    past = (
        work._replace(labels={names.get(kind, kind): name for kind, name in work.labels.items()}) for work in plan.past
    )
    return replace(plan, labels={names.get(kind, kind): cells for kind, cells in plan.labels.items()}, past=tuple(past))


def _speller(names: Sequence[str]) -> Callable[[str], str]:
    places = by_spelling(names)
    return lambda name: names[places[name.casefold()]] if name.casefold() in places else name


def _machine(name: str, machines: Sequence[str]) -> str:
    for spelling in (name, unescaped(name)):
        if (at := find_machine(spelling, machines)) is not None:
            return machines[at]
    return name


def _unit_of_numbers(shop: Instance | Shop, plan: Timetable) -> str:
    """A timetable without dates does not state its unit, and the table's unit may have changed since."""
    assert shop.unit
    if isinstance(shop, Shop):
        lengths = {
            (job.name, name): time for job in shop.jobs for step in job.operations for name, time in step.times.items()
        }
    else:
        rows = zip(shop.job_names, (shop.shortest_times / 10**shop.decimals).tolist(), strict=True)
        lengths = {
            (job, name): time for job, times in rows for name, time in zip(shop.machine_names, times, strict=True)
        }
    ours = np.array([lengths.get(key, 0) for key in zip(plan.jobs, plan.machines, strict=True)]) * SECONDS[shop.unit]
    theirs = (plan.times[:, END] - plan.times[:, START])[ours > 0]
    matches = {unit: np.isclose(theirs * size, ours[ours > 0], rtol=0.02).sum() for unit, size in SECONDS.items()}
    if matches[unit := max(matches, key=matches.__getitem__)] <= matches[shop.unit]:
        return shop.unit
    note(f"the timetable's numbers and --now are read in {unit}, as the lengths of its operations show")
    return unit


def _check_names(shop: Instance | Shop, plan: Timetable) -> None:
    if stray := [name for name in plan.labels["line"] if name not in shop.line_names]:
        known = ", ".join(shop.line_names[:12]) or "one"
        raise InputError(
            f"the earlier plan has the line {stray[0]!r}, and {shop.name} has only {known}; "
            "give --lines, or name it in the table"
        )
    if isinstance(shop, Shop):  # there only the machines of started work matter, and a job may visit one twice
        for job, step in (
            key for key, count in Counter(zip(plan.jobs, plan.labels["step"], strict=True)).items() if count > 1
        ):
            raise InputError(f"the earlier plan has step {step} of the job {job!r} twice")
        return
    if lacking := [name for name in plan.machines if name not in shop.machine_names]:
        raise InputError(f"the earlier plan has the machine {lacking[0]!r}, which {shop.name} has not")
    lines, seen = dict[str, str](), set[tuple[str, str]]()
    for job, machine, line in zip(plan.jobs, plan.machines, plan.labels["line"], strict=True):
        if lines.setdefault(job, line) != line:
            raise InputError(f"the earlier plan has the job {job!r} on two lines")
        if (job, machine) in seen:
            raise InputError(f"the earlier plan has the job {job!r} on {machine} twice")
        seen.add((job, machine))


def _job_of(shop: Instance | Shop, plan: Timetable, name: str, option: str) -> str:
    known = [*plan.jobs, *(shop.reading.progress.running if shop.reading else ())]
    job = _speller(known)(" ".join(name.split()))
    if job not in known:
        raise InputError(f"{option} takes a job of the earlier plan: {unknown('job', name, known)}")
    if job not in shop.job_names and option != "--drop":
        raise InputError(f"{option} needs the job {job!r} in the table, and {shop.name} no longer has it")
    return job
