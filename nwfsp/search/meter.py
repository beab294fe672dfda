"""The compiled side of a budget: one int64 array holds the limits, the counters and the trace."""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from nwfsp.search.jit import kernel
from nwfsp.search.system import clock_ns, holds_gil, take_sigint

MAX_TRACE_POINTS = 200

# A user's function with numba's cache=True keeps these places in its machine code. So add new ones only at the end.
START, LIMIT, NEXT_LOOK, MAX_ITERATIONS, ITERATIONS, STOPPED, INTERRUPTED, BEST, BOUND = range(9)
_POINTS, _PERIOD, _TRACE = range(9, 12)
_DEADLINE = _TRACE + 2 * MAX_TRACE_POINTS

T = TypeVar("T")

NEVER = 2**62
_PERIODS_PER_DOUBLING = 4
_CPU, _WALL = time.CLOCK_PROCESS_CPUTIME_ID, time.CLOCK_MONOTONIC
_LOOK_EVERY_NS = 500_000
TOLERANCE_SHARE, TOLERANCE_S = 0.05, 0.005


def deadline_s(time_limit: Any) -> Any:
    """Return until which CPU second a solution counts: the limit plus a tolerance. It also takes an array."""
    return time_limit + np.maximum(TOLERANCE_SHARE * time_limit, TOLERANCE_S)


def new_state(time_limit: float | None, iterations: int | None) -> np.ndarray:
    """A meter whose clock has just started."""
    state = np.zeros(_DEADLINE + 1, np.int64)
    state[LIMIT] = NEVER if time_limit is None else round(time_limit * 1e9)
    state[_DEADLINE] = NEVER if time_limit is None else min(NEVER, round(deadline_s(time_limit) * 1e9))
    state[MAX_ITERATIONS] = NEVER if iterations is None else iterations
    state[BEST] = NEVER
    state[START] = time.process_time_ns()
    return state


def trace(state: np.ndarray) -> list[tuple[float, int]]:
    """The recorded pairs of CPU seconds and makespan."""
    points = state[_TRACE : _TRACE + 2 * state[_POINTS]].reshape(-1, 2)
    return [(when / 1e9, value) for when, value in points.tolist()]


def thinned(points: Iterable[tuple[float, T]], deadline: float) -> list[tuple[float, T]]:
    """Return the trace that `improved` would keep of these pairs of CPU seconds and value."""
    kept: list[tuple[float, T]] = []
    period = -1
    for when, value in sorted(points):
        if not kept or value < kept[-1][1]:  # type: ignore[operator]
            own = int(_PERIODS_PER_DOUBLING * math.log2(1 + 1e6 * max(0.0, when))) + (when > deadline)
            is_new = len(kept) < 2 or (own > period and len(kept) < MAX_TRACE_POINTS)
            kept[len(kept) if is_new else -1 :], period = [(when, value)], own
    return kept


def adopt(state: np.ndarray, inner: np.ndarray) -> None:
    """Take over the iterations and the trace of a meter that ran for a part of this one's time."""
    delay, state[ITERATIONS] = inner[START] - state[START], max(state[ITERATIONS], inner[ITERATIONS])
    for when, value in inner[_TRACE : _TRACE + 2 * inner[_POINTS]].reshape(-1, 2):
        if value < state[BEST]:
            state[_POINTS], state[BEST] = min(state[_POINTS] + 1, MAX_TRACE_POINTS - 1), value
            state[_TRACE + 2 * state[_POINTS] - 2 : _TRACE + 2 * state[_POINTS]] = when + delay, value


@contextmanager
def within(state: np.ndarray, share: float) -> Iterator[None]:
    """Let the time run out after this share of what is left, for one phase of an algorithm."""
    limit = int(state[LIMIT])
    if limit < NEVER:
        state[LIMIT], state[NEXT_LOOK] = limit - round((1 - share) * max(0, time_left(state))), 0
    try:
        yield
    finally:
        state[LIMIT], state[NEXT_LOOK], state[STOPPED] = limit, 0, state[INTERRUPTED]


@kernel
def time_left(state: np.ndarray) -> int:
    """CPU nanoseconds until the time limit."""
    return state[LIMIT] - (clock_ns(_CPU) - state[START])


@kernel
def out_of_time(state: np.ndarray) -> bool:
    """Return whether the CPU time is used up, or Ctrl-C was pressed.

    The CPU clock is a system call and the wall clock is not. One core cannot use CPU time faster than
    the wall clock runs, so the wall clock tells when it is worth reading the expensive CPU clock.
    """
    if state[STOPPED]:
        return True
    now = clock_ns(_WALL)
    if now < state[NEXT_LOOK]:
        return False
    left = time_left(state)
    state[NEXT_LOOK] = now + min(left, _LOOK_EVERY_NS)
    if holds_gil() and take_sigint():
        state[INTERRUPTED] = 1
    state[STOPPED] = left <= 0 or state[INTERRUPTED] == 1
    return state[STOPPED] == 1


@kernel
def exhausted(state: np.ndarray) -> bool:
    """Return whether either limit is reached. If not, the iteration that now begins is counted."""
    if state[ITERATIONS] >= state[MAX_ITERATIONS] or out_of_time(state):
        return True
    state[ITERATIONS] += 1
    return False


@kernel
def improved(state: np.ndarray, makespan: int) -> None:
    """Record a makespan if it is the best so far.

    The trace keeps the first point, and the last of each period on a logarithmic time axis. A period also ends at the
    deadline, so a late value never takes the place of one that counts.
    """
    if makespan >= state[BEST]:
        return
    state[BEST] = makespan
    when = clock_ns(_CPU) - state[START]
    period = int(_PERIODS_PER_DOUBLING * math.log2(1.0 + when / 1000.0)) + (when > state[_DEADLINE])
    if state[_POINTS] < 2 or (period > state[_PERIOD] and state[_POINTS] < MAX_TRACE_POINTS - 1):
        state[_POINTS] += 1
    state[_PERIOD] = period
    state[_TRACE + 2 * state[_POINTS] - 2] = when
    state[_TRACE + 2 * state[_POINTS] - 1] = makespan
