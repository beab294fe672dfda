"""NEH for several lines (NEH2 of Naderi and Ruiz 2010)."""

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.objective import MAKESPAN, Objective, find_objective
from nwfsp.running.budget import Budget
from nwfsp.search import improved, neh_order, out_of_time
from nwfsp.search.completion import starting_order
from nwfsp.search.jit import int64, kernel
from nwfsp.search.lines.plan import NEXT, LinesGoal, Plan, insert_best, lines_of, value_of

_ALWAYS_PLACED = 50  # jobs; a look at the clock would cost more than placing one


def neh2(
    instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN
) -> list[np.ndarray]:
    """Take the jobs as NEH does, and try each in every place of every line that may make it.

    For the makespan it goes where its line then ends soonest, and for a sum where that grows least.
    """
    goal = find_objective(objective).lines_goal(instance)
    return lines_of(neh_plan(instance, goal, budget).nodes[:, NEXT], instance.num_jobs)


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
