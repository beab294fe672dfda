"""The shortest tour: EAX for a good one, the assignment bound and the subtour LP to eliminate arcs, then CP-SAT."""

import numpy as np

from nwfsp.algorithms.circuits import shorter_tour, shorter_tour_of_types
from nwfsp.algorithms.eax import Evolution
from nwfsp.model.instance import Instance
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import length, sequence_of
from nwfsp.search.meter import within
from nwfsp.search.tours import subtours
from nwfsp.search.tours.elimination import surviving_arcs
from nwfsp.search.tours.job_types import job_types

_EAX_POPULATIONS = (20, 300)
_EAX_SHARE = 0.3  # of a time limit, at most
_FEW_ARCS = (15, 120)  # for each job; up to the one, or to the other in a sparse graph, the LP would only cost time
_MAX_ARCS = 150_000  # under a time limit; CP-SAT would spend the budget on loading a larger model
_LP_SECONDS_A_CELL = 2e-7  # with less time left than this, the LP's matrices would not be ready


def prove(problem: Problem, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """Return an optimal sequence, or at the time limit the best that was found."""
    return shortest_tour(problem.instance, budget, rng, use_up=budget.time_limit is not None)


def compile_cuts(problem: Problem) -> None:
    """Compile the search for subtours, which a small shop is proven without."""
    subtours.violated_sets(2, np.arange(2), np.arange(2)[::-1], np.full(2, 0.5))


def shortest_tour(instance: Instance, budget: Budget, rng: np.random.Generator, use_up: bool) -> np.ndarray:
    """Return the best tour that is found, and report the bound. With ``use_up``, EAX gets any time that is left."""
    search = Evolution(instance, budget, rng)
    for members in _EAX_POPULATIONS:
        search.evolve(min(members, search.affordable(_EAX_SHARE * budget.remaining_s)))
    upper = length(search.best, instance.num_jobs)
    if upper > budget.lower_bound and not budget.out_of_time():
        better = _close_gap(instance.distances, search, upper, budget)
        if better is not None:
            return better
    if use_up:
        search.use_up_budget()
    return sequence_of(search.best)


def _close_gap(distances: np.ndarray, search: Evolution, upper: int, budget: Budget) -> np.ndarray | None:
    """A tour shorter than ``upper``, if one is found. Report what is proven."""
    size, relaxation, state = len(distances), search.relaxation, budget.state
    most = None if budget.time_limit is None else _MAX_ARCS
    with_lp = size <= subtours.MOST_JOBS and budget.remaining_s > 0.02 + _LP_SECONDS_A_CELL * size**2
    slack = upper - 1 - relaxation.bound
    arcs = surviving_arcs(distances, relaxation, slack, state, _MAX_ARCS if with_lp else most)
    few = size * np.clip(size // 4, *_FEW_ARCS)
    if not with_lp or (arcs is not None and len(arcs.tails) <= few):
        return None if arcs is None else shorter_tour(arcs, size, relaxation.bound, upper, budget)
    with within(state, 0.6):
        types = job_types(distances, relaxation, state)
        sharp = subtours.sharpen(types, search.best.nodes, upper, state)
    budget.proved(sharp.bound)
    if sharp.bound == upper or (most is not None and len(sharp.arcs.tails) > most):
        return None
    if len(types.costs) < size:
        return shorter_tour_of_types(types, sharp, upper, budget)
    return shorter_tour(sharp.arcs, size, types.offset, upper, budget)
