"""Print the tables, and write everything under OUT/report."""

import base64
import re
import sys
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from pipeline.console import printable, say
from pipeline.plan import Study
from pipeline.report import effect_plots, for_paper, render, ties
from pipeline.report.analysis import Analysis
from pipeline.report.anytime import anytime_listing, anytime_rows
from pipeline.report.by_instance import front_rows, instance_rows, solution_rows
from pipeline.report.by_size import SizeAnalysis, size_analysis
from pipeline.report.calibration import Calibration, calibrations
from pipeline.report.figures import Drawing, FigureData, draw_all, drawn
from pipeline.report.latex import latex, latex_document
from pipeline.report.measures import EPSILON, JOINT_FRONT
from pipeline.report.naming import capitalised, problems_of
from pipeline.report.paper import CAUSES, beside_paper, caveats, paper_blocks
from pipeline.report.protocol import clock, command, protocol
from pipeline.report.rank_plot import critical_difference
from pipeline.report.references import REFERENCES, describe_reference
from pipeline.report.scores import Scores
from pipeline.report.statistics import LEAST_INSTANCES, LEVEL, Comparison, compare_all_sets
from pipeline.report.style import styles
from pipeline.report.tables import Listing, Table, counted, describe_rule, over_all_sets, percent
from pipeline.report.tuned import conclude
from pipeline.report.verdict import Verdict, verdict
from pipeline.store import Store
from pipeline.store.status import status

_MOST_RANK_PLOTS = 8
_LISTINGS = ("tests", "anytime", "anova", "anova-sizes", "appendix")
# What an earlier report may have left. Users' own files in the folder stay.
_OURS = re.compile(
    r"table\d+(-best|-best-mean|-best-known|-optimum)?\.(md|csv|tex)|(paper|fronts|sequences|solutions|anova|appendix)\.csv"
    r"|(anytime|(tests|intervals)-all-sets)\.csv|(anova|appendix|tests|anytime)\.tex|anova-sizes\.(csv|tex)"
    r"|figures/(study\d+-[a-z0-9-]+|importance)\.pdf"
)


@dataclass(frozen=True)
class _Chapter:
    """All that the page says of one study under one measure."""

    study: Study
    measure: str
    rule: str
    verdict: Verdict
    comparisons: list[Comparison]
    drawings: list[Drawing]
    scores: Scores
    name: str  # with the budget, if the study has several
    stem: str  # of its files and labels
    grids: list[tuple[Listing, list[str], list[Drawing], Calibration]]
    overall: list[Comparison]  # that of all sets, if there are several
    ranks: dict[str, list[Drawing]]  # by set
    anytime: list[dict[str, Any]]
    by_size: SizeAnalysis | None
    size_drawings: list[Drawing]

    @property
    def size_listing(self) -> Listing | None:
        label = f"anova-sizes-{self.stem}" + (f"-{self.measure}" if self.study.has_fronts else "")
        return self.by_size.listing(label, f"{self.title}, with {self.rule}") if self.by_size else None

    @property
    def anytime_listing(self) -> Listing:
        return anytime_listing(f"anytime-{self.stem}", f"{self.title}, with {self.rule}", self.anytime)

    @property
    def title(self) -> str:
        return f"{self.name}: {f'the {self.measure} of ' * self.study.has_fronts}{self.scores.problem}"


