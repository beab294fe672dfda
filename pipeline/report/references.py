"""f* of equation (3): the value that deviations are measured from."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nwfsp.benchmarks.best import shipped_values
from nwfsp.support.errors import unknown
from pipeline.plan.runs import called

REFERENCES = {
    "best": "the least makespan of any run in the study",
    "best-mean": "the least mean makespan of any algorithm in the study",
    "optimum": "the proven optimum",
    "best-known": "the least makespan that is published, that nwfsp ships, or that any run in the folder has",
}


def describe_reference(name: str, objective: str) -> str:
    """A reference in words."""
    return REFERENCES[name].replace("makespan", called(objective))


def check_reference(name: str) -> None:
    """Refuse a name that is no reference."""
    if name not in REFERENCES:
        raise unknown("reference", name, REFERENCES)


def known_optima(runs: pa.Table, objective: str = "makespan") -> dict[str, int]:
    """By fingerprint: the shipped optima, and those that runs of the built-in ``exact`` have proven."""
    proofs = pc.starts_with(pc.field("algorithm_version"), "exact@") & (pc.field("value") == pc.field("lower_bound"))
    columns = ["instance_hash", "value", "lower_bound", "algorithm_version", "objective"]
    own = runs.select(columns).filter(proofs & (pc.field("objective") == str(objective)))
    proven = dict(zip(own["instance_hash"].to_pylist(), own["value"].to_pylist(), strict=True))
    return proven | shipped_values(objective, only_proven=True)


def least_values(runs: pa.Table, objective: str) -> dict[str, int]:
    """By fingerprint, the least value of these runs."""
    own = runs.select(["instance_hash", "value", "objective"]).filter(pc.field("objective") == str(objective))
    least = own.group_by("instance_hash", use_threads=False).aggregate([("value", "min")])
    return dict(zip(least["instance_hash"].to_pylist(), least["value_min"].to_pylist(), strict=True))


def mean_of_present(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """The mean of what is not NaN; NaN where there is nothing."""
    count = (~np.isnan(values)).sum(axis)
    return np.where(count > 0, np.nansum(values, axis) / np.maximum(count, 1), np.nan)
