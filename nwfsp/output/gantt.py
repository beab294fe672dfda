"""A plan as a Gantt chart."""

import unicodedata
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nwfsp.model.instance import Instance
from nwfsp.model.plan import Plan
from nwfsp.model.shop import Shop
from nwfsp.output.chart_rows import DUE, MACHINE, ChartRow, chart_rows, resource_use, running_parts
from nwfsp.output.charts import Label, Labels, chart, document
from nwfsp.output.colours import COLOURS, colour_groups, palette_of, usual_colour
from nwfsp.output.time_axis import label_with_dates, panels
from nwfsp.output.timetable import lateness_of

_SETUP, _LATE, _CLOSED, _NOW, _USE = "#333333", "#CC0000", "#E2E2E2", "#0033AA", "#7A93AC"
_A4_IN = 11.69, 8.27
_WIDTH_IN, _CHARACTER_IN, _LINE_IN = 12.0, 0.058, 0.09

Span = tuple[float, float]


def draw_gantt(
    shop: Instance | Shop,
    plan: Plan,
    path: Path,
    values: Mapping[str, int | Decimal],
    colour: str | None,
    now: float | None,
) -> None:
    """Draw a lane for each machine and each resource, and one for due dates. The title has the ``values``.

    A long plan wraps into panels, to stay legible. With dates, a PDF file has a page of A4 for each day. The bars have
    a ``colour`` for each job, product or family. A re-plan has a line at ``now``.
    """
    gantt = _Chart(shop, plan, colour or usual_colour(shop), now)
    is_paged = path.suffix.lower() == ".pdf" and bool(shop.start and shop.unit)
    labels = [row.label for row in gantt.rows]
    spans = panels(shop, plan, is_paged)
    title = ", ".join(f"{name} {Decimal(value).normalize():f}" for name, value in values.items())
    if shop.due is not None:
        title += f", {np.count_nonzero(gantt.lateness > 0)} of {shop.num_jobs} jobs late"
    names = [shop.name, *shop.job_names, *gantt.palette, *labels]

    def frame(figure: Figure, count: int) -> np.ndarray:
        figure.suptitle(f"{shop.name}: {title}", x=0.01, ha="left")
        figure.legend(handles=gantt.key(), loc="outside lower center", ncols=8, frameon=False, fontsize=8)
        for axes in (found := figure.subplots(count, squeeze=False)[:, 0]):
            gantt.draw_frame(axes)
        if not (shop.start and shop.unit):
            found[-1].set_xlabel(f"time ({shop.unit})" if shop.unit else "time")
        return found

    if is_paged:
        with document(_A4_IN, path, names) as (figure, add_page):
            (axes,) = frame(figure, 1)
            for span in spans:
                for artist in (*axes.collections, *axes.lines, *axes.patches, *axes.artists):
                    artist.remove()
                gantt.draw_panel(axes, span, (_A4_IN[1] - 1.6) / len(labels))
                add_page()
        return
    lane_in = min(0.45, max(0.16, 3 / len(labels)), 120 / (len(labels) * len(spans)))
    height_in = 1 + len(spans) * (0.4 + 0.2 * bool(shop.start) + len(labels) * lane_in)
    with chart((_WIDTH_IN, height_in), path, names) as figure:
        for span, axes in zip(spans, frame(figure, len(spans)), strict=True):
            gantt.draw_panel(axes, span, lane_in)


