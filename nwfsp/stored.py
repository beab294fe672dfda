"""A timetable's file as a plan of its shop again, so that it can be shown, changed and written like a new one."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from nwfsp.checking.inputs import operations_of_timetable
from nwfsp.checking.plans import Checker
from nwfsp.checking.terms import Problem
from nwfsp.formats.plans.timetable import Timetable
from nwfsp.model.arrays import places_of
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_DECIMALS
from nwfsp.model.plan import Plan, ScheduledOperation
from nwfsp.model.reading import Past, Reading
from nwfsp.model.shop import Shop
from nwfsp.replanning import Replanning
from nwfsp.replanning.present import named_like
from nwfsp.support.errors import InputError
from nwfsp.writing import CheckedPlan

Key = tuple[str, int]  # a job and one of its steps


class BrokenPlan(InputError):
    """A timetable breaks rules of its shop. ``faults`` has a sentence for each violation."""

    def __init__(self, faults: list[str]) -> None:
        super().__init__(f"the plan breaks a rule: {faults[0]}")
        self.faults = faults


def operations_in(
    shop: Instance | Shop, timetable: Timetable, problem: Problem
) -> tuple[list[ScheduledOperation], set[Key]]:
    """Return the rows that are operations of the shop, on its clock; and which of them are pinned.

    The timetable is from `named_like`.
    """
    rows, pinned = list[ScheduledOperation](), set[Key]()
    for row, is_pinned in zip(operations_of_timetable(timetable, problem)[0], timetable.pinned, strict=True):
        if row.job not in problem.jobs:
            continue
        if (step := problem.jobs[row.job].place_of(row)) is None:
            if is_pinned:
                raise InputError(f"{row.job} is pinned on {row.machine}, which that step can no longer use; unpin it")
            continue
        times = (row.start, row.end, row.setup, row.setup_start)
        start, end, setup, setup_start = (round(float(time), MAX_DECIMALS) for time in times)
        line = row.line if shop.line_names[1:] else None
        rows.append(ScheduledOperation(row.job, row.machine, step, start, end, line, setup, setup_start))
        pinned |= {(row.job, step)} if is_pinned else set()
    return sorted(rows, key=lambda row: row.start) if timetable.edited.any() else rows, pinned


def stored_plan(
    shop: Instance | Shop, timetable: Timetable, earlier: Replanning | None = None, toggled: Collection[Key] = ()
) -> CheckedPlan:
    """Return the plan if it passes ``nwfsp check``, or else raise `BrokenPlan`.

    If it came from the re-plan ``earlier``, that says which work has started. The ``toggled`` steps gain or lose a pin.
    """
    checker, timetable = Checker(shop), named_like(shop, timetable)
    if (verdict := checker.timetable(timetable)).violations:
        raise BrokenPlan([violation.sentence(checker.problem) for violation in verdict.violations])
    rows, pinned = operations_in(shop, timetable, checker.problem)
    past = operations_of_timetable(timetable.only([]), checker.problem)[1]
    remembered = (
        Past(*work[:3], float(work.start), float(work.end), dict(work.labels), work.finished) for work in past
    )
    shop = _fine_enough(shop, rows, replace(shop.reading or Reading(), past=tuple(remembered)))
    stays = earlier.staying if earlier else {}
    kept = {(row.job, row.step) for row in rows if row.step < stays.get(row.job, 0)}
    plan = Plan.of_rows(shop, rows, kept).with_pins(shop.job_names, pinned.symmetric_difference(toggled) - kept)
    return CheckedPlan(shop, plan, checker, verdict, now=earlier.now if earlier else None)


def _fine_enough(shop: Instance | Shop, rows: list[ScheduledOperation], reading: Reading) -> Instance | Shop:
    """Return the shop with this reading, in ticks in which the times of the rows are whole."""
    places = places_of("the timetable", np.abs([(row.start, row.end, row.setup, row.setup_start or 0) for row in rows]))
    if isinstance(shop, Shop):
        return replace(shop, reading=reading).with_decimals(max(places, shop.decimals - shop.weight_decimals))
    places = max(places, shop.decimals)
    shop = shop.changed(10 ** (places - shop.decimals), decimals=places)
    shop.reading = reading
    return shop
