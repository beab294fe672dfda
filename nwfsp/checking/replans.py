"""The further rules of a re-plan: work that has started stays, and nothing else starts before the present."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import pairwise

from nwfsp.checking.hours import Time, apart, closed_parts
from nwfsp.checking.terms import Operation, PastWork, Problem, Violation


class Earlier:
    """The earlier plan at the time ``now``.

    The jobs that are ``held`` may wait and pause. Those that are ``abandoned`` were broken off, to start again or to be
    dropped. An operation's exceptions include ``length`` if its end was entered by hand.
    """

    def __init__(
        self,
        problem: Problem,
        operations: Sequence[Operation],
        now: Time,
        held: Collection[str] = (),
        abandoned: Collection[str] = (),
    ) -> None:
        self._problem, self._now, self._held, self._abandoned = problem, now, held, abandoned
        self._old = {(own.job, own.machine): own for own in operations}
        self._first: dict[str, Operation] = {}
        self._ends: dict[str, set[Time]] = {}
        for own in sorted(operations, key=lambda own: (own.start, own.end)):
            self._first.setdefault(own.job, own)
            self._ends.setdefault(own.job, set()).add(own.end)
        self.started = {job for job, own in self._first.items() if own.start < now and job not in abandoned}
        self._slack = problem.second

    def past_work(self, operations: Iterable[Operation]) -> Iterator[PastWork]:
        """Yield what the machines have done by the earlier plan, and the new ``operations`` no longer show."""
        new = {(own.job, own.machine): own for own in operations}
        leaves = departures(self._problem, self._old.values())
        for key, own in self._old.items():
            where = own.job, own.machine, own.line
            begin = own.setup_start if own.setup else own.start
            if own.job in self.started:
                if own.job not in self._problem.jobs:
                    yield PastWork(*where, own.start, leaves.get(key, own.end), own.labels, True)
            elif begin < self._now and not (key in new and self._has_old_setup(new[key])):
                yield PastWork(*where, begin, begin, own.labels, False)

    def violations(self, operations: Iterable[Operation]) -> Iterator[Violation]:
        """Yield the operations that move started work, or that put new work into the past."""
        now = self._problem.moment(self._now)
        operations = list(operations)
        # A held job that now starts from its first step had not begun after all.
        begun = {own.job for own in operations if own.start < self._now}
        for own in operations:
            if own.job in self.started and (own.job in begun or own.job not in self._held):
                first = self._first[own.job]
                moved = own.job not in self._held or own.start < first.start - self._slack
                if own.line != first.line:
                    yield Violation("started", own, f"the job has started on line {first.line}, and must stay there")
                elif own.machine == first.machine and apart(own.start, first.start) > self._slack and moved:
                    cause = f"the job started at {self._problem.moment(first.start)}, and that cannot change"
                    yield Violation("started", own, cause)
            elif own.start < self._now:
                yield Violation("now", own, f"the job has not started, so it cannot be planned before {now}")
            elif own.setup and own.setup_start < self._now and not self._has_old_setup(own):
                yield Violation("now", own, f"its setup has not begun, so it cannot be planned before {now}")

    def excuses(self, violation: Violation) -> bool:
        """Return whether a breach has happened already, or is one that the planner recorded or asked for."""
        own, rule, now = violation.operation, violation.rule, self._now
        old = self._old.get((own.job, own.machine))
        if rule == "setup" and violation.until is not None and violation.until <= now and self._has_old_setup(own):
            return True
        if old is None or own.job not in self.started:
            return False
        length, planned = own.end - own.start, old.end - old.start
        job = self._problem.jobs.get(own.job)
        needed = step.times[own.machine] if job and (step := job.step_of(own)) else 0
        is_entered = "length" in old.exceptions
        if rule in ("length", "hours") and own.start < now:
            closed = list(closed_parts(self._problem.closures(own.line, own.machine), own.start, own.end))
            worked = length - sum(end - begin for begin, end in closed)
            may_pause = own.job in self._held or ("hours" in old.exceptions and apart(length, planned) <= self._slack)
            if closed and may_pause and worked + self._slack >= (min(needed, planned) if is_entered else needed):
                return True
            if rule == "hours":
                return not closed or closed[-1][1] <= now + self._slack
        if rule == "length":
            is_history = own.start < now and (length > needed or own.start + needed <= now + self._slack)
            return apart(length, planned) <= self._slack and (is_history or is_entered)
        if rule == "wait":
            waited = old.start not in self._ends[own.job] or "wait" in old.exceptions
            return own.job in self._held or (waited and apart(own.start, old.start) <= self._slack)
        if rule == "deadline":
            return own.end <= now
        return rule in ("release", "line", "order") or (rule in ("setup", "blocked", "forbidden") and own.start < now)

    def _has_old_setup(self, own: Operation) -> bool:
        old = self._old.get((own.job, own.machine))
        if old is None or not own.setup or own.line != old.line or own.job in self._abandoned:
            return False
        kinds = own.labels.keys() & old.labels.keys() & self._problem.kinds
        if any(own.labels[kind].casefold().lstrip("'0") != old.labels[kind].casefold().lstrip("'0") for kind in kinds):
            return False  # the setup was for another product
        return max(apart(own.setup, old.setup), apart(own.setup_start, old.setup_start)) <= self._slack


def departures(problem: Problem, operations: Iterable[Operation]) -> dict[tuple[str, str], Time]:
    """Return by job and machine when a job that has blocked the machine leaves it."""
    by_job: dict[str, list[Operation]] = {}
    for own in operations if problem.blocking else ():
        by_job.setdefault(own.job, []).append(own)
    route = {machine: place for place, machine in enumerate(problem.closed)}
    return {
        (own.job, own.machine): following.start
        for steps in by_job.values()
        for own, following in pairwise(sorted(steps, key=lambda own: route.get(own.machine, -1)))
        if own.machine in problem.blocking and following.start > own.end
    }
