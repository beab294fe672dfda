"""A plan as a list of decisions, with the values of all its goals.

The list has the *chains* in the order in which the builder takes them. A plant that keeps one order has a *section* of
the list for each line, and any other plant has one section. With c chains, node c + k is the *head* of section k, and
stands before its chains. A plan has a value in each of the columns below. Its *energy* is their weighted sum, which is
what the annealing compares.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model import routing as table
from nwfsp.model.arrays import frozen
from nwfsp.model.limits import FAR
from nwfsp.model.routing import Routing
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.plant import arrays
from nwfsp.search.plant.arrays import Plant, copy_state, new_slots, overtakes
from nwfsp.search.plant.builder import Placed, place

# The first seven are sums over the chains. UNPLACED counts the chains that have no room, FORBIDDEN the forbidden
# changeovers, OVERDUE the time past deadlines and fixed starts, and EXCESS the moves beyond the limit. WORK is the
# processing time, and SPAN the sum of the sections' ends. Those two tell plans of equal makespan apart.
UNPLACED, FORBIDDEN, OVERDUE, FLOWTIME, TARDINESS, SETUP, WORK, SPAN, MAKESPAN, MOVES, EXCESS = range(11)
COLUMNS, SUMS = 11, 7
COLUMN_OF = {"makespan": MAKESPAN, "flowtime": FLOWTIME, "tardiness": TARDINESS, "setup": SETUP, "moves": MOVES}
HARD = (UNPLACED, FORBIDDEN, EXCESS, OVERDUE)
# The columns of a node, after the sums up to it. SPAN is the latest end so far, and LEAST and MOST are the builder's.
# FIRST_LANE is that of its first step, and at least TAIL passes from its END to the makespan.
START, END, SECTION, POSITION, LEAST, MOST, FIRST_LANE, TAIL = range(SPAN + 1, SPAN + 9)
# The facts of a chain. BEFORE and AFTER are its neighbours in its job, or -1. Only a job's last chain has dates, and
# only its first has a place in the previous plan.
RELEASE, DUE, WEIGHT, DEADLINE, BEFORE, AFTER, JOB, OLD_LINE, OLD_RANK = range(9)
ENERGY, SLOPE = range(2)  # sums up to a node: the energy, and what a delay of one tick adds to it

_STATE_BYTES = 100_000_000  # of all the states that a plan keeps

Cuts = tuple[int, int, int, int]
NO_CUTS = (int64(0), int64(0), int64(0), int64(0))


class Chains(NamedTuple):
    """``spans[chain, line]`` has the first of a chain's steps on that line, and the one after the last.

    Nothing ends after the ``horizon``, and no makespan is below the ``floor``. In a ``steady`` plant, only the jobs
    ahead ever hold a job up. Without a previous plan, ``max_moves`` is -1. A plan keeps the state after every chain
    whose number is a multiple of the ``stride``.
    """

    spans: np.ndarray
    facts: np.ndarray
    horizon: int
    floor: int
    max_moves: int
    steady: bool
    stride: int


def chains_of(routing: Routing, plant: Plant, whole_jobs: bool) -> Chains:
    """Return the jobs as chains, or else cut them wherever they may wait without limit and leave their machine."""
    steps, spans, jobs = routing.steps, routing.spans, routing.jobs
    if not whole_jobs:
        is_first = (steps[:, table.NUMBER] == 0) | np.roll(is_loose(routing), 1)
        edges = np.append(np.flatnonzero(is_first), len(steps))
        firsts, stops = edges.searchsorted(spans).transpose(2, 0, 1)
        counts = (stops - firsts).max(axis=1)
    else:
        counts = np.ones(len(jobs), np.int64)
    job = np.repeat(np.arange(len(jobs)), counts)
    number, chain = np.arange(len(job)) - (counts.cumsum() - counts)[job], np.arange(len(job))
    if not whole_jobs:  # on a line where a job has fewer chains, its last ones are empty
        spans = edges[np.minimum((firsts[job] + number[:, None])[:, :, None] + [0, 1], stops[job, :, None])]
    is_last = number + 1 == counts[job]
    dates = np.where(is_last[:, None], jobs[job, : table.DEADLINE + 1], [FAR, FAR, 0, FAR])
    neighbours = np.where(number > 0, chain - 1, -1), np.where(is_last, -1, chain + 1)
    old = np.where(number > 0, -1, jobs[job, table.OLD_LINE]), jobs[job, table.OLD_RANK]
    facts = np.column_stack([dates, *neighbours, job, *old])
    steady = not routing.has_closed_hours and not steps[:, table.EARLIEST].any()
    stride = 1 + len(job) * plant.starts[0].nbytes // _STATE_BYTES
    limits = routing.horizon, int(routing.floor), int(routing.max_moves) if (facts[:, OLD_LINE] >= 0).any() else -1
    return Chains(frozen(np.ascontiguousarray(spans)), frozen(facts), *limits, steady, stride)


def is_loose(routing: Routing) -> np.ndarray:
    """Return for each step whether the next one of its job is not tied to it."""
    return (routing.steps[:, table.MAX_WAIT] == FAR) & (routing.steps[:, table.BLOCKING] == 0)


class Plan(NamedTuple):
    """The ``decisions`` are the ``order`` of the nodes; and if jobs may overtake, their ``lines`` and the plant's pins.

    Each node has a row in ``nodes`` and in ``rates``. ``values`` are those of the whole plan. ``placed`` has the choice
    and the times of each step, if it has any rows. The last state and the remaining fields are work space.
    """

    decisions: np.ndarray
    order: np.ndarray
    lines: np.ndarray
    nodes: np.ndarray
    rates: np.ndarray
    states: np.ndarray
    values: np.ndarray
    placed: np.ndarray
    slots: np.ndarray
    trial: np.ndarray
    spare: np.ndarray


def new_plan(plant: Plant, chains: Chains, with_times: bool = False) -> tuple[Plan, Plant]:
    """Return room for a plan, which needs `restore`; and the plant whose pins are among the plan's decisions."""
    count, sections, is_overtaking = len(chains.facts), len(plant.starts), hasattr(plant, "pins")
    size, jobs = count + sections, (int(chains.facts[-1, JOB]) + 1) * is_overtaking
    decisions = np.full(size + jobs + len(plant.steps) * is_overtaking, -1)
    if is_overtaking:
        plant = plant._replace(pins=decisions[size + jobs :])  # type: ignore[call-arg]
    states = np.zeros((sections + -(-count // chains.stride) + 1, *plant.starts.shape[1:]), np.int64)
    states[:sections] = plant.starts
    nodes = np.zeros((size, TAIL + 1), np.int64)
    nodes[count:, SECTION] = np.arange(sections)
    placed = np.zeros((len(plant.steps) * (with_times or is_overtaking), arrays.END + 1), np.int64)
    results = nodes, np.zeros((size, 2)), states, np.zeros(COLUMNS, np.int64), placed
    work = new_slots(int(np.diff(chains.spans).max())), np.zeros((size, 2), np.int64), np.zeros((3, size), np.int64)
    return Plan(decisions, decisions[:size], decisions[size : size + jobs], *results, *work), plant


@inlined
def node_at(plan: Plan, position: int) -> int:
    """Return the node at a position, as an index."""
    return unsigned(plan.order[unsigned(position)])


@inlined
def get(plan: Plan, position: int, column: int) -> int:
    """Return one fact of the node at a position."""
    return plan.nodes[node_at(plan, position), column]


@inlined
def first_of(chains: Chains, plan: Plan, section: int) -> int:
    """Return the position of a section's head."""
    return plan.nodes[unsigned(len(chains.facts) + section), POSITION]


@inlined
def last_of(chains: Chains, plan: Plan, section: int) -> int:
    """Return the position of a section's last node."""
    is_last = len(chains.facts) + section + 1 == len(plan.order)
    return len(plan.order) - 1 if is_last else first_of(chains, plan, section + 1) - 1


@inlined
def line_of(plant: Plant, chains: Chains, plan: Plan, chain: int, section: int) -> int:
    """Return the line of a chain in this section."""
    return plan.lines[unsigned(chains.facts[unsigned(chain), JOB])] if overtakes(plant) else section


@inlined
def state_of(plant: Plant, chains: Chains, node: int) -> int:
    """Return which of a plan's states is the one after a node, or -1 if that is not kept."""
    if node >= len(chains.facts):
        return node - len(chains.facts)
    if chains.stride == 1:  # this spares a division
        return len(plant.starts) + node
    return -1 if node % chains.stride else len(plant.starts) + node // chains.stride


@inlined
def resume_at(plant: Plant, chains: Chains, plan: Plan, position: int) -> int:
    """Copy the last state that is kept up to this position into the work space, and return its position."""
    while state_of(plant, chains, plan.order[unsigned(position)]) < 0:
        position -= 1
    copy_state(plan.states[state_of(plant, chains, plan.order[unsigned(position)])], plan.states[-1], 0)
    return position


@inlined
def lateness(chains: Chains, chain: int, end: int) -> tuple[int, int, int]:
    """Return what a chain that ends then adds to OVERDUE, FLOWTIME and TARDINESS."""
    facts = chains.facts[unsigned(chain)]
    return max(0, end - facts[DEADLINE]), max(0, end - facts[RELEASE]), facts[WEIGHT] * max(0, end - facts[DUE])


@inlined
def energy_of_end(chains: Chains, weights: np.ndarray, chain: int, end: int) -> float:
    """Return what `lateness` adds to the energy."""
    overdue, flow, late = lateness(chains, chain, end)
    return weights[OVERDUE] * overdue + weights[FLOWTIME] * flow + weights[TARDINESS] * late


@inlined
def energy_of(chains: Chains, weights: np.ndarray, chain: int, placed: Placed) -> float:
    """Return what a chain that was placed so adds to the energy."""
    energy = energy_of_end(chains, weights, chain, min(placed.ready, chains.horizon))
    energy += weights[SETUP] * placed.setup + weights[WORK] * placed.work
    if placed.bans or placed.overdue or placed.ready == FAR:
        energy += weights[FORBIDDEN] * placed.bans + weights[OVERDUE] * placed.overdue
        energy += weights[UNPLACED] * (placed.ready == FAR)
    return energy


@inlined
def slope_of(chains: Chains, weights: np.ndarray, chain: int, end: int) -> float:
    """Return what one more tick would add to the energy of a chain that ends then."""
    facts = chains.facts[unsigned(chain)]
    slope = weights[OVERDUE] * (end > facts[DEADLINE]) + weights[FLOWTIME] * (facts[AFTER] < 0)
    return slope + weights[TARDINESS] * facts[WEIGHT] * (end > facts[DUE])


@kernel
def retime(plant: Plant, chains: Chains, plan: Plan, position: int, weights: np.ndarray) -> None:
    """Bring the chains after this position up to date, as far as its section goes."""
    section, nodes, state = get(plan, position, SECTION), plan.nodes, plan.states[-1]
    for at in range(resume_at(plant, chains, plan, position) + 1, last_of(chains, plan, section) + 1):
        chain = plan.order[unsigned(at)]
        before, node = nodes[node_at(plan, at - 1)], nodes[unsigned(chain)]
        span = chains.spans[unsigned(chain), unsigned(line_of(plant, chains, plan, chain, section))]
        earlier = chains.facts[unsigned(chain), BEFORE] if overtakes(plant) else -1
        placed = place(plant, state, plan.slots, span[0], span[1], nodes[earlier, END] if earlier >= 0 else int64(0))
        end = min(placed.ready, chains.horizon)
        overdue, flow, late = lateness(chains, chain, end)
        added = int64(placed.ready == FAR), placed.bans, placed.overdue + overdue, flow, late, placed.setup, placed.work
        for column in range(SUMS):
            node[column] = before[column] + added[column]
        node[START] = min(end, plan.slots[0, arrays.START]) if span[0] < span[1] else end
        node[END], node[SPAN], node[SECTION] = end, max(end, before[SPAN]), section
        node[LEAST], node[MOST] = placed.least, placed.most
        rates, so_far = plan.rates[unsigned(chain)], plan.rates[node_at(plan, at - 1)]
        rates[ENERGY] = so_far[ENERGY] + energy_of(chains, weights, chain, placed)
        rates[SLOPE] = so_far[SLOPE] + slope_of(chains, weights, chain, end)
        kept = state_of(plant, chains, chain)
        if kept >= 0:
            copy_state(state, plan.states[unsigned(kept)], 0)
        if len(plan.placed):
            _record(plan, span, placed.ready < FAR)


@inlined
def _record(plan: Plan, span: np.ndarray, has_room: bool) -> None:
    for step in range(span[0], span[1]):
        slot, row = plan.slots[unsigned(step - span[0])], plan.placed[unsigned(step)]
        row[arrays.CHOICE] = slot[arrays.CHOICE] if has_room else -1
        row[arrays.START], row[arrays.END] = slot[arrays.START], slot[arrays.END]


@kernel
def reweigh(chains: Chains, plan: Plan, weights: np.ndarray) -> None:
    """Bring the rates up to date after the weights have changed."""
    slope = 0.0
    for node in plan.order:
        energy = 0.0
        for column in range(SUMS):
            energy += weights[column] * plan.nodes[node, column]
        slope = slope + slope_of(chains, weights, node, plan.nodes[node, END]) if node < len(chains.facts) else 0.0
        plan.rates[node, ENERGY], plan.rates[node, SLOPE] = energy, slope


@kernel
def rearrange(plant: Plant, chains: Chains, plan: Plan, weights: np.ndarray, cuts: Cuts) -> None:
    """Exchange the chains between the first two slots with those between the last two. Slot p follows position p.

    Without cuts, all decisions count as new.
    """
    a, b, c, d = cuts
    count, spare = 0, plan.spare[0]
    for first, last in ((c, d), (b, c), (a, b)):
        for position in range(first + 1, last + 1):
            spare[count], count = plan.order[position], count + 1
    one, other = (get(plan, a, SECTION), get(plan, c, SECTION)) if d else (0, len(plant.starts) - 1)
    for offset in range(count):
        plan.order[a + 1 + offset] = spare[offset]
    for position in range(a, d + 1 if d else len(plan.order)):
        plan.nodes[plan.order[position], POSITION] = position
    for section in range(one, other + 1):
        if not d or section in (one, other):
            unchanged = first_of(chains, plan, section) if not d else a if section == one else d - (b - a)
            retime(plant, chains, plan, unchanged, weights)
    _add_up(plant, chains, plan)


@inlined
def _add_up(plant: Plant, chains: Chains, plan: Plan) -> None:
    values = plan.values
    for column in range(COLUMNS):
        values[column] = 0
    values[MAKESPAN] = chains.floor
    for section in range(len(plant.starts)):
        last = last_of(chains, plan, section)
        for column in range(SPAN + 1):
            values[column] += get(plan, last, column)
        values[MAKESPAN] = max(values[MAKESPAN], get(plan, last, SPAN))
    if chains.max_moves >= 0:
        values[MOVES] = moves_after(plant, chains, plan, NO_CUTS, plan.nodes[:, START])
        values[EXCESS] = max(0, values[MOVES] - chains.max_moves)


@kernel
def moves_after(plant: Plant, chains: Chains, plan: Plan, cuts: Cuts, starts: np.ndarray) -> int:
    """Return the number of moves after `rearrange`. On each line, the longest rising run of old ranks stays.

    If jobs may overtake, their order is that of the ``starts`` of their first chains.
    """
    a, b, c, d = cuts
    keys, times, tails = plan.spare[0], plan.spare[1], plan.spare[2]
    section, count, moves = 0, 0, 0
    for first, last in ((int64(0), a), (c, d), (b, c), (a, b), (d, len(plan.order) - 1)):
        for position in range(first + 1, last + 1):
            node = plan.order[unsigned(position)]
            if node >= len(chains.facts):
                section = node - len(chains.facts)
            elif chains.facts[unsigned(node), OLD_LINE] >= 0:
                line, moves = chains.facts[unsigned(node), OLD_LINE], moves + 1
                if line == line_of(plant, chains, plan, node, section):
                    key = line * len(plan.order) + chains.facts[unsigned(node), OLD_RANK]
                    at, count = count, count + 1
                    while overtakes(plant) and at and _is_ahead(plan, (key, starts[node]), keys[at - 1], times[at - 1]):
                        keys[at], times[at], at = keys[at - 1], times[at - 1], at - 1
                    keys[at], times[at] = key, starts[node]
    length = 0
    for key in keys[:count]:
        slot = length
        while slot and tails[unsigned(slot - 1)] > key:
            slot -= 1
        tails[unsigned(slot)], length = key, length + (slot == length)
    return moves - length


@inlined
def _is_ahead(plan: Plan, job: tuple[int, int], other_key: int, other_start: int) -> bool:
    (key, start), size = job, len(plan.order)
    return (key // size, start, key) < (other_key // size, other_start, other_key)


@inlined
def is_better(values: np.ndarray, others: np.ndarray, ranking: np.ndarray) -> bool:
    """Return whether the first values are lower in the first column of the ``ranking`` in which they differ."""
    for column in ranking:
        if values[column] != others[column]:
            return values[column] < others[column]
    return False
