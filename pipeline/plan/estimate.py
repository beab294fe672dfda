"""How long a plan will take: a replay of its real batches on simulated cores."""

import heapq
from collections.abc import Container
from dataclasses import dataclass, replace

from pipeline.plan import Plan
from pipeline.plan.batches import batches

# Measured by scripts/bench_pipeline.py, and rounded to the slow side.
START_S = 45.0  # starting Ray, and compiling on a new machine
DRIVER_TASK_S = 0.002  # the driver's own time for a task; it serves one at a time
DRIVER_RESULT_S = 0.0001
TASK_S = 0.008  # a core waits this long between tasks
RUN_S = 0.0006
BUILD_CELL_S = 2.5e-8  # generating an instance, for each setup time


@dataclass(frozen=True)
class Estimate:
    """``efficiency`` is the share of cores x elapsed time that is spent inside runs."""

    elapsed_s: float
    efficiency: float


def simulate(plan: Plan, cores: int, done: Container[str] = ()) -> Estimate:
    """Hand each batch to the first free core, no faster than the driver can."""
    free = [(START_S, "")] * min(cores, 1_000_000)
    driver_free = useful = finish = 0.0
    for batch in batches(plan, done):
        ready, holding = heapq.heappop(free)
        instance, work = batch.instance, sum(run.expected_s for run in batch.runs)
        begin = max(ready, driver_free)
        driver_free = begin + DRIVER_TASK_S + DRIVER_RESULT_S * len(batch.runs)
        build = 0.0 if holding == instance.name else BUILD_CELL_S * instance.machines * instance.jobs**2
        end = begin + TASK_S + build + work + RUN_S * len(batch.runs)
        heapq.heappush(free, (end, instance.name))
        useful, finish = useful + work, max(finish, end)
    return Estimate(finish, useful / (cores * finish) if finish else 1.0)


def extrapolated(plan: Plan, cores: int, runs: int) -> Estimate:
    """Estimate so many runs like those of the plan's first study, from a replay of some thousands."""
    wanted = max(1, runs / (len(plan.instances) * len(plan.studies[0].variants)))
    seeds = max(1, min(round(wanted), max(20_000, 100 * cores) // len(plan.instances)))
    sample = simulate(replace(plan, seeds=seeds), cores)
    elapsed_s = START_S + (sample.elapsed_s - START_S) * wanted / seeds
    return Estimate(elapsed_s, sample.efficiency * sample.elapsed_s * wanted / seeds / elapsed_s)


def duration(seconds: float) -> str:
    """A length of time for people."""
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
