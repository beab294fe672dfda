"""The rule of a plant, tick by tick, on the arrays as they were given. It shares nothing with the product."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import accumulate, pairwise, permutations

import numpy as np

import nwfsp


def _as_lists(value):
    if isinstance(value, list | tuple):
        return [_as_lists(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


@dataclass
class Given:
    processing: np.ndarray
    setup: np.ndarray
    initial: np.ndarray
    release: np.ndarray
    closed: list
    due: np.ndarray
    weights: np.ndarray
    max_wait: np.ndarray | None = None
    blocking: np.ndarray | None = None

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

    def with_waits(self, seed):
        """The seed's remainder chooses: the regular flowshop, blocking, limits by machine, or any mix by job."""
        rng, (n, m), way = np.random.default_rng([seed, 1]), self.processing.shape, seed % 5
        limits = rng.choice([0, 1, 4, np.inf], m if way == 2 else (n, m)) if way > 1 else np.inf
        blocking = rng.random(m) < 0.5 if way > 2 else np.full(m, way == 1)
        return replace(self, max_wait=np.broadcast_to(limits, (n, m)), blocking=blocking)

    def instance(self, unit=1, weight_unit=1):
        closed = [[(a / unit, b / unit) for a, b in own] for own in self.closed]
        times = {"initial_setup": self.initial / unit, "release": self.release / unit, "due": self.due / unit}
        if self.max_wait is not None:
            times |= {"max_wait": self.max_wait / unit, "blocking": self.blocking}
        return nwfsp.Instance(
            self.processing / unit, self.setup / unit, closed=closed, weights=self.weights / weight_unit, **times
        )

    @cached_property
    def _plain(self):
        """The arrays as lists, because NumPy's scalars are ten times as slow. Change no field after the first use."""
        return Given(**{field.name: _as_lists(getattr(self, field.name)) for field in fields(self)})

    @cached_property
    def _beginnings(self):
        return {(): ({}, {}, {})}

    def is_open(self, machine, begin, length):
        return not length or not any(a < begin + length and begin < b and a < b for a, b in self._plain.closed[machine])

    def timetable(self, order):
        """By job: (machine, start, end) of each operation."""
        return self._after(tuple(map(int, order)))[0]

    def _after(self, order):
        """The timetable, when each machine is free, and its last job. Orders that begin alike share that part."""
        if order not in self._beginnings:
            (rows, free, last), job = map(dict, self._after(order[:-1])), order[-1]
            rows[job] = self._steps(job, free, last)
            for k, leave in self._leaves(rows[job]):
                free[k], last[k] = leave, job
            self._beginnings[order] = rows, free, last
        return self._beginnings[order]

    def _steps(self, job, free, last):
        plain, ready = self._plain, {}
        route = [(k, int(t)) for k, t in enumerate(plain.processing[job]) if t == t]
        for k, _ in route:
            change, begin = plain.setup[k][last[k]][job] if k in last else plain.initial[k][job], free.get(k, 0)
            while not self.is_open(k, begin, change):
                begin += 1
            ready[k] = begin + change
        if plain.max_wait is not None:
            return self._waiting(job, route, ready)
        offsets = [(k, end - t, end) for (k, t), end in zip(route, accumulate(t for _, t in route), strict=True)]
        start = int(plain.release[job])
        while not all(start + a >= ready[k] and self.is_open(k, start + a, b - a) for k, a, b in offsets):
            start += 1
        return [(k, start + a, start + b) for k, a, b in offsets]

    def _waiting(self, job, route, ready):
        """Put off by one tick any operation that breaks a rule by being too early, until none does."""
        starts, limits = [max(ready[k], self._plain.release[job]) for k, _ in route], self._plain.max_wait[job]
        while True:
            rows = [(k, int(start), int(start + t)) for (k, t), start in zip(route, starts, strict=True)]
            early = {at for at, (k, a, b) in enumerate(rows) if not self.is_open(k, a, b - a)}
            for at, ((k, _, end), (_, following, _)) in enumerate(pairwise(rows)):
                early |= {at + 1} if following < end else {at} if following - end > limits[k] else set()
            if not early:
                return rows
            starts = [start + (at in early) for at, start in enumerate(starts)]

    def _leaves(self, steps):
        for (k, _, end), following in zip(steps, [*steps[1:], None], strict=True):
            yield k, following[1] if following and self.blocking is not None and self.blocking[k] else end

    def values(self, order):
        plain, ends = self._plain, {job: row[-1][2] for job, row in self.timetable(order).items()}
        return {
            "makespan": max(ends.values()),
            "flowtime": sum(end - plain.release[job] for job, end in ends.items()),
            "tardiness": sum(plain.weights[job] * max(0, end - plain.due[job]) for job, end in ends.items()),
        }

    def all_values(self, first=()):
        rest = [job for job in range(len(self.due)) if job not in first]
        return [self.values([*first, *order]) for order in permutations(rest)]

    def check(self, rows, jobs=None):
        """Rows of (job, machine, setup, its start, start, end) keep the limits on waits, the setups and the hours."""
        n, m = self.processing.shape
        jobs, visits = range(n) if jobs is None else jobs, np.argwhere(~np.isnan(self.processing))
        assert sorted(row[:2] for row in rows) == [tuple(visit) for visit in visits if visit[0] in jobs]
        leaves = {}
        for job in jobs:
            own = sorted(row for row in rows if row[0] == job)
            limits = np.zeros(m) if self.max_wait is None else self.max_wait[job]
            assert own[0][4] >= self.release[job] and all(0 <= b[4] - a[5] <= limits[a[1]] for a, b in pairwise(own))
            leaves |= {(job, k): leave for k, leave in self._leaves([(row[1], *row[4:]) for row in own])}
        for k in range(m):
            before, free = None, 0
            for job, _, setup, setup_start, start, end in (row for row in rows if row[1] == k):
                assert setup >= (self.initial[k, job] if before is None else self.setup[k, before, job])
                assert free <= setup_start <= start - setup and end - start == self.processing[job, k]
                assert self.is_open(k, setup_start, setup) and self.is_open(k, start, end - start)
                before, free = job, leaves[job, k]
