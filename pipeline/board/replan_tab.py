"""The tab Re-plan: say what has changed, and plan again from the present."""

from datetime import datetime
from functools import partial
from typing import Any

from nicegui import ui

from nwfsp import InputError
from nwfsp.formats.tables.table import Table, as_written, plain
from nwfsp.model.time_units import SECONDS
from pipeline.board import plant
from pipeline.board.inputs import HoursForm, TimeInput, card, upload
from pipeline.board.state import Board

_ASKED = ("job", "quantity", "remaining", "batches", "due", "release", "material", "deadline", "weight", "rank")
_PROGRESS = ("done", "actual_start", "actual_end")  # of the order that is copied


def replan_tab(board: Board) -> None:
    """Fill it."""
    view, folder = board.view, board.folder
    if not (view.plant and view.timetable):
        ui.label("A re-plan replaces a plan that is running. Make a plan first.")
        return

    async def take(name: str, data: bytes) -> None:
        await board.edit(f"Take the export {name}", partial(plant.with_file, folder, key="file", name=name, data=data))

    with ui.column().classes("board-half"):
        with card("1. A newer export", "It replaces the orders, and is read like the last one."):
            upload(board, "The newer export", take)
            if not view.shop:
                ui.label("The files cannot be used yet; see the tab Data.").classes("board-error")
        if view.shop:
            with card("2. A breakdown or an extra shift"):
                form = HoursForm(view.shop)
                add = partial(board.edit, "Change the hours", lambda text: plant.with_hours(folder, text, form.hours()))
                ui.button("Add these hours", on_click=add).props("outline")
            with card("3. A rush order", "It is made like an order that the export has."):
                _rush_order(board)
    with ui.column().classes("board-half"):
        if view.shop:
            _present(board)
        if entries := list(plant.entries(view.plant)):
            with card("Entered on the board", "These count in every plan until you remove them."):
                for entry in entries:
                    with ui.row():
                        edit = partial(plant.without, plant=view.plant, entry=entry)
                        ui.button("Remove", on_click=partial(board.edit, f"Remove: {entry.text}", edit)).props("flat")
                        ui.label(entry.text)


def _present(board: Board) -> None:
    view, shop, present = board.view, board.view.shop, None
    assert shop and view.plant
    if shop.start and shop.unit and datetime.now() >= shop.start:
        present = (datetime.now().replace(second=0, microsecond=0) - shop.start).total_seconds() / SECONDS[shop.unit]

    async def replan() -> None:
        with board.refusals_told():
            await board.replan(now.text(), freeze.value.strip() or None)

    with card("4. Plan again", "Work that has started by the present time stays as it is."):
        with ui.row():
            now = TimeInput("The present time", shop, present)
            freeze = ui.input("Change nothing for", placeholder="2h", value=str(view.plant.solving.get("freeze", "")))
        ui.button("Plan again", on_click=replan)


def _rush_order(board: Board) -> None:
    shop = board.view.shop
    assert shop
    begun = {*shop.reading.progress.started, *shop.reading.progress.steps_done} if shop.reading else set()

    async def chosen() -> None:
        with board.refusals_told():
            table = await board.aside(board.view.orders)
            with fields.clear():
                _rush_fields(board, table, like.value)

    like = ui.select([job for job in shop.job_names if job not in begun], label="Like the order", with_input=True)
    fields = ui.row()
    like.on_value_change(chosen)


def _rush_fields(board: Board, table: Table, like: str) -> None:
    """Offer the cells in which a new order differs. All others are copied, for each row of the order."""
    column = table.having("job")[0]
    if not (rows := [row for row in table.rows if plain(row[column]) == plain(like)]):
        raise InputError(f"no row is called {like!r}, so it cannot be copied; add the rush order to the export")
    fields: dict[int, Any] = {}
    written = range(len(as_written(table.sheet).header))  # the reader adds columns of its own
    for at in (at for at in table.having(*_ASKED) if table.header[at] and at in written):
        fields[at] = ui.input(table.keys[at], value="" if at == column else str(rows[0][at]))

    def edit(text: str) -> str:
        cells = {at: field.value.strip() for at, field in fields.items()}
        if not cells[column] or plain(cells[column]) in map(plain, table.written(column)):
            raise InputError("give the rush order a name that no other order has")
        changed = {at: cell for at, cell in cells.items() if cell != rows[0][at]} | dict.fromkeys(
            table.having(*_PROGRESS), ""
        )
        added = [{table.keys[at]: str(cell) for at in written if (cell := changed.get(at, row[at]))} for row in rows]
        return plant.with_rows(board.folder, text, added)

    ui.button("Add this order", on_click=lambda: board.edit("Add a rush order", edit)).props("outline")
