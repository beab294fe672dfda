"""The literature's hybrid flowshops and flexible job shops. In both, jobs may wait.

A hybrid flowshop has its size, the number of machines at each stage, and the times. A flexible job shop has its size
and a row for each job: the number of its operations, and for each the number of its (machine, time) pairs, and those.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nwfsp.formats.field.cursor import TextCursor
from nwfsp.formats.options import JOBS, MACHINES, Options
from nwfsp.formats.questions import by_option
from nwfsp.model.hybrid import hybrid_shop
from nwfsp.model.instance import Instance
from nwfsp.model.limits import check_choices, check_size
from nwfsp.model.reading import Reading
from nwfsp.model.shop import Job, Machine, Operation, Shop
from nwfsp.model.waits import FLOWS, PERMUTATION
from nwfsp.support.errors import InputError

_MOST_AT_A_STAGE = 10  # a row of larger numbers that differ is more likely a row of times
_UNSUPPORTED = ("machines", "lines", "shifts", "calendar", "max_wait", "max_early", "pause", "zero", "unlisted_setups")

Pairs = list[tuple[float, float]]


def read_shop(cursor: TextCursor, options: Options) -> Instance | Shop | None:
    """Return the shop of a file in one of these layouts, or else None. The cursor moves in either case."""
    while cursor and not cursor.at_numbers():
        cursor.take()
    size = cursor.take().split()
    if is_split := len(size) == 1:
        size += cursor.take().split()
    if len(size) not in (2, 3) or not all(word.isdecimal() and len(word) < 19 for word in size[:2]):
        return None
    jobs, machines = map(int, size[:2])
    rows = cursor.rows_ahead(2 + max(jobs, machines)) if cursor.at_numbers() else []
    if len(size) == 2 and cursor.left == len(rows) and _is_hybrid(rows, jobs, machines, options):
        cursor.check_size(jobs, machines)
        return _read_hybrid(cursor, jobs, machines, JOBS if is_split else MACHINES, options)
    if _is_flexible(rows, jobs, machines):
        cursor.check_size(jobs, machines)
        return _read_flexible(cursor, jobs, machines, options)
    return None


def with_stage_machines(instance: Instance, cursor: TextCursor, options: Options) -> Instance | Shop:
    """Return the hybrid flowshop that the option makes of a flowshop."""
    has_more = instance.has_setups or instance.initial_setup.any() or instance.has_release or instance.due is not None
    if has_more or instance.is_plant or instance.has_waits or instance.lines > 1:
        raise InputError(
            f"stage_machines is supported for a file with only processing times, and {cursor.path} has more"
        )
    times = instance.processing / 10**instance.decimals if instance.decimals else instance.processing
    return _with_counts(times, options.stage_machines, cursor, options)


def with_flow(shop: Shop, name: str, reading: Reading, options: Options) -> Shop:
    """Return the shop with the flow, the unit and the start that the user gave."""
    for option in (option for option in _UNSUPPORTED if getattr(options, option) not in (None, (), "none")):
        how = "give a table with the columns job, step, machine and time"
        raise InputError(f"{option} is not supported for the text file of a general shop, such as {name}; {how}")
    jobs, (max_wait, blocking) = shop.jobs, FLOWS[options.flow or PERMUTATION]
    if options.flow not in (None, PERMUTATION):
        routes = ([replace(step, max_wait=max_wait, blocking=blocking) for step in job.operations] for job in jobs)
        jobs = [replace(job, operations=route) for job, route in zip(jobs, routes, strict=True)]
    return replace(shop, jobs=jobs, name=name, unit=options.unit, start=options.start, reading=reading)


def _is_hybrid(rows: list[list[str]], jobs: int, stages: int, options: Options) -> bool:
    if jobs < 2 or not rows or len(rows[0]) != stages or not all(word.isdecimal() for word in rows[0]):
        return False
    widths, counts = list(map(len, rows[1:])), [int(word[:18]) for word in rows[0]]
    if widths == [jobs] * stages and jobs != stages:
        return True
    are_counts = min(counts) > 0 and (max(counts) <= _MOST_AT_A_STAGE or min(counts) == max(counts) <= jobs)
    return widths == [stages] * jobs and stages > 1 and (are_counts or bool(options.stage_machines))


def _read_hybrid(cursor: TextCursor, jobs: int, stages: int, usual_rows: str, options: Options) -> Instance | Shop:
    """In a square table, the rows are those of the published files that state their size in the same way."""
    counts = cursor.table(1, stages, "the machines of each stage")[0].tolist()
    if min(counts) < 1:
        raise cursor.fault("each stage needs at least one machine", back=1)
    rows = (options.rows or usual_rows) if jobs == stages else JOBS if cursor.left == jobs else MACHINES
    if options.rows not in (None, rows):
        raise cursor.fault(f"by the file's own size each row is a {'job' if rows == JOBS else 'stage'}, against --rows")
    if counts == list(range(1, stages + 1)) and rows == JOBS and not options.stage_machines:
        cursor.findings.ask(
            cursor.path,
            f"the row above the times counts from 1 to {stages}. Does it give the number of machines at each stage?",
            by_option("yes, this is a hybrid flowshop", "stage_machines", counts),
            by_option("no, it numbers the columns", "stage_machines", 1),
        )
    shape = (jobs, stages) if rows == JOBS else (stages, jobs)
    times = cursor.table(*shape, "the processing times")
    cursor.layout = f"a row for each {'job' if rows == JOBS else 'stage'}"
    return _with_counts(times if rows == JOBS else times.T, options.stage_machines or counts, cursor, options)


def _with_counts(times: np.ndarray, counts: Sequence[int], cursor: TextCursor, options: Options) -> Instance | Shop:
    jobs, stages = times.shape
    if options.stage_machines == (1,):
        return cursor.instance(times)
    if len(counts) not in (1, stages):
        raise InputError(f"stage_machines has {len(counts)} numbers, but {cursor.path} has {stages} stages")
    counts = list(counts) * (stages // len(counts))
    check_size(jobs, sum(counts))
    check_choices(jobs * sum(counts))
    return hybrid_shop(times, counts)


def _is_flexible(rows: list[list[str]], jobs: int, machines: int) -> bool:
    """A table of a flowshop has rows of equal length, which its size explains."""
    widths = set(map(len, rows[:jobs]))
    if not rows or (len(widths) == 1 and widths <= {jobs, machines, jobs + 1, machines + 1, 2 * machines}):
        return False
    return (
        all(word.replace(".", "", 1).isdecimal() for word in rows[0]) and _route(list(map(float, rows[0]))) is not None
    )


def _route(numbers: list[float]) -> list[Pairs] | None:
    """Return the (machine, time) pairs of each operation in a row, if its counts fit its length."""
    route, at = [], 1
    while at < len(numbers) and numbers[at] >= 1 and numbers[at] % 1 == 0:
        first, at = at + 1, at + 1 + 2 * int(numbers[at])
        route.append(list(zip(numbers[first:at:2], numbers[first + 1 : at : 2], strict=False)))
    return route if route and at == len(numbers) and len(route) == numbers[0] else None


def _read_flexible(cursor: TextCursor, jobs: int, machines: int, options: Options) -> Shop:
    """The machines count from 1, unless the file has a machine 0."""
    if options.rows or options.stage_machines:
        raise InputError(f"{cursor.path} is a flexible job shop, to which rows and stage_machines do not apply")
    routes, used = list[list[Pairs]](), set[float]()
    for job in range(1, jobs + 1):
        if not cursor.at_numbers():
            raise cursor.fault(f"the file ends after {job - 1} of {jobs} jobs")
        if (route := _route(cursor.table(1, len(cursor.peek().split()), "a job")[0].tolist())) is None:
            raise cursor.fault(f"job {job} does not have the operations and machines that it announces", back=1)
        used.update(machine for pairs in route for machine, _ in pairs)
        if any(number % 1 or number > machines for number in used) or {0, machines} <= used:
            raise cursor.fault(f"the {machines} machines must count from 0 or from 1", back=1)
        if any(len(dict(pairs)) < len(pairs) for pairs in route):
            raise cursor.fault(f"an operation of job {job} names a machine twice", back=1)
        routes.append(route)
    if cursor:
        raise cursor.fault(f"the file goes on after its {jobs} jobs; further data are not supported")
    first, cursor.layout = int(0 not in used), "a row of operations for each job"

    def operation(pairs: Pairs) -> Operation:
        return Operation({f"M{machine:.0f}": time for machine, time in pairs}, max_wait=math.inf)

    listed = [Job(str(number), list(map(operation, route))) for number, route in enumerate(routes, 1)]
    return Shop([Machine(f"M{first + number}") for number in range(machines)], listed)
