"""ACO, a reconstruction of Mirabi (2011): an ant colony system on arcs, with local search."""

from typing import Annotated, NamedTuple

import numpy as np

from nwfsp.algorithms.neh import neh_tour
from nwfsp.model.instance import Instance
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Between, Fraction
from nwfsp.search import (
    Costs,
    Tour,
    copy_tour,
    exhausted,
    improved,
    insertion_descent,
    new_stream,
    new_tour,
    out_of_time,
    sequence_of,
    set_sequence,
    uniform,
)
from nwfsp.search.jit import kernel


class _Trails(NamedTuple):
    """By arc. Pheromone starts at 1, and ``appeal`` is pheromone times visibility."""

    pheromone: np.ndarray
    visibility: np.ndarray
    appeal: np.ndarray


def aco(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    ants: Annotated[int, Between(1, 10_000)] = 5,
    greed: Fraction = 0.98,
    evaporation: Fraction = 0.1,
    sight: Annotated[int, Between(0, 5)] = 0,
) -> np.ndarray:
    """Ants build sequences arc by arc and improve them by insertion; the best so far lays pheromone.

    Pheromone starts at 1, and at n on the arcs of NEH after local search. An arc that an ant takes
    moves towards 1, and after each iteration of ``ants`` ants the best sequence's arcs move towards n.

    Parameters
    ----------
    greed
        The probability that an ant takes the most appealing arc, instead of drawing one by appeal.
    evaporation
        How far an update moves the pheromone.
    sight
        The power of the visibility 1 / (1 + D[i, j] - the least distance into j).
    """
    costs, n = instance.costs, instance.num_jobs
    best = neh_tour(instance, budget)
    trails = _Trails(*np.empty((3, n + 1, n + 1), np.float64))
    if _lay_out(costs, trails, sight, np.zeros(n + 1, np.int64), budget.state):
        work = (new_tour(costs), np.arange(n, dtype=np.uint32), np.zeros(n + 1, np.int32))
        _search(costs, trails, best, ants, greed, evaporation, work, new_stream(rng), budget.state)
    return sequence_of(best)


@kernel
def _lay_out(costs: Costs, trails: _Trails, sight: int, least: np.ndarray, state: np.ndarray) -> bool:
    """Fill the trails. False if the time ran out."""
    n = len(least) - 1
    for j in range(n):
        least[j] = costs.into[j, n]
        for i in range(n):
            if i != j:
                least[j] = min(least[j], costs.into[j, i])
        if out_of_time(state):
            return False
    for i in range(n + 1):
        for j in range(n + 1):
            visibility = (1.0 / (1 + max(0, costs.out[i, j] - least[j]))) ** sight
            trails.pheromone[i, j] = 1.0
            trails.visibility[i, j] = trails.appeal[i, j] = visibility
        if out_of_time(state):
            return False
    return True


@kernel
def _update(trails: _Trails, i: int, j: int, target: float, rate: float) -> None:
    trails.pheromone[i, j] += rate * (target - trails.pheromone[i, j])
    trails.appeal[i, j] = trails.pheromone[i, j] * trails.visibility[i, j]


@kernel
def _reinforce(trails: _Trails, tour: Tour, rate: float) -> None:
    n = len(tour.arcs) - 1
    for slot in range(n):
        _update(trails, tour.nodes[slot], tour.nodes[slot + 1], float(n), rate)


@kernel
def _choose(appeal: np.ndarray, waiting: np.ndarray, greed: float, stream: np.ndarray) -> int:
    """The index in ``waiting`` of an ant's next job."""
    if uniform(stream) < greed:
        choice, most = 0, 0.0
        for index in range(len(waiting)):
            if appeal[waiting[index]] > most:
                choice, most = index, appeal[waiting[index]]
        return choice
    total = 0.0
    for job in waiting:
        total += appeal[job]
    mark = uniform(stream) * total
    for index in range(len(waiting)):
        mark -= appeal[waiting[index]]
        if mark < 0:
            return index
    return len(waiting) - 1


@kernel
def _search(
    costs: Costs,
    trails: _Trails,
    best: Tour,
    ants: int,
    greed: float,
    evaporation: float,
    work: tuple[Tour, np.ndarray, np.ndarray],
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    trial, jobs, positions = work
    best_length = insertion_descent(costs, best, jobs, positions, stream, state)
    improved(state, best_length)
    _reinforce(trails, best, 1.0)
    while not exhausted(state):
        for _ in range(ants):
            here = best.nodes[0]
            for step in range(len(jobs)):
                choice = step + _choose(trails.appeal[here], jobs[step:], greed, stream)
                jobs[step], jobs[choice] = jobs[choice], jobs[step]
                _update(trails, here, jobs[step], 1.0, evaporation)
                here = jobs[step]
            set_sequence(costs, trial, jobs)
            trial_length = insertion_descent(costs, trial, jobs, positions, stream, state)
            if trial_length < best_length:
                best_length = trial_length
                copy_tour(trial, best)
                improved(state, best_length)
            if out_of_time(state):
                return
        _reinforce(trails, best, evaporation)
