"""A plan for all lines as one list, the values of all its goals, and what a change would cost.

Node n + k is the *head* of line k, and stands before that line's jobs. A plan has a value in each of the columns below.
Its *energy* is their weighted sum, which is what the annealing compares.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.plant.rule import ROW, Plant, compare_states, copy_state, place

# The first five are sums over the jobs. FORBIDDEN counts forbidden changeovers, OVERDUE the time past deadlines, and
# EXCESS the moves beyond the limit. SPAN is the sum of the lines' ends, which tells plans of equal makespan apart.
FORBIDDEN, OVERDUE, FLOWTIME, TARDINESS, SETUP, SPAN, MAKESPAN, MOVES, EXCESS = range(9)
COLUMNS, SUMS = 9, 5
COLUMN_OF = {"makespan": MAKESPAN, "flowtime": FLOWTIME, "tardiness": TARDINESS, "setup": SETUP, "moves": MOVES}
HARD = (FORBIDDEN, EXCESS, OVERDUE)
DUE, WEIGHT, DEADLINE, OLD_LINE, OLD_RANK = range(5)  # the facts of a job
# The columns of a node, after the sums up to it. SPAN is the latest end so far, and the last two are from `place`.
END, LINE, POSITION, _LEAST, _MOST = range(SPAN + 1, SPAN + 6)

Cuts = tuple[int, int, int, int]
Run = tuple[int, int]  # the positions after the first, up to the second


class GeneralShop(NamedTuple):
    """On line k, job j has the number ``j + k * stride`` in the ``plant``, and the line begins in ``starts[k]``.

    ``cost`` and ``forbidden`` are laid out like the plant's setups. A tardiness is divided by ``divisor`` before it is
    weighted. No makespan is below ``floor``.
    """

    plant: Plant
    cost: np.ndarray
    forbidden: np.ndarray
    facts: np.ndarray
    eligible: np.ndarray
    starts: np.ndarray
    stride: int
    divisor: int
    floor: int
    max_moves: int


class GeneralPlan(NamedTuple):
    """``order`` has the nodes. Each node has a row in ``nodes``, a state, and the energy of its line up to it.

    ``values`` are those of the whole plan. The last state and ``spare`` are work space.
    """

    order: np.ndarray
    nodes: np.ndarray
    states: np.ndarray
    energy: np.ndarray
    values: np.ndarray
    spare: np.ndarray

    @classmethod
    def empty(cls, shop: GeneralShop) -> "GeneralPlan":
        """Return room for a plan. It needs `restore`."""
        n, size = len(shop.facts), len(shop.facts) + len(shop.starts)
        states = np.zeros((size + 1, *shop.starts.shape[1:]), np.int64)
        states[n:size] = shop.starts
        order, spare = np.zeros((2, size), np.int64)
        nodes = np.zeros((size, _MOST + 1), np.int64)
        nodes[n:, LINE] = np.arange(size - n)
        return cls(order, nodes, states, np.zeros(size), np.zeros(COLUMNS, np.int64), spare)


def order_of(lines: list[np.ndarray], jobs: int) -> np.ndarray:
    """Return the sequences of the lines as one list of nodes."""
    return np.concatenate([[jobs + line, *own] for line, own in enumerate(lines)]).astype(np.int64)


def lines_of(order: np.ndarray, jobs: int) -> list[np.ndarray]:
    """The inverse of `order_of`."""
    return [own[1:] for own in np.split(order, np.flatnonzero(order >= jobs)[1:])]


@inlined
def get(plan: GeneralPlan, position: int, column: int) -> int:
    """Return one fact of the node at a position."""
    return plan.nodes[unsigned(plan.order[unsigned(position)]), column]


@inlined
def first_of(shop: GeneralShop, plan: GeneralPlan, line: int) -> int:
    """Return the position of a line's head."""
    return plan.nodes[unsigned(len(shop.facts) + line), POSITION]


@inlined
def last_of(shop: GeneralShop, plan: GeneralPlan, line: int) -> int:
    """Return the position of a line's last node."""
    return first_of(shop, plan, line + 1) - 1 if line + 1 < len(shop.starts) else len(plan.order) - 1


@inlined
def changeover(shop: GeneralShop, state: np.ndarray, number: int) -> tuple[int, int]:
    """Return the setup time and the count of forbidden changeovers, if the job with this number follows a state."""
    cost, count, at = 0, 0, unsigned(number)
    for k in range(len(state)):
        visits, row = shop.plant.steps[at, k, ROW] >= 0, unsigned(state[k, ROW])
        cost, count = cost + shop.cost[row, at] * visits, count + (shop.forbidden[row, at] & visits)
    return cost, count


@inlined
def lateness(shop: GeneralShop, job: int, end: int) -> tuple[int, int, int]:
    """Return what a job that ends then adds to OVERDUE, FLOWTIME and TARDINESS."""
    at = unsigned(job)
    late = max(0, end - shop.facts[at, DUE])
    if shop.divisor > 1:
        late //= shop.divisor
    return max(0, end - shop.facts[at, DEADLINE]), end - shop.plant.jobs[at, 0], shop.facts[at, WEIGHT] * late


