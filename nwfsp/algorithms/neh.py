"""NEH (Nawaz, Enscore and Ham 1983)."""

import numpy as np

from nwfsp.budget import Budget
from nwfsp.instance import Instance
from nwfsp.search import Tour, neh_order, new_tour, rebuild, sequence_of


def neh(instance: Instance, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """Take the jobs by falling total processing time, and insert each where the makespan grows least."""
    return sequence_of(neh_tour(instance, budget))


def neh_tour(instance: Instance, budget: Budget) -> Tour:
    """The NEH sequence as a tour, entered in the trace."""
    tour = new_tour(instance.costs)
    budget.improved(rebuild(instance.costs, tour, neh_order(instance.processing)))
    return tour
