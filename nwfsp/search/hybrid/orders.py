"""Searches on the order in which the jobs enter a hybrid flowshop: NEH, iterated greedy and annealing."""

import numpy as np

from nwfsp.search.annealing import accepts, geometric, progress_of
from nwfsp.search.draws import below, shuffle
from nwfsp.search.hybrid.stages import Stages, makespan
from nwfsp.search.jit import int64, kernel
from nwfsp.search.meter import BOUND, NEVER, exhausted, improved, out_of_time, time_left
from nwfsp.search.tours.tour import copy_values

CHANGES = 32  # in an iteration of the annealing


@kernel
def _shift(order: np.ndarray, source: int, target: int) -> None:
    """Move the job at one position to another."""
    job = order[source]
    for at in range(source, target):
        order[at] = order[at + 1]
    for at in range(source, target, -1):
        order[at] = order[at - 1]
    order[target] = job


@kernel
def _place_last(shop: Stages, order: np.ndarray, state: np.ndarray) -> int:
    """Move the last job to its best position, of equal ones the first. Return the makespan."""
    at, least, best = len(order) - 1, int64(NEVER), 0
    while True:
        value = makespan(shop, order)
        if value <= least:
            least, best = value, at
        if not at or out_of_time(state):
            break
        order[at - 1], order[at], at = order[at], order[at - 1], at - 1
    _shift(order, at, best)
    return least


@kernel
def insert_from(shop: Stages, order: np.ndarray, first: int, state: np.ndarray) -> int:
    """Insert each job from this position on among those before it. Out of time, they stay. Return the makespan."""
    for size in range(first + 1, len(order) + 1):
        if not out_of_time(state):
            _place_last(shop, order[:size], state)
    return makespan(shop, order)


@kernel
def _descend(shop: Stages, order: np.ndarray, jobs: np.ndarray, stream: np.ndarray, state: np.ndarray) -> int:
    """Reinsert the jobs in random order, until a whole round gains nothing. ``jobs`` is work space."""
    size, value, turn, unmoved = len(order), makespan(shop, order), 0, 0
    copy_values(order, jobs)
    shuffle(stream, jobs[:size])
    while unmoved < size and not out_of_time(state):
        at = 0
        while order[at] != jobs[turn]:
            at += 1
        _shift(order, at, size - 1)
        new = _place_last(shop, order, state)
        turn, unmoved, value = (turn + 1) % size, 1 if new < value else unmoved + 1, new
    return value


@kernel
def iterate(
    shop: Stages, orders: np.ndarray, rules: tuple[int, float, bool], stream: np.ndarray, state: np.ndarray
) -> None:
    """Improve the first of four ``orders`` by iterated greedy; the others are work space.

    The ``rules`` are how many jobs are removed, the temperature, and whether the partial order gets a descent too.
    """
    best, current, trial, jobs, (removed, temperature, searches_partial) = (
        orders[0],
        orders[1],
        orders[2],
        orders[3],
        rules,
    )
    n, least = len(best), makespan(shop, best)
    copy_values(best, trial)
    value, new = int64(NEVER), _descend(shop, trial, jobs, stream, state)
    while True:
        if accepts(new - value, temperature, stream):
            value = new
            copy_values(trial, current)
        if new < least:
            least = new
            copy_values(trial, best)
            improved(state, least)
        if exhausted(state):
            return
        copy_values(current, trial)
        for count in range(removed):
            _shift(trial, below(stream, n - count), n - 1)
        if searches_partial and removed < n:
            _descend(shop, trial[: n - removed], jobs, stream, state)
        insert_from(shop, trial, n - removed, state)
        new = _descend(shop, trial, jobs, stream, state)


@kernel
def anneal(
    shop: Stages,
    orders: np.ndarray,
    temperatures: tuple[float, float],
    iterations: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> int:
    """Cool from the first of three ``orders`` by shifts and swaps, and leave the best one there. Return its value."""
    best, current, trial, granted = orders[0], orders[1], orders[2], time_left(state)
    least = value = makespan(shop, best)
    improved(state, least)
    copy_values(best, current)
    for step in range(iterations):
        if least <= state[BOUND] or exhausted(state):
            break
        temperature = geometric(temperatures[0], temperatures[1], progress_of(step / iterations, granted, state))
        for change in range(CHANGES):
            copy_values(current, trial)
            one, other = below(stream, len(best)), below(stream, len(best))
            if change % 2:
                _shift(trial, one, other)
            else:
                trial[one], trial[other] = trial[other], trial[one]
            new = makespan(shop, trial)
            if accepts(new - value, temperature, stream):
                current, trial, value = trial, current, new
                if new < least:
                    least = new
                    copy_values(current, best)
                    improved(state, least)
    return least
