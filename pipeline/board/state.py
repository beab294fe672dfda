"""What a planner can do on the board. All its pages show this one state, which rests on the folder."""

import asyncio
import csv
import io
import json
import tempfile
import warnings
from collections.abc import AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from nwfsp import InputError
from nwfsp.formats.cells.text import decode
from nwfsp.formats.plant_file import PlantFile
from nwfsp.formats.questions import Question
from nwfsp.output.comparison import compare
from nwfsp.pinning import Move
from nwfsp.stored import stored_plan
from pipeline.board.folder import Contents, Files, Folder, Step
from pipeline.board.plant import with_keys
from pipeline.board.view import REFUSALS, USUAL_SECONDS, View, as_sentence, message_of
from pipeline.board.worker import HandOut, Outcome, Solve, Worker

T = TypeVar("T")
Edit = Callable[[str], str]  # of the text of the plant file


class Message(NamedTuple):
    """What became of the last action."""

    text: str = ""
    is_error: bool = False


class Running(NamedTuple):
    """The task under way, and the CPU seconds that it may take if it is a search."""

    title: str
    worker: Worker
    seconds: float | None = None
    is_replan: bool = False


@dataclass
class Search:
    """A plan to be made by the text of a ``plant`` file, for the board itself or for a ``scenario``.

    It waits while it has ``conflicts``, which are started jobs with the reasons why they cannot go on.
    """

    title: str
    plant: str
    follows_plan: bool
    scenario: str | None = None
    move: Move | None = None
    conflicts: dict[str, str] = field(default_factory=dict)


