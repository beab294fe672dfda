"""GAPH1 to GAPH3 (Araújo and Nagano 2010): BIH's rounds, with partial sequences evaluated by idle time.

Idle time (their *gap*) runs on a machine from the end of one job to the start of the next, setup included;
the first job's runs from time 0. It depends on those two jobs alone, so each measure is a matrix of arc costs.
"""

import numpy as np

from nwfsp.algorithms.bih import cheapest_insertion
from nwfsp.model.instance import Instance
from nwfsp.running.budget import Budget
from nwfsp.search import Costs


def gaph1(instance: Instance, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """Minimise the last machine's idle time plus its processing times, which is the makespan."""
    costs = _idle(instance, slice(-1, None))
    costs[:, :-1] += instance.processing[:, -1].astype(costs.dtype)
    return cheapest_insertion(Costs.of(costs))


def gaph2(instance: Instance, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """Minimise the idle time of all machines."""
    return cheapest_insertion(Costs.of(_idle(instance, slice(None))))


def gaph3(instance: Instance, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """Minimise the idle time of the last machine."""
    return cheapest_insertion(Costs.of(_idle(instance, slice(-1, None))))


def _idle(instance: Instance, machines: slice) -> np.ndarray:
    """The sum over ``machines`` of D[i, j] + (i's work after the machine) - (j's work from it on)."""
    from_here = instance.processing[:, ::-1].cumsum(axis=1)[:, ::-1][:, machines]
    after = from_here - instance.processing[:, machines]
    idle = instance.distances * from_here.shape[1]
    idle[:-1, :] += after.sum(axis=1).astype(idle.dtype)[:, None]
    idle[:, :-1] -= from_here.sum(axis=1).astype(idle.dtype)
    idle[:, -1] = 0
    return idle
