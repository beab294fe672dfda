"""Cut the runs that are still to do into tasks, longest runs first."""

import random
from collections.abc import Container, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import NamedTuple

from pipeline.plan import Plan, PlannedInstance, RunGroup, Study, Variant

# Long enough to hide the cost of a task, short enough that a lost task or the tail costs little.
BATCH_S = 2.0
BATCH_RUNS = 250


class Run(NamedTuple):
    """One run, as a worker needs it. A ``deferrable`` one is passed over by a worker that saw its like fail.

    ``method`` is the identity of what runs, which may differ from that of the variant.
    """

    run_id: str
    variant: Variant
    method: str
    seed: int
    budget_s: float | None
    iterations: int | None
    timeout_s: float
    expected_s: float
    memory_limit: int | None = None
    objective: str = "makespan"
    deferrable: bool = False

    @property
    def trial(self) -> tuple[object, ...]:
        """Equal for runs that stand or fall together: those of one variant under one kind of stopping rule."""
        return *self.variant.key, self.iterations, self.budget_s is None, self.objective


@dataclass(frozen=True)
class Batch:
    """Runs on one instance, so that it is built once for all of them."""

    instance: PlannedInstance
    runs: list[Run]
    attempt: int = 1
    losses: int = 0


class Totals(NamedTuple):
    """How much work there is."""

    runs: int
    expected_s: float
    budgeted_s: float


def batches(plan: Plan, done: Container[str] = ()) -> Iterator[Batch]:
    """The runs that are not done, each once. They are made as they are asked for.

    An instance's runs are shuffled, so that no algorithm keeps to one node or one period.
    """
    for study, instance in sorted(_units(plan), key=lambda unit: -_longest_s(plan, *unit)):
        groups = plan.groups_of(study, instance, _own_variants(plan, study, instance))
        runs = [run for group in groups for run in runs_of(group, done)]
        random.Random(instance.fingerprint).shuffle(runs)
        batch: list[Run] = []
        seconds = 0.0
        for run in runs:
            if batch and (seconds + run.expected_s > BATCH_S or len(batch) == BATCH_RUNS):
                yield Batch(instance, batch)
                batch, seconds = [], 0.0
            batch.append(run)
            seconds += run.expected_s
        if batch:
            yield Batch(instance, batch)


def totals(plan: Plan, done: Container[str] = ()) -> Totals:
    """Count the runs that are not done. With nothing done, this computes no id."""
    runs, expected_s, budgeted_s = 0, 0.0, 0.0
    for study, instance in _units(plan):
        budget_s = plan.budget_s(study, instance)
        for variant in _own_variants(plan, study, instance):
            left = plan.seeds
            if done:
                (group,) = plan.groups_of(study, instance, [variant])
                left = sum(run_id not in done for run_id in group.run_ids)
            runs += left
            expected_s += left * _expected_s(instance, variant, budget_s, study.rule.iterations)
            budgeted_s += left * (budget_s or 0)
    return Totals(runs, expected_s, budgeted_s)


def _units(plan: Plan) -> list[tuple[Study, PlannedInstance]]:
    return [(study, instance) for study in plan.studies for instance in plan.instances_of(study)]


def _own_variants(plan: Plan, study: Study, instance: PlannedInstance) -> list[Variant]:
    """Those whose runs neither an earlier study with the same rule has, nor an earlier variant of this study."""

    def key(variant: Variant) -> tuple[str, str]:
        return variant.method_on(instance, study.objective), variant.params_json

    rule = (plan.budget_s(study, instance), study.rule.iterations)
    earlier = takewhile(lambda other: other is not study, plan.studies)
    alike = (other for other in earlier if other.goals == study.goals)
    twins = (other for other in alike if (plan.budget_s(other, instance), other.rule.iterations) == rule)
    shared = {key(variant) for twin in twins for variant in twin.variants}
    first: dict[tuple[str, str], Variant] = {}
    for variant in study.variants:
        first.setdefault(key(variant), variant)
    return [variant for made, variant in first.items() if made not in shared]


def _longest_s(plan: Plan, study: Study, instance: PlannedInstance) -> float:
    budget_s = plan.budget_s(study, instance)
    return max(_expected_s(instance, variant, budget_s, study.rule.iterations) for variant in study.variants)


def runs_of(group: RunGroup, done: Container[str]) -> Iterator[Run]:
    """The runs of a group that are not done."""
    rule = group.study.rule
    expected_s = _expected_s(group.instance, group.variant, group.budget_s, rule.iterations)
    timeout_s = rule.timeout or _timeout_s(group)
    for seed, run_id in enumerate(group.run_ids):
        if run_id not in done:
            yield Run(
                run_id,
                group.variant,
                group.method,
                seed,
                group.budget_s,
                rule.iterations,
                timeout_s,
                expected_s,
                rule.memory_limit,
                group.study.goals,
            )


def _expected_s(instance: PlannedInstance, variant: Variant, budget_s: float | None, iterations: int | None) -> float:
    """The budget, or else a rough model. It orders and groups the work, and never stops a run."""
    n = instance.jobs
    if not variant.iterates:
        return 5e-5 + 3e-10 * n**3
    counted = 1e-4 + n * n * (8e-8 + 2e-9 * (iterations or 0)) * (1 if variant.built_in else 50)
    if not variant.built_in:
        counted += 0.05
    return counted if budget_s is None else budget_s if iterations is None else min(budget_s, counted)


def _timeout_s(group: RunGroup) -> float:
    """When the watchdog ends a run. Ours check the clock, but may need long for a first solution."""
    instance, iterations = group.instance, group.study.rule.iterations
    if group.budget_s is not None and group.variant.iterates:
        return 1.5 * group.budget_s + 5 + 1e-7 * instance.jobs**2
    if group.variant.built_in:
        return 3600 + 1000 * _expected_s(instance, group.variant, None, iterations)
    return 20 + 0.1 * instance.work + 0.01 * (iterations or 0)
