"""Prove a sequence optimal in a plant, by dynamic programming over the set of jobs that are done.

A *label* is a way through a set: its state and its cost. It beats another of that set with the same rows of setups if
it costs no more, and no later on any machine.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.model.routing import FREE, ROW
from nwfsp.search.jit import inlined, kernel
from nwfsp.search.meter import NEVER, out_of_time
from nwfsp.search.plant.arrays import copy_state, new_slots
from nwfsp.search.states.bounds import Loads, loads, still_to_come
from nwfsp.search.states.line import place
from nwfsp.search.states.pricing import PlantGoal

DONE, LABEL_COST, LABEL_BOUND, PARENT, JOB, _NEXT = range(6)
_MOST_BYTES = 700_000_000  # of one layer
_FULL, _STOPPED = -1, -2


class Layer(NamedTuple):
    """The labels of one size of set. A dominated one has the bound NEVER. ``heads`` begin the chains of a hash."""

    facts: np.ndarray
    states: np.ndarray
    heads: np.ndarray
    slots: np.ndarray

    @classmethod
    def empty(cls, room: int, machines: int) -> "Layer":
        """With room for so many labels."""
        facts, states = np.zeros((room, 6), np.int64), np.zeros((room, machines, 3), np.int64)
        return cls(facts, states, np.zeros(room, np.int32), new_slots(machines))


def prove(goal: PlantGoal, upper: int, state: np.ndarray) -> tuple[int, np.ndarray | None]:
    """A bound, and a sequence below ``upper`` that has it if there is one; as far as time and memory allow."""
    n, m, known = len(goal.due), len(goal.plant.first), loads(goal)
    layer, count, history, bound = Layer.empty(1, m), 1, [], 0
    layer.states[0], most = goal.plant.first, _MOST_BYTES // (52 + 24 * m)
    work = (np.zeros(n, np.bool_), np.zeros(n, np.int64))
    for size in range(n):
        following = Layer.empty(min(most, 2 + count * (n - size)), m)  # untouched pages take no memory
        count = extend(goal, known, layer, count, following, upper, work, state)
        if count <= 0:
            return (bound if count else upper), None
        layer, bound = following, max(bound, int(following.facts[:count, LABEL_BOUND].min()))
        history.append(layer.facts[:count, [PARENT, JOB]].astype(np.int32))
    return bound, traced(history, int(layer.facts[:count, LABEL_BOUND].argmin()))


def traced(history: list[np.ndarray], label: int) -> np.ndarray:
    """The sequence of a label of the last layer, from each layer's parents and jobs."""
    sequence = []
    for steps in reversed(history):
        label, job = steps[label]
        sequence.append(job)
    return np.array(sequence[::-1], np.uint32)


@kernel
def extend(
    goal: PlantGoal,
    known: Loads | None,
    layer: Layer,
    size: int,
    new: Layer,
    upper: int,
    work: tuple[np.ndarray, np.ndarray],
    state: np.ndarray,
) -> int:
    """Fill ``new`` from the first ``size`` labels. Return the count, or below 0 if time or room ran out.

    With the loads ``known``, all jobs are still to be made. Without them a label may be a whole line, and its bound is
    its own value.
    """
    (left, alone), count = work, 0
    for label in range(size):
        if layer.facts[label, LABEL_BOUND] == NEVER:
            continue
        if out_of_time(state):
            return _STOPPED
        done = layer.facts[label, DONE]
        for job in range(len(left)):
            left[job] = not done >> job & 1
        for job in range(len(left)):
            if not left[job]:
                continue
            if count == len(new.heads):
                return _FULL
            _follow(goal, layer, label, job, new, count)
            facts, left[job] = new.facts[count], False
            if known is not None:
                facts[LABEL_BOUND] = facts[LABEL_COST] + still_to_come(goal, known, new.states[count], left, alone)
            else:
                for k in range(new.states.shape[1] * goal.last_only):
                    end = new.states[count, k, FREE] * (goal.plant.steps[job, k, ROW] >= 0)
                    facts[LABEL_COST] = max(facts[LABEL_COST], end)
                facts[LABEL_BOUND] = facts[LABEL_COST]
            facts[DONE], left[job] = done | 1 << job, True
            count += facts[LABEL_BOUND] < upper and _enter(new, count)
    return count


@inlined
def _follow(goal: PlantGoal, layer: Layer, label: int, job: int, new: Layer, at: int) -> None:
    """Write the label that lets ``job`` follow another, but for its set and its bound. A broken rule costs FAR."""
    copy_state(layer.states[label], new.states[at], 0)
    end, facts = place(goal.plant, new.states[at], new.slots, job)[0], new.facts[at]
    cost = FAR if end == FAR else goal.weight[job] * max(0, end - goal.due[job])
    facts[LABEL_COST], facts[PARENT], facts[JOB] = layer.facts[label, LABEL_COST] + cost, label, job


@inlined
def _enter(layer: Layer, label: int) -> bool:
    """Chain a label in, unless another beats it. Those that it beats are marked."""
    facts, own, key = layer.facts, layer.states[label], np.uint64(layer.facts[label, DONE])
    for k in range(len(own)):
        key = key * np.uint64(0x9E3779B97F4A7C15) + np.uint64(own[k, ROW])
    slot = (key * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) % np.uint64(len(layer.heads))
    other = layer.heads[slot] - 1
    while other >= 0:
        if facts[other, DONE] == facts[label, DONE] and facts[other, LABEL_BOUND] < NEVER:
            beats, beaten = (
                facts[label, LABEL_COST] <= facts[other, LABEL_COST],
                facts[label, LABEL_COST] >= facts[other, LABEL_COST],
            )
            for k in range(len(own)):
                same, later = own[k, ROW] == layer.states[other, k, ROW], own[k, FREE] - layer.states[other, k, FREE]
                beats, beaten = beats and same and later <= 0, beaten and same and later >= 0
            if beaten:
                return False
            if beats:
                facts[other, LABEL_BOUND] = NEVER
        other = facts[other, _NEXT]
    facts[label, _NEXT], layer.heads[slot] = layer.heads[slot] - 1, label + 1
    return True
