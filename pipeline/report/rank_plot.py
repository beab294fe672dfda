"""The critical-difference plot of Demšar (2006): mean ranks on a line, joined where they do not differ."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.text import Text

from pipeline.report.statistics import LEVEL, Comparison

_MOST_ALGORITHMS = 30
_WIDTH, _LEAST_AXIS, _ROW, _HEAD, _MARGIN = 7.0, 2.5, 0.2, 0.75, 0.1  # inches


def groups_of(ranks: list[float], difference: float) -> list[tuple[int, int]]:
    """Return the first and the last position of each largest group of sorted ranks within the difference."""
    found: list[tuple[int, int]] = []
    for first, rank in enumerate(ranks):
        last = max(at for at, other in enumerate(ranks) if other - rank <= difference)
        if last > first and (not found or last > found[-1][1]):
            found.append((first, last))
    return found


def critical_difference(comparison: Comparison) -> tuple[Figure, str] | None:
    """Draw one set. If Friedman's test finds no difference, one bar joins all algorithms."""
    count, difference = len(comparison.standings), comparison.critical_difference
    if difference != difference or count > _MOST_ALGORITHMS:
        return None
    standings, differ = sorted(comparison.standings, key=lambda own: own.rank), comparison.friedman_p < LEVEL
    groups = groups_of([own.rank for own in standings], difference if differ else count)
    half, first_row = (count + 1) // 2, 1.2 + 0.4 * len(groups)
    figure = Figure()
    axes, names = figure.add_subplot(), list[Text]()
    line: dict[str, Any] = {"color": "black", "clip_on": False}
    for place, own in enumerate(standings):
        is_left = place < half
        row, edge = first_row + (place if is_left else count - 1 - place), 1 if is_left else count
        axes.plot([own.rank, own.rank, edge], [0, row, row], linewidth=0.7, **line)
        text = f"  {own.algorithm[:40]} ({own.rank:.2f})  "
        names.append(axes.text(edge, row, text, ha="right" if is_left else "left", va="center"))
    for row, (first, last) in enumerate(groups):
        ends = standings[first].rank - 0.008 * count, standings[last].rank + 0.008 * count
        axes.plot(ends, [0.6 + 0.4 * row] * 2, linewidth=3, solid_capstyle="butt", **line)
    axes.plot([1, 1 + min(difference, count - 1)], [-1.9] * 2, marker="|", linewidth=1, **line)
    axes.text(1, -2.3, f"critical difference {difference:.2f}", va="bottom")
    axes.set(xlim=(1, count), ylim=(first_row + half, 0), yticks=[], xticks=range(1, count + 1, 1 + count // 16))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    axes.grid(False)
    _fit(figure, names[:half], names[half:], _ROW * (first_row + half))
    test = (
        "A bar joins algorithms whose ranks differ by less than Nemenyi's critical difference at 5%. The tables use "
        "Wilcoxon's test, which may separate more pairs."
        if differ
        else "Friedman's test finds no difference, so one bar joins all."
    )
    return figure, f"Mean ranks in {comparison.heading}, with the best on the left. {test}"


def _fit(figure: Figure, left: list[Text], right: list[Text], axes_height: float) -> None:
    """Size the page around the names. matplotlib's own layout does not converge when they take much of it."""
    before, after = (
        _MARGIN + max(name.get_window_extent().width for name in names) / figure.dpi for names in (left, right)
    )
    width, height = max(_WIDTH, before + _LEAST_AXIS + after), _HEAD + axes_height
    figure.set_size_inches(width, height)
    figure.subplots_adjust(left=before / width, right=1 - after / width, bottom=0, top=axes_height / height)
