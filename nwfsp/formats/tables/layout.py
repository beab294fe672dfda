"""Say what each column of a table of jobs is, by guessing unless a plant file states it."""

import re
from dataclasses import replace

from nwfsp.formats.account import Check, use_sheet
from nwfsp.formats.cells import units
from nwfsp.formats.cells.dates import date_columns
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.columns import (
    RULE,
    Column,
    Judgement,
    alternatives,
    by_heading,
    judge,
    name_column,
    own_routes,
    product_column,
)
from nwfsp.formats.guesses.foreign import job_shop
from nwfsp.formats.guesses.roles import with_role
from nwfsp.formats.guesses.route import key, pick_route
from nwfsp.formats.layouts import Heading
from nwfsp.formats.options import Options
from nwfsp.formats.reading import doubt, enter, ignore, note
from nwfsp.formats.tables.amounts import has_basis
from nwfsp.formats.tables.column_roles import DATE_ROLES, Layout, record, stated_facts, stated_layout, with_told_dates
from nwfsp.formats.tables.line_times import with_a_row_for_each_line
from nwfsp.formats.tables.lines import line_columns
from nwfsp.formats.tables.scales import scale_columns
from nwfsp.formats.tables.table import NoTable, Table
from nwfsp.formats.tables.turning import columns_of, with_a_row_for_each_job
from nwfsp.formats.tables.waits import wait_columns

_DETECT = Options()


def facts_of(table: Table, timed: list[int] | None = None, options: Options = _DETECT) -> tuple[Layout, str]:
    """All but the machines, and any doubt about the names. ``timed`` and a route are known to be machines."""
    if table.grid.is_stated:
        return stated_facts(table), ""
    columns, told = columns_of(table), table.told
    free = [at for at in range(len(columns)) if at not in (*told.values(), *(timed or ()), *scale_columns(table))]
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
    dated = with_told_dates(table, dated)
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


def lay_out(table: Table, options: Options, is_master: bool = False, by_order: bool = False) -> Layout:
    """Say which columns are what. A product master, or a table of times ``by_order``, goes with a table of orders."""
    role = "times" if by_order else "products" if is_master else "jobs"
    use_sheet(table.grid, role, table.origin)
    table, timed = with_a_row_for_each_job(table, options)
    use_sheet(table.grid, role, table.origin)
    table = table if timed else with_a_row_for_each_line(table, options.machines)
    if table.grid.is_stated:
        layout = stated_layout(table, options)
    else:
        layout = _guessed_layout(table, timed, options, is_master)
        if not options.machines and (cause := alternatives(layout.machines)):
            doubt(f"{table.grid.where}: {cause}")
        if role == "products":  # a product's weight is its mass, and its dates are not those of an order
            kinds = [kind for kind in layout.dated if kind == "max_early" or DATE_ROLES[kind] in table.told]
            layout = replace(layout, dated={kind: layout.dated[kind] for kind in kinds})
    record(layout, "product" if role == "products" else "job")
    return replace(layout, by_order=by_order)


