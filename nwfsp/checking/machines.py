"""The rules for the work of one machine, for the order of the jobs on a line, and for shared resources."""

from collections.abc import Iterable, Iterator
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise

from nwfsp.checking.hours import Time, first_open, open_parts
from nwfsp.checking.terms import Operation, PastWork, Problem, Violation


def of_machine(problem: Problem, timeline: list[Operation | PastWork], slack: Time) -> Iterator[Violation]:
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
            if not (isinstance(before, PastWork) and before.job == own.job) and problem.forbids(before, own):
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
    if (ready := setup_end(problem, own)) - own.start > slack:
        yield Violation("setup", own, f"its setup is not over until {problem.moment(ready)}")
    if last and last.end - own.setup_start > slack:
        yield Violation("setup", own, f"its setup begins before {last.job} ends at {problem.moment(last.end)}")
    elif own.setup_start < -slack:
        yield Violation("setup", own, f"its setup begins before the start of the plan at {problem.moment(0)}", 0)


def of_blocking(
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


def of_order(timelines: list[list[Operation]]) -> Iterator[Violation]:
    """Yield where a job has overtaken another, although all machines of a line take the jobs in one order."""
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


def setup_end(problem: Problem, own: Operation) -> Time:
    """Return when the setup of an operation is over, with any pauses."""
    end = own.setup_start + own.setup
    while own.machine in problem.pausable:
        parts = open_parts(problem.closures(own.line, own.machine), own.setup_start, end)
        if (left := own.setup - sum(until - since for since, until in parts)) <= 0:
            break
        end = first_open(problem.closures(own.line, own.machine), end) + left
    return end


def of_resources(problem: Problem, operations: Iterable[Operation], slack: Time) -> Iterator[Violation]:
    """Yield for each time at which too much of a resource is needed the operation that began last."""
    uses: dict[str, list[tuple[Time, Time, int, Operation]]] = {name: [] for name in problem.resources}
    for own in operations if uses else ():
        step, closures = problem.jobs[own.job].step_of(own), problem.closures(own.line, own.machine)
        for since, until in open_parts(closures if own.machine in problem.pausable else (), own.start, own.end):
            for resource, amount in step.needs.items() if step else ():
                uses[resource].append((since, until, amount, own))
    for resource, shifts in problem.resources.items():
        times = sorted(
            {time for row in shifts for time in row[:2]} | {time for use in uses[resource] for time in use[:2]}
        )
        waiting, running, told = sorted(uses[resource], key=lambda use: -use[0]), [], set()
        capacities = dict.fromkeys((until for _, until, _ in shifts), 0) | {since: count for since, _, count in shifts}
        capacity = 0
        for time, following in pairwise(times):
            while waiting and waiting[-1][0] <= time:
                running.append(waiting.pop())
            running, capacity = [use for use in running if use[1] > time], capacities.get(time, capacity)
            needed = sum(amount for _, _, amount, _ in running)
            if needed > capacity and following - time > slack and id(own := running[-1][3]) not in told:
                told.add(id(own))
                cause = f"{needed} of {resource} are needed at {problem.moment(time)}, but there are only {capacity}"
                yield Violation("resource", own, cause)
