"""When a machine is closed, worked out from the weekly shifts and dated stops themselves."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from typing import Protocol

Time = int | Decimal

_NEVER = 10**30
_WEEK = 7 * 24 * 3600


def apart(one: Time, other: Time) -> Time:
    """Return by how much two times differ."""
    return max(one - other, other - one)


class Closures(Protocol):
    """One source of closed hours."""

    def at(self, time: Time) -> tuple[bool, Time]:
        """Return whether the machine is closed at this time, and until when that holds at least."""


class Periods:
    """Periods ``[from, to)`` that may overlap. ``scale`` of their units make one of the caller's."""

    def __init__(self, periods: Iterable[Sequence[int]], scale: int = 1) -> None:
        self.edges: list[int] = []
        self._scale = scale
        for begin, end in sorted(map(tuple, periods)):
            if self.edges and begin <= self.edges[-1]:
                self.edges[-1] = max(self.edges[-1], end)
            elif begin < end:
                self.edges += [begin, end]

    def at(self, time: Time) -> tuple[bool, Time]:
        """Return whether a period covers this time, and when that next changes."""
        index = bisect_right(self.edges, time * self._scale)
        edge = self.edges[index] if index < len(self.edges) else _NEVER
        return index % 2 == 1, edge if self._scale == 1 else Decimal(edge) / self._scale


class WorkingWeek:
    """A machine's calendar.

    Each of the ``rows`` has a beginning and an end in seconds from a Monday, whether it repeats every week, and whether
    the machine is open in it. Time 0 is ``origin`` seconds after that Monday, and a unit of time has ``seconds``.
    """

    def __init__(self, rows: Sequence[Sequence[int]], origin: int, seconds: int) -> None:
        def periods(weekly: bool, is_open: bool) -> Periods:
            weeks = (-_WEEK, 0, _WEEK) if weekly else (0,)  # a night shift on Sunday runs into the next week
            own = [row for row in rows if (row[2], row[3]) == (weekly, is_open)]
            return Periods((row[0] + week, row[1] + week) for row in own for week in weeks)

        self._shifts, self._breaks = periods(True, True), periods(True, False)
        self._overtime, self._stops = periods(False, True), periods(False, False)
        self._origin, self._seconds = origin, seconds
        self._since: Time = 0
        self._state: tuple[bool, Time] = (False, 0)

    def at(self, time: Time) -> tuple[bool, Time]:
        """Return whether the machine is closed at this time, and until when that holds at least."""
        if not self._since <= time < self._state[1]:  # most operations lie in the same shift as the one before
            self._since, self._state = time, self._look_up(time)
        return self._state

    def _look_up(self, time: Time) -> tuple[bool, Time]:
        # Every edge is a whole second. The rounding only removes what the division below could not write.
        second = int(round(Decimal(time) * self._seconds + self._origin, 12).to_integral_value("ROUND_FLOOR"))
        monday = second - second % _WEEK
        (in_shift, shift_edge), (in_break, break_edge) = (
            own.at(second - monday) for own in (self._shifts, self._breaks)
        )
        (in_overtime, overtime_edge), (in_stop, stop_edge) = (own.at(second) for own in (self._overtime, self._stops))
        usual = (in_shift or not self._shifts.edges) and not in_break
        edge = min(monday + shift_edge, monday + break_edge, overtime_edge, stop_edge)
        return in_stop or not (usual or in_overtime), Decimal(edge - self._origin) / self._seconds


def closed_parts(sources: Sequence[Closures], begin: Time, end: Time) -> Iterator[tuple[Time, Time]]:
    """Yield the parts of ``[begin, end)`` in which any source has the machine closed, in order."""
    while sources and begin < end:
        states = [source.at(begin) for source in sources]
        until = min(end, *(edge for _, edge in states))
        if any(closed for closed, _ in states):
            yield begin, until
        begin = until


def open_parts(sources: Sequence[Closures], begin: Time, end: Time) -> Iterator[tuple[Time, Time]]:
    """Yield the other parts."""
    for since, until in (*closed_parts(sources, begin, end), (end, end)):
        if begin < since:
            yield begin, since
        begin = until


def first_open(sources: Sequence[Closures], time: Time) -> Time:
    """Return the first time from this one on at which the machine is open."""
    while edges := [edge for is_closed, edge in (source.at(time) for source in sources) if is_closed]:
        time = max(edges)
    return time


def first_fit(sources: Sequence[Closures], begin: Time, length: Time) -> Time:
    """Return the first time from ``begin`` on at which work of this length lies in open hours."""
    while closed := list(closed_parts(sources, begin, begin + length)):
        begin = first_open(sources, closed[-1][1])
    return begin
