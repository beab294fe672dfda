"""Read the files of a shop in two steps: draft the layouts that a plant file leaves open, and then obey them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from nwfsp.formats.account import SheetAccount
from nwfsp.formats.cells.machine_names import Machines
from nwfsp.formats.field.cursor import TextCursor
from nwfsp.formats.field.formats import as_told, text_reader
from nwfsp.formats.field.shops import with_flow, with_stage_machines
from nwfsp.formats.files import HEAD_CHARACTERS, content_of, open_sheets
from nwfsp.formats.guesses.draft import Draft
from nwfsp.formats.layouts import SheetLayout
from nwfsp.formats.options import Options
from nwfsp.formats.questions import Findings, OpenQuestions, Question
from nwfsp.formats.tables.flowshop import as_flowshop, with_rules
from nwfsp.formats.tables.general_shop import as_general_shop
from nwfsp.formats.tables.hours import read_hours
from nwfsp.formats.tables.plant import read_plant
from nwfsp.formats.tables.sheet import Sheet
from nwfsp.formats.tables.table import read_table
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_JOBS, MAX_ORDER_ROWS
from nwfsp.model.reading import Reading
from nwfsp.model.shop import Shop
from nwfsp.support.errors import InputError


@dataclass(frozen=True)
class Outcome:
    """What a reading gave. With ``questions`` or a ``failure``, it has no shops, but still has the ``sheets``."""

    found: Sequence[Instance | Shop]
    sheets: tuple[SheetAccount, ...] = ()
    questions: Sequence[Question] = ()
    failure: InputError | None = None
    cells: Sequence[Sheet] = ()  # of the sheets that are read

    @property
    def error(self) -> InputError | None:
        """Why nothing can be planned yet, if that is so."""
        return OpenQuestions(self.questions, str(self.failure or "")) if self.questions else self.failure

    def shops(self) -> list[Instance | Shop]:
        """Return the shops, or raise the questions or the failure."""
        if error := self.error:
            raise error
        return list(self.found)


class _Attempt:
    """One reading. Its draft and its findings remain if it fails."""

    def __init__(self, layouts: Sequence[SheetLayout], options: Options) -> None:
        self._layouts, self._options, self.findings = layouts, options, Findings()
        self.draft = Draft([], options, self.findings)

    def of_file(self, path: Path) -> list[Instance | Shop]:
        content, stem = content_of(path), Path(path.name.removesuffix(".gz")).stem
        is_text = isinstance(content, str) and not any(layout.source == "file" for layout in self._layouts)
        if not (is_text and (reader := text_reader(str(content[:HEAD_CHARACTERS]), path))):
            return [self._of_tables(path, content, stem)]
        options, cursor = self._options, TextCursor(str(content), path)
        if options.setups or options.products or options.column:
            option = "a file of setups" if options.setups else "--products or --column"
            raise InputError(f"{option} goes with a CSV or xlsx table of named jobs, and {path} is not one")
        cursor.findings = self.findings
        shops = reader(cursor, options)
        names = [shop.name for shop in shops]
        marks = names if len(set(names) - {""}) == len(names) else range(1, len(names) + 1)
        names = [f"{stem}#{mark}" for mark in marks] if names[1:] else [stem]
        return [self._of_text(shop, name, cursor) for shop, name in zip(shops, names, strict=True)]

    def _of_text(self, shop: Instance | Shop, name: str, cursor: TextCursor) -> Instance | Shop:
        if isinstance(shop, Instance) and self._options.stage_machines not in ((), (1,)):
            shop = with_stage_machines(shop, cursor, self._options)
        if isinstance(shop, Shop):
            return with_flow(shop, name, Reading(layout=cursor.layout), self._options)
        instance = as_told(shop, self._options, cursor)
        instance.name, instance.reading = name, Reading(layout=cursor.layout)
        return self.with_options(instance)

    def with_options(self, instance: Instance) -> Instance:
        """Return an instance that is not from a table, with the flow and the hours that the options give."""
        options, machines, instance.start = self._options, Machines(instance.machine_names), self._options.start
        if options.pause:
            raise InputError(f"pause is supported for a CSV or xlsx table, and {instance.name} is not one")
        self.draft = Draft(open_sheets(None, self._layouts, options, self.findings), options, self.findings)
        self.draft.of_calendars(machines.names)
        self.draft.of_the_rest()
        tables = list(map(read_table, self.draft.sheets))
        hours = read_hours(tables, machines, instance.line_names, options, self.findings)
        return with_rules(instance, machines, hours.periods, options, self.findings)

    def _of_tables(self, path: Path, content: str | bytes, name: str) -> Instance | Shop:
        options, findings = self._options, self.findings
        if options.stage_machines:
            how = "add a sheet of work centres with a column Number of machines"
            raise InputError(f"stage_machines is supported for the text files of the literature; for {path}, {how}")
        sheets = open_sheets((path, content), self._layouts, options, findings, MAX_ORDER_ROWS)
        if any(sheet.grid.length for sheet in sheets):
            _refuse_long_orders(sheets, options)
            sheets = open_sheets((path, content), self._layouts, options, findings)
        if any(options.sheet and sheet.grid.title.casefold() == options.sheet.casefold() for sheet in sheets):
            name += f"#{options.sheet}"
        self.draft = Draft(sheets, options, findings)
        self.draft.of_tables()
        self.draft.of_the_rest()
        plant = read_plant(self.draft.sheets, options)
        return as_flowshop(plant, name, options) if plant.is_flowshop else as_general_shop(plant, name, options)


def _refuse_long_orders(sheets: list[Sheet], options: Options) -> None:
    """Refuse by the first rows of the sheets, so that it takes no long time."""
    findings = Findings()
    draft = Draft([replace(sheet, findings=findings) for sheet in sheets], options, findings)
    with suppress(InputError):  # the whole sheets will show it again
        draft.of_tables()
    for sheet in (sheet for sheet in draft.sheets if sheet.layout.role == "jobs" and sheet.grid.length):
        if not any(role.is_one_of("machine", "lines") for role in sheet.layout.columns.values()):
            limits = f"{MAX_ORDER_ROWS:,} rows of orders, of which {MAX_JOBS:,} may be jobs to plan"
            raise InputError(
                f"{sheet.grid.where}: about {sheet.grid.length:,} rows are more than the limit of {limits}"
            )


def read(source: Path | Instance, layouts: Sequence[SheetLayout], options: Options) -> Outcome:
    """Return the shops in a file, or a named instance with the options. With several, each name has a ``#``."""
    attempt, shops, failure = _Attempt(layouts, options), list[Instance | Shop](), None
    try:
        shops = attempt.of_file(source) if isinstance(source, Path) else [attempt.with_options(source)]
    except OpenQuestions as error:
        attempt.findings.questions += error.questions
    except InputError as error:
        failure = error
    findings, sheets = attempt.findings, attempt.draft.accounts(has_failed=failure is not None)
    for reading in (shop.reading for shop in shops if shop.reading):
        reading.sheets, reading.notes = sheets, findings.notes
        reading.ignored = [*(column for sheet in sheets for column in sheet.unread), *findings.ignored]
    return Outcome([] if findings.questions else shops, sheets, findings.questions, failure, attempt.draft.sheets)
