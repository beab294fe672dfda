"""The figures of one study. Each function draws one, or returns None where it does not apply."""

import io
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import pyarrow as pa
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pipeline.report.analysis import traces_of
from pipeline.report.indicators import FrontScores, front_of
from pipeline.report.measures import EPSILON, HYPERVOLUME
from pipeline.report.naming import capitalised
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores, common
from pipeline.report.statistics import Comparison, compare_sets
from pipeline.report.style import SETTINGS, distinct_markers
from pipeline.report.tables import percent

_MOST_LINES = 10
_LINEAR_BELOW = 0.001  # percent; the axis is logarithmic above this, so that it can still show 0
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")


@dataclass(frozen=True)
class Drawing:
    """A finished figure."""

    name: str
    caption: str
    svg: bytes
    pdf: bytes


class FigureData:
    """What the figures draw on: the instances on which all algorithms with results have some."""

    def __init__(self, scores: Scores, reference: str, runs: pa.Table, styles: dict[str, dict[str, Any]]) -> None:
        self.scores, self.runs, self.styles, self.reference = scores, runs, styles, reference
        self.best, self.deviation = scores.reference(reference), scores.deviation(reference)
        self.scale, self.quantity = scores.scale(reference), f"{scores.measure} of the {scores.study.called}"
        self.quantity = {HYPERVOLUME: "missing hypervolume", EPSILON: "epsilon"}.get(scores.measure, self.quantity)
        self.shared, self.present = common(self.deviation, range(len(scores.instances)))
        self.means = mean_of_present(self.deviation)
        self.overall = overall = self._overall()
        self.shown = sorted(sorted(self.present, key=lambda column: overall[column])[:_MOST_LINES])
        self.spread_out = bool(len(self.shown)) and overall[self.shown].min() < 0.02 * overall[self.shown].max()
        self.sizes: dict[str, list[int]] = {}
        for index in sorted(self.shared, key=lambda at: scores.instances[at].extent):
            self.sizes.setdefault(scores.instances[index].size, []).append(index)

    @property
    def some_sizes(self) -> list[str]:
        """The smallest, a middle and the largest."""
        sizes = list(self.sizes)
        return list(dict.fromkeys([sizes[0], sizes[len(sizes) // 2], sizes[-1]]))

    def mean_over(self, members: list[int]) -> np.ndarray:
        """Each algorithm's ARPD on instances of one size, with every set counting alike."""
        sets = dict.fromkeys(self.scores.instances[index].set for index in members)
        parts = ([index for index in members if self.scores.instances[index].set == name] for name in sets)
        return np.mean([self.means[part].mean(axis=0) for part in parts], axis=0)

    def _overall(self) -> np.ndarray:
        """Weighted as the headline is: the mean over the sets of the mean over their sizes."""
        shared, averages = set(self.shared), []
        for group, sizes in self.scores.groups.items():
            rows = [[index for index in sizes[size] if index in shared] for size in self.scores.averaged_sizes(group)]
            if any(rows):
                averages.append(np.mean([self.mean_over(row) for row in rows if row], axis=0))
        return np.mean(averages, axis=0) if averages else mean_of_present(self.means[self.shared], 0)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        """The statistics of each set."""
        return compare_sets(self.scores, self.reference)

    def lines(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """The column and style of each algorithm to draw."""
        looks = distinct_markers([self.styles[self.scores.labels[column]] for column in self.shown])
        return zip(self.shown, looks, strict=True)

    def canvas(self, panels: int = 1, same_scale: bool = True) -> tuple[Figure, list[Axes]]:
        """An empty figure with its legend."""
        labels = [self.scores.labels[column][:60] for column in self.shown]
        handles = [Line2D([], [], **style) for _, style in self.lines()]
        columns = max(1, 90 // (12 + max(map(len, labels))))
        figure = Figure((7, 3.6 + 0.2 * ((len(labels) - 1) // columns)), layout="constrained")
        figure.legend(handles, labels, loc="outside upper center", ncols=columns, handlelength=3.5)
        return figure, list(figure.subplots(1, panels, sharey=same_scale, squeeze=False)[0])


def draw_all(data: FigureData) -> Iterator[Drawing]:
    """Every figure that applies to the study."""
    if not len(data.shared):
        return
    some = f" The best {_MOST_LINES} algorithms are shown." if len(data.present) > _MOST_LINES else ""
    for draw in (fronts, arpd_by_size, means, gap_over_time, share_within, quality_and_time, parameter_grid):
        name = draw.__name__.replace("_", "-")
        if data.scores.study.has_fronts and draw is not fronts:
            name = f"{data.scores.measure}-{name.removeprefix('arpd-')}"
        yield from drawn(name, draw, data, data.scores.problem, "" if draw is parameter_grid else some)


def drawn(
    name: str, draw: Callable[[Any], tuple[Figure, str] | None], data: Any, problem: str, remark: str = ""
) -> list[Drawing]:
    """The figure, or nothing where it does not apply. Its caption lies between the ``problem`` and the ``remark``."""
    with matplotlib.rc_context(SETTINGS), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of glyphs that the font lacks, and of crowded layouts
        if (found := draw(data)) is None:
            return []
        figure, caption = found
        return [Drawing(name, f"{capitalised(problem)}. {capitalised(caption)}{remark}", *_as_svg_and_pdf(figure))]


def _as_svg_and_pdf(figure: Figure) -> tuple[bytes, bytes]:
    svg, pdf = io.BytesIO(), io.BytesIO()
    figure.savefig(svg, format="svg")
    figure.set_layout_engine("none")  # laid out once is enough
    figure.savefig(pdf, format="pdf")
    return svg.getvalue(), pdf.getvalue()


def fronts(data: FigureData) -> tuple[Figure, str] | None:
    """Each algorithm's median run on one instance of the smallest, a middle and the largest size."""
    scores = data.scores
    if not isinstance(scores, FrontScores) or scores.measure != HYPERVOLUME:
        return None
    figure, panels = data.canvas(len(data.some_sizes), same_scale=False)
    first, second = scores.study.criteria
    for axes, size in zip(panels, data.some_sizes, strict=True):
        at = data.sizes[size][0]
        unit = 10 ** scores.instances[at].decimals * np.array(scores.study.signs)
        axes.step(*(scores.joint[at] / unit).T, where="post", color="#cccccc", linewidth=4)
        for column, style in data.lines():
            losses = scores.value[at, column]
            median = np.argsort(losses)[(~np.isnan(losses)).sum() // 2]
            points = front_of(data.runs, scores.rows[at, column, median]) / unit
            axes.step(*points.T, where="post", **style, linewidth=1, markersize=2.5)
        axes.set(title=f"{scores.instances[at].name[:24]} ({size})", xlabel=first)
        axes.locator_params(nbins=4)
        axes.ticklabel_format(style="plain", useOffset=False)
    panels[0].set_ylabel(second)
    corner = f"{'Lower' if scores.study.signs[1] > 0 else 'Upper'} {'left' if scores.study.signs[0] > 0 else 'right'}"
    return figure, f"Each algorithm's run of median hypervolume, and in grey the joint front. {corner} is better."


def arpd_by_size(data: FigureData) -> tuple[Figure, str]:
    """ARPD against instance size."""
    figure, (axes,) = data.canvas()
    for column, style in data.lines():
        axes.plot(
            [data.mean_over(members)[column] for members in data.sizes.values()],
            **style,
            clip_on=False,
        )
    step = 1 + len(data.sizes) // 25
    axes.set_xticks(
        range(len(data.sizes))[::step],
        list(data.sizes)[::step],
        rotation=45 * (len(data.sizes) > 12),
    )
    dimensions = {" x ".join(instance.dimensions) for instance in data.scores.instances}
    axes.set(xlabel=dimensions.pop() if len(dimensions) == 1 else "size", ylabel=f"{data.quantity} (%)")
    _percent_axis(axes, "y", data.spread_out)
    return figure, f"{data.quantity} by size, over all sets."


def means(data: FigureData) -> tuple[Figure, str] | None:
    """Each algorithm's mean with its interval, by set."""
    sets = [c for c in data.comparisons if c.tested]
    if not sets or len(data.shown) < 2:
        return None
    figure, (axes,) = data.canvas()
    for place, (column, style) in enumerate(data.lines()):
        for at, c in enumerate(sets):
            for s in (s for s in c.standings if s.algorithm == data.scores.labels[column]):
                across = at + 0.7 * ((place + 0.5) / len(data.shown) - 0.5)
                axes.plot([across] * 2, [s.low, s.high], color=style["color"], marker="_", markersize=7, linewidth=1)
                axes.plot([across], [s.arpd], **style)
    axes.set_xticks(range(len(sets)), [c.heading.replace(", ", "\n") for c in sets])
    axes.set(
        xlim=(-0.5, len(sets) - 0.5),
        ylabel=f"{data.scores.measure if data.scores.study.has_fronts else data.quantity} (%)",
    )
    axes.grid(False, axis="x")
    if data.spread_out and data.scores.measure != HYPERVOLUME:
        _percent_axis(axes, "y", logarithmic=True)
    return (
        figure,
        "Means with their 95% intervals. The tests are paired, so they may separate two whose intervals overlap.",
    )


def gap_over_time(data: FigureData) -> tuple[Figure, str] | None:
    """The mean gap of the best solution so far, for the smallest, a middle and the largest size."""
    if not data.scores.study.rule.timed or data.scores.study.has_fronts:
        return None
    figure, panels = data.canvas(len(data.some_sizes))
    for axes, size in zip(panels, data.some_sizes, strict=True):
        members = data.sizes[size]
        end = max(1e-5, min(np.nanmax(data.scores.cpu_s[members]), data.scores.deadline_s[members].min()))
        times = np.geomspace(end / 3000, end, 80)
        for column, style in data.lines():
            gaps = np.mean([_gap_at(data, index, column, times) for index in members], axis=0)
            axes.plot(times, gaps, **style, markevery=((len(times) - 1 - 2 * data.shown.index(column)) % 20, 20))
        axes.set(xscale="log", title=size, xlabel="CPU seconds")
        axes.xaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
        axes.locator_params(axis="x", numticks=4)
    what = "RDI" if data.scores.measure == "RDI" else "gap"
    panels[0].set_ylabel(f"mean {what} {'of' if what == 'RDI' else 'in'} the {data.scores.study.called} (%)")
    _fitted_axis(panels)
    caption = (
        f"The {what} of the best solution so far against CPU time. A line begins once all its runs have a solution."
    )
    return figure, caption + " The worst final result is at 100." * (what == "RDI")


def _fitted_axis(panels: list[Axes]) -> None:
    """Logarithmic over the range of the curves. It reaches 0 only if one of them does."""
    values = np.concatenate([[np.nan], *(np.asarray(line.get_ydata()) for axes in panels for line in axes.get_lines())])
    positive, axes = values[values > 0], panels[0]
    if not len(positive):
        return _percent_axis(axes, "y", logarithmic=False)
    least, most = max(_LINEAR_BELOW, positive.min()), max(2 * _LINEAR_BELOW, positive.max())
    if np.nanmin(values) < least:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(least)), linscale=0.3)
        axes.set_ylim(min(0, np.nanmin(values)), 1.3 * most)
    else:
        axes.set(yscale="log" if most > 4 * least else "linear", ylim=(least / 1.15, 1.15 * most))
        if 4 * least < most < 100 * least:
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.yaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())


def _gap_at(data: FigureData, index: int, column: int, times: np.ndarray) -> np.ndarray:
    rows = data.scores.rows[index, column]
    traces = traces_of(data.runs, rows[rows >= 0])
    curves = [np.array([np.nan, *values])[np.searchsorted(when, times, side="right")] for when, values in traces]
    return 100 * (np.mean(curves, axis=0) - data.best[index]) / data.scale[index]


def share_within(data: FigureData) -> tuple[Figure, str]:
    """The distribution of the runs' deviations."""
    figure, (axes,) = data.canvas()
    deviation = data.deviation[data.shared]
    worst = max(0.01, 1.05 * float(np.nanmax(deviation[:, data.shown])))
    limits = np.linspace(0, worst, 320)
    if data.spread_out:
        limits = np.concatenate([np.linspace(0, _LINEAR_BELOW, 20), np.geomspace(_LINEAR_BELOW, worst, 300)])
    for column, style in data.lines():
        values = np.sort(deviation[:, column][~np.isnan(deviation[:, column])])
        shares = 100 * np.searchsorted(values, limits, side="right") / len(values)
        axes.step(limits, shares, where="post", **style, markevery=(3 * int(column) % 40, 40), clip_on=False)
    near = "within x% of the reference" if data.scores.measure == "ARPD" else f"whose {data.quantity} is at most x"
    short = "within x% of the reference" if data.scores.measure == "ARPD" else "at or below x"
    axes.set(xlabel=f"x, as in the {data.quantity} (%)", ylabel=f"runs {short} (%)", ylim=(0, 100))
    _percent_axis(axes, "x", data.spread_out)
    return figure, f"The share of runs {near}."


def quality_and_time(data: FigureData) -> tuple[Figure, str] | None:
    """For a study whose algorithms take different times."""
    if data.scores.study.rule.timed:
        return None
    figure, (axes,) = data.canvas()
    for column, style in data.lines():
        cpu_ms = 1000 * np.maximum(1e-7, mean_of_present(data.scores.cpu_s[:, column]))
        points = [(cpu_ms[members].mean(), data.mean_over(members)[column]) for members in data.sizes.values()]
        (line,) = axes.plot(*zip(*points, strict=True), **style, clip_on=False)
        line.set_linestyle("none")
    axes.set(xscale="log", xlabel="mean CPU time (ms)", ylabel=f"{data.quantity} (%)")
    axes.xaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
    _percent_axis(axes, "y", data.spread_out)
    return (
        figure,
        "Quality against time: a point for each algorithm and size. Lower and further left is better.",
    )


def parameter_grid(data: FigureData) -> tuple[Figure, str] | None:
    """A heat map for each algorithm with a grid, over its first two varied parameters."""
    grids: dict[tuple[str, ...], list[tuple[str, str, float]]] = {}
    for column in data.present:
        variant = data.scores.study.variants[column]
        if variant.grid:
            across, down = [
                *("-" if key in variant.inactive else str(variant.params[key]) for key in variant.grid),
                "",
            ][:2]
            arpd = data.overall[column]
            grids.setdefault((variant.algorithm, *variant.grid), []).append((down, across, arpd))
    if not grids:
        return None
    figure = Figure((7, 3.4 * len(grids)), layout="constrained")
    for axes, ((name, *keys), points) in zip(
        figure.subplots(len(grids), squeeze=False)[:, 0], grids.items(), strict=True
    ):
        table = pd.DataFrame(points).pivot_table(index=0, columns=1, values=2, sort=False)
        image = axes.imshow(table, cmap="cividis_r", aspect="auto")
        for (row, column), value in np.ndenumerate(table.to_numpy()):
            weight = "bold" if value == table.min(axis=None) else "normal"
            colour = "white" if image.norm(value) > 0.45 else "black"
            axes.text(column, row, percent(value), ha="center", va="center", color=colour, weight=weight)
        axes.set_xticks(range(table.shape[1]), table.columns)
        axes.set_yticks(range(table.shape[0]), table.index)
        title = f"{name}, averaged over {', '.join(keys[2:])}" if keys[2:] else name
        axes.set(title=title, xlabel=keys[0], ylabel=[*keys, ""][1])
        axes.grid(False)
        figure.colorbar(image, label=f"{data.quantity} (%)")
    further = ", ".join(dict.fromkeys(key for names in grids for key in names[3:]))
    return figure, f"{data.quantity} over the parameter grid." + f" Each cell is averaged over {further}." * bool(
        further
    )


def _percent_axis(axes: Axes, which: str, logarithmic: bool) -> None:
    if logarithmic:
        getattr(axes, f"set_{which}scale")("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    largest = max(
        10 * _LINEAR_BELOW,
        *(np.nanmax([0, *getattr(line, f"get_{which}data")()]) for a in axes.figure.axes for line in a.get_lines()),
    )
    getattr(axes, f"set_{which}lim")(0, largest * (1 if which == "x" else 1.5 if logarithmic else 1.05))
    getattr(axes, f"{which}axis").set_major_formatter(_PLAIN)
