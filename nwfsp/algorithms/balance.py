"""The heuristic for several lines: a short tour through all of them, and annealing that balances it."""

from typing import Any, NamedTuple

import numpy as np

from nwfsp.algorithms import trading
from nwfsp.algorithms.eax import Evolution
from nwfsp.algorithms.neh2 import neh_plan
from nwfsp.algorithms.no_wait_start import no_wait_start
from nwfsp.algorithms.registry import built_in, method_for
from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.problems.objective import MAKESPAN, Objective, find_objective
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import Costs, nearest, new_stream, relax, sequence_of
from nwfsp.search.lines.bounds import as_tour
from nwfsp.search.lines.columns import END, LATE, NEXT
from nwfsp.search.lines.cooling import Work, cool
from nwfsp.search.lines.plan import LinesGoal, Plan, lines_of, restore
from nwfsp.search.meter import BEST, BOUND, ITERATIONS, MAX_ITERATIONS, NEVER, within
from nwfsp.search.plant.arrays import new_slots
from nwfsp.search.tours.neighbours import by_distance

_NEIGHBOURS = 10
_TOUR_SHARE, _TOUR_MEMBERS = 0.3, 100  # of the time; and the largest population
_LONG_LINE = 5  # jobs; on shorter lines the tour is a poor start
_COOLING = 4  # iterations for each job, at most


class AllLines(NamedTuple):
    """The tour through all lines, in the shape of a shop whose jobs are ours and all heads but the last."""

    costs: Costs
    distances: np.ndarray
    num_jobs: int
    processing: np.ndarray

    @classmethod
    def of(cls, goal: LinesGoal, bound: int) -> Any:
        """``bound`` is one on the makespan."""
        out = as_tour(goal, bound)
        return cls(Costs.of(out), out, len(out) - 1, out[-1, :-1, None].astype(np.int64))


def balance(instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN) -> Any:
    """Cool again and again from the best plan. An iteration is one kick for each job and line.

    On one line, the best heuristic for one line runs in its place. In the regular flowshop with short setups, `trading`
    does.
    """
    problem = Problem(instance, find_objective(objective))
    if problem.kind is not Kind.LINES:
        return method_for(built_in("balance"), problem.kind).bound_to({}, problem.objective)(instance, budget, rng)
    if trading.suits(problem):
        budget.proved(problem.bound)
        return trading.search(problem, budget, rng)
    search = Balancing(instance, problem.goal, budget, rng, no_wait_start(problem, budget, rng))
    search.cool(NEVER)
    return search.lines


def compile_tour(problem: Problem) -> None:
    """Compile the search for a tour through all lines, if it can serve this problem."""
    if problem.objective == MAKESPAN and not problem.goal.in_plant:
        Evolution(AllLines.of(problem.goal, 0), Budget(iterations=1), np.random.default_rng(0)).evolve(6)


def compile_both(problem: Problem) -> None:
    """Compile this search and `trading` where either may run, for a small sample may choose the other one."""
    if problem.has_heads_and_tails:
        trading.compile_search(problem)
        Balancing(problem.instance, problem.goal, Budget(iterations=1), np.random.default_rng(0)).cool(1)


def compile_cooling(problem: Problem) -> None:
    """Compile the annealing, without the steps that lead to it."""
    goal, stream = problem.goal, np.zeros(1, np.uint64)
    plan = Plan(np.zeros((len(goal.out), 8), np.int64), np.zeros((1, 1, 3), np.int64), new_slots(1))
    work = Work.of(plan, 1.0, 1.0)
    cool(goal, by_distance(goal.out, _NEIGHBOURS), work, work.kept, 0, stream, Budget().state)


class Balancing:
    """The best plan so far, and what the coolings share. A plan for the makespan may be given to ``start`` from."""

    def __init__(
        self, instance: Instance, goal: LinesGoal, budget: Budget, rng: np.random.Generator, start: Any = None
    ) -> None:
        self._goal, self._budget, self._stream = goal, budget, new_stream(rng)
        n, count, state = instance.num_jobs, instance.lines, budget.state
        with within(state, 0.2):
            plan = neh_plan(instance, goal, budget)
        if start is not None and (given := Plan.of(goal, start)).nodes[:, END].max() < plan.nodes[:, END].max():
            plan = given
            budget.improved(int(plan.nodes[:, END].max()))
        self._best = plan.nodes[:, NEXT].copy()
        is_tour = goal.sharp and goal.last_only and bool(goal.eligible.all())
        if is_tour and n >= _LONG_LINE * count and budget.max_iterations != 0:
            with budget.part(_TOUR_SHARE) as own:
                evolution = Evolution(AllLines.of(goal, int(goal.earliest.max())), own, rng)
                evolution.evolve(min(_TOUR_MEMBERS if budget.time_limit else 20, evolution.affordable(own.remaining_s)))
            self._start, relaxation = self._following(sequence_of(evolution.best)), evolution.relaxation
            budget.proved(-(-relaxation.bound // count))
        else:
            with within(state, 0.3):
                self._start, relaxation = self._best, relax(goal.out, state, n <= 1000 or bool(budget.time_limit))
        self._near = nearest(goal.out, relaxation, state, _NEIGHBOURS)
        heat = 0.02 * max(1, plan.nodes[:, END].max()) * count / n * max(1.0, plan.nodes[:, LATE].mean())
        unit = max(1.0, float(self._near.reduced[:, :5].mean())) if self._near else 1.0
        self._work = Work.of(plan, heat, unit, budget.board)

    @property
    def lines(self) -> list[np.ndarray]:
        """The best plan."""
        return lines_of(self._best, len(self._goal.due))

    def cool(self, coolings: int) -> None:
        """Make at most so many."""
        goal, state, n = self._goal, self._budget.state, len(self._goal.due)
        while self._near is not None and coolings and state[BEST] > state[BOUND] and not self._budget.out_of_time():
            if not (iterations := int(min(_COOLING * n, state[MAX_ITERATIONS] - state[ITERATIONS]))):
                return
            restore(goal, self._work.plan, self._start)
            cool(goal, self._near, self._work, self._best, iterations, self._stream, state)
            self._start, coolings = self._best, coolings - 1

    def _following(self, order: np.ndarray) -> np.ndarray:
        """Each node's successor, if the tour is cut at the heads."""
        n, last = len(self._goal.due), len(self._goal.out) - 1
        following, head, node = np.arange(last + 1), last, last
        for after in (*order.tolist(), last):
            following[node] = after if after < n else head
            head, node = after if after >= n else head, after
        return following
