"""The proven optima of the 600 named instances. They are for reports: no solver may read them."""

import csv
import gzip
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

PATH = Path(__file__).with_name("optima.csv.gz")


@dataclass(frozen=True)
class Optimum:
    """The least makespan of an instance, and a sequence that has it."""

    instance: str
    fingerprint: str
    makespan: int
    sequence: list[int]


@cache
def optima() -> dict[str, Optimum]:
    """By the instance's fingerprint, so that a copy in a file is recognised too."""
    rows = csv.DictReader(gzip.decompress(PATH.read_bytes()).decode().splitlines())
    found = (
        Optimum(r["instance"], r["fingerprint"], int(r["makespan"]), [*map(int, r["sequence"].split())]) for r in rows
    )
    return {optimum.fingerprint: optimum for optimum in found}


def write_optima(found: Iterable[Optimum], path: Path = PATH) -> None:
    """Write the file that `optima` reads."""
    lines = [f"{o.instance},{o.fingerprint},{o.makespan},{' '.join(map(str, o.sequence))}\n" for o in found]
    path.write_bytes(gzip.compress("".join(["instance,fingerprint,makespan,sequence\n", *lines]).encode(), mtime=0))
