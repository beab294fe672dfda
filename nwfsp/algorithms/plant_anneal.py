"""Simulated annealing in a plant. A move is expensive to evaluate there, so it is first estimated in O(1)."""

import math
from typing import Any

import numpy as np

from nwfsp.algorithms.neh import neh_timeline, neighbour_lists
from nwfsp.algorithms.no_wait_start import no_wait_start
from nwfsp.algorithms.registry import NEEDS, kinds_of
from nwfsp.model.instance import Instance
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.problems.problem import Problem
from nwfsp.problems.timing import completion_times
from nwfsp.running.budget import Budget
from nwfsp.search import Neighbours, exhausted, improved, new_stream, out_of_time, uniform
from nwfsp.search.annealing import geometric, progress_of, threshold
from nwfsp.search.board import ALONE, Board, post, take
from nwfsp.search.completion import copy_timeline, new_timeline, sequence_of, set_sequence
from nwfsp.search.completion.moves import exchange_blocks, random_swap, typical_cost
from nwfsp.search.completion.timeline import value_of
from nwfsp.search.jit import inlined, int64, kernel
from nwfsp.search.meter import BOUND, ITERATIONS, MAX_ITERATIONS, NEVER, time_left, within
from nwfsp.search.plant import beam
from nwfsp.search.plant.pricing import OVER, WEIGHT, exchange_value
from nwfsp.search.plant.rule import WaitingPlant
from nwfsp.search.tours.neighbours import by_distance
from nwfsp.search.tours.tour import locate
from nwfsp.support.errors import InputError

Cuts = tuple[int, int, int, int]

_NEIGHBOURS = 10
_MOVES_A_JOB = 100  # in one iteration
_HOT, _MILD, _COLD = 0.5, 0.15, 0.05  # of what it costs to lose a typical distance
_DOUBT = 0.7  # of that distance, a guess may be off; a small plant has time to doubt more
_GUIDING, _BEAMS = 0.3, 3  # the share of the time for the first cooling, and the beams that follow
_SMALL, _GUIDING_IF_SMALL, _BEAMS_IF_SMALL = 80, 0.6, 2  # on so few jobs, more coolings gain more than a third beam
_LARGE = 150  # jobs; on more, beams only pay if there are closed hours, release dates or waits
_BEAM_S = 1e-8  # of a beam, for each of its sequences, each machine and each pair of jobs
_NARROWEST, _MOST_CELLS = 100, 4_000_000
_EXCHANGES, _SWAPS = 0.4, 0.2  # of the moves; the others move one block
_LONGEST_BLOCK = 8


def plant_anneal(
    instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN
) -> np.ndarray:
    """Start from NEH, and anneal by exchanges and moves of blocks. For a sum, beam searches take most of the time.

    An iteration is 100 moves for each job.
    """
    if (problem := Problem.of(instance, objective)).kind not in kinds_of("plant_anneal"):
        raise InputError(f"plant_anneal needs {NEEDS['plant_anneal']}, which {instance.name} is not")
    start, best = no_wait_start(problem, budget, rng), starting_timeline(problem.goal, budget)
    if start is not None and completion_times(problem.instance, start).max() < best.ends[-1]:
        budget.improved(set_sequence(problem.goal, best, start.astype(np.uint32)))
    return sequence_of(annealed(problem.goal, best, budget, rng, NEVER))


def starting_timeline(goal: Any, budget: Budget) -> Any:
    """Return NEH's sequence. In a large plant it would take all the time, so it is cut short."""
    with within(budget.state, 0.1):
        return neh_timeline(goal, budget)


def annealed(
    goal: Any, best: Any, budget: Budget, rng: np.random.Generator, iterations: int, near: Neighbours | None = None
) -> Any:
    """As `improve`, and it makes the lists of neighbours if it is given none. Return ``best``."""
    near = near or neighbour_lists(goal.out, budget, _NEIGHBOURS)
    if near is not None and len(goal.due) > 1:
        improve(goal, best, near, budget, rng, iterations)
    return best


