"""The roles of the columns in a table of jobs: as a plant file states them, and as the account records them."""

from collections import Counter
from dataclasses import dataclass, field, replace

from nwfsp.formats.account import Check
from nwfsp.formats.cells import units
from nwfsp.formats.cells.dates import LIMITS, unit_of_dates
from nwfsp.formats.guesses.roles import with_role
from nwfsp.formats.guesses.route import pick_route
from nwfsp.formats.layouts import ASK, IGNORE, having, role_of
from nwfsp.formats.options import Options
from nwfsp.formats.reading import enter, use
from nwfsp.formats.tables.amounts import basis_of
from nwfsp.formats.tables.lines import line_columns
from nwfsp.formats.tables.scales import machines_of, scale_columns
from nwfsp.formats.tables.table import NoTable, Table
from nwfsp.formats.tables.waits import wait_columns

DATE_ROLES = {"due": "due", "release": "release", "weights": "weight"} | {own: own for own in LIMITS}  # their roles


@dataclass(frozen=True)
class Layout:
    """A table with a row for each job, and what its columns are.

    ``setups`` and ``cleanups`` have the column of a machine, by its place in the route. ``by_order`` says that these
    are the times of the jobs in another table.
    """

    table: Table
    name: int | None
    product: int | None
    dated: dict[str, list[int]]
    groups: list[int]
    route: list[int] = field(default_factory=list)
    machines: list[str] = field(default_factory=list)
    setups: dict[int, int] = field(default_factory=dict)
    unused: tuple[str, ...] = ()
    lines: list[int] = field(default_factory=list)
    waits: list[int] = field(default_factory=list)
    cleanups: dict[int, int] = field(default_factory=dict)
    by_order: bool = False

    @property
    def spare(self) -> dict[int, str]:
        """The headings of the columns that have no role yet. A plant file leaves none open."""
        used = {*self.taken, *self.route, *self.groups, *self.setups.values(), *self.cleanups.values()}
        header = [] if self.table.grid.is_stated else self.table.header
        return {at: heading for at, heading in enumerate(header) if heading and at not in used}

    @property
    def taken(self) -> set[int | None]:
        """The columns that have a role already, and so are no machines."""
        dated = (at for own in self.dated.values() for at in own)
        return {
            self.name,
            self.product,
            *self.table.told.values(),
            *dated,
            *self.lines,
            *self.waits,
            *scale_columns(self.table),
        }


def with_told_dates(table: Table, dated: dict[str, list[int]]) -> dict[str, list[int]]:
    told = {kind: [table.told[role]] for kind, role in DATE_ROLES.items() if role in table.told}
    return {kind: own for kind, own in (dated | told).items() if own and own != [-1]}


def _stated(table: Table, *roles: str) -> list[int]:
    """Return the columns that a plant file gives these roles, unless ``--column`` has given them another."""
    moved = {at for role, at in table.told.items() if at not in having(table.header, role)}
    return [at for at in having(table.header, *roles) if at not in moved]


def stated_facts(table: Table) -> Layout:
    name, product = (None if (at := table.told.get(role, -1)) < 0 else at for role in ("job", "product"))
    dated = with_told_dates(table, {kind: _stated(table, role) for kind, role in DATE_ROLES.items()})
    groups = [*with_role(table, "family"), *_stated(table, "attribute", "article")]
    groups = [at for at in dict.fromkeys(groups) if at not in (name, product)]
    lines, waits = line_columns(table, [], Options()), wait_columns(table, [])
    return Layout(table, name, product, dated, groups, lines=lines, waits=waits)


def stated_layout(table: Table, options: Options) -> Layout:
    """The route is the order of the times in the plant file, unless the option ``machines`` gives another."""
    header, where = table.header, table.grid.where
    route = sorted(_stated(table, "time"), key=lambda at: getattr(header[at], "rank", 0))
    if not route:
        raise NoTable(f"{where}: the plant file gives no column the role time")
    machines = [role_of(header[at]).machine or str(units.split_unit(header[at])[0]) or str(at + 1) for at in route]
    if twice := next((name for name, count in Counter(map(str.casefold, machines)).items() if count > 1), None):
        raise table.grid.fault(table.line, f"the plant file gives two columns the times of the machine {twice!r}")
    unused = [role_of(header[at]).machine for at in having(header, IGNORE, ASK)]
    if options.machines:
        picked = pick_route(options.machines, machines, where)[0]
        unused += [name for place, name in enumerate(machines) if place not in picked]
        unused += [units.split_unit(header[at])[0] for at in having(header, IGNORE, ASK)]
        route, machines = [route[place] for place in picked], [machines[place] for place in picked]
    others, beside = tuple(dict.fromkeys(filter(None, unused))), list[dict[int, int]]()
    for role in ("setup", "cleanup"):
        pairs = [(k, at) for at in _stated(table, role) for k in machines_of(table, at, machines, others)]
        if len(dict(pairs)) < len(pairs):
            raise table.grid.fault(table.line, f"the plant file gives a machine two columns with the role {role}")
        beside.append(dict(pairs))
    found = replace(stated_facts(table), route=route, machines=machines, unused=others)
    return replace(found, setups=beside[0], cleanups=beside[1])


def record(layout: Layout, name_role: str = "job") -> None:
    """Enter the roles of a layout's columns in the account of the file."""
    table, header = layout.table, layout.table.header
    for role, at in ((name_role, layout.name), ("product", layout.product)):
        if at is not None:
            use(header[at], role)
    for at, machine in zip(layout.route, layout.machines, strict=True):
        use(header[at], "time", machine=machine, unit=units.unit_text(table.units[at], basis_of(table, at)))
    for role, columns in (("setup", layout.setups), ("cleanup", layout.cleanups)):
        for place, at in columns.items():
            machine = layout.machines[place] if list(columns.values()).count(at) == 1 else ""
            use(header[at], role, machine=machine, unit=table.units[at] or "")
    for kind, own in layout.dated.items():
        for at in own:
            use(header[at], DATE_ROLES[kind], unit="" if kind == "weights" else unit_of_dates(table, at) or "")
    quantities = [at for at in with_role(table, "quantity") if at not in (*layout.route, layout.name)]
    for at in quantities[:1] if name_role == "job" else ():
        use(header[at], "quantity", unit=role_of(header[at]).unit)
    for at in quantities if quantities[1:] else ():
        enter(Check(header[at], "another column could be the quantity"))
