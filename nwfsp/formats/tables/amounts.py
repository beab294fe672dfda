"""Times that are worked out: a quantity times the time of a piece or a batch, or over a rate."""

import re
from dataclasses import dataclass
from functools import cache

import numpy as np

from nwfsp.formats.cells import units
from nwfsp.formats.cells.times import CLOCK, Times, with_basis, with_suffix
from nwfsp.formats.cells.units import SECONDS, Basis
from nwfsp.formats.guesses import words
from nwfsp.formats.guesses.roles import with_role
from nwfsp.formats.layouts import having, role_of
from nwfsp.formats.reading import doubt, note, remember, some, use
from nwfsp.formats.tables.table import Table
from nwfsp.support.errors import unknown

_A_PIECE = Basis(False, None, 1, "piece", "a piece")


@dataclass(frozen=True)
class Sources:
    """Two tables with a row for each of the ``jobs``: that of the times, and that of the orders. They may be one.

    With ``by_order``, the times are listed for each order and not for each product. ``factors`` multiply them.
    """

    times: Table
    orders: Table
    jobs: list[str]
    by_order: bool = False
    factors: np.ndarray | None = None

    @property
    def has_master(self) -> bool:
        """Whether the times are those of products."""
        return self.times is not self.orders and not self.by_order

    def column(self, role: str) -> tuple[np.ndarray, list[str], str] | None:
        """The numbers above 0 in the column that has the role, their units, and its heading."""
        for table in (self.orders, self.times) if role == "batch size" or self.by_order else (self.orders,):
            if len(found := with_role(table, role)) > 1:
                named = " and ".join(repr(table.header[at]) for at in found)
                raise table.grid.fault(table.line, f"{named} could each be the {role}; say --column quantity=HEADING")
            for at in found:
                numbers, things = zip(*map(with_suffix, table.column(at)), strict=True)
                reader, values = Times(table.grid, numbers, rounds=True), np.zeros(len(numbers))
                for row, cell in enumerate(numbers):
                    values[row] = reader.read(cell, table.line_of(row, at), f"the {role} of {self.jobs[row]!r}")
                    if not values[row]:
                        cause = f"the {role} of {self.jobs[row]!r} is 0; remove it, or use drop in a plant file"
                        raise table.grid.fault(table.line_of(row, at), cause)
                beside = _quantity_units(table, at)
                last = re.findall(r"[^\W_]+", table.header[at])[1:][-1:]
                usual = last[0] if last and (units.measure_of(last[0]) or "(" in table.header[at]) else ""
                usual = role_of(table.header[at]).unit or usual
                use(table.header[at], role.replace(" ", "_"), unit=usual)
                own = beside or [usual] * len(values)
                return values, [a or b for a, b in zip(things, own, strict=True)], str(table.header[at])
        return None


def _quantity_units(table: Table, quantity: int) -> list[str] | None:
    """Return the unit of each row's quantity, if a column gives it."""
    headed = [at for at, own in enumerate(table.header) if words.says(own, words.UNIT | {"uom"}) and at != quantity]
    for at in having(table.header, "quantity_unit") if table.grid.is_stated else headed[:1]:
        if table.grid.is_stated or all(map(units.measure_of, set(table.column(at)))):
            use(table.header[at], "quantity_unit")
            return table.column(at)
    return None


