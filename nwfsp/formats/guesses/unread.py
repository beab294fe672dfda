"""Could a sheet that is not read, or a part that is hidden, change the plan? If so, ask about it."""

from collections.abc import Collection

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Grid
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.guesses import sheets, terms
from nwfsp.formats.guesses.columns import Column, by_heading
from nwfsp.formats.guesses.hours import is_calendar
from nwfsp.formats.questions import by_option
from nwfsp.formats.roles import IGNORE, SHEET_ROLES
from nwfsp.formats.tables.sheet import Sheet

_RULES = terms.RULE | terms.CAPACITY | words.set_of("rules constraints regeln contraintes")
_ASSEMBLY = words.set_of("bom boms component components stuckliste nomenclature ingredients materials")


def ask_about_hidden(sheet: Sheet, is_read: bool) -> None:
    """Ask about the hidden rows and columns of a sheet that is read, and about a hidden sheet that would be."""
    grid = sheet.grid
    is_wanted = words.has(grid.title, terms.CALENDAR | words.SETUP) and not grid.rows
    if (grid.hidden and (is_read or is_wanted)) or (grid.is_hidden and is_wanted):
        what = f"it has hidden or filtered {grid.hidden}. Do they" if grid.hidden else "the sheet is hidden. Does it"
        sheet.ask(f"{what} count?", by_option("yes", "hidden", True), by_option("no", "hidden", False))


def ask_about_sheet(sheet: Sheet, known: Collection[str], machines: Collection[str], may_hold_jobs: bool) -> None:
    """Ask what a sheet is for, unless it cannot change the plan. ``known`` names machines, jobs and products."""
    grid, ignored = sheet.grid, sheet.answer("it does not count for the plan", "role", IGNORE)
    if words.says(grid.rows[0][1][0], words.LINE, terms.IDENTIFIER | terms.NAME) and _seeming_role(grid, known):
        fix = "Give what differs for each line in the products, or in a sheet of machines"
        sheet.ask(f"a sheet of lines is not supported. {fix}. Plan without it?", ignored)
    elif _describes_machines(grid, machines):
        answer = sheet.answer(f"it has {SHEET_ROLES['machines']}", "role", "machines")
        sheet.ask("this sheet says something of the machines, and is not read. What is it?", answer, ignored)
    elif may_hold_jobs:
        file = grid.where.removesuffix(f", sheet {grid.title!r}")
        answer = sheet.answer("it has the jobs, in place of the other", "role", "jobs", f"add #{grid.title} to {file}")
        sheet.ask("this sheet may hold the jobs too. Does it?", answer, ignored)
    elif words.has(grid.title, _ASSEMBLY) and _names_ours(grid, known):
        sheet.ask("this seems to be a bill of materials, and assemblies are not supported. Plan without it?", ignored)
    elif role := _seeming_role(grid, known):
        answers = [sheet.answer(f"it has {SHEET_ROLES[role]}", "role", role)] if role != IGNORE else []
        sheet.ask("this sheet is not read, but could change the plan. What is it?", *answers, ignored)
    elif sheet.layout.role == "ask":
        sheet.ask("the plant file gives this sheet no role yet. What is it?", ignored)


def _describes_machines(grid: Grid, machines: Collection[str]) -> bool:
    """Return whether a column has only machines, and either repeats one or stands beside a few numbers."""
    rows, names = [cells for _, cells in grid.rows[1:200]], set(map(str.casefold, machines))
    if sheets.is_setups(grid) or is_calendar(grid) or not rows or max(map(len, rows)) > 4:
        return False
    has_numbers = any(looks_like_time(cell) for cells in rows for cell in cells)
    for at in range(min(map(len, rows))):
        cells = [row[at].casefold() for row in rows]
        if names.issuperset(cells) and not cells[0].isdecimal() and (has_numbers or len(set(cells)) < len(cells)):
            return True
    return False


def _seeming_role(grid: Grid, known: Collection[str]) -> str | None:
    if sheets.is_setups(grid):
        return "setups"
    if words.has(grid.title, terms.CALENDAR | terms.ABSENCE) or is_calendar(grid):
        return "stops" if words.has(grid.title, words.STOP | terms.ABSENCE) else "calendar"
    header, body = next((cells for _, cells in grid.rows if cells[1:]), [""]), [cells for _, cells in grid.rows[1:200]]
    columns = [Column(text, [row[at] for row in body if at < len(row)]) for at, text in enumerate(header) if at]
    is_usual_route = all(set(column.cells) == {str(step)} for step, column in enumerate(columns, 1))
    has_more = not is_usual_route and any(
        column.holds_dates or (column.holds_numbers and _may_be_a_rule(column)) for column in columns
    )
    is_of_lines = words.says(header[0], words.LINE, terms.IDENTIFIER | terms.NAME)
    return IGNORE if words.has(grid.title, _RULES) or (has_more and (is_of_lines or _names_ours(grid, known))) else None


def _may_be_a_rule(column: Column) -> bool:
    found = by_heading(column)
    return (
        found is None or bool(found.doubt) or words.has(column.heading, terms.EFFICIENCY | terms.FACTOR | terms.BATCH)
    )


def _names_ours(grid: Grid, known: Collection[str]) -> bool:
    names = [cells[0].casefold() for _, cells in grid.rows[1:200] if cells[1:]]
    return 2 * sum(name in known and not name.isdecimal() for name in names) > len(names)
