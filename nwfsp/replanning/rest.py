"""The part of a general shop that a re-plan may still change, as a shop of its own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from nwfsp.formats.cells.units import SECONDS
from nwfsp.model import hours
from nwfsp.model.limits import FAR
from nwfsp.model.plan import NamedPlan, Plan, ScheduledOperation
from nwfsp.model.reading import Reading
from nwfsp.model.result import Result
from nwfsp.model.shop import Job, Machine, Operation, Resource, Shop
from nwfsp.model.shop_routing import head_counts
from nwfsp.problems.layouts import routing_of
from nwfsp.problems.objective import MOVES, Objective
from nwfsp.problems.shop_problem import ShopProblem
from nwfsp.replanning.conflicts import refuse_conflicts
from nwfsp.replanning.general import EarlierShop
from nwfsp.replanning.machine import Step
from nwfsp.replanning.present import Present
from nwfsp.support.errors import InputError
from nwfsp.support.notes import note

_UNDER_WAY = "(under way)"  # the machine of the anchors


class Rest:
    """``shop`` has the steps that have not begun, and ``keywords`` the further arguments of `solve` for it.

    Its machines are closed until they are free, and their initial setups follow from what they made last. A started job
    begins with an *anchor*: a fixed step that takes no time, and whose waits are what is left of the job's.
    """

    def __init__(self, earlier: EarlierShop, present: Present) -> None:
        self._earlier, self._present, self._whole = earlier, present, earlier.shop
        self._begun: dict[str, Step] = {}  # by machine, a setup that goes on if its family comes next
        self._fixed: list[ScheduledOperation] = []
        self._blocked: dict[str, tuple[str, int]] = {}  # by machine, the family that waits on it and since when
        whole, plan = self._whole, present.plan
        jobs = [self._job(job) for job in whole.jobs]
        machines = [*map(self._machine, range(len(whole.machines))), Machine(_UNDER_WAY)]
        self.shop = Shop(
            machines, jobs, list(map(self._resource, whole.resources)), whole.name, whole.unit, whole.start
        )
        firsts = [
            steps[0] for job, steps in earlier.planned.items() if job not in earlier.kept and job not in present.restart
        ]
        previous = [self._row(step, 0, plan.labels["line"][step.rank]) for step in firsts if not step.is_past]
        self.keywords: dict[str, Any] = {"fixed": self._fixed, "now": whole.from_ticks(max(0, earlier.until))}
        self.keywords |= {"previous": previous, "max_moves": present.max_moves}

    @property
    def staying(self) -> dict[str, int]:
        """How many steps of each started or frozen job are kept."""
        return {job: len(steps) for job, steps in self._earlier.kept.items()}

    def keywords_with(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Return the arguments of `solve` together with some more, whose rows are free steps of the whole shop."""
        keywords, staying = self.keywords | dict(given), self.staying
        for name in {"fixed", "repair"} & given.keys():
            keywords[name] = [row._replace(step=row.step + 1 - staying.get(row.job, 1)) for row in given[name]]
        return keywords | {"fixed": [*self._fixed, *keywords["fixed"]]} if "fixed" in given else keywords

    def as_before(self) -> list[ScheduledOperation] | None:
        """Return the anchors and all other steps where the earlier plan has them, or None if it lacks some."""
        earlier, lines, rows = self._earlier, self._present.plan.labels["line"], list(self._fixed)
        for job in self._whole.jobs:
            steps, kept = earlier.planned.get(job.name, []), len(earlier.kept.get(job.name, ()))
            if len(steps) != len(job.operations) or any(step.machine < 0 for step in steps):
                return None
            places = enumerate(steps[kept:], 1 if kept else 0)
            rows += [
                self._row(step, place, lines[step.rank])._replace(setup=0, setup_start=None) for place, step in places
            ]
        return rows

    def refuse_stuck(self, jobs: Sequence[str]) -> None:
        """Say what to do if any of these jobs, for which there is no plan, is frozen or has started."""
        earlier, cause = self._earlier, "its next step cannot begin within its longest wait"
        kept = [job for job in jobs if job in earlier.kept]
        for job in (job for job in kept if earlier.kept[job][0].start >= earlier.now):
            raise InputError(f"the job {job!r} cannot stay frozen: {cause}; give a shorter --freeze")
        for job in (job for job in kept if job in self._present.hold):
            raise InputError(f"the job {job!r} cannot go on even if it waits; use --restart or --drop for it")
        refuse_conflicts(dict.fromkeys(kept, cause))

    def _row(self, step: Step, place: int, line: str) -> ScheduledOperation:
        shop = self._whole
        start, end, setup, setup_start = map(shop.from_ticks, (step.start, step.end, step.setup, step.setup_start))
        machine = shop.machine_names[step.machine]
        return ScheduledOperation(
            step.job, machine, place, start, end, line if shop.line_names[1:] else None, setup, setup_start
        )

    def _line_of(self, steps: list[Step]) -> str | None:
        return next(filter(None, (self._whole.machines[step.machine].line for step in steps)), None)

    def _job(self, job: Job) -> Job:
        shop, earlier = self._whole, self._earlier
        if not (kept := earlier.kept.get(job.name)):
            return job
        last, done, rest = kept[-1], job.operations[len(kept) - 1], job.operations[len(kept) :]
        at, machine, line = max(0, last.end, earlier.until if rest else 0), _UNDER_WAY, self._line_of(kept)
        waited, planned = shop.from_ticks(at - last.end), earlier.planned[job.name][len(kept) :]
        is_held = job.name in self._present.hold or any("wait" in step.exceptions for step in planned[:1])
        longest = math.inf if is_held or not rest else round(done.max_wait - waited, 6)
        if longest < 0:
            earlier.conflicts.setdefault(job.name, f"it has waited too long after {shop.machine_names[last.machine]}")
        if rest and done.blocking and earlier.traces(last.machine)[0] is last:
            machine = shop.machine_names[last.machine]
            self._blocked[machine] = job.setup_family, at
        anchor = Operation(
            {machine: 0}, max(0, round(done.min_wait - waited, 6)), max(0, longest), machine != _UNDER_WAY
        )
        self._fixed.append(ScheduledOperation(job.name, machine, 0, shop.from_ticks(at), shop.from_ticks(at)))
        lines = {machine.name: machine.line for machine in shop.machines}
        rest = [
            replace(step, times={k: t for k, t in step.times.items() if not line or lines[k] in (None, line)})
            for step in rest
        ]
        deadline = None if not rest and last.end <= earlier.now else job.deadline
        return replace(
            job, operations=[anchor, *rest], release=min(job.release, shop.from_ticks(at)), deadline=deadline
        )

    def _machine(self, number: int) -> Machine:
        shop, earlier = self._whole, self._earlier
        machine, traces = shop.machines[number], earlier.traces(number)
        free = max([0, earlier.until, *(step.end for step in earlier.work[number])])
        setups = dict(machine.setup or {})
        if setups:
            families = {after for _, after in setups}
            after = [self._setups_after(number, step, families) for step in traces]
            setups |= {(None, family): max(times[family] for times in after) for family in families}
            self._continue_setup(number, traces, after, setups)
        if machine.name in self._blocked:
            family, free = self._blocked[machine.name]
            setups |= {(None, family): 0} if setups else {}
        return replace(machine, setup=setups or None, closed=[(0, shop.from_ticks(free)), *machine.closed])

    def _setups_after(self, number: int, step: Step | None, families: set[str]) -> dict[str, float]:
        shop, reading = self._whole, self._whole.reading or Reading()
        name, given = shop.machine_names[number], shop.machines[number].setup or {}
        before = None if step is None or step.number is None else shop.jobs[step.number].setup_family
        if step is None or before in families:
            return {family: given.get((before, family), 0) for family in families}
        place = reading.places.get(name, number)
        if (needs := reading.setups_after(place, step.job, step.labels)) is None:
            note(f"what {name} made last is in no table any more, so its longest setup is planned")
            needs = np.full(shop.num_jobs, max(time for time in (0, *given.values()) if time < math.inf))
        elif reading.unit and shop.unit:
            needs = needs * SECONDS[reading.unit] / SECONDS[shop.unit]
        for table in reading.changeovers:
            needs = np.where(table.forbids(place, step.labels.get(table.kind, step.job)), math.inf, needs)
        return {job.setup_family: round(time, 6) for job, time in zip(shop.jobs, needs.tolist(), strict=True)}

    def _continue_setup(
        self, number: int, traces: list[Step | None], after: list[dict[str, float]], setups: dict[Any, float]
    ) -> None:
        """A setup that has begun needs only the rest of its time, if it still serves."""
        shop, earlier, step = self._whole, self._earlier, traces[-1]
        if (
            not (step and not step.finished and step.setup and step.number is not None)
            or step.job in self._present.restart
        ):
            return
        family, closed, machine = shop.jobs[step.number].setup_family, earlier.closed[number], shop.machines[number]
        needed = max((times.get(family, math.inf) for times in after[:-1]), default=math.inf)
        is_cut = not machine.pausable and hours.first_touched(closed, step.start, step.start + step.setup)
        if needed <= shop.from_ticks(step.setup) and not is_cut:
            worked = earlier.until - step.start - np.diff(closed.clip(step.start, earlier.until)).sum()
            setups[None, family], self._begun[machine.name] = shop.from_ticks(max(0, step.setup - worked)), step

    def _resource(self, resource: Resource) -> Resource:
        """Return what the kept operations leave of it."""
        shop, (times, counts), uses = self._whole, head_counts(self._whole, resource).T, []
        for steps in (steps for steps in self._earlier.kept.values() if not steps[0].is_past):
            for step, operation in zip(steps, shop.jobs[steps[0].number or 0].operations, strict=False):
                if step.end > self._earlier.until:
                    uses.append((step.end, (operation.needs or {}).get(resource.name, 0)))
        edges = np.unique([*times, *(end for end, _ in uses if end > 0)])
        left = counts[times.searchsorted(edges, "right") - 1] - sum((need * (edges < end) for end, need in uses), 0)
        spans = [math.inf if edge == FAR else shop.from_ticks(edge) for edge in edges.tolist()]
        return replace(
            resource, capacity=[row for row in zip(spans, spans[1:], left.tolist(), strict=False) if row[2] > 0]
        )

    def whole_result(self, result: Result, objective: Objective) -> Result:
        """Return the result for the whole shop, given that for the rest."""
        shop, kept = self._whole, {job: steps for job, steps in self._earlier.kept.items() if not steps[0].is_past}
        lines = {row.job: row.line or "" for row in result.operations}
        lines |= {job: line for job, steps in kept.items() if (line := self._line_of(steps))}
        rows = [self._row(step, place, lines[job]) for job, steps in kept.items() for place, step in enumerate(steps)]
        stays, seen = {(row.job, row.step) for row in rows}, set[str]()
        new = (row for row in result.operations if row.step or row.job not in kept)
        for row in sorted(new, key=lambda row: (row.start, row.end)):
            begun = None if row.machine in seen else self._begun.get(row.machine)
            if (
                begun
                and shop.jobs[begun.number or 0].setup_family == shop.jobs[shop.job_names.index(row.job)].setup_family
            ):
                row = row._replace(setup=shop.from_ticks(begun.setup), setup_start=shop.from_ticks(begun.setup_start))
            step = row.step + len(kept[row.job]) - 1 if row.job in kept else row.step
            rows.append(row._replace(step=step, line=lines[row.job] or None))
            seen.add(row.machine)
        plan, moves = (
            Plan.of_rows(shop, rows, stays),
            dict(zip(objective.goals, result.ranking, strict=True)).get(MOVES),
        )
        ticks = ShopProblem(shop, objective, routing_of(shop)).values(plan)
        value, *then = (
            moves if goal == MOVES else goal.in_unit(shop, t) for goal, t in zip(objective.goals, ticks, strict=True)
        )
        return replace(
            result,
            sequence=[job for line in plan.lines for job in line],
            lines=plan.lines,
            makespan=shop.from_ticks(plan.end.max()),
            value=value or 0,
            lower_bound=max(0, round((value or 0) - (result.value - result.lower_bound), 6)),
            then={goal.name: found or 0 for goal, found in zip(objective.then, then, strict=True)},
            ticks=None,
            timetable=NamedPlan.of(shop, plan),
        )
