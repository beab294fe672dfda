"""Iterated greedy for any two objectives. It only evaluates them, so it supports a user's own, and any flow."""

import math
from bisect import bisect_right
from typing import Annotated

import numpy as np

from nwfsp.algorithms.own_objective import construct, move
from nwfsp.model.instance import Instance
from nwfsp.problems.pair import Pair
from nwfsp.problems.timing import completion_times
from nwfsp.running.budget import Budget
from nwfsp.running.parameters import Between
from nwfsp.search import neh_order

_MOST_POINTS = 1_000
_SMALLEST_WEIGHT = 1e-6  # at an end of the front, the other objective still breaks ties


class _Archive:
    """The sequences that no other has dominated so far, sorted by their points."""

    def __init__(self, pair: Pair) -> None:
        self._pair, self.weights = pair, (1.0, 1.0)
        self.points: list[tuple[float, float]] = []
        self.sequences: list[np.ndarray] = []

    def weighted_sum(self, shop: Instance, jobs: np.ndarray) -> float:
        """Evaluate a sequence, and keep it if it is not dominated."""
        point = self._pair.ticks(shop, jobs, completion_times(shop, jobs))
        before = bisect_right(self.points, point)
        if math.inf not in point and not (before and self.points[before - 1][1] <= point[1]):
            after = bisect_right(self.points, -point[1], before, key=lambda other: -other[1])
            self.points[before:after], self.sequences[before:after] = [point], [jobs.copy()]
        return self.weights[0] * point[0] + self.weights[1] * point[1]

    def aim(self, share: float) -> np.ndarray:
        """Give the first objective this share of the weight. Return the sequence at that place along the front."""
        points = np.array(self.points, float)
        spans = np.ptp(points, axis=0) if len(points) > 1 else np.where(points[0], abs(points[0]), 1)
        self.weights = max(share, _SMALLEST_WEIGHT) / spans[0], max(1 - share, _SMALLEST_WEIGHT) / spans[1]
        return self.sequences[round((1 - share) * (len(points) - 1))].copy()


def mo_ig(
    instance: Instance,
    budget: Budget,
    rng: np.random.Generator,
    *,
    d: Annotated[int, Between(1, 1000)] = 4,
    objective: Pair,
) -> list[np.ndarray]:
    """Start from NEH for each objective. Then remove jobs from a point, and insert each where a weighted sum is least.

    Parameters
    ----------
    d
        How many jobs an iteration removes.
    """
    archive, n = _Archive(objective), instance.num_jobs
    for archive.weights in ((1.0, _SMALLEST_WEIGHT), (_SMALLEST_WEIGHT, 1.0)):
        jobs = np.array(neh_order(instance.processing), np.int64)
        construct(archive.weighted_sum, instance, jobs, jobs, 0, budget.state)
    while not budget.exhausted():
        if archive.points:
            jobs = archive.aim(min(1.0, max(0.0, rng.uniform(-0.1, 1.1))))
        for count in range(min(d, n)):
            move(jobs, rng.integers(n - count), n - 1)
        construct(archive.weighted_sum, instance, jobs, jobs, n - min(d, n), budget.state)
    kept = np.linspace(0, len(archive.points) - 1, min(len(archive.points), _MOST_POINTS)).round()
    return [archive.sequences[int(at)] for at in kept] or [jobs]
