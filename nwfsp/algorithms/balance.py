"""The heuristic for several lines: a short tour through all of them, and annealing that balances it."""

from typing import Any, NamedTuple

import numpy as np

from nwfsp.algorithms import anneal
from nwfsp.algorithms.eax import Evolution
from nwfsp.algorithms.neh2 import neh_plan
from nwfsp.algorithms.registry import FAST, built_in, real_name
from nwfsp.model.instance import Instance
from nwfsp.model.objective import MAKESPAN, Objective, find_objective
from nwfsp.running.budget import Budget
from nwfsp.search import Costs, nearest, new_stream, relax, sequence_of
from nwfsp.search.lines.bounds import as_tour
from nwfsp.search.lines.cooling import Work, cool
from nwfsp.search.lines.plan import END, LATE, NEXT, LinesGoal, lines_of, restore
from nwfsp.search.meter import BEST, BOUND, ITERATIONS, MAX_ITERATIONS, NEVER, within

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

    On one line this is what ``fast`` stands for there.
    """
    objective = find_objective(objective)
    if instance.lines == 1:
        alone = built_in(real_name(FAST, objective, instance.has_release or instance.is_plant))
        return alone.bound_to({}, objective)(instance, budget, rng)
    search = Balancing(instance, objective.lines_goal(instance), budget, rng)
    search.cool(NEVER)
    return search.lines


def rehearse(shop: Instance, objective: Objective) -> None:
    """Compile what a run on this small shop does not reach."""
    if shop.lines == 1:
        anneal.rehearse(shop, objective)
    elif objective == MAKESPAN:
        Evolution(AllLines.of(objective.lines_goal(shop), 0), Budget(iterations=1), np.random.default_rng(0)).evolve(6)


class Balancing:
    """The best plan so far, and what the coolings share."""

    def __init__(self, instance: Instance, goal: LinesGoal, budget: Budget, rng: np.random.Generator) -> None:
        self._goal, self._budget, self._stream = goal, budget, new_stream(rng)
        n, count, state = instance.num_jobs, instance.lines, budget.state
        with within(state, 0.2):
            plan = neh_plan(instance, goal, budget)
        self._best = plan.nodes[:, NEXT].copy()
        is_tour = goal.sharp and goal.last_only and bool(goal.eligible.all())
        tour = AllLines.of(goal, int(goal.earliest.max()))
        if is_tour and n >= _LONG_LINE * count and budget.max_iterations != 0:
            with budget.part(_TOUR_SHARE) as own:
                evolution = Evolution(tour, own, rng)
                evolution.evolve(min(_TOUR_MEMBERS if budget.time_limit else 20, evolution.affordable(own.remaining_s)))
            self._start, relaxation = self._following(sequence_of(evolution.best)), evolution.relaxation
            budget.proved(-(-relaxation.bound // count))
        else:
            with within(state, 0.3):
                self._start, relaxation = self._best, relax(tour.distances, state, n <= 1000 or bool(budget.time_limit))
        self._near = nearest(tour.distances, relaxation, state, _NEIGHBOURS)
        heat = 0.02 * max(1, plan.nodes[:, END].max()) * count / n * max(1.0, plan.nodes[:, LATE].mean())
        self._work = Work.of(plan, heat, max(1.0, float(self._near.reduced[:, :5].mean())) if self._near else 1.0)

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