def _guessed_layout(table: Table, timed: list[int] | None, options: Options, is_master: bool) -> Layout:
    """Of a product master, the user is not told of every column that is no machine."""
    columns, (layout, name_doubt) = columns_of(table), facts_of(table, timed, options)
    name, where = layout.name, table.grid.where
    taken = layout.taken
    others = {at: column for at, column in enumerate(columns) if at not in taken}
    if own_routes([column for at, column in others.items() if at not in (timed or ())]):
        raise table.grid.fault(table.line, job_shop("each job has its own order of machines"))
    cleaning = _cleanup_pairs(others)
    others = {at: column for at, column in others.items() if at not in cleaning.values()}
    pairs = _setup_pairs(others)
    labels = {at: Heading.of(_without_run(table.header[at]), table.header[at]) for at in {*pairs, *cleaning}}
    table = replace(table, header=[labels.get(at, heading) for at, heading in enumerate(table.header)])
    others = {at: replace(c, heading=table.header[at]) for at, c in others.items() if at not in pairs.values()}
    if options.machines:
        candidates = timed or [at for at, c in enumerate(columns) if table.headed or (c.holds_times and at != name)]
        candidates = [at for at in candidates if at not in (*pairs.values(), *cleaning.values(), *layout.waits)]
        headings = [table.header[at] for at in candidates] if table.headed else len(candidates)
        picked, machines = pick_route(options.machines, headings, where)
        route = [candidates[at] for at in picked]
        judgements = {at: Judgement(False) for at in others if at not in route}
    else:
        judgements = {at: Judgement(at in timed) for at in others} if timed else judge(others)
        judgements |= dict.fromkeys({*pairs, *cleaning}, Judgement(True))
        if name_doubt and name is None:
            judgements[0] = Judgement(True, name_doubt)
        route = _route(table, judgements, name)
        if name_doubt and name is not None:
            doubt(f"{where}: {table.called(name)} is read as the jobs' names, but {name_doubt}; see --machines")
        machines = _machine_names(table, route)
    quietly = is_master or bool(options.machines)
    tell_of(table, {at: own for at, own in judgements.items() if at not in with_role(table, "family")}, quietly)
    for at in [] if quietly or has_basis(table, route) else with_role(table, "quantity"):
        fix = "if they are for one piece, head them as in 'cut (min per piece)'"
        note(f"{where}: the times are those of whole jobs, and {table.called(at)} does not multiply them; {fix}")
    unused = tuple(units.split_unit(table.header[at])[0] for at in others if at not in route and options.machines)
    name, product = (None if at in route else at for at in (name, layout.product))
    setups, cleanups = ({place: own[at] for place, at in enumerate(route) if at in own} for own in (pairs, cleaning))
    groups, waits = ([at for at in own if at not in route] for own in (layout.groups, layout.waits))
    facts = (route, machines, setups, unused, layout.lines, waits, cleanups)
    return Layout(table, name, product, layout.dated, groups, *facts)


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


def _cleanup_pairs(columns: dict[int, Column]) -> dict[int, int]:
    """For a machine's column of times, the one that is headed as in ``blend cleanup``."""
    timed = {at: c for at, c in columns.items() if c.holds_times or set(c.cells) <= words.SKIP}
    runs = {key(_without_run(c.heading)): at for at, c in timed.items() if not words.has(c.heading, words.SETUP)}
    pairs = {}
    for at, column in ((at, c) for at, c in timed.items() if words.has(c.heading, words.CLEANUP)):
        machine = _without_run(column.heading, words.CLEANUP | {"after"})
        if (run := runs.get(key(machine), at)) != at and not words.has(columns[run].heading, words.CLEANUP):
            pairs[run] = at
    return pairs


def _without_run(heading: str, also: frozenset[str] = frozenset()) -> str:
    """``mix run (min)`` and ``Set-up time mix`` as ``mix (min)`` and ``mix``."""
    beside = words.SETUP | words.RUN | words.TIME | also
    name = units.split_unit(heading)[0]
    parts = re.split(r"[\s_:]+", words.COMPOUND.sub(r"\1\2", name))
    kept = " ".join(part for part in parts if not words.says(part, beside) and part != "-")
    return heading.replace(name, kept, 1) if kept else heading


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
        called, heading = table.called(at).removeprefix("column "), None if machine else table.header[at]
        if not machine and (table.header[at] or any(table.column(at))):
            ignore(table.called(at), heading)
            if not reason and not quietly:
                note(f"{where}: these columns are not machines, and are ignored", item=called, column=heading)
        if reason:
            enter(Check(table.header[at], reason))
        if reason == RULE:
            doubt(f"{where}: these columns seem to hold rules, but are ignored", called, heading)
        elif reason:
            doubt(
                f"{where}: check the columns that are {'read as machines' if machine else 'ignored'} {fix}",
                f"{called} ({reason})",
                heading,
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
