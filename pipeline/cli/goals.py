"""The goals of ``nwfsp solve``: how it breaks ties, and what the limits on a re-plan cost."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import nwfsp
from nwfsp.algorithms.registry import FAST
from nwfsp.formats.reading import note
from nwfsp.lookup import find
from nwfsp.model.schedule import as_lines
from nwfsp.problems.hard_rules import breaches
from nwfsp.problems.objective import MAKESPAN, MOVES, Objective
from nwfsp.replanning import Replanning
from nwfsp.running import interruption
from nwfsp.running.spec import Algorithm
from nwfsp.solver import checked_limits

_MOST_SETUPS = 20_000_000  # the search for further goals needs about 40 bytes for each
_WITHOUT_LIMITS = 0.25  # of the time limit


def with_tie_break(goal: Objective, algorithm: str | Algorithm, shop: nwfsp.Instance) -> Objective:
    """Return the objective with the usual further goal, if the algorithm is one that supports it."""
    then = MOVES if shop.previous else MAKESPAN
    if goal == then or goal.is_own or not (isinstance(algorithm, str) and algorithm.strip().lower() in ("exact", FAST)):
        return goal
    if shop.given_setups and shop.given_setups.rows[0].size > _MOST_SETUPS:
        note(f"ties are not broken, since so many setup times would need much more memory; --then {then} asks for it")
        return goal
    return goal.followed_by(then)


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
    result = solve(earlier.shop, time_limit=shares[0])
    if result.value == 0:
        return result, {"value": 0, "cost": 0, "proven": True}
    if interruption.is_pressed():
        return result, {}
    with warnings.catch_warnings(action="ignore"):  # they have been given
        shop = unlimited().shop
    with suppress(nwfsp.Infeasible):
        free = solve(shop, time_limit=shares[1])
        cpu_s, wall_s = result.cpu_s + free.cpu_s, result.wall_s + free.wall_s
        if not earlier.present or not earlier.present.freeze:  # then the shop is the same, but for the limit
            is_allowed = not breaches(earlier.shop, as_lines(earlier.shop, free.lines))
            if is_allowed and free.ranking < result.ranking:
                result = replace(free, lower_bound=max(free.lower_bound, result.lower_bound), ticks=None)
        result = replace(result, cpu_s=cpu_s, wall_s=wall_s)
        moves = MOVES.evaluate(shop, free.lines)
        cost = round(max(0, result.value - free.value), shop.decimals + shop.weight_decimals + 3)
        return result, {"value": free.value, "moves": moves, "cost": cost, "proven": free.optimal and result.optimal}
    return result, {}
