"""Published results by size: the mean deviations that a paper prints for 20x5, 20x10 and so on."""

import re
from typing import NamedTuple

from nwfsp import InputError
from nwfsp.formats.cells.times import Times
from nwfsp.formats.cells.words import SKIP
from nwfsp.problems.objective import TARDINESS, Objective
from nwfsp.support.notes import note, some
from pipeline.experiment.planned import PlannedInstance
from pipeline.experiment.published_table import PublishedTable

_MINUS = ("-", "\u2212")


class PublishedSize(NamedTuple):
    """One cell of a paper's table. ``deviation`` is in percent, from that paper's own reference."""

    set: str
    size: str
    algorithm: str
    deviation: float
    cpu_s: float | None = None


def is_by_size(table: PublishedTable) -> bool:
    """Return whether its rows are for sizes, and not for instances."""
    return "instance" not in table.header and not {"size", "jobs"}.isdisjoint(table.header)


def read_by_size(table: PublishedTable, instances: list[PlannedInstance], objective: Objective) -> list[PublishedSize]:
    """Return the rows for the sets and sizes of these instances."""
    if objective.is_own:
        raise InputError(f"{table.path}: results by size are not supported for an objective of your own")
    measure, grid = "rdi" if objective == TARDINESS else "arpd", table.grid
    size_columns = ("size",) if "size" in table.header else ("jobs", "machines")
    rows = list(table.rows((*size_columns, "algorithm", measure), ("set", "cpu_s")))
    numbers = Times(grid, (_unsigned(row[key]) for _, row in rows for key in (measure, "cpu_s")), rounds=True)
    found, spelt, strangers = dict[tuple[str, str, str], PublishedSize](), dict[str, str](), dict[str, None]()
    sets = _sets_by_size(instances)
    for line, row in rows:
        size = re.sub(r"\s*[X*\u00d7x]\s*", "x", "x".join(row[key] for key in size_columns))
        if not (all(row[key] for key in size_columns) and row["algorithm"]):
            raise grid.fault(line, "the row needs a size and an algorithm")
        matches = [name for name, spellings in sets.get(size, {}).items() if _spelling(row["set"]) in spellings]
        if len(matches) > 1:
            raise grid.fault(line, f"the size {size} is in the sets {some(matches)}; name one in a column set")
        if not matches:
            strangers[f"{row['set']} {size}".strip()] = None
        elif row[measure].casefold() not in SKIP:
            key = matches[0], size, spelt.setdefault(row["algorithm"].casefold(), row["algorithm"])
            if key in found:
                raise grid.fault(line, f"{key[2]} has a second figure for {size}; give each figure another name")
            cell = table.in_percent(line, row[measure])
            sign = -1 if cell.startswith(_MINUS) else 1
            cpu_s = None if row["cpu_s"].casefold() in SKIP else numbers.read(row["cpu_s"], line, "cpu_s")
            found[key] = PublishedSize(*key, sign * numbers.read(_unsigned(cell), line, measure), cpu_s)
    if not found:
        known = [f"{name} {size}" for size, names in sets.items() for name in names]
        raise InputError(f"{table.path} has no figure for any set and size of the study, which are {some(known)}")
    if strangers:
        note(f"{table.path}: these sizes are not in the study, so their rows are left out: {some(list(strangers))}")
    return list(found.values())


def _sets_by_size(instances: list[PlannedInstance]) -> dict[str, dict[str, set[str]]]:
    """Return for each size its sets, each with the cells that name it. An empty cell names any."""
    sets: dict[str, dict[str, set[str]]] = {}
    for instance in instances:
        names = ("", instance.set, instance.set.removesuffix(f"_{instance.flow}"))
        sets.setdefault(instance.size, {})[instance.set] = set(map(_spelling, names))
    return sets


def _spelling(name: str) -> str:
    return name.casefold().replace("sdst", "ssd")


def _unsigned(cell: str) -> str:
    """A cell keeps its class, which says whether a workbook stored it as a number."""
    return type(cell)(cell.lstrip("".join(_MINUS)).rstrip("% "))
