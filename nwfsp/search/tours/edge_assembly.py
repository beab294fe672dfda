"""Edge assembly crossover for directed tours (Nagata), with selection that preserves arc entropy.

A tour here is an array of successors. Between two parents A and B, the arcs in which they differ fall
into alternating cycles. A child is A with one cycle's arcs taken from B, and its subtours joined.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model.distances import Costs
from nwfsp.search.draws import shuffle
from nwfsp.search.jit import kernel
from nwfsp.search.tours.neighbours import Neighbours
from nwfsp.search.tours.tour import copy_values


class Population(NamedTuple):
    """Tours, their lengths, and how many of them use each arc."""

    successors: np.ndarray
    reduced: np.ndarray  # the reduced cost of each member's arcs, which spares look-ups all over the matrix
    lengths: np.ndarray
    uses: np.ndarray
    entropy: np.ndarray  # of an arc, by its number of uses

    @classmethod
    def empty(cls, members: int, costs: Costs) -> "Population":
        """Room for ``members`` tours."""
        size = len(costs.out)
        share = np.arange(members + 2) / members
        # Rounded to whole numbers, so that the last bit of a machine's logarithm decides nothing.
        entropy = np.rint(-share * np.log(np.maximum(share, 1e-9)) * 1e7).astype(np.int64)
        successors, uses = np.zeros((members, size), np.uint16), np.zeros((size, size), np.uint16)
        return cls(successors, np.zeros((members, size), costs.out.dtype), np.zeros(members, np.int64), uses, entropy)


class Links(NamedTuple):
    """A set of subtours, with the reduced cost of the arc out of each node."""

    successor: np.ndarray
    predecessor: np.ndarray
    reduced: np.ndarray


class Workbench(NamedTuple):
    """Work space for one mating."""

    parent: Links
    child: Links
    best_child: np.ndarray
    cycles: np.ndarray  # one node of each alternating cycle
    subtour: np.ndarray  # by node
    sizes: np.ndarray  # by subtour
    heads: np.ndarray  # by subtour
    changed: np.ndarray  # nodes whose successor may differ from the parent's
    last_child: np.ndarray

    @classmethod
    def for_costs(cls, costs: Costs) -> "Workbench":
        """Work space to suit an instance."""
        size = len(costs.out)

        def nodes() -> np.ndarray:
            return np.zeros(size, np.uint16)

        parent, child = (Links(nodes(), nodes(), np.zeros(size, costs.out.dtype)) for _ in range(2))
        changed = np.zeros(3 * size, np.uint16)
        return cls(parent, child, nodes(), nodes(), nodes(), nodes(), nodes(), changed, nodes())


@kernel
def _link(costs: Costs, near: Neighbours, links: Links, tail: int, head: int) -> int:
    """Give ``tail`` a new successor, and return what that gains."""
    reduced = costs.out[tail, head] - near.leave[tail] - near.enter[head]
    gain = links.reduced[tail] - reduced
    links.successor[tail], links.predecessor[head], links.reduced[tail] = head, tail, reduced
    return gain


@kernel
def _find_cycles(parent: Links, other: np.ndarray, bench: Workbench) -> int:
    """List one node of each alternating cycle, and return their number."""
    seen = bench.subtour
    for node in range(len(other)):
        seen[node] = parent.successor[node] == other[node]
    count = 0
    for start in range(len(other)):
        if not seen[start]:
            bench.cycles[count] = start
            count += 1
            node = bench.cycles[count - 1]
            while not seen[node]:
                seen[node] = 1
                node = parent.predecessor[other[node]]
    return count


@kernel
def _label_subtours(bench: Workbench, changes: int) -> int:
    """Number the child's subtours from 1, and return how many there are. Each holds a changed node."""
    subtour, successor = bench.subtour, bench.child.successor
    for node in bench.changed[:changes]:
        subtour[node] = 0
    count = 0
    for head in bench.changed[:changes]:
        if subtour[head] == 0:
            count += 1
            subtour[head] = count
            node, size = successor[head], 1
            while node != head:
                subtour[node] = count
                node = successor[node]
                size += 1
            bench.sizes[count], bench.heads[count] = size, head
    return count


