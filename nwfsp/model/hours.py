"""Closed hours: for each machine an array of periods ``[from, to)``, rising and apart."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.arrays import numbers
from nwfsp.support.errors import InputError

NONE = np.zeros((0, 2), np.int64)


def checked(closed: Sequence[ArrayLike] | None, machines: int, what: str = "closed") -> list[np.ndarray]:
    """Periods as a user gives them: overlapping, in any order, perhaps from before time 0."""
    if closed is None:
        return [NONE] * machines
    if not hasattr(closed, "__len__") or len(closed) != machines:
        raise InputError(f"{what} must have a list of pairs (from, to) for each of the {machines} machines")
    found = []
    for machine, own in enumerate(closed):
        try:
            periods = np.asarray([] if own is None else own, np.float64)
        except (TypeError, ValueError):
            periods = np.zeros(1)
        if periods.size and (periods.ndim != 2 or periods.shape[1] != 2):
            raise InputError(f"{what}[{machine}] must be a list of pairs (from, to)")
        periods = periods.reshape(-1, 2)
        if (wrong := periods[:, 0] > periods[:, 1]).any():
            raise InputError(f"{what}[{machine}] has {periods[wrong][0].tolist()}, which ends before it begins")
        found.append(merged(numbers(f"{what}[{machine}]", np.maximum(periods, 0))))
    return found


def checked_by_line(closed: Sequence[Sequence[ArrayLike]] | None, lines: int, machines: int) -> list[list[np.ndarray]]:
    """The same for each line. The result is empty if no line has any period."""
    if closed is None:
        return []
    if not hasattr(closed, "__len__") or len(closed) != lines:
        raise InputError(f"closed_by_line must have a list like closed for each of the {lines} lines")
    found = [checked(own, machines, f"closed_by_line[{line}]") for line, own in enumerate(closed)]
    return found if any(len(periods) for own in found for periods in own) else []


def merged(periods: np.ndarray) -> np.ndarray:
    """The same time in the fewest periods. Two that touch are one."""
    periods = periods[periods[:, 0] < periods[:, 1]]
    periods = periods[periods[:, 0].argsort()]
    reach = np.maximum.accumulate(periods[:, 1])
    begins = np.ones(len(periods), bool)
    begins[1:] = periods[1:, 0] > reach[:-1]
    return np.column_stack([periods[begins, 0], reach[np.roll(begins, -1)]])


def complement(periods: np.ndarray, until: int) -> np.ndarray:
    """What the periods leave of the time from 0."""
    edges = np.concatenate([[0], merged(periods.clip(0, until)).ravel(), [until]])
    return merged(edges.reshape(-1, 2))


def first_touched(closed: np.ndarray, begin: int, end: int) -> tuple[int, int] | None:
    """Return the first period that work from ``begin`` to ``end`` touches. Work that takes no time touches none."""
    index = np.searchsorted(closed[:, 1], begin, "right")
    if begin >= end or index == len(closed) or closed[index, 0] >= end:
        return None
    return int(closed[index, 0]), int(closed[index, 1])


def as_rows(closed: Sequence[np.ndarray]) -> np.ndarray:
    """One array of machine, from and to."""
    return np.column_stack([np.repeat(np.arange(len(closed)), list(map(len, closed))), np.concatenate(closed)])


def from_rows(rows: np.ndarray, machines: int) -> list[np.ndarray]:
    """The inverse of `as_rows`."""
    return [rows[rows[:, 0] == machine, 1:] for machine in range(machines)]
