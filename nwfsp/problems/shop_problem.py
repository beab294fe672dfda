"""A problem whose plan is more than an order of jobs: a `Shop`, or a flowshop with overtaking or fixed operations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from nwfsp.model import routing as table
from nwfsp.model.breach import Breach, missed_deadline, time_in_words
from nwfsp.model.hybrid import Hybrid
from nwfsp.model.instance import Instance
from nwfsp.model.limits import FAR
from nwfsp.model.plan import Plan, ScheduledOperation, lanes_of, turns
from nwfsp.model.routing import BAN, Routing
from nwfsp.model.shop import Shop
from nwfsp.model.under_way import Previous
from nwfsp.problems.hard_rules import too_many_moves
from nwfsp.problems.objective import Objective
from nwfsp.problems.plant_bounds import plant_bound
from nwfsp.search.plant.hours import setup_starts


@dataclass(frozen=True)
class ShopProblem:
    """The ``routing`` has the tables of the ``instance``, with any fixed steps and the previous plan. ``hybrid`` is
    set if the problem is only the makespan of a plain hybrid flowshop. ``repair`` is the argument of `solve`.

    A search answers with *placed* steps. Those are rows of a choice, a start and an end, in an order that holds for
    the steps of a lane that have equal times. A step that has no room has the choice -1.
    """

    instance: Instance | Shop
    objective: Objective
    routing: Routing
    hybrid: Hybrid | None = None
    repair: Sequence[ScheduledOperation] = ()

    @property
    def bounds(self) -> list[int]:
        """For each goal, a value in ticks that no plan is below."""
        return [plant_bound(self.routing, goal.name) for goal in self.objective.goals]

    def plan_of(self, placed: np.ndarray) -> Plan:
        """Return the plan of placed steps that all have room."""
        routing, (choice, start, end) = self.routing, placed.T
        facts, lane = routing.steps[routing.step_of[choice]], routing.choices[choice, table.LANE]
        job, by_lane = facts[:, table.JOB], np.lexsort((end, start))
        setup, setup_start, turn = np.zeros((3, len(placed)), np.int64)
        times, costs = (
            table_[self._rows_before(placed), facts[:, table.KIND]] for table_ in (routing.setup, routing.cost)
        )
        setup[:], turn[by_lane] = costs % BAN, turns(lane[by_lane])
        begins = setup_starts(routing.closed, routing.lanes, lane[by_lane], start[by_lane], times[by_lane])
        setup_start[by_lane] = begins
        lines = self._lines(placed)
        rows = np.lexsort((facts[:, table.NUMBER], np.argsort([job for line in lines for job in line])[job]))
        ticks = (column[rows] * routing.scale for column in (setup, setup_start, start, end))
        flags = facts[rows, table.BLOCKING] > 0, facts[rows, table.LATEST] < FAR
        return Plan(lines, job[rows], lane[rows], *ticks, *flags, turn[rows])  # type: ignore[call-arg]

    def values(self, plan: Plan) -> list[int]:
        """Return the value of each goal in ticks."""
        jobs, ends, scale = self.routing.jobs, plan.ends // self.routing.scale, self.routing.scale
        values = {
            "makespan": ends.max() * scale,
            "flowtime": np.maximum(0, ends - jobs[:, table.RELEASE]).sum() * scale,
            "tardiness": jobs[:, table.WEIGHT] @ np.maximum(0, ends - jobs[:, table.DUE]),
            "setup": plan.setup.sum(),
            "moves": len(self._moved(plan.lines)),
        }
        return [int(values[goal]) for goal in self.objective.goals]

    def ranking(self, placed: np.ndarray) -> list[int]:
        """Return the `values` of placed steps that all have room."""
        return self.values(self.plan_of(placed))

    def breaches(self, placed: np.ndarray) -> list[Breach]:
        """Return the hard rules that placed steps break."""
        shop, routing, has_room = self.instance, self.routing, placed[:, 0] >= 0
        counts = np.bincount(routing.steps[routing.step_of[placed[has_room, 0]], table.JOB], minlength=shop.num_jobs)
        if not has_room.all():
            jobs = np.flatnonzero(counts < np.where(routing.eligible, np.diff(routing.spans)[..., 0], FAR).min(axis=1))
            cause = "has no room, because of the resources that it needs or the setups between its own operations"
            return [Breach((job,), f"{shop.job_names[job]} {cause}") for job in jobs.tolist()]
        plan, found = self.plan_of(placed), list(self._breaches_of_steps(placed))
        late = np.flatnonzero(plan.ends // routing.scale > routing.jobs[:, table.DEADLINE])
        found += [missed_deadline(shop, job, plan.ends[job]) for job in late.tolist()]
        if len(moved := self._moved(plan.lines)) > routing.max_moves:
            found.append(too_many_moves(shop, moved, routing.max_moves))
        return found

    def _breaches_of_steps(self, placed: np.ndarray) -> Iterator[Breach]:
        shop, routing, before = self.instance, self.routing, self._steps_before(placed)
        facts, lane = routing.steps[routing.step_of[placed[:, 0]]], routing.choices[placed[:, 0], table.LANE]
        jobs, lanes = facts[:, table.JOB].tolist(), lanes_of(shop)
        opening = "comes next" if isinstance(shop, Instance) and shop.under_way else "comes first"
        for row in np.flatnonzero(routing.cost[self._rows_before(placed), facts[:, table.KIND]] >= BAN).tolist():
            both = (jobs[row],) if before[row] < 0 else (jobs[before[row]], jobs[row])
            place = opening if before[row] < 0 else f"follows {shop.job_names[both[0]]}"
            cause = f"{place} on {lanes[lane[row]].machine}, which is a forbidden changeover"
            yield Breach(both, f"{shop.job_names[jobs[row]]} {cause}")
        for row in np.flatnonzero(placed[:, 1] > facts[:, table.LATEST]).tolist():
            fixed, start = (time_in_words(shop, t * routing.scale) for t in (facts[row, table.LATEST], placed[row, 1]))
            cause = f"is fixed on {lanes[lane[row]].machine} at {fixed}, but cannot start there before {start}"
            yield Breach((jobs[row],), f"{shop.job_names[jobs[row]]} {cause}")

    def _steps_before(self, placed: np.ndarray) -> np.ndarray:
        """Return for each placed step the one before it on its lane, or -1."""
        lane = self.routing.choices[placed[:, 0], table.LANE]
        order, before = np.lexsort((placed[:, 2], placed[:, 1], lane)), np.full(len(placed), -1)
        before[order[1:]] = np.where(lane[order[1:]] == lane[order[:-1]], order[:-1], -1)
        return before

    def _rows_before(self, placed: np.ndarray) -> np.ndarray:
        """Return for each placed step the row of the setups that holds for it."""
        before, choices = self._steps_before(placed), self.routing.choices[placed[:, 0]]
        return np.where(
            before < 0, self.routing.lanes[choices[:, table.LANE], table.ROW], choices[before, table.LEAVES]
        )

    def _lines(self, placed: np.ndarray) -> list[list[int]]:
        """Jobs that start together keep the order of the previous plan. In one order, the list gives that order."""
        routing, steps = self.routing, self.routing.step_of[placed[:, 0]]
        firsts = np.flatnonzero(routing.steps[steps, table.NUMBER] == 0)
        if not routing.in_order:
            ranks = routing.jobs[routing.steps[steps[firsts], table.JOB], table.OLD_RANK]
            firsts = firsts[np.lexsort((ranks, placed[firsts, 1]))]
        jobs, lines = routing.steps[steps[firsts], table.JOB], routing.line_of[steps[firsts]]
        return [jobs[lines == line].tolist() for line in range(routing.lines)]

    def _moved(self, lines: list[list[int]]) -> list[int]:
        return Previous(self.routing.jobs[:, table.OLD_LINE], self.routing.jobs[:, table.OLD_RANK]).moved(lines)
