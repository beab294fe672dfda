"""A beam search from both ends, after Libralesso, Focke, Secardin and Jost (2022).

A node is a front part and a back part of a sequence. Each level adds a job to one of them. A machine's *waste* on a
side is the time there in which it processes no job: idle time, setups and blocking. Its *load* is all its work and its
waste on both sides, and no makespan is below that. The children of a node are scored together, one block of lanes at a
time. Of the children with the same jobs and the same two end jobs, only the best is kept.
"""

from typing import Any, NamedTuple

import numpy as np

from nwfsp.search.flow.selection import ROOM, Offers, keep_best, merge_alike
from nwfsp.search.flow.shop import BACK, FRONT, Wide
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.lanes import LANES, aligned, fetch, larger, less, put, spread
from nwfsp.search.meter import LIMIT, NEVER, out_of_time, time_left
from nwfsp.search.system import lowest_bit

MOST_BYTES = 300_000_000  # of a beam's nodes, offers and history
_FREE, _WASTE = range(2)
_TOTAL, _PRICES = range(2)
_KEY, _LAST = 0, 1
_LEAD, _LOAD = range(2)
_STRIDE, _FEWEST_TO_SAMPLE = 16, 512
_WANTED = 2  # offers for each node of the width, since some are alike


class Guide(NamedTuple):
    """How the children of each level are scored. The smallest score is the best.

    Level l adds a job on ``sides[l]``. The score is the waste of each side and machine times ``weights[l]``, plus the
    largest load times ``peak[l]``, less the ``prices[side]`` of the jobs so far times ``credit[l]``. With ``sums``, the
    flowtime so far is added, and it is the objective.
    """

    sides: np.ndarray
    weights: np.ndarray
    peak: np.ndarray
    credit: np.ndarray
    prices: np.ndarray
    sums: bool


class _Nodes(NamedTuple):
    """Two levels, one after the other. ``times[node, side]`` has when each machine is free, and its waste.

    ``facts`` has a key for the set of jobs, and the last job on each side. ``left`` has a bit for each other job.
    """

    times: np.ndarray
    totals: np.ndarray
    facts: np.ndarray
    left: np.ndarray


class Beam(NamedTuple):
    """Work space for beams of up to ``width`` nodes. ``history[l]`` has the step to each node of level l."""

    nodes: _Nodes
    offers: Offers
    history: np.ndarray
    keys: np.ndarray
    machines: np.ndarray
    lanes: np.ndarray
    counted: np.ndarray
    width: int

    @classmethod
    def of(cls, shop: Wide, width: int) -> "Beam":
        """Return the work space for this width."""
        (_, blocks, m, _), n = shop.times.shape, shop.row.shape[1] - 1
        times, totals = np.zeros((2 * width, 2, 2, m), np.float32), np.zeros((2 * width, 2), np.float32)
        nodes = _Nodes(times, totals, np.zeros((2 * width, 3), np.uint32), np.zeros((2 * width, blocks), np.uint32))
        keys = np.random.default_rng(0).integers(2**32, size=(3, n + 1), dtype=np.uint32)
        work = np.zeros((2, m), np.float32), aligned((m + 1, LANES)), np.zeros(2, np.int64)
        return cls(nodes, Offers.empty(width, n), np.zeros((n, width), np.uint32), keys, *work, width)


