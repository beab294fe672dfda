"""The report's rows by instance: figures, best solutions and joint fronts. Values are in the user's unit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pipeline.plan import PlannedInstance
from pipeline.problems import problem_of
from pipeline.report.analysis import Analysis
from pipeline.report.indicators import FrontScores, front_of
from pipeline.report.measures import HYPERVOLUME
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores, without_noise


def instance_rows(analysis: Analysis, reference: str) -> Iterator[dict[str, Any]]:
    """One for each study, instance and algorithm that has a run; with two objectives, one for each indicator."""
    stored = analysis.values
    for scores in analysis.studies:
        deviations, references = scores.deviation(reference), scores.reference(reference)
        for at, column in zip(*np.nonzero((scores.rows >= 0).any(axis=2)), strict=True):
            instance, done = scores.instances[at], scores.rows[at, column] >= 0
            if isinstance(scores, FrontScores):
                whole = scores.volume[at] if scores.measure == HYPERVOLUME else 0.0
                values, unit, base = scores.value[at, column, done] / 100, 1, whole
                if whole:  # the hypervolume itself, as papers print it
                    values = whole * (1 - values)
                best, worst = (values.max(), values.min()) if whole else (values.min(), values.max())
            else:
                values, unit, base = stored[scores.rows[at, column, done]], _unit(scores, instance), references[at]
                best, worst = scores.shown(values.min(), instance), scores.shown(values.max(), instance)
            yield (
                _which(scores, instance)
                | {
                    "algorithm": scores.labels[column],
                    "runs": len(values),
                    "best": best,
                    "mean": values.mean() / unit,
                    "worst": worst,
                    "std": values.std(ddof=1) / abs(unit) if len(values) > 1 else np.nan,
                    "deviation": without_noise(deviations[at, column, done].mean()),
                    "measure": scores.measure,
                    "reference": scores.reference_name(reference),
                    "reference_value": base / unit,
                    "cpu_s": scores.cpu_s[at, column, done].mean(),
                }
                | scores.setting(column)
                | _source(scores, at, reference)
            )
        yield from _published_rows(scores, reference)


def _published_rows(scores: Scores, reference: str) -> Iterator[dict[str, Any]]:
    if (published := scores.published) is None:
        return
    deviations, references = scores.deviation(reference, published.value), scores.reference(reference)
    for at, column in zip(*np.nonzero(~np.isnan(published.value).all(axis=2)), strict=True):
        instance, given = scores.instances[at], ~np.isnan(published.value[at, column])
        values, unit = published.value[at, column, given], _unit(scores, instance)
        figures = {"runs": len(values), "best": scores.shown(values.min(), instance), "mean": values.mean() / unit}
        figures |= {"worst": scores.shown(values.max(), instance), "deviation": deviations[at, column, given].mean()}
        figures |= {"measure": scores.measure, "reference": reference, "reference_value": references[at] / unit}
        figures |= {"cpu_s": mean_of_present(published.cpu_s[at, column]).item()}
        which = _which(scores, instance) | {"algorithm": published.labels[column]}
        yield which | figures | scores.setting(len(scores.labels) + column) | _source(scores, at, reference)


def _source(scores: Scores, at: int, reference: str) -> dict[str, str]:
    return {"reference_source": scores.source(at)} if scores.reference_name(reference) == "best-known" else {}


def instance_frame(analysis: Analysis, reference: str) -> pd.DataFrame:
    """`instance_rows`, with numbers that pandas can compute with."""
    frame = pd.DataFrame(instance_rows(analysis, reference))
    return frame.astype({"best": float, "worst": float}) if len(frame) else frame


def solution_rows(analysis: Analysis) -> dict[str, list[dict[str, Any]]]:
    """Return the best solution of each study on each instance, by what its problem calls a solution."""
    best = list(_best_runs(analysis))
    problems = [problem_of(instance) for scores in analysis.with_values for instance in scores.instances]
    columns = dict.fromkeys(name for problem in problems for name in problem.solution_columns)
    stored = analysis.store.runs.read(["run_id", *columns], only={row["run_id"] for _, row in best})
    runs = {run["run_id"]: run for run in stored.to_pylist()}
    rows: dict[str, list[dict[str, Any]]] = {problem.words.solution: [] for problem in problems}
    for instance, row in best:
        problem = problem_of(instance)
        rows[problem.words.solution].append(row | {problem.words.solution: problem.solution_text(runs[row["run_id"]])})
    return rows


def _best_runs(analysis: Analysis) -> Iterator[tuple[PlannedInstance, dict[str, Any]]]:
    """Of equal runs, the first algorithm's first seed counts.

    A run that improved after its deadline is left out, because only its last solution is stored.
    """
    stored = analysis.runs["value"].to_numpy()
    is_in_time = np.append(stored == analysis.values, False)  # row -1 picks the last entry
    for scores in analysis.with_values:
        for at in np.flatnonzero(is_in_time[scores.rows].any(axis=(1, 2))):
            runs = np.argwhere(is_in_time[scores.rows[at]])
            column, seed = runs[stored[scores.rows[at][tuple(runs.T)]].argmin()]
            row = scores.rows[at, column, seed]
            instance = scores.instances[at]
            value = {"value": scores.shown(stored[row], instance), "optimal": bool(stored[row] == scores.optimum[at])}
            run = {"algorithm": scores.labels[column], "seed": seed, "run_id": analysis.runs["run_id"][row].as_py()}
            yield instance, _which(scores, instance) | value | run | {"budget": scores.budget}


def front_rows(analysis: Analysis) -> Iterator[dict[str, Any]]:
    """Each point of each joint front, with the first algorithm's first seed that has it."""
    for scores in (scores for scores in analysis.with_fronts if scores.measure == HYPERVOLUME):
        for instance, rows, joint in zip(scores.instances, scores.rows, scores.joint, strict=True):
            found: dict[tuple[int, ...], dict[str, Any]] = {}
            for column, seed in np.argwhere(rows >= 0):
                run = {"algorithm": scores.labels[column], "seed": seed}
                run["run_id"] = analysis.runs["run_id"][rows[column, seed]].as_py()
                for index, point in enumerate(front_of(analysis.runs, rows[column, seed]).tolist()):
                    found.setdefault(tuple(point), run | {"index": index})
            for first, second in (
                point for point in joint.tolist() if tuple(point) in found
            ):  # or another budget has it
                values = {"first": scores.shown(first, instance), "second": scores.shown(second, instance, 1)}
                yield _which(scores, instance) | values | found[first, second] | {"budget": scores.budget}


def _which(scores: Scores, instance: PlannedInstance) -> dict[str, Any]:
    study = {"study": scores.study.name, "objective": scores.study.objective}
    return study | {"set": instance.set, "size": instance.size, "instance": instance.name}


def _unit(scores: Scores, instance: PlannedInstance) -> int:
    """Return what a loss is divided by to give the user's value."""
    return scores.study.signs[0] * 10**instance.decimals
