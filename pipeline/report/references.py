"""f* of equation (3): the value that deviations are measured from."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nwfsp.support.errors import unknown
from pipeline.plan import Study

REFERENCES = {
    "best": "the least makespan of any run in the study",
    "best-mean": "the least mean makespan of any algorithm in the study",
    "optimum": "the proven optimum",
    "best-known": "the least makespan that is published, that nwfsp ships, or that any run in the folder has",
}


def describe_reference(name: str, studies: Sequence[Study], noun: str = "") -> str:
    """Return a reference of these studies in words. Without a ``noun``, it names their objective if they share one."""
    names, signs = {study.called for study in studies}, {study.signs[0] for study in studies}
    text = REFERENCES[name].replace("least", "greatest") if signs == {-1} else REFERENCES[name]
    return text.replace("makespan", noun or (names.pop() if len(names) == 1 else "value"))


def check_reference(name: str) -> None:
    """Refuse a name that is no reference."""
    if name not in REFERENCES:
        raise unknown("reference", name, REFERENCES)


def least_values(runs: pa.Table, objective: str) -> dict[str, int]:
    """By fingerprint, the least value of these runs."""
    own = runs.select(["instance_hash", "value", "objective"]).filter(pc.field("objective") == str(objective))
    least = own.group_by("instance_hash", use_threads=False).aggregate([("value", "min")])
    return dict(zip(least["instance_hash"].to_pylist(), least["value_min"].to_pylist(), strict=True))


def mean_of_present(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """The mean of what is not NaN; NaN where there is nothing."""
    count = (~np.isnan(values)).sum(axis)
    return np.where(count > 0, np.nansum(values, axis) / np.maximum(count, 1), np.nan)
