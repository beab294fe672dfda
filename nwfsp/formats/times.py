"""Times as people write them in a table: with a decimal point or comma, and perhaps grouped digits."""

import re
from collections.abc import Iterable
from decimal import Decimal

from nwfsp.formats.grid import Grid, Number
from nwfsp.limits import MAX_DECIMALS, MAX_MAKESPAN

_EITHER = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")  # 1,234: a thousand, or just over one?
_LOOKS_NUMERIC = re.compile(r"[-+\u2212]?[0-9.,][0-9.,' \u2019]*(?:[eE][-+]?[0-9]+)?")


def _form(mark: str, groups: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}(?:[{groups}][0-9]{{3}})+"
    return re.compile(rf"\+?(?:(?:{whole})(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?")


_FORMS = {".": _form(".", ",' \u2019"), ",": _form(",", ".' \u2019")}


def looks_numeric(cell: str) -> bool:
    """Whether a cell is meant as a number."""
    return bool(_LOOKS_NUMERIC.fullmatch(cell))


class Times:
    """Reads the times of one table, all with the same decimal mark."""

    def __init__(self, grid: Grid, cells: Iterable[str]) -> None:
        self._grid, self._mark = grid, None
        for cell in cells:
            if not cell.isdecimal() and not isinstance(cell, Number):
                fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
                if len(fitting) == 1:
                    self._mark = fitting[0]
                    break

    def read(self, cell: str, line: int, what: str) -> float:
        """The time in ``cell``, as the float nearest to it. ``what`` says whose time it is."""
        if cell.isascii() and cell.isdecimal() and len(cell) < 16:
            return float(cell)
        if not cell:
            raise self._grid.fault(line, f"{what} is empty; write 0 if it takes no time")
        if cell[0] in "-\u2212" and looks_numeric(cell):
            raise self._grid.fault(line, f"{what} is negative: {cell}")
        mark = "." if isinstance(cell, Number) else self._mark
        if mark is None and _EITHER.fullmatch(cell) and (self._grid.delimiter != "," or "," in cell):
            cause = f"{what} is {cell}, which may or may not be a thousand"
            raise self._grid.fault(line, f"{cause}; drop the separator, or write {cell}0 for a fraction")
        mark = mark or "."
        if not _FORMS[mark].fullmatch(cell):
            other = any(form.fullmatch(cell) for form in _FORMS.values())
            cause = f"but other times have the decimal mark {mark!r}" if other else "which is not a number"
            raise self._grid.fault(line, f"{what} is {cell[:40]!r}, {cause}")
        value = Decimal(re.sub(rf"[^-+0-9eE{mark}]", "", cell).replace(mark, "."))
        if value > MAX_MAKESPAN:
            raise self._grid.fault(line, f"{what} exceeds the limit of {MAX_MAKESPAN:.0e}")
        if value != round(value, MAX_DECIMALS):
            raise self._grid.fault(line, f"{what} is {cell}; round it to at most {MAX_DECIMALS} decimals")
        return float(value)
