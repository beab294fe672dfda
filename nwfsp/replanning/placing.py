"""Ask the builder of timetables when the steps of a started job can run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nwfsp.model import routing as table
from nwfsp.model.limits import FAR
from nwfsp.problems.timing import earliest_times


class Request(NamedTuple):
    """A step of this ``length`` starts no sooner than ``earliest``, and the next at most ``max_wait`` after its end.

    Its machine has the ``closed`` periods. Its ``setup`` begins no sooner than ``free``.
    """

    closed: np.ndarray
    earliest: int
    length: int
    free: int
    setup: int = 0
    max_wait: int = 0


class Times(NamedTuple):
    """Those of a step."""

    setup_start: int
    start: int
    end: int


def placed(requests: Sequence[Request], pausable: bool = False) -> list[Times]:
    """Return the earliest times of some steps of one job, which follow each other. Times may lie before 0."""
    closed, *columns = zip(*requests, strict=True)
    earliest, lengths, free, setups, waits = np.array(columns, np.int64)
    origin, count = min(0, earliest.min(), free.min()), len(requests)
    steps, choices = np.zeros((count, table.STEP_COLUMNS), np.int64), np.zeros((count, 3), np.int64)
    steps[:, table.EARLIEST], steps[:, table.LATEST], steps[:, table.MAX_WAIT] = earliest - origin, FAR, waits
    steps[:, table.LONGEST] = FAR if pausable else lengths
    choices[:, table.LANE], choices[:, table.TIME] = np.arange(count), lengths
    periods, span = [own - origin for own in closed], np.array([[0, count]])
    times = np.array(earliest_times(periods, free - origin, span, steps, choices, setups, pausable)) + origin
    return [Times(*step) for step in times.T.tolist()]
