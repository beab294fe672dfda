"""What a run found, under the names of the stored columns."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np

from nwfsp import AlgorithmError, Front, InputError, Result
from nwfsp.model.limits import MAX_SOLUTION_BYTES
from nwfsp.running.own_values import rounded_ticks
from pipeline.problems.interface import Columns

NO_TRACE: Columns = {"trace_cpu_s": [], "trace_makespan": [], "trace_value": []}


def effort_columns(found: Result | Front) -> Columns:
    """Return what a run took."""
    return {"iterations": found.iterations, "cpu_s": found.cpu_s, "wall_s": found.wall_s}


def result_columns(result: Result, decimals: int) -> Columns:
    """Return all but the solution. The bound of a user's algorithm is its claim, where that is the higher."""
    assert result.ticks
    return effort_columns(result) | {
        "makespan": result.ticks.makespan,
        "value": result.ticks.value,
        "lower_bound": max(result.ticks.lower_bound, round((result.claimed_bound or 0) * 10**decimals)),
        "notes": result.notes,  # for the driver to say
        "trace_cpu_s": result.trace_cpu_s,
        "trace_makespan": result.ticks.trace if result.trace_makespan else [],
        "trace_value": result.ticks.trace,
    }


def own_value_columns(value: float, trace: Sequence[float], decimals: int = 0) -> Columns:
    """Return a value of a user's code and its trace, both exactly and as rounded ticks."""
    ticks = {
        "value": rounded_ticks(value, decimals),
        "trace_value": [rounded_ticks(point, decimals) for point in trace],
    }
    return ticks | {"own_value": float(value), "own_trace": list(map(float, trace)), "lower_bound": None}


def own_front_columns(points: Sequence[Sequence[float]], decimals: int = 0) -> Columns:
    """Do the same for a front."""
    return own_value_columns(points[0][0], [], decimals) | {
        "front_values": [[rounded_ticks(value, decimals) for value in point] for point in points],
        "own_front": [list(map(float, point)) for point in points],
    }


def as_json(solution: Any, algorithm: str) -> str:
    """Return a solution as it is stored. Tuples, ranges and NumPy's arrays become lists."""
    try:
        text = json.dumps(solution, separators=(",", ":"), allow_nan=False, default=_plain)
    except (TypeError, ValueError, RecursionError) as error:
        raise AlgorithmError(f"{algorithm} returned a solution that JSON cannot hold: {error}") from None
    if len(text) > MAX_SOLUTION_BYTES:
        size = f"{len(text):,} bytes as JSON, more than the limit of {MAX_SOLUTION_BYTES:,}"
        raise AlgorithmError(f"the solution of {algorithm} takes {size}")
    return text


def parsed(text: str | None) -> Any:
    """Return a solution that is stored or published as JSON."""
    try:
        return json.loads(text or "")
    except (ValueError, RecursionError) as error:
        raise InputError(f"the solution is not JSON: {error}") from None


def _plain(value: object) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range):
        return list(value)
    raise TypeError(f"it has a {type(value).__name__}; use lists, dictionaries, numbers and text")
