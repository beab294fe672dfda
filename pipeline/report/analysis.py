"""Join the stored runs to the plan. Only runs whose ids the plan names can enter a table."""

from dataclasses import replace
from functools import cached_property
from itertools import combinations

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from nwfsp import InputError
from nwfsp.search.meter import deadline_s
from pipeline.plan import PlannedInstance, Study
from pipeline.plan.runs import ONE_VALUE, TWO_VALUES
from pipeline.problems import problem_of
from pipeline.problems.interface import Known
from pipeline.report import losses
from pipeline.report.indicators import FrontScores, front_scores
from pipeline.report.known import known_bound, known_optima, known_values, proven_values
from pipeline.report.measures import JOINT_FRONT
from pipeline.report.published import published_scores
from pipeline.report.references import REFERENCES, check_reference, least_values
from pipeline.report.scores import Scores
from pipeline.report.tables import Table, tables_of
from pipeline.store import Store, status
from pipeline.store.deadline import overran, values_of_overruns

_COLUMNS = [*status.COLUMNS, "version"]
_TRACES = ["trace_cpu_s", "trace_value"]
_MOST_NAMES = 12


class Analysis:
    """One consistent reading of a results folder. A study with two objectives is in ``studies`` once an indicator.

    The ``runs`` have losses in place of values, and ``values`` has what each had reached by its deadline.
    """

    def __init__(self, store: Store, traces: bool = False) -> None:
        self.store, studies = store, store.plan.studies
        columns = [*_COLUMNS, *(_TRACES if traces else ())]
        if any(study.has_fronts or study.names for study in studies):
            columns.append("front_values")
        if any(study.has_own_objective for study in studies):
            columns += ["decimals", *(losses.EXACT[name] for name in columns if name in losses.EXACT)]
        stored = store.runs.read(columns)
        self.plan = replace(store.plan, studies=[_as_it_turned_out(study, stored) for study in studies])
        self._factors = losses.factors(stored, {study.objective: study.signs for study in studies})
        self.runs = losses.as_losses(stored, self._factors)
        self._kin: dict[str, str] = {}
        rows = {run_id: row for row, run_id in enumerate(self.runs["run_id"].to_pylist())}
        self.values, self._is_late = self._values_in_time(rows)
        self._overran = overran(self.runs)
        valued = self.runs.select(["instance_hash", "objective"]).append_column("value", pa.array(self.values))
        self._in_time = valued.filter(~self._is_late)
        by_budget = [[self._scores(own, rows) for own in self.plan.alike(s)] for s in self.plan.one_of_each_name]
        known = self._known([scores for parts in by_budget for scores in parts])
        self.studies: list[Scores] = []
        for parts in by_budget:
            values = [known[parts[0].study.objective].get(instance.fingerprint) for instance in parts[0].instances]
            self.studies += self._under_one_reference([replace(part, known=values) for part in parts])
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

        That is the optimum only if some instance has one, and the best known value only if one is known and not proven.
        """
        shown = {"optimum": not np.isnan(self.optimum).all(), "best-known": any(map(_has_open_value, self.with_values))}
        return [name for name in REFERENCES if shown.get(name, True)]

    @cached_property
    def records(self) -> list[str]:
        """A sentence for each instance on which a run is below every value that is known from outside the folder."""
        found = {}
        for scores in self.with_values:
            objective, beyond = scores.study.objective, "above" if scores.study.signs[0] < 0 else "below"
            proven, stored = proven_values(scores.instances, objective), least_values(self.runs, objective)
            for instance, known, least in zip(scores.instances, scores.known, scores.least, strict=True):
                key = instance.fingerprint
                start = f"A run on {instance.name} has a {scores.study.called} of"
                if key in proven and stored.get(key, proven[key]) < proven[key]:
                    found[objective, key] = (
                        f"{start} {stored[key]:,}, below the proven optimum of {proven[key]:,}. One of the two is "
                        "wrong: run nwfsp verify."
                    )
                elif known and least < known.value:
                    ours, theirs = (scores.shown(ticks, instance) for ticks in (least, known.value))
                    found[objective, key] = (
                        f"{start} {ours:,f}, {beyond} the best known {theirs:,f} ({known.source}): a new record, as "
                        "far as nwfsp and this study know. nwfsp verify evaluates it again."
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
                late=part.late,
                deadline_s=part.deadline_s,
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

    def _values_in_time(self, rows: dict[str, int]) -> tuple[np.ndarray, np.ndarray]:
        """Return each stored run's value in ticks, and whether it is late, in which case the value means nothing."""
        values, is_late = self.runs["value"].to_numpy().copy(), np.zeros(len(self.runs), bool)
        for run_id, value in values_of_overruns(self.store, self.runs).items():
            row = rows[run_id]
            if value is None:
                is_late[row] = True
            else:
                values[row] = value * self._factors[row, 0]
        return values, is_late

    def _scores(self, study: Study, stored: dict[str, int]) -> Scores:
        instances, objective = self.plan.instances_of(study), study.objective
        optimum, least = (
            np.array([known.get(instance.fingerprint, np.nan) for instance in instances], np.float64)
            for known in (known_optima(self.runs, instances, objective), least_values(self._in_time, objective))
        )
        groups = (group for instance in instances for group in self.plan.groups_of(study, instance))
        rows = np.fromiter((stored.get(run_id, -1) for group in groups for run_id in group.run_ids), np.int64)
        rows = rows.reshape(len(instances), len(study.variants), self.plan.seeds)
        # Row -1 picks the entry that is appended.
        overrun, late = (np.append(flags, False)[rows] for flags in (self._overran, self._is_late))
        rows[late] = -1
        value, cpu_s = (np.append(column, np.nan)[rows] for column in (self.values, self.runs["cpu_s"].to_numpy()))
        budgets = np.array([self.plan.budget_s(study, instance) or np.inf for instance in instances])
        return Scores(
            study=study,
            instances=instances,
            rows=rows,
            value=value,
            cpu_s=cpu_s,
            overran=overrun,
            late=late,
            deadline_s=deadline_s(budgets),
            optimum=optimum,
            least=least,
            kin=list(map(self._kin_of, instances)),
            budget=self.plan.budget_of(study)[1],
            published=published_scores(study, instances, self._bounds(study, rows, optimum))
            if study.published
            else None,
        )

    @staticmethod
    def _known(studies: list[Scores]) -> dict[str, dict[str, Known]]:
        """By objective. What one study is told of published results holds for the others too."""
        alike: dict[str, list[Scores]] = {}
        for scores in studies:
            alike.setdefault(scores.study.objective, []).append(scores)
        return {
            objective: known_values(group[0].study, [(scores.instances, scores.published) for scores in group])
            for objective, group in alike.items()
        }

    def _bounds(self, study: Study, rows: np.ndarray, optimum: np.ndarray) -> np.ndarray:
        """Return the best proven lower bound of each instance. The stored bound of a user's algorithm is a claim."""
        ours = [variant.built_in for variant in study.variants]
        stored = np.append(self.runs["lower_bound"].to_numpy(), np.nan)[rows[:, ours]]
        known = [known_bound(instance, study.objective) for instance in self.plan.instances_of(study)]
        return np.fmax(np.fmax(optimum, known), np.fmax.reduce(stored, axis=(1, 2), initial=np.nan))

    def _kin_of(self, instance: PlannedInstance) -> str:
        if instance.fingerprint not in self._kin:
            try:
                self._kin[instance.fingerprint] = problem_of(instance).kin(instance, self.store.copy_of(instance))
            except FileNotFoundError:  # `verify` reports that
                self._kin[instance.fingerprint] = instance.fingerprint
        return self._kin[instance.fingerprint]


def traces_of(runs: pa.Table, rows: np.ndarray) -> list[tuple[list[float], list[float]]]:
    """Return the CPU seconds and the losses, in ticks, at which each of these runs improved."""
    return [(runs["trace_cpu_s"][row].as_py(), runs["trace_value"][row].as_py()) for row in rows.tolist()]


def _as_it_turned_out(study: Study, runs: pa.Table) -> Study:
    """A user's problem need not say how many values it has. Its runs then tell."""
    if study.names != ONE_VALUE:
        return study
    are_fronts = runs["front_values"].is_valid().filter(pc.equal(runs["objective"], study.objective))
    if len(are_fronts.unique()) > 1:
        raise InputError(f"{study.objective.partition('@')[0]} has given a number in some runs, and a pair in others")
    return replace(study, names=TWO_VALUES) if pc.any(are_fronts).as_py() else study


def _has_open_value(scores: Scores) -> bool:
    return any(scores.known[at] for at in np.flatnonzero(np.isnan(scores.optimum)))
