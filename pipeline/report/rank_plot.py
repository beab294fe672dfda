"""The critical-difference plot of Demšar (2006): mean ranks on a line, joined where they do not differ."""

from matplotlib.figure import Figure

from pipeline.report.statistics import LEVEL, Comparison

_MOST_ALGORITHMS = 30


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
    figure = Figure((7, 1.1 + 0.2 * (first_row + half)), layout="constrained")
    axes, line = figure.subplots(), {"color": "black", "clip_on": False}
    for place, own in enumerate(standings):
        is_left = place < half
        row, edge = first_row + (place if is_left else count - 1 - place), 1 - 0.03 * count if is_left else 1.03 * count
        axes.plot([own.rank, own.rank, edge], [0, row, row], linewidth=0.7, **line)  # type: ignore[arg-type]
        text = f" {own.algorithm[:40]} ({own.rank:.2f}) "
        axes.text(edge, row, text, ha="right" if is_left else "left", va="center")
    for row, (first, last) in enumerate(groups):
        ends = standings[first].rank - 0.008 * count, standings[last].rank + 0.008 * count
        axes.plot(ends, [0.6 + 0.4 * row] * 2, linewidth=3, solid_capstyle="butt", **line)  # type: ignore[arg-type]
    axes.plot([1, 1 + min(difference, count - 1)], [-1.9] * 2, marker="|", linewidth=1, **line)  # type: ignore[arg-type]
    axes.text(1, -2.3, f"critical difference {difference:.2f}", va="bottom")
    axes.set(xlim=(1, count), ylim=(first_row + half, 0), yticks=[], xticks=range(1, count + 1, 1 + count // 16))
    axes.spines[["left", "bottom"]].set_visible(False)
    axes.spines["top"].set_visible(True)
    axes.xaxis.tick_top()
    axes.grid(False)
    test = (
        "A bar joins algorithms whose ranks differ by less than Nemenyi's critical difference at 5%. The tables use "
        "Wilcoxon's test, which may separate more pairs."
        if differ
        else "Friedman's test finds no difference, so one bar joins all."
    )
    return figure, f"Mean ranks in {comparison.set}, with the best on the left. {test}"
