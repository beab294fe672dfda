"""NEH for several lines (NEH2 of Naderi and Ruiz 2010)."""

from typing import cast

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.problems.layouts import flow_arrays
from nwfsp.problems.objective import MAKESPAN, Objective, find_objective
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import improved, neh_order, out_of_time
from nwfsp.search.completion import starting_order
from nwfsp.search.jit import int64, kernel
from nwfsp.search.lines.columns import NEXT
from nwfsp.search.lines.flow import FlowLinesGoal
from nwfsp.search.lines.plan import LinesGoal, Plan, insert_best, lines_of, value_of

_ALWAYS_PLACED = 50  # jobs; a look at the clock would cost more than placing one


def neh2(
    instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN
) -> list[np.ndarray]:
    """Take the jobs as NEH does, and try each in every place of every line that may make it.

    For the makespan it goes where its line then ends soonest, and for a sum where that grows least.
    """
    goal = insertion_goal(Problem(instance, find_objective(objective)))
    return lines_of(neh_plan(instance, goal, budget).nodes[:, NEXT], instance.num_jobs)


def insertion_goal(problem: Problem) -> LinesGoal:
    """Return the problem in the form in which insertions are evaluated fastest."""
    shop = problem.instance
    if not problem.has_heads_and_tails:
        return problem.objective.lines_goal(shop)
    starts = [line.ready for line in shop.under_way] or np.zeros((shop.lines, shop.num_machines), np.int64)
    return cast(LinesGoal, FlowLinesGoal(shop.release, shop.eligible, np.array(starts), flow_arrays(shop)))


def neh_plan(instance: Instance, goal: LinesGoal, budget: Budget) -> Plan:
    """That plan, entered in the trace. Out of time, the remaining jobs go to the ends of lines."""
    plan = Plan.of(goal)
    by_length = goal.last_only and not instance.has_release
    jobs = neh_order(instance.processing) if by_length else starting_order(goal)
    _build(goal, plan, jobs.astype(np.int64), budget.state)
    return plan


@kernel
def _build(goal: LinesGoal, plan: Plan, jobs: np.ndarray, state: np.ndarray) -> None:
    for count in range(len(jobs)):
        insert_best(goal, plan, int64(jobs[count]), count <= _ALWAYS_PLACED or not out_of_time(state))
    improved(state, value_of(goal, plan))
