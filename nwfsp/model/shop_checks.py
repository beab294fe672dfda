"""Refuse a shop that is wrong, with a message that names the job, the machine or the resource."""

import math
from collections.abc import Iterable, Mapping
from datetime import datetime
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np

from nwfsp.model.arrays import places_of
from nwfsp.model.limits import MAX_DECIMALS, MAX_MAKESPAN, MAX_SETUP_CELLS, check_choices, check_size
from nwfsp.model.time_units import SECONDS
from nwfsp.support.errors import InputError, unknown, whole_number

_MOST_UNITS = 10**9  # of a resource


def checked_decimals(shop: Any, classes: tuple[type, type, type, type]) -> tuple[int, int]:
    """Check a shop, and return how many decimals its times and its weights have.

    ``classes`` are those of a machine, a resource, a job and an operation.
    """
    machine_class, resource_class, job_class, operation_class = classes
    machines = _by_name("machine", shop.machines, machine_class)
    resources = _by_name("resource", shop.resources, resource_class)
    check_size(len(_by_name("job", shop.jobs, job_class)), len(machines))
    _check_clock(shop)
    times, weights = _Numbers(), _Numbers()
    for machine in shop.machines:
        _check_machine(machine, times)
    capacities = {name: _largest_capacity(resource, times) for name, resource in resources.items()}
    for job in shop.jobs:
        _check_job(job, operation_class, times, weights)
        for number, operation in enumerate(job.operations):
            _check_operation(f"step {number} of the job {job.name!r}", operation, machines, capacities, times)
        _check_lines(job, machines)
    check_choices(sum(len(operation.times) for job in shop.jobs for operation in job.operations))
    _check_changeovers(shop)
    decimals = times.places + weights.places
    if decimals > MAX_DECIMALS or times.largest * 10**decimals > MAX_MAKESPAN:
        raise InputError(f"{shop.name}: the times and the weights have too many digits together; round some")
    return times.places, weights.places


class _Numbers:
    """Checks numbers, and notes the largest of them and the most decimals."""

    def __init__(self) -> None:
        self.places, self.largest = 0, 0.0
        self._seen: set[float] = set()

    def check(self, what: str, value: Any, least: float = 0, may_be_infinite: bool = False) -> None:
        if type(value) not in (int, float) and (isinstance(value, bool) or not isinstance(value, Real)):
            raise InputError(f"{what} must be a number, not {value!r}")
        if may_be_infinite and value == math.inf:
            return
        if not least <= value <= MAX_MAKESPAN:
            raise InputError(f"{what} is {value}, but must lie between {least:g} and {MAX_MAKESPAN:.0e}")
        if value % 1 and value not in self._seen:
            self._seen.add(value)
            self.places = max(self.places, places_of(what, np.array(abs(float(value)))))
        self.largest = max(self.largest, abs(value))


def _by_name(kind: str, items: Any, wanted: type) -> dict[str, Any]:
    if not isinstance(items, tuple):
        raise InputError(f"the {kind}s must be a list of nwfsp.{wanted.__name__}, not {repr(items)[:60]}")
    found: dict[str, Any] = {}
    for item in items:
        if not isinstance(item, wanted):
            raise InputError(f"each {kind} must be a nwfsp.{wanted.__name__}, not {repr(item)[:60]}")
        name = item.name  # type: ignore[attr-defined]
        _check_text(f"the name of a {kind}", name)
        if name in found:
            raise InputError(f"two {kind}s are called {name!r}")
        found[name] = item
    return found


def _check_text(what: str, value: object) -> None:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be text, not {value!r}")


def _check_truth(what: str, value: object) -> None:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{what} must be True or False, not {value!r}")


def _check_clock(shop: Any) -> None:
    if shop.unit is not None and shop.unit not in SECONDS:
        raise unknown("unit", str(shop.unit), SECONDS)
    if shop.start is not None and not (isinstance(shop.start, datetime) and shop.start.tzinfo is None and shop.unit):
        raise InputError(f"the start of {shop.name} must be a datetime without a time zone, and needs a unit")


def _rows(what: str, rows: Any, form: tuple[str, ...], times: _Numbers, may_be_endless: bool = False) -> Iterable[Any]:
    """Return rows that begin with a period."""
    if not isinstance(rows, tuple) or not all(np.ndim(np.array(row, object)) == 1 for row in rows):
        raise InputError(f"{what} must be a list of rows ({', '.join(form)}), not {repr(rows)[:60]}")
    for row in rows:
        if len(row) != len(form):
            raise InputError(f"{what} has {row!r}, but each row must be ({', '.join(form)})")
        times.check(f"a time in {what}", row[0], -MAX_MAKESPAN)
        times.check(f"a time in {what}", row[1], -MAX_MAKESPAN, may_be_endless)
        if row[0] > row[1]:
            raise InputError(f"{what} has {row!r}, which ends before it begins")
    return rows


