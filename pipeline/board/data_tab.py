"""The tab Data: open files, answer the reader's questions, and see how each sheet and column was read."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from nicegui import events, ui

import nwfsp
from nwfsp import InputError
from nwfsp.formats.account import SheetAccount
from nwfsp.formats.cells.dates import parse_start
from nwfsp.formats.questions import Answer, Question
from nwfsp.formats.roles import ASK, COLUMN_ROLES, SHEET_ROLES
from nwfsp.model.time_units import SECONDS
from nwfsp.output.inspection import role_in_words
from pipeline.board import plant
from pipeline.board.inputs import card, date_in, date_input, upload
from pipeline.board.state import Board
from pipeline.example_files import EXAMPLES

_EXAMPLES = {
    "A bakery with one line": ("2026-04-13 03:00", {"file": "orders.xlsx"}),
    "A bakery with three ovens and staff": ("2027-01-11 04:00", {"file": "three_ovens.xlsx"}),
    "A week in three CSV files": (
        "2026-04-13 03:00",
        {"file": "week.csv", "setups": "week_setups.csv", "calendar": "week_hours.csv"},
    ),
}
_FURTHER = {"products": "Products", "setups": "Changeovers", "calendar": "Shifts and stops"}
_MOST_COLUMNS = 60


def data_tab(board: Board) -> None:
    """Fill it."""
    view = board.view
    with ui.column().classes("board-narrow"):
        _opening(board)
        if view.plant:
            _settings(board)
    with ui.column().classes("board-wide"):
        if view.error:
            with card("The files cannot be read"):
                ui.label(board.folder.shortened(view.error)).classes("board-error")
        if questions := view.questions or board.asked:
            _questions(board, questions)
        if view.shop:
            with card("What was read"):
                for line in nwfsp.describe(view.shop).splitlines():
                    if not line.startswith("Used "):
                        ui.label(board.folder.shortened(line))
        for sheet in view.sheets:
            _sheet(board, sheet)


def _opening(board: Board) -> None:
    folder = board.folder

    async def take(key: str, name: str, data: bytes) -> None:
        edit = partial(plant.with_file, folder, key=key, name=name, data=data)
        await board.edit(f"Open {name}", edit, is_new=key == "file")

    def example(start: str, files: dict[str, str], _: str) -> str:
        paths = {key: folder.keep(name, (EXAMPLES / name).read_bytes()) for key, name in files.items()}
        return plant.described(folder, plant.with_keys("", **paths, start=start))

    with card("Open", "This starts a new plan. For a newer export of a running plan, use the tab Re-plan."):
        upload(board, "Orders, as a workbook or a CSV file", partial(take, "file"))
        if board.view.plant:
            for key, label in _FURTHER.items():
                upload(board, f"{label}, if in a file of their own", partial(take, key))
        ui.label("Or try an example:").classes("board-remark")
        for title, (start, files) in _EXAMPLES.items():
            edit = partial(example, start, files)
            ui.button(title, on_click=partial(board.edit, f"Open {files['file']}", edit, True)).props("outline")


def _settings(board: Board) -> None:
    stated = board.view.plant.reading if board.view.plant else {}

    def edit(text: str) -> str:
        waits = [part.strip() for part in wait.value.split(";") if part.strip()]
        start_text = str(date_in(start)).removesuffix(":00") if start.value else None
        return plant.described(board.folder, plant.with_keys(text, start=start_text, max_wait=waits or None))

    with card("Settings"):
        start = date_input("The plan starts at", board.view.shop.start if board.view.shop else _start_in(stated))
        wait = ui.input("Longest wait between two steps", value="; ".join(map(str, stated.get("max_wait", ()))))
        ui.label("For example 30min, bake=2h or inf. Without one, only the tables can allow a wait.").classes(
            "board-remark"
        )
        ui.button("Save the settings", on_click=lambda: board.edit("Change the settings", edit))


def _start_in(stated: dict[str, Any]) -> Any:
    try:
        return parse_start(stated["start"]) if "start" in stated else None
    except InputError:  # the tab shows that error
        return None


def _questions(board: Board, questions: Sequence[Question]) -> None:
    def edit(text: str) -> str:
        if not (answers := [answer for field in fields if (answer := field())]):
            raise InputError("choose an answer first")
        return plant.with_answers(board.folder, text, answers)

    with card("Questions", "Nothing is planned until these are answered. The answers are saved in the plant file."):
        fields = [_question(board, question) for question in questions]
        ui.button("Save the answers", on_click=lambda: board.edit("Answer questions", edit))


def _question(board: Board, question: Question) -> Callable[[], Answer | None]:
    """Show it, and return a function for the answer that is chosen. An example is never taken without being typed."""
    ui.label(board.folder.shortened(f"{question.where}: {question.text}"))
    meanings = [
        f"{answer.meaning}: {_as_text(answer.value)}" if answer.is_example else answer.meaning
        for answer in question.answers
    ]
    values = {}
    with ui.row().classes("board-question"):
        choice = ui.select(
            dict(enumerate(meanings)),
            label="Answer",
            value=0 if len(meanings) == 1 and question.answers[0].is_example else None,
        )
        for place, answer in enumerate(question.answers):
            if answer.is_example:
                with ui.row().bind_visibility_from(choice, "value", value=place):
                    values[place] = _value_field(answer)

    def chosen() -> Answer | None:
        if choice.value is None:
            return None
        answer = question.answers[choice.value]
        if not answer.is_example:
            return answer
        return answer._replace(value=_like(answer.value, text)) if (text := values[choice.value].value) else None

    return chosen


def _value_field(answer: Answer) -> ui.input | ui.select:
    if answer.key == ("start",):
        return date_input("Your value")
    if answer.key[-1] == "unit" or (answer.key[0] == "columns" and answer.value == "min"):
        return ui.select(list(SECONDS), label="Your value")
    return ui.input("Your value")


def _as_text(value: Any) -> str:
    return "; ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _like(example: Any, text: str) -> Any:
    """Return what was typed, in the form of the example."""
    if isinstance(example, list | tuple):
        return [part.strip() for part in text.split(";")]
    return int(text) if isinstance(example, int) and text.strip().isdecimal() else text.strip()


def _sheet(board: Board, sheet: SheetAccount) -> None:
    layout = sheet.layout

    async def correct(key: tuple[str, ...], event: events.ValueChangeEventArguments) -> None:
        edit = partial(plant.with_answers, board.folder, answers=[Answer("", key, event.value, sheet=layout.sheet)])
        await board.edit(f"Read {key[-1] if key[1:] else sheet.called} as {event.value}", edit)

    with card(board.folder.shortened(", ".join(filter(None, (sheet.called, sheet.size, sheet.remark))))):
        roles = {role: f"{role}: {meaning}" for role, meaning in SHEET_ROLES.items()}
        ui.select(roles, label="The sheet holds", value=layout.role, on_change=partial(correct, ("role",)))
        with ui.element("div").classes("board-columns"):
            for column in sheet.columns[:_MOST_COLUMNS]:
                ui.label(column.key).classes("board-strong")
                if sheet.is_used:
                    known = {role: f"{role}: {text}" for role, text in COLUMN_ROLES[layout.role].items() if role != ASK}
                    field = ui.select({"": role_in_words(column), **known}, value="")
                    field.on_value_change(partial(correct, ("columns", column.key)))
                else:
                    ui.label("not read")
                ui.label(", ".join(value[:25] for value in column.values[:4])).classes("board-remark")
        if sheet.columns[_MOST_COLUMNS:]:
            ui.label(f"The plant file has the other {len(sheet.columns) - _MOST_COLUMNS:,} columns.")
