"""What the checker is given, and what it finds. Everything has the user's names, and times are in the user's unit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from nwfsp.checking.hours import Closures, Time


class Step(NamedTuple):
    """What a job needs in one operation: one of the machines in ``times``, and the ``needs`` of resources.

    It then waits for its next operation within the limits. If it ``blocks``, it stays on the machine meanwhile.
    """

    times: Mapping[str, Time]
    min_wait: Time = 0
    max_wait: Time = 0
    blocks: bool = False
    needs: Mapping[str, int] = {}


class Job(NamedTuple):
    """``steps`` is its route, and ``by_line`` its route on each line if those differ. It may use the ``lines``.

    The release date of a job that ``is_fresh`` follows from a limit on how early it may be made.
    """

    steps: Sequence[Step]
    release: Time
    due: Time | None
    weight: Time
    lines: frozenset[str]
    deadline: Time | None = None
    by_line: Mapping[str, Sequence[Step]] = {}
    is_fresh: bool = False

    def route(self, line: str) -> Sequence[Step]:
        """Return its steps on a line."""
        return self.by_line.get(line, self.steps)

    def place_of(self, operation: "Operation") -> int | None:
        """Return which of its steps an operation is, or None if its machine can do no such step."""
        route = self.route(operation.line)
        places = range(len(route)) if operation.step is None else range(len(route))[operation.step :][:1]
        return next((place for place in places if operation.machine in route[place].times), None)

    def step_of(self, operation: "Operation") -> Step | None:
        """Return that step."""
        return None if (place := self.place_of(operation)) is None else self.route(operation.line)[place]


class Operation(NamedTuple):
    """A row of a timetable.

    ``labels`` are its product and families. ``exceptions`` are the rules that it is recorded to have broken.
    Its ``step`` counts from 0. In a flowshop it is not given, for the machine tells it.
    """

    job: str
    machine: str
    line: str
    setup: Time
    setup_start: Time
    start: Time
    end: Time
    labels: Mapping[str, str] = {}
    exceptions: frozenset[str] = frozenset()
    step: int | None = None


class PastWork(NamedTuple):
    """Work that a machine did for a job, and that has no row in the timetable.

    Work that is not ``finished`` was broken off, or was only a setup. The machine may then still need the setup after
    the job before it.
    """

    job: str
    machine: str
    line: str
    start: Time
    end: Time
    labels: Mapping[str, str]
    finished: bool


@dataclass(frozen=True)
class Problem:
    """The jobs and the rules of the plant.

    ``setup(before, operation)`` is the setup time that an operation needs after other work, or as the first on its
    machine after None. ``seconds`` is the length of the ``unit``, and ``start`` the moment that is time 0.
    ``forbids`` is asked like ``setup``, and the ``kinds`` are the labels that both go by. ``closed_by_line`` replaces
    ``closed`` for a line and a machine. Unless jobs may ``overtake``, all machines of a line take them in one order.

    In a flowshop, each line has all the machines, and a job that waits after a ``blocking`` one stays on it. Otherwise
    each machine exists once, and ``line_of`` has its line or None. Work on a ``pausable`` machine stops for its closed
    hours. Each of the ``resources`` has rows of from, to and its capacity.
    """

    jobs: dict[str, Job]
    lines: tuple[str, ...]
    setup: Callable[[Operation | PastWork | None, Operation], Time]
    closed: Mapping[str, Sequence[Closures]]
    unit: str | None = None
    seconds: int | None = None
    start: datetime | None = None
    blocking: frozenset[str] = frozenset()
    forbids: Callable[[Operation | PastWork | None, Operation], bool] | None = None
    kinds: frozenset[str] = frozenset()
    closed_by_line: Mapping[tuple[str, str], Sequence[Closures]] = field(default_factory=dict)
    overtake: bool = False
    line_of: Mapping[str, str | None] = field(default_factory=dict)
    pausable: frozenset[str] = frozenset()
    resources: Mapping[str, Sequence[tuple[Time, Time, int]]] = field(default_factory=dict)

    def lane(self, work: Operation | PastWork) -> tuple[str, str]:
        """Return the line and the name of the machine that does some work. A shared machine has no line."""
        return (self.line_of.get(work.machine) or "" if self.line_of else work.line), work.machine

    @property
    def lanes(self) -> list[tuple[str, str]]:
        """The same for all machines."""
        if self.line_of:
            return [(line or "", machine) for machine, line in self.line_of.items()]
        return [(line, machine) for line in self.lines for machine in self.closed]

    def closures(self, line: str, machine: str) -> Sequence[Closures]:
        """Return all that may close a machine of a line."""
        return self.closed_by_line.get((line, machine), self.closed[machine])

    @property
    def second(self) -> Time:
        """Just under a second, which is how far two dates may be off; 0 if the problem has no dates."""
        return Decimal("0.999") / self.seconds if self.start and self.seconds else 0

    def moment(self, time: Time) -> str:
        """Return a point in time as a date, or as a number if the problem has no dates."""
        if self.start and self.seconds and -(10**10) < time * self.seconds < 10**10:
            date = self.start + timedelta(seconds=round(time * self.seconds))
            return f"{date:%Y-%m-%d %H:%M:%S}".removesuffix(":00")
        return self.span(time)

    def span(self, time: Time) -> str:
        """Return a length of time with its unit."""
        return f"{round(Decimal(time), 6).normalize():f} {self.unit or ''}".strip()


class Violation(NamedTuple):
    """An operation breaks a rule. For a breach of the hours, ``until`` is when its first part is over."""

    rule: str
    operation: Operation
    cause: str
    until: Time | None = None

    def sentence(self, problem: Problem) -> str:
        """Return one line that names the job, the machine and the time."""
        own = self.operation
        line = f" (line {own.line})" * (len(problem.lines) > 1 or own.line not in problem.lines)
        return f"{own.job} on {own.machine}{line} at {problem.moment(own.start)}: {self.cause}"
