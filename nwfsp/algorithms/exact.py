"""A proven optimum where a proof is within reach, and otherwise the best heuristic with a lower bound."""

from typing import Annotated, Any

import numpy as np

from nwfsp.algorithms.registry import built_in, warm_up_steps
from nwfsp.algorithms.routes import ROUTES, step
from nwfsp.model.instance import Instance
from nwfsp.model.objective import MAKESPAN, Objective
from nwfsp.model.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Between
from nwfsp.search.meter import BEST, BOUND, within


def exact(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    objective: Objective = MAKESPAN,
    bound_share: Annotated[float, Between(0, 0.9)] = 0.05,
) -> Any:
    """Return an optimal sequence, or one for each line; or at the time limit the best found and a valid bound.

    A proof is tried only if the time limit is likely to allow it. An iteration limit applies to the heuristic, not to
    the proof. Of several workers, only the first works on the proof or the bound.

    Parameters
    ----------
    bound_share
        Where no proof is tried, the share of the time that goes to the lower bound. The rest goes to the search.
    """
    problem = Problem.of(instance, objective)
    route, state, is_first = ROUTES[problem.kind], budget.state, not budget.board.seat
    if budget.time_limit is None or (is_first and route.proof_s(problem) <= budget.time_limit):
        return step(route.proof)(problem, budget, rng)
    budget.proved(problem.bound)
    heuristic = built_in(route.heuristic).bound_to({}, problem.objective)
    if not (is_first and bound_share and route.has_bound(problem)):
        return heuristic(problem.instance, budget, rng)
    with within(state, 1 - bound_share):
        plan = heuristic(problem.instance, budget, rng)
    if state[BEST] > state[BOUND] and not budget.out_of_time():
        step(route.bound)(problem, plan, budget)
    return plan


def rehearse(shop: Instance, objective: Objective) -> None:
    """Compile what a run on this small shop does not reach."""
    problem = Problem(shop, objective)
    for own in warm_up_steps("exact", {}, problem, problem):
        own()
