"""Which column of a table names the jobs, and which are machines? Each rule looks at the heading or at the values."""

import re
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from statistics import median
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells import words
from nwfsp.formats.cells.dates import is_date
from nwfsp.formats.cells.times import CLOCK, DATE, looks_like_time, looks_numeric, roughly
from nwfsp.formats.cells.units import SECONDS, split_basis
from nwfsp.formats.guesses import terms

_PLACEHOLDERS = words.SKIP | {"x", "?", "/"}
_NUMBER = re.compile(r"[-+]?[\d.,]+(?:$|[ %:]|[^\W\d]+$)")
_OTHER_SCALE = 8
_RESULT = "it seems to be the result of a plan"
_FIRST_NAMES = ("job", "job name", "job id", "jobs", "name", "order", "batch", "id")
_BESIDE_FACTS = terms.JOB | terms.NAME | terms.PRODUCT | terms.TIME
_EDGES = frozenset({"start", "beginn", "debut", "inicio", "inizio", "completion"})


@dataclass(frozen=True)
class Column:
    """A heading, the unit that goes with it, and the cells."""

    heading: str
    cells: list[str]
    unit: str | None = None

    @cached_property
    def values(self) -> np.ndarray:
        """Rough sizes, in minutes if there is a unit; NaN where a cell is no time."""
        sizes = [float(cell[:18]) if cell.isascii() and cell.isdecimal() else roughly(cell) for cell in self.cells]
        return np.array(sizes, float) * (SECONDS[self.unit] / 60 if self.unit else 1)

    @cached_property
    def holds_times(self) -> bool:
        """Whether at least half of what it holds are numbers or times."""
        times, filled = np.isfinite(self.values).sum(), sum(cell.casefold() not in _PLACEHOLDERS for cell in self.cells)
        return bool(times) and 2 * times >= filled

    @cached_property
    def typical(self) -> float:
        """The median of its values above zero."""
        positive = self.values[self.values > 0]
        return float(np.median(positive)) if len(positive) else 0.0

    @cached_property
    def whole(self) -> list[int]:
        """Its values, if all are plain whole numbers."""
        plain = all(cell.isascii() and cell.isdecimal() and len(cell) < 19 for cell in self.cells)
        return [int(cell) for cell in self.cells] if plain else []

    @cached_property
    def filled(self) -> list[str]:
        """Its different cells, without those that only hold a place."""
        return [cell for cell in dict.fromkeys(self.cells) if cell.casefold() not in words.SKIP]

    @cached_property
    def holds_numbers(self) -> bool:
        """Whether most of what it holds begins as a number does, such as 12, 85% or 40 cases."""
        count = sum(bool(_NUMBER.match(cell)) and not DATE.fullmatch(cell) for cell in self.filled[:200])
        return 2 * count > len(self.filled[:200])

    @cached_property
    def holds_dates(self) -> bool:
        """Whether most of what it holds are dates."""
        return 2 * sum(map(is_date, self.filled[:200])) > len(self.filled[:200])

    @property
    def is_flag(self) -> bool:
        """Whether it holds only yes and no."""
        return bool(self.filled) and {cell.casefold() for cell in self.filled} <= words.YES | words.NO

    @property
    def distinct(self) -> bool:
        """Whether every row has a value of its own."""
        return all(self.cells) and len({cell.casefold() for cell in self.cells}) == len(self.cells)

    @cached_property
    def has_unit(self) -> bool:
        """Whether its heading or its first time has a unit."""
        first = next((cell for cell in self.cells if looks_like_time(cell)), "0")
        return bool(self.unit or split_basis(self.heading)[1]) or not looks_numeric(first)

    @property
    def like_a_machine(self) -> bool:
        """Whether its heading is that of a machine."""
        return terms.like_a_machine(self.heading)


class Judgement(NamedTuple):
    """Whether a column is a machine. With a ``doubt``, the user must be told."""

    machine: bool
    doubt: str = ""


RULE, SETUPS = "it seems to be a rule of the plant", "it seems to hold setups, but names no machine"
CLEANUPS = "it may be a step of the route, or a cleanup after each job"


