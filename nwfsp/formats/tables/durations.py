"""The processing times and the jobs' own setups: a cell, times the pieces or the batches, or over a rate."""

from collections.abc import Callable, Iterable
from functools import cache
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.times import CLOCK, Times, with_basis
from nwfsp.formats.cells.units import SECONDS, Basis
from nwfsp.formats.layouts import Role
from nwfsp.formats.questions import Findings, by_option
from nwfsp.formats.tables.operations import Cells, Operations
from nwfsp.formats.tables.scales import time_factors
from nwfsp.formats.tables.table import Table
from nwfsp.formats.tables.work import Work
from nwfsp.support.errors import InputError

_ROLES = ("time", "setup", "cleanup")
_ONE_BATCH = "one batch an order"


class Durations(NamedTuple):
    """For each entry of the operations, in the ``unit``. ``ways`` says how the times were worked out.

    ``batches`` is NaN where none are counted.
    """

    time: np.ndarray
    setup: np.ndarray
    cleanup: np.ndarray
    batches: np.ndarray
    unit: str | None
    ways: str


class _Measured(NamedTuple):
    value: float
    unit: str | None
    basis: Basis | None
    cells: Cells
    row: int

    @property
    def kind(self) -> str:
        """What the time is for: a batch, an order, some other thing, or nothing that is stated."""
        return (units.measure_of(self.basis.thing) or ("other", 1))[0] if self.basis else ""


def read_durations(operations: Operations, work: Work, wanted: str | None) -> Durations:
    """Return them in the unit that is ``wanted``, which bare numbers then have too; or else in the most common one."""
    reader, findings = cache(_reader), operations.orders.table.sheet.findings
    columns = {"time": list(operations.times())} | {role: list(operations.first_filled(role)) for role in _ROLES[1:]}
    measured = {role: _measured(operations, role, columns[role], reader) for role in _ROLES}
    counting = _Counting(operations, work)
    times = [counting.whole_time(entry, found) for entry, found in sorted(measured["time"].items())]
    pairs = [*times, *((found.value, found.unit) for role in _ROLES[1:] for found in measured[role].values())]
    unit = wanted or units.most_common(given for _, given in pairs)
    if unit and not wanted:
        _ask_about_bare_numbers((found for role in _ROLES for found in measured[role].values()), unit)

    def converted(value: float, given: str | None) -> float:
        return value * SECONDS[given] / SECONDS[unit] if given and unit and given != unit else value

    factors = time_factors(operations)
    values = {"time": np.array([converted(*pair) for pair in times]) * factors}
    for role in _ROLES[1:]:
        values[role] = np.zeros(len(operations))
        for entry, found in measured[role].items():
            values[role][entry] = converted(found.value, found.unit)
            # Only the first batch can be set up before the job arrives, and only the last cleaned after it has left.
            values["time"][entry] += values[role][entry] * (counting.repeats(entry, role, found) - 1)
    is_inexact = any(reader(cells.table).inexact for role in _ROLES for cells in columns[role])
    if is_inexact or counting.has_multiplied or (factors != 1).any():
        values = dict(zip(values, round_up(np.array(list(values.values())), unit, findings), strict=True))
    return Durations(values["time"], values["setup"], values["cleanup"], counting.batches, unit, counting.in_words())


def round_up(values: np.ndarray, unit: str | None, findings: Findings) -> np.ndarray:
    """Round up the times that no decimals can write."""
    rounded, step = units.rounded_up(values, unit)
    if not np.allclose(rounded, values, rtol=1e-11, atol=1e-11, equal_nan=True):
        size = f"{step:.5f}".rstrip("0")
        findings.note(f"times that are not exact are rounded up to a step of {size} {unit or ''}".strip())
    return rounded


def _reader(table: Table) -> Times:
    """All times of a table have the same decimal mark."""
    return Times(table.grid, (cell for at in table.having(*_ROLES) for cell in table.column(at)), rounds=True)


