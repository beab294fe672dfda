"""What the user may say about a file, in place of what would be guessed."""

import os
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from nwfsp.formats.cells.dates import parse_start
from nwfsp.formats.cells.units import named_unit
from nwfsp.formats.flows import Duration, WaitLimit, parse_limits
from nwfsp.formats.roles import ASK, COLUMN_ROLES
from nwfsp.formats.tables.periods import Period, parse_shifts
from nwfsp.model.limits import MAX_MACHINES
from nwfsp.model.lines import line_count
from nwfsp.model.waits import find_flow
from nwfsp.support.errors import InputError, unknown, whole_number

JOBS, MACHINES = "jobs", "machines"
FORBIDDEN = "forbidden"
_CHOICES = {"zero": ("skip", "pass"), "diagonal": ("ignore", "initial"), "after_shifts": ("repeat",)}


@dataclass(frozen=True)
class Options:
    """The arguments of `nwfsp.load`, checked. ``route`` has the machines that may do each step.

    ``sheet`` is where the jobs are, and ``asks_route`` says that a plant file leaves the route open. Due dates that the
    ``objective`` does not need may lack a start. A re-plan ``continues`` a timetable, at a time that may be given.
    """

    route: tuple[tuple[str, ...], ...] = ()
    asks_route: bool = False
    rows: str | None = None
    unit: str | None = None
    sheet: str | None = None
    start: datetime | None = None
    objective: str | None = None
    continues: str | None = None
    zero: str | None = None
    shifts: tuple[Period, ...] = ()
    setups: str | None = None
    calendar: str | None = None
    products: str | None = None
    column: tuple[tuple[str, str], ...] = ()
    hidden: bool | None = None
    lines: int | None = None
    stage_machines: tuple[int, ...] = ()
    flow: str | None = None
    max_wait: tuple[WaitLimit, ...] = ()
    max_early: Duration | None = None
    overtake: bool = False
    pause: tuple[str, ...] = ()
    unlisted_setups: Duration | str | None = None
    diagonal: str | None = None
    after_shifts: str | None = None
    staff: Mapping[str, int] = field(default_factory=dict)

    @property
    def machines(self) -> tuple[str, ...]:
        """All machines of the route."""
        return tuple(name for step in self.route for name in step)

    @classmethod
    def checked(
        cls,
        machines: Sequence[str | int] | str | None = None,
        rows: str | None = None,
        unit: str | None = None,
        start: datetime | str | None = None,
        shifts: Sequence[str] | str | None = None,
        setups: str | os.PathLike[str] | None = None,
        calendar: str | os.PathLike[str] | None = None,
        products: str | os.PathLike[str] | None = None,
        column: Mapping[str, str] | Sequence[str] | str | None = None,
        hidden: bool | None = None,
        lines: int | None = None,
        stage_machines: object = None,
        flow: str | None = None,
        max_wait: object = None,
        max_early: object = None,
        overtake: bool | None = None,
        pause: Sequence[str] | str | None = None,
        unlisted_setups: object = None,
        **choices: str | None,
    ) -> "Options":
        """Return the options that a user has spelled so."""
        direction = None if rows is None else str(rows).strip().lower().removesuffix("s") + "s"
        if direction not in (None, JOBS, MACHINES):
            raise unknown("value for rows:", str(rows), (JOBS, MACHINES))
        for name, choice in choices.items():
            if choice not in (None, *_CHOICES[name]):
                raise unknown(f"value for {name}:", str(choice), _CHOICES[name])
        for name, flag in (("hidden", hidden), ("overtake", overtake)):
            if flag not in (None, True, False):
                raise InputError(f"{name} is true or false, not {flag!r}")
        pairs = [f"{a}={b}" for a, b in column.items()] if isinstance(column, Mapping) else _each(column)
        asks_route = machines in (ASK, [ASK])
        return cls(
            route=() if asks_route else _route(machines),
            asks_route=asks_route,
            rows=direction,
            unit=None if unit is None else named_unit(unit),
            start=None if start is None else parse_start(start),
            shifts=tuple(period for text in _each(shifts) for period in parse_shifts(str(text))),
            setups=_path("setups", setups),
            calendar=_path("calendar", calendar),
            products=_path("products", products),
            column=tuple(map(_role, pairs)),
            hidden=hidden,
            lines=None if lines is None else line_count(lines),
            stage_machines=_counts(stage_machines),
            flow=None if flow is None else find_flow(flow),
            max_wait=parse_limits(max_wait),
            max_early=None if max_early is None else Duration.of(max_early, "max_early"),
            overtake=bool(overtake),
            pause=tuple(" ".join(str(name).split()) for name in _each(pause)),
            unlisted_setups=_unlisted(unlisted_setups),
            zero=choices.get("zero"),
            diagonal=choices.get("diagonal"),
            after_shifts=choices.get("after_shifts"),
        )


def _each(given: object) -> list[object]:
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def _counts(given: object) -> tuple[int, ...]:
    parts = given.split(",") if isinstance(given, str) else _each(given)
    numbers = (
        int(part) if isinstance(part, str) and re.fullmatch(r"\s*[0-9]{1,9}\s*", part) else part for part in parts
    )
    return tuple(whole_number("each number in stage_machines", number, 1, MAX_MACHINES) for number in numbers)


def _unlisted(given: object) -> Duration | str | None:
    if given is None:
        return None
    return FORBIDDEN if str(given).strip().lower() == FORBIDDEN else Duration.of(given, "unlisted_setups")


def _role(text: object) -> tuple[str, str]:
    role, mark, heading = str(text).partition("=")
    if not mark:
        raise InputError(f"a column is given as ROLE=HEADING, such as due=Gate, not {text!r}")
    if (role := role.strip().lower()) not in COLUMN_ROLES["jobs"]:
        raise unknown("role of a column:", role, COLUMN_ROLES["jobs"])
    return role, " ".join(unicodedata.normalize("NFC", heading).split())


def _path(what: str, given: object) -> str | None:
    if given is not None and not isinstance(given, str | os.PathLike):
        raise InputError(f"{what} is the name of a file, not {given!r}")
    return None if given is None else os.path.expanduser(given)


def _route(machines: object) -> tuple[tuple[str, ...], ...]:
    if machines is None:
        return ()
    steps = machines.split(",") if isinstance(machines, str) else machines
    try:
        route = tuple(tuple(" ".join(name.split()) for name in str(step).split("|")) for step in steps)  # type: ignore[attr-defined]
    except TypeError:
        route = ()
    names = [name for step in route for name in step]
    if not names or not all(names):
        raise InputError(f"machines is a list of names in the order of the route, such as cut,weld, not {machines!r}")
    if len({name.casefold() for name in names}) < len(names):
        raise InputError(f"the route {', '.join(names)} names a machine twice; for that, give a row for each operation")
    return route
