"""Fit work between the closed periods of a lane. A *cursor* is one of its periods, and all before that are over."""

import numpy as np

from nwfsp.model.routing import CURSOR, PAUSABLE
from nwfsp.search.jit import inlined, kernel, unsigned


@inlined
def _unbroken(closed: np.ndarray, cursor: int, start: int, length: int) -> tuple[int, int]:
    """Return the first start at which work touches no period, and the cursor then. Work of no length touches none."""
    while closed[unsigned(cursor), 1] <= start or (length and closed[unsigned(cursor), 0] < start + length):
        start, cursor = max(start, closed[unsigned(cursor), 1]), cursor + 1
    return start, cursor


@kernel
def in_open_hours(
    closed: np.ndarray, cursor: int, pausable: bool, start: int, length: int, least_end: int
) -> tuple[int, int, int]:
    """Return the earliest start and end of work that is no sooner than the given ones, and the cursor at that start."""
    if not (pausable and length):
        start, cursor = _unbroken(closed, cursor, max(start, least_end - length), length)
        return start, start + length, cursor
    start, cursor = _unbroken(closed, cursor, start, 1)
    end, last = start + length, cursor
    while closed[last, 0] < end:
        end, last = end + closed[last, 1] - closed[last, 0], last + 1
    if end >= least_end:
        return start, end, cursor
    end, last = _unbroken(closed, last, least_end - 1, 1)
    start, cursor = _back_with_pauses(closed, cursor, last, end + 1, length)
    return start, end + 1, cursor


@inlined
def _back_with_pauses(closed: np.ndarray, first: int, cursor: int, end: int, length: int) -> tuple[int, int]:
    start = end - length
    while cursor > first and closed[cursor - 1, 1] > start:
        cursor -= 1
        start -= closed[cursor, 1] - closed[cursor, 0]
    return start, cursor


@inlined
def _latest_start(
    closed: np.ndarray, first: int, cursor: int, pausable: bool, end: int, length: int
) -> tuple[int, int]:
    """Return the latest start of work that is over by ``end``, and the first period that begins at ``end`` or later.

    ``first`` is the lane's first period, and ``cursor`` any up to the one that is returned.
    """
    while closed[cursor, 0] < end:
        cursor += 1
    if not length:
        return end, cursor
    last = cursor
    while last > first and closed[last - 1, 1] > end - (1 if pausable else length):
        last -= 1
        end = min(end, closed[last, 0])
    return _back_with_pauses(closed, first, last, end, length)[0], cursor


def setup_starts(
    closed: np.ndarray, lanes: np.ndarray, lane: np.ndarray, start: np.ndarray, setup: np.ndarray
) -> np.ndarray:
    """Return when the setups of some operations begin, if each is as late as it fits.

    ``closed`` and ``lanes`` are a plant's tables. The operations of each lane are in the order of time.
    """
    times = np.array([lane, start, setup], np.int64)
    _place_setups(closed, lanes, lanes[:, CURSOR].copy(), times)
    return times[1]


@kernel
def _place_setups(closed: np.ndarray, lanes: np.ndarray, cursors: np.ndarray, times: np.ndarray) -> None:
    for at in range(times.shape[1]):
        lane = times[0, at]
        first, pausable = lanes[lane, CURSOR], lanes[lane, PAUSABLE] > 0
        times[1, at], cursors[lane] = _latest_start(closed, first, cursors[lane], pausable, times[1, at], times[2, at])