def read_times(
    sources: Sources, route: list[int], machines: list[str], wanted: str | None, setups: dict[int, int]
) -> tuple[np.ndarray, np.ndarray, str | None]:
    """``[n, m]`` with NaN for a skip; the same for the columns of ``setups``, by machine; and their unit.

    That is ``wanted``, which bare numbers then have too, or else the most common.
    """
    table, jobs, m = sources.times, sources.jobs, len(route)
    places, names = [*route, *setups.values()], [*machines, *(machines[k] for k in setups)]
    times = Times(table.grid, (row[at] for row in table.rows for at in places), rounds=True)
    row_units, values = _unit_column(table, places), np.full((len(jobs), len(places)), np.nan)
    found, bases = np.full(values.shape, None), np.full(values.shape, None)
    for place, (at, machine) in enumerate(zip(places, names, strict=True)):
        usual = basis_of(table, at) if place < m else None
        for row, cells in enumerate(table.rows):
            if cells[at].casefold() not in words.SKIP:
                cell, basis = with_basis(cells[at])
                what = f"the {'time' if place < m else 'setup'} of {jobs[row]!r} on {machine!r}"
                stated = (
                    (basis and basis.unit) or table.units[at] or row_units[row] or (None if ":" in cell else table.unit)
                )
                values[row, place], found[row, place] = times.measure(cell, table.line_of(row, at), what, stated)
                bases[row, place] = basis or usual
    skips = np.isnan(values[:, :m])
    for row in np.flatnonzero(skips.all(axis=1)).tolist():
        raise table.grid.fault(table.line_of(row, route[0]), f"the job {jobs[row]!r} has no time on any machine")
    if empty := [f"{jobs[row]} on {machines[k]}" for row, k in np.argwhere(skips) if not table.rows[row][route[k]]]:
        doubt(f"{table.grid.where}: with no time given, a job skips the machine: {some(empty)}; a - confirms that")
    worked_out = _multiply(sources, values, bases, found, machines)
    if sources.factors is not None:
        values[:, :m], worked_out = values[:, :m] * sources.factors, True
    unit = wanted or units.most_common(found.flat)
    if unit:
        if not wanted and (bare := np.equal(found, None) & (values > 0)).any():  # type: ignore[call-overload]
            _warn_of_bare_numbers(table, places, bare, unit)
        seconds = np.array([SECONDS[own or unit] for own in found.flat]).reshape(values.shape)
        values = np.where(seconds == SECONDS[unit], values, values * seconds / SECONDS[unit])
    if times.inexact or worked_out:
        values = round_up(values, unit)
    own_setups = np.zeros(skips.shape)
    own_setups[:, list(setups)] = np.nan_to_num(values[:, m:])
    return values[:, :m], own_setups, unit


def round_up(values: np.ndarray, unit: str | None) -> np.ndarray:
    """Those that are not exact, with a note."""
    rounded, step = units.rounded_up(values, unit)
    if not np.allclose(rounded, values, rtol=1e-11, atol=1e-11, equal_nan=True):
        note(f"times that are not exact are rounded up to a step of {step:.5f}".rstrip("0") + f" {unit}" * bool(unit))
    return rounded


def has_basis(table: Table, route: list[int]) -> bool:
    """Whether any of these columns goes by the quantity."""
    return any(basis_of(table, at) or with_basis(table.rows[0][at])[1] for at in route)


def amount_columns(table: Table, used: bool) -> list[int]:
    """Those that times are worked out from, if they are ``used``."""
    return [at for role in ("quantity", "batches", "batch size") for at in with_role(table, role) if used]


def basis_of(table: Table, at: int) -> Basis | None:
    """Return what the times in a column are for, such as a piece; None for a whole job or batch."""
    heading = table.header[at]
    if stated := role_of(heading).unit:
        return units.parse_unit(stated)[1]
    if basis := units.split_basis(heading)[1]:
        return basis
    if (
        words.has(heading, words.RATE)
        and not role_of(heading).names
        and not (table.basis and table.basis.rate)
        and not with_basis(table.rows[0][at])[1]
    ):
        raise table.grid.fault(table.line, f"{heading!r} seems to be a rate; give its unit, as in '(kg/h)'")
    if table.basis and not (table.basis.rate and units.split_unit(heading)[1]):
        return table.basis
    return _A_PIECE if words.has(heading, frozenset({"stuckzeit"})) else None


