"""Keep a spreadsheet from taking a name in a CSV file for a formula, and find the name again afterwards."""

import re
from collections.abc import Iterator, Sequence

_FORMULA = re.compile(r"'*(?:\s*[=+\-@]|[\t\r])")


def escaped(name: str) -> str:
    """Return a CSV cell that no spreadsheet takes for a formula. `unescaped` gives the name back."""
    return f"'{name}" if _FORMULA.match(name) else name


def unescaped(cell: str) -> str:
    """Return the name in a cell that `escaped` wrote."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def spellings(cell: str) -> Iterator[str]:
    """Yield the names that a cell may stand for, in lower case and the likeliest first."""
    yield cell.casefold()
    yield unescaped(cell).casefold()


def by_spelling(names: Sequence[str]) -> dict[str, int]:
    """Return the position of each name, by the name in lower case and by what a spreadsheet may make of it.

    A CSV file that is saved as a workbook keeps its apostrophes, and a number such as 007 loses its zeros.
    """
    variants: dict[str, list[int]] = {}
    for at, name in enumerate(names):
        variant = name.lstrip("0") or "0" if name.isdecimal() else escaped(name).casefold()
        variants.setdefault(variant, []).append(at)
    unique = {variant: places[0] for variant, places in variants.items() if len(places) == 1}
    return unique | {name.casefold(): at for at, name in enumerate(names)}
