"""Best known values of named instances, with bounds and sequences. They are for reports: no solver may read them.

In `FILES`, those of the makespan are for several lines; one line has `optima`. `FLOW_FILES` has the makespans of the
flows with waits.
"""

import csv
import gzip
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from nwfsp.model.lines import as_text
from nwfsp.model.waits import BLOCKING, PERMUTATION

FILES = {
    objective: Path(__file__).with_name(f"{stem}.csv.gz")
    for objective, stem in (("flowtime", "flowtimes"), ("tardiness", "tardiness"), ("makespan", "distributed"))
}

FLOW_FILES = {flow: Path(__file__).with_name(f"{flow}.csv.gz") for flow in (PERMUTATION, BLOCKING)}


@dataclass(frozen=True)
class Record:
    """The least value found for an instance, a bound that none is below, and a sequence for each line that has it."""

    instance: str
    fingerprint: str
    value: int
    bound: int
    lines: list[list[int]]

    @property
    def proven(self) -> bool:
        """Whether it is the optimum."""
        return self.bound == self.value


@cache
def records(objective: str, path: Path | None = None) -> dict[str, Record]:
    """By the instance's fingerprint for that objective, so that a copy in a file is recognised too."""
    found = {}
    for row in csv.DictReader(gzip.decompress((path or FILES[objective]).read_bytes()).decode().splitlines()):
        lines = [[*map(int, line.split())] for line in row["sequence"].split("|")]
        found[row["fingerprint"]] = Record(
            row["instance"], row["fingerprint"], int(row[objective]), int(row["bound"]), lines
        )
    return found


def write_records(
    objective: str, found: Iterable[Record], path: Path | None = None, theirs: dict[str, int] | None = None
) -> None:
    """Write the file that `records` reads, whole or not at all. With ``theirs``, it has a column ``published``."""
    rows = [f"instance,fingerprint,{objective},bound,proven,{'published,' * bool(theirs)}sequence\n"]
    for r in found:
        facts = (r.instance, r.fingerprint, r.value, r.bound, int(r.proven), *([theirs[r.instance]] if theirs else ()))
        rows.append(f"{','.join(map(str, facts))},{as_text(r.lines)}\n")
    path = path or FILES[objective]
    draft = path.with_suffix(".part")
    draft.write_bytes(gzip.compress("".join(rows).encode(), mtime=0))
    draft.replace(path)