@inlined
def _weighed(shop: GeneralShop, weights: np.ndarray, job: int, end: int) -> float:
    overdue, flow, late = lateness(shop, job, end)
    return weights[OVERDUE] * overdue + weights[FLOWTIME] * flow + weights[TARDINESS] * late


@kernel
def restore(shop: GeneralShop, plan: GeneralPlan, order: np.ndarray, weights: np.ndarray) -> None:
    """Make it the plan with this order of the nodes."""
    for position in range(len(order)):
        plan.order[position], plan.nodes[order[position], POSITION] = order[position], position
    for line in range(len(shop.starts)):
        retime(shop, plan, first_of(shop, plan, line), weights)
    add_up(shop, plan, moves_after(shop, plan, (int64(0), int64(0), int64(0), int64(0))))


@kernel
def retime(shop: GeneralShop, plan: GeneralPlan, position: int, weights: np.ndarray) -> None:
    """Bring the jobs after this position up to date, as far as its line goes."""
    line, nodes = get(plan, position, LINE), plan.nodes
    for at in range(position + 1, last_of(shop, plan, line) + 1):
        before, job = unsigned(plan.order[at - 1]), unsigned(plan.order[at])
        number = plan.order[at] + line * shop.stride
        copy_state(plan.states[before], plan.states[job], 0)
        cost, count = changeover(shop, plan.states[job], number)
        end, nodes[job, _LEAST], nodes[job, _MOST] = place(shop.plant, plan.states[job], number)
        overdue, flow, late = lateness(shop, plan.order[at], end)
        added, energy = (count, overdue, flow, late, cost), 0.0
        for column in range(SUMS):
            nodes[job, column] = nodes[before, column] + added[column]
            energy += weights[column] * nodes[job, column]
        nodes[job, END], nodes[job, SPAN], nodes[job, LINE] = end, max(end, nodes[before, SPAN]), line
        plan.energy[job] = energy


@kernel
def reweigh(plan: GeneralPlan, weights: np.ndarray) -> None:
    """Bring the energies up to date after the weights have changed."""
    for node in range(len(plan.order)):
        plan.energy[node] = 0.0
        for column in range(SUMS):
            plan.energy[node] += weights[column] * plan.nodes[node, column]


@kernel
def add_up(shop: GeneralShop, plan: GeneralPlan, moves: int) -> None:
    """Work out the values of the whole plan from those of its lines."""
    values = plan.values
    for column in range(COLUMNS):
        values[column] = 0
    values[MAKESPAN], values[MOVES], values[EXCESS] = shop.floor, moves, max(0, moves - shop.max_moves)
    for line in range(len(shop.starts)):
        last = last_of(shop, plan, line)
        for column in range(SPAN + 1):
            values[column] += get(plan, last, column)
        values[MAKESPAN] = max(values[MAKESPAN], get(plan, last, SPAN))


@kernel
def moves_after(shop: GeneralShop, plan: GeneralPlan, cuts: Cuts) -> int:
    """Return the number of moves after `exchange`. On each line, the longest rising run of old ranks stays."""
    a, b, c, d = cuts
    n, tails, line, length, moves = len(shop.facts), plan.spare, 0, 0, 0
    for first, last in ((int64(0), a), (c, d), (b, c), (a, b), (d, len(plan.order) - 1)):
        for position in range(first + 1, last + 1):
            node = plan.order[unsigned(position)]
            if node >= n:
                line, length = node - n, 0
            elif shop.facts[unsigned(node), OLD_LINE] != line:
                moves += shop.facts[unsigned(node), OLD_LINE] >= 0
            else:
                rank = shop.facts[unsigned(node), OLD_RANK]
                slot = length
                while slot and tails[unsigned(slot - 1)] > rank:
                    slot -= 1
                tails[unsigned(slot)] = rank
                moves, length = moves + (slot < length), length + (slot == length)
    return moves


