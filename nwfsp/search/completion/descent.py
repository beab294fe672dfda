"""Local searches on a timeline."""

import numpy as np

from nwfsp.search.completion.moves import swap_blocks, swap_value
from nwfsp.search.completion.timeline import Goal, Timeline, value_of
from nwfsp.search.draws import below, shuffle
from nwfsp.search.flow import timeline as in_flow
from nwfsp.search.jit import int64, kernel, unless
from nwfsp.search.meter import out_of_time
from nwfsp.search.tours.tour import in_order, locate


@unless("flow", in_flow.insertion_descent)
@kernel
def insertion_descent(
    goal: Goal, line: Timeline, jobs: np.ndarray, positions: np.ndarray, stream: np.ndarray, state: np.ndarray
) -> int:
    """Move jobs, in random order, to their best places until none gains. Return the value."""
    n = len(jobs)
    shuffle(stream, jobs)
    locate(line, positions, int64(0), n)
    value, turn, unmoved = value_of(goal, line, n), 0, 0
    while unmoved < n and not out_of_time(state):
        at = int64(positions[jobs[turn]])
        turn = turn + 1 if turn + 1 < n else 0
        target = int64(-1)
        for slot in range(at - 1):
            trial = swap_value(goal, line, n, slot, at - 1, at, value)
            if trial < value:
                value, target = trial, slot
        for slot in range(at + 1, n + 1):
            trial = swap_value(goal, line, n, at - 1, at, slot, value)
            if trial < value:
                value, target = trial, slot
        if target >= 0:
            i, k = min(target, at - 1), max(target, at)
            j = at - 1 if target < at else at
            swap_blocks(goal, line, n, i, j, k)
            locate(line, positions, i + 1, k)
            unmoved = 0
        unmoved += 1
    return value


@kernel
def _listed_swap(
    goal: Goal, timeline: Timeline, near: np.ndarray, positions: np.ndarray, i: int
) -> tuple[int, int, int]:
    """An improving swap that gives the node before slot i, and one more, a near successor; or three times -1."""
    n = len(positions) - 1
    value = value_of(goal, timeline, n)
    for after_b in near[timeline.nodes[i]]:
        j = positions[after_b] - 1 if positions[after_b] > 0 else n
        j_ahead = j - i if j >= i else j - i + n + 1
        if j_ahead == 0:
            continue
        for after_c in near[timeline.nodes[j]]:
            k = positions[after_c] - 1 if positions[after_c] > 0 else n
            if (k - i if k >= i else k - i + n + 1) > j_ahead:
                first, middle, last = in_order(i, j, k)
                if swap_value(goal, timeline, n, first, middle, last, value) < value:
                    return first, middle, last
    return -1, -1, -1


@kernel
def swap_descent(goal: Goal, line: Timeline, near: np.ndarray, positions: np.ndarray, state: np.ndarray) -> int:
    """Make improving block swaps along the lists ``near`` until they show none. Return the value."""
    n = len(positions) - 1
    locate(line, positions, int64(0), n)
    node = unmoved = 0
    while unmoved <= n and (node % 8 or not out_of_time(state)):
        i, j, k = _listed_swap(goal, line, near, positions, int64(positions[node]))
        unmoved += 1
        if i >= 0:
            swap_blocks(goal, line, n, i, j, k)
            locate(line, positions, i + 1, k)
            unmoved = 0
        node = node + 1 if node < n else 0
    return value_of(goal, line, n)


@kernel
def block_swap_scan(goal: Goal, line: Timeline, state: np.ndarray) -> int:
    """Make improving block swaps, in passes over all triples of slots, until there is none. Return the value."""
    n = len(line.nodes) - 1
    value, moved = value_of(goal, line, n), True
    while moved:
        moved = False
        for i in range(n - 1):
            for j in range(i + 1, n):
                if ((j - i) % 8 == 1 or n > 200) and out_of_time(state):
                    return value
                for k in range(j + 1, n + 1):
                    if swap_value(goal, line, n, i, j, k, value) < value:
                        value, moved = swap_blocks(goal, line, n, i, j, k), True
    return value


@kernel
def block_swap_once(goal: Goal, line: Timeline, slots: np.ndarray, stream: np.ndarray, state: np.ndarray) -> int:
    """Try block swaps in random order, make the first that is no worse, and stop. This is the paper's version."""
    n = len(line.nodes) - 1
    value = value_of(goal, line, n)
    for slot in range(n + 1):
        slots[slot] = slot
    shuffle(stream, slots)
    for i in slots:
        for j in slots:
            if j <= i:
                continue
            if out_of_time(state):
                return value
            turn = below(stream, n - j)
            for step in range(n - j):
                k = j + 1 + (turn + step) % (n - j)
                if swap_value(goal, line, n, int64(i), int64(j), k, value + 1) <= value:
                    return swap_blocks(goal, line, n, int64(i), int64(j), k)
    return value
