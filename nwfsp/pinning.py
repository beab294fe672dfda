"""Plan around the operations that a planner has pinned, and repair a plan in which one was moved by hand."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from nwfsp.checking.plans import Checker
from nwfsp.checking.terms import Step
from nwfsp.continuing import solve_again
from nwfsp.formats.plans.timetable import Timetable
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN
from nwfsp.model.plan import ScheduledOperation, lanes_of
from nwfsp.model.result import Result, timetable_of
from nwfsp.model.shop import Shop
from nwfsp.model.time_units import SECONDS
from nwfsp.model.under_way import NO_PRESENT, Previous
from nwfsp.replanning import Replanning
from nwfsp.replanning.placing import Request, placed
from nwfsp.replanning.present import named_like
from nwfsp.solver import solve
from nwfsp.stored import operations_in
from nwfsp.support.errors import InputError

# Whatever becomes of the other operations, a breach of these rules stays.
_OF_A_PIN = frozenset({"line", "hours", "release", "deadline", "route", "now", "started", "frozen"})
_BETWEEN_PINS = frozenset({"overlap", "order", "resource"})
_FURTHEST_DAYS = 14  # after the end of the plan; the closed hours are worked out for only so long


class Move(NamedTuple):
    """A step of a job is to start on this machine at this time, in the shop's unit."""

    job: str
    step: int
    machine: str
    start: float
    line: str | None = None


