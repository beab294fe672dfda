"""Show another process how far a search has come.

Compiled code holds Python's lock, so no thread could report on it. Its meter lives in a shared file instead.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from nwfsp.running import interruption
from nwfsp.running.budget import Budget
from nwfsp.search import meter

_WHOLE, _PART = range(2)  # the rows of the file. The last number of a row is the ticks in a unit, or 0 until it is used
_meters: np.ndarray | None = None


class Progress(NamedTuple):
    """The CPU seconds of the process when its search began, and the best value so far in the user's unit."""

    began_s: float
    best: float | None


def publish_in(path: Path) -> None:
    """Let the next search of this process keep its meter in a new file."""
    global _meters
    _meters = np.memmap(path, np.int64, "w+", shape=(2, len(Budget().state) + 1)).view(np.ndarray)


def publish(budget: Budget, is_part: bool = False) -> None:
    """Move the meter of a new budget there. One that ``is_part`` of the search must be for the same problem."""
    if _meters is None or (row := _meters[_PART if is_part else _WHOLE])[-1]:
        return
    row[:-1], row[-1] = budget.state, budget.scale
    budget.state = row[:-1]
    interruption.watch(budget.state)


def read_progress(path: Path) -> Progress | None:
    """Return what the file shows, or None if the search has not begun."""
    numbers = np.fromfile(path, np.int64) if path.exists() else np.zeros(0)
    if not numbers.any() or not (meters := numbers.reshape(2, -1))[_WHOLE, -1]:
        return None
    best = int(meters[meters[:, -1] > 0, meter.BEST].min())
    return Progress(meters[_WHOLE, meter.START] / 1e9, None if best == meter.NEVER else best / meters[_WHOLE, -1])
