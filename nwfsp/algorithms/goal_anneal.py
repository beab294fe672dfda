"""Goals in order and hard rules: what runs when, and for how long.

A simpler problem has only the first goal, and no hard rules. Where there is one, its own much faster search comes
first. Its bound holds here too, and its plan is the start for `GoalSearch`.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from nwfsp.algorithms.goal_search import GoalSearch
from nwfsp.algorithms.registry import built_in
from nwfsp.algorithms.routes import ROUTES
from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.model.schedule import as_lines
from nwfsp.problems.general import earliest_ends, first_setups
from nwfsp.problems.hard_rules import breaches, check_possible, infeasible
from nwfsp.problems.objective import MAKESPAN, MOVES, SETUP, Objective, find_objective
from nwfsp.problems.problem import Problem
from nwfsp.problems.remainder import remainder
from nwfsp.running.budget import Budget
from nwfsp.running.spec import Algorithm
from nwfsp.running.warmup import Step
from nwfsp.search.goals import branching
from nwfsp.search.meter import adopt, within

_FIRST_GOAL = 0.97  # of the time, unless that goal is proven sooner
_STABLE, _TRIAL = 0.15, 0.25  # for the search near the previous plan; and to learn whether the hard rules bind
_TIE_PROOF_S, _UNLIMITED_S = 3.0, 600.0  # the longest proof that is tried for ties alone, and without a time limit
_MOVE_WEIGHT, _LIMITED_MOVE_WEIGHT = 6.0, 2.0

_simpler: WeakKeyDictionary[Instance, dict[str, Instance | None]] = WeakKeyDictionary()


def goal_anneal(
    instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN
) -> Any:
    """Anneal for each goal in turn, with the hard rules as penalties. An iteration is five changes for each job."""
    return pursue(Problem(instance, find_objective(objective)), budget, rng, proves=False)


def prove(problem: Problem, budget: Budget, rng: np.random.Generator) -> Any:
    """The same, with branch and bound on a small shop."""
    return pursue(problem, budget, rng, proves=True)


@cache
def with_further_goals(heuristic: Algorithm) -> Algorithm:
    """Return the best heuristic for a kind of problem, followed by the search for further goals."""

    def search(
        instance: Instance, budget: Budget, rng: np.random.Generator, objective: Objective, **params: Any
    ) -> Any:
        return pursue(Problem(instance, objective), budget, rng, False, params)

    return replace(heuristic, function=search, takes_objective=True)


def pursue(
    problem: Problem, budget: Budget, rng: np.random.Generator, proves: bool, params: Mapping[str, Any] = {}
) -> Any:
    """Return the best plan that is found. ``params`` are those of the search on the simpler problem.

    If it is proven that no plan keeps the hard rules, this raises `Infeasible`. Otherwise the plan may break some.
    """
    shop, goals, state = problem.instance, problem.objective.goals, budget.state
    check_possible(shop)
    search, is_general = GoalSearch(problem, budget, rng), problem.kind is Kind.RULES
    share = _FIRST_GOAL if goals[1:] else 1.0
    if shop.limits_moves or MOVES in goals:
        search.start_from_previous()
        with within(state, _STABLE):
            search.improve(0, move_weight=_MOVE_WEIGHT)
    if is_general and not search.is_optimal(0):
        search.construct()
    if (simpler := simpler_problem(problem)) and not search.is_optimal(0):
        run = partial(_solve_simpler, search, problem, simpler, first_method(simpler, proves), params, budget, rng)
        if not shop.has_hard_rules or (run(_TRIAL) and not search.is_optimal(0)):
            run(0.8 if shop.has_hard_rules else share)
    if not _branched(search, problem, budget, proves, params.get("proof") == "always"):
        with within(state, share):
            if is_general:
                has_limit = budget.time_limit is not None or budget.max_iterations is not None
                search.improve(0, has_limit, _LIMITED_MOVE_WEIGHT * shop.limits_moves)
        for level in range(1, len(goals)):
            with within(state, 1.0 if level + 1 == len(goals) else 0.7):
                search.improve(level)
    if goals[0] != MAKESPAN or search.bounds[0] > search.shop.floor:  # below that, the jobs that stay decide
        budget.proved(search.bounds[0])
    return search.lines if shop.lines > 1 else search.lines[0]


def first_method(simpler: Problem, proves: bool) -> Algorithm:
    """Return the algorithm for the simpler problem."""
    return built_in("exact" if proves else ROUTES[simpler.kind].heuristic)


def _solve_simpler(
    search: GoalSearch,
    problem: Problem,
    simpler: Problem,
    method: Algorithm,
    params: Mapping[str, Any],
    budget: Budget,
    rng: np.random.Generator,
    share: float,
) -> bool:
    """Return whether its plan keeps the hard rules."""
    with budget.part(share, budget.max_iterations) as own:
        is_the_same = not problem.instance.has_hard_rules
        own.board = budget.board if is_the_same else own.board
        plan = method.bound_to(params, simpler.objective)(simpler.instance, own, rng)
        if is_the_same:
            adopt(budget.state, own.state)
    search.bounds[0] = max(search.bounds[0], own.lower_bound, simpler.bound)
    return search.offer(as_lines(simpler.instance, plan))


def _branched(search: GoalSearch, problem: Problem, budget: Budget, proves: bool, always: bool) -> bool:
    """Run branch and bound if it is likely to end. Return whether the best plan is then proven in all goals."""
    shop, levels, needed = problem.instance, range(len(search.bounds)), ROUTES[Kind.RULES].proof_s(problem)
    if all(map(search.is_optimal, levels)):
        return True
    most = min(_UNLIMITED_S, budget.remaining_s, _TIE_PROOF_S if search.is_optimal(0) or not proves else math.inf)
    if needed == math.inf or (needed > most and not always) or (search.is_feasible and not proves):
        return False
    for level in levels:  # a good plan cuts off more
        with within(budget.state, 0.1):
            search.improve(level)
    if search.is_feasible and not proves:
        return False
    with within(budget.state, 0.8):
        if not all(map(search.is_optimal, levels)) and not _prove(search, shop, budget):
            return False
    if not search.is_feasible:
        raise infeasible(shop, breaches(shop, search.lines), True, "In a plan that comes close, ")
    search.bounds[0] = search.value(0)
    return True


def _prove(search: GoalSearch, shop: Instance, budget: Budget) -> bool:
    return branching.prove(search.shop, earliest_ends(shop), search.best, budget.state)


def simpler_problem(problem: Problem) -> Problem | None:
    """Return the problem without further goals and hard rules, if a faster search supports that."""
    first, known = problem.objective.goals[0], _simpler.setdefault(problem.instance, {})
    if first not in known:
        shop = _simpler_shop(problem.instance, first)
        if shop is problem.instance:  # the entry would keep its own key alive
            return Problem(shop, first)
        known[first] = shop
    return None if (shop := known[first]) is None else Problem(shop, MAKESPAN if first == SETUP else first)


def _simpler_shop(shop: Instance, first: Objective) -> Instance | None:
    if first == MOVES or shop.limits_moves or shop.lines_differ:
        return None
    if first == SETUP:
        return _tour_of_setups(shop)
    if shop.has_hard_rules:
        shop = _without_hard_rules(shop, first)
    return first.shop(shop if shop.lines > 1 else remainder(shop))


def _tour_of_setups(shop: Instance) -> Instance | None:
    """On one line without skips, the setups of all machines add up to a tour."""
    if shop.lines > 1 or not shop.visits.all():
        return None
    table, families = _setup_table(shop)
    if table is None:
        return None
    summed = (table + _penalty(shop) * shop.forbidden.table if shop.forbidden else table).sum(axis=0, keepdims=True)
    initial = first_setups(shop, 0)[1].sum(axis=0, keepdims=True)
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


def preparation(problem: Problem, proves: bool) -> list[Step]:
    """Return independent steps that build and compile all that `pursue` needs, apart from the simpler problem."""
    may_branch = (proves or problem.instance.has_hard_rules) and ROUTES[Kind.RULES].proof_s(problem) < math.inf
    return [partial(own, problem) for own in (*[compile_proof] * may_branch, compile_search)]


def compile_search(problem: Problem) -> None:
    """Compile the annealing. The types do not depend on the size of the shop, so a moment on this one will do."""
    search = GoalSearch(problem, budget := Budget(1e-9), np.random.default_rng(0))
    search.start_from_previous()
    search.compile_walk()
    budget.exhausted()


def compile_proof(problem: Problem) -> None:
    """Compile the branch and bound likewise."""
    _prove(GoalSearch(problem, budget := Budget(1e-9), np.random.default_rng(0)), problem.instance, budget)
