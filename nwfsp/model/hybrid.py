"""The hybrid flowshop of the literature: stages of identical machines, between which jobs wait freely."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import MAX_HYBRID_WORK
from nwfsp.model.shop import Job, Machine, Operation, Shop
from nwfsp.support.remembering import remembered


class Hybrid(NamedTuple):
    """``stages`` has the numbers of the machines of each stage. ``times`` is ``[stage, job]``, in ticks."""

    stages: list[list[int]]
    times: np.ndarray


def hybrid_shop(times: np.ndarray, counts: Sequence[int]) -> Shop:
    """Return the shop with these ``[job, stage]`` times, and so many machines at each stage."""
    stages = [[f"M{stage}.{number}" for number in range(1, count + 1)] for stage, count in enumerate(counts, 1)]

    def route(row: list[float]) -> list[Operation]:
        return [
            Operation(dict.fromkeys(stage, time), max_wait=math.inf) for stage, time in zip(stages, row, strict=True)
        ]

    jobs = [Job(str(number), route(row)) for number, row in enumerate(times.tolist(), 1)]
    return Shop([Machine(machine) for stage in stages for machine in stage], jobs)


@remembered
def as_hybrid(shop: Shop) -> Hybrid | None:
    """Return the stages of a shop that is a plain hybrid flowshop. Its jobs may have due dates, but nothing else."""
    stages = [step.times.keys() for step in shop.jobs[0].operations]
    has_plain_machines = not any(machine.closed or machine.line or _has_setups(machine) for machine in shop.machines)
    if not has_plain_machines or len(set[str]().union(*stages)) < sum(map(len, stages)):
        return None
    if shop.has_release or shop.deadline is not None or not all(_is_plain(job, stages) for job in shop.jobs):
        return None
    numbers = {name: number for number, name in enumerate(shop.machine_names)}
    times = [[shop.to_ticks(next(iter(step.times.values()))) for step in job.operations] for job in shop.jobs]
    if sum(map(sum, times)) > MAX_HYBRID_WORK:
        return None
    return Hybrid([[numbers[name] for name in stage] for stage in stages], np.array(times, np.int64).T.copy())


def _has_setups(machine: Machine) -> bool:
    return any((machine.setup or {}).values())


def _is_plain(job: Job, stages: Sequence[object]) -> bool:
    steps = job.operations
    return (
        [step.times.keys() for step in steps] == stages
        and all(len(set(step.times.values())) == 1 and not any((step.needs or {}).values()) for step in steps)
        and all((step.min_wait, step.max_wait, step.blocking) == (0, math.inf, False) for step in steps[:-1])
    )
