"""One number for how soon an algorithm finds good sequences: the mean primal gap over its budget.

This is the primal integral of Berthold (2013), divided by the budget. The gap is 100% until the first sequence.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pipeline.report.analysis import Analysis, traces_of
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores, common
from pipeline.report.tables import Block, Cell, Listing, percent

_METHOD = (
    "Anytime performance: the mean gap (%) of the best sequence so far, over the whole budget. The gap of a value v is "
    "|v - reference| / max(|v|, |reference|), and 100% before the first sequence. Less is better."
)


def mean_gap(times: list[float], values: list[float], reference: float, budget_s: float) -> float:
    """Return the mean primal gap of one trace, in percent."""
    own = np.array(values, float)
    gaps = np.maximum(0, own - reference) / np.maximum(np.maximum(abs(own), abs(reference)), 1e-300)
    spans = np.diff(np.clip([0.0, *times, budget_s], 0, budget_s))
    return float(100 * spans @ np.append(1, np.minimum(1, gaps)) / budget_s)


def anytime_rows(analysis: Analysis, scores: Scores, reference: str) -> Iterator[dict[str, Any]]:
    """Yield a row for each set and algorithm. Instances are chosen and weighted as for a table's Avg."""
    if not scores.study.rule.timed or scores.study.has_fronts:
        return
    best, gaps, points = scores.reference(reference), np.full(scores.rows.shape, np.nan), np.zeros(scores.rows.shape)
    for at in np.flatnonzero(np.isfinite(best) & (scores.rows >= 0).any(axis=(1, 2))):
        done, budget_s = scores.rows[at] >= 0, analysis.plan.budget_s(scores.study, scores.instances[at])
        traces = traces_of(analysis.runs, scores.rows[at][done])
        gaps[at][done] = [mean_gap(*own, best[at], budget_s or 0) for own in traces]
        points[at][done] = [
            bool(times) and times[0] < cpu_s * 0.99
            for (times, _), cpu_s in zip(traces, scores.cpu_s[at][done], strict=True)
        ]
    for group, sizes in scores.groups.items():
        rows = [shared for size in scores.averaged_sizes(group) if len(shared := common(gaps, sizes[size])[0])]
        means = np.mean([mean_of_present(gaps[own]).mean(axis=0) for own in rows], axis=0) if rows else []
        for column, mean in ((column, own) for column, own in enumerate(means) if own == own):
            which = {"study": scores.study.name, "set": group, "algorithm": scores.labels[column]}
            has_progress = bool(points[:, column].any()) or not scores.study.variants[column].iterates
            yield which | {"anytime": mean, "reports_progress": has_progress, "budget": scores.budget}


def anytime_listing(name: str, title: str, rows: list[dict[str, Any]]) -> Listing:
    """Return the same as a table, with a column for each set."""
    sets, labels = (list(dict.fromkeys(row[key] for row in rows)) for key in ("set", "algorithm"))
    values = {(row["set"], row["algorithm"]): row["anytime"] for row in rows}
    least = {group: min(own for (other, _), own in values.items() if other == group) for group in sets}
    body = [
        [
            Cell(label),
            *(Cell(percent(own := values.get((group, label), np.nan)), own == least[group]) for group in sets),
        ]
        for label in labels
    ]
    silent = dict.fromkeys(row["algorithm"] for row in rows if not row["reports_progress"])
    notes = [f"{', '.join(silent)} reported no progress, so only the final sequence counts."] * bool(silent)
    blocks = [Block([[Cell("Algorithm"), *map(Cell, sets)]], body)] * bool(rows)
    return Listing(name, f"{title}. {_METHOD}", blocks, notes)
