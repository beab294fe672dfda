"""A layout says what a sheet and its columns mean. It is guessed or stated in a plant file, and readers obey it."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PositiveInt, model_validator

from nwfsp.formats.cells.units import named_unit, parse_unit
from nwfsp.formats.questions import SheetName
from nwfsp.formats.roles import (
    ASK,
    CALENDARS,
    COLUMN_ROLES,
    DETAILS,
    IGNORE,
    OTHER,
    REPEATABLE,
    ROW_ROLES,
    SHEET_ROLES,
    SOURCES,
    TABLES,
    TIMED,
    UNREAD,
)
from nwfsp.formats.schema import Cell, Cells, Choice, Listed, Model
from nwfsp.support.errors import InputError, unknown

SHARE = "share"  # the unit of changeovers that are parts of the next job's own setup

_ANY = tuple(SHEET_ROLES)
_LISTS = (*TABLES, "setups", "machines", *CALENDARS)
# The further keys of a sheet, each with the roles of the sheets that support it.
_SUPPORTED = {
    **dict.fromkeys(("keep", "drop", "decimal", "defaults"), _LISTS),
    **dict.fromkeys(("by", "machines", "values", "empty_machine"), ("setups",)),
    **dict.fromkeys(("stops", "lines", "weekdays", "dated"), CALENDARS),
    **dict.fromkeys(("rows", "unit"), (*TABLES, "setups", "machines")),
    **dict.fromkeys(("labels", "totals", "row_roles", "steps", "units", "partly_made"), TABLES),
    **dict.fromkeys(("passed_times", "days_from"), TABLES),
    "added": ("jobs",),
    "day_first": (*TABLES, *CALENDARS),
}
_FOR_SOURCE = {"products": (*TABLES[1:], "machines"), "setups": ("setups",), "calendar": CALENDARS}


class Role(Model):
    """What a column is. It has several ``names`` if, for example, the jobs are called by their products.

    ``values`` has what to read in place of some of its cells, and ``format`` the pattern of its dates for `strptime`.
    """

    names: Listed[Choice] = Field(alias="role", min_length=1)
    machine: Cell = ""
    unit: Cell = ""
    line: Cell = ""
    step: Cell = ""
    resource: Cell = ""
    format: str = ""
    values: dict[Cell, Cell] = {}

    @classmethod
    def of(cls, *names: str, **details: Any) -> "Role":
        """Return a role that needs no check."""
        return cls.model_construct(names=list(names), **details)

    @model_validator(mode="before")
    @classmethod
    def _from_name(cls, given: Any) -> Any:
        return given if isinstance(given, dict | Role) else {"role": given}

    def but(self, **details: Any) -> "Role":
        """Return the same role with other details."""
        return self.model_copy(update=details)

    def is_one_of(self, *names: str) -> bool:
        """Return whether it has any of these names."""
        return any(name in names for name in self.names)

    @property
    def is_read(self) -> bool:
        """Whether the column has a part in the plan or in the timetable."""
        return not self.is_one_of(*UNREAD)

    @property
    def entry(self) -> Any:
        """Its value in a plant file."""
        names = self.names[0] if len(self.names) == 1 else self.names
        details = self.model_dump(exclude={"names"}, exclude_defaults=True)
        return {"role": names} | details if details else names

    def check(self, sheet: str) -> None:
        """Refuse what a sheet with this role does not support."""
        for name in (name for name in self.names if name not in COLUMN_ROLES[sheet]):
            raise unknown("role", name, COLUMN_ROLES[sheet])
        if not self.is_read:
            return
        for key in (key for key, roles in DETAILS.items() if getattr(self, key) and not self.is_one_of(*roles)):
            raise InputError(f"the role {self.names[0]} has no {key}")
        if self.line and sheet not in (*TABLES, IGNORE, ASK):
            raise InputError(f"a column for each line is not supported in a sheet of {sheet}")
        if self.unit and self.is_one_of(*TIMED):
            may_have_basis = self.is_one_of("time", "setup", "cleanup") and sheet != "setups"
            (parse_unit if may_have_basis else named_unit)(self.unit)


NO_ROLE = Role.of(OTHER)


def _weekdays(names: list[str]) -> list[str]:
    if len({name.casefold() for name in names}) != 7 or names[7:]:
        raise InputError("weekdays lists the seven names of the days, from Monday")
    return [name.casefold() for name in names]


def _lines_of_header(given: Any) -> Any:
    return [] if given == 0 else given


class SheetLayout(Model):
    """What a plant file says of a sheet, or of one table in it. A CSV file is a sheet without a ``name``.

    ``columns`` has the roles by heading, with the times in the order of the route. The manual explains the other keys.
    """

    source: str = "file"
    name: str = ""
    role: Choice
    header: Annotated[Listed[PositiveInt], BeforeValidator(_lines_of_header)] | None = None
    first_line: PositiveInt | None = None
    last_line: PositiveInt | None = None
    skip: Listed[PositiveInt] = []
    rows: Annotated[Literal["jobs", "machines", "from", "to"], BeforeValidator(Model.folded)] | None = None
    labels: bool = True
    unit: Cell = ""
    decimal: Literal[".", ","] | None = None
    day_first: bool | None = None
    keep: dict[Cell, Cells] = {}
    drop: dict[Cell, Cells] = {}
    added: list[dict[Cell, Cell]] = []
    totals: bool = True
    row_roles: dict[Cell, Choice] = {}
    defaults: dict[Choice, Cell] = {}
    units: dict[Cell, Cell] = {}
    steps: Literal["rows"] | None = None
    partly_made: Literal["share", "whole"] | None = None
    passed_times: Literal["past", "next day"] | None = None
    days_from: Literal["start", "midnight"] | None = None
    by: Cell = ""
    machines: Cells = []
    values: dict[Cell, Cell] = {}
    empty_machine: Literal["all", "above"] | None = None
    stops: dict[Cell, Cells] = {}
    dated: Literal["stops", "shifts"] | None = None
    lines: Cells = []
    weekdays: Annotated[Cells, AfterValidator(_weekdays)] | None = None
    columns: dict[Cell, Role] = {}

    @classmethod
    def of(cls, source: str, name: str, role: str) -> "SheetLayout":
        """Return a layout that says nothing more."""
        return cls.model_construct(source=source, name=name, role=role)

    def but(self, **keys: Any) -> "SheetLayout":
        """Return the same layout with other keys."""
        return self.model_copy(update=keys)

    @property
    def sheet(self) -> SheetName:
        """What tells its sheet from the others."""
        return self.source, self.name

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.role not in SHEET_ROLES:
            raise unknown("role", self.role, SHEET_ROLES)
        if self.source not in SOURCES and "." not in self.source:  # which is the name of a further file
            raise unknown("source", self.source, SOURCES)
        if self.role not in (IGNORE, ASK):
            self._check_keys()
        for heading, role in self.columns.items():
            try:
                role.check(self.role)
            except InputError as error:
                hint = "; if it is a key and not a heading, move it above the line [sheets.columns]"
                hint = hint if heading in type(self).model_fields else ""
                raise InputError(f"for the column {heading!r}: {error}{hint}") from None
        for name in COLUMN_ROLES[self.role].keys() - REPEATABLE if self.role in TABLES else ():
            if len(twins := [key for key, role in self.columns.items() if name in role.names and not role.line]) > 1:
                raise InputError(f"both {twins[0]!r} and {twins[1]!r} have the role {name}; keep one")
        return self

    def _check_keys(self) -> None:
        if self.role not in _FOR_SOURCE.get(self.source, _ANY):
            raise InputError(f"a sheet of the file of {self.source} cannot have the role {self.role}")
        for key in (key for key in self.model_fields_set if self.role not in _SUPPORTED.get(key, _ANY)):
            raise InputError(f"the key {key} is not supported for a sheet with the role {self.role}")
        directions = ("from", "to") if self.role == "setups" else ("jobs", "machines")
        if self.rows not in (None, *directions):
            raise unknown("value for rows:", str(self.rows), directions)
        if self.unit and (self.role, self.unit) != ("setups", SHARE):
            (named_unit if self.role == "setups" else parse_unit)(self.unit)
        for name in self.defaults.keys() - COLUMN_ROLES[self.role].keys():
            raise unknown("role in defaults:", name, COLUMN_ROLES[self.role])
        for name in set(self.row_roles.values()) - set(ROW_ROLES):
            raise unknown("role of a row:", name, ROW_ROLES)
