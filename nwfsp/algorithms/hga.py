"""HGA, after Ruiz, Maroto and Alcaraz (2005): a steady-state genetic algorithm with local search."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.problems.objective import MAKESPAN
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Between, Fraction
from nwfsp.search import (
    Costs,
    Tour,
    below,
    completion,
    exhausted,
    improved,
    insertion_descent,
    neh_order,
    new_stream,
    new_tour,
    out_of_time,
    rebuild,
    set_sequence,
    shuffle,
    uniform,
)
from nwfsp.search.jit import inlined, int64, kernel, unless
from nwfsp.search.meter import NEVER
from nwfsp.search.tours.tour import copy_values

_RANDOMISED_NEH_SHARE = 0.3


class _Pool(NamedTuple):
    """The population, and work space."""

    members: np.ndarray
    lengths: np.ndarray
    child: np.ndarray
    taken: np.ndarray
    tour: Any  # a timeline if jobs may wait
    jobs: np.ndarray
    positions: np.ndarray


def hga(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    population: Annotated[int, Between(2, 10_000)] = 50,
    crossover: Fraction = 0.1,
    mutation: Fraction = 0.005,
    local_search: Fraction = 0.05,
    restart: Annotated[int, Between(1, 10**9)] = 25,
) -> np.ndarray:
    """Breed by tournament, SB2OX and shift mutation; a better, new child replaces the worst member.

    An iteration is a generation of ``population`` children.

    Parameters
    ----------
    crossover
        The probability that a child has two parents.
    mutation
        The probability, for each job, of a shift to a random place.
    local_search
        The probability that a child gets the insertion descent. After each generation the best member
        gets it with twice this probability.
    restart
        After so many generations without a new best, all but the best fifth are replaced.
    """
    goal, n = MAKESPAN.goal(instance) if instance.has_waits else None, instance.num_jobs
    costs: Any = goal or instance.costs
    pool = _Pool(
        members=np.zeros((population, n), np.uint32),
        lengths=np.full(population, NEVER),
        child=np.zeros(n, np.uint32),
        taken=np.zeros(n, np.bool_),
        tour=completion.new_timeline(goal) if goal else new_tour(costs),
        jobs=np.arange(n, dtype=np.uint32),
        positions=np.zeros(n + 1, np.int32),
    )
    stream = new_stream(rng)
    _populate(costs, pool, neh_order(instance.processing), stream, budget.state)
    _evolve(costs, pool, crossover, mutation, local_search, restart, stream, budget.state)
    return pool.members[pool.lengths.argmin()]


@unless("flow", completion.set_sequence)
@inlined
def _set(costs: Costs, tour: Tour, jobs: np.ndarray) -> int:
    return set_sequence(costs, tour, jobs)


@unless("flow", completion.rebuild)
@inlined
def _rebuild(costs: Costs, tour: Tour, jobs: np.ndarray, state: np.ndarray) -> int:
    return rebuild(costs, tour, jobs)


@unless("flow", completion.insertion_descent)
@inlined
def _descend(
    costs: Costs, tour: Tour, jobs: np.ndarray, positions: np.ndarray, stream: np.ndarray, state: np.ndarray
) -> int:
    return insertion_descent(costs, tour, jobs, positions, stream, state)


@kernel
def _store(pool: _Pool, member: int, length: int, state: np.ndarray) -> None:
    """Make the work tour a member."""
    copy_values(pool.tour.nodes[1 : len(pool.child) + 1], pool.members[member])
    pool.lengths[member] = length
    improved(state, length)


@kernel
def _extreme(lengths: np.ndarray, sign: int) -> int:
    """The shortest member for sign 1, the longest for -1."""
    found = 0
    for member in range(len(lengths)):
        if sign * lengths[member] < sign * lengths[found]:
            found = member
    return found


@kernel
def _populate(costs: Costs, pool: _Pool, order: np.ndarray, stream: np.ndarray, state: np.ndarray) -> None:
    """NEH, then NEH with two random jobs at the head of its list, then random orders."""
    child, n = pool.child, len(order)
    for member in range(len(pool.members)):
        copy_values(order, child)
        if member > _RANDOMISED_NEH_SHARE * len(pool.members):
            shuffle(stream, child)
            _store(pool, member, _set(costs, pool.tour, child), state)
        else:
            for head in range(min(2, n) if member > 0 else 0):
                other = below(stream, n)
                child[head], child[other] = child[other], child[head]
            _store(pool, member, _rebuild(costs, pool.tour, child, state), state)
        if out_of_time(state):
            return


@kernel
def _tournament(pool: _Pool, stream: np.ndarray) -> int:
    one, other = below(stream, len(pool.lengths)), below(stream, len(pool.lengths))
    return one if pool.lengths[one] <= pool.lengths[other] else other


@kernel
def sb2ox(first: np.ndarray, second: np.ndarray, start: int, stop: int, child: np.ndarray, taken: np.ndarray) -> None:
    """Similar block two-point order crossover.

    The child inherits the blocks of two or more jobs that both parents have in the same place, and
    ``first[start:stop]``. The other jobs follow in the order of ``second``.
    """
    n = len(first)
    for at in range(n):
        in_block = (at > 0 and first[at - 1] == second[at - 1]) or (at + 1 < n and first[at + 1] == second[at + 1])
        taken[first[at]] = start <= at < stop or (in_block and first[at] == second[at])
    source = 0
    for at in range(n):
        if taken[first[at]]:
            child[at] = first[at]
        else:
            while taken[second[source]]:
                source += 1
            child[at] = second[source]
            source += 1


@kernel
def _shift(jobs: np.ndarray, at: int, stream: np.ndarray) -> None:
    """Move one job to a random place."""
    job, target = jobs[at], below(stream, len(jobs))
    step = 1 if target > at else -1
    for position in range(at, target, step):
        jobs[position] = jobs[position + step]
    jobs[target] = job


@kernel
def _is_member(pool: _Pool, length: int) -> bool:
    """Whether the population already holds the work tour."""
    jobs = pool.tour.nodes[1 : len(pool.child) + 1]
    for member in range(len(pool.lengths)):
        if pool.lengths[member] == length:
            differences = 0
            for at in range(len(jobs)):
                differences += pool.members[member, at] != jobs[at]
            if differences == 0:
                return True
    return False


@kernel
def _restart(costs: Costs, pool: _Pool, stream: np.ndarray, state: np.ndarray) -> None:
    """Keep the best fifth. Replace half of the rest by mutants of those, and half by random orders."""
    lengths, members = pool.lengths, pool.members
    kept = max(1, len(lengths) // 5)
    for rank in range(kept):
        found = rank + _extreme(lengths[rank:], int64(1))
        lengths[rank], lengths[found] = lengths[found], lengths[rank]
        for at in range(members.shape[1]):
            members[rank, at], members[found, at] = members[found, at], members[rank, at]
    for member in range(kept, len(lengths)):
        copy_values(members[below(stream, kept)], pool.child)
        if member % 2:
            _shift(pool.child, below(stream, len(pool.child)), stream)
        else:
            shuffle(stream, pool.child)
        _store(pool, member, _set(costs, pool.tour, pool.child), state)


@kernel
def _evolve(
    costs: Costs,
    pool: _Pool,
    crossover: float,
    mutation: float,
    local_search: float,
    restart: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    child, n = pool.child, len(pool.child)
    record, stale = NEVER, 0
    while not exhausted(state):
        worst = _extreme(pool.lengths, int64(-1))
        for _ in range(len(pool.members)):
            parent = pool.members[_tournament(pool, stream)]
            if uniform(stream) < crossover:
                mate = pool.members[_tournament(pool, stream)]
                one, other = below(stream, n + 1), below(stream, n + 1)
                sb2ox(parent, mate, min(one, other), max(one, other), child, pool.taken)
            else:
                copy_values(parent, child)
            for at in range(n):
                if uniform(stream) < mutation:
                    _shift(child, at, stream)
            length = _set(costs, pool.tour, child)
            if uniform(stream) < local_search:
                length = _descend(costs, pool.tour, pool.jobs, pool.positions, stream, state)
            if length < pool.lengths[worst] and not _is_member(pool, length):
                _store(pool, worst, length, state)
                worst = _extreme(pool.lengths, int64(-1))
            if out_of_time(state):
                return

        best = _extreme(pool.lengths, int64(1))
        if uniform(stream) < 2 * local_search:
            _set(costs, pool.tour, pool.members[best])
            length = _descend(costs, pool.tour, pool.jobs, pool.positions, stream, state)
            _store(pool, best, length, state)
        stale = 0 if pool.lengths[best] < record else stale + 1
        record = pool.lengths[best]
        if stale >= restart:
            _restart(costs, pool, stream, state)
            stale = 0
