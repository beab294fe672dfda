"""One line of an earlier plan at the present time: which jobs stay, and what the others find on the machines."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import pairwise

import numpy as np

from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.plans.timetable import START, Timetable
from nwfsp.formats.tables.periods import MONDAY
from nwfsp.model import hours
from nwfsp.model.instance import Instance
from nwfsp.model.reading import Past
from nwfsp.model.under_way import UnderWay
from nwfsp.replanning.machine import Machine, Step
from nwfsp.replanning.present import Present
from nwfsp.replanning.started import Replay
from nwfsp.replanning.waiting import ReplayWithWaits
from nwfsp.support.errors import InputError
from nwfsp.support.notes import note, some


class EarlierLine:
    """``planned`` has the steps of each job as the earlier ``plan`` has them, in the shop's ticks.

    ``kept`` has those of the jobs that stay, with their final times.
    """

    def __init__(self, shop: Instance, line: int, plan: Timetable, now: int, present: Present) -> None:
        self._shop, self._line, self._now, self._present = shop, line, now, present
        self.planned, remembered = _steps(shop, shop.line_names[line], plan, present.plan.edited[:, START])
        self._abandoned, self.never_begun = present.restart | present.drop, set[str]()
        self.started = {job for job, steps in self.planned.items() if steps[0].start < now} - self._abandoned
        for job in self.started:
            if self.planned[job][0].number is not None and not self._has_its_route(job):
                raise InputError(
                    f"the job {job!r} has started on other machines than the table now gives it; "
                    f"correct the table, or plan it again with --restart {shlex.quote(job)}"
                )
        freed: set[str] = set()
        while True:  # a job that has not started stays only if it still fits
            staying = {job: self.planned[job] for job in self._staying(freed)}
            others = [*remembered, *self._broken_off(staying)]
            self._replay = (ReplayWithWaits if shop.has_waits else Replay)(
                shop, staying, others, now, present.hold, self._closed_text
            )
            misfits = self._replay.conflicts.keys() - self.started
            # A held job whose very first step has to wait has not begun after all.
            late = {
                job for job in present.hold & self.started if self._replay.jobs[job][0].start > staying[job][0].start
            }
            if not misfits and not late:
                break
            freed |= misfits
            self.never_begun |= late
            self.started, self._abandoned = self.started - late, self._abandoned | late
        self.kept, self.conflicts = self._replay.jobs, self._replay.conflicts

    def _has_its_route(self, job: str) -> bool:
        steps = self.planned[job]
        return [step.machine for step in steps] == np.flatnonzero(self._shop.visits[steps[0].number]).tolist()

    def _staying(self, freed: set[str]) -> list[str]:
        """Return the started jobs, and those that are ahead of one on some machine."""
        staying, latest = [], dict[int, int]()
        for job, steps in reversed(self.planned.items()):
            is_ahead = any(step.machine in latest and step.start <= latest[step.machine] for step in steps)
            if job in self.started or (is_ahead and job not in freed | self._abandoned and self._is_unchanged(job)):
                staying.append(job)
                latest |= {step.machine: max(step.start, latest.get(step.machine, step.start)) for step in steps}
        return staying[::-1]

    def _is_unchanged(self, job: str) -> bool:
        shop, steps, number = self._shop, self.planned[job], self.planned[job][0].number
        return (
            number is not None
            and self._has_its_route(job)
            and bool(shop.eligible[number, self._line] and steps[0].start >= shop.release[number])
            and all(step.end - step.start == shop.processing[number, step.machine] for step in steps)
            and all(0 <= b.start - a.end <= shop.waits.limit[number, a.machine] for a, b in pairwise(steps))
        )

    def _broken_off(self, staying: dict[str, list[Step]]) -> Iterator[Step]:
        """Yield the setups and operations that have begun for the jobs that do not stay."""
        for step in (step for job, steps in self.planned.items() if job not in staying for step in steps):
            if (begin := step.setup_start if step.setup else step.start) < self._now:
                yield replace(step, start=begin, end=begin, is_past=True, finished=False)

    def _closed_text(self, machine: int, period: tuple[int, int]) -> str:
        shop, source = self._shop, ""
        if not (shop.start and shop.unit):
            begin, end = (f"{shop.from_ticks(own)}" for own in period)
        else:
            dates = [shop.start + timedelta(seconds=shop.from_ticks(own) * SECONDS[shop.unit]) for own in period]
            begin, end = (f"{own:%Y-%m-%d %H:%M}" for own in dates)
            if shop.reading and shop.reading.calendar:
                source = shop.reading.calendar.on_line(shop.line_names[self._line]).source_of_stop(
                    machine, *((own - MONDAY).total_seconds() for own in dates)
                )
        return f"{shop.machine_names[machine]} is closed from {begin} to {end}" + f" ({source})" * bool(source)

    def tell_of_changes(self) -> None:
        """Name the started jobs that got the table's new times."""
        changed = [
            job
            for job, steps in self.kept.items()
            if job not in self._present.hold
            and any(a.end - a.start != b.end - b.start for a, b in zip(steps, self.planned[job], strict=True))
        ]
        if changed:
            note(f"the table has new times for {some(changed)}, under way; they count, and the later steps follow")

    def under_way(self) -> UnderWay:
        """Return the jobs of today's table that stay, and the state in which they leave each machine."""
        shop, m = self._shop, self._shop.num_machines
        jobs = [steps for steps in self.kept.values() if steps[0].number is not None]
        rows = np.zeros((4, len(jobs), m), np.int64)
        for position, steps in enumerate(jobs):
            rows[1:, position] = steps[0].start
            for step in steps:  # on a machine that it skips, a job is where it was last
                rows[:, position, step.machine] = step.setup, step.setup_start, step.start, step.end
                rows[1:, position, step.machine + 1 :] = step.end
        numbers = np.array([steps[0].number for steps in jobs], np.int64)
        ready = np.array([own.free_from(max(0, self._now)) for own in self._replay.machines])
        fixed = UnderWay(numbers, np.full(m, -1), rows, ready, shop.initial_setup.copy(), np.zeros((m, 2), np.int64))
        waiting = [step for job, steps in self.planned.items() if job not in self.kept for step in steps]
        following = {step.machine: step for step in sorted(waiting, key=lambda own: (-own.start, -own.rank))}
        for machine in self._replay.machines:
            self._set_up(fixed, machine, following.get(machine.number))
        forbidden = np.array([machine.forbidden() for machine in self._replay.machines])
        return fixed._replace(forbidden=forbidden if forbidden.any() or shop.has_hard_rules else None)

    def _set_up(self, fixed: UnderWay, machine: Machine, following: Step | None) -> None:
        """Enter what the machine needs for each job. ``following`` is its first step that does not stay."""
        shop, now, number, traces = self._shop, self._now, machine.number, machine.traces
        job, planned = (following.number, following.setup) if following else (None, 0)
        begun = traces[-1] if following and traces[-1] and traces[-1].rank == following.rank else None
        needs, known = machine.setups(traces[: -1 if begun else None])
        # A timetable of an earlier release does not say what ran last, but a setup that no table explains shows it.
        if not known or (machine.last is None and job is not None and planned > needs[job]):
            unknown = np.maximum(shop.longest_setups[number], planned)
            if unknown.any():
                note(f"what {machine.name} made last is in no table any more, so its longest setup is planned")
            if following and job is not None and all(own is None or own.rank < following.rank for own in traces[:-1]):
                unknown[job] = planned
            needs = np.maximum(needs, unknown)
        fixed.initial[number] = needs
        if begun is None:
            return
        # Its setup has begun, so any other job may need that from the one that is awaited.
        other, known = machine.setups([begun])
        fixed.initial[number] = np.maximum(needs, other if known else shop.longest_setups[number])
        ready = begun.setup_start + planned
        if job is None or not planned or planned < needs[job] or begun.job in self._abandoned:
            return
        left = max(0, ready - max(0, now))
        is_open = not hours.first_touched(machine.closed, begun.setup_start, ready)
        is_open &= machine.free_from(begun.setup_start) == begun.setup_start  # a late job may have blocked the machine
        tables = [own for own in (shop.reading.changeovers if shop.reading else ()) if own.kind in begun.labels]
        is_same = all(own.row_of(begun.labels[own.kind]) == own.index[job] for own in tables)
        if shop.visits[job, number] and is_open and is_same and left <= fixed.initial[number, job]:
            fixed.initial[number, job] = left
            fixed.awaited[number], fixed.begun[number] = job, (planned, begun.setup_start)

    def past_work(self) -> Iterator[Past]:
        """Yield what the new timetable must remember, since it has no row for it."""
        shop = self._shop
        has_setups = shop.has_setups or shop.initial_setup.any() or (shop.reading and shop.reading.changeovers)
        for machine in self._replay.machines:
            for step in machine.past_work():
                if has_setups or step.leave > self._now:
                    times = shop.from_ticks(step.start), shop.from_ticks(step.leave)
                    yield Past(step.job, machine.name, shop.line_names[self._line], *times, step.labels, step.finished)


