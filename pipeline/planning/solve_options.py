"""The options of ``nwfsp solve`` and ``nwfsp inspect``, whose defaults a plant file may give."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from pipeline.options import OBJECTIVE_HELP, Drop, Freeze, Hold, Json, MaxMoves, ReadOptions, Restart, Setups, Then

if TYPE_CHECKING:
    from nwfsp import Objective, Pair


def _with_defaults(context: typer.Context, source: str) -> str:
    """Let a plant file give the options that the command line leaves out. `nwfsp.load` takes those for reading."""
    if source and source.lower().endswith(".toml"):
        from nwfsp.formats.plant_file import PlantFile

        plant = PlantFile.of(source)
        context.default_map = plant.clock
        context.default_map |= plant.solving if context.command.name != "check" else {}
    return source


Input = Annotated[
    str,
    typer.Argument(
        help="A table of jobs, a plant file, or a name such as SSD50_ta051.", is_eager=True, callback=_with_defaults
    ),
]


@dataclass(frozen=True, kw_only=True)
class SolveOptions(ReadOptions):
    """What to solve for, and where the answer goes."""

    setups: Setups = None
    algorithm: Annotated[
        str, Option(metavar="NAME", help="Use a built-in algorithm, fast, or your own as my_file.py:my_search.")
    ] = "exact"
    command: Annotated[
        str | None, Option(metavar="JSON", help="Run an external program with this list of arguments.")
    ] = None
    param: Annotated[
        list[str] | None, Option(metavar="KEY=VALUE", help="Set a parameter of the algorithm. You may repeat this.")
    ] = None
    time_limit: Annotated[
        float | None, Option(metavar="S", help="Stop after S CPU seconds. For exact, the default is 60.")
    ] = None
    iterations: Annotated[int | None, Option(metavar="N", help="Stop after N iterations.")] = None
    seed: Annotated[int, Option(metavar="N")] = 0
    as_json: Json = False
    schedule: Annotated[Path | None, Option(metavar="FILE", help="Write the timetable as .csv or .xlsx.")] = None
    gantt: Annotated[Path | None, Option(metavar="FILE", help="Draw a Gantt chart as .png, .svg, .pdf or .html.")] = (
        None
    )
    objective: Annotated[
        str | None,
        Option(
            metavar="NAME|A,B",
            help=f"{OBJECTIVE_HELP} The default is the tardiness, or without due dates the makespan.",
        ),
    ] = None
    order: Annotated[
        Path | None,
        Option(
            metavar="FILE", help="Compare with your own order of the jobs. With --now, this is the plan to replace."
        ),
    ] = None
    point: Annotated[
        str | None,
        Option(
            metavar="N|all",
            help="Choose the point of a front for --schedule and --gantt. The default is the compromise.",
        ),
    ] = None
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the front as .png, .svg or .pdf.")] = None
    front: Annotated[Path | None, Option(metavar="FILE", help="Write all points of the front as .csv or .xlsx.")] = None
    now: Annotated[
        str | None,
        Option(metavar="DATETIME", help="Plan again from this moment. The work in --order that has started stays."),
    ] = None
    hold: Hold = None
    restart: Restart = None
    drop: Drop = None
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Search on N cores. Each has the whole time limit.")
    ] = None
    then: Then = None
    freeze: Freeze = None
    max_moves: MaxMoves = None
    colour: Annotated[
        str | None,
        Option("--colour", "--color", metavar="job|product|family", help="Choose what the colours of the chart show."),
    ] = None

    def goal(self, usual: str = "makespan") -> "Objective | Pair":
        """Return the objective with the further ones, or the two of a front. Without one, it is the ``usual`` one."""
        from nwfsp.problems.pair import Pair, find_objectives

        goal = find_objectives(usual if self.objective is None else self.objective)
        if isinstance(goal, Pair) and self.then not in (None, [], ["none"]):
            raise typer.BadParameter("a front has two objectives, and supports no further ones", param_hint="--then")
        return goal.followed_by(self.then) if self.then and not isinstance(goal, Pair) else goal
