"""IG_LS (Ruiz and Stützle 2008): iterated greedy with an insertion local search."""

import math
from typing import Annotated, Any

import numpy as np

from nwfsp.algorithms.neh import general_goal, neh_line, neh_tour
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_JOBS
from nwfsp.model.objective import MAKESPAN, Objective
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Between
from nwfsp.search import Costs, Tour, below, completion, exhausted, improved, new_stream, new_tour, uniform
from nwfsp.search.jit import either, int64, kernel
from nwfsp.search.tours import insertion, tour

_copy = either(completion.copy_line, Tour, tour.copy_tour)
_remove = either(completion.remove, Costs, tour.remove)
_insert_best = either(completion.insert_best, Costs, insertion.insert_best)
_descend = either(completion.insertion_descent, Costs, insertion.insertion_descent)


def ig_ls(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    d: Annotated[int, Between(1, MAX_JOBS)] = 4,
    temperature: Annotated[float, Between(0, 1e6)] = 0.5,
    objective: Objective = MAKESPAN,
) -> np.ndarray:
    """Remove ``d`` jobs, reinsert each at its best place, descend, and accept as annealing would.

    A worse sequence is accepted with probability exp(-increase / T), where
    T = temperature * sum(p) / (10 n m).
    """
    costs, n = instance.costs, instance.num_jobs
    heat = temperature * float(instance.processing.mean()) / 10
    removed, jobs, positions = np.zeros(min(d, n), np.int64), np.arange(n, dtype=np.uint32), np.zeros(n + 1, np.int32)
    if goal := general_goal(instance, objective):
        line, lines = neh_line(goal, budget), (completion.new_line(goal), completion.new_line(goal))
        _search(goal, line, removed, heat, (*lines, jobs, positions), new_stream(rng), budget.state)
        return completion.sequence_of(line)
    best = neh_tour(instance, budget)
    work = (new_tour(costs), new_tour(costs), jobs, positions)
    _search(costs, best, removed, heat, work, new_stream(rng), budget.state)
    return tour.sequence_of(best)


@kernel
def _accepts(increase: int, heat: float, stream: np.ndarray) -> bool:
    return increase <= 0 or (heat > 0 and uniform(stream) < math.exp(-increase / heat))


@kernel
def _search(
    goal: Any,
    best: Any,
    removed: np.ndarray,
    heat: float,
    work: tuple[Any, Any, np.ndarray, np.ndarray],
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """On a line and its goal, or on a tour and its costs."""
    current, trial, jobs, positions = work
    n, d = len(jobs), len(removed)
    best_value = current_value = _descend(goal, best, jobs, positions, stream, state)
    improved(state, best_value)
    _copy(best, current)
    while best_value > 0 and not exhausted(state):
        _copy(current, trial)
        for count in range(d):
            removed[count] = _remove(goal, trial, n - count, 1 + below(stream, n - count))
        for count in range(d):
            _insert_best(goal, trial, n - d + count, removed[count], int64(0))
        trial_value = _descend(goal, trial, jobs, positions, stream, state)

        if _accepts(trial_value - current_value, heat, stream):
            current, trial, current_value = trial, current, trial_value
            if current_value < best_value:
                best_value = current_value
                _copy(current, best)
                improved(state, best_value)
