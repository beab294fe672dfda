"""Evaluate what an algorithm returned for a user's problem. That is one solution, or with two objectives a list."""

import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

from nwfsp import AlgorithmError
from nwfsp.model.limits import MAX_FRONT_POINTS
from nwfsp.model.result import non_dominated
from nwfsp.plugins.exchange import Printed
from nwfsp.plugins.problem import InvalidSolution, ProblemModule
from nwfsp.running.timed import Finished
from nwfsp.support.errors import ObjectiveError
from pipeline.problems.columns import NO_TRACE, as_json, own_front_columns, own_value_columns
from pipeline.problems.interface import Columns

Evaluate = Callable[[str], tuple[float, ...]]
_TRIED_ITEMS = 3  # of a list, to learn whether its items are solutions


def answer_columns(module: ProblemModule, instance: Any, finished: Finished, algorithm: str) -> Columns:
    """Return what is stored of a run. Its answer is JSON, or all the JSON that a program printed."""
    evaluate, budget = lru_cache(1 + _TRIED_ITEMS)(partial(module.values, instance)), finished.budget
    last, *earlier = finished.answer if isinstance(finished.answer, Printed) else [finished.answer]
    last = as_json(json.loads(last), algorithm)
    effort = NO_TRACE | {"iterations": budget.iterations, "cpu_s": finished.cpu_s, "wall_s": finished.wall_s}
    solutions = _listed(last, evaluate, module.is_pair, algorithm)
    if solutions is None and (values := _valid(last, evaluate, f"the solution of {algorithm}"))[1:]:
        solutions = [*reversed(earlier), last]
    if solutions is not None:
        return effort | _front_columns(solutions, evaluate, module.signs, algorithm)
    trace = budget.trace(_printed_values(budget.printed, evaluate), (finished.cpu_s, values[0]))
    columns = own_value_columns(values[0], [value for _, value in trace])
    return effort | columns | {"solution": last, "trace_cpu_s": [when for when, _ in trace]}


def _listed(answer: str, evaluate: Evaluate, is_pair: bool | None, algorithm: str) -> list[str] | None:
    """Return the solutions of an answer that is a list of them. A single solution may be a list too."""
    items = json.loads(answer)
    if is_pair is False or not isinstance(items, list):
        return None
    count = _count_values(answer, evaluate)
    if count == 1:
        return None
    texts = [as_json(item, algorithm) for item in items]
    if any(_count_values(text, evaluate) == 2 for text in texts[:_TRIED_ITEMS]) or (is_pair and not count):
        return texts
    if not count and items and all(isinstance(item, list | dict) for item in items):
        whole, first = (_refusal(text, evaluate) for text in (answer, texts[0]))
        if whole != first:
            other = f"If it is a list of solutions for two objectives, the first of them is invalid: {first}"
            raise AlgorithmError(f"the solution of {algorithm} is invalid: {whole}. {other}")
    return None


def _count_values(solution: str, evaluate: Evaluate) -> int:
    try:
        return len(evaluate(solution))
    except (InvalidSolution, ObjectiveError):
        return 0


def _refusal(solution: str, evaluate: Evaluate) -> str:
    try:
        return f"it has the value {evaluate(solution)[0]}"
    except InvalidSolution as error:
        return str(error)


def _valid(solution: str, evaluate: Evaluate, which: str) -> tuple[float, ...]:
    try:
        return evaluate(solution)
    except InvalidSolution as error:
        raise AlgorithmError(f"{which} is invalid: {error}") from error.__cause__


def _front_columns(solutions: list[str], evaluate: Evaluate, signs: Sequence[int], algorithm: str) -> Columns:
    if not 0 < len(solutions) <= MAX_FRONT_POINTS:
        limits = f"a front takes from 1 to {MAX_FRONT_POINTS:,}"
        raise AlgorithmError(f"{algorithm} returned {len(solutions):,} solutions; {limits}")
    by_losses: dict[tuple[float, float], str] = {}
    for number, solution in enumerate(solutions, 1):
        if len(values := _valid(solution, evaluate, f"solution {number} of {algorithm}")) != 2:
            raise AlgorithmError(
                f"evaluate gives a pair for other solutions of {algorithm}, but not for number {number}"
            )
        by_losses.setdefault((signs[0] * values[0], signs[1] * values[1]), solution)
    front = non_dominated(by_losses)
    points = [(signs[0] * first, signs[1] * second) for first, second in front]
    return own_front_columns(points) | {
        "solution": as_json([json.loads(by_losses[point]) for point in front], algorithm)
    }


def _printed_values(printed: Sequence[tuple[float, str]], evaluate: Evaluate) -> Iterator[tuple[float, float]]:
    for when, solution in printed:
        with suppress(InvalidSolution):
            yield when, evaluate(solution)[0]
