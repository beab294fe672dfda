"""The assignment relaxation: a lower bound, and reduced costs that rank tours as the distances do.

SciPy's solver gives no duals and cannot be stopped by a budget, so this is a shortest augmenting path
method of our own. The tests hold it to SciPy's optimum.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nwfsp.search.jit import kernel
from nwfsp.search.meter import new_state, out_of_time

_FAR = 2**60
_CELLS_BETWEEN_LOOKS = 50_000
_QUICK_JOBS = 1000


@dataclass(frozen=True)
class Relaxation:
    """Duals with ``distances[i, j] >= leave[i] + enter[j]``. They hold even if the budget ran out.

    ``predecessor[j]`` is the node that the assignment puts before j, or -1 where it was not finished.
    """

    leave: np.ndarray
    enter: np.ndarray
    predecessor: np.ndarray

    @property
    def bound(self) -> int:
        """No tour is shorter than this."""
        return max(0, int(self.leave.sum() + self.enter.sum()))

    @property
    def complete(self) -> bool:
        """Whether the assignment was solved to its optimum."""
        return bool(self.predecessor.min() >= 0)


class _Paths(NamedTuple):
    """Work space of one shortest path search, by column."""

    key: np.ndarray  # twice the tentative distance, plus 1 if taken: ties then go to a free column
    offset: np.ndarray  # the column's own share of a key
    via: np.ndarray
    distance: np.ndarray
    settled: np.ndarray


def relax(distances: np.ndarray, state: np.ndarray, augment: bool = True) -> Relaxation:
    """Solve the assignment problem without the diagonal, as far as the budget ``state`` allows."""
    size = len(distances)
    leave, enter = np.zeros(size, np.int64), np.full(size, _FAR, np.int64)
    successor, predecessor = np.full(size, -1, np.int64), np.full(size, -1, np.int64)
    if not _reduce(distances, leave, enter, successor, predecessor, state):
        enter[:] = 0
    elif augment:
        paths = _Paths(*np.zeros((5, size), np.int64))
        _augment_all(distances, leave, enter, successor, predecessor, paths, state)
    return Relaxation(leave, enter, predecessor)


def quick_bound(distances: np.ndarray) -> int:
    """The assignment bound; above 1,000 jobs, where that takes long, only its row and column reduction."""
    return relax(distances, new_state(None, None), augment=len(distances) <= _QUICK_JOBS + 1).bound


@kernel
def _reduce(
    distances: np.ndarray,
    leave: np.ndarray,
    enter: np.ndarray,
    successor: np.ndarray,
    predecessor: np.ndarray,
    state: np.ndarray,
) -> bool:
    """Subtract column minima, then row minima, and assign arcs that come to zero. False if cut short."""
    size = len(distances)
    for i in range(size):
        own = enter[i]
        for j in range(size):
            enter[j] = min(enter[j], distances[i, j])
        enter[i] = own
        if out_of_time(state):
            return False
    for i in range(size):
        least, choice = _FAR, 0
        for j in range(size):
            key = 2 * (distances[i, j] - enter[j]) + (predecessor[j] >= 0)
            if key < least and j != i:
                least, choice = key, j
        leave[i] = least >> 1
        if predecessor[choice] < 0:
            successor[i], predecessor[choice] = choice, i
        if out_of_time(state):
            break
    return True


@kernel
def _augment_all(
    distances: np.ndarray,
    leave: np.ndarray,
    enter: np.ndarray,
    successor: np.ndarray,
    predecessor: np.ndarray,
    paths: _Paths,
    state: np.ndarray,
) -> None:
    for start in range(len(distances)):
        if successor[start] >= 0:
            continue
        count = _shortest_path(distances, leave, enter, predecessor, start, paths, state)
        if count == 0:
            return
        column = paths.settled[count - 1]
        total = paths.distance[column]
        leave[start] += total
        for j in paths.settled[: count - 1]:
            enter[j] -= total - paths.distance[j]
            leave[predecessor[j]] += total - paths.distance[j]
        while column >= 0:
            row = paths.via[column]
            predecessor[column] = row
            successor[row], column = column, successor[row]


@kernel
def _shortest_path(
    distances: np.ndarray,
    leave: np.ndarray,
    enter: np.ndarray,
    predecessor: np.ndarray,
    start: int,
    paths: _Paths,
    state: np.ndarray,
) -> int:
    """Dijkstra from row ``start`` to a free column. Return how many columns it settled; 0 if out of time."""
    size = len(distances)
    key, offset, via = paths.key, paths.offset, paths.via
    for j in range(size):
        key[j] = _FAR
        offset[j] = (predecessor[j] >= 0) - 2 * enter[j]
    row, reached, cells = start, 0, _CELLS_BETWEEN_LOOKS
    for count in range(size):
        cells += size
        if cells > _CELLS_BETWEEN_LOOKS:
            cells = 0
            if out_of_time(state):
                break
        own, offset[row] = offset[row], 2 * _FAR
        line, base, least = distances[row], reached - leave[row], _FAR
        for j in range(size):
            candidate, known = 2 * (base + line[j]) + offset[j], key[j]
            via[j] = row if candidate < known else via[j]
            key[j] = min(candidate, known)
            least = min(least, min(candidate, known))
        offset[row] = own
        column = 0
        while key[column] != least:
            column += 1
        reached = least >> 1
        paths.distance[column], paths.settled[count] = reached, column
        key[column], offset[column] = _FAR, 2 * _FAR
        row = predecessor[column]
        if row < 0:
            return count + 1
    return 0
