"""A schedule as a Gantt chart."""

import unicodedata
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nwfsp.formats.cells.units import SECONDS
from nwfsp.model.instance import Instance
from nwfsp.model.reading import Reading
from nwfsp.model.schedule import Schedule
from nwfsp.model.under_way import NO_PRESENT
from nwfsp.output.charts import charts
from nwfsp.output.timetable import line_label, moment
from nwfsp.problems.objective import evaluate
from nwfsp.problems.pair import members
from nwfsp.support.errors import InputError, unknown

_COLOURS = (
    "#88CCEE", "#DDCC77", "#44AA99", "#EE99AA", "#BBCC33", "#BBAAEE", "#EE8866",
    "#99DDCC", "#6699CC", "#FFCC99", "#CC77BB", "#BBBBBB", "#AA9944", "#FFEE99",
)  # fmt: skip
_SETUP, _LATE, _CLOSED, _NOW = "#333333", "#CC0000", "#E2E2E2", "#0033AA"
_JOBS_A_PANEL, _MOST_PANELS, _MOST_DAYS, _MOST_PAGES = 40, 8, 16, 400
_A4_IN = 11.69, 8.27
_WIDTH_IN, _CHARACTER_IN, _LINE_IN = 12.0, 0.058, 0.09
_TICK_HOURS = (1 / 12, 0.25, 0.5, 1, 2, 3, 6, 12, 24, 48, 168, 336, 672)


def draw_gantt(schedule: Schedule, path: Path, objective: str = "makespan", colour: str = "job") -> None:
    """One lane a machine, and one for due dates, on each line. A long schedule wraps into panels, to stay legible.

    With dates, a PDF file has a page of A4 for each day. The bars have a ``colour`` for each job, product or family.
    """
    instance, is_paged = schedule.instance, path.suffix.lower() == ".pdf" and bool(schedule.instance.start)
    spans, groups = _panels(schedule, is_paged), np.array(colour_groups(instance, colour), object)[schedule.sequence]
    lanes = [*instance.machine_names, *(() if instance.due is None else ("due",))]
    if instance.lines > 1:
        lanes = [f"{line_label(line)}: {lane}" for line in instance.line_names for lane in lanes]
    order = dict.fromkeys(groups if colour == "job" else sorted(groups))
    palette = {name: _COLOURS[at % len(_COLOURS)] for at, name in enumerate(order)}
    colours = np.array([palette[name] for name in groups])
    if is_paged:
        pages, lane_in, size = [[span] for span in spans], (_A4_IN[1] - 1.6) / len(lanes), _A4_IN
    else:
        pages, lane_in = [spans], min(0.45, max(0.16, 3 / len(lanes)), 120 / (len(lanes) * len(spans)))
        size = _WIDTH_IN, 1 + len(spans) * (0.4 + 0.2 * bool(instance.start) + len(lanes) * lane_in)
    late = np.count_nonzero(np.array(schedule.lateness, float) > 0)
    facts = {name: evaluate(instance, schedule.lines, name) for name in (*members(objective), "makespan")}
    count = "" if instance.due is None else f", {late} of {len(groups)} jobs late"
    title = ", ".join(f"{name} {value}" for name, value in facts.items()) + count
    with charts(len(pages), size, path, [instance.name, *instance.job_names, *palette, *lanes]) as figures:
        for figure, own in zip(figures, pages, strict=True):
            for span, axes in zip(own, figure.subplots(len(own), squeeze=False)[:, 0], strict=True):
                _draw_panel(axes, schedule, lanes, span, colours, lane_in)
            if not (instance.start and instance.unit):
                axes.set_xlabel(f"time ({instance.unit})" if instance.unit else "time")
            figure.suptitle(f"{instance.name}: {title}", x=0.01, ha="left")
            key = _key(schedule, palette, colour)
            figure.legend(handles=key, loc="outside lower center", ncols=8, frameon=False, fontsize=8)


def colour_groups(instance: Instance, colour: str) -> list[str]:
    """Return the name that each job is coloured by: its own, or that of its product or its family."""
    if colour not in ("job", "product", "family"):
        raise unknown("way to colour the chart:", colour, ("job", "product", "family"))
    reading, setups = instance.reading or Reading(), instance.given_setups
    if colour == "job":
        return list(instance.job_names)
    for table in (own for own in reading.changeovers if own.kind.startswith(colour)):
        return list(map(str, table.labels))
    for kind in (own for own in (colour, "product") if own in reading.details):
        return [reading.details[kind][name] for name in instance.job_names]
    if colour == "family" and setups and setups.families is not None:
        return [f"family {number}" for number in setups.families]
    raise InputError(f"the chart cannot be coloured by {colour}, since the jobs of {instance.name} have none")


