"""One number for how soon an algorithm finds good solutions: the mean primal gap over its budget.

This is the primal integral of Berthold (2013), divided by the budget. The gap is 100% until the first solution.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pipeline.report.analysis import Analysis
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores, common
from pipeline.report.tables import Block, Cell, Listing, percent

_RUNS_AT_ONCE = 10_000
_METHOD = (
    "Anytime performance: the mean gap (%) of the best solution so far, over the whole budget. The gap of a value v is "
    "|v - reference| / max(|v|, |reference|), and 100% before the first solution. Less is better."
)


def mean_gaps(runs: pa.RecordBatch, reference: np.ndarray, budget_s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean primal gap of each run in percent, and the time of its first solution.

    The arguments have one entry for each run. The reference is in ticks.
    """
    run = pc.list_parent_indices(runs["trace_cpu_s"]).to_numpy()
    times, values = (runs[name].flatten().to_numpy().astype(float) for name in ("trace_cpu_s", "trace_value"))
    best, first = reference[run], np.full(len(runs), np.inf)
    gaps = np.clip((values - best) / np.maximum(np.maximum(abs(values), abs(best)), 1e-300), 0, 1)
    np.minimum.at(first, run, times)
    ends = np.where(np.diff(run, append=-1) == 0, np.roll(times, -1), np.inf)
    spans = np.minimum(ends, budget_s[run]) - np.minimum(times, budget_s[run])
    return 100 * (np.minimum(first, budget_s) + np.bincount(run, gaps * spans, len(runs))) / budget_s, first


def _by_run(analysis: Analysis, scores: Scores, best: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the results of `mean_gaps` in the shape of the scores, with NaN where a run or a reference is missing."""
    budgets = np.array([analysis.plan.budget_s(scores.study, own) for own in scores.instances], float)
    counts = (scores.rows >= 0) & np.isfinite(best)[:, None, None]
    rows, instances = scores.rows[counts], np.nonzero(counts)[0]
    reference, budget_s, gaps, first = np.full((4, len(analysis.runs)), np.nan)  # for each stored run
    reference[rows], budget_s[rows] = best[instances], budgets[instances]
    start = 0
    for batch in analysis.runs.to_batches(_RUNS_AT_ONCE):
        part = slice(start, start + len(batch))
        if np.isfinite(reference[part]).any():
            gaps[part], first[part] = mean_gaps(batch, reference[part], budget_s[part])
        start = part.stop
    found = np.full((2, *scores.rows.shape), np.nan)
    found[:, counts] = gaps[rows], first[rows]
    return found[0], found[1]


def anytime_rows(analysis: Analysis, scores: Scores, reference: str) -> Iterator[dict[str, Any]]:
    """Yield a row for each set and algorithm. Instances are chosen and weighted as for a table's Avg."""
    if not scores.study.rule.timed or scores.study.has_fronts:
        return
    gaps, first = _by_run(analysis, scores, scores.reference(reference))
    is_early = first < 0.99 * scores.cpu_s
    for group, sizes in scores.groups.items():
        rows = [shared for size in scores.averaged_sizes(group) if len(shared := common(gaps, sizes[size])[0])]
        means = np.mean([mean_of_present(gaps[own]).mean(axis=0) for own in rows], axis=0) if rows else []
        for column, mean in ((column, own) for column, own in enumerate(means) if own == own):
            which = {"study": scores.study.name, "set": group, "algorithm": scores.labels[column]}
            has_progress = bool(is_early[:, column].any()) or not scores.study.variants[column].iterates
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
    notes = [f"{', '.join(silent)} reported no progress, so only the final solution counts."] * bool(silent)
    blocks = [Block([[Cell("Algorithm"), *map(Cell, sets)]], body)] * bool(rows)
    return Listing(name, f"{title}. {_METHOD}", blocks, notes)
