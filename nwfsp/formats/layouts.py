"""A layout: the role of every sheet and column. The guesses find one, and a plant file states one."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

IGNORE, ASK = "ignore", "ask"
SOURCES = ("file", "products", "setups", "calendar")
WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")

SHEET_ROLES = {
    "jobs": "the jobs or orders to plan, with or without their times",
    "products": "the times, families or lines of each product",
    "times": "the times of each job, if the sheet of jobs has none",
    "setups": "changeover times, as a list or a matrix",
    "shifts": "working hours",
    "stops": "breaks, holidays and other closed hours",
    "calendar": "both shifts and stops",
    IGNORE: "not read",
}
CALENDARS, TABLES = ("shifts", "stops", "calendar"), ("jobs", "products", "times")

_TABLE_ROLES = {
    "job": "the name of the job or order",
    "product": "the product",
    "family": "a group of products; changeovers may go by it",
    "attribute": "another property that changeovers may go by",
    "article": "a product that is only copied to the timetable, unless changeovers go by it",
    "customer": "copied to the timetable",
    "quantity": "how much is to be made; its unit may be kg, l or pcs",
    "quantity_unit": "the unit of each row's quantity",
    "batches": "the number of batches",
    "batch_size": "the quantity in one batch",
    "time": "the processing time on a machine; its unit may be min, min per piece, min per batch or kg/h",
    "time_unit": "the unit of each row's times",
    "setup": "a setup that the job needs before a machine, whatever came before",
    "cleanup": "a time after the job, before the machine can take the next one",
    "max_wait": "the longest wait after a machine, or after each",
    "efficiency": "divides the times, on one machine or on all",
    "factor": "multiplies the times, on one machine or on all",
    "machine": "the machine, if each row is an operation",
    "step": "the order of a job's operations",
    "due": "the due date; two columns may hold its day and its time",
    "release": "the earliest start",
    "weight": "the weight of the job's tardiness",
    "deadline": "a hard deadline, or yes and no",
    "max_early": "how long before its due date the job may start",
    "lines": "the lines that may make the job",
    "on_line": "yes or no, for one line",
}
_SETUP_ROLES = {
    "from": "what ran before; * is anything else",
    "to": "what comes next; * is anything else",
    "time": "the changeover time, on one machine or on all",
    "machine": "the machine of each row",
    "allowed": "no forbids the changeover",
    "forbidden": "yes forbids the changeover",
}
_CALENDAR_ROLES = {
    "days": "days of the week, or a date",
    "from": "when the period begins",
    "to": "when the period ends",
    "length": "how long it lasts, in place of its end; it needs a unit",
    "hours": "its beginning and its end in one cell, such as 06:00-14:00",
    **dict.fromkeys(WEEKDAYS, "yes, no or the hours, for that day of the week"),
    "valid_from": "the first date on which a weekly row holds",
    "valid_to": "the last date on which a weekly row holds",
    "break_from": "when a break in the shift begins",
    "break_to": "when that break ends",
    "break": "both in one cell, such as 12:00-12:30",
    "open": "yes for a shift, no for a stop",
    "machine": "the machines of each row",
    "lines": "the lines of each row",
    "remark": "a word such as break or overtime in it says what the row is",
}
_UNUSED = {IGNORE: "not read", ASK: "not read, with a warning until you choose a role"}
COLUMN_ROLES = {
    sheet: roles | _UNUSED
    for sheets, roles in ((TABLES, _TABLE_ROLES), (("setups",), _SETUP_ROLES), (CALENDARS, _CALENDAR_ROLES))
    for sheet in sheets
}
COLUMN_ROLES[IGNORE] = _TABLE_ROLES | _SETUP_ROLES | _CALENDAR_ROLES | _UNUSED


class Role(NamedTuple):
    """What a column is. It has several ``names`` if, for example, the jobs are called by their products."""

    names: tuple[str, ...]
    machine: str = ""
    unit: str = ""
    line: str = ""


@dataclass(frozen=True)
class SheetLayout:
    """What a plant file says of a sheet. A CSV file is a sheet without a ``name``.

    ``columns`` has the roles by heading, with the machines in the order of the route. ``settings`` has all other keys.
    """

    source: str
    name: str
    role: str
    columns: Mapping[str, Role] = field(default_factory=dict)
    settings: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class SourceColumn:
    """A column as the file has it. ``key`` is its heading, made unique. ``values`` are its first different cells."""

    key: str
    values: list[str]
    has_gaps: bool = False


class Heading(str):
    """A heading that remembers its column while a reader rearranges the table.

    ``columns`` has the file's columns behind it, each with the line that it is for. ``role`` is the stated one, and
    ``rank`` its place in the plant file.
    """

    columns: Mapping[SourceColumn, str] = {}
    role: Role | None = None
    rank: int = 0

    @classmethod
    def of(cls, text: str, like: str = "", **changes: Any) -> "Heading":
        """Return a heading with this text, for the same column as ``like``."""
        heading = cls(text)
        vars(heading).update(getattr(like, "__dict__", {}), **changes)
        return heading


def role_of(heading: str) -> Role:
    """Return the stated role of a column; one without names if none is stated."""
    return getattr(heading, "role", None) or Role(())


def having(header: list[str], *names: str) -> list[int]:
    """Return the columns that are stated to have one of these roles."""
    return [at for at, heading in enumerate(header) if not set(names).isdisjoint(role_of(heading).names)]


class Use(NamedTuple):
    """An entry of the journal: a column has a role. Unless it ``is_active``, its values could not be used."""

    column: SourceColumn
    role: Role
    remark: str = ""
    is_active: bool = True


class Unread(NamedTuple):
    """An entry of the journal: a sheet is hidden or empty."""

    title: str
    cause: str


class Origin(NamedTuple):
    """A table as the file has it: its headings, the number of its rows, and which of them are left out.

    ``titles`` are the lines around it, and ``turned`` says that its columns are the rows of the file.
    """

    header: list[Heading]
    rows: int
    left_out: tuple[str, ...] = ()
    titles: tuple[str, ...] = ()
    turned: bool = False
    doubts: tuple[str, ...] = ()


class ColumnAccount(NamedTuple):
    """What became of a column. ``check`` says why the user should look at it."""

    key: str
    role: Role
    values: list[str]
    is_used: bool = False
    remark: str = ""
    check: str = ""


@dataclass(frozen=True)
class SheetAccount:
    """What became of a sheet. ``called`` is its name in messages."""

    layout: SheetLayout
    called: str
    rows: int
    columns: list[ColumnAccount]
    remark: str = ""
    titles: tuple[str, ...] = ()

    @property
    def is_used(self) -> bool:
        """Whether the plan depends on it."""
        return self.layout.role != IGNORE

    @property
    def size(self) -> str:
        """Its number of rows, in words."""
        return f"{self.rows:,} row{'s' * (self.rows != 1)}"

    @property
    def summary(self) -> dict[str, Any]:
        """Its role and the headings of its used columns by role, as plain data."""
        columns: dict[str, list[str]] = {}
        for own in self.columns:
            if own.is_used:
                role = " and ".join(own.role.names) if own.role.names[0] not in (IGNORE, ASK) else "filter"
                columns.setdefault(role + f" ({own.remark})" * bool(own.remark), []).append(own.key)
        return {"name": self.called, "role": self.layout.role, "rows": self.rows, "columns": columns}
