"""Block swaps for the plain flowtime, on the least state that evaluates them in O(1).

A tour's arc after position p delays the n - p jobs that follow. A swap shifts three runs of jobs in time, so it changes
the flowtime by the sum of each shift times the jobs that it moves.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.jit import inlined, int64, kernel
from nwfsp.search.tours.neighbours import Neighbours
from nwfsp.search.tours.tour import copy_values, in_order


class Flow(NamedTuple):
    """``nodes[1 : n + 1]`` are the jobs, between two virtual ones. ``slots[j]`` is the slot before node j.

    Its value is the flowtime plus ``tail`` times the makespan, as if so many jobs of no length came last.
    """

    nodes: np.ndarray
    ends: np.ndarray
    slots: np.ndarray
    tail: int

    @classmethod
    def of(cls, out: np.ndarray, sequence: np.ndarray, tail: int = 0) -> "Flow":
        """The jobs in this order."""
        n = len(sequence)
        nodes = np.concatenate(([n], sequence, [n])).astype(np.uint32)
        ends = np.concatenate(([0], out[nodes[:-1], nodes[1:]].cumsum(dtype=np.int64)))
        return cls(nodes, ends, np.argsort(nodes[1:]).astype(np.uint32), tail)


class Agenda(NamedTuple):
    """The nodes whose next arc has changed, and so may be part of an improving swap."""

    nodes: np.ndarray
    listed: np.ndarray
    size: np.ndarray
    spare: np.ndarray

    @classmethod
    def of_all(cls, n: int) -> "Agenda":
        """With every node on it."""
        return cls(
            np.arange(n + 1, dtype=np.uint32),
            np.ones(n + 1, np.bool_),
            np.array([n + 1]),
            np.zeros((2, n + 2), np.int64),
        )


@kernel
def copy_flow(source: Flow, target: Flow) -> None:
    """Make ``target`` equal to ``source``."""
    copy_values(source.nodes, target.nodes)
    copy_values(source.ends, target.ends)
    copy_values(source.slots, target.slots)


@inlined
def _shifts(out: np.ndarray, flow: Flow, i: int, j: int, k: int) -> tuple[int, int, int]:
    """How far the second block, the first block and the rest move in time."""
    nodes, ends, one = flow.nodes, flow.ends, np.uint64(1)
    a, b, c = np.uint64(i), np.uint64(j), np.uint64(k)
    second = ends[a] + out[nodes[a], nodes[b + one]] - ends[b + one]
    first = ends[c] + second + out[nodes[c], nodes[a + one]] - ends[a + one]
    return second, first, ends[b] + first + out[nodes[b], nodes[c + one]] - ends[c + one]


@inlined
def swap_change(out: np.ndarray, flow: Flow, i: int, j: int, k: int) -> int:
    """What a swap at the slots i < j < k adds to the value."""
    second, first, rest = _shifts(out, flow, i, j, k)
    return second * (k - j) + first * (j - i) + rest * (len(flow.slots) - 1 - k + flow.tail)


@inlined
def enlist(agenda: Agenda, node: int) -> None:
    """Put a node on the agenda, unless it is there."""
    if not agenda.listed[node]:
        agenda.listed[node] = True
        agenda.nodes[agenda.size[0]] = node
        agenda.size[0] += 1


@kernel
def swap(out: np.ndarray, flow: Flow, agenda: Agenda, i: int, j: int, k: int) -> int:
    """Make the swap, list the nodes whose arcs it changes, and return what it adds."""
    second, first, rest = _shifts(out, flow, i, j, k)
    for slot in (i, j, k):
        enlist(agenda, flow.nodes[slot])
    nodes, ends = flow.nodes[i + 1 : k + 1], flow.ends[i + 1 : k + 1]
    split, size = j - i, k - j
    kept_nodes, kept_ends = agenda.spare[0], agenda.spare[1]
    copy_values(nodes, kept_nodes)
    copy_values(ends, kept_ends)
    _move(kept_nodes[split : split + size], kept_ends[split:], second, nodes, ends)
    _move(kept_nodes[:split], kept_ends, first, nodes[size:], ends[size:])
    for at in range(len(nodes)):
        flow.slots[nodes[at]] = i + at
    later = flow.ends[k + 1 :]
    for at in range(len(later)):
        later[at] += rest
    return second * size + first * split + rest * (len(flow.slots) - 1 - k + flow.tail)


@inlined
def _move(nodes: np.ndarray, ends: np.ndarray, shift: int, to_nodes: np.ndarray, to_ends: np.ndarray) -> None:
    for at in range(len(nodes)):
        to_nodes[at], to_ends[at] = nodes[at], ends[at] + shift


@inlined
def _reduced(near: Neighbours, flow: Flow, slot: int) -> int:
    at = np.uint64(slot)
    after = at + np.uint64(1)
    return flow.ends[after] - flow.ends[at] - near.leave[flow.nodes[at]] - near.enter[flow.nodes[after]]


@inlined
def _best_swap(out: np.ndarray, near: Neighbours, flow: Flow, i: int, slack: int) -> tuple[int, int, int]:
    """The best swap that gives the node before slot i, and one more, a listed successor; and what it adds.

    As in a tour, the lists are followed only while the reduced costs gain. But a swap can also pay by bringing short
    jobs forward, so they may lose ``slack``.
    """
    size, a = len(flow.slots), flow.nodes[np.uint64(i)]
    best, best_j, best_k = 0, 0, 0
    freed = _reduced(near, flow, i) + slack
    for first in range(near.nodes.shape[1]):
        gain = freed - near.reduced[a, first]
        if gain <= 0:
            break
        j = int64(flow.slots[near.nodes[a, first]])
        if j == i:
            continue
        b, ahead = flow.nodes[np.uint64(j)], j - i if j > i else j - i + size
        gain += _reduced(near, flow, j)
        for second in range(near.nodes.shape[1]):
            if gain <= near.reduced[b, second]:
                break
            k = int64(flow.slots[near.nodes[b, second]])
            if (k - i if k >= i else k - i + size) > ahead:
                low, middle, high = in_order(i, j, k)
                change = swap_change(out, flow, low, middle, high)
                if change < best:
                    best, best_j, best_k = change, j, k
        if best < 0:
            break
    return best, best_j, best_k


@kernel
def descend(out: np.ndarray, near: Neighbours, flow: Flow, agenda: Agenda, slacks: np.ndarray, most: int) -> int:
    """Work off the agenda, with at most so many swaps. Return what they add, which is not above 0."""
    total = 0
    while agenda.size[0] and most:
        agenda.size[0] -= 1
        node = agenda.nodes[agenda.size[0]]
        agenda.listed[node] = False
        i = int64(flow.slots[node]) + 1 if node + 1 < len(flow.slots) else 0
        change, j, k = _best_swap(out, near, flow, i, slacks[i])
        if change < 0:
            low, middle, high = in_order(i, j, k)
            total += swap(out, flow, agenda, low, middle, high)
            most -= 1
    return total
