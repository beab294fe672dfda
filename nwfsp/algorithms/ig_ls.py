"""IG_LS (Ruiz and Stützle 2008): iterated greedy with an insertion local search."""

from typing import Annotated

import numpy as np

from nwfsp.algorithms.neh import Ties, general_goal, neh_timeline, neh_tour
from nwfsp.algorithms.routes import step
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_JOBS
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Between
from nwfsp.search import (
    Costs,
    Tour,
    below,
    completion,
    copy_tour,
    exhausted,
    improved,
    insert_best,
    insertion_descent,
    new_stream,
    new_tour,
    remove,
    sequence_of,
)
from nwfsp.search.annealing import accepts
from nwfsp.search.completion import Goal, Timeline
from nwfsp.search.jit import int64, kernel
from nwfsp.search.tours.tour import copy_values


def ig_ls(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    d: Annotated[int, Between(1, MAX_JOBS)] = 4,
    temperature: Annotated[float, Between(0, 1e6)] = 0.5,
    ties: Ties = None,
    partial_search: bool | None = None,
    objective: Objective = MAKESPAN,
) -> np.ndarray:
    """Remove ``d`` jobs, reinsert each at its best place, descend, and accept as annealing would.

    A worse sequence is accepted with probability exp(-increase / T), where
    T = temperature * sum(p) / (10 n m). ``ties`` is as in `neh`. With ``partial_search``, the jobs that remain get a
    descent before the others return.
    """
    if getattr(objective, "is_own", False):
        return step("own_objective:search")(instance, budget, objective, (rng, d, temperature))
    n = instance.num_jobs
    heat = temperature * float(instance.processing.mean()) / 10
    removed, jobs, positions = np.zeros(min(d, n), np.int64), np.arange(n, dtype=np.uint32), np.zeros(n + 1, np.int32)
    if goal := general_goal(instance, objective, ties):
        timeline, timelines = neh_timeline(goal, budget), (completion.new_timeline(goal), completion.new_timeline(goal))
        spaces = *timelines, jobs, positions, np.zeros(n - len(removed) if partial_search else 0, np.uint32)
        _search_timelines(goal, timeline, removed, heat, spaces, new_stream(rng), budget.state)
        return completion.sequence_of(timeline)
    costs, best = instance.costs, neh_tour(instance, budget)
    work = (new_tour(costs), new_tour(costs), jobs, positions)
    _search(costs, best, removed, heat, work, new_stream(rng), budget.state)
    return sequence_of(best)


@kernel
def _search(
    costs: Costs,
    best: Tour,
    removed: np.ndarray,
    heat: float,
    work: tuple[Tour, Tour, np.ndarray, np.ndarray],
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    current, trial, jobs, positions = work
    n, d = len(jobs), len(removed)
    best_length = current_length = insertion_descent(costs, best, jobs, positions, stream, state)
    improved(state, best_length)
    copy_tour(best, current)
    while not exhausted(state):
        copy_tour(current, trial)
        for count in range(d):
            removed[count] = remove(costs, trial, n - count, 1 + below(stream, n - count))
        for count in range(d):
            insert_best(costs, trial, n - d + count, removed[count], int64(0))
        trial_length = insertion_descent(costs, trial, jobs, positions, stream, state)

        if accepts(trial_length - current_length, heat, stream):
            current, trial, current_length = trial, current, trial_length
            if current_length < best_length:
                best_length = current_length
                copy_tour(current, best)
                improved(state, best_length)


@kernel
def _search_timelines(
    goal: Goal,
    best: Timeline,
    removed: np.ndarray,
    heat: float,
    work: tuple[Timeline, Timeline, np.ndarray, np.ndarray, np.ndarray],
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """The same steps for any objective. One kernel for both is a sixth slower on tours.

    The last work space holds the jobs of a partial sequence. It is empty if that gets no descent.
    """
    current, trial, jobs, positions, remaining = work
    n, d = len(jobs), len(removed)
    best_value = current_value = completion.insertion_descent(goal, best, jobs, positions, stream, state)
    improved(state, best_value)
    completion.copy_timeline(best, current)
    while best_value > 0 and not exhausted(state):
        completion.copy_timeline(current, trial)
        for count in range(d):
            removed[count] = completion.remove(goal, trial, n - count, 1 + below(stream, n - count))
        if len(remaining):
            copy_values(trial.nodes[1 : n - d + 1], remaining)
            completion.insertion_descent(goal, trial, remaining, positions, stream, state)
        for count in range(d):
            completion.insert_best(goal, trial, n - d + count, removed[count], int64(0))
        trial_value = completion.insertion_descent(goal, trial, jobs, positions, stream, state)

        if accepts(trial_value - current_value, heat, stream):
            current, trial, current_value = trial, current, trial_value
            if current_value < best_value:
                best_value = current_value
                completion.copy_timeline(current, best)
                improved(state, best_value)
