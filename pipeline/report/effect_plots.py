"""The figures of the analyses of variance, and of a search."""

from collections.abc import Iterator
from itertools import combinations, cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import stats

from pipeline.report.by_size import SizeAnalysis
from pipeline.report.calibration import Calibration
from pipeline.report.figures import Drawing, FigureData, drawn

_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000")
_MOST_PAIRS, _MOST_POINTS = 15, 2000
_BARS = (
    "A bar is the 95% interval of the paired difference from the best mean, with Holm's correction over all pairs. A "
    "mean is significantly worse than the best if its bar does not reach the dashed line."
)
_BEST: dict[str, Any] = {"color": "#777777", "linestyle": "dashed", "linewidth": 0.8}


def draw_calibration(found: Calibration, mark: str) -> Iterator[Drawing]:
    """Main effects, interactions and residuals. ``mark`` ends their names."""
    for draw in (main_effects, interactions, residuals):
        yield from drawn(draw.__name__.replace("_", "-") + mark, draw, found, found.scores.problem)


def _panels(count: int, found: Calibration) -> tuple[Figure, list[Axes]]:
    columns, rows = min(3, count), -(-count // 3)
    figure = Figure((7, 0.4 + 2.6 * rows), layout="constrained")
    grid = figure.subplots(rows, columns, sharey=True, squeeze=False)
    for axes in grid[:, 0]:
        axes.set_ylabel(f"{found.measure} (%)")
    for axes in grid.ravel()[count:]:
        axes.remove()
    return figure, list(grid.ravel()[:count])


def _levels_along(axes: Axes, found: Calibration, at: int) -> None:
    names = [str(level)[:14] for level in found.levels[at]]
    axes.set_xticks(range(len(names)), names, rotation=45 * (len("".join(names)) > 20))
    axes.set(xlabel=found.names[at], xlim=(-0.4, len(names) - 0.6))


def main_effects(found: Calibration) -> tuple[Figure, str]:
    """Each parameter's means."""
    figure, panels = _panels(len(found.names), found)
    for at, axes in enumerate(panels):
        means, half, _ = found.compared((at,))
        axes.axhline(means.min(), **_BEST)
        axes.errorbar(range(len(means)), means, half, color=_COLOURS[0], marker="o", capsize=3, linewidth=1)
        _levels_along(axes, found, at)
    return figure, f"The main effects of {found.example.algorithm}, each averaged over the other parameters. {_BARS}"


def interactions(found: Calibration) -> tuple[Figure, str] | None:
    """A panel for each pair."""
    if not (pairs := list(combinations(range(len(found.names)), 2))[:_MOST_PAIRS]):
        return None
    figure, panels = _panels(len(pairs), found)
    for (across, lines), axes in zip(pairs, panels, strict=True):
        count = len(found.levels[lines])
        means, half = (own.reshape(-1, count) for own in found.compared((across, lines))[:2])
        axes.axhline(np.nanmin(means), **_BEST)
        for line, level, colour, marker in zip(
            range(count), found.levels[lines], cycle(_COLOURS), cycle("os^vDPX"), strict=False
        ):
            places = np.arange(len(means)) + 0.3 * (line - (count - 1) / 2) / count
            look = {"color": colour, "marker": marker, "label": f" {str(level)[:14]}"}
            axes.errorbar(places, means[:, line], half[:, line], capsize=2, linewidth=1, markersize=3.5, **look)  # type: ignore[arg-type]
        wide = 5 if len(pairs) == 1 else 2 + (len(pairs) == 2)
        axes.legend(
            title=found.names[lines],
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=wide,
            fontsize=7,
            columnspacing=0.8,
        )
        _levels_along(axes, found, across)
    return (
        figure,
        f"The interactions of {found.example.algorithm}: lines that are not parallel show an interaction. {_BARS}",
    )


def residuals(found: Calibration) -> tuple[Figure, str]:
    """Against the normal distribution, and against the fitted values."""
    figure = Figure((7, 3), layout="constrained")
    (normal, spread), errors = figure.subplots(1, 2), found.residuals.ravel()
    (quantiles, ordered), (slope, intercept, _) = stats.probplot(errors)
    shown = np.unique(np.linspace(0, len(errors) - 1, _MOST_POINTS).astype(int))
    normal.plot(quantiles[shown], ordered[shown], ".", color=_COLOURS[0], markersize=3)
    normal.axline((0, intercept), slope=slope, color="#777777", linewidth=1)
    normal.set(xlabel="normal quantile", ylabel="residual")
    spread.plot((found.values.ravel() - errors)[shown], errors[shown], ".", color=_COLOURS[0], markersize=3)
    spread.set(xlabel=f"fitted {found.measure} (%)", ylabel="residual")
    return (
        figure,
        "The residuals, which are each setting's interaction with the instance. The ANOVA assumes that they "
        "follow the line on the left, and form an even band on the right.",
    )


def means_by_size(given: tuple[SizeAnalysis, FigureData]) -> tuple[Figure, str]:
    """Each algorithm's mean by each dimension of the size, such as the number of jobs."""
    found, data = given
    factors = [at for at in range(len(found.factors)) if np.ptp(found.sizes[:, at])]
    figure, panels = data.canvas(len(factors))
    lines = [(found.columns.index(column), style) for column, style in data.lines() if column in found.columns]
    for factor, axes in zip(factors, panels, strict=True):
        levels, means, half = found.means(factor)
        for place, (at, style) in enumerate(lines):
            across = np.arange(len(levels)) + 0.3 * ((place + 0.5) / len(lines) - 0.5)
            axes.errorbar(across, means[:, at], half[:, at], capsize=2, linewidth=1, **style)
        step = 1 + len(levels) // 10
        axes.set_xticks(range(len(levels))[::step], list(map(str, levels[::step])))
        axes.set(xlabel=found.factors[factor], xlim=(-0.4, len(levels) - 0.6))
    panels[0].set_ylabel(f"{data.quantity} (%)")
    return figure, (
        f"Means with their 95% intervals, by {' and by '.join(found.factors)}. A mean covers the sizes that the study "
        "has, so the factors are separate only if every combination occurs."
    )


def importance(shares: dict[str, float]) -> tuple[Figure, str] | None:
    """Which parameters mattered in a search. ``shares`` has the points that are lost when each is reset."""
    if not shares:
        return None
    figure = Figure((7, 1 + 0.35 * len(shares)), layout="constrained")
    axes = figure.subplots()
    axes.barh(list(shares)[::-1], list(shares.values())[::-1], color=_COLOURS[0])
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set(xlabel="points of mean deviation lost with the default", axisbelow=True)
    return (
        figure,
        "Which parameters mattered: how much worse the winner gets on the unseen instances when that one alone is "
        "reset to its default. Under a time limit, a short bar may be noise.",
    )
