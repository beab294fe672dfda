"""f* of equation (3): the makespan that deviations are measured from."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nwfsp.benchmarks.optima import optima
from nwfsp.errors import unknown

REFERENCES = {
    "best": "the least makespan of any run in the study",
    "best-mean": "the least mean makespan of any algorithm in the study",
    "optimum": "the proven optimum",
}


def check_reference(name: str) -> None:
    """Refuse a name that is no reference."""
    if name not in REFERENCES:
        raise unknown("reference", name, REFERENCES)


def known_optima(runs: pa.Table) -> dict[str, int]:
    """By fingerprint: the shipped optima, and those that runs of the built-in ``exact`` have proven."""
    by_exact = pc.starts_with(runs["algorithm_version"], "exact@")
    proofs = runs.select(["instance_hash", "makespan"]).filter(
        pc.and_(by_exact, pc.equal(runs["makespan"], runs["lower_bound"]))
    )
    proven = dict(zip(proofs["instance_hash"].to_pylist(), proofs["makespan"].to_pylist(), strict=True))
    return proven | {fingerprint: optimum.makespan for fingerprint, optimum in optima().items()}


def mean_of_present(values: np.ndarray, axis: int = -1) -> np.ndarray:
    """The mean of what is not NaN; NaN where there is nothing."""
    count = (~np.isnan(values)).sum(axis)
    return np.where(count > 0, np.nansum(values, axis) / np.maximum(count, 1), np.nan)
