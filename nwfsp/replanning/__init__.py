"""From an earlier plan and the present moment to a shop in which what has started stays as it is."""

import shlex
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import cast

import numpy as np

from nwfsp.formats.plans.line_orders import read_line_orders
from nwfsp.formats.plans.timetable import Timetable, read_timetable, required_timetable
from nwfsp.model.instance import Instance
from nwfsp.model.reading import Reading
from nwfsp.model.result import AnyShop
from nwfsp.model.shop import Shop
from nwfsp.model.under_way import Previous
from nwfsp.problems.timing import keeps_ahead, timed_lines
from nwfsp.replanning.clock import end_of_freeze, in_unit_of, on_one_clock
from nwfsp.replanning.conflicts import refuse_conflicts
from nwfsp.replanning.frozen import previous_of, with_frozen
from nwfsp.replanning.general import EarlierShop
from nwfsp.replanning.line import EarlierLine
from nwfsp.replanning.present import Present, date_of
from nwfsp.replanning.rest import Rest
from nwfsp.support.errors import InputError
from nwfsp.support.notes import note, some


@dataclass(frozen=True)
class Replanning:
    """The ``shop`` to solve, the ticks at which its jobs were to start and on which ``lines``, and those that left.

    ``present`` is what the planner said, for the checker. ``frozen`` names the jobs that stay although they have not
    started, since they lie in the frozen hours. Of a general shop, only the ``rest`` is solved.
    """

    shop: Instance | Shop
    previous: Previous
    starts: dict[int, int]
    lines: dict[int, int]
    finished: list[str]
    dropped: list[str]
    present: Present | None = None
    frozen: tuple[str, ...] = ()
    rest: Rest | None = None

    @property
    def now(self) -> float | None:
        """The present time in the shop's unit."""
        return in_unit_of(self.shop, self.present)[1] if self.present else None

    @property
    def staying(self) -> dict[str, int]:
        """For each job that has started or is frozen, at least so many of its first steps stay as they are."""
        if self.rest:
            return self.rest.staying
        assert isinstance(self.shop, Instance)
        return {self.shop.job_names[job]: self.shop.num_machines for line in self.shop.under_way for job in line.jobs}

    @property
    def order(self) -> list[list[int]] | None:
        """The earlier one of each line, if no job is new and each may stay on its line."""
        shop = self.shop
        if isinstance(shop, Shop) or len(self.lines) < shop.num_jobs:
            return None
        return self.known_orders if all(shop.eligible[pair] for pair in self.lines.items()) else None

    @property
    def known_orders(self) -> list[list[int]]:
        """The earlier one of each line, without the jobs that are new or may no longer use it."""
        assert isinstance(self.shop, Instance)
        orders = []
        for line, fixed in enumerate(self.shop.under_way):
            jobs = [job for job, own in self.lines.items() if own == line and self.shop.eligible[job, line]]
            is_possible = keeps_ahead(self.shop, np.array(jobs, np.int64), fixed.jobs)
            orders.append(jobs if is_possible else list(dict.fromkeys([*fixed.jobs.tolist(), *jobs])))
        return orders


def replanning(
    shop: Instance | Shop,
    path: Path | Timetable,
    now: str | datetime | float,
    *,
    hold: Iterable[str] = (),
    restart: Iterable[str] = (),
    drop: Iterable[str] = (),
    freeze: str | float | None = None,
    max_moves: int | None = None,
) -> Replanning:
    """``path`` is a timetable, or an order that began at time 0. ``now`` is a moment, or a time in the shop's unit.

    A started job that cannot go on as planned is refused, unless it is named: under ``hold`` it waits and goes on,
    under ``restart`` it is planned again from its first step, and under ``drop`` it is left out.
    Nothing changes for the time ``freeze``, such as ``"8h"``, and at most ``max_moves`` jobs may move.
    """
    if isinstance(path, Timetable):
        old = path
    elif isinstance(shop, Shop):
        old = required_timetable(path, shop.start or date_of(now))
    else:
        old = read_timetable(path, shop.start or date_of(now)) or timetable_of_order(shop, path)
    present = Present.of(shop, old, now, hold, restart, drop, freeze, max_moves)
    if isinstance(shop, Shop):
        return _of_general_shop(without_jobs(shop, present.drop), present, now)
    return _of_flowshop(without_jobs(shop, present.drop), present, now)


def _check_starts(shop: Instance | Shop, starts: Mapping[str, int], at: int, present: Present, now: object) -> None:
    """``starts`` has when each job of the earlier plan was to start, and ``at`` is the present."""
    waiting = [job for job, start in starts.items() if start >= at]
    if waiting and starts.keys().isdisjoint(shop.job_names) and not present.drop:
        finished = shop.reading.progress.finished if shop.reading else {}
        if not present.finished and starts.keys().isdisjoint(finished):
            raise InputError(
                f"the earlier plan is still running, but has none of the jobs of {shop.name}. If it is the right file, "
                f"confirm that with --drop {shlex.quote(waiting[0])}"
            )
    for job in sorted(present.hold | present.restart):
        if starts[job] >= at:
            raise InputError(f"the job {job!r} has not started by {now}, so --hold and --restart do not apply")


