"""NEH (Nawaz, Enscore and Ham 1983)."""

import numpy as np

from nwfsp.algorithms.routes import step
from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.problems.objective import MAKESPAN, Objective, find_objective
from nwfsp.running.budget import Budget
from nwfsp.search import Neighbours, Tour, completion, nearest, neh_order, new_tour, rebuild, relax, sequence_of
from nwfsp.search.completion import Goal, Timeline
from nwfsp.search.meter import within


def neh(instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN) -> np.ndarray:
    """Take the jobs by falling total processing time, and insert each where the makespan grows least.

    For the tardiness they are taken by due date; for the flowtime, and with release dates, by their earliest end.
    """
    if getattr(objective, "is_own", False):
        return step("own_objective:search")(instance, budget, objective)
    if goal := general_goal(instance, objective):
        return completion.sequence_of(neh_timeline(goal, budget))
    return sequence_of(neh_tour(instance, budget))


def general_goal(instance: Instance, objective: str) -> Goal | None:
    """The objective as a goal, unless it is the length of a tour."""
    chosen = find_objective(objective)
    return None if Kind.of(instance, chosen) is Kind.TOUR else chosen.goal(chosen.shop(instance))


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
