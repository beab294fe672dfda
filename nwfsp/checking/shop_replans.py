"""The rules of a re-plan in a general shop, where each operation that has not begun may go anywhere."""

from collections.abc import Collection, Iterable, Iterator, Sequence

from nwfsp.checking.hours import Time, apart, closed_parts
from nwfsp.checking.terms import Operation, PastWork, Problem, Violation

_HISTORY = frozenset({"length", "wait", "setup", "release", "line", "blocked", "forbidden", "resource"})


class EarlierOperations:
    """The earlier plan at the time ``now``, of which nothing may change before ``until``.

    The jobs that are ``held`` may wait and pause, and those that are ``abandoned`` were broken off.
    """

    def __init__(
        self,
        problem: Problem,
        operations: Sequence[Operation],
        times: tuple[Time, Time],
        held: Collection[str],
        abandoned: Collection[str],
    ) -> None:
        self._problem, (self._now, self._until), self._held, self._abandoned = problem, times, held, abandoned
        self._old, self._slack = {(old.job, old.step): old for old in operations}, problem.second
        self.started = {old.job for old in operations if old.start < self._now and old.job not in abandoned}
        self._setups = {(old.machine, old.setup_start): old.setup for old in operations if old.setup}

    def _has_old_setup(self, new: Operation) -> bool:
        """A setup that has begun serves any job that needs no longer one."""
        return bool(new.setup) and self._setups.get((new.machine, new.setup_start)) == new.setup

    def past_work(self, operations: Iterable[Operation]) -> Iterator[PastWork]:
        """Yield what the machines have done by the earlier plan, and the new ``operations`` no longer show."""
        new = list(operations)
        continued = {(row.machine, row.setup_start) for row in new if self._has_old_setup(row)}
        kept = {(row.job, row.step) for row in new if row.start < self._until}
        for key, old in self._old.items():
            where, begin = (old.job, old.machine, old.line), old.setup_start if old.setup else old.start
            if old.job in self.started and old.job not in self._problem.jobs:
                yield PastWork(*where, old.start, old.end, old.labels, True)
            elif key not in kept and begin < self._now and (old.machine, begin) not in continued:
                yield PastWork(*where, begin, begin, old.labels, False)

    def violations(self, operations: Iterable[Operation]) -> Iterator[Violation]:
        """Yield the operations that move started or frozen work, or that put new work before its time."""
        rows, moment = list(operations), self._problem.moment
        ends = {(row.job, row.step): row.end for row in rows}
        for new in rows:
            old = None if new.job in self._abandoned else self._old.get((new.job, new.step))
            is_delayed = old is not None and ends.get((new.job, (new.step or 0) - 1), old.start) > old.start
            if old and old.start < self._until and not is_delayed:
                if new.machine != old.machine or apart(new.start, old.start) > self._slack:
                    rule, word = ("started", "has started") if old.start < self._now else ("frozen", "is frozen")
                    yield Violation(
                        rule, new, f"the step {word} on {old.machine} at {moment(old.start)}, and cannot move"
                    )
                continue
            begin = new.setup_start if new.setup and not self._has_old_setup(new) else new.start
            if begin < self._until - self._slack and not (is_delayed and new.start < self._now):
                rule = "now" if begin < self._now else "frozen"
                yield Violation(rule, new, f"it has not begun, so it cannot be planned before {moment(self._until)}")

    def excuses(self, violation: Violation) -> bool:
        """Return whether a breach has happened already, or is one that the planner recorded or asked for."""
        new, rule, now = violation.operation, violation.rule, self._now
        old = self._old.get((new.job, new.step))
        if rule == "wait" and (new.job in self._held or (old and "wait" in old.exceptions)):
            return True
        if (
            rule in ("setup", "hours")
            and violation.until is not None
            and violation.until <= now
            and self._has_old_setup(new)
        ):
            return True
        if old is None or new.start >= now or new.job not in self.started:
            return False
        if rule == "hours":
            closed = list(closed_parts(self._problem.closures(new.line, new.machine), new.start, new.end))
            return (
                new.job in self._held or "hours" in old.exceptions or not closed or closed[-1][1] <= now + self._slack
            )
        return rule in _HISTORY or (rule == "deadline" and new.end <= now)
