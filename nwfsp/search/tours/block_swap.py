"""BS, the paper's local search: exchange two adjacent blocks of jobs."""

import numpy as np

from nwfsp.model.distances import Costs
from nwfsp.search.draws import below, shuffle
from nwfsp.search.jit import int64, kernel
from nwfsp.search.meter import out_of_time
from nwfsp.search.tours.neighbours import Neighbours
from nwfsp.search.tours.tour import Tour, in_order, length, locate, swap_blocks

_NODES_BETWEEN_LOOKS = 32


@kernel
def swap_gain(costs: Costs, tour: Tour, i: int, j: int, k: int) -> int:
    """By how much `swap_blocks` at the slots i < j < k would shorten the tour."""
    nodes, out = tour.nodes, costs.out
    added = out[nodes[i], nodes[j + 1]] + out[nodes[k], nodes[i + 1]] + out[nodes[j], nodes[k + 1]]
    return tour.arcs[i] + tour.arcs[j] + tour.arcs[k] - added


@kernel
def _improving_swap(costs: Costs, near: Neighbours, tour: Tour, positions: np.ndarray, i: int) -> tuple[int, int]:
    """Two slots that make an improving swap with slot i, or (-1, -1).

    A swap gives three nodes a, b, c the successors of b, c, a. If it gains, then for one of its three
    rotations every partial sum gains too (Lin and Kernighan). So the sorted lists are followed only
    while the gain stays positive, and with complete lists no improving swap is missed.
    """
    nodes, size = tour.nodes, len(positions)
    a, after_a = nodes[i], nodes[i + 1]
    freed = tour.arcs[i] - near.leave[a] - near.enter[after_a]
    closing = costs.into[after_a]
    for first in range(near.nodes.shape[1]):
        gain = freed - near.reduced[a, first]
        if gain <= 0:
            break
        after_b = near.nodes[a, first]
        j = positions[after_b] - 1 if positions[after_b] > 0 else size - 1
        b = nodes[np.uint64(j)]
        gain += tour.arcs[np.uint64(j)] - near.leave[b] - near.enter[after_b]
        j_ahead = j - i if j > i else j - i + size
        for second in range(near.nodes.shape[1]):
            open_gain = gain - near.reduced[b, second]
            if open_gain <= 0:
                break
            after_c = near.nodes[b, second]
            k = positions[after_c] - 1 if positions[after_c] > 0 else size - 1
            k_ahead = k - i if k >= i else k - i + size
            c = nodes[np.uint64(k)]
            last = tour.arcs[np.uint64(k)] - near.enter[after_c] - closing[c] + near.enter[after_a]
            if (k_ahead > j_ahead) & (open_gain + last > 0):
                return j, k
    return -1, -1


@kernel
def block_swap_descent(
    costs: Costs, near: Neighbours, tour: Tour, positions: np.ndarray, spare: Tour, state: np.ndarray
) -> int:
    """Make improving swaps until the lists show none, and return the length.

    With complete lists the result is a local optimum of all O(n^3) swaps. ``positions`` is int32 work
    space for n + 1 numbers, and ``spare`` a tour to write on.
    """
    size = len(positions)
    locate(tour, positions, int64(0), size - 1)
    node = unmoved = steps = 0
    while unmoved < size:
        i = int64(positions[node])
        j, k = _improving_swap(costs, near, tour, positions, i)
        if j >= 0:
            first, middle, last = in_order(i, j, k)
            swap_blocks(costs, tour, first, middle, last, spare)
            locate(tour, positions, first + 1, last)
            unmoved = 0
        else:
            unmoved += 1
        node = node + 1 if node + 1 < size else 0
        steps += 1
        if steps % _NODES_BETWEEN_LOOKS == 0 and out_of_time(state):
            break
    return length(tour, size - 1)


@kernel
def block_swap_scan(costs: Costs, tour: Tour, spare: Tour, state: np.ndarray) -> int:
    """The same descent by plain passes over all triples of slots."""
    size = len(tour.arcs)
    moved = True
    while moved:
        moved = False
        for i in range(size - 2):
            if out_of_time(state):
                return length(tour, size - 1)
            for j in range(i + 1, size - 1):
                for k in range(j + 1, size):
                    if swap_gain(costs, tour, i, j, k) > 0:
                        swap_blocks(costs, tour, i, j, k, spare)
                        moved = True
    return length(tour, size - 1)


@kernel
def block_swap_once(
    costs: Costs, tour: Tour, slots: np.ndarray, spare: Tour, stream: np.ndarray, state: np.ndarray
) -> int:
    """Try block swaps in random order, make the first that is no worse, and stop. This is the paper's version."""
    size = len(tour.arcs)
    for slot in range(size):
        slots[slot] = slot
    shuffle(stream, slots)
    for i in slots:
        for j in slots:
            if j <= i:
                continue
            if out_of_time(state):
                return length(tour, size - 1)
            choices = size - 1 - j
            turn = below(stream, choices)
            for step in range(choices):
                k = j + 1 + (turn + step) % choices
                if swap_gain(costs, tour, int64(i), int64(j), k) >= 0:
                    swap_blocks(costs, tour, int64(i), int64(j), k, spare)
                    return length(tour, size - 1)
    return length(tour, size - 1)
