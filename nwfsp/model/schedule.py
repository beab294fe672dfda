"""From a sequence of jobs to its makespan and its timetable."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.instance import NO_DUE, Instance
from nwfsp.search.jit import kernel
from nwfsp.support.errors import InputError


@dataclass(frozen=True)
class Schedule:
    """A timetable in ticks. Row p of each ``[n, m]`` array belongs to job ``sequence[p]``."""

    instance: Instance
    sequence: np.ndarray
    setup: np.ndarray
    start: np.ndarray
    end: np.ndarray

    @property
    def makespan(self) -> int | float:
        """When the last job leaves the last machine, in the user's unit."""
        return self.instance.from_ticks(self.end[-1, -1])

    @property
    def lateness(self) -> list[int | float | None]:
        """By how much each job of the sequence ends after its due date, in the user's unit; None if it has none."""
        if self.instance.due is None:
            return [None] * len(self.sequence)
        fine = self.instance.with_whole_dates()
        assert fine.due is not None
        ends = (self.end[:, -1] * 10 ** (fine.decimals - self.instance.decimals)).tolist()
        dues = fine.due[self.sequence].tolist()
        return [None if due >= NO_DUE else fine.from_ticks(end - due) for end, due in zip(ends, dues, strict=True)]


def as_permutation(sequence: ArrayLike, num_jobs: int) -> np.ndarray:
    """``sequence`` as an int64 array, if it holds each job from 0 to ``num_jobs - 1`` once."""
    try:
        order = np.asarray(sequence)
    except (TypeError, ValueError):
        order = np.asarray(None)
    if order.ndim != 1:
        raise InputError(f"a sequence is a flat list of job numbers, not {repr(sequence)[:60]}")
    if len(order) != num_jobs:
        raise InputError(f"the sequence has {len(order)} jobs, but the instance has {num_jobs}")
    if order.dtype.kind not in "iu":
        raise InputError(f"a sequence holds whole job numbers, not {order.dtype.name}")
    if order.min() < 0 or order.max() >= num_jobs:
        stray = order.min() if order.min() < 0 else order.max()
        raise InputError(f"the sequence names job {stray}, but jobs count from 0 to {num_jobs - 1}")
    order = order.astype(np.int64)
    counts = np.bincount(order, minlength=num_jobs)
    if counts.min() == 0:
        raise InputError(f"the sequence repeats job {counts.argmax()} and leaves out job {counts.argmin()}")
    return order


def makespan(instance: Instance, sequence: ArrayLike) -> int | float:
    """The makespan of a sequence of jobs counted from 0, in the user's unit."""
    order = as_permutation(sequence, instance.num_jobs)
    length = completion_times(instance, order)[-1] if instance.has_release else tour_length(instance, order)
    return instance.from_ticks(length)


def completion_times(instance: Instance, order: np.ndarray) -> np.ndarray:
    """When each job of a valid permutation ends, in ticks, by the distances."""
    ends = instance.distances[np.concatenate(([instance.num_jobs], order[:-1])), order].cumsum(dtype=np.int64)
    if instance.has_release:  # a wait for one job delays all that follow
        ends += np.maximum.accumulate(np.maximum(0, instance.earliest[order] - ends))
    return ends


def tour_length(instance: Instance, order: np.ndarray) -> int:
    """The makespan in ticks of a permutation that is known to be valid, release dates aside (equation 1)."""
    distances = instance.distances
    return int(distances[-1, order[0]]) + int(distances[order[:-1], order[1:]].sum(dtype=np.int64))


def simulate(instance: Instance, sequence: ArrayLike) -> Schedule:
    """Start each job as early as its release date and every machine allow. This does not use the distance matrix."""
    order = as_permutation(sequence, instance.num_jobs)
    processing = instance.processing[order]
    setup = np.zeros_like(processing)
    setup[0] = instance.initial_setup[:, order[0]]
    setup[1:] = instance.setup[:, order[:-1], order[1:]].T
    end = np.zeros_like(processing)
    _run_machines(processing, setup, instance.release[order], end)
    return Schedule(instance, order, setup, end - processing, end)


@kernel
def _run_machines(processing: np.ndarray, setup: np.ndarray, released: np.ndarray, end: np.ndarray) -> None:
    jobs, machines = processing.shape
    for job in range(jobs):
        release = released[job]
        travelled = 0
        for machine in range(machines):
            ready = (end[job - 1, machine] if job > 0 else 0) + setup[job, machine]
            release = max(release, ready - travelled)
            travelled += processing[job, machine]
        for machine in range(machines):
            release += processing[job, machine]
            end[job, machine] = release
