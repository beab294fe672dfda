"""Two-phase local search (as in Dubois-Lacoste, López-Ibáñez and Stützle 2011), with a Pareto local search."""

from dataclasses import dataclass

import numpy as np

from nwfsp.algorithms import anneal, kicks, memetic
from nwfsp.algorithms.eax import eax
from nwfsp.algorithms.plant_anneal import plant_anneal
from nwfsp.algorithms.plant_warm_up import warm_up_steps
from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.model.limits import MAX_VALUE
from nwfsp.problems.layouts import routing_of
from nwfsp.problems.objective import FLOWTIME, MAKESPAN
from nwfsp.problems.pair import Pair, WholeFront
from nwfsp.running.budget import Budget
from nwfsp.search import Neighbours, nearest, new_stream, relax
from nwfsp.search.completion import sequence_of
from nwfsp.search.front import local
from nwfsp.search.front.archive import Archive
from nwfsp.search.front.enumeration import complete
from nwfsp.search.front.twin import Twin, best_row, offer_neh, offer_twin, set_both, weights_for
from nwfsp.search.meter import NEVER, within

_ENUMERATED, _ROOM_FOR_ALL = 11, 100_000  # jobs, and the points that their front may have
_END, _HURRIED_END = 0.12, 0.4  # of the time left, for each
_ROUNDS, _LAST_ROUNDS = 14, 4  # that the time is split into; after them, each takes its share of what is left
_EXPLORING = 0.3  # of a round's time, at most
_KICKS_WARMTH = 0.6  # of the heat of a single-objective cooling
_WARMTH = 0.09  # likewise, at one iteration for each job; a short cooling could not mend what more heat breaks
_ITERATION_S = 8e-7  # for each job, roughly
_COOLING, _KICKS_COOLING = 40, 1  # iterations for each job, at most
_NEIGHBOURS = 5
_WIDE_SWAPS = 50_000  # about so many for each point, but at least all insertions
_GOLDEN = 0.618034  # steps of this size spread evenly, however many there are


def tpls(instance: Instance, budget: Budget, rng: np.random.Generator, *, objective: Pair) -> list[np.ndarray]:
    """Solve each objective alone. Then anneal one weighted sum after another, and search around each point found.

    An iteration is one weighted sum, and a Pareto local search after it. Up to 11 jobs, the front is enumerated.
    """
    pair, n, out = objective.ordered, instance.num_jobs, instance.distances
    twin = Twin.of(*(member.goal(instance) for member in pair))
    archive = Archive.empty(n, _ROOM_FOR_ALL) if n <= _ENUMERATED else Archive.empty(n)
    offer_neh(archive, twin, budget.state)
    if n <= _ENUMERATED - instance.is_plant:  # a plant's bounds are weaker
        with within(budget.state, 0.9):
            if complete(twin, archive, budget.state):
                return WholeFront(archive.sequences())
    with within(budget.state, 0.4):
        relaxation = relax(out, budget.state)
    if (near := nearest(out, relaxation, budget.state, kicks.NEIGHBOURS)) is not None:
        search = _Search(instance, pair, twin, archive, near, budget, rng)
        search.solve_end(0)
        search.solve_end(1)
        search.fill_in()
    return list(archive.sequences())


@dataclass
class _Search:
    instance: Instance
    pair: Pair
    twin: Twin
    archive: Archive
    near: Neighbours
    budget: Budget
    rng: np.random.Generator

    @property
    def _plain(self) -> bool:
        """Whether a weighted sum is itself a plain flowtime, with a tail."""
        return self.pair == (MAKESPAN, FLOWTIME) and Kind.of(self.instance, FLOWTIME) is Kind.FLOWTIME

    def solve_end(self, which: int) -> None:
        """Improve the best point of one objective, as ``fast`` would for it alone."""
        shop, member, effort = self.instance, self.pair[which], self.budget.max_iterations
        start = self.archive.sequences()[-which]
        kind = Kind.of(shop, member)
        steps = None if effort is None else min(NEVER, effort * (2 if kind is Kind.TOUR else 10))
        with self.budget.part(_HURRIED_END if anneal.hurried(self.budget, shop.num_jobs) else _END, steps) as own:
            if kind is Kind.TOUR:
                best = eax(shop, own, self.rng)
            elif kind is Kind.PLANT:
                best = plant_anneal(shop, own, self.rng, objective=member)
            elif kind is Kind.FLOWTIME:
                archive = self.archive if self._plain else None
                best = kicks.kicked(shop.distances, self.near, start, own, self.rng, NEVER, 0, archive)
            else:
                goal, timeline = (
                    (self.twin.goal, self.twin.line) if which == 0 else (self.twin.other_goal, self.twin.other_line)
                )
                set_both(self.twin, start)
                best = sequence_of(memetic.evolved(goal, timeline, own, self.rng, NEVER, self.near))
        set_both(self.twin, best)
        offer_twin(self.archive, self.twin)

    def fill_in(self) -> None:
        """Use up the budget between the ends."""
        budget, n, stream = self.budget, self.instance.num_jobs, new_stream(self.rng)
        lists = np.ascontiguousarray(self.near.nodes[:, :_NEIGHBOURS])
        swaps, short = local.swap_list(lists), max(1, _WIDE_SWAPS // n**2)
        points = 100 if budget.time_limit is None else 10_000
        steps = (_KICKS_COOLING if self._plain else _COOLING) * n if budget.max_iterations is None else 50
        while not budget.exhausted():
            turn = budget.iterations - 1
            share = 1 / max(_LAST_ROUNDS, _ROUNDS - turn)
            weights = weights_for(self.archive, (0.5 + turn * _GOLDEN) % 1)
            start = self.archive.jobs[best_row(self.archive, weights)].astype(np.int64)
            with budget.part(share * (1 - _EXPLORING), steps) as own:
                if self._plain:
                    tail = round(min(weights[0] / weights[1], MAX_VALUE / max(1.0, self.instance.horizon)))
                    out = self.instance.distances
                    kicks.kicked(out, self.near, start, own, self.rng, 1, tail, self.archive, _KICKS_WARMTH)
                else:
                    set_both(self.twin, start)
                    warmth = _WARMTH * (min(steps, own.remaining_s / (_ITERATION_S * n)) / n) ** 0.5
                    local.cool(self.twin, self.archive, lists, weights, warmth, stream, own.state)
            with within(budget.state, share * _EXPLORING):
                local.explore(self.twin, self.archive, lists, swaps, short, points, stream, budget.state)


def rehearse(shop: Instance, objective: Pair) -> None:
    """Compile the enumeration, which the shop of the warm-up is too large for."""
    twin = Twin.of(*(member.goal(shop) for member in objective.ordered))
    if shop.is_plant:
        for step in warm_up_steps(routing_of(shop), shop.distances, uses_cp_sat=False):
            step()
    complete(twin, Archive.empty(shop.num_jobs), Budget(1e-9).state)
