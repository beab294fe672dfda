"""The shipped values of all objectives. They are for reports and checks: no solver may read them."""

from nwfsp.benchmarks.optima import optima
from nwfsp.benchmarks.records import FILES, FLOW_FILES, records


def shipped_values(objective: str, only_proven: bool = False) -> dict[str, int]:
    """By fingerprint, the best known values of the named instances."""
    known = records(objective) if objective in FILES else {}
    for path in FLOW_FILES.values() if objective == "makespan" else ():
        known = known | records(objective, path)
    values = {key: record.value for key, record in known.items() if record.proven or not only_proven}
    return values | {key: optimum.makespan for key, optimum in optima().items()} if objective == "makespan" else values
