"""The columns that say something of a job, and the rows that are no jobs."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nwfsp.formats.cells.grid import Void
from nwfsp.formats.cells.times import looks_like_time, roughly
from nwfsp.formats.cells.units import split_basis, split_unit
from nwfsp.formats.guesses import words
from nwfsp.formats.layouts import having
from nwfsp.formats.reading import doubt, ignore, note
from nwfsp.formats.tables.table import Table

_LABEL = words.IDENTIFIER | words.NAME | words.PRODUCT | {"type", "setup"}
_ORDERED = words.JOB | words.TOTAL | {"ordered", "required", "open", "bestellt", "commandee", "pedida", "ordinata"}
# A heading has a role if it has one of the first words, and besides them only the second.
ROLES = {
    "product": (words.PRODUCT - words.FAMILY, _LABEL),
    "article": (words.ARTICLE, _LABEL),
    "family": (words.FAMILY, _LABEL | words.SETUP),
    "quantity": (words.QUANTITY, _ORDERED - words.BATCH | words.IDENTIFIER | {"kg", "t", "l"}),
    "batches": (words.BATCHES, words.QUANTITY | words.IDENTIFIER | {"of"}),
    "batch size": (words.SIZE, words.BATCH | words.QUANTITY | {"kg", "t", "l"}),
}
_SINGLE = ("job", "product", "quantity", "lines")
_OF_A_SUMMARY = words.TIME | words.PERIOD | words.MACHINE | words.JOB | words.PRODUCT | words.SHIFT | words.QUANTITY
# Rows that are no jobs, by the words that begin or fill their label.
_NO_JOBS = {"totals": words.TOTAL - {"media"} | words.SUBTOTAL, "capacities": words.CAPACITY, "setups": words.SETUP}


def told(table: Table, overruled: Sequence[tuple[str, str]]) -> Table:
    """With the columns that the user has named by role and heading. An empty heading says that none has the role."""
    found = dict(table.told)
    for role in _SINGLE if table.grid.is_stated else ():
        found.setdefault(role, next(iter(having(table.header, role)), -1))
    for role, heading in overruled:
        places = (at for at, own in enumerate(table.header) if is_called(own, heading))
        if (at := next(places, None) if heading else -1) is not None:
            found[role] = at
    return replace(table, told=found)


def is_called(heading: str, name: str) -> bool:
    """With or without its unit, in any letter case."""
    return name.casefold() in (heading.casefold(), split_unit(heading)[0].casefold())


def with_role(table: Table, role: str) -> list[int]:
    """The columns that the user has given the role, or else that are headed so."""
    if role in table.told:
        return [table.told[role]] * (table.told[role] >= 0)
    if table.grid.is_stated:
        return [
            at
            for at in having(table.header, role.replace(" ", "_"))
            if role == "family" or at not in table.told.values()
        ]
    names, beside = ROLES[role]
    free = (at for at in range(len(table.header)) if at not in table.told.values())
    if role == "batch size":  # not any size
        free = (at for at in free if words.has(table.header[at], words.BATCH | {"losgrosse", "chargengrosse"}))
    return [at for at in free if words.says(table.header[at], names, beside) and not split_basis(table.header[at])[1]]


def without_summaries(table: Table) -> Table:
    """Leave out rows of totals, capacities and setups, with a note."""
    if table.grid.stated("totals") is False:
        return table
    kept: list[int] = []
    block = 0  # where the rows since the last summary begin
    for row, cells in enumerate(table.rows):
        texts = [cell for cell in cells[:3] if cell and not looks_like_time(cell) and cell not in words.SKIP]
        kind = _kind_of(texts[0], len(texts) > 1) if texts else None
        suspect = any(words.has(text, _NO_JOBS["totals"] | {"ergebnis"}) for text in texts) or not (cells[0] or texts)
        if not kind and suspect and any(_is_sum(table, row, own) for own in (kept[block:], kept)):
            kind = "totals"
        if kind:
            label, block = repr(" ".join(texts)) if texts else f"line {table.line_of(row, 0)}", len(kept)
            ignore(f"row {label}" if texts else label)
            if kind == "totals":
                note(f"{table.grid.where}: rows of totals are left out", item=label)
            else:
                fix = "; to plan setups, give them in a column beside each machine's" * (kind == "setups")
                doubt(f"{table.grid.where}: rows of {kind} are ignored, and have no effect on the plan{fix}", label)
        else:
            if suspect and texts and not any(isinstance(cell, Void) for cell in cells):
                doubt(
                    f"{table.grid.where}: these rows are read as jobs; remove them if they are totals", repr(texts[0])
                )
            kept.append(row)
    return table if len(kept) == len(table.rows) else table.only(kept)


def _kind_of(label: str, beside_others: bool) -> str | None:
    parts = [word for word in words.tokens(label) if not word.isdecimal()]
    if parts[:1] and parts[0] in words.SUBTOTAL:
        return "totals"
    for kind, names in _NO_JOBS.items():
        if len(label) > 2 and words.says(" ".join(parts), names, _OF_A_SUMMARY):
            # "Setup 2" and "Sum 41" may be jobs, and a job's status may be "available".
            numbered = len(parts) == 1 < len(words.tokens(label))
            return None if numbered or (beside_others and kind != "totals" and len(parts) == 1) else kind
    return None


def _is_sum(table: Table, row: int, above: list[int]) -> bool:
    """Whether each of its numbers is the sum of those above."""
    columns = [at for at, cell in enumerate(table.rows[row]) if cell and looks_like_time(cell)]
    values = np.array([[roughly(table.rows[own][at]) or 0 for at in columns] for own in (*above, row)])
    unknown = [isinstance(table.rows[row][at], Void) for at in columns]
    return bool(above and columns and (np.isclose(values[:-1].sum(axis=0), values[-1], rtol=1e-3) | unknown).all())
