"""A table with a row for each operation (job, machine, time), turned into one with a row for each job."""

import re
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from nwfsp.formats.account import Check
from nwfsp.formats.cells.dates import date_columns
from nwfsp.formats.cells.times import looks_like_time, roughly
from nwfsp.formats.cells.units import parse_unit, split_basis, unit_of, unit_text
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.columns import RULE
from nwfsp.formats.guesses.foreign import PARALLEL, job_shop
from nwfsp.formats.layouts import ASK, IGNORE, Heading, Role, having, role_of
from nwfsp.formats.reading import doubt, enter, use
from nwfsp.formats.tables.scales import SCALES
from nwfsp.formats.tables.table import Table
from nwfsp.formats.tables.waits import is_plain_wait, is_wait_heading

_LABELS = words.IDENTIFIER | words.NAME
_BY_MACHINE = {role: f"{{}} {role}" for role in ("setup", "cleanup", *SCALES)} | {"max_wait": "max wait after {}"}


class Operations(NamedTuple):
    """The columns of such a table. ``step`` gives the order of a job's operations."""

    job: int
    machine: int
    time: int
    step: int | None


def find_operations(table: Table) -> Operations | None:
    """By the headings; or, in three columns, by each pair of the first two coming once."""
    header = table.header
    if table.grid.is_stated:
        return _stated_operations(table)

    def headed(kind: frozenset[str], besides: frozenset[str] = _LABELS) -> list[int]:
        return [column for column, heading in enumerate(header) if words.says(heading, kind, besides)]

    named = [table.told["job"]] if table.told.get("job", -1) >= 0 else []
    jobs = named or headed(words.JOB - {"task", "tasks", "of"}) or headed(words.PRODUCT) or headed(words.JOB | _LABELS)
    steps = [c for c in headed(words.STEP | {"task", "stage", "order", "position"}) if c not in jobs[:1]]
    machines = sorted(headed(words.MACHINE), key=lambda c: c in steps) or sorted(
        steps, key=lambda c: _numeric(table, c)
    )
    timed = [
        c
        for c, heading in enumerate(header)
        if table.units[c] and not words.has(heading, words.SETUP | words.FACT | words.CLEANUP)
    ]
    times = headed(words.TIME, words.STEP | words.MACHINE | words.RUN) or headed(words.RUN | words.RATE) or timed
    if jobs and machines and len(times) == 1 and len({jobs[0], machines[0], times[0]}) == 3:
        step = next((c for c in steps if c != machines[0] and _numeric(table, c)), None)
        return Operations(jobs[0], machines[0], times[0], step)
    if len(header) == 3 and not words.like_a_machine(header[2]):
        first, second = (len(set(table.column(column))) for column in (0, 1))
        pairs = len({tuple(row[:2]) for row in table.rows})
        if (
            min(first, second) > 1
            and pairs == len(table.rows) == first * second
            and (pairs > 4 or not _numeric(table, 1))
        ):
            machine_first = words.like_a_machine(table.rows[0][0]) and not words.like_a_machine(table.rows[0][1])
            found = Operations(int(machine_first), int(not machine_first), 2, None)
            doubt(
                f"{table.grid.where}: each row is read as an operation, with the job in column {found.job + 1} and the "
                f"machine in column {found.machine + 1}; the header job, machine, time would confirm this"
            )
            return found
    return None


def _stated_operations(table: Table) -> Operations | None:
    if not (machines := having(table.header, "machine")):
        return None
    job = next((at for role in ("job", "product") if (at := table.told.get(role, -1)) >= 0), None)
    if job is None or len(times := having(table.header, "time")) != 1:
        raise table.grid.fault(table.line, "a table of operations needs a column job or product, and one column time")
    return Operations(job, machines[0], times[0], next(iter(having(table.header, "step")), None))


def _of_each_operation(table: Table, rest: list[int]) -> dict[str, int]:
    """Return by role the columns that say something of each operation, and not of the whole job."""
    found = {role: table.told[role] for role in SCALES if table.told.get(role, -1) >= 0}
    for at in rest:
        heading, role = table.header[at], ""
        if table.grid.is_stated:
            role = "" if role_of(heading).machine else "".join(role_of(heading).names[:1])
        elif words.says(heading, words.SETUP, words.TIME):
            role = "setup"
        elif words.says(heading, words.CLEANUP, words.TIME | {"after"}) and _has_numbers(table, at):
            role = "cleanup"
        elif is_wait_heading(heading) and is_plain_wait(heading):
            role = "max_wait"
        if role in _BY_MACHINE:
            found.setdefault(role, at)
    return found


