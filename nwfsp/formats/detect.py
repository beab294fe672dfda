"""Tell the formats apart."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from nwfsp.formats.account import accounts, called
from nwfsp.formats.cells.grid import Grid, csv_grid, is_workbook
from nwfsp.formats.cells.text import decode, read_bytes
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.cells.workbook import workbook_grids
from nwfsp.formats.field.cursor import TextCursor
from nwfsp.formats.field.one_machine import SECTIONS, bare_jobs, read_bare, read_sections
from nwfsp.formats.field.orlib import read_orlib
from nwfsp.formats.field.sizes import counted, named_numbers
from nwfsp.formats.field.taillard import HEADING, read_taillard
from nwfsp.formats.flows import with_waits
from nwfsp.formats.freshness import with_max_early
from nwfsp.formats.guesses.foreign import refuse_foreign
from nwfsp.formats.guesses.route import pick_route
from nwfsp.formats.layouts import IGNORE, Unread
from nwfsp.formats.options import JOBS, MACHINES, Options
from nwfsp.formats.reading import doubt, enter, entries, ignore, note, recording, some
from nwfsp.formats.tables.calendar import is_calendar
from nwfsp.formats.tables.calendar_lines import periods_by_line
from nwfsp.formats.tables.choosing import tell_of_hidden
from nwfsp.formats.tables.closing import Calendar
from nwfsp.formats.tables.periods import EVER, MONDAY, Period, moment_of, within_their_dates
from nwfsp.formats.tables.shop import read_shop
from nwfsp.formats.tables.timetable import without_handout
from nwfsp.model.instance import Instance
from nwfsp.model.reading import Reading
from nwfsp.support.errors import InputError

_HEAD_CHARACTERS = 100_000
_DETECT = Options()


def read(path: Path, setups: Path | None = None, options: Options = _DETECT) -> list[Instance]:
    """All instances in a file. With several, each name ends in ``#`` and its name or position."""
    with recording() as reading:
        try:
            instances = _read(path, setups, options, reading)
        except InputError as error:
            vars(error)["sheets"] = accounts(entries(Grid), is_complete=False)  # for `nwfsp inspect`
            raise
        reading.sheets = accounts(entries(Grid), is_complete=True)
        return instances


def _read(path: Path, setups: Path | None, options: Options, reading: Reading) -> list[Instance]:
    stem = Path(path.name.removesuffix(".gz")).stem
    content = _open(path, options)
    is_text = isinstance(content, str) and not any(own.source == "file" for own in options.layouts)
    reader, calendars = _text_reader(str(content), path) if is_text else None, []
    if reader is None or not isinstance(content, str):
        sheets = _grids(content, path, "file", options)
        if any(options.sheet and sheet.title.casefold() == options.sheet.casefold() for sheet in sheets):
            stem += f"#{options.sheet}"
        calendars = [sheet for sheet in sheets if len(sheets) > 1 and is_calendar(sheet)]
        sheets = [sheet for sheet in sheets if sheet not in calendars] or sheets
        instances = [
            read_shop(
                sheets,
                _sheets(setups, "setups", options),
                stem,
                options,
                _sheets(options.products, "products", options),
            )
        ]
    elif setups is not None or options.products or options.column:
        option = "a file of setups" if setups else "--products or --column"
        raise InputError(f"{option} goes with a CSV or xlsx table of named jobs, and {path} is not one")
    else:
        instances = [_as_told(instance, options, path) for instance in reader(TextCursor(content, path), options)]
        own_names = len({instance.name for instance in instances} - {""}) == len(instances)
        for position, instance in enumerate(instances, 1):
            instance.name = stem if len(instances) == 1 else f"{stem}#{instance.name if own_names else position}"
    for instance in instances:
        instance.reading, instance.start = reading, options.start
    return [with_hours(with_flow(instance, options), calendars, options) for instance in instances]