def _of_general_shop(shop: Shop, present: Present, now: object) -> Replanning:
    earlier, numbers = EarlierShop(shop, present), {name: job for job, name in enumerate(shop.job_names)}
    planned, kept, places = earlier.planned, earlier.kept, {name: line for line, name in enumerate(shop.line_names)}
    _check_starts(shop, {job: steps[0].start for job, steps in planned.items()}, earlier.now, present, now)
    rest = Rest(earlier, present)
    refuse_conflicts(earlier.conflicts)
    here = {numbers[job]: steps[0] for job, steps in planned.items() if job in numbers}
    lines = {job: places[present.plan.labels["line"][step.rank]] for job, step in here.items()}
    free = [numbers[row.job] for row in sorted(rest.keywords["previous"], key=lambda row: row.start)]
    reading = replace(shop.reading or Reading(), past=tuple(earlier.past_work()))
    return Replanning(
        replace(shop, reading=reading).with_decimals(earlier.shop.decimals - shop.weight_decimals),
        Previous.of([[job for job in free if lines[job] == line] for line in places.values()], shop.num_jobs),
        {job: step.start for job, step in here.items()},
        lines,
        [*present.finished, *(job for job in kept if job not in numbers)],
        [job for job in planned if job not in numbers and job not in kept and job not in present.drop],
        present,
        tuple(job for job, steps in kept.items() if steps[0].start >= earlier.now),
        rest,
    )


def _of_flowshop(shop: Instance, present: Present, now: object) -> Replanning:
    shop, plan, at = on_one_clock(shop, present)
    numbers = {name: job for job, name in enumerate(shop.job_names)}
    lines = [EarlierLine(shop.on_line(line), line, plan, at, present) for line in range(shop.lines)]
    planned = {job: (line, steps) for line, own in enumerate(lines) for job, steps in own.planned.items()}
    _check_starts(shop, {job: steps[0].start for job, (_, steps) in planned.items()}, at, present, now)
    refuse_conflicts({job: cause for own in lines for job, cause in own.conflicts.items()})
    if never_begun := {job for own in lines for job in own.never_begun}:
        note(f"{some(sorted(never_begun))} cannot have begun as planned, and so is planned again, not held")
        present = replace(present, hold=present.hold - never_begun, restart=present.restart | never_begun)
    kept = {job: steps for own in lines for job, steps in own.kept.items()}
    is_news = (
        present.drop
        or present.finished
        or present.plan.edited.any()
        or any(kept[job] != planned[job][1] for job in kept)
    )
    if numbers.keys() <= kept.keys() and not is_news:
        raise InputError(f"every job of {shop.name} has started by {now}, so there is nothing to plan")
    finished = [job for job in kept if job not in numbers]
    if running := [job for job in finished if kept[job][-1].end > at]:
        note(f"{some(running)} left the table before the planned end; the machines count as busy until then")
    here = [(numbers[job], line, steps[0].start) for job, (line, steps) in planned.items() if job in numbers]
    shop, frozen = _with_started(shop, lines), list[str]()
    if present.freeze:
        shop.previous = Previous.of([], shop.num_jobs, now=at)
        shop, frozen = with_frozen(shop, lines, end_of_freeze(shop, present, at), present)
    shop.previous = previous_of(shop, lines, at, present)
    return Replanning(
        shop,
        shop.previous,
        {job: start for job, _, start in here},
        {job: line for job, line, _ in here},
        [*present.finished, *finished],
        [job for job in planned if job not in numbers and job not in kept and job not in present.drop],
        present,
        tuple(frozen),
    )


def timetable_of_order(shop: Instance, path: Path) -> Timetable:
    """Return the times that a list of jobs gives, if it is run from time 0."""
    plan = timed_lines(shop, [np.array(own, np.int64) for own in read_line_orders(path, shop, whole=False)])
    rows, machines = np.nonzero(plan.visits)
    times = np.array([plan.setup, plan.setup_start, plan.start, plan.end])[:, rows, machines].T / 10**shop.decimals
    jobs, labels = plan.sequence[rows], {"line": [shop.line_names[line] for line in plan.line[rows]]}
    for table in shop.reading.changeovers if shop.reading else ():
        labels[table.kind] = [table.labels[job] for job in jobs]
    names = [shop.job_names[job] for job in jobs], [shop.machine_names[machine] for machine in machines]
    return Timetable(*names, labels, times, shop.start, shop.unit)


def without_jobs(shop: AnyShop, names: frozenset[str]) -> AnyShop:
    """Return the shop without the jobs of these names."""
    jobs = np.array([job for job, name in enumerate(shop.job_names) if name not in names], np.int64)
    if len(jobs) == shop.num_jobs:
        return shop
    if not len(jobs):
        raise InputError(f"every job of {shop.name} is dropped, so there is nothing to plan")
    reading = shop.reading.for_jobs(jobs) if shop.reading else None
    if isinstance(shop, Shop):
        return cast(AnyShop, replace(shop, jobs=[shop.jobs[job] for job in jobs], reading=reading))
    rest = shop.changed(jobs=jobs)
    rest.reading = reading
    return cast(AnyShop, rest)


def _with_started(shop: Instance, lines: list[EarlierLine]) -> Instance:
    """A job that has started stays on its line, whatever the table now says."""
    under_way, eligible = tuple(own.under_way() for own in lines), shop.eligible.copy()
    for line, own in enumerate(under_way):
        lines[line].tell_of_changes()
        for job in own.jobs[~eligible[own.jobs, line]]:
            note(f"{shop.job_names[job]} has started on line {shop.line_names[line]}, which may no longer make it")
            eligible[job, line] = True
    shop = shop.changed(eligible=eligible, line_names=shop.line_names)
    shop.under_way = under_way
    shop.reading = replace(shop.reading or Reading(), past=tuple(work for own in lines for work in own.past_work()))
    return shop
