"""What the checker is given, and what it finds. Everything has the user's names, and times are in the user's unit."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from decimal import Decimal
from typing import NamedTuple

from nwfsp.checking.hours import Closures, Time


class Job(NamedTuple):
    """``times`` has the machines that the job visits, in the order of the route. ``lines`` are those it may use.

    ``waits`` has how long it may wait after a machine, if at all. ``by_line`` has its times on each line, if those
    differ. The release date of a job that ``is_fresh`` follows from a limit on how early it may be made.
    """

    times: dict[str, Time]
    release: Time
    due: Time | None
    weight: Time
    lines: frozenset[str]
    waits: Mapping[str, Time] = {}
    deadline: Time | None = None
    by_line: Mapping[str, dict[str, Time]] = {}
    is_fresh: bool = False

    def times_on(self, line: str) -> dict[str, Time]:
        """Return the machines that the job visits on this line, with its times."""
        return self.by_line.get(line, self.times)


class Operation(NamedTuple):
    """A row of a timetable.

    ``labels`` are its product and families. ``exceptions`` are the rules that it is recorded to have broken.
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
    A job that waits after a ``blocking`` machine stays on it. ``forbids`` is asked like ``setup``, and the ``kinds``
    are the labels that both go by. ``closed_by_line`` replaces ``closed`` for a line and a machine.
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
