"""What a paper needs besides its main tables: the tests, and an appendix by instance."""

from collections.abc import Iterator
from typing import Any

from pipeline.report.analysis import Analysis
from pipeline.report.anova import p_value
from pipeline.report.naming import set_title
from pipeline.report.scores import Scores
from pipeline.report.statistics import LEVEL, Comparison
from pipeline.report.tables import Block, Cell, Listing, late_note, percent

_MOST_ALGORITHMS, MOST_FOR_ALL_PAIRS = 8, 20


def tests_listing(name: str, title: str, measure: str, comparisons: list[Comparison]) -> Listing:
    """Return for each set the means with their intervals, and the test of each pair."""
    blocks, notes = [], []
    for c in comparisons:
        blocks += comparison_blocks(c, measure)
        if c.friedman_p == c.friedman_p:
            test = f"Friedman's statistic is {c.friedman:.1f}, p {p_value(c.friedman_p, True)}"
            notes.append(f"{c.heading}: {test}; Nemenyi's critical difference in rank is {c.critical_difference:.2f}.")
        notes += [f"{c.heading}: {note}" for note in left_out(c)]
    if any(len(c.standings) > MOST_FOR_ALL_PAIRS for c in comparisons):
        notes.append("With so many algorithms, only the pairs of the leader are shown; tests.csv has all.")
    how = (
        "Pairs are compared by Wilcoxon's test, with Holm's correction over all pairs of a set. The effect size is the "
        "rank-biserial correlation, from -1 to 1"
    )
    return Listing(name, f"{title}. {how}.", blocks, notes)


def left_out(c: Comparison) -> list[str]:
    """Return notes on the algorithms and the runs that a comparison lacks."""
    absent = f"These algorithms are left out, because they lack results for some size: {', '.join(c.absent)}."
    return ([absent] if c.absent else []) + late_note(c.late)


def comparison_blocks(c: Comparison, measure: str) -> list[Block]:
    """Return the standings of one set, and its pairs if it has any."""

    def block(headings: tuple[str, ...], body: list[list[Cell]]) -> Block:
        return Block(
            [[Cell(""), Cell(f"{c.heading}, {c.basis}", span=len(headings) - 1)], list(map(Cell, headings))], body
        )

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
    """For each instance with a run: the best value from outside the folder, the best here, and each algorithm's."""
    for at, (instance, known) in enumerate(zip(scores.instances, scores.known, strict=True)):
        ticks = {
            label: analysis.values[rows[rows >= 0]].min().item()
            for label, rows in zip(scores.labels, scores.rows[at], strict=True)
            if rows.max() >= 0
        }
        if ticks:
            best = min(ticks.values())
            yield {
                "study": scores.study.name,
                "budget": scores.budget,
                "set": instance.set,
                "instance": instance.name,
                "best_known": known and scores.shown(known.value, instance),
                "best_known_source": known and known.source,
                "best": scores.shown(best, instance),
                "new_best": bool(known and known.value > best <= scores.least[at]),
                "optimal": bool(best == scores.optimum[at]),
                **{f"best of {label}": scores.shown(value, instance) for label, value in ticks.items()},
            }


def appendix_listing(name: str, title: str, scores: Scores, rows: list[dict[str, Any]]) -> Listing:
    """The same for people. With many algorithms, only the best of all is shown."""
    labels, blocks = scores.labels * (len(scores.labels) <= _MOST_ALGORITHMS), dict[str, Block]()
    headings, sources = [Cell(text) for text in ("Instance", "Best known", "Best here", *labels)], dict[str, int]()
    for row in rows:
        best = Cell(f"{row['best']:f}" + "*" * row["optimal"] + " (new)" * row["new_best"], row["new_best"])
        own = (Cell("-" if (value := row.get(f"best of {label}")) is None else f"{value:f}") for label in labels)
        old = "none"
        if source := row["best_known_source"]:
            old = f"{row['best_known']:f} [{sources.setdefault(source, len(sources) + 1)}]"
        if row["set"] not in blocks:
            group = Cell(set_title(row["set"], scores.study, scores.instances), span=len(headings) - 1)
            blocks[row["set"]] = Block([[Cell(""), group], headings], [])
        blocks[row["set"]].body.append([Cell(row["instance"]), Cell(old), best, *own])
    notes = [
        "Best known: the best value that is published, given to a study or shipped with nwfsp. (new): better, and "
        "no other run in the folder is better. *: proven optimal.",
        *(f"[{number}] {source}." for source, number in sources.items()),
    ]
    return Listing(name, f"{title}. The best value of each algorithm on each instance.", list(blocks.values()), notes)
