"""The figures by which a planner judges a plan, worked out from the rows of its timetable."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal

from nwfsp.checking.hours import Time, closed_parts, open_parts
from nwfsp.checking.terms import Operation, Problem


@dataclass(frozen=True)
class Load:
    """How long a machine processes and is set up, and how long it is open until the plan ends."""

    processing: Time
    setup: Time
    open: Time

    @property
    def share(self) -> Decimal | None:
        """The part of its open time in which it is busy."""
        return Decimal(self.processing + self.setup) / self.open if self.open else None


@dataclass(frozen=True)
class Figures:
    """Times are in the user's unit. ``lateness`` has each job with a due date, and ``loads`` each line and machine."""

    orders: int
    lateness: dict[str, Time]
    end: Time
    loads: dict[tuple[str, str], Load]

    @classmethod
    def of(cls, problem: Problem, operations: Iterable[Operation]) -> "Figures":
        """Only the jobs of the ``problem`` count, with the due dates that they have there."""
        ends: dict[str, Time] = {}
        work: dict[tuple[str, str], list[Operation]] = {lane: [] for lane in problem.lanes}
        for own in (own for own in operations if own.job in problem.jobs):
            ends[own.job] = max(own.end, ends.get(own.job, own.end))
            work.setdefault(problem.lane(own), []).append(own)
        end, loads = max(ends.values(), default=0), {}
        for (line, machine), rows in work.items():
            begin = min([0, *(own.setup_start for own in rows)])
            closed = sum(until - since for since, until in closed_parts(problem.closures(line, machine), begin, end))
            paused = problem.closures(line, machine) if machine in problem.pausable else ()
            running = (until - since for own in rows for since, until in open_parts(paused, own.start, own.end))
            busy = sum(running), sum(own.setup for own in rows)
            loads[line, machine] = Load(*busy, end - begin - closed)
        dues = {job: problem.jobs[job].due for job in ends}
        return cls(
            len(ends), {job: max(0, ends[job] - due) for job, due in dues.items() if due is not None}, end, loads
        )

    @property
    def late(self) -> int:
        """How many jobs end after their due dates."""
        return sum(own > 0 for own in self.lateness.values())

    @property
    def setup(self) -> Time:
        """The setup time of all machines."""
        return sum(own.setup for own in self.loads.values())
