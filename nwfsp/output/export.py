"""Instances as files for other programs."""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from nwfsp.model import hours
from nwfsp.model.instance import Instance
from nwfsp.model.limits import FAR, NO_DUE
from nwfsp.support.errors import InputError


def write_ruiz(instance: Instance, path: Path, ticks: bool = False) -> None:
    """Ruiz's layout: the size, (machine, time) pairs, and with setups ``SSD`` and a matrix a machine.

    Initial setups follow under ``Initial``, a row a machine, and dates and weights under ``Reldue``.
    ``Skips`` has a row of 0 and 1 for each job, and ``Closed`` a count and rows of machine, from and to.
    The number of lines, if there are several, follows the size; ``Eligible`` then has a row of 0 and 1 for each job.
    ``Waits`` has the longest waits of each job, with -1 for no limit, and ``Blocking`` a row of 0 and 1.
    With ``ticks``, decimal times are written as whole ticks.
    """
    _refuse_rules(instance, "Ruiz's layout")
    instance = instance.with_whole_dates()
    decimals = 0 if ticks else instance.decimals
    with path.open("w") as file:
        file.write(f"{instance.num_jobs} {instance.num_machines}\n" + f"{instance.lines}\n" * (instance.lines > 1))
        for row in _rows(instance.processing, decimals):
            file.write("".join(f" {machine:2} {time}" for machine, time in enumerate(row)) + "\n")
        if instance.has_setups:
            file.write("SSD\n")
            for machine, matrix in enumerate(instance.setup):
                file.write(f"M{machine}\n")
                file.writelines(" ".join(row) + "\n" for row in _rows(matrix, decimals))
        if instance.initial_setup.any():
            file.write("Initial\n")
            for machine, row in enumerate(_rows(instance.initial_setup, decimals)):
                file.write(f"M{machine}\n{' '.join(row)}\n")
        if instance.has_release or instance.due is not None:
            file.write("Reldue\n")
            file.writelines(_dates(instance, decimals))
        if not instance.visits.all():
            file.write("Skips\n")
            file.writelines(" ".join(row) + "\n" for row in _rows((~instance.visits).astype(int), 0))
        if instance.has_waits:
            limit, blocking = instance.waits
            file.write("Waits\n")
            for own in limit.tolist():
                file.write(" ".join("-1" if time == FAR else decimal_text(time, decimals) for time in own) + "\n")
            file.write(f"Blocking\n{' '.join(map(str, blocking.astype(int)))}\n")
        if not instance.eligible.all():
            file.write("Eligible\n")
            file.writelines(" ".join(row) + "\n" for row in _rows(instance.eligible.astype(int), 0))
        if len(closed := hours.as_rows(instance.closed)):
            file.write(f"Closed\n{len(closed)}\n")
            file.writelines(f"{k} {' '.join(decimal_text(t, decimals) for t in own)}\n" for k, *own in closed.tolist())


def write_atsp(instance: Instance, path: Path, ticks: bool = True) -> None:
    """The distance matrix in TSPLIB's format, always in ticks.

    A tour's length is a makespan, release dates, skips, closed hours and further lines aside.
    Nodes 1 to n are the jobs and node n + 1 is the virtual one. The diagonal is large, as is the custom.
    """
    _refuse_rules(instance, "a distance matrix")
    if instance.has_waits:
        raise InputError(
            f"the jobs of {instance.name} may wait, which a distance matrix cannot express; use Ruiz's layout"
        )
    matrix = instance.distances.astype(np.int64)
    np.fill_diagonal(matrix, max(9_999_999, 2 * int(matrix.max())))
    with path.open("w", encoding="utf-8") as file:
        file.write(
            f"NAME: {'_'.join(instance.name.split())}\nTYPE: ATSP\n"
            f"COMMENT: no-wait flowshop; node {len(matrix)} is the virtual job\nDIMENSION: {len(matrix)}\n"
            "EDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: FULL_MATRIX\nEDGE_WEIGHT_SECTION\n"
        )
        file.writelines(" ".join(row) + "\n" for row in _rows(matrix, 0))
        file.write("EOF\n")


def _refuse_rules(instance: Instance, layout: str) -> None:
    if instance.has_rules:
        rules = "lines that differ" if instance.lines_differ else "deadlines, forbidden changeovers or a limit on moves"
        rules = "jobs that may overtake" if instance.overtake else rules
        raise InputError(f"{instance.name} has {rules}, which {layout} cannot express")


def decimal_text(ticks: int, decimals: int) -> str:
    """A time in the user's unit, digit for digit."""
    if ticks < 0:
        return f"-{decimal_text(-ticks, decimals)}"
    whole, fraction = divmod(ticks, 10**decimals)
    return f"{whole}.{fraction:0{decimals}}".rstrip("0").rstrip(".") if decimals else str(whole)


def _dates(instance: Instance, decimals: int) -> Iterator[str]:
    """-1 stands for none, so a due date of -1 is written as -1.0."""
    dues = [NO_DUE] * instance.num_jobs if instance.due is None else instance.due.tolist()
    for release, due, weight in zip(instance.release.tolist(), dues, instance.weights.tolist(), strict=True):
        released = decimal_text(release, decimals) if instance.has_release else "-1"
        due_text = "-1" if due >= NO_DUE else re.sub(r"^-1$", "-1.0", decimal_text(due, decimals))
        yield f"{released} {due_text} -1 {np.format_float_positional(weight, trim='-')}\n"


def _rows(table: np.ndarray, decimals: int) -> Iterator[list[str]]:
    if not decimals and table.max() < 1000:  # the benchmark's millions of small numbers
        words = np.array([f"{value:2}" for value in range(1000)], dtype=object)
        return (words[row].tolist() for row in table)
    return ([decimal_text(value, decimals) for value in row.tolist()] for row in table)
