"""Move a single step to the place on a machine at which the longest path through it is shortest.

This serves the makespan where every step is a chain of its own. The path is estimated from heads and tails, after Balas
and Vazacopoulos (1998), without hours or resources.
"""

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.model.routing import LANE, TIME
from nwfsp.search.draws import uniform
from nwfsp.search.jit import inlined, int64, unsigned
from nwfsp.search.plant import arrays
from nwfsp.search.plant.arrays import Plant
from nwfsp.search.plant.moves import MARGIN, NEW_MACHINE, Change, Guide, ordered, other_choice, some_chain
from nwfsp.search.plant.plan import (
    AFTER,
    BEFORE,
    END,
    FIRST_LANE,
    MAKESPAN,
    POSITION,
    START,
    TAIL,
    WORK,
    Chains,
    Plan,
    get,
    line_of,
)


@inlined
def best_insertion(
    plant: Plant, chains: Chains, plan: Plan, guide: Guide, weights: np.ndarray, stream: np.ndarray
) -> tuple[Change, float]:
    """Draw a step and a machine. Return the best change for them, and about what it adds to the energy of its path."""
    chain = some_chain(chains, guide, stream)
    step, position = chains.spans[chain, line_of(plant, chains, plan, chain, 0), 0], plan.nodes[chain, POSITION]
    old = choice = plan.placed[step, arrays.CHOICE]
    if guide.options[step, 0] + 1 < guide.options[step, 1] and uniform(stream) < guide.shares[NEW_MACHINE]:
        choice = other_choice(plant, guide, step, old, stream)
    time, lane = plant.choices[choice, TIME], plant.choices[choice, LANE]
    slot, path = _best_slot(chains, plan, chain, lane, time, choice == old)
    floor = plan.values[MAKESPAN] - guide.shares[MARGIN]
    added = max(floor, path) - max(floor, plan.nodes[chain, END] + plan.nodes[chain, TAIL])
    added = weights[MAKESPAN] * added + weights[WORK] * (time - plant.choices[old, TIME])
    cuts = ordered(position - 1, position, slot, slot)
    if choice == old:
        return Change(cuts, int64(-1), int64(-1)), added if added else np.inf
    cuts = cuts if cuts[0] >= 0 else (position - 1, position, position, position)
    return Change(cuts, len(plan.order) + len(plan.lines) + step, choice), added


@inlined
def _head(chains: Chains, plan: Plan, chain: int) -> int:
    """Return when its job is ready for a chain."""
    before = chains.facts[unsigned(chain), BEFORE]
    return plan.nodes[unsigned(before), END] if before >= 0 else 0


@inlined
def _length(plan: Plan, chain: int) -> int:
    return plan.nodes[unsigned(chain), END] - plan.nodes[unsigned(chain), START]


@inlined
def _tail(chains: Chains, plan: Plan, chain: int) -> int:
    """Return the longest path after a chain that goes on with its job."""
    after = chains.facts[unsigned(chain), AFTER]
    return _length(plan, after) + plan.nodes[unsigned(after), TAIL] if after >= 0 else 0


@inlined
def _best_slot(chains: Chains, plan: Plan, chain: int, lane: int, time: int, must_move: bool) -> tuple[int, int]:
    """Return the best slot of the list for a chain on this lane, and the length of its path then."""
    before, after, position = chains.facts[chain, BEFORE], chains.facts[chain, AFTER], plan.nodes[chain, POSITION]
    first = plan.nodes[before, POSITION] if before >= 0 else 0
    stop = plan.nodes[after, POSITION] if after >= 0 else len(plan.order)
    places, heads, count, at = plan.spare[0], plan.spare[1], 0, first
    while at and get(plan, at, FIRST_LANE) != lane:
        at -= 1
    places[0], heads[0] = first, get(plan, at, END)
    for at in range(first + 1, stop):  # the others on the lane, and when they would end without this chain
        if get(plan, at, FIRST_LANE) == lane and at != position:
            other, count = plan.order[unsigned(at)], count + 1
            places[count], heads[count] = at, max(heads[count - 1], _head(chains, plan, other)) + _length(plan, other)
    at = stop
    while at < len(plan.order) and get(plan, at, FIRST_LANE) != lane:
        at += 1
    tail = _length(plan, plan.order[at]) + get(plan, at, TAIL) if at < len(plan.order) else 0
    own_head, own_tail, best, least = _head(chains, plan, chain), _tail(chains, plan, chain), position, FAR
    for index in range(count, -1, -1):
        path = max(own_head, heads[index]) + time + max(own_tail, tail)
        if path < least and not (must_move and places[index] < position < stop):
            least, best = path, min(stop - 1, max(position, places[index]))
        if index:
            stop, other = places[index], plan.order[places[index]]
            tail = max(tail, _tail(chains, plan, other)) + _length(plan, other)
    return best, least
