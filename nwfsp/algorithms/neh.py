"""NEH (Nawaz, Enscore and Ham 1983)."""

from typing import Any, Literal

import numpy as np

from nwfsp.algorithms.routes import step
from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.problems.objective import MAKESPAN, Objective, find_objective
from nwfsp.running.budget import Budget
from nwfsp.search import Neighbours, Tour, completion, nearest, neh_order, new_tour, rebuild, relax, sequence_of
from nwfsp.search.completion import Goal, Timeline
from nwfsp.search.meter import within

# A default of None stays out of the run ids, so results that were stored without such a parameter still count.
Ties = Literal["first", "idle"] | None


def neh(
    instance: Instance, budget: Budget, rng: np.random.Generator, *, ties: Ties = None, objective: Objective = MAKESPAN
) -> np.ndarray:
    """Take the jobs by falling total processing time, and insert each where the makespan grows least.

    For the tardiness they are taken by due date; for the flowtime, and with release dates, by their earliest end.
    With waits, ``ties`` says which of equal places is taken: the first, or the one that adds the least idle time.
    """
    if getattr(objective, "is_own", False):
        return step("own_objective:search")(instance, budget, objective)
    if goal := general_goal(instance, objective, ties):
        return completion.sequence_of(neh_timeline(goal, budget))
    return sequence_of(neh_tour(instance, budget))


def general_goal(instance: Instance, objective: str, ties: Ties = None) -> Goal | None:
    """The objective as a goal, unless it is the length of a tour."""
    chosen = find_objective(objective)
    goal: Any = None if Kind.of(instance, chosen) is Kind.TOUR else chosen.goal(chosen.shop(instance))
    return goal._replace(idle_ties=True) if ties == "idle" else goal


def neighbour_lists(distances: np.ndarray, budget: Budget, count: int) -> Neighbours | None:
    """Return each job's best successors, for a search from NEH's sequence; None if the time ran out."""
    with within(budget.state, 0.4):
        relaxation = relax(distances, budget.state, augment=len(distances) <= 1001 or budget.time_limit is not None)
    return nearest(distances, relaxation, budget.state, count)


def neh_timeline(goal: Goal, budget: Budget) -> Timeline:
    """The NEH sequence for a goal, entered in the trace."""
    timeline = completion.new_timeline(goal)
    budget.improved(completion.rebuild(goal, timeline, completion.starting_order(goal), budget.state))
    return timeline


def neh_tour(instance: Instance, budget: Budget) -> Tour:
    """The NEH sequence as a tour, entered in the trace."""
    tour = new_tour(instance.costs)
    budget.improved(rebuild(instance.costs, tour, neh_order(instance.processing)))
    return tour
