"""A plan for a plant or for several lines with short waits, from the much faster search of the shop without them.

A wait can only shorten a plan. So a search that starts from this one loses nothing by allowing waits.
"""

from typing import Any

import numpy as np

from nwfsp.algorithms.registry import built_in
from nwfsp.algorithms.routes import ROUTES
from nwfsp.model.kind import Kind
from nwfsp.problems.objective import MAKESPAN
from nwfsp.problems.problem import Problem
from nwfsp.problems.timing import makespan
from nwfsp.running.budget import Budget
from nwfsp.running.spec import Algorithm

_BY_THEMSELVES = (Kind.WAIT_MAKESPAN, Kind.RULES)
_GLANCE = 0.03  # of the time, to learn what the waits gain
# For a gain below each of these, the share of the time that the search without waits then gets.
_SHARES = {0.002: 0.95, 0.04: 0.7, 0.1: 0.3}


def method_without_waits(problem: Problem) -> Algorithm | None:
    """Return the heuristic that `no_wait_start` runs for this problem, if it runs one."""
    if problem.instance.has_waits and problem.objective == MAKESPAN and problem.kind not in _BY_THEMSELVES:
        return built_in(ROUTES[Kind.of(problem.instance.without_waits, MAKESPAN)].heuristic)
    return None


def no_wait_start(problem: Problem, budget: Budget, rng: np.random.Generator) -> Any:
    """Return a plan to start from. There is none under a limit on iterations."""
    if not (method := method_without_waits(problem)) or not budget.time_limit or budget.max_iterations is not None:
        return None
    shop, search = problem.instance, method.bound_to({}, MAKESPAN)

    def plan_in(share: float) -> Any:
        with budget.part(share) as own:
            return search(shop.without_waits, own, rng)

    first = plan_in(_GLANCE)
    gain = 1 - makespan(shop, first) / max(1e-9, makespan(shop.without_waits, first))
    share = next((share for most, share in _SHARES.items() if gain < most), None)
    return min(plan_in(share), first, key=lambda plan: makespan(shop, plan)) if share else first
