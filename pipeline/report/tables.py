"""Which tables an experiment has, and what stands in their cells."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, count
from typing import Any, NamedTuple

import pandas as pd

from pipeline.plan import Plan, Study
from pipeline.plan.runs import PUBLISHED
from pipeline.problems import problem_of
from pipeline.report.measures import EPSILON, JOINT_FRONT, explained, measure_of, turned
from pipeline.report.naming import problem_in_words, set_title
from pipeline.report.references import describe_reference
from pipeline.report.scores import AVERAGE, COUNTS, FIGURES
from pipeline.store.deadline import TOLERANCE

INCOMPLETE, OVERRUN, UNKNOWN, LATE = "*", "!", "?", "late"
_BY_SIZE = " (published by size)"
_HEADINGS = {"cpu_ms": "ms", "hit_percent": "opt.%"}
_MOST_COLUMNS = 8  # with more algorithms than this, they take the rows


class Cell(NamedTuple):
    """Plain text. ``span`` is the number of columns that a heading covers."""

    text: str
    best: bool = False
    span: int = 1


class Block(NamedTuple):
    """Rows of headings and rows of figures. The first cell of a row names it."""

    head: list[list[Cell]]
    body: list[list[Cell]]


@dataclass(frozen=True)
class Listing:
    """A table that is not one of deviations by size."""

    name: str
    caption: str
    blocks: list[Block]
    notes: list[str]


@dataclass(frozen=True)
class Table:
    """Some sets of one study under one reference. ``rows`` are theirs of the tidy table."""

    number: int
    plan: Plan
    study: Study
    reference: str
    rows: pd.DataFrame

    @property
    def name(self) -> str:
        """The stem of its files."""
        return f"table{self.number}"

    @property
    def caption(self) -> str:
        """What the figures are, with the stopping rule and its scale."""
        time = ", and mean CPU time (ms)" if "cpu_ms" in self._measures else ""
        hits = " opt.% is the share of runs that reach it." if "hit_percent" in self._measures else ""
        worst = "the worst mean" if self.reference == "best-mean" else "the worst run"
        index = f" The relative deviation index is 0 there, and 100 at {worst}." if self._measure == "RDI" else ""
        sets = set(self.rows["set"])
        problem = problem_in_words(self.study, (own for own in self.plan.instances_of(self.study) if own.set in sets))
        what = (
            f"{self.study.name}: {self._measure} (%) of {problem}{time}, "
            f"with {describe_rule(self.plan, self.study, every=True)}; "
            f"{counted(self.plan.seeds, 'run')} on each instance."
        )
        if self.study.has_fronts:
            return f"{what} {explained(self._measure)}"
        return f"{what} Reference: {describe_reference(self.reference, [self.study])}.{hits}{index}"

    @cached_property
    def notes(self) -> list[str]:
        """The marks that occur, explained."""
        rows, notes = self.rows, []
        if (rows["runs"] < rows["planned"]).any():
            notes.append(
                f"{INCOMPLETE} Incomplete: a row is averaged only over the instances that have a reference and "
                "runs of every algorithm shown in it. A dash means that there is no such instance yet."
            )
        if self.study.published:
            noun = problem_of(self.plan.instances[0]).words.solution
            checked = sum(row.is_checked for row in self.study.published)
            notes.append(
                "(published): not run here, so its machine and its budget may differ, and it is in no test. Its values "
                f"count for the reference. {checked:,} of the {len(self.study.published):,} were confirmed by their "
                f"{noun}s. A dash means that it lacks an instance of that row."
            )
        if self.study.published_by_size:
            notes.append(
                f"{_BY_SIZE.strip()}: the figure as its source prints it, for that source's instances, reference and "
                "budget. It is comparable with the others only if those are the same, so it is in no test and is never "
                "marked as the best."
            )
        if rows["unknown"].any():
            notes.append(
                f"{UNKNOWN} No value is known for some instance of this row. Its reference is only the best run in "
                "this folder, so the true deviation may be larger."
            )
        if rows["overruns"].any():
            notes.append(
                f"{OVERRUN} Some runs overran their budget by more than {TOLERANCE}. Each counts with the best value "
                "that it had by then."
            )
        late = rows[rows["size"] != AVERAGE].groupby("algorithm", sort=False)["late"].sum()
        notes += [*late_note(late[late > 0].to_dict()), *blind_note(self.study)]
        last_sizes = rows.groupby("set")["size"].last()
        if (last_sizes != AVERAGE).any():
            notes.append("Sizes that follow Avg are not part of it.")
        return notes

    def frame(self) -> pd.DataFrame:
        """Rows by (set, size), columns by (measure, algorithm)."""
        index = pd.MultiIndex.from_frame(self.rows[["set", "size"]].drop_duplicates())
        columns = pd.MultiIndex.from_product([list(FIGURES), self._labels], names=["measure", "algorithm"])
        wide = self._named_rows.pivot(index=["set", "size"], columns="algorithm", values=list(FIGURES))
        return wide.reindex(index=index, columns=columns)

    @cached_property
    def blocks(self) -> list[Block]:
        """The paper's layout: under a CPU budget two sets side by side, and otherwise with times."""
        instances, sets = self.plan.instances_of(self.study), self.rows.groupby("set", sort=False)
        blocks = [self._block(set_title(str(name), self.study, instances), rows) for name, rows in sets]
        overall = [self._block(f"All {len(blocks)} sets", over_all_sets(self.rows))] if len(blocks) > 1 else []
        lines = self.rows["set"].map({instance.set: instance.lines for instance in self.plan.instances})
        if lines.nunique() > 1:
            means = (over_all_sets(rows).assign(size=f"F = {count}") for count, rows in self.rows.groupby(lines))
            overall.insert(0, self._block("By the number of lines", pd.concat(means)))
        if len(self._labels) > _MOST_COLUMNS or len(self._measures) > 1 or len(self._budgets) > 1:
            return blocks + overall
        paired: list[Block] = []
        while blocks:
            left = blocks.pop(0)
            if blocks and [row[0] for row in left.body] == [row[0] for row in blocks[0].body]:
                right = blocks.pop(0)
                left = Block(_side_by_side(left.head, right.head), _side_by_side(left.body, right.body))
            paired.append(left)
        return paired + overall

    @cached_property
    def _measure(self) -> str:
        return str(self.rows["measure"].iloc[0]) if len(self.rows) else measure_of(self.study.objective)

    @property
    def _labels(self) -> list[str]:
        names = [*(variant.label for variant in self.study.variants), *self.study.published_names.values()]
        return [name + mark for mark in self._marks for name in names]

    @property
    def _headings(self) -> list[str]:
        """The algorithms under one budget, with the published ones marked."""
        by_size = self.study.names_by_size
        published = (name + (_BY_SIZE if name in by_size else PUBLISHED) for name in self.study.published_names)
        return [*(variant.label for variant in self.study.variants), *published]

    @property
    def _budgets(self) -> list[Any]:
        return [self.plan.budget_of(own)[1] for own in self.plan.alike(self.study)]

    @property
    def _marks(self) -> list[str]:
        """What follows an algorithm's name under each budget."""
        return [f" @{budget:.10g}" for budget in self._budgets] if len(self._budgets) > 1 else [""]

    @property
    def _named_rows(self) -> pd.DataFrame:
        if len(self._budgets) == 1:
            return self.rows
        marks = self.rows["budget"].map(dict(zip(self._budgets, self._marks, strict=True)))
        return self.rows.assign(algorithm=self.rows["algorithm"] + marks)

    @property
    def _measures(self) -> list[str]:
        if len(self._labels) > _MOST_COLUMNS or len(self._budgets) > 1:
            return ["arpd"]
        return ["arpd"] + ["cpu_ms"] * (not self.study.rule.timed) + ["hit_percent"] * (self.reference == "optimum")

    def _block(self, group: str, rows: pd.DataFrame) -> Block:
        measures, labels = self._measures, [name + mark for mark in self._marks for name in self._headings]
        body, count, by_size = [], len(self._headings), dict[str, list[dict[Any, Any]]]()
        for record in rows.to_dict("records"):
            by_size.setdefault(record["size"], []).append(record)
        for size, records in by_size.items():  # the best is marked under each budget
            parts = (records[at : at + count] for at in range(0, len(records), count))
            cells = (_cells(part, measures, self._measure, count - len(self.study.names_by_size)) for part in parts)
            body.append([Cell("Avg" if size == AVERAGE else str(size)), *chain.from_iterable(cells)])
        if len(self._budgets) > 1 and count <= _MOST_COLUMNS:
            key = self.plan.budget_of(self.study)[0]
            budgets = [Cell(""), *(Cell(f"{key} = {budget:.10g}", span=count) for budget in self._budgets)]
            names = [Cell("Size"), *(Cell(name) for _ in self._budgets for name in self._headings)]
            return Block([[Cell(""), Cell(group, span=len(labels))], budgets, names], body)
        if len(labels) > _MOST_COLUMNS:
            columns = [list(column) for column in zip(*body, strict=True)]
            turned = [[Cell(label), *column] for label, column in zip(labels, columns[1:], strict=True)]
            return Block([[Cell(""), Cell(group, span=len(body))], [Cell("Algorithm"), *columns[0]]], turned)
        head = [
            [Cell(""), Cell(group, span=len(labels) * len(measures))],
            [
                Cell("Size" if len(measures) == 1 else ""),
                *(Cell(label, span=len(measures)) for label in labels),
            ],
        ]
        if len(measures) > 1:
            head.append(
                [Cell("Size"), *(Cell(_HEADINGS.get(measure, self._measure)) for _ in labels for measure in measures)]
            )
        return Block(head, body)


