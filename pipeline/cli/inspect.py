"""``nwfsp inspect``."""

import json
import os
import shlex
import warnings
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pipeline.cli.solve_options import Input, SolveOptions
from pipeline.console import printable, say
from pipeline.options import taking

if TYPE_CHECKING:
    from nwfsp import Instance


@taking(SolveOptions)
def inspect(
    instance: Input,
    options: SolveOptions,
    save: Annotated[
        Path | None, typer.Option(metavar="plant.toml", help="Write the reading and the options as a new plant file.")
    ] = None,
) -> None:
    """Show how each sheet and column of a file is read. This solves nothing.

    Correct the plant file that --save writes, and give it to solve in place of the workbook.
    """
    import nwfsp
    from nwfsp.formats.reading import facts
    from nwfsp.output import inspection
    from nwfsp.output.plant_file import plant_text

    save = save and Path(os.path.expanduser(save))
    chosen = _chosen(instance, options, save)
    goal, shop, failure = options.goal(), None, None
    try:
        shop = nwfsp.load(instance, options.setups, objective=goal.full_name, **options.reading)
        sheets = shop.reading.sheets if shop.reading else ()
    except nwfsp.InputError as error:  # a file that cannot be read yet is the one that needs a plant file most
        failure, sheets = error, getattr(error, "sheets", ())
    if options.as_json:
        outcome = {"read": facts(shop)} if shop else {"error": str(failure)}
        print(json.dumps({"sheets": list(map(inspection.sheet_facts, sheets))} | outcome))
    else:
        parts = [list(inspection.sheet_lines(sheet)) for sheet in sheets]
        if shop:
            summary = [line for line in nwfsp.describe(shop).splitlines() if not line.startswith("Used ")]
            parts += [list(inspection.first_jobs(shop)), summary]
        print(printable("\n\n".join(map("\n".join, parts))), flush=True) if parts else None
    if save and (shop or sheets):
        if any(sheet.layout.columns for sheet in sheets):  # the roles of the columns say the same
            chosen = {key: own for key, own in chosen.items() if key not in ("column", "rows")}
        with save.open("x", encoding="utf-8") as file:
            file.write(plant_text(save, chosen, sheets, str(failure or "")))
        say(f"Wrote {save}. Correct it where it is wrong, and run: nwfsp solve {shlex.quote(str(save))}")
        if shop:
            _compare(shop, save, goal.full_name)
    if failure:
        raise failure


def _chosen(instance: str, options: SolveOptions, save: Path | None) -> dict[str, Any]:
    """Return the keys of the plant file. Refuse first what could not be saved."""
    from nwfsp.formats.plant_file import is_plant_file, read_plant_file, refuse_code

    chosen: dict[str, Any] = {"file": instance}
    if is_plant_file(instance):
        plant = read_plant_file(instance)
        chosen = {"file": plant.file} | plant.reading
    for field in fields(options):
        if (value := getattr(options, field.name)) not in (field.default, [], ()) and field.name != "as_json":
            chosen[field.name] = os.fspath(value) if isinstance(value, Path) else value
    if save:
        refuse_code(chosen)
        if not is_plant_file(save):
            raise typer.BadParameter(f"{save} must end in .toml", param_hint="--save")
        if os.path.lexists(save):
            raise typer.BadParameter(f"{save} exists, and may hold corrections; choose a new name", param_hint="--save")
    return chosen


def _compare(shop: "Instance", path: Path, objective: str) -> None:
    """Warn if the plant file does not give the shop that it was written from."""
    import nwfsp

    try:
        with warnings.catch_warnings(action="ignore"):
            again = nwfsp.load(path, objective=objective)
        cause = "" if again.dated_fingerprint == shop.dated_fingerprint else "it gives other times or dates"
    except nwfsp.InputError as error:
        cause = str(error)
    if cause:
        say(f"note: {path} is not read as shown above, and needs a correction: {cause}")
