"""Random and greedy changes to a general plan, under fixed weights."""

from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.search.annealing import threshold
from nwfsp.search.draws import uniform
from nwfsp.search.goals.plan import (
    END,
    LINE,
    POSITION,
    Cuts,
    GeneralPlan,
    GeneralShop,
    change_of,
    changeover,
    exchange,
    first_of,
    get,
    is_better,
    last_of,
    reweigh,
)
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.meter import out_of_time
from nwfsp.search.plant.rule import copy_state, place
from nwfsp.search.tours.tour import copy_values

_LONGEST_BLOCK = 8


class Guide(NamedTuple):
    """What suggests changes. ``kin`` lists the jobs by family and date, and ``rank`` has each job's place in that list.

    ``family`` has one for each node, and ``home`` the node that each job followed in the previous plan, or -1.
    """

    kin: np.ndarray
    rank: np.ndarray
    family: np.ndarray
    home: np.ndarray


class Best(NamedTuple):
    """The best plan so far, by the columns of the ``ranking``."""

    order: np.ndarray
    values: np.ndarray
    ranking: np.ndarray


@kernel
def keep_if_best(plan: GeneralPlan, best: Best) -> None:
    """Copy the plan if it is the best so far."""
    if is_better(plan.values, best.values, best.ranking):
        copy_values(plan.order, best.order)
        copy_values(plan.values, best.values)


@kernel
def walk(
    shop: GeneralShop,
    plan: GeneralPlan,
    guide: Guide,
    best: Best,
    weights: np.ndarray,
    count: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Try so many random changes. The weights include the temperature."""
    reweigh(plan, weights)
    for step in range(count):
        if step % 16 == 15 and out_of_time(state):
            return
        cuts, allowed = _random_cuts(shop, plan, guide, stream), threshold(1.0, stream)
        if cuts[0] >= 0 and change_of(shop, plan, weights, cuts, allowed) <= allowed:
            exchange(shop, plan, weights, cuts)
            keep_if_best(plan, best)


@inlined
def _ordered(a: int, b: int, c: int, d: int) -> Cuts:
    """Return the cuts for two blocks in any order. The first is negative if they make no change."""
    if (c, d) < (a, b):
        a, b, c, d = c, d, a, b
    return (a if b <= c and (a < b) + (b < c) + (c < d) > 1 else -1), b, c, d


@inlined
def _block(plan: GeneralPlan, guide: Guide, slot: int, last: int, bits: int) -> int:
    """Return the last position of a block after a slot. It is mostly short, or else ends where its family does."""
    if bits & 3 or slot >= last:
        return min(last, slot + 1 + int(((bits >> 2 & 31) / 32) ** 4 * _LONGEST_BLOCK))
    end = slot + 1
    while end < last and guide.family[plan.order[end + 1]] == guide.family[plan.order[end]]:
        end += 1
    return end


@kernel
def _random_cuts(shop: GeneralShop, plan: GeneralPlan, guide: Guide, stream: np.ndarray) -> Cuts:
    n, bits, more = len(shop.facts), int64(uniform(stream) * 2.0**53), int64(uniform(stream) * 2.0**53)
    job, kind, far = (bits & 0xFFFFF) * n >> 20, bits >> 20 & 15, (more & 0xFFFF) / 32768 - 1
    line, a = plan.nodes[unsigned(job), LINE], plan.nodes[unsigned(job), POSITION] - 1
    while bits >> 24 & 3 == 0 and guide.family[plan.order[a]] == guide.family[job]:
        a -= 1
    b = _block(plan, guide, a, last_of(shop, plan, line), bits >> 24)
    if kind < 2 and guide.home[plan.order[a + 1]] >= 0:
        c = plan.nodes[guide.home[plan.order[a + 1]], POSITION]
    elif kind < 6:  # beside a job that is much like it
        other = guide.kin[min(n - 1, max(0, guide.rank[job] + int(far * abs(far) * 12) + (1 if far > 0 else -1)))]
        c = plan.nodes[other, POSITION] - (more >> 16 & 1)
    else:  # at about the same time, on any line
        target = (more >> 17 & 0xFFF) * len(shop.starts) >> 12 if more >> 16 & 1 else line
        first, last = first_of(shop, plan, target), last_of(shop, plan, target)
        c, high = first, last
        while c < high:
            middle = (c + high + 1) // 2
            c, high = (middle, high) if get(plan, middle, END) < get(plan, a + 1, END) else (c, middle - 1)
        c += int(far * (far**4 * (last - first) + 4 * abs(far) + 1))
        c = min(last, max(first, c))
    target = get(plan, c, LINE)
    last = last_of(shop, plan, target)
    if more >> 29 & 31 == 0 and target != line:
        return _ordered(a, last_of(shop, plan, line), c, last)
    return _ordered(a, b, c, _block(plan, guide, c, last, more >> 36) if more >> 34 & 3 == 0 else c)


@kernel
def reinsert(shop: GeneralShop, plan: GeneralPlan, weights: np.ndarray, jobs: np.ndarray, state: np.ndarray) -> None:
    """Move each of these jobs in turn to the place at which the energy is least."""
    for job in jobs:
        a, least, chosen = plan.nodes[job, POSITION] - 1, -1e-9, int64(-1)
        for slot in range(len(plan.order)):
            if slot % 16 == 0 and out_of_time(state):
                return
            cuts = _ordered(a, a + 1, slot, slot)
            change = change_of(shop, plan, weights, cuts, least) if cuts[0] >= 0 else np.inf
            if change < least:
                least, chosen = change, slot
        if chosen >= 0:
            exchange(shop, plan, weights, _ordered(a, a + 1, chosen, chosen))


@kernel
def append_all(shop: GeneralShop, jobs: np.ndarray, states: np.ndarray, lines: np.ndarray) -> None:
    """Give each job in turn the line on which it ends first. A forbidden changeover is avoided if a later job fits.

    ``states`` has the start of each line, and then work space. ``jobs`` is left in the order that was taken.
    """
    spare = states[len(shop.starts)]
    for position in range(len(jobs)):
        least, chosen = (FAR, FAR), (position, 0)
        for candidate in range(position, len(jobs)):
            for line in range(len(shop.starts)):
                if shop.eligible[jobs[candidate], line]:
                    number = jobs[candidate] + line * shop.stride
                    copy_state(states[line], spare, 0)
                    count = min(1, changeover(shop, spare, number)[1])
                    own = count, FAR - 1 if count else place(shop.plant, spare, number)[0]
                    if own < least:
                        least, chosen = own, (candidate, line)
            if not least[0] or candidate > position + 200:
                break
        job = jobs[chosen[0]]
        for at in range(chosen[0], position, -1):
            jobs[at] = jobs[at - 1]
        jobs[position], lines[position] = job, chosen[1]
        place(shop.plant, states[chosen[1]], job + chosen[1] * shop.stride)
