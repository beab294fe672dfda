"""Annealing for the plain flowtime, over local optima: each move is a kick of random block swaps and a descent."""

import numpy as np

from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import Neighbours, below, exhausted, improved, new_stream, out_of_time
from nwfsp.search.annealing import geometric, progress_of, threshold
from nwfsp.search.completion.flow import Agenda, Flow, copy_flow, descend, swap
from nwfsp.search.front.archive import Archive, offer
from nwfsp.search.jit import int64, kernel
from nwfsp.search.meter import BOUND, ITERATIONS, MAX_ITERATIONS, time_left
from nwfsp.search.tours.neighbours import by_distance
from nwfsp.search.tours.tour import in_order

NEIGHBOURS = 20
_COOLING = 4  # iterations for each job
_HOT, _COLD = 1.5, 0.2  # of a typical reduced cost, times the jobs that an arc delays
_SLACK = 0.5  # of a typical reduced cost; more towards the end, where arcs count less and the jobs' lengths more
_SPAN = 15  # slots between the cuts of a kick
_SWAPS_BETWEEN_LOOKS = 64


def kicked(
    out: np.ndarray,
    near: Neighbours,
    sequence: np.ndarray,
    budget: Budget,
    rng: np.random.Generator,
    coolings: int,
    tail: int = 0,
    archive: Archive | None = None,
    warmth: float = 1.0,
) -> np.ndarray:
    """The best sequence of at most so many coolings. An iteration is one kick for each job.

    For a front, the makespan counts ``tail`` times, and each local optimum is offered to the ``archive``.
    """
    n = len(sequence)
    best, current, trial = (Flow.of(out, sequence, tail) for _ in range(3))
    unit = max(1e-3, float(near.reduced[:, :5].mean()))
    slacks = 1 + (_SLACK * unit * ((n + tail) / (n + tail + 2 - np.arange(n + 1))) ** 0.75).astype(np.int64)
    work = (current, trial, Agenda.of_all(n), slacks)
    _search(out, near, best, work, warmth * unit, coolings, archive, new_stream(rng), budget.state)
    return best.nodes[1:-1].astype(np.int64)


def compile_search(problem: Problem) -> None:
    """Compile the search, without the steps that lead to it."""
    out, jobs = problem.instance.distances, np.arange(problem.instance.num_jobs)
    kicked(out, by_distance(out, NEIGHBOURS), jobs, Budget(iterations=0), np.random.default_rng(0), 1)


@kernel
def _search(
    out: np.ndarray,
    near: Neighbours,
    best: Flow,
    work: tuple[Flow, Flow, Agenda, np.ndarray],
    unit: float,
    coolings: int,
    archive: Archive | None,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    current, trial, agenda, slacks = work
    n, value = len(slacks) - 1, current.tail * current.ends[-1]
    for end in current.ends[1:-1]:
        value += end
    value += _settle(out, near, current, agenda, slacks, state)
    copy_flow(current, best)
    copy_flow(current, trial)
    improved(state, value)
    least = value
    for _ in range(coolings):
        length, granted, step = min(_COOLING * n, state[MAX_ITERATIONS] - state[ITERATIONS]), time_left(state), 0
        while step < max(1, length):
            if least <= state[BOUND] or exhausted(state):
                return
            step += 1
            heat = unit * geometric(_HOT, _COLD, progress_of(step / length, granted, state))
            for _ in range(n):
                if out_of_time(state):
                    return
                slot = below(stream, n + 1)
                change = _kick(out, trial, agenda, slot, stream) + _settle(out, near, trial, agenda, slacks, state)
                if archive is not None:
                    offer(archive, trial.ends[n], value + change - trial.tail * trial.ends[n], trial.nodes[1:-1])
                if change > 0 and change > threshold(heat * (1.5 * (n + trial.tail) - slot), stream):
                    copy_flow(current, trial)
                    continue
                value += change
                copy_flow(trial, current)
                if value < least:
                    least = value
                    copy_flow(current, best)
                    improved(state, value)


@kernel
def _settle(
    out: np.ndarray, near: Neighbours, flow: Flow, agenda: Agenda, slacks: np.ndarray, state: np.ndarray
) -> int:
    """Descend to a local optimum, or until the time is up. Return the change."""
    change = descend(out, near, flow, agenda, slacks, int64(_SWAPS_BETWEEN_LOOKS))
    while agenda.size[0] and not out_of_time(state):
        change += descend(out, near, flow, agenda, slacks, int64(_SWAPS_BETWEEN_LOOKS))
    return change


@kernel
def _kick(out: np.ndarray, flow: Flow, agenda: Agenda, slot: int, stream: np.ndarray) -> int:
    """Make two random swaps near a slot, the second close to a cut of the first. Return the change."""
    n, change = len(flow.slots) - 1, 0
    span = min(_SPAN, n // 2 + 1)
    for _ in range(2):
        second = _beside(slot, span, n, stream)
        i, j, k = in_order(slot, second, _beside(second, span, n, stream))
        if i < j < k:
            change += swap(out, flow, agenda, i, j, k)
        slot = _beside((i, i + k - j, k)[below(stream, int64(3))], int64(2), n, stream)
    return change


@kernel
def _beside(slot: int, span: int, n: int, stream: np.ndarray) -> int:
    return min(n, max(0, slot + below(stream, 2 * span + 1) - span))