def _has_numbers(table: Table, at: int) -> bool:
    return all(cell in words.SKIP or looks_like_time(cell) for cell in table.column(at))


def _refuse_parallel(table: Table, columns: Operations, jobs: dict[str, dict[str, int]]) -> None:
    """Refuse two machines for one step, or a cell that lists machines of which others stand alone."""
    names = {machine.casefold() for own in jobs.values() for machine in own}
    for job, own in jobs.items():
        steps: dict[str, str] = {}
        for machine, row in own.items():
            parts = re.split(r"\s*[,;|/]\s*|\s+or\s+", machine)
            is_list = len({words.tokens(part)[:-1] for part in parts}) == 1 and len(words.tokens(parts[0])) > 1
            if parts[1:] and (is_list or any(part.casefold() in names for part in parts)):
                raise table.grid.fault(
                    table.line_of(row, 0), f"{job!r} has a choice of machines, {machine!r}; {PARALLEL}"
                )
            step = "" if columns.step is None else table.rows[row][columns.step]
            if step and (other := steps.setdefault(step, machine)) != machine:
                cause = f"step {step} of {job!r} is on both {other!r} and {machine!r}"
                raise table.grid.fault(table.line_of(row, 0), f"{cause}; {PARALLEL}")


def by_job(table: Table, columns: Operations, route: tuple[str, ...] | None) -> tuple[Table, list[int]]:
    """The table with a row for each job, and its columns of times. Columns that are the same within each job stay."""
    grid, jobs, job = table.grid, dict[str, dict[str, int]](), ""
    spelling: dict[str, str] = {}
    for index, row in enumerate(table.rows):
        job, machine = row[columns.job] or job, row[columns.machine]  # a name may stand only in a job's first row
        if not job or not machine:
            raise grid.fault(table.line_of(index, 0), f"the operation has no {'machine' if job else 'job'}")
        job, machine = (
            spelling.setdefault(f"j{job.casefold()}", job),
            spelling.setdefault(f"m{machine.casefold()}", machine),
        )
        if (earlier := jobs.setdefault(job, {}).setdefault(machine, index)) != index:
            cause = f"the job {job!r} is on {machine!r} again, after line {table.line_of(earlier, 0)}"
            raise grid.fault(table.line_of(index, 0), f"{cause}; a job visits each machine once")
    _refuse_parallel(table, columns, jobs)
    machines = _route(table, columns, jobs, route)
    heading = table.header[columns.time]
    basis = parse_unit(unit)[1] if (unit := role_of(heading).unit) else split_basis(heading)[1] or table.basis
    if words.has(heading, words.RATE) and not (basis or unit):
        raise grid.fault(table.line, f"{heading!r} seems to be a rate; give its unit, as in '(kg/h)'")

    rest = [column for column in range(len(table.header)) if column not in columns]
    by_machine = _of_each_operation(table, rest)
    rest = [column for column in rest if column not in by_machine.values()]
    kept = [c for c in rest if all(len({table.rows[i][c] for i in own.values()} - {""}) < 2 for own in jobs.values())]
    with_units = (c for c in rest if all(unit_of(own) or split_basis(own)[1] for own in table.column(c)))
    unit_column = next(iter(having(table.header, "time_unit")) if grid.is_stated else with_units, None)
    use(heading, "time", unit=unit_text(table.units[columns.time], basis))
    for role, at in ({"machine": columns.machine, "step": columns.step, "time_unit": unit_column} | by_machine).items():
        if at is not None:
            use(table.header[at], role, unit=table.units[at] or role_of(table.header[at]).unit)
    for column in (own for own in rest if own not in (*kept, unit_column)):
        own_heading = table.header[column]
        if column in table.told.values() or set(role_of(own_heading).names) - {IGNORE, ASK}:
            raise grid.fault(table.line, f"{table.called(column)} must be the same in all operations of a job")
        if not grid.is_stated and words.has(own_heading, words.SETUP | words.RULE | words.LINE):
            enter(Check(own_heading, RULE))
            doubt(f"{grid.where}: these columns seem to hold rules, but are ignored", repr(own_heading))
        elif not grid.is_stated and date_columns(table, [column]):
            enter(Check(own_heading, "it differs between the operations of a job"))
            doubt(
                f"{grid.where}: these columns differ between the operations of a job, and are ignored",
                repr(own_heading),
            )
    kept = [column for column in kept if column != unit_column]

    def time(index: int | None) -> str:
        if index is None:
            return ""
        row = table.rows[index]
        return (
            row[columns.time]
            if unit_column is None or row[columns.time] in words.SKIP
            else f"{row[columns.time]} {unit_of(row[unit_column]) or row[unit_column]}"
        )

    rows, sources = [], []
    further = [
        (at, machine, Heading.of(_BY_MACHINE[role].format(machine), role=Role((role,), machine, unit)))
        for role, at in by_machine.items()
        for unit in ["%" if "%" in table.header[at] else role_of(table.header[at]).unit]
        for machine in machines
    ]
    for name, own in jobs.items():
        first = min(own.values())
        facts = [next(filter(None, (table.rows[i][column] for i in own.values())), "") for column in kept]
        rows.append([name, *facts, *(time(own.get(machine)) for machine in machines)])
        rows[-1] += (table.rows[own[machine]][at] if machine in own else "" for at, machine, _ in further)
        sources.append([first] * (1 + len(kept)) + [own.get(machine, first) for machine in machines])
        sources[-1] += (own.get(machine, first) for _, machine, _ in further)
    wide = replace(
        table,
        header=[
            Heading.of("job", table.header[columns.job], role=Role(("job",))),
            *(table.header[column] for column in kept),
            *(Heading.of(name, role=Role(("time",), name, unit_text(None, basis))) for name in machines),
            *(heading for *_, heading in further),
        ],
        units=[None, *(table.units[column] for column in kept), *[table.units[columns.time]] * len(machines)]
        + [table.units[at] for at, *_ in further],
        rows=rows,
        line_of=lambda row, column: table.line_of(sources[row][column], 0),
        headed=True,
        basis=basis,
        told={role: at for role, at in table.told.items() if at < 0 and role != "job"},
    )
    return wide, list(range(1 + len(kept), 1 + len(kept) + len(machines)))


