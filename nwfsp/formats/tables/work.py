"""How much work each operation is: its quantity, its number of batches, and the share of it that is left."""

import math
from functools import cached_property

import numpy as np

from nwfsp.formats.tables.operations import Operations
from nwfsp.formats.tables.quantities import Amount, read_amounts, still_to_make
from nwfsp.formats.tables.scales import scrap_factors
from nwfsp.formats.tables.table import Table

Amounts = list[Amount | None]


class Work:
    """Reads a column only when it is needed, since a quantity may just be carried to the timetable."""

    def __init__(self, operations: Operations) -> None:
        self._operations, self.scrap = operations, scrap_factors(operations)
        # The quantity of a product is what its recipe yields, and not what is ordered.
        self._of_orders = [pair for pair in operations.sources if pair[0].sheet.layout.role in ("jobs", "times")]

    def table_with(self, *roles: str) -> Table | None:
        """Return the first table of the orders that has one of these roles."""
        return next((table for table, _ in self._of_orders if table.having(*roles)), None)

    def _of_entries(self, table: Table | None, amounts: Amounts) -> Amounts:
        rows = next((rows for other, rows in self._of_orders if other is table), None)
        return [None] * len(self._operations) if rows is None else [amounts[row] for row in rows.tolist()]

    def _of_role(self, role: str) -> Amounts:
        table = self.table_with(role)
        return self._of_entries(table, read_amounts(table, table.having(role)[0]) if table else [])

    def _first_filled(self, role: str) -> Amounts:
        found: Amounts = [None] * len(self._operations)
        for cells in self._operations.first_filled(role):
            amounts = read_amounts(cells.table, cells.at)
            for entry, row in cells.pairs():
                found[entry] = _above_zero(amounts[row], role)
        return found

    @cached_property
    def _to_make(self) -> Amounts:
        table = self.table_with("remaining", "done") or self.table_with("quantity")
        return self._of_entries(table, still_to_make(table) if table else [])

    @cached_property
    def _ordered(self) -> Amounts:
        return self._of_role("quantity")

    @cached_property
    def _counted(self) -> Amounts:
        return self._of_role("batches")

    @cached_property
    def _sizes(self) -> Amounts:
        return self._first_filled("batch_size")

    @cached_property
    def _packs(self) -> Amounts:
        return self._first_filled("pack_size")

    def to_make(self, entry: int) -> Amount | None:
        """Return what is left of the quantity, or None if no column has one."""
        if (table := self.table_with("quantity", "remaining")) is None:
            return None
        if (amount := self._to_make[entry]) is None:
            raise self._empty(table, entry, table.having("quantity", "remaining")[0])
        # A step that is finished in a job that is not has taken its whole time.
        return _above_zero(amount if amount.value else self._ordered[entry] or amount, "quantity")

    def quantity(self, entry: int, amount: Amount, thing: str) -> float:
        """Return how many of a ``thing`` must be begun to get this amount."""
        return amount.counted_in(thing, self._packs[entry]) * self.scrap[entry]

    def share_left(self, entry: int) -> float:
        """Return the share of the ordered quantity that is still to be made."""
        if not self.table_with("remaining", "done"):
            return 1
        left, ordered = self._to_make[entry], self._ordered[entry]
        return (
            left.counted_in(ordered.thing) / ordered.value if left and left.value and ordered and ordered.value else 1
        )

    def batches(self, entry: int) -> tuple[float, str] | None:
        """Return the number of batches, and how it was found; or None if no column tells."""
        if table := self.table_with("batches"):
            if (counted := _above_zero(self._counted[entry], "number of batches")) is None:
                raise self._empty(table, entry, table.having("batches")[0])
            share = self.share_left(entry)
            return counted.value if share == 1 else math.ceil(counted.value * share - 1e-9), counted.heading
        if (size := self._sizes[entry]) and (amount := self.to_make(entry)):
            count = math.ceil(self.quantity(entry, amount, size.thing) / size.value - 1e-9)
            return count, f"the batches in {amount.heading}"
        if self._has_sizes[self._operations.machine[entry]] and self.table_with("quantity", "remaining"):
            cells = next(cells for cells in self._operations.cells("batch_size") if entry in cells.entries)
            row = int(cells.rows[cells.entries == entry][0])
            if not cells.table.column(cells.at)[row] and not cells.table.having("machine"):
                raise cells.table.fault(row, cells.at, f"the batch size of {self._operations.called(entry)} is empty")
        return None

    @cached_property
    def _has_sizes(self) -> np.ndarray:
        machines = [self._operations.machine[cells.entries] for cells in self._operations.cells("batch_size")]
        return np.isin(np.arange(len(self._operations.units)), np.concatenate([[], *machines]))

    def _empty(self, table: Table, entry: int, at: int) -> Exception:
        row = next(int(rows[entry]) for other, rows in self._of_orders if other is table)
        job = self._operations.orders.jobs[self._operations.job[entry]]
        return table.fault(row, at, f"the cell of {job!r} under {table.header[at]!r} is empty")


def _above_zero(amount: Amount | None, what: str) -> Amount | None:
    if amount and not amount.value:
        cause = f"the {what.replace('_', ' ')} under {amount.heading!r} is 0; correct it, or use drop in a plant file"
        raise amount.table.fault(amount.row, amount.at, cause)
    return amount
