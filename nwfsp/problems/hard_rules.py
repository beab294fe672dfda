"""Which hard rules a plan breaks, and the cases in which it is plain that every plan breaks one."""

from collections.abc import Iterator
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from nwfsp.model.instance import NO_DUE, Instance
from nwfsp.model.time_units import SECONDS
from nwfsp.model.under_way import NO_PRESENT
from nwfsp.problems.general import earliest_ends
from nwfsp.problems.timing import change_in_words, forbidden_changes, timed
from nwfsp.support.errors import Infeasible

_MOST_NAMED = 5


class Breach(NamedTuple):
    """These jobs break a hard rule, as the sentence says."""

    jobs: tuple[int, ...]
    sentence: str


def time_in_words(shop: Instance, ticks: int) -> str:
    """Return a point in time as a date, or as a number if the shop has no dates."""
    time = shop.from_ticks(ticks)
    if shop.start and shop.unit and abs(seconds := round(time * SECONDS[shop.unit])) < 10**10:
        return f"{shop.start + timedelta(seconds=seconds):%a %Y-%m-%d %H:%M:%S}".removesuffix(":00")
    return f"{time} {shop.unit or ''}".strip()


def breaches(shop: Instance, lines: list[np.ndarray]) -> list[Breach]:
    """Return what these sequences break. They need not have all jobs. What has happened already breaks nothing."""
    if not shop.has_hard_rules:
        return []
    found = [own for line, jobs in enumerate(lines) for own in _on_line(shop, jobs, line)]
    previous = shop.previous
    if previous and previous.max_moves is not None and len(moved := previous.moved(lines)) > previous.max_moves:
        cause = f"{_count(moved)} must move ({_named(shop, moved)}), and the limit on moves is {previous.max_moves}"
        found.append(Breach(tuple(moved), cause))
    return found


def _on_line(shop: Instance, jobs: np.ndarray, line: int) -> Iterator[Breach]:
    plan, now = timed(shop, jobs, line), shop.previous.now if shop.previous else NO_PRESENT
    starts = dict(zip(jobs.tolist(), plan.start, strict=True))
    for machine, before, job in forbidden_changes(shop, jobs, line):
        if starts[job][machine] >= now:
            yield Breach((job,) if before < 0 else (before, job), change_in_words(shop, machine, before, job))
    for job, end in zip(jobs.tolist(), plan.end[:, -1].tolist(), strict=True):
        if shop.deadline is not None and end > max(now, shop.deadline[job]):
            ends, deadline = time_in_words(shop, end), time_in_words(shop, shop.deadline[job])
            yield Breach((job,), f"{shop.job_names[job]} ends at {ends}, after its deadline of {deadline}")


def infeasible(shop: Instance, found: list[Breach], proven: bool, where: str = "") -> Infeasible:
    """Return the error for these breaches. ``where`` says which plan has them."""
    by_jobs = {own.jobs: own.sentence for own in reversed(found)}  # a changeover is mostly forbidden on every machine
    sentences = list(by_jobs.values())[::-1]
    causes = "; ".join(sentences[:_MOST_NAMED]) + f"; and {len(sentences) - _MOST_NAMED} more" * (
        len(sentences) > _MOST_NAMED
    )
    verdict = "no plan keeps the hard rules, and that is proven"
    if not proven:
        verdict = (
            "the search found no plan that keeps the hard rules. That is not proven, so a longer search may find one"
        )
    names = (shop.job_names[job] for own in found for job in own.jobs)
    return Infeasible(f"{verdict}. {where}{causes}", proven, names)


def check_fixed_part(shop: Instance) -> None:
    """Raise `Infeasible` if the jobs that stay as they are break a hard rule."""
    if found := breaches(shop, [own.jobs for own in shop.under_way]):
        raise infeasible(shop, found, True, "Among the jobs that have started or must stay as they are, ")


def check_possible(shop: Instance) -> None:
    """Raise `Infeasible` if a quick test proves that no plan keeps the hard rules."""
    found = (
        [] if shop.deadline is None else list(_too_late(shop, shop.deadline)) or list(_too_full(shop, shop.deadline))
    )
    if (previous := shop.previous) and previous.max_moves is not None:
        homeless = np.flatnonzero(previous.homeless(shop.eligible)).tolist()
        if len(homeless) > previous.max_moves:
            cause = f"{_count(homeless)} can no longer use their lines ({_named(shop, homeless)})"
            found.append(Breach(tuple(homeless), f"{cause}, and the limit on moves is {previous.max_moves}"))
    if found:
        raise infeasible(shop, found, True)


def _too_late(shop: Instance, deadline: np.ndarray) -> Iterator[Breach]:
    ends = earliest_ends(shop).min(axis=0)
    for job in np.flatnonzero(ends > deadline).tolist():
        end, limit = time_in_words(shop, ends[job]), time_in_words(shop, deadline[job])
        yield Breach((job,), f"{shop.job_names[job]} cannot end before {end} even alone, and its deadline is {limit}")


def _too_full(shop: Instance, deadline: np.ndarray) -> Iterator[Breach]:
    """Yield the first deadline by which a machine has fewer open hours than the jobs need."""
    jobs = deadline.argsort(kind="stable")[: np.count_nonzero(deadline < NO_DUE)]
    limits, needed = deadline[jobs], shop.shortest_times[jobs].cumsum(axis=0)
    for machine, name in enumerate(shop.machine_names):
        room = np.zeros(len(jobs), np.int64)
        for line in range(shop.lines):
            ready = shop.under_way[line].ready[machine] if shop.under_way else 0
            closed = np.vstack([[ready, ready], shop.on_line(line).closed[machine].clip(ready)])
            last = np.maximum(0, np.searchsorted(closed[:, 0], limits, "right") - 1)
            idle = np.diff(closed).cumsum()[last] - np.maximum(0, closed[last, 1] - limits.clip(ready))
            room += limits.clip(ready) - ready - idle
        for at in np.flatnonzero(needed[:, machine] > room)[:1].tolist():
            own = [job for job in jobs[: at + 1].tolist() if shop.visits[job, machine]]
            work, hours = (f"{shop.from_ticks(t)} {shop.unit or ''}".strip() for t in (needed[at, machine], room[at]))
            cause = f"{_count(own)} with a deadline by {time_in_words(shop, limits[at])} ({_named(shop, own)}) need"
            yield Breach(tuple(own), f"{cause} {work} on {name}, which is free for only {hours} until then")
            return


def _count(jobs: list[int]) -> str:
    return f"{len(jobs)} job{'s' * (len(jobs) != 1)}"


def _named(shop: Instance, jobs: list[int]) -> str:
    return ", ".join(shop.job_names[job] for job in jobs[: 2 * _MOST_NAMED]) + ", ..." * (len(jobs) > 2 * _MOST_NAMED)
