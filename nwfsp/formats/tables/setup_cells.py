"""What lists and matrices of setups share: an entry, and the machines that a title names."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from nwfsp.formats.cells.grid import Grid, Row
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.route import named_in
from nwfsp.formats.reading import doubt

FORBIDDEN = "forbidden"
BANS = words.set_of("forbidden prohibited banned blocked verboten gesperrt interdit prohibido proibido vietato")
_NEVER = BANS | words.set_of("x no never inf infinity \u221e nein non") | {"not allowed", "not permitted"}


class Setup(NamedTuple):
    """One time as it is written, or `FORBIDDEN`. With no ``machine``, it holds on all."""

    line: int
    source: str
    target: str
    machine: str
    cell: str
    unit: str | None


def machines_in_titles(grid: Grid, titles: list[str], machines: Sequence[str]) -> list[str]:
    """The machines that the nearest title names; [""] for all."""
    if stated := grid.stated("machines"):
        return list(stated)
    for title in titles:
        named, unexplained = named_in(title, machines)
        if named:
            if unexplained:
                listed = ", ".join(machines[at] for at in named)
                doubt(f"{grid.where}: by the title {title!r}, these setups hold only on {listed}; if not, change it")
            return [machines[at] for at in named]
    for title in [*titles, "" if grid.title else Path(grid.where).stem]:
        named, unexplained = named_in(title, machines)
        suspect = title in titles and (words.like_a_machine(" ".join(unexplained)) or re.search(r"\bM\d", title))
        if len(machines) > 1 and (named or suspect):
            doubt(
                f"{grid.where}: these setups are put on every machine, though {title!r} may mean one; "
                "for one machine, write its name on the line above them"
            )
            break
    return [""]


def titles_of(rows: list[Row]) -> list[str]:
    return [" ".join(filter(None, cells)) for _, cells in reversed(rows)]


def entry_of(cell: str, source: str, target: str) -> str:
    """An x between a name and itself only marks the diagonal."""
    if cell in ("x", "X") and source.casefold() == target.casefold():
        return "0"
    return FORBIDDEN if cell.casefold() in _NEVER else cell
