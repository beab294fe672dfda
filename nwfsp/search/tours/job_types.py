"""Jobs that can trade places in any tour without changing its length form one type.

Those are identical jobs, and on one machine also the jobs of a family, whose own times only add a constant.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.meter import out_of_time
from nwfsp.search.tours.assignment import Relaxation


class Types(NamedTuple):
    """A tour's length is ``offset`` plus its ``costs`` between types, none of which is negative.

    The virtual job is the last type.
    """

    of_node: np.ndarray
    costs: np.ndarray
    offset: int

    @property
    def counts(self) -> np.ndarray:
        """The jobs of each type."""
        return np.bincount(self.of_node)

    def capacities(self) -> np.ndarray:
        """How often a tour can use each arc."""
        counts = self.counts
        return np.minimum.outer(counts, counts) - np.eye(len(counts), dtype=np.int64)

    def sequence(self, tails: np.ndarray, heads: np.ndarray, uses: np.ndarray) -> np.ndarray:
        """The jobs along a closed walk that uses each arc so often (Hierholzer's method)."""
        exits: list[list[int]] = [[] for _ in self.costs]
        for tail, head in zip(np.repeat(tails, uses).tolist(), np.repeat(heads, uses).tolist(), strict=True):
            exits[tail].append(head)
        trail, backwards = [len(exits) - 1], []
        while trail:
            if exits[trail[-1]]:
                trail.append(exits[trail[-1]].pop())
            else:
                backwards.append(trail.pop())
        sequence = np.empty(len(self.of_node) - 1, np.int64)
        sequence[np.argsort(backwards[-2:0:-1], kind="stable")] = np.argsort(self.of_node[:-1], kind="stable")
        return sequence


def job_types(distances: np.ndarray, relaxation: Relaxation, state: np.ndarray) -> Types:
    """Merge like jobs if that leaves at most three quarters of them. With more, a circuit is the easier model."""
    size, n = len(distances), len(distances) - 1
    rows, columns = (np.append(part, 0).astype(np.int64) for part in (distances[:n, n], distances[n, :n]))
    plain = distances - rows[:, None] - columns
    np.fill_diagonal(plain, 0)
    firsts, of_node = np.unique(_first_twins(plain, state), return_inverse=True)
    if len(firsts) > 0.75 * size:
        firsts = of_node = np.arange(size)
    lasts, leave, enter = firsts.copy(), relaxation.leave - rows, relaxation.enter - columns
    least_leave, least_enter = leave[firsts], enter[firsts]
    np.maximum.at(lasts, of_node, np.arange(size))
    np.minimum.at(least_leave, of_node, leave)
    np.minimum.at(least_enter, of_node, enter)
    costs = plain[np.ix_(firsts, lasts)] - least_leave[:, None] - least_enter
    alone = np.flatnonzero(firsts == lasts)
    costs[alone, alone] = 0
    return Types(of_node, costs, int(rows.sum() + columns.sum() + (least_leave + least_enter)[of_node].sum()))


def _first_twins(plain: np.ndarray, state: np.ndarray) -> np.ndarray:
    """For each node, the first that has the same row and column, apart from the two arcs between them."""
    first, sums = np.arange(len(plain)), plain.sum(axis=1) + 3 * plain.sum(axis=0)
    for job in range(len(plain) - 1):
        if first[job] < job or out_of_time(state):
            continue
        for other in (job + 1 + np.flatnonzero(sums[job + 1 : -1] == sums[job])).tolist():
            traded = np.arange(len(plain))
            traded[[job, other]] = other, job
            if (plain[job] == plain[other, traded]).all() and (plain[:, job] == plain[traded, other]).all():
                first[other] = job
            elif out_of_time(state):
                break
    return first
