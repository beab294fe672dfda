"""What a shop remembers of the file that it came from."""

from dataclasses import dataclass, field
from typing import Any


@dataclass
class Reading:
    """How a file was read. ``layout`` is such as "a row for each job".

    Re-planning needs two things that a shop's arrays lack: the ``calendar`` that its closed hours were made from, and
    the ``changeovers`` by name, also from products that no job has any more.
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
