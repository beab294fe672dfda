"""Random changes to a plan."""

from typing import NamedTuple

import numpy as np

from nwfsp.model.routing import LANE, TIME
from nwfsp.search.draws import below, uniform
from nwfsp.search.jit import inlined, int64, unsigned
from nwfsp.search.plant import arrays
from nwfsp.search.plant.arrays import Plant, overtakes
from nwfsp.search.plant.plan import (
    AFTER,
    BEFORE,
    END,
    JOB,
    POSITION,
    SECTION,
    Chains,
    Cuts,
    Plan,
    first_of,
    get,
    last_of,
    line_of,
    node_at,
)

KIN_RANK, FAMILY, HOME = range(3)
# The columns of ``shares``. The first four add up the shares of the changes that put a block back where the previous
# plan had it, after a job that it follows well, beside a job that is much like it, and onto any line. The next are the
# shares that change a machine, that change a line, that start from a critical chain, and that `insertion` makes. For
# that, a path that is shorter than the makespan by the MARGIN is short enough.
TO_HOME, TO_NEIGHBOUR, TO_KIN, TO_LINE, NEW_MACHINE, NEW_LINE, CRITICAL, BY_PATHS, MARGIN = range(9)
_LONGEST_BLOCK, _EXCHANGES, _KIN_REACH, _NEARBY, _FAR_AWAY = 8, 0.4, 12, 24, 0.7


class Guide(NamedTuple):
    """What suggests changes.

    ``kin`` lists the chains by family and date. For each node, ``hints`` has its place in that list, its family, and
    the node that it followed in the previous plan, or -1. ``near`` has the jobs that follow each job best, if any are
    known. ``options`` has the first choice of each step, and the one after its last. ``critical`` has a count, and so
    many chains that the makespan depends on.
    """

    kin: np.ndarray
    hints: np.ndarray
    near: np.ndarray
    options: np.ndarray
    critical: np.ndarray
    shares: np.ndarray


class Change(NamedTuple):
    """The ``cuts`` for `rearrange`, whose first is negative if there is no change; and one other decision, or -1."""

    cuts: Cuts
    decision: int
    value: int


@inlined
def random_change(plant: Plant, chains: Chains, plan: Plan, guide: Guide, stream: np.ndarray) -> Change:
    """Draw a change."""
    chain, decision, value = some_chain(chains, guide, stream), int64(-1), int64(-1)
    if not overtakes(plant):
        return Change(_move_block(plant, chains, plan, guide, chain, stream), decision, value)
    span, kind = chains.spans[chain, line_of(plant, chains, plan, chain, 0)], uniform(stream)
    step, position = span[0] + below(stream, span[1] - span[0]), plan.nodes[chain, POSITION]
    choice = plan.placed[step, arrays.CHOICE] if span[0] < span[1] else -1
    if kind < guide.shares[NEW_LINE] and chains.facts[chain, BEFORE] < 0:
        line = below(stream, chains.spans.shape[1])
        if line != plan.lines[chains.facts[chain, JOB]] and chains.spans[chain, line, 0] < chains.spans[chain, line, 1]:
            decision, value, choice = len(plan.order) + chains.facts[chain, JOB], line, -1
    elif kind > 1 - guide.shares[NEW_MACHINE] and choice >= 0 and guide.options[step, 0] + 1 < guide.options[step, 1]:
        decision, value = len(plan.order) + len(plan.lines) + step, other_choice(plant, guide, step, choice, stream)
        choice = value
        if plan.decisions[decision] >= 0 and uniform(stream) < 0.1:
            value = -1
    cuts = position - 1, position, position, position
    if decision >= 0 and uniform(stream) < 0.5:
        return Change(cuts, decision, value)
    if len(chains.facts) == len(plan.lines):
        moved = _move_block(plant, chains, plan, guide, chain, stream)
    else:
        lane = plant.choices[choice, LANE] if choice >= 0 and uniform(stream) < 0.9 else -1
        moved = _move_chain(plant, chains, plan, chain, lane, stream)
    is_covered = moved[0] >= 0 and moved[0] < position <= moved[3]
    return Change(moved if decision < 0 or is_covered else cuts, decision, value)


@inlined
def some_chain(chains: Chains, guide: Guide, stream: np.ndarray) -> int:
    """Draw a chain. The critical ones are more likely, if any are known."""
    if guide.critical[0] and uniform(stream) < guide.shares[CRITICAL]:
        return guide.critical[1 + below(stream, guide.critical[0])]
    return below(stream, len(chains.facts))


@inlined
def other_choice(plant: Plant, guide: Guide, step: int, choice: int, stream: np.ndarray) -> int:
    """Return the quicker of two other choices."""
    first, others = guide.options[step, 0], guide.options[step, 1] - guide.options[step, 0] - 1
    one, other = first + below(stream, others), first + below(stream, others)
    one, other = one + (one >= choice), other + (other >= choice)
    return one if plant.choices[one, TIME] <= plant.choices[other, TIME] else other


