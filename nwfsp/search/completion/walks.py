"""A lower bound on the plain flowtime: the cheapest walk of n steps, with a price on each visit to a job.

A walk may visit a job twice and another not at all. Every sequence is a walk that collects each price once, so any
prices give a bound, and the volume algorithm (Barahona and Anbil) looks for good ones. Prices and costs are whole
numbers of 1 / scale ticks, so no rounding can make a bound false.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nwfsp.search.jit import int64, kernel
from nwfsp.search.meter import out_of_time
from nwfsp.search.tours.neighbours import Neighbours

FAR = 2**60
_MOST_JOBS = 6000  # the table then takes 720 MB
_PATIENCE, _SHRINK, _GROW = 12, 0.7, 1.1
_LEAST_STEP = 2e-4

# Given prices, the cost of the cheapest walk less the prices that it collects, and its jobs; None if time is up.
Oracle = Callable[[np.ndarray], tuple[int, np.ndarray] | None]


class Walks(NamedTuple):
    """By position and job, the cheapest way on to the end, and the cheapest whose next job is another."""

    first: np.ndarray
    second: np.ndarray
    first_next: np.ndarray
    second_next: np.ndarray

    @classmethod
    def for_jobs(cls, n: int) -> "Walks":
        """Work space."""
        return cls(*np.zeros((2, n + 1, n + 1), np.int64), *np.full((2, n + 1, n + 1), n, np.int16))


def safe_scale(out: np.ndarray) -> int:
    """The finest scale, up to 64, at which no sum comes near `FAR`; 0 if there is none, or the table is too large.

    A price is up to twice the scaled flowtime, which is below size^2 / 2 distances. A dual is below size distances.
    """
    size = len(out)
    return min(64, FAR // (16 * size**3 * max(1, int(out.max())))) if size <= _MOST_JOBS + 1 else 0


def starting_prices(near: Neighbours, scale: int) -> np.ndarray:
    """Those that are best if no arc has a reduced cost: a job delays each other by the shorter of the two."""
    sizes = (near.leave + near.enter)[:-1]
    rising = np.sort(sizes)
    shorter = np.searchsorted(rising, sizes)
    before = np.concatenate(([0], rising.cumsum()))[shorter]
    return scale * (near.enter[:-1] + before + (len(sizes) - 1 - shorter) * sizes)


def ascend(
    oracle: Oracle, prices: np.ndarray, upper: int, enough: int, steps: int, step: float, most: np.ndarray | int = FAR
) -> tuple[int, np.ndarray, list[np.ndarray]]:
    """Move the prices towards ``upper`` until the bound exceeds ``enough``. Return it, its prices and the walks met.

    No price rises above ``most``.
    """
    most = np.minimum(most, 2 * upper)
    best, best_prices, walks = -FAR, prices, []
    direction: np.ndarray = np.zeros(0)
    failures, memory = 0, 0.1
    for count in range(steps):
        if (found := oracle(prices)) is None:
            break
        bound, walk = found[0] + int(prices.sum()), found[1]
        lacking = 1.0 - np.bincount(walk, minlength=len(prices))
        lacking[(prices >= most) & (lacking > 0)] = 0
        walks.append(walk)
        if count == 0:
            direction = lacking
        if bound > best:
            best, best_prices, failures = bound, prices, 0
            step = min(2.0, step * _GROW) if direction @ lacking >= 0 else step
        elif (failures := failures + 1) % _PATIENCE == 0:
            step *= _SHRINK
        if best > enough or not lacking.any() or step < _LEAST_STEP:
            break
        memory = max(0.01, memory / 2) if count % 150 == 149 else memory
        change = lacking - direction
        share = min(memory, max(memory / 10, -float(direction @ change) / max(1e-9, float(change @ change))))
        direction = direction + share * change
        move = step * (upper - best) / max(1e-3, float(direction @ direction)) * direction
        prices = np.clip(best_prices + np.rint(move).astype(np.int64), -2 * upper, most)
    return best, best_prices, walks


def plain_oracle(near: Neighbours, scale: int, walks: Walks, state: np.ndarray) -> Oracle:
    """For walks that never return to a job after one step."""
    n = len(near.leave) - 1
    onward = np.zeros((2, n + 1), np.int64)

    def oracle(prices: np.ndarray) -> tuple[int, np.ndarray] | None:
        walk = np.zeros(n, np.int64)
        return (int(walks.first[0, n]), walk) if _cheapest(near, scale, prices, walks, onward, walk, state) else None

    return oracle


@kernel
def _cheapest(
    near: Neighbours,
    scale: int,
    prices: np.ndarray,
    walks: Walks,
    onward: np.ndarray,
    walk: np.ndarray,
    state: np.ndarray,
) -> bool:
    """Fill ``walks`` from the last position back. False if the time ran out.

    A list is followed until no further successor can be cheaper. Any successor beyond its end is priced as if it were
    the most promising job at the list's last reduced cost, which keeps the bound valid with short lists.
    """
    n, listed = len(prices), near.nodes.shape[1]
    usual, other = onward[0], onward[1]
    for position in range(n - 1, -1, -1):
        if out_of_time(state):
            return False
        weight, least, most_promising = scale * (n - position), FAR, int64(0)
        returns_to = walks.first_next[position + 1]
        for job in range(n):
            entry = weight * near.enter[job] - prices[job]
            usual[job], other[job] = entry + walks.first[position + 1, job], entry + walks.second[position + 1, job]
            if usual[job] < least:
                least, most_promising = usual[job], job
        usual[n] = other[n] = FAR
        for node in range(n if position == 0 else 0, n + 1 if position == 0 else n):
            first, second, first_next, second_next = FAR, FAR, int64(n), int64(n)
            successors, reduced, floor = near.nodes[node], near.reduced[node], least
            for rank in range(listed):
                cost = weight * reduced[rank]
                floor = cost + least
                if floor >= second:
                    break
                job = successors[rank]
                cost += other[job] if returns_to[job] == node and position > 0 else usual[job]
                if cost < first:
                    first, second, first_next, second_next = cost, first, int64(job), first_next
                elif cost < second:
                    second, second_next = cost, int64(job)
            if listed < n and floor < second:
                second, second_next = floor, most_promising
                if floor < first:
                    first, first_next = floor, most_promising
            leave = weight * near.leave[node]
            walks.first[position, node], walks.second[position, node] = (
                min(FAR, first + leave),
                min(FAR, second + leave),
            )
            walks.first_next[position, node], walks.second_next[position, node] = first_next, second_next
    before, node = int64(-1), int64(n)
    for position in range(n):
        job = int64(walks.first_next[position, node])
        before, node = node, int64(walks.second_next[position, node]) if job == before else job
        walk[position] = node = min(node, n - 1)
    return True
