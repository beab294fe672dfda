"""EAX: a genetic algorithm with edge assembly crossover (Nagata), on reduced costs."""

from typing import Annotated

import numpy as np

from nwfsp.algorithms.neh import neh_tour
from nwfsp.algorithms.parameters import Between
from nwfsp.budget import Budget
from nwfsp.instance import Instance
from nwfsp.search import (
    Costs,
    Neighbours,
    Tour,
    below,
    block_swap_descent,
    copy_tour,
    exhausted,
    improved,
    nearest,
    new_stream,
    new_tour,
    out_of_time,
    relax,
    sequence_of,
    set_sequence,
    shuffle,
    uniform,
)
from nwfsp.search.edge_assembly import Population, Workbench, mate
from nwfsp.search.jit import kernel
from nwfsp.search.meter import BEST, BOUND, ITERATIONS, MAX_ITERATIONS

_FEWEST, _MOST = 6, 2000  # members
_PILOT = 20
_COST_EXPONENT = 1.15  # the time to converge grows with this power of the population
_SAFETY = 0.85  # a population cut off before it converges is worth less than a smaller one
K = dict(skip=0.3, idle=1, cap=2000)


def eax(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    population: Annotated[int, Between(0, _MOST)] = 0,
    children: Annotated[int, Between(1, 1000)] = 10,
    neighbours: Annotated[int, Between(1, 1000)] = 16,
) -> np.ndarray:
    """Evolve one population after another, until the budget ends or the lower bound is met.

    An iteration is a generation.

    Parameters
    ----------
    population
        0 sizes each population to the time left, from the time that the last one took. Under an
        iteration limit alone, the sizes follow a fixed schedule.
    children
        The most children that a pair of parents makes.
    neighbours
        How many successors of a job the local search and the joining of subtours try.
    """
    search = Evolution(instance, budget, rng, children, neighbours)
    search.use_up_budget(population)
    return sequence_of(search.best)


class Evolution:
    """The state that outlives a population: the best tour, the relaxation and the measured pace."""

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        rng: np.random.Generator,
        children: int = 10,
        neighbours: int = 16,
    ) -> None:
        self._costs, self._budget, self._children = instance.costs, budget, children
        self.best = neh_tour(instance, budget)
        self.relaxation = relax(instance.distances, budget.state)
        budget.proved(self.relaxation.bound)
        self._near = nearest(instance.distances, self.relaxation, budget.state, neighbours)
        self._stream = new_stream(rng)
        self._bench = Workbench.for_costs(self._costs)
        self._pace = 6e-9 * instance.num_jobs**2 + 1e-5  # a first guess, in seconds for one member

    @property
    def finished(self) -> bool:
        """Whether the bound is met or either limit is reached."""
        state = self._budget.state
        no_more = state[BEST] <= state[BOUND] or state[ITERATIONS] >= state[MAX_ITERATIONS]
        return bool(no_more) or self._budget.out_of_time()

    def affordable(self, seconds: float) -> int:
        """The largest population that is expected to converge in this time."""
        return int(min(_MOST, max(_FEWEST, (_SAFETY * seconds / self._pace) ** (1 / _COST_EXPONENT))))

    def use_up_budget(self, population: int = 0) -> None:
        """Restart until finished: first a small pilot that measures the pace, then larger populations."""
        wanted = _PILOT
        while not self.finished:
            self.evolve(
                max(population, 2) if population else min(wanted, self.affordable(self._budget.remaining_s))
            )
            wanted = max(K["cap"], wanted)

    def evolve(self, members: int) -> None:
        """Breed a new population until it converges."""
        if self._near is None or self.finished:
            return
        costs, state, size = self._costs, self._budget.state, len(self._costs.out)
        began = self._budget.cpu_s
        population = Population.empty(members, size)
        jobs = np.arange(size - 1, dtype=np.uint32)
        work = (new_tour(costs), new_tour(costs), jobs, np.zeros(size, np.int32))
        _populate(costs, self._near, population, self.best, work, K["skip"], self._stream, state)
        order = np.arange(members)
        _breed(
            costs,
            self._near,
            population,
            self.best,
            jobs,
            order,
            self._children,
            K["idle"],
            self._bench,
            self._stream,
            state,
        )
        self._pace = max(1e-9, (self._budget.cpu_s - began) / members**_COST_EXPONENT)


@kernel
def _greedy_walk(
    near: Neighbours, jobs: np.ndarray, places: np.ndarray, skip: float, stream: np.ndarray
) -> None:
    """Reorder ``jobs`` by going from each to a near neighbour, passing over some by chance."""
    n = len(jobs)
    for at in range(n):
        places[jobs[at]] = at
    places[n] = -1
    here = n
    for step in range(n):
        choice = step + below(stream, n - step)
        for node in near.nodes[here]:
            if places[node] >= step and uniform(stream) >= skip:
                choice = places[node]
                break
        jobs[step], jobs[choice] = jobs[choice], jobs[step]
        places[jobs[step]], places[jobs[choice]] = step, choice
        here = jobs[step]


@kernel
def _populate(
    costs: Costs,
    near: Neighbours,
    population: Population,
    best: Tour,
    work: tuple[Tour, Tour, np.ndarray, np.ndarray],
    skip: float,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Fill the population with local optima of the block swap on the near neighbours."""
    tour, spare, jobs, positions = work
    for member in range(len(population.lengths)):
        if state[BEST] <= state[BOUND] or out_of_time(state):
            return
        _greedy_walk(near, jobs, positions, skip, stream)
        set_sequence(costs, tour, jobs)
        length = block_swap_descent(costs, near, tour, positions, spare, state)
        population.lengths[member] = length
        for gap in range(len(tour.arcs)):
            population.successors[member, tour.nodes[gap]] = tour.nodes[gap + 1]
            population.uses[tour.nodes[gap], tour.nodes[gap + 1]] += 1
        if length < state[BEST]:
            copy_tour(tour, best)
            improved(state, length)


@kernel
def _breed(
    costs: Costs,
    near: Neighbours,
    population: Population,
    best: Tour,
    jobs: np.ndarray,
    order: np.ndarray,
    children: int,
    most_idle: int,
    bench: Workbench,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Each generation mates every member with its neighbour in a random ring."""
    idle = 0
    while idle < most_idle and state[BEST] > state[BOUND] and not exhausted(state):
        shuffle(stream, order)
        idle += 1
        for turn in range(len(order)):
            member = order[turn]
            if mate(costs, near, population, member, order[turn - 1], children, bench, stream):
                idle = 0
                if population.lengths[member] < state[BEST]:
                    node = len(jobs)
                    for at in range(len(jobs)):
                        jobs[at] = node = population.successors[member, node]
                    improved(state, set_sequence(costs, best, jobs))
            if out_of_time(state):
                return
