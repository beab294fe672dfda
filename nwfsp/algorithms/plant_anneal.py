"""The engine for plants: what runs when, and for how long.

A *simpler problem* has only the first goal, and no hard rules. If a tuned kernel serves that, it comes first. Its bound
holds here too, and its plan is the start for `GoalSearch`.
"""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from nwfsp.algorithms import exact_order
from nwfsp.algorithms.goal_search import GoalSearch
from nwfsp.algorithms.no_wait_start import no_wait_start
from nwfsp.algorithms.plant_repair import repaired
from nwfsp.algorithms.routes import SHORT_PROOF_S, cp_sat_s, one_order_s, step
from nwfsp.algorithms.simpler import first_method, simpler_problem
from nwfsp.model.instance import Instance
from nwfsp.model.kind import PLANTS, Kind
from nwfsp.model.limits import FAR
from nwfsp.model.schedule import as_lines
from nwfsp.problems.hard_rules import check_possible, infeasible
from nwfsp.problems.objective import MAKESPAN, MOVES, Objective
from nwfsp.problems.problem import Problem
from nwfsp.problems.shop_problem import ShopProblem
from nwfsp.running import progress
from nwfsp.running.budget import Budget
from nwfsp.running.spec import Algorithm
from nwfsp.search.meter import adopt, within
from nwfsp.support.errors import Infeasible

_FIRST_GOAL = 0.97  # of the time, unless that goal is proven sooner
_STABLE, _TRIAL = 0.15, 0.25  # for the search near the previous plan; and to learn whether the hard rules bind
_BEFORE_PROOF, _PROOF = 0.3, 0.8  # of the time left
_LONGEST_PROOF_S = 600.0
_MOVE_WEIGHT, _LIMITED_MOVE_WEIGHT = 6.0, 2.0


def plant_anneal(
    instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN
) -> Any:
    """Anneal for each goal in turn, with the hard rules as penalties. An iteration is 100 changes for each job."""
    return sequences(Problem.of(instance, objective), budget, rng, proves=False)


def prove(problem: Problem, budget: Budget, rng: np.random.Generator) -> Any:
    """The same, with a proof however long that is likely to take."""
    return sequences(problem, budget, rng, True, {"proof": "always"})


@cache
def with_further_goals(heuristic: Algorithm) -> Algorithm:
    """Return the best heuristic for a kind of problem, followed by the search for further goals."""

    def search(
        instance: Instance, budget: Budget, rng: np.random.Generator, objective: Objective, **params: Any
    ) -> Any:
        return sequences(Problem(instance, objective), budget, rng, False, params)

    return replace(heuristic, function=search, takes_objective=True)


def sequences(
    problem: Problem, budget: Budget, rng: np.random.Generator, proves: bool, params: Mapping[str, Any] = {}
) -> Any:
    """Return the best plan that is found for a flowshop in one order. ``params`` are those of the first method.

    If it is proven that no plan keeps the hard rules, this raises `Infeasible`. Otherwise the plan may break some.
    """
    shop, simpler = problem.instance, simpler_problem(problem)
    run = _Run(ShopProblem(shop, problem.objective, problem.routing), problem.bounds, budget, rng, proves, params)
    if problem.kind in PLANTS:
        run.search.construct()
        run.search.use_distances(shop.distances)
    run.start_from_previous()
    if simpler and not run.search.is_optimal(0):
        solve = partial(run.solve_simpler, simpler, first_method(simpler, proves))
        if not shop.has_hard_rules or (solve(_TRIAL) and not run.search.is_optimal(0)):
            solve(0.8 if shop.has_hard_rules else run.first_share)
    elif (start := no_wait_start(problem, budget, rng)) is not None:
        run.search.offer(as_lines(shop, start))
    if not simpler:  # its workers would show each other plans of another form
        run.search.board = budget.board
    is_own_proof = problem.kind in PLANTS and one_order_s(problem) < math.inf
    if is_own_proof:
        run.prove_in_one_order(problem)
    run.finish(minimises=problem.kind in PLANTS, proves_first_goal=problem.kind is Kind.RULES and not is_own_proof)
    lines = run.search.on_jobs.sequences()
    return lines if shop.lines > 1 else lines[0]


def placed_steps(
    problem: ShopProblem, budget: Budget, rng: np.random.Generator, proves: bool, params: Mapping[str, Any]
) -> np.ndarray:
    """The same for any shop. Return the steps of the plan, as `ShopProblem` describes them."""
    replay = repaired(problem) if problem.repair else None
    if replay is not None and problem.objective.goals[0] == MOVES:
        return replay
    run = _Run(problem, problem.bounds, budget, rng, proves, params)
    run.search.board = budget.board
    run.search.construct()
    run.start_from_previous()
    run.finish(minimises=True, proves_first_goal=True)
    found = run.best_steps()
    if replay is None:
        return found
    return replay if problem.breaches(found) else min(replay, found, key=problem.ranking)


def is_within_reach(seconds: float, budget: Budget, params: Mapping[str, Any]) -> bool:
    """Return whether ``exact``, with these parameters, tries a proof of about this length."""
    is_short = seconds <= min(_LONGEST_PROOF_S, budget.remaining_s)
    return seconds < math.inf and (is_short or params.get("proof") == "always")


