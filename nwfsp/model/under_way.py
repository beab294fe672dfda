"""What an earlier plan means for a new one: the part that stays, and the order that the other jobs had."""

from bisect import bisect_left
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

NO_PRESENT = -(2**62)  # before every time of a plan


class UnderWay(NamedTuple):
    """The part of a line's plan that stays as it is, in ticks.

    ``rows`` is ``[4, len(jobs), m]``: the setups, when they begin, and the starts and ends. Machine k is free from
    ``ready[k]``, and then needs ``initial[k, j]`` for job j, unless ``forbidden[k, j]`` rules that job out.
    ``begun[k]`` is the length and the beginning of a setup that it has started already, for the job ``awaited[k]``; or
    -1. If the jobs that stay were left out of the shop, the last of them ends at ``until``.
    """

    jobs: np.ndarray
    awaited: np.ndarray
    rows: np.ndarray
    ready: np.ndarray
    initial: np.ndarray
    begun: np.ndarray
    forbidden: np.ndarray | None = None
    until: int = 0

    @property
    def times(self) -> tuple[np.ndarray, ...]:
        """The arrays that count ticks."""
        return self.rows, self.ready, self.initial, self.begun

    def finer(self, factor: int) -> "UnderWay":
        """Return the same with the ticks multiplied by ``factor``."""
        rows, ready, initial, begun = (own * factor for own in self.times)
        return self._replace(rows=rows, ready=ready, initial=initial, begun=begun, until=self.until * factor)


class Previous(NamedTuple):
    """The plan that moves are counted against. It had job j on ``line[j]``, at the place ``rank[j]``.

    A new job, and one that must stay anyway, has the line -1. At most ``max_moves`` jobs may move. What has happened by
    ``now``, in ticks, is a fact, and so breaks no hard rule.
    """

    line: np.ndarray
    rank: np.ndarray
    max_moves: int | None = None
    now: int = NO_PRESENT

    @classmethod
    def of(cls, lines: Sequence[Sequence[int]], jobs: int, **facts: Any) -> "Previous":
        """From the order of each line."""
        line, rank = np.full(jobs, -1), np.zeros(jobs, np.int64)
        for number, own in enumerate(lines):
            line[list(own)], rank[list(own)] = number, np.arange(len(own))
        return cls(line, rank, **facts)

    def only(self, jobs: Any, factor: int = 1) -> "Previous":
        """Return the same for some of the jobs, with the ticks multiplied by ``factor``."""
        return self._replace(line=self.line[jobs], rank=self.rank[jobs], now=max(NO_PRESENT, self.now * factor))

    def moved(self, lines: Sequence[Sequence[int] | np.ndarray]) -> list[int]:
        """Return the fewest jobs that must be taken out, so that the others have their old lines and order."""
        staying: set[int] = set()
        for number, own in enumerate(lines):
            tails: list[int] = []  # for each length, the job that ends the lowest rising run of ranks
            before: dict[int, int] = {}
            for job in (int(job) for job in own if self.line[job] == number):
                length = bisect_left(tails, self.rank[job], key=self.rank.__getitem__)
                before[job], tails[length : length + 1] = tails[length - 1] if length else -1, [job]
            job = tails[-1] if tails else -1
            while job >= 0:
                staying.add(job)
                job = before[job]
        return [int(job) for own in lines for job in own if self.line[job] >= 0 and job not in staying]
