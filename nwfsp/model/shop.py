"""A general shop: machines, shared resources, and jobs with their own routes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.model.limits import NO_DUE
from nwfsp.model.reading import Reading
from nwfsp.model.shop_checks import checked_decimals


def _keep_copies(value: Any, *names: str) -> None:
    """Copy these fields, so that a later change to the caller's lists and dictionaries does not reach them."""
    for name in names:
        given = getattr(value, name)
        if isinstance(given, Mapping):
            object.__setattr__(value, name, dict(given))
        elif np.iterable(given) and not isinstance(given, str):
            object.__setattr__(value, name, tuple(given))


@dataclass(frozen=True)
class Machine:
    """A machine, which does one thing at a time.

    Parameters
    ----------
    setup
        The time of a changeover by the families of the two jobs, as in ``{("plain", "nut"): 10}``. With ``None`` as the
        first family, it is the initial setup. ``math.inf`` forbids the changeover. The initial setup and that between
        equal families default to 0. Any other pair that can occur must be given, unless there are no setups at all.
    closed
        Pairs ``(from, to)``, in which nothing runs.
    pausable
        Whether an operation or a setup stops for a closed period, and then continues.
    line
        The name of its line. Those of a job's machines that belong to a line all belong to the same one.
    """

    name: str
    setup: Mapping[tuple[str | None, str], float] | None = None
    closed: Sequence[tuple[float, float]] = ()
    pausable: bool = False
    line: str | None = None

    def __post_init__(self) -> None:
        _keep_copies(self, "setup", "closed")


@dataclass(frozen=True)
class Resource:
    """Something that running operations share, such as staff. A setup, a pause and a wait need none of it.

    Parameters
    ----------
    capacity
        A whole number, or rows ``(from, to, count)``. Before, between and after such rows, the capacity is 0.
    """

    name: str
    capacity: int | Sequence[tuple[float, float, int]] = 1

    def __post_init__(self) -> None:
        _keep_copies(self, "capacity")

    @property
    def shifts(self) -> Sequence[tuple[float, float, int]]:
        """Its capacity as rows."""
        return self.capacity if isinstance(self.capacity, Sequence) else [(0, np.inf, self.capacity)]


@dataclass(frozen=True)
class Operation:
    """One step of a job.

    Parameters
    ----------
    times
        The machines that can do it, by name, each with its processing time.
    min_wait, max_wait
        The limits on the time from its end to the start of the job's next operation. ``math.inf`` is no limit.
    blocking
        Whether the job stays on the machine until its next operation starts.
    needs
        How much of each resource it needs while it runs.
    """

    times: Mapping[str, float]
    min_wait: float = 0
    max_wait: float = 0
    blocking: bool = False
    needs: Mapping[str, int] | None = None

    def __post_init__(self) -> None:
        _keep_copies(self, "times", "needs")


@dataclass(frozen=True)
class Job:
    """An order, whose operations run one after another.

    Parameters
    ----------
    family
        What its setups go by. The default is its own name.
    release
        It starts no earlier.
    due, weight
        For the tardiness. A due date may lie before 0.
    deadline
        It must end by then, whatever the objective.
    """

    name: str
    operations: Sequence[Operation]
    family: str | None = None
    release: float = 0
    due: float | None = None
    weight: float = 1
    deadline: float | None = None

    def __post_init__(self) -> None:
        _keep_copies(self, "operations")

    @property
    def setup_family(self) -> str:
        """Its family, or without one its name."""
        return self.name if self.family is None else self.family


@dataclass(frozen=True, eq=False, repr=False)
class Shop:
    """Any shop. Its machines may take the jobs in different orders.

    Parameters
    ----------
    unit, start
        The unit of the times (``s``, ``min``, ``h`` or ``d``) and the moment that is time 0. With both, timetables and
        charts have dates.
    reading
        For a shop from a file: how it was read, and what was ignored.

    Raises
    ------
    InputError
        If anything is wrong. The message names the job, the machine or the resource.
    """

    machines: Sequence[Machine]
    jobs: Sequence[Job]
    resources: Sequence[Resource] = ()
    name: str = "shop"
    unit: str | None = None
    start: datetime | None = None
    reading: Reading | None = None
    overtake: ClassVar[bool] = True
    decimals: int = field(init=False)
    weight_decimals: int = field(init=False)

    def __post_init__(self) -> None:
        _keep_copies(self, "machines", "jobs", "resources")
        places, weight_places = checked_decimals(self, (Machine, Resource, Job, Operation))
        # In ticks so fine, a weight times a delay is whole.
        object.__setattr__(self, "decimals", places + weight_places)
        object.__setattr__(self, "weight_decimals", weight_places)

    def __repr__(self) -> str:
        return f"<Shop {self.name}: {self.num_jobs} jobs on {len(self.machines)} machines>"

    @property
    def num_jobs(self) -> int:
        """The number of jobs."""
        return len(self.jobs)

    @cached_property
    def job_names(self) -> tuple[str, ...]:
        """The names of the jobs."""
        return tuple(job.name for job in self.jobs)

    @cached_property
    def machine_names(self) -> tuple[str, ...]:
        """The names of the machines."""
        return tuple(machine.name for machine in self.machines)

    @cached_property
    def line_names(self) -> tuple[str, ...]:
        """The names of the lines. A shop without any has one line without a name."""
        return tuple(dict.fromkeys(machine.line for machine in self.machines if machine.line is not None)) or ("",)

    @cached_property
    def has_release(self) -> bool:
        """Whether any release date is above zero."""
        return any(job.release for job in self.jobs)

    @cached_property
    def has_families(self) -> bool:
        """Whether any job has a family."""
        return any(job.family is not None for job in self.jobs)

    @cached_property
    def release(self) -> np.ndarray:
        """``[n]``, in ticks."""
        return frozen(np.array([self.to_ticks(job.release) for job in self.jobs]))

    @cached_property
    def due(self) -> np.ndarray | None:
        """``[n]``, in ticks; or None if no job has a due date."""
        return self._dates([job.due for job in self.jobs])

    @cached_property
    def deadline(self) -> np.ndarray | None:
        """``[n]``, in ticks; or None if no job has a deadline."""
        return self._dates([job.deadline for job in self.jobs])

    @cached_property
    def whole_weights(self) -> np.ndarray:
        """The weights times ``10**weight_decimals``."""
        return frozen(np.array([round(job.weight * 10**self.weight_decimals) for job in self.jobs]))

    def with_decimals(self, places: int) -> "Shop":
        """Return the same shop in ticks so fine that times with so many decimals are whole."""
        shop = replace(self)
        object.__setattr__(shop, "decimals", max(self.decimals, places + self.weight_decimals))
        return shop

    def to_ticks(self, time: float) -> int:
        """Return a time of the shop in units of ``10**-decimals``."""
        return round(time * 10 ** (self.decimals - self.weight_decimals)) * 10**self.weight_decimals

    def from_ticks(self, ticks: int) -> int | float:
        """Return a time in the user's unit. With decimals, it is a float that prints exactly."""
        return int(ticks) / 10**self.decimals if self.decimals else int(ticks)

    def _dates(self, dates: list[float | None]) -> np.ndarray | None:
        ticks = np.array([NO_DUE if date is None or date == np.inf else self.to_ticks(date) for date in dates])
        return frozen(ticks) if (ticks < NO_DUE).any() else None
