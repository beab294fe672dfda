"""Setup times between jobs. Those by family are expanded to all pairs of jobs only if a user asks."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.arrays import frozen, numbers
from nwfsp.model.limits import check_families, check_size
from nwfsp.support.errors import InputError

_BLOCK_CELLS = 1_000_000


@dataclass(frozen=True)
class Setups:
    """``table[k, a, b]`` for families a and b, or without ``families`` for jobs. What no order can need is 0."""

    table: np.ndarray
    families: np.ndarray | None
    visits: np.ndarray

    @classmethod
    def checked(cls, setup: ArrayLike, families: ArrayLike | None, visits: np.ndarray) -> "Setups":
        """As a user gives them. The table may still be the user's own array."""
        n, m = visits.shape
        if families is None:
            check_size(n, m, setups=True)
            table = numbers("setup", setup, (m, n, n), "machines, jobs, jobs")
            return cls(table if visits.all() else table * (visits.T[:, :, None] & visits.T[:, None]), None, visits)
        kinds, table = numbers("families", families, (n,), "jobs"), numbers("setup", setup)
        count = table.shape[-1] if table.ndim else 0
        if table.shape != (m, count, count) or kinds.dtype.kind == "f" or kinds.max() >= count:
            raise InputError("with families, counted from 0, setup must have the shape [machines, families, families]")
        check_families(count, n, m)
        visitors = np.array([np.bincount(kinds[own], minlength=count) for own in visits.T])
        pairs = visitors[:, :, None] * (visitors[:, None] - np.eye(count, dtype=int))
        return cls(table * (pairs > 0), kinds.astype(np.int64), visits)

    def with_infinity(self, bans: "Setups | None", factor: int, jobs: Any) -> np.ndarray:
        """Return the table as a user would give it, for some ``jobs`` and with ticks multiplied by ``factor``."""
        table = self.table if bans is None else np.where(bans.table, np.inf, self.table)
        table = table if self.families is not None else table[:, jobs][:, :, jobs]
        return table if factor == 1 else table * np.int64(factor)

    def of_pairs(self, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        """Return the entries for two arrays of different jobs. Their last axis is that of the machines."""
        (rows, row_of), machines = self.rows, np.arange(self.visits.shape[1])
        return rows[machines, row_of[machines, before], after]

    @cached_property
    def rows(self) -> tuple[np.ndarray, np.ndarray]:
        """``[m, r, n]`` and ``[m, n]``: the setups into each job, and which of the r rows holds after each job.

        With families there is a row for each, and one of zeros for the jobs that skip the machine.
        """
        n, m = self.visits.shape
        if self.families is None:
            return self.table, frozen(np.tile(np.arange(n), (m, 1)))
        count = self.table.shape[1]
        rows = np.zeros((m, count + 1, n), self.table.dtype)
        rows[:, :count] = self.table.take(self.families, axis=2) * self.visits.T[:, None]
        return frozen(rows), frozen(np.ascontiguousarray(np.where(self.visits.T, self.families, count)))

    @cached_property
    def between(self) -> np.ndarray:
        """``[m, n, n]``. None of our algorithms asks for this."""
        if self.families is None:
            return self.table
        n, m = self.visits.shape
        check_size(n, m, setups=True)
        return frozen(np.concatenate(list(self.blocks())).reshape(m, n, n))

    def blocks(self) -> Iterator[np.ndarray]:
        """Yield the rows of `between` a few at a time, machine by machine."""
        n = len(self.visits)
        for rows, row_of in zip(*self.rows, strict=True):
            for first in range(0, n, step := max(1, _BLOCK_CELLS // n)):
                block = rows[row_of[first : first + step]]
                np.fill_diagonal(block[:, first:], 0)
                yield block

    @property
    def longest(self) -> np.ndarray:
        """``[m, n]``: at most what each job may need on each machine."""
        most = self.table.max(axis=1)
        return most if self.families is None else most[:, self.families] * self.visits.T
