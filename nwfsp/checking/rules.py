"""The rules that every plan must keep, and the values of its objectives."""

from collections.abc import Iterable, Iterator, Sequence
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from nwfsp.checking.hours import Time, apart, closed_parts
from nwfsp.checking.terms import Job, Operation, PastWork, Problem, Violation


def violations(
    problem: Problem, operations: Sequence[Operation], past: Iterable[PastWork] = (), slack: Time = 0
) -> Iterator[Violation]:
    """Yield every breach of a rule. Two times that differ by no more than ``slack`` count as equal."""
    by_job: dict[str, dict[str, Operation]] = {name: {} for name in problem.jobs}
    by_machine: dict[tuple[str, str], list[Operation | PastWork]] = {}
    for own in operations:
        if own.job not in problem.jobs:
            yield Violation("extra", own, "the table has no such job")
        elif own.machine not in problem.jobs[own.job].times_on(own.line):
            yield Violation("extra", own, "the job does not visit such a machine")
        elif own.machine in by_job[own.job]:
            yield Violation("extra", own, "the plan has this operation twice")
        else:
            by_job[own.job][own.machine] = own
            by_machine.setdefault((own.line, own.machine), []).append(own)
            yield from _of_operation(problem, own, slack)
    for name, job in problem.jobs.items():
        yield from _of_job(problem, name, job, by_job[name], slack)
    for work in past:
        by_machine.get((work.line, work.machine), []).append(work)
    leaves = departures(problem, (own for found in by_job.values() for own in found.values()))

    def leave(own: Operation | PastWork) -> Time:
        return leaves.get((own.job, own.machine), own.end) if isinstance(own, Operation) else own.end

    for on_machine in by_machine.values():
        on_machine.sort(key=lambda own: (own.start, own.end, leave(own) if leaves else 0))
        yield from _of_machine(problem, on_machine, slack)
        if leaves:
            yield from _of_blocking(problem, [(own, leave(own)) for own in on_machine], slack)
    if any(job.waits for job in problem.jobs.values()):
        yield from _of_order([[own for own in work if isinstance(own, Operation)] for work in by_machine.values()])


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


def values(problem: Problem, operations: Iterable[Operation]) -> dict[str, Time]:
    """Return the makespan, the flowtime and the weighted tardiness of a plan that has every job."""
    ends: dict[str, Time] = {}
    for own in operations:
        ends[own.job] = max(own.end, ends.get(own.job, own.end))
    jobs = [(job, ends[name]) for name, job in problem.jobs.items()]
    return {
        "makespan": max(end for _, end in jobs),
        "flowtime": sum(max(0, end - job.release) for job, end in jobs),
        "tardiness": sum(job.weight * max(0, end - job.due) for job, end in jobs if job.due is not None),
    }


def _of_operation(problem: Problem, own: Operation, slack: Time) -> Iterator[Violation]:
    length, needed = own.end - own.start, problem.jobs[own.job].times_on(own.line)[own.machine]
    if apart(length, needed) > slack:
        yield Violation("length", own, f"it lasts {problem.span(length)}, but the table says {problem.span(needed)}")
    if not (sources := problem.closures(own.line, own.machine)):
        return
    for rule, what, begin, end in (
        ("hours", "it", own.start, own.end),
        ("setup", "its setup", own.setup_start, own.setup_start + own.setup),
    ):
        if part := next(closed_parts(sources, begin + slack, end - slack), None):
            at = problem.moment(part[0] if part[0] > begin + slack else begin)
            yield Violation(rule, own, f"{what} runs at {at}, when the machine is closed", part[1])


def _of_job(problem: Problem, name: str, job: Job, found: dict[str, Operation], slack: Time) -> Iterator[Violation]:
    if job.by_line:
        job = job._replace(times=job.times_on(next((own.line for own in found.values()), min(job.lines))))
    steps = [found[machine] for machine in job.times if machine in found]
    line, clock = (steps[0].line, steps[0].start) if steps else (min(job.lines), job.release)
    for machine in job.times if len(steps) < len(job.times) else ():
        if machine in found:
            clock = found[machine].end
        else:
            absent = Operation(name, machine, line, 0, clock, clock, clock)
            yield Violation("missing", absent, "the plan lacks this operation")
    if steps and line not in job.lines:
        cause = "this line may not make the job" if line in problem.lines else "there is no such line"
        yield Violation("line", steps[0], cause)
    if steps and job.release - steps[0].start > slack:
        what = "the job's release at" if job.release else "the start of the plan at"
        what = "the earliest time that its due date and max_early allow," if job.is_fresh else what
        yield Violation("release", steps[0], f"it starts before {what} {problem.moment(job.release)}")
    if steps and job.deadline is not None and steps[-1].end - job.deadline > slack:
        end, deadline = problem.moment(steps[-1].end), problem.moment(job.deadline)
        yield Violation("deadline", steps[-1], f"the job ends at {end}, after its deadline of {deadline}")
    for before, own in pairwise(steps):
        if own.line != before.line:
            yield Violation("route", own, f"the job was on line {before.line}, and cannot change lines")
        limit = job.waits.get(before.machine, 0)
        if before.end - own.start > slack:
            cause = f"it starts before the job leaves {before.machine} at {problem.moment(before.end)}"
            yield Violation("route", own, cause)
        elif own.start - before.end - slack > limit and len(steps) == len(job.times):
            allowed = f", but may wait only {problem.span(limit)}" if limit else ""
            cause = f"the job waits {problem.span(own.start - before.end)} after {before.machine}{allowed}"
            yield Violation("wait", own, cause)


