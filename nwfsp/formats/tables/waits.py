"""The columns that say how long a job must or may wait after a machine."""

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.times import Times
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.options import Options
from nwfsp.formats.questions import by_option
from nwfsp.formats.tables.operations import Cells, Operations


def read_waits(operations: Operations, role: str, unit: str | None, options: Options) -> np.ndarray:
    """Return the ``min_wait`` or the ``max_wait`` of each entry in the shop's unit, with NaN where none is given."""
    waits = np.full(len(operations), np.nan)
    for cells in operations.first_filled(role):
        waits[cells.entries] = _values(cells, unit, options)
    if role == "max_wait" and not (options.flow or options.max_wait):
        goes_on = np.append(operations.job[1:] == operations.job[:-1], False)
        for cells in operations.cells(role):
            has_limits = np.isin(operations.machine, operations.machine[~np.isnan(waits)])
            _ask_about_empty_cells(cells, np.isnan(waits) & goes_on & has_limits)
    return waits


def _values(cells: Cells, unit: str | None, options: Options) -> list[float]:
    table, at = cells.table, cells.at
    texts, found = table.column(at), dict[int, float]()
    reader = Times(table.grid, texts)
    for row in np.unique(cells.rows).tolist():
        if texts[row].casefold() in words.NO_LIMIT and table.roles[at].is_one_of("max_wait"):
            found[row] = np.inf
            continue
        stated = table.units[at] or (None if ":" in texts[row] else table.unit)
        value, given = reader.measure(
            texts[row], table.line_of(row, at), f"the wait under {table.header[at]!r}", stated
        )
        if given and not unit:
            text = f"the {table.called(at)} is in {given}, but the times have no unit. What is theirs?"
            table.sheet.ask(text, by_option("a unit such as this", "unit", given))
        elif unit and value and not given and not options.unit and any(table.units):
            answer = table.with_detail("a unit such as this", at, "unit", value=unit)
            table.sheet.ask(f"the {table.called(at)} has no unit, unlike the times. What is its unit?", answer)
        found[row] = value * SECONDS[given] / SECONDS[unit] if given and unit else value
    return [found[row] for row in cells.rows.tolist()]


def _ask_about_empty_cells(cells: Cells, is_open: np.ndarray) -> None:
    table, at = cells.table, cells.at
    empty = [row for row in cells.rows[is_open[cells.entries]].tolist() if not table.column(at)[row]]
    if empty and any(table.column(at)):
        table.sheet.ask(
            f"the {table.called(at)} is empty in some rows. How long may those jobs wait?",
            table.with_detail("not at all", at, "values", "", value="0"),
            table.with_detail("without a limit", at, "values", "", value="inf"),
            line=table.line_of(empty[0], at),
        )