def over_all_sets(rows: pd.DataFrame) -> pd.DataFrame:
    """Of tidy rows, the mean of the sets' averages. An algorithm that lacks one of them has none."""
    keys = ["study", "budget", "algorithm", "reference", "objective", "measure"]
    grouped = rows[rows["size"] == AVERAGE].groupby(keys, sort=False, dropna=False)
    figures = grouped[["arpd", "cpu_ms", "hit_percent"]]
    means = figures.mean().where(figures.count().eq(grouped.size(), axis=0))
    found = means.join(grouped[list(COUNTS)].sum()).reset_index()
    return found.assign(arpd=found["arpd"].round(12), runs=found["runs"] * found["arpd"].notna(), size=AVERAGE)


def tables_of(plan: Plan, tidy: pd.DataFrame, reference: str) -> list[Table]:
    """The paper's two studies keep its numbers 1 to 3. Any other table takes the next free number."""
    names = {study.name for study in plan.studies}
    spare = count(4 if "heuristics" in names else 2 if "metaheuristics" in names else 1)
    tables = []
    for study in plan.one_of_each_name:
        both, own = tidy[tidy["study"] == study.name], JOINT_FRONT if study.has_fronts else reference
        rows = both[both["measure"] != EPSILON] if study.has_fronts else both
        if study.name == "heuristics":
            parts = {2: rows[rows["set"] != "SSD125"], 3: rows[rows["set"] == "SSD125"]}
        else:
            parts = {1 if study.name == "metaheuristics" else next(spare): rows}
        if study.has_fronts:
            parts[next(spare)] = both[both["measure"] == EPSILON]
        tables += [Table(number, plan, study, own, part) for number, part in parts.items() if len(part)]
    return sorted(tables, key=lambda table: table.number)


