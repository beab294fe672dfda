"""A memetic search for the tardiness, and for any objective with release dates."""

import math

import numpy as np

from nwfsp.algorithms.neh import neh_timeline, neighbour_lists
from nwfsp.algorithms.registry import built_in
from nwfsp.model.instance import Instance
from nwfsp.model.kind import PLANTS
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import Neighbours, below, exhausted, improved, new_stream, out_of_time, uniform
from nwfsp.search.annealing import adapted, threshold
from nwfsp.search.completion import Goal, Timeline, copy_timeline, new_timeline, sequence_of, set_sequence
from nwfsp.search.completion.exchanges import NEIGHBOURS, Descent, make, score, settle
from nwfsp.search.completion.flow import enlist
from nwfsp.search.completion.timeline import value_of
from nwfsp.search.jit import int64, kernel
from nwfsp.search.meter import BOUND, ITERATIONS, MAX_ITERATIONS, NEVER
from nwfsp.search.tours.neighbours import by_distance
from nwfsp.search.tours.tour import copy_values, in_order

_FIRST_PATIENCE, _PATIENCE = 0.5, 0.03  # kicks without a gain, for each pair of jobs
_HASTE = 8  # where distances do not depend on the order, a search stalls so much sooner
_MEMBERS = 5
_STALE = 40  # children without a new best member, before the population starts afresh
_GROWTH = 1.5  # of the patience, at each fresh start
_ALIKE = 0.1  # two sequences that differ in no larger share of their arcs compete for one place
_ACCEPTED = 0.04  # of the worse results; the heat follows
# A kick's moves, the slots between their cuts, and the share of moves that go anywhere.
_KICK, _KICK_WITHOUT_DISTANCES = (1, 7, 0.15), (5, 15, 0.4)
_EXCHANGES, _INSERTIONS = 0.5, 0.3  # shares of those moves


def memetic(
    instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Objective = MAKESPAN
) -> np.ndarray:
    """Improve NEH's sequence by an iterated descent until it stalls. Then cross a few such results, again and again.

    An iteration is one kick for each job. In a plant, ``plant_anneal`` runs in its place.
    """
    problem = Problem.of(instance, objective)
    if problem.kind in PLANTS:
        return built_in("plant_anneal").bound_to({}, problem.objective)(instance, budget, rng)
    return sequence_of(evolved(problem.goal, neh_timeline(problem.goal, budget), budget, rng, NEVER))


def compile_search(problem: Problem) -> None:
    """Compile the search, without the steps that lead to it."""
    goal, jobs = problem.goal, np.arange(problem.instance.num_jobs, dtype=np.uint32)
    set_sequence(goal, best := new_timeline(goal), jobs)
    evolved(goal, best, Budget(iterations=1), np.random.default_rng(0), 1, by_distance(goal.out, NEIGHBOURS))


def evolved(
    goal: Goal,
    best: Timeline,
    budget: Budget,
    rng: np.random.Generator,
    iterations: int,
    near: Neighbours | None = None,
) -> Timeline:
    """Improve ``best`` in place, for at most so many of the budget's iterations."""
    n, state = len(goal.due), budget.state
    if near is None:
        near = neighbour_lists(goal.out, budget, NEIGHBOURS)
    if near is not None and n > 1:
        allowed = state[MAX_ITERATIONS]
        state[MAX_ITERATIONS] = min(allowed, budget.iterations + iterations)
        _Population(goal, best, near, budget, rng).evolve()
        state[MAX_ITERATIONS] = allowed
    return best


class _Population:
    def __init__(self, goal: Goal, best: Timeline, near: Neighbours, budget: Budget, rng: np.random.Generator) -> None:
        self.goal, self.best, self.near, self.state, self.rng = goal, best, near, budget.state, rng
        self.n = n = len(goal.due)
        self.board = budget.board
        self.descent, self.stream = Descent.of(goal, near), new_stream(rng)
        self.work = (new_timeline(goal), new_timeline(goal), np.zeros(n + 1, np.uint32))
        self.heat = np.array([0.3 * max(self.descent.unit, best.ends[n] / n / 20, 1e-3)])

    @property
    def _is_over(self) -> bool:
        state = self.state
        proven = value_of(self.goal, self.best, self.n) <= state[BOUND]
        return proven or state[ITERATIONS] >= state[MAX_ITERATIONS] or out_of_time(state)

    def evolve(self) -> None:
        n, pairs = self.n, self.n**2 / (1 if self.descent.listed else _HASTE)
        members, patience = [self._improved(self.best.nodes[1:].copy(), _FIRST_PATIENCE * pairs)], 5 + _PATIENCE * pairs
        while not self._is_over:
            while len(members) < _MEMBERS and not self._is_over:
                members.append(self._improved(self.rng.permutation(n).astype(np.uint32), patience))
            stale = 0
            while stale < _STALE and not self._is_over:
                one, other = (members[index][1] for index in self.rng.permutation(_MEMBERS)[:2])
                child = self._improved(_crossed(one, other, *sorted(self.rng.integers(n + 1, size=2))), patience)
                stale = 0 if child[0] < min(value for value, _ in members) else stale + 1
                _admit(members, child)
                self._exchange(members)
            members, patience = [], min(_GROWTH * patience, 1e12)

    def _exchange(self, members: list[tuple[float, np.ndarray]]) -> None:
        """Show the best sequence to the other workers, and admit a better one of theirs."""
        if (theirs := self.board.exchange(value_of(self.goal, self.best, self.n), self.best.nodes[1:])) is not None:
            _admit(members, self._improved(theirs.astype(np.uint32), 0))

    def _improved(self, jobs: np.ndarray, patience: float) -> tuple[float, np.ndarray]:
        search = (self.goal, self.near, self.descent, self.best, self.work, self.heat)
        return _iterate(*search, jobs, int(patience), self.stream, self.state), jobs