def _measured(
    operations: Operations, role: str, columns: list[Cells], reader: Callable[[Table], Times]
) -> dict[int, _Measured]:
    found: dict[int, _Measured] = {}
    for cells in columns:
        table, at, known = cells.table, cells.at, dict[object, tuple[float, str | None, Basis | None]]()
        texts, usual, of_rows = table.column(at), _basis_of(table, at, role), _units_of_rows(table)
        for entry, row in cells.pairs():
            if (key := (texts[row], type(texts[row]), of_rows[row])) not in known:
                (cell, basis), (row_unit, row_basis) = with_basis(texts[row]), of_rows[row]
                if role == "time":
                    basis = basis or row_basis
                elif row_basis and row_basis.rate:
                    row_unit = None
                unit = (basis and basis.unit) or table.units[at] or row_unit or (None if ":" in cell else table.unit)
                what = "" if cell.isdecimal() and len(cell) < 16 else f"the {role} of {operations.called(entry)}"
                known[key] = *reader(table).measure(cell, table.line_of(row, at), what, unit), basis or usual
            found[entry] = _Measured(*known[key], cells, row)
    return found


def _basis_of(table: Table, at: int, role: str) -> Basis | None:
    """Return what the times in a column are for, such as a piece; None for a whole job or batch."""
    stated, of_sheet = table.roles[at].unit, table.sheet.layout.unit
    basis = units.parse_unit(stated)[1] if stated else units.split_basis(table.header[at])[1]
    if basis or role != "time" or not of_sheet:
        return basis
    basis = units.parse_unit(of_sheet)[1]
    return None if basis and basis.rate and (stated or units.split_unit(table.header[at])[1]) else basis


def _units_of_rows(table: Table) -> list[tuple[str | None, Basis | None]]:
    if (at := table.first("time_unit")) is None:
        return [(None, None)] * len(table.rows)
    found: dict[str, tuple[str | None, Basis | None]] = {"": (None, None)}
    for row, cell in enumerate(table.column(at)):
        if cell not in found:
            try:
                found[cell] = (unit, None) if (unit := units.unit_of(cell)) else units.parse_unit(cell)
            except InputError:
                found[cell], written = (None, None), table.rows[row][at]
                answer = table.with_detail("a unit such as this", at, "values", written, value="min")
                table.sheet.ask(f"what does the unit {written!r} mean?", answer, line=table.line_of(row, at))
    return [found[cell] for cell in table.column(at)]


