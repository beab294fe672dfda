"""Which lines may make a job: a column that lists them, or a column of marks for each."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.grid import Void
from nwfsp.formats.tables.table import Table
from nwfsp.model.limits import MAX_LINES
from nwfsp.model.lines import ONE_SPEED
from nwfsp.support.errors import InputError
from nwfsp.support.notes import some

_ANY = words.set_of("all any both alle beide toutes todas cualquiera tutte")
_NEGATIONS = words.set_of("not except without nicht ausser ohne sauf pas excepto salvo exceto nao tranne non")
_SPEEDS = words.set_of("speed rate factor faktor facteur fator fattore efficiency faster slower")
_BETWEEN = re.compile(r"\s*[,;/|+&]\s*|\s+(?:and|or|und|oder|et|ou|y|o|e)\s+", re.I)
_ONLY = re.compile(r"\b(?:only|nur|seulement|solo|apenas)\b", re.I)
_SHORT = re.compile(r"[A-Za-z]{0,2}\d{1,4}(?: [A-Za-z]{0,2}\d{1,4})+|[A-Z](?: [A-Z])+")  # names that only spaces part
_RANGE = re.compile(r"([Ll]?)(\d{1,3})\s*(?:[-\u2013]|\.\.|to)\s*[Ll]?(\d{1,3})")

Listed = list[list[str] | None]  # for each job, the names of its lines; None for all


class Lines(NamedTuple):
    """Their names, and ``[n, lines]``: which of them may make each job."""

    names: list[str]
    eligible: np.ndarray


@lru_cache(maxsize=1024)
def line_key(name: str) -> str:
    """Equal for ``Line 2``, ``L2`` and ``2``."""
    # Accents count, since Line Å is not Line A. Words such as línea are recognised with or without them.
    spelt = re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", name).casefold())
    accented = {plain: word for word in spelt if not word.isascii() for plain in words.tokens(word)}
    parts = [word if word in words.LINE else accented.get(word, word) for word in words.tokens(name)]
    parts = [word.lstrip("0") or word for word in parts]
    bare = len(parts) > 1 and (parts[0] in words.LINE or parts[0] == "l")
    return " ".join(parts[bare:]) or name.casefold()


def listed_lines(table: Table) -> Listed:
    """Return what a table with a row for each job says of its lines."""
    if (at := table.first("lines")) is not None:
        return [lines_in_cell(table, row, at) for row in range(len(table.rows))]
    columns = table.having("on_line")
    names = [table.roles[at].line or str(table.header[at]) for at in columns]
    marks = [[cell.casefold() for cell in cells] for cells in zip(*map(table.column, columns), strict=True)]
    for row in (row for row, cells in enumerate(marks) if not set(cells) <= words.YES | words.NO):
        cause = f"this seems to give times for each of {len(columns)} lines or factories; {ONE_SPEED}"
        raise table.fault(row, columns[0], f"{cause}. If the columns are machines, use --machines")
    return [[name for name, mark in zip(names, cells, strict=True) if mark in words.YES] for cells in marks]


def lines_in_cell(table: Table, row: int, at: int) -> list[str] | None:
    """Return the lines that a cell names; None for all."""
    if isinstance(cell := table.column(at)[row], Void):
        raise table.fault(row, at, f"the cell under {table.header[at]!r} {cell}")
    try:
        return _names(cell)
    except InputError as error:
        raise table.fault(row, at, f"the lines are {cell!r}; {error}") from None


@lru_cache(maxsize=1024)
def _names(cell: str) -> list[str] | None:
    if not cell or words.says(cell, _ANY, words.LINE) or cell == "*":
        return None
    if cell.casefold() in words.NONE:
        return []
    if re.search(r"%|\d\.\d|\d\s*[x\u00d7*:=(]|[\u00d7*:=]\s*\d", cell) or words.has(cell, _SPEEDS):
        raise InputError(f"list only names, with commas; {ONE_SPEED}")
    if words.has(cell, _NEGATIONS) or cell.startswith(("!", "-")):
        raise InputError("list those that may make it")
    names = []
    for part in filter(None, map(str.strip, _BETWEEN.split(_ONLY.sub("", cell)))):
        if (span := _RANGE.fullmatch(part)) and int(span[2]) < int(span[3]):
            names += [f"{span[1]}{number}" for number in range(int(span[2]), int(span[3]) + 1)]
        else:
            names += part.split() if _SHORT.fullmatch(part) else [part]
    return names


def all_lines(sources: Sequence[Listed], jobs: int, count: int | None, named: Iterable[str]) -> Lines:
    """Return the lines of the shop. Each source must allow a line. Lines that only ``count`` adds are numbered."""
    spelt: dict[str, str] = {}
    for name in (*(name for source in sources for names in source for name in names or ()), *named):
        spelt.setdefault(line_key(name), name)
    if len(spelt) > (count or MAX_LINES):
        limit = f"--lines is {count}" if count else f"the limit is {MAX_LINES}"
        raise InputError(f"the table names {len(spelt)} lines ({some(list(spelt.values()))}), and {limit}")
    number = 0
    while len(spelt) < (count or 1):
        number += 1
        spelt.setdefault(str(number), str(number))
    keys = sorted(spelt, key=lambda key: re.sub(r"\d+", lambda digits: digits[0].zfill(9), key))
    eligible = np.ones((jobs, len(keys)), bool)
    for source in sources:
        eligible &= [[names is None or key in map(line_key, names) for key in keys] for names in source]
    return Lines([spelt[key] for key in keys], eligible)
