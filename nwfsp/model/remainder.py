"""When some jobs stay as they are, the others form a shop of their own, which any algorithm can solve."""

from dataclasses import replace
from typing import Any

import numpy as np

from nwfsp.model.instance import Instance, UnderWay
from nwfsp.model.lines import is_nested
from nwfsp.model.objective import MAKESPAN, Objective, evaluate
from nwfsp.model.result import Result, Ticks
from nwfsp.model.schedule import check_eligible, joined, last_visitors, simulate, timed
from nwfsp.support.errors import InputError


def with_first(shop: Instance, first: Any) -> Instance:
    """The shop in which these jobs stay first, in this order. With several lines, ``first`` has a list for each."""
    lists = list(first) if is_nested(first) else [[] if first is None else first]
    lines = [np.asarray(own, object) for own in lists]
    if not any(own.size for own in lines):
        return shop
    jobs = [job for own in lines for job in own.flat]
    valid = len(lines) == shop.lines and all(own.ndim == 1 for own in lines) and not shop.under_way
    valid = valid and all(isinstance(job, int | np.integer) and 0 <= job < shop.num_jobs for job in jobs)
    if not valid or len(set(jobs)) < len(jobs):
        each = f" for each of the {shop.lines} lines" * (shop.lines > 1)
        given = repr(first)[:60]
        raise InputError(f"first is a list of different jobs from 0 to {shop.num_jobs - 1}{each}, not {given}")
    lines, eligible = [own.astype(np.int64) for own in lines], shop.eligible.copy()
    check_eligible(shop, lines)
    if len(jobs) == shop.num_jobs:  # a shop needs a job, and the very last has no choice anyway
        line = max(at for at, own in enumerate(lines) if own.size)
        lines[line], eligible[jobs[-1]] = lines[line][:-1], np.arange(shop.lines) == line
    kept = shop.changed(eligible=eligible, line_names=shop.line_names)
    kept.under_way = tuple(_after(shop, own) for own in lines)
    return kept


def _after(shop: Instance, jobs: np.ndarray) -> UnderWay:
    done, last, m = timed(shop, jobs), last_visitors(shop, jobs)[-1], shop.num_machines
    rows = np.array([done.setup, done.setup_start, done.start, done.end])
    ready = ((done.end + done.blocked) * shop.visits[jobs]).max(axis=0, initial=0)
    initial = np.where(
        last[:, None] < 0, shop.initial_setup, shop.setups_between(last, np.arange(shop.num_jobs)[:, None]).T
    )
    return UnderWay(jobs, np.full(m, -1), rows, ready, initial, np.zeros((m, 2), np.int64))


def remainder(shop: Instance) -> Instance:
    """The jobs that are not under way, with the same times in any order. A plain shop gives a plain one.

    Several lines start unlike each other, so their shop keeps how, in an ``under_way`` without jobs. So does a shop
    with both waits and closed hours.
    """
    if not shop.under_way:
        return shop
    jobs, fixed = _free_jobs(shop), shop.under_way[0]
    nothing = fixed._replace(jobs=jobs[:0], rows=fixed.rows[:, :0], awaited=np.full_like(fixed.awaited, -1))
    starts = tuple(nothing._replace(ready=own.ready, initial=own.initial[:, jobs]) for own in shop.under_way)
    if shop.lines > 1:
        rest = shop.changed(jobs=jobs)
        rest.under_way = starts
        return rest
    if not any(map(len, shop.closed)):
        return shop.changed(jobs=jobs, initial_setup=fixed.initial[:, jobs] + fixed.ready[:, None])
    # A machine is closed until it is free. That does not hold back what takes no time, but a release date does.
    closed = [np.vstack([[0, ready], own]) for ready, own in zip(fixed.ready, shop.closed, strict=True)]
    rest = shop.changed(jobs=jobs, initial_setup=fixed.initial[:, jobs], closed=closed)
    if rest.has_waits:  # a release date would also hold back the operations before
        rest.under_way = starts
        return rest
    instant = (shop.visits & (shop.processing == 0)) * (fixed.ready - shop.processing.cumsum(axis=1))
    release = np.maximum(shop.release, instant.max(axis=1))[jobs]
    return rest.changed(release=release)


def is_all_under_way(shop: Instance) -> bool:
    """Return whether no job is left to plan."""
    return sum(len(own.jobs) for own in shop.under_way) == shop.num_jobs


def settled_result(shop: Instance, objective: Objective) -> Result:
    """Return the only plan of a shop whose jobs are all under way."""
    order, ends = joined(shop, [own.jobs for own in shop.under_way])
    value, makespan = (shop.from_ticks(own) for own in (objective.ticks(shop, order, ends), ends.max()))
    facts: dict[str, Any] = {"objective": objective.name, "value": value, "algorithm": "no search"}
    lines = [own.jobs.tolist() for own in shop.under_way]
    return Result(order.tolist(), makespan, value, 0, 0.0, 0.0, [], [], lines=lines, **facts)


def whole_sequence(shop: Instance, sequence: list[int], line: int = 0) -> np.ndarray:
    """From one of the `remainder`."""
    return np.append(shop.under_way[line].jobs, _free_jobs(shop)[sequence]) if shop.under_way else np.asarray(sequence)


def whole_result(shop: Instance, objective: Objective, result: Result) -> Result:
    """From one on the `remainder`. Its bounds hold among the sequences that leave the same jobs as they are."""
    if not shop.under_way or not (ticks := result.ticks):
        return result
    lines = [whole_sequence(shop, own, line) for line, own in enumerate(result.lines)]
    order, ends = joined(shop, lines)
    value, kept = objective.ticks(shop, order, ends), int(ends[~np.isin(order, _free_jobs(shop))].max(initial=0))

    def whole(part: int) -> int:
        return max(part, kept) if objective == MAKESPAN else max(0, part + value - ticks.value)

    own, claim = (
        Ticks(int(ends.max()), whole(ticks.lower_bound), list(map(whole, ticks.trace)), value),
        result.claimed_bound,
    )
    trace = list(map(shop.from_ticks, own.trace))
    return replace(
        result,
        sequence=order.tolist(),
        lines=[own.tolist() for own in lines],
        makespan=shop.from_ticks(own.makespan),
        lower_bound=shop.from_ticks(own.lower_bound),
        value=shop.from_ticks(value),
        trace_value=trace,
        trace_makespan=trace if objective == MAKESPAN else [],
        ticks=own,
        claimed_bound=claim and shop.from_ticks(whole(round(claim * 10**shop.decimals))),
    )


def unless_no_better(instance: Instance, result: Result, order: Any) -> Result:
    """With ``order`` in place of its own sequence if that gains nothing, so that no job moves in vain."""
    value = evaluate(instance, order, result.objective)
    if value > result.value:
        return result
    plan = simulate(instance, order)
    kept = {"sequence": plan.sequence.tolist(), "lines": plan.lines}
    return replace(result, value=value, makespan=plan.makespan, ticks=None, **kept)


def _free_jobs(shop: Instance) -> np.ndarray:
    return np.setdiff1d(np.arange(shop.num_jobs), [job for own in shop.under_way for job in own.jobs])
