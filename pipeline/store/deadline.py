"""A run counts with the best value that it had at its deadline, which is its budget plus a small tolerance.

A run that had no solution by then is *late*, and has no value.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from nwfsp.search.meter import TOLERANCE_S, TOLERANCE_SHARE, deadline_s
from pipeline.store.store import Store

TOLERANCE = f"{TOLERANCE_SHARE:.0%} or {1000 * TOLERANCE_S:g} ms, whichever is more"
_COLUMNS = ["run_id", "cpu_s", "budget_s", "value", "own_value", "trace_cpu_s", "trace_value", "own_trace"]


def overran(runs: pa.Table) -> np.ndarray:
    """Return for each run whether it went on after its deadline."""
    return runs["cpu_s"].to_numpy() > deadline_s(runs["budget_s"].to_numpy())


def value_in_time(run: Mapping[str, Any]) -> float | None:
    """Return the value that counts, in ticks or as a user's objective gave it. A late run has None."""
    value, trace = ("value", "trace_value") if run.get("own_value") is None else ("own_value", "own_trace")
    if run["budget_s"] is None or run["cpu_s"] <= (deadline := deadline_s(run["budget_s"])):
        return run[value]
    points = zip(run["trace_cpu_s"], run[trace], strict=True)
    return next(
        (reached for when, reached in reversed(list(points)) if when <= deadline), None
    )  # a trace only improves


def values_of_overruns(store: Store, runs: pa.Table) -> dict[str, float | None]:
    """Return `value_in_time` by run id, for those of the ``runs`` that overran. Only their traces are loaded."""
    ids = set(runs["run_id"].filter(overran(runs)).to_pylist())
    return {run["run_id"]: value_in_time(run) for run in store.runs.read(_COLUMNS, ids).to_pylist()} if ids else {}
