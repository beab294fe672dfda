"""A schedule as a Gantt chart."""

import warnings
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from nwfsp.model.objective import evaluate
from nwfsp.model.pair import members
from nwfsp.model.schedule import Schedule

_COLOURS = (
    "#88CCEE", "#DDCC77", "#44AA99", "#EE99AA", "#BBCC33", "#BBAAEE", "#EE8866",
    "#99DDCC", "#6699CC", "#FFCC99", "#CC77BB", "#BBBBBB", "#AA9944", "#FFEE99",
)  # fmt: skip
_SETUP, _LATE = "#333333", "#CC0000"
_JOBS_A_PANEL, _MOST_PANELS = 40, 8
_WIDTH_IN, _CHARACTER_IN = 12.0, 0.058


def draw_gantt(schedule: Schedule, path: Path, objective: str = "makespan") -> None:
    """One lane a machine, and one for due dates. A long schedule wraps into panels, so that its jobs stay legible."""
    instance = schedule.instance
    n, m = schedule.start.shape
    unit = 10**instance.decimals
    start, end, setup = schedule.start / unit, schedule.end / unit, schedule.setup / unit
    panels = min(_MOST_PANELS, -(-n // _JOBS_A_PANEL))
    span = (end.max() or 1) / panels
    lanes = [*instance.machine_names, *(() if instance.due is None else ("due",))]
    lane_in = min(0.45, max(0.16, 3 / len(lanes)), 120 / (len(lanes) * panels))
    lateness = np.array(schedule.lateness, float)
    late = lateness > 0
    names = [instance.job_names[job] for job in schedule.sequence]
    colours = np.array([_COLOURS[position % len(_COLOURS)] for position in range(n)])

    # Names are text, even with $ signs in them.
    with matplotlib.rc_context({"text.parse_math": False, "svg.fonttype": "none", "pdf.fonttype": 42}):
        figure = Figure((_WIDTH_IN, 1 + panels * (0.4 + len(lanes) * lane_in)), layout="constrained")
        for panel, axes in enumerate(figure.subplots(panels, squeeze=False)[:, 0]):
            left, right = panel * span, (panel + 1) * span
            for machine in range(m):
                shown = np.flatnonzero((end[:, machine] >= left) & (start[:, machine] - setup[:, machine] <= right))
                begins, ends, setups = start[shown, machine], end[shown, machine], setup[shown, machine]
                work = list(zip(begins, ends - begins, strict=True))
                axes.broken_barh(
                    work,
                    (machine - 0.4, 0.8),
                    facecolors=list(colours[shown]),
                    edgecolors=_LATE,
                    linewidths=1.3 * late[shown],
                )
                changes = list(zip(begins - setups, setups, strict=True))
                axes.broken_barh(changes, (machine - 0.14, 0.28), facecolors=_SETUP, linewidth=0)
                for position, low, high in zip(shown, begins.clip(left), ends.clip(None, right), strict=True):
                    room = (high - low) / span * (_WIDTH_IN - 1.5) / _CHARACTER_IN
                    if room >= len(names[position]) + 0.3:
                        axes.text((low + high) / 2, machine, names[position], ha="center", va="center", size=7)
            if instance.due is not None:
                _mark_due_dates(axes, m, end[:, -1], lateness, colours, (left, right))
            axes.set(xlim=(left, right), ylim=(len(lanes) - 0.4, -0.6))
            axes.set_yticks(range(len(lanes)), lanes, size=8)
            axes.tick_params(axis="x", labelsize=8)
            axes.spines[["top", "right"]].set_visible(False)
        since = f" from {instance.start}" if instance.start else ""
        axes.set_xlabel((f"time ({instance.unit})" if instance.unit else "time") + since)
        facts = {name: evaluate(instance, schedule.sequence, name) for name in (*members(objective), "makespan")}
        count = "" if instance.due is None else f", {late.sum()} of {n} jobs late"
        title = ", ".join(f"{name} {value}" for name, value in facts.items()) + count
        figure.suptitle(f"{instance.name}: {title}", x=0.01, ha="left")
        key: list[Artist] = [
            Patch(color=_COLOURS[0], label="processing, coloured by job"),
            Patch(color=_SETUP, label="setup"),
        ]
        if n <= 14:  # there is room to name every job, also those whose bars are short
            key[:1] = [Patch(color=colour, label=f" {name[:24]}") for colour, name in zip(colours, names, strict=True)]
        if instance.due is not None:
            key.append(Line2D([], [], marker="^", linestyle="none", color=_SETUP, fillstyle="none", label="due date"))
            key.append(Line2D([], [], color=_LATE, label="late, from due to end"))
        figure.legend(handles=key, loc="outside lower center", ncols=8, frameon=False, fontsize=8)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            figure.savefig(path, dpi=150)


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
