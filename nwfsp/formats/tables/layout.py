"""Turn a table so that it has a row for each job, and say what each of its columns is."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.dates import LIMITS, date_columns
from nwfsp.formats.guesses import direction, words
from nwfsp.formats.guesses.columns import (
    RULE,
    Column,
    Judgement,
    by_heading,
    counts_up,
    judge,
    name_column,
    own_routes,
    product_column,
)
from nwfsp.formats.guesses.foreign import job_shop
from nwfsp.formats.guesses.roles import told, with_role, without_summaries
from nwfsp.formats.guesses.route import key, pick_route
from nwfsp.formats.options import JOBS, MACHINES, Options
from nwfsp.formats.reading import doubt, ignore, laid_out, note
from nwfsp.formats.tables.amounts import amount_columns, has_basis
from nwfsp.formats.tables.line_times import by_job_and_line, with_a_row_for_each_line
from nwfsp.formats.tables.lines import line_columns
from nwfsp.formats.tables.operations import find_operations
from nwfsp.formats.tables.table import NoTable, Table
from nwfsp.formats.tables.waits import wait_columns, with_row_as_columns

_DETECT = Options()


@dataclass(frozen=True)
class Layout:
    """A table with a row for each job, and what its columns are. ``setups`` has that of a machine, by its place."""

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

    @property
    def taken(self) -> set[int | None]:
        """The columns that have a role already, and so are no machines."""
        dated = (at for own in self.dated.values() for at in own)
        return {self.name, self.product, *self.table.told.values(), *dated, *self.lines, *self.waits}


def facts_of(table: Table, timed: list[int] | None = None, options: Options = _DETECT) -> tuple[Layout, str]:
    """All but the machines, and any doubt about the names. ``timed`` and a route are known to be machines."""
    columns, told = columns_of(table), table.told
    free = [at for at in range(len(columns)) if at not in told.values() and at not in (timed or ())]
    waits = wait_columns(table, free)
    lines = line_columns(table, [at for at in free if at not in waits], options)
    free = [at for at in free if at not in (*lines, *waits)]
    product = next(iter(with_role(table, "product")), None)
    if "product" not in told and (product is None or product not in free):
        product = None if (at := product_column([columns[at] for at in free])) is None else free[at]
    name, name_doubt = (told["job"], "") if "job" in told else (0, "") if timed else _name_among(columns, free, product)
    named = {machine.casefold() for machine in options.machines or ()}
    dated = date_columns(
        table, [at for at in free if at not in (name, product) and table.header[at].casefold() not in named]
    )
    for role, kind in (("due", "due"), ("release", "release"), ("weight", "weights"), *((own, own) for own in LIMITS)):
        if role in told:
            dated = {key: own for key, own in (dated | {kind: [told[role]]}).items() if own != [-1]}
    taken = {name, product, *(at for own in dated.values() for at in own)}
    texts = [at for at in free if not columns[at].holds_times and table.header[at] and "family" not in told]
    groups = [at for at in dict.fromkeys([*with_role(table, "family"), *texts]) if at not in taken]
    return Layout(table, None if name == -1 else name, product, dated, groups, lines=lines, waits=waits), name_doubt


def _name_among(columns: list[Column], free: list[int], product: int | None) -> tuple[int | None, str]:
    among = [at for at in range(len(columns)) if at in free or at == product]
    if not among:
        return None, ""
    at, cause = name_column([columns[own] for own in among], None if product is None else among.index(product))
    return None if at is None else among[at], cause


def lay_out(table: Table, options: Options, is_master: bool = False) -> Layout:
    """Which columns are what. Of a product master, the user is not told of every column that is no machine."""
    table, timed = _with_a_row_for_each_job(table, options)
    table = table if timed else with_a_row_for_each_line(table, options.machines)
    columns, (layout, name_doubt) = columns_of(table), facts_of(table, timed, options)
    name, where = layout.name, table.grid.where
    taken = layout.taken
    others = {at: column for at, column in enumerate(columns) if at not in taken}
    if own_routes([column for at, column in others.items() if at not in (timed or ())]):
        raise table.grid.fault(table.line, job_shop("each job has its own order of machines"))
    pairs = _setup_pairs(others)
    labels = {at: _without_run(table.header[at]) for at in pairs}
    table = replace(table, header=[labels.get(at, heading) for at, heading in enumerate(table.header)])
    others = {at: replace(c, heading=table.header[at]) for at, c in others.items() if at not in pairs.values()}
    if options.machines:
        candidates = timed or [at for at, c in enumerate(columns) if table.headed or (c.holds_times and at != name)]
        candidates = [at for at in candidates if at not in (*pairs.values(), *layout.waits)]
        headings = [table.header[at] for at in candidates] if table.headed else len(candidates)
        picked, machines = pick_route(options.machines, headings, where)
        route = [candidates[at] for at in picked]
        judgements = {at: Judgement(False) for at in others if at not in route}
    else:
        judgements = {at: Judgement(at in timed) for at in others} if timed else judge(others)
        judgements |= dict.fromkeys(pairs, Judgement(True))
        if name_doubt and name is None:
            judgements[0] = Judgement(True, name_doubt)
        route = _route(table, judgements, name)
        if name_doubt and name is not None:
            doubt(f"{where}: {table.called(name)} is read as the jobs' names, but {name_doubt}; see --machines")
        machines = _machine_names(table, route)
    used = with_role(table, "family") + amount_columns(table, is_master or has_basis(table, route))
    tell_of(
        table,
        {at: own for at, own in judgements.items() if at not in used},
        quietly=is_master or bool(options.machines),
    )
    unused = tuple(units.split_unit(table.header[at])[0] for at in others if at not in route and options.machines)
    name, product = (None if at in route else at for at in (name, layout.product))
    setups = {place: pairs[at] for place, at in enumerate(route) if at in pairs}
    groups, waits = ([at for at in own if at not in route] for own in (layout.groups, layout.waits))
    return Layout(table, name, product, layout.dated, groups, route, machines, setups, unused, layout.lines, waits)


def columns_of(table: Table) -> list[Column]:
    """Each with its heading."""
    return [Column(heading, table.column(at), table.units[at]) for at, heading in enumerate(table.header)]


def _setup_pairs(columns: dict[int, Column]) -> dict[int, int]:
    """For a machine's column of run times, that of its setups: by the same name, or else as neighbours in turn."""
    setups = [
        at for at, c in columns.items() if words.has(c.heading, words.SETUP) and (c.holds_times or not any(c.cells))
    ]
    runs = [at for at, c in columns.items() if at not in setups and c.holds_times and by_heading(c) is None]
    by_name = {key(_without_run(columns[at].heading)): at for at in runs}
    pairs = {run: at for at in setups if (run := by_name.get(key(_without_run(columns[at].heading)))) is not None}
    for side in (1, -1):
        if not pairs and len(setups) > 1 and all(at + side in runs for at in setups):
            return {at + side: at for at in setups}
    return pairs


