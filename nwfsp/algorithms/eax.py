"""EAX: a genetic algorithm with edge assembly crossover (Nagata), on reduced costs."""

from typing import Annotated

import numpy as np

from nwfsp.algorithms.neh import neh_tour
from nwfsp.model.instance import Instance
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Between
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
from nwfsp.search.jit import kernel
from nwfsp.search.meter import BEST, BOUND, ITERATIONS, MAX_ITERATIONS, time_left
from nwfsp.search.tours.edge_assembly import Population, Workbench, mate
from nwfsp.search.tours.neighbours import by_distance

_FEWEST, _MOST = 6, 2000  # members
_LONGEST_LIST = 1000
_PILOT = 20
_PILOT_FROM = 400  # members that the budget must afford for a pilot to be worth its time
_COST_EXPONENT = 1.15  # the time to converge grows with this power of the population
_SAFETY = 0.85  # a population cut off before it converges is worth less than a smaller one
_SKIP = 0.5  # the chance that a starting tour passes over a near neighbour
_LATE_COST = 0.4  # converging takes about n^(2/3) generations, and later ones cost this much of an early one
_ENDGAME = 0.08  # always leave time for this share of the generations so far


def eax(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    population: Annotated[int, Between(0, _MOST)] = 0,
    children: Annotated[int, Between(1, 1000)] = 20,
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
        How many successors of a job the local search and the joining of subtours try at first.
    """
    search = Evolution(instance, budget, rng, children, neighbours)
    search.use_up_budget(population)
    return sequence_of(search.best)


def compile_population(problem: Problem) -> None:
    """Compile the making of a population, without the steps that lead to it."""
    costs, near, population, work = _samples(problem.instance.costs)
    _populate(costs, near, population, new_tour(costs), work, np.zeros(1, np.uint64), Budget().state)


def compile_breeding(problem: Problem) -> None:
    """Compile the crossover. The budget has no iteration, so it does not matter that the population is empty."""
    costs, near, population, (_, best, jobs, _) = _samples(problem.instance.costs)
    bench, state = Workbench.for_costs(costs), Budget(iterations=0).state
    _breed(costs, near, population, best, jobs, np.arange(_FEWEST), 1, bench, np.zeros(1, np.uint64), state)


def _samples(costs: Costs) -> tuple[Costs, Neighbours, Population, tuple[Tour, Tour, np.ndarray, np.ndarray]]:
    return costs, by_distance(costs.out, 4), Population.empty(_FEWEST, costs), _work_space(costs)


def _work_space(costs: Costs) -> tuple[Tour, Tour, np.ndarray, np.ndarray]:
    size = len(costs.out)
    return new_tour(costs), new_tour(costs), np.arange(size - 1, dtype=np.uint32), np.zeros(size, np.int32)


class Evolution:
    """The state that outlives a population: the best tour, the relaxation and the measured pace."""

    def __init__(
        self,
        instance: Instance,
        budget: Budget,
        rng: np.random.Generator,
        children: int = 20,
        neighbours: int = 16,
    ) -> None:
        self._costs, self._budget, self._children = instance.costs, budget, children
        self.best = neh_tour(instance, budget)
        self.relaxation = relax(instance.distances, budget.state)
        budget.proved(self.relaxation.bound)
        self._near = nearest(instance.distances, self.relaxation, budget.state, neighbours)
        self._stream = new_stream(rng)
        self._bench = Workbench.for_costs(self._costs)
        n = instance.num_jobs
        self._pace = 3e-7 * n + 2e-9 * n**2 + 8e-13 * n**3  # a first guess, in seconds for one member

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
        """Restart until finished: a small pilot that measures the pace, then what the time left affords."""
        wanted = _PILOT if self.affordable(self._budget.remaining_s) >= _PILOT_FROM else _MOST
        while not self.finished:
            self.evolve(max(population, 2) if population else min(wanted, self.affordable(self._budget.remaining_s)))
            wanted = _MOST if self._budget.time_limit else min(_MOST, 3 * wanted)

    def evolve(self, members: int) -> None:
        """Breed a new population until it converges."""
        if self._near is None or self.finished:
            return
        costs, state = self._costs, self._budget.state
        began = self._budget.cpu_s
        population = Population.empty(members, costs)
        *_, jobs, _ = work = _work_space(costs)
        _populate(costs, self._near, population, self.best, work, self._stream, state)
        order = np.arange(members)
        _breed(
            costs,
            self._near,
            population,
            self.best,
            jobs,
            order,
            self._children,
            self._bench,
            self._stream,
            state,
        )
        self._pace = max(1e-9, (self._budget.cpu_s - began) / members**_COST_EXPONENT)
        self._widen_lists(self._near)

    def _widen_lists(self, near: Neighbours) -> None:
        """Lengthen the lists if the best tour often leaves them, as it must between families of like jobs."""
        tails, heads = self.best.nodes[:-1], self.best.nodes[1:]
        beyond = self.best.arcs - near.leave[tails] - near.enter[heads] > near.reduced[tails, -1]
        if beyond.sum() > 1 + len(tails) // 200 and near.nodes.shape[1] < _LONGEST_LIST:
            self._near = nearest(self._costs.out, self.relaxation, self._budget.state, 4 * near.nodes.shape[1])


@kernel
def _greedy_walk(near: Neighbours, jobs: np.ndarray, places: np.ndarray, stream: np.ndarray) -> None:
    """Reorder ``jobs`` by going from each to a near neighbour, passing over some by chance."""
    n = len(jobs)
    for at in range(n):
        places[jobs[at]] = at
    places[n] = -1
    here = n
    for step in range(n):
        choice = step + below(stream, n - step)
        for node in near.nodes[here]:
            if places[node] >= step and uniform(stream) >= _SKIP:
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
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Fill the population with local optima of the block swap on the near neighbours."""
    tour, spare, jobs, positions = work
    for member in range(len(population.lengths)):
        if state[BEST] <= state[BOUND] or out_of_time(state):
            return
        _greedy_walk(near, jobs, positions, stream)
        set_sequence(costs, tour, jobs)
        length = block_swap_descent(costs, near, tour, positions, spare, state)
        population.lengths[member] = length
        for slot in range(len(tour.arcs)):
            tail, head = tour.nodes[slot], tour.nodes[slot + 1]
            population.successors[member, tail] = head
            population.reduced[member, tail] = tour.arcs[slot] - near.leave[tail] - near.enter[head]
            population.uses[tail, head] += 1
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
    bench: Workbench,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Each generation mates every member with its neighbour in a random ring."""
    generations, changed = 0, True
    while changed and state[BEST] > state[BOUND] and not exhausted(state):
        shuffle(stream, order)
        generations, changed, before = generations + 1, False, time_left(state)
        for turn in range(len(order)):
            member = order[turn]
            if mate(costs, near, population, member, order[turn - 1], children, bench, stream):
                changed = True
                if population.lengths[member] < state[BEST]:
                    node = len(jobs)
                    for at in range(len(jobs)):
                        jobs[at] = node = population.successors[member, node]
                    improved(state, set_sequence(costs, best, jobs))
            if out_of_time(state):
                return
        # Short of time, a population sheds its worst members, so that it still converges.
        left = time_left(state)
        to_come = max(_ENDGAME * generations, _LATE_COST * (len(jobs) ** (2 / 3) - generations))
        affordable = len(order) * (left / max(1.0, (before - left) * to_come))
        while len(order) > max(_FEWEST, affordable):
            order = order[: _drop_worst(population, order)]


@kernel
def _drop_worst(population: Population, order: np.ndarray) -> int:
    """Move the longest member to the end of ``order``, and return how many stand before it."""
    last = len(order) - 1
    for turn in range(last):
        if population.lengths[order[turn]] > population.lengths[order[last]]:
            order[turn], order[last] = order[last], order[turn]
    for node in range(len(population.uses)):
        population.uses[node, population.successors[order[last], node]] -= 1
    return last