def improve(goal: Any, best: Any, near: Neighbours, budget: Budget, rng: np.random.Generator, iterations: int) -> None:
    """Improve ``best`` in place, for at most so many iterations.

    For a sum, and with the time for it, a short cooling guides beams, and a mild cooling follows each of those.
    """
    n, lists, state = len(goal.due), np.ascontiguousarray(near.nodes[:, :_NEIGHBOURS]), budget.state
    gap = float(np.mean(goal.out[np.arange(n), lists[:n, min(3, n - 1)]]))
    work, stream = (new_timeline(goal), np.zeros(n + 1, np.int32), np.zeros(n + 1, np.int64)), new_stream(rng)

    length, doubt = int(6 * n * max(1, n / 30) ** 3), _DOUBT * max(1.0, 50 / n)
    if isinstance(goal.plant, WaitingPlant):  # a guess may then be off by as much as a job may wait
        doubt += goal.plant.waits.sum(axis=1, dtype=float).mean() / max(1.0, gap)

    def cool(timeline: Any, hot: float, board: Board = ALONE) -> None:
        # With little time, a hot start would undo more than can be made good.
        affordable = min(budget.remaining_s / (_MOVES_A_JOB * n * (150 + n) * 1e-9), budget.max_iterations or math.inf)
        warmth = min(1.0, max(0.1, (affordable / (4 * n)) ** 0.5))
        scales = gap, warmth * hot, warmth * _COLD, doubt
        _search(goal, lists, timeline, work, scales, length, iterations, board, stream, state)

    def width(share: float) -> int:
        return int(min(share * budget.remaining_s / (_BEAM_S * n * n * len(goal.plant.first)), _MOST_CELLS / n))

    def after_a_beam() -> None:
        outlook = beam.Outlook.of(goal, best)
        if budget.board.seat:  # from the same guide, all workers would build the same beam
            outlook = outlook._replace(price=outlook.price * 2 ** rng.uniform(-1.5, 1.5))
        if (sequence := beam.search(goal, outlook, max(1, width(0.5)), state)) is not None:
            improved(state, set_sequence(goal, trial := new_timeline(goal), sequence))
            cool(trial, _MILD)
            if value_of(goal, trial, n) < value_of(goal, best, n):
                copy_timeline(trial, best)

    by_the_clock = budget.time_limit is not None and budget.max_iterations is None and iterations == NEVER
    guiding, beams = (_GUIDING_IF_SMALL, _BEAMS_IF_SMALL) if n <= _SMALL else (_GUIDING, _BEAMS)
    is_smooth = n > _LARGE and goal.plant.steady and not isinstance(goal.plant, WaitingPlant)
    if goal.last_only or is_smooth or not by_the_clock or width((1 - guiding) / beams / 2) < _NARROWEST:
        return cool(best, _HOT, budget.board)
    with within(state, guiding):
        cool(best, _HOT)
    for left in range(beams, 0, -1):
        with within(state, 1 / left):
            if (theirs := budget.board.exchange(value_of(goal, best, n), best.nodes[1:])) is not None:
                improved(state, set_sequence(goal, best, theirs.astype(np.uint32)))
            if value_of(goal, best, n) > state[BOUND]:
                after_a_beam()


def compile_search(problem: Problem) -> None:
    """Compile the search, without the steps that lead to it."""
    goal, jobs = problem.goal, np.arange(problem.instance.num_jobs, dtype=np.uint32)
    set_sequence(goal, best := new_timeline(goal), jobs)
    improve(goal, best, by_distance(goal.out, _NEIGHBOURS), Budget(iterations=1), np.random.default_rng(0), 1)


def compile_beams(problem: Problem) -> None:
    """Compile the beam search, if the objective has one."""
    if problem.objective != MAKESPAN:
        compile_beam(problem.goal)


def compile_beam(goal: Any) -> None:
    """The warm-up has a limit on iterations, and so does not reach it."""
    timeline: Any = new_timeline(goal)
    set_sequence(goal, timeline, np.arange(len(goal.due), dtype=np.uint32))
    copy_timeline(timeline, timeline)
    value_of(goal, timeline, 0)
    beam.search(goal, beam.Outlook.of(goal, timeline), 1, Budget().state)


