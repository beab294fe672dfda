"""Tell the formats apart."""

import re
from pathlib import Path

from nwfsp.errors import InputError
from nwfsp.formats.grid import Grid, csv_grid, is_workbook, workbook_grids
from nwfsp.formats.lines import Lines
from nwfsp.formats.orlib import read_orlib
from nwfsp.formats.shop import read_shop
from nwfsp.formats.taillard import HEADING, read_taillard
from nwfsp.formats.text import decode, read_bytes
from nwfsp.instance import Instance

_SIZE_LINE = re.compile(r"^[ \t]*\d+(?:[ \t]+\d+|[ \t]*\n\s*\d+)[ \t]*\n\s*-?[\d.]+(?:[ \t]+[^\s,;]+)*[ \t]*$", re.M)
_HEAD_CHARACTERS = 100_000


def read(path: Path, setups: Path | None = None) -> list[Instance]:
    """All instances in a file. With several, each name ends in ``#`` and its name or position."""
    content = _open(path)
    stem = Path(path.name.removesuffix(".gz")).stem
    reader = None
    if isinstance(content, str):
        head = content[:_HEAD_CHARACTERS]
        if HEADING.search(head):
            reader = read_taillard
        elif _is_field_format(head):
            reader = read_orlib
    if reader is None or not isinstance(content, str):
        extra = None if setups is None else _grids(_open(setups), setups)
        return [read_shop(_grids(content, path), extra, stem)]
    if setups is not None:
        raise InputError(f"a file of setups goes with a CSV or xlsx table of named jobs, and {path} is not one")
    instances = reader(Lines(content, path))
    own_names = len({instance.name for instance in instances} - {""}) == len(instances)
    for position, instance in enumerate(instances, 1):
        instance.name = stem if len(instances) == 1 else f"{stem}#{instance.name if own_names else position}"
    return instances


def _is_field_format(head: str) -> bool:
    """Whether the first line of numbers gives a size, where a table of jobs would have a name."""
    size = _SIZE_LINE.search(head)
    if size is None:
        return bool(re.fullmatch(r"\s*\d+\s+\d+\s*", head))
    before = head[: size.start()].strip()
    # Jobs named 1, 2, ... on one machine look like a size line, but have a header with a tab above them.
    return "\t" not in before.rpartition("\n")[2] and not re.search(r"^\s*\d+\s+\d+\s*$", before, re.M)


def _open(path: Path) -> str | list[Grid]:
    data = read_bytes(path)
    if is_workbook(data, path):
        return workbook_grids(data, path)
    text = decode(data, path)
    if not text.strip():
        raise InputError(f"{path} is empty")
    return text


def _grids(content: str | list[Grid], path: Path) -> list[Grid]:
    return [csv_grid(content, path)] if isinstance(content, str) else content
