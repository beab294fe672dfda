"""Prove a plan for any shop with CP-SAT, for one goal after another."""

from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from nwfsp.algorithms import cp_sat
from nwfsp.algorithms.goal_search import GoalSearch
from nwfsp.algorithms.plant_model import PlantModel
from nwfsp.model import routing as table
from nwfsp.running.budget import Budget

_TIDYING = 0.3  # of CP-SAT's deterministic time, to start each operation of its plan as early as it can


class Proof(NamedTuple):
    """A ``bound`` for the first goal in the shop's ticks, and the ``placed`` steps of a better plan if there is one.

    If the proof ``is_complete``, no plan is better in any goal. Without any plan, none then keeps the hard rules.
    """

    bound: int
    placed: np.ndarray | None
    is_complete: bool


def prove(search: GoalSearch, budget: Budget) -> Proof:
    """Look for a plan that is better than the search's best, until the budget's time is up."""
    routing, goals = search.routing, search.goals
    plant, solver = PlantModel(routing, _horizon(search)), cp_sat.new_solver()
    expressions, reserve = [plant.goal(goal) for goal in goals], 0.01 + 1e-5 * len(plant.model.proto.constraints)
    values = [search.value(level) // routing.scale_of(goal) for level, goal in enumerate(goals)]
    is_known, bound, placed, is_complete, solved = search.is_feasible, search.bounds[0], None, True, solver
    for level, (goal, expression) in enumerate(zip(goals, expressions, strict=True)):
        scale, least = routing.scale_of(goal), -(-search.bounds[level] // routing.scale_of(goal))
        if not (is_known and values[level] <= least):
            model, solver = plant.model.clone(), cp_sat.new_solver()
            model.add_linear_constraint(expression, least, values[level] - 1 if is_known else cp_model.INT_MAX)
            model.minimize(expression)
            status = cp_sat.run(solver, model, budget, reserve)
            if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
                is_known, placed, solved = True, plant.placed(solver), solver
                values = [solver.value(expression) for expression in expressions]
            is_complete = status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
            if not level and is_known:
                reached = values[0] if is_complete else _reached(solver, status, values[0])
                bound = max(bound, reached * scale)
        if not (is_complete and is_known):
            break
        plant.model.add(expression <= values[level])
    if placed is not None and not routing.in_order:
        for expression, value in zip(expressions, values, strict=True):
            plant.model.add(expression <= value)
        plant.keep_decisions(solved)
        (solver := cp_sat.new_solver()).parameters.max_deterministic_time = _TIDYING
        if cp_sat.run(solver, plant.model, budget, reserve) in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            placed = plant.placed(solver)
    return Proof(bound, placed, is_complete)


def _reached(solver: cp_model.CpSolver, status: cp_model.CpSolverStatus, value: int) -> int:
    """Return the bound of a search that was stopped. It is a float, which is exact only for so small a number."""
    bound = solver.best_objective_bound
    return min(value, int(bound)) if status != cp_model.MODEL_INVALID and abs(bound) < 2**52 else 0


def _horizon(search: GoalSearch) -> int:
    """Return a time by which every plan ends that is no worse than the search's best."""
    routing, goal, jobs = search.routing, search.goals[0], search.routing.jobs
    value, latest = search.value(0) // routing.scale_of(goal), jobs[:, table.DEADLINE]
    if search.is_feasible and goal == "makespan":
        latest = np.minimum(latest, value)
    elif search.is_feasible and goal == "flowtime":
        latest = np.minimum(latest, jobs[:, table.RELEASE] + value)
    elif search.is_feasible and goal == "tardiness" and jobs[:, table.WEIGHT].all():
        latest = np.minimum(latest, jobs[:, table.DUE] + value // jobs[:, table.WEIGHT])
    return max(0, min(routing.horizon, int(latest.max())))
