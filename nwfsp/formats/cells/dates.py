"""Dates and times of day, as people write them."""

import re
from datetime import date, datetime, time, timedelta
from typing import NamedTuple

from nwfsp.support.errors import InputError

_DAY = r"(?P<first>\d{4}|\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)(?P<third>\d{4}|\d\d?)"
_TIME = r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<seconds>\d\d)(?:\.0+)?)? ?(?P<half>[ap]\.?m\.?)?"
_MOMENT = re.compile(rf"(?:{_DAY})?(?:(?:^|[ T]|, ?){_TIME})?", re.I)
_LOCAL = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(?:\d{4}|\d\d)(?!\d)")
_MONTHS = "january february march april may june july august september october november december"
_NAMED_DAYS = (
    re.compile(r"(?P<day>\d\d?)\.?[ /-]?(?P<month>[a-z]{3,9})\.?,?[ /-]?(?P<year>\d{4}|\d\d)(?![\d:])", re.I),
    re.compile(r"(?P<month>[a-z]{3,9})\.?[ /-](?P<day>\d\d?),?[ /-](?P<year>\d{4})", re.I),
)


class Moment(NamedTuple):
    """A day, a time of day, or both."""

    day: date | None
    clock: time | None

    def on(self, day: date) -> datetime:
        """Return the moment. Without a day of its own, it is on this one."""
        return datetime.combine(self.day or day, self.clock or time())


def parse_start(value: object) -> datetime:
    """The moment that is time 0."""
    if isinstance(value, datetime):
        return value.replace(tzinfo=None)
    found = moment_in(str(value).strip())
    if found is None or found.day is None:
        raise InputError(f"the start is a date and a time such as '2026-04-14 06:00', not {str(value)!r}")
    return datetime.combine(found.day, found.clock or time())


def moment_in(cell: str, day_first: bool | None = None) -> Moment | None:
    """Return None for a cell that is neither a date nor a time of day."""
    if not cell or not (match := _MOMENT.fullmatch(_in_digits(cell))):
        return None
    if day_first is None and (parts := swappable(cell)):
        day_first = parts[0] > 12
        if day_first == (parts[1] > 12) and parts[0] != parts[1]:
            year, (one, other) = _year(match["third"]), parts
            fix = f"write it as YYYY-MM-DD: {year}-{other:02}-{one:02} or {year}-{one:02}-{other:02}"
            raise InputError(f"in {match[0]!r} the day and the month could be swapped; {fix}")
    return _moment(match, bool(day_first))


def swappable(cell: str) -> tuple[int, int] | None:
    """Return the first two numbers of a date that ends with its year. Either may be the day."""
    match = _LOCAL.match(cell)
    return (int(match[1]), int(match[3])) if match else None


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


def is_no_date(moment: Moment) -> bool:
    """Return whether a date only fills a field that must not be empty, as 9999-12-31 and 1900-01-01 do."""
    return moment.day is not None and not 1900 < moment.day.year < 2999


def is_date(cell: str) -> bool:
    """Return whether a cell is written as a date, even one that does not exist."""
    match = _MOMENT.fullmatch(_in_digits(cell))
    return bool(match and match["first"])
