"""BIH, the best insertion heuristic (Bianco, Dell'Olmo and Giordani 1999)."""

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.running.budget import Budget
from nwfsp.search import Costs, Tour, best_insertion, insert, new_tour, sequence_of
from nwfsp.search.jit import int64, kernel
from nwfsp.search.meter import NEVER


def bih(instance: Instance, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """In each of n rounds, make the insertion of any job in any position that adds least to the makespan."""
    return cheapest_insertion(instance.costs)


def cheapest_insertion(costs: Costs) -> np.ndarray:
    """BIH on any arc costs. Ties go to the lowest job, then the earliest position."""
    tour = new_tour(costs)
    waiting = np.ones(len(costs.out) - 1, np.bool_)
    for size in range(len(waiting)):  # in Python, so that Ctrl-C is heard between rounds
        _insert_cheapest(costs.out, costs.into, tour.nodes, tour.arcs, size, waiting)
    return sequence_of(tour)


@kernel
def _insert_cheapest(
    out: np.ndarray, into: np.ndarray, nodes: np.ndarray, arcs: np.ndarray, size: int, waiting: np.ndarray
) -> None:
    # Plain arrays cross from Python several times faster than named tuples do.
    costs, tour = Costs(out, into), Tour(nodes, arcs)
    best, best_job, best_slot = NEVER, 0, 0
    for job in range(len(waiting)):
        if waiting[job]:
            increase, slot = best_insertion(costs, tour, job, int64(0), size)
            if increase < best:
                best, best_job, best_slot = increase, job, slot
    insert(costs, tour, size, best_job, best_slot)
    waiting[best_job] = False
