"""Setup times between jobs. Those by family are expanded only when a solver asks."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.arrays import numbers
from nwfsp.model.limits import check_size
from nwfsp.search.tours.costs import frozen
from nwfsp.support.errors import InputError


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
        check_size(n, m, setups=True)
        if families is None:
            table = numbers("setup", setup, (m, n, n), "machines, jobs, jobs")
            return cls(table if visits.all() else table * (visits.T[:, :, None] & visits.T[:, None]), None, visits)
        kinds, table = numbers("families", families, (n,), "jobs"), numbers("setup", setup)
        count = table.shape[-1] if table.ndim else 0
        if table.shape != (m, count, count) or kinds.dtype.kind == "f" or kinds.max() >= count:
            raise InputError("with families, counted from 0, setup must have the shape [machines, families, families]")
        visitors = np.array([np.bincount(kinds[own], minlength=count) for own in visits.T])
        pairs = visitors[:, :, None] * (visitors[:, None] - np.eye(count, dtype=int))
        return cls(table * (pairs > 0), kinds.astype(np.int64), visits)

    @cached_property
    def between(self) -> np.ndarray:
        """``[m, n, n]``."""
        if self.families is None:
            return self.table
        jobs, whole = np.arange(len(self.visits)), self.table.take(self.families, axis=1).take(self.families, axis=2)
        whole[:, jobs, jobs] = 0
        for machine, skipping in enumerate(~self.visits.T):
            whole[machine, skipping], whole[machine, :, skipping] = 0, 0
        return frozen(whole)

    @property
    def longest(self) -> np.ndarray:
        """``[m, n]``: at most what each job may need on each machine."""
        most = self.table.max(axis=1)
        return most if self.families is None else most[:, self.families] * self.visits.T