def product_column(columns: list[Column]) -> int | None:
    """The column of products or families, which setups may name."""
    headed = [
        at for at, c in enumerate(columns) if words.says(c.heading, terms.PRODUCT, terms.NAME | {"type", "group"})
    ]
    return min(
        headed, key=lambda at: not words.has(columns[at].heading, frozenset({"product", "products"})), default=None
    )


def name_column(columns: list[Column], product: int | None) -> tuple[int | None, str]:
    """The column of the jobs' names, if there is one, and any doubt about the first column."""
    headings = [column.heading.casefold() for column in columns]
    for heading in _FIRST_NAMES:
        if heading in headings:
            return headings.index(heading), ""
    for kind in (terms.JOB, terms.NAME):
        for at, column in enumerate(columns):
            if (
                words.says(column.heading, kind, terms.IDENTIFIER | terms.NAME)
                and (column.distinct or not at)
                and at != product
            ):
                return at, ""
    first = 1 if product == 0 and len(columns) > 2 and not columns[1].holds_times and columns[1].distinct else 0
    column, others = columns[first], [c for c in columns[first + 1 :] if c.holds_times]
    unheaded = not column.heading and any(headings)
    if column.heading and not column.holds_times and first != product and not column.distinct and all(column.cells):
        return next((at for at, c in enumerate(columns) if not c.holds_times and c.distinct), None), ""
    if (
        not column.holds_times
        or unheaded
        or first == product
        or words.says(column.heading, terms.IDENTIFIER, terms.FACT)
    ):
        return first, ""
    if column.whole and column.distinct and others and not column.like_a_machine and not column.unit:
        rising = len(column.whole) > 2 and column.whole == sorted(column.whole)
        if counts_up(column) or like_ids(column, others):
            return first, "" if column.heading or len(column.whole) > 3 else "it may hold times"
        if column.heading and by_heading(column) is None and (rising or other_scale(column, others)):
            return first, "it may hold times"
        if column.heading and by_heading(column) is None:
            return None, "it may hold the jobs' names"
    texts = (at for at, c in enumerate(columns) if not c.holds_times and c.distinct and by_heading(c) is None)
    return next(texts, None), ""


def judge(columns: dict[int, Column]) -> dict[int, Judgement]:
    """For each column that is neither the names nor the products."""
    judgements = {at: found for at, column in columns.items() if (found := by_heading(column) or by_kind(column))}
    rest = {at: column for at, column in columns.items() if at not in judgements}
    for at in [at for at, column in rest.items() if words.says(column.heading, terms.FINISH, terms.TIME | terms.JOB)]:
        finish = rest.pop(at)
        beside_results = any(own.doubt == _RESULT for own in judgements.values())
        work = np.nansum([other.values for other in rest.values()], axis=0)
        is_result = beside_results or (bool(rest) and bool((finish.values >= work).all()))
        doubt = _RESULT if is_result else "" if rest else "it may be when a job ends"
        judgements[at] = Judgement(not is_result, doubt)
    if (total := sum_of_others(rest)) is not None:
        column = rest[total]
        may_be_chance = len(column.filled) < 3
        if not (may_be_chance and column.like_a_machine):
            doubt = "it is the sum of the other columns" if may_be_chance or column.like_a_machine else ""
            judgements[total] = Judgement(rest.pop(total).like_a_machine, doubt)
    sample = list(rest.values())[:12]  # peers enough, and a table of many machines stays linear
    for at, column in rest.items():
        judgements[at] = by_values(column, [other for other in sample if other is not column])
    return dict(sorted(judgements.items()))


