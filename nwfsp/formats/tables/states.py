"""Which rows of a table are still to be planned? A status, an actual end or a remaining quantity of 0 says so."""

import numpy as np

from nwfsp.formats.cells.grid import Void
from nwfsp.formats.roles import EXCLUDED, FINISHED, OPEN, STARTED, STATES
from nwfsp.formats.tables.dates import has_date
from nwfsp.formats.tables.quantities import still_to_make
from nwfsp.formats.tables.table import Table, list_as_left_out

_MEANINGS = {
    OPEN: "it is to be planned",
    STARTED: "it has started",
    FINISHED: "it has been made",
    EXCLUDED: "it is not to be planned",
}
_MOST_ASKED = 8  # values of one column; with more, it is hardly a status


def in_state(table: Table, at: int, state: str) -> np.ndarray:
    """Return which rows have this state in a column of statuses. An empty cell is open."""
    cells, unknown = [cell.casefold() or OPEN for cell in table.column(at)], dict[str, int]()
    for row, cell in enumerate(table.written(at)):
        if isinstance(cell, Void):
            raise table.fault(row, at, f"the cell under {table.header[at]!r} {cell}")
        if cells[row] not in STATES:
            unknown.setdefault(cell, row)
    for cell, row in list(unknown.items())[:_MOST_ASKED]:
        answers = [table.with_detail(meaning, at, "values", cell, value=name) for name, meaning in _MEANINGS.items()]
        text = f"what does {cell!r} in the {table.called(at)} mean?"
        table.sheet.ask(text, *answers, table.as_ignored(at), line=table.line_of(row, at))
    return np.array([cell == state for cell in cells], bool)


def any_in_state(table: Table, state: str) -> np.ndarray:
    """Return which rows have this state in any column of statuses."""
    return np.any([np.zeros(len(table.rows), bool), *(in_state(table, at, state) for at in table.having("status"))], 0)


def without_excluded(table: Table) -> Table:
    """Return the table without the rows that are cancelled or on hold."""
    for at in table.having("status"):
        if (is_excluded := in_state(table, at, EXCLUDED)).any():
            list_as_left_out(table, at, np.flatnonzero(is_excluded).tolist())
            table = table.only(np.flatnonzero(~is_excluded).tolist())
    return table


def finished_rows(table: Table) -> np.ndarray:
    """Return which rows are finished. An actual end on one machine does not say that."""
    is_finished = any_in_state(table, FINISHED)
    for at in (at for at in table.having("actual_end") if not table.roles[at].machine):
        is_finished |= has_date(table, at)
    if table.having("remaining", "done"):
        is_finished |= np.array([amount is not None and amount.value == 0 for amount in still_to_make(table)], bool)
    return is_finished
