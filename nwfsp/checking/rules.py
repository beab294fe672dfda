"""The rules that every plan must keep, and the values of its objectives."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import pairwise

from nwfsp.checking.hours import Time, apart, closed_parts, open_parts
from nwfsp.checking.machines import of_blocking, of_machine, of_order, of_resources, setup_end
from nwfsp.checking.terms import Job, Operation, PastWork, Problem, Step, Violation


def violations(
    problem: Problem, operations: Sequence[Operation], past: Iterable[PastWork] = (), slack: Time = 0
) -> Iterator[Violation]:
    """Yield every breach of a rule. Two times that differ by no more than ``slack`` count as equal.

    Operations of one machine that have equal times are taken in the order in which they are given.
    """
    by_job: dict[str, dict[int, Operation]] = {name: {} for name in problem.jobs}
    by_machine: dict[tuple[str, str], list[Operation | PastWork]] = {}
    for own in operations:
        if own.job not in problem.jobs:
            yield Violation("extra", own, "the table has no such job")
        elif (place := problem.jobs[own.job].place_of(own)) is None:
            yield Violation("extra", own, "the job does not visit such a machine" + _in_step(own))
        elif place in by_job[own.job]:
            yield Violation("extra", own, "the plan has this operation twice")
        else:
            by_job[own.job][place] = own
            by_machine.setdefault(problem.lane(own), []).append(own)
            yield from _of_operation(problem, own, problem.jobs[own.job].route(own.line)[place], slack)
    leaves: dict[int, Time] = {}  # by the identity of an operation whose job blocks its machine
    for name, job in problem.jobs.items():
        yield from _of_job(problem, name, job, by_job[name], slack)
        for place, own in by_job[name].items():
            following = by_job[name].get(place + 1, own)
            if job.route(own.line)[place].blocks and following.start > own.end:
                leaves[id(own)] = following.start
    for work in past:
        by_machine.get(problem.lane(work), []).append(work)
    for on_machine in by_machine.values():
        on_machine.sort(key=lambda own: (own.start, own.end, leaves.get(id(own), own.end)))
        yield from of_machine(problem, on_machine, slack)
        if leaves:
            yield from of_blocking(problem, [(own, leaves.get(id(own), own.end)) for own in on_machine], slack)
    yield from of_resources(problem, (own for found in by_job.values() for own in found.values()), slack)
    if not problem.overtake:
        yield from of_order([[own for own in work if isinstance(own, Operation)] for work in by_machine.values()])


def _in_step(own: Operation) -> str:
    return "" if own.step is None else f" in step {own.step}"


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


def _of_operation(problem: Problem, own: Operation, step: Step, slack: Time) -> Iterator[Violation]:
    sources, needed = problem.closures(own.line, own.machine), step.times[own.machine]
    length, pauses = own.end - own.start, own.machine in problem.pausable
    if pauses:
        length = sum(until - since for since, until in open_parts(sources, own.start, own.end))
    if apart(length, needed) > slack:
        lasts = f"it lasts {problem.span(length)}" + (" without its pauses" if pauses else "")
        yield Violation("length", own, f"{lasts}, but the table says {problem.span(needed)}")
    if problem.line_of.get(own.machine) not in (None, own.line):
        yield Violation("route", own, f"the machine belongs to line {problem.line_of[own.machine]}")
    if not sources:
        return
    for rule, what, begin, end in (
        ("hours", "it", own.start, own.end),
        ("setup", "its setup", own.setup_start, setup_end(problem, own)),
    ):
        margin = min(slack, (end - begin) * Decimal("0.25")) if slack else 0  # of short work, something must be left
        for since, until in closed_parts(sources, begin + margin, end - margin):
            if not pauses or since == begin + margin or until == end - margin:
                at = problem.moment(since if since > begin + margin else begin)
                yield Violation(rule, own, f"{what} runs at {at}, when the machine is closed", until)
                break


def _of_job(problem: Problem, name: str, job: Job, found: dict[int, Operation], slack: Time) -> Iterator[Violation]:
    steps = [found[place] for place in sorted(found)]
    line, clock = (steps[0].line, steps[0].start) if steps else (min(job.lines), job.release)
    route = job.route(line)
    for place, step in enumerate(route if len(steps) < len(route) else ()):
        if place in found:
            clock = found[place].end
        else:
            absent = Operation(name, " or ".join(step.times), line, 0, clock, clock, clock)
            yield Violation("missing", absent, "the plan lacks this operation")
    if steps:
        yield from _of_dates(problem, job, steps, slack)
    for (place, before), (_, own) in pairwise(sorted(found.items())):
        if own.line != before.line:
            yield Violation("route", own, f"the job was on line {before.line}, and cannot change lines")
        step, wait = job.route(before.line)[place], own.start - before.end
        if -wait > slack:
            cause = f"it starts before the job leaves {before.machine} at {problem.moment(before.end)}"
            yield Violation("route", own, cause)
        elif len(steps) == len(route) and not step.min_wait - slack <= wait <= step.max_wait + slack:
            limit = f", but may wait only {problem.span(step.max_wait)}" if step.max_wait else ""
            limit = f", but must wait {problem.span(step.min_wait)}" if wait < step.min_wait else limit
            yield Violation("wait", own, f"the job waits {problem.span(wait)} after {before.machine}{limit}")


def _of_dates(problem: Problem, job: Job, steps: list[Operation], slack: Time) -> Iterator[Violation]:
    first, last = steps[0], steps[-1]
    if first.line not in job.lines:
        cause = "this line may not make the job" if first.line in problem.lines else "there is no such line"
        yield Violation("line", first, cause)
    if job.release - first.start > slack:
        what = "the job's release at" if job.release else "the start of the plan at"
        what = "the earliest time that its due date and max_early allow," if job.is_fresh else what
        yield Violation("release", first, f"it starts before {what} {problem.moment(job.release)}")
    if job.deadline is not None and last.end - job.deadline > slack:
        end, deadline = problem.moment(last.end), problem.moment(job.deadline)
        yield Violation("deadline", last, f"the job ends at {end}, after its deadline of {deadline}")
