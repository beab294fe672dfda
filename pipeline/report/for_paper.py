"""What a paper needs besides its main tables: the tests, and an appendix by instance."""

from collections.abc import Iterator
from typing import Any

from nwfsp.benchmarks.best import shipped_values
from pipeline.report.analysis import Analysis
from pipeline.report.calibration import p_value
from pipeline.report.scores import Scores, in_unit
from pipeline.report.statistics import LEVEL, Comparison
from pipeline.report.tables import Block, Cell, Listing, percent

_MOST_ALGORITHMS, MOST_FOR_ALL_PAIRS = 8, 20


def tests_listing(name: str, title: str, measure: str, comparisons: list[Comparison]) -> Listing:
    """Return for each set the means with their intervals, and the test of each pair."""
    blocks, notes = [], []
    for c in comparisons:
        blocks += comparison_blocks(c, measure)
        if c.friedman_p == c.friedman_p:
            test = f"Friedman's statistic is {c.friedman:.1f}, p {p_value(c.friedman_p, True)}"
            notes.append(f"{c.set}: {test}; Nemenyi's critical difference in rank is {c.critical_difference:.2f}.")
    if any(len(c.standings) > MOST_FOR_ALL_PAIRS for c in comparisons):
        notes.append("With so many algorithms, only the pairs of the leader are shown; tests.csv has all.")
    how = (
        "Pairs are compared by Wilcoxon's test, with Holm's correction over all pairs of a set. The effect size is the "
        "rank-biserial correlation, from -1 to 1"
    )
    return Listing(name, f"{title}. {how}.", blocks, notes)


def comparison_blocks(c: Comparison, measure: str) -> list[Block]:
    """Return the standings of one set, and its pairs if it has any."""

    def block(headings: tuple[str, ...], body: list[list[Cell]]) -> Block:
        return Block([[Cell(""), Cell(f"{c.set}, {c.basis}", span=len(headings) - 1)], list(map(Cell, headings))], body)

    standings = []
    for s in c.standings:
        interval = f"{percent(s.low)} to {percent(s.high)}" if c.tested else "-"
        standings.append([Cell(text) for text in (s.algorithm, percent(s.arpd), interval, f"{s.rank:.2f}")])
    pairs = [
        [
            *map(Cell, (f"{t.first} : {t.second}", f"{t.wins}/{t.ties}/{t.losses}", f"{t.effect_size:.2f}")),
            Cell(p_value(t.p_holm), t.p_holm < LEVEL),
        ]
        for t in c.tests
        if len(c.standings) <= MOST_FOR_ALL_PAIRS or t.first == c.standings[0].algorithm
    ]
    first = block(("Algorithm", measure, "95% interval", "Rank"), standings)
    return [first, block(("Pair", "Wins/ties/losses", "Effect size", "p (Holm)"), pairs)] if pairs else [first]


def appendix_rows(analysis: Analysis, scores: Scores) -> Iterator[dict[str, Any]]:
    """For each instance with a run: the best value that nwfsp ships, the best here, and that of each algorithm."""
    stored, shipped = analysis.runs["value"].to_numpy(), shipped_values(scores.study.objective)
    for instance, rows, optimum in zip(scores.instances, scores.rows, scores.optimum, strict=True):
        ticks = {
            label: stored[own[own >= 0]].min().item()
            for label, own in zip(scores.labels, rows, strict=True)
            if own.max() >= 0
        }
        if ticks:
            old, best = shipped.get(instance.fingerprint), min(ticks.values())
            which = {
                "study": scores.study.name,
                "budget": scores.budget,
                "set": instance.set,
                "instance": instance.name,
            }
            yield which | {
                "best_known": old,
                "best": in_unit(best, instance.decimals),
                "new_best": old is not None and best < old,
                "optimal": bool(best == optimum),
                **{f"best of {label}": in_unit(own, instance.decimals) for label, own in ticks.items()},
            }


def appendix_listing(name: str, title: str, scores: Scores, rows: list[dict[str, Any]]) -> Listing:
    """The same for people. With many algorithms, only the best of all is shown."""
    labels, blocks = scores.labels * (len(scores.labels) <= _MOST_ALGORITHMS), dict[str, Block]()
    head = [[Cell(text) for text in ("Instance", "Best known", "Best here", *labels)]]
    for row in rows:
        best = Cell(f"{row['best']:f}" + "*" * row["optimal"] + " (new)" * row["new_best"], row["new_best"])
        own = (Cell("-" if (value := row.get(f"best of {label}")) is None else f"{value:f}") for label in labels)
        old = Cell("-" if row["best_known"] is None else str(row["best_known"]))
        blocks.setdefault(row["set"], Block(head, [])).body.append([Cell(row["instance"]), old, best, *own])
    notes = ["Best known: the value that nwfsp ships. (new): below it. *: proven optimal."]
    return Listing(name, f"{title}. The best value of each algorithm on each instance.", list(blocks.values()), notes)