class _Chart:
    """What all panels share. The times here are in the user's unit, and ``lateness`` is NaN without a due date."""

    def __init__(self, shop: Instance | Shop, plan: Plan, colour: str, now: float | None) -> None:
        self._shop, self._plan, self._colour, self._unit = shop, plan, colour, 10**shop.decimals
        self.rows, groups = chart_rows(shop), colour_groups(shop, colour)
        self.palette = palette_of(shop, (groups[job] for line in plan.lines for job in line), colour)
        self._colours = np.array([self.palette[name] for name in groups])
        self.lateness = np.array([lateness_of(shop, job, end) for job, end in enumerate(plan.ends)], float)
        self._parts = running_parts(shop, plan.lane, plan.start, plan.end - plan.start, is_elapsed=True)
        self._setups = running_parts(shop, plan.lane, plan.setup_start, plan.setup, is_elapsed=False)
        self._now = now
        self._uses = (
            [resource_use(shop, plan, self._parts, at) for at in range(len(shop.resources))]
            if isinstance(shop, Shop)
            else []
        )

    def draw_frame(self, axes: Axes) -> None:
        """Draw what is the same for every part of the time."""
        axes.set(xlim=(0, 1), ylim=(len(self.rows) - 0.4, -0.6))
        axes.set_yticks(range(len(self.rows)), [row.label for row in self.rows], size=8)
        axes.tick_params(axis="x", labelsize=8)
        axes.spines[["top", "right"]].set_visible(False)

    def draw_panel(self, axes: Axes, span: Span, lane_in: float) -> None:
        """Draw a part of the time."""
        labels = list[Label]()
        for place, row in enumerate(self.rows):
            if row.kind == MACHINE:
                self._draw_machine(axes, row, place, span)
                self._draw_waits(axes, row.number, place, span)
                labels += self._names_of_bars(row.number, place, span, lane_in)
            elif row.kind == DUE:
                jobs = np.array([job for line in row.lines for job in self._plan.lines[line]], int)
                _mark_due_dates(
                    axes, place, self._plan.ends[jobs] / self._unit, self.lateness[jobs], self._colours[jobs], span
                )
            else:
                self._draw_resource(axes, row.number, place, span)
        axes.add_artist(Labels(labels))
        for place, (above, below) in enumerate(pairwise(self.rows)):
            if above.group != below.group:
                axes.axhline(place + 0.5, color=_SETUP, linewidth=0.8)
        if self._now is not None and span[0] <= self._now <= span[1]:
            axes.axvline(self._now, color=_NOW, linewidth=1.6, linestyle="--", zorder=4)
        if self._shop.start and self._shop.unit:
            label_with_dates(axes, self._shop, span)
        axes.set_xlim(span)

    def key(self) -> list[Artist]:
        """Return the entries of the legend."""
        plan = self._plan
        key: list[Artist] = [Patch(color=COLOURS[0], label=f"processing, coloured by {self._colour}")]
        if len(self.palette) <= len(COLOURS):  # there is room to name each
            key = [Patch(color=colour, label=f" {name[:24]}") for name, colour in self.palette.items()]
        is_frozen = (
            self._now is not None
            and (plan.start[plan.first_rows][plan.kept[plan.first_rows]] >= self._now * self._unit).any()
        )
        kept = "fixed" if self._now is None and isinstance(self._shop, Shop) else "kept as started"
        hatched = {"facecolor": "white", "edgecolor": _SETUP, "linewidth": 0}
        entries: list[tuple[Any, Artist]] = [
            (True, Patch(color=_SETUP, label="setup")),
            ((plan.wait > plan.blocked).any(), Line2D([], [], color=_SETUP, linestyle=":", label="waiting")),
            (plan.blocked.any(), Patch(hatch="xxxx", label="blocked", **hatched)),  # type: ignore[arg-type]
            (
                len(self._parts[0]) > len(plan.job),
                Line2D([], [], color=_SETUP, linestyle="--", linewidth=1, label="paused"),
            ),
            (any(len(row.closed) for row in self.rows), Patch(color=_CLOSED, label="closed")),
            (plan.kept.any(), Patch(hatch="////", label=f"{kept} or frozen" if is_frozen else kept, **hatched)),  # type: ignore[arg-type]
            (self._now is not None, Line2D([], [], color=_NOW, linestyle="--", label="now")),
        ]
        if self._shop.due is not None:
            marker = Line2D([], [], marker="^", linestyle="none", color=_SETUP, fillstyle="none", label="due date")
            entries += [(True, marker), (True, Line2D([], [], color=_LATE, label="late, from due to end"))]
        if isinstance(self._shop, Shop) and self._shop.resources:
            entries += [
                (True, Patch(color=_USE, label="in use")),
                (True, Line2D([], [], color=_SETUP, label="capacity")),
            ]
        return key + [artist for is_shown, artist in entries if is_shown]

    def _shown(self, parts: np.ndarray, lane: int, span: Span) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the rows of the plan, the beginnings and the ends of the parts that lie on a lane within a span."""
        rows, begins, ends = parts[0], parts[1] / self._unit, parts[2] / self._unit
        is_shown = (self._plan.lane[rows] == lane) & (ends >= span[0]) & (begins <= span[1])
        return rows[is_shown], begins[is_shown], ends[is_shown]

    def _draw_machine(self, axes: Axes, row: ChartRow, place: int, span: Span) -> None:
        plan, closed = self._plan, row.closed / self._unit
        rows, begins, ends = self._shown(self._parts, row.number, span)
        colours, is_late = self._colours[plan.job[rows]], self.lateness[plan.job[rows]] > 0
        widths = np.where(is_late, 1.3, 0.4 * (len(set(colours)) < min(len(rows), len(COLOURS))))
        edges = list(np.where(is_late, _LATE, _SETUP))
        _bars(axes, place, begins, ends, 0.8, facecolors=list(colours), edgecolors=edges, linewidths=widths)
        _bars(axes, place, *self._shown(self._setups, row.number, span)[1:], 0.28, facecolors=_SETUP, linewidth=0)
        if len(closed := closed[(closed[:, 1] > span[0]) & (closed[:, 0] < span[1])]):
            _bars(axes, place, closed[:, 0], closed[:, 1], 1, facecolors=_CLOSED, linewidth=0, zorder=0)
        if (is_kept := plan.kept[rows]).any():
            hatched = {"facecolors": "none", "edgecolors": "white", "hatch": "////", "linewidth": 0}
            _bars(axes, place, begins[is_kept], ends[is_kept], 0.8, **hatched)
        parts = self._parts[:, plan.lane[self._parts[0]] == row.number]
        is_in_view = (parts[2, :-1] <= span[1] * self._unit) & (parts[1, 1:] >= span[0] * self._unit)
        if len(paused := np.flatnonzero((np.diff(parts[0]) == 0) & is_in_view)):
            since, until = parts[2, paused] / self._unit, parts[1, paused + 1] / self._unit
            axes.hlines([place] * len(paused), since, until, _SETUP, "--", linewidth=1)

    def _draw_waits(self, axes: Axes, lane: int, place: int, span: Span) -> None:
        plan, waiting = self._plan, np.flatnonzero(self._plan.wait)
        rows, begins, ends = self._shown(
            np.array([waiting, plan.end[waiting], (plan.end + plan.wait)[waiting]]), lane, span
        )
        colours, blocks = self._colours[plan.job[rows]], plan.blocking[rows]
        if blocks.any():
            hatched = {"facecolors": "white", "edgecolors": list(colours[blocks]), "hatch": "xxxx", "linewidth": 0}
            _bars(axes, place, begins[blocks], ends[blocks], 0.8, **hatched)
        if not blocks.all():  # in the gap below the lane, at several heights so that waits at the same time stay apart
            heights = place + 0.44 + 0.06 * (plan.turn[rows[~blocks]] % 3)
            axes.hlines(heights, begins[~blocks], ends[~blocks], list(colours[~blocks]), (0, (1, 0.4)), linewidth=2.5)

    def _names_of_bars(self, lane: int, place: int, span: Span, lane_in: float) -> Iterator[Label]:
        rows, begins, ends = self._shown(self._parts, lane, span)
        for row, low, high in zip(rows, begins.clip(span[0]), ends.clip(None, span[1]), strict=True):
            name, room_in = (
                self._shop.job_names[self._plan.job[row]],
                (high - low) / (span[1] - span[0]) * (_WIDTH_IN - 1),
            )
            letter_in = _CHARACTER_IN * (1.7 if any(unicodedata.east_asian_width(own) in "WF" for own in name) else 1)
            across = room_in >= (len(name) + 0.3) * letter_in
            if across or room_in >= 0.8 * _LINE_IN:  # upright, and the end of a long name, where numbers differ
                fitting = len(name) if across else int(0.9 * lane_in / letter_in)
                text = name if len(name) <= fitting else "\u2026" + name[len(name) - fitting + 1 :]
                yield (low + high) / 2, place, text, 7 if across else 6, not across

    def _draw_resource(self, axes: Axes, resource: int, place: int, span: Span) -> None:
        """Fill the lane as far as the resource is in use. Its full height is the largest capacity."""
        ticks, used, capacity = self._uses[resource]
        times, floor, height = (
            np.append(ticks / self._unit, max(span[1], ticks[-1] / self._unit)),
            place + 0.4,
            0.8 / max(1, capacity.max()),
        )
        first = max(0, int(times.searchsorted(span[0], "right")) - 1)
        stop = max(first + 1, int(times.searchsorted(span[1])))
        used, capacity, times = used[first:stop], capacity[first:stop], times[first : stop + 1]
        axes.stairs(floor - height * used, times, baseline=floor, fill=True, color=_USE, linewidth=0)
        axes.stairs(floor - height * capacity, times, baseline=None, color=_SETUP, linewidth=1)


def _bars(axes: Axes, place: int, begins: np.ndarray, ends: np.ndarray, height: float, **style: Any) -> None:
    if len(begins):
        axes.broken_barh(list(zip(begins, ends - begins, strict=True)), (place - height / 2, height), **style)


def _mark_due_dates(
    axes: Axes, lane: int, ends: np.ndarray, lateness: np.ndarray, colours: np.ndarray, span: tuple[float, float]
) -> None:
    """A marker in the job's colour at its due date, and for a late job a line from there up to its end."""
    due = ends - lateness
    heights = lane - 0.3 + 0.15 * (np.arange(len(due)) % 5)  # so that equal dates do not hide each other
    late, shown = lateness > 0, (due >= span[0]) & (due <= span[1])
    lines = np.column_stack([heights, due.clip(span[0]), ends.clip(None, span[1])])[late]
    axes.hlines(*np.unique(lines[lines[:, 1] < lines[:, 2]], axis=0).T, color=_LATE, linewidth=1)
    ending = late & (ends >= span[0]) & (ends <= span[1])
    axes.vlines(ends[ending], lane - 0.6, heights[ending], color=_LATE, linewidth=1)
    edges = np.where(late, _LATE, _SETUP)[shown]
    axes.scatter(due[shown], heights[shown], 45, colours[shown], marker="^", edgecolors=edges, linewidths=0.7, zorder=3)
