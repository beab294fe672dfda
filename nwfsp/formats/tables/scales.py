"""Columns that scale the processing times: an efficiency divides them, and a factor multiplies them."""

from collections.abc import Sequence

import numpy as np

from nwfsp.formats.cells.times import Times
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.route import find_machine, named_in
from nwfsp.formats.layouts import having, role_of
from nwfsp.formats.reading import note, use
from nwfsp.formats.tables.table import Table
from nwfsp.support.errors import unknown

SCALES = ("efficiency", "factor")
_PERCENT_FROM = 5  # a larger efficiency is a percentage, and a smaller one a fraction


def scale_columns(table: Table) -> dict[int, str]:
    """Return the role of each such column. They are never guessed, since the times may include them already."""
    found = {at: role for role in SCALES for at in having(table.header, role) if role not in table.told}
    return found | {table.told[role]: role for role in SCALES if table.told.get(role, -1) >= 0}


def machines_of(table: Table, at: int, machines: Sequence[str], unused: Sequence[str]) -> list[int]:
    """Return the machine that is stated for a column, as a list; all of them if none is stated."""
    if not (name := role_of(table.header[at]).machine):
        return list(range(len(machines)))
    if (place := find_machine(name, [*machines, *unused])) is None:
        raise table.grid.fault(table.line, f"for {table.called(at)}: {unknown('machine', name, machines)}")
    return [place] * (place < len(machines))


def read_factors(tables: list[Table], jobs: list[str], route: tuple[list[str], tuple[str, ...]]) -> np.ndarray | None:
    """Return ``[n, m]``, what the times are multiplied by; or None. An empty cell changes nothing."""
    machines, factors = route[0], None
    for table, at, role in ((own, *pair) for own in tables for pair in scale_columns(own).items()):
        heading = table.header[at]
        named = [] if role_of(heading).names else named_in(heading, machines)[0]  # as in "oven efficiency"
        places, values = named[:1] or machines_of(table, at, *route), _values(table, at, role, jobs)
        if places:
            use(heading, role, machine=machines[places[0]] * (len(places) < len(machines)), unit=role_of(heading).unit)
        factors = np.ones((len(jobs), len(machines))) if factors is None else factors
        factors[:, places] *= (1 / values if role == "efficiency" else values)[:, None]
    return factors


def _values(table: Table, at: int, role: str, jobs: list[str]) -> np.ndarray:
    heading, cells = table.header[at], table.column(at)
    numbers = [type(cell)(cell.rstrip(" %")) for cell in cells]
    reader, values = Times(table.grid, numbers, rounds=True), np.full(len(jobs), np.nan)
    for row, cell in enumerate(numbers):
        if cell.casefold() not in words.SKIP:
            values[row] = reader.read(cell, table.line_of(row, at), f"the {role} of {jobs[row]!r}")
            if not values[row]:
                raise table.grid.fault(table.line_of(row, at), f"the {role} of {jobs[row]!r} is 0")
    # A spreadsheet stores 85% as 0.85, also under a heading with a percent sign.
    signed, says_so = np.array([cell.endswith("%") for cell in cells]), "%" in heading + role_of(heading).unit
    large = ~signed & (values > _PERCENT_FROM) & (says_so or role == "efficiency")
    if large.any() and (small := np.flatnonzero(~signed & (values <= _PERCENT_FROM))).size:
        cause = f"{table.called(at)} has both fractions, such as {cells[small[0]]}, and percentages; write all alike"
        raise table.grid.fault(table.line_of(int(small[0]), at), cause)
    if large.any() and not says_so:
        note(f"{table.grid.where}: {table.called(at)} is read in percent")
    return np.nan_to_num(np.where(signed | large, values / 100, values), nan=1)
