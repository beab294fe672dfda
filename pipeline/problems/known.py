"""The values that the library knows for flowshops and general shops."""

from functools import cache

from nwfsp.benchmarks.best import shipped_bounds, shipped_values
from nwfsp.benchmarks.published import published_values
from nwfsp.model.result import SHIPPED
from pipeline.problems.interface import Known


@cache
def library_values(objective: str) -> dict[str, list[Known]]:
    """Return by fingerprint the published values, and then the one whose sequence is shipped."""
    known: dict[str, list[Known]] = {}
    for row in (row for row in published_values() if row.objective == objective):
        known.setdefault(row.fingerprint, []).append(Known(row.value, f"published in {row.source}"))
    bounds = shipped_bounds(objective)
    for fingerprint, value in shipped_values(objective).items():
        known.setdefault(fingerprint, []).append(Known(value, SHIPPED, bounds.get(fingerprint)))
    return known
