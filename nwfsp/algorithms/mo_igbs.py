"""IGBS for two objectives: the paper's steps, on a weighted sum that is drawn anew in each iteration."""

import numpy as np

from nwfsp.algorithms.igbs import destroy
from nwfsp.model.instance import Instance
from nwfsp.problems.pair import Pair
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Fraction
from nwfsp.search import exhausted, nearest, new_stream, out_of_time, relax, uniform
from nwfsp.search.front.archive import Archive
from nwfsp.search.front.local import descend, swap_list
from nwfsp.search.front.twin import Twin, best_row, insert_weighed, offer_neh, offer_twin, weights_for
from nwfsp.search.jit import int64, kernel

_NEIGHBOURS = 16


def mo_igbs(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    alpha: Fraction = 0.15,
    beta: Fraction = 0.5,
    objective: Pair,
) -> list[np.ndarray]:
    """Start from NEH for each objective. Then apply IG, and with probability ``beta`` BS, to the best point under
    random weights. Every sequence on the way that no other beats is kept.

    Parameters
    ----------
    alpha
        The share of the jobs that IG removes.
    beta
        The probability of BS, a descent along each job's nearest successors.
    """
    n, twin = instance.num_jobs, Twin.of(*(member.goal(instance) for member in objective.ordered))
    archive = Archive.empty(n)
    offer_neh(archive, twin, budget.state)
    near = nearest(instance.distances, relax(instance.distances, budget.state), budget.state, _NEIGHBOURS)
    if near is not None:
        work = (swap_list(near.nodes), np.zeros(n, np.uint32), np.zeros(n, np.uint32))
        _search(twin, archive, near.nodes, int(n * alpha + 1e-9), beta, work, new_stream(rng), budget.state)
    return list(archive.sequences())


@kernel
def _search(
    twin: Twin,
    archive: Archive,
    near: np.ndarray,
    removals: int,
    beta: float,
    work: tuple[np.ndarray, np.ndarray, np.ndarray],
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    swaps, jobs, gone = work
    n = len(jobs)
    while not exhausted(state):
        weights = weights_for(archive, uniform(stream))
        destroy(archive.jobs[best_row(archive, weights)], removals, jobs, gone, stream)
        anywhere = uniform(stream) < 0.5
        for size in range(n):
            if size % 8 == 7 and out_of_time(state):
                return
            insert_weighed(twin, size, int64(jobs[size]), 0 if anywhere or size < n - removals else size // 2, weights)
        offer_twin(archive, twin)
        if uniform(stream) < beta:
            descend(twin, archive, near, swaps, weights, state)
