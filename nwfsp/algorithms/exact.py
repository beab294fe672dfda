"""A proven optimum where a proof is within reach, and otherwise the best heuristic with a lower bound."""

from typing import Any, Literal

import numpy as np

from nwfsp.algorithms.registry import built_in
from nwfsp.algorithms.routes import ROUTES, step
from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search.meter import BEST, BOUND, within

_BOUND_SHARE = 0.05


def exact(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    objective: Objective = MAKESPAN,
    proof: Literal["auto", "always"] = "auto",
) -> Any:
    """Return an optimal sequence, or one for each line; or at the time limit the best found and a valid bound.

    An iteration limit applies to the heuristic, not to the proof. Of several workers, only the first proves anything.

    Parameters
    ----------
    proof
        With ``auto``, a proof is tried only if the time limit is likely to allow it. Otherwise the search gets 95% of
        the time or all of it, and the lower bound the rest. ``always`` gives a sharper bound and a poorer plan.
    """
    problem = Problem.of(instance, objective)
    if problem.kind is Kind.RULES or problem.objective.then:
        return step("plant_anneal:sequences")(problem, budget, rng, True, {"proof": proof})
    route, state, is_first = ROUTES[problem.kind], budget.state, not budget.board.seat
    if budget.time_limit is None or (is_first and (proof == "always" or route.proof_s(problem) <= budget.time_limit)):
        return step(route.proof)(problem, budget, rng)
    budget.proved(problem.bound)
    heuristic = built_in(route.heuristic).bound_to({}, problem.objective)
    if not (is_first and route.has_bound(problem)):
        return heuristic(problem.instance, budget, rng)
    with within(state, 1 - _BOUND_SHARE):
        plan = heuristic(problem.instance, budget, rng)
    if state[BEST] <= state[BOUND] or budget.out_of_time():
        return plan
    better = step(route.bound)(problem, plan, budget)
    return plan if better is None else better
