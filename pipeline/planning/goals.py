"""The goals of ``nwfsp solve``: its usual objective, how it breaks ties, and what the limits on a re-plan cost."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import nwfsp
from nwfsp import Instance, Shop
from nwfsp.algorithms.registry import FAST
from nwfsp.lookup import find
from nwfsp.model.schedule import as_lines
from nwfsp.problems.hard_rules import breaches
from nwfsp.problems.objective import MAKESPAN, MOVES, TARDINESS, Objective
from nwfsp.replanning import Replanning
from nwfsp.running import interruption
from nwfsp.running.spec import Algorithm
from nwfsp.solver import checked_limits
from nwfsp.support.notes import note

_MOST_SETUPS = 20_000_000  # the search for further goals needs about 40 bytes for each
_WITHOUT_LIMITS = 0.25  # of the time limit


def usual_objective(algorithm: str | Algorithm, then: Sequence[str] | None) -> str:
    """Return what is minimised if the jobs have due dates: the tardiness, unless it is a later goal or out of reach."""
    is_served = _supports_all(algorithm) or find(algorithm).serves(TARDINESS)
    return TARDINESS if is_served and not any(TARDINESS in goal.lower() for goal in then or ()) else MAKESPAN


def _supports_all(algorithm: str | Algorithm) -> bool:
    return isinstance(algorithm, str) and algorithm.strip().lower() in ("exact", FAST)


def with_tie_break(goal: Objective, algorithm: str | Algorithm, shop: Instance | Shop, is_replan: bool) -> Objective:
    """Return the objective with the usual further goal, if the algorithm is one that supports it."""
    then = MOVES if is_replan else MAKESPAN
    if goal == then or goal.is_own or not _supports_all(algorithm):
        return goal
    if isinstance(shop, Instance) and shop.given_setups and shop.given_setups.rows[0].size > _MOST_SETUPS:
        note(f"ties are not broken, since so many setup times would need much more memory; --then {then} asks for it")
        return goal
    if isinstance(shop, Shop) and is_replan and goal != MAKESPAN:
        return goal.followed_by([MOVES, MAKESPAN])  # moves say nothing of the later steps
    return goal.followed_by(then)


def with_few_moves(goal: Objective, algorithm: str | Algorithm, first: bool) -> Objective:
    """Return the goals with the moves among them, if the algorithm supports that. They come last, or ``first``."""
    others = [other for other in goal.goals if other != MOVES]
    if first:
        return MOVES.followed_by(others)
    return goal if MOVES in goal.goals or not _supports_all(algorithm) else goal.followed_by([*goal.then, MOVES])


def solve_with_limits(
    earlier: Replanning, unlimited: Callable[[], Replanning], solve: partial[nwfsp.Result], algorithm: str | Algorithm
) -> tuple[nwfsp.Result, dict[str, Any]]:
    """Solve a re-plan that has frozen hours or a limit on moves, and then the same without them.

    Return the plan, and the facts of the comparison. The two searches share the time limit of ``solve``.
    """
    with warnings.catch_warnings(action="ignore"):  # the search itself gives the notes
        seconds = checked_limits(
            earlier.shop, find(algorithm), solve.keywords["time_limit"], solve.keywords["iterations"], 0
        )[0]
    shares = [None, None] if seconds is None else [(1 - _WITHOUT_LIMITS) * seconds, _WITHOUT_LIMITS * seconds]
    result = solve(earlier, time_limit=shares[0])
    if result.value == 0:
        return result, {"value": 0, "cost": 0, "proven": True}
    if interruption.is_pressed():
        return result, {}
    with warnings.catch_warnings(action="ignore"):  # they have been given
        without = unlimited()
    with suppress(nwfsp.Infeasible):
        free = solve(without, time_limit=shares[1])
        cpu_s, wall_s = result.cpu_s + free.cpu_s, result.wall_s + free.wall_s
        shop, is_frozen = earlier.shop, earlier.present and earlier.present.freeze
        if isinstance(shop, Instance) and not is_frozen:  # then only the limit differs
            is_allowed = not breaches(shop, as_lines(shop, free.lines))
            if is_allowed and free.ranking < result.ranking:
                result = replace(free, lower_bound=max(free.lower_bound, result.lower_bound), ticks=None)
        result = replace(result, cpu_s=cpu_s, wall_s=wall_s)
        moves = len(without.previous.moved(free.lines))
        cost = round(max(0, result.value - free.value), shop.decimals + shop.weight_decimals + 3)
        return result, {"value": free.value, "moves": moves, "cost": cost, "proven": free.optimal and result.optimal}
    return result, {}
