"""One cooling of the annealing in a plant, for one goal.

The hard rules and the goals of higher priority are penalties. Each has a weight that rises while the plan is worse than
the best one in that respect, and falls otherwise.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from nwfsp.algorithms.plant_walk import Walk
from nwfsp.model import routing as table
from nwfsp.model.routing import Routing
from nwfsp.running.budget import Budget
from nwfsp.search.annealing import geometric
from nwfsp.search.meter import time_left
from nwfsp.search.plant import plan as column
from nwfsp.search.plant.plan import COLUMNS, HARD


class Temperatures(NamedTuple):
    """The first and the last, in typical changes of the goal.

    With fewer ``tries`` than so many for each pair of chains, a hot start would undo more than can be made good.
    """

    hot: float
    cold: float
    tries: float


_ON_JOBS = {
    column.MAKESPAN: Temperatures(0.5, 0.05, 400),
    column.FLOWTIME: Temperatures(1.0, 0.05, 100),
    column.TARDINESS: Temperatures(1.0, 0.07, 50),
    column.SETUP: Temperatures(0.3, 0.02, 200),
    column.MOVES: Temperatures(0.5, 0.12, 0),
}
_ON_CHAINS = _ON_JOBS | {column.MAKESPAN: Temperatures(0.25, 0.05, 50)}
_STRICT = 30.0  # with this weight, not one tick is given up
_LEEWAY = 0.4  # typical times, for which a change may delay all later jobs at the temperature 1
_SPAN, _WORK = 2.0, 0.5  # what the mean end of the lines counts beside the makespan, and the mean work of the lanes
_SLICES, _SLICE_S = 200, 0.002  # a cooling changes its weights so often, but under a time limit no sooner than this
_FIRST_SLICE, _SHORTEST_SLICE = 32, 400  # tries


@dataclass(frozen=True)
class Cooling:
    """It lowers the last of the ``goals``, which are columns of a plan. ``hard`` are the rules that the shop has.

    It makes so many ``tries``, or fewer if the time is short. Its ``warmth`` scales the first temperature. If it
    ``is_strict``, it gives up nothing of the earlier goals. Each move from the previous plan adds ``move_weight``.
    """

    goals: list[int]
    hard: list[int]
    tries: int = 0
    warmth: float = 1.0
    is_strict: bool = False
    move_weight: float = 0.0

    def slices(self, walk: Walk, budget: Budget, stream: np.ndarray, rng: np.random.Generator) -> Iterator[int]:
        """Go on from the walk's plan. Yield the tries of each slice after it, so that the caller may stop."""
        most, state = self.set_weights(walk), budget.state
        by_the_clock = budget.time_limit is not None and budget.max_iterations is None
        granted_s, done, progress = time_left(state) / 1e9, 0, 0.0
        while progress < 1 and not budget.out_of_time():
            tries, affordable = max(_SHORTEST_SLICE, self.tries // _SLICES), float(self.tries)
            if by_the_clock and not walk.try_s:
                tries, affordable = _FIRST_SLICE, 0.0
            elif by_the_clock:
                tries = min(tries, 1 + int(max(_SLICE_S, granted_s / _SLICES) / walk.try_s))
                affordable = min(affordable, granted_s / walk.try_s)
            tries, temperature = min(tries, self.tries - done), self._temperature(walk, progress, affordable)
            self.set_temperature(walk, temperature)
            is_plain = len(self.goals) == 1 and not walk.plan.values[list(HARD)].any()
            walk.walk(_LEEWAY * walk.stake * temperature * walk.units[column.MAKESPAN] * is_plain, tries, stream, state)
            if not walk.whole_jobs:
                walk.sort_by_start(rng)
            done, used_s, before = done + tries, granted_s - time_left(state) / 1e9, progress
            walk.try_s = used_s / done
            progress = min(1.0, max(done / self.tries, used_s / max(1e-9, granted_s) if by_the_clock else 0))
            self._adapt_penalties(walk, most, min(1.5, max(1.03, math.exp(12 * (progress - before)))))
            yield tries

    def set_weights(self, walk: Walk) -> np.ndarray:
        """Set the penalties for the start, and return the most that they may rise to.

        At those weights, no hard rule and no earlier goal gives way to a later one.
        """
        weights, earlier, units = walk.weights, self.goals[:-1], walk.units
        weights[:] = 0
        for depth, goal in enumerate(reversed(earlier)):
            weights[goal] = _STRICT * 20**depth
        weights[self.hard] = _STRICT * 20 ** max(1, len(earlier)) * units.max() / units[self.hard]
        most = weights.copy()
        weights[self._penalties] = np.minimum(most, 4 / units)[self._penalties]
        weights[column.MOVES] = weights[column.MOVES] or self.move_weight
        return most

    def set_temperature(self, walk: Walk, temperature: float) -> None:
        """Weigh the goal. Plans of equal makespan are told apart by the ends of their lines, or by their work."""
        goal, weights, sections = self.goals[-1], walk.weights, len(walk.plant.starts)
        weights[goal] = 1 / (walk.units[goal] * temperature)
        if goal == column.MAKESPAN and sections > 1:
            weights[column.SPAN] = _SPAN * weights[goal] / sections
        if goal == column.MAKESPAN and not walk.routing.in_order:
            weights[column.WORK] = _WORK * weights[goal] / len(walk.routing.lanes)

    @property
    def _penalties(self) -> list[int]:
        return [] if self.is_strict else [*self.hard, *self.goals[:-1]]

    def _temperature(self, walk: Walk, progress: float, affordable: float) -> float:
        hot, cold, tries = (_ON_JOBS if walk.whole_jobs else _ON_CHAINS)[self.goals[-1]]
        scale = min(1.0, max(0.05, (affordable / (tries * len(walk.chains.facts) ** 2)) ** 0.5)) if tries else 1.0
        scale = min(scale, walk.stake) if self.goals[-1] == column.TARDINESS else scale
        return scale * geometric(max(cold, self.warmth * hot), cold, progress)

    def _adapt_penalties(self, walk: Walk, most: np.ndarray, rate: float) -> None:
        for penalty in self._penalties:
            is_worse = walk.plan.values[penalty] > (0 if penalty in HARD else walk.best.values[penalty])
            weight = walk.weights[penalty] * (rate if is_worse else 1 / rate)
            walk.weights[penalty] = min(most[penalty], max(0.05 / walk.units[penalty], weight))


def typical_changes(routing: Routing) -> np.ndarray:
    """Return for each column of a plan about what one change adds to it."""
    units, sample = np.ones(COLUMNS), routing.setup[:: 1 + routing.setup.size // 1_000_000]
    setup = sample.sum(dtype=float) / max(1, np.count_nonzero(sample))
    units[column.SETUP] = max(1.0, setup * len(routing.steps) / routing.eligible.sum())
    units[[column.MAKESPAN, column.OVERDUE, column.FLOWTIME]] = time = max(1.0, routing.shortest.mean() + setup / 2)
    units[column.TARDINESS] = time * max(1, routing.jobs[:, table.WEIGHT].max())
    return units
