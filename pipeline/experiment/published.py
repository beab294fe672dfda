"""Results of algorithms that were not run here, from a table with the columns instance, algorithm and value."""

import math
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from nwfsp import InputError, Instance
from nwfsp.formats.cells.grid import Grid, csv_grid, is_workbook
from nwfsp.formats.cells.names import unescaped
from nwfsp.formats.cells.text import decode, read_bytes
from nwfsp.formats.cells.times import Times
from nwfsp.formats.cells.workbook import workbook_grids
from nwfsp.formats.guesses.words import SKIP
from nwfsp.formats.reading import note, some
from nwfsp.model.lines import split
from nwfsp.model.objective import Objective
from nwfsp.support.errors import ObjectiveError, unknown
from pipeline.experiment.planned import PlannedInstance

_NEEDED, _OPTIONAL = ("instance", "algorithm", "value"), ("cpu_s", "sequence")


class Published(NamedTuple):
    """One row, with its value in the user's unit. ``fault`` says how its sequence contradicts it."""

    instance: str
    algorithm: str
    value: float
    cpu_s: float | None = None
    is_checked: bool = False
    fault: str = ""


def read_published(
    path: Path, instances: list[PlannedInstance], objective: Objective, build: Callable[[PlannedInstance], Instance]
) -> list[Published]:
    """Return the rows for these instances. ``build`` makes one of them, if a sequence has to be checked."""
    data = read_bytes(path)
    grid, *others = workbook_grids(data, path) if is_workbook(data, path) else [csv_grid(decode(data, path), path)]
    if others or grid.hidden:
        note(f"{path}: only the visible part of its first sheet is read")
    rows, known = list(_rows(grid)), {own.name.casefold(): own for own in instances}
    numbers = Times(grid, (row.get(key, "").lstrip("-") for _, row in rows for key in ("value", "cpu_s")), rounds=True)
    strangers = list(dict.fromkeys(row["instance"] for _, row in rows if row["instance"].casefold() not in known))
    if all(row["instance"] in strangers for _, row in rows):
        names = [own.name for own in instances]
        raise InputError(f"{path} has no row for any instance of the study: {unknown('instance', strangers[0], names)}")
    if strangers:
        note(f"{path}: these instances are not in the study, so their rows are left out: {some(strangers)}")
    found, spelt, shop = {}, dict[str, str](), None
    for line, row in sorted(rows, key=lambda own: own[1]["instance"].casefold()):
        name = spelt.setdefault(row["algorithm"].casefold(), row["algorithm"])
        if (planned := known.get(row["instance"].casefold())) is None or row["value"].casefold() in SKIP:
            continue
        cell, sign = row["value"], -1 if objective.is_own and row["value"].startswith("-") else 1
        value = sign * numbers.read(type(cell)(cell[sign < 0 :]), line, "the value")
        cpu_s = None if row.get("cpu_s", "").casefold() in SKIP else numbers.read(row["cpu_s"], line, "cpu_s")
        found[line] = Published(planned.name, name, value, cpu_s)
        if (text := row.get("sequence", "")).casefold() not in SKIP:
            shop = shop if shop and shop.name == planned.name else build(planned)
            shop.name, digits = planned.name, len(re.split(r"[.,]", cell)[-1]) if value % 1 else 0
            fault = _fault(shop, objective, text, value, 0.5 * 10**-digits)
            found[line] = found[line]._replace(
                is_checked=not fault, fault=fault and f"{path.name}, line {line}: {fault}"
            )
    return [found[line] for line in sorted(found)]


def _rows(grid: Grid) -> Iterator[tuple[int, dict[str, str]]]:
    folded = [[cell.casefold() for cell in cells] for _, cells in grid.rows[:20]]
    start = max(range(len(folded)), key=lambda at: len(set(_NEEDED) & set(folded[at])), default=None)
    if start is None or start + 1 == len(grid.rows):
        raise InputError(f"{grid.where} has no rows under the headings {', '.join(_NEEDED)}")
    (header_line, headings), header = grid.rows[start], folded[start]
    for name in (own for own in (*_NEEDED, *_OPTIONAL) if header.count(own) != 1 and own in (*_NEEDED, *header)):
        cause = f"published results need one column {name!r}, and the header has {some(headings)}"
        raise grid.fault(header_line, f"{cause}; the columns are {', '.join(_NEEDED)}, and perhaps cpu_s and sequence")
    if extra := [repr(own) for own in headings if own and own.casefold() not in (*_NEEDED, *_OPTIONAL)]:
        note(f"{grid.where}: these columns are ignored: {some(extra)}")
    for line, cells in (own for own in grid.rows[start + 1 :] if own[1] != headings):
        if len(cells) > len(header):
            raise grid.fault(
                line, f"the row has {len(cells)} cells, but the header has {len(header)}; quote a sequence"
            )
        row = dict.fromkeys(_NEEDED, "") | dict(zip(header, cells, strict=False))
        if not (row["instance"] and row["algorithm"]):
            raise grid.fault(line, "the row needs an instance and an algorithm")
        yield line, row | {key: str(unescaped(row[key])) for key in ("instance", "algorithm")}


def _fault(shop: Instance, objective: Objective, text: str, value: float, tolerance: float) -> str:
    """Return why a sequence, counted from 0 or from 1, does not bear out a value that may be rounded."""
    parts = [[int(job[:9]) for job in re.findall(r"\d+", part)] for part in re.split(r"\||\]\s*,?\s*\[", text)]
    first = int(not any(0 in part for part in parts))
    lines = split([job - first for part in parts for job in part], map(len, parts))
    try:
        true = objective.evaluate(shop, lines if len(lines) > 1 else lines[0])
    except ObjectiveError:
        raise
    except InputError as error:
        return f"the sequence for {shop.name} is not valid: {error}"
    if math.isclose(true, value, rel_tol=1e-12, abs_tol=tolerance):
        return ""
    return f"the value for {shop.name} is given as {value:.15g}, but its sequence has {true:.15g}"
