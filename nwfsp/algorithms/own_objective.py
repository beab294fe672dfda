"""NEH and IG_LS for a user's own objective, which they can only evaluate.

The objective always gets a whole sequence: the jobs that are not placed yet follow the others. The same code runs as
plain Python for a Python function, and compiled for a numba function.
"""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable  # type: ignore[attr-defined]

from nwfsp.model.instance import Instance
from nwfsp.running.budget import Budget
from nwfsp.search import below, exhausted, neh_order, new_stream, out_of_time
from nwfsp.search.draws import uniform
from nwfsp.support.errors import ObjectiveError

Cost = Callable[[Any, np.ndarray], float]
_VALUE, _BEST = range(2)


@register_jitable
def _value(cost: Cost, shop: Any, shown: np.ndarray) -> float:
    value = float(cost(shop, shown))
    if not value > -math.inf:
        raise ObjectiveError("returned NaN or minus infinity, and must return a number")
    return value


@register_jitable
def move(jobs: np.ndarray, source: int, target: int) -> None:
    """Move the job at one position to another."""
    job, step = jobs[source], 1 if target > source else -1
    for at in range(source, target, step):
        jobs[at] = jobs[at + step]
    jobs[target] = job


@register_jitable
def _place_of(jobs: np.ndarray, job: int) -> int:
    at = 0
    while jobs[at] != job:
        at += 1
    return at


@register_jitable
def _insert_best(cost: Cost, shop: Any, jobs: np.ndarray, shown: np.ndarray, last: int, state: np.ndarray) -> float:
    """Move the job at ``last`` to its best place among those before it. ``shown`` is a read-only view of ``jobs``."""
    best, place, at = _value(cost, shop, shown), last, last
    while at > 0 and not out_of_time(state):
        move(jobs, at, at - 1)
        at -= 1
        value = _value(cost, shop, shown)
        if value <= best:
            best, place = value, at
    move(jobs, at, place)
    return best


@register_jitable
def construct(cost: Cost, shop: Any, jobs: np.ndarray, shown: np.ndarray, first: int, state: np.ndarray) -> float:
    """Insert the jobs from position ``first`` on, one after another."""
    value = _value(cost, shop, shown)
    for last in range(max(1, first), len(jobs)):
        if not out_of_time(state):
            value = _insert_best(cost, shop, jobs, shown, last, state)
    return value


@register_jitable
def _descend(cost: Cost, shop: Any, work: tuple[np.ndarray, ...], value: float, state: np.ndarray) -> float:
    """Reinsert every job, in a random order, until that gains nothing."""
    jobs, shown, _, order, stream = work
    n, improves = len(jobs), True
    while improves:
        before = value
        for count in range(n):
            move(order, count + below(stream, n - count), count)
            if out_of_time(state):
                return value
            source = _place_of(jobs, order[count])
            move(jobs, source, n - 1)
            found = _insert_best(cost, shop, jobs, shown, n - 1, state)
            if found > value:  # the time ran out before the job's old place was tried
                move(jobs, _place_of(jobs, order[count]), source)
            value = min(value, found)
        improves = value < before
    return value


@register_jitable
def _iterate(
    cost: Cost,
    shop: Any,
    work: tuple[np.ndarray, ...],
    values: np.ndarray,
    d: int,
    temperature: float,
    state: np.ndarray,
) -> bool:
    """Make iterations until one finds a new best sequence, which is then the current one. Return whether one did."""
    jobs, shown, current, _, stream = work
    n = len(jobs)
    while not exhausted(state):
        _copy(current, jobs)
        for count in range(d):
            move(jobs, below(stream, n - count), n - 1)
        value = _descend(cost, shop, work, construct(cost, shop, jobs, shown, n - d, state), state)
        increase = value - values[_VALUE]
        if not increase > 0 or (temperature > 0 and uniform(stream) < math.exp(-increase / temperature)):
            _copy(jobs, current)
            values[_VALUE] = value
            if value < values[_BEST]:
                values[_BEST] = value
                return True
    return False


@register_jitable
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for at in range(len(source)):  # numba takes seconds to compile an assignment of slices
        target[at] = source[at]


_compiled = cache(numba.njit)


def _checked(cost: Cost, as_number: Callable[[object], float]) -> Cost:
    return lambda shop, shown: as_number(cost(shop, shown.copy()))


def search(
    instance: Instance, budget: Budget, objective: Any, greedy: tuple[Any, int, float] | None = None
) -> np.ndarray:
    """Return NEH's sequence; or that of IG_LS, if ``greedy`` has its generator, its d and its temperature."""
    shop, n, state = objective.argument(instance), instance.num_jobs, budget.state

    def step(function: Callable[..., Any]) -> Callable[..., Any]:
        if objective.is_compiled:
            return partial(_compiled(function), objective.function)
        return partial(function, _checked(objective.function, objective.as_number))

    jobs = np.array(neh_order(instance.processing), np.int64)
    shown = objective.read_only(jobs)
    with objective.called(instance):
        value = step(construct)(shop, jobs, shown, 0, state)
        budget.improved(value)
        if greedy is None:
            return jobs
        rng, d, temperature = greedy
        work = (jobs, shown, current := jobs.copy(), np.arange(n), new_stream(rng))
        values = np.full(2, step(_descend)(shop, work, value, state))
        budget.improved(values[_BEST])
        # For a makespan, this is about the usual temperature.
        temperature *= abs(values[_BEST]) / (10 * (n + instance.num_machines)) if values[_BEST] < math.inf else 0.0
        current[:], best, iterate = jobs, jobs.copy(), step(_iterate)
        while iterate(shop, work, values, min(d, n), float(temperature), state):
            budget.improved(values[_BEST])
            best = current.copy()
    return best