def _steps(
    shop: Instance, line: str, plan: Timetable, start_is_entered: np.ndarray
) -> tuple[dict[str, list[Step]], list[Step]]:
    """Return the steps of each job on a line, in the order of the route, and the past work that the plan remembers."""
    jobs, machines = ({name: at for at, name in enumerate(own)} for own in (shop.job_names, shop.machine_names))
    kinds, planned = [key for key in plan.labels if key.startswith(("product", "family"))], dict[str, list[Step]]()
    for row in (row for row, own in enumerate(plan.labels["line"]) if own == line):
        job, labels = plan.jobs[row], {key: plan.labels[key][row] for key in kinds}
        setup, setup_start, start, end = plan.times[row].tolist()
        step = Step(job, jobs.get(job), machines[plan.machines[row]], setup, setup_start, start, end, labels, row)
        step.exceptions, step.start_is_entered, step.is_past = (
            plan.exceptions[row],
            start_is_entered[row],
            job not in jobs,
        )
        planned.setdefault(job, []).append(step)
    for steps in planned.values():
        steps.sort(key=lambda step: step.machine)
    remembered = []
    for own in (own for own in plan.past if own.line == line and own.machine in machines):
        start, end = int(own.start), int(own.end)
        step = Step(own.job, jobs.get(own.job), machines[own.machine], 0, start, start, end, own.labels, -1)
        remembered.append(replace(step, is_past=True, finished=own.finished))
    return planned, remembered
