"""An objective on several lines as arrays, and a plan as a ring of jobs for each line.

Node n + k is the *head* of line k: it comes before the line's first job and after its last. A change is given by a node
and the *runs* of jobs that are to follow it. As on one line, it first gets a lower bound in O(1).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.model.routing import FREE, ROW
from nwfsp.search.completion.timeline import Goal, may_wait
from nwfsp.search.jit import inlined, int64, kernel, unless, unsigned
from nwfsp.search.lines import flow
from nwfsp.search.lines.columns import BEFORE, COST, END, LATE, LINE, NEXT, PLACE, WAITS
from nwfsp.search.plant.arrays import copy_state, new_slots
from nwfsp.search.states.line import ARRIVE, Line, place
from nwfsp.search.states.pricing import PlantGoal

NO_JOBS = (-1, -1)
_NARROW = 2**27

Run = tuple[int, int]  # its first and its last job


class LinesGoal(NamedTuple):
    """A `completion.Goal` whose ``out`` has a node for each head. ``starts`` is each line's state before any job.

    Only ``in_plant`` does the ``plant`` give the times. ``sharp`` says that the bound in O(1) is the value itself.
    """

    out: np.ndarray
    earliest: np.ndarray
    due: np.ndarray
    weight: np.ndarray
    eligible: np.ndarray
    plant: Line
    starts: np.ndarray
    last_only: bool
    in_plant: bool
    sharp: bool

    @classmethod
    def of(cls, goal: Goal, plant: Line, eligible: np.ndarray, starts: np.ndarray) -> "LinesGoal":
        """Return the goal of one line for several."""
        n, count, in_plant = len(goal.due), len(starts), isinstance(goal, PlantGoal)
        to_go = (plant.jobs[:, 1, None] - plant.steps[:, :, ARRIVE]).T
        firsts = [(start[:, FREE, None] + plant.setup[start[:, ROW]] + to_go).max(axis=0) for start in starts]
        out = np.zeros((n + count, n + count), goal.out.dtype if np.max(firsts) < _NARROW else np.int64)
        out[:n, :n], out[n:, :n] = goal.out[:n, :n], firsts
        out[n:, n:] = between_heads(count, int(goal.earliest.max()), out.itemsize)
        waits = in_plant or may_wait(goal) or bool((out[n:, :n] < goal.earliest).any())
        facts = (goal.last_only, in_plant, not waits and (goal.last_only or goal.linear))
        return cls(frozen(out), goal.earliest, goal.due, goal.weight, eligible, plant, starts, *facts)

    @property
    def skips(self) -> bool:
        """Whether a job skips a machine."""
        return bool((self.plant.steps[:, :, ROW] < 0).any())

    @property
    def keeps_distances(self) -> bool:
        """Whether no job ends sooner after another than their distance. A skip or a wait may let it."""
        return not self.skips and not self.plant.waits.any()


def between_heads(lines: int, bound: int, itemsize: int) -> np.ndarray:
    """Return the distances among the heads in a tour through all lines, where an empty line counts as ``bound``."""
    return (bound if itemsize == 8 else min(bound, _NARROW)) * ~np.eye(lines, dtype=bool)


class Plan(NamedTuple):
    """A row of ``nodes`` for each job and head. In a plant each has a state, and the rest is work space."""

    nodes: np.ndarray
    states: np.ndarray
    slots: np.ndarray

    @classmethod
    def of(cls, goal: LinesGoal, lines: Sequence[Sequence[int] | np.ndarray] = ()) -> "Plan":
        """With these jobs on the first lines, and no others."""
        n, size = len(goal.due), len(goal.due) + len(goal.starts)
        states = np.zeros((size + 2, *goal.starts.shape[1:]), np.int64)
        plan = cls(np.zeros((size, 8), np.int64), states, new_slots(goal.starts.shape[1]))
        plan.states[n:size], following = goal.starts, np.arange(size)
        for head, jobs in enumerate(lines, n):
            ring = np.array([head, *jobs], np.int64)
            following[ring] = np.roll(ring, -1)
        restore(goal, plan, following)
        return plan


def lines_of(following: np.ndarray, jobs: int) -> list[np.ndarray]:
    """The sequence of each line, from each node's successor."""
    lines, after = [], following.tolist()
    for head in range(jobs, len(after)):
        own, node = [], after[head]
        while node < jobs:
            own.append(node)
            node = after[node]
        lines.append(np.array(own, np.int64))
    return lines


@kernel
def save(plan: Plan, following: np.ndarray) -> None:
    """Note each node's successor."""
    for node in range(len(following)):
        following[node] = plan.nodes[node, NEXT]


@kernel
def restore(goal: LinesGoal, plan: Plan, following: np.ndarray) -> None:
    """Return to what `save` noted."""
    for node in range(len(following)):
        plan.nodes[node, NEXT], plan.nodes[following[node], BEFORE] = following[node], node
    for head in range(len(goal.due), len(following)):
        plan.nodes[head, LINE] = head - len(goal.due)
        retime(goal, plan, head)


@unless("flow", flow.retime)
@kernel
def retime(goal: LinesGoal, plan: Plan, node: int) -> None:
    """Bring the jobs after ``node`` up to date."""
    nodes, at, n = plan.nodes, unsigned(node), len(goal.due)
    end, cost, late, waits = nodes[at, END], nodes[at, COST], nodes[at, LATE], nodes[at, WAITS]
    line, count = nodes[at, LINE], nodes[at, PLACE]
    while nodes[at, NEXT] < n:
        job = unsigned(nodes[at, NEXT])
        if goal.in_plant:
            copy_state(plan.states[at], plan.states[job], 0)
            own = place(goal.plant, plan.states[job], plan.slots, job)[0]
        else:
            own = max(end + goal.out[at, job], goal.earliest[job])
            waits += own - end - goal.out[at, job]
        weight = goal.weight[job] if own > goal.due[job] else 0
        end, cost, late, count = max(end, own), cost + weight * (own - goal.due[job]), late + weight, count + 1
        nodes[job, END], nodes[job, COST], nodes[job, LATE], nodes[job, WAITS] = end, cost, late, waits
        nodes[job, LINE], nodes[job, PLACE], at = line, count, job


