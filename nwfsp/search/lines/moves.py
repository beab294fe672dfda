"""Evaluate and make moves on several lines. A move exchanges two runs of jobs, on one or two lines. One may be empty.

It is given by the nodes before and at the end of one run, and of the other.
"""

import math

import numpy as np

from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.lines.columns import BEFORE, LINE, NEXT, PLACE
from nwfsp.search.lines.plan import (
    LinesGoal,
    Plan,
    Run,
    between,
    floor_with,
    get,
    last_of,
    line_value,
    link,
    may_make,
    retime,
    value_with,
)

Scale = tuple[float, float, float]  # a target, and the penalties for a tick beyond it and for the square


@inlined
def step_from(goal: LinesGoal, plan: Plan, node: int, steps: int) -> int:
    """The node so many places on, or back, as far as its line goes."""
    for _ in range(steps):
        node = get(plan, node, NEXT) if get(plan, node, NEXT) < len(goal.due) else node
    for _ in range(-steps):
        node = get(plan, node, BEFORE) if node < len(goal.due) else node
    return node


@inlined
def weighed(value: int, scale: Scale) -> float:
    """What a line of this value counts."""
    over = max(0.0, value - scale[0])
    return value + over * (scale[1] + scale[2] * over)


@inlined
def _is_run(plan: Plan, node: int, last: int) -> bool:
    return get(plan, node, LINE) == get(plan, last, LINE) and get(plan, node, PLACE) <= get(plan, last, PLACE)


@kernel
def make_first(
    goal: LinesGoal, plan: Plan, moves: np.ndarray, count: int, allowed: float, scale: Scale, ban: tuple[int, int]
) -> int:
    """Make the first of the moves that adds at most ``allowed``, and return its row; or -1.

    Those are passed over that could put the two nodes of ``ban`` in a row.
    """
    tail, head = ban[0], get(plan, ban[1], BEFORE) if ban[0] >= 0 else -1
    for row in range(count):
        at = unsigned(row)
        a, a_last, b, b_last = move = moves[at, 0], moves[at, 1], moves[at, 2], moves[at, 3]
        if not _is_run(plan, b, b_last) or (a == a_last and b == b_last) or (tail in move and head in move):
            continue
        most = weighed(line_value(goal, plan, a), scale) + allowed
        if get(plan, a, LINE) == get(plan, b, LINE):
            new = _within(goal, plan, move, most, scale)
        else:
            most += weighed(line_value(goal, plan, b), scale)
            new = _across(goal, plan, move, most, scale)
        if new <= most:
            return row
    return -1


@inlined
def _within(goal: LinesGoal, plan: Plan, move: tuple[int, ...], most: float, scale: Scale) -> float:
    """Make a move on one line if that then weighs at most so much. Return the weight, or one that is too large."""
    a, a_last, b, b_last = move
    if get(plan, b_last, PLACE) <= get(plan, a, PLACE):
        a, a_last, b, b_last = b, b_last, a, a_last
    if get(plan, b, PLACE) < get(plan, a_last, PLACE) or (a_last == b and (a == a_last or b == b_last)):
        return math.inf
    rest = between(plan, b_last, last_of(goal, plan, a))
    runs = between(plan, b, b_last), between(plan, a_last, b), between(plan, a, a_last), rest
    new = weighed(floor_with(goal, plan, a, runs), scale)
    if new <= most and not goal.sharp:
        new = _weight_with(goal, plan, a, runs, most, scale)
    if new <= most:
        link(goal, plan, a, runs)
        retime(goal, plan, a)
    return new


@inlined
def _across(goal: LinesGoal, plan: Plan, move: tuple[int, ...], most: float, scale: Scale) -> float:
    """The same on two lines."""
    a, a_last, b, b_last = move
    ours = between(plan, b, b_last), between(plan, a_last, last_of(goal, plan, a))
    theirs = between(plan, a, a_last), between(plan, b_last, last_of(goal, plan, b))
    one = weighed(floor_with(goal, plan, a, ours), scale)
    other = weighed(floor_with(goal, plan, b, theirs), scale)
    if one + other > most:
        return math.inf
    if not (may_make(goal, plan, get(plan, a, LINE), ours[0]) and may_make(goal, plan, get(plan, b, LINE), theirs[0])):
        return math.inf
    if not goal.sharp:
        one = _weight_with(goal, plan, a, ours, most - other, scale)
        if one + other <= most:
            other = _weight_with(goal, plan, b, theirs, most - one, scale)
    if one + other <= most:
        link(goal, plan, a, ours)
        link(goal, plan, b, theirs)
        retime(goal, plan, a)
        retime(goal, plan, b)
    return one + other


@inlined
def _weight_with(goal: LinesGoal, plan: Plan, node: int, runs: tuple[Run, ...], most: float, scale: Scale) -> float:
    """Return what a line with these runs weighs, or infinity if that is clearly more than ``most``.

    The cutoff itself would not do: beside a huge weight, rounding can make it look small enough.
    """
    cutoff = int64(min(1.000001 * most, 4e18)) + 2
    value = value_with(goal, plan, node, runs, cutoff)
    return weighed(value, scale) if value < cutoff else math.inf
