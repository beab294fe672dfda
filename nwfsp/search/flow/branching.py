"""Prove a makespan optimal by depth-first branch and bound. It holds for any waits.

For a few jobs, a table has the least tails of each set of jobs and each first job, taken machine by machine. That is a
sharp bound for a search from the front. For more jobs, the bound is a machine's load. Each node then branches at the
end that leaves fewer children (Gmys, Mezmaz, Melab and Tuyttens 2020).
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.flow.bounds import least_setups
from nwfsp.search.flow.shop import BACK, FRONT, TIME, Flow, append, joined
from nwfsp.search.jit import inlined, int64, kernel
from nwfsp.search.meter import NEVER, improved, out_of_time

MOST_JOBS = 62  # a set of jobs is one word
_MOST_TABLE_BYTES = 400_000_000


class _Tree(NamedTuple):
    """The path to the current node. A depth has its ``times`` and ``last`` job on both sides, and the ``work`` left.

    It branches on its ``sides``, with the ``bounds`` of the children that are still to be visited. ``loads`` has each
    job's least time on each machine.
    """

    times: np.ndarray
    last: np.ndarray
    work: np.ndarray
    sides: np.ndarray
    bounds: np.ndarray
    loads: np.ndarray
    tails: np.ndarray
    free: np.ndarray


def has_table(jobs: int, machines: int) -> bool:
    """Return whether the table of tails fits in memory."""
    return 8 * machines * jobs << jobs <= _MOST_TABLE_BYTES


def prove(flow: Flow, upper: int, state: np.ndarray) -> tuple[int, np.ndarray | None]:
    """Return the least makespan, or 0 if the time ran out; and the best sequence that was found below ``upper``."""
    _, n, _, m = flow.steps.shape
    tails, free = np.zeros((has_table(n, m) << n, n, m), np.int64), np.zeros(m, np.int64)
    if not _fill(flow, tails, free, state):
        return 0, None
    loads, best = flow.steps[FRONT, :, TIME] + least_setups(flow), np.full(n, -1)
    arrays = np.zeros((n + 1, 2, m), np.int64), np.full((n + 1, 2), n), np.tile(loads.sum(axis=0), (n + 1, 1))
    tree = _Tree(*arrays, np.zeros(n, np.int64), np.zeros((n, 2, n), np.int64), loads, tails, free)
    return int(_search(flow, tree, upper, best, state)), best if best[0] >= 0 else None


@kernel
def _fill(flow: Flow, tails: np.ndarray, free: np.ndarray, state: np.ndarray) -> bool:
    """An earlier state is never worse, so the least tails of a set follow from those of its subsets."""
    _, n, m = tails.shape
    for jobs in range(1, len(tails)):
        if jobs % 64 == 0 and out_of_time(state):
            return False
        for first in range(n):
            rest, own = jobs ^ 1 << first, tails[jobs, first]
            if rest == 0:
                append(flow, BACK, n, first, own, own)
            elif rest < jobs:
                for k in range(m):
                    own[k] = NEVER
                for second in range(n):
                    if rest >> second & 1:
                        append(flow, BACK, second, first, tails[rest, second], free)
                        for k in range(m):
                            own[k] = min(own[k], free[k])
    return True


@inlined
def _bound(flow: Flow, tree: _Tree, depth: int, side: int, job: int, rest: int) -> int:
    """Return at least the makespan if this job is added on this side, with the jobs ``rest`` still to be placed."""
    times, free, (n, m) = tree.times[depth], tree.free, tree.loads.shape
    append(flow, side, tree.last[depth, side], job, times[side], free)
    if rest == 0:  # the last job is always added to the front
        return joined(flow, job, tree.last[depth, BACK], free, times[BACK])
    bound = NEVER if len(tree.tails) else 0
    for first in range(n * (len(tree.tails) > 0)):
        if rest >> first & 1:
            bound = min(bound, joined(flow, job, first, free, tree.tails[rest, first]))
    for k in range(m * (len(tree.tails) == 0)):
        machine = k if side == FRONT else m - 1 - k
        bound = max(bound, free[k] + tree.work[depth, machine] - tree.loads[job, machine] + times[1 - side, m - 1 - k])
    return bound


@kernel
def _branch(flow: Flow, tree: _Tree, depth: int, left: int, upper: int) -> None:
    """Bound the children, and choose their side. The first job goes to the front, for no load has its setup."""
    n, fewest, most = len(tree.sides), NEVER, 0.0
    for side in range(1 if len(tree.tails) or depth == 0 or depth == n - 1 else 2):
        count, total = 0, 0.0
        for job in range(n):
            bound = _bound(flow, tree, depth, side, job, left ^ 1 << job) if left >> job & 1 else NEVER
            tree.bounds[depth, side, job], count, total = bound, count + (bound < upper), total + min(bound, upper)
        if count < fewest or (count == fewest and total > most):
            tree.sides[depth], fewest, most = side, count, total


@kernel
def _search(flow: Flow, tree: _Tree, upper: int, best: np.ndarray, state: np.ndarray) -> int:
    (n, m), depth, visits = tree.loads.shape, int64(0), 0
    left = (1 << n) - 1
    _branch(flow, tree, depth, left, upper)
    while depth >= 0:
        visits += 1
        if visits % 64 == 0 and out_of_time(state):
            return 0
        side, job = tree.sides[depth], 0
        bounds = tree.bounds[depth, side]
        for other in range(n):
            job = other if bounds[other] < bounds[job] else job
        bound, bounds[job] = bounds[job], NEVER
        if bound >= upper:
            left |= 1 << tree.last[depth, tree.sides[depth - 1]] if depth else 0
            depth -= 1
            continue
        for k in range(m):
            tree.times[depth + 1, 1 - side, k] = tree.times[depth, 1 - side, k]
            tree.work[depth + 1, k] = tree.work[depth, k] - tree.loads[job, k]
        append(flow, side, tree.last[depth, side], job, tree.times[depth, side], tree.times[depth + 1, side])
        tree.last[depth + 1, side], tree.last[depth + 1, 1 - side] = job, tree.last[depth, 1 - side]
        if depth < n - 1:
            depth, left = depth + 1, left ^ 1 << job
            _branch(flow, tree, depth, left, upper)
            continue
        upper, front, back = bound, 0, n - 1
        improved(state, upper)
        for level in range(n):
            is_front = tree.sides[level] == FRONT
            best[front if is_front else back] = tree.last[level + 1, tree.sides[level]]
            front, back = front + is_front, back - 1 + is_front
    return upper