def _route(
    table: Table, columns: Operations, jobs: dict[str, dict[str, int]], given: tuple[str, ...] | None
) -> list[str]:
    step = columns.step
    orders = {
        job: list(own) if step is None else sorted(own, key=lambda name: roughly(table.rows[own[name]][step]) or 0)
        for job, own in jobs.items()
    }
    route: list[str] = []
    before: dict[str, dict[str, None]] = {machine: {} for own in jobs.values() for machine in own}
    for order, job in sorted(
        {tuple(order): job for job, order in reversed(orders.items())}.items(),
        key=lambda pair: min(jobs[pair[1]].values()),
    ):
        for earlier, later in pairwise(order):
            before[later][earlier] = None
        try:
            route = list(TopologicalSorter(before).static_order())
        except CycleError:
            if step is None and given:
                return list(before)
            hint = "" if step is not None else "; if the rows are merely unsorted, name the route with --machines"
            cause = job_shop(f"{job!r} visits the machines in another order than other jobs")
            raise table.grid.fault(table.line_of(min(jobs[job].values()), 0), cause + hint) from None
    alphabetical = route == sorted(route, key=str.casefold) and len(route) > 2
    numbered = all(name[-1].isdecimal() or len(name) == 1 for name in route)
    numbers = [
        int(name) for *_, name in map(words.tokens, filter(words.tokens, route)) if name.isdecimal() and len(name) < 9
    ]
    if step is None and not given and alphabetical and (not numbered or numbers != sorted(numbers)):
        doubt(f"{table.grid.where}: the route is taken from the rows, which may just be sorted by name; see --machines")
    return route


def _numeric(table: Table, column: int) -> bool:
    return all(map(looks_like_time, table.column(column)))
