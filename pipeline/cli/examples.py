"""``nwfsp examples``."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.console import printable
from pipeline.example_files import EXAMPLES


def examples(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder to write to.")] = Path("examples"),
) -> None:
    """Write the example files that the manual uses. A file that exists is never overwritten."""
    files = sorted(path for path in EXAMPLES.glob("*.*") if path.is_file())
    new = [path for path in files if not (folder / path.name).exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in new:
        (folder / path.name).write_bytes(path.read_bytes())
    kept = f" The other {len(files) - len(new)} were there already, and are unchanged." * (len(new) < len(files))
    print(printable(f"Wrote {len(new)} files to {folder}.{kept}"))
