"""Due dates, release dates and weights in a table: as numbers, or as dates and clock times from a start."""

import re
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from nwfsp.formats.cells.grid import Stamp, Void
from nwfsp.formats.cells.times import Times, looks_like_time, looks_numeric
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.guesses import words
from nwfsp.formats.reading import doubt, note
from nwfsp.formats.tables.table import Table
from nwfsp.model.limits import MAX_DECIMALS
from nwfsp.support.errors import InputError

_DAY = r"(?P<first>\d{4}|\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<third>\d{4}|\d\d?)"
_TIME = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<seconds>\d\d)(?:\.0+)?)? ?(?P<half>[ap]\.?m\.?)?"
_MOMENT = re.compile(rf"(?:{_DAY})?(?:(?:^|[ T]|, ?){_TIME})?", re.I)
_MONTHS = "january february march april may june july august september october november december"
_NAMED_DAYS = (
    re.compile(r"(?P<day>\d\d?)\.?[ -](?P<month>[a-z]{3,9})\.?,?[ -](?P<year>\d{4}|\d\d)(?![\d:])", re.I),
    re.compile(r"(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?),? (?P<year>\d{4})", re.I),
)
_BESIDE = words.TIME | words.JOB | {"by", "from", "datum", "fecha", "data", "ab", "bis", "j", "i", "hora", "start"}
_DAY_WORDS = words.DAYS - words.set_of("date dates datum fecha fechas data weekday weekdays wochentag wochentage")
_BESIDE |= _DAY_WORDS | {"until"}
LIMITS = ("deadline", "max_early")  # the kinds of column that are hard rules
_KINDS = {
    "release": (words.RELEASE, ("r", "j"), "rj"),
    "due": (words.DUE, ("d", "j"), "dj"),
    "weights": (words.WEIGHT, ("w", "j"), "wj"),
}
_HARD = words.set_of("hard strict must harte harter imperative imperatif tassativa")
_BY_THEN = words.set_of("finish finished end done complete completion be not late ship")
_EARLY, _MOST = words.set_of("early earliness"), words.set_of("max maximum")
_ALSO_STOCK = {"available", "disponible", "disponivel", "disponibile", "verfugbar"}
_NONE = ("", "-", "\u2013", "n/a")
_DAY_NUMBERS = 30_000  # from here on, a number may be a spreadsheet's count of days, or 20260414


class Moment(NamedTuple):
    """A day, a time of day, or both."""

    day: date | None
    clock: time | None


def parse_start(value: object) -> datetime:
    """The moment that is time 0."""
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    found = moments([str(value).strip()])[0]
    if found is None or found.day is None:
        raise InputError(f"the start is a date and a time such as '2026-04-14 06:00', not {str(value)!r}")
    return datetime.combine(found.day, found.clock or time())


def moments(cells: list[str], day_first: bool | None = None) -> list[Moment | None]:
    """None for a cell that is neither. Unless ``day_first`` is given, a day above 12 must tell day and month apart."""
    matches = [_MOMENT.fullmatch(_in_digits(cell)) if cell else None for cell in cells]
    if day_first is not None:
        return [match and _moment(match, day_first) for match in matches]
    local = [m for m in matches if m and m["first"] and len(m["first"]) < 4]
    day_first, month_first = (any(int(m[part]) > 12 for m in local) for part in ("first", "second"))
    for match in local:
        if day_first == month_first and int(match["first"]) != int(match["second"]):
            year, one, other = _year(match["third"]), int(match["first"]), int(match["second"])
            fix = f"write it as YYYY-MM-DD: {year}-{other:02}-{one:02} or {year}-{one:02}-{other:02}"
            fix += ", or set day_first in a plant file"
            raise InputError(f"in {match[0]!r} the day and the month could be swapped; {fix}")
    return [match and _moment(match, day_first) for match in matches]


