"""Iterated greedy for several lines, after the first stage of Ruiz, Pan and Naderi (2019)."""

from typing import Annotated

import numpy as np

from nwfsp.algorithms.neh2 import insertion_goal, neh_plan
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_JOBS
from nwfsp.problems.objective import MAKESPAN, Objective, find_objective
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Between
from nwfsp.search import exhausted, improved, new_stream, out_of_time, shuffle
from nwfsp.search.annealing import accepts
from nwfsp.search.jit import inlined, kernel
from nwfsp.search.lines.columns import BEFORE, NEXT
from nwfsp.search.lines.plan import (
    LinesGoal,
    Plan,
    between,
    get,
    insert_best,
    last_of,
    line_value,
    lines_of,
    link,
    remove,
    restore,
    retime,
    save,
    value_of,
)
from nwfsp.search.meter import BEST


def ig2(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    d: Annotated[int, Between(1, MAX_JOBS)] = 5,
    temperature: Annotated[float, Between(0, 1e6)] = 0.2,
    objective: Objective = MAKESPAN,
) -> list[np.ndarray]:
    """Start from ``neh2``. Remove ``d`` jobs, reinsert them as it would, descend, and accept as ``ig_ls`` does.

    For the makespan, half of those jobs and all that the descent moves come from a line that ends last.
    """
    goal, n = insertion_goal(Problem(instance, find_objective(objective))), instance.num_jobs
    plan, heat = neh_plan(instance, goal, budget), temperature * float(instance.processing.mean()) / 10
    best = plan.nodes[:, NEXT].copy()
    _search(goal, plan, best, (best.copy(), np.arange(n)), min(d, n), heat, new_stream(rng), budget.state)
    return lines_of(best, n)


@inlined
def _matters(goal: LinesGoal, plan: Plan, job: int, value: int) -> bool:
    return not goal.last_only or line_value(goal, plan, job) == value


@kernel
def _descend(goal: LinesGoal, plan: Plan, jobs: np.ndarray, stream: np.ndarray, state: np.ndarray) -> int:
    """Move jobs, in random order, to their best places until none gains. Return the value."""
    shuffle(stream, jobs)
    value, turn, unmoved = value_of(goal, plan), 0, 0
    while unmoved < len(jobs):
        job, turn, unmoved = jobs[turn], (turn + 1) % len(jobs), unmoved + 1
        if not _matters(goal, plan, job, value):
            continue
        if out_of_time(state):
            break
        before = get(plan, job, BEFORE)
        remove(goal, plan, job)
        insert_best(goal, plan, job, True)
        if value_of(goal, plan) < value:
            value, unmoved = value_of(goal, plan), 0
        elif get(plan, job, BEFORE) != before:
            remove(goal, plan, job)
            link(goal, plan, before, ((job, job), between(plan, before, last_of(goal, plan, before))))
            retime(goal, plan, before)
    return value


@kernel
def _search(
    goal: LinesGoal,
    plan: Plan,
    best: np.ndarray,
    work: tuple[np.ndarray, np.ndarray],
    d: int,
    heat: float,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    (current, jobs), now = work, state[BEST]
    while True:
        value = _descend(goal, plan, jobs, stream, state)
        if value < state[BEST]:
            improved(state, value)
            save(plan, best)
        if accepts(value - now, heat, stream):
            now = value
            save(plan, current)
        else:
            restore(goal, plan, current)
        if state[BEST] == 0 or exhausted(state):
            return
        shuffle(stream, jobs)
        chosen = 0
        for at in range(len(jobs)):
            if chosen < d // 2 and _matters(goal, plan, jobs[at], now):
                jobs[chosen], jobs[at], chosen = jobs[at], jobs[chosen], chosen + 1
        for job in jobs[:d]:
            remove(goal, plan, job)
        for job in jobs[:d]:
            insert_best(goal, plan, job, True)
