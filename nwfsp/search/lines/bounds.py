"""Lower bounds on several lines. None assumes that every line is used."""

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.model.routing import ROW
from nwfsp.search.completion.bounds import shortest_into, smiths_order
from nwfsp.search.lines.plan import LinesGoal, between_heads
from nwfsp.search.states.line import ARRIVE, LEAVE
from nwfsp.search.tours.assignment import quick_bound

_MOST_SETS = 50  # of lines, that jobs are confined to


def simple_bound(goal: LinesGoal) -> int:
    """No plan has a smaller value."""
    sets = np.unique(np.vstack([goal.eligible, np.ones_like(goal.eligible[:1])]), axis=0)[-_MOST_SETS:]
    confined = [(~goal.eligible[:, ~lines].any(axis=1), int(lines.sum())) for lines in sets]
    parts = [(work * jobs, tail, count) for work, tail in _loads(goal) for jobs, count in confined]
    if not goal.last_only:
        return max(_sum_bound(goal, *part) for part in parts if part[2] == len(goal.starts))
    ends = (-(-int(work.sum()) // count) + int(tail[work > 0].min()) for work, tail, count in parts if work.any())
    bound = max([int(goal.earliest.max()), *ends])
    return max(bound, -(-quick_bound(as_tour(goal, bound)) // len(goal.starts))) if goal.keeps_distances else bound


def as_tour(goal: LinesGoal, bound: int) -> np.ndarray:
    """Distances on which a tour is at most as long as all lines together would be if each ended at the makespan.

    An empty line counts as ``bound``, which the makespan must be known to reach.
    """
    n, heads = len(goal.due), between_heads(len(goal.starts), bound, goal.out.itemsize)
    if np.array_equal(goal.out[n:, n:], heads):
        return goal.out
    out = goal.out.copy()
    out[n:, n:] = heads
    return frozen(out)


def _loads(goal: LinesGoal) -> list[tuple[np.ndarray, np.ndarray]]:
    """Each job's least work on the busiest machine, and how long it then goes on; likewise on a line as a whole."""
    steps, n = goal.plant.steps, len(goal.due)
    work = np.where(steps[:, :, ROW] >= 0, steps[:, :, LEAVE] - steps[:, :, ARRIVE], 0)
    k = work.sum(axis=0).argmax()
    rows = np.unique(np.append(steps[:, k, ROW], goal.starts[:, k, ROW]))
    visits, setup = steps[:, k, ROW] >= 0, goal.plant.setup[rows[rows >= 0]].min(axis=0) * goal.in_plant
    loads = [((work[:, k] + setup) * visits, (goal.plant.jobs[:, 1] - steps[:, k, LEAVE]) * visits)]
    if goal.keeps_distances:
        loads.append((shortest_into(goal.out, n), np.zeros(n, np.int64)))
    return loads


def _sum_bound(goal: LinesGoal, work: np.ndarray, tail: np.ndarray, count: int) -> int:
    """Eastman, Even and Isaacs' bound for the jobs that are due early. The others count as if each were alone."""
    alone = goal.weight * np.maximum(0, goal.earliest - goal.due)
    order = smiths_order(work, goal.weight)
    order = order[(work[order] > 0) & (goal.due[order] < work.sum() // (2 * count) + tail[order])]
    weight, own = goal.weight[order].astype(object), work[order].astype(object)
    queued = -(-(weight * (2 * own.cumsum() + (count - 1) * own)).sum() // (2 * count))
    late = queued + (weight * (tail[order] - goal.due[order])).sum()
    return int(alone.sum() + max(0, late - alone[order].sum()))
