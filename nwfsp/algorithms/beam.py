"""The heuristic for a flowshop with waits: beam searches, first on all jobs and then on windows of the sequence."""

import math
from typing import NamedTuple

import numpy as np

from nwfsp.algorithms import eax
from nwfsp.algorithms.registry import NEEDS, kinds_of
from nwfsp.model.instance import Instance
from nwfsp.problems.layouts import flow_arrays, wide_arrays
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import new_stream, sequence_of
from nwfsp.search.flow import greedy
from nwfsp.search.flow.guides import usual_shapes
from nwfsp.search.flow.pacing import Beams, Window
from nwfsp.search.meter import BEST, BOUND, ITERATIONS, MAX_ITERATIONS, within
from nwfsp.support.errors import InputError

_FITTING, _WIDE = 0.18, 0.55  # shares of a round
_FULL_SIZE = 1000  # with fewer operations those shares shrink, for the local search then does better
_PILOTS, _WIDEST_PILOT = 30, 2000
_SMALL_STEP, _LARGE_STEP = 0.12, 0.7  # of a shape
_GLANCE, _NEAR = 0.02, 1.02  # the share of the time for a first tour, and how near to the beams it must come
_TOUR, _WHOLE_TOUR, _NO_GAIN = 0.4, 0.9, 0.002  # the share for a better one; and that if the waits gain next to nothing
_WINDOW, _WINDOW_WIDTH, _WINDOWS = 20, 300, 3  # the usual number of jobs, the usual width, and how many make a turn
_GREEDY_STEPS = 20  # in a turn, under a limit on iterations
_FEW_JOBS = 30


class _Mix(NamedTuple):
    """The beams get from ``least`` to ``most`` of their shares, by the size of the shop.

    The iterated greedy's ``turn`` is so many times the windows'. Its ``temperature`` is a share of the mean processing
    time, over the root of the number of jobs.
    """

    least: float
    most: float
    turn: float
    temperature: float
    step: greedy.Step


_USUAL = _Mix(0.3, 1.0, 2.0, 0.5, greedy.Step())
# On few jobs with setups, the beams soon find all that they can, and the search must travel far instead.
_ROAMING = _Mix(0.02, 0.02, 50.0, 1.2, greedy.Step(blocks=4, swaps=False))


def beam(
    instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN
) -> np.ndarray:
    """Fit a guide with narrow beams, run a wide beam with it, and improve the result.

    An iteration is 10 nodes of a beam for each job, or one step of the iterated greedy.
    """
    if (problem := Problem.of(instance, objective)).kind not in kinds_of("beam"):
        raise InputError(f"beam needs the makespan or the flowtime on {NEEDS['beam']}, which {instance.name} is not")
    budget.proved(problem.bound)
    return Search(problem, budget, rng).run()


def compile_beam(problem: Problem) -> None:
    """Compile the beam search."""
    shop = problem.instance
    Beams(flow_arrays(shop), wide_arrays(shop), False, Budget().state).run(usual_shapes(False)[0], 1)


def compile_greedy(problem: Problem) -> None:
    """Compile the iterated greedy."""
    order, stream = np.arange(problem.instance.num_jobs), np.zeros(1, np.uint64)
    greedy.iterate(problem.goal, greedy.Work.of(problem.goal, _USUAL.step), order, 1.0, 1, stream, Budget().state)


def compile_tour(problem: Problem) -> None:
    """Compile the search for a no-wait sequence."""
    eax.compile_population(problem)
    eax.compile_breeding(problem)
    eax.eax(problem.instance, Budget(iterations=1), np.random.default_rng(0))


