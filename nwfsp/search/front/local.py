"""Local searches for two objectives: on a weighted sum, and on the front itself."""

import numpy as np

from nwfsp.search.annealing import progress_of, quenched, threshold
from nwfsp.search.completion.moves import random_swap, swap_value, typical_cost
from nwfsp.search.draws import below
from nwfsp.search.front.archive import Archive, ceiling, covered, enter
from nwfsp.search.front.twin import (
    Twin,
    Weights,
    offer_twin,
    set_both,
    swap_both,
    swap_floors,
    swap_sum,
    values_of,
    weighed,
)
from nwfsp.search.jit import inlined, int64, kernel
from nwfsp.search.meter import ITERATIONS, MAX_ITERATIONS, NEVER, exhausted, out_of_time, time_left
from nwfsp.search.tours.tour import copy_values, in_order, locate

LISTED, WIDE = 1, 2  # how far a point is explored: along the lists, and by all swaps that have a short block
_MOVES_A_JOB = 20  # in one iteration of a cooling


def swap_list(near: np.ndarray) -> np.ndarray:
    """Work space for the listed swaps of one slot."""
    return np.zeros((near.shape[1] ** 2, 3), np.int64)


@kernel
def _list_swaps(twin: Twin, near: np.ndarray, i: int, swaps: np.ndarray) -> int:
    """Collect the swaps that give the node before slot i, and one more, a near successor. Return their count."""
    size, count = len(twin.positions), 0
    for after_b in near[twin.line.nodes[i]]:
        j = twin.positions[after_b] - 1 if twin.positions[after_b] else size - 1
        ahead = j - i if j >= i else j - i + size
        for after_c in near[twin.line.nodes[j]]:
            k = twin.positions[after_c] - 1 if twin.positions[after_c] else size - 1
            if 0 < ahead < (k - i if k >= i else k - i + size):
                swaps[count, 0], swaps[count, 1], swaps[count, 2] = in_order(i, j, k)
                count += 1
    return count


@kernel
def descend(
    twin: Twin, archive: Archive, near: np.ndarray, swaps: np.ndarray, weights: Weights, state: np.ndarray
) -> None:
    """Make listed block swaps that lower the weighted sum until there is none, and offer each step."""
    n = len(twin.positions) - 1
    locate(twin.line, twin.positions, int64(0), n)
    value, slot, unmoved = weighed(values_of(twin, n), weights), int64(0), 0
    while unmoved <= n and (slot % 8 or not out_of_time(state)):
        unmoved += 1
        for swap in range(_list_swaps(twin, near, slot, swaps)):
            i, j, k = swaps[swap, 0], swaps[swap, 1], swaps[swap, 2]
            if swap_sum(twin, n, i, j, k, weights, value) < value:
                value, unmoved = _take(twin, archive, i, j, k, weights), 0
                break
        slot = slot + 1 if slot < n else 0


@kernel
def _take(twin: Twin, archive: Archive, i: int, j: int, k: int, weights: Weights) -> float:
    """Make a swap and offer the result. Return its weighted sum."""
    n = len(twin.positions) - 1
    swap_both(twin, n, i, j, k)
    locate(twin.line, twin.positions, i + 1, k)
    offer_twin(archive, twin)
    return weighed(values_of(twin, n), weights)


@kernel
def cool(
    twin: Twin,
    archive: Archive,
    near: np.ndarray,
    weights: Weights,
    warmth: float,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Anneal the weighted sum once, over the whole budget, and offer each step."""
    n, granted = len(twin.positions) - 1, time_left(state)
    locate(twin.line, twin.positions, int64(0), n)
    value, allowed = weighed(values_of(twin, n), weights), 0.0
    hot = weights[0] * typical_cost(twin.goal, twin.line) + weights[1] * typical_cost(twin.other_goal, twin.other_line)
    while not exhausted(state):
        heat = quenched(warmth * hot, progress_of(state[ITERATIONS] / state[MAX_ITERATIONS], granted, state))
        for move in range(_MOVES_A_JOB * n):
            if move % 128 == 127 and out_of_time(state):
                return
            if move % 4 == 0:
                allowed = value * 1e-15 + threshold(heat, stream)  # an equal sum passes too
            i, j, k = random_swap(twin.line, near, twin.positions, stream)
            if i < j < k and swap_sum(twin, n, i, j, k, weights, value + allowed) < value + allowed:
                value = _take(twin, archive, i, j, k, weights)


@kernel
def explore(
    twin: Twin,
    archive: Archive,
    near: np.ndarray,
    swaps: np.ndarray,
    short: int,
    points: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Pareto local search: offer the neighbours of at most so many points, those of the least explored first.

    A wide search takes the swaps with a block of at most ``short`` jobs. With 0 there is none.
    """
    n = len(twin.positions) - 1
    for _ in range(points):
        row = _least_explored(archive, stream)
        if archive.explored[row] >= (WIDE if short else LISTED):
            return
        archive.explored[row] += 1
        wide = archive.explored[row] == WIDE
        set_both(twin, archive.jobs[row])
        locate(twin.line, twin.positions, int64(0), n)
        for i in range(n + 1):
            if (wide or i % 8 == 0) and out_of_time(state):
                return
            if wide:
                for j in range(i + 1, n):
                    for k in range(j + 1, 1 + (n if j - i <= short else min(n, j + short))):
                        _try(twin, archive, i, j, k)
            else:
                for swap in range(_list_swaps(twin, near, i, swaps)):
                    _try(twin, archive, swaps[swap, 0], swaps[swap, 1], swaps[swap, 2])


@kernel
def _least_explored(archive: Archive, stream: np.ndarray) -> int:
    size = archive.counts[0]
    start = below(stream, size)
    chosen = archive.rows[start]
    for step in range(1, size):
        row = archive.rows[(start + step) % size]
        if archive.explored[row] < archive.explored[chosen]:
            chosen = row
    return chosen


@inlined
def _try(twin: Twin, archive: Archive, i: int, j: int, k: int) -> None:
    n = len(twin.positions) - 1
    (first, second), now = swap_floors(twin, n, i, j, k), values_of(twin, n)
    if (first < now[0] or second < now[1]) and not covered(archive, first, second):
        _offer_swap(twin, archive, i, j, k)


@kernel
def _offer_swap(twin: Twin, archive: Archive, i: int, j: int, k: int) -> None:
    n, nodes = len(twin.positions) - 1, twin.line.nodes[1:]
    first = swap_value(twin.goal, twin.line, n, i, j, k, int64(NEVER))
    most = ceiling(archive, first)
    second = swap_value(twin.other_goal, twin.other_line, n, i, j, k, most)
    if second < most:
        jobs = archive.jobs[enter(archive, first, second)]
        copy_values(nodes, jobs)
        copy_values(nodes[j:k], jobs[i:])
        copy_values(nodes[i:j], jobs[i + k - j :])
