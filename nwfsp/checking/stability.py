"""The limits that a planner sets on a re-plan: the frozen hours, and the number of moves."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence

from nwfsp.checking.delays import earliest_starts
from nwfsp.checking.hours import Time
from nwfsp.checking.replans import departures
from nwfsp.checking.terms import Operation, PastWork, Problem, Violation

Jobs = dict[str, list[Operation]]


def _by_job(operations: Sequence[Operation]) -> Jobs:
    jobs: Jobs = {}
    for own in operations:
        jobs.setdefault(own.job, []).append(own)
    return jobs


def _begin(steps: list[Operation]) -> Time:
    return min(own.setup_start if own.setup else own.start for own in steps)


def _start(steps: list[Operation]) -> Time:
    return min(own.start for own in steps)


class Stability:
    """The earlier plan, whose rows are in the order of each line. Nothing may change before ``until``.

    The jobs that have ``started`` have rules of their own, and those that were ``abandoned`` count as new.
    """

    def __init__(
        self,
        problem: Problem,
        operations: Sequence[Operation],
        started: Collection[str],
        abandoned: Collection[str],
        until: Time | None,
        max_moves: int | None,
    ) -> None:
        self._problem, self._old, self._until, self._max_moves = problem, _by_job(operations), until, max_moves
        self._ranks = {job: rank for rank, job in enumerate(self._old)}
        last_started, last_frozen = dict[str, int](), dict[str, int]()
        for rank, (job, steps) in enumerate(self._old.items()):
            if job in started:
                last_started[steps[0].line] = rank
            if until is not None and _begin(steps) < until:
                last_frozen[steps[0].line] = rank
        # A job that was ahead of a started one has lost its place already, or else cannot lose it.
        self._settled = {job for job, own in self._old.items() if self._ranks[job] <= last_started.get(own[0].line, -1)}
        self._open = self._old.keys() - self._settled - set(abandoned)
        self._frozen = {
            job
            for job in self._open & problem.jobs.keys()
            if self._ranks[job] <= last_frozen.get(line := self._old[job][0].line, -1)
            and line in problem.jobs[job].lines
        }

    def moves(self, operations: Sequence[Operation]) -> int:
        """Return the fewest jobs that must be taken out, so that the others have their old lines and order."""
        runs: dict[str, list[int]] = {}
        jobs = {job: steps[0].line for job, steps in _by_job(operations).items() if job in self._open}
        for job, line in jobs.items():
            if line == self._old[job][0].line:
                run = runs.setdefault(line, [])
                at = bisect_left(run, self._ranks[job])
                run[at : at + 1] = [self._ranks[job]]
        return len(jobs) - sum(map(len, runs.values()))

    def violations(self, operations: Sequence[Operation], past: Iterable[PastWork], now: Time) -> Iterator[Violation]:
        """Yield the breaches of both limits."""
        if self._max_moves is not None and (moves := self.moves(operations)) > self._max_moves:
            yield Violation("moves", operations[0], f"the plan moves {moves} jobs, and the limit is {self._max_moves}")
        if self._until is None:
            return
        until, slack, last = self._problem.moment(self._until), self._problem.second, dict[tuple[str, str], str]()
        for job, steps in _by_job(operations).items():
            if job in self._frozen:
                old = self._old[job]
                if steps[0].line != old[0].line or _start(steps) < _start(old) - slack:
                    where = f"line {old[0].line} from {self._problem.moment(_start(old))}"
                    yield Violation("frozen", steps[0], f"the plan is frozen until {until}, and has the job on {where}")
            elif job not in self._settled and _begin(steps) < self._until - slack:
                yield Violation("frozen", steps[0], f"the plan is frozen until {until}, and did not have this job then")
        yield from self._needless_delays(operations, past, now)
        for own in sorted(operations, key=lambda own: (own.start, own.end)):
            before = last.get((own.line, own.machine))
            is_behind = before is not None and (
                before not in self._frozen or self._ranks[before] > self._ranks.get(own.job, 0)
            )
            if own.job in self._frozen and is_behind:
                yield Violation(
                    "frozen", own, f"the plan is frozen until {until}, and {before} was not ahead of the job"
                )
            if own.job not in self._settled:
                last[own.line, own.machine] = own.job

    def _needless_delays(
        self, operations: Sequence[Operation], past: Iterable[PastWork], now: Time
    ) -> Iterator[Violation]:
        """A frozen job may start later than planned only as far as something is in its way."""
        problem, leaves = self._problem, departures(self._problem, operations)
        free, reached = dict[int, Time](), dict[tuple[str, str], Time]()
        works: list[Operation | PastWork] = [*past, *operations]
        for work in sorted(works, key=lambda work: (work.start, work.end)):
            free[id(work)] = reached.get(lane := problem.lane(work), 0)
            leave = leaves.get((work.job, work.machine), work.end) if isinstance(work, Operation) else work.end
            reached[lane] = max(free[id(work)], leave)
        for job, steps in _by_job(operations).items():
            if job not in self._frozen:
                continue
            steps, old = sorted(steps, key=lambda own: own.start), {own.machine: own.start for own in self._old[job]}
            starts = earliest_starts(problem, steps, [free[id(own)] for own in steps], min(old.values()), now)
            for own, start in zip(steps, starts, strict=True):
                if own.start - (start := max(start, old.get(own.machine, start))) > problem.second:
                    until = problem.moment(self._until or 0)
                    cause = f"the plan is frozen until {until}, and this can start at {problem.moment(start)}"
                    yield Violation("frozen", own, cause)
                    break