def _of_blocking(
    problem: Problem, timeline: list[tuple[Operation | PastWork, Time]], slack: Time
) -> Iterator[Violation]:
    """``timeline`` has the work of one machine, each with the time at which its job leaves."""
    blocker: tuple[str, Time] | None = None
    for own, leave in timeline:
        begin = own.setup_start if isinstance(own, Operation) and own.setup else own.start
        if blocker and isinstance(own, Operation) and blocker[1] - begin > slack:
            cause = f"the machine is blocked by {blocker[0]}, which waits on it until {problem.moment(blocker[1])}"
            yield Violation("blocked", own, cause)
        if leave > own.end and not (blocker and blocker[1] > leave):
            blocker = own.job, leave


def _of_order(timelines: list[list[Operation]]) -> Iterator[Violation]:
    """A job that waits could be overtaken. It must not be, for all machines of a line take the jobs in one order."""
    ahead: dict[str, dict[str, Operation]] = {}
    for before, own in (pair for timeline in timelines for pair in pairwise(timeline)):
        if (before.start, before.end) != (own.start, own.end):
            ahead.setdefault(own.job, {}).setdefault(before.job, own)
    while True:
        try:
            return TopologicalSorter(ahead).prepare()
        except CycleError as error:
            steps = [(ahead[job][before], before) for before, job in pairwise(error.args[1])]
        own, before = max(steps, key=lambda step: step[0].start)
        del ahead[own.job][before]
        yield Violation("order", own, f"it follows {before} here, but comes before it elsewhere on the line")


def _of_machine(problem: Problem, timeline: list[Operation | PastWork], slack: Time) -> Iterator[Violation]:
    """``traces`` holds all work that the next setup must clear: mostly just the last job, or None before the first."""
    traces: list[Operation | PastWork | None] = [None]
    last: Operation | PastWork | None = None  # the work that ends last so far
    for own in timeline:
        if isinstance(own, Operation):
            yield from _of_setup(problem, own, last, traces, slack)
            traces = [own]
        elif not own.finished:
            traces += [own] * (last is None or last.end <= own.start)
            continue
        elif last and (own.start < last.end or own.end == last.start):  # which of the two came last is unknown
            traces.append(own)
        else:
            traces = [own]
        last = own if last is None or own.end >= last.end else last


def _of_setup(
    problem: Problem,
    own: Operation,
    last: Operation | PastWork | None,
    traces: list[Operation | PastWork | None],
    slack: Time,
) -> Iterator[Violation]:
    if last and last.end - own.start > slack:
        yield Violation("overlap", own, f"the machine is busy with {last.job} until {problem.moment(last.end)}")
        return
    if problem.forbids:
        for before in traces:
            if not (before and before.job == own.job) and problem.forbids(before, own):
                cause = f"the changeover from {before.job} is forbidden" if before else "the job may not come first"
                yield Violation("forbidden", own, cause)
                break
    for before in traces:
        if (needed := problem.setup(before, own)) > own.setup:
            why = f"after {before.job}" if before else "as the first job"
            cause = f"its setup is {problem.span(own.setup)}, but {why} it needs {problem.span(needed)}"
            yield Violation("setup", own, cause)
            break
    if own.setup <= 0:
        return
    if (ready := own.setup_start + own.setup) - own.start > slack:
        yield Violation("setup", own, f"its setup is not over until {problem.moment(ready)}")
    if last and last.end - own.setup_start > slack:
        yield Violation("setup", own, f"its setup begins before {last.job} ends at {problem.moment(last.end)}")
    elif own.setup_start < -slack:
        yield Violation("setup", own, f"its setup begins before the start of the plan at {problem.moment(0)}", 0)
