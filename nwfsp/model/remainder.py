"""When some jobs stay as they are, the others form a shop of their own, which any algorithm can solve."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.instance import Instance, UnderWay
from nwfsp.model.objective import MAKESPAN, Objective, evaluate
from nwfsp.model.result import Result, Ticks
from nwfsp.model.schedule import completion_times, last_visitors, timed
from nwfsp.support.errors import InputError


def with_first(shop: Instance, first: ArrayLike | None) -> Instance:
    """The shop in which these jobs stay first, in this order."""
    jobs = np.asarray([] if first is None else first, object)
    if not jobs.size:
        return shop
    valid = jobs.ndim == 1 and all(isinstance(j, int | np.integer) and 0 <= j < shop.num_jobs for j in jobs)
    if not valid or len(set(jobs)) < len(jobs) or shop.under_way:
        raise InputError(f"first is a list of different jobs from 0 to {shop.num_jobs - 1}, not {repr(first)[:60]}")
    jobs, m = jobs.astype(np.int64)[: shop.num_jobs - 1], shop.num_machines  # the very last has no choice anyway
    done, last = timed(shop, jobs), last_visitors(shop, jobs)[-1]
    rows = np.array([done.setup, done.setup_start, done.start, done.end])
    ready = (done.end * shop.visits[jobs]).max(axis=0, initial=0)
    initial = np.where(last[:, None] < 0, shop.initial_setup, shop.setup[np.arange(m), last])
    shop = shop.changed()
    shop.under_way = UnderWay(jobs, np.full(m, -1), rows, ready, initial, np.zeros((m, 2), np.int64))
    return shop


def remainder(shop: Instance) -> Instance:
    """The jobs that are not under way, with the same times in any order. A plain shop gives a plain one."""
    if not (fixed := shop.under_way):
        return shop
    jobs = _free_jobs(shop)
    if not any(map(len, shop.closed)):
        return shop.changed(jobs=jobs, initial_setup=fixed.initial[:, jobs] + fixed.ready[:, None])
    # A machine is closed until it is free. That does not hold back what takes no time, but a release date does.
    closed = [np.vstack([[0, ready], own]) for ready, own in zip(fixed.ready, shop.closed, strict=True)]
    instant = (shop.visits & (shop.processing == 0)) * (fixed.ready - shop.processing.cumsum(axis=1))
    release = np.maximum(shop.release, instant.max(axis=1))[jobs]
    return shop.changed(jobs=jobs, initial_setup=fixed.initial[:, jobs], closed=closed, release=release)


def whole_sequence(shop: Instance, sequence: list[int]) -> np.ndarray:
    """From one of the `remainder`."""
    return np.append(shop.under_way.jobs, _free_jobs(shop)[sequence]) if shop.under_way else np.asarray(sequence)


def whole_result(shop: Instance, objective: Objective, result: Result) -> Result:
    """From one on the `remainder`. Its bounds hold among the sequences that leave the same jobs as they are."""
    if not shop.under_way or not (ticks := result.ticks):
        return result
    order = whole_sequence(shop, result.sequence)
    ends = completion_times(shop, order)
    value, kept = objective.ticks(shop, order, ends), int(ends[: len(shop.under_way.jobs)].max(initial=0))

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
        makespan=shop.from_ticks(own.makespan),
        lower_bound=shop.from_ticks(own.lower_bound),
        value=shop.from_ticks(value),
        trace_value=trace,
        trace_makespan=trace if objective == MAKESPAN else [],
        ticks=own,
        claimed_bound=claim and shop.from_ticks(whole(round(claim * 10**shop.decimals))),
    )


def unless_no_better(instance: Instance, result: Result, order: list[int]) -> Result:
    """With ``order`` in place of its own sequence if that gains nothing, so that no job moves in vain."""
    value = evaluate(instance, order, result.objective)
    if value > result.value:
        return result
    return replace(result, sequence=order, value=value, makespan=evaluate(instance, order), ticks=None)


def _free_jobs(shop: Instance) -> np.ndarray:
    return np.setdiff1d(np.arange(shop.num_jobs), shop.under_way.jobs if shop.under_way else [])
