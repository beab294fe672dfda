"""Repair a plan around its fixed steps without a search. All others keep their machines, and give way in turn.

The builder replays the plan twice. In the first replay no step starts sooner than it did, so steps only give way. In
the second, the steps after the change may also close the gap that it leaves.
"""

from dataclasses import replace

import numpy as np

from nwfsp.algorithms.plant_cooling import typical_changes
from nwfsp.algorithms.plant_walk import Walk
from nwfsp.model import routing as table
from nwfsp.model.limits import FAR
from nwfsp.model.plan import lanes_of
from nwfsp.problems.shop_problem import ShopProblem
from nwfsp.search.meter import NEVER
from nwfsp.search.plant import plan as column

_ROUNDS, _FIRST_STRIDE, _GROWTH = (
    80,
    0.25,
    1.15,
)  # a job goes up the list by ever more typical times, until it is in time
_FIRST_LEAD = -2.0  # typical times; in one order, a job that starts a little later may still fit in ahead


def repaired(problem: ShopProblem) -> np.ndarray | None:
    """Return the placed steps of the better replay, or None if both break a hard rule."""
    earlier = _Earlier(problem)
    floors = earlier.starts, np.minimum(earlier.starts, earlier.changed_from)
    found = (earlier.replayed(np.where(earlier.has_moved, 0, floor)) for floor in floors)
    plans = [placed for placed in found if placed is not None]
    return min(plans, key=problem.ranking, default=None)


class _Earlier:
    """For each step, when the earlier plan ``starts`` it, and whether it is of a job that ``has_moved`` since."""

    def __init__(self, problem: ShopProblem) -> None:
        shop, routing, steps = problem.instance, problem.routing, problem.routing.steps
        self._problem, self._job, self._is_fixed = problem, steps[:, table.JOB], steps[:, table.LATEST] < FAR
        rows, lanes = {(row.job, row.step): row for row in problem.repair}, lanes_of(shop)
        self.starts, self._choices = np.zeros(len(steps), np.int64), np.full(len(steps), -1)
        self._lines, is_known = routing.eligible.argmax(axis=1), np.zeros(len(steps), bool)
        for step, (job, number, first, stop) in enumerate(steps[:, table.JOB : table.STOP_CHOICE + 1].tolist()):
            if row := rows.get((shop.job_names[job], number)):
                is_known[step], self.starts[step] = True, round(row.start * 10**shop.decimals / routing.scale)
                machines = [lanes[lane].machine for lane in routing.choices[first:stop, table.LANE]]
                self._choices[step] = first + machines.index(row.machine) if row.machine in machines else -1
                if row.line == shop.line_names[routing.line_of[step]]:
                    self._lines[job] = routing.line_of[step]
        is_elsewhere = (self.starts != steps[:, table.LATEST]) | (self._choices < 0)
        self.has_moved = np.isin(self._job, self._job[self._is_fixed & is_known & is_elsewhere])
        self._times = self._around_fixed_steps()
        self.changed_from = int(self.starts[self.has_moved & is_known].min(initial=FAR))

    def _around_fixed_steps(self) -> np.ndarray:
        """Return about when each step would start, if those of a job make room for its fixed ones."""
        routing, times = self._problem.routing, self.starts.copy()
        is_loose = column.is_loose(routing) & (not routing.in_order)
        for fixed in np.flatnonzero(self._is_fixed):
            first, stop = routing.spans[self._job[fixed], routing.line_of[fixed]]
            times[fixed] = routing.steps[fixed, table.LATEST]
            for step in range(fixed - 1, first - 1, -1):
                latest = times[step + 1] - routing.shortest[step]
                times[step] = min(times[step], latest) if is_loose[step] else latest
            for step in range(fixed + 1, stop):
                times[step] = max(times[step], times[step - 1] + routing.shortest[step - 1])
        return times

    def replayed(self, floors: np.ndarray) -> np.ndarray | None:
        """Return the placed steps if no free one starts before its floor, or None if they break a hard rule."""
        routing, steps = self._problem.routing, self._problem.routing.steps.copy()
        steps[~self._is_fixed, table.EARLIEST] = np.maximum(steps[:, table.EARLIEST], floors)[~self._is_fixed]
        units = typical_changes(routing)
        walk = Walk(replace(routing, steps=steps), np.array(column.HARD), units, whole_jobs=routing.in_order)
        time, lead = units[column.MAKESPAN], np.zeros(len(steps))
        lead[self.has_moved] = _FIRST_LEAD * time * routing.in_order
        for stride in _FIRST_STRIDE * time * _GROWTH ** np.arange(_ROUNDS):
            walk.best.values[:] = NEVER
            walk.restore(self._decisions(walk, self._times - lead))
            placed = walk.placed()
            step = routing.step_of[placed[:, 0]]
            overdue = step[placed[:, 1] > steps[step, table.LATEST]]
            if not len(overdue) or placed[:, 0].min() < 0:
                return None if self._problem.breaches(placed) else placed
            for late in overdue:
                lead[late - steps[late, table.NUMBER] : late + 1] += stride
        return None

    def _decisions(self, walk: Walk, times: np.ndarray) -> np.ndarray:
        """List the chains by the times of their first steps. Of those that start together, an instant one is first."""
        jobs, lines = walk.chains.facts[:, column.JOB], self._lines
        firsts, stops = walk.chains.spans[np.arange(len(jobs)), lines[jobs]].T
        firsts = np.minimum(firsts, stops - 1)
        order = np.lexsort((walk.routing.shortest[firsts] > 0, times[firsts]))
        if walk.routing.in_order:
            return walk.decisions_of(order, lines)
        choices = np.where(walk.routing.line_of == lines[self._job], self._choices, -1)
        return np.concatenate([[len(jobs)], order, lines, choices])
