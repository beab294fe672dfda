"""A hybrid flowshop as arrays, and the plans that list scheduling makes for it.

A plan is given by ``starts[stage, job]``. The machines of a stage are identical, so they follow from the times.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.model.limits import MAX_JOBS
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.meter import NEVER

# A *key* is a time with a job's number in its low bits. So keys sort by time, and each one still tells its job.
_BITS = MAX_JOBS.bit_length()
_JOB = 2**_BITS - 1
_IN_REGISTERS = 3  # machines of a stage


class Stages(NamedTuple):
    """``times`` is ``[stage, job]``, and ``counts`` has the number of machines. The rest serves `makespan`."""

    times: np.ndarray
    counts: np.ndarray
    keys: np.ndarray
    queue: np.ndarray
    free: np.ndarray

    @classmethod
    def of(cls, times: np.ndarray, counts: np.ndarray) -> "Stages":
        """Return the shop. It drops machines that there are no jobs for."""
        jobs, times = times.shape[1], np.array(times, np.int64, order="C")
        counts, keys = np.minimum(counts, jobs).astype(np.int64), times << _BITS | np.arange(jobs)
        queue, free = np.zeros((2, 2 * jobs + _IN_REGISTERS), np.int64)
        return cls(frozen(times), frozen(counts), frozen(keys), queue, free)

    @property
    def mirrored(self) -> "Stages":
        """The shop with its stages in reverse order. Its plans are those of this shop, read backwards in time."""
        return Stages.of(self.times[::-1], self.counts[::-1])

    @property
    def bound(self) -> int:
        """The bound of Santos, Hunsucker and Deal (1995): each machine waits for a job, works, and lets one finish."""
        ends = self.times.cumsum(axis=0)
        heads, tails = np.sort(ends - self.times), np.sort(ends[-1] - ends)
        by_stage = zip(self.counts.tolist(), heads, self.times, tails, strict=True)
        loads = [-(-(head[:m].sum() + work.sum() + tail[:m].sum()) // m) for m, head, work, tail in by_stage]
        return int(max(ends[-1].max(), *loads))

    def first_come(self, order: np.ndarray) -> np.ndarray:
        """Return the starts of the plan that `makespan` evaluates."""
        starts = np.zeros_like(self.times)
        _note_starts(self, order, starts)
        return starts

    def backwards(self, starts: np.ndarray) -> np.ndarray:
        """Return the same plan as one of the mirrored shop."""
        ends = starts + self.times
        return np.ascontiguousarray((ends.max() - ends)[::-1])

    def dispatched(self, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return each stage's jobs in order, and by job the machine and the earliest start. No start gets later."""
        orders, (machines, earliest) = np.lexsort((self.times, starts)), np.zeros((2, *starts.shape), np.int64)
        _dispatch(self, np.ascontiguousarray(orders), machines, earliest)
        return orders, machines, earliest


@kernel
def makespan(shop: Stages, order: np.ndarray) -> int:
    """Return the makespan if these jobs enter in this order, and then wait in line for the first free machine."""
    size = len(order)
    for at in range(size):
        shop.queue[at] = order[at]
    for stage in range(len(shop.counts)):
        _serve(shop, stage, size)
    return shop.queue[size - 1] >> _BITS


@kernel
def _note_starts(shop: Stages, order: np.ndarray, starts: np.ndarray) -> None:
    size = len(order)
    for at in range(size):
        shop.queue[at] = order[at]
    for stage in range(len(shop.counts)):
        _serve(shop, stage, size)
        for key in shop.queue[:size]:
            starts[stage, key & _JOB] = (key >> _BITS) - shop.times[stage, key & _JOB]


@inlined
def _serve(shop: Stages, stage: int, size: int) -> None:
    """Replace the keys of the arrivals in the queue by those of the departures. Both are sorted by time.

    The machines are kept sorted by the key of their last job. The one that is free first takes the next job, and its
    last job is the next to depart. So nothing is ever sorted, and there is no branch to mispredict.
    """
    queue, free, keys, m = shop.queue, shop.free, shop.keys[unsigned(stage)], min(size, shop.counts[unsigned(stage)])
    if m <= _IN_REGISTERS:
        first, second, third = int64(NEVER), int64(NEVER), int64(NEVER)
        for at in range(size):
            key = queue[at]
            if at < m:
                end = (key & ~_JOB) + keys[unsigned(key & _JOB)]
                first, second, third = min(end, first), min(max(end, first), second), min(max(end, second), third)
            else:
                end, queue[unsigned(at - m)] = (max(key, first) & ~_JOB) + keys[unsigned(key & _JOB)], first
                first, second, third = min(end, second), min(max(end, second), third), max(end, third)
        free[0], free[1], free[2] = first, second, third
    else:
        for at in range(size):
            key, busy = queue[at], min(at, m - 1)
            end = (max(key, free[0] if at >= m else 0) & ~_JOB) + keys[unsigned(key & _JOB)]
            if at >= m:
                queue[unsigned(at - m)] = free[0]
            for place in range(busy):
                other = free[place + (at >= m)]
                free[place], end = min(end, other), max(end, other)
            free[unsigned(busy)] = end
    for place in range(m):
        queue[unsigned(size - m + place)] = free[place]


@kernel
def _dispatch(shop: Stages, orders: np.ndarray, machines: np.ndarray, starts: np.ndarray) -> None:
    free = shop.free
    for stage in range(len(shop.counts)):
        for machine in range(shop.counts[stage]):
            free[machine] = 0
        for job in orders[stage]:
            first = 0
            for machine in range(shop.counts[stage]):
                first = machine if free[machine] < free[first] else first
            arrival = starts[stage - 1, job] + shop.times[stage - 1, job] if stage else 0
            machines[stage, job], starts[stage, job] = first, max(arrival, free[first])
            free[first] = starts[stage, job] + shop.times[stage, job]