@kernel
def _line_after(
    shop: GeneralShop, plan: GeneralPlan, weights: np.ndarray, after: int, runs: tuple[Run, Run, Run, Run], limit: float
) -> tuple[float, int]:
    """Return the energy and the end of a line that has these runs ``after`` a position. The last run ends the line.

    As soon as the energy is sure to exceed the ``limit``, it is returned as infinite.
    """
    nodes, state, node = plan.nodes, plan.states[len(plan.order)], unsigned(plan.order[after])
    line, energy, reach = nodes[node, LINE], plan.energy[node], nodes[node, SPAN]
    final, counts_changes = unsigned(plan.order[runs[3][1]]), weights[SETUP] + weights[FORBIDDEN] > 0
    copy_state(plan.states[node], state, 0)
    for index in range(4):
        at, last = runs[index]
        while at < last:
            at += 1
            job = plan.order[unsigned(at)]
            node, number = unsigned(job), job + line * shop.stride
            if counts_changes:
                cost, count = changeover(shop, state, number)
                energy += weights[SETUP] * cost + weights[FORBIDDEN] * count
            end = place(shop.plant, state, number)[0]
            energy, reach = energy + _weighed(shop, weights, job, end), max(reach, end)
            if energy + weights[SPAN] * reach > limit:
                return np.inf, reach
            alike, least, most = compare_states(state, plan.states[node])
            if not alike or nodes[node, LINE] != line:
                continue
            if index == 3 and least >= 0:  # the same jobs are left, and none of them can end sooner
                rest = plan.energy[final] - plan.energy[node] + weights[SPAN] * nodes[final, SPAN]
                if energy + rest > limit:
                    return np.inf, reach
            if least == most:  # the next jobs only shift, as far as their release dates and closed hours allow
                first = node
                if least == 0:
                    at, node = last, unsigned(plan.order[unsigned(last)])
                    energy += plan.energy[node] - plan.energy[first]
                    reach = max(reach, nodes[node, SPAN]) if nodes[node, SPAN] > nodes[first, SPAN] else reach
                else:
                    while at < last and get(plan, at + 1, _LEAST) <= least <= get(plan, at + 1, _MOST):
                        at += 1
                        node, end = unsigned(plan.order[unsigned(at)]), get(plan, at, END) + least
                        energy, reach = energy + _weighed(shop, weights, int64(node), end), max(reach, end)
                    for column in (FORBIDDEN, SETUP):
                        energy += weights[column] * (nodes[node, column] - nodes[first, column])
                copy_state(plan.states[node], state, least)
    return energy + weights[SPAN] * reach, reach


@inlined
def _line_energy(shop: GeneralShop, plan: GeneralPlan, weights: np.ndarray, line: int) -> float:
    last = last_of(shop, plan, line)
    return plan.energy[unsigned(plan.order[unsigned(last)])] + weights[SPAN] * get(plan, last, SPAN)


@kernel
def change_of(shop: GeneralShop, plan: GeneralPlan, weights: np.ndarray, cuts: Cuts, allowed: float) -> float:
    """Return what `exchange` would add to the energy, if that is at most ``allowed``; or else any larger number."""
    a, b, c, d = cuts
    one, other, values, nothing = get(plan, a, LINE), get(plan, c, LINE), plan.values, (a, a)
    if one != other:
        for first, last, line in ((a, b, other), (c, d, one)):
            for position in range(first + 1, last + 1):
                if not shop.eligible[plan.order[position], line]:
                    return np.inf
    change, makespan = -_line_energy(shop, plan, weights, one), shop.floor
    if weights[MOVES] + weights[EXCESS] > 0:
        moves = moves_after(shop, plan, cuts)
        change += weights[MOVES] * (moves - values[MOVES])
        change += weights[EXCESS] * (max(0, moves - shop.max_moves) - values[EXCESS])
    if weights[MAKESPAN]:
        for line in range(len(shop.starts)):
            if line != one and line != other:
                makespan = max(makespan, get(plan, last_of(shop, plan, line), SPAN))
    limit = allowed + weights[MAKESPAN] * (values[MAKESPAN] - makespan)
    runs = (c, d), (b, c), (a, b), (d, last_of(shop, plan, other))
    if one != other:
        change -= _line_energy(shop, plan, weights, other)
        kept = plan.energy[plan.order[c]]
        runs = (c, d), nothing, nothing, (b, last_of(shop, plan, one))
        energy, reach = _line_after(shop, plan, weights, a, runs, limit - change - kept)
        change, makespan = change + energy, max(makespan, reach)
        runs = (a, b), nothing, nothing, (d, last_of(shop, plan, other))
    if change == np.inf:
        return change
    energy, reach = _line_after(shop, plan, weights, a if one == other else c, runs, limit - change)
    return change + energy + weights[MAKESPAN] * (max(makespan, reach) - values[MAKESPAN])


@kernel
def exchange(shop: GeneralShop, plan: GeneralPlan, weights: np.ndarray, cuts: Cuts) -> None:
    """Exchange the jobs between the first two slots with those between the last two. Slot p follows position p."""
    a, b, c, d = cuts
    moves = moves_after(shop, plan, cuts)
    crosses, count = get(plan, a, LINE) != get(plan, c, LINE), 0
    for first, last in ((c, d), (b, c), (a, b)):
        for position in range(first + 1, last + 1):
            plan.spare[count], count = plan.order[position], count + 1
    for offset in range(count):
        plan.order[a + 1 + offset], plan.nodes[plan.spare[offset], POSITION] = plan.spare[offset], a + 1 + offset
    retime(shop, plan, a, weights)
    if crosses:
        retime(shop, plan, d - (b - a), weights)
    add_up(shop, plan, moves)


@inlined
def is_better(values: np.ndarray, others: np.ndarray, ranking: np.ndarray) -> bool:
    """Return whether the first values are lower in the first column of the ``ranking`` in which they differ."""
    for column in ranking:
        if values[column] != others[column]:
            return values[column] < others[column]
    return False