@kernel
def _cheapest_join(costs: Costs, near: Neighbours, bench: Workbench, inside: int, most: int) -> tuple[int, int]:
    """Nodes a, in subtour ``inside``, and b, outside it, that exchange successors at the least cost.

    They are equal if the near neighbours offer no exchange that costs less than ``most``.
    """
    child, subtour = bench.child, bench.subtour
    best, best_a, best_b = most, bench.heads[inside], bench.heads[inside]
    a = bench.heads[inside]
    for _ in range(bench.sizes[inside]):
        after_a = child.successor[a]
        for rank in range(near.nodes.shape[1]):
            half = near.reduced[a, rank] - child.reduced[a]
            if half >= best:
                break
            after_b = near.nodes[a, rank]
            if subtour[after_b] != inside:
                b = child.predecessor[after_b]
                cost = half + costs.out[b, after_a] - near.leave[b] - near.enter[after_a] - child.reduced[b]
                if cost < best:
                    best, best_a, best_b = cost, a, b
        a = after_a
    return best_a, best_b


@kernel
def _make_child(costs: Costs, near: Neighbours, other: np.ndarray, start: int, bench: Workbench) -> tuple[int, int]:
    """Apply the cycle through ``start`` and join the subtours. Return the gain and the number of changes.

    A child is given up, with a gain of 0, as soon as its gain is spent. A later join could win it back,
    but seldom does, and giving up halves the time.
    """
    child, changed = bench.child, bench.changed
    gain = changes = 0
    node = start
    while changes == 0 or node != start:
        changed[changes] = node
        changes += 1
        gain += _link(costs, near, child, node, other[node])
        node = bench.parent.predecessor[other[node]]

    if gain <= 0:
        return 0, changes
    count = _label_subtours(bench, changes)
    for _ in range(count - 1):
        smallest = 0
        for label in range(1, count + 1):
            if bench.sizes[label] and (smallest == 0 or bench.sizes[label] < bench.sizes[smallest]):
                smallest = label
        a, b = _cheapest_join(costs, near, bench, smallest, gain)
        if a == b:
            return 0, changes
        after_a, after_b, joined = child.successor[a], child.successor[b], bench.subtour[b]
        node = a
        for _ in range(bench.sizes[smallest]):
            bench.subtour[node] = joined
            node = child.successor[node]
        bench.sizes[joined] += bench.sizes[smallest]
        bench.sizes[smallest] = 0
        gain += _link(costs, near, child, a, after_b) + _link(costs, near, child, b, after_a)
        changed[changes], changed[changes + 1] = a, b
        changes += 2
    return gain, changes


@kernel
def _undo_child(population: Population, bench: Workbench, changes: int) -> int:
    """Turn the child back into its parent, and return the entropy that keeping it would have cost."""
    parent, child, entropy = bench.parent, bench.child, population.entropy
    loss = 0
    for node in bench.changed[:changes]:
        old, new = parent.successor[node], child.successor[node]
        if old != new:
            dropped, taken = population.uses[node, old], population.uses[node, new]
            loss += entropy[dropped] - entropy[dropped - 1] + entropy[taken] - entropy[taken + 1]
        child.successor[node], child.predecessor[old], child.reduced[node] = old, node, parent.reduced[node]
    return loss


@kernel
def mate(
    costs: Costs,
    near: Neighbours,
    population: Population,
    first: int,
    second: int,
    children: int,
    bench: Workbench,
    stream: np.ndarray,
) -> bool:
    """Replace member ``first`` by its child with the best gain per loss of entropy, if any child gains."""
    own, other = population.successors[first], population.successors[second]
    copy_values(own, bench.parent.successor)
    copy_values(population.reduced[first], bench.parent.reduced)
    for node in range(len(own)):
        bench.parent.predecessor[own[node]] = node
    copy_values(bench.parent.successor, bench.child.successor)
    copy_values(bench.parent.predecessor, bench.child.predecessor)
    copy_values(bench.parent.reduced, bench.child.reduced)
    cycles = bench.cycles[: _find_cycles(bench.parent, other, bench)]
    shuffle(stream, cycles)

    best_score, best_gain = 0.0, 0
    for start in cycles[:children]:
        gain, changes = _make_child(costs, near, other, start, bench)
        if gain > 0:
            copy_values(bench.child.successor, bench.last_child)
        score = gain / max(_undo_child(population, bench, changes), 0.01)
        if score > best_score:
            best_score, best_gain = score, gain
            copy_values(bench.last_child, bench.best_child)
    if best_gain == 0:
        return False
    for node in range(len(own)):
        if own[node] != bench.best_child[node]:
            population.uses[node, own[node]] -= 1
            population.uses[node, bench.best_child[node]] += 1
            own[node] = head = bench.best_child[node]
            population.reduced[first, node] = costs.out[node, head] - near.leave[node] - near.enter[head]
    population.lengths[first] -= best_gain
    return True