def by_heading(column: Column) -> Judgement | None:
    """Not a machine, if its heading says what else it is."""
    heading, parts = column.heading, words.tokens(column.heading)
    if len(heading) == 1 and heading.isalpha():  # machine N
        return None
    if words.has(heading, words.SETUP):
        return Judgement(False, SETUPS)
    if words.has(heading, terms.ALTERNATIVE) and words.has(heading, words.MACHINE) and not column.unit:
        return Judgement(False, RULE)
    if _is_no_duration(column):
        return Judgement(False)
    if words.has(heading, terms.RULE) and not any(part.isdecimal() for part in parts):
        is_rate = bool((basis := split_basis(heading)[1]) and basis.rate)
        if (
            parts[0] in ("max", "maximum")
            or not (column.like_a_machine or column.unit)
            or words.has(heading, terms.RESULT)
        ):
            return None if is_rate and column.like_a_machine else Judgement(False, RULE)
        if not is_rate and column.holds_times:
            return Judgement(True, "its heading may be that of a rule")
    if words.says(heading, terms.RESULT, terms.FINISH | terms.TIME | terms.JOB | terms.TOTAL | words.MACHINE):
        return Judgement(False, _RESULT)
    if len(parts) > 1 and (words.has(heading, _EDGES) or parts[-1] in ("end", "ende")):  # as in "mix start"
        return Judgement(False, _RESULT)
    facts = [word for word in parts if terms.is_fact(word) or word in terms.TOTAL]
    if words.says(heading, terms.JOB | terms.NAME) or words.has_other_unit(heading):
        return Judgement(False)
    if facts and all(word in facts or word in _BESIDE_FACTS or word in words.FILLER for word in parts):
        return Judgement(False)
    if parts == ("dd",):
        return Judgement(False, "its heading is not that of a machine")
    if facts and not any(part.isdecimal() for part in parts) and not column.unit:
        # "Weight check" is a step of the route, and "Paint cost" is not.
        if not column.like_a_machine or parts[-1] in facts:
            return Judgement(False, "" if parts[-1] in facts else "its heading is not that of a machine")
        return Judgement(True, "its heading may be that of something else") if parts[0] not in terms.WEIGHT else None
    return None


def _is_no_duration(column: Column) -> bool:
    """Such as ``temp_c``, ``Shelf life (h)`` and ``oven efficiency``, but not ``Pressure test (min)``."""
    parts, kinds = words.tokens(column.heading), terms.PROPERTY | terms.EFFICIENCY | terms.FACTOR
    named = [word for word in parts if len(word) > 1 and word not in words.FILLER | {"deg", "pct", "percent", "bar"}]
    if not column.holds_times or kinds.isdisjoint(named) or any(map(str.isdecimal, parts)):
        return False
    if named[-1] == "temp" and column.unit:  # short for temps or tempo
        return False
    return named[-1] in kinds or not (column.unit or column.like_a_machine)


def by_kind(column: Column) -> Judgement | None:
    """Not a machine, if it holds text, dates or nothing. One with a machine's heading must hold times."""
    if column.holds_times:
        return None
    begun = sum(bool(cell) and (cell[0].isdecimal() or looks_like_time(cell.split()[-1])) for cell in column.cells)
    if column.unit or terms.numbered(column.heading, words.MACHINE, "m"):
        return Judgement(True)  # reading it names the faulty cell
    if (
        column.like_a_machine
        and not column.holds_dates
        and (begun or all(cell in words.SKIP for cell in column.cells) or np.isfinite(column.values).any())
    ):
        return Judgement(True)
    has_numbers = np.isfinite(column.values).any() and not any(map(terms.is_fact, words.tokens(column.heading)))
    return Judgement(False, "it holds both numbers and text" if has_numbers else "")


