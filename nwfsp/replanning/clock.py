"""Bring a shop and its earlier plan onto one clock, in whole ticks."""

from dataclasses import replace

import numpy as np

from nwfsp.formats.cells.units import SECONDS, is_exact, rounded_up
from nwfsp.formats.plans.timetable import Timetable
from nwfsp.formats.questions import Findings
from nwfsp.model.arrays import places_of
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN
from nwfsp.model.shop import Shop
from nwfsp.replanning.present import Present
from nwfsp.support.errors import InputError
from nwfsp.support.notes import note


def on_one_clock(shop: Instance, present: Present) -> tuple[Instance, Timetable, int]:
    """Return the shop in ticks that are fine enough, and the earlier plan and the present time in those ticks.

    The shop's calendar is unrolled far enough beyond both. A date that no decimals can write is rounded up.
    """
    plan = present.plan
    if shop.reading and shop.reading.calendar:
        times, now = in_unit_of(shop, present)
        shop = shop.reading.calendar.applied(
            shop, Findings(), not_before=max(now + _frozen_for(shop, present), times.max(initial=0))
        )
    if shop.unit and plan.unit and not is_exact(plan.times * SECONDS[plan.unit] / SECONDS[shop.unit]):
        note(f"times are counted in {plan.unit}, because some of the earlier plan have no exact value in {shop.unit}")
        shop = shop.changed(SECONDS[shop.unit] // SECONDS[plan.unit], unit=plan.unit)
    times, now = in_unit_of(shop, present)
    decimals = max(shop.decimals, places_of("the earlier plan", np.abs(np.append(times, now))))
    if max(abs(now), np.abs(times).max(initial=0)) * 10**decimals > MAX_MAKESPAN:
        raise InputError(f"--now or a time of the earlier plan is more than {MAX_MAKESPAN:.0e} ticks from the start")
    ticks, rows = np.rint(times * 10**decimals).astype(np.int64), len(plan.jobs)
    past = [own._replace(start=a, end=b) for own, (*_, a, b) in zip(plan.past, ticks[rows:].tolist(), strict=True)]
    plan = replace(plan, times=ticks[:rows], numbers=ticks[:rows], past=tuple(past))
    return shop.changed(10 ** (decimals - shop.decimals), decimals=decimals), plan, round(now * 10**decimals)


def end_of_freeze(shop: Instance | Shop, present: Present, now: int) -> int:
    """Return the first tick at which the plan may change. ``shop`` and ``now`` are from `on_one_clock`."""
    return now + int(np.ceil(_frozen_for(shop, present) * 10**shop.decimals - 1e-6))


def _frozen_for(shop: Instance | Shop, present: Present) -> float:
    return present.freeze * present.freeze_seconds / SECONDS.get(shop.unit or "", 1)


def in_unit_of(shop: Instance | Shop, present: Present) -> tuple[np.ndarray, float]:
    """Return the times of the plan's rows and then of its past work, and the present time."""
    plan, size = present.plan, SECONDS.get(shop.unit or "", 1)
    times = np.vstack([plan.times, np.array([(0, own.start, own.start, own.end) for own in plan.past]).reshape(-1, 4)])
    shift = (plan.start - shop.start).total_seconds() if plan.start and shop.start else 0
    shift, now = rounded_up(np.array([shift, present.now * present.now_seconds]) / size, shop.unit)[0]
    factor = SECONDS[plan.unit] / size if plan.unit and shop.unit else 1
    return np.round(rounded_up(times * factor, shop.unit)[0] + [0, shift, shift, shift], 6), float(now)