def _without_run(heading: str) -> str:
    """``mix run (min)`` and ``Set-up time mix`` as ``mix (min)`` and ``mix``."""
    beside = words.SETUP | words.RUN | words.TIME
    name = units.split_unit(heading)[0]
    parts = re.split(r"[\s_:]+", re.sub(r"(?i)\b(set|change)[ _-](up|over)", r"\1\2", name))
    kept = " ".join(part for part in parts if not words.says(part, beside) and part != "-")
    return heading.replace(name, kept, 1) if kept else heading


def _with_a_row_for_each_job(table: Table, options: Options) -> tuple[Table, list[int] | None]:
    """The table turned as need be, and its columns of times if those are known."""
    folded = [words.tokens(heading) for heading in table.header]
    if ("from",) in folded and ("to",) in folded:
        raise table.grid.fault(table.line, "this is a table of setups; give the table of jobs first")
    table = told(table, options.column)
    if not options.rows and (operations := find_operations(table)):
        laid_out("a row for each operation")
        wide, timed = by_job_and_line(without_summaries(table), operations, options.machines)
        return told(wide, options.column), timed
    if "job" in table.told and not options.rows:
        options = replace(options, rows=JOBS)
    columns = columns_of(table)
    corner = table.header[0]
    labelled = table.headed and (not corner or words.says(corner, words.MACHINE | words.STEP | words.JOB, words.FACT))
    named_rows = not columns[0].holds_times or labelled or (counts_up(columns[0]) and len(table.rows) > 3)
    rows = options.rows or _direction(table, columns, named_rows, options)
    laid_out(f"a row for each {rows[:-1]}")
    if rows == JOBS:
        return _with_jobs(table), None
    turned = table.transposed(named_rows)
    if table.headed and named_rows:
        turned.header[0] = "job"
    elif table.headed:
        turned.header[:] = ["job", *map(str, range(1, len(turned.header)))]
    while table.headed and len(turned.rows) > 1 and _is_no_job(turned.rows[-1]):
        ignore(f"column {turned.rows.pop()[0]!r}")
    return _with_jobs(told(replace(turned, told={}), options.column)), None


