"""The shipped values of all objectives. They are for reports and checks: no solver may read them."""

from nwfsp.benchmarks.flowtimes import best_flowtimes
from nwfsp.benchmarks.optima import optima


def shipped_values(objective: str, only_proven: bool = False) -> dict[str, int]:
    """By fingerprint, the best known values of the named instances."""
    if objective == "flowtime":
        return {key: best.flowtime for key, best in best_flowtimes().items() if best.proven or not only_proven}
    return {key: optimum.makespan for key, optimum in optima().items()} if objective == "makespan" else {}