def describe_rule(plan: Plan, study: Study, every: bool = False) -> str:
    """A study's stopping rule in words, perhaps with ``every`` one of its budgets."""
    scale, limits = plan.budget_scale, []
    scaled = f" (budget scale {scale:g})" if scale != 1 else ""
    work = " or ".join(dict.fromkeys(problem_of(instance).words.work for instance in plan.instances))
    for key, factor, words in (
        ("budget_ms", scale, work + " x {} ms of CPU time" + scaled),
        ("time_limit", scale, "{} s of CPU time" + scaled),
        ("iterations", 1, "N = {} iterations"),
    ):
        values = dict.fromkeys(getattr(own.rule, key) for own in (plan.alike(study) if every else [study]))
        if None not in values:
            limits.append(words.format(", ".join(str(v) if key == "iterations" else f"{v * factor:g}" for v in values)))
    return " or ".join(limits) or "no limit"


def late_note(runs: Mapping[str, int]) -> list[str]:
    """Return the note on these numbers of late runs by algorithm, if there are any."""
    listed = ", ".join(f"{counted(number, 'run')} of {label}" for label, number in runs.items())
    cause = f"had no solution within the budget plus {TOLERANCE}, and enter no figure, reference, rank or test"
    return [f"Late runs {cause}: {listed}."] if runs else []


def blind_note(study: Study) -> list[str]:
    """Return the note on the algorithms that were allowed to run without seeing the waits, if there are any."""
    blind = ", ".join(variant.label for variant in study.variants if variant.blind)
    return [f"{blind} did not declare support for waits, and may have solved another problem."] if blind else []


def counted(number: int, noun: str) -> str:
    """Such as "1 run" or "4,800 runs"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def percent(value: float) -> str:
    """Three decimals, and more where those would show a deviation as zero. Only 100 is shown as 100."""
    if value != value:
        return "-"
    if 0 < abs(value) < 0.00095:
        return f"{value:.5f}" if abs(value) >= 0.000005 else f"{value:.0e}"
    return "99.999" if 99.999 < value < 100 else f"{value:.3f}"


def _side_by_side(left: list[list[Cell]], right: list[list[Cell]]) -> list[list[Cell]]:
    """The rows joined, with their names only once."""
    return [one + other[1:] for one, other in zip(left, right, strict=True)]


def _cells(line: list[dict[Any, Any]], measures: list[str], measure: str, rivals: int) -> Iterator[Cell]:
    """Only the first so many ``rivals`` have one reference, so only they compete for the best."""
    losses = [turned(measure, row["arpd"]) for row in line[:rivals] if row["runs"]]
    for column, row in enumerate(line):
        if not row["runs"]:
            yield Cell(LATE if row["late"] else "-")
            yield from (Cell("-") for _ in measures[1:])
            continue
        marks = {INCOMPLETE: row["runs"] < row["planned"], OVERRUN: row["overruns"], UNKNOWN: row["unknown"]}
        is_best = column < rivals and len(losses) > 1 and turned(measure, row["arpd"]) == min(losses)
        yield Cell(percent(row["arpd"]) + "".join(mark for mark, applies in marks.items() if applies), is_best)
        if "cpu_ms" in measures:
            milliseconds = row["cpu_ms"]
            places = 2 if milliseconds < 10 else 1 if milliseconds < 100 else 0
            yield Cell("-" if math.isnan(milliseconds) else f"{milliseconds:.{places}f}")
        if "hit_percent" in measures:
            hits = row["hit_percent"]
            yield Cell("-" if math.isnan(hits) else "100" if hits == 100 else f"{min(99.9, hits):.1f}")
