"""From an experiment to a plan: look everything up and check it, before anything starts."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from nwfsp import InputError
from nwfsp.lookup import find
from nwfsp.plugins.bundle import Bundle
from nwfsp.problems.objective import find_objective
from nwfsp.support.notes import note
from pipeline.experiment import MAX_RUNS, Experiment, StudyRequest
from pipeline.experiment.published import read_published
from pipeline.plan import Plan, PlannedInstance, Study, Variant
from pipeline.plan.studies import StudyBuilder, one_of_each_kind
from pipeline.plan.variants import AlgorithmSpec, grid_of
from pipeline.problems import problem_of
from pipeline.problems.selection import select


@dataclass(frozen=True)
class Workload:
    """A plan and its payload: algorithms and users' objectives by identity, and users' instances by fingerprint."""

    plan: Plan
    specs: dict[str, AlgorithmSpec]
    copies: dict[str, bytes]

    @property
    def instances(self) -> list[PlannedInstance]:
        """All that it may run on."""
        return self.plan.instances

    def search(self, store: Any, done: set[str]) -> Any:
        """What proposes runs beyond the plan, if anything does; see `pipeline.tuning`."""
        return None

    @property
    def bundles(self) -> dict[str, Bundle]:
        """The files of the users' algorithms and objectives, by identity."""
        return {identity: spec.bundle for identity, spec in self.specs.items() if not isinstance(spec, str)}


def make_plan(experiment: Experiment, say: Callable[[str], None] = lambda _: None) -> Workload:
    """Resolve all names, grids and patterns. ``say`` hears what was read from files."""
    entries = [entry for study in experiment.studies for entry in study.entries]
    an_instance = experiment.seeds * sum(math.prod(map(len, grid_of(entry)[0].values())) for entry in entries)
    _check_count(an_instance)
    for request in experiment.studies:  # before the files are read, which may take long
        StudyBuilder(experiment, []).build(request)
    _check_count(an_instance * len({source.pattern for source in experiment.sources}))
    objectives = list(dict.fromkeys(request.objective for request in experiment.studies))
    instances, copies = select(experiment.sources, say, objectives, experiment.has_module)
    _check_count(an_instance * len({instance.name for instance in instances}))
    builder = StudyBuilder(experiment, instances)
    studies = list(map(builder.build, experiment.studies))
    for remark in dict.fromkeys(builder.remarks):
        note(remark)
    plan = Plan(experiment.name, experiment.description, experiment.seeds, experiment.budget_scale, instances, studies)
    studies = [_with_published(*pair, plan, copies) for pair in zip(studies, experiment.studies, strict=True)]
    plan = replace(plan, studies=studies, options=list(dict.fromkeys(_options(experiment))))
    return Workload(with_methods(plan), builder.specs, copies)


def with_methods(plan: Plan) -> Plan:
    """Return the plan in which each built-in algorithm names the installed methods that run in its place."""
    studies = []
    for study in plan.studies:
        examples = one_of_each_kind(plan.instances_of(study), study.goals)
        studies.append(replace(study, variants=[_with_methods(v, examples, study.goals) for v in study.variants]))
    return replace(plan, studies=studies)


def _with_methods(variant: Variant, examples: Mapping[str, PlannedInstance], goals: str) -> Variant:
    if not variant.built_in:
        return variant
    algorithm, kinds = find(variant.algorithm), sorted(examples.items())
    methods = {kind: problem_of(instance).method(algorithm, instance, goals)[1] for kind, instance in kinds}
    return replace(variant, methods={kind: method for kind, method in methods.items() if method != variant.identity})


def _with_published(study: Study, request: StudyRequest, plan: Plan, copies: Mapping[str, bytes]) -> Study:
    if not request.published:
        return study
    if study.has_fronts:
        raise InputError(f"the study {study.name!r} has two objectives, for which published is not supported")

    @lru_cache(1)
    def built(planned: PlannedInstance) -> Any:
        return problem_of(planned).build(planned, copies.get(planned.fingerprint), study.goals)

    def evaluate(planned: PlannedInstance, text: str) -> float:
        return problem_of(planned).evaluate(built(planned), study.goals, text)

    rows, sizes = read_published(request.published, plan.instances_of(study), find_objective(study.goals), evaluate)
    return replace(study, published=rows, published_by_size=sizes)


def _options(experiment: Experiment) -> Iterator[str]:
    """Yield how each source was read, without the paths of this machine."""
    for source in experiment.sources:
        given = {"setups": source.setups, **source.options}
        given |= {key: Path(str(own)).name for key in ("setups", "calendar", "products") if (own := given.get(key))}
        if text := ", ".join(f"{key} = {own}" for key, own in given.items() if own not in (None, [])):
            name = (
                "Generated instances"
                if source.pattern.startswith("gen_")
                else f"The instances {Path(source.pattern).name}"
            )
            yield f"{name} have the options {text}."


def _check_count(runs: int) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"the experiment has at least {runs:,} runs, more than the limit of {MAX_RUNS:,}")
