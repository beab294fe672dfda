"""Orders of the jobs for the search in a plant to start from."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from nwfsp.model import routing as table
from nwfsp.model.limits import FAR
from nwfsp.model.routing import Routing

_SOONER = (0.9, 0.8, 0.65, 0.5, 0.3, 0.0)  # shares of its date, by which a job with a deadline is sorted
_PATIENCE = (0, 0.1, 0.4, 1, 4)  # makespans by which the job with the most work for its weight is put off
_BATCHES = (1, 20, 80)  # among so many jobs in a row, those of one family go together


def dates_of(routing: Routing) -> np.ndarray:
    """Return for each job the sooner of its due date and its deadline."""
    return routing.jobs[:, [table.DUE, table.DEADLINE]].min(axis=1)


def plain_orders(routing: Routing) -> Iterator[np.ndarray]:
    """Yield the jobs by their dates, and family by family."""
    dates, release, family = dates_of(routing), routing.jobs[:, table.RELEASE], routing.jobs[:, table.FAMILY]
    yield _sorted(routing, dates, release, family)
    yield _sorted(routing, family, dates, release)


def orders_for_deadlines(routing: Routing) -> Iterator[np.ndarray]:
    """Yield orders in which the jobs that have a deadline come ever sooner."""
    dates, deadline = dates_of(routing), routing.jobs[:, table.DEADLINE]
    for share in _SOONER if (deadline < FAR).any() else ():
        yield _sorted(routing, np.where(deadline < FAR, share * dates, dates) if share else deadline, dates)


def batched_orders(routing: Routing, makespan: int) -> Iterator[np.ndarray]:
    """Yield orders that weigh the dates against short and weighty jobs, and against few setups."""
    dates, family = np.minimum(dates_of(routing), 2 * makespan), routing.jobs[:, table.FAMILY]
    work = np.bincount(routing.steps[:, table.JOB], routing.shortest) / routing.eligible.sum(axis=1)
    slowness = (work / np.maximum(1e-9, routing.jobs[:, table.WEIGHT])).argsort().argsort() / len(work)
    for batch, patience in product(_BATCHES, _PATIENCE):
        places = (dates + patience * makespan * slowness).argsort(kind="stable").argsort()
        yield _sorted(routing, places // batch, family, places)


def _sorted(routing: Routing, *keys: np.ndarray) -> np.ndarray:
    """Return the jobs by these keys, but those with a fixed step first."""
    fixed = np.full(len(routing.jobs), FAR)
    np.minimum.at(fixed, routing.steps[:, table.JOB], routing.steps[:, table.LATEST])
    return np.lexsort((*keys[::-1], fixed))
