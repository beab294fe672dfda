"""The problem without further goals and hard rules, for which there may be a much faster method."""

import numpy as np

from nwfsp.algorithms.registry import built_in
from nwfsp.algorithms.routes import ROUTES
from nwfsp.model.instance import Instance
from nwfsp.model.kind import PLANTS, Kind
from nwfsp.problems.objective import MAKESPAN, MOVES, SETUP, Objective
from nwfsp.problems.problem import Problem
from nwfsp.problems.remainder import remainder
from nwfsp.running.spec import Algorithm
from nwfsp.support.remembering import remembered


def simpler_problem(problem: Problem) -> Problem | None:
    """Return that problem, if a tuned kernel serves it."""
    shop, first = problem.instance, problem.objective.goals[0]
    if problem.kind in PLANTS - {Kind.RULES} or first == MOVES or shop.limits_moves or shop.lines_differ:
        return None
    if first == SETUP:
        tour = _tour_of_setups(shop)
        return None if tour is None else Problem(tour, MAKESPAN)
    simpler = None if shop.is_plant else Problem(_simpler_shop(shop, first) or shop, first)
    return None if simpler is None or simpler.kind in PLANTS else simpler


def first_method(simpler: Problem, proves: bool) -> Algorithm:
    """Return the algorithm for the simpler problem."""
    return built_in("exact" if proves else ROUTES[simpler.kind].heuristic)


@remembered
def _simpler_shop(shop: Instance, first: Objective) -> Instance | None:
    """Return None in place of the shop itself, which would then be remembered for ever."""
    free = _without_hard_rules(shop, first) if shop.has_hard_rules else shop
    simpler = first.shop(free if free.lines > 1 else remainder(free))
    return None if simpler is shop else simpler


@remembered
def _tour_of_setups(shop: Instance) -> Instance | None:
    """On one line without skips, the setups of all machines add up to a tour."""
    table, families = _setup_table(shop)
    if shop.lines > 1 or not shop.visits.all() or table is None:
        return None
    summed = (table + _penalty(shop) * shop.forbidden.table if shop.forbidden else table).sum(axis=0, keepdims=True)
    initial = shop.first_setups(0)[1].sum(axis=0, keepdims=True)
    return Instance(np.zeros((shop.num_jobs, 1), int), summed, families=families, initial_setup=initial)


def _without_hard_rules(shop: Instance, first: Objective) -> Instance:
    table, families = _setup_table(shop)
    free = shop.changed(setup=table, families=families, initial_setup=shop.initial_setup, deadline=None)
    if shop.forbidden and Kind.of(free, first) is Kind.TOUR:
        free = free.changed(setup=table + _penalty(shop) * shop.forbidden.table, families=families)
    free.under_way = tuple(own._replace(forbidden=None) for own in shop.under_way)
    return free


def _setup_table(shop: Instance) -> tuple[np.ndarray | None, np.ndarray | None]:
    """Return a copy of the setup times in which nothing is forbidden, and the families."""
    setups = shop.given_setups or shop.forbidden
    return (setups.table.astype(np.int64) * shop.has_setups, setups.families) if setups else (None, None)


def _penalty(shop: Instance) -> int:
    """A tour with so long a changeover is seldom the shortest, and every tour without one keeps its length."""
    return 4 * int(shop.processing.sum(axis=1).max() + shop.longest_setups.sum(axis=0).max() + 1)
