"""A plant whose jobs all take one route, as an `Instance`."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.machine_names import Machines
from nwfsp.formats.flows import with_waits
from nwfsp.formats.freshness import with_max_early
from nwfsp.formats.options import Options
from nwfsp.formats.questions import Findings
from nwfsp.formats.tables.closing import Calendar, has_clock, shifts_end
from nwfsp.formats.tables.operations import ANY_LINE
from nwfsp.formats.tables.periods import MONDAY, Period
from nwfsp.formats.tables.plant import Plant
from nwfsp.model.instance import Instance
from nwfsp.model.reading import Reading
from nwfsp.model.waits import FLOWS, NO_WAIT
from nwfsp.support.errors import InputError


def as_flowshop(plant: Plant, name: str, options: Options) -> Instance:
    """Return the instance, with its waits and its hours."""
    operations, unit, families = plant.operations, plant.reading.unit, None
    times = {"processing": _processing(plant)} | {key: dates for key, dates in plant.dates.items() if key != "weights"}
    if plant.setups:
        times["setup"], times["initial_setup"], families = plant.setups
    if plant.reading.gives_waits:
        times["max_wait"] = _longest_waits(plant, FLOWS[options.flow or NO_WAIT][0])
    try:
        times, unit = in_exact_unit(times, unit, options, plant.findings)
        given: dict[str, Any] = plant.dates | times | {"families": families, "unit": unit, "start": options.start}
        given |= {"eligible": operations.lines.eligible, "line_names": operations.lines.names}
        shop = Instance(**given, name=name, job_names=operations.orders.jobs, machine_names=operations.machines.names)
    except InputError as error:
        raise InputError(f"{operations.orders.table.grid.where}: {error}") from None
    shop.reading = plant.reading
    return with_rules(shop, operations.machines, plant.periods, options, plant.findings)


def in_exact_unit(
    times: dict[str, np.ndarray], unit: str | None, options: Options, findings: Findings
) -> tuple[dict[str, np.ndarray], str | None]:
    """Return the times in their unit, or in a smaller one if some have no exact value in it."""
    if unit is None:
        return times, None
    arrays, exact = units.exactly(list(times.values()), unit, fixed=options.unit is not None)
    if exact != unit:
        findings.note(f"times are counted in {exact}, because some have no exact value in {unit}")
    return dict(zip(times, arrays, strict=True)), exact


def _processing(plant: Plant) -> np.ndarray:
    """A line that has no times of its own for a job has those for any line, or else those of the job's first line."""
    operations, lines = plant.operations, len(plant.operations.lines.names)
    times = np.full((lines + 1, len(operations.orders.jobs), len(operations.units)), np.nan)
    times[operations.line, operations.job, operations.machine] = plant.time
    if (operations.line == ANY_LINE).all():
        return times[ANY_LINE]
    is_given, jobs = ~np.isnan(times).all(axis=2), np.arange(times.shape[1])
    usual = np.where(is_given[ANY_LINE], ANY_LINE, operations.line[operations.job.searchsorted(jobs)])
    return np.where(is_given[:lines, :, None], times[:lines], times[usual, jobs])


def _longest_waits(plant: Plant, usual: float) -> np.ndarray:
    operations, given = plant.operations, np.where(np.isnan(plant.max_wait), usual, plant.max_wait)
    waits = np.full((len(operations.orders.jobs), len(operations.units)), usual)
    waits[operations.job, operations.machine] = given
    for entry in np.flatnonzero(waits[operations.job, operations.machine] != given)[:1].tolist():
        cause = f"the rows of {operations.called(entry)} differ in their waits"
        raise operations.timed.table.fault(None, 0, f"{cause}; only the processing times may differ by line")
    return waits


def with_rules(
    shop: Instance, machines: Machines, periods: list[Period], options: Options, findings: Findings
) -> Instance:
    """Return the shop with its flow, its limit on earliness, and then its hours, which must fit those."""
    shop = with_waits(shop, options.flow, options.max_wait, options.unit is not None, findings)
    shop = with_max_early(shop, options.max_early, findings)
    shop = shop.changed(overtake=True) if options.overtake else shop
    if not periods or not has_clock(shop.start, shop.unit, periods[0].where, findings):
        return shop
    assert shop.start
    shop.reading = reading = shop.reading or Reading()
    reading.calendar = Calendar.of([*periods, *_own_stops(shop)], machines, shop.line_names)
    reading.shifts_end = shifts_end([reading.calendar.end], shop.start, options.after_shifts is not None)
    if not any(period.weekly or period.end > (shop.start - MONDAY).total_seconds() for period in periods):
        findings.note(f"every stop of the calendar is over by the start, {shop.start}")
    return reading.calendar.applied(shop, findings, fixed_unit=options.unit is not None)


def _own_stops(shop: Instance) -> Iterator[Period]:
    """Yield the closed periods that a file in one of the field's formats has. A calendar adds to them."""
    if shop.start and shop.unit:
        origin, tick = (shop.start - MONDAY).total_seconds(), units.SECONDS[shop.unit] / 10**shop.decimals
        for machine, periods in zip(shop.machine_names, shop.closed, strict=True):
            for begin, end in np.round(origin + tick * periods, 3).tolist():
                yield Period(math.floor(begin), math.ceil(end), False, False, machine, shop.name)
