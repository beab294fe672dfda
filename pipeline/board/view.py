"""What the board shows of a plant file and its timetable. A plan is in it only if it has passed the checker."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import typer

from nwfsp import AlgorithmError, Infeasible, InputError, Instance, Pair, Shop
from nwfsp.formats.account import SheetAccount
from nwfsp.formats.plans.timetable import Timetable, required_timetable
from nwfsp.formats.plant_file import PlantFile
from nwfsp.formats.questions import Question
from nwfsp.formats.tables.table import Table, read_table
from nwfsp.loading import only, read_source
from nwfsp.replanning import Replanning
from nwfsp.stored import BrokenPlan, stored_plan
from nwfsp.writing import CheckedPlan
from pipeline.board.folder import Files
from pipeline.board.plant import named_files
from pipeline.planning.request import Request
from pipeline.planning.solve_options import SolveOptions

REFUSALS = (InputError, Infeasible, AlgorithmError, OSError, typer.BadParameter)  # their messages are for the user
USUAL_SECONDS = 10.0


def options_of(plant: Path, **changes: Any) -> SolveOptions:
    """Return the options that a plant file gives. The board writes its own files, and follows a search on one core."""
    stated = PlantFile.of(plant)
    options: dict[str, Any] = stated.clock | ({} if "iterations" in stated.solving else {"time_limit": USUAL_SECONDS})
    options |= stated.solving | dict.fromkeys(("schedule", "gantt", "colour", "workers"))
    if isinstance((found := SolveOptions(**options | changes)).goal(), Pair):
        raise InputError("the board does not support a front of two objectives; give them in order, with then")
    return found


def message_of(error: BaseException) -> str:
    """Return that of one of the `REFUSALS`, as a sentence."""
    text = error.format_message() if isinstance(error, typer.BadParameter) else str(error)
    return text.removesuffix(".") + "."


def as_sentence(line: str) -> str:
    """Return a line of the command's output that begins with a word of ours, as the page shows it."""
    return f"{line[0].upper()}{line[1:]}."


@dataclass
class View:
    """Without a ``shop`` there are ``questions`` or an ``error``. A plan that is not ``checked`` has ``faults``."""

    files: Files
    plant: PlantFile | None = None
    shop: Instance | Shop | None = None
    sheets: Sequence[SheetAccount] = ()
    questions: Sequence[Question] = ()
    error: str = ""
    goals: Sequence[str] = ()
    earlier: Replanning | None = None
    timetable: Timetable | None = None
    checked: CheckedPlan | None = None
    faults: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, files: Files) -> "View":
        """Read and check."""
        view = cls(files)
        with warnings.catch_warnings(action="ignore"):  # the solver's report has the notes
            try:
                if files.plant.exists():
                    view._read_plant()
            except REFUSALS as error:
                view.error = message_of(error)
            try:
                if files.plan.exists():
                    view._read_plan()
            except REFUSALS as error:
                view.faults = error.faults if isinstance(error, BrokenPlan) else [message_of(error)]
        return view

    @property
    def has_pins(self) -> bool:
        """Whether the timetable pins any operation."""
        return bool(self.timetable and any(self.timetable.pinned))

    @property
    def chart_options(self) -> tuple[str, str | None]:
        """The objectives in the title of a chart, and what its colours show."""
        return ",".join(self.goals), self.plant.solving.get("colour") if self.plant else None

    def paths(self) -> Iterator[Path]:
        """Yield the files that it depends on."""
        yield from self.files
        yield from named_files(self.plant) if self.plant else ()

    def orders(self) -> Table:
        """Return the table that has the jobs."""
        for sheet in read_source(self.files.plant).cells:
            if (
                sheet.layout.role == "jobs"
                and sheet.layout.rows != "machines"
                and (table := read_table(sheet)).having("job")
            ):
                return table
        raise InputError("a rush order can be added only to a table whose rows have the names of their orders")

    def _read_plant(self) -> None:
        path = self.files.plant
        self.plant, options = PlantFile.of(path), options_of(path)
        with suppress(*REFUSALS):  # the reading below says why; or else only the last re-plan no longer fits the data
            situation = Request(str(path), options).situation()
            self.shop, self.earlier, self.goals = situation.shop, situation.earlier, situation.goal.full_name.split(">")
            self.sheets = self.shop.reading.sheets if self.shop.reading else ()
            return
        outcome = read_source(path, options.goal("tardiness").full_name, options.now)
        self.sheets, self.questions = outcome.sheets, outcome.questions
        self.error = message_of(outcome.failure) if outcome.failure else ""
        if not outcome.error:
            self.shop = shop = only(outcome.shops(), path)
            self.goals = options.goal("makespan" if shop.due is None else "tardiness").full_name.split(">")

    def _read_plan(self) -> None:
        self.timetable = required_timetable(self.files.plan, self.shop.start if self.shop else None)
        if self.shop:
            self.checked = stored_plan(self.shop, self.timetable, self.earlier)
