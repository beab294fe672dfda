"""The sequences of a flowshop, and its timetable as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.instance import Instance
from nwfsp.model.limits import FAR, NO_DUE
from nwfsp.model.lines import is_nested
from nwfsp.model.waits import goes_on
from nwfsp.support.errors import InputError


@dataclass(frozen=True)
class Schedule:
    """A timetable in ticks. Row p of each ``[n, m]`` array belongs to job ``sequence[p]``.

    On a machine that a job skips, its start and end are the moment at which it passes, before any wait. A setup begins
    at ``setup_start``, which is as late as it fits. The rows go line by line, and ``line`` has that of each.
    """

    instance: Instance
    sequence: np.ndarray
    setup: np.ndarray
    start: np.ndarray
    end: np.ndarray
    setup_start: np.ndarray = None  # type: ignore[assignment]  # just before the start, unless it is given
    line: np.ndarray = None  # type: ignore[assignment]  # the first, unless it is given

    def __post_init__(self) -> None:
        if self.line is None:
            object.__setattr__(self, "line", np.zeros(len(self.sequence), np.int64))
        if self.setup_start is None:
            object.__setattr__(self, "setup_start", self.start - self.setup)

    @property
    def lines(self) -> list[list[int]]:
        """The sequence of each line."""
        return [self.sequence[self.line == line].tolist() for line in range(self.instance.lines)]

    @cached_property
    def visits(self) -> np.ndarray:
        """``[n, m]``: for each row, the machines that its job visits on its line."""
        if not self.instance.lines_differ:
            return self.instance.visits[self.sequence]
        by_line = np.array([self.instance.on_line(line).visits for line in range(self.instance.lines)])
        return by_line[self.line, self.sequence]

    @property
    def kept(self) -> np.ndarray:
        """For each row, whether its job was under way."""
        return np.isin(self.sequence, [job for own in self.instance.under_way for job in own.jobs])

    @cached_property
    def wait(self) -> np.ndarray:
        """``[n, m]``: the time from the end of each operation to the start of the job's next one."""
        visits = self.visits
        following = np.minimum.accumulate(np.where(visits, self.start, FAR)[:, :0:-1], axis=1)[:, ::-1]
        return np.pad(following - self.end[:, :-1], ((0, 0), (0, 1))) * goes_on(visits)

    @property
    def blocked(self) -> np.ndarray:
        """``[n, m]``: the same, where the job stays on its machine meanwhile; and 0 elsewhere."""
        return self.wait * self.instance.waits.blocking

    @property
    def makespan(self) -> int | float:
        """The latest end, in the user's unit."""
        return self.instance.from_ticks(self.end[:, -1].max())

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


def as_lines(instance: Instance, sequence: Any) -> list[np.ndarray]:
    """A checked sequence for each line. For a shop with one line, a flat sequence will do."""
    count = instance.lines
    if not is_nested(sequence) or (count == 1 and len(sequence) > 1):
        if count > 1:
            raise InputError(
                f"{instance.name} has {count} lines, and needs a list of jobs for each, as in result.lines"
            )
        return [as_permutation(sequence, instance.num_jobs)]
    if len(sequence) != count or not all(is_nested([own]) and np.iterable(own) for own in sequence):
        raise InputError(f"{instance.name} needs {count} lists of jobs, one for each line, not {repr(sequence)[:60]}")
    order = as_permutation([job for own in sequence for job in own], instance.num_jobs)
    lines = np.split(order, np.cumsum([len(own) for own in sequence[:-1]], dtype=np.int64))
    check_eligible(instance, lines)
    return lines


def check_eligible(instance: Instance, lines: list[np.ndarray]) -> None:
    """Refuse a job on a line that may not make it."""
    for line, jobs in enumerate(lines):
        for job in jobs[~instance.eligible[jobs, line]]:
            raise InputError(f"the line {instance.line_names[line]!r} may not make the job {instance.job_names[job]!r}")
