"""Our figures beside the paper's. ``paper_tables.csv`` holds Tables 1-3 of Wu, Zhu, Gupta and Li."""

from pathlib import Path

import pandas as pd

from pipeline.plan import Study
from pipeline.report.analysis import Analysis
from pipeline.report.scores import AVERAGE, Scores
from pipeline.report.tables import Block, Cell

_INSTANCES_A_GROUP = 10
_COLUMNS = ["study", "set", "size", "algorithm", "ours", "paper", "difference", "complete"]

# How the methods differ from the paper's. What follows from that is for each run to show.
CAUSES = {
    "metaheuristics": "The paper ran Java on a 3 GHz Pentium 4, so equal milliseconds are not equal work. Here all "
    "algorithms evaluate a move in constant time; the paper does not say how its baselines did. hga and aco are "
    "reconstructions, not tuned to the paper's columns.",
    "heuristics": "The constructions, and the reading of igbs, were fitted to these same tables, so agreement is not "
    "an independent confirmation.",
}


def caveats(study: Study) -> dict[str, str]:
    """By label: what must be said wherever an algorithm is named as the leader."""
    return {
        variant.label: f"{variant.label} runs its block swap to a local optimum. The paper prints a single move, a "
        "reading that is much weaker for the makespan; the preset readings compares the two."
        for variant in study.variants
        if variant.built_in and variant.algorithm == "igbs" and variant.params["block_swap"] != "printed"
        if not any(other.params.get("block_swap") == "printed" for other in study.variants)
        if any(other.algorithm != "igbs" for other in study.variants)
    }


def beside_paper(analysis: Analysis) -> pd.DataFrame:
    """The cells that both have, under ``best-mean`` among the paper's own algorithms.

    ``complete`` says whether ours rests on all ten instances of each group and on all planned runs.
    """
    published = pd.read_csv(Path(__file__).with_name("paper_tables.csv"))
    published["study"] = published["table"].map({1: "metaheuristics", 2: "heuristics", 3: "heuristics"})
    found = [
        _join(scores, published[published["study"] == scores.study.name], analysis.plan.seeds)
        for scores in analysis.studies
        if scores.study.objective == "makespan" and len(analysis.plan.alike(scores.study)) == 1
    ]
    return pd.DataFrame([row for rows in found for row in rows], columns=_COLUMNS)


def _join(scores: Scores, published: pd.DataFrame, seeds: int) -> list[list[object]]:
    theirs = published.set_index(["set", "size", "algorithm"])["arpd"].to_dict()
    names, sizes = set(published["algorithm"]), set(published["size"]) - {AVERAGE}
    columns = [i for i, v in enumerate(scores.study.variants) if v.as_shipped and v.algorithm in names]
    if len(columns) < 2:  # alone, an algorithm is its own reference
        return []
    rows = []
    for row in scores.only(columns).summary("best-mean"):
        key, groups = (row["set"], row["size"], row["algorithm"]), 1
        if row["size"] == AVERAGE:
            groups = len(sizes)
            if set(scores.averaged_sizes(row["set"])) != sizes:
                continue
        if key in theirs and row["runs"]:
            complete = row["runs"] == _INSTANCES_A_GROUP * groups * seeds and len(columns) == len(names)
            rows.append([row["study"], *key, row["arpd"], theirs[key], row["arpd"] - theirs[key], complete])
    return rows


def paper_blocks(rows: pd.DataFrame) -> list[Block]:
    """One study's rows of `beside_paper`, a block for each set."""
    blocks = []
    for group, own in rows.groupby("set", sort=False):
        labels = list(own["algorithm"].unique())
        head = [
            [Cell(""), Cell(f"{group}, no-wait flowshop", span=3 * len(labels))],
            [Cell(""), *(Cell(label, span=3) for label in labels)],
            [Cell("Size"), *(Cell(heading) for _ in labels for heading in ("ours", "paper", "diff."))],
        ]
        body = []
        for size, line in own.groupby("size", sort=False):
            texts = {
                r["algorithm"]: (
                    f"{r['ours']:.2f}{'' if r['complete'] else '*'}",
                    f"{r['paper']:.2f}",
                    f"{r['difference']:+.2f}",
                )
                for r in line.to_dict("records")
            }
            cells = (Cell(text) for label in labels for text in texts.get(label, "---"))
            body.append([Cell("Avg" if size == AVERAGE else str(size)), *cells])
        blocks.append(Block(head, body))
    return blocks
