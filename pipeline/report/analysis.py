"""Join the stored runs to the plan. Only runs whose ids the plan names can enter a table."""

from functools import cached_property

import numpy as np
import pandas as pd

from nwfsp import InputError
from pipeline.plan import Study
from pipeline.report.indicators import FrontScores, front_scores
from pipeline.report.measures import JOINT_FRONT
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
        self.runs = store.runs.read(_COLUMNS + _TRACES * traces + fronts)
        rows = {run_id: row for row, run_id in enumerate(self.runs["run_id"].to_pylist())}
        self.studies: list[Scores] = []
        for study in self.plan.studies:
            scores = self._scores(study, rows)
            self.studies += front_scores(scores, self.runs) if study.has_fronts else [scores]
        self.with_fronts = [scores for scores in self.studies if isinstance(scores, FrontScores)]
        self.with_values = [scores for scores in self.studies if not isinstance(scores, FrontScores)]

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
                    if least[key] < shipped.get(key, 0):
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
        return Scores(
            study, instances, rows, value, cpu_s, status.overran(cpu_s, budget_s), optimum, np.fmin(shipped, least)
        )


def _has_open_value(scores: Scores) -> bool:
    shipped = shipped_values(scores.study.objective)
    return any(scores.instances[at].fingerprint in shipped for at in np.flatnonzero(np.isnan(scores.optimum)))
