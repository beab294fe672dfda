"""Which hard rules a plan breaks, and the cases in which it is plain that every plan breaks one."""

from collections.abc import Iterator

import numpy as np

from nwfsp.model.breach import Breach, time_in_words
from nwfsp.model.instance import Instance
from nwfsp.model.limits import FAR, NO_DUE
from nwfsp.model.routing import DEADLINE, Routing
from nwfsp.model.shop import Shop
from nwfsp.problems.plant_bounds import earliest_ends
from nwfsp.problems.timing import breaches_on_line
from nwfsp.support.errors import Infeasible

_MOST_NAMED = 5


def breaches(shop: Instance, lines: list[np.ndarray]) -> list[Breach]:
    """Return what these sequences break. They need not have all jobs. What has happened already breaks nothing."""
    if not shop.has_hard_rules:
        return []
    found = [own for line, jobs in enumerate(lines) for own in breaches_on_line(shop, jobs, line)]
    previous = shop.previous
    if previous and previous.max_moves is not None and len(moved := previous.moved(lines)) > previous.max_moves:
        found.append(too_many_moves(shop, moved, previous.max_moves))
    return found


def too_many_moves(shop: Instance | Shop, moved: list[int], most: int) -> Breach:
    """Return the breach of a plan that moves these jobs."""
    return Breach(tuple(moved), f"{_count(moved)} must move ({_named(shop, moved)}), and the limit on moves is {most}")


def infeasible(shop: Instance | Shop, found: list[Breach], proven: bool, where: str = "") -> Infeasible:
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


def check_possible(shop: Instance | Shop, routing: Routing) -> None:
    """Raise `Infeasible` if a quick test proves that no plan keeps the hard rules."""
    found = list(_too_late(shop, routing))
    if not found and isinstance(shop, Instance) and shop.deadline is not None:
        found = list(_too_full(shop, shop.deadline))
    if len(homeless := routing.homeless.tolist()) > routing.max_moves:
        cause = f"{_count(homeless)} can no longer use their lines ({_named(shop, homeless)})"
        found.append(Breach(tuple(homeless), f"{cause}, and the limit on moves is {routing.max_moves}"))
    if found:
        raise infeasible(shop, found, True)


def _too_late(shop: Instance | Shop, routing: Routing) -> Iterator[Breach]:
    ends = earliest_ends(routing).min(axis=0)
    for job in np.flatnonzero((ends > routing.jobs[:, DEADLINE]) | (ends == FAR)).tolist():
        name = shop.job_names[job]
        if ends[job] == FAR:
            yield Breach((job,), f"{name} never has the resources that it needs for long enough, even alone")
        else:
            end, limit = (
                time_in_words(shop, time * routing.scale) for time in (ends[job], routing.jobs[job, DEADLINE])
            )
            yield Breach((job,), f"{name} cannot end before {end} even alone, and its deadline is {limit}")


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


def _named(shop: Instance | Shop, jobs: list[int]) -> str:
    return ", ".join(shop.job_names[job] for job in jobs[: 2 * _MOST_NAMED]) + ", ..." * (len(jobs) > 2 * _MOST_NAMED)
