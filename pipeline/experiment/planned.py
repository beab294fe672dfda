"""An instance as the plan of an experiment lists it."""

import math
from dataclasses import MISSING, dataclass, fields, replace
from pathlib import PurePosixPath
from typing import Any

from nwfsp.model.waits import NO_WAIT

FLOWSHOP, SHOP, MODULE = "flowshop", "shop", "module"
_ALWAYS_STORED = ("dated", "has_release")


@dataclass(frozen=True)
class PlannedInstance:
    """What is known of an instance without building it.

    Attributes
    ----------
    named
        Whether it is generated anew wherever needed. The others are copied into the results, perhaps as a ``file``.
    dated
        Whether it has its due dates, and serves the tardiness. The same shop without them serves the other objectives.
    problem
        Which of `pipeline.problems` it belongs to. An instance of a user's problem has 0 ``jobs`` and ``machines``.
    shape
        The names and numbers of its dimensions, unless it is a flowshop.
    operations, best_known
        The first is for a general shop, and the second is what a user's problem says.
    """

    name: str
    set: str
    jobs: int
    machines: int
    decimals: int
    fingerprint: str
    named: bool
    dated: bool = False
    has_release: bool = False
    is_plant: bool = False
    lines: int = 1
    flow: str = NO_WAIT
    has_rules: bool = False
    problem: str = FLOWSHOP
    shape: tuple[tuple[str, int], ...] = ()
    operations: int = 0
    file: str = ""
    best_known: float | None = None

    def to_json(self) -> dict[str, Any]:
        """As plain data. A later field is left out if it has its default, so that other plans keep their ids."""
        return {key: value for key, value in vars(self).items() if _DEFAULTS.get(key, MISSING) != value}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "PlannedInstance":
        """The inverse of `to_json`."""
        return replace(cls(**data), shape=tuple(map(tuple, data["shape"]))) if "shape" in data else cls(**data)

    @property
    def has_waits(self) -> bool:
        """Whether any job may wait."""
        return self.flow != NO_WAIT

    @property
    def dimensions(self) -> dict[str, int]:
        """The numbers that make up its size, by name."""
        return {"jobs": self.jobs, "machines": self.machines} if self.problem == FLOWSHOP else dict(self.shape)

    @property
    def extent(self) -> tuple[int, ...]:
        """The same numbers, by which sizes are sorted."""
        return tuple(self.dimensions.values())

    @property
    def size(self) -> str:
        """Such as ``20x5``."""
        return "x".join(map(str, self.extent)) or "all"

    @property
    def work(self) -> int:
        """What ``budget_ms`` is multiplied by."""
        return self.operations or math.prod(self.extent)

    @property
    def copy_name(self) -> str:
        """Where a results folder has its copy."""
        return f"instances/{self.fingerprint}" + (f"/{PurePosixPath(self.file).name}" if self.file else ".zz")


_DEFAULTS = {field.name: field.default for field in fields(PlannedInstance) if field.name not in _ALWAYS_STORED}
