"""What a paper needs besides its main tables: the tests, an appendix by instance, and the protocol in words."""

import shlex
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np

from nwfsp.benchmarks.best import shipped_values
from pipeline.report.analysis import Analysis
from pipeline.report.calibration import p_value
from pipeline.report.references import describe_reference
from pipeline.report.scores import Scores
from pipeline.report.statistics import LEVEL, Comparison
from pipeline.report.tables import Block, Cell, Listing, counted, describe_rule, percent
from pipeline.store.status import Status

_MOST_ALGORITHMS = 8


def tests_listing(name: str, title: str, measure: str, comparisons: list[Comparison]) -> Listing:
    """For each set the means with their intervals, and each algorithm against the leader."""
    blocks, notes = [], []
    for c in comparisons:
        leader, body = c.standings[0].algorithm, []
        for s in c.standings:
            interval = f"{percent(s.low)} to {percent(s.high)}" if c.tested else "-"
            body.append([Cell(text) for text in (s.algorithm, percent(s.arpd), interval, f"{s.rank:.2f}", "", "")])
            if s.algorithm != leader:
                test = c.between(leader, s.algorithm)
                body[-1][4:] = (
                    Cell(f"{test.wins}/{test.ties}/{test.losses}"),
                    Cell(p_value(test.p_holm), test.p_holm < LEVEL),
                )
        headings = ("Algorithm", measure, "95% interval", "Rank", "Wins/ties/losses", "p (Holm)")
        blocks.append(
            Block(
                [[Cell(""), Cell(f"{c.set}, {counted(c.instances, 'instance')}", span=5)], list(map(Cell, headings))],
                body,
            )
        )
        if c.friedman_p == c.friedman_p:
            notes.append(f"{c.set}: Friedman's statistic is {c.friedman:.1f}, p {p_value(c.friedman_p, True)}.")
    how = "The leader of each set against the others, by Wilcoxon's test with Holm's correction over all pairs"
    return Listing(name, f"{title}. {how}.", blocks, notes)


def appendix_rows(analysis: Analysis, scores: Scores) -> Iterator[dict[str, Any]]:
    """For each instance with a run: the best value that nwfsp ships, the best here, and that of each algorithm."""
    stored, shipped = analysis.runs["value"].to_numpy(), shipped_values(scores.study.objective)
    for instance, rows, optimum in zip(scores.instances, scores.rows, scores.optimum, strict=True):
        ticks = {
            label: int(stored[own[own >= 0]].min())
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
                "best": Decimal(best).scaleb(-instance.decimals),
                "new_best": old is not None and best < old,
                "optimal": bool(best == optimum),
                **{f"best of {label}": Decimal(own).scaleb(-instance.decimals) for label, own in ticks.items()},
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


def command(analysis: Analysis) -> str:
    """That which repeats the plan. It names the folder without the path of this machine."""
    name = analysis.store.folder.label if analysis.store.folder.path is None else analysis.store.folder.path.name
    return f"nwfsp run {shlex.quote(name)} --out {shlex.quote(name + '-again')}"


def protocol(analysis: Analysis, state: Status, reference: str) -> str:
    """A draft of the paragraph, from what the runs recorded."""
    plan, latest = analysis.plan, analysis.store.provenance[-1]
    planned = np.concatenate([scores.rows[scores.rows >= 0] for scores in analysis.studies])
    runs = analysis.runs.select(["version", "core"]).take(planned)
    pinned = (
        "pinned to one physical core" if not runs["core"].null_count else "on one thread, not always pinned to a core"
    )
    software = ", ".join(
        f"{name} {latest[name.lower()]}" for name in ("Python", "NumPy", "numba") if name.lower() in latest
    )
    versions = " and ".join(runs["version"].unique().to_pylist())
    sentences = [
        f"The experiments ran on {counted(state.hosts, 'machine')} ({'; '.join(map(str, state.cpu_models))}) under "
        f"{latest.get('system', 'an unknown system')}, with nwfsp {versions} ({software}).",
        f"Each run was {pinned}. Its CPU time covers construction and search, but not loading, building the "
        "distance matrix or compiling.",
    ]
    for study in plan.one_of_each_name:
        names, shops = dict.fromkeys(v.algorithm for v in study.variants), plan.instances_of(study)
        goals = study.goals.replace(",", " and the ").replace(">", " and then the ")
        jobs = " to ".join(dict.fromkeys(f"{pick(i.jobs for i in shops):,}" for pick in (min, max)))
        sentences.append(
            f"For the {goals}, {', '.join(names)} ran on "
            f"{counted(len(shops), 'instance')} of {jobs} jobs, with {describe_rule(plan, study, every=True)}."
        )
    seeds = f"{plan.seeds:,} times, with the seeds 0 to {plan.seeds - 1}" if plan.seeds > 1 else "once, with the seed 0"
    sentences.append(
        f"Each algorithm ran on each instance {seeds}: {state.done:,} of {state.planned:,} runs were completed, "
        f"in {state.cpu_hours:.3g} CPU-hours."
    )
    if analysis.with_values:
        sentences.append(f"Deviations are measured from {describe_reference(reference, 'value')}.")
    return " ".join(sentences)