def _multiply(sources: Sources, values: np.ndarray, bases: np.ndarray, found: np.ndarray, machines: list[str]) -> bool:
    """Turn ``values`` into the times of whole jobs, in the units ``found``. Return whether any was worked out."""
    column, ways, where = cache(sources.column), dict[str, dict[str, None]](), sources.orders.grid.where
    in_batches = with_role(sources.orders, "batches") or with_role(sources.times, "batch size")
    for row, k in np.argwhere(~np.isnan(values[:, : len(machines)])).tolist():
        basis = bases[row, k]
        kind = (units.measure_of(basis.thing) or ("other", 1))[0] if basis else ""
        if kind in ("", "order", "batch") and not (basis and basis.rate):
            # Plain times are those of a batch only in a product master.
            if kind == "order" or not in_batches or not (kind or sources.has_master):
                count, way = 1, ""
                if kind == "batch" or (not kind and sources.has_master):
                    way = "one batch an order"
            elif counted := column("batches"):
                count, way = counted[0][row], f"{counted[2]} x the time of a batch"
            elif (size := column("batch size")) and (ordered := column("quantity")):
                share = _amount(sources, ordered, row, size[1][row]) / size[0][row]
                count, way = np.ceil(share - 1e-9), f"the batches in {ordered[2]} x the time of one"
            else:
                count, way = 1, "one batch an order"
            values[row, k] *= count
        elif not (ordered := column("batches" if kind == "batch" else "quantity")):
            if basis.rate or sources.times is not sources.orders:
                cause = f"{machines[k]!r} is in {basis.text}, but no column has the quantity"
                raise sources.orders.grid.fault(sources.orders.line, f"{cause}; name it with --column quantity=HEADING")
            doubt(f"{where}: the times are for one piece, and no column has a quantity; see --column quantity=HEADING")
            continue
        elif basis.rate:
            if basis.unit == "d":
                doubt(f"{sources.times.grid.where}: a rate a day is taken to be for 24 hours of work")
            minutes = _amount(sources, ordered, row, basis.thing) * basis.many * SECONDS[basis.unit] / 60
            values[row, k], found[row, k] = values[row, k] and minutes / values[row, k], "min"
            way = f"{ordered[2]} / the rate"
        else:
            values[row, k] *= _amount(sources, ordered, row, basis.thing) / basis.many
            way = f"{ordered[2]} x the time of {basis.many if basis.many > 1 else 'one'}"
        ways.setdefault(way, {})[machines[k]] = None
    if "one batch an order" in ways and with_role(sources.orders, "quantity") and len(ways) == 1:
        doubt(
            f"{where}: each order is taken to be one batch, whatever its quantity; if not, head the times as in "
            "'mix (min per piece)', or give the products a batch size"
        )
    ways.pop("", None)
    remember(
        times=", ".join(way + f" on {' and '.join(own)}" * (len(own) < len(machines)) for way, own in ways.items())
    )
    return bool(ways.keys() - {"one batch an order"})


def _amount(sources: Sources, ordered: tuple[np.ndarray, list[str], str], row: int, thing: str) -> float:
    """A job's quantity, counted in ``thing``."""
    own, other = units.measure_of(ordered[1][row]), units.measure_of(thing)
    if own and other and own[0] == other[0]:
        return ordered[0][row] * own[1] / other[1]
    if ordered[1][row] and thing and ordered[1][row].lower().rstrip("s") != thing.lower().rstrip("s"):
        cause = f"the quantity of {sources.jobs[row]!r} is in {ordered[1][row]}, but its times go by {thing}"
        if "piece" not in (own and own[0], other and other[0]) or (own and other):
            raise sources.orders.grid.fault(sources.orders.line_of(row, 0), cause)
        doubt(f"{sources.orders.grid.where}: quantities in {ordered[1][row]} are taken to count the same as {thing}")
    return ordered[0][row]


def _unit_column(table: Table, route: list[int]) -> list[str | None]:
    """Each row's unit, if a column gives it."""
    for at, heading in enumerate(table.header):
        is_stated = "time_unit" in role_of(heading).names
        if is_stated or (at not in route and words.has(heading, words.UNIT) and not table.grid.is_stated):
            if all(own := [units.unit_of(cell) for cell in table.column(at)]):
                use(heading, "time_unit")
                return own
            if is_stated:
                row = own.index(None)
                raise table.grid.fault(table.line_of(row, at), str(unknown("unit", table.rows[row][at], SECONDS)))
    return [None] * len(table.rows)


def _warn_of_bare_numbers(table: Table, route: list[int], bare: np.ndarray, unit: str) -> None:
    for place in np.flatnonzero(bare.any(axis=0)):
        for row, cell in enumerate(table.column(route[place])):
            if CLOCK.fullmatch(cell):
                cause = f"{cell!r} is not a number like others in its column; write all as h:mm, or give --unit"
                raise table.grid.fault(table.line_of(row, route[place]), cause)
    row, place = np.argwhere(bare)[0]
    doubt(
        f"{table.grid.where}: some times in {table.called(route[place])} have no unit, and are taken to be in "
        f"{unit} like others; if they are not, give theirs with --unit"
    )
