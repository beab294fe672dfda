"""Random plants with hard rules and lines that differ, and all their plans. This shares nothing with the product."""

from dataclasses import dataclass, replace
from functools import cache
from itertools import combinations, combinations_with_replacement, pairwise, permutations

import numpy as np

import nwfsp
from tests.support.plant_oracle import Given


@dataclass(eq=False)
class Ruled:
    lines: list  # a Given for each
    eligible: np.ndarray
    forbidden: np.ndarray
    not_first: np.ndarray
    deadline: np.ndarray
    previous: list
    max_moves: int | None

    @classmethod
    def at_random(cls, seed, jobs=5):
        rng = np.random.default_rng([seed, 29])

        def maybe(chance=0.5):
            return bool(rng.random() < chance)

        first = Given.at_random(int(rng.integers(10**6)), jobs)
        first = first.with_waits(seed) if maybe() else first
        count, m, lines = rng.choice([1, 1, 2, 2, 3]), first.processing.shape[1], [first]
        own_times, own_skips, own_hours = maybe(), maybe(0.3), maybe()
        for _ in range(count - 1):
            times = first.processing + own_times * rng.integers(0, 5, first.processing.shape)
            skips = (
                own_skips
                & (rng.random(times.shape) < 0.3)
                & (np.arange(m) > np.isfinite(times).argmax(axis=1)[:, None])
            )
            closed = [[*own, *[(at, at + 7) for at in rng.integers(0, 40, 2 * own_hours)]] for own in first.closed]
            lines.append(replace(first, processing=np.where(skips, np.nan, times), closed=closed))
        eligible = (rng.random((jobs, count)) < 0.8) | (np.arange(count) == rng.integers(count, size=(jobs, 1)))
        forbidden = (rng.random((m if maybe() else 1, jobs, jobs)) < 0.25 * maybe()) & np.ones((m, 1, 1), bool)
        deadline = np.where(rng.random(jobs) < 0.4 * maybe(), rng.integers(10, 70, jobs), np.nan)
        places = rng.integers(-1, count, jobs)
        previous = [[int(job) for job in rng.permutation(jobs) if places[job] == line] for line in range(count)]
        not_first = rng.random((m, jobs)) < 0.15 * maybe(0.2)
        return cls(
            lines, eligible, forbidden, not_first, deadline, previous, int(rng.integers(3)) if maybe(0.25) else None
        )

    def instance(self, unit=1, weight_unit=1):
        first = self.lines[0]
        waits = {} if first.max_wait is None else {"max_wait": first.max_wait / unit, "blocking": first.blocking}
        shared, *_ = closed = [[np.reshape(own, (-1, 2)) / unit for own in line.closed] for line in self.lines]
        return nwfsp.Instance(
            np.array([line.processing for line in self.lines]) / unit,
            np.where(self.forbidden, np.inf, first.setup / unit),
            initial_setup=np.where(self.not_first, np.inf, first.initial / unit),
            release=first.release / unit,
            due=first.due / unit,
            weights=first.weights / weight_unit,
            closed=shared,
            closed_by_line=[[own[len(usual) :] for own, usual in zip(line, shared, strict=True)] for line in closed],
            eligible=self.eligible,
            deadline=self.deadline / unit,
            **waits,
        )

    @cache  # noqa: B019
    def of_line(self, line, order):
        """The values of one line, and the hard rules that it breaks."""
        given, last, broken = self.lines[line], {}, set()
        values = dict.fromkeys(("makespan", "flowtime", "tardiness", "setup"), 0)
        for job, steps in given.timetable(order).items():
            end = steps[-1][2]
            values["makespan"] = max(values["makespan"], end)
            values["flowtime"] += end - given.release[job]
            values["tardiness"] += given.weights[job] * max(0, end - given.due[job])
            broken |= {"deadline"} if end > self.deadline[job] else set()
            for k, *_ in steps:
                is_banned = self.forbidden[k, last[k], job] if k in last else self.not_first[k, job]
                values["setup"] += (
                    0 if is_banned else given.setup[k, last[k], job] if k in last else given.initial[k, job]
                )
                broken, last[k] = broken | ({"forbidden"} if is_banned else set()), job
        return values, broken

    def moves(self, plan, fixed=()):
        """Take out ever more jobs, until the rest of the two plans is the same."""
        old = {job for own in self.previous for job in own} - set(fixed)
        for count in range(len(old) + 1):
            for out in combinations(old, count):
                rest = [
                    [[job for job in own if job in old - set(out)] for own in each] for each in (plan, self.previous)
                ]
                if rest[0] == rest[1]:
                    return count
        raise AssertionError

    def values(self, plan, fixed=()):
        """None if the plan breaks a hard rule."""
        parts = [self.of_line(line, tuple(own)) for line, own in enumerate(plan)]
        if any(broken for _, broken in parts):
            return None
        values = {name: (max if name == "makespan" else sum)(own[name] for own, _ in parts) for name in parts[0][0]}
        values["moves"] = self.moves(plan, fixed)
        return None if self.max_moves is not None and values["moves"] > self.max_moves else values

    def plans(self):
        jobs = len(self.deadline)
        for order in permutations(range(jobs)):
            for cuts in combinations_with_replacement(range(jobs + 1), len(self.lines) - 1):
                plan = [list(order[a:b]) for a, b in pairwise((0, *cuts, jobs))]
                if all(self.eligible[job, line] for line, own in enumerate(plan) for job in own):
                    yield plan
