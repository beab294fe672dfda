"""Check every stored run: build its timetable, and give that to the independent checker."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from nwfsp import InputError, Instance, simulate
from nwfsp.checking.hours import Time
from nwfsp.checking.plans import Checker
from nwfsp.model.lines import split
from nwfsp.plugins.objective import OwnObjective
from nwfsp.problems.objective import names_own_objective
from nwfsp.problems.pair import Pair, find_objectives
from pipeline.console import say
from pipeline.experiment import copies
from pipeline.plan.runs import called
from pipeline.store import Store, claims
from pipeline.store.repeat import stored_objective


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
    values = ["makespan", "value", "own_value", "front_values"]
    runs = runs.select([*which, *values, "sequence", "line_sizes", "front_sequences"])
    for name in filter(names_own_objective, runs["objective"].unique().to_pylist()):
        try:
            _ = stored_objective(store, name).function
            say(f"This runs the code of the objective {called(name)} that {store.folder.label}/algorithms holds.")
        except InputError as error:
            faults.append(f"the runs of {name} cannot be checked: {error}")
            runs = runs.filter(pc.field("objective") != name)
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


class _Shop:
    """An instance with its checker. Runs often share a sequence, which is then checked once."""

    def __init__(self, shop: Instance) -> None:
        self._shop, self._checker, self._known = shop, Checker(shop), dict[str, dict[str, Time]]()

    def values(self, sequence: list[Any]) -> dict[str, Time]:
        """Return the value of each objective in ticks. A timetable that breaks a rule is an error."""
        if (key := repr(sequence)) not in self._known:
            verdict = self._checker.schedule(simulate(self._shop, sequence))
            if verdict.violations:
                raise InputError(
                    f"its timetable breaks a rule: {verdict.violations[0].sentence(self._checker.problem)}"
                )
            ticks = {name: value * 10**self._shop.decimals for name, value in verdict.all_values.items()}
            self._known[key] = {name: int(own) if own % 1 == 0 else own for name, own in ticks.items()}
        return self._known[key]


def _faults(instance: Instance, runs: pa.Table) -> Iterator[str]:
    shops: dict[str, _Shop] = {}
    rows = runs.drop_columns(["sequence", "front_sequences"]).to_pylist()
    for row, sequence, sequences in zip(rows, runs["sequence"], runs["front_sequences"], strict=True):
        which = f"run {row['run_id']} ({row['instance']}, {row['algorithm']}, seed {row['seed']})"
        try:
            asked = find_objectives(row["objective"])
            if row["objective"] not in shops:
                shops[row["objective"]] = _Shop(asked.shop(instance))
            shop = shops[row["objective"]]
            if isinstance(asked, Pair):
                yield from (f"{which}: {fault}" for fault in _front_faults(shop, asked, row["front_values"], sequences))
            jobs = sequence.as_py() or []
            if (sizes := row["line_sizes"]) and (None in sizes or min(sizes) < 0 or sum(sizes) != len(jobs)):
                raise InputError(f"the sizes of its lines, {sizes}, do not fit its {len(jobs)} jobs")
            values = shop.values(lines := split(jobs, sizes) if sizes else jobs)
            own = asked.evaluate(instance, lines) if isinstance(asked, OwnObjective) else None
        except InputError as error:
            yield f"{which}: {error}"
            continue
        objective = asked.first if isinstance(asked, Pair) else asked
        if values["makespan"] != row["makespan"]:
            yield f"{which}: the stored makespan is {row['makespan']}, but the schedule takes {values['makespan']}"
        elif own is not None:
            stored, scale = (row["own_value"], row["value"] / 10**instance.decimals), max(1, abs(own))
            if (
                stored[0] is None
                or abs(stored[0] - own) > 1e-9 * abs(own)
                or (scale < 1e9 and abs(stored[1] - own) > 1)
            ):
                yield f"{which}: the stored value is {stored[0]} ({row['value']} ticks), but the objective gives {own}"
        elif (value := values[objective]) != row["value"]:
            yield f"{which}: the stored value is {row['value']}, but the schedule's {objective} is {value}"


def _front_faults(shop: _Shop, pair: Pair, points: list[list[int]] | None, sequences: pa.ListScalar) -> Iterator[str]:
    count = len(sequences) if sequences.is_valid else 0
    if not points or len(points) != count:
        yield f"its front has {len(points or ())} points and {count} sequences"
        return
    before = None
    for number, (point, sequence) in enumerate(zip(points, sequences, strict=True), 1):
        found = shop.values(sequence.as_py() or [])
        values = [found[objective] for objective in pair]
        if values != point:
            yield f"point {number} is stored as {point}, but its schedule has {values}"
        elif before and not (before[0] < values[0] and before[1] > values[1]):
            yield f"points {number - 1} and {number} are out of order, or one is as good as the other on both"
        before = values