def widest(shop: Wide) -> int:
    """Return the largest width that the memory cap allows. A step then still fits in 32 bits."""
    (_, blocks, m, _), n = shop.times.shape, shop.row.shape[1] - 1
    return max(1, MOST_BYTES // (2 * (16 * m + 20 + 4 * blocks) + 28 * ROOM + 4 * n))


@kernel
def search(
    shop: Wide, guide: Guide, beam: Beam, order: np.ndarray, first: int, width: int, upper: float, state: np.ndarray
) -> bool:
    """Reorder the jobs of ``order`` from position ``first`` on, as many as the guide has levels.

    A node whose load reaches ``upper`` is dropped. Return False if no node was left. The beam narrows if it would not
    end in time. ``beam.counted`` adds up the nodes and their children.
    """
    nodes, offers, levels, shift = beam.nodes, beam.offers, len(guide.sides), 1
    while 1 << shift < len(order):
        shift += 1
    _plant_root(shop, beam, guide.prices, order, first, first + levels)
    count, most, began, counted, spent, done = 1, width, time_left(state), beam.counted[0], 0.0, 0.0
    for level in range(levels + 1):
        here, there = beam.width * (1 - level % 2), beam.width * (level % 2)
        made, limit, least, best, at = 0, np.inf, np.inf, 0, 0
        # A sample of the nodes goes first. It tells which score a child needs, so few are offered in vain.
        sample = -(-count // _STRIDE) if count >= _FEWEST_TO_SAMPLE else 0
        share = 1 + width // _STRIDE if sample else width
        for turn in range(count):
            if turn == sample and sample:
                (made, limit), at, share = keep_best(offers, made, _WANTED * share), 0, width
            at = turn * _STRIDE if turn < sample else at + 1 + ((at + 1) % _STRIDE == 0) if sample else turn
            if level:
                step = int64(beam.history[level - 1, unsigned(at)])
                parent, job = there + (step >> shift), step & (1 << shift) - 1
                _extend(shop, nodes, beam.keys, guide.prices, guide.sides[level - 1], parent, job, here + at)
            if level == levels:
                value = _value(shop, nodes, here + at, guide.sums, len(order) - first - levels)
                if value < least:
                    least, best = value, at
            else:
                made = _offer(shop, guide, beam, level, here + at, at << shift, made, limit, upper)
                if made > ROOM * share:
                    made, limit = keep_best(offers, made, _WANTED * share)
            if turn % 1024 == 1023 and (made or level == levels) and out_of_time(state):
                break
        beam.counted[0] += count
        beam.counted[1] += count * (levels - level)
        if level == levels:
            _trace(guide, beam.history, shift, best, order[first : first + levels])
            break
        if state[LIMIT] < NEVER and (count > 64 or level % 8 == 0):
            left = time_left(state)
            spent, done = 0.8 * spent + (began - left), 0.8 * done + beam.counted[0] - counted
            width = int(max(1.0, min(most, done * left / (max(1.0, spent) * (levels - level + 1)))))
            began, counted = left, beam.counted[0]
        count = keep_best(offers, merge_alike(offers, made), width)[0]
        if count == 0:
            return False
        for at in range(count):
            beam.history[level, at] = offers.steps[at]
    return True


@kernel
def _plant_root(shop: Wide, beam: Beam, prices: np.ndarray, order: np.ndarray, first: int, last: int) -> None:
    """Make the node that has all jobs of ``order`` but those from position ``first`` to before ``last``."""
    n, nodes, keys, root = len(order), beam.nodes, beam.keys, beam.width
    for side in range(2):
        nodes.facts[root, _LAST + side] = n
        for k in range(shop.work.shape[1]):
            nodes.times[root, side, _FREE, k] = nodes.times[root, side, _WASTE, k] = 0
    for block in range(nodes.left.shape[1]):
        nodes.left[root, block] = (1 << min(LANES, n - block * LANES)) - 1
    for at in range(first + n - last):
        side, job = (FRONT, order[at]) if at < first else (BACK, order[n - 1 - at + first])
        _extend(shop, nodes, keys, prices, side, root, job, root)
    nodes.totals[root, _TOTAL] = nodes.totals[root, _PRICES] = nodes.facts[root, _KEY] = 0


@inlined
def _extend(
    shop: Wide, nodes: _Nodes, keys: np.ndarray, prices: np.ndarray, side: int, parent: int, job: int, child: int
) -> None:
    """Write the node that adds a job to its parent on this side. The two may be the same node."""
    s, other, old, new = unsigned(side), unsigned(1 - side), unsigned(parent), unsigned(child)
    block, lane, m = unsigned(job // LANES), unsigned(job % LANES), shop.work.shape[1]
    times, setup = shop.times[s, block], shop.setup[unsigned(shop.row[s, nodes.facts[old, _LAST + side]]), block]
    before, after, clock = nodes.times[old], nodes.times[new], np.float32(0)
    for k in range(m):
        enter = max(clock, before[s, _FREE, k] + np.float32(setup[k, lane]))
        after[s, _WASTE, k] = before[s, _WASTE, k] + (enter - before[s, _FREE, k])
        after[s, _FREE, k] = clock = enter + times[k, lane]
        after[other, _FREE, k], after[other, _WASTE, k] = before[other, _FREE, k], before[other, _WASTE, k]
    if shop.limited:
        enter, kind = np.float32(0), min(block, unsigned(shop.gap.shape[1] - 1))
        for back in range(m):
            at = unsigned(m - 1 - back)
            least = after[s, _FREE, at]
            after[s, _FREE, at] = leave = max(least, enter - shop.gap[s, kind, at, lane])
            after[s, _WASTE, at] += leave - least
            enter = max(least, leave - shop.stay[s, kind, at, lane]) - times[at, lane]
    for own in range(nodes.left.shape[1]):
        nodes.left[new, own] = nodes.left[old, own]
    nodes.left[new, block] ^= 1 << job % LANES
    nodes.totals[new, _TOTAL] = nodes.totals[old, _TOTAL] + clock
    nodes.totals[new, _PRICES] = nodes.totals[old, _PRICES] + prices[s, job]
    nodes.facts[new, _KEY] = nodes.facts[old, _KEY] ^ keys[2, job]
    nodes.facts[new, _LAST + 1 - side], nodes.facts[new, _LAST + side] = nodes.facts[old, _LAST + 1 - side], job


@inlined
def _offer(
    shop: Wide, guide: Guide, beam: Beam, level: int, node: int, step: int, made: int, limit: float, upper: float
) -> int:
    """Add the children of a node that score below ``limit`` to the ``made`` offers, and return the new count."""
    nodes, offers, lanes, machines, side = beam.nodes, beam.offers, beam.lanes, beam.machines, guide.sides[level]
    (_, blocks, m, _), s, other, at = shop.times.shape, unsigned(side), unsigned(1 - side), unsigned(node)
    times, weights, credit = nodes.times[at], guide.weights[level], guide.credit[level]
    base, earlier = -credit * nodes.totals[at, _PRICES], times[s, _FREE, 0]
    for k in range(m):
        waste, theirs = times[s, _WASTE, k], times[other, _WASTE, unsigned(m - 1 - k)]
        base += weights[s, k] * waste + weights[other, unsigned(m - 1 - k)] * theirs
        machines[_LEAD, k], machines[_LOAD, k] = earlier - times[s, _FREE, k], shop.work[s, k] + waste + theirs
        earlier = times[s, _FREE, k]
    base += nodes.totals[at, _TOTAL] + earlier if guide.sums else np.float32(0)
    key = nodes.facts[at, _KEY] ^ beam.keys[other, nodes.facts[at, _LAST + 1 - side]]
    row, kinds = shop.row[s, nodes.facts[at, _LAST + side]], shop.gap.shape[1]
    for block in range(blocks):
        if not nodes.left[at, block]:
            continue
        # The times of a child count from when its parent frees the machine, so they are the waste that it adds.
        lengths, setups = m * (side * blocks + block), m * (row * blocks + block)
        score = peak = waste = length = spread(0)
        if not shop.limited:
            for k in range(m):
                waste = larger(waste + (length + machines[_LEAD, k]), fetch(shop.setup, setups + k))
                length = fetch(shop.times, lengths + k)
                score, peak = score + waste * weights[s, k], larger(peak, waste + machines[_LOAD, k])
        else:
            for k in range(m):
                waste = larger(waste + (length + machines[_LEAD, k]), fetch(shop.setup, setups + k))
                length = fetch(shop.times, lengths + k)
                put(lanes, k, waste)
            enter, lead, waits = spread(0), np.float32(0), m * (side * kinds + min(block, kinds - 1))
            for back in range(m):
                k = m - 1 - back
                least, longest = fetch(lanes, k), fetch(shop.times, lengths + k) + fetch(shop.gap, waits + k)
                delay = larger(least, enter - (longest + lead))
                enter, lead = larger(least, delay - fetch(shop.stay, waits + k)), machines[_LEAD, unsigned(k)]
                score = score + delay * weights[s, unsigned(k)]
                peak = larger(peak, delay + machines[_LOAD, unsigned(k)])
        score = score + (waste + length if guide.sums else peak * guide.peak[level])
        score = score - fetch(guide.prices, side * blocks + block) * credit + base
        chosen = less(score, limit) & less(peak, upper) & nodes.left[at, block]
        put(lanes, m, score)
        while chosen:
            lane, to = lowest_bit(chosen), unsigned(made)
            job = unsigned(block * LANES + lane)
            offers.scores[to], offers.steps[to] = lanes[m, unsigned(lane)], step + block * LANES + lane
            offers.keys[to] = key ^ beam.keys[2, job] ^ beam.keys[s, job]
            chosen, made = chosen & chosen - 1, made + 1
    return made


@inlined
def _value(shop: Wide, nodes: _Nodes, node: int, sums: bool, after: int) -> Any:
    """Return the objective's value for a node that has all jobs.

    In a sum, each of the jobs ``after`` the window is taken to be delayed as much as the last one.
    """
    m, times, first = shop.work.shape[1], nodes.times[node], int64(nodes.facts[node, _LAST + BACK])
    if first == shop.row.shape[1] - 1:
        return nodes.totals[node, _TOTAL] if sums else times[FRONT, _FREE, m - 1]
    setup, length = shop.setup[shop.row[FRONT, nodes.facts[node, _LAST + FRONT]], first // LANES], np.float32(0)
    for k in range(m):
        length = max(
            length, times[FRONT, _FREE, k] + np.float32(setup[k, first % LANES]) + times[BACK, _FREE, m - 1 - k]
        )
    return nodes.totals[node, _TOTAL] + np.float32(after) * length if sums else length


@kernel
def _trace(guide: Guide, history: np.ndarray, shift: int, node: int, order: np.ndarray) -> None:
    """Write the jobs of a node of the last level."""
    front = back = len(order) - guide.sides.sum()
    for level in range(len(order) - 1, -1, -1):
        step = int64(history[level, node])
        node, job = step >> shift, step & (1 << shift) - 1
        if guide.sides[level] == FRONT:
            front -= 1
            order[front] = job
        else:
            order[back] = job
            back += 1