def _draw_panel(
    axes: Axes, schedule: Schedule, lanes: list[str], span: tuple[float, float], colours: np.ndarray, lane_in: float
) -> None:
    instance, lateness = schedule.instance, np.array(schedule.lateness, float)
    m, a_line = instance.num_machines, len(lanes) // instance.lines
    for line in range(instance.lines):
        for machine in range(m):
            _draw_lane(axes, schedule, (line, machine, line * a_line + machine), span, colours, lateness > 0, lane_in)
        if instance.due is not None:
            own = schedule.line == line
            ends = schedule.end[own, -1] / 10**instance.decimals
            _mark_due_dates(axes, line * a_line + m, ends, lateness[own], colours[own], span)
        if line:
            axes.axhline(line * a_line - 0.5, color=_SETUP, linewidth=0.8)
    if (now := _now(instance)) is not None and span[0] <= now <= span[1]:
        axes.axvline(now, color=_NOW, linewidth=1.6, linestyle="--", zorder=4)
    if instance.start and instance.unit:
        _label_with_dates(axes, instance, span)
    axes.set(xlim=span, ylim=(len(lanes) - 0.4, -0.6))
    axes.set_yticks(range(len(lanes)), lanes, size=8)
    axes.tick_params(axis="x", labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def _now(instance: Instance) -> float | None:
    previous = instance.previous
    return instance.from_ticks(previous.now) if previous and previous.now > NO_PRESENT else None


def _key(schedule: Schedule, palette: dict[str, str], colour: str) -> list[Artist]:
    instance = schedule.instance
    key: list[Artist] = [Patch(color=_COLOURS[0], label=f"processing, coloured by {colour}")]
    if len(palette) <= len(_COLOURS):  # there is room to name each, and no colour is used twice
        key = [Patch(color=own, label=f" {name[:24]}") for name, own in palette.items()]
    key.append(Patch(color=_SETUP, label="setup"))
    if (schedule.wait > schedule.blocked).any():
        key.append(Line2D([], [], color=_SETUP, linestyle=":", label="waiting"))
    if schedule.blocked.any():
        key.append(Patch(facecolor="white", edgecolor=_SETUP, hatch="xxxx", linewidth=0, label="blocked"))
    if instance.has_closed_hours:
        key.append(Patch(color=_CLOSED, label="closed"))
    if instance.under_way:
        is_frozen = (now := _now(instance)) is not None and (
            schedule.start[schedule.kept, 0] >= now * 10**instance.decimals
        ).any()
        label = "kept as started" + " or frozen" * bool(is_frozen)
        key.append(Patch(facecolor="white", edgecolor=_SETUP, hatch="////", linewidth=0, label=label))
    if _now(instance) is not None:
        key.append(Line2D([], [], color=_NOW, linestyle="--", label="now"))
    if instance.due is not None:
        key.append(Line2D([], [], marker="^", linestyle="none", color=_SETUP, fillstyle="none", label="due date"))
        key.append(Line2D([], [], color=_LATE, label="late, from due to end"))
    return key


def _panels(schedule: Schedule, is_paged: bool = False) -> list[tuple[float, float]]:
    """With dates, a panel for each day that has work, all with the same hours. Otherwise equal parts."""
    instance, visits = schedule.instance, schedule.visits
    begins, ends = (
        np.concatenate(pair) / 10**instance.decimals
        for pair in (
            (schedule.start[visits], schedule.setup_start[schedule.setup > 0]),
            (schedule.end[visits], (schedule.setup_start + schedule.setup)[schedule.setup > 0]),
        )
    )
    first, last, count = min(0.0, begins.min()), ends.max() or 1, -(-np.bincount(schedule.line).max() // _JOBS_A_PANEL)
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


def _draw_lane(
    axes: Axes,
    schedule: Schedule,
    which: tuple[int, int, int],
    span: tuple[float, float],
    colours: np.ndarray,
    late: np.ndarray,
    lane_in: float,
) -> None:
    """``which`` is the line, the machine and their lane."""
    line, machine, lane = which
    instance, (left, right), unit = schedule.instance, span, 10**schedule.instance.decimals
    arrays = (schedule.start, schedule.end, schedule.setup, schedule.setup_start)
    start, end, setup, setup_start = (array[:, machine] / unit for array in arrays)
    visits = schedule.visits[:, machine] & (schedule.line == line)
    shown = np.flatnonzero(visits & (end >= left) & (setup_start <= right))

    def bars(begins: np.ndarray, lengths: np.ndarray, height: float, **style: Any) -> None:
        axes.broken_barh(list(zip(begins, lengths, strict=True)), (lane - height / 2, height), **style)

    bars(
        start[shown],
        (end - start)[shown],
        0.8,
        facecolors=list(colours[shown]),
        edgecolors=list(np.where(late[shown], _LATE, _SETUP)),
        linewidths=np.where(late[shown], 1.3, 0.4 * (len(set(colours[shown])) < min(len(shown), len(_COLOURS)))),
    )
    bars(setup_start[shown], setup[shown], 0.28, facecolors=_SETUP, linewidth=0)
    wait = schedule.wait[:, machine] / unit
    if len(waiting := np.flatnonzero(visits & (wait > 0) & (end + wait >= left) & (end <= right))):
        if instance.waits.blocking[machine]:
            hatched = {"facecolors": "white", "edgecolors": list(colours[waiting]), "hatch": "xxxx", "linewidth": 0}
            bars(end[waiting], wait[waiting], 0.8, **hatched)
        else:  # in the gap below the lane, at several heights so that waits at the same time stay apart
            heights = lane + 0.44 + 0.06 * (waiting % 3)
            axes.hlines(
                heights, end[waiting], (end + wait)[waiting], list(colours[waiting]), (0, (1, 0.4)), linewidth=2.5
            )
    closed = instance.on_line(line).closed[machine] / unit
    if len(closed := closed[(closed[:, 1] > left) & (closed[:, 0] < right)]):
        bars(closed[:, 0], closed[:, 1] - closed[:, 0], 1, facecolors=_CLOSED, linewidth=0, zorder=0)
    if len(kept := shown[schedule.kept[shown]]):
        bars(start[kept], (end - start)[kept], 0.8, facecolors="none", edgecolors="white", hatch="////", linewidth=0)
    for position, low, high in zip(shown, start[shown].clip(left), end[shown].clip(None, right), strict=True):
        name, room_in = instance.job_names[schedule.sequence[position]], (high - low) / (right - left) * (_WIDTH_IN - 1)
        letter_in = _CHARACTER_IN * (1.7 if any(unicodedata.east_asian_width(own) in "WF" for own in name) else 1)
        across = room_in >= (len(name) + 0.3) * letter_in
        if across or room_in >= 0.8 * _LINE_IN:  # upright, and the end of a long name, where numbers differ
            fitting = len(name) if across else int(0.9 * lane_in / letter_in)
            text = name if len(name) <= fitting else "\u2026" + name[len(name) - fitting + 1 :]
            style: dict[str, Any] = {"size": 7 if across else 6, "rotation": 0 if across else 90}
            axes.text((low + high) / 2, lane, text, ha="center", va="center", **style)


def _label_with_dates(axes: Axes, instance: Instance, span: tuple[float, float]) -> None:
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
    axes.set_axisbelow(True)


def _mark_due_dates(
    axes: Axes, lane: int, ends: np.ndarray, lateness: np.ndarray, colours: np.ndarray, span: tuple[float, float]
) -> None:
    """A marker in the job's colour at its due date, and for a late job a line from there up to its end."""
    due = ends - lateness
    heights = lane - 0.3 + 0.15 * (np.arange(len(due)) % 5)  # so that equal dates do not hide each other
    late, shown = lateness > 0, (due >= span[0]) & (due <= span[1])
    axes.hlines(heights[late], due[late], ends[late], color=_LATE, linewidth=1)
    axes.vlines(ends[late], lane - 0.6, heights[late], color=_LATE, linewidth=1)
    edges = np.where(late, _LATE, _SETUP)[shown]
    axes.scatter(due[shown], heights[shown], 45, colours[shown], marker="^", edgecolors=edges, linewidths=0.7, zorder=3)
