"""Annealing on several lines, over local optima: each step is a kick and a descent from the nodes that it touched.

The makespan alone would not tell most plans apart. So the *score* is the sum of the lines' values, for the makespan
with a growing penalty on each line that ends after their mean.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.search.annealing import adapted, geometric, progress_of, threshold
from nwfsp.search.board import ALONE, Board, post, take
from nwfsp.search.completion.flow import Agenda, enlist
from nwfsp.search.draws import below
from nwfsp.search.jit import inlined, int64, kernel, unsigned
from nwfsp.search.lines.columns import BEFORE, LINE, NEXT, PLACE
from nwfsp.search.lines.moves import Scale, make_first, step_from, weighed
from nwfsp.search.lines.plan import LinesGoal, Plan, get, last_of, line_value, restore, save, value_of
from nwfsp.search.meter import BEST, BOUND, NEVER, STOPPED, exhausted, improved, out_of_time, time_left
from nwfsp.search.tours.neighbours import Neighbours
from nwfsp.search.tours.tour import copy_values

_NO_BAN = (int64(-1), int64(-1))
_TRIES = 12  # random moves for a kick, of which the first possible one is made
_ACCEPTED = (0.025, 0.005)  # of the worse results, at a cooling's start and end; the heat follows
_PENALTY = (0.02, 0.4)  # for a tick, likewise
_SLACK = 1.5  # typical reduced costs that a listed move may add, if the distances are all that counts
_SHORT_LISTS, _WINDOW = 5, 5  # neighbours for moves of one job; and otherwise the places on its line that it tries


class Work(NamedTuple):
    """Work space. ``heat`` outlives a cooling, and ``unit`` is a typical reduced cost."""

    plan: Plan
    kept: np.ndarray
    agenda: Agenda
    moves: np.ndarray
    heat: np.ndarray
    unit: float
    board: Board = ALONE

    @classmethod
    def of(cls, plan: Plan, heat: float, unit: float, board: Board = ALONE) -> "Work":
        """For lists of up to 20 nodes."""
        size = len(plan.nodes)
        return cls(
            plan,
            np.zeros(size, np.int64),
            Agenda.of_all(size - 1),
            np.zeros((600, 4), np.int64),
            np.array([heat]),
            unit,
            board,
        )


@kernel
def cool(
    goal: LinesGoal,
    near: Neighbours,
    work: Work,
    best: np.ndarray,
    iterations: int,
    stream: np.ndarray,
    state: np.ndarray,
) -> None:
    """Go on from the plan in ``work``. ``best`` has the value in ``state``, and is improved in place."""
    plan, granted, size = work.plan, time_left(state), len(goal.out)
    for step in range(iterations):
        if state[BEST] <= state[BOUND] or exhausted(state):
            return
        progress = progress_of((step + 1) / iterations, granted, state)
        wanted = geometric(_ACCEPTED[0], _ACCEPTED[1], progress)
        penalty = geometric(_PENALTY[0], _PENALTY[1], progress) * goal.last_only
        total = _score(goal, plan, (0.0, 0.0, 0.0))
        # Where lines cannot end alike, it is the latest that must come down.
        scale = max(total / len(goal.starts), state[BEST] - 1 - total / size), penalty, penalty / work.unit
        for node in range(size if step == 0 else 0):
            enlist(work.agenda, node)
        _settle(goal, near, work, best, scale, _NO_BAN, -1.0, state)
        now = _score(goal, plan, scale)
        save(plan, work.kept)
        for _ in range(size):
            if out_of_time(state):
                return
            post(work.board, state[BEST], best)
            if take(work.board, state[BEST], size):  # another worker is ahead, so go on from its plan
                restore(goal, plan, work.board.taken[:size])
                _settle(goal, near, work, best, scale, _NO_BAN, -1.0, state)
                now = _score(goal, plan, scale)
                save(plan, work.kept)
            allowed = threshold(work.heat[0], stream)
            ban = _kick(goal, near, work, scale, stream)
            _settle(goal, near, work, best, scale, ban, now, state)
            if ban[0] >= 0 and _score(goal, plan, scale) <= now + allowed:
                enlist(work.agenda, ban[0])
                _settle(goal, near, work, best, scale, _NO_BAN, now, state)
            new = _score(goal, plan, scale)
            if new > now:
                work.heat[0] = adapted(work.heat[0], wanted, new <= now + allowed)
            if new <= now + allowed:
                now = new
                save(plan, work.kept)
            else:
                restore(goal, plan, work.kept)


@kernel
def _score(goal: LinesGoal, plan: Plan, scale: Scale) -> float:
    total = 0.0
    for head in range(len(goal.due), len(goal.out)):
        total += weighed(line_value(goal, plan, head), scale)
    return total


@kernel
def _settle(
    goal: LinesGoal,
    near: Neighbours,
    work: Work,
    best: np.ndarray,
    scale: Scale,
    ban: tuple[int, int],
    home: float,
    state: np.ndarray,
) -> None:
    """Work off the agenda, oldest first. Stop at the score ``home``: the search has been there."""
    plan, agenda, moved, score, looks = work.plan, work.agenda, True, 0.0, 0
    while True:
        if moved:
            score = _score(goal, plan, scale)
            if value_of(goal, plan) < state[BEST]:
                improved(state, value_of(goal, plan))
                save(plan, best)
        if not agenda.size[0]:
            return
        node = int64(agenda.nodes[0])
        copy_values(agenda.nodes[1 : agenda.size[0]], agenda.nodes)
        agenda.size[0] -= 1
        agenda.listed[node] = moved = False
        looks += 1
        if score != home and not ((looks % 4 == 0 and out_of_time(state)) or state[STOPPED]):
            count = _listed_moves(goal, near, plan, work.moves, work.unit, node)
            row = make_first(goal, plan, work.moves, count, -1e-3 - 1e-13 * score, scale, ban)
            moved = row >= 0
            for touched in work.moves[row, : 4 * moved]:
                enlist(agenda, touched)


@inlined
def _put(moves: np.ndarray, count: int, a: int, a_last: int, b: int, b_last: int) -> int:
    row = unsigned(count)
    moves[row, 0], moves[row, 1], moves[row, 2], moves[row, 3] = a, a_last, b, b_last
    return count + 1


@inlined
def _reduced(goal: LinesGoal, near: Neighbours, plan: Plan, node: int) -> int:
    at, after = unsigned(node), unsigned(get(plan, node, NEXT))
    return max(0, goal.out[at, after] - near.leave[at] - near.enter[after])


@inlined
def _listed_moves(goal: LinesGoal, near: Neighbours, plan: Plan, moves: np.ndarray, unit: float, a: int) -> int:
    """List the moves that give a node a near successor, as long as the reduced costs gain. Return how many."""
    count, line, plain = 0, get(plan, a, LINE), goal.sharp and goal.last_only
    freed = _reduced(goal, near, plan, a) + (int64(_SLACK * unit) if plain else NEVER // 4)
    for first in range(near.nodes.shape[1]):
        gain, b = freed - near.reduced[unsigned(a), first], get(plan, near.nodes[unsigned(a), first], BEFORE)
        if gain <= 0:
            break
        if b == a:
            continue
        if get(plan, b, LINE) != line:
            count = _put(moves, count, a, last_of(goal, plan, a), b, last_of(goal, plan, b))
        gain += _reduced(goal, near, plan, b)
        for second in range(near.nodes.shape[1]):
            if gain <= near.reduced[unsigned(b), second]:
                break
            c = get(plan, near.nodes[unsigned(b), second], BEFORE)
            if get(plan, c, LINE) == get(plan, b, LINE) and get(plan, c, PLACE) > get(plan, b, PLACE):
                count = _put(moves, count, a, a, b, c)
            elif get(plan, c, LINE) == line and get(plan, c, PLACE) < get(plan, a, PLACE):
                count = _put(moves, count, c, a, b, b)
        if first < _SHORT_LISTS:
            a_next, b_next = step_from(goal, plan, a, 1), step_from(goal, plan, b, 1)
            count = _put(moves, count, a, a, b, b_next)
            count = _put(moves, count, step_from(goal, plan, a, -1), a, b, b)
            count = _put(moves, count, a, a_next, b, b_next)
    before = on = back = step_from(goal, plan, a, -1)
    for _ in range(0 if plain else _WINDOW):
        on, back = step_from(goal, plan, on, 1), step_from(goal, plan, back, -1)
        count = _put(moves, count, before, a, on, step_from(goal, plan, on, 1))
        count = _put(moves, count, before, a, back, step_from(goal, plan, back, 1))
        count = _put(moves, _put(moves, count, before, a, on, on), before, a, back, back)
    return count


@kernel
def _kick(goal: LinesGoal, near: Neighbours, work: Work, scale: Scale, stream: np.ndarray) -> tuple[int, int]:
    """Make a random move. A descent would mostly just undo it, so return an arc that it cut, to be banned."""
    node = below(stream, len(goal.out))
    after = get(work.plan, node, NEXT)
    _random_moves(goal, near, work.plan, work.moves, node, stream)
    row = make_first(goal, work.plan, work.moves, int64(_TRIES), 1e300, scale, _NO_BAN)
    for touched in work.moves[row, : 4 * (row >= 0)]:
        enlist(work.agenda, touched)
    return node if row >= 0 else -1, after


@inlined
def _random_moves(goal: LinesGoal, near: Neighbours, plan: Plan, moves: np.ndarray, a: int, stream: np.ndarray) -> None:
    for row in range(_TRIES):
        bits = below(stream, 2**40)
        listed = near.nodes[a, (bits & 255) * near.nodes.shape[1] >> 8]
        b = get(plan, listed, BEFORE) if bits >> 8 & 1 else (bits >> 20) * len(goal.out) >> 20
        if bits >> 9 & 7 == 0 and get(plan, a, LINE) != get(plan, b, LINE):
            _put(moves, row, a, last_of(goal, plan, a), b, last_of(goal, plan, b))
        else:
            _put(moves, row, a, step_from(goal, plan, a, bits >> 12 & 3), b, step_from(goal, plan, b, bits >> 14 & 3))