def _in_digits(cell: str) -> str:
    """``14 Apr 2026 09:00`` as ``2026-04-14 09:00``; a cell without a month's English name as it is."""
    for match in filter(None, (pattern.match(cell) for pattern in _NAMED_DAYS)):
        for number, month in enumerate(_MONTHS.split(), 1):
            if month.startswith(match["month"].lower()):
                return f"{_year(match['year']):04}-{number:02}-{match['day']}{cell[match.end() :]}"
    return cell


def _year(digits: str) -> int:
    return int(digits) + 2000 * (len(digits) < 3)


def _moment(match: re.Match[str], day_first: bool) -> Moment:
    day = clock = None
    try:
        if match["first"]:
            first, second, third = (int(match[part]) for part in ("first", "second", "third"))
            if len(match["first"]) == 4:
                day = date(_year(match["first"]), second, third)
            else:
                day = date(_year(match["third"]), *((second, first) if day_first else (first, second)))
        if match["hour"]:
            hour = int(match["hour"]) % 12 + 12 * (match["half"][0] in "pP") if match["half"] else int(match["hour"])
            if hour == 24 and not int(match["minute"]) and day:
                return Moment(day + timedelta(days=1), time())
            clock = time(hour % 24 if hour == 24 else hour, int(match["minute"]), int(match["seconds"] or 0))
    except ValueError:
        raise InputError(f"{match[0]!r} is not a date or a time of day") from None
    return Moment(day, clock)


def date_columns(table: Table, among: list[int]) -> dict[str, list[int]]:
    """The columns that are headed as release dates, due dates, weights, deadlines and limits on earliness."""
    found: dict[str, list[int]] = {}
    for at in among:
        heading = table.header[at]
        parts = words.tokens(heading)
        if _is_hard_deadline(table, at):
            found.setdefault("deadline", []).append(at)
        if words.has(heading, _MOST) and words.says(heading, _EARLY, _MOST | words.TIME | {"before", "due"}):
            found.setdefault("max_early", []).append(at)
        for kind, (names, symbol, joined) in _KINDS.items():
            named = words.says(heading, names, _BESIDE) and not (len(parts) == 1 and parts[0] in _ALSO_STOCK)
            if (named or parts in (symbol, (joined,))) and not words.has_other_unit(heading):
                found.setdefault(kind, []).append(at)
    return found


def _is_hard_deadline(table: Table, at: int) -> bool:
    """A column of times needs a clear heading, since a machine may be called Hard finish. Yes and no do not."""
    heading = table.header[at]
    if not words.says(heading, _HARD, _BESIDE - {"start"} | _BY_THEN | words.DUE):
        return False
    is_clear = words.has(heading, words.DUE) or (words.has(heading, _BY_THEN) and "must" in words.tokens(heading))
    return is_clear or (not table.units[at] and {cell.casefold() for cell in table.column(at)} <= words.YES | words.NO)


