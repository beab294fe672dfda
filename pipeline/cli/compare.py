"""``nwfsp compare``."""

import json
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.console import printable
from pipeline.options import Json, ReadOptions, taking

if TYPE_CHECKING:
    from nwfsp.formats.plans.timetable import Timetable


@taking(ReadOptions)
def compare(
    first: Annotated[Path, typer.Argument(metavar="PLAN", help="A timetable, which --schedule wrote.")],
    second: Annotated[Path, typer.Argument(metavar="PLAN", help="The timetable to compare with it.")],
    options: ReadOptions,
    as_json: Json = False,
) -> None:
    """Show the late orders, the tardiness and the setups of two timetables, and what has moved between them.

    This reads only the timetables, and does not check them. For one without dates, give --start and --unit.
    """
    from nwfsp.output import comparison
    from nwfsp.output.inspection import aligned

    for name in (name for name, value in options.reading.items() if value not in (None, [])):
        if name not in ("start", "unit"):
            cause = "it is for a table of jobs, and compare reads only timetables"
            raise typer.BadParameter(cause, param_hint=f"--{name.replace('_', '-')}")
    found = comparison.compare(_timetable(first, options), _timetable(second, options))
    if as_json:
        print(json.dumps(asdict(found)))
    else:
        print(printable("\n".join([*aligned([["", str(first), str(second)], *found.table()]), *found.sentences()])))


def _timetable(path: Path, options: ReadOptions) -> "Timetable":
    from nwfsp.formats.options import Options
    from nwfsp.formats.plans.timetable import required_timetable

    given = Options.checked(start=options.start, unit=options.unit)
    plan = required_timetable(path, given.start)
    if given.start and not (plan.unit or given.unit):
        raise typer.BadParameter(f"the times of {path} have no unit; give --unit too", param_hint="--start")
    return plan if plan.unit else replace(plan, start=given.start, unit=given.unit)
