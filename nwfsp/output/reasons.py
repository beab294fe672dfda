"""Why each late job is late. Every statement here is the result of a calculation on the plan."""

import numpy as np

from nwfsp.formats.reading import some
from nwfsp.model.instance import Instance
from nwfsp.model.schedule import Schedule
from nwfsp.output.timetable import line_label
from nwfsp.problems.general import earliest_ends
from nwfsp.problems.hard_rules import time_in_words
from nwfsp.problems.remainder import remainder
from nwfsp.problems.timing import timed

_MOST_AHEAD = 3


def late_reasons(plan: Schedule) -> dict[str, str]:
    """Return a sentence for each late job, by its name."""
    shop, kept = plan.instance, plan.kept
    late = [row for row, by in enumerate(plan.lateness) if by is not None and by > 0]
    reasons = dict.fromkeys(late, "It has started or is frozen, so the search could not move it.")
    if not kept[late].all():
        causes = _Causes(plan)
        reasons |= {row: causes.of(row) for row in late if not kept[row]}
    return {shop.job_names[plan.sequence[row]]: own for row, own in reasons.items()}


class _Causes:
    """When each job would end alone, alone without its release date, and in this plan without closed hours."""

    def __init__(self, plan: Schedule) -> None:
        self._plan, self._shop, self._is_free = plan, plan.instance, ~plan.kept
        rest, free = remainder(plan.instance, with_starts=True), np.sort(plan.sequence[self._is_free]).tolist()

        def ends_alone(shop: Instance) -> dict[int, int]:
            return dict(zip(free, earliest_ends(shop).min(axis=0).tolist(), strict=True))

        self._alone = ends_alone(rest)
        self._unreleased = ends_alone(rest.changed(release=None)) if rest.has_release else self._alone
        self._never_closed = plan.end[:, -1]
        if self._shop.has_closed_hours:
            shop = self._shop.changed(closed=None, closed_by_line=None)
            ends = [timed(shop, np.array(own, np.int64), line).end[:, -1] for line, own in enumerate(plan.lines)]
            self._never_closed = np.concatenate(ends)

    def of(self, row: int) -> str:
        """Return the reason for the job in this row of the plan."""
        plan, shop, job = self._plan, self._shop, int(self._plan.sequence[row])
        assert shop.due is not None
        due, alone = shop.due[job], time_in_words(shop, self._alone[job])
        if self._unreleased[job] > due:
            after = " after the work that stays" * bool(shop.under_way)
            return f"It cannot be on time even alone{after}: it would end at {alone} at the earliest."
        if self._alone[job] > due:
            cause = (
                "max_early lets it start only"
                if shop.reading and shop.job_names[job] in shop.reading.fresh
                else "It is released too late,"
            )
            release = time_in_words(shop, shop.release[job])
            return f"{cause} at {release}: even alone it would end at {alone} at the earliest."
        line = f" on {line_label(shop.line_names[plan.line[row]])}" * (shop.lines > 1)
        ahead = plan.sequence[:row][(plan.line[:row] == plan.line[row]) & self._is_free[:row]]
        last = [shop.job_names[own] for own in ahead[-_MOST_AHEAD:]]
        if len(ahead) > _MOST_AHEAD:
            text = f"{len(ahead)} orders are ahead of it{line}, the last of them {some(last)}."
        elif last:
            text = f"{some(last)} {'are' if last[1:] else 'is'} ahead of it{line}."
        else:
            text = f"It is the first order to be planned{line}."
        text += f" Alone, without a setup{' and on its best line' * (shop.lines > 1)}, it could end at {alone}."
        if self._never_closed[row] <= due and (period := self._last_closure(row)):
            text += f" In this order it would be on time without the closed periods; the last one is {period}."
        return text

    def _last_closure(self, row: int) -> str:
        shop: Instance = self._shop.on_line(int(self._plan.line[row]))
        periods = [
            (int(own[at - 1, 1]), int(own[at - 1, 0]), name)
            for own, name, start, visits in zip(
                shop.closed, shop.machine_names, self._plan.start[row], self._plan.visits[row], strict=True
            )
            if visits and (at := np.searchsorted(own[:, 1], start, "right"))
        ]
        if not periods:
            return ""
        end, begin, name = max(periods, key=lambda own: own[0])
        return f"on {name}, from {time_in_words(shop, begin)} to {time_in_words(shop, end)}"