class Search:
    """The beams with their best sequence, and the shape of their guide. A sequence may be given to ``start`` from."""

    def __init__(
        self, problem: Problem, budget: Budget, rng: np.random.Generator, start: np.ndarray | None = None
    ) -> None:
        self._problem, self._budget, self._rng, shop = problem, budget, rng, problem.instance
        self._sums = problem.objective != MAKESPAN
        self._beams = Beams(flow_arrays(shop), wide_arrays(shop), self._sums, budget.state)
        self._shape = usual_shapes(self._sums)[0]
        roams = not self._sums and shop.num_jobs <= _FEW_JOBS and not problem.goal.flow.limited
        self._mix = _ROAMING if roams and shop.given_setups else _USUAL
        self._work = None if self._sums else greedy.Work.of(problem.goal, self._mix.step)
        self._beams.value(self._whole(self._shape, 1) if start is None else start)

    def run(self) -> np.ndarray:
        """Search until the budget ends or the bound is met. A budget that no beam could use up is split into rounds."""
        beams, shapes = self._beams, usual_shapes(self._sums)
        size = min(self._mix.most, max(self._mix.least, self._problem.instance.processing.size / _FULL_SIZE))
        while not self._is_over:
            share = beams.widest / (_WIDE * size * beams.affordable_width())
            share, began = (1.0 if share > 0.5 else share), self._used
            order = self._fit(shapes, _FITTING * size * share)
            if len(shapes) > 1 and not self._sums and self._tour_is_near():
                order = beams.best
            elif not self._is_over:
                order = self._widened(order, _WIDE * size * share / (1 - _FITTING * size * share))
            self._improve(order, math.inf if share == 1 else began + share * (1 - began))
            shapes = [self._shape]
        return beams.best

    @property
    def _is_over(self) -> bool:
        state = self._budget.state
        is_done = state[BEST] <= state[BOUND] or state[ITERATIONS] >= state[MAX_ITERATIONS]
        return bool(is_done) or self._budget.out_of_time()

    @property
    def _used(self) -> float:
        """The share of the budget that is spent."""
        own = self._budget
        return max(own.cpu_s / (own.time_limit or math.inf), own.iterations / (own.max_iterations or math.inf))

    def _whole(self, shape: np.ndarray, width: float) -> np.ndarray:
        order = self._beams.run(shape, width)
        assert order is not None  # nothing is dropped without an upper bound
        return order

    def _varied(self) -> np.ndarray:
        step = _SMALL_STEP * (_LARGE_STEP / _SMALL_STEP) ** self._rng.random()
        return self._shape + step * self._rng.standard_normal(len(self._shape))

    def _fit(self, shapes: list[np.ndarray], share: float) -> np.ndarray:
        """Try these shapes, and then steps away from the mean of the best ones so far. Return the best sequence."""
        width = min(_WIDEST_PILOT, share * self._beams.affordable_width() / _PILOTS)
        until, tried = 1 - (1 - share) * (1 - self._used), list[tuple[int, np.ndarray, np.ndarray]]()
        while not tried or (self._used < until and not self._is_over and len(tried) < 10 * _PILOTS):
            shape = shapes[len(tried)] if len(tried) < len(shapes) else self._varied()
            tried.append((self._beams.value(order := self._whole(shape, width)), shape, order))
            tried.sort(key=lambda own: own[0])
            self._shape = np.mean([own[1] for own in tried[: min(5, 1 + len(tried) // 8)]], axis=0)
        return tried[0][2]

    def _widened(self, order: np.ndarray, share: float) -> np.ndarray:
        """Return the better of this sequence and that of a beam with this share of the budget."""
        beams = self._beams
        # Under the clock it begins a little too wide, since it narrows by itself.
        width = share * beams.affordable_width() * (1 if self._budget.max_iterations else 1.2)
        with within(self._budget.state, share):
            found = beams.run(self._shape, width, beams.value(order))
        return order if found is None else min(found, order, key=beams.value)

    def _tour_is_near(self) -> bool:
        """Return whether a no-wait sequence comes near to the beams. If so, a better one is looked for."""
        shop, budget, least = self._problem.instance, self._budget, self._beams.least
        if self._is_over:
            return False
        with budget.part(_GLANCE, budget.max_iterations and 10) as own:
            evolution = eax.Evolution(shop, own, self._rng)
            evolution.evolve(6)
        if (value := self._beams.value(sequence_of(evolution.best))) > _NEAR * least:
            return False
        share = _TOUR if value < (1 - _NO_GAIN) * own.state[BEST] else _WHOLE_TOUR
        with budget.part(share, budget.max_iterations and min(100, budget.max_iterations)) as own:
            self._beams.value(eax.eax(shop, own, self._rng))
        return True

    def _improve(self, order: np.ndarray, until: float) -> None:
        """Take turns at beams on windows and, for the makespan, at the iterated greedy."""
        budget, beams, work, stream = self._budget, self._beams, self._work, new_stream(self._rng)
        temperature = self._mix.temperature * float(self._problem.instance.processing.mean()) / math.sqrt(len(order))
        steps = 1.0 if budget.max_iterations is None else _GREEDY_STEPS
        while self._used < until and not self._is_over:
            if (theirs := budget.board.exchange(beams.least, beams.best)) is not None:
                order = theirs
            began = budget.cpu_s
            for _ in range(_WINDOWS):
                order = self._after_a_window(order)
            if work is not None:
                windows_s, began = budget.cpu_s - began, budget.cpu_s
                greedy.iterate(self._problem.goal, work, order, temperature, math.ceil(steps), stream, budget.state)
                beams.value(work.best.nodes[1:])
                order = work.current.nodes[1:].astype(np.int64)
                if budget.max_iterations is None:
                    steps *= min(2, max(0.5, self._mix.turn * windows_s / max(1e-9, budget.cpu_s - began)))

    def _after_a_window(self, order: np.ndarray) -> np.ndarray:
        """Reorder some neighbouring jobs by a beam, unless that makes the sequence worse."""
        n, scale, value = len(order), 2 ** self._rng.uniform(-0.5, 0.7), self._beams.value(order)
        # The iterated greedy must not be pulled back to one sequence, as it would be by a window on most jobs.
        size = max(1, int(min(_WINDOW * scale, n if self._sums else 0.6 * n)))
        first = int(np.clip(self._rng.integers(-size // 2, n - size // 2 + 1), 0, n - size))
        found = self._beams.run(self._varied(), _WINDOW_WIDTH * scale**2, value + 0.5, Window(order, first, size))
        return found if found is not None and self._beams.value(found) <= value else order
