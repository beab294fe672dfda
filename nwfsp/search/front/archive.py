"""The sequences that no other so far beats on both objectives."""

from typing import NamedTuple

import numpy as np

from nwfsp.search.jit import inlined, int64, kernel
from nwfsp.search.meter import NEVER
from nwfsp.search.tours.tour import copy_values

MOST_POINTS = 1000


class Archive(NamedTuple):
    """Points by rising ``first`` and falling ``second``. The sequence of point p is ``jobs[rows[p]]``.

    ``explored`` says for each row how far its neighbours have been searched. ``counts`` holds the number of points, and
    of those that were dropped for want of room.
    """

    first: np.ndarray
    second: np.ndarray
    rows: np.ndarray
    jobs: np.ndarray
    explored: np.ndarray
    counts: np.ndarray

    @classmethod
    def empty(cls, jobs: int, room: int = MOST_POINTS) -> "Archive":
        """With room for so many points, at least three."""
        first, second = np.zeros((2, room + 1), np.int64)
        sequences = np.zeros((room + 1, jobs), np.uint16)
        return cls(first, second, np.arange(room + 1), sequences, np.zeros(room + 1, np.int64), np.zeros(2, np.int64))

    def sequences(self) -> np.ndarray:
        """A row for each point."""
        return self.jobs[self.rows[: self.counts[0]]].astype(np.int64)


@inlined
def _points_below(archive: Archive, first: int) -> int:
    low, high = 0, archive.counts[0]
    while low < high:
        middle = (low + high) >> 1
        if archive.first[np.uint64(middle)] < first:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def ceiling(archive: Archive, first: int) -> int:
    """What the second value of a new point must be below."""
    count = _points_below(archive, first + 1)
    return archive.second[np.uint64(count - 1)] if count else NEVER


@inlined
def covered(archive: Archive, first: int, second: int) -> bool:
    """Whether some point is no worse on either objective."""
    return ceiling(archive, first) <= second


@kernel
def offer(archive: Archive, first: int, second: int, jobs: np.ndarray) -> None:
    """Keep a sequence unless it is covered."""
    if not covered(archive, first, second):
        copy_values(jobs, archive.jobs[enter(archive, first, second)])


@kernel
def enter(archive: Archive, first: int, second: int) -> int:
    """Add a point that is not covered, in place of those that it beats. Return the row for its sequence."""
    at = _points_below(archive, first)
    while at < archive.counts[0] and archive.second[at] >= second:
        _delete(archive, at)
    size = archive.counts[0]
    row = archive.rows[size]
    for point in range(size, at, -1):
        _shift(archive, point - 1, point)
    archive.first[at], archive.second[at], archive.rows[at], archive.explored[row] = first, second, row, 0
    archive.counts[0] += 1
    if archive.counts[0] == len(archive.rows):
        _delete(archive, _least_missed(archive))
        archive.counts[1] += 1
    return row


@inlined
def _shift(archive: Archive, source: int, target: int) -> None:
    archive.first[target], archive.second[target] = archive.first[source], archive.second[source]
    archive.rows[target] = archive.rows[source]


@kernel
def _delete(archive: Archive, at: int) -> None:
    row, last = archive.rows[at], archive.counts[0] - 1
    for point in range(at, last):
        _shift(archive, point + 1, point)
    archive.rows[last], archive.counts[0] = row, last


@kernel
def _least_missed(archive: Archive) -> int:
    """The inner point that adds the least hypervolume."""
    chosen, least = int64(1), np.inf
    for at in range(1, archive.counts[0] - 1):
        area = float(archive.first[at + 1] - archive.first[at]) * float(archive.second[at - 1] - archive.second[at])
        if area < least:
            chosen, least = at, area
    return chosen
