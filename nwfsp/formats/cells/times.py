"""Times as people write them in a table: with a decimal point or comma, grouped digits, a unit, or as h:mm."""

import re
from collections.abc import Iterable
from decimal import Decimal

from nwfsp.formats.cells.grid import Grid, Number, Void
from nwfsp.formats.cells.units import SECONDS, Basis, split_basis, unit_of
from nwfsp.model.limits import MAX_DECIMALS, MAX_MAKESPAN

CLOCK = re.compile(r"([0-9]{1,6}):([0-5][0-9])(?::([0-5][0-9](?:[.,][0-9]{1,6})?))?(?: ?(h|hrs?|min))?")
DATE = re.compile(r"(?:\d{4}([-/.])\d\d?\1\d\d?|\d\d?([-/.])\d\d?\2(?:\d{4}|\d\d))(?:[ T,].*)?")

_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: a thousand, or just over one?
_LOOKS_NUMERIC = re.compile(r"[-+\u2212]?[0-9.,][0-9.,' \u2019]*(?:[eE][-+]?[0-9]+)?")
_PART = re.compile(r"([-\u2212]?[0-9][0-9.,]{0,24}) ?(?:([^\W\d_]{1,9})\.? ?|$)")
_SUFFIXED = re.compile(r"([0-9][0-9.,' ]{0,20}?) ?((?![eE][-+]?[0-9])[^\W\d_].{0,30})")


def _form(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{groups}][0-9]{{3}})+"
    return re.compile(rf"\+?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?")


_FORMS = {".": _form(".", ",' \u2019"), ",": _form(",", ".' \u2019")}


def looks_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number."""
    return cell.isdecimal() or (bool(_LOOKS_NUMERIC.fullmatch(cell)) and not DATE.fullmatch(cell))


def looks_like_time(cell: str) -> bool:
    """Whether a cell is meant as a number, perhaps with a unit, or as h:mm."""
    return (
        looks_numeric(cell)
        or isinstance(cell, Void)
        or bool(CLOCK.fullmatch(cell) or _parts(cell) or with_basis(cell)[1])
    )


def with_suffix(cell: str) -> tuple[str, str]:
    """The number and the words of ``50 kg``; any other cell and nothing."""
    match = None if cell.isdecimal() else _SUFFIXED.fullmatch(cell)
    return (type(cell)(match[1]), match[2]) if match else (cell, "")


def with_basis(cell: str) -> tuple[str, Basis | None]:
    """The number and the basis of ``120 kg/h`` or ``0.4 min a piece``; any other cell and None."""
    number, suffix = with_suffix(cell)
    rest, basis = split_basis(f"({suffix})") if suffix else ("", None)
    return (number, basis) if basis and basis.unit and not rest else (cell, None)


def roughly(cell: str) -> float | None:
    """A cell's size, with h:mm in minutes, for weighing evidence. `Times` reads it exactly."""
    if cell.isdecimal() and len(cell) < 19:
        return float(cell)
    cell = with_basis(cell)[0]
    if clock := CLOCK.fullmatch(cell):
        return 60.0 * int(clock[1]) + int(clock[2])
    try:
        return float(next(iter(_parts(cell)), (cell,))[0].replace(",", ".")) if looks_like_time(cell) else None
    except ValueError:
        return 1.0 if isinstance(cell, Void) else float(re.sub(r"\D", "", cell)[:18] or 0)


def _parts(cell: str) -> list[tuple[str, str]]:
    """The numbers and units of ``24 min``, ``1 h 30 min`` or ``1h30``; nothing for any other cell."""
    if not cell or len(cell) > 40 or cell.isdecimal():
        return []
    parts, at = list[tuple[str, str]](), 0
    while match := _PART.match(cell, at):
        word, at = match[2], match.end()
        after = parts[-1][1] if parts else ""
        unit = unit_of(word) if word else {"h": "min", "min": "s"}.get(after)
        # 12D and 3M are codes.
        if unit is None or (word in ("D", "M", "S")) or (after and SECONDS[unit] >= SECONDS[after]):
            return []
        parts.append((type(cell)(match[1]), unit))
    return parts if at == len(cell) else []


class Times:
    """Reads the times of one table, all with the same decimal mark.

    One with too many decimals is refused, unless the caller ``rounds``. It then finds ``inexact`` set.
    """

    def __init__(self, grid: Grid, cells: Iterable[str], rounds: bool = False) -> None:
        self._grid, self._mark, self._rounds, self.inexact = grid, grid.decimal, rounds, False
        for cell in () if self._mark else cells:
            if not cell.isdecimal() and not isinstance(cell, Number):
                number = with_suffix(cell)[0]
                fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(number)]
                if len(fitting) == 1:
                    self._mark = fitting[0]
                    break

    def measure(self, cell: str, line_number: int, what: str, unit: str | None) -> tuple[float, str | None]:
        """The time in ``cell`` and its unit: its own, or else ``unit``. h:mm counts in minutes."""
        if cell.isdecimal():
            return self.read(cell, line_number, what), unit
        if clock := CLOCK.fullmatch(cell):
            first, second = int(clock[1]), int(clock[2])
            if clock[3] is None and (unit_of(clock[4] or "") or unit) == "min":  # m:ss
                return first + second / 60, "min"
            return 60 * first + second + float((clock[3] or "0").replace(",", ".")) / 60, "min"
        if parts := _parts(cell):
            last = parts[-1][1]
            return sum(
                self.read(number, line_number, what) * (SECONDS[own] // SECONDS[last]) for number, own in parts
            ), last
        return self.read(cell, line_number, what), unit

    def read(self, cell: str, line_number: int, what: str) -> float:
        """The time in ``cell``, as the float nearest to it. ``what`` says whose time it is."""
        if cell.isascii() and cell.isdecimal() and len(cell) < 16:
            return float(cell)
        if not cell or isinstance(cell, Void):
            raise self._grid.fault(line_number, f"{what} {cell or 'is empty'}")
        if cell[0] in "-\u2212" and looks_numeric(cell):
            raise self._grid.fault(line_number, f"{what} is negative: {cell}")
        mark = "." if isinstance(cell, Number) else self._mark
        if mark is None and _EITHER.fullmatch(cell) and (self._grid.delimiter != "," or "," in cell):
            cause = f"{what} is {cell}, which may or may not be a thousand"
            raise self._grid.fault(line_number, f"{cause}; drop the separator, or set decimal in a plant file")
        mark = mark or "."
        if not _FORMS[mark].fullmatch(cell):
            other = any(form.fullmatch(cell) for form in _FORMS.values())
            cause = f"but other times have the decimal mark {mark!r}" if other else "which is not a number"
            raise self._grid.fault(line_number, f"{what} is {cell[:40]!r}, {cause}")
        value = Decimal(re.sub(rf"[^-+0-9eE{mark}]", "", cell).replace(mark, "."))
        if value > MAX_MAKESPAN:
            raise self._grid.fault(line_number, f"{what} exceeds the limit of {MAX_MAKESPAN:.0e}")
        if value != round(value, MAX_DECIMALS):
            if not self._rounds:
                raise self._grid.fault(line_number, f"{what} is {cell}; round it to at most {MAX_DECIMALS} decimals")
            self.inexact = True
        return float(value)
