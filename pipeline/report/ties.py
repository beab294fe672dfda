"""The values of the further goals of a study. They are worked out from the stored solutions."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from pipeline.problems import problem_of
from pipeline.store import Store
from pipeline.store.deadline import overran


def further_values(store: Store) -> pd.DataFrame:
    """Return a row for each run and each goal of the studies that have further goals, in the user's unit."""
    return pd.DataFrame(_rows(store))


def _rows(store: Store) -> Iterator[dict[str, Any]]:
    plan = store.plan
    if not any(study.then for study in plan.studies):
        return
    columns = dict.fromkeys(name for instance in plan.instances for name in problem_of(instance).solution_columns)
    stored = store.runs.read(["run_id", *columns, "cpu_s", "budget_s"])
    runs = {row["run_id"]: row for row in stored.filter(~overran(stored)).to_pylist()}  # the others' came too late
    for study in (own for own in plan.studies if own.then):
        for planned in plan.instances_of(study):
            problem = problem_of(planned)
            instance = problem.build(planned, store.copy_of(planned), study.goals)
            for group in plan.groups_of(study, planned):
                which = {"study": study.name, "instance": planned.name, "algorithm": group.variant.label}
                for seed, run in ((seed, runs[own]) for seed, own in enumerate(group.run_ids) if own in runs):
                    for goal in (study.objective, *study.then):
                        facts = {"budget_s": group.budget_s, "seed": seed, "goal": goal}
                        yield which | facts | {"value": problem.evaluate(instance, goal, problem.solution_text(run))}


def sentences(values: pd.DataFrame) -> Iterator[str]:
    """Yield the mean of each goal, for each study and algorithm."""
    for (study, algorithm), own in values.groupby(["study", "algorithm"], sort=False) if len(values) else ():
        means = own.groupby("goal", sort=False)["value"].mean()
        yield (
            f"{study}: {algorithm} has a mean "
            + ", then ".join(f"{goal} of {mean:,.6g}" for goal, mean in means.items())
            + "."
        )
