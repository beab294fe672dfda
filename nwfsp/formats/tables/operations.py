"""A table with a row for each operation (job, machine, time), turned into one with a row for each job."""

from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from nwfsp.formats.cells.times import looks_like_time, roughly
from nwfsp.formats.cells.units import split_basis, unit_of
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.foreign import job_shop
from nwfsp.formats.reading import doubt, ignore
from nwfsp.formats.tables.table import Table
from nwfsp.formats.tables.waits import is_plain_wait, wait_columns

_LABELS = words.IDENTIFIER | words.NAME


class Operations(NamedTuple):
    """The columns of such a table. ``step`` gives the order of a job's operations."""

    job: int
    machine: int
    time: int
    step: int | None


def find_operations(table: Table) -> Operations | None:
    """By the headings; or, in three columns, by each pair of the first two coming once."""
    header = table.header

    def headed(kind: frozenset[str], besides: frozenset[str] = _LABELS) -> list[int]:
        return [column for column, heading in enumerate(header) if words.says(heading, kind, besides)]

    named = [table.told["job"]] if table.told.get("job", -1) >= 0 else []
    jobs = named or headed(words.JOB - {"task", "tasks", "of"}) or headed(words.PRODUCT) or headed(words.JOB | _LABELS)
    steps = [c for c in headed(words.STEP | {"task", "stage", "order", "position"}) if c not in jobs[:1]]
    machines = sorted(headed(words.MACHINE), key=lambda c: c in steps) or sorted(
        steps, key=lambda c: _numeric(table, c)
    )
    timed = [
        c for c, heading in enumerate(header) if table.units[c] and not words.has(heading, words.SETUP | words.FACT)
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
    machines = _route(table, columns, jobs, route)
    if words.has(heading := table.header[columns.time], words.RATE) and not (split_basis(heading)[1] or table.basis):
        raise grid.fault(table.line, f"{heading!r} seems to be a rate; give its unit, as in '(kg/h)'")

    rest = [column for column in range(len(table.header)) if column not in columns]
    setup = next((c for c in rest if words.says(table.header[c], words.SETUP, words.TIME)), None)
    wait = next((c for c in wait_columns(table, rest) if is_plain_wait(table.header[c])), None)
    rest = [column for column in rest if column not in (setup, wait)]
    kept = [c for c in rest if all(len({table.rows[i][c] for i in own.values()} - {""}) < 2 for own in jobs.values())]
    unit_column = next((c for c in rest if all(unit_of(own) or split_basis(own)[1] for own in table.column(c))), None)
    for column in rest:
        if column not in (*kept, unit_column):
            ignore(table.called(column))
            if words.has(table.header[column], words.SETUP | words.RULE | words.LINE):
                doubt(
                    f"{grid.where}: the plan does not heed the rules in these columns, which are ignored",
                    repr(table.header[column]),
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

    rows, sources, further = [], [], []
    for source, heading in ((setup, "{} setup"), (wait, "max wait after {}")):
        further += [(source, machine, heading.format(machine)) for machine in machines if source is not None]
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
            "job",
            *(table.header[column] for column in kept),
            *machines,
            *(heading for *_, heading in further),
        ],
        units=[None, *(table.units[column] for column in kept), *[table.units[columns.time]] * len(machines)]
        + [table.units[at] for at, *_ in further],
        rows=rows,
        line_of=lambda row, column: table.line_of(sources[row][column], 0),
        headed=True,
        basis=split_basis(table.header[columns.time])[1] or table.basis,
        told={role: at for role, at in table.told.items() if at < 0},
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
