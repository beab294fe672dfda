"""The time axis of a Gantt chart: how it is cut into panels, and its dates."""

from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes

from nwfsp.formats.cells.units import SECONDS
from nwfsp.model.instance import Instance
from nwfsp.model.plan import Plan
from nwfsp.model.shop import Shop
from nwfsp.output.timetable import moment

_JOBS_A_PANEL, _MOST_PANELS, _MOST_DAYS, _MOST_PAGES = 40, 8, 16, 400
_TICK_HOURS = (1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 672)


def panels(instance: Instance | Shop, plan: Plan, is_paged: bool) -> list[tuple[float, float]]:
    """Return a panel for each day that has work, all with the same hours. Without dates, return equal parts."""
    has_setup = plan.setup > 0
    begins = np.append(plan.start, plan.setup_start[has_setup]) / 10**instance.decimals
    ends = np.append(plan.end, (plan.setup_start + plan.setup)[has_setup]) / 10**instance.decimals
    first, last, count = min(0.0, begins.min()), ends.max() or 1, -(-np.bincount(plan.lane).max() // _JOBS_A_PANEL)
    if instance.start and instance.unit:
        day = SECONDS["d"] / SECONDS[instance.unit]
        # A day begins at midnight, or at noon if the work is in the night.
        for hour in (0, 12):
            origin = (instance.start.replace(hour=hour, minute=0, second=0) - instance.start) / timedelta(days=1) * day
            days, since = np.divmod(begins - origin, day)
            if (until := since + ends - begins).max() <= day:
                break
        else:
            origin, since, until = origin - day / 2, np.zeros(1), np.full(1, day)
            days = np.arange((begins.min() - origin) // day, np.ceil((last - origin) / day))
        is_long = last - begins.min() > day or count > 1
        if 1 < len(days := np.unique(days)) <= (_MOST_PAGES if is_paged else _MOST_DAYS) and (is_long or is_paged):
            margin = 0.015 * day * (until.max() - since.min() < 0.95 * day)
            return [(origin + d * day + since.min() - margin, origin + d * day + until.max() + margin) for d in days]
    return list(pairwise(np.linspace(first, last, 1 + min(_MOST_PANELS, count))))


def label_with_dates(axes: Axes, instance: Instance | Shop, span: tuple[float, float]) -> None:
    """Ticks at round hours, and the day above."""
    assert instance.start and instance.unit
    hour, past = 3600 / SECONDS[instance.unit], instance.start - instance.start.replace(hour=0, minute=0, second=0)
    step = hour * next(
        (own for own in _TICK_HOURS if span[1] - span[0] <= 20 * own * hour), (span[1] - span[0]) / hour / 12
    )
    origin = -past.total_seconds() / SECONDS[instance.unit]
    ticks = origin + step * np.arange(np.ceil((span[0] - origin) / step), (span[1] - origin) // step + 1)
    moments = [moment(instance, tick) for tick in ticks]
    days = [own.date() for own in moments]
    in_one_day = span[1] - span[0] <= 24 * hour and len(set(days[:-1])) == 1

    def label(at: int, own: datetime) -> str:
        if step >= 24 * hour:
            return f"{own:%a}\n{own:%d %b}"
        return f"{own:%H:%M}" + f"\n{own:%a %d %b}" * (days.index(days[at]) == at and not in_one_day)

    axes.set_xticks(ticks, [label(at, own) for at, own in enumerate(moments)])
    axes.set_title(
        f"{'from ' * (not in_one_day)}{moments[0]:%A %d %B %Y}" if moments else "", loc="left", size=9, weight="bold"
    )
    axes.grid(axis="x", color="#BBBBBB", linewidth=0.4)
    axes.tick_params(bottom=False)
    axes.set_axisbelow(True)
