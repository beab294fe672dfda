"""The files of ``nwfsp solve``: refuse before the search what could not be written after it."""

import os
import re
from dataclasses import dataclass
from pathlib import Path

import typer

from nwfsp import Instance, Shop
from nwfsp.output.sheet import MOST_ROWS, check_workbook, is_xlsx
from nwfsp.replanning import Replanning
from nwfsp.writing import CHARTS, GANTTS, SHEETS
from pipeline.console import say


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
    colour: str | None = None

    def check(self, for_front: bool) -> None:
        """Refuse before solving what could not be written afterwards."""
        for option, given in (("--point", self.point), ("--plot", self.plot), ("--front", self.front)):
            if given is not None and not for_front:
                raise typer.BadParameter(
                    "it needs two objectives, as in --objective makespan,flowtime", param_hint=option
                )
        if self.colour and not self.gantt:
            raise typer.BadParameter("it is for the chart of --gantt", param_hint="--colour")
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
        suffixes = {"--gantt": GANTTS, "--plot": CHARTS}.get(option, SHEETS)
        if path.suffix.lower() not in suffixes:
            raise typer.BadParameter(f"{path} must end in {' or '.join(suffixes)}", param_hint=option)
        folder = Path(os.path.realpath(path)).parent
        if path.is_dir() or not folder.is_dir() or not os.access(folder, os.W_OK):
            raise typer.BadParameter(f"{path} is not a file in a folder that can be written to", param_hint=option)
        if path.exists() and any(os.path.exists(source) and path.samefile(source) for source in self.inputs):
            raise typer.BadParameter(f"{path} is an input, and would be overwritten", param_hint=option)
        if path.exists() and not os.access(path, os.W_OK):
            raise typer.BadParameter(f"{path} is read-only", param_hint=option)

    def check_size(self, shop: Instance | Shop) -> None:
        """Refuse a workbook that cannot hold the plan of this shop, and colours that it does not have."""
        if self.colour:
            from nwfsp.output.colours import colour_groups

            colour_groups(shop, self.colour)
        rows = sum(len(job.operations) for job in shop.jobs) if isinstance(shop, Shop) else int(shop.visits.sum())
        if self.schedule and is_xlsx(self.schedule):
            check_workbook(shop, rows, 0, self.schedule)
        elif self.schedule and rows >= MOST_ROWS:
            say(f"note: {self.schedule} will have {rows + 1:,} rows, and Excel would open only {MOST_ROWS:,} of them")
        if self.front and is_xlsx(self.front):
            check_workbook(shop, 0, shop.num_jobs + 3, self.front)