@inlined
def _move_chain(plant: Plant, chains: Chains, plan: Plan, chain: int, lane: int, stream: np.ndarray) -> Cuts:
    """Move a chain past a few others that use this lane, or past any with -1. It stays between those of its job."""
    position, direction = plan.nodes[chain, POSITION], 1 if uniform(stream) < 0.5 else -1
    neighbour = chains.facts[chain, AFTER if direction > 0 else BEFORE]
    stop = plan.nodes[neighbour, POSITION] if neighbour >= 0 else len(plan.order) if direction > 0 else 0
    target = position
    for at in range(position + direction, stop, direction):
        if lane < 0 or _uses(plant, chains, plan, plan.order[unsigned(at)], lane):
            target = at
            if uniform(stream) < (0.6 if lane >= 0 else 0.25):
                break
    slot = target if direction > 0 else target - 1
    return ordered(position - 1, position, slot, slot)


@inlined
def _uses(plant: Plant, chains: Chains, plan: Plan, chain: int, lane: int) -> bool:
    span = chains.spans[unsigned(chain), unsigned(line_of(plant, chains, plan, chain, 0))]
    for step in range(span[0], span[1]):
        if plant.choices[plan.placed[unsigned(step), arrays.CHOICE], LANE] == lane:
            return True
    return False


@inlined
def ordered(a: int, b: int, c: int, d: int) -> Cuts:
    """Return the cuts for two blocks in any order. The first is negative if they make no change."""
    if c < a or (c == a and d < b):
        a, b, c, d = c, d, a, b
    return (a if b <= c and (a < b) + (b < c) + (c < d) > 1 else int64(-1)), b, c, d


@inlined
def _block(plan: Plan, guide: Guide, slot: int, last: int, stream: np.ndarray) -> int:
    """Return the last position of a block after a slot. It is mostly short, and may end where its family does."""
    draw = uniform(stream) * 1.1
    if draw < 1 or slot >= last:
        return min(last, slot + 1 + int(draw * draw * draw * _LONGEST_BLOCK))
    end = slot + 1
    while end < last and guide.hints[node_at(plan, end + 1), FAMILY] == guide.hints[node_at(plan, end), FAMILY]:
        end += 1
    return end


@inlined
def _move_block(plant: Plant, chains: Chains, plan: Plan, guide: Guide, chain: int, stream: np.ndarray) -> Cuts:
    """Move a block of whole jobs that begins with this one, or exchange it with another block."""
    kind, far, shares, c = uniform(stream), 2 * uniform(stream) - 1, guide.shares, int64(0)
    if shares[TO_HOME] <= kind < shares[TO_NEIGHBOUR]:  # a job that follows this one well comes to it
        c, chain = plan.nodes[unsigned(chain), POSITION], _neighbour(guide, chain, stream)
    section, a = plan.nodes[unsigned(chain), SECTION], plan.nodes[unsigned(chain), POSITION] - 1
    if kind < shares[TO_HOME]:
        home = guide.hints[unsigned(chain), HOME]
        c = plan.nodes[home, POSITION] if home >= 0 else a
    elif shares[TO_NEIGHBOUR] <= kind < shares[TO_KIN]:
        rank = guide.hints[unsigned(chain), KIN_RANK] + int(far * abs(far) * _KIN_REACH) + (1 if far > 0 else -1)
        c = plan.nodes[guide.kin[min(len(guide.kin) - 1, max(0, rank))], POSITION] - below(stream, 2)
    elif kind >= shares[TO_KIN]:
        target = below(stream, len(plant.starts)) if kind < shares[TO_LINE] else section
        first, last = first_of(chains, plan, target), last_of(chains, plan, target)
        c = a if target == section else _at_the_time(plan, first, last, get(plan, a + 1, END))
        reach = last - first if uniform(stream) < _FAR_AWAY else _NEARBY
        c = min(last, max(first, c + int(far * (abs(far) * reach + 2))))
    last, other_last = last_of(chains, plan, section), last_of(chains, plan, get(plan, c, SECTION))
    draw = uniform(stream)
    if last != other_last and draw > 0.97:
        return ordered(a, last, c, other_last)
    end = _block(plan, guide, c, other_last, stream) if draw < _EXCHANGES else c
    b = _block(plan, guide, a, last, stream)
    if shares[TO_HOME] <= kind < shares[TO_NEIGHBOUR] and far > 0.2:  # and so does one to the job before the block
        end, b = c, plan.nodes[unsigned(_neighbour(guide, plan.order[unsigned(a)], stream)), POSITION] - 1
        b = b if a < b <= last else a
    return ordered(a, b, c, end)


@inlined
def _neighbour(guide: Guide, node: int, stream: np.ndarray) -> int:
    """Draw one of the jobs that follow a node best."""
    head = len(guide.near) - 1
    job = int64(guide.near[unsigned(min(node, head)), unsigned(below(stream, guide.near.shape[1]))])
    return min(job, head - 1)


@inlined
def _at_the_time(plan: Plan, low: int, high: int, time: int) -> int:
    """Return about the last position of a section whose chain ends before this time."""
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if get(plan, middle, END) < time else (low, middle - 1)
    return low