def _crossed(one: np.ndarray, other: np.ndarray, first: int, stop: int) -> np.ndarray:
    """A stretch of one sequence in its place, and the other jobs in the order of the other."""
    outside = np.ones(len(one), bool)
    outside[one[first:stop]] = False
    rest = other[outside[other]]
    return np.concatenate((rest[:first], one[first:stop], rest[first:]))


def _admit(members: list[tuple[float, np.ndarray]], child: tuple[float, np.ndarray]) -> None:
    """A child replaces a member that is like it, or else the worst, if it is better."""
    value, jobs = child
    after = np.full(len(jobs), len(jobs))
    after[jobs[:-1]] = jobs[1:]
    apart = [np.count_nonzero(after[theirs[:-1]] != theirs[1:]) for _, theirs in members]
    rival = np.argmin(apart) if min(apart) <= _ALIKE * len(jobs) else np.argmax([theirs for theirs, _ in members])
    if value < members[rival][0]:
        members[rival] = child


@kernel
def _iterate(
    goal: Goal,
    near: Neighbours,
    descent: Descent,
    best: Timeline,
    work: tuple[Timeline, Timeline, np.ndarray],
    heat: np.ndarray,
    jobs: np.ndarray,
    patience: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> float:
    """Kick and descend until so many kicks in a row gain nothing. Leave the result in ``jobs``; return its score."""
    (timeline, kept, kept_slots), n, mean_weight = work, len(jobs), 0.0
    set_sequence(goal, timeline, jobs)
    descent.slots[n] = n
    for slot in range(n):
        descent.slots[jobs[slot]] = slot
        mean_weight += goal.weight[slot] / n
    for node in timeline.nodes:
        enlist(descent.agenda, node)
    settle(goal, near, timeline, descent, -1.0, state)
    now, least, allowed, kicks, last_gain = math.inf, math.inf, 0.0, 0, 0
    while True:
        new = score(goal, timeline, descent)
        if value_of(goal, timeline, n) < value_of(goal, best, n):
            copy_timeline(timeline, best)
            improved(state, value_of(goal, best, n))
        if new > now:
            heat[0] = adapted(heat[0], _ACCEPTED, new <= now + allowed)
        if new <= now + allowed:
            now = new
            copy_timeline(timeline, kept)
            copy_values(descent.slots, kept_slots)
        else:
            copy_timeline(kept, timeline)
            copy_values(kept_slots, descent.slots)
        if now < least:
            least, last_gain = now, kicks
            copy_values(timeline.nodes[1:], jobs)
        if kicks - last_gain > patience or value_of(goal, best, n) <= state[BOUND]:
            return least
        if exhausted(state) if kicks % n == 0 else out_of_time(state):
            return least
        slot, kicks = below(stream, n + 1), kicks + 1
        at_stake = timeline.late[n] - timeline.late[slot] + max(1.0, mean_weight)
        allowed = threshold(heat[0] * at_stake, stream)
        banned = _kick(goal, timeline, descent, slot, stream)
        settle(goal, near, timeline, descent, now, state)
        descent.bans[banned] = -1
        if score(goal, timeline, descent) <= now + allowed:
            enlist(descent.agenda, banned)
            settle(goal, near, timeline, descent, now, state)


@kernel
def _kick(goal: Goal, timeline: Timeline, descent: Descent, slot: int, stream: np.ndarray) -> int:
    """Make one or a few random moves, each close to a cut of the last.

    A descent would mostly just undo them, so the first arc that they cut is banned. Return its node.
    """
    n, banned = len(goal.due), int64(-1)
    moves, reach, far = _KICK if descent.listed else _KICK_WITHOUT_DISTANCES
    for _ in range(moves):
        second = _beside(slot, n if uniform(stream) < far else reach, n, stream)
        low, high, kind = min(slot, second), max(slot, second), uniform(stream)
        cuts = low, low + 1, high, high + 1
        if kind >= _EXCHANGES:
            span = int64(2 if kind < _EXCHANGES + _INSERTIONS else reach)
            i, j, k = in_order(slot, second, _beside(low if uniform(stream) < 0.5 else high, span, n, stream))
            cuts = i, j, j, k
        if cuts[0] < cuts[1] <= cuts[2] < cuts[3] <= n:
            if banned < 0:
                banned = int64(timeline.nodes[cuts[0]])
                descent.bans[banned] = timeline.nodes[cuts[0] + 1]
            make(goal, timeline, descent, cuts)
        slot = _beside(low if uniform(stream) < 0.5 else high, int64(2), n, stream)
    return max(0, banned)


@kernel
def _beside(slot: int, span: int, n: int, stream: np.ndarray) -> int:
    first = max(0, slot - span)
    return first + below(stream, min(n, slot + span) - first + 1)
