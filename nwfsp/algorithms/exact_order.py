"""Prove the first goal of a plant in one order, by dynamic programming. That is much faster there than CP-SAT."""

import numpy as np

from nwfsp.problems.layouts import line_arrays
from nwfsp.problems.objective import time_scale
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search.lines import sets
from nwfsp.search.meter import BEST
from nwfsp.search.states import labels


def prove(problem: Problem, upper: int, state: np.ndarray) -> tuple[int, list[np.ndarray] | None]:
    """Return a bound in ticks, and a sequence for each line below ``upper`` that has it if there is one."""
    shop, first = problem.instance, problem.objective.goals[0]
    scale, lines = time_scale(shop, first), list(map(shop.on_line, range(shop.lines)))
    goals = [first.plant_goal(line) for line in lines]
    if shop.lines == 1:
        bound, better = labels.prove(goals[0], upper, state)
        return bound, None if better is None else [better]
    starts = [line_arrays(line, scale, True)[1][number] for number, line in enumerate(lines)]
    return sets.prove_by_labels(goals, starts, shop.eligible, upper, state)


def raise_bound(problem: Problem, plan: np.ndarray, budget: Budget) -> np.ndarray | None:
    """On one line, run the dynamic programme as far as it gets. Return a better sequence if it finds one."""
    bound, better = prove(problem, int(budget.state[BEST]), budget.state)
    budget.proved(bound)
    if better is not None:
        budget.improved(bound)
    return None if better is None else better[0]


def compile_proof(problem: Problem) -> None:
    """Compile it. Below 0 it ends at its first step, so the real problem will do."""
    prove(problem, 0, Budget().state)
