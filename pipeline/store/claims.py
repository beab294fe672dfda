"""Hold the stored lower bounds against every solution that is known."""

from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from nwfsp.model.result import SHIPPED, refutation
from pipeline.problems import problem_of
from pipeline.store import Store

COLUMNS = ["run_id", "instance_hash", "objective", "algorithm_version", "value", "lower_bound"]
_PROBLEM = ["instance_hash", "objective"]


def refuted(store: Store, runs: pa.Table) -> dict[str, list[str]]:
    """For each version of an algorithm, a sentence on each instance where its bound is above a known value."""
    least = runs.group_by(_PROBLEM, use_threads=False).aggregate([("value", "min")])
    bounds = runs.group_by([*_PROBLEM, "algorithm_version"], use_threads=False).aggregate([("lower_bound", "max")])
    names = {v.identity: v.algorithm for plan in store.plans for study in plan.studies for v in study.variants}
    values = {(key, objective): value for key, objective, value in zip(*least.to_pydict().values(), strict=True)}
    found: dict[str, list[str]] = {}
    for key, objective, version, claim in zip(*bounds.to_pydict().values(), strict=True):
        if claim is None or not (instance := store.instances.get(key)):
            continue
        stored, known = values[key, objective], problem_of(instance).known(instance, objective)
        value = min([stored, *(entry.value for entry in known if entry.source == SHIPPED)])
        if claim > value:
            source = SHIPPED
            if value == stored:
                same = (pc.field("instance_hash") == key) & (pc.field("objective") == objective)
                run = runs.select(COLUMNS).filter(same & (pc.field("value") == value)).slice(0, 1).to_pylist()[0]
                source = f"run {run['run_id']} of {names.get(run['algorithm_version'], run['algorithm_version'])}"
            numbers: list[Any] = [Decimal(ticks).scaleb(-instance.decimals) for ticks in (claim, value)]
            sentence = refutation(names.get(version, version), instance.name, objective, numbers[0], numbers[1], source)
            found.setdefault(version, []).extend(sentence)
    return found


def warnings(store: Store, runs: pa.Table) -> list[str]:
    """One for each algorithm of the plan that has a false bound."""
    planned = {variant.identity for study in store.plan.studies for variant in study.variants}
    return [
        f"{first}." + f" Likewise {len(more):,} more; see `nwfsp verify`." * bool(more)
        for version, (first, *more) in refuted(store, runs).items()
        if version in planned
    ]