def by_values(column: Column, others: list[Column]) -> Judgement:
    """A column of numbers is a machine, unless its values plainly say otherwise."""
    if words.says(column.heading, terms.CLEANUP - {"cleaning", "clean", "reinigung"}, terms.TIME) and others:
        return Judgement(True, CLEANUPS)
    if column.like_a_machine or column.unit or not others:
        return Judgement(True)
    if like_ids(column, others) or (counts_up(column) and len(column.cells) > 4):
        return Judgement(False)
    if all(map(CLOCK.fullmatch, column.cells)) and not any(CLOCK.fullmatch(other.cells[0]) for other in others):
        return Judgement(False, "it holds times of day, unlike the others")
    if counts_up(column):
        return Judgement(True, "its values count the rows")
    if column.heading.isdecimal() or not column.heading:
        return Judgement(True)
    with_units = sum(other.has_unit for other in others)
    if not column.has_unit and with_units >= min(2, len(others)):
        return Judgement(False, "it has no unit, unlike the times")
    if other_scale(column, others):
        return Judgement(True, "its values are on another scale than the others'")
    if like_codes(column, others):
        return Judgement(True, "its values look like codes")
    if (
        len(others) > 1
        and all(other.has_unit or terms.numbered(other.heading, words.MACHINE | terms.STEP, "m") for other in others)
        and not column.has_unit
    ):
        return Judgement(True, "its heading is unlike the others'")
    return Judgement(True)


def counts_up(column: Column) -> bool:
    """1, 2, 3, or 5301, 5302, 5303, or 10, 20, 30, 40."""
    steps = {later - earlier for earlier, later in pairwise(column.whole)}
    return len(column.whole) > 2 and (
        steps == {1} or (steps == {10} and len(column.whole) > 3 and column.whole[0] == 10)
    )


def like_ids(column: Column, others: list[Column]) -> bool:
    """Long numbers of one length that are far above the others and close together, or that have leading zeros."""
    if not column.whole or len({len(cell) for cell in column.cells}) > 1:
        return False
    digits, least = len(column.cells[0]), min(column.whole)
    if digits > 2 and column.cells[column.whole.index(least)].startswith("0"):
        return not any(other.cells[0].startswith("0") and len(other.cells[0]) == digits for other in others)
    close = column.distinct and len(column.whole) > 2 and max(column.whole) < 1.1 * least
    return digits > 3 and (close or digits > 5) and least > 3 * _OTHER_SCALE * max(other.typical for other in others)


def other_scale(column: Column, others: list[Column]) -> bool:
    """Whether its values are several times larger or smaller than those of most other columns."""
    usual = median([other.typical for other in others if other.typical] or [0])
    return bool(usual and column.typical) and not usual / _OTHER_SCALE < column.typical < usual * _OTHER_SCALE


def like_codes(column: Column, others: list[Column]) -> bool:
    """A few small whole numbers that repeat, beside columns of larger ones."""
    few = len(column.whole) > 3 and 1 < len(set(column.whole)) < len(column.whole) and max(column.whole) <= 5
    return few and all(other.typical > 5 for other in others)


def sum_of_others(columns: dict[int, Column]) -> int | None:
    """The column that is the sum of the others. In a small table that may be chance, so it takes enough cells."""
    if len(columns) < 3:
        return None
    table = np.nan_to_num([column.values for column in columns.values()])
    if np.count_nonzero(table.any(axis=1)) < 3 or np.count_nonzero(table.any(axis=0)) < (4 if len(table) == 3 else 2):
        return None
    halves = np.isclose(2 * table, table.sum(axis=0), rtol=1e-9, atol=0).all(axis=1)
    return list(columns)[halves.argmax()] if halves.any() else None


def own_routes(columns: list[Column]) -> bool:
    """Whether the columns give each job its own order of machines: in one cell, or in pairs of machine and time."""
    for column in columns:
        if words.says(column.heading, terms.ROUTE | {"sequence"}, words.MACHINE) and not column.holds_times:
            stops = [words.tokens(cell) for cell in column.cells]
            if len(set(stops)) > 1 and len({tuple(sorted(own)) for own in stops}) == 1:
                return True
    stops_named = [c for c in columns if words.has(c.heading, words.MACHINE) and not words.has(c.heading, terms.TIME)]
    paired = len(stops_named) == sum(words.has(column.heading, terms.TIME) for column in columns)
    for group in (stops_named if paired else [], [column for column in columns if not column.holds_times]):
        rows = set(zip(*(column.cells for column in group), strict=True))
        if len(group) > 1 and len(rows) > 1 and len({tuple(sorted(row)) for row in rows}) == 1:
            return True
    return False
