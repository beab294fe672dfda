"""Proofs for a flowshop with waits. The beam search finds a good sequence first."""

import math

import numpy as np

from nwfsp.algorithms.beam import Search
from nwfsp.algorithms.routes import ROUTES
from nwfsp.problems.layouts import flow_arrays
from nwfsp.problems.objective import MAKESPAN
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search.flow import branching
from nwfsp.search.meter import BEST, BOUND, within
from nwfsp.search.states import labels

_ITERATIONS_A_JOB = 30  # of the search before the proof


def prove(problem: Problem, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """Branch and bound for the makespan, and dynamic programming for the flowtime."""
    state = budget.state
    budget.proved(problem.bound)
    with budget.part(0.1, _ITERATIONS_A_JOB * problem.instance.num_jobs) as own:
        own.proved(problem.bound)
        best = Search(problem, own, rng).run()
    budget.improved(int(own.state[BEST]))
    if state[BEST] > state[BOUND] and ROUTES[problem.kind].proof_s(problem) < math.inf:
        with within(state, 0.7):
            bound, better = _proof(problem, int(state[BEST]), state)
        budget.proved(bound)
        if better is not None:
            budget.improved(problem.objective.evaluate(problem.instance, better), ticks=False)
            best = better
    is_limited = budget.time_limit is not None or budget.max_iterations is not None
    return Search(problem, budget, rng, best).run() if is_limited and state[BEST] > state[BOUND] else best


def _proof(problem: Problem, upper: int, state: np.ndarray) -> tuple[int, np.ndarray | None]:
    if problem.objective == MAKESPAN:
        return branching.prove(flow_arrays(problem.instance), upper, state)
    return labels.prove(problem.goal, upper, state)


def compile_proof(problem: Problem) -> None:
    """Compile the proof, which a small shop may be proven without."""
    _proof(problem, 1, Budget().state)
