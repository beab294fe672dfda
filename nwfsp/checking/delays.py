"""How early a job could have started behind the work that its machines do before it."""

from collections.abc import Sequence
from itertools import pairwise

from nwfsp.checking.hours import Time, first_fit
from nwfsp.checking.terms import Operation, Problem


def earliest_starts(
    problem: Problem, steps: Sequence[Operation], free: Sequence[Time], not_before: Time, now: Time
) -> list[Time]:
    """Return the starts of a job's operations, if their machines are ``free`` from these times.

    A setup begins no sooner than ``now``, unless it has begun already.
    """
    job, starts = problem.jobs[steps[0].job], []
    for own, begin in zip(steps, free, strict=True):
        if own.setup:
            begin = max(begin, min(now, own.setup_start))
            begin = first_fit(problem.closures(own.line, own.machine), begin, own.setup) + own.setup
        starts.append(begin)
    starts[0] = max(starts[0], not_before, job.release)
    lengths, before = [own.end - own.start for own in steps], None
    while starts != before:
        before = list(starts)
        for at, own in enumerate(steps):
            arrival = starts[at - 1] + lengths[at - 1] if at else starts[0]
            starts[at] = first_fit(problem.closures(own.line, own.machine), max(starts[at], arrival), lengths[at])
        for at, following in reversed(list(pairwise(range(len(steps))))):
            if step := job.step_of(steps[at]):
                starts[at] = max(starts[at], starts[following] - step.max_wait - lengths[at])
    return starts