def read_dates(
    table: Table, kind: str, columns: list[int], unit: str | None, start: datetime | None, work: float
) -> np.ndarray:
    """In ``unit`` from the start, and NaN for an empty cell. ``work`` is the sum of all processing times."""
    called = " and ".join(repr(table.header[at]) for at in columns)
    if len(columns) == 2 and (parts := _in_two_units(table, kind, columns, unit)) is not None:
        if start and start.time() != time():
            doubt(f"{table.grid.where}: {called} are added up, and count from {start} and not from midnight")
        return parts
    cells = _one_column(table, columns, called)
    for row in (row for row, cell in enumerate(cells) if isinstance(cell, Void)):
        raise table.grid.fault(table.line_of(row, columns[0]), f"the cell under {called} {cells[row]}")
    if all(cell in _NONE for cell in cells):
        raise table.grid.fault(table.line, f"the column {called} is empty")
    if kind not in ("weights", "max_early") and not unit_of_dates(table, columns[0]):
        cells = _with_colons(cells, f"{table.grid.where}, column {called}")
    try:
        found = [] if kind in ("weights", "max_early") else moments(cells, table.grid.stated("day_first"))
    except InputError as error:
        raise InputError(f"{table.grid.where}, column {called}: {error}") from None
    if blank := [cell for cell, moment in zip(cells, found, strict=False) if moment and is_no_date(moment)]:
        note(f"{table.grid.where}, column {called}: {blank[0]} is read as no date")
        cells = ["" if moment and is_no_date(moment) else cell for cell, moment in zip(cells, found, strict=True)]
        found = [moment if cell else None for cell, moment in zip(cells, found, strict=True)]
        if all(cell in _NONE for cell in cells):
            return np.full(len(cells), np.nan)
    if not any(found):
        if kind in ("due", "release") and unit_of_dates(table, columns[0]) == "d" != unit:
            note(f"{table.grid.where}, column {called}: a 1 is read as 24 hours after the start")
        return _numbers(table, kind, columns[0], cells, unit, work)
    if start is None or unit is None:
        needs = [
            text for text, lacking in (("--start '2026-04-14 06:00'", not start), ("--unit min", not unit)) if lacking
        ]
        cause = f"the column {called} has dates or times of day, which need an option such as {' and '.join(needs)}"
        raise InputError(f"{table.grid.where}: {cause}")
    seconds = []
    for row, (cell, moment) in enumerate(zip(cells, found, strict=True)):
        if moment is None and cell not in _NONE:
            raise table.grid.fault(
                table.line_of(row, columns[0]), f"{cell[:40]!r} is not a date, unlike others in {called}"
            )
        seconds.append(
            np.nan if moment is None else _since(start, moment, kind, f"{table.grid.where}, column {called}")
        )
    return np.array(seconds) / SECONDS[unit]


def is_no_date(moment: Moment) -> bool:
    """Return whether a date only fills a field that must not be empty, as 9999-12-31 and 1900-01-01 do."""
    return moment.day is not None and not 1900 < moment.day.year < 2999


def unit_of_dates(table: Table, at: int) -> str | None:
    """Return the unit of the numbers in a column of dates. Under a heading such as ``due day``, they are days."""
    cells = [cell for cell in table.column(at) if cell not in _NONE]
    are_days = words.has(table.header[at], _DAY_WORDS) and bool(cells) and all(map(looks_numeric, cells))
    return table.units[at] or ("d" if are_days else None)


def _in_two_units(table: Table, kind: str, columns: list[int], unit: str | None) -> np.ndarray | None:
    """Return the sum of a column of days and one of hours or minutes; None if the columns are something else."""
    days, rest = sorted(columns, key=lambda at: unit_of_dates(table, at) != "d")
    filled = [cell for at in columns for cell in table.column(at) if cell not in _NONE]
    if unit_of_dates(table, days) != "d" or not all(map(looks_like_time, filled)):
        return None
    is_clock = all(":" in cell or cell in _NONE for cell in table.column(rest))
    if unit_of_dates(table, rest) not in ("h", "min") and not is_clock:
        return None
    whole, part = (_numbers(table, kind, at, table.column(at), unit, np.inf) for at in (days, rest))
    if unit is None or ((part < 0) | (part * SECONDS[unit] > SECONDS["d"])).any():
        return None  # the second column is no time of a day, but a date of its own
    if np.nanmax(whole) > 0 and np.allclose(whole, part, equal_nan=True):
        return None
    return np.where(np.isnan(whole), np.nan, whole + np.nan_to_num(part))


def _with_colons(cells: list[str], where: str) -> list[str]:
    """``0730`` is a time of day. Without a leading zero among them, such numbers only may be."""
    filled = [cell for cell in cells if cell not in _NONE]
    if not all(re.fullmatch(r"(?:[01]?\d|2[0-4])[0-5]\d", cell) for cell in filled):
        return cells
    if any(cell.startswith("0") for cell in filled):
        note(f"{where}: numbers such as {min(filled)} are read as times of day")
        return [cell if cell in _NONE else f"{cell[:-2]}:{cell[-2:]}" for cell in cells]
    if all(int(cell) >= 400 and cell.endswith(("0", "5")) for cell in filled):
        clock = f"{filled[0][:-2]}:{filled[0][-2:]}"
        doubt(f"{where}: {filled[0]} is read as a time from the start; write {clock} for a time of day, or give a unit")
    return cells


