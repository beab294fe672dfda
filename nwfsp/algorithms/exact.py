"""A proven optimum.

For a tour: EAX for a good one, the assignment bound and then the subtour LP to eliminate arcs, and CP-SAT for the rest.
"""

from typing import Any

import numpy as np

from nwfsp.algorithms import anneal, balance
from nwfsp.algorithms.balance import AllLines, Balancing
from nwfsp.algorithms.circuits import shorter_tour, shorter_tour_of_types
from nwfsp.algorithms.eax import Evolution
from nwfsp.algorithms.exact_completion import by_labels, by_walks, compile_labels, compile_walks
from nwfsp.algorithms.neh import general_goal
from nwfsp.model.instance import Instance
from nwfsp.model.objective import MAKESPAN, Objective, find_objective
from nwfsp.running.budget import Budget
from nwfsp.search import length, sequence_of
from nwfsp.search.lines import sets
from nwfsp.search.lines.bounds import simple_bound as lines_bound
from nwfsp.search.meter import BEST, BOUND, NEVER, within
from nwfsp.search.tours import subtours
from nwfsp.search.tours.elimination import surviving_arcs
from nwfsp.search.tours.job_types import job_types

_EAX_POPULATIONS = (20, 300)
_EAX_SHARE = 0.3  # of a time limit, at most
_FEW_ARCS = (15, 120)  # for each job; up to the one, or to the other in a sparse graph, the LP would only cost time
_MAX_ARCS = 150_000  # under a time limit; CP-SAT would spend the budget on loading a larger model
_LP_SECONDS_A_CELL = 2e-7  # with less time left than this, the LP's matrices would not be ready


def exact(instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN) -> Any:
    """Return an optimal sequence, or one for each line; or at the time limit the best found and a valid bound.

    An iteration limit applies to the heuristic, not to the proof.
    """
    objective = find_objective(objective)
    if instance.lines > 1:
        return _on_lines(instance, objective, budget, rng)
    if goal := general_goal(instance, objective):
        budget.proved(objective.bound(objective.shop(instance)))
        return (by_walks if objective.is_plain_flowtime(instance) else by_labels)(goal, budget, rng)
    return _shortest_tour(instance, budget, rng, use_up=budget.time_limit is not None)


def _on_lines(instance: Instance, objective: Objective, budget: Budget, rng: np.random.Generator) -> list[np.ndarray]:
    goal, state = objective.lines_goal(instance), budget.state
    budget.proved(lines_bound(goal))
    with within(state, 0.3):
        search = Balancing(instance, goal, budget, rng)
        search.cool(1)
    if state[BEST] > state[BOUND]:
        with within(state, 0.9):
            bound, better = sets.prove(goal, int(state[BEST]), state)
        budget.proved(bound)
        if better is not None:
            return better
    if state[BEST] > state[BOUND] and goal.last_only and not goal.skips and not budget.out_of_time():
        with budget.part(0.25) as own:
            _shortest_tour(AllLines.of(goal, budget.lower_bound), own, rng, use_up=False)
        budget.proved(-(-own.lower_bound // instance.lines))
    search.cool(NEVER if budget.time_limit else 0)
    return search.lines


def _shortest_tour(instance: Instance, budget: Budget, rng: np.random.Generator, use_up: bool) -> np.ndarray:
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


def rehearse(shop: Instance, objective: Objective) -> None:
    """Compile what a run on this small shop does not reach."""
    if objective.is_a_tour(shop) or (shop.lines > 1 and objective == MAKESPAN):
        subtours.violated_sets(2, np.arange(2), np.arange(2)[::-1], np.full(2, 0.5))
    if shop.lines > 1:
        on_lines, rng = objective.lines_goal(shop), np.random.default_rng(0)
        sets.prove(on_lines, 1, Budget().state)
        if objective == MAKESPAN:
            balance.rehearse(shop, objective)
            _shortest_tour(AllLines.of(on_lines, 0), Budget(iterations=1), rng, use_up=False)
    elif shop.is_plant:
        anneal.rehearse(shop, objective)
    elif objective.is_plain_flowtime(shop):
        goal = objective.goal(shop)
        compile_walks(goal)
        if goal.out.itemsize == 8:  # such times may be too large for walks
            by_labels(goal, Budget(iterations=1), np.random.default_rng(0))
            compile_labels(goal)
    elif not objective.is_a_tour(shop):
        compile_labels(objective.goal(shop))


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