def _text_reader(text: str, path: Path) -> Callable[[TextCursor, Options], list[Instance]] | None:
    """For one of the field's formats."""
    head = text[:_HEAD_CHARACTERS]
    if HEADING.search(head):
        return read_taillard
    if SECTIONS.search(head):
        return lambda lines, _: read_sections(lines)
    if jobs := bare_jobs(path.name, head):
        return lambda lines, _: read_bare(lines, jobs)
    return read_orlib if states_a_size(TextCursor(head, path)) else None


def with_flow(shop: Instance, options: Options) -> Instance:
    """With the flow, the waits and the limit on earliness. The hours come later, for they must fit those."""
    shop = with_waits(shop, options.flow, options.max_wait, fixed_unit=options.unit is not None)
    shop = with_max_early(shop, options.max_early)
    return shop.changed(overtake=True) if options.overtake else shop


def with_hours(shop: Instance, sheets: list[Grid], options: Options) -> Instance:
    """With the shifts and stops that the options give, or else those of a workbook's ``sheets``."""
    if options.calendar:
        for sheet in sheets:
            ignore(called(sheet))
        given = [] if options.calendar == "none" else _sheets(options.calendar, "calendar", options)
        sheets = [sheet for sheet in given if is_calendar(sheet)] or given[:1]
        for sheet in (own for own in given if own not in sheets):
            note(f"{options.calendar}: these sheets are not read", item=repr(sheet.title))
    tell_of_hidden(sheets)
    periods = [own for sheet in sheets for own in periods_by_line(sheet, shop.line_names, not options.calendar)]
    if options.shifts and any(period.weekly and period.open for period in periods):
        named = {period.machines for period in options.shifts}
        periods = [p for p in periods if not (p.weekly and p.open and p.machines in named)]
        note("--shifts replaces the calendar's weekly shifts for the same machines")
    if not (periods := list(within_their_dates([*periods, *options.shifts], options.start))):
        return shop
    if (dated := next((p for p in periods if p.in_roster and p.valid == EVER), None)) and any(
        p.is_shift and p.weekly and (p.machines, p.lines) == (dated.machines, dated.lines) for p in periods
    ):
        doubt(f"{dated.where}: the dated shifts are added to the weekly ones; if they are stops, write so in each row")
    shop.reading = reading = shop.reading or Reading()
    reading.calendar = Calendar.of([*periods, *_own_stops(shop)], shop.machine_names, reading.unused, shop.line_names)
    if options.start and (end := reading.calendar.end) is not None:
        if moment_of(end) <= options.start:
            raise InputError(f"the calendar's shifts end on {moment_of(end)}, before the start; add those from then on")
        note(f"the calendar's shifts end on {moment_of(end)}; any later work is planned as if their last week repeated")
    elif options.start and not any(p.weekly or p.end > (options.start - MONDAY).total_seconds() for p in periods):
        note(f"every stop of the calendar is over by the start, {options.start}")
    return reading.calendar.applied(shop, fixed_unit=options.unit is not None)


def _own_stops(shop: Instance) -> Iterator[Period]:
    """Yield the closed periods that a file in one of the field's formats has. A calendar adds to them."""
    if shop.start and shop.unit:
        origin, tick = (shop.start - MONDAY).total_seconds(), SECONDS[shop.unit] / 10**shop.decimals
        for machine, periods in zip(shop.machine_names, shop.closed, strict=True):
            for begin, end in np.round(origin + tick * periods, 3).tolist():
                yield Period(math.floor(begin), math.ceil(end), False, False, machine, shop.name)


