"""What a re-plan keeps of the jobs that have not started: the frozen ones, and the old order of the others."""

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.under_way import Previous
from nwfsp.problems.hard_rules import breaches, infeasible
from nwfsp.problems.remainder import staying
from nwfsp.replanning.line import EarlierLine
from nwfsp.replanning.present import Present
from nwfsp.support.notes import note, some


def with_frozen(shop: Instance, lines: list[EarlierLine], until: int, present: Present) -> tuple[Instance, list[str]]:
    """Return the shop in which nothing changes before ``until``, and the names of the jobs that this fixes.

    Those are the jobs whose setup or first step was planned before then, and any that were ahead of one on its line.
    Each keeps its line and its place. It also keeps its start, unless something new delays it.
    """
    release, frozen, homeless = shop.release.copy(), list[np.ndarray](), list[str]()
    for line, own in enumerate(lines):
        begins = [
            min(step.setup_start if step.setup else step.start for step in steps) for steps in own.planned.values()
        ]
        count = max((at + 1 for at, begin in enumerate(begins) if begin < until), default=0)
        jobs = []
        for name, (first, *_) in list(own.planned.items())[:count]:
            if first.number is None or name in own.kept or name in present.restart:
                continue
            if shop.eligible[first.number, line]:
                release[first.number] = max(release[first.number], first.start)
                jobs.append(first.number)
            else:
                homeless.append(name)
        frozen.append(np.array(jobs, np.int64))
    if homeless:
        note(f"these jobs are not frozen, since their lines may no longer make them: {some(homeless)}")
    in_place, shop = shop.changed(release=release), shop.changed()
    whole = [np.append(own.jobs, jobs) for own, jobs in zip(shop.under_way, frozen, strict=True)]
    if found := breaches(in_place, whole):
        raise infeasible(shop, found, True, "Among the jobs that have started or are frozen, ")
    parts = [staying(in_place, jobs, line) for line, jobs in enumerate(frozen)]
    shop.under_way = tuple(own._replace(ready=np.maximum(own.ready, until)) for own in parts)
    return shop, [shop.job_names[job] for jobs in frozen for job in jobs]


def previous_of(shop: Instance, lines: list[EarlierLine], now: int, present: Present) -> Previous:
    """Return the old order of the jobs that may move. A job that is restarted counts as new."""
    fixed = {job for own in shop.under_way for job in own.jobs.tolist()}
    orders = [[steps[0].number for name, steps in own.planned.items() if name not in present.restart] for own in lines]
    free = [[job for job in own if job is not None and job not in fixed] for own in orders]
    return Previous.of(free, shop.num_jobs, max_moves=present.max_moves, now=now)
