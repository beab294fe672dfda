"""A partial or complete sequence, and the moves on it."""

from typing import Any, NamedTuple

import numpy as np

from nwfsp.model.distances import Costs
from nwfsp.search.jit import inlined, int64, kernel


class Tour(NamedTuple):
    """A sequence of ``size`` jobs, where the caller keeps ``size``.

    ``nodes[1 : size + 1]`` are the jobs, with the virtual job before and after them. ``arcs[p]`` is the
    distance from ``nodes[p]`` to ``nodes[p + 1]``; *slot* p is the place between those two. Nodes are
    unsigned, which spares each look-up the test for a negative index.
    """

    nodes: np.ndarray
    arcs: np.ndarray


def new_tour(costs: Costs) -> Tour:
    """Return an empty tour with room for all jobs."""
    n = len(costs.out) - 1
    return Tour(np.full(n + 2, n, np.uint32), np.zeros(n + 1, costs.out.dtype))


def sequence_of(tour: Tour) -> np.ndarray:
    """Return the jobs of a complete tour."""
    return tour.nodes[1:-1].astype(np.int64)


@kernel
def copy_values(source: np.ndarray, target: np.ndarray) -> None:
    """Copy ``source`` to the start of ``target``, front to back."""
    for index in range(len(source)):
        target[index] = source[index]


@kernel
def copy_tour(source: Tour, target: Tour) -> None:
    """Make ``target`` equal to ``source``."""
    copy_values(source.nodes, target.nodes)
    copy_values(source.arcs, target.arcs)


@kernel
def clear(tour: Tour) -> None:
    """Take all jobs out."""
    tour.nodes[1] = tour.nodes[0]
    tour.arcs[0] = 0


@kernel
def length(tour: Tour, size: int) -> int:
    """Return the makespan of the tour's ``size`` jobs."""
    total = 0
    for slot in range(size + 1):
        total += tour.arcs[slot]
    return total


@kernel
def reprice(costs: Costs, tour: Tour, slot: int) -> None:
    """Bring one arc up to date with its nodes."""
    tour.arcs[slot] = costs.out[tour.nodes[slot], tour.nodes[slot + 1]]


@kernel
def set_sequence(costs: Costs, tour: Tour, jobs: np.ndarray) -> int:
    """Fill the tour with ``jobs`` as they stand, and return its length."""
    copy_values(jobs, tour.nodes[1:])
    tour.nodes[len(jobs) + 1] = tour.nodes[0]
    for slot in range(len(jobs) + 1):
        reprice(costs, tour, slot)
    return length(tour, len(jobs))


@kernel
def _shift_right(values: np.ndarray) -> None:
    # The unsigned index lets the compiler see a memmove.
    for index in range(len(values) - 1, 0, -1):
        values[np.uint64(index)] = values[np.uint64(index - 1)]


@kernel
def _shift_left(values: np.ndarray) -> None:
    for index in range(len(values) - 1):
        values[index] = values[index + 1]


@kernel
def insert(costs: Costs, tour: Tour, size: int, job: int, gap: int) -> None:
    """Put ``job`` into the slot ``gap`` of a tour of ``size`` jobs."""
    _shift_right(tour.nodes[gap + 1 : size + 3])
    _shift_right(tour.arcs[gap + 1 : size + 2])
    tour.nodes[gap + 1] = job
    tour.arcs[gap] = costs.into[job, tour.nodes[gap]]
    tour.arcs[gap + 1] = costs.out[job, tour.nodes[gap + 2]]


@kernel
def remove(costs: Costs, tour: Tour, size: int, position: int) -> int:
    """Take out and return ``nodes[position]``, for a position from 1 to ``size``."""
    job = int64(tour.nodes[position])
    _shift_left(tour.nodes[position : size + 2])
    _shift_left(tour.arcs[position : size + 1])
    reprice(costs, tour, position - 1)
    return job


@kernel
def move_job(costs: Costs, tour: Tour, position: int, gap: int) -> None:
    """Move ``nodes[position]`` into the slot ``gap``, which must not touch it, shifting only what lies between."""
    job = tour.nodes[position]
    if gap < position:
        _shift_right(tour.nodes[gap + 1 : position + 1])
        _shift_right(tour.arcs[gap + 1 : position + 1])
        target, closed = gap + 1, position
    else:
        _shift_left(tour.nodes[position : gap + 1])
        _shift_left(tour.arcs[position:gap])
        target, closed = gap, position - 1
    tour.nodes[target] = job
    reprice(costs, tour, closed)
    reprice(costs, tour, target - 1)
    reprice(costs, tour, target)


@kernel
def _exchange(values: np.ndarray, split: int, spare: np.ndarray) -> None:
    """Turn ``values[:split] + values[split:]`` into ``values[split:] + values[:split]``."""
    copy_values(values, spare)
    copy_values(spare[split : len(values)], values)
    copy_values(spare[:split], values[len(values) - split :])


@kernel
def swap_blocks(costs: Costs, tour: Tour, i: int, j: int, k: int, spare: Tour) -> None:
    """Exchange the block between slots i and j with that between slots j and k, for i < j < k."""
    _exchange(tour.nodes[i + 1 : k + 1], j - i, spare.nodes)
    _exchange(tour.arcs[i + 1 : k + 1], j - i, spare.arcs)
    reprice(costs, tour, i)
    reprice(costs, tour, i + k - j)
    reprice(costs, tour, k)


@kernel
def locate(tour: Any, positions: np.ndarray, first: int, last: int) -> None:
    """Record in ``positions`` where the nodes of a tour or a line from ``first`` to ``last`` stand."""
    nodes = tour.nodes[first : last + 1]
    for offset in range(len(nodes)):
        positions[nodes[offset]] = first + offset


@inlined
def in_order(one: int, two: int, three: int) -> tuple[int, int, int]:
    """Three slots, rising."""
    first, last = min(one, min(two, three)), max(one, max(two, three))
    return first, one + two + three - first - last, last


@kernel
def reverse(values: np.ndarray) -> None:
    """Reverse an array in place."""
    for front in range(len(values) // 2):
        back = np.uint64(len(values) - 1 - front)
        values[front], values[back] = values[back], values[front]
