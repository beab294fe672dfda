"""Simulated annealing on block swaps, for any objective and with release dates."""

import numpy as np

from nwfsp.algorithms import kicks
from nwfsp.algorithms.neh import neh_timeline, neighbour_lists
from nwfsp.algorithms.registry import built_in
from nwfsp.model.instance import Instance
from nwfsp.model.kind import PLANTS, Kind
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import Neighbours, exhausted, improved, nearest, new_stream, out_of_time, relax
from nwfsp.search.annealing import quenched, threshold
from nwfsp.search.completion import (
    Goal,
    Timeline,
    copy_timeline,
    new_timeline,
    sequence_of,
    swap_blocks,
    swap_descent,
    swap_value,
)
from nwfsp.search.completion.moves import random_swap, typical_cost
from nwfsp.search.completion.timeline import value_of
from nwfsp.search.jit import int64, kernel
from nwfsp.search.meter import BEST, BOUND, ITERATIONS, MAX_ITERATIONS, NEVER, time_left, within
from nwfsp.search.tours.tour import locate

_NEIGHBOURS = 10
_COOLING_S = 2e-6  # for each pair of jobs; with less time than this, a descent gets further than a cooling
_DESCENTS = (5, 16)  # the lengths of its lists
_MOVES_A_JOB = 100  # in one iteration
_FIRST_COOLING = 8  # iterations; each further cooling is twice as long, up to the longest
_LONGEST_COOLING = 40  # iterations for each job
_HOT = 1.0  # of what a job's time costs when all that follow are delayed by it
_POLISH = 0.02  # a short cooling from this heat follows each, to settle the jobs that differ little


def anneal(
    instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN
) -> np.ndarray:
    """Start from NEH, and cool again and again from the best sequence, each time more slowly.

    An iteration is 100 moves for each job. Half are swaps of short blocks or moves of one; the others give two jobs a
    successor from their lists, which keeps families of like jobs together. For the flowtime without release dates, a
    move is a kick and a descent, and an iteration is one for each job. In a plant, ``plant_anneal`` runs in its place.
    """
    problem = Problem.of(instance, objective)
    if problem.kind in PLANTS:
        return built_in("plant_anneal").bound_to({}, problem.objective)(instance, budget, rng)
    goal = problem.goal
    start = neh_timeline(goal, budget)
    if problem.kind is not Kind.FLOWTIME:
        return sequence_of(annealed(goal, start, budget, rng, NEVER))
    with within(budget.state, 0.3):
        relaxation = relax(goal.out, budget.state)
    near = nearest(goal.out, relaxation, budget.state, kicks.NEIGHBOURS)
    best, state = sequence_of(start), budget.state
    coolings = 1 if len(budget.board.rows) else NEVER  # workers compare their plans after each
    while near is not None:
        best = kicks.kicked(goal.out, near, best, budget, rng, coolings)
        if state[BEST] <= state[BOUND] or state[ITERATIONS] >= state[MAX_ITERATIONS] or budget.out_of_time():
            break
        if (theirs := budget.board.exchange(int(state[BEST]), best)) is not None:
            best = theirs
    return best


def hurried(budget: Budget, jobs: int) -> bool:
    """Whether the time left is too short for a cooling."""
    return budget.remaining_s < _COOLING_S * jobs * jobs


def annealed(
    goal: Goal,
    best: Timeline,
    budget: Budget,
    rng: np.random.Generator,
    iterations: int,
    near: Neighbours | None = None,
) -> Timeline:
    """Improve ``best`` in place, for at most so many of the budget's iterations."""
    n, state, descents = len(goal.due), budget.state, _DESCENTS if hurried(budget, len(goal.due)) else (0,)
    if near is None:
        near = neighbour_lists(goal.out, budget, max(_NEIGHBOURS, *descents))
    if near is not None and n > 1:
        positions = np.zeros(n + 1, np.int32)
        *short, usual = (np.ascontiguousarray(near.nodes[:, :count]) for count in (*descents, _NEIGHBOURS))
        for lists in short:  # with empty ones the descent does nothing, but the warm-up compiles it
            budget.improved(swap_descent(goal, best, lists, positions, state))
        _search(goal, usual, best, new_timeline(goal), positions, iterations, new_stream(rng), state)
    return best


@kernel
def _search(
    goal: Goal,
    near: np.ndarray,
    best: Timeline,
    timeline: Timeline,
    positions: np.ndarray,
    iterations: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    n, length, pace = len(goal.due), _FIRST_COOLING, 0.0
    while True:
        began = time_left(state)
        if pace * 2.5 * length > began:  # the last cooling takes all that is left
            length = max(1, int(began / pace))
        for heat, steps in ((_HOT, length), (_POLISH, 2 + length // 8)):
            copy_timeline(best, timeline)
            locate(timeline, positions, int64(0), n)
            hot = heat * typical_cost(goal, timeline)
            for step in range(steps):
                if iterations == 0 or value_of(goal, best, n) <= state[BOUND] or exhausted(state):
                    return
                iterations -= 1
                _sweep(goal, near, best, timeline, positions, quenched(hot, (step + 1) / steps), stream, state)
        pace = (began - time_left(state)) / length
        length = min(2 * length, max(_FIRST_COOLING, _LONGEST_COOLING * n))


@kernel
def _sweep(
    goal: Goal,
    near: np.ndarray,
    best: Timeline,
    timeline: Timeline,
    positions: np.ndarray,
    heat: float,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    n = len(goal.due)
    value, allowed = value_of(goal, timeline, n), 0
    for move in range(_MOVES_A_JOB * n):
        if move % 128 == 127 and out_of_time(state):
            return
        if move % 4 == 0:  # a logarithm costs as much as evaluating a move
            allowed = int(threshold(heat, stream))
        i, j, k = random_swap(timeline, near, positions, stream)
        if i < j < k and swap_value(goal, timeline, n, i, j, k, value + allowed + 1) <= value + allowed:
            value = swap_blocks(goal, timeline, n, i, j, k)
            locate(timeline, positions, i + 1, k)
            if value < value_of(goal, best, n):
                copy_timeline(timeline, best)
                improved(state, value)
