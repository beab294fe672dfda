"""A shop's tables as a model for CP-SAT, over all timetables.

PyJobShop has no setups that keep to open hours or pause, and no operation that frees its staff in a pause. So this uses
OR-Tools directly.
"""

from collections.abc import Iterator
from itertools import combinations, pairwise, permutations
from typing import Any

import numpy as np
from ortools.sat.python import cp_model
from ortools.sat.python.cp_model import Domain, IntVar, LinearExpr

from nwfsp.model import hours
from nwfsp.model import routing as table
from nwfsp.model.routing import BAN, Routing


class PlantModel:
    """No operation ends after the ``horizon``. Each step has its times once, and each choice is taken or not."""

    def __init__(self, routing: Routing, horizon: int) -> None:
        self.model, self._routing, self._horizon = cp_model.CpModel(), routing, horizon
        self._steps, self._choices = routing.steps.tolist(), routing.choices.tolist()
        self._step_of, self._job_of = routing.step_of.tolist(), routing.steps[routing.step_of, table.JOB].tolist()
        self._open = [
            hours.complement(routing.periods(lane), horizon + 1).tolist() for lane in range(len(routing.lanes))
        ]
        self._starts, self._ends = ([self._time() for _ in self._steps] for _ in range(2))
        self._leaves = [
            self._starts[step + 1] if facts[table.BLOCKING] else self._ends[step]
            for step, facts in enumerate(self._steps)
        ]
        self._taken = [self.model.new_bool_var("") for _ in self._choices]
        self._job_ends = [self._time() for _ in routing.jobs]
        self._on_line: dict[tuple[int, int], IntVar] = {}
        self._arcs: list[
            tuple[int, int, IntVar]
        ] = []  # the choice before, or -1; the choice after; and whether they follow
        self._setup: list[Any] = []
        self._ranks = [self.model.new_int_var(0, len(routing.jobs) - 1, "") for _ in routing.jobs if routing.in_order]
        self._ahead: dict[tuple[int, int], Any] = {}
        self._add_order()
        for job, line in np.argwhere(routing.eligible).tolist():
            self._add_route(job, line)
        for job, lines in enumerate(routing.eligible):
            self.model.add_exactly_one(self._on_line[job, line] for line in np.flatnonzero(lines).tolist())
            self.model.add(self._job_ends[job] <= int(routing.jobs[job, table.DEADLINE]))
        for lane in range(len(routing.lanes)):
            self._add_lane(lane, np.flatnonzero(routing.choices[:, table.LANE] == lane).tolist())
        for resource, shifts in enumerate(routing.shifts):
            self._add_resource(resource, shifts.tolist())
        self._moves = self._add_moves()

    def goal(self, name: str) -> Any:
        """Return an expression that is no less than a goal's value on the tables, and can equal it."""
        jobs, ends = self._routing.jobs.tolist(), self._job_ends
        if name == "makespan":
            self.model.add_max_equality(
                makespan := self._time(max(self._horizon, self._routing.floor)), [*ends, self._routing.floor]
            )
            return makespan
        if name == "flowtime":
            return LinearExpr.sum([end - job[table.RELEASE] for job, end in zip(jobs, ends, strict=True)])
        if name != "tardiness":
            return self._moves if name == "moves" else LinearExpr.sum(self._setup)
        costs = []
        for job, end in zip(jobs, ends, strict=True):
            if job[table.DUE] < self._horizon:
                self.model.add_max_equality(
                    late := self._time(self._horizon - job[table.DUE]), [0, end - job[table.DUE]]
                )
                costs.append(job[table.WEIGHT] * late)
        return LinearExpr.sum(costs)

    def placed(self, solver: cp_model.CpSolver) -> np.ndarray:
        """Return the choice, the start and the end of each step of a solution, in an order that its lanes keep."""
        following = {before: after for before, after, follows in self._arcs if before >= 0 and solver.value(follows)}
        turns = dict.fromkeys(range(len(self._choices)), 0)
        for choice in (after for before, after, follows in self._arcs if before < 0 and solver.value(follows)):
            while choice in following:
                turns[following[choice]], choice = turns[choice] + 1, following[choice]
        rows = []
        for choice in (choice for choice, taken in enumerate(self._taken) if solver.value(taken)):
            step = self._step_of[choice]
            start, end, leave = (solver.value(times[step]) for times in (self._starts, self._ends, self._leaves))
            rank = solver.value(self._ranks[self._job_of[choice]]) if self._ranks else 0
            rows.append((rank, start, end, leave, turns[choice], choice))
        return np.array(sorted(rows))[:, [5, 1, 2]]

    def keep_decisions(self, solver: cp_model.CpSolver) -> None:
        """Keep the machines and the setups of a solution, and ask for the earliest times."""
        for decision in (*self._taken, *(follows for _, _, follows in self._arcs)):
            self.model.add(decision == solver.value(decision))
        for start in self._starts:
            self.model.add(start <= solver.value(start))
        self.model.minimize(LinearExpr.sum(self._starts))

    def _time(self, most: int | None = None) -> IntVar:
        return self.model.new_int_var(0, self._horizon if most is None else most, "")

    def _add_order(self) -> None:
        for one, other in combinations(range(len(self._ranks)), 2):
            self._ahead[one, other] = is_ahead = self.model.new_bool_var("")
            self._ahead[other, one] = ~is_ahead
            self.model.add(self._ranks[one] < self._ranks[other]).only_enforce_if(is_ahead)
            self.model.add(self._ranks[one] > self._ranks[other]).only_enforce_if(~is_ahead)

    def _add_route(self, job: int, line: int) -> None:
        self._on_line[job, line] = is_used = self.model.new_bool_var("")
        first, stop = self._routing.spans[job, line].tolist()
        for step in range(first, stop):
            facts, start, end = self._steps[step], self._starts[step], self._ends[step]
            choices = range(facts[table.FIRST_CHOICE], facts[table.STOP_CHOICE])
            self.model.add_exactly_one([~is_used, *(self._taken[choice] for choice in choices)])
            rules = [start >= facts[table.EARLIEST], start <= facts[table.LATEST]]
            rules.append(end >= start + int(self._routing.shortest[step]))
            if step + 1 < stop:
                wait = self._starts[step + 1] - end
                rules += [wait >= facts[table.MIN_WAIT], wait <= min(self._horizon, facts[table.MAX_WAIT])]
            else:
                rules.append(self._job_ends[job] == end)
            for rule in rules:
                self.model.add(rule).only_enforce_if(is_used)

    def _pauses(self, lane: int) -> bool:
        return bool(self._routing.lanes[lane, table.PAUSABLE]) and self._open[lane] != [[0, self._horizon + 1]]

    def _keep_to_hours(self, lane: int, begin: LinearExpr, length: int, condition: Any) -> None:
        """Work of this length lies within one open period."""
        if length and self._open[lane] != [[0, self._horizon + 1]]:
            starts = Domain.from_intervals(
                [[since, until - length] for since, until in self._open[lane] if until - since >= length]
            )
            self.model.add_linear_expression_in_domain(begin, starts).only_enforce_if(condition)

    def _open_time(self, lane: int, time: IntVar) -> IntVar:
        """Return for how long a lane has been open by a time."""
        parts = []
        for since, until in self._open[lane]:
            self.model.add_min_equality(reached := self._time(), [time, until])
            self.model.add_max_equality(part := self._time(until - since), [0, reached - since])
            parts.append(part)
        self.model.add((total := self._time()) == LinearExpr.sum(parts))
        return total

    def _add_lane(self, lane: int, choices: list[int]) -> None:
        intervals, free = [], int(self._routing.lanes[lane, table.FREE])
        for choice in choices:
            step, time, taken = self._step_of[choice], self._choices[choice][table.TIME], self._taken[choice]
            start, end, leave = self._starts[step], self._ends[step], self._leaves[step]
            self.model.add(start >= free).only_enforce_if(taken)
            if time and self._pauses(lane):  # its first and its last tick are open
                self._keep_to_hours(lane, start, 1, taken)
                self._keep_to_hours(lane, end - 1, 1, taken)
                self.model.add(self._open_time(lane, end) == self._open_time(lane, start) + time).only_enforce_if(taken)
            else:
                self._keep_to_hours(lane, start, time, taken)
                self.model.add(end == start + time).only_enforce_if(taken)
            is_longer = leave is not end or (time and self._pauses(lane))
            size = self.model.new_int_var(time, max(time, self._horizon), "") if is_longer else time
            intervals.append(self.model.new_optional_interval_var(start, size, leave, taken, ""))
        self.model.add_no_overlap(intervals)
        for one, other in permutations(choices, 2) if self._ranks else ():
            both = self._taken[one], self._taken[other], self._ahead[self._job_of[one], self._job_of[other]]
            self.model.add(self._starts[self._step_of[other]] >= self._leaves[self._step_of[one]]).only_enforce_if(both)
        if self._routing.has_setups_on(lane):
            self._add_setups(lane, choices)

    def _add_setups(self, lane: int, choices: list[int]) -> None:
        """A circuit goes through the choices that are taken, in their order."""
        node = {choice: number for number, choice in enumerate([-1, *choices])}
        is_idle = self.model.new_bool_var("")
        arcs = [(0, 0, is_idle), *((node[choice], node[choice], ~self._taken[choice]) for choice in choices)]
        for after in choices:
            self.model.add_implication(is_idle, ~self._taken[after])
            arcs.append((node[after], 0, self.model.new_bool_var("")))
            arcs += [
                (node[before], node[after], follows) for before, follows in self._changeovers(lane, choices, after)
            ]
        self.model.add_circuit(arcs)

    def _changeovers(self, lane: int, choices: list[int], after: int) -> Iterator[tuple[int, IntVar]]:
        """Yield each choice that may come directly before this one, with whether it does."""
        routing, step, begin = self._routing, self._step_of[after], self._time()
        facts, start = self._steps[step], self._starts[step]
        room = self._open_time(lane, start) - self._open_time(lane, begin) if self._pauses(lane) else start - begin
        for before in (-1, *choices):
            row = routing.lanes[lane, table.ROW] if before < 0 else self._choices[before][table.LEAVES]
            time, cost = int(routing.setup[row, facts[table.KIND]]), int(routing.cost[row, facts[table.KIND]])
            is_later_in_job = before >= 0 and self._job_of[before] == facts[table.JOB] and self._step_of[before] >= step
            if cost >= BAN or is_later_in_job:
                continue
            follows = self.model.new_bool_var("")
            free = int(routing.lanes[lane, table.FREE]) if before < 0 else self._leaves[self._step_of[before]]
            rules = [start >= free + time]
            if time:
                rules += [begin >= free, begin >= facts[table.SETUP_FROM], room >= time]
                self._keep_to_hours(lane, begin, 0 if self._pauses(lane) else time, follows)
            for rule in rules:
                self.model.add(rule).only_enforce_if(follows)
            if self._ranks and before >= 0:
                self.model.add_implication(follows, self._ahead[self._job_of[before], facts[table.JOB]])
            self._arcs.append((before, after, follows))
            self._setup.append(cost * follows)
            yield before, follows

    def _add_resource(self, resource: int, shifts: list[list[int]]) -> None:
        """Where the capacity is below its most, fixed intervals take the difference."""
        most, needs = max(count for _, count in shifts), self._routing.needs.tolist()
        uses = [
            (self.model.new_fixed_size_interval_var(since, min(until, self._horizon) - since, ""), most - count)
            for (since, count), (until, _) in pairwise(shifts)
            if since < self._horizon and count < most
        ]
        for choice, step in enumerate(self._step_of):
            for needed, amount in needs[self._steps[step][table.FIRST_NEED] : self._steps[step][table.STOP_NEED]]:
                if needed == resource and self._choices[choice][table.TIME]:
                    uses += [(interval, amount) for interval in self._running(choice)]
        self.model.add_cumulative([interval for interval, _ in uses], [amount for _, amount in uses], most)

    def _running(self, choice: int) -> Iterator[cp_model.IntervalVar]:
        """Yield the intervals in which a choice runs. One that pauses has a part in each open period, mostly empty."""
        (lane, time, _), step, taken = self._choices[choice], self._step_of[choice], self._taken[choice]
        if not self._pauses(lane):
            yield self.model.new_optional_fixed_size_interval_var(self._starts[step], time, taken, "")
            return
        for since, until in self._open[lane]:
            begin, reached, end = self._time(), self._time(), self._time()
            self.model.add_max_equality(begin, [self._starts[step], since])
            self.model.add_min_equality(reached, [self._ends[step], until])
            self.model.add_max_equality(end, [begin, reached])
            yield self.model.new_optional_interval_var(begin, self._time(time), end, taken, "")

    def _add_moves(self) -> Any:
        """The jobs that stay are on their old lines, and in their old order."""
        routing, old_lines = self._routing, self._routing.jobs[:, table.OLD_LINE].tolist()
        stays = {}
        for job in routing.jobs[:, table.OLD_RANK].argsort().tolist():
            if (job, old_lines[job]) in self._on_line:
                stays[job] = self.model.new_bool_var("")
                self.model.add_implication(stays[job], self._on_line[job, old_lines[job]])
        for one, other in (pair for pair in combinations(stays, 2) if old_lines[pair[0]] == old_lines[pair[1]]):
            if self._ranks:
                self.model.add_bool_or([~stays[one], ~stays[other], self._ahead[one, other]])
            else:
                first, second = (self._starts[routing.spans[job, old_lines[job], 0]] for job in (one, other))
                self.model.add(first <= second).only_enforce_if(stays[one], stays[other])
        moves = sum(line >= 0 for line in old_lines) - LinearExpr.sum(list(stays.values()))
        self.model.add(moves <= routing.max_moves)
        return moves
