"""The tab Plan: the goals, the chart, the table of orders, and the form that moves or pins an operation."""

from typing import Any

from nicegui import events, ui

from nwfsp import InputError
from nwfsp.output.timetable import moment
from nwfsp.pinning import Move
from pipeline.board.inputs import TimeInput
from pipeline.board.plant import with_keys
from pipeline.board.state import Board
from pipeline.board.view import USUAL_SECONDS

_GOALS = {
    "tardiness": "Little tardiness",
    "makespan": "An early end",
    "setup": "Little setup time",
    "flowtime": "Short lead times",
    "moves": "Few moves",
}
_RANKS = ("First goal", "Second goal", "Third goal")
_MOST_FAULTS = 8


class PlanTab:
    """The chart outlives the plans that it shows, so that it keeps its zoom. The other parts are filled anew."""

    def __init__(self, board: Board) -> None:
        self._board, self._chart, self._version = board, dict[str, Any](), 0
        self._tools, self._notice = ui.row().classes("board-tools"), ui.column()
        with ui.element("div").classes("board-plan") as self._plan:
            self._root = ui.element("div").classes("board-chart")
            with ui.column().classes("board-orders"):
                search = ui.input(placeholder="Search the orders", on_change=self._search).props("clearable")
                search.classes("board-search")
                self._orders = ui.aggrid({"rowHeight": 26, "headerHeight": 30}, theme="balham")
            self._form = ui.column().classes("board-form")
        self._orders.on(
            "cellClicked",
            lambda event: ui.run_javascript(f"chart.reveal({int(event.args['data']['number'])})"),
            ["data"],
        )
        ui.on("selected", lambda event: self._select(event.args["operation"], event.args["version"]))
        ui.on("dragged", self._dragged)

    def show(self) -> None:
        """Show the board's plan, or why there is none."""
        board = self._board
        self._chart, self._version = board.chart or {}, board.step.number
        with self._tools.clear():
            self._goals()
        with self._notice.clear():
            self._why_not()
        self._notice.set_visibility(not board.chart)
        self._plan.set_visibility(bool(board.chart))
        if board.chart:
            self._orders.options |= self._table()
            self._orders.update()
            ui.run_javascript(f"showPlan({self._root.id})")

    def _goals(self) -> None:
        board, view = self._board, self._board.view
        if not (view.shop and view.plant):
            return
        solving = view.plant.solving
        impossible = {"tardiness": view.shop.due is None, "moves": "now" not in solving}
        offered = {goal: text for goal, text in _GOALS.items() if not impossible.get(goal)}
        given = [*(goal for goal in view.goals if goal in offered), None, None, None]
        ranks = [
            ui.select(offered, label=label, value=goal, clearable=label != _RANKS[0])
            for label, goal in zip(_RANKS, given, strict=False)
        ]
        seconds = ui.number("Seconds", value=solving.get("time_limit", USUAL_SECONDS), min=0).classes("board-short")

        def edit(text: str) -> str:
            goals = [rank.value for rank in ranks if rank.value]
            if not goals or not seconds.value:
                raise InputError("choose a first goal, and a time above 0")
            is_unchanged = [rank.value for rank in ranks] == given[: len(ranks)]
            keys = {} if is_unchanged else {"objective": goals[0], "then": goals[1:] or ["none"]}
            return with_keys(text, **keys, time_limit=seconds.value)

        ui.button("Make the plan", on_click=lambda: board.plan(edit))
        if view.has_pins:
            ui.button("Remove all pins", on_click=board.unpin_all).props("flat")
        ui.space()
        if board.step.report:
            with ui.button("Report").props("flat"), ui.menu():
                ui.label(board.step.report).classes("board-report")
        for label, value in self._figures().items():
            with ui.column().classes("board-figure"):
                ui.label(value).classes("board-strong")
                ui.label(label).classes("board-remark")

    def _figures(self) -> dict[str, str]:
        if not (checked := self._board.view.checked):
            return {}
        shop, values, jobs = checked.shop, checked.verdict.all_values, self._chart["jobs"]
        figures, span = {}, checked.checker.problem.span
        if shop.due is not None:
            figures["late orders"] = f"{sum(bool(job.get('late')) for job in jobs):,} of {len(jobs):,}"
            is_weighted = (shop.whole_weights != 10**shop.weight_decimals).any()
            figures["weighted tardiness" if is_weighted else "tardiness"] = span(values["tardiness"])
        return figures | {
            "setup time": span(values["setup"]),
            "end": checked.checker.problem.moment(values["makespan"]),
        }

    def _why_not(self) -> None:
        view = self._board.view
        if not view.shop:
            ui.label("Open your files under Data, and answer the questions there.")
        elif not view.faults:
            ui.label("There is no plan yet. Choose the goals, and press Make the plan.")
        else:
            ui.label("The plan does not fit the data any more, so it is not shown.").classes("board-heading")
            ui.label("If the plan is running, use the tab Re-plan, which keeps the work that has started.")
            for fault in view.faults[:_MOST_FAULTS]:
                ui.label(self._board.folder.shortened(fault)).classes("board-error")
            if view.faults[_MOST_FAULTS:]:
                ui.label(f"There are {len(view.faults) - _MOST_FAULTS:,} more violations.")

    def _table(self) -> dict[str, Any]:
        assert self._board.view.checked
        shop, operations = self._board.view.checked.shop, self._chart["operations"]

        def when(time: float | None) -> str | float | None:
            return str(moment(shop, time)).removesuffix(":00") if shop.start and time is not None else time

        starts = dict(zip(reversed(operations["job"]), reversed(operations["start"]), strict=True))
        ends, rows = dict(zip(operations["job"], operations["end"], strict=True)), []
        for number in sorted(starts, key=starts.__getitem__):
            job = self._chart["jobs"][number]
            dates = {"start": when(starts[number]), "end": when(ends[number])}
            dates |= {"due": when(job.get("due")), "late": job.get("late")} if shop.due is not None else {}
            rows.append({"number": number, "order": job["name"], **job["details"], **dates})
        headings = {key: key.capitalize() for row in rows for key in row if key != "number"}
        headings |= {"late": f"Late by ({shop.unit})" if shop.unit else "Late by"} if "late" in headings else {}
        columns = [{"field": key, "headerName": text, "cellDataType": False} for key, text in headings.items()]
        return {"columnDefs": columns, "rowData": rows, "rowClassRules": {"gantt-late": "data.late > 0"}}

    def _search(self, event: events.ValueChangeEventArguments) -> None:
        self._orders.options["quickFilterText"] = event.value or ""
        self._orders.run_grid_method("setGridOption", "quickFilterText", event.value or "")

    def _move_of(self, operation: int, row: int, start: float) -> Move:
        operations, lane = self._chart["operations"], self._chart["rows"][row]
        job = self._chart["jobs"][operations["job"][operation]]["name"]
        return Move(job, operations["step"][operation], lane["machine"], float(start), lane["line"])

    async def _dragged(self, event: events.GenericEventArguments) -> None:
        if event.args["version"] == self._version:
            await self._board.move(
                self._move_of(*(event.args[key] for key in ("operation", "row", "start"))), self._version
            )
        else:
            self._board.tell("The plan has changed since it was shown; look at it, and try again.", is_error=True)

    def _select(self, operation: int | None, version: int) -> None:
        board, shop = self._board, self._board.view.shop
        with self._form.clear():
            if operation is None or version != self._version or shop is None:
                ui.label("To change the plan, drag a bar, or select one and use the form here.").classes("board-remark")
                return
            facts = {name: column[operation] for name, column in self._chart["operations"].items()}
            here = self._move_of(operation, facts["row"], facts["start"])
            ui.label(f"{here.job} on {here.machine}").classes("board-strong")
            if facts["kept"]:
                ui.label("It has started or is frozen, so it cannot move.")
                return
            machines = {at: row["label"] for at, row in enumerate(self._chart["rows"]) if "machine" in row}
            machine = ui.select(machines, label="Machine", value=facts["row"])
            start = TimeInput("Start", shop, here.start)

            async def move() -> None:
                with board.refusals_told():
                    await board.move(self._move_of(operation, machine.value, start.time()), version)

            with ui.row():
                ui.button("Move", on_click=move)
                pin = ui.button("Unpin" if facts["pinned"] else "Pin").props("outline")
                pin.on_click(lambda: board.toggle_pin(here.job, here.step, version))
