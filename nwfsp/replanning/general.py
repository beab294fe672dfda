"""Re-plan a general shop: keep the operations that have begun, and make a smaller shop of all others."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nwfsp.model import hours
from nwfsp.model.arrays import places_of
from nwfsp.model.reading import Past
from nwfsp.model.shop import Job, Shop
from nwfsp.model.shop_routing import closed_periods
from nwfsp.replanning.actuals import rows_by_job
from nwfsp.replanning.clock import in_unit_of
from nwfsp.replanning.machine import Step
from nwfsp.replanning.placing import Request, placed
from nwfsp.replanning.present import Present
from nwfsp.support.errors import InputError


class EarlierShop:
    """The earlier plan in the ticks of ``shop``. Nothing changes before ``until``, which is the present or later.

    ``planned`` has the steps of each job, and ``kept`` those that stay, with their final times. ``conflicts`` says why
    a started job cannot go on. The ``work`` of each machine is what has begun on it, in the order of time.
    """

    def __init__(self, shop: Shop, present: Present) -> None:
        plan, (times, now) = present.plan, in_unit_of(shop, present)
        until = round(now + present.freeze, 6)
        self.shop = shop = shop.with_decimals(places_of("the earlier plan", np.abs(np.append(times, [now, until]))))
        self.now, self.until, self._present = shop.to_ticks(now), shop.to_ticks(until), present
        self.closed = [closed_periods(shop, machine) for machine in range(len(shop.machines))]
        self._jobs, self._machines = (
            {name: at for at, name in enumerate(names)} for names in (shop.job_names, shop.machine_names)
        )
        ticks = [list(map(shop.to_ticks, row)) for row in times.tolist()]
        kinds = [kind for kind in plan.labels if kind.startswith(("product", "family"))]

        def step_of(row: int) -> Step:
            job, labels = plan.jobs[row], {kind: plan.labels[kind][row] for kind in kinds}
            number, machine = self._jobs.get(job), self._machines.get(plan.machines[row], -1)
            setup, setup_start, start, end = ticks[row]
            step = Step(job, number, machine, setup, setup_start, start, end, labels, row, plan.exceptions[row])
            return replace(step, is_past=number is None)

        self.planned = {job: list(map(step_of, rows)) for job, rows in rows_by_job(shop, plan).items()}
        self.conflicts, self.kept = dict[str, str](), dict[str, list[Step]]()
        self.work: list[list[Step]] = [[] for _ in shop.machines]
        for past, (*_, start, end) in zip(plan.past, ticks[len(plan.jobs) :], strict=True):
            if (number := self._machines.get(past.machine)) is not None:
                step = Step(past.job, None, number, 0, start, start, end, past.labels, -1)
                self.work[number].append(replace(step, is_past=True, finished=past.finished))
        for job, steps in self.planned.items():
            self._enter(job, steps)
        for machine, work in zip(shop.machine_names, self.work, strict=True):
            work.sort(key=lambda step: step.moment)
            for before, step in pairwise(step for step in work if step.finished):
                if step.start < before.end and not step.is_past:
                    self._refuse(step, f"{machine} is still busy with {before.job}")

    def _enter(self, job: str, steps: list[Step]) -> None:
        is_given_up, is_gone = job in self._present.restart | self._present.drop, job not in self._jobs
        if is_given_up or (is_gone and steps[0].start >= self.now):
            count = 0
        else:
            count = len(steps) if is_gone else sum(step.start < self.until for step in steps)
        kept: list[Step] = []
        for place, step in enumerate(steps[:count]):
            if kept and step.start < kept[-1].end:  # the step before it takes longer than planned
                if kept[-1].end >= self.now:
                    break
                step = replace(step, start=kept[-1].end, end=kept[-1].end + step.end - step.start)
            kept.append(step if is_gone else self._with_final_end(self.shop.jobs[self._jobs[job]], place, step))
        if kept:
            self.kept[job] = kept
        for step in (step for step in kept if step.machine >= 0):
            self.work[step.machine].append(step)
        for step in (step for step in steps[len(kept) :] if step.machine >= 0):
            if (begin := step.setup_start if step.setup else step.start) < (
                self.now if is_given_up or is_gone else self.until
            ):
                self.work[step.machine].append(replace(step, start=begin, end=begin, is_past=True, finished=False))

    def _with_final_end(self, job: Job, place: int, step: Step) -> Step:
        """A longer time in the table counts for a step that would still be running, and so does a new stop."""
        shop, name = self.shop, self.shop.machine_names[step.machine] if step.machine >= 0 else ""
        if place >= len(job.operations) or name not in job.operations[place].times:
            cause = f"the job {job.name!r} has started on other machines than the table now gives it"
            raise InputError(f"{cause}; correct the table, or plan it again with --restart {shlex.quote(job.name)}")
        closed, length = self.closed[step.machine], shop.to_ticks(job.operations[place].times[name])
        may_pause = shop.machines[step.machine].pausable or job.name in self._present.hold or "hours" in step.exceptions
        end = (
            placed([Request(closed, step.start, length, step.start)], pausable=True)[0].end
            if may_pause
            else step.start + length
        )
        if step.start >= self.now:
            is_open = not hours.first_touched(closed, step.start, step.start + 1)
            step = (
                step
                if end == step.end and is_open
                else self._refuse(step, f"its time or the hours of {name} have changed")
            )
        elif "length" not in step.exceptions and end > self.now:
            step = replace(step, end=max(step.end, end))
        if not may_pause and hours.first_touched(closed, max(self.now, step.start), step.end):
            self._refuse(step, f"{name} is closed while it would run there")
        return step

    def _refuse(self, step: Step, cause: str) -> Step:
        if step.start >= self.now:
            raise InputError(f"the job {step.job!r} cannot stay frozen: {cause}; give a shorter --freeze")
        self.conflicts.setdefault(step.job, cause)
        return step

    def traces(self, machine: int) -> list[Step | None]:
        """Return all work that the next setup must clear: mostly just the last job, or None before the first."""
        traces: list[Step | None] = [None]
        last = None
        for step in self.work[machine]:
            if not step.finished:
                traces += [step] if last is None or last.end <= step.start else []
                continue
            is_unsure = step.is_past and last and (step.start < last.end or step.end == last.start)
            traces, last = (
                [*traces, step] if is_unsure else [step],
                step if last is None or step.end >= last.end else last,
            )
        return traces

    def past_work(self) -> Iterator[Past]:
        """Yield what the new timetable must remember, since it has no row for it."""
        shop = self.shop
        for machine, work in enumerate(self.work):
            before_rows = [before for before, step in pairwise(work) if not step.is_past]
            for step in (step for step in (*before_rows, *self.traces(machine)) if step and step.is_past):
                if shop.machines[machine].setup or step.end > self.now:
                    where = shop.machine_names[machine], shop.machines[machine].line or shop.line_names[0]
                    yield Past(
                        step.job,
                        *where,
                        shop.from_ticks(step.start),
                        shop.from_ticks(step.end),
                        step.labels,
                        step.finished,
                    )
