"""IGBS (Wu, Zhu, Gupta and Li): iterated greedy with a block swap local search."""

from typing import Literal, get_args

import numpy as np

from nwfsp.algorithms.neh import general_goal, neh_timeline, neh_tour
from nwfsp.model.instance import Instance
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Fraction
from nwfsp.search import (
    Costs,
    Neighbours,
    Tour,
    below,
    block_swap_descent,
    completion,
    copy_tour,
    exhausted,
    improved,
    insert_best,
    length,
    nearest,
    new_stream,
    new_tour,
    out_of_time,
    rebuild,
    relax,
    sequence_of,
    uniform,
)
from nwfsp.search.completion import Goal, Timeline
from nwfsp.search.completion.timeline import value_of
from nwfsp.search.jit import int64, kernel
from nwfsp.search.tours.block_swap import block_swap_once, block_swap_scan

BlockSwap = Literal["descent", "scan", "printed"]
_DESCENT, _SCAN, _PRINTED = range(3)
_NEIGHBOURS = 16


def igbs(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    alpha: Fraction = 0.15,
    beta: Fraction = 0.5,
    block_swap: BlockSwap = "descent",
    objective: Objective = MAKESPAN,
) -> np.ndarray:
    """Start from NEH; then apply IG, with probability ``beta`` BS, and keep the result if it is better.

    Parameters
    ----------
    alpha
        The share of the jobs that IG removes.
    beta
        The probability of BS.
    block_swap
        ``descent`` runs to a local optimum along neighbour lists, and ``scan`` by trying all triples.
        ``printed`` stops after one move, as the paper's pseudo-code does. Only for a tour do the lists prove a
        local optimum: for the flowtime, and if jobs may wait, ``descent`` keeps to each job's nearest
        successors. Otherwise it ends with the scan.
    """
    n = instance.num_jobs
    removals = int(n * alpha + 1e-9)  # 100 * 0.29 falls just short of 29
    mode = get_args(BlockSwap).index(block_swap)
    if goal := general_goal(instance, objective):
        return _on_lines(goal, budget, rng, removals, beta, mode, not (goal.linear or instance.has_waits))
    costs, best = instance.costs, neh_tour(instance, budget)
    if block_swap == "descent" and beta > 0:
        near = nearest(costs.out, relax(costs.out, budget.state), budget.state)
        if near is None:
            return sequence_of(best)
    else:
        duals = np.zeros(0, np.int64)
        near = Neighbours(np.zeros((0, 0), np.uint16), np.zeros((0, 0), costs.out.dtype), duals, duals)
    work = (new_tour(costs), new_tour(costs), np.zeros(n, np.uint32), np.zeros(n + 1, np.int32))
    _search(costs, near, best, removals, beta, mode, work, new_stream(rng), budget.state)
    return sequence_of(best)


@kernel
def destroy(source: np.ndarray, removals: int, jobs: np.ndarray, gone: np.ndarray, stream: np.ndarray) -> None:
    """``jobs`` collects the jobs of ``source`` that stay, then those removed. ``gone`` is work space."""
    n = len(jobs)
    for position in range(n):
        gone[position] = 0
    count = n - removals
    while count < n:
        position = below(stream, n)
        if not gone[position]:
            gone[position] = 1
            jobs[count] = source[position]
            count += 1
    count = 0
    for position in range(n):
        if not gone[position]:
            jobs[count] = source[position]
            count += 1


@kernel
def _iterated_greedy(
    costs: Costs, source: Tour, result: Tour, removals: int, jobs: np.ndarray, stream: np.ndarray
) -> None:
    """The paper's IG procedure."""
    n = len(jobs)
    kept = n - removals
    destroy(source.nodes[1:], removals, jobs, result.nodes[1:], stream)  # the result is free until the rebuild
    rebuild(costs, result, jobs[:kept])
    anywhere = uniform(stream) < 0.5
    for size in range(kept, n):
        insert_best(costs, result, size, int64(jobs[size]), 0 if anywhere else size // 2)


@kernel
def _search(
    costs: Costs,
    near: Neighbours,
    best: Tour,
    removals: int,
    beta: float,
    mode: int,
    work: tuple[Tour, Tour, np.ndarray, np.ndarray],
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    trial, spare, jobs, positions = work
    best_length = length(best, len(jobs))
    while not exhausted(state):
        _iterated_greedy(costs, best, trial, removals, jobs, stream)
        if uniform(stream) >= beta:
            trial_length = length(trial, len(jobs))
        elif mode == _DESCENT:
            trial_length = block_swap_descent(costs, near, trial, positions, spare, state)
        elif mode == _SCAN:
            trial_length = block_swap_scan(costs, trial, spare, state)
        else:
            trial_length = block_swap_once(costs, trial, positions, spare, stream, state)
        if trial_length < best_length:
            best_length = trial_length
            copy_tour(trial, best)
            improved(state, best_length)


def _on_lines(
    goal: Goal, budget: Budget, rng: np.random.Generator, removals: int, beta: float, mode: int, ends_with_scan: bool
) -> np.ndarray:
    n, best, near = len(goal.due), neh_timeline(goal, budget), np.zeros((0, 0), np.uint16)
    if mode == _DESCENT and beta > 0:
        lists = nearest(goal.out, relax(goal.out, budget.state), budget.state, _NEIGHBOURS)
        if lists is None:
            return completion.sequence_of(best)
        near = lists.nodes
    work = (completion.new_timeline(goal), np.zeros(n, np.uint32), np.zeros(n + 1, np.int32))
    _search_timelines(goal, near, best, removals, beta, mode, ends_with_scan, work, new_stream(rng), budget.state)
    return completion.sequence_of(best)


@kernel
def _search_timelines(
    goal: Goal,
    near: np.ndarray,
    best: Timeline,
    removals: int,
    beta: float,
    mode: int,
    ends_with_scan: bool,
    work: tuple[Timeline, np.ndarray, np.ndarray],
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """The same steps for any objective."""
    trial, jobs, positions = work
    n = len(jobs)
    while value_of(goal, best, n) > 0 and not exhausted(state):
        destroy(best.nodes[1:], removals, jobs, trial.nodes[1:], stream)
        completion.rebuild(goal, trial, jobs[: n - removals], state)
        anywhere = uniform(stream) < 0.5
        for size in range(n - removals, n):
            first = size if out_of_time(state) else 0 if anywhere else size // 2
            completion.insert_best(goal, trial, size, int64(jobs[size]), first)
        if uniform(stream) < beta:
            if mode == _DESCENT:
                completion.swap_descent(goal, trial, near, positions, state)
            if mode == _SCAN or (mode == _DESCENT and ends_with_scan):
                completion.block_swap_scan(goal, trial, state)
            if mode == _PRINTED:
                completion.block_swap_once(goal, trial, positions, stream, state)
        if value_of(goal, trial, n) < value_of(goal, best, n):
            completion.copy_timeline(trial, best)
            improved(state, value_of(goal, best, n))
