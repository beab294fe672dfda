"""The kinds of problem. Each has its own kernels, bounds and methods; `nwfsp.algorithms.routes` lists them."""

from enum import StrEnum
from typing import Protocol


class Traits(Protocol):
    """What decides the kind. An instance has it, and so has its entry in the plan of an experiment."""

    @property
    def has_release(self) -> bool:
        """Whether any release date is above zero."""

    @property
    def is_plant(self) -> bool:
        """Whether a job skips a machine, or a machine closes."""

    @property
    def has_waits(self) -> bool:
        """Whether any job may wait."""

    @property
    def has_rules(self) -> bool:
        """Whether there are hard rules, or lines that differ."""

    @property
    def lines(self) -> int:
        """The number of lines."""


class Kind(StrEnum):
    """The kinds of problem, from the simplest to the most general."""

    TOUR = "tour"
    """The makespan without release dates. It is the length of a tour on the distances."""
    FLOWTIME = "flowtime"
    """The flowtime without release dates. Each distance counts once for every job from there on."""
    TARDINESS = "tardiness"
    """The tardiness without release dates."""
    RELEASE = "release"
    """Any objective with release dates, and a user's own objective on a shop with nothing more."""
    PLANT = "plant"
    """Any objective with skipped machines or closed hours. The distances are then only a guide."""
    WAIT_MAKESPAN = "wait_makespan"
    """The makespan if jobs may wait, without release dates, skips or closed hours. Heads and tails evaluate moves."""
    WAIT_FLOWTIME = "wait_flowtime"
    """The flowtime of such a shop."""
    WAIT_PLANT = "wait_plant"
    """Any other problem on one line in which jobs may wait."""
    LINES = "lines"
    """Any objective on several lines, without skips or closed hours."""
    PLANT_LINES = "plant_lines"
    """The same with skips or closed hours."""
    RULES = "rules"
    """Any problem with hard rules or with lines that differ, and any whose objective is the setups or the moves."""

    @classmethod
    def of(cls, shop: Traits, objective: str) -> "Kind":
        """Return the kind of problem that an objective poses on a shop."""
        if objective in ("setup", "moves") or shop.has_rules:
            return cls.RULES
        if shop.lines > 1:
            return cls.PLANT_LINES if shop.is_plant else cls.LINES
        if shop.has_waits:
            if shop.is_plant or shop.has_release or objective not in ("makespan", "flowtime"):
                return cls.WAIT_PLANT
            return cls.WAIT_MAKESPAN if objective == "makespan" else cls.WAIT_FLOWTIME
        if shop.is_plant:
            return cls.PLANT
        if shop.has_release:
            return cls.RELEASE
        return {"makespan": cls.TOUR, "flowtime": cls.FLOWTIME, "tardiness": cls.TARDINESS}.get(objective, cls.RELEASE)


ALL_KINDS = frozenset(Kind)
ON_LINES = frozenset({Kind.LINES, Kind.PLANT_LINES})
ONE_LINE = ALL_KINDS - ON_LINES - {Kind.RULES}
# On these, the engine for plants is the best heuristic.
PLANTS = frozenset({Kind.PLANT, Kind.WAIT_PLANT, Kind.PLANT_LINES, Kind.RULES})
WITH_WAITS = frozenset({Kind.WAIT_MAKESPAN, Kind.WAIT_FLOWTIME, Kind.WAIT_PLANT})
# On these, the distances alone give the time at which each job ends.
BY_DISTANCES = frozenset({Kind.TOUR, Kind.FLOWTIME, Kind.TARDINESS})
