"""The `records` of the flowtime, as single sequences."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from nwfsp.benchmarks.records import FILES, Record, records, write_records

PATH = FILES["flowtime"]


@dataclass(frozen=True)
class BestFlowtime:
    """The least flowtime found for an instance, a sequence that has it, and a bound that none is below."""

    instance: str
    fingerprint: str
    flowtime: int
    bound: int
    sequence: list[int]

    @property
    def proven(self) -> bool:
        """Whether it is the optimum."""
        return self.bound == self.flowtime


@cache
def best_flowtimes(path: Path = PATH) -> dict[str, BestFlowtime]:
    """By the instance's fingerprint, so that a copy in a file is recognised too."""
    found = records("flowtime", path).items()
    return {key: BestFlowtime(r.instance, key, r.value, r.bound, r.lines[0]) for key, r in found}


def write_flowtimes(found: Iterable[BestFlowtime], path: Path = PATH) -> None:
    """Write the file that `best_flowtimes` reads, whole or not at all."""
    write_records(
        "flowtime", (Record(b.instance, b.fingerprint, b.flowtime, b.bound, [b.sequence]) for b in found), path
    )
