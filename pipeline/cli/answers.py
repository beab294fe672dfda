"""What ``nwfsp solve`` prints and writes."""

import json
import os
import re
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import typer

from nwfsp import Front, Instance, Result, simulate
from nwfsp.formats import reading
from nwfsp.formats.replanning import Replanning
from nwfsp.output import changes, summary, trade_off
from nwfsp.output.summary import Order
from nwfsp.output.timetable import write_timetable
from pipeline.console import printable, say

_SHEETS, _CHARTS = (".csv", ".xlsx"), (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Outputs:
    """The options that say where the answer goes. None of the files may be one of the ``inputs``."""

    as_json: bool
    schedule: Path | None
    gantt: Path | None
    plot: Path | None
    front: Path | None
    point: str | None
    inputs: list[Path]
    earlier: Replanning | None = None

    def check(self, for_front: bool) -> None:
        """Refuse before solving what could not be written afterwards."""
        for option, given in (("--point", self.point), ("--plot", self.plot), ("--front", self.front)):
            if given is not None and not for_front:
                raise typer.BadParameter(
                    "it needs two objectives, as in --objective makespan,flowtime", param_hint=option
                )
        if self.point is not None and not re.fullmatch(r"all|[1-9][0-9]{0,8}", self.point):
            raise typer.BadParameter(f"{self.point!r} is neither a number from 1 nor all", param_hint="--point")
        files = {"--schedule": self.schedule, "--gantt": self.gantt, "--plot": self.plot, "--front": self.front}
        taken: dict[Path, str] = {}
        for option, path in files.items():
            if path is not None:
                self.check_file(option, path)
                if (other := taken.setdefault(path.resolve(), option)) != option:
                    raise typer.BadParameter(f"{path} is the file of {other} too", param_hint=option)

    def check_file(self, option: str, path: Path) -> None:
        """Refuse one file."""
        suffixes = _SHEETS if option in ("--schedule", "--front") else _CHARTS
        if path.suffix.lower() not in suffixes:
            raise typer.BadParameter(f"{path} must end in {' or '.join(suffixes)}", param_hint=option)
        if path.is_dir() or not os.access(path.parent, os.W_OK):
            raise typer.BadParameter(f"{path} is not a file in a folder that can be written to", param_hint=option)
        if path.exists() and any(os.path.exists(source) and path.samefile(source) for source in self.inputs):
            raise typer.BadParameter(f"{path} is an input, and would be overwritten", param_hint=option)


def show_result(shop: Instance, result: Result, today: Order | None, outputs: Outputs) -> None:
    """For one objective."""
    answer = summary.answer(shop, result, today)
    for note in answer["notes"][len(result.notes) :]:
        say(f"note: {note}")
    _print(shop, answer, summary.lines(shop, answer), outputs, result.lines)
    _write_point(shop, result.lines, result.objective, outputs)


def show_front(shop: Instance, front: Front, today: list[int] | None, outputs: Outputs) -> None:
    """For two. A point that the front lacks is refused only after the front is printed and written."""
    asked = None if outputs.point in (None, "all") else int(str(outputs.point)) - 1
    point = asked if asked is not None and asked < len(front) else front.compromise
    answer = trade_off.answer(shop, front, point, today)
    _print(shop, answer, trade_off.lines(shop, answer), outputs, front.sequences[point])
    if outputs.front:
        trade_off.write_front(shop, front, outputs.front)
    if outputs.plot:
        from nwfsp.output.front_plot import draw_front

        draw_front(shop, front, outputs.plot, point, answer.get("given_order", {}).get("values"))
    if asked not in (None, point):
        raise typer.BadParameter(f"the front has only the points 1 to {len(front)}", param_hint="--point")
    if asked is not None and front.time_limit is not None and not front.optimal:
        say("note: under a time limit, a point's number may differ from run to run; --point all writes every one")
    objectives = ",".join(front.objectives)
    for index in range(len(front)) if outputs.point == "all" else [point]:
        mark = f"-{index + 1:0{len(str(len(front)))}}" * (outputs.point == "all")
        _write_point(shop, front.sequences[index], objectives, outputs, mark)


def _print(shop: Instance, answer: dict[str, Any], lines: Iterable[str], outputs: Outputs, sequence: Order) -> None:
    if outputs.earlier:
        moves = changes.answer(outputs.earlier, sequence)
        answer, lines = answer | {"changes": moves}, [*lines, *changes.lines(outputs.earlier, moves)]
    print(json.dumps(answer | {"read": reading.facts(shop)}) if outputs.as_json else printable("\n".join(lines)))


def _write_point(shop: Instance, sequence: Order, objective: str, outputs: Outputs, mark: str = "") -> None:
    def marked(option: str, path: Path) -> Path:
        outputs.check_file(option, path := path.with_stem(path.stem + mark))
        return path

    if outputs.schedule:
        write_timetable(simulate(shop, sequence), marked("--schedule", outputs.schedule))
    if outputs.gantt:
        from nwfsp.output.gantt import draw_gantt

        draw_gantt(simulate(shop, sequence), marked("--gantt", outputs.gantt), objective)
