"""Enter in an earlier plan what the export says has really happened."""

import shlex
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.plans.timetable import END, START, Timetable
from nwfsp.model.instance import Instance
from nwfsp.model.reading import Actual, Finished, Past, Progress
from nwfsp.model.shop import Shop
from nwfsp.support.errors import InputError


def rows_by_job(shop: Instance | Shop, plan: Timetable) -> dict[str, list[int]]:
    """Return the rows of each job in the order of its steps."""
    if isinstance(shop, Shop):
        places = list(map(int, plan.labels["step"]))
    else:
        places = [shop.machine_names.index(machine) for machine in plan.machines]
    found: dict[str, list[int]] = {job: [] for job in plan.jobs}
    for row in sorted(range(len(places)), key=places.__getitem__):
        found[plan.jobs[row]].append(row)
    return found


def empty_timetable(shop: Instance | Shop) -> Timetable:
    """Return the earlier plan of a first plan, to which only the jobs with an actual start are added."""
    return Timetable([], [], {"line": [], "step": []}, np.zeros((0, 4)), shop.start, shop.unit)


class Facts:
    """The progress of a shop on the clock of its earlier plan. ``now`` is in seconds from the start of the shop.

    What the export says of the jobs that are ``given_up`` does not count.
    """

    def __init__(self, shop: Instance | Shop, plan: Timetable, now: float, given_up: Collection[str]) -> None:
        self._shop, self._given_up, self._seconds = shop, given_up, plan.seconds
        self._progress = shop.reading.progress if shop.reading else Progress()
        self._shift = (plan.start - shop.start).total_seconds() if plan.start and shop.start else 0
        self._now, self._actuals = (now - self._shift) / plan.seconds, dict[str, list[Actual]]()
        for actual in (actual for actual in self._progress.actuals if actual.job not in given_up):
            start, end = (self._time(time, actual.job) for time in (actual.start, actual.end))
            self._actuals.setdefault(actual.job, []).append(actual._replace(start=start, end=end))

    def _time(self, time: float | None, job: str) -> float | None:
        if time is None:
            return None
        unit = self._shop.reading.unit if self._shop.reading else None
        if (time := (time * SECONDS.get(unit or "", 1) - self._shift) / self._seconds) > self._now + 1e-6:
            raise InputError(f"an actual time of {job!r} lies in the future; correct it, or give the present as --now")
        return round(time, 6)

    def entered_in(self, plan: Timetable) -> Timetable:
        """Return the plan with the actual times as edits, and with finished jobs as past work where it disagrees."""
        known = set(plan.jobs)
        for job in (job for job in self._actuals if job not in known and job not in self._progress.partly_made):
            plan = self._with_rows_for(plan, job)
        plan = replace(plan, times=plan.times.copy(), numbers=plan.numbers.copy(), machines=list(plan.machines))
        by_job, past, gone = rows_by_job(self._shop, plan), list(plan.past), set[str]()
        for job, rows in by_job.items():
            if (finished := self._progress.finished.get(job)) is None:
                self._edit(plan, job, rows)
            elif job not in self._given_up and (finished.end is not None or plan.times[rows, END].max() > self._now):
                past += self._as_past(plan, job, rows, finished)
                gone.add(job)
        remembered = {work.job for work in plan.past}
        for job, finished in self._progress.finished.items():
            if job not in by_job and job not in remembered and (end := self._time(finished.end, job) or 0) > 0:
                places = [(machine, line) for machine in self._shop.machine_names for line in self._lines_of(machine)]
                past += [Past(job, *place, end, end, finished.labels, False) for place in places]
        if not self._actuals and not gone:
            return replace(plan, past=tuple(past))
        starts = {job: min(self._now, plan.times[rows[0], START]) for job, rows in by_job.items()}
        rows = sorted(
            (row for row, job in enumerate(plan.jobs) if job not in gone), key=lambda row: starts[plan.jobs[row]]
        )
        return replace(plan.only(rows), past=tuple(past))

    def _lines_of(self, machine: str) -> tuple[str, ...]:
        return self._shop.line_names[:1] if isinstance(self._shop, Shop) else self._shop.line_names

    def _as_past(self, plan: Timetable, job: str, rows: list[int], finished: Finished) -> list[Past]:
        """Without an actual end, it is not known what else the machines made after the job."""
        start, end = (self._time(time, job) for time in finished[1:])
        last = self._now if end is None else end
        first = last - np.ptp(plan.times[rows, START]) if start is None and end is not None else start or last
        kinds = [kind for kind in plan.labels if kind.startswith(("product", "family"))]
        return [
            Past(
                job,
                plan.machines[row],
                plan.labels["line"][row],
                time,
                time,
                {k: plan.labels[k][row] for k in kinds},
                end is not None,
            )
            for row, time in zip(
                rows, np.linspace(first, last, len(rows)).round(2).clip(max=last).tolist(), strict=True
            )
        ]

    def _edit(self, plan: Timetable, job: str, rows: list[int]) -> None:
        actuals, done = (
            {actual.step: actual for actual in self._actuals.get(job, ())},
            self._progress.steps_done.get(job, 0),
        )
        for step, row in enumerate(rows if job not in self._given_up else ()):
            times, actual = plan.times[row], actuals.get(step, Actual(job, step, "", None, None))
            if actual.machine and actual.machine != plan.machines[row] and isinstance(self._shop, Shop):
                plan.machines[row] = actual.machine
                plan.numbers[row, END] = times[END] = times[START] + self._route(job)[step][actual.machine]
            if actual.start is not None:
                times[START] = actual.start
            if actual.end is not None:
                times[END] = actual.end
            elif step < done and times[END] > self._now:
                times[END] = self._now
            if step < done and times[START] > times[END]:
                raise InputError(
                    f"step {step + 1} of {job!r} is finished before the earlier plan starts it; give its actual start"
                )
            is_waiting = self._progress.marks_starts or times[END] <= self._now
            if step == done > 0 and actual.start is None and is_waiting and times[START] < self._now:
                times[START] = self._now

    def _route(self, job: str) -> list[dict[str, float]]:
        """Return the machines of each step of a job, with their times in the unit of the plan."""
        shop, number = self._shop, self._shop.job_names.index(job)
        size = SECONDS.get(shop.unit or "", 1) / self._seconds
        if isinstance(shop, Shop):
            return [{name: time * size for name, time in step.times.items()} for step in shop.jobs[number].operations]
        times = shop.on_line(int(shop.eligible[number].argmax())).given_times[number] * size / 10**shop.decimals
        return [
            {name: time} for name, time in zip(shop.machine_names, times.tolist(), strict=True) if not np.isnan(time)
        ]

    def _with_rows_for(self, plan: Timetable, job: str) -> Timetable:
        """Return the plan with a job that has started although it does not have it. Its steps follow each other."""
        shop, number, actuals = self._shop, self._shop.job_names.index(job), {a.step: a for a in self._actuals[job]}
        if (time := actuals[0].start if 0 in actuals else None) is None:
            raise InputError(f"{job!r} has started and is in no earlier plan, so its first step needs an actual start")
        machines, times = [], []
        for step, choices in enumerate(self._route(job)):
            machine = actuals[step].machine if step in actuals else ""
            if not machine and len(choices) > 1 and (step in actuals or time < self._now):
                raise InputError(self._lacks(job, f"the machine of its step {step + 1}"))
            machines.append(machine or next(iter(choices)))
            times.append((0, time, time, time + choices[machines[-1]]))
            time = times[-1][END] + self._least_wait(number, step)
        if isinstance(shop, Shop):
            lines = [machine.line for machine in shop.machines if machine.name in machines and machine.line][:1]
        elif len(lines := [shop.line_names[line] for line in np.flatnonzero(shop.eligible[number])]) > 1:
            raise InputError(self._lacks(job, "its line"))
        labels = {table.kind: table.labels[number] for table in shop.reading.changeovers} if shop.reading else {}
        labels["line"], count = (lines or shop.line_names)[0], len(times)
        more = {key: [*cells, *[labels.get(key, "")] * count] for key, cells in plan.labels.items()}
        more["step"] = [*plan.labels.get("step", [""] * len(plan.jobs)), *map(str, range(count))]
        return replace(
            plan,
            jobs=[*plan.jobs, *[job] * count],
            machines=[*plan.machines, *machines],
            labels=more,
            times=np.vstack([plan.times, times]),
            numbers=np.vstack([plan.numbers, times]),
            exceptions=[*plan.exceptions, *[frozenset()] * count],
        )

    def _least_wait(self, job: int, step: int) -> float:
        shop = self._shop
        wait = shop.jobs[job].operations[step].min_wait if isinstance(shop, Shop) else 0
        return wait * SECONDS.get(shop.unit or "", 1) / self._seconds

    @staticmethod
    def _lacks(job: str, what: str) -> str:
        fix = "give it in the table, or plan the job anew with --column actual_start="
        return f"{job!r} has an actual start and is in no earlier plan, but {what} is not known; {fix}"

    def not_run(self, plan: Timetable, held: Collection[str]) -> frozenset[str]:
        """Return the jobs that must be planned again, since the export shows that they did not run as planned."""
        progress, jobs, found = self._progress, set(self._shop.job_names) - {*self._given_up, *held}, set[str]()
        for job, rows in rows_by_job(self._shop, plan).items():
            if job not in jobs or plan.times[rows[0], START] >= self._now:
                continue
            has_begun = job in self._actuals or job in progress.started or job in progress.steps_done
            is_overdue = progress.marks_finished and plan.times[rows, END].max() <= self._now
            if is_overdue and has_begun and job not in progress.partly_made:
                raise InputError(
                    f"the job {job!r} has started and is not finished, although by its times it would be. Give its "
                    f"remaining quantity or enter its new end in the earlier plan, or use --restart {shlex.quote(job)}"
                )
            if is_overdue or (progress.marks_starts and not has_begun and job not in progress.partly_made):
                found.add(job)
        return frozenset(found)
