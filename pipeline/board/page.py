"""One open page of the board: its header, its tabs, and the lines that say what is going on."""

from functools import partial
from pathlib import Path

from nicegui import ui

from nwfsp.output.chart_page import ASSETS
from pipeline.board.compare_tab import compare_tab
from pipeline.board.data_tab import data_tab
from pipeline.board.plan_tab import PlanTab
from pipeline.board.replan_tab import replan_tab
from pipeline.board.state import Board
from pipeline.board.status import Status

_HERE = Path(__file__).parent
_SCRIPTS = (*(ASSETS / name for name in ("clock.js", "drawing.js", "details.js", "chart.js")), _HERE / "board.js")
_DATA, _PLAN, _REPLAN, _COMPARE = "Data", "Plan", "Re-plan", "Compare"
_FORMS = {_DATA: data_tab, _REPLAN: replan_tab, _COMPARE: compare_tab}
_HANDOUTS = {
    ".xlsx": "Workbook with work lists",
    ".pdf": "Chart as a PDF file",
    ".html": "Interactive chart as one file",
}
_TICK_S = 0.2


class Page:
    """It asks the board several times a second whether there is anything new."""

    def __init__(self, board: Board) -> None:
        self._board, self._version, self._events, self._step, self._filled = board, -1, -1, board.step, set[str]()
        self._style()
        self._header()
        self._status = Status(board)
        self._panels = {name: ui.element("div").classes("board-panel") for name in (_PLAN, *_FORMS)}
        for name, panel in self._panels.items():
            panel.props(f"role=tabpanel aria-label={name}")
        with self._panels[_PLAN].classes("board-upright"):
            self._plan = PlanTab(board)
        ui.timer(_TICK_S, self._tick)

    def _style(self) -> None:
        ui.colors(primary="#1f4e8c")
        ui.add_css("".join(path.read_text() for path in (ASSETS / "chart.css", _HERE / "board.css")))
        ui.add_head_html(f"<script>{''.join(path.read_text() for path in _SCRIPTS)}</script>")
        for field in (ui.input, ui.number, ui.select):
            field.default_props("dense outlined")
        ui.select.default_props("options-dense")
        ui.button.default_props("no-caps unelevated")

    def _header(self) -> None:
        board = self._board
        with ui.row().classes("board-header"):
            self._title = ui.label().classes("board-heading board-title")
            with ui.tabs().props("dense no-caps") as self._tabs:
                for name in (_DATA, _PLAN, _REPLAN, _COMPARE):
                    ui.tab(name)
            self._tabs.value = _PLAN if board.view.shop else _DATA
            self._tabs.on_value_change(self._show_tab)
            ui.space()
            self._last = ui.label().classes("board-title")
            self._undo = ui.button("Undo", on_click=partial(board.travel, False)).props("flat color=white")
            self._redo = ui.button("Redo", on_click=partial(board.travel, True)).props("flat color=white")
            with ui.button("Hand out").props("outline color=white") as self._handouts, ui.menu():
                for suffix, text in _HANDOUTS.items():
                    ui.menu_item(text, on_click=partial(self._hand_out, suffix))

    async def _hand_out(self, suffix: str) -> None:
        if data := await self._board.hand_out(suffix):
            ui.download.content(data, f"plan{suffix}")

    async def _tick(self) -> None:
        board = self._board
        await board.look()
        if (board.version, board.events) != (self._version, self._events):
            is_new, self._version, self._events = board.version != self._version, board.version, board.events
            if is_new or board.asked:
                self._show_files()
            self._show_status()
        self._status.show_progress()

    def _show_files(self) -> None:
        board = self._board
        self._title.text = f"nwfsp: {board.view.shop.name}" if board.view.shop else "nwfsp"
        self._last.text = f"Last step: {board.step.title}" if board.step.title else ""
        if board.step.report and board.step.number > self._step.number:  # the solver has made a plan
            self._tabs.value = _PLAN
        self._step, self._filled = board.step, set()
        self._plan.show()
        self._show_tab()

    def _show_tab(self) -> None:
        name = self._tabs.value
        for other, panel in self._panels.items():
            panel.set_visibility(other == name)
        if name in _FORMS and name not in self._filled:
            self._filled.add(name)
            with self._panels[name].clear():
                _FORMS[name](self._board)

    def _show_status(self) -> None:
        board, running = self._board, self._board.running
        self._undo.enabled, self._redo.enabled = bool(board.undo and not running), bool(board.redo and not running)
        self._handouts.enabled = bool(board.chart and not running)
        for panel in self._panels.values():
            panel.classes(**{"add" if running else "remove": "board-busy"})
        self._status.show()
