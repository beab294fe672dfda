"""For each node, its possible successors by rising reduced cost."""

from typing import NamedTuple

import numpy as np

from nwfsp.search.meter import new_state, out_of_time
from nwfsp.search.tours.assignment import Relaxation

_CELLS_A_STEP = 30_000


class Neighbours(NamedTuple):
    """``nodes[i]`` are the successors of i, best first, and ``reduced[i]`` their reduced costs.

    The reduced cost of any arc is ``distances[i, j] - leave[i] - enter[j]``.
    """

    nodes: np.ndarray
    reduced: np.ndarray
    leave: np.ndarray
    enter: np.ndarray


def by_distance(distances: np.ndarray, count: int) -> Neighbours:
    """Return the lists without a relaxation. They are poorer, but have the same types."""
    nothing = np.zeros(len(distances), np.int64)
    near = nearest(distances, Relaxation(nothing, nothing, nothing), new_state(None, None), count)
    assert near is not None
    return near


def nearest(
    distances: np.ndarray, relaxation: Relaxation, state: np.ndarray, count: int | None = None
) -> Neighbours | None:
    """Return each node's ``count`` best successors, or all of them. Return None if the budget ran out first."""
    size = len(distances)
    count = size - 1 if count is None else min(count, size - 1)
    nodes, reduced = np.empty((size, count), np.uint16), np.empty((size, count), distances.dtype)
    columns = np.arange(size)
    step = max(1, _CELLS_A_STEP // size)
    for first in range(0, size, step):
        if out_of_time(state):
            return None
        rows = columns[first : first + step, None]
        block = distances[first : first + step] - relaxation.leave[rows] - relaxation.enter
        # Ties go to the next node after i, so that identical jobs do not all name the same few.
        ahead = columns - rows
        ahead[ahead <= 0] += size
        block[ahead == size] = block.max() + 1
        if distances.itemsize == 4:
            keys = block << 16 | ahead
            keys.partition(count - 1, axis=1)
            chosen = ((np.sort(keys[:, :count], axis=1) & 0xFFFF) + rows) % size
        else:
            chosen = np.lexsort((ahead, block))[:, :count]
        nodes[first : first + step] = chosen
        reduced[first : first + step] = np.take_along_axis(block, chosen, axis=1)
    return Neighbours(nodes, reduced, relaxation.leave, relaxation.enter)
