"""From whatever names an algorithm, ours or a user's, to the algorithm."""

from collections.abc import Callable
from functools import cache
from typing import Any

from nwfsp.algorithms.registry import (
    FAST,
    built_in,
    check_goals,
    check_lines,
    check_serves,
    check_waits,
    method_for,
    real_name,
)
from nwfsp.algorithms.routes import ROUTES
from nwfsp.model.kind import Kind
from nwfsp.problems.pair import Pair
from nwfsp.problems.problem import Problem
from nwfsp.running.spec import Algorithm
from nwfsp.support.errors import InputError


def find(algorithm: str | Callable[..., Any] | Algorithm) -> Algorithm:
    """The algorithm for a built-in name, a ``file.py:function``, a ``module:function`` or a function."""
    if isinstance(algorithm, Algorithm):
        return algorithm
    if callable(algorithm):
        try:
            return _from_function(algorithm)
        except TypeError:  # it cannot be hashed, so it is warmed up for each call
            return _from_function.__wrapped__(algorithm)
    if not isinstance(algorithm, str):
        raise InputError(f"an algorithm is a name or a function, not {algorithm!r}")
    if ":" in algorithm:
        from nwfsp.plugins.function import Plugin

        return Plugin.find(algorithm).load()
    if algorithm.endswith(".py"):
        raise InputError(f"name the function too, as in {algorithm}:my_search")
    return built_in(algorithm)


def choose_for_front(pair: Pair, algorithm: str | Callable[..., Any] | Algorithm) -> Algorithm:
    """Return the algorithm that finds the front of two objectives. One that cannot is refused."""
    chosen = find(real_name(algorithm, pair) if isinstance(algorithm, str) else algorithm)
    check_serves(chosen, pair)
    return chosen


def choose_for(problem: Problem, algorithm: str | Callable[..., Any] | Algorithm) -> Algorithm:
    """Return the method that runs on this problem. One that cannot serve it is refused."""
    name = algorithm.strip().lower() if isinstance(algorithm, str) else ""
    is_fast = name == FAST or (name == "exact" and problem.objective.is_own)  # nothing can be proven of such a one
    best = real_name(FAST, problem.objective) if problem.objective.is_own else ROUTES[problem.kind].heuristic
    chosen = find(best if is_fast else algorithm)
    check_serves(chosen, problem.objective)
    check_goals(chosen, problem.kind, problem.objective, problem.instance.name)
    if problem.instance.lines > 1:
        method = method_for(chosen, Kind.RULES) if problem.kind is Kind.RULES else chosen
        check_lines(method, problem.instance.name, for_own_objective=problem.objective.is_own)
    if problem.instance.has_waits:
        check_waits(chosen, problem.kind, problem.instance.name)
    return method_for(chosen, problem.kind)


@cache
def _from_function(function: Callable[..., Any]) -> Algorithm:
    return Algorithm(getattr(function, "__name__", "function"), function, "", "The user's own function.").aware()
