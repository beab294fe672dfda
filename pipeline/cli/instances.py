"""``nwfsp instances list`` and ``export``."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipeline.console import say
from pipeline.options import Json, ReadOptions, Setups, listed, taking

if TYPE_CHECKING:
    from pipeline.experiment import Source

app = typer.Typer(help="List the instances, or write them as files.")


@app.command("list")
def list_instances(
    patterns: Annotated[
        list[str] | None, typer.Argument(help="Patterns of names or files. The default is all names except VFR*.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Print each instance's name, set and size."""
    from pipeline.problems.selection import select

    instances, _ = select(_sources(patterns or ["*"], None))
    if as_json:
        print(json.dumps([{"name": i.name, "set": i.set, "jobs": i.jobs, "machines": i.machines} for i in instances]))
        return
    for instance in instances:
        print(f"{instance.name:14} {instance.set:9} {instance.size}")


@app.command()
@taking(ReadOptions)
def export(
    patterns: Annotated[list[str], typer.Argument(help="Patterns of names or files, such as 'SSD50_*'.")],
    options: ReadOptions,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Write the files to this folder.")] = Path("instances"),
    layout: Annotated[str, typer.Option("--format", help="Write ruiz, or atsp for a TSPLIB distance matrix.")] = "ruiz",
    setups: Setups = None,
) -> None:
    """Write one file for each instance. A file with other content is never overwritten."""
    from nwfsp.output.export import write_atsp, write_ruiz
    from nwfsp.support.errors import InputError, unknown
    from pipeline.experiment.planned import FLOWSHOP
    from pipeline.problems.flowshop_copies import build
    from pipeline.problems.selection import select

    writers = {"ruiz": (write_ruiz, ".txt"), "atsp": (write_atsp, ".atsp")}
    if layout.lower() not in writers:
        raise unknown("format", layout, writers)
    write, suffix = writers[layout.lower()]
    instances, copies = select([source.read_with(**options.reading) for source in _sources(patterns, setups)], say)
    for planned in (planned for planned in instances if planned.problem != FLOWSHOP):
        raise InputError(f"{planned.name} is a general shop, which the format {layout} cannot hold")
    out.mkdir(parents=True, exist_ok=True)
    for planned in instances:
        path = out / (re.sub(r"[^\w.-]+", "_", planned.name) + suffix)
        draft = path.with_name(f".{path.name}.draft")
        try:
            if planned.is_plant and write is write_atsp:
                say(f"note: the distances of {planned.name} leave out its skipped machines and closed hours")
            if planned.lines > 1 and write is write_atsp:
                say(f"note: the distances of {planned.name} are those of one of its {planned.lines} lines")
            write(build(planned, copies.get(planned.fingerprint)), draft)
            if path.exists() and path.read_bytes() != draft.read_bytes():
                raise InputError(f"{path} exists and holds something else; choose another --out")
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
        print(path)


def _sources(patterns: list[str], setups: str | None) -> "list[Source]":
    from pipeline.experiment import Source

    return [Source(pattern, Path(), setups) for text in patterns for pattern in listed("PATTERNS", text) or ()]
