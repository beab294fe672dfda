"""What a shop remembers of the file that it came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Past(NamedTuple):
    """Work that a machine did for a job, and that has no row in the timetable. Times are in the user's unit.

    ``labels`` has the job's product and families. Work that is not ``finished`` was broken off, or was only a setup.
    """

    job: str
    machine: str
    line: str
    start: float
    end: float
    labels: dict[str, str]
    finished: bool


@dataclass
class Reading:
    """How a file was read. ``layout`` is such as "a row for each job".

    Re-planning needs two things that a shop's arrays lack: the ``calendar`` that its closed hours were made from, and
    the ``changeovers`` by name, also from products that no job has any more. It adds the ``past`` work that the next
    timetable must remember.
    """

    layout: str = ""
    ignored: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    unusable: dict[str, str] = field(default_factory=dict)  # why release, due or weights could not be read
    unused: tuple[str, ...] = ()  # columns that might have been machines
    times: str = ""  # how they were worked out
    own_setups: Any = None  # [n, m], those that a job needs whatever came before
    unit: str | None = None  # of those and of the changeovers
    calendar: Any = None
    changeovers: tuple[Any, ...] = ()
    past: tuple[Past, ...] = ()
    gives_waits: bool = False  # whether a table has a column for them
    max_early: Any = None  # [n], a table's own limits on earliness in that unit, with NaN for none
    fresh: frozenset[str] = frozenset()  # the jobs whose release date follows from such a limit
    details: dict[str, dict[str, str]] = field(default_factory=dict)  # product, quantity, customer and family, by job
    sheets: tuple[Any, ...] = ()  # for each sheet, what it and its columns were used for
    cleanups: dict[tuple[str, str], Any] = field(default_factory=dict)  # [m], by ("job", name) and ("product", name)

    def cleanup_after(self, job: str, labels: Mapping[str, str]) -> Any:
        """Return the cleanup time on each machine after this job or its product, or None if the tables give none."""
        by_product = self.cleanups.get(("product", labels.get("product", "").casefold()))
        return self.cleanups.get(("job", job.casefold()), by_product)
