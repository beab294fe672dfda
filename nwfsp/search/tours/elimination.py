"""Rule out the arcs that no short tour can use."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from nwfsp.search.meter import out_of_time
from nwfsp.search.tours.assignment import Relaxation

_CELLS_A_STEP = 100_000
_MAX_PATH_WORK = 200_000_000


class Arcs(NamedTuple):
    """Arcs and their reduced costs."""

    tails: np.ndarray
    heads: np.ndarray
    reduced: np.ndarray


def surviving_arcs(
    distances: np.ndarray, relaxation: Relaxation, slack: int, state: np.ndarray, most: int | None = None
) -> Arcs | None:
    """The arcs that may be in a tour at most ``slack`` above the assignment bound.

    None if the time ran out, or if more than ``most`` arcs pass the first test.
    """
    size = len(distances)
    step = max(1, _CELLS_A_STEP // size)
    parts, count = [], 0
    for first in range(0, size, step):
        rows = slice(first, first + step)
        reduced = distances[rows] - relaxation.leave[rows, None] - relaxation.enter
        tails, heads = np.nonzero(reduced <= slack)
        proper = tails + first != heads
        parts.append((tails[proper] + first, heads[proper], reduced[tails[proper], heads[proper]]))
        count += int(proper.sum())
        if out_of_time(state) or (most is not None and count > most):
            return None
    arcs = Arcs(*map(np.concatenate, zip(*parts, strict=True)))
    if not relaxation.complete or count * size > _MAX_PATH_WORK:
        return arcs
    return _with_repair_cost(arcs, relaxation.predecessor, slack, state)


def _with_repair_cost(arcs: Arcs, predecessor: np.ndarray, slack: int, state: np.ndarray) -> Arcs | None:
    """Keep the arcs whose best complete assignment is within ``slack``.

    Forcing i -> j takes j from its assigned predecessor. That node needs another successor, and so on
    until someone takes the old successor of i: a shortest path from the displaced node back to i.
    """
    size = len(predecessor)
    displaced = predecessor[arcs.heads]
    graph = csr_array((arcs.reduced.astype(np.float64), (arcs.tails, displaced)), shape=(size, size))
    keep = np.zeros(len(displaced), np.bool_)
    step = max(1, _CELLS_A_STEP // max(size, len(displaced)))
    for first in range(0, size, step):
        if out_of_time(state):
            return None
        repair = dijkstra(graph, indices=np.arange(first, min(size, first + step)), limit=slack + 0.5)
        mine = np.flatnonzero((displaced >= first) & (displaced < first + step))
        keep[mine] = arcs.reduced[mine] + repair[displaced[mine] - first, arcs.tails[mine]] <= slack
    return Arcs(*(values[keep] for values in arcs))
