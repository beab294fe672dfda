"""Shared memory on which the workers of one search post their best plans.

Each worker writes only its own row. A reader takes no lock; a checksum tells it if the row changed while it was read.
"""

import mmap
from typing import NamedTuple

import numpy as np

from nwfsp.search.jit import inlined, kernel
from nwfsp.search.meter import NEVER

_VALUE, _CHECKSUM, _PLAN = range(3)


class Board(NamedTuple):
    """``rows`` has one for each worker, or none for a search alone. This worker's is ``seat``."""

    rows: np.ndarray
    seat: int
    taken: np.ndarray

    @classmethod
    def shared(cls, workers: int, size: int) -> "Board":
        """Return a board that forks will share, for plans of up to ``size`` numbers."""
        rows = np.frombuffer(mmap.mmap(-1, 8 * workers * (_PLAN + size)), np.int64).reshape(workers, -1)
        rows[:, _VALUE] = NEVER
        return cls(rows, 0, np.zeros(size, np.int64))

    def exchange(self, value: int, plan: np.ndarray) -> np.ndarray | None:
        """Post a plan, and return a better one of another worker if there is any."""
        if not len(self.rows):
            return None
        post(self, value, plan.astype(np.int64))
        return self.taken[: len(plan)].copy() if take(self, value, len(plan)) else None


ALONE = Board(np.zeros((0, _PLAN), np.int64), 0, np.zeros(0, np.int64))


@inlined
def _mixed(checksum: int, number: int) -> int:
    return (checksum * 1_000_003 + number) & (2**61 - 1)


@kernel
def post(board: Board, value: int, plan: np.ndarray) -> None:
    """Show a plan to the other workers, if it is this one's best so far."""
    if len(board.rows) and value < board.rows[board.seat, _VALUE]:
        checksum = value
        for at in range(len(plan)):
            board.rows[board.seat, _PLAN + at] = plan[at]
            checksum = _mixed(checksum, board.rows[board.seat, _PLAN + at])
        board.rows[board.seat, _VALUE], board.rows[board.seat, _CHECKSUM] = value, checksum


@kernel
def take(board: Board, value: int, size: int) -> bool:
    """Copy the best plan below this value to ``board.taken``. Return whether there was one, and it was read whole."""
    best = -1
    for seat in range(len(board.rows)):
        if board.rows[seat, _VALUE] < value:
            best, value = seat, board.rows[seat, _VALUE]
    if best < 0:
        return False
    checksum = value
    for at in range(size):
        board.taken[at] = board.rows[best, _PLAN + at]
        checksum = _mixed(checksum, board.taken[at])
    return checksum == board.rows[best, _CHECKSUM]
