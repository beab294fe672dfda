"""Join results folders into a new one. The sources are only read."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from nwfsp import InputError
from pipeline.plan import Plan, PlannedInstance, Study, Variant
from pipeline.store.store import Store


@dataclass(frozen=True)
class Merged:
    """``repeated`` counts the second copies that were left out."""

    runs: int
    repeated: int
    cpu_models: dict[str, int]


def merge(sources: Sequence[Store], target: Store, say: Callable[[str], None]) -> Merged:
    """Of a run that several have, the first folder's copy is kept: choosing the best would flatter it."""
    for source in sources:
        if source.folder.contains(target.folder):
            raise InputError(f"--out must lie outside {source.folder.label}, which stays untouched")
    if target.folder.sizes():
        raise InputError(f"{target.folder.label} is not empty; a merge needs a new folder")
    plan = sources[0].plan
    for source in sources[1:]:
        if joint := _joined(plan, source.plan):
            plan = joint
        else:
            say(
                f"The plan of {source.folder.label} has another problem, other budgets, or another algorithm under "
                f"the same label. Its tables stay apart: report --plan {source.plan.id}."
            )
    with target.locked(say):
        seen_runs: set[str] = set()
        seen_failures: set[str] = set()
        repeated = 0
        for source in sources:
            repeated += target.runs.adopt(source.runs, seen_runs)
            target.failures.adopt(source.failures, seen_failures)
            for name in source.runs.damaged + source.failures.damaged:
                say(f"Warning: {source.folder.label}/{name} is damaged and was left out.")
            for name in chain.from_iterable(
                map(source.folder.files_under, ("instances", "algorithms", "commands", "tuning"))
            ):
                target.folder.write(name, source.folder.read(name))
            target.instances = source.instances | target.instances
            target.provenance += [start for start in source.provenance if start not in target.provenance]
            target.earlier_plans += [other for other in source.plans if other not in target.earlier_plans]
        target.save_plan(plan, {})  # last, so that a merge that was cut short cannot pass for a whole one
    models = Counter(target.runs.read(["cpu_model"])["cpu_model"].to_pylist())
    return Merged(len(seen_runs), repeated, dict(models))


def _joined(first: Plan, second: Plan) -> Plan | None:
    """The plan with the instances, algorithms and seeds of both; None if their tables would not be comparable."""
    if _modules(first) != _modules(second):
        return None
    studies = {(study.name, _terms(study)): study for study in first.studies}
    for other in second.studies:
        budgets = [set(map(_terms, plan.alike(other))) for plan in (first, second)]
        own = studies.setdefault((other.name, _terms(other)), other)
        new = [variant for variant in other.variants if variant.key not in {v.key for v in own.variants}]
        taken = {variant.label.casefold() for variant in own.variants}
        if budgets[0] not in (set(), budgets[1]) or any(variant.label.casefold() in taken for variant in new):
            return None
        published = [*own.published, *(Counter(other.published) - Counter(own.published)).elements()]
        by_size = {row[:3]: row for row in (*other.published_by_size, *own.published_by_size)}
        if {row.algorithm for row in published} & {row.algorithm for row in by_size.values()}:
            return None
        theirs = {variant.key: variant for variant in other.variants}
        variants = [_both(variant, theirs.get(variant.key, variant)) for variant in (*own.variants, *new)]
        studies[other.name, _terms(other)] = replace(
            own, variants=variants, published=published, published_by_size=list(by_size.values())
        )
    if first.budget_scale != second.budget_scale:
        return None
    instances: dict[str, PlannedInstance] = {instance.fingerprint: instance for instance in first.instances}
    names = {(instance.name, instance.dated) for instance in first.instances}
    for instance in second.instances:
        clash = (instance.name, instance.dated) in names
        name = f"{instance.name} ({instance.fingerprint[:6]})" if clash else instance.name
        instances.setdefault(instance.fingerprint, replace(instance, name=name))
    seeds = max(first.seeds, second.seeds)
    joint = replace(
        first,
        seeds=seeds,
        options=list(dict.fromkeys(first.options + second.options)),
        instances=list(instances.values()),
        studies=list(studies.values()),
    )
    return joint if _methods(first) | _methods(second) <= _methods(joint) else None


def _modules(plan: Plan) -> set[str]:
    """Return the version of a user's problem, if the plan has one."""
    return {study.objective for study in plan.studies if study.names}


def _both(first: Variant, second: Variant) -> Variant:
    """Return a variant for the instances of two plans."""
    return replace(first, methods=second.methods | first.methods, blind=first.blind or second.blind)


def _methods(plan: Plan) -> set[tuple[object, ...]]:
    """Return what runs for each algorithm on each instance. Two releases may differ in that."""
    return {(own.study.name, own.variant.key, own.instance.fingerprint, own.method) for own in plan.without_runs()}


def _terms(study: Study) -> tuple[object, ...]:
    return study.objective, study.rule.budget_ms, study.rule.time_limit, study.rule.iterations
