"""A lower bound on the makespan that holds for any waits, from one machine at a time."""

import numpy as np

from nwfsp.model.limits import FAR
from nwfsp.search.flow.shop import FRONT, TIME, Flow


def least_setups(flow: Flow) -> np.ndarray:
    """``[n, m]``: the least that each job needs on each machine after another job."""
    rows, columns, least = flow.row[:-1], flow.column[:-1], np.zeros_like(flow.steps[FRONT, :, TIME])
    alone = np.flatnonzero(np.bincount(rows)[rows] == 1)
    for k in range(least.shape[1] if len(rows) > 1 else 0):
        into = flow.setup[:-1, columns, k].astype(np.int64)
        into[rows[alone], alone] = FAR  # no job follows itself
        least[:, k] = into[np.unique(rows)].min(axis=0)
    return least


def machine_bound(flow: Flow) -> int:
    """Return the most that a machine needs: its work, the least setups, and the least time before and after those."""
    times, setups = flow.steps[FRONT, :, TIME], least_setups(flow)
    ends = times.cumsum(axis=1)
    before = np.maximum(ends - times, flow.setup[-1, flow.column[:-1]]) - setups
    loads = before.min(axis=0) + (times + setups).sum(axis=0) + (ends[:, -1:] - ends).min(axis=0)
    return int(max(loads.max(), ends.max()))
