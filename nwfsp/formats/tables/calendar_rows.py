"""One row of a calendar: its days, its hours, its breaks and the dates on which it holds."""

import re
from collections.abc import Iterator, Mapping
from datetime import datetime, time, timedelta

from nwfsp.formats.cells import words
from nwfsp.formats.cells.dates import Moment, is_no_date
from nwfsp.formats.cells.week import DAY, Span, span, split_hours, time_of_day, weekdays
from nwfsp.formats.layouts import SheetLayout
from nwfsp.formats.roles import WEEKDAYS
from nwfsp.formats.tables.periods import ALWAYS, EVER, MONDAY, Period
from nwfsp.support.errors import InputError

Dated = Mapping[str, Moment | None]  # what each text with a date says


class CalendarRow:
    """A row of a calendar, with its length in seconds. A plant file may give the ``day_names``, from Monday."""

    def __init__(
        self, line_number: int, cells: list[str], columns: dict[str, list[int]], day_names: list[str] | None
    ) -> None:
        self.line_number, self._cells, self._columns, self._day_names = line_number, cells, columns, day_names
        self.has_flags = not columns.keys().isdisjoint(WEEKDAYS)
        self._remarks = " ".join(map(self.text, ("remark", "from", "hours")))
        flag = self.text("open").casefold()
        self.says_stop = words.has(self._remarks, words.STOP) or flag in words.NO - words.SKIP
        self.says_stop |= "open" in columns and not flag
        self.says_overtime = words.has(self._remarks, words.OVERTIME) or flag in words.YES
        self.says_open = self.says_overtime or words.has(self._remarks, words.SHIFT)

    def each(self, role: str) -> list[str]:
        """Return its cells in the columns of this role."""
        return [self._cells[at] for at in self._columns.get(role, ())]

    def text(self, role: str) -> str:
        """Return those as one text, since a date and its time may stand in two columns."""
        return " ".join(self.each(role)).strip()

    @property
    def has_hours(self) -> bool:
        """Whether it gives a time of day."""
        return bool(re.search(r"\d:\d|^\d{1,4}$", self.text("from")) or split_hours(self.text("hours"))[1])

    def periods(self, layout: SheetLayout, is_marked: bool, dated: Dated, beside: str) -> Iterator[Period]:
        """Yield its periods. A row that ``is_marked`` by the plant file is a stop."""
        kind = (layout.dated or "shifts") if layout.role == "staff" else layout.role
        if (flag := self.text("open").casefold()) not in words.YES | words.NO:
            raise InputError(f"{flag!r} does not say whether the row is working time; write yes or no")
        stop = is_marked or self.says_stop or (kind == "stops" and not self.says_overtime)
        valid, machines = self._valid(dated), self.text("machine")
        is_limited, when = valid != EVER, (self.text("from"), self.text("to"), self.text("hours"))
        if length := self.text("length") if not when[1] and self.text("length").isdecimal() else "":
            when = when[0], when[0].rpartition(" ")[2], ""  # a whole day from its beginning, which is cut below
        elif when[1] == "23:59:59":
            when = when[0], "24:00", when[2]
        if flag in words.YES and not any(when) and dated.get(self.text("days")):
            return  # an ordinary working day
        for days, own in self._days(when):
            if is_limited and not days and (stop or not self.says_open) and kind != "shifts":
                yield Period(*self._through(valid), False, False, machines, "")
                continue
            weekly, spans = _spans(days, own, dated, stop, beside)
            spans = [(begin, begin + int(length)) for begin, _ in spans] if length else spans
            is_shift = layout.dated == "shifts" if layout.dated else kind == "shifts"
            is_open = not stop and (weekly or self.says_open or is_shift)
            in_roster = is_open and not weekly and kind == "shifts" and not words.has(self._remarks, words.OVERTIME)
            if is_open and not weekly and is_shift and not self.has_hours:
                raise InputError("the shift has no hours; give them, or write closed")
            for begin, end in self._without_breaks(spans) if is_open else spans:
                yield Period(begin, end, weekly, is_open, machines, "", None, valid if weekly else EVER, in_roster)

    def _days(self, when: tuple[str, str, str]) -> Iterator[tuple[str, tuple[str, str, str]]]:
        """Yield the days with their hours. A column for a day of the week has yes, no, or that day's own hours."""
        if not (flagged := [day for day in WEEKDAYS if day in self._columns]) or self.text("days"):
            yield self._in_english(self.text("days")), when
            return
        for day, cell in ((day, self.text(day)) for day in flagged):
            if cell.casefold() in words.YES or split_hours(cell)[1]:
                yield day, when if cell.casefold() in words.YES else ("", "", cell)
            elif cell.casefold() not in words.NO | {"off"} and not words.says(cell, words.STOP):
                raise InputError(f"for {day.title()}, write yes, no or hours such as 06:00-14:00, not {cell!r}")
        if not any(map(self.text, flagged)) and (self.text("valid_from") or any(when)):
            if not self.says_stop and not self.text("valid_to"):
                raise InputError("the row marks no day of the week")
            yield "", when

    def _in_english(self, days: str) -> str:
        names = dict(zip(self._day_names or (), WEEKDAYS, strict=False))
        parts = re.split(r"(\s*[-,;/]\s*)", days)
        is_known = all(part.casefold() in names for part in parts[::2])
        return "".join(names.get(part.casefold(), part) for part in parts) if is_known else days

    def _valid(self, dated: Dated) -> Span:
        edges = []
        for role, limit in (("valid_from", -ALWAYS), ("valid_to", ALWAYS)):
            moment = dated.get(text := self.text(role))
            if text.casefold() not in words.SKIP and not (moment and moment.day):
                raise InputError(f"{text!r} is no date")
            whole_day = DAY * (role == "valid_to" and bool(moment and moment.clock is None))
            edges.append(_seconds(moment) + whole_day if moment and not is_no_date(moment) else limit)
        if edges[1] <= edges[0]:
            raise InputError(f"its last date, {self.text('valid_to')}, is before its first")
        return edges[0], edges[1]

    def _through(self, valid: Span) -> Span:
        """A stop without days of the week lasts from its first date and hour to its last."""
        first, last = (time_of_day(self.text(role)) for role in ("from", "to"))
        end = valid[0] + DAY if valid[1] == ALWAYS and not self.text("valid_to") else valid[1]
        return valid[0] + (first or 0), end if last is None else end - DAY + last

    def _without_breaks(self, spans: list[Span]) -> list[Span]:
        if len(self.each("break_from")) != len(self.each("break_to")):
            raise InputError("each break needs one column for its beginning and one for its end")
        texts = [f"{a}-{b}" for a, b in zip(self.each("break_from"), self.each("break_to"), strict=True) if a or b]
        for text in (own for own in (*texts, *self.each("break")) if own.strip("- ") not in words.SKIP):
            rest, breaks = split_hours(text)
            if rest or not breaks:
                raise InputError(f"the break {text!r} is not from one time of day to another")
            for first, last in (own for own in breaks if (own[1] - own[0]) % DAY):  # 00:00 to 00:00 is no break
                cut = [part for own in spans for part in _cut(own, first, last)]
                if cut == spans:
                    raise InputError(f"the break {text!r} is not within the hours of its row")
                spans = cut
        return spans


