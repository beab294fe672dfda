"""The shipped values of all objectives. They are for reports and checks: no solver may read them."""

from nwfsp.benchmarks.optima import optima
from nwfsp.benchmarks.records import FILES, FLOW_FILES, Record, records


def shipped_values(objective: str, only_proven: bool = False) -> dict[str, int]:
    """By fingerprint, the best known values of the named instances."""
    values = {key: record.value for key, record in _records(objective).items() if record.proven or not only_proven}
    return values | {key: optimum.makespan for key, optimum in optima().items()} if objective == "makespan" else values


def shipped_bounds(objective: str) -> dict[str, int]:
    """By fingerprint, the proven lower bounds of the named instances."""
    bounds = {key: record.bound for key, record in _records(objective).items()}
    return bounds | shipped_values(objective, only_proven=True)


def _records(objective: str) -> dict[str, Record]:
    known = records(objective) if objective in FILES else {}
    for path in FLOW_FILES.values() if objective == "makespan" else ():
        known = known | records(objective, path)
    return known