def states_a_size(cursor: TextCursor) -> bool:
    """Whether the numbers of jobs and machines come before rows of bare numbers, as in the field's text formats."""
    stated, before = cursor.commented(named_numbers), ""
    while cursor and not cursor.at_numbers():
        before = cursor.take()
        stated |= named_numbers(before)
    first = cursor.take().split()
    # Jobs named 1, 2, ... give rows of bare numbers too, but under a header with a heading for each.
    headings = before.split("\t") if "\t" in before else before.split() if len(first) > 2 else []
    if not first or (len(first) <= len(headings) <= len(first) + 1 and _is_header(headings)):
        return False
    if JOBS in stated or MACHINES in stated or counted(before):
        return {JOBS, MACHINES} <= stated.keys() or len(first) <= 2
    if not all(word.isdecimal() for word in first[:2]):
        return False
    width = cursor.numbers_ahead(0, past_text=True)
    if len(first) == 1:
        return width == 1
    size = int(first[0][:18]), int(first[1][:18])
    if len(first) == 2:
        return width != 2 or 2 in size or size[1] == 1 or cursor.left < 2
    fits = sorted(size) == sorted((cursor.numbers_in_a_row(), width))
    return len(first) <= 6 and width > 0 and (width != len(first) or fits)


def _is_header(headings: list[str]) -> bool:
    sizes = {counted(heading, plural=True) for heading in headings[:2]} == {JOBS, MACHINES}
    return len(headings) > 1 and not sizes and not re.search(r"[=:]|\btimes\b", " ".join(headings), re.I)


def _as_told(instance: Instance, options: Options, path: Path) -> Instance:
    """With the route, the unit and the lines that the user gave."""
    instance.unit = options.unit
    if options.lines not in (None, instance.lines):
        if not instance.eligible.all():
            raise InputError(f"{path} says which of its {instance.lines} lines make each job, so --lines cannot differ")
        instance = instance.changed(lines=options.lines)
    if not options.machines:
        return instance
    picked, names = pick_route(options.machines, instance.num_machines, path)
    for machine in sorted(set(range(instance.num_machines)) - set(picked)):
        ignore(f"machine {machine + 1}")
    return instance.changed(
        processing=np.where(instance.visits, instance.processing, np.nan)[:, picked],
        setup=instance.setup[picked] if instance.has_setups else None,
        initial_setup=instance.initial_setup[picked],
        closed=[instance.closed[machine] for machine in picked],
        max_wait=instance.max_wait[:, picked],
        blocking=instance.blocking[picked],
        machine_names=names,
    )


def _sheets(path: Path | str | None, source: str, options: Options) -> list[Grid]:
    return [] if path is None else _grids(_open(Path(path), options), Path(path), source, options)


def _open(path: Path, options: Options) -> str | list[Grid]:
    data = read_bytes(path)
    if is_workbook(data, path):
        return without_handout(workbook_grids(data, path, options.hidden))
    if data.startswith(b"%PDF-"):
        refuse_foreign("%PDF-", path)
    text = decode(data, path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    refuse_foreign(text[:_HEAD_CHARACTERS], path)
    return text


def _grids(content: str | list[Grid], path: Path, source: str, options: Options) -> list[Grid]:
    """Return the sheets of a file that are to be read, each with what a plant file says of it."""
    grids = [
        replace(own, source=source) for own in ([csv_grid(content, path)] if isinstance(content, str) else content)
    ]
    layouts = {own.name.casefold(): own for own in options.layouts if own.source == source}
    if len(layouts) == len(grids) == 1 and grids[0].title.casefold() not in layouts:
        (only,) = layouts.values()
        note(f"{path}: its only sheet is read as the one that the plant file calls {only.name!r}")
        layouts = {grids[0].title.casefold(): only}
    grids = [replace(own, layout=layouts.get(own.title.casefold())) for own in grids]
    for grid in grids:
        enter(grid)
    if not layouts:
        return grids
    for name in layouts.keys() - {grid.title.casefold() for grid in grids}:
        if layouts[name].role != IGNORE:
            cause = next((own.cause for own in entries(Unread) if own.title.casefold() == name), "gone")
            others = some([repr(grid.title) for grid in grids if grid.layout is None])
            new = f"; the sheets that it does not name are {others}" * bool(others)
            raise InputError(f"{path}: the plant file reads the sheet {layouts[name].name!r}, which is {cause}{new}")
    for grid in (own for own in grids if own.layout is None):
        doubt(f"{path}: these sheets are new, and are ignored until the plant file gives them a role", repr(grid.title))
    return [grid for grid in grids if grid.role not in (None, IGNORE)]
