"""Translate an instance and a timetable into the checker's terms. Nothing here works out when a job may run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from numbers import Integral
from operator import itemgetter
from typing import Any

import numpy as np

from nwfsp.checking.hours import Closures, Periods, Time, WorkingWeek
from nwfsp.checking.terms import Job, Operation, PastWork, Problem, Step
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.plans.timetable import Timetable
from nwfsp.formats.tables.periods import MONDAY
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_DECIMALS, NO_DUE
from nwfsp.model.plan import Plan, ScheduledOperation, lanes_of
from nwfsp.model.reading import Reading
from nwfsp.model.shop import Shop

_NONE: frozenset[str] = frozenset()


def exact(number: float, decimals: int = 0) -> Time:
    """Return the number as it is printed, divided by ``10**decimals``."""
    return number if isinstance(number, int) and not decimals else Decimal(str(number)).scaleb(-decimals)


def problem_of(shop: Instance | Shop) -> Problem:
    """Return what the user asked for. The part of a plan that is under way is no part of it."""
    return _of_shop(shop) if isinstance(shop, Shop) else _of_flowshop(shop)


def _of_shop(shop: Shop) -> Problem:
    def number(value: Any) -> Time:
        return exact(int(value) if isinstance(value, Integral) else round(float(value), MAX_DECIMALS))

    def date(value: float | None) -> Time | None:
        return None if value is None or value == np.inf else number(value)

    def time_of(before: Operation | PastWork | None, operation: Operation) -> float:
        if isinstance(before, PastWork) and (before.job not in families or reading.changeovers):
            machine, job = reading.places.get(operation.machine, 0), numbers[operation.job]
            is_banned = _forbids_by_labels(reading, before, machine, job) and before.job != operation.job
            return np.inf if is_banned else float(_setup_by_labels(shop, before, machine, job))
        return setups[operation.machine].get((before and families[before.job], families[operation.job]), 0)

    def setup(before: Operation | PastWork | None, operation: Operation) -> Time:
        return date(time_of(before, operation)) or 0

    setups, reading = {machine.name: machine.setup or {} for machine in shop.machines}, shop.reading or Reading()
    numbers = {name: job for job, name in enumerate(shop.job_names)}
    families, jobs, scale = {job.name: job.setup_family for job in shop.jobs}, {}, 10**MAX_DECIMALS
    for job in shop.jobs:
        steps = [
            Step(
                {k: number(t) for k, t in own.times.items()},
                number(own.min_wait),
                number(own.max_wait),
                own.blocking,
                own.needs or {},
            )
            for own in job.operations
        ]
        dates = number(job.release), date(job.due), number(job.weight)
        jobs[job.name] = Job(
            steps, *dates, frozenset(shop.line_names), date(job.deadline), is_fresh=job.name in reading.fresh
        )
    closed: dict[str, Sequence[Closures]] = {
        machine.name: [
            Periods(([int(number(time) * scale) for time in period] for period in machine.closed or ()), scale)
        ]
        for machine in shop.machines
    }
    if reading.calendar:
        closed = {name: _working_week(shop, reading.calendar.rows[at]) for at, name in enumerate(shop.machine_names)}
    return Problem(
        jobs,
        shop.line_names,
        setup,
        closed,
        shop.unit,
        SECONDS.get(shop.unit or ""),
        shop.start,
        forbids=lambda before, operation: time_of(before, operation) == np.inf,
        overtake=True,
        line_of={machine.name: machine.line for machine in shop.machines},
        pausable=frozenset(machine.name for machine in shop.machines if machine.pausable),
        resources={own.name: [(number(a), number(b), n) for a, b, n in own.shifts if a < b] for own in shop.resources},
    )


def _of_flowshop(shop: Instance) -> Problem:
    places, jobs, reading = shop.decimals, {}, shop.reading or Reading()
    dues, deadlines = ([NO_DUE] * shop.num_jobs if own is None else own.tolist() for own in (shop.due, shop.deadline))
    blocking = frozenset(own for own, blocks in zip(shop.machine_names, shop.waits.blocking, strict=True) if blocks)
    given = shop.given_times.reshape(-1, *shop.visits.shape)
    columns = (given.swapaxes(0, 1), shop.release, shop.weights, shop.eligible, shop.max_wait)
    for name, due, deadline, times, release, weight, eligible, waits in zip(
        shop.job_names, dues, deadlines, *(own.tolist() for own in columns), strict=True
    ):
        routes = [
            [
                Step({machine: exact(int(time), places)}, 0, exact(wait, places) if wait else 0, machine in blocking)
                for machine, time, wait in zip(shop.machine_names, own, waits, strict=True)
                if time == time
            ]
            for own in times
        ]
        jobs[name] = Job(
            routes[0],
            exact(release, places),
            exact(due, places) if due < NO_DUE else None,
            exact(weight),
            frozenset(line for line, allowed in zip(shop.line_names, eligible, strict=True) if allowed),
            exact(deadline, places) if deadline < NO_DUE else None,
            dict(zip(shop.line_names, routes, strict=True)) if routes[1:] else {},
            name in reading.fresh,
        )
    machines = list(enumerate(shop.machine_names))
    closed = {name: _closures(shop, machine, 0) for machine, name in machines}
    lines = enumerate(shop.line_names if shop.closed_by_line else ())
    by_line = {(own, name): _closures(shop, machine, line) for line, own in lines for machine, name in machines}
    kinds = {own.kind for own in reading.changeovers}
    rules = (
        shop.unit,
        SECONDS.get(shop.unit or ""),
        shop.start,
        blocking,
        _bans(shop),
        frozenset(kinds - {"job"}),
        by_line,
        shop.overtake,
    )
    return Problem(jobs, shop.line_names, _setups(shop), closed, *rules)


def _closures(shop: Instance, machine: int, line: int) -> list[Closures]:
    """A calendar is read as the user gave it, and not as the periods that it was unrolled to."""
    if not (shop.reading and shop.reading.calendar and shop.start and shop.unit):
        given = [shop.closed, *shop.closed_by_line[line : line + 1]]
        return [Periods(own[machine].tolist(), 10**shop.decimals) for own in given if len(own[machine])]
    return _working_week(shop, shop.reading.calendar.on_line(shop.line_names[line]).rows[machine])


def _working_week(shop: Instance | Shop, rows: np.ndarray) -> list[Closures]:
    assert shop.start and shop.unit
    origin = round((shop.start - MONDAY).total_seconds())
    return [WorkingWeek(rows.tolist(), origin, SECONDS[shop.unit])] if len(rows) else []


def _forbids_by_labels(reading: Reading, before: PastWork, machine: int, job: int) -> bool:
    return any(table.forbids(machine, before.labels.get(table.kind, before.job))[job] for table in reading.changeovers)


def _setup_by_labels(shop: Instance | Shop, before: PastWork, machine: int, job: int) -> Time:
    """After a job that has left the table. A product that no table of setups has any more proves nothing."""
    reading, times = shop.reading or Reading(), [0.0]
    for table in reading.changeovers:
        if (row := table.row_of(before.labels.get(table.kind, before.job))) is not None:
            times.append(table.times[machine, row, table.index[job]])
    own = 0.0 if reading.own_setups is None else reading.own_setups[job, machine]
    if (cleanup := reading.cleanup_after(before.job, before.labels)) is not None:
        own += cleanup[machine]
    factor = Decimal(SECONDS[reading.unit]) / SECONDS[shop.unit] if reading.unit and shop.unit else 1
    return round(Decimal(float(max(times) + own)) * factor, 6)


def _bans(shop: Instance) -> Callable[[Operation | PastWork | None, Operation], bool] | None:
    tables, given = shop.reading.changeovers if shop.reading else (), shop.forbidden
    if not (given or shop.forbidden_first.any() or any(own.forbidden is not None for own in tables)):
        return None
    jobs, machines = ({name: at for at, name in enumerate(own)} for own in (shop.job_names, shop.machine_names))
    families = given.families.tolist() if given and given.families is not None else range(shop.num_jobs)

    def forbids(before: Operation | PastWork | None, operation: Operation) -> bool:
        machine, job = machines[operation.machine], jobs[operation.job]
        if before is None:
            return bool(shop.forbidden_first[machine, job])
        if isinstance(before, PastWork) and (tables or before.job not in jobs):
            return _forbids_by_labels(shop.reading or Reading(), before, machine, job)
        return bool(given and given.table[machine, families[jobs[before.job]], families[job]])

    return forbids


def _setups(shop: Instance) -> Callable[[Operation | PastWork | None, Operation], Time]:
    jobs, machines = ({name: at for at, name in enumerate(own)} for own in (shop.job_names, shop.machine_names))
    reading, given, places = shop.reading or Reading(), shop.given_setups, shop.decimals
    families = given.families.tolist() if given and given.families is not None else range(shop.num_jobs)

    def setup(before: Operation | PastWork | None, operation: Operation) -> Time:
        machine, job = machines[operation.machine], jobs[operation.job]
        if before is None:
            return exact(shop.initial_setup.item(machine, job), places)
        if isinstance(before, PastWork) and (reading.changeovers or before.job not in jobs):
            return _setup_by_labels(shop, before, machine, job)
        return exact(given.table.item(machine, families[jobs[before.job]], families[job]), places) if given else 0

    return setup


def operations_of_plan(shop: Instance | Shop, plan: Plan) -> list[Operation]:
    """Return the rows of a plan. If jobs may overtake, those of each machine are in their order."""
    machines, rows = [lane.machine for lane in lanes_of(shop)], np.arange(len(plan.job))
    if shop.overtake:
        rows = plan.turn.argsort(kind="stable")
    places = (shop.job_names, plan.job), (machines, plan.lane), (shop.line_names, plan.line[plan.job])
    names = [[own[at] for at in index[rows].tolist()] for own, index in places]
    times = [own[rows].tolist() for own in (plan.setup, plan.setup_start, plan.start, plan.end)]
    if shop.decimals:
        times = [[exact(ticks, shop.decimals) for ticks in own] for own in times]
    operations = list(map(Operation, *names, *times))
    if isinstance(shop, Instance):
        return operations
    return [own._replace(step=step) for own, step in zip(operations, plan.step[rows].tolist(), strict=True)]


def operation_of(row: ScheduledOperation, problem: Problem) -> Operation:
    """Return a row of a general shop."""
    times = row.setup, row.start if row.setup_start is None else row.setup_start, row.start, row.end
    setup, setup_start, start, end = map(exact, times)
    return Operation(row.job, row.machine, row.line or problem.lines[0], setup, setup_start, start, end, step=row.step)


def operations_of_rows(rows: Iterable[Mapping[str, Any]], problem: Problem) -> list[Operation]:
    """Return the operations in the rows that are about to be written."""
    times = itemgetter("setup", "setup_start", "start", "end")
    line = problem.lines[0]
    return [
        Operation._make((row["job"], row["machine"], row.get("line", line), *times(row), row, _NONE, row.get("step")))
        for row in rows
    ]


def operations_of_timetable(plan: Timetable, problem: Problem) -> tuple[list[Operation], list[PastWork]]:
    """Return the rows of a file and the past work that it remembers, in the unit and from the start of the problem."""
    theirs, ours = (SECONDS[plan.unit], problem.seconds) if plan.unit and problem.seconds else (1, 1)
    shift = round((plan.start - problem.start).total_seconds()) if plan.start and problem.start else 0

    def converted(time: float, shift: int = shift) -> Time:
        return exact(time) if theirs == ours and not shift else round(Decimal(exact(time) * theirs + shift) / ours, 12)

    operations = []
    for row, (setup, *times) in enumerate(plan.times.tolist()):
        labels = {key: own[row] for key, own in plan.labels.items()}
        where = plan.jobs[row], plan.machines[row], labels["line"]
        setup_start, start, end = map(converted, times)
        step = int(labels["step"]) if problem.line_of and labels.get("step", "").isdecimal() else None
        facts = labels, plan.exceptions[row], step
        operations.append(Operation(*where, converted(setup, 0), setup_start, start, end, *facts))
    past = [
        PastWork(own.job, own.machine, own.line, converted(own.start), converted(own.end), own.labels, own.finished)
        for own in plan.past
    ]
    return operations, past
