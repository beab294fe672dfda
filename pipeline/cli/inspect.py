"""``nwfsp inspect``."""

import json
import os
import shlex
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from pipeline.console import printable, say
from pipeline.options import taking
from pipeline.planning.solve_options import Input, SolveOptions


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
    from nwfsp.formats.describing import facts
    from nwfsp.loading import only, read_source
    from nwfsp.output import inspection
    from nwfsp.output.plant_file import plant_text

    save = save and Path(os.path.expanduser(save))
    chosen = _chosen(instance, options, save)
    objective: str | None = options.goal("tardiness").full_name
    if save and objective != "tardiness":
        objective = None  # the file must stay right for another objective
    outcome = read_source(instance, objective, setups=options.setups, **options.reading)
    sheets, questions = outcome.sheets, outcome.questions
    shop = None if outcome.error else only(outcome.shops(), instance)
    if options.as_json:
        answer = {"sheets": [inspection.sheet_facts(sheet, questions) for sheet in sheets]}
        answer["questions"] = list(map(inspection.question_facts, questions))
        print(json.dumps(answer | ({"read": facts(shop)} if shop else {"error": str(outcome.error)})))
    elif sheets or shop:
        parts = [list(inspection.sheet_lines(sheet, questions)) for sheet in sheets]
        if shop:
            summary = [line for line in nwfsp.describe(shop).splitlines() if not line.startswith("Used ")]
            parts += [list(inspection.first_jobs(shop)), summary]
        print(printable("\n\n".join(map("\n".join, parts))), flush=True)
    if save and (shop or sheets or questions):
        if any(sheet.layout.columns for sheet in sheets):  # the roles of the columns say the same
            chosen = {key: value for key, value in chosen.items() if key not in ("column", "rows")}
        with save.open("x", encoding="utf-8") as file:
            file.write(plant_text(save, chosen, outcome))
        task = "Answer its questions" if questions else "Correct it where it is wrong"
        say(f"Wrote {save}. {task}, and run: nwfsp solve {shlex.quote(str(save))}")
    if outcome.error:
        raise outcome.error


def _chosen(instance: str, options: SolveOptions, save: Path | None) -> dict[str, Any]:
    """Return the keys of the plant file. Refuse first what could not be saved."""
    from nwfsp.formats.plant_file import PlantFile, is_plant_file, refuse_code

    plant = PlantFile.of(instance)
    chosen: dict[str, Any] = {"file": plant.file} | plant.reading | ({"staff": plant.staff} if plant.staff else {})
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
