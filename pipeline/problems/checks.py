"""Compare the stored values of a run with those that its solution really has."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from nwfsp import InputError
from nwfsp.checking.hours import Time
from nwfsp.checking.plans import Checker, Verdict
from nwfsp.running.own_values import rounded_ticks
from pipeline.problems.interface import Columns

_TOLERANCE = 1e-9  # relative; another machine may round a user's sums differently


def checked_ticks(checker: Checker, verdict: Verdict, decimals: int) -> dict[str, Time]:
    """Return the value of each objective in ticks. A timetable that breaks a rule is an error."""
    for violation in verdict.violations:
        raise InputError(f"its timetable breaks a rule: {violation.sentence(checker.problem)}")
    ticks = {name: value * 10**decimals for name, value in verdict.all_values.items()}
    return {name: int(value) if value % 1 == 0 else value for name, value in ticks.items()}


def value_faults(run: Columns, ticks: Mapping[str, Time], objective: str | None) -> Iterator[str]:
    """Yield a sentence if the makespan, or else the value of a built-in objective, is not that of the timetable."""
    if ticks["makespan"] != run["makespan"]:
        yield f"the stored makespan is {run['makespan']}, but the schedule takes {ticks['makespan']}"
    elif objective and ticks[objective] != run["value"]:
        yield f"the stored value is {run['value']}, but the schedule's {objective} is {ticks[objective]}"


def own_value_faults(run: Columns, value: float, decimals: int = 0) -> Iterator[str]:
    """Yield a sentence if the run does not have the value that a user's code gives."""
    exact, ticks = run["own_value"], run["value"]
    if not _is_same(exact, value) or not math.isclose(ticks or 0, rounded_ticks(exact, decimals), rel_tol=_TOLERANCE):
        yield f"the stored value is {exact} ({ticks} ticks), but the objective gives {value}"


def front_faults(
    points: Sequence[Sequence[float]] | None,
    solutions: Sequence[Any] | None,
    noun: str,
    evaluate: Callable[[Any], Sequence[float]],
    signs: Sequence[int] = (1, 1),
) -> Iterator[str]:
    """Yield what is wrong with a front. An objective has the sign -1 if more is better."""
    if not points or not solutions or len(points) != len(solutions):
        yield f"its front has {len(points or ())} points and {len(solutions or ())} {noun}s"
        return
    before = None
    for number, (point, solution) in enumerate(zip(points, solutions, strict=True), 1):
        values = list(evaluate(solution))
        if len(point or ()) != len(values) or not all(map(_is_same, point, values)):
            yield f"point {number} is stored as {point}, but its {noun} has {values}"
            continue
        losses = [sign * value for sign, value in zip(signs, point, strict=True)]
        if before and not (before[0] < losses[0] and before[1] > losses[1]):
            yield f"points {number - 1} and {number} are out of order, or one is as good as the other on both"
        before = losses


def _is_same(stored: float | None, value: float) -> bool:
    """Ticks must be equal."""
    return math.isclose(stored, value, rel_tol=_TOLERANCE) if isinstance(stored, float) else stored == value
