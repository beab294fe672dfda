"""Check a plan of ours before it is shown, and a timetable that a planner has edited."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from typing import Any

from nwfsp.checking import inputs, rules
from nwfsp.checking.figures import Figures
from nwfsp.checking.hours import Time
from nwfsp.checking.replans import Earlier
from nwfsp.checking.shop_replans import EarlierOperations
from nwfsp.checking.stability import Stability
from nwfsp.checking.terms import Operation, PastWork, Problem, Violation
from nwfsp.formats.plans.timetable import Timetable
from nwfsp.model.instance import Instance
from nwfsp.model.plan import Plan, ScheduledOperation
from nwfsp.model.schedule import Schedule
from nwfsp.model.shop import Shop
from nwfsp.problems.objective import names_own_objective
from nwfsp.replanning.present import Present
from nwfsp.support.errors import AlgorithmError

_EXCUSABLE = frozenset(
    {"length", "wait", "hours", "setup", "release", "line", "blocked", "order", "deadline", "forbidden", "resource"}
)


@dataclass(frozen=True)
class Verdict:
    """The ``violations`` of a plan, the breaches that are ``accepted`` as facts, and the values of its objectives.

    A plan that lacks an operation has no ``values``. ``setup`` is the time of all its setups.
    """

    violations: list[Violation]
    accepted: list[Violation]
    values: dict[str, Time]
    setup: Time = 0

    @property
    def all_values(self) -> dict[str, Time]:
        """The values with that of the setups."""
        return self.values | {"setup": self.setup}

    @property
    def exceptions(self) -> dict[tuple[str, str], list[str]]:
        """The rules that were accepted as broken, by job and machine."""
        found: dict[tuple[str, str], list[str]] = {}
        for own in self.accepted:
            found.setdefault((own.operation.job, own.operation.machine), []).append(own.rule)
        return found


class Checker:
    """Checks plans for one shop. In a re-plan, it is also given the ``present``."""

    def __init__(self, shop: Instance | Shop, present: Present | None = None) -> None:
        self._shop, self._now = shop, inputs.exact(0)
        self.problem: Problem = inputs.problem_of(shop)
        self._earlier: Earlier | EarlierOperations | None = None
        self._stability: Stability | None = None
        self._old: list[Operation] = []
        self._past: list[PastWork] = []
        if present:
            old, self._past = inputs.operations_of_timetable(present.plan, self.problem)
            self._old = old
            self._now = now = round(Decimal(str(present.now)) * present.now_seconds / (self.problem.seconds or 1), 12)
            frozen = round(Decimal(str(present.freeze)) * present.freeze_seconds / (self.problem.seconds or 1), 9)
            abandoned, until = {*present.restart, *present.drop}, now + frozen if frozen else None
            if isinstance(shop, Shop):
                self._earlier = EarlierOperations(self.problem, old, (now, now + frozen), present.hold, abandoned)
                old, until = self._as_they_start(old), None  # frozen operations are checked with the started ones
            else:
                self._earlier = Earlier(self.problem, old, now, present.hold, abandoned)
            self._stability = Stability(self.problem, old, self._earlier.started, abandoned, until, present.max_moves)

    def _as_they_start(self, operations: list[Operation]) -> list[Operation]:
        """Return the first step of each job in a general shop. Those that start together keep their earlier order."""
        jobs = dict.fromkeys(row.job for row in self._old)
        ranks = {job: rank for rank, job in enumerate(jobs)}
        old = {row.job: (row.start, ranks[row.job]) for row in self._old if row.step == 0}
        return sorted(
            (row for row in operations if row.step == 0), key=lambda row: (row.start, old.get(row.job, (0, 0)))
        )

    def schedule(self, schedule: Schedule) -> Verdict:
        """Check the schedule of a flowshop."""
        return self.plan(Plan.of(schedule))

    def plan(self, plan: Plan) -> Verdict:
        """Check a plan."""
        return self._verdict(inputs.operations_of_plan(self._shop, plan), self._past)

    def operations(self, rows: Sequence[ScheduledOperation]) -> Verdict:
        """Check the operations of a general shop. Those with equal times on a machine are given in their order."""
        return self._verdict([inputs.operation_of(row, self.problem) for row in rows], self._past)

    def rows(self, rows: Sequence[Mapping[str, Any]]) -> Verdict:
        """Check the rows of a timetable as they will be written, with their dates."""
        if self.problem.overtake:  # their positions are then those on the machines
            rows = sorted(rows, key=lambda row: row["position"])
        operations = inputs.operations_of_rows(rows, self.problem)
        verdict = self._verdict(operations, self._past)
        verdict.violations.extend(self._wrong_dates(rows, operations))
        return verdict

    def timetable(self, plan: Timetable) -> Verdict:
        """Check a file. Times that were typed as dates are compared only as exactly as its dates are written."""
        operations, past = inputs.operations_of_timetable(plan, self.problem)
        if self._earlier:  # a job that has started and left the table is finished
            gone = self._earlier.started - self.problem.jobs.keys()
            operations, past = [own for own in operations if own.job not in gone], self._past
            if plan.edited.any():  # the positions may no longer give the order
                operations.sort(key=lambda own: own.start)
        else:  # an exception was recorded for the times that the row had then
            for row in (row for row, edited in enumerate(plan.edited) if edited.any()):
                operations[row] = operations[row]._replace(exceptions=frozenset())
        slack = Decimal("0.999") * plan.precision_s / (self.problem.seconds or 1) if plan.edited.any() else 0
        return self._verdict(operations, past, slack)

    def figures(self, plan: Plan) -> Figures:
        """Return those of a plan."""
        return Figures.of(self.problem, inputs.operations_of_plan(self._shop, plan))

    def earlier_figures(self) -> Figures | None:
        """Return those of the earlier plan as it was written, or None if it can no longer be run so."""
        known = [own for own in self._old if own.job in self.problem.jobs]
        found = rules.violations(self.problem, known, self._past, self.problem.second)
        is_broken = any(own.rule not in ("missing", "deadline") and own.operation.end > self._now for own in found)
        return None if is_broken else Figures.of(self.problem, known)

    def vouch(self, verdict: Verdict, claimed: Mapping[str, float]) -> None:
        """Raise an error unless a plan of our own keeps every rule and has the values that are ``claimed``."""
        faults = [own.sentence(self.problem) for own in verdict.violations] or [
            f"its {name} is {verdict.all_values[name]}, not {value}"
            for name, value in claimed.items()
            if name != "moves" and not names_own_objective(name) and verdict.all_values[name] != inputs.exact(value)
        ]
        if faults:
            more = f" (and {len(faults) - 1:,} more)" * (len(faults) > 1)
            raise AlgorithmError(
                f"the plan failed its check, so nothing was written: {faults[0]}{more}. "
                "This is a fault in nwfsp and not in your files; please report it"
            )

    def _verdict(self, operations: list[Operation], past: list[PastWork], slack: Time = 0) -> Verdict:
        earlier, violations, accepted = self._earlier, list[Violation](), list[Violation]()
        if earlier:
            past, violations = [*past, *earlier.past_work(operations)], list(earlier.violations(operations))
        if self._stability and operations:
            in_order = self._as_they_start(operations) if isinstance(self._shop, Shop) else operations
            violations += self._stability.violations(in_order, past, self._now)
        for own in rules.violations(self.problem, operations, past, slack):
            recorded = own.rule in own.operation.exceptions & _EXCUSABLE
            (accepted if (earlier.excuses(own) if earlier else recorded) else violations).append(own)
        violations.sort(key=lambda own: own.operation.start)
        whole = not any(own.rule == "missing" for own in violations)
        values = rules.values(self.problem, operations) if whole else {}
        return Verdict(violations, accepted, values, sum(own.setup for own in operations))

    def _wrong_dates(self, rows: Sequence[Mapping[str, Any]], operations: list[Operation]) -> Iterator[Violation]:
        start, seconds = self.problem.start, self.problem.seconds
        if not (start and seconds):
            return
        for row, own in zip(rows, operations, strict=True):
            for key in ("setup_start", "start", "end"):
                if abs((row[f"{key}_at"] - start) / timedelta(seconds=1) - float(row[key]) * seconds) > 0.51:
                    yield Violation("date", own, f"its {key} of {row[key]} is written as {row[f'{key}_at']}")