@kernel
def _search(
    goal: Any,
    near: np.ndarray,
    best: Any,
    work: tuple[Any, np.ndarray, np.ndarray],
    scales: tuple[float, float, float, float],
    length: int,
    iterations: int,
    board: Board,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    (timeline, positions, clock), (gap, hot, cold, doubt), n = work, scales, len(goal.due)
    while True:
        copy_timeline(best, timeline)
        _follow(goal, work, int64(1), n)
        unit = typical_cost(goal, timeline) * gap * n / max(1, timeline.ends[n])
        steps = max(1, min(length, iterations, state[MAX_ITERATIONS] - state[ITERATIONS]))
        granted, step, progress = time_left(state), 0, 0.0
        while progress < 1:
            if iterations == 0 or value_of(goal, best, n) <= state[BOUND] or exhausted(state):
                return
            iterations, step = iterations - 1, step + 1
            progress = progress_of(step / steps, granted, state)
            heat = unit * geometric(hot, cold, progress)
            value, stretch, allowed = value_of(goal, timeline, n), timeline.ends[n] / max(1, clock[n]), 0
            for move in range(_MOVES_A_JOB * n):
                if move % 128 == 127:
                    if out_of_time(state):
                        return
                    if take(board, value_of(goal, best, n), n):  # another worker is ahead, so go on from its plan
                        value = set_sequence(goal, timeline, board.taken[:n])
                        _follow(goal, work, int64(1), n)
                        copy_timeline(timeline, best)
                        improved(state, value)
                if move % 8 == 0:
                    allowed = int(threshold(heat, stream))
                cuts = _random_cuts(timeline, near, positions, stream)
                if not 0 <= cuts[0] < cuts[1] <= cuts[2] < cuts[3] <= n:
                    continue
                price = 1 if goal.last_only else 1 + timeline.late[n] - timeline.late[np.uint64(cuts[0])]
                if _guess(goal, timeline, clock, cuts, stretch) > allowed + doubt * gap * stretch * price:
                    continue
                if exchange_value(goal, timeline, n, cuts, value + allowed + 1, False) <= value + allowed:
                    value = exchange_blocks(goal, timeline, n, cuts)
                    _follow(goal, work, cuts[0] + 1, cuts[3])
                    if value < value_of(goal, best, n):
                        copy_timeline(timeline, best)
                        improved(state, value)
                        post(board, value, timeline.nodes[1:])


@kernel
def _follow(goal: Any, work: tuple[Any, np.ndarray, np.ndarray], first: int, last: int) -> None:
    """After a change to these positions, note where the jobs stand, and when the distances alone would end them."""
    timeline, positions, clock = work
    locate(timeline, positions, first, last)
    for at in range(first, len(clock)):
        clock[at] = clock[at - 1] + goal.out[timeline.nodes[at - 1], timeline.nodes[at]]


@inlined
def _random_cuts(timeline: Any, near: np.ndarray, positions: np.ndarray, stream: np.ndarray) -> Cuts:
    """Four slots, which may make no move. One draw serves for all choices."""
    n, bits = len(positions) - 1, int64(uniform(stream) * 2.0**53)
    here, far, kind = (bits & 0xFFFF) * n >> 16, (bits >> 16 & 0xFFF) / 4096, (bits >> 28 & 63) / 64
    one = 1 + int(((bits >> 34 & 63) / 64) ** 3 * _LONGEST_BLOCK)
    two = 1 + int(((bits >> 40 & 63) / 64) ** 3 * _LONGEST_BLOCK)
    listed = int64(positions[near[timeline.nodes[np.uint64(here)], np.uint64(far * near.shape[1])]]) - 1
    there = listed if bits >> 46 & 1 else here + int((far - 0.5) * abs(2 * far - 1) * n)
    if kind < _EXCHANGES:
        return (here, here + two, there, there + one) if here < there else (there, there + one, here, here + two)
    if kind < _EXCHANGES + _SWAPS:
        i, j, k = random_swap(timeline, near, positions, stream)
        return int64(i), int64(j), int64(j), int64(k)
    if bits >> 47 & 1:  # bring the block from there
        return (here, there, there, there + one) if here < there else (there, there + one, there + one, here)
    return (here - one, here, here, there) if here < there else (there, here - one, here - one, here)


@inlined
def _guess(goal: Any, timeline: Any, clock: np.ndarray, cuts: Cuts, stretch: float) -> float:
    """About what an exchange adds. A tick of ``clock`` takes ``stretch`` in the plant."""
    a, b, c, d = cuts
    node, now, change = timeline.nodes[np.uint64(a)], clock[np.uint64(a)], 0.0
    for first, last in ((c, d), (b, c), (a, b), (d, len(clock) - 1)):
        if first < last:
            head, tail = np.uint64(first + 1), np.uint64(last)
            shift = now + goal.out[node, timeline.nodes[head]] - clock[head]
            node, now, over = timeline.nodes[tail], clock[tail] + shift, timeline.facts[head, OVER]
            change += timeline.facts[head, WEIGHT] * (max(0.0, over + shift * stretch) - max(0, over))
            change += max(
                timeline.cost[head] - timeline.cost[tail], shift * stretch * (timeline.late[tail] - timeline.late[head])
            )
    return (now - clock[-1]) * stretch if goal.last_only else change
