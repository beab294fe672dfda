"""A lower bound on a weighted tardiness: the cheapest walk over pairs of a job and its end, with a price on each visit.

It is the bound of `walks` with time in place of position (Tanaka, Fujikuma and Araki 2009). Time runs in *steps* of
``grain`` ticks, rounded so that no job ends later here than it really does. Where a step is one tick, the arcs that no
better sequence can use are dropped.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.completion.timeline import Goal, Timeline, ignores_order, may_wait
from nwfsp.search.completion.walks import ascend
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.meter import out_of_time, time_left, within
from nwfsp.search.system import lowest_bit

MOST_JOBS = 127
_BITS, _JOB = 7, 127  # a cost carries the next or the last job of its walk in its low bits
_FAR = 2**53
_MOST_STATES = 3_000_000  # 170 MB
_ARC_NS, _LEAST_PASSES = 2, 50  # so many passes over all arcs must fit in the time
_SKETCHES = ((8, 0.15), (28, 0.25))  # coarser tables that find the first prices: steps for each job, share of the time
_SPARE = 1.1  # of the best sequence's makespan: the table's horizon
_PASSES, _STEP, _DROP_EVERY = 1500, 0.7, 25


class Table(NamedTuple):
    """By step and job: ``onward`` is the cost of ending then and of the cheapest way on, less the prices.

    Its second entry has another next job, so that no walk returns to a job after one step. ``allowed`` has a bit for
    each job that may follow. The last step stands for all later ones. Costs and
    prices are in 1 / ``scale`` of the goal's unit.
    """

    steps: np.ndarray
    earliest: np.ndarray
    costs: np.ndarray
    onward: np.ndarray
    allowed: np.ndarray
    prices: np.ndarray
    grain: int
    scale: int

    @classmethod
    def empty(cls, n: int, length: int = 1, grain: int = 1, scale: int = 0) -> "Table":
        """With every arc, and no costs. As it stands it bounds nothing."""
        arcs = np.pad(~np.eye(n + 1, n, dtype=bool), ((0, 0), (0, -n % 64)))
        allowed = np.tile(np.packbits(arcs, axis=1, bitorder="little").view("<u8"), (length, 1, 1))
        arrays = np.ones((n + 1, n), np.int64), np.zeros(n, np.int64), np.zeros((length, n + 1), np.int64)
        return cls(*arrays, np.zeros((length, n + 1, 2), np.int64), allowed, np.zeros(n, np.int64), grain, scale)


def priced(goal: Goal, best: Timeline, state: np.ndarray) -> tuple[int, Table]:
    """A bound on the optimum, up to the value of ``best``, and a table that holds for all sequences below that."""
    n, upper = len(goal.due), int(best.cost[-1])
    latest = int(goal.earliest.max()) * may_wait(goal) + int(goal.out[:, :n].max(axis=0).sum(dtype=np.int64))
    horizon = min(latest, int(_SPARE * best.ends[-1]))
    dearest = max(upper, int((goal.weight * np.maximum(0, horizon + 1 - goal.due)).max()))
    affordable = min(_MOST_STATES, time_left(state) / (_ARC_NS * _LEAST_PASSES * n)) / (n + 1)
    fine = int(horizon / max(n, affordable)) + 1
    scale = min(64, _FAR // (16 * (horizon // fine + 2 * n + 2) * max(1, dearest)))
    if not scale:
        return 0, Table.empty(n)
    prices = scale * (np.diff(best.cost) + np.diff(best.ends - best.waits) * (best.late[-1] - best.late[1:]))
    prices = prices[np.argsort(best.nodes[1:])]
    for steps, share in _SKETCHES:
        if (grain := horizon // (steps * n)) > fine:
            with within(state, share):
                prices = _ascend(_table(goal, horizon, grain, scale, safe=False)[0], prices, upper, False, state)[1]
    table, exact = _table(goal, horizon, fine, scale, safe=True)
    if horizon == latest and exact:
        table.costs[-1] = _FAR
    with within(state, 0.9):
        found, table.prices[:] = _ascend(table, prices, upper, exact, state)
    bound = min(upper, max(0, -(-found // scale)))
    return bound, table if _cheapest(table, np.zeros(len(table.costs), np.int64), state) >= 0 else Table.empty(n)


def compile_table(goal: Goal, state: np.ndarray) -> None:
    """Run each kernel once."""
    table = Table.empty(len(goal.due), 2)
    _drop_wrong_pairs(table, table.prices)
    _ascend(table, table.prices, 1, True, state)


def _table(goal: Goal, horizon: int, grain: int, scale: int, safe: bool) -> tuple[Table, bool]:
    """And whether its times are the true ones. Unless ``safe``, they are rounded to the nearest, and bound nothing."""
    n, out = len(goal.due), goal.out[:, :-1].astype(np.int64)
    steps = np.maximum(1, (out + (0 if safe else grain // 2)) // grain)
    lead = safe * int((np.maximum(0, grain * steps - out) * ~np.eye(n + 1, n, dtype=bool)).max(axis=0).sum())
    table = Table.empty(n, (horizon + lead) // grain + 2, grain, scale)
    table.steps[:], table.earliest[:] = steps, goal.earliest // grain
    ends = np.minimum(grain * np.arange(len(table.costs))[:, None] - lead, horizon + 1)
    table.costs[:, :n] = scale * goal.weight * np.maximum(0, ends - goal.due)
    exact = grain == 1 and lead == 0
    if exact and ignores_order(goal) and not may_wait(goal):
        _drop_wrong_pairs(table, np.argsort(np.argsort(goal.due, kind="stable")))
    return table, exact


def _ascend(table: Table, prices: np.ndarray, upper: int, exact: bool, state: np.ndarray) -> tuple[int, np.ndarray]:
    enough, walk, so_far = table.scale * (upper - 1), np.zeros(len(table.costs), np.int64), np.zeros_like(table.onward)
    passes = 0

    def oracle(prices: np.ndarray) -> tuple[int, np.ndarray] | None:
        nonlocal passes
        table.prices[:], passes = prices, passes + 1
        if (length := _cheapest(table, walk, state)) < 0:
            return None
        if exact and passes % _DROP_EVERY == 1:
            _drop_arcs(table, enough - int(prices.sum()), so_far, state)
        return int(table.onward[0, -1, 0]) >> _BITS, walk[:length].copy()

    most = np.minimum(table.costs[-1, :-1], 2 * table.scale * upper)  # so that no visit after the horizon pays
    return ascend(oracle, np.minimum(prices, most), table.scale * upper, enough, _PASSES, _STEP, most)[:2]


@inlined
def _step_of(table: Table, step: int, node: int, job: int) -> int:
    return unsigned(min(max(step + table.steps[node, job], table.earliest[job]), len(table.costs) - 1))


@inlined
def _without(pairs: np.ndarray, step: int, node: int, other: int) -> int:
    """The cheaper of two walks that does not pass ``other`` right beside this node."""
    first = pairs[step, node, 0]
    return (pairs[step, node, 1] if first & _JOB == other else first) & ~_JOB


@kernel
def _cheapest(table: Table, walk: np.ndarray, state: np.ndarray) -> int:
    """Fill ``onward`` and the cheapest walk, which may stop anywhere. Return its length, or -1 if the time ran out."""
    n, last, onward = len(table.prices), len(table.costs) - 1, table.onward
    for step in range(last, -1, -1):
        if step % 16 == 0 and out_of_time(state):
            return -1
        for node in range(n if step == 0 else 0, n + 1 if step == 0 else n):
            first = second = int64(_JOB)
            for word in range(table.allowed.shape[2] if step < last else 0):
                bits = table.allowed[step, node, word]
                while bits:
                    job = np.uint64(64 * word) + lowest_bit(bits)
                    bits &= bits - np.uint64(1)
                    cost = _without(onward, _step_of(table, step, unsigned(node), job), job, node) | int64(job)
                    first, second = min(first, cost), min(second, max(first, cost))
            own = table.costs[step, node] - table.prices[node] << _BITS if node < n else 0
            onward[step, node, 0], onward[step, node, 1] = first + own, second + own
    at, before, here, length = int64(0), int64(-1), int64(n), 0
    while True:
        after = onward[at, here, 1 if onward[at, here, 0] & _JOB == before else 0] & _JOB
        if after == _JOB:
            return length
        at, before, here = int64(_step_of(table, at, here, after)), here, after
        walk[length], length = after, length + 1


@kernel
def _drop_arcs(table: Table, most: int, so_far: np.ndarray, state: np.ndarray) -> None:
    """Forbid the arcs that only walks above ``most`` use."""
    n, last, far = len(table.prices), len(table.costs) - 1, _FAR << _BITS
    for step in range(last + 1):
        for node in range(n + 1):
            so_far[step, node, 0] = so_far[step, node, 1] = far | _JOB
    so_far[0, n, 0] = _JOB
    for step in range(last):
        if step % 16 == 0 and out_of_time(state):
            return
        for node in range(n + 1):
            for word in range(table.allowed.shape[2]):
                bits, kept = table.allowed[step, node, word] * np.uint64(so_far[step, node, 0] < far), np.uint64(0)
                while bits:
                    bit = lowest_bit(bits)
                    job, bits = np.uint64(64 * word) + bit, bits & bits - np.uint64(1)
                    at, cost = _step_of(table, step, unsigned(node), job), _without(so_far, step, node, int64(job))
                    if cost < far and cost + _without(table.onward, at, job, node) >> _BITS <= most:
                        kept |= np.uint64(1) << bit
                        cost = cost + (table.costs[at, job] - table.prices[job] << _BITS) | node
                        first = so_far[at, job, 0]  # a job that waits may be reached from one node at many steps
                        if first & _JOB != node:
                            so_far[at, job, 1] = min(so_far[at, job, 1], max(first, cost))
                        so_far[at, job, 0] = min(first, cost)
                table.allowed[step, node, word] = kept


@kernel
def _drop_wrong_pairs(table: Table, rank: np.ndarray) -> None:
    """Without setups, forbid two jobs in a row that cost less the other way round; or as much, against ``rank``."""
    n, costs = len(rank), table.costs
    for step in range(len(costs) - 1):
        for node in range(n):
            start = step - table.steps[n, node]
            for job in range(n):
                end = step + table.steps[n, job]
                if start >= 0 and end < len(costs) - 1:
                    gain = costs[step, node] + costs[end, job] - costs[end - step + start, job] - costs[end, node]
                    if gain > 0 or (gain == 0 and rank[job] < rank[node]):
                        table.allowed[step, node, job // 64] &= ~(np.uint64(1) << np.uint64(job % 64))


@inlined
def may_follow(table: Table, node: int, end: int) -> int:
    """A bit for each of the first 64 jobs that may follow ``node`` if that ends then."""
    return int64(table.allowed[min(end // table.grain, len(table.costs) - 1), node, 0])


@inlined
def rest_after(table: Table, job: int, end: int, before: int) -> int:
    """At least the scaled cost, less the prices, of what follows ``job`` if that ends then."""
    step = min(max(1, end // table.grain), len(table.costs) - 1)
    return (_without(table.onward, step, job, before) >> _BITS) - table.costs[step, job] + table.prices[job]
