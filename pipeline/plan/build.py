"""From an experiment to a plan: look everything up and check it, before anything starts."""

import inspect
import json
import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

from nwfsp import InputError, Instance
from nwfsp.algorithms import Algorithm
from nwfsp.algorithms.registry import (
    FAST,
    NEEDS,
    check_goals,
    check_lines,
    check_serves,
    check_waits,
    fast_for,
    identity_on,
    method_for,
    real_name,
)
from nwfsp.lookup import find
from nwfsp.model.kind import ON_LINES, Kind
from nwfsp.plugins.bundle import Bundle
from nwfsp.plugins.function import Plugin
from nwfsp.plugins.objective import OwnObjective
from nwfsp.plugins.program import Program
from nwfsp.problems.objective import SETUP, Objective, find_objective, names_own_objective
from nwfsp.problems.pair import Pair, find_objectives
from nwfsp.solver import blind_to_release
from nwfsp.support.notes import note
from pipeline.experiment import MAX_RUNS, Entry, Experiment, StudyRequest
from pipeline.experiment.conditions import Conditions, check_conditions, distinct, effective, inactive, split_conditions
from pipeline.experiment.copies import build
from pipeline.experiment.instances import select
from pipeline.experiment.published import read_published
from pipeline.plan import Plan, PlannedInstance, Study, Variant

# What a worker needs in order to load an algorithm.
AlgorithmSpec = str | Plugin | Program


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


def load_algorithm(spec: AlgorithmSpec) -> Algorithm:
    """The algorithm itself."""
    return find(spec) if isinstance(spec, str) else spec.load()


def make_plan(experiment: Experiment, say: Callable[[str], None] = lambda _: None) -> Workload:
    """Resolve all names, grids and patterns. ``say`` hears what was read from files."""
    entries = [entry for study in experiment.studies for entry in study.entries]
    an_instance = experiment.seeds * sum(math.prod(map(len, _grid(entry)[0].values())) for entry in entries)
    _check_count(an_instance)
    specs: dict[str, AlgorithmSpec] = {}
    # Before the files are read, which may take long. What "fast" stands for is settled after that.
    studies = [_study(request, specs, []) for request in experiment.studies]
    _check_count(an_instance * len({source.pattern for source in experiment.sources}))
    objectives = list(dict.fromkeys(request.objective for request in experiment.studies))
    instances, copies = select(experiment.sources, say, objectives)
    _check_count(an_instance * len({instance.name for instance in instances}))
    is_special = any(entry.name.strip().lower() in NEEDS for entry in entries)
    if (
        is_special
        or any(Kind.of(instance, "makespan") is not Kind.TOUR for instance in instances)
        or any(own.partition(">")[0] == SETUP or ">" in own for own in objectives)
    ):
        specs = {}
        studies = [_study(request, specs, instances) for request in experiment.studies]
    several = next((instance.name for instance in instances if instance.lines > 1), None)
    has_plants = any(instance.is_plant for instance in instances)
    sees_all = all(map(names_own_objective, objectives))  # nothing is known of what such an objective needs
    needs_timing = not sees_all and any((own.is_plant or own.has_release) and not own.has_waits for own in instances)
    for label, identity in {v.label: v.identity for study in studies for v in study.variants}.items():
        if several:
            check_lines(load_algorithm(specs[identity]), several, label, sees_all)
        if needs_timing and not load_algorithm(specs[identity]).handles_release:
            note(blind_to_release(label, has_plants))
    if waiting := next((instance.name for instance in instances if instance.has_waits), None):
        studies = [_with_blind(study, specs, waiting, experiment.allow_blind) for study in studies]
    plan = Plan(experiment.name, experiment.description, experiment.seeds, experiment.budget_scale, instances, studies)
    for at, (request, study) in enumerate(zip(experiment.studies, studies, strict=True)):
        if isinstance(objective := find_objectives(request.objective), OwnObjective):
            assert objective.plugin
            specs[request.objective] = objective.plugin
            _ = objective.function  # so that a fault in its file shows now
        if request.published:
            if isinstance(objective, Pair):
                raise InputError(f"the study {study.name!r} has two objectives, for which published is not supported")
            rows, sizes = read_published(
                request.published, plan.instances_of(study), objective, partial(_built, copies)
            )
            plan.studies[at] = replace(study, published=rows, published_by_size=sizes)
    return Workload(with_methods(replace(plan, options=list(dict.fromkeys(_options(experiment))))), specs, copies)