class _Run:
    """The phases of one run. CP-SAT's plan is kept aside if jobs may overtake, for the builder may not reach it."""

    def __init__(
        self,
        problem: ShopProblem,
        bounds: list[int],
        budget: Budget,
        rng: np.random.Generator,
        proves: bool,
        params: Mapping[str, Any],
    ) -> None:
        routing, goals = problem.routing, problem.objective.goals
        if routing.has_hard_rules:
            check_possible(problem.instance, routing)
        self._problem, self._budget, self._rng, self._params = problem, budget, rng, params
        self._proves, self._floor = proves and not budget.board.seat, routing.floor * routing.scale
        bounds = [max(bound, self._floor * (goal == MAKESPAN)) for bound, goal in zip(bounds, goals, strict=True)]
        self.search, self.first_share = (
            GoalSearch(routing, goals, bounds, budget, rng),
            _FIRST_GOAL if goals[1:] else 1.0,
        )
        self._limits_moves = routing.max_moves < len(routing.jobs)
        self._aside: np.ndarray | None = None

    def _is_due(self, seconds: float) -> bool:
        """Return whether to try a proof of about this length for the first goal. Without a plan, a short one is due."""
        if self.search.is_optimal(0) or seconds == math.inf:
            return False
        if self._proves:
            return is_within_reach(seconds, self._budget, self._params)
        return not self.search.is_feasible and seconds <= min(SHORT_PROOF_S, self._budget.remaining_s)

    def _infeasible(self) -> Infeasible:
        found = self._problem.breaches(self.search.leader.placed())
        return infeasible(self._problem.instance, found, True, "In a plan that comes close, ")

    def start_from_previous(self) -> None:
        """Search near the previous plan, if moves count."""
        if self._limits_moves or MOVES in self.search.goals:
            self.search.start_from_previous()
            with within(self._budget.state, _STABLE):
                self.search.improve(0, move_weight=_MOVE_WEIGHT)

    def solve_simpler(self, simpler: Problem, method: Algorithm, share: float) -> bool:
        """Give a method this share of the time for the simpler problem. Return whether its plan is feasible."""
        budget, is_the_same = self._budget, not self._problem.routing.has_hard_rules
        with budget.part(share, budget.max_iterations) as part:
            if is_the_same:
                part.board = budget.board
                progress.publish(part, is_part=True)
            plan = method.bound_to(self._params, simpler.objective)(simpler.instance, part, self._rng)
            if is_the_same:
                adopt(budget.state, part.state)
        self.search.bounds[0] = max(self.search.bounds[0], part.lower_bound, simpler.bound)
        return self.search.offer(as_lines(simpler.instance, plan))

    def prove_in_one_order(self, problem: Problem) -> None:
        """Run the dynamic programme for the first goal, if it is likely to end."""
        search, state = self.search, self._budget.state
        if not self._is_due(one_order_s(problem)):
            return
        with within(state, _BEFORE_PROOF):
            search.improve(0)
        if search.is_optimal(0) or (search.is_feasible and not self._proves):
            return
        with within(state, _PROOF):
            bound, better = exact_order.prove(problem, search.value(0) if search.is_feasible else FAR, state)
        if bound == FAR:
            raise self._infeasible()
        search.bounds[0] = max(search.bounds[0], bound)
        if better is not None:
            search.offer(better)

    def finish(self, minimises: bool, proves_first_goal: bool) -> None:
        """Prove what can be proven. Then spend the rest on the first goal if it ``minimises``, and break its ties."""
        search, budget, levels = self.search, self._budget, len(self.search.goals)
        if not self._is_closed_by_cp_sat(proves_first_goal):
            if minimises and (budget.time_limit is not None or budget.max_iterations is not None):
                with within(budget.state, self.first_share):
                    search.minimise(_LIMITED_MOVE_WEIGHT * self._limits_moves)
            for level in range(1, levels):
                with within(budget.state, 1.0 if level + 1 == levels else 0.7):
                    search.improve(level)
        if search.goals[0] != MAKESPAN or search.bounds[0] > self._floor:  # below that, the jobs that stay decide
            budget.proved(search.bounds[0])

    def best_steps(self) -> np.ndarray:
        """Return the better of the search's plan and CP-SAT's."""
        ours = self.search.leader.placed()
        plans = [ours] if self._aside is None else [self._aside, *[ours] * self.search.is_feasible]
        return min(plans, key=self._problem.ranking) if plans[1:] else plans[0]

    def _is_closed_by_cp_sat(self, proves_first_goal: bool) -> bool:
        """Run CP-SAT if it is likely to end. Return whether the best plan is then proven in all goals."""
        search, budget, levels = self.search, self._budget, range(len(self.search.goals))
        seconds = cp_sat_s(search.routing)
        is_long = proves_first_goal and self._is_due(seconds)
        breaks_ties = self._proves and search.is_optimal(0) and seconds <= min(SHORT_PROOF_S, budget.remaining_s)
        if not (is_long or breaks_ties):
            return False
        self._search_briefly()
        if all(map(search.is_optimal, levels)):
            return True
        if search.is_feasible and not self._proves:
            return False
        is_limited = budget.time_limit is not None and not (is_long and self._proves)
        share = min(_PROOF, SHORT_PROOF_S / max(1e-9, budget.remaining_s)) if is_limited else _PROOF
        with budget.part(share) as part:
            bound, placed, is_complete = step("exact_plant:prove")(search, part)
        search.bounds[0] = bound
        if placed is not None:
            self._keep(placed)
        elif is_complete and not search.is_feasible:
            raise self._infeasible()
        return bool(is_complete)

    def _search_briefly(self) -> None:
        """A good plan cuts off more."""
        for level in range(len(self.search.goals)):
            with within(self._budget.state, 0.1):
                self.search.improve(level)
            if not level and not self.search.routing.in_order:
                self.search.cut_into_chains()
                with within(self._budget.state, 0.1):
                    self.search.improve(0)

    def _keep(self, placed: np.ndarray) -> None:
        plan = self._problem.plan_of(placed)
        if self.search.routing.in_order:
            self.search.offer([np.array(jobs, np.int64) for jobs in plan.lines])
        else:
            self._aside = placed
            self._budget.improved(self._problem.values(plan)[0])
