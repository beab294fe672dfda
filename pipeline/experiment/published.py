"""Results of algorithms that were not run here, from tables with a row for each instance or each size."""

import math
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from nwfsp import InputError
from nwfsp.formats.cells.times import Times
from nwfsp.formats.cells.words import SKIP
from nwfsp.problems.objective import Objective
from nwfsp.support.errors import ObjectiveError, unknown
from nwfsp.support.notes import note, some
from pipeline.experiment.planned import PlannedInstance
from pipeline.experiment.published_sizes import PublishedSize, is_by_size, read_by_size
from pipeline.experiment.published_table import PublishedTable

Evaluate = Callable[[PlannedInstance, str], float]  # the value of a solution that is given as text


class Published(NamedTuple):
    """One row, with its value in the user's unit. ``fault`` says how its solution contradicts it."""

    instance: str
    algorithm: str
    value: float
    cpu_s: float | None = None
    is_checked: bool = False
    fault: str = ""


def read_published(
    paths: Sequence[Path], instances: list[PlannedInstance], objective: Objective, evaluate: Evaluate
) -> tuple[list[Published], list[PublishedSize]]:
    """Return the rows for these instances, and those for their sizes."""
    by_instance, by_size, files = list[Published](), list[PublishedSize](), dict[str, Path]()
    for table in map(PublishedTable, dict.fromkeys(paths)):
        if is_by_size(table):
            by_size += (sizes := read_by_size(table, instances, objective))
            names = {row.algorithm for row in sizes}
        else:
            by_instance += (rows := _by_instance(table, instances, objective, evaluate))
            names = {row.algorithm for row in rows}
        for name in sorted(names):
            if (other := files.setdefault(name.casefold(), table.path)) != table.path:
                raise InputError(f"{other} and {table.path} both have results of {name}; give it two names")
    return by_instance, by_size


def _by_instance(
    table: PublishedTable, instances: list[PlannedInstance], objective: Objective, evaluate: Evaluate
) -> list[Published]:
    grid, path, known = table.grid, table.path, {own.name.casefold(): own for own in instances}
    noun = "solution" if "solution" in table.header else "sequence"
    rows = list(table.rows(("instance", "algorithm", "value"), ("cpu_s", noun)))
    for line, row in rows:
        if not (row["instance"] and row["algorithm"]):
            raise grid.fault(line, "the row needs an instance and an algorithm")
    numbers = Times(grid, (row[key].lstrip("-") for _, row in rows for key in ("value", "cpu_s")), rounds=True)
    strangers = list(dict.fromkeys(row["instance"] for _, row in rows if row["instance"].casefold() not in known))
    if all(row["instance"] in strangers for _, row in rows):
        names = [own.name for own in instances]
        raise InputError(f"{path} has no row for any instance of the study: {unknown('instance', strangers[0], names)}")
    if strangers:
        note(f"{path}: these instances are not in the study, so their rows are left out: {some(strangers)}")
    found, spelt = {}, dict[str, str]()
    for line, row in sorted(rows, key=lambda own: own[1]["instance"].casefold()):
        name = spelt.setdefault(row["algorithm"].casefold(), row["algorithm"])
        if (planned := known.get(row["instance"].casefold())) is None or row["value"].casefold() in SKIP:
            continue
        cell, sign = row["value"], -1 if objective.is_own and row["value"].startswith("-") else 1
        value = sign * numbers.read(type(cell)(cell[sign < 0 :]), line, "the value")
        cpu_s = None if row["cpu_s"].casefold() in SKIP else numbers.read(row["cpu_s"], line, "cpu_s")
        found[line] = Published(planned.name, name, value, cpu_s)
        if (text := row[noun]).casefold() not in SKIP:
            digits = len(re.split(r"[.,]", cell)[-1]) if value % 1 else 0
            fault = _fault(partial(evaluate, planned, text), planned.name, noun, value, 0.5 * 10**-digits)
            found[line] = found[line]._replace(
                is_checked=not fault, fault=fault and f"{path.name}, line {line}: {fault}"
            )
    return [found[line] for line in sorted(found)]


def _fault(evaluate: Callable[[], float], instance: str, noun: str, value: float, tolerance: float) -> str:
    """Return why a solution does not bear out a value that may be rounded."""
    try:
        true = evaluate()
    except ObjectiveError:
        raise
    except InputError as error:
        return f"the {noun} for {instance} is not valid: {error}"
    if math.isclose(true, value, rel_tol=1e-12, abs_tol=tolerance):
        return ""
    return f"the value for {instance} is given as {value:.15g}, but its {noun} has {true:.15g}"
