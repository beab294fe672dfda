"""The subtour LP: a sharper bound than the assignment's, which rules out far more arcs.

The LP is solved in floats, but only to suggest duals. They are rounded to whole numbers, and the bound and the reduced
costs are worked out from those in integers, which is valid for any duals.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from nwfsp.search.jit import kernel
from nwfsp.search.meter import out_of_time, time_left
from nwfsp.search.tours.elimination import Arcs
from nwfsp.search.tours.job_types import Types

MOST_JOBS = 3000  # it keeps a few whole matrices
_FIRST_ARCS = 5  # of a node
_FINEST = 2**20  # steps of a dual in a tick
_TINY = 1e-6
_MOST_ROUNDS = 300


class Sharpened(NamedTuple):
    """A bound, the arcs that a shorter tour than the given may use, and the sets whose cuts gave the bound."""

    bound: int
    arcs: Arcs
    cuts: list[np.ndarray]


class Duals(NamedTuple):
    """In ticks. Each cut has a price that is not negative."""

    leave: np.ndarray
    enter: np.ndarray
    cuts: list[np.ndarray]
    prices: np.ndarray


def sharpen(types: Types, tour: np.ndarray, upper: int, state: np.ndarray) -> Sharpened:
    """Add cuts and arcs until there is neither, or the time is up. ``tour`` has the nodes of a closed tour."""
    size, slack, counts = len(types.costs), upper - 1 - types.offset, types.counts
    costs, capacities = np.minimum(types.costs, slack + 1), types.capacities()
    in_use = _cheapest(np.where(capacities > 0, costs, slack + 2), capacities > 0)
    in_use[types.of_node[tour[:-1]], types.of_node[tour[1:]]] = True
    cuts: list[np.ndarray] = []
    duals = Duals(np.zeros(size), np.zeros(size), [], np.zeros(0))
    best = (*safe_bound(costs, counts, capacities, duals), duals)
    for turn in range(_MOST_ROUNDS):
        tails, heads = np.nonzero(in_use)
        if (solved := _solve(tails, heads, costs[tails, heads], counts, cuts, state)) is None:
            break
        flow, duals = solved
        violated = violated_sets(size, tails, heads, flow)
        if not violated or turn % 3 == 0:
            bound, reduced, scale = found = safe_bound(costs, counts, capacities, duals)
            if bound * best[2] >= best[0] * scale:
                best = (*found, duals)
            wanted = _cheapest(np.where(in_use, 0, reduced), (reduced < -1e-4 * scale) & ~in_use & (capacities > 0))
            if bound > scale * slack or not (violated or wanted.any()):
                break
            in_use |= wanted
        cuts += violated
    bound, reduced, scale, duals = best
    tails, heads = np.nonzero((np.maximum(reduced, 0) <= scale * slack - bound) & (capacities > 0) & (costs <= slack))
    binding = [cut for cut, price in zip(duals.cuts, duals.prices, strict=True) if price > 0]
    return Sharpened(min(upper, types.offset - (-bound // scale)), Arcs(tails, heads, costs[tails, heads]), binding)


def safe_bound(
    costs: np.ndarray, counts: np.ndarray, capacities: np.ndarray, duals: Duals
) -> tuple[int, np.ndarray, int]:
    """In 1 / scale ticks: a bound, and reduced costs whose positive parts a tour pays on top of it. Then the scale."""
    largest = 1 + costs.max() + abs(duals.leave).max() + abs(duals.enter).max() + duals.prices.sum()
    scale = int(min(_FINEST, 2**61 / (largest * float(counts.sum()) ** 2)))
    if scale < 1:
        return 0, costs, 1
    leave, enter, prices = (np.rint(scale * v).astype(np.int64) for v in (duals.leave, duals.enter, duals.prices))
    reduced, bound = scale * costs - leave[:, None] - enter, int(counts @ (leave + enter))
    for cut, price in zip(duals.cuts, prices.tolist(), strict=True):
        if price > 0:
            members = np.flatnonzero(cut)
            reduced[np.ix_(members, members)] += price
            bound -= price * (int(counts[members].sum()) - 1)
    return bound + int((np.minimum(reduced, 0) * capacities).sum()), reduced, scale


def _cheapest(costs: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """Of the allowed arcs, the few cheapest of each node."""
    chosen, count = np.zeros_like(allowed), min(_FIRST_ARCS, len(costs))
    rows = np.flatnonzero(allowed.any(axis=1))
    chosen[rows[:, None], np.argpartition(costs[rows], count - 1, axis=1)[:, :count]] = True
    return chosen & allowed


def _solve(
    tails: np.ndarray,
    heads: np.ndarray,
    costs: np.ndarray,
    counts: np.ndarray,
    cuts: list[np.ndarray],
    state: np.ndarray,
) -> tuple[np.ndarray, Duals] | None:
    """Each type is entered and left once for each job, and the arcs within a cut are fewer than its jobs."""
    if out_of_time(state):
        return None
    size, arcs, unit = len(counts), np.arange(len(tails)), max(1.0, costs.max() / 1e4)
    degrees = csr_array((np.ones(2 * len(arcs)), (np.concatenate((tails, size + heads)), np.tile(arcs, 2))))
    sets = np.array(cuts, bool).reshape(-1, size)
    found = linprog(
        costs / unit,
        csr_array(sets[:, tails] & sets[:, heads], dtype=np.float64),
        sets @ counts - 1,
        degrees,
        np.tile(counts, 2),
        method="highs-ds",
        options={"time_limit": max(0, time_left(state)) / 1e9, "presolve": False},
    )
    if found.status:
        return None
    leave, enter = np.split(unit * found.eqlin.marginals, 2)
    return found.x, Duals(leave, enter, list(cuts), np.maximum(0, -unit * found.ineqlin.marginals))


def violated_sets(size: int, tails: np.ndarray, heads: np.ndarray, flow: np.ndarray) -> list[np.ndarray]:
    """Sets of nodes that less than one unit of a balanced flow leaves; of a set and the rest, the smaller."""

    def parts(kept: np.ndarray) -> tuple[int, np.ndarray]:
        return connected_components(csr_array((flow[kept], (tails[kept], heads[kept])), (size, size)), directed=False)

    count, part = parts(flow > _TINY)
    if count > 1:
        sets = part == np.arange(1 if count == 2 else count)[:, None]
    else:
        count, part = parts(flow > 1 - _TINY)  # no violated cut separates the ends of such an arc
        weights, found = np.zeros((count, count)), np.zeros((count, count), bool)
        np.add.at(weights, (part[tails], part[heads]), flow)
        sets = found[: _light_cuts(weights + weights.T, np.arange(count), np.zeros(count), found)][:, part]
    return [cut if 2 * cut.sum() <= size else ~cut for cut in sets]


@kernel
def _light_cuts(weights: np.ndarray, group: np.ndarray, pull: np.ndarray, found: np.ndarray) -> int:
    """Stoer and Wagner's minimum cut. Each phase whose cut is below 2 fills a row of ``found``; return how many."""
    size, count = len(group), 0
    for left in range(size, 1, -1):
        for node in range(size):
            pull[node] = 0.0 if group[node] == node else -np.inf
        before, last, cut = 0, 0, 0.0
        for _ in range(left):
            before, cut = last, -1.0
            for node in range(size):
                if pull[node] > cut:
                    last, cut = node, pull[node]
            pull[last] = -np.inf
            for node in range(size):
                pull[node] += weights[last, node]
        for node in range(size):
            found[count, node] = group[node] == last
            group[node] = before if group[node] == last else group[node]
            weights[before, node] += weights[last, node]
            weights[node, before] = weights[before, node]
        count += cut < 2 - 1e-3
    return count
