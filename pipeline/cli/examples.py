"""``nwfsp examples``."""

from pathlib import Path
from typing import Annotated

import typer

from pipeline.console import printable

_IN_WHEEL, _IN_CHECKOUT = (Path(__file__).parents[2] / name for name in ("nwfsp_examples", "examples"))


def examples(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder to write to.")] = Path("examples"),
) -> None:
    """Write the example files that the manual uses. A file that exists is never overwritten."""
    source = _IN_WHEEL if _IN_WHEEL.is_dir() else _IN_CHECKOUT
    files = sorted(path for path in source.glob("*.*") if path.is_file())
    new = [path for path in files if not (folder / path.name).exists()]
    folder.mkdir(parents=True, exist_ok=True)
    for path in new:
        (folder / path.name).write_bytes(path.read_bytes())
    kept = f" The other {len(files) - len(new)} were there already, and are unchanged." * (len(new) < len(files))
    print(printable(f"Wrote {len(new)} files to {folder}.{kept}"))
