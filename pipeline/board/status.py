"""The lines under the header: the task under way, what became of the last action, and the decisions that are due."""

from functools import partial

from nicegui import ui

from pipeline.board.state import Board, Running

_DECISIONS = {"hold": "It waits, and then goes on", "restart": "It starts again", "drop": "It is given up"}
_PREPARING = "The first use on a computer takes longer, because the solver is compiled."


class Status:
    """It is filled anew after each event, and in between only its progress changes."""

    def __init__(self, board: Board) -> None:
        self._board, self._lines = board, ui.column().classes("board-status")
        self._progress: tuple[ui.linear_progress, ui.label] | None = None

    def show(self) -> None:
        """Fill it."""
        board, self._progress = self._board, None
        with self._lines.clear():
            if board.running:
                self._show_task(board.running)
            elif board.message.is_error:
                ui.label(f"Error: {board.message.text}").classes("board-refusal").props("role=alert")
            elif board.message.text:
                ui.label(board.message.text).classes("board-news").props("role=status")
            for job, cause in board.waiting.conflicts.items() if board.waiting else ():
                with ui.row().classes("board-refusal"):
                    ui.label(f"{job} has started, and cannot go on as planned: {cause}. What becomes of it?")
                    for decision, label in _DECISIONS.items():
                        ui.button(label, on_click=partial(board.decide, job, decision)).props("outline")

    def show_progress(self) -> None:
        """Show how far a search has come."""
        running = self._board.running
        if not (self._progress and running and running.seconds and (found := running.worker.progress())):
            return
        (bar, label), (seconds, best) = self._progress, found
        bar.props(remove="indeterminate").set_value(min(1.0, seconds / running.seconds))
        scope = ", for the work that can still change" if running.is_replan else ""
        label.text = "Searching." if best is None else f"The best value of the first goal so far{scope}: {best:,.10g}"

    def _show_task(self, running: Running) -> None:
        def stop() -> None:
            button.disable()
            running.worker.stop()

        with ui.row().classes("board-running"):
            ui.label(running.title).classes("board-strong")
            bar = ui.linear_progress(show_value=False, size="10px").props("indeterminate instant-feedback")
            button = ui.button("Stop, and keep the best plan" if running.seconds else "Stop", on_click=stop)
            button.props("outline dense")
            self._progress = bar, ui.label(_PREPARING if running.seconds else "")
