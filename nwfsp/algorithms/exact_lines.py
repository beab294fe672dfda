"""Proofs and bounds on several lines."""

from typing import Any

import numpy as np

from nwfsp.algorithms.balance import AllLines, Balancing
from nwfsp.algorithms.eax import Evolution
from nwfsp.algorithms.routes import has_tour_bound, step
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search.lines import sets
from nwfsp.search.meter import BEST, BOUND, NEVER, within


def prove(problem: Problem, budget: Budget, rng: np.random.Generator) -> list[np.ndarray]:
    """Search, and then run a dynamic programme over the sets of jobs."""
    goal, state = problem.goal, budget.state
    budget.proved(problem.bound)
    with within(state, 0.3):
        search = Balancing(problem.instance, goal, budget, rng)
        search.cool(1)
    if state[BEST] > state[BOUND]:
        with within(state, 0.9):
            bound, better = sets.prove(goal, int(state[BEST]), state)
        budget.proved(bound)
        if better is not None:
            return better
    _bound_by_tour(problem, budget, rng, 0.25)
    search.cool(NEVER if budget.time_limit else 0)
    return search.lines


def bound_by_tour(problem: Problem, plan: Any, budget: Budget) -> None:
    """Raise the bound to the shortest tour through all lines, over their number."""
    _bound_by_tour(problem, budget, np.random.default_rng(0), 1.0)


def _bound_by_tour(problem: Problem, budget: Budget, rng: np.random.Generator, share: float) -> None:
    if has_tour_bound(problem) and budget.state[BEST] > budget.state[BOUND] and not budget.out_of_time():
        with budget.part(share) as own:
            step("exact_tours:shortest_tour")(AllLines.of(problem.goal, budget.lower_bound), own, rng, use_up=False)
        budget.proved(-(-own.lower_bound // problem.instance.lines))


def compile_proof(problem: Problem) -> None:
    """Compile the dynamic programme, which a small shop may be proven without."""
    sets.prove(problem.goal, 1, Budget().state)


def compile_bound(problem: Problem) -> None:
    """Compile the proof of a tour, if it bounds this problem."""
    if has_tour_bound(problem):
        step("exact_tours:compile_cuts")(problem)
        step("exact_tours:shortest_tour")(
            AllLines.of(problem.goal, 0), Budget(iterations=1), np.random.default_rng(0), False
        )
        Evolution(AllLines.of(problem.goal, 0), Budget(iterations=1), np.random.default_rng(0)).evolve(6)
