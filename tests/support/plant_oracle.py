"""The rule of a plant, tick by tick, on the arrays as they were given. It shares nothing with the product."""

from dataclasses import dataclass
from itertools import pairwise, permutations

import numpy as np

import nwfsp


@dataclass
class Given:
    processing: np.ndarray
    setup: np.ndarray
    initial: np.ndarray
    release: np.ndarray
    closed: list
    due: np.ndarray
    weights: np.ndarray

    @classmethod
    def at_random(cls, seed, jobs=5):
        """The seed's last five bits choose among skips, closed hours, setups, initial setups and release dates."""
        rng = np.random.default_rng(seed)
        n, m, (skips, closes, sets, begins, releases) = jobs, rng.integers(1, 5), (seed >> bit & 1 for bit in range(5))
        processing = rng.integers(0, 7, (n, m)).astype(float)
        skipped = (rng.random((n, m)) < 0.35) & bool(skips)
        processing[skipped & ~skipped.all(axis=1, keepdims=True)] = np.nan
        kinds = rng.integers(3, size=n) if rng.random() < 0.5 else np.arange(n)
        table = rng.integers(0, 4, (m, n + 3, n + 3)) ** 2 * sets
        closed = [
            [(begin, begin + rng.integers(0, 9)) for begin in rng.integers(-3, 12 * n, rng.integers(0, n + 2) * closes)]
            for _ in range(m)
        ]
        dates = rng.integers(0, 5 * n, n) * releases, closed, rng.integers(0, 8 * n, n), rng.integers(0, 4, n)
        return cls(processing, table[:, kinds][:, :, kinds], rng.integers(0, 9, (m, n)) * begins, *dates)

    def instance(self, unit=1, weight_unit=1):
        closed = [[(a / unit, b / unit) for a, b in own] for own in self.closed]
        times = {"initial_setup": self.initial / unit, "release": self.release / unit, "due": self.due / unit}
        return nwfsp.Instance(
            self.processing / unit, self.setup / unit, closed=closed, weights=self.weights / weight_unit, **times
        )

    def is_open(self, machine, begin, length):
        return not length or not any(a < begin + length and begin < b and a < b for a, b in self.closed[machine])

    def timetable(self, order):
        """By job: (machine, start, end) of each operation."""
        free, last, rows = {}, {}, {}
        for job in order:
            route, start = [(k, int(t)) for k, t in enumerate(self.processing[job]) if t == t], self.release[job]
            ready = {}
            for k, _ in route:
                change, begin = self.setup[k, last[k], job] if k in last else self.initial[k, job], free.get(k, 0)
                while not self.is_open(k, begin, change):
                    begin += 1
                ready[k] = begin + change
            while True:
                ends = start + np.cumsum([t for _, t in route])
                rows[job] = [(k, int(end - t), int(end)) for (k, t), end in zip(route, ends, strict=True)]
                if all(a >= ready[k] and self.is_open(k, a, b - a) for k, a, b in rows[job]):
                    break
                start += 1
            for k, _, end in rows[job]:
                free[k], last[k] = end, job
        return rows

    def values(self, order):
        ends = {job: row[-1][2] for job, row in self.timetable(order).items()}
        return {
            "makespan": max(ends.values()),
            "flowtime": sum(end - self.release[job] for job, end in ends.items()),
            "tardiness": sum(self.weights[job] * max(0, end - self.due[job]) for job, end in ends.items()),
        }

    def all_values(self, first=()):
        rest = [job for job in range(len(self.due)) if job not in first]
        return [self.values([*first, *order]) for order in permutations(rest)]

    def check(self, rows, jobs=None):
        """Rows of (job, machine, setup, its start, start, end) have no wait, overlap, lost setup or closed hour."""
        n, m = self.processing.shape
        jobs, visits = range(n) if jobs is None else jobs, np.argwhere(~np.isnan(self.processing))
        assert sorted(row[:2] for row in rows) == [tuple(visit) for visit in visits if visit[0] in jobs]
        for job in jobs:
            own = sorted(row for row in rows if row[0] == job)
            assert own[0][4] >= self.release[job] and all(a[5] == b[4] for a, b in pairwise(own))
        for k in range(m):
            before, free = None, 0
            for job, _, setup, setup_start, start, end in (row for row in rows if row[1] == k):
                assert setup >= (self.initial[k, job] if before is None else self.setup[k, before, job])
                assert free <= setup_start <= start - setup and end - start == self.processing[job, k]
                assert self.is_open(k, setup_start, setup) and self.is_open(k, start, end - start)
                before, free = job, end