@inlined
def get(plan: Plan, node: int, column: int) -> int:
    """One fact of a node."""
    return plan.nodes[unsigned(node), column]


@inlined
def last_of(goal: LinesGoal, plan: Plan, node: int) -> int:
    """The last node of the line that this one is on."""
    return get(plan, len(goal.due) + get(plan, node, LINE), BEFORE)


@inlined
def line_value(goal: LinesGoal, plan: Plan, node: int) -> int:
    """The objective's value for the line that this node is on."""
    return get(plan, last_of(goal, plan, node), END if goal.last_only else COST)


@inlined
def value_of(goal: LinesGoal, plan: Plan) -> int:
    """The objective's value."""
    value = 0
    for head in range(len(goal.due), len(plan.nodes)):
        own = line_value(goal, plan, head)
        value = max(value, own) if goal.last_only else value + own
    return value


@inlined
def between(plan: Plan, node: int, last: int) -> Run:
    """The jobs after ``node`` up to ``last``."""
    return (get(plan, node, NEXT), last) if node != last else NO_JOBS


@inlined
def floor_with(goal: LinesGoal, plan: Plan, node: int, runs: tuple[Run, ...]) -> int:
    """In O(1), at least the value of a line that has these runs after ``node``, and no more."""
    end, cost = get(plan, node, END), get(plan, node, COST)
    for first, last in runs:
        if first >= 0 and not goal.in_plant:
            job = unsigned(first)
            own = max(end + goal.out[unsigned(node), job], goal.earliest[job])
            shift = own - get(plan, first, END) - get(plan, last, WAITS) + get(plan, first, WAITS)
            node, end = last, get(plan, last, END) + shift
            if not goal.last_only:
                late = get(plan, last, LATE) - get(plan, first, LATE)
                cost += max(0, get(plan, last, COST) - get(plan, first, COST) + shift * late)
                cost += goal.weight[job] * max(0, own - goal.due[job])
    return end if goal.last_only else cost


@inlined
def value_with(goal: LinesGoal, plan: Plan, node: int, runs: tuple[Run, ...], cutoff: int) -> int:
    """The same exactly, if it is below ``cutoff``; or else any that is not."""
    end, cost, state = get(plan, node, END), get(plan, node, COST), plan.states[len(goal.out)]
    if goal.in_plant:
        copy_state(plan.states[node], state, 0)
    for job, last in runs:
        while job >= 0:
            at = unsigned(job)
            if goal.in_plant:
                own = place(goal.plant, state, plan.slots, job)[0]
            else:
                own = max(end + goal.out[unsigned(node), at], goal.earliest[at])
            end, cost = max(end, own), cost + goal.weight[at] * max(0, own - goal.due[at])
            if (end if goal.last_only else cost) >= cutoff:
                return cutoff
            node, job = job, -1 if job == last else get(plan, job, NEXT)
    return end if goal.last_only else cost


@inlined
def may_make(goal: LinesGoal, plan: Plan, line: int, run: Run) -> bool:
    """Whether a line is eligible for all jobs of a run."""
    job, last = run
    while job >= 0 and goal.eligible[job, line]:
        job = -1 if job == last else get(plan, job, NEXT)
    return job < 0


@inlined
def link(goal: LinesGoal, plan: Plan, node: int, runs: tuple[Run, ...]) -> None:
    """Let these runs follow ``node`` and end its line. It then needs `retime`."""
    head = len(goal.due) + get(plan, node, LINE)
    for first, last in runs:
        if first >= 0:
            plan.nodes[node, NEXT], plan.nodes[first, BEFORE], node = first, node, last
    plan.nodes[node, NEXT], plan.nodes[head, BEFORE] = head, node


@kernel
def remove(goal: LinesGoal, plan: Plan, job: int) -> None:
    """Take a job off its line."""
    before = get(plan, job, BEFORE)
    link(goal, plan, before, (between(plan, job, last_of(goal, plan, job)),))
    retime(goal, plan, before)


@unless("flow", flow.best_place)
@kernel
def best_place(goal: LinesGoal, plan: Plan, job: int, anywhere: bool) -> int:
    """Return the node after which a job lets its line end soonest, or lets a sum grow least.

    Unless ``anywhere``, only the ends of lines are tried. Of equal places it takes the first line's last.
    """
    least, best, n = int64(2**62), int64(-1), len(goal.due)
    for head in range(n, len(goal.out)):
        node = last = get(plan, head, BEFORE)
        old = 0 if goal.last_only else get(plan, last, COST)
        while goal.eligible[job, head - n]:
            runs = (job, job), between(plan, node, last)
            value = floor_with(goal, plan, node, runs)
            if value - old < least and not goal.sharp:
                value = value_with(goal, plan, node, runs, least + old)
            if value - old < least:
                least, best = value - old, node
            if node == head or not anywhere:
                break
            node = get(plan, node, BEFORE)
    return best


@kernel
def insert_best(goal: LinesGoal, plan: Plan, job: int, anywhere: bool) -> None:
    """Put a job in its `best_place`."""
    best = best_place(goal, plan, job, anywhere)
    link(goal, plan, best, ((job, job), between(plan, best, last_of(goal, plan, best))))
    retime(goal, plan, best)