class Board:
    """``version`` rises whenever the files have changed, and ``events`` whenever anything else that is shown has."""

    def __init__(self, folder: Folder) -> None:
        self.folder, self.view, self.scenarios = folder, View(folder.current), dict[str, View]()
        self.step = Step()
        self.undo: Step | None = None
        self.redo: Step | None = None
        self.chart: dict[str, Any] | None = None
        self.chart_json, self.version, self.events, self.message = b"null", 0, 0, Message()
        self.running: Running | None = None
        self.waiting: Search | None = None
        self.asked: tuple[Question, ...] = ()  # by the solver, after the reading had none
        self._seen: dict[Path, list[Any]] = {}
        self._spare, self._busy = Worker(), asyncio.Lock()
        self._thread = ThreadPoolExecutor(1)  # the library's notes and caches are not made for several

    def close(self) -> None:
        """End its processes."""
        for worker in (self._spare, *([self.running.worker] if self.running else [])):
            worker.close()
        self._thread.shutdown()
        self.folder.close()

    async def aside(self, function: Callable[..., T], *arguments: Any) -> T:
        """Call the library without holding up the pages."""
        return await asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)

    async def look(self) -> None:
        """Read the files again if they have changed, for example through the command line."""
        if not self._busy.locked():
            async with self._busy:
                await self.aside(self.load)

    def load(self) -> None:
        """The same, at once."""
        folder = self.folder
        scenarios = {name: self.scenarios.get(name) or View(folder.scenario(name)) for name in folder.scenarios()}
        scenarios = {name: self._fresh(view) for name, view in scenarios.items()}
        view = self._fresh(self.view)
        is_same = list(map(id, scenarios.values())) == list(map(id, self.scenarios.values()))
        if view is self.view and is_same and folder.position == self.step.number and self.version:
            return
        step, (undo, redo) = folder.step(), folder.neighbours()
        chart = self.chart if view is self.view else self._chart_of(view)
        text = json.dumps(chart and chart | {"version": step.number}).encode()
        # A page may look at any moment, so all of this changes at once.
        self.step, self.undo, self.redo, self.chart, self.chart_json = step, undo, redo, chart, text
        self.view, self.scenarios, self.version = view, scenarios, self.version + 1

    def tell(self, text: str = "", is_error: bool = False) -> None:
        """Show a message."""
        self.message, self.events = Message(self.folder.shortened(text), is_error), self.events + 1

    @contextmanager
    def refusals_told(self) -> Iterator[None]:
        """Show a refusal within the block as the message."""
        try:
            yield
        except REFUSALS as error:
            self.tell(message_of(error), is_error=True)

    async def edit(self, title: str, edit: Edit, is_new: bool = False) -> None:
        """Change the plant file. If the plant ``is_new``, its plan is gone."""
        async with self._action():
            plant = await self.aside(self._edited, edit, is_new)
            self.folder.save(title, Contents(plant.encode(), b"" if is_new else self.folder.current.read().plan))
            self.asked = ()

    async def travel(self, forward: bool) -> None:
        """Undo or redo."""
        async with self._action():
            self.folder.travel(forward)
            self.asked = ()

    async def plan(self, edit: Edit, scenario: str | None = None) -> None:
        """Plan anew with a change of the plant file. Pins stay, and among equal plans the nearest is taken."""
        async with self._action():
            if scenario is not None:
                self._new_scenario(scenario)
            follows_plan, plant = bool(self.view.checked or self.view.has_pins), await self.aside(self._edited, edit)
            await self._search(Search(f"Plan {scenario}" if scenario else "Plan", plant, follows_plan, scenario))

    async def replan(self, now: str, freeze: str | None) -> None:
        """Plan again from the present, with the current timetable as the one that is running."""
        async with self._action():
            running = self.folder.keep("running plan.csv", self.folder.current.read().plan)
            keys = {"order": running, "now": now, "freeze": freeze, "hold": None, "restart": None, "drop": None}
            plant = await self.aside(self._edited, lambda text: with_keys(text, **keys))
            await self._search(Search(f"Re-plan from {now}", plant, follows_plan=False))

    async def decide(self, job: str, decision: str) -> None:
        """Decide to ``hold``, ``restart`` or ``drop`` a job that cannot go on. The last decision ends the wait."""
        search = self.waiting
        async with self._action():
            if search and search.conflicts.pop(job, None):
                with self.folder.draft(search.plant) as path:
                    decided = PlantFile.of(path).solving.get(decision, [])
                search.plant, self.waiting = with_keys(search.plant, **{decision: [*decided, job]}), search
                if not search.conflicts:
                    await self._search(search)

    async def move(self, move: Move, version: int) -> None:
        """Pin an operation at another place of the plan with this ``version``, and repair the rest."""
        async with self._action():
            before = self._shown(version).timetable
            await self._search(Search(f"Move {move.job} on {move.machine}", self._text(), True, move=move))
            await self.aside(self.load)
            if before and self.view.timetable and not self.message.is_error and not self.waiting:
                changes = map(as_sentence, compare(before, self.view.timetable).sentences())
                self.tell(" ".join([f"{move.job} is pinned on {move.machine}.", *changes]))

    async def toggle_pin(self, job: str, step: int, version: int) -> None:
        """Pin an operation where it is, or let it go."""

        def toggled(view: View) -> bytes:
            assert view.shop and view.timetable
            with tempfile.TemporaryDirectory() as scratch:
                path = Path(scratch, "plan.csv")
                stored_plan(view.shop, view.timetable, view.earlier, [(job, step)]).write_timetable(path)
                return path.read_bytes()

        async with self._action():
            plan = await self.aside(toggled, self._shown(version))
            self.folder.save(f"Change a pin of {job}", self.folder.current.read()._replace(plan=plan))

    async def unpin_all(self) -> None:
        """Remove all pins, also from a timetable that no longer fits the data."""
        async with self._action():
            contents, written = self.folder.current.read(), io.StringIO()
            rows = list(csv.reader(io.StringIO(decode(contents.plan, self.folder.current.plan))))
            if "pinned" not in rows[0]:
                raise InputError("plan.csv was saved in another form; empty its column pinned by hand")
            column = rows[0].index("pinned")
            csv.writer(written).writerows(row[:column] + row[column + 1 :] for row in rows)
            self.folder.save("Remove all pins", contents._replace(plan=written.getvalue().encode("utf-8-sig")))

    async def keep_scenario(self, name: str) -> None:
        """Keep the current plan as a scenario."""
        async with self._action():
            self._new_scenario(name).write(self.folder.current.read())

    async def adopt(self, name: str) -> None:
        """Make a scenario the current plan, with its data."""
        async with self._action():
            self.folder.save(f"Use the scenario {name}", self.folder.scenario(name).read())

    async def discard(self, name: str) -> None:
        """Remove a scenario."""
        async with self._action():
            self.folder.discard(name)

    async def hand_out(self, suffix: str) -> bytes:
        """Return the current plan as a file, or nothing after an error."""
        data = b""
        async with self._action():
            outcome = await self._run(f"Write plan{suffix}", HandOut(self.folder.current, suffix))
            self.tell(outcome.error or " ".join(outcome.notes), bool(outcome.error))
            data = outcome.data
        return data

    @asynccontextmanager
    async def _action(self) -> AsyncIterator[None]:
        """Actions take turns. Each sees the files as they are, and a refusal becomes the message."""
        async with self._busy:
            self.waiting = None
            self.tell()
            try:
                with self.refusals_told():
                    await self.aside(self.load)
                    yield
            except Exception:
                self.tell(
                    "this is a fault in nwfsp, and the terminal has the details; please report it.", is_error=True
                )
                raise
            await self.aside(self.load)
            self.events += 1

    def _fresh(self, view: View) -> View:
        """Return the view, or a new one if any of its files has changed."""
        if self._seen.get(view.files.plant) == (marks := _marks(view)) and (view.plant or view.error or not marks[0]):
            return view
        if view.files == self.folder.current:
            self.folder.step()  # which finishes a write that was cut off
        before, view = _marks(view)[:2], View.of(view.files)
        self._seen[view.files.plant] = [*before, *_marks(view)[2:]]
        return view

    def _chart_of(self, view: View) -> dict[str, Any] | None:
        try:
            with warnings.catch_warnings(action="ignore"):
                return view.checked.chart_data(*view.chart_options) if view.checked else None
        except InputError as error:
            view.checked, view.faults = None, [message_of(error)]
            return None

    def _shown(self, version: int) -> View:
        if version != self.step.number or not self.view.checked:
            raise InputError("the plan has changed since it was shown; look at it, and try again")
        return self.view

    def _new_scenario(self, name: str) -> Files:
        if (files := self.folder.scenario(name)).plan.exists():
            raise InputError(f"there is a scenario called {name!r} already; choose another name, or remove it")
        return files

    def _text(self) -> str:
        return self.folder.current.read().plant.decode("utf-8-sig")

    def _edited(self, edit: Edit, is_new: bool = False) -> str:
        if not (is_new or self.view.plant):
            raise InputError(self.view.error or "open a file first")
        with warnings.catch_warnings(action="ignore"):
            return edit("" if is_new else self._text())

    async def _search(self, search: Search) -> None:
        self.waiting, current = None, self.folder.current
        with self.folder.draft(search.plant) as plant:
            solving = PlantFile.of(plant).solving
            seconds = None if search.move else solving.get("time_limit", USUAL_SECONDS)
            task = Solve(plant, current.plan if search.follows_plan else None, search.move)
            outcome = await self._run(search.title, task, seconds, "now" in solving)
        self.asked, contents = outcome.questions, Contents(search.plant.encode(), outcome.data)
        if outcome.conflicts:
            search.conflicts, self.waiting = outcome.conflicts, search
        elif search.scenario and outcome.data:
            self.folder.scenario(search.scenario).write(contents)
        elif outcome.data:
            self.folder.save(search.title, contents, "" if search.move else self.folder.shortened(outcome.report))
        self.tell(outcome.error or " ".join(f"Note: {note}." for note in outcome.notes), bool(outcome.error))

    async def _run(
        self, title: str, task: Solve | HandOut, seconds: float | None = None, is_replan: bool = False
    ) -> Outcome:
        worker, self._spare = self._spare, Worker()
        self.running, self.events = Running(title, worker, seconds, is_replan), self.events + 1
        try:
            return await asyncio.to_thread(worker.run, task)
        finally:
            self.running = None
            worker.close()


def _marks(view: View) -> list[Any]:
    """Return what shows that one of a view's files has changed."""
    states = (path.stat() if path.exists() else None for path in view.paths())
    return [state and (state.st_ino, state.st_mtime_ns, state.st_size) for state in states]
