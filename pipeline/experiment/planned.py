"""An instance as the plan of an experiment lists it."""

from dataclasses import dataclass
from typing import Any

from nwfsp.model.waits import NO_WAIT


@dataclass(frozen=True)
class PlannedInstance:
    """``named`` instances are generated anew wherever needed; the others are copied into the results.

    A ``dated`` one has its due dates, and serves the tardiness. The same shop without them serves the other objectives.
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

    def to_json(self) -> dict[str, Any]:
        """As plain data. Only a shop that needs the last four fields has them, so that other plans keep their ids."""
        usual = (("is_plant", False), ("lines", 1), ("flow", NO_WAIT), ("has_rules", False))
        return {key: value for key, value in vars(self).items() if (key, value) not in usual}

    @property
    def has_waits(self) -> bool:
        """Whether any job may wait."""
        return self.flow != NO_WAIT

    @property
    def size(self) -> str:
        """Such as ``20x5``."""
        return f"{self.jobs}x{self.machines}"
