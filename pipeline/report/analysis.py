"""Join the stored runs to the plan. Only runs whose ids the plan names can enter a table."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nwfsp import InputError
from nwfsp.benchmarks.best import shipped_bounds
from pipeline.experiment.copies import kin_of
from pipeline.plan import PlannedInstance, Study
from pipeline.report.indicators import FrontScores, front_scores
from pipeline.report.measures import JOINT_FRONT
from pipeline.report.published import published_scores
from pipeline.report.references import REFERENCES, check_reference, known_optima, least_values, shipped_values
from pipeline.report.scores import Scores
from pipeline.report.tables import Table, tables_of
from pipeline.store import Store, status

_COLUMNS = [*status.COLUMNS, "version"]
_TRACES = ["trace_cpu_s", "trace_value"]
_MOST_NAMES = 12


class Analysis:
    """One consistent reading of a results folder. A study with two objectives is in ``studies`` once an indicator."""

    def __init__(self, store: Store, traces: bool = False) -> None:
        self.store, self.plan = store, store.plan
        fronts = ["front_values"] * any(study.has_fronts for study in self.plan.studies)
        own = ["decimals", "own_value", *["own_trace"] * traces] * any(s.has_own_objective for s in self.plan.studies)
        self.runs = store.runs.read(_COLUMNS + _TRACES * traces + fronts + own)
        if own:  # their ticks are rounded, so the exact values take their place
            exact = pc.multiply(self.runs["own_value"], pc.power(10.0, self.runs["decimals"]))
            values = pc.coalesce(exact, self.runs["value"].cast(pa.float64(), safe=False))
            self.runs = self.runs.set_column(self.runs.column_names.index("value"), "value", values)
        self._kin: dict[str, str] = {}
        rows = {run_id: row for row, run_id in enumerate(self.runs["run_id"].to_pylist())}
        self.studies: list[Scores] = []
        for study in self.plan.one_of_each_name:
            self.studies += self._under_one_reference([self._scores(own, rows) for own in self.plan.alike(study)])
        self.with_fronts = [scores for scores in self.studies if isinstance(scores, FrontScores)]
        self.with_values = [scores for scores in self.studies if not isinstance(scores, FrontScores)]

    @property
    def warnings(self) -> list[str]:
        """What is wrong with published results."""
        return list(dict.fromkeys(own for s in self.studies if s.published for own in s.published.warnings))

    @property
    def optimum(self) -> np.ndarray:
        """That of each instance of each study; NaN where none is proven."""
        return np.concatenate([[], *{scores.study.objective: scores.optimum for scores in self.with_values}.values()])

    @property
    def references(self) -> list[str]:
        """Those that a report shows unasked.

        That is the optimum only if some instance has one, and the best known value only if one that is shipped is open.
        """
        shown = {"optimum": not np.isnan(self.optimum).all(), "best-known": any(map(_has_open_value, self.with_values))}
        return [name for name in REFERENCES if shown.get(name, True)]

    @cached_property
    def records(self) -> list[str]:
        """A sentence for each instance on which a run is below the shipped value."""
        found = {}
        for objective in dict.fromkeys(study.objective for study in self.plan.studies):
            shipped, proven = shipped_values(objective), shipped_values(objective, only_proven=True)
            least = least_values(self.runs, objective)
            for scores in (scores for scores in self.studies if scores.study.objective == objective):
                for instance in (i for i in scores.instances if i.fingerprint in least):
                    key = instance.fingerprint
                    if key in shipped and least[key] < shipped[key]:
                        found[objective, key] = (
                            f"A run on {instance.name} has a {objective} of {least[key]:,}, below the "
                            + (
                                f"proven optimum of {shipped[key]:,}. One of the two is wrong: run nwfsp verify."
                                if key in proven
                                else f"best known {shipped[key]:,}: a new record. nwfsp verify re-simulates it."
                            )
                        )
        return list(found.values())

    @property
    def missing_optima(self) -> str:
        """A sentence that names the instances with no proven optimum; empty if there are none."""
        several = len({scores.study.objective for scores in self.with_values}) > 1
        lacking = ((s, s.instances[at]) for s in self.with_values for at in np.flatnonzero(np.isnan(s.optimum)))
        names = list(dict.fromkeys(i.name + f" ({s.study.objective})" * several for s, i in lacking))
        more = f" and {len(names) - _MOST_NAMES:,} more" if len(names) > _MOST_NAMES else ""
        listed = ", ".join(names[:_MOST_NAMES]) + more
        if any(scores.study.has_own_objective for scores in self.with_values) and names:
            return f"No optimum is known for {listed}: none is shipped or can be proven for an objective of your own."
        return f"No optimum is proven for {listed}; run the algorithm exact in this folder." if names else ""

    @cached_property
    def tidy(self) -> pd.DataFrame:
        """The rows of ``arpd.csv``, and those of cells that have no run yet."""
        named = ((s, name) for s in self.studies for name in dict.fromkeys(map(s.reference_name, self.references)))
        return pd.DataFrame(row for scores, name in named for row in scores.summary(name))

    @property
    def arpd(self) -> pd.DataFrame:
        """The rows of ``arpd.csv``."""
        return self.tidy[self.tidy["runs"] > 0].reset_index(drop=True)

    def tables(self, reference: str) -> list[Table]:
        """All tables under one reference. Those of fronts are the same under each."""
        check_reference(reference)
        if reference in self.references or not self.with_values:
            return tables_of(self.plan, self.tidy[self.tidy["reference"].isin([reference, JOINT_FRONT])], reference)
        if reference == "optimum":
            raise InputError(self.missing_optima)
        return tables_of(self.plan, pd.DataFrame(row for s in self.studies for row in s.summary(reference)), reference)

    def _under_one_reference(self, parts: list[Scores]) -> list[Scores]:
        """``parts`` are one study under each of its budgets."""
        joined = {name: np.concatenate([getattr(part, name) for part in parts], axis=1) for name in ("rows", "value")}
        if not parts[0].study.has_fronts:
            return [replace(part, peers=joined["value"] if len(parts) > 1 else None) for part in parts]
        return [
            replace(
                whole,
                study=part.study,
                rows=part.rows,
                cpu_s=part.cpu_s,
                overran=part.overran,
                budget=part.budget,
                kin=part.kin,
                value=value,
            )
            for whole in front_scores(replace(parts[0], rows=joined["rows"]), self.runs)
            for part, value in zip(parts, np.split(whole.value, len(parts), axis=1), strict=True)
        ]

    def apart(self, reference: str) -> list[str]:
        """A warning if an algorithm's figures under several budgets stand in tables with different references."""
        for one, other in combinations(self.studies, 2):
            (key, budget), (other_key, other_budget) = (self.plan.budget_of(own.study) for own in (one, other))
            shared = {v.key for v in one.study.variants} & {v.key for v in other.study.variants}
            alike = shared and key == other_key and one.study.objective == other.study.objective
            moves = reference in ("best", "best-mean") or one.measure != "ARPD"
            if alike and moves and budget != other_budget and one.study.name != other.study.name:
                return [
                    f"The studies {one.study.name} and {other.study.name} each have their own reference, so their "
                    "figures cannot be compared: an algorithm may seem to get worse with more time. Use one "
                    f"study with {key} = [{budget:g}, {other_budget:g}]; no run is redone."
                ]
        return []

    def _scores(self, study: Study, stored: dict[str, int]) -> Scores:
        instances, objective = self.plan.instances_of(study), study.objective
        optimum, shipped, least = (
            np.array([known.get(instance.fingerprint, np.nan) for instance in instances], np.float64)
            for known in (
                known_optima(self.runs, objective),
                shipped_values(objective),
                least_values(self.runs, objective),
            )
        )
        groups = (group for instance in instances for group in self.plan.groups_of(study, instance))
        rows = np.fromiter((stored.get(run_id, -1) for group in groups for run_id in group.run_ids), np.int64)
        rows = rows.reshape(len(instances), len(study.variants), self.plan.seeds)
        # Row -1 picks the NaN that is appended.
        value, cpu_s, budget_s = (
            np.append(self.runs[c].to_numpy(), np.nan)[rows] for c in ("value", "cpu_s", "budget_s")
        )
        late, budget = status.overran(cpu_s, budget_s), self.plan.budget_of(study)[1]
        published = published_scores(study, instances, self._bounds(study, rows, optimum)) if study.published else None
        facts: dict[str, Any] = {"budget": budget, "kin": list(map(self._kin_of, instances)), "published": published}
        return Scores(study, instances, rows, value, cpu_s, late, optimum, np.fmin(shipped, least), **facts)

    def _bounds(self, study: Study, rows: np.ndarray, optimum: np.ndarray) -> np.ndarray:
        """Return the best proven lower bound of each instance. The stored bound of a user's algorithm is a claim."""
        ours = [variant.built_in for variant in study.variants]
        stored = np.append(self.runs["lower_bound"].to_numpy(), np.nan)[rows[:, ours]]
        shipped = shipped_bounds(study.objective)
        known = [shipped.get(own.fingerprint, np.nan) for own in self.plan.instances_of(study)]
        return np.fmax(np.fmax(optimum, known), np.fmax.reduce(stored, axis=(1, 2), initial=np.nan))

    def _kin_of(self, instance: PlannedInstance) -> str:
        if instance.fingerprint not in self._kin:
            try:
                self._kin[instance.fingerprint] = kin_of(instance, self.store.copy_of(instance))
            except FileNotFoundError:  # `verify` reports that
                self._kin[instance.fingerprint] = instance.fingerprint
        return self._kin[instance.fingerprint]


def traces_of(runs: pa.Table, rows: np.ndarray) -> list[tuple[list[float], list[float]]]:
    """Return the CPU seconds and the values, in ticks, at which each of these runs improved."""
    columns = [name for name in (*_TRACES, "own_trace", "decimals") if name in runs.column_names]
    found = [{name: runs[name][row].as_py() for name in columns} for row in rows.tolist()]
    return [
        (
            own["trace_cpu_s"],
            [v * 10 ** own["decimals"] for v in own["own_trace"]] if own.get("own_trace") else own["trace_value"],
        )
        for own in found
    ]


def _has_open_value(scores: Scores) -> bool:
    shipped = shipped_values(scores.study.objective)
    return any(scores.instances[at].fingerprint in shipped for at in np.flatnonzero(np.isnan(scores.optimum)))
