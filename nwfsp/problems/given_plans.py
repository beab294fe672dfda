"""The operations that a user's algorithm gives for a general shop. Whether they keep its rules is for the checker."""

import math
from numbers import Real
from typing import Any

import numpy as np

from nwfsp.model.limits import MAX_MAKESPAN
from nwfsp.model.plan import ScheduledOperation
from nwfsp.model.result import Result
from nwfsp.model.shop import Shop
from nwfsp.problems.fixing import as_operations
from nwfsp.problems.layouts import routing_of
from nwfsp.search.plant.hours import setup_starts
from nwfsp.support.errors import InputError, unknown, whole_number


def given_operations(shop: Shop, answer: Any) -> list[ScheduledOperation]:
    """Return the rows in the order of time. Each has the names of the shop, and exact times in the user's unit."""
    rows = answer.operations if isinstance(answer, Result) else answer
    if not isinstance(rows, list | tuple) or not rows:  # a generator would do its work off the clock
        raise InputError(f"a plan is a list of operations, not {repr(answer)[:60]}")
    names = {"job": set(shop.job_names), "machine": set(shop.machine_names)}
    checked = [_checked(shop, row, names) for row in as_operations(rows, "a plan")]
    return sorted(checked, key=lambda row: (row.start, row.end))


def completed(shop: Shop, rows: list[ScheduledOperation]) -> list[ScheduledOperation]:
    """Return `given_operations` with their lines, and with each setup that they need as late as it fits."""
    routing, lanes = routing_of(shop), {name: lane for lane, name in enumerate(shop.machine_names)}
    families, last = {job.name: job.setup_family for job in shop.jobs}, dict[str, str]()
    lines = {row.job: line for row in rows if (line := shop.machines[lanes[row.machine]].line)}
    setups = []
    for row in rows:
        time = (shop.machines[lanes[row.machine]].setup or {}).get((last.get(row.machine), families[row.job]), 0)
        setups.append(0 if time == math.inf else shop.to_ticks(time))  # the checker names a forbidden changeover
        last[row.machine] = families[row.job]
    lane, start = np.array([(lanes[row.machine], shop.to_ticks(row.start) // routing.scale) for row in rows]).T
    begins = setup_starts(routing.closed, routing.lanes, lane, start, np.array(setups) // routing.scale)
    return [
        row._replace(
            line=lines.get(row.job, shop.line_names[0]) if shop.line_names[1:] else None,
            setup=shop.from_ticks(setup),
            setup_start=shop.from_ticks(begin * routing.scale),
        )
        for row, setup, begin in zip(rows, setups, begins, strict=True)
    ]


def _checked(shop: Shop, row: ScheduledOperation, names: dict[str, set[str]]) -> ScheduledOperation:
    for kind, name in (("job", row.job), ("machine", row.machine)):
        if not isinstance(name, str):
            raise InputError(f"an operation gives its {kind} by name, and not as {repr(name)[:60]}")
        if name not in names[kind]:
            raise InputError(f"an operation has an {unknown(kind, name, names[kind])}")

    def exact(time: Any) -> int | float:
        if isinstance(time, bool) or not isinstance(time, Real) or not 0 <= time * 10**shop.decimals <= MAX_MAKESPAN:
            raise InputError(f"a time of the job {row.job!r} must be a number from 0 on, not {repr(time)[:60]}")
        nearest = shop.from_ticks(shop.to_ticks(float(time)))
        if not math.isclose(nearest, time, rel_tol=1e-12, abs_tol=1e-9):
            raise InputError(f"the job {row.job!r} has the time {time}, with more decimals than those of the shop")
        return nearest

    return row._replace(
        step=whole_number(f"a step of the job {row.job!r}", row.step),
        start=exact(row.start),
        end=exact(row.end),
        setup=exact(row.setup),
        setup_start=None if row.setup_start is None else exact(row.setup_start),
    )
