"""The columns of a table that say how long a job may wait, such as ``max wait after proof (min)``."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from nwfsp.formats.cells.times import Times
from nwfsp.formats.cells.units import SECONDS, split_unit
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.route import find_machine, named_in
from nwfsp.formats.layouts import Heading, Role, having, role_of
from nwfsp.formats.reading import doubt, note, some, use
from nwfsp.formats.tables.table import Table
from nwfsp.support.errors import unknown

NO_LIMIT = frozenset({"inf", "infinity", "\u221e", "unlimited", "no limit", "any"})

_WAIT = words.set_of("wait waits waiting wartezeit attente espera attesa")
_MAX = words.set_of("max maximum maximal maximale maxima maximo massima massimo longest allowed limit")
_AFTER = words.set_of("after nach apres despues tras apos depois dopo")
_BEFORE = words.set_of("before between vor zwischen avant entre antes prima tra")


def is_wait_heading(heading: str) -> bool:
    """Return whether a heading gives a longest wait after a machine. A plain ``wait`` is a result of a plan."""
    is_limit = words.has(heading, _WAIT) and words.has(heading, _MAX)
    return is_limit and not words.has(heading, _BEFORE | words.TOTAL | words.SETUP)


def is_plain_wait(heading: str) -> bool:
    """Return whether such a heading names no machine."""
    return words.says(heading, _WAIT | _MAX | _AFTER | words.TIME, words.STEP | words.MACHINE | {"each", "every"})


def wait_columns(table: Table, free: Sequence[int]) -> list[int]:
    """Return those of the ``free`` columns that are headed so."""
    if table.grid.is_stated:
        return having(table.header, "max_wait")
    return [at for at in free if is_wait_heading(table.header[at])]


def with_row_as_columns(table: Table) -> Table:
    """A row called ``max wait`` is no job. Return the table with a column for each of its limits instead."""
    rows = [row for row, cells in enumerate(table.rows) if is_wait_heading(cells[0])]
    if not rows:
        return table
    (label, *cells), line = table.rows[rows[0]], table.line_of(rows[0], 0)
    if len(rows) > 1 or not table.headed or not is_plain_wait(label):
        raise table.grid.fault(
            line, f"{label!r} is not a job; give one such entry for named machines, or use --max-wait"
        )
    rest, width = table.only([row for row in range(len(table.rows)) if row != rows[0]]), len(table.header)
    given = [at for at, cell in enumerate(cells, 1) if cell.casefold() not in words.SKIP]
    return replace(
        rest,
        header=[*table.header, *(_wait_after(table.header[at]) for at in given)],
        units=[*table.units, *(split_unit(label)[1] or table.units[at] for at in given)],
        rows=[[*own, *(cells[at - 1] for at in given)] for own in rest.rows],
        line_of=lambda row, at: rest.line_of(row, at) if at < width else line,
    )


def _wait_after(heading: str) -> Heading:
    return Heading.of(f"max wait after {heading}", role=Role(("max_wait",), role_of(heading).machine or heading))


def read_waits(
    table: Table, columns: list[int], jobs: list[str], route: tuple[list[str], tuple[str, ...]], unit: str | None
) -> np.ndarray:
    """Return ``[n, m]`` in the shop's ``unit``, with NaN where the table says nothing.

    ``route`` has the machines, and the columns that were left out of it. One machine's column overrules that of all.
    """
    machines, waits = route[0], np.full((len(jobs), len(route[0])), np.nan)
    places = {at: _machines_of(table, at, *route) for at in columns}
    for at in sorted(columns, key=lambda own: places[own] is not None):
        if twin := next((own for own in columns if own > at and places[own] == places[at] != []), None):
            raise table.grid.fault(table.line, f"{table.called(at)} and {table.called(twin)} limit the same wait")
        names = [machines[k] for k in places[at] or ()]
        if places[at] != []:
            use(table.header[at], "max_wait", machine="".join(names), unit=table.units[at] or "")
        values, after = _values(table, at, jobs, unit), range(len(machines)) if places[at] is None else places[at]
        for machine in after or ():
            waits[:, machine] = np.where(np.isnan(values), waits[:, machine], values)
    return waits


def _machines_of(table: Table, at: int, machines: list[str], unused: tuple[str, ...]) -> list[int] | None:
    """Return the machine after which a column holds, as a list; None if it holds after every one."""
    role = role_of(table.header[at])
    if not role.machine if role.names else is_plain_wait(table.header[at]):
        return None
    beside = _WAIT | _MAX | _AFTER | words.TIME
    parts = re.split(r"[\s_:]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(table.header[at])[0]))
    mark = next((place for place, part in enumerate(parts) if words.says(part, _AFTER)), None)
    after = parts[mark + 1 :] if mark is not None else [part for part in parts if not words.says(part, beside)]
    found = find_machine(name := role.machine or " ".join(after), machines)
    named = named_in(name, machines) if found is None else ([found], [])
    if len(named[0]) == 1 and not named[1]:
        if named[0] == [len(machines) - 1] and set(table.column(at)) - words.SKIP - {"0"}:
            note(f"{table.grid.where}: {table.called(at)} has no effect, because no job waits after the last machine")
        return named[0]
    if find_machine(name, unused) is not None:
        note(f"{table.grid.where}: {table.called(at)} is ignored, because that machine is not in the route")
        return []
    raise table.grid.fault(table.line, f"in {table.called(at)}: {unknown('machine', name, machines)}")


def _values(table: Table, at: int, jobs: list[str], unit: str | None) -> np.ndarray:
    cells, values, is_bare = table.column(at), np.full(len(jobs), np.nan), False
    reader = Times(table.grid, cells)
    for row, cell in enumerate(cells):
        if cell.casefold() in NO_LIMIT:
            values[row] = np.inf
        elif cell.casefold() not in words.SKIP:
            what, line = f"the longest wait of {jobs[row]!r}", table.line_of(row, at)
            value, own = reader.measure(cell, line, what, table.units[at] or (None if ":" in cell else table.unit))
            if own and not unit:
                if own != "min":
                    raise table.grid.fault(line, f"{what} is in {own}, but the times have no unit; give it with --unit")
                doubt(
                    f"{table.grid.where}: the waits are in min, and the jobs' times are taken to be so too; see --unit"
                )
            values[row] = value * SECONDS[own] / SECONDS[unit] if own and unit else value
            is_bare |= bool(unit and value and not own and any(table.units))
    if is_bare:
        doubt(f"{table.grid.where}: {table.called(at)} has no unit, and is taken to be in {unit} like the times")
    if any(cells) and (empty := [job for job, cell in zip(jobs, cells, strict=True) if not cell]):
        doubt(
            f"{table.grid.where}: {table.called(at)} is empty for {some(empty)}, so the flow decides, which by default "
            "allows no wait; write inf for no limit, or 0 for no wait"
        )
    return values
