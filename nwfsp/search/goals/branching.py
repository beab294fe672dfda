"""Branch and bound over all plans, for several goals in order and under hard rules.

The lines are filled one after another. A partial plan is cut off if its bounds are no better than the best plan, or if
one that was seen before has the same jobs, is ready as early, and is no worse in any goal.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.search.goals.plan import (
    COLUMNS,
    FLOWTIME,
    MAKESPAN,
    MOVES,
    OLD_LINE,
    OLD_RANK,
    SETUP,
    TARDINESS,
    GeneralShop,
    changeover,
    is_better,
    lateness,
)
from nwfsp.search.goals.walk import Best
from nwfsp.search.jit import inlined, kernel, unsigned
from nwfsp.search.meter import out_of_time
from nwfsp.search.plant.rule import ARRIVE, FREE, ROW, copy_state, place
from nwfsp.search.tours.tour import copy_values

MOST_JOBS = 30
_WAYS, _TABLE_BYTES = 4, 64_000_000
_NEXT, _LINE, _LEFT, _RUN = range(4)  # of a step: the next node to try, its line, the jobs left and its rising run


class Tree(NamedTuple):
    """Work space, with a row for each depth. ``seen`` has rows of the jobs left, the line, the state and the values.

    ``earliest[k, j]`` bounds the end of job j on the lines from k on, and ``cheapest[j]`` its setups.
    """

    order: np.ndarray
    steps: np.ndarray
    states: np.ndarray
    values: np.ndarray
    tails: np.ndarray
    seen: np.ndarray
    earliest: np.ndarray
    cheapest: np.ndarray


def prove(shop: GeneralShop, ends: np.ndarray, best: Best, state: np.ndarray) -> bool:
    """Improve ``best``, and return whether no plan that keeps the hard rules is better.

    ``ends`` has the earliest end of each job on each line.
    """
    n, (lines, m, _), steps = len(shop.facts), shop.starts.shape, shop.plant.steps
    size, width = n + lines, 2 + 2 * m + COLUMNS
    cheapest = np.zeros((len(steps), m), np.int64)
    for k in range(m):
        rows = np.unique(np.append(steps[:, k, ROW], shop.starts[:, k, ROW]))
        cheapest[:, k] = shop.cost[rows[rows >= 0]].min(axis=0) * (steps[:, k, ROW] >= 0)
    tree = Tree(
        np.zeros(size, np.int64),
        np.zeros((size + 1, 4), np.int64),
        np.zeros((size + 1, m, 3), np.int64),
        np.zeros((size + 2, COLUMNS), np.int64),
        np.zeros((size + 1, n), np.int64),
        np.zeros((min(_TABLE_BYTES // (8 * width), 2 ** (n + 6)) // _WAYS, _WAYS, width), np.int64),
        np.ascontiguousarray(np.minimum.accumulate(np.vstack([ends, np.full(n, FAR)])[::-1])[::-1]),
        cheapest.sum(axis=1).reshape(-1, n).min(axis=0),
    )
    return bool(_branch(shop, tree, best, MOVES in best.ranking or shop.max_moves < n, state))


@kernel
def _branch(shop: GeneralShop, tree: Tree, best: Best, counts_moves: bool, state: np.ndarray) -> bool:
    n, size, steps, depth, visited = len(shop.facts), len(tree.order), tree.steps, 0, 0
    tree.order[0], steps[0, _LEFT], tree.values[0, MAKESPAN] = n, 2**n - 1, shop.floor
    copy_state(shop.starts[0], tree.states[0], 0)
    while depth >= 0:
        node, visited = steps[depth, _NEXT], visited + 1
        steps[depth, _NEXT] += 1
        if visited % 1024 == 0 and out_of_time(state):
            return False
        if node > n:
            depth -= 1
        elif _extend(shop, tree, depth, node, counts_moves) and _may_be_better(shop, tree, best, depth + 1):
            if depth + 2 == size:
                copy_values(tree.order, best.order)
                copy_values(tree.values[depth + 1], best.values)
            elif counts_moves or not _is_dominated(tree, best, depth + 1):
                depth += 1
    return True


@inlined
def _extend(shop: GeneralShop, tree: Tree, depth: int, node: int, counts_moves: bool) -> bool:
    """Put a job after this depth, or with the node n begin the next line. Return whether that keeps the rules."""
    n, line, left = len(shop.facts), tree.steps[depth, _LINE], tree.steps[depth, _LEFT]
    if line + 1 == len(shop.starts) if node == n else not (left >> node & 1 and shop.eligible[node, line]):
        return False
    step, state, values = tree.steps[depth + 1], tree.states[depth + 1], tree.values[depth + 1]
    copy_values(tree.values[depth], values)
    step[_NEXT], step[_LINE], step[_LEFT], step[_RUN] = 0, line + (node == n), left & ~(1 << node), 0
    tree.order[depth + 1] = node + step[_LINE] * (node == n)
    if node == n:
        copy_state(shop.starts[line + 1], state, 0)
        return True
    copy_state(tree.states[depth], state, 0)
    cost, count = changeover(shop, state, node + line * shop.stride)
    end = place(shop.plant, state, node + line * shop.stride)[0]
    overdue, flow, late = lateness(shop, node, end)
    values[FLOWTIME], values[TARDINESS] = values[FLOWTIME] + flow, values[TARDINESS] + late
    values[SETUP], values[MAKESPAN] = values[SETUP] + cost, max(values[MAKESPAN], end)
    if counts_moves:
        tails, slot = tree.tails[depth + 1], tree.steps[depth, _RUN]
        step[_RUN] = slot
        copy_values(tree.tails[depth], tails)
        if shop.facts[node, OLD_LINE] == line:
            while slot and tails[slot - 1] > shop.facts[node, OLD_RANK]:
                slot -= 1
            tails[slot], values[MOVES] = shop.facts[node, OLD_RANK], values[MOVES] + (slot < step[_RUN])
            step[_RUN] = max(step[_RUN], slot + 1)
        else:
            values[MOVES] += shop.facts[node, OLD_LINE] >= 0
    return not count and not overdue


@inlined
def _may_be_better(shop: GeneralShop, tree: Tree, best: Best, depth: int) -> bool:
    """Bound each goal, as if every job that is left could come next."""
    line, left, state, bound = tree.steps[depth, _LINE], tree.steps[depth, _LEFT], tree.states[depth], tree.values[-1]
    copy_values(tree.values[depth], bound)
    for job in range(len(shop.facts)):
        if left >> job & 1:
            end, number = FAR, unsigned(job + line * shop.stride)
            if shop.eligible[job, line]:
                end = tree.earliest[line, job]
                for k in range(len(state)):
                    end = max(end, state[k, FREE] - shop.plant.steps[number, k, ARRIVE] + shop.plant.jobs[number, 1])
            end = min(end, tree.earliest[line + 1, job])
            overdue, flow, late = lateness(shop, job, end)
            if overdue:
                return False
            bound[FLOWTIME], bound[TARDINESS] = bound[FLOWTIME] + flow, bound[TARDINESS] + late
            bound[SETUP], bound[MAKESPAN] = bound[SETUP] + tree.cheapest[job], max(bound[MAKESPAN], end)
            bound[MOVES] += 0 <= shop.facts[job, OLD_LINE] < line
    return bound[MOVES] <= shop.max_moves and is_better(bound, best.values, best.ranking)


@inlined
def _is_dominated(tree: Tree, best: Best, depth: int) -> bool:
    """Return whether a partial plan that was seen before is as good in every way. If not, remember this one."""
    state, values, m = tree.states[depth], tree.values[depth], tree.states.shape[1]
    left, line = tree.steps[depth, _LEFT] + 1, tree.steps[depth, _LINE]  # an empty row has 0
    code = left * 211 + line
    for k in range(m):
        code = (code * 1_000_003 + state[k, ROW]) & (2**40 - 1)
    bucket, worst = tree.seen[unsigned(code) % unsigned(len(tree.seen))], state[0, FREE] % _WAYS
    for way in range(_WAYS):
        row = bucket[way]
        is_alike = row[0] == left and row[1] == line
        earlier = later = True
        for k in range(m):
            is_alike &= row[2 + k] == state[k, ROW]
            earlier, later = earlier and row[2 + m + k] <= state[k, FREE], later and row[2 + m + k] >= state[k, FREE]
        for column in best.ranking:
            seen = row[2 + 2 * m + column]
            earlier, later = earlier and seen <= values[column], later and seen >= values[column]
        if is_alike and earlier:
            return True
        if not row[0] or (is_alike and later):
            worst = way
    row = bucket[worst]
    row[0], row[1] = left, line
    for k in range(m):
        row[2 + k], row[2 + m + k] = state[k, ROW], state[k, FREE]
    for column in range(COLUMNS):
        row[2 + 2 * m + column] = values[column]
    return False
