"""Columns that scale the work: an efficiency or a speed divides it, a factor multiplies it, and scrap adds to it."""

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.times import Times
from nwfsp.formats.tables.operations import Cells, Operations

_PERCENT_FROM = 5  # a larger efficiency is a percentage, and a smaller one a fraction


def time_factors(operations: Operations) -> np.ndarray:
    """Return what the time of each entry is multiplied by. An empty cell changes nothing."""
    factors = np.ones(len(operations))
    for role in ("efficiency", "speed", "factor"):
        for cells in operations.cells(role):
            values = np.nan_to_num(_shares(cells, role), nan=1)
            for row in cells.rows[values == 0][:1].tolist():
                raise cells.table.fault(row, cells.at, f"the {role} under {cells.table.header[cells.at]!r} is 0")
            factors[cells.entries] *= values if role == "factor" else 1 / values
    return factors


def scrap_factors(operations: Operations) -> np.ndarray:
    """Return what the quantity of each entry is multiplied by, so that enough is left after the last step.

    Scrap that is given for one step must be made up for in that step and in all before it.
    """
    factors = np.ones(len(operations))
    for cells in operations.first_filled("scrap"):
        table, shares = cells.table, _shares(cells, "scrap")
        for row in cells.rows[shares >= 1][:1].tolist():
            raise table.fault(row, cells.at, f"the scrap under {table.header[cells.at]!r} is 100% or more")
        factors[cells.entries] /= 1 - shares
        if table.roles[cells.at].machine or table.having("machine"):
            _carry_back(operations, cells.entries, 1 / (1 - shares), factors)
    return factors


def _carry_back(operations: Operations, entries: np.ndarray, losses: np.ndarray, factors: np.ndarray) -> None:
    """Of several machines that can do a step, the one with the most scrap counts for the steps before."""
    worst: dict[tuple[int, ...], float] = {}
    for (job, step, _, line, *_), loss in zip(operations.entries[entries].tolist(), losses.tolist(), strict=True):
        worst[job, step, line] = max(loss, worst.get((job, step, line), 1))
    firsts = operations.job.searchsorted(np.arange(len(operations.orders.jobs) + 1))
    for (job, step, line), loss in worst.items():
        of_job = slice(firsts[job], firsts[job + 1])
        factors[of_job][(operations.step[of_job] < step) & (operations.line[of_job] == line)] *= loss


def _shares(cells: Cells, role: str) -> np.ndarray:
    """Return the value for each entry, with percentages as fractions and NaN for an empty cell."""
    table, at = cells.table, cells.at
    rows, places = np.unique(cells.rows, return_inverse=True)
    texts = [table.column(at)[row] for row in rows.tolist()]
    numbers = [type(cell)(cell.rstrip(" %")) for cell in texts]
    reader, values = Times(table.grid, numbers, rounds=True), np.full(len(rows), np.nan)
    for place, (row, cell) in enumerate(zip(rows.tolist(), numbers, strict=True)):
        if cell.casefold() not in words.SKIP:
            values[place] = reader.read(cell, table.line_of(row, at), f"the {role} under {table.header[at]!r}")
    signed, stated = np.array([cell.endswith("%") for cell in texts], bool), table.roles[at].unit
    says_so, bare = "%" in table.header[at] + stated, ~signed & (values > 0)
    if role == "scrap":
        return np.where(signed | _is_scrap_in_percent(cells, values[bare], says_so), values / 100, values)[places]
    # A spreadsheet stores 85% as 0.85, also under a heading with a percent sign.
    large = bare & (values > _PERCENT_FROM) & (says_so or role == "efficiency")
    if large.any() and (small := np.flatnonzero(bare & ~large)).size:
        cause = f"{table.called(at)} has both fractions, such as {texts[small[0]]}, and percentages; write all alike"
        raise table.fault(int(rows[small[0]]), at, cause)
    return np.where(signed | large, values / 100, values)[places]


def _is_scrap_in_percent(cells: Cells, values: np.ndarray, says_so: bool) -> bool:
    table, at = cells.table, cells.at
    if unit := table.roles[at].unit:
        return unit == "%"
    if says_so and len(values) and values.max() < 1 and not table.grid.delimiter:  # a format may show 0.05 as 5%
        table.sheet.ask(
            f"what does {values.max():g} in the {table.called(at)} mean?",
            table.with_detail(f"{values.max():g}%", at, "unit", value="%"),
            table.with_detail(f"{100 * values.max():g}%", at, "unit", value="share"),
        )
    return says_so or bool((values >= 1).any())
