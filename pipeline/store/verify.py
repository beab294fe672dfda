"""Check every stored run: its problem evaluates its solution again."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from nwfsp import InputError
from pipeline.console import say
from pipeline.plan.runs import own_code
from pipeline.problems import problem_of
from pipeline.store import Store, claims
from pipeline.store.repeat import stored_objective

_PROBLEM = ["instance_hash", "objective"]
_RUNS_AT_ONCE = 16  # a front may be large


@dataclass(frozen=True)
class Verification:
    """How many runs were checked, and what is wrong."""

    checked: int
    faults: list[str]


def verify(store: Store) -> Verification:
    """Check all runs in the folder, also those of earlier plans."""
    runs = store.runs.read(None)
    faults = [f"{name} is damaged" for name in store.runs.damaged]
    faults += [f"run {i} is stored {n} times" for i, n in Counter(runs["run_id"].to_pylist()).items() if n > 1]
    faults += _misfiled(store, runs)
    faults += [sentence for own in claims.refuted(store, runs).values() for sentence in own]
    runs = runs.drop_columns([name for name in runs.column_names if "trace" in name])
    objectives = runs["objective"].unique().to_pylist()
    for version in dict.fromkeys(version for objective in objectives for version in own_code(objective)):
        try:
            _ = stored_objective(store, version).function
            say(f"This runs the code of {version.partition('@')[0]} that {store.folder.label}/algorithms holds.")
        except InputError as error:
            faults.append(f"the runs of {version} cannot be checked: {error}")
            runs = runs.filter(~pc.match_substring(pc.field("objective"), version))
    runs, first = runs.sort_by([(name, "ascending") for name in _PROBLEM]), 0
    for (key, objective), count in Counter(zip(*runs.select(_PROBLEM).to_pydict().values(), strict=True)).items():
        group, first = runs.slice(first, count), first + count
        try:
            faults += _faults(store, key, objective, group)
        except (InputError, FileNotFoundError) as error:
            faults.append(f"{count:,} runs on {group['instance'][0]} cannot be checked: {error}")
    return Verification(len(runs), faults)


def _misfiled(store: Store, runs: pa.Table) -> Iterator[str]:
    """Runs whose id belongs to another instance, seed or budget than the row says."""
    columns = (
        runs[name].to_pylist() for name in ("run_id", "instance_hash", "seed", "budget_s", "params", "objective")
    )
    stored = {row[0]: row[1:] for row in zip(*columns, strict=True)}
    for group in (group for plan in (store.plan, *store.earlier_plans) for group in plan.groups()):
        for seed, run_id in enumerate(group.run_ids):
            expected = (
                group.instance.fingerprint,
                seed,
                group.budget_s,
                group.variant.params_json,
                group.study.objective,
            )
            if stored.pop(run_id, expected) != expected:
                yield f"run {run_id} does not have the instance, seed, budget, parameters and objective of its id"


def _faults(store: Store, fingerprint: str, objective: str, runs: pa.Table) -> Iterator[str]:
    if (planned := store.instances.get(fingerprint)) is None:
        raise InputError("experiment.json does not list it")
    problem = problem_of(planned)
    faults_of = problem.verifier(problem.build(planned, store.copy_of(planned), objective), objective)
    for run in (run for batch in runs.to_batches(_RUNS_AT_ONCE) for run in batch.to_pylist()):
        which = f"run {run['run_id']} ({run['instance']}, {run['algorithm']}, seed {run['seed']})"
        try:
            yield from (f"{which}: {fault}" for fault in faults_of(run))
        except InputError as error:
            yield f"{which}: {error}"