def publish(store: Store, reference: str, strict: bool = True) -> None:
    """Unless ``strict``, a reference that no instance has gives way to ``best``."""
    analysis = Analysis(store, traces=True)
    if reference == "optimum" and analysis.missing_optima and (not strict or reference in analysis.references):
        say(analysis.missing_optima)
        reference = reference if reference in analysis.references else "best"
    chosen = analysis.tables(reference)
    tables: dict[str, list[Table]] = {}
    for name in dict.fromkeys([reference, *analysis.references]):
        for table in chosen if name == reference else analysis.tables(name):
            if name in (reference, table.reference):
                tables.setdefault(table.reference, []).append(table)
    state = status(store, analysis.runs)
    if analysis.plan.description:
        print(f"{analysis.plan.name}: {analysis.plan.description}\n")
    for table in chosen:
        print(render.terminal(table, bold=sys.stdout.isatty()), flush=True)
    state.warnings.extend([*analysis.apart(reference), *analysis.warnings])
    for warning in state.warnings:
        say(f"Warning: {warning}")

    chapters = [_chapter(analysis, scores, reference) for scores in analysis.studies]
    draft, tuned = protocol(analysis, state, reference), conclude(store, analysis)
    problems = problems_of(analysis.plan)
    importance = drawn("importance", effect_plots.importance, tuned["importance"], problems) if tuned else []
    paper = beside_paper(analysis)
    page = _template().render(
        analysis=analysis,
        plan=analysis.plan,
        problems=capitalised(problems),
        clock=" ".join(clock(analysis.plan)),
        reference=reference,
        chapters=chapters,
        tables=tables,
        paper={name: paper_blocks(rows) for name, rows in paper.groupby("study", sort=False)},
        paper_complete=paper["complete"].all(),
        status=state,
        variants={v.algorithm: v for study in analysis.plan.studies for v in study.variants},
        versions=analysis.runs["version"].unique().to_pylist(),
        provenance=store.provenance,
        protocol=draft,
        command=command(analysis, reference),
        tuned=tuned,
        importance=importance,
    )
    files = _table_files(tables, reference) | _chapter_files(chapters) | _paper_files(analysis, chapters)
    listings = [name for name in _LISTINGS if f"{name}.tex" in files]
    files |= {"index.html": page, "tables.tex": latex_document([*(table.name for table in chosen), *listings])}
    files |= {"protocol.txt": draft + "\n"} | {f"figures/{own.name}.pdf": own.pdf for own in importance}
    files["averages.csv"] = render.csv(over_all_sets(analysis.tidy).query("runs > 0").drop(columns="size"))
    files["arpd.csv"] = render.csv(analysis.arpd)
    files["instances.csv"] = render.csv(pd.DataFrame(instance_rows(analysis, reference)))
    files |= {f"{noun}s.csv": render.csv(pd.DataFrame(rows)) for noun, rows in solution_rows(analysis).items()}
    if analysis.with_fronts:
        files["fronts.csv"] = render.csv(pd.DataFrame(front_rows(analysis)))
    if len(paper):
        files["paper.csv"] = render.csv(paper)
    if len(further := ties.further_values(store)):
        files["goals.csv"] = render.csv(further)
    _write(store, files)
    for sentence in ties.sentences(further):
        print(printable(sentence))
    for chapter in chapters:
        if not tuned:
            print(f"{chapter.name}: {chapter.verdict.headline} {chapter.verdict.certainty}")
        for listing, sentences, *_ in chapter.grids:
            print(printable("\n  ".join([listing.caption, *sentences])))
    for record in analysis.records:
        print(record)
    print(f"Report: {store.folder.label}/{store.report_folder}/index.html")


def _chapter(analysis: Analysis, scores: Scores, reference: str) -> _Chapter:
    plan, study = analysis.plan, scores.study
    name, stem = study.name, f"study{1 + [own.name for own in plan.one_of_each_name].index(study.name)}"
    if len(alike := plan.alike(study)) > 1:
        name, stem = "{} at {} = {:.10g}".format(name, *plan.budget_of(study)), f"{stem}-budget{1 + alike.index(study)}"
    data, grids = FigureData(scores, reference, analysis.runs, styles(plan)), []
    for number, found in enumerate(calibrations(scores, reference) if scores.measure != EPSILON else (), 1):
        mark = f"-{number}" * (number > 1)
        drawings = list(effect_plots.draw_calibration(found, mark))
        grids.append(
            (found.listing(f"anova-{stem}{mark}", f"{name}: {scores.problem}"), found.sentences(), drawings, found)
        )
    overall = compare_all_sets(scores, reference)
    answer = verdict(data.comparisons, caveats(study), study.called, scores.measure, overall)
    prefix, ranks = f"{scores.measure}-" * study.has_fronts + "critical-difference", {}
    for number, own in enumerate([*[overall] * bool(overall), *data.comparisons[:_MOST_RANK_PLOTS]]):
        assert own
        ranks[own.set] = drawn(prefix + f"-{number}" * bool(number), critical_difference, own, scores.problem)
    by_size, size_drawings = size_analysis(scores, reference), []
    if by_size and len(data.shared):
        figure = f"{scores.measure}-" * study.has_fronts + "means-by-size"
        size_drawings = drawn(figure, effect_plots.means_by_size, (by_size, data), scores.problem)
    return _Chapter(
        study=study,
        measure=scores.measure,
        rule=describe_rule(plan, study),
        verdict=answer,
        comparisons=data.comparisons,
        drawings=list(draw_all(data)),
        scores=scores,
        name=name,
        stem=stem,
        grids=grids,
        overall=[overall] if overall else [],
        ranks=ranks,
        anytime=list(anytime_rows(analysis, scores, reference)),
        by_size=by_size,
        size_drawings=size_drawings,
    )