class Pins:
    """The pinned operations of a timetable that have not started, and the one that a ``move`` adds.

    In a re-plan, ``shop`` is that of ``earlier``. Making it refuses pins that cannot be kept.
    """

    def __init__(
        self, shop: Instance | Shop, earlier: Replanning | None, timetable: Timetable, move: Move | None = None
    ) -> None:
        self._shop, self._earlier, self._move = shop, earlier, move
        self._checker = Checker(shop, earlier.present if earlier else None)
        self._lanes = {
            (lane.machine, lane.line if isinstance(shop, Instance) else None): lane for lane in lanes_of(shop)
        }
        rows, pinned = operations_in(shop, named_like(shop, timetable), self._checker.problem)
        stays = earlier.staying if earlier else {}
        self._kept = [row for row in rows if row.step < stays.get(row.job, 0)]
        self._free = [row for row in rows if row.step >= stays.get(row.job, 0)]
        now = earlier.now if earlier and earlier.now is not None else -np.inf
        self.rows = [self._timed(row) for row in self._free if (row.job, row.step) in pinned and row.start >= now]
        self._check("the pinned operations cannot stay, so unpin one")
        if move:
            moved = self._moved(move)
            tied = [row.step for row in self._with_tied_steps(moved)]
            self.rows = [*(row for row in self.rows if row.job != move.job or row.step not in tied), moved]
            self._check("that move is not possible")

    def solve(self, counts_moves: bool, **keywords: Any) -> Result:
        """Solve with the ``keywords`` of `solve`. If it ``counts_moves``, that is against the timetable."""
        shop, earlier = self._shop, self._earlier
        keywords |= {"fixed": self.rows} if self.rows else {}
        keywords |= {"repair": self._free} if counts_moves and (self.rows or shop.overtake) else {}
        moved = self._move and self._move.job  # it has no place to keep
        firsts = [row for row in self._free if row.step == 0 and row.job != moved]
        if counts_moves and isinstance(shop, Shop):
            keywords["previous"] = firsts
        elif counts_moves and isinstance(shop, Instance):
            shop = _after(shop, firsts)
        result = solve_again(replace(earlier, shop=shop), **keywords) if earlier else solve(shop, **keywords)
        return self._marked(result)

    def _marked(self, result: Result) -> Result:
        """Return the result in whose plan these operations are pinned, which is not the same as kept."""
        named = timetable_of(result)
        assert named is not None
        plan = named.plan.with_pins(named.jobs, {(row.job, row.step) for row in self.rows})
        return replace(result, timetable=named._replace(plan=plan))

    def _moved(self, move: Move) -> ScheduledOperation:
        shop, key = self._shop, (move.job, move.step)
        if any((row.job, row.step) == key for row in self._kept):
            raise InputError(f"that move is not possible: {move.job} has started or is frozen there, and cannot move")
        if (row := next((row for row in self._free if (row.job, row.step) == key), None)) is None:
            raise InputError(f"the plan has no step {move.step} of the job {move.job!r}")
        latest = MAX_MAKESPAN / 10**shop.decimals
        if shop.unit and shop.reading and shop.reading.calendar:
            latest = max(row.end for row in self._free) + _FURTHEST_DAYS * SECONDS["d"] / SECONDS[shop.unit]
        if not move.start <= latest:
            raise InputError("that move is not possible: the time is too long after the end of the plan")
        places = shop.decimals - shop.weight_decimals if isinstance(shop, Shop) else shop.decimals
        return self._timed(
            row._replace(machine=move.machine, line=move.line or row.line, start=round(move.start, places))
        )

    def _route(self, row: ScheduledOperation) -> Sequence[Step]:
        return self._checker.problem.jobs[row.job].route(row.line or "")

    def _timed(self, row: ScheduledOperation) -> ScheduledOperation:
        """Return a row with the end that its start and its machine give it today."""
        shop, times, scale = self._shop, self._route(row)[row.step].times, 10**self._shop.decimals
        lane = self._lanes.get((row.machine, row.line if isinstance(shop, Instance) else None))
        if row.machine not in times or lane is None:
            raise InputError(f"{row.job} cannot be pinned on {row.machine}: that step needs {' or '.join(times)}")
        start, length = round(row.start * scale), round(times[row.machine] * scale)
        end = placed([Request(lane.closed, start, length, start)], True)[0].end if lane.pausable else start + length
        return row._replace(start=shop.from_ticks(start), end=shop.from_ticks(end), setup=0, setup_start=None)

    def _with_tied_steps(self, pin: ScheduledOperation) -> Iterator[ScheduledOperation]:
        """Yield a pin, and the steps whose machines and times follow from it because the job cannot wait."""
        yield pin
        route, pausable = self._route(pin), self._checker.problem.pausable
        for direction in (-1, 1):
            row = pin
            while 0 <= (step := row.step + direction) < len(route):
                between, (machine, time), *others = route[min(step, row.step)], *route[step].times.items()
                if others or machine in pausable or between.max_wait != between.min_wait:
                    break
                wait = float(between.min_wait)
                start = row.end + wait if direction > 0 else row.start - wait - float(time)
                yield (row := self._timed(row._replace(machine=machine, step=step, start=start)))

    def _check(self, opening: str) -> None:
        """Raise an error that names a rule which no plan with these pins could keep."""
        if not self.rows:
            return
        kept, problem = {(row.job, row.step) for row in self._kept}, self._checker.problem
        rows = {(row.job, row.step): row for pin in self.rows for row in self._with_tied_steps(pin)}
        rows = {key: row for key, row in rows.items() if key not in kept}
        anyway = {violation.sentence(problem) for violation in self._checker.operations(self._kept).violations}
        for violation in self._checker.operations([*self._kept, *rows.values()]).violations:
            is_pinned = (violation.operation.job, violation.operation.step) in rows
            sentence = violation.sentence(problem)
            if sentence not in anyway and violation.rule in _BETWEEN_PINS | (_OF_A_PIN if is_pinned else set()):
                raise InputError(f"{opening}. {sentence} (the rule {violation.rule})")


def _after(shop: Instance, firsts: Sequence[ScheduledOperation]) -> Instance:
    """Return the flowshop whose previous plan has the jobs in the order of these rows."""
    numbers, before, shop = {name: job for job, name in enumerate(shop.job_names)}, shop.previous, shop.changed()
    lines = [[numbers[row.job] for row in firsts if row.line in (None, line)] for line in shop.line_names]
    shop.previous = Previous.of(lines, shop.num_jobs, now=before.now if before else NO_PRESENT)
    return shop