class _Counting:
    """Turns the time of a piece or a batch into that of a job, and notes how."""

    def __init__(self, operations: Operations, work: Work) -> None:
        self._operations, self._work, self._sheet = operations, work, operations.orders.table.sheet
        self._is_of_products = operations.timed.table.sheet.layout.role in ("products", "machines")
        self._has_parts, self._ways = work.table_with("remaining", "done"), dict[str, set[int]]()
        self._machines = operations.machine.tolist()
        self.batches, self.has_multiplied = np.full(len(operations), np.nan), False

    def whole_time(self, entry: int, found: _Measured) -> tuple[float, str | None]:
        """Return the processing time of an entry, and its unit."""
        basis, kind, unit = found.basis, found.kind, found.unit
        if basis and basis.rate:
            count, way = self._amount(entry, found, basis)
            value, unit = found.value and count * basis.many * SECONDS[basis.unit or "min"] / 60 / found.value, "min"
            way = way and f"{way} / the rate"
            self._check_rate(found, basis)
        elif basis and kind not in ("order", "batch"):
            count, way = self._amount(entry, found, basis)
            value = found.value * count / basis.many
            way = way and f"{way} x the time of {basis.many if basis.many > 1 else 'one'}"
        elif kind == "batch" or (not kind and self._is_of_products):  # only there, a plain time is that of a batch
            count, way = self._batches(entry)
            value, way = found.value * count, f"{way} x the time of a batch" if way else _ONE_BATCH
        else:
            value, way = found.value * (1 if kind else self._share(entry, found)), ""
        if way:
            self._ways.setdefault(way, set()).add(self._machines[entry])
        self.has_multiplied |= way not in ("", _ONE_BATCH) or value != found.value
        return value, unit

    def repeats(self, entry: int, role: str, found: _Measured) -> float:
        """Return how often a setup or a cleanup is made."""
        if found.kind not in ("", "order", "batch") or (found.basis and found.basis.rate):
            raise found.cells.table.fault(found.row, found.cells.at, f"a {role} is for a job or for a batch")
        if found.kind != "batch":
            return 1
        count, way = self._batches(entry)
        if not way and self._work.table_with("quantity", "remaining"):
            self._ask_for_batches()
        return max(1, np.ceil(count))

    def _batches(self, entry: int) -> tuple[float, str]:
        if found := self._work.batches(entry):
            self.batches[entry] = found[0]
        return found or (1, "")

    def _amount(self, entry: int, found: _Measured, basis: Basis) -> tuple[float, str]:
        if found.kind == "batch" and (counted := self._batches(entry))[1]:
            return counted
        if found.kind != "batch" and (amount := self._work.to_make(entry)):
            return self._work.quantity(entry, amount, basis.thing), amount.heading
        role, table = "batches" if found.kind == "batch" else "quantity", self._operations.orders.table
        unread = [at for at, given in enumerate(table.roles) if not given.is_read and table.rows[0][at][:1].isdecimal()]
        self._sheet.ask(
            f"times are given in {basis.text}, but no column has the {role}. How much is each job?",
            *(table.as_role(f"{table.keys[at]!r} says that", at, Role.of(role)) for at in unread[:3]),
            self._sheet.answer("each job is the same amount, such as one piece", ("defaults", role), 1),
        )
        return 1, ""

    def _share(self, entry: int, found: _Measured) -> float:
        """Return what is left of a time for the whole job, with scrap."""
        sheet = self._sheet
        if self._has_parts and (share := self._work.share_left(entry)) < 1 and sheet.layout.partly_made != "whole":
            if sheet.layout.partly_made is None:
                sheet.ask(
                    "some jobs are partly made, and their times are those of whole jobs. How long does the rest take?",
                    sheet.answer("its share of the time", "partly_made", "share"),
                    sheet.answer("the whole time, as the table has it", "partly_made", "whole"),
                )
            return share * self._work.scrap[entry]
        return self._work.scrap[entry]

    @staticmethod
    def _check_rate(found: _Measured, basis: Basis) -> None:
        if basis.unit == "d":
            table, at = found.cells.table, found.cells.at
            table.sheet.ask(
                f"the {table.called(at)} has a rate a day. How many hours of work is that?",
                *(table.with_detail(f"{n} hours", at, "unit", value=f"{basis.thing} per {n} h") for n in (8, 16, 24)),
            )

    def _ask_for_batches(self) -> None:
        sheet, timed = self._sheet, self._operations.timed.table
        answers = [
            sheet.answer("one batch, whatever its quantity", ("defaults", "batches"), 1),
            sheet.answer("a batch holds a quantity such as this", ("defaults", "batch_size"), 100),
        ]
        if not any(_basis_of(timed, at, "time") for at in timed.having("time")):
            answers.append(timed.sheet.answer("the times are for one piece", "unit", "min per piece"))
        sheet.ask("the orders have quantities, but no column has a batch size. How many batches is an order?", *answers)

    def in_words(self) -> str:
        """Return how the times were worked out. If nothing uses the quantities that the orders have, this asks."""
        if list(self._ways) == [_ONE_BATCH] and self._work.table_with("quantity", "remaining"):
            self._ask_for_batches()
        names = self._operations.machines.names
        return ", ".join(
            way if len(machines) == len(names) else f"{way} on {' and '.join(names[at] for at in sorted(machines))}"
            for way, machines in self._ways.items()
        )


def _ask_about_bare_numbers(measured: Iterable[_Measured], unit: str) -> None:
    for table, at in {found.cells[:2]: None for found in measured if found.unit is None and found.value}:
        for row in (row for row, cell in enumerate(table.column(at)) if CLOCK.fullmatch(cell)):
            cause = f"{table.column(at)[row]!r} is not a number like others in its column"
            raise table.fault(row, at, f"{cause}; write all as h:mm, or give --unit")
        table.sheet.ask(
            f"some times in the {table.called(at)} have no unit, unlike others. What is theirs?",
            by_option("all numbers without a unit have one such as this", "unit", unit),
            table.with_detail("only this column has it", at, "unit", value=unit),
        )