def _one_column(table: Table, columns: list[int], called: str) -> list[str]:
    """A column of days and one of times of day are joined. A spreadsheet's dates are midnight, and mean the day."""
    parts = [[c.removesuffix(" 00:00:00") if isinstance(c, Stamp) else c for c in table.column(at)] for at in columns]
    parts = [["" if cell.startswith("0000-00-00") else cell for cell in own] for own in parts]
    if len(parts) == 1:
        return parts[0]
    for at, own in zip(columns, parts, strict=True):
        if table.units[at] == "h" and all(re.fullmatch(r"[01]?\d|2[0-4]|", cell) for cell in own):
            own[:] = [cell and f"{cell}:00" for cell in own]
    days, clocks = sorted(parts[:2], key=lambda own: any(":" in cell for cell in own))
    if (
        len(parts) > 2
        or any(":" in cell or looks_like_time(cell) for cell in days)
        or not any(":" in c for c in clocks)
    ):
        hint = ", or make one a hard rule with --column deadline=HEADING" * ("deadline" in called.casefold())
        raise table.grid.fault(table.line, f"the columns {called} say the same thing; keep one{hint}")
    # Midnight beside no date is no date either.
    return [
        f"{day} {clock}".strip() if day or clock.strip("0:") else "" for day, clock in zip(days, clocks, strict=True)
    ]


def _since(start: datetime, moment: Moment, kind: str, where: str) -> float:
    if moment.day and moment.clock is None and kind == "due":
        note(f"{where}: a job is on time until the end of its due day")
        return (datetime.combine(moment.day, time()) + timedelta(days=1) - start).total_seconds()
    since = (datetime.combine(moment.day or start.date(), moment.clock or time()) - start).total_seconds()
    if moment.day is None and since < 0:
        # A job is seldom due before the start, but has often arrived by then.
        tomorrow = kind == "due" or since < -SECONDS["d"] / 2
        doubt(
            f"{where}: a time of day before the start is read as {'the next day' if tomorrow else 'past'}; add the date"
        )
        since += SECONDS["d"] * tomorrow
    return since


def _numbers(table: Table, kind: str, at: int, cells: list[str], unit: str | None, work: float) -> np.ndarray:
    where, heading = table.grid.where, table.header[at]
    digits = [type(cell)(cell.lstrip("-\u2212")) if kind != "weights" else cell for cell in cells]
    times, values, own_unit = Times(table.grid, digits), np.full(len(cells), np.nan), unit_of_dates(table, at)
    for row, (cell, unsigned) in enumerate(zip(cells, digits, strict=True)):
        if cell not in _NONE:
            stated = None if kind == "weights" else own_unit
            value, own = times.measure(unsigned, table.line_of(row, at), f"{heading!r}", stated)
            if own and unit is None and own != "min":
                raise InputError(
                    f"{where}: the column {heading!r} is in {own}, but the times have no unit; give --unit"
                )
            value = value * SECONDS[own] / SECONDS[unit] if own and unit and own != unit else value
            values[row] = value if unsigned == cell else -value
    if kind in ("release", "due") and np.nanmin(values) >= max(_DAY_NUMBERS, 20 * work):
        raise InputError(f"{where}: the numbers in {heading!r} look like dates; write them as 2026-04-14")
    return values


def is_exact(values: np.ndarray) -> bool:
    """Whether they can be written with the decimals that a shop may have."""
    return bool(np.allclose(values, np.round(values, MAX_DECIMALS), rtol=1e-13, atol=0, equal_nan=True))
