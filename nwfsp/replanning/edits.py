"""What a planner means by changing dates in a timetable: a job ran at another time, and its later steps follow."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from nwfsp.formats.cells.units import rounded_up
from nwfsp.formats.plans.timetable import END, SETUP, SETUP_START, START, Timetable
from nwfsp.model.limits import MAX_DECIMALS
from nwfsp.support.errors import InputError
from nwfsp.support.notes import note, some


def with_edits_followed(plan: Timetable, rows: Iterable[int]) -> Timetable:
    """Return the plan in which no step of a job starts before the one before it ends.

    The ``rows`` of each job are given in the order of its steps. An operation keeps its length unless its end was
    changed. That is then entered as the exception ``length``, and a start that was changed as ``wait``.
    """
    edited, exceptions = plan.edited, list(plan.exceptions)
    times = np.where(edited, rounded_up(plan.times, plan.unit)[0], plan.times)
    previous, followers = dict[str, int](), dict[str, None]()
    for row in rows:
        job, machine, own, written = plan.jobs[row], plan.machines[row], times[row], plan.numbers[row]
        if (before := previous.get(job)) is not None:
            arrival, waits = times[before, END], written[START] > plan.numbers[before, END]
            if edited[row, START] and own[START] < arrival:
                if (arrival - own[START]) * plan.seconds >= plan.precision_s:
                    raise InputError(
                        f"in the earlier plan, {job!r} starts on {machine} before it leaves {plan.machines[before]}; "
                        "correct the end_at of the one step or the start_at of the other"
                    )
                own[START] = arrival
            elif not edited[row, START]:
                own[START] = max(own[START], arrival) if waits else arrival
                if own[START] != written[START]:
                    followers[job] = None
            if own[START] > arrival and (edited[row, START] or "step" not in plan.labels):
                exceptions[row] |= {"wait"}
        previous[job], length = row, written[END] - written[START]
        is_as_long = abs(own[END] - own[START] - length) * plan.seconds < plan.precision_s
        if not edited[row, END] or is_as_long:
            own[END] = round(own[START] + length, MAX_DECIMALS)
        else:
            exceptions[row] |= {"length"}
        if own[END] < own[START]:
            raise InputError(f"in the earlier plan, {job!r} ends on {machine} before it starts there")
        if not own[SETUP]:
            own[SETUP_START] = own[START]
    if followers:
        note(f"the earlier plan has new times for {some(list(followers))}; the later steps of each job follow them")
    return replace(plan, times=times, exceptions=exceptions)
