"""What a run found, under the names of the stored columns."""

from typing import Any

from nwfsp import Front, Result
from nwfsp.problems.objective import names_own_objective


def result_columns(result: Result, decimals: int = 0) -> dict[str, Any]:
    """For one objective. The bound of a user's algorithm is its claim, where that is the higher."""
    assert result.ticks
    own = {"lower_bound": None, "own_value": result.value, "own_trace": result.trace_value}
    return (
        _effort(result)
        | {
            "makespan": result.ticks.makespan,
            "value": result.ticks.value,
            "sequence": result.sequence,
            "line_sizes": [len(own) for own in result.lines] if len(result.lines) > 1 else None,
            "lower_bound": max(result.ticks.lower_bound, round((result.claimed_bound or 0) * 10**decimals)),
            "notes": result.notes,  # for the driver to say
            "trace_cpu_s": result.trace_cpu_s,
            "trace_makespan": result.ticks.trace if result.trace_makespan else [],
            "trace_value": result.ticks.trace,
        }
        | (own if names_own_objective(result.objective) else {})
    )


def front_columns(front: Front) -> dict[str, Any]:
    """For two. The columns of a single sequence hold the first point, so that none of them has gaps."""
    return _effort(front) | {
        "makespan": front.ticks.makespan,
        "value": front.ticks.values[0][0],
        "sequence": front.sequences[0],
        "lower_bound": 0,
        "trace_cpu_s": [],
        "trace_makespan": [],
        "trace_value": [],
        "front_values": [list(point) for point in front.ticks.values],
        "front_sequences": front.sequences,
    }


def _effort(found: Result | Front) -> dict[str, Any]:
    return {"iterations": found.iterations, "cpu_s": found.cpu_s, "wall_s": found.wall_s}
