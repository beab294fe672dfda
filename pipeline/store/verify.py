"""Check every stored run by simulating its schedule machine by machine, without the distance matrix."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from nwfsp import InputError, Instance, simulate
from nwfsp.model.lines import split
from nwfsp.model.pair import Pair, find_objectives
from pipeline.experiment import copies
from pipeline.store import Store, claims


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
    which = ["instance_hash", "run_id", "instance", "algorithm", "seed", "objective"]
    runs = runs.select([*which, "sequence", "line_sizes", "makespan", "value", "front_values", "front_sequences"])
    runs = runs.take(pc.sort_indices(runs["instance_hash"]))
    first = 0
    for group in runs["instance_hash"].value_counts().to_pylist():
        own, first = runs.slice(first, group["counts"]), first + group["counts"]
        planned = store.instances.get(group["values"])
        try:
            if planned is None:
                raise InputError("experiment.json does not list it")
            faults += _faults(copies.build(planned, store.copy_of(planned)), own)
        except (InputError, FileNotFoundError) as error:
            faults.append(f"{len(own):,} runs on {own['instance'][0]} cannot be checked: {error}")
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


def _faults(instance: Instance, runs: pa.Table) -> Iterator[str]:
    rows = runs.drop_columns(["sequence", "front_sequences"]).to_pylist()
    for row, sequence, sequences in zip(rows, runs["sequence"], runs["front_sequences"], strict=True):
        which = f"run {row['run_id']} ({row['instance']}, {row['algorithm']}, seed {row['seed']})"
        try:
            asked = find_objectives(row["objective"])
            shop = asked.shop(instance)
            if isinstance(asked, Pair):
                yield from (f"{which}: {fault}" for fault in _front_faults(shop, asked, row["front_values"], sequences))
            jobs = sequence.values.to_numpy(zero_copy_only=False) if sequence.is_valid else []
            if (sizes := row["line_sizes"]) and (None in sizes or min(sizes) < 0 or sum(sizes) != len(jobs)):
                raise InputError(f"the sizes of its lines, {sizes}, do not fit its {len(jobs)} jobs")
            schedule = simulate(shop, split(jobs, sizes) if sizes else jobs)
        except InputError as error:
            yield f"{which}: {error}"
            continue
        objective, ends = asked.first if isinstance(asked, Pair) else asked, schedule.end[:, -1]
        value = objective.ticks(shop, schedule.sequence, ends)
        if ends.max() != row["makespan"]:
            yield f"{which}: the stored makespan is {row['makespan']}, but the schedule takes {ends.max()}"
        elif value != row["value"]:
            yield f"{which}: the stored value is {row['value']}, but the schedule's {objective} is {value}"


def _front_faults(
    shop: Instance, pair: Pair, points: list[list[int]] | None, sequences: pa.ListScalar
) -> Iterator[str]:
    count = len(sequences) if sequences.is_valid else 0
    if not points or len(points) != count:
        yield f"its front has {len(points or ())} points and {count} sequences"
        return
    before = None
    for number, (point, sequence) in enumerate(zip(points, sequences, strict=True), 1):
        schedule = simulate(shop, sequence.values if sequence.is_valid else [])
        values = pair.ticks(shop, schedule.sequence, schedule.end[:, -1])
        if list(values) != point:
            yield f"point {number} is stored as {point}, but its schedule has {list(values)}"
        elif before and not (before[0] < values[0] and before[1] > values[1]):
            yield f"points {number - 1} and {number} are out of order, or one is as good as the other on both"
        before = values
