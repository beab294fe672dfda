"""Which lines may make a job: a column that lists them, or a column of marks for each."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

import numpy as np

from nwfsp.formats.cells.grid import Grid, Void
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.foreign import factories
from nwfsp.formats.layouts import having, role_of
from nwfsp.formats.options import Options
from nwfsp.formats.reading import doubt, some, use
from nwfsp.formats.tables.table import Table
from nwfsp.model.limits import MAX_LINES
from nwfsp.model.lines import ONE_SPEED
from nwfsp.support.errors import InputError

_ANY = words.set_of("all any both alle beide toutes todas cualquiera tutte")
_NEGATIONS = words.set_of("not except without nicht ausser ohne sauf pas excepto salvo exceto nao tranne non")
_SPEEDS = words.RATE | {"factor", "faktor", "facteur", "fator", "fattore", "efficiency", "faster", "slower"}
_BETWEEN = re.compile(r"\s*[,;/|+&]\s*|\s+(?:and|or|und|oder|et|ou|y|o|e)\s+", re.I)
_ONLY = re.compile(r"\b(?:only|nur|seulement|solo|apenas)\b", re.I)
_SHORT = re.compile(r"[A-Za-z]{0,2}\d{1,4}(?: [A-Za-z]{0,2}\d{1,4})+|[A-Z](?: [A-Z])+")  # names that only spaces part
_RANGE = re.compile(r"([Ll]?)(\d{1,3})\s*(?:[-\u2013]|\.\.|to)\s*[Ll]?(\d{1,3})")

# For each job, the names of its lines; None for all.
Listed = list[list[str] | None]


def line_key(name: str) -> str:
    """Equal for ``Line 2``, ``L2`` and ``2``."""
    # Accents count, since Line Å is not Line A. Words such as línea are recognised with or without them.
    spelt = re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFC", name).casefold())
    accented = {plain: word for word in spelt if not word.isascii() for plain in words.tokens(word)}
    parts = [word if word in words.LINE else accented.get(word, word) for word in words.tokens(name)]
    parts = [word.lstrip("0") or word for word in parts]
    bare = len(parts) > 1 and (parts[0] in words.LINE or parts[0] == "l")
    return " ".join(parts[bare:]) or name.casefold()


def line_columns(table: Table, free: list[int], options: Options) -> list[int]:
    """A column headed *Line* that holds numbers is none: those mostly count the lines of an order."""
    if "lines" in table.told:
        return [table.told["lines"]] if table.told["lines"] >= 0 else having(table.header, "on_line")
    route = {name.casefold() for name in options.machines or ()}
    free = [at for at in free if table.header[at].casefold() not in route]
    for at in free:
        heading = table.header[at]
        if words.says(heading, words.LINE, words.ALLOWED | words.IDENTIFIER | words.NAME):
            sure = words.has(heading, words.LINES | words.ALLOWED | words.FACTORY)
            if route and words.has(heading, words.FACTORY):
                continue
            if sure or not all(cell.isdecimal() for cell in table.column(at) if cell):
                return [at]
            if (options.lines or 1) > 1:
                doubt(f"{table.grid.where}: {table.called(at)} is not read as lines; see --column lines=HEADING")
    headed = [at for at in free if words.numbered(table.header[at], words.LINE, "")]
    return headed if len(headed) > 1 else []


def listed_lines(table: Table, columns: list[int], jobs: list[str]) -> Listed:
    """What the columns say of each job."""
    if len(columns) == 1 and not having(table.header, "on_line"):
        cells, heading = table.column(columns[0]), table.header[columns[0]]
        use(heading, "lines")
        if all(cell.isdecimal() for cell in cells) and words.has(heading, words.LINES) and not table.grid.is_stated:
            doubt(f"{table.grid.where}: a number in {table.called(columns[0])} is read as a line's name, not a count")
        where = (table.line_of(row, columns[0]) for row in range(len(cells)))
        return [
            lines_in_cell(cell, table.grid, at, repr(job)) for cell, at, job in zip(cells, where, jobs, strict=True)
        ]
    names = [role_of(table.header[at]).line or str(table.header[at]) for at in columns]
    for at, name in zip(columns, names, strict=True):
        use(table.header[at], "on_line", line=name)
    marks = [[row[at].casefold() for at in columns] for row in table.rows]
    for row, own in enumerate(marks):
        if not set(own) <= words.YES | words.NO:
            cause = f"{factories(len(columns))}. If the columns are machines, use --machines"
            raise table.grid.fault(table.line_of(row, columns[0]), cause)
    return [[name for name, mark in zip(names, own, strict=True) if mark in words.YES] for own in marks]


def lines_in_cell(cell: str, grid: Grid, line: int, whose: str) -> list[str] | None:
    """Return the lines that a cell in this ``line`` of a file names; None for all."""
    if isinstance(cell, Void):
        raise grid.fault(line, f"the cell with the lines of {whose} {cell}")
    if not cell or words.says(cell, _ANY, words.LINE) or cell == "*":
        return None
    if cell.casefold() in words.NONE:
        return []
    if re.search(r"%|\d\.\d|\d\s*[x\u00d7*:=(]|[\u00d7*:=]\s*\d", cell) or words.has(cell, _SPEEDS):
        raise grid.fault(line, f"the lines of {whose} are {cell!r}; list only names, with commas; {ONE_SPEED}")
    if words.has(cell, _NEGATIONS) or cell.startswith(("!", "-")):
        raise grid.fault(line, f"the lines of {whose} are {cell!r}; list those that may make it")
    names = []
    for part in filter(None, (own.strip() for own in _BETWEEN.split(_ONLY.sub("", cell)))):
        if (span := _RANGE.fullmatch(part)) and int(span[2]) < int(span[3]):
            names += [f"{span[1]}{number}" for number in range(int(span[2]), int(span[3]) + 1)]
        else:
            names += part.split() if _SHORT.fullmatch(part) else [part]
    return names


def refuse_speeds(table: Table, name: int | None, columns: list[int]) -> None:
    """Refuse a row for each line in a list of products that gives no times."""
    seen: dict[str, list[str]] = {}
    for row, cells in enumerate(table.rows if name is not None and len(columns) == 1 else ()):
        earlier = seen.setdefault(cells[name or 0].casefold(), cells)
        if cells[name or 0] and earlier[columns[0]] != cells[columns[0]]:
            cause = f"{cells[name or 0]!r} has a row for each line, but the times come from the jobs; give it one row"
            raise table.grid.fault(table.line_of(row, 0), cause)


def refuse_sheet_of_speeds(sheet: Grid) -> None:
    """A list of lines with a speed for each, unless those are all alike."""
    for at, (line, header) in enumerate(sheet.rows[:5]):
        if header and words.says(header[0], words.LINE, words.IDENTIFIER | words.NAME):
            for column in (own for own, heading in enumerate(header) if words.has(heading, _SPEEDS)):
                if len({cell for _, row in sheet.rows[at + 1 :] for cell in row[column : column + 1] if cell}) > 1:
                    raise sheet.fault(line, f"the lines differ in {header[column]!r}, which is not read; {ONE_SPEED}")


def eligibility(sources: tuple[Listed, ...], count: int | None, named: Iterable[str] = ()) -> dict[str, Any]:
    """As arguments of an instance. Each source must allow a line. Lines that only ``count`` adds are numbered."""
    spelt: dict[str, str] = {}
    for name in (*(name for source in sources for own in source for name in own or ()), *named):
        spelt.setdefault(line_key(name), name)
    if len(spelt) > (count or MAX_LINES):
        limit = f"--lines is {count}" if count else f"the limit is {MAX_LINES}"
        raise InputError(f"the table names {len(spelt)} lines ({some(list(spelt.values()))}), and {limit}")
    number = 0
    while len(spelt) < (count or 1):
        number += 1
        spelt.setdefault(str(number), str(number))
    keys = sorted(spelt, key=lambda key: re.sub(r"\d+", lambda digits: digits[0].zfill(9), key))
    if not sources:
        return {"lines": count}
    marks = [[[own is None or key in map(line_key, own) for key in keys] for own in source] for source in sources]
    return {"eligible": np.all(marks, axis=0), "line_names": [spelt[key] for key in keys]}