def _with_jobs(table: Table) -> Table:
    if not (kept := without_summaries(with_row_as_columns(table))).rows:
        raise NoTable(f"{table.grid.where}: no row is a job")
    return kept


def _is_no_job(row: list[str]) -> bool:
    return words.says(row[0], words.TOTAL | (words.FACT - words.IDENTIFIER), words.TIME) and len(row[0]) > 2


def _direction(table: Table, columns: list[Column], named_rows: bool, options: Options) -> str:
    headings = table.header[named_rows:] if table.headed else []
    row_names = columns[0].cells if named_rows else []
    found = direction.by_route(options.machines, headings, row_names) if options.machines else direction.Direction(None)
    if not found.sure:
        found = direction.by_names(table.header[0] if named_rows else "", headings, row_names)
    numbers = [column.values for column in columns[named_rows:] if column.holds_times]
    shape = (len(table.rows), len(numbers))
    if not found.sure and numbers and (known := direction.by_content(np.array(numbers).T)).sure:
        found = known
    if not found.sure and table.stated == shape[::-1] and shape[0] < shape[1]:
        found = direction.Direction(MACHINES, True)
    if not found.sure and options.machines and shape.count(len(options.machines)) == 1:
        found = direction.Direction(JOBS if shape[1] == len(options.machines) else MACHINES, True)
    if not numbers or (found.rows is None and table.headed and any(table.units)):
        return JOBS
    if found.rows is None and not table.headed and not named_rows and table.stated != shape:
        found = direction.Direction(JOBS)  # nothing at all says what it is
    return direction.settled(table.grid.where, found, shape)


def _route(table: Table, judgements: dict[int, Judgement], name: int | None) -> list[int]:
    """The columns that are machines."""
    route = []
    for at, (machine, _) in judgements.items():
        unheaded = table.headed and not table.header[at]
        if unheaded and machine and at > (name or 0):
            raise table.grid.fault(table.line, f"column {at + 1} has no heading")
        judgements[at] = Judgement(False) if unheaded else judgements[at]
        route += [at] * judgements[at].machine
    if not route:
        cause = "no column seems to hold times on a machine; name them with --machines"
        if with_role(table, "product") or with_role(table, "article"):
            cause += ", or give the products' times in a sheet or with --products"
        raise NoTable(f"{table.grid.where}, line {table.line}: {cause}")
    return route


def tell_of(table: Table, judgements: dict[int, Judgement], quietly: bool = False) -> None:
    """List the columns that are no machines, and every doubt. Unless ``quietly``, even plain ones get a note."""
    where, fix = table.grid.where, "(--machines A,B,... names the route)"
    for at, (machine, reason) in judgements.items():
        called = table.called(at).removeprefix("column ")
        if not machine and (table.header[at] or any(table.column(at))):
            ignore(table.called(at))
            if not reason and not quietly:
                note(f"{where}: these columns are not machines, and are ignored", item=called)
        if reason == RULE:
            doubt(f"{where}: the plan does not heed the rules in these columns, which are ignored", called)
        elif reason:
            doubt(
                f"{where}: check the columns that are {'read as machines' if machine else 'ignored'} {fix}",
                f"{called} ({reason})",
            )


def _machine_names(table: Table, route: list[int]) -> list[str]:
    if not table.headed:
        return [str(number) for number in range(1, len(route) + 1)]
    headings = [str(table.header[at]) for at in route]
    seen: set[str] = set()
    for heading in headings:
        if heading.casefold() in seen:
            raise table.grid.fault(table.line, f"the machine {heading!r} is repeated")
        seen.add(heading.casefold())
    if all(words.numbered(heading, words.MACHINE | words.STEP, "m") for heading in headings):
        marks = [words.tokens(heading)[-1].zfill(9) for heading in headings]
        if marks != sorted(marks) and len({words.tokens(heading)[0] for heading in headings}) == 1:
            doubt(f"{table.grid.where}: the route follows the table, not the machines' numbers; see --machines")
    names = [units.split_unit(heading)[0] or heading for heading in headings]
    if len({name.casefold() for name in names}) == len(names):
        return names
    doubt(f"{table.grid.where}: two columns differ only in their unit, and both are read as machines; see --machines")
    return headings
