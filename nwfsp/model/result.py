"""What a run returns."""

from collections.abc import Iterable
from dataclasses import InitVar, dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeVar, cast

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.plan import NamedPlan, Plan, ScheduledOperation, lanes_of
from nwfsp.model.shop import Shop
from nwfsp.support.errors import InputError

AnyShop = TypeVar("AnyShop", bound=Instance | Shop)

SHIPPED = "the sequence that nwfsp ships"


class Ticks(NamedTuple):
    """A result's values as the whole numbers that they were computed in."""

    makespan: int
    lower_bound: int
    trace: list[int]
    value: int


@dataclass(frozen=True)
class Result:
    """A plan, and how it was reached. Values and bounds are in the user's unit.

    Attributes
    ----------
    sequence
        The jobs in order, counted from 0; with several lines, one line after another. If jobs may overtake, this is
        only the order in which they start, and the plan is in `operations`.
    lines
        The sequence of each line.
    objective, value
        The name of the objective, and its value for the sequence.
    then
        The value of each further objective that was asked for, in order of priority.
    lower_bound
        No sequence has a smaller value. This is always nwfsp's own proof. For your own objective it is minus infinity.
    claimed_bound
        The bound that a user's algorithm gave to ``budget.proved``, if any. It is not checked.
    notes
        Signs of a fault in a user's algorithm. `solve` also gives them as warnings.
    cpu_s, wall_s
        The seconds for construction and search, without loading, building the distances or compiling.
    trace_cpu_s, trace_value
        When the best value so far fell, and to what. ``trace_makespan`` is the same, but only for the makespan.
    algorithm
        The name of the method that ran, also if ``fast`` was asked for.
    ticks
        The same values in units of ``10**-instance.decimals``.
    """

    sequence: list[int]
    makespan: int | float
    lower_bound: int | float
    iterations: int
    cpu_s: float
    wall_s: float
    trace_cpu_s: list[float] = field(repr=False)
    trace_makespan: list[int | float] = field(repr=False)
    ticks: Ticks | None = field(default=None, repr=False, compare=False)

    objective: str = "makespan"
    value: int | float = None  # type: ignore[assignment]  # the makespan, unless it is given
    trace_value: list[int | float] = field(default_factory=list, repr=False)
    algorithm: str = field(default="", compare=False)
    claimed_bound: int | float | None = None
    notes: list[str] = field(default_factory=list, repr=False, compare=False)
    lines: list[list[int]] = field(default_factory=list, repr=False)
    then: dict[str, int | float] = field(default_factory=dict, repr=False)
    timetable: InitVar[NamedPlan | None] = None  # it is no field, so that `dataclasses.asdict` gives plain data

    def __post_init__(self, timetable: NamedPlan | None) -> None:
        object.__setattr__(self, "timetable", timetable)
        if len(self.lines) < 2:
            object.__setattr__(self, "lines", [self.sequence])
        if self.objective == "makespan":
            object.__setattr__(self, "value", self.makespan)
            object.__setattr__(self, "trace_value", self.trace_makespan)

    @cached_property
    def operations(self) -> list[ScheduledOperation]:
        """The machine and the times of every operation, job by job."""
        return timetable.operations() if (timetable := timetable_of(self)) else []

    @property
    def optimal(self) -> bool:
        """Whether the value is proven to be the least."""
        return self.value == self.lower_bound

    @property
    def ranking(self) -> tuple[int | float, ...]:
        """The value and those of the further objectives. Of two results, the one with the smaller tuple is better."""
        return self.value, *self.then.values()

    @property
    def gap(self) -> float:
        """How far the value can at most lie above the optimum, in percent of the value."""
        if self.lower_bound == -np.inf:
            return np.inf
        return 0.0 if self.optimal else 100 * (self.value - self.lower_bound) / self.value


def timetable_of(result: Result) -> NamedPlan | None:
    """Return the plan of a result. Every result of `solve` has one."""
    return vars(result)["timetable"]


def plan_for(shop: AnyShop, result: Result) -> tuple[AnyShop, Plan]:
    """Return the plan of a result for this shop, and the shop with the ticks and the overtaking of that plan."""
    named = timetable_of(result)
    if named is None or (named.jobs, named.machines) != (shop.job_names, [lane.machine for lane in lanes_of(shop)]):
        raise InputError(f"the result is not one that nwfsp.solve gave for {shop.name}")
    if isinstance(shop, Instance):
        fine = shop if named.decimals == shop.decimals else shop.with_whole_dates()
        shop = cast(AnyShop, fine.changed(overtake=True) if named.overtakes and not fine.overtake else fine)
    if named.decimals != shop.decimals:
        raise InputError(f"the result is for other times than those of {shop.name}")
    return shop, named.plan


def refutation(claimant: str, shop: str, objective: str, claim: float, value: float, source: str) -> list[str]:
    """A sentence, if the sequence of ``source`` has a value below the bound that was claimed."""
    false = f"{claimant} claims a lower bound of {claim} for the {objective} of {shop}, which is false"
    return [f"{false}: {source} has {value}"] if value < claim else []


class FrontTicks(NamedTuple):
    """A front's values as they were computed, and the first point's makespan. A user's objective has no ticks."""

    values: list[tuple[float, float]]
    makespan: int


@dataclass(frozen=True)
class Front:
    """The sequences that no other sequence dominates on two objectives.

    Attributes
    ----------
    objectives
        The two names, in the order of the values.
    values
        The pairs of values in the user's unit, sorted by the first objective.
    sequences
        One for each pair, with jobs counted from 0.
    optimal
        Whether it is proven that no sequence dominates a point, and that no point is missing.
    time_limit
        The time limit, if there was one. Another run with the same seed may then find other points.
    cpu_s, wall_s
        The seconds for construction and search, without loading, building the distances or compiling.
    algorithm
        The name of the method that ran, also if ``fast`` was asked for.
    """

    objectives: tuple[str, str]
    values: list[tuple[int | float, int | float]]
    sequences: list[list[int]] = field(repr=False)
    optimal: bool
    iterations: int
    time_limit: float | None
    cpu_s: float
    wall_s: float
    algorithm: str
    ticks: FrontTicks = field(repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.values)

    @property
    def compromise(self) -> int:
        """The index of the point nearest to the best of both, with each objective scaled to its range on the front."""
        points = np.array(self.ticks.values)
        scaled = (points - points.min(axis=0)) / (np.ptp(points, axis=0) if len(points) > 1 else 1)
        return int(np.hypot(*scaled.T).argmin())


def non_dominated(points: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """Return those that no other dominates, each once and sorted. Less is better in both values."""
    front: list[tuple[float, float]] = []
    for point in sorted(points):
        if not front or point[1] < front[-1][1]:
            front.append(point)
    return front