def with_methods(plan: Plan) -> Plan:
    """Return the plan in which each built-in algorithm names the installed methods that run in its place."""
    studies = []
    for study in plan.studies:
        if not study.has_fronts and not study.has_own_objective:
            kinds = sorted({Kind.of(instance, study.objective) for instance in plan.instances_of(study)})
            objective = find_objective(study.goals)
            study = replace(study, variants=[_with_methods(variant, kinds, objective) for variant in study.variants])
        studies.append(study)
    return replace(plan, studies=studies)


def _with_methods(variant: Variant, kinds: list[Kind], objective: Objective) -> Variant:
    if not variant.built_in:
        return variant
    methods = {kind.value: identity_on(find(variant.algorithm), kind, objective) for kind in kinds}
    return replace(variant, methods={kind: method for kind, method in methods.items() if method != variant.identity})


def _with_blind(study: Study, specs: dict[str, AlgorithmSpec], waiting: str, is_allowed: bool) -> Study:
    """Mark the algorithms that do not see the waits of the instance ``waiting``, or refuse them."""
    variants = [replace(v, blind=not load_algorithm(specs[v.identity]).handles_waits) for v in study.variants]
    for name in dict.fromkeys(variant.algorithm for variant in variants if variant.blind):
        if not is_allowed:
            raise InputError(
                f"the jobs of {waiting} may wait, and {name} does not say that it supports that, so it might solve the "
                "no-wait problem instead; give a function the parameter objective, or a program the placeholder "
                "{flow}. To compare it as it is, add --allow-blind, or allow_blind = true at the top of the experiment"
            )
        note(blind_to_release(name, has_waits=True))
    return replace(study, variants=variants)


def _built(copies: dict[str, bytes], planned: PlannedInstance) -> Instance:
    return build(planned, copies.get(planned.fingerprint))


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


def _grid(entry: Entry) -> tuple[dict[str, list[Any]], Conditions]:
    params, conditions = split_conditions(entry.params)
    for key, value in params.items():
        if value == []:
            raise InputError(f"the list of values for {key!r} is empty")
        if key in conditions and "values" not in entry.params[key]:
            raise InputError(f"a grid supports no range; list the values of {key}, as in values = [1, 2]")
    grid = {key: value if isinstance(value, list) else [value] for key, value in params.items()}
    check_conditions(conditions, grid)
    return grid, conditions


