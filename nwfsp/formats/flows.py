"""The options ``flow`` and ``max_wait``: from how a user spells them to the waits of a shop."""

import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.machine_names import find_machine
from nwfsp.formats.cells.times import Times
from nwfsp.formats.cells.words import NO_LIMIT
from nwfsp.formats.questions import Findings
from nwfsp.model.instance import Instance
from nwfsp.model.shop import Shop
from nwfsp.model.waits import FLOWS, NO_WAIT
from nwfsp.support.errors import InputError, unknown


class WaitLimit(NamedTuple):
    """The longest wait after a ``machine``: its name, its place in a list for all, or None for every machine."""

    machine: str | int | None
    time: float
    unit: str | None


class Duration(NamedTuple):
    """A length of time that an option gives. Without a ``unit``, it has that of the bare numbers in the file."""

    time: float
    unit: str | None

    @classmethod
    def of(cls, given: object, option: str) -> "Duration":
        """Read a number, or a text such as ``8h`` or ``1:30``."""
        with suppress(InputError):
            if (own := _limit(None, given)).time < 1e12:
                return cls(own.time, own.unit)
        raise InputError(f"{option} needs a time from 0 on, such as 90, 8h or 1:30, not {given!r}")

    def in_unit_of(self, shop: Instance | Shop, option: str) -> float:
        """Return the time in the unit that the shop counts in."""
        return in_unit(self.time, self.unit or (shop.reading.unit if shop.reading else None), shop.unit, option)


def in_unit(time: float, unit: str | None, wanted: str | None, option: str) -> float:
    """Return the time of an option in another unit."""
    if unit and not wanted:
        raise InputError(f"{option} is in {unit}, but the times have no unit; give --unit")
    return time * units.SECONDS[unit] / units.SECONDS[wanted] if unit and wanted else time


def parse_limits(given: object) -> tuple[WaitLimit, ...]:
    """Read a time, a text such as ``proof=20min``, a list of such texts, a mapping, or a number for each machine."""
    if given is None:
        return ()
    if isinstance(given, Mapping):
        return tuple(_limit(str(machine), time) for machine, time in given.items())
    items = list(given) if isinstance(given, list | tuple | np.ndarray) else [given]
    if len(items) > 1 and not any(isinstance(own, str) for own in items):
        return tuple(_limit(place, time) for place, time in enumerate(items))
    parts = [own.rpartition("=") if isinstance(own, str) else ("", "", own) for own in items]
    limits = tuple(_limit(" ".join(machine.split()) if mark else None, time) for machine, mark, time in parts)
    if sum(own.machine is None for own in limits) > 1:
        raise InputError("max_wait gives several times for all machines; name a machine, as in proof=20min")
    return limits


def _limit(machine: str | int | None, time: object) -> WaitLimit:
    if isinstance(time, Real) and not isinstance(time, bool) and 0 <= float(time) <= math.inf:
        return WaitLimit(machine, float(time), None)
    text = " ".join(time.split()) if isinstance(time, str) else ""
    if text.casefold() in NO_LIMIT:
        return WaitLimit(machine, math.inf, None)
    try:
        return WaitLimit(machine, *Times(Grid("max_wait", [], ","), [text]).measure(text, 1, "the time", None))
    except InputError:
        raise InputError(f"max_wait needs a time from 0 on, such as 20, 20min, 1:30 or inf, not {time!r}") from None


def with_waits(
    shop: Instance, flow: str | None, limits: tuple[WaitLimit, ...], fixed_unit: bool, findings: Findings
) -> Instance:
    """Return the shop in this ``flow``, and then with these ``limits``.

    The waits that its file gives hold in every flow but ``no-wait``, unless a limit replaces them.
    """
    is_stated = shop.has_waits or bool(shop.reading and shop.reading.gives_waits)
    if flow is not None:
        max_wait, blocking = FLOWS[flow]
        if flow == NO_WAIT and shop.has_waits:
            findings.note(f"the flow no-wait overrides the waits that {shop.name} allows")
        shop = shop.changed(max_wait=shop.max_wait if is_stated and max_wait else max_wait, blocking=blocking)
    if not limits:
        return shop
    places = [_machines(shop, own.machine, len(limits), findings) for own in limits]
    if len({str(own) for own in places}) < len(places):
        raise InputError("max_wait names a machine twice")
    if is_stated and flow != NO_WAIT:
        findings.note(f"max_wait replaces the waits that {shop.name} gives for the same machines")
    shop, ticks = _in_ticks(shop, limits, fixed_unit, findings)
    longest = shop.max_wait.copy()
    for place, time in sorted(zip(places, ticks, strict=True), key=lambda pair: pair[0] is not None):
        longest[:, slice(None) if place is None else place] = time
    return shop.changed(max_wait=longest)


def _machines(shop: Instance, machine: str | int | None, count: int, findings: Findings) -> int | None:
    if isinstance(machine, int) and count != shop.num_machines:
        raise InputError(f"max_wait has {count} numbers, but {shop.name} has {shop.num_machines} machines")
    if not isinstance(machine, str):
        return machine
    if (place := find_machine(machine, shop.machine_names)) is None:
        raise InputError(f"in max_wait: {unknown('machine', machine, shop.machine_names)}")
    if place == shop.num_machines - 1:
        findings.note(
            f"max_wait has no effect after {machine}, which is the last machine; name the one before the wait"
        )
    return place


def _in_ticks(
    shop: Instance, limits: tuple[WaitLimit, ...], fixed_unit: bool, findings: Findings
) -> tuple[Instance, np.ndarray]:
    """Return the shop in a unit in which the limits are exact, and those in its ticks."""
    times = np.array([own.time for own in limits])
    if shop.unit is None:
        if named := next((own.unit for own in limits if own.unit), None):
            raise InputError(f"max_wait is in {named}, but the times of {shop.name} have no unit; give it with --unit")
    else:
        bare = (shop.reading and shop.reading.unit) or shop.unit  # the shop may count in a smaller one than its file
        times *= np.array([units.SECONDS[own.unit or bare] for own in limits]) / units.SECONDS[shop.unit]
        (times,), unit = units.exactly([times], shop.unit, fixed_unit)
        if unit != shop.unit:
            findings.note(f"times are counted in {unit}, because max_wait has no exact value in {shop.unit}")
            shop = shop.changed(units.SECONDS[shop.unit] // units.SECONDS[unit], unit=unit)
    return shop, np.round(times * 10**shop.decimals, 9)
