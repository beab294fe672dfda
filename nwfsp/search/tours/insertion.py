"""The insertion scan, and the constructions and the local search that are made of it."""

import numpy as np

from nwfsp.model.distances import Costs
from nwfsp.search.draws import shuffle
from nwfsp.search.jit import int64, kernel
from nwfsp.search.meter import NEVER, out_of_time
from nwfsp.search.tours.tour import Tour, clear, insert, length, locate, move_job

_SLOT_BITS = 16
_POSITIONS_BETWEEN_LOOKS = 4096


@kernel
def best_insertion(costs: Costs, tour: Tour, job: int, first: int, last: int) -> tuple[int, int]:
    """Return the least increase from putting ``job`` in a slot from ``first`` to ``last``, and the first such slot.

    Every look-up falls in the job's own two rows, which stay in the first-level cache.
    """
    into, out = costs.into[job], costs.out[job]
    nodes, arcs = tour.nodes[first:], tour.arcs[first : last + 1]
    best = NEVER
    if arcs.itemsize == 4:
        # Cost and slot share a word, which leaves a plain minimum: no branch, and the loop vectorises.
        for slot in range(len(arcs)):
            best = min(best, ((into[nodes[slot]] + out[nodes[slot + 1]] - arcs[slot]) << _SLOT_BITS) + slot)
        return best >> _SLOT_BITS, first + (best & (2**_SLOT_BITS - 1))
    best_slot = 0
    for slot in range(len(arcs)):
        increase = into[nodes[slot]] + out[nodes[slot + 1]] - arcs[slot]
        if increase < best:
            best, best_slot = increase, slot
    return best, first + best_slot


@kernel
def insert_best(costs: Costs, tour: Tour, size: int, job: int, first: int) -> int:
    """Insert ``job`` in the best slot from ``first`` on, and return the increase."""
    increase, slot = best_insertion(costs, tour, job, first, size)
    insert(costs, tour, size, job, slot)
    return increase


def neh_order(processing: np.ndarray) -> np.ndarray:
    """Return the jobs by falling total processing time. Ties go to the lower number."""
    return np.argsort(-processing.sum(axis=1), kind="stable").astype(np.uint32)


@kernel
def rebuild(costs: Costs, tour: Tour, jobs: np.ndarray) -> int:
    """Empty the tour, insert each of ``jobs`` in turn at its best position as NEH does, and return the length."""
    clear(tour)
    for size in range(len(jobs)):
        insert_best(costs, tour, size, int64(jobs[size]), int64(0))
    return length(tour, len(jobs))


@kernel
def insertion_descent(
    costs: Costs, tour: Tour, jobs: np.ndarray, positions: np.ndarray, stream: np.ndarray, state: np.ndarray
) -> int:
    """Move jobs, in random order, to their best places until none gains. Return the length.

    ``jobs`` holds each job once, in any order; ``positions`` is work space for n + 1 numbers.
    """
    n = len(jobs)
    shuffle(stream, jobs)
    locate(tour, positions, int64(0), n)
    turn = unmoved = priced = 0
    while unmoved < n:
        job = int64(jobs[turn])
        turn = turn + 1 if turn + 1 < n else 0
        at = int64(positions[job])
        # The job stays in place while the slots on either side are evaluated: most scans find no move.
        saving = tour.arcs[at - 1] + tour.arcs[at] - costs.out[tour.nodes[at - 1], tour.nodes[at + 1]]
        increase, slot = best_insertion(costs, tour, job, int64(0), at - 2)
        later_increase, later_slot = best_insertion(costs, tour, job, at + 1, n)
        if later_increase < increase:
            increase, slot = later_increase, later_slot
        if increase < saving:
            move_job(costs, tour, at, slot)
            locate(tour, positions, min(at, slot + 1), max(at, slot))
            unmoved = 0
        unmoved += 1
        priced += n
        if priced > _POSITIONS_BETWEEN_LOOKS:
            priced = 0
            if out_of_time(state):
                break
    return length(tour, n)