def _cut(shift: Span, first: int, last: int) -> list[Span]:
    """Return the parts of a shift that a break between these times of day leaves."""
    parts = [shift]
    for midnight in range(shift[0] // DAY * DAY - DAY, shift[1], DAY):
        halves = [((a, min(b, midnight + first)), (max(a, midnight + last), b)) for a, b in parts]
        parts = [own for pair in halves for own in pair if own[0] < own[1]]
    return parts


def _spans(
    days: str, when: tuple[str, str, str], dated: Dated, stop: bool, beside: str
) -> tuple[bool, list[tuple[int, int]]]:
    """Whether a row repeats every week, and its periods."""
    begin, end, hours = ("" if text in words.SKIP or words.says(text, words.STOP) else text for text in when)
    day, first, last = (moment if moment and moment.day else None for moment in map(dated.get, (days, begin, end)))
    if first and (last or not end):
        return False, [_between(first, last or first._replace(clock=None))]
    clocks = [time_of_day(text) for text in (begin, end)]
    if first and first.clock and clocks[1] is not None:
        clocks[0], day = time_of_day(first.clock.isoformat()), first
    spans = split_hours(hours)[1]
    if clocks[0] is not None and clocks[1] is not None:
        spans = [span(clocks[0], clocks[1])]
    elif begin or end or (not spans and re.search(r"\d", hours)):
        raise InputError(
            f"from {begin!r} to {end!r} is neither two times of day, such as 06:00 and 14:00, nor two dates"
        )
    if day and day.day:
        midnight = _seconds(day._replace(clock=None))
        return False, [(midnight + a, midnight + b) for a, b in spans or [(0, DAY)]]
    if not spans and not (stop and days):
        raise InputError("the row has no hours; give them, or write closed")
    every = weekdays(days or "daily", beside)
    return True, [(day * DAY + a, day * DAY + b) for day in every for a, b in spans or [(0, DAY)]]


def _between(first: Moment, last: Moment) -> tuple[int, int]:
    """A last day without a time counts whole."""
    begin, end = _seconds(first), _seconds(last) + DAY * (last.clock is None)
    if end <= begin:
        raise InputError(f"it ends at {MONDAY + timedelta(seconds=end)}, which is not after it begins")
    return begin, end


def _seconds(moment: Moment) -> int:
    assert moment.day
    return round((datetime.combine(moment.day, moment.clock or time()) - MONDAY).total_seconds())
