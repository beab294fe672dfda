"""Why each late job is late. Every statement here is the result of a calculation on the plan."""

from dataclasses import replace

import numpy as np

from nwfsp.model.breach import time_in_words
from nwfsp.model.flowshop_routing import flowshop_routing
from nwfsp.model.instance import Instance
from nwfsp.model.plan import Plan, lanes_of
from nwfsp.model.routing import EARLIEST, Routing
from nwfsp.model.shop import Shop
from nwfsp.output.timetable import line_label
from nwfsp.problems.layouts import routing_of
from nwfsp.problems.plant_bounds import earliest_ends
from nwfsp.problems.remainder import remainder
from nwfsp.problems.timing import timed
from nwfsp.support.notes import some

_MOST_AHEAD = 3


def late_reasons(shop: Instance | Shop, plan: Plan) -> dict[str, str]:
    """Return a sentence for each late job, by its name."""
    late = [job for line in plan.lines for job in line if shop.due is not None and plan.ends[job] > shop.due[job]]
    is_kept = np.bincount(plan.job, ~plan.kept) == 0
    if isinstance(shop, Shop):  # there a job is under way once its first step is kept
        is_kept = plan.kept[plan.first_rows]
    reasons = dict.fromkeys(late, "It has started or is frozen, so the search could not move it.")
    if not is_kept[late].all():
        causes = _Causes(shop, plan, is_kept)
        reasons |= {job: causes.of(job) for job in late if not is_kept[job]}
    for job in reasons.keys() & set(plan.job[plan.is_pinned].tolist()):
        reasons[job] = f"It has a pinned operation. {reasons[job]}"
    return {shop.job_names[job]: reason for job, reason in reasons.items()}


class _Causes:
    """When each job would end alone, alone without its release date, and in this order without closed hours."""

    def __init__(self, shop: Instance | Shop, plan: Plan, is_kept: np.ndarray) -> None:
        self._shop, self._plan, self._is_kept, self._lanes = shop, plan, is_kept, lanes_of(shop)
        self._in_order, self._never_closed = not shop.overtake, plan.ends.copy()
        jobs = np.arange(shop.num_jobs)
        if isinstance(shop, Shop):
            routing, self._follows_kept_work = routing_of(shop), False
        else:
            routing = flowshop_routing(remainder(shop, with_starts=True), with_setups=False)
            self._follows_kept_work = bool(shop.under_way)
            jobs = jobs[~is_kept] if shop.under_way else jobs
        self._alone, self._unreleased = (
            dict(zip(jobs.tolist(), (earliest_ends(own).min(axis=0) * own.scale).tolist(), strict=True))
            for own in (routing, _without_release(routing))
        )
        if (
            isinstance(shop, Instance)
            and self._in_order
            and shop.has_closed_hours
            and not plan.kept[~is_kept[plan.job]].any()
            and not plan.is_pinned.any()
        ):
            never_closed = shop.changed(closed=None, closed_by_line=None)
            for number, line in enumerate(plan.lines):
                self._never_closed[line] = timed(never_closed, np.array(line, np.int64), number).end[:, -1]

    def of(self, job: int) -> str:
        """Return the reason for a job."""
        shop = self._shop
        assert shop.due is not None
        due, alone = shop.due[job], time_in_words(shop, self._alone[job])
        if self._unreleased[job] > due:
            after = " after the work that stays" if self._follows_kept_work else ""
            return f"It cannot be on time even alone{after}: it would end at {alone} at the earliest."
        if self._alone[job] > due:
            is_fresh = shop.reading and shop.job_names[job] in shop.reading.fresh
            cause = "max_early lets it start only" if is_fresh else "It is released too late,"
            release = time_in_words(shop, shop.release[job])
            return f"{cause} at {release}: even alone it would end at {alone} at the earliest."
        text = self._ahead_of(job)
        if isinstance(shop, Instance):
            text += (
                f" Alone, without a setup{' and on its best line' if shop.lines > 1 else ''}, it could end at {alone}."
            )
        if self._never_closed[job] <= due and (period := self._last_closure(job)):
            text += f" In this order it would be on time without the closed periods; the last one is {period}."
        return text

    def _ahead_of(self, job: int) -> str:
        """Name the jobs before it on its line. If jobs may overtake, name those before it on its last machine."""
        shop, plan = self._shop, self._plan
        if self._in_order:
            line = plan.lines[plan.line[job]]
            ahead = line[: line.index(job)]
            where = f" on {line_label(shop.line_names[plan.line[job]])}" if len(plan.lines) > 1 else ""
        else:
            last = np.flatnonzero(plan.job == job)[-1]
            rows = np.flatnonzero((plan.lane == plan.lane[last]) & (plan.turn < plan.turn[last]) & (plan.job != job))
            ahead = list(dict.fromkeys(plan.job[rows[plan.turn[rows].argsort()]].tolist()))
            where = f" on {self._lanes[plan.lane[last]].machine}"
        names = [shop.job_names[other] for other in ahead if not self._is_kept[other]]
        if len(names) > _MOST_AHEAD:
            return f"{len(names)} orders are ahead of it{where}, the last of them {some(names[-_MOST_AHEAD:])}."
        if names:
            return f"{some(names)} {'are' if names[1:] else 'is'} ahead of it{where}."
        if ahead and not self._in_order:
            return f"Only orders that have started or are frozen are ahead of it{where}."
        return f"It is the first order to be planned{where}."

    def _last_closure(self, job: int) -> str:
        plan, periods = self._plan, []
        for row in np.flatnonzero(plan.job == job):
            machine, _, closed, _ = self._lanes[plan.lane[row]]
            if at := np.searchsorted(closed[:, 1], plan.start[row], "right"):
                periods.append((int(closed[at - 1, 1]), int(closed[at - 1, 0]), machine))
        if not periods:
            return ""
        end, begin, machine = max(periods, key=lambda period: period[0])
        return f"on {machine}, from {time_in_words(self._shop, begin)} to {time_in_words(self._shop, end)}"


def _without_release(routing: Routing) -> Routing:
    if not routing.steps[:, EARLIEST].any():
        return routing
    steps = routing.steps.copy()
    steps[:, EARLIEST] = 0
    return replace(routing, steps=steps)