def fillers_for(algorithm: Algorithm, values: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the values whose parameters have no default, and so need one even where it has no effect."""
    own = inspect.signature(algorithm.function).parameters
    return {name: value for name, value in values.items() if name not in own or own[name].default is own[name].empty}


def _study(request: StudyRequest, specs: dict[str, AlgorithmSpec], instances: list[PlannedInstance]) -> Study:
    objective = find_objectives(request.objective)
    kinds = set() if isinstance(objective, Pair) else {Kind.of(instance, objective) for instance in instances}

    def named(name: str) -> str:
        # Further goals need each kind's best heuristic, and the one for several lines gives way to each of those.
        is_mixed = ">" in request.objective and len(kinds) > 1
        return (
            fast_for(kinds | {Kind.LINES} if is_mixed else kinds)
            if kinds and name.strip().lower() == FAST and not names_own_objective(objective)
            else real_name(name, objective)
        )

    entries = [replace(entry, name=named(entry.name)) for entry in request.entries]
    pairs = [(entry, variant) for entry in entries for variant in _variants(entry, request, specs)]
    examples = {Kind.of(own, objective): own.name for own in instances if not isinstance(objective, Pair)}
    for (_, variant), (kind, name) in product(pairs, examples.items()):
        assert not isinstance(objective, Pair)
        check_goals(load_algorithm(specs[variant.identity]), kind, objective, name, variant.label)
    waiting = {None if not kinds else Kind.of(own, str(objective)): own.name for own in instances if own.has_waits}
    for (_, variant), (waiting_kind, name) in product(pairs, waiting.items()):
        if waiting_kind in ON_LINES:
            check_lines(load_algorithm(specs[variant.identity]), name, variant.label)
        check_waits(load_algorithm(specs[variant.identity]), waiting_kind, name, variant.label)
    pairs = _named_after_methods(pairs, kinds)
    settings = Counter(variant.key for _, variant in pairs)
    labels = Counter(variant.label.casefold() for _, variant in pairs)
    variants = []
    for entry, variant in pairs:
        if settings[variant.key] > 1:
            raise InputError(f"the study {request.name!r} has {variant.label} twice with the same parameters")
        if labels[variant.label.casefold()] > 1 and not entry.label and not variant.built_in and entry.name:
            variant = replace(
                variant, label=variant.label.replace(variant.algorithm, entry.name, 1), algorithm=entry.name
            )
        variants.append(variant)
    for label, count in Counter(variant.label.casefold() for variant in variants).items():
        if count > 1:
            raise InputError(f"two algorithms of the study {request.name!r} are called {label!r}; give each a label")
    first, *then = request.objective.split(">")
    return Study(request.name, variants, request.rule, list(request.outside_average), first, then)


def _named_after_methods(pairs: list[tuple[Entry, Variant]], kinds: set[Kind]) -> list[tuple[Entry, Variant]]:
    """Label a built-in algorithm that gives way to others on these kinds with the names of those that run."""

    def label(entry: Entry, variant: Variant) -> str:
        if not (kinds and variant.built_in):
            return variant.label
        methods = dict.fromkeys(method_for(find(variant.algorithm), kind).name for kind in Kind if kind in kinds)
        return variant.label if entry.label else variant.label.replace(variant.algorithm, "+".join(methods), 1)

    labels = [label(*pair) for pair in pairs]
    return [
        (entry, replace(own, label=new if new == own.label or labels.count(new) == 1 else f"{new} (for {own.label})"))
        for (entry, own), new in zip(pairs, labels, strict=True)
    ]


def _variants(entry: Entry, request: StudyRequest, specs: dict[str, AlgorithmSpec]) -> list[Variant]:
    spec, rule, objective = _spec(entry), request.rule, find_objectives(request.objective)
    if isinstance(spec, Program):
        spec.check(entry.params, 1.0 if rule.timed else None, rule.iterations)
    algorithm = load_algorithm(spec)
    check_serves(algorithm, objective, entry.label)
    endless = algorithm.built_in and algorithm.iterates and algorithm.name != "exact"
    if endless and not rule.timed and rule.iterations is None:
        raise InputError(
            f"{algorithm.name} would never stop: give the study {request.name!r} budget_ms, time_limit or iterations"
        )
    specs[algorithm.identity] = spec

    grid, conditions = _grid(entry)
    fillers = fillers_for(algorithm, {key: grid[key][0] for key in conditions})
    varied = [key for key, values in grid.items() if len(values) > 1]
    shown = varied if entry.label else list(grid)
    stem = entry.label or (_program_name(entry) if entry.command else algorithm.name)
    variants = []
    for setting in distinct(conditions, (dict(zip(grid, own, strict=True)) for own in product(*grid.values()))):
        params, idle = (
            algorithm.resolve(effective(conditions, setting, fillers), objective),
            inactive(conditions, setting),
        )
        try:
            json.dumps(params)
        except TypeError:
            raise InputError(f"a parameter of {stem} is a date or a time; put it in quotes") from None
        suffix = ", ".join(f"{key}={params[key]}" for key in shown if key not in idle)
        label = f"{stem}({suffix})" if suffix else stem
        name = algorithm.name if algorithm.built_in else stem
        variants.append(
            Variant(
                label,
                name,
                algorithm.identity,
                params,
                varied,
                algorithm.source,
                algorithm.built_in,
                algorithm.iterates,
                idle,
            )
        )
    return variants


def _spec(entry: Entry) -> AlgorithmSpec:
    if entry.plugin:
        return entry.plugin
    base = entry.base.resolve()
    if entry.command:
        return Program.find(entry.command, base, entry.files)
    return Plugin.find(entry.name, base, entry.files) if ":" in entry.name else entry.name


def _program_name(entry: Entry) -> str:
    """The last file among the arguments, so that ``java -jar tabu.jar`` is called tabu."""
    files = [word for word in entry.command if len(word) < 256 and (entry.base / word).is_file()]
    return Path(files[-1] if files else entry.command[0]).stem
