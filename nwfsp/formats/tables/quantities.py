"""How much each row of a table orders, and how much of that is still to be made."""

import re
from functools import cache
from typing import NamedTuple

from nwfsp.formats.cells import words
from nwfsp.formats.cells.times import Times, with_suffix
from nwfsp.formats.cells.units import measure_of
from nwfsp.formats.tables.table import Table, plain


class Amount(NamedTuple):
    """A number, the word for what it counts, and the cell that it came from."""

    value: float
    thing: str
    table: Table
    row: int
    at: int

    @property
    def heading(self) -> str:
        """That of its column."""
        return self.table.header[self.at]

    def counted_in(self, thing: str, pack: "Amount | None" = None) -> float:
        """Return how many of another ``thing`` this is. Something that has no known size is a ``pack``."""
        ours, theirs = measure_of(self.thing), measure_of(thing)
        if ours and theirs and ours[0] == theirs[0]:
            return self.value * ours[1] / theirs[1]
        if not thing or self.thing.lower().rstrip("s") in ("", thing.lower().rstrip("s")):
            return self.value
        if pack and not ours:
            return self.value * pack.counted_in(thing)
        sheet = self.table.sheet
        if size := _size_of(self.table, self.thing):
            ours = measure_of(size[1])
            return self.value * size[0] * (ours[1] / theirs[1] if ours and theirs and ours[0] == theirs[0] else 1)
        sheet.ask(
            f"{self.heading!r} counts in {self.thing!r}, but times go by {thing}. How much is one of them?",
            sheet.answer("an amount such as this", ("units", self.thing), f"12 {thing}"),
            sheet.answer("both count the same", ("units", self.thing), f"1 {thing}"),
        )
        return self.value


def _size_of(table: Table, thing: str) -> tuple[float, str] | None:
    """Return what the layout says that one such thing holds."""
    given = {plain(word).rstrip("s"): size for word, size in table.sheet.layout.units.items()}
    if (size := given.get(plain(thing).rstrip("s"))) is None:
        return None
    number, word = with_suffix(size)
    return Times(table.grid, [number], rounds=True).read(number, table.line, f"the size of {thing!r} in units"), word


def unit_in_heading(heading: str) -> str:
    """Return ``kg`` for ``Quantity (kg)``, and nothing for a heading without such a word."""
    last = re.findall(r"[^\W_]+", heading)[1:][-1:]
    return last[0] if last and (measure_of(last[0]) or heading.endswith((")", "]"))) else ""


def read_amounts(table: Table, at: int) -> list[Amount | None]:
    """Return the amount in each cell of a column, or None where it is empty."""
    role, beside = table.roles[at], table.first("quantity_unit")
    pairs = [with_suffix(cell) for cell in table.column(at)]
    reader, usual = Times(table.grid, (number for number, _ in pairs), rounds=True), role.unit
    usual = usual or unit_in_heading(table.header[at])
    if beside is not None and role.is_one_of("quantity", "remaining", "done"):
        things = [thing or usual or "(no unit)" for thing in table.column(beside)]
    else:
        things = [usual] * len(pairs)
    if len({suffix for _, suffix in pairs} - {""}) > 1:  # then a bare number could be in any of them
        things = [thing or "(no unit)" for thing in things]
    amounts: list[Amount | None] = []
    for row, (number, suffix) in enumerate(pairs):
        if number.casefold() in words.SKIP:
            amounts.append(None)
        else:
            value = reader.read(number, table.line_of(row, at), f"the cell under {table.header[at]!r}")
            amounts.append(Amount(value, suffix or things[row], table, row, at))
    return amounts


def still_to_make(table: Table) -> list[Amount | None]:
    """Return for each row the remaining quantity, or else the quantity without what is done."""

    @cache
    def amounts(role: str) -> list[Amount | None]:
        at = table.first(role)
        return [None] * len(table.rows) if at is None else read_amounts(table, at)

    found: list[Amount | None] = []
    for remaining, ordered, done in zip(amounts("remaining"), amounts("quantity"), amounts("done"), strict=True):
        if remaining:
            found.append(remaining._replace(thing=remaining.thing or (ordered.thing if ordered else "")))
        elif ordered and done:
            found.append(ordered._replace(value=max(0, round(ordered.value - done.counted_in(ordered.thing), 9))))
        else:
            found.append(ordered)
    return found
