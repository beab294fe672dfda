"""One sequence under two goals, and moves that are evaluated by a weighted sum of the two.

The sum is a float and only steers. What enters an archive is exact.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.completion.moves import rebuild, starting_order, swap_blocks, swap_floor, swap_value
from nwfsp.search.completion.timeline import Goal, Timeline, new_timeline, retime, sequence_of, set_sequence, value_of
from nwfsp.search.front.archive import Archive, offer
from nwfsp.search.jit import inlined, kernel
from nwfsp.search.meter import NEVER, within

Weights = tuple[float, float]  # both above 0


class Twin(NamedTuple):
    """Both timelines always hold the same jobs. ``positions`` is work space for `locate`."""

    goal: Goal
    line: Timeline
    other_goal: Goal
    other_line: Timeline
    positions: np.ndarray

    @classmethod
    def of(cls, goal: Goal, other_goal: Goal) -> "Twin":
        """With empty timelines."""
        return cls(goal, new_timeline(goal), other_goal, new_timeline(other_goal), np.zeros(len(goal.out), np.int32))


@inlined
def values_of(twin: Twin, size: int) -> tuple[int, int]:
    """Of the first ``size`` jobs."""
    return value_of(twin.goal, twin.line, size), value_of(twin.other_goal, twin.other_line, size)


@inlined
def weighed(values: tuple[int, int], weights: Weights) -> float:
    """The weighted sum."""
    return values[0] * weights[0] + values[1] * weights[1]


@kernel
def set_both(twin: Twin, jobs: np.ndarray) -> None:
    """Fill the timelines with ``jobs`` as they stand."""
    set_sequence(twin.goal, twin.line, jobs)
    set_sequence(twin.other_goal, twin.other_line, jobs)


@kernel
def put_last(twin: Twin, size: int, job: int) -> None:
    """Let ``job`` follow the first ``size`` jobs."""
    twin.line.nodes[size + 1] = twin.other_line.nodes[size + 1] = job
    retime(twin.goal, twin.line, size + 1, size + 1)
    retime(twin.other_goal, twin.other_line, size + 1, size + 1)


@kernel
def swap_both(twin: Twin, size: int, i: int, j: int, k: int) -> None:
    """Make a block swap."""
    swap_blocks(twin.goal, twin.line, size, i, j, k)
    swap_blocks(twin.other_goal, twin.other_line, size, i, j, k)


@kernel
def offer_twin(archive: Archive, twin: Twin) -> None:
    """Offer its complete sequence."""
    first, second = values_of(twin, len(twin.positions) - 1)
    offer(archive, first, second, twin.line.nodes[1:])


def offer_neh(archive: Archive, twin: Twin, state: np.ndarray) -> None:
    """Offer the NEH sequence of each goal."""
    for goal, timeline in ((twin.goal, twin.line), (twin.other_goal, twin.other_line)):
        with within(state, 0.5):
            rebuild(goal, timeline, starting_order(goal), state)
        set_both(twin, sequence_of(timeline))
        offer_twin(archive, twin)


@inlined
def swap_floors(twin: Twin, size: int, i: int, j: int, k: int) -> tuple[int, int]:
    """In O(1), at least the values after a block swap. For a linear goal that is the value."""
    first = swap_floor(twin.goal, twin.line, size, i, j, k)[0]
    return first, swap_floor(twin.other_goal, twin.other_line, size, i, j, k)[0]


@inlined
def swap_sum(twin: Twin, size: int, i: int, j: int, k: int, weights: Weights, cutoff: float) -> float:
    """The weighted sum after a block swap, if it is below ``cutoff``; or else any that is not."""
    first, second = swap_floors(twin, size, i, j, k)
    if not twin.goal.linear and weighed((first, second), weights) < cutoff:
        most = _whole((cutoff - second * weights[1]) / weights[0])
        first = swap_value(twin.goal, twin.line, size, i, j, k, most)
        if first >= most:
            return cutoff
    if not twin.other_goal.linear and weighed((first, second), weights) < cutoff:
        most = _whole((cutoff - first * weights[0]) / weights[1])
        second = swap_value(twin.other_goal, twin.other_line, size, i, j, k, most)
        if second >= most:
            return cutoff
    return weighed((first, second), weights)


@inlined
def _whole(value: float) -> int:
    return int(min(value, float(NEVER))) + 1


@kernel
def insert_weighed(twin: Twin, size: int, job: int, first: int, weights: Weights) -> None:
    """Insert ``job`` in the best slot from ``first`` on; of equal ones, the last."""
    put_last(twin, size, job)
    least, best = weighed(values_of(twin, size + 1), weights), size
    for slot in range(size - 1, first - 1, -1):
        trial = swap_sum(twin, size + 1, slot, size, size + 1, weights, least)
        if trial < least:
            least, best = trial, slot
    if best < size:
        swap_both(twin, size + 1, best, size, size + 1)


@kernel
def weights_for(archive: Archive, share: float) -> Weights:
    """Weights that give the first objective this share, when each is scaled to its range in the archive."""
    last = archive.counts[0] - 1
    first, second = float(archive.first[last] - archive.first[0]), float(archive.second[0] - archive.second[last])
    if last == 0:
        first, second = 1.0 + archive.first[0], 1.0 + archive.second[0]
    share = min(max(share, 1e-3), 1 - 1e-3)
    return share / first, (1 - share) / second


@kernel
def best_row(archive: Archive, weights: Weights) -> int:
    """The row of the point with the least weighted sum."""
    best, least = 0, np.inf
    for at in range(archive.counts[0]):
        value = weighed((archive.first[at], archive.second[at]), weights)
        if value < least:
            best, least = at, value
    return archive.rows[best]