def _check_machine(machine: Any, times: _Numbers) -> None:
    which = f"the machine {machine.name!r}"
    _rows(f"closed of {which}", () if machine.closed is None else machine.closed, ("from", "to"), times)
    _check_truth(f"pausable of {which}", machine.pausable)
    if machine.line is not None:
        _check_text(f"the line of {which}", machine.line)
    if not isinstance(machine.setup, dict | None):
        raise InputError(f"the setups of {which} must be a dictionary, as in {{('plain', 'nut'): 10}}")
    for pair, time in (machine.setup or {}).items():
        if not (
            type(pair) is tuple and len(pair) == 2 and isinstance(pair[0], str | None) and isinstance(pair[1], str)
        ):
            raise InputError(f"a setup of {which} needs the names of two families, of which the first may be None")
        times.check(f"the setup {pair} of {which}", time, may_be_infinite=True)


def _largest_capacity(resource: Any, times: _Numbers) -> int:
    what = f"the capacity of the resource {resource.name!r}"
    if not isinstance(resource.capacity, tuple):
        return whole_number(what, resource.capacity, most=_MOST_UNITS)
    rows = sorted(map(tuple, _rows(what, resource.capacity, ("from", "to", "count"), times, True)), key=lambda r: r[:2])
    for row, following in pairwise(rows):
        if following[0] < row[1]:
            raise InputError(f"{what} has the rows {row} and {following}, which overlap; give one count for each time")
    return max((whole_number(f"a count in {what}", row[2], most=_MOST_UNITS) for row in rows), default=0)


def _check_job(job: Any, operation_class: type, times: _Numbers, weights: _Numbers) -> None:
    which, operations = f"the job {job.name!r}", job.operations
    if not (operations and isinstance(operations, tuple) and all(isinstance(op, operation_class) for op in operations)):
        raise InputError(f"{which} needs a list of one or more nwfsp.Operation")
    _check_text(f"the family of {which}", job.setup_family)
    times.check(f"the release date of {which}", job.release)
    weights.check(f"the weight of {which}", job.weight)
    for what, date in (("due date", job.due), ("deadline", job.deadline)):
        if date is not None:
            times.check(f"the {what} of {which}", date, -MAX_MAKESPAN, may_be_infinite=True)


def _check_operation(
    which: str, operation: Any, machines: Mapping[str, Any], capacities: Mapping[str, int], times: _Numbers
) -> None:
    if not (operation.times and isinstance(operation.times, dict)):
        raise InputError(f"{which} needs one or more machines with their times, as in {{'oven': 40}}")
    for machine, time in operation.times.items():
        if machine not in machines:
            raise InputError(f"{which} has an {unknown('machine', str(machine), machines)}")
        times.check(f"the time of {which} on {machine!r}", time)
    times.check(f"min_wait of {which}", operation.min_wait)
    times.check(f"max_wait of {which}", operation.max_wait, may_be_infinite=True)
    if operation.min_wait > operation.max_wait:
        limits = f"a min_wait of {operation.min_wait}, but a max_wait of {operation.max_wait}"
        raise InputError(f"{which} has {limits}; give a max_wait that is at least as long, or math.inf")
    _check_truth(f"blocking of {which}", operation.blocking)
    if not isinstance(operation.needs, dict | None):
        raise InputError(f"the needs of {which} must be a dictionary, as in {{'bakers': 1}}")
    for resource, amount in (operation.needs or {}).items():
        if resource not in capacities:
            raise InputError(f"{which} needs an {unknown('resource', str(resource), capacities)}")
        if whole_number(f"what {which} needs of {resource!r}", amount) > capacities[resource]:
            raise InputError(
                f"{which} needs {amount} of {resource!r}, whose capacity is at most {capacities[resource]}"
            )


def _check_lines(job: Any, machines: Mapping[str, Any]) -> None:
    by_step = [{machines[name].line for name in operation.times} for operation in job.operations]
    bound = [lines for lines in by_step if None not in lines]
    if bound and not set.intersection(*bound):
        raise InputError(f"the job {job.name!r} must stay on one line, but no line has a machine for each of its steps")


def _check_changeovers(shop: Any) -> None:
    users: dict[str, dict[str, str]] = {machine.name: {} for machine in shop.machines if machine.setup}
    for job in shop.jobs:
        for machine in (name for operation in job.operations for name in operation.times if name in users):
            users[machine].setdefault(job.setup_family, job.name)
    cells = sum(map(len, users.values())) * len({family for families in users.values() for family in families})
    if cells > MAX_SETUP_CELLS:
        raise InputError(f"{shop.name} has {cells:,} setup times, more than the limit of {MAX_SETUP_CELLS:,}")
    for machine in (machine for machine in shop.machines if machine.setup):
        families = users[machine.name]
        for pair in ((a, b) for a in families for b in families if a != b and (a, b) not in machine.setup):
            jobs = " and ".join(repr(families[family]) for family in pair)
            raise InputError(
                f"the machine {machine.name!r} has no setup from {pair[0]!r} to {pair[1]!r}, which the jobs {jobs} may "
                "need; give its time, or math.inf to forbid it"
            )
