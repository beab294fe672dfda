"""Prove a plain flowtime optimal, by giving the walks of `walks` more and more memory.

The walks that may still beat the best sequence form a layered graph. Each job remembers a few others, and a walk may
not return to a job while all that it met since remember that job (ng-routes; Baldacci, Mingozzi and Roberti). Where the
cheapest walks return, memory is added; the graph is split to match, the prices are improved, and what has become too
expensive is dropped. Once the graph is small, it is split with full memory, and its cheapest walk is the optimum.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from nwfsp.search.completion.labels import Proof
from nwfsp.search.completion.walks import FAR, Oracle, Walks, ascend
from nwfsp.search.jit import int64, kernel
from nwfsp.search.meter import out_of_time

MOST_JOBS = 128  # a memory is two words
_MOST_ARCS = 40_000_000  # all arrays together then stay under 3 GB
_MOST_IN_A_LAYER = 2**22
_STEPS, _STEP = 120, 0.05
_MEMORIES_A_JOB = 2.4  # added in one round
_FULL, _STOPPED = -1, -2


class Graph(NamedTuple):
    """Nodes are numbered by layer from the root, 0. The arcs of node v are ``first_arc[v] : first_arc[v + 1]``."""

    layers: np.ndarray  # the first node of each position, and the number of nodes
    job: np.ndarray
    first_arc: np.ndarray
    head: np.ndarray
    to_go: np.ndarray  # at most the cost, less the prices, of any sequence's way on from the node

    @classmethod
    def empty(cls, n: int, arcs: int) -> "Graph":
        """Untouched pages take no memory."""
        kinds = (np.uint8, np.uint32, np.uint32, np.int64)
        return cls(np.zeros(n + 2, np.int64), *(np.zeros(arcs + 2, kind) for kind in kinds))

    @property
    def arcs(self) -> int:
        """How many there are."""
        return int(self.first_arc[self.layers[-1]])


class _States(NamedTuple):
    """What is known of the nodes of two layers while a graph is split; rows alternate."""

    origin: np.ndarray
    memory: np.ndarray
    so_far: np.ndarray
    table: np.ndarray  # a hash table of the newer layer


def prove(out: np.ndarray, walks: Walks, prices: np.ndarray, scale: int, upper: int, state: np.ndarray) -> Proof:
    """Look for a sequence below ``upper`` ticks. ``walks`` must have been filled with these ``prices``."""
    n, costs = len(prices), scale * out.astype(np.int64)
    enough, bound = scale * (upper - 1), 0
    size = (2, _MOST_IN_A_LAYER)
    states = _States(
        np.zeros(size, np.uint32),
        np.zeros((*size, 2), np.uint64),
        np.zeros(size, np.int64),
        np.zeros(2 * size[1], np.uint32),
    )
    graph, remembers = _complete(walks), np.eye(n, dtype=bool)

    def split(memories: np.ndarray, room: int) -> Graph | int:
        words = np.packbits(np.pad(memories, ((0, 0), (0, MOST_JOBS - n))), axis=1, bitorder="little").view("<u8")
        new = Graph.empty(n, min(room, _MOST_ARCS))
        outcome = _split(costs, graph, prices, words, enough - int(prices.sum()), new, states, state)
        return new if outcome > 0 else outcome

    _remember_nearest(out, remembers)
    while True:
        if isinstance(finer := split(remembers, _MOST_ARCS), int):
            break
        graph, oracle = finer, _oracle(costs, finer, state)
        found, prices, met = ascend(oracle, prices, scale * upper, enough, _STEPS, _STEP)
        bound = max(bound, min(upper, -(-found // scale)))
        if bound == upper or (last := oracle(prices)) is None:
            return Proof(bound, None)
        if len(set(last[1])) == n:
            return Proof(bound, last[1])
        finer = split(np.ones((n, n), bool), 100_000 + 8 * graph.arcs)
        if not isinstance(finer, int):
            last = _oracle(costs, finer, state)(prices)
            return Proof(bound, None) if last is None else Proof((last[0] + int(prices.sum())) // scale, last[1])
        if finer != _FULL or not _remember_returns([*met[len(met) // 2 :], last[1]], remembers):
            break
    return Proof(upper if finer == 0 else bound, None)


def _complete(walks: Walks) -> Graph:
    """Every job at every position, after every other."""
    n = len(walks.first) - 1
    heads = (1 + n * np.arange(n)[:, None] + np.arange(n)).astype(np.uint32)
    degrees = np.concatenate(([0], np.full(1 + n * (n - 1), n), np.zeros(n, int)))
    return Graph(
        layers=np.concatenate(([0], 1 + n * np.arange(n + 1))),
        job=np.concatenate(([n], np.tile(np.arange(n), n))).astype(np.uint8),
        first_arc=degrees.cumsum().astype(np.uint32),
        head=np.concatenate((heads[0], np.repeat(heads[1:], n, axis=0).ravel())),
        to_go=np.concatenate(([walks.first[0, n]], walks.first[1:, :n].ravel())),
    )


def _remember_nearest(out: np.ndarray, remembers: np.ndarray) -> None:
    """Each job begins with the two that it would most cheaply go to and come back from."""
    n = len(remembers)
    there_and_back = out[:n, :n].astype(np.float64) + out[:n, :n].T + np.diag(np.full(n, 1e30))
    sizes = there_and_back.min(axis=0)
    np.put_along_axis(remembers, np.argsort(there_and_back - sizes / 2, axis=1, kind="stable")[:, :2], True, axis=1)


def _remember_returns(walks: list[np.ndarray], remembers: np.ndarray) -> bool:
    """Forbid the returns that are most common for their length. False if there was none."""
    returns = Counter[tuple[int, ...]]()
    for walk in (walk.tolist() for walk in walks):
        last_seen: dict[int, int] = {}
        for position, job in enumerate(walk):
            if job in last_seen:
                returns[tuple(walk[last_seen[job] : position])] += 1
            last_seen[job] = position
    left = max(8, round(_MEMORIES_A_JOB * len(remembers)))
    for job, *between in sorted(returns, key=lambda cycle: -returns[cycle] / len(cycle) ** 2):
        left -= int(np.count_nonzero(~remembers[between, job]))
        remembers[between, job] = True
        if left <= 0:
            break
    return bool(returns)


def _oracle(costs: np.ndarray, graph: Graph, state: np.ndarray) -> Oracle:
    def oracle(prices: np.ndarray) -> tuple[int, np.ndarray] | None:
        walk = np.zeros(len(prices), np.int64)
        return (int(graph.to_go[0]), walk) if _cheapest(costs, graph, prices, walk, state) else None

    return oracle


@kernel
def _cheapest(costs: np.ndarray, graph: Graph, prices: np.ndarray, walk: np.ndarray, state: np.ndarray) -> bool:
    """Fill ``to_go`` and the cheapest walk. False if the time ran out."""
    n, job, head, to_go = len(prices), graph.job, graph.head, graph.to_go
    for last in range(graph.layers[n], graph.layers[n + 1]):
        to_go[last] = 0
    for position in range(n - 1, -1, -1):
        if out_of_time(state):
            return False
        for at in range(graph.layers[position], graph.layers[position + 1]):
            node, least = np.uint64(at), FAR
            tail = job[node]
            for arc in range(graph.first_arc[node], graph.first_arc[node + np.uint64(1)]):
                after = head[np.uint64(arc)]
                least = min(least, (n - position) * costs[tail, job[after]] - prices[job[after]] + to_go[after])
            to_go[node] = least
    here = int64(0)
    for position in range(n if to_go[0] < FAR // 2 else 0):
        for arc in range(graph.first_arc[here], graph.first_arc[here + 1]):
            after = head[arc]
            if (n - position) * costs[job[here], job[after]] - prices[job[after]] + to_go[after] == to_go[here]:
                here = int64(after)
                break
        walk[position] = job[here]
    return True


@kernel
def _split(
    costs: np.ndarray,
    old: Graph,
    prices: np.ndarray,
    remembers: np.ndarray,
    most: int,
    new: Graph,
    states: _States,
    state: np.ndarray,
) -> int:
    """Give each node of ``old`` one in ``new`` for each memory that a walk of at most ``most`` can reach it with.

    Return the number of nodes in the last layer.
    """
    n, arcs, one = len(prices), 0, np.uint64(1)
    new.job[0], new.layers[0], new.layers[1] = n, 0, 1
    states.origin[0, 0], states.so_far[0, 0], states.memory[0, 0, 0], states.memory[0, 0, 1] = 0, 0, 0, 0
    width = 1
    for position in range(n):
        this, following, first, base = position % 2, 1 - position % 2, new.layers[position], new.layers[position + 1]
        slots = 1024
        while slots < min(len(states.table), 16 * width + 8 * n * n):
            slots *= 2
        for slot in range(slots):
            states.table[slot] = 0
        count = 0
        for index in range(width):
            if index % 4096 == 0 and out_of_time(state):
                return _STOPPED
            origin, so_far = states.origin[this, index], states.so_far[this, index]
            low, high = states.memory[this, index, 0], states.memory[this, index, 1]
            new.first_arc[first + index] = arcs
            for arc in range(old.first_arc[origin], old.first_arc[origin + 1]):
                after = old.head[np.uint64(arc)]
                job = old.job[after]
                cost = so_far + (n - position) * costs[old.job[origin], job] - prices[job]
                bit = one << np.uint64(job & 63)
                if cost + old.to_go[after] > most or (high if job >= 64 else low) & bit:
                    continue
                if arcs + 2 >= len(new.head) or 2 * count >= slots:
                    return _FULL
                kept_low, kept_high = low & remembers[job, 0], high & remembers[job, 1]
                kept_low, kept_high = (kept_low, kept_high | bit) if job >= 64 else (kept_low | bit, kept_high)
                found = _find(states, following, after, kept_low, kept_high, slots, count)
                if found == count:
                    states.so_far[following, count], new.job[base + count] = cost, job
                    count += 1
                states.so_far[following, found] = min(cost, states.so_far[following, found])
                new.head[arcs] = base + found
                arcs += 1
        new.layers[position + 2], width = base + count, count
    for node in range(new.layers[n], new.layers[n + 1] + 1):
        new.first_arc[node] = arcs
    return width


@kernel
def _find(states: _States, row: int, origin: int, low: int, high: int, slots: int, count: int) -> int:
    """The index of a state in its layer. One that is new is entered as ``count``."""
    mixed = (low ^ np.uint64(origin) << np.uint64(20)) * np.uint64(0x9E3779B97F4A7C15) + high
    mixed = (mixed ^ mixed >> np.uint64(32)) * np.uint64(0xBF58476D1CE4E5B9)
    slot = int64(mixed >> np.uint64(36)) & slots - 1
    while states.table[slot]:
        index = int64(states.table[slot]) - 1
        memory = states.memory[row, index]
        if states.origin[row, index] == origin and memory[0] == low and memory[1] == high:
            return index
        slot = slot + 1 & slots - 1
    states.table[slot] = count + 1
    states.origin[row, count], states.memory[row, count, 0], states.memory[row, count, 1] = origin, low, high
    return count
