"""The headings of a table: several rows of them joined, their units, and the keys that a plant file calls them by."""

from collections import Counter
from collections.abc import Sequence

from nwfsp.formats.cells import words
from nwfsp.formats.cells.times import looks_like_time
from nwfsp.formats.cells.units import split_basis, split_unit, unit_of


def keys_of(header: Sequence[str]) -> list[str]:
    """Return a name for each column: its heading, with a number if that is empty or repeated."""
    seen, keys = Counter[str](), []
    for at, heading in enumerate(header):
        seen[heading.casefold()] += 1
        count = seen[heading.casefold()]
        keys.append(f"column {at + 1}" if not heading else f"{heading} #{count}" if count > 1 else str(heading))
    return keys


def is_unit_row(cells: list[str]) -> bool:
    """Return whether a row has only the units of the headings above it."""
    is_labelled = cells[0] in ("", "-") or words.says(cells[0], words.UNIT) or unit_of(cells[0]) is not None
    has_units = any(map(_is_unit, cells[1:])) or cells[0] == "-" or set(cells) == {"", "-"}
    return is_labelled and has_units and not any(map(looks_like_time, cells))


def _is_unit(cell: str) -> bool:
    rest, basis = split_basis(cell)
    return bool(unit_of(cell) or (basis and not rest))


def joined(rows: Sequence[list[str]]) -> tuple[list[str], list[str | None]]:
    """Return one heading and one unit of time for each column.

    A heading over several columns gives them its unit. It is also put before a lower heading that is repeated, as in
    ``mix setup``.
    """
    width = max(map(len, rows))
    header: list[str] = [""] * width
    units: list[str | None] = [None] * width
    for position, cells in enumerate(rows):
        spanning, upper, counts = None, "", Counter(split_unit(cell)[0].casefold() for cell in cells)
        has_units = position > 0 and is_unit_row(cells)
        for at, cell in enumerate(cells + [""] * (width - len(cells))):
            if has_units:
                units[at] = unit_of(cell) or split_unit(cell)[1] or units[at]
                if words.has_other_unit(cell) or split_basis(cell)[1]:
                    header[at] += f" ({cell.strip('()[]')})"
                continue
            upper = header[at] or upper
            if not cell:
                units[at] = units[at] or spanning
                continue
            header[at] = f"{upper} {cell}" if upper and counts[split_unit(cell)[0].casefold()] > 1 else cell
            unit = split_unit(cell)[1] or (unit_of(cell) if len(cell) > 2 else None)
            units[at], spanning = unit or units[at], unit if position + 1 < len(rows) else None
    return header, units