def _table_files(tables: dict[str, list[Table]], reference: str) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    for name, own in tables.items():
        for table in own:
            stems = [table.name] * (name in (reference, JOINT_FRONT)) + [f"{table.name}-{name}"] * (name != JOINT_FRONT)
            for suffix, write in (("md", render.markdown), ("csv", render.table_csv), ("tex", latex)):
                files |= dict.fromkeys((f"{stem}.{suffix}" for stem in stems), write(table))
    return files


def _chapter_files(chapters: list[_Chapter]) -> dict[str, str | bytes]:
    files: dict[str, str | bytes] = {}
    for chapter in chapters:
        drawings = [
            *chapter.drawings,
            *chapter.size_drawings,
            *(drawing for _, _, own, _ in chapter.grids for drawing in own),
        ]
        drawings += (drawing for own in chapter.ranks.values() for drawing in own)
        files |= {f"figures/{chapter.stem}-{drawing.name}.pdf": drawing.pdf for drawing in drawings}
    rows: dict[str, list[dict[str, Any]]] = {"intervals": [], "tests": []}
    for chapter in chapters:
        kind = {"objective": chapter.study.objective, "measure": chapter.measure, "budget": chapter.scores.budget}
        for mark, c in (*(("", c) for c in chapter.comparisons), *(("-all-sets", c) for c in chapter.overall)):
            which = {"study": chapter.study.name, "set": c.set, "instances": c.instances}
            friedman = {"friedman_p": c.friedman_p} | kind | {"critical_difference": c.critical_difference}
            rows.setdefault(f"intervals{mark}", []).extend(which | asdict(own) | friedman for own in c.standings)
            rows.setdefault(f"tests{mark}", []).extend(which | asdict(test) | kind for test in c.tests)
    return files | {f"{name}.csv": render.csv(pd.DataFrame(own)) for name, own in rows.items()}


def _paper_files(analysis: Analysis, chapters: list[_Chapter]) -> dict[str, str | bytes]:
    listings: dict[str, list[Listing]] = {name: [] for name in _LISTINGS}
    rows: dict[str, list[dict[str, Any]]] = {name: [] for name in _LISTINGS}
    for chapter in chapters:
        stem, title = (
            chapter.stem + f"-{chapter.measure}" * chapter.study.has_fronts,
            f"{chapter.title}, with {chapter.rule}",
        )
        comparisons = [*chapter.comparisons, *chapter.overall]
        listings["tests"].append(for_paper.tests_listing(f"tests-{stem}", title, chapter.measure, comparisons))
        listings["anytime"].append(chapter.anytime_listing)
        rows["anytime"] += chapter.anytime
        for listing, *_, found in chapter.grids:
            listings["anova"].append(listing)
            rows["anova"] += found.rows()
        if chapter.by_size and chapter.size_listing:
            listings["anova-sizes"].append(chapter.size_listing)
            rows["anova-sizes"] += chapter.by_size.rows()
        if not chapter.study.has_fronts:
            rows["appendix"] += (own := list(for_paper.appendix_rows(analysis, chapter.scores)))
            listings["appendix"].append(for_paper.appendix_listing(f"appendix-{stem}", title, chapter.scores, own))
    texts = {f"{name}.tex": "\n".join(latex(one) for one in own if one.blocks) for name, own in listings.items()}
    texts |= {f"{name}.csv": render.csv(pd.DataFrame(own, dtype=object)) for name, own in rows.items() if own}
    return {name: text for name, text in texts.items() if text}


def _write(store: Store, files: dict[str, str | bytes]) -> None:
    folder, under = store.folder, store.report_folder
    before = [*folder.sizes(under), *(f"figures/{name}" for name in folder.sizes(f"{under}/figures"))]
    for name, content in files.items():
        folder.write(f"{under}/{name}", content.encode() if isinstance(content, str) else content)
    for name in before:
        if name not in files and _OURS.fullmatch(name):
            folder.delete(f"{under}/{name}")


def _template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    environment.filters |= {"percent": percent, "base64": lambda data: base64.b64encode(data).decode()}
    environment.filters |= {"count": "{:,}".format, "counted": counted}
    environment.globals |= {
        "REFERENCES": REFERENCES,
        "describe_reference": describe_reference,
        "CAUSES": CAUSES,
        "LEVEL": LEVEL,
        "comparison_blocks": for_paper.comparison_blocks,
        "left_out": for_paper.left_out,
        "MOST_FOR_ALL_PAIRS": for_paper.MOST_FOR_ALL_PAIRS,
        "LEAST": LEAST_INSTANCES,
    }
    return environment.get_template("page.html")
