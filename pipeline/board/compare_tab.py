"""The tab Compare: scenarios beside the current plan."""

from functools import partial
from urllib.parse import urlencode

from nicegui import ui

from nwfsp import InputError
from nwfsp.output.comparison import compare
from pipeline.board import plant
from pipeline.board.inputs import HoursForm, card
from pipeline.board.state import Board
from pipeline.board.view import View, as_sentence, message_of


def compare_tab(board: Board) -> None:
    """Fill it."""
    view = board.view
    if not (view.shop and view.checked and view.timetable):
        ui.label("Scenarios are compared with the current plan. Make a plan first.")
        return
    with ui.column().classes("board-narrow"), card("A new scenario", "The current plan stays as it is."):
        name, form = ui.input("Name", placeholder="Saturday shift"), HoursForm(view.shop)

        async def plan() -> None:
            await board.plan(lambda text: plant.with_hours(board.folder, text, form.hours()), name.value.strip())

        ui.button("Plan with these hours", on_click=plan)
        ui.label(
            "To try anything else, keep the current plan under a name. Then change the data or the goals."
        ).classes("board-remark")
        ui.button("Keep the current plan", on_click=lambda: board.keep_scenario(name.value.strip())).props("outline")
    with ui.row().classes("board-wide board-scenarios"):
        with card("The current plan"):
            _figures([row[:2] for row in compare(view.timetable, view.timetable).table()])
        for title, scenario in board.scenarios.items():
            with card(title):
                _scenario(board, title, scenario)


def _figures(rows: list[list[str]]) -> None:
    with ui.element("div").classes("board-figures"):
        for label, before, *after in rows:
            ui.label(label.capitalize())
            ui.label([before, *after][-1]).classes("board-strong" if after and after != [before] else "")


def _scenario(board: Board, name: str, scenario: View) -> None:
    assert board.view.timetable
    try:
        if not (scenario.checked and scenario.timetable):
            raise InputError(
                f"it has no valid plan: {[*scenario.faults, scenario.error][0] or 'its files need answers'}"
            )
        comparison = compare(board.view.timetable, scenario.timetable)
    except InputError as error:
        ui.label(board.folder.shortened(message_of(error))).classes("board-error")
    else:
        _figures(comparison.table())
        for entry in plant.entries(scenario.plant) if scenario.plant else ():
            ui.label(entry.text).classes("board-remark")
        for line in comparison.sentences():
            ui.label(as_sentence(line))
        ui.link("Show its chart", f"/scenario?{urlencode({'name': name})}", new_tab=True)
        ui.button("Use this plan", on_click=partial(board.adopt, name)).props("outline")
    ui.button("Remove", on_click=partial(board.discard, name)).props("flat")
