"""What the user may say about a file, in place of what would be detected."""

import os
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime

from nwfsp.formats.cells.dates import parse_start
from nwfsp.formats.cells.units import named_unit
from nwfsp.formats.flows import Duration, WaitLimit, parse_limits
from nwfsp.formats.layouts import SheetLayout
from nwfsp.formats.tables.calendar import parse_shifts
from nwfsp.formats.tables.periods import Period
from nwfsp.model.lines import line_count
from nwfsp.model.waits import find_flow
from nwfsp.support.errors import InputError, unknown

JOBS, MACHINES = "jobs", "machines"
ROLES: tuple[str, ...] = (
    "job",
    "product",
    "family",
    "quantity",
    "due",
    "release",
    "weight",
    "lines",
    "deadline",
    "max_early",
)
ROLES += ("efficiency", "factor")


@dataclass(frozen=True)
class Options:
    """``machines`` is the route, ``rows`` what a row of the table stands for, and ``sheet`` where the times are.

    ``start`` is the moment that is time 0. Dates that the ``objective`` needs are refused if they cannot be read.
    ``layouts`` is what a plant file says of the sheets.
    """

    machines: tuple[str, ...] | None = None
    rows: str | None = None
    unit: str | None = None
    sheet: str | None = None
    start: datetime | None = None
    objective: str | None = None
    zero: str | None = None
    shifts: tuple[Period, ...] = ()
    calendar: str | None = None
    products: str | None = None
    column: tuple[tuple[str, str], ...] = ()
    hidden: bool = False
    lines: int | None = None
    flow: str | None = None
    max_wait: tuple[WaitLimit, ...] = ()
    max_early: Duration | None = None
    overtake: bool = False
    layouts: tuple[SheetLayout, ...] = ()

    @classmethod
    def checked(
        cls,
        machines: Sequence[str | int] | str | None = None,
        rows: str | None = None,
        unit: str | None = None,
        start: datetime | str | None = None,
        zero: str | None = None,
        shifts: Sequence[str] | str | None = None,
        calendar: str | os.PathLike[str] | None = None,
        products: str | os.PathLike[str] | None = None,
        column: Mapping[str, str] | Sequence[str] | str | None = None,
        hidden: bool | None = None,
        lines: int | None = None,
        flow: str | None = None,
        max_wait: object = None,
        max_early: object = None,
        overtake: bool | None = None,
    ) -> "Options":
        """The options as a user spells them."""
        direction = None if rows is None else str(rows).strip().lower().removesuffix("s") + "s"
        if direction not in (None, JOBS, MACHINES):
            raise unknown("value for rows:", str(rows), (JOBS, MACHINES))
        if zero not in (None, "skip", "pass"):
            raise unknown("value for zero:", str(zero), ("skip", "pass"))
        for name, given in (("hidden", hidden), ("overtake", overtake)):
            if given not in (None, True, False):
                raise InputError(f"{name} is true or false, not {given!r}")
        return cls(
            _route(machines),
            direction,
            None if unit is None else named_unit(unit),
            start=None if start is None else parse_start(start),
            zero=zero,
            shifts=tuple(period for text in _each(shifts) for period in parse_shifts(str(text))),
            calendar=_path("calendar", calendar),
            products=_path("products", products),
            column=tuple(
                map(_role, [f"{a}={b}" for a, b in column.items()] if isinstance(column, Mapping) else _each(column))
            ),
            hidden=bool(hidden),
            lines=None if lines is None else line_count(lines),
            flow=None if flow is None else find_flow(flow),
            max_wait=parse_limits(max_wait),
            max_early=None if max_early is None else Duration.of(max_early, "max_early"),
            overtake=bool(overtake),
        )


def _each(given: object) -> list[object]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _role(text: object) -> tuple[str, str]:
    role, mark, heading = str(text).partition("=")
    if not mark:
        raise InputError(f"a column is given as ROLE=HEADING, such as due=Gate, not {text!r}")
    if (role := role.strip().lower()) not in ROLES:
        raise unknown("role of a column:", role, ROLES)
    return role, " ".join(unicodedata.normalize("NFC", heading).split())


def _path(what: str, given: object) -> str | None:
    if given is not None and not isinstance(given, str | os.PathLike):
        raise InputError(f"{what} is the name of a file, not {given!r}")
    return None if given is None else os.path.expanduser(given)


def _route(machines: object) -> tuple[str, ...] | None:
    if machines is None:
        return None
    names = machines.split(",") if isinstance(machines, str) else machines
    try:
        route = tuple(" ".join(str(name).split()) for name in names)  # type: ignore[attr-defined]
    except TypeError:
        route = ()
    if not route or not all(route):
        raise InputError(f"machines is a list of names in the order of the route, such as cut,weld, not {machines!r}")
    if len({name.casefold() for name in route}) < len(route):
        raise InputError(f"the route {', '.join(route)} names a machine twice; a job visits each once")
    return route
