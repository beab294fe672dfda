"""An instance as the plan of an experiment lists it."""

import re
from dataclasses import dataclass
from typing import Any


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

    def to_json(self) -> dict[str, Any]:
        """As plain data. Only a shop that needs the last two fields has them, so that other plans keep their ids."""
        return {key: value for key, value in vars(self).items() if (key, value) not in (("is_plant", 0), ("lines", 1))}

    @property
    def kin(self) -> str:
        """Equal for named instances that share their processing times, and so are not independent."""
        return re.sub(r"SSD\d+_|DD_|_T\d+R\d+|_rel\d+|_F\d+$", "", self.name)

    @property
    def size(self) -> str:
        """Such as ``20x5``."""
        return f"{self.jobs}x{self.machines}"
