"""The resolved plan: which runs an experiment consists of, and their ids. It is stored as JSON."""

import hashlib
import json
import re
from collections.abc import Container, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any, NamedTuple

from pipeline.experiment import Rule
from pipeline.experiment.planned import PlannedInstance
from pipeline.experiment.published import Published
from pipeline.experiment.published_sizes import PublishedSize
from pipeline.problems import problem_of

PUBLISHED = " (published)"
ONE_VALUE, TWO_VALUES = ["value"], ["first objective", "second objective"]  # for a problem that does not name them
_OPTIONAL = ("then", "published", "published_by_size", "inactive", "methods", "blind", "options", "names", "maximise")


def called(objective: str) -> str:
    """Return an objective's name for people. A user's own is called by its function."""
    return objective.rpartition(":")[2].partition("@")[0]


def own_code(objective: str) -> list[str]:
    """Return those of one or two objectives that are a user's function, which is named with the hash of its code."""
    return [name for name in objective.split(",") if ":" in name]


@dataclass(frozen=True)
class Variant:
    """An algorithm with one setting of its parameters.

    ``identity`` is the algorithm with its version; ``grid`` names the parameters that a grid varies. Those that
    are ``inactive`` have no effect in this setting, by their conditions. ``methods`` has, by kind of problem, the
    identity of what runs in the algorithm's place. A ``blind`` one does not see that jobs may wait.
    """

    label: str
    algorithm: str
    identity: str
    params: dict[str, Any]
    grid: list[str]
    source: str
    built_in: bool
    iterates: bool
    inactive: list[str] = field(default_factory=list)
    methods: dict[str, str] = field(default_factory=dict)
    blind: bool = False

    @property
    def is_program(self) -> bool:
        """Whether it is an external program. Its identity is then a bare hash."""
        return "@" not in self.identity

    def method_on(self, instance: PlannedInstance, objective: str) -> str:
        """Return the identity of the method that makes its runs on this instance."""
        if not self.methods:
            return self.identity
        return self.methods.get(problem_of(instance).kind(instance, objective), self.identity)

    def level(self, name: str) -> Any:
        """Return the value of a parameter, or None if it has no effect."""
        return None if name in self.inactive else self.params[name]

    @property
    def as_shipped(self) -> bool:
        """Whether this is a built-in algorithm with no parameter or label of the user's."""
        return self.built_in and self.label == self.algorithm

    @cached_property
    def params_json(self) -> str:
        """The parameters in their one canonical spelling."""
        return json.dumps(self.params, sort_keys=True)

    def grid_columns(self, taken: Container[str]) -> dict[str, Any]:
        """The values of the parameters that a grid varies. One whose name is ``taken`` becomes ``param_NAME``."""
        values = {name: self.level(name) for name in self.grid}
        plain = {name: json.dumps(own) if isinstance(own, list | dict) else own for name, own in values.items()}
        return {f"param_{name}" if name in taken else name: own for name, own in plain.items()}

    @property
    def key(self) -> tuple[str, str]:
        """Equal for two variants that make the same runs, whatever their labels."""
        return self.identity, self.params_json


@dataclass(frozen=True)
class Study:
    """Variants under one stopping rule and one objective, or two as ``"A,B"``.

    Those of one name differ in their budget alone, and share a table and its reference. For a user's problem,
    ``names`` are those of its one or two values, and ``maximise`` says for each whether more is better.
    """

    name: str
    variants: list[Variant]
    rule: Rule
    outside_average: list[str]
    objective: str = "makespan"
    then: list[str] = field(default_factory=list)
    published: list[Published] = field(default_factory=list)
    published_by_size: list[PublishedSize] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    maximise: list[bool] = field(default_factory=list)

    @property
    def own_code(self) -> list[str]:
        """The versions of the user's functions among its objectives."""
        return own_code(self.objective)

    @property
    def criteria(self) -> list[str]:
        """Its one or two objectives, for people."""
        return self.names or list(map(called, self.objective.split(",")))

    @property
    def signs(self) -> tuple[int, int]:
        """For two values, what each is multiplied by so that less is better."""
        first, second = (-1 if self.maximise and self.maximise[at] else 1 for at in (0, -1))
        return first, second

    @property
    def has_own_objective(self) -> bool:
        """Whether one of its objectives is a user's function."""
        return bool(self.own_code)

    @property
    def called(self) -> str:
        """Its objective, for people."""
        return " and ".join(self.criteria)

    @property
    def published_names(self) -> dict[str, str]:
        """The label of each published algorithm. It differs from the name only if one of ours has that name."""
        ours = {variant.label.casefold() for variant in self.variants}
        names = [*(row.algorithm for row in self.published), *self.names_by_size]
        return {name: name + PUBLISHED * (name.casefold() in ours) for name in names}

    @property
    def names_by_size(self) -> list[str]:
        """The algorithms whose results are published by size. They are the last of `published_names`."""
        return list(dict.fromkeys(row.algorithm for row in self.published_by_size))

    @property
    def goals(self) -> str:
        """The objective with any further ones, such as ``tardiness>setup``."""
        return ">".join([self.objective, *self.then])

    @property
    def has_fronts(self) -> bool:
        """Whether it has two objectives."""
        return len(self.criteria) == 2


class RunGroup(NamedTuple):
    """The runs of one variant on one instance in one study, by seed."""

    study: Study
    instance: PlannedInstance
    variant: Variant
    budget_s: float | None
    run_ids: list[str]

    @property
    def method(self) -> str:
        """The identity of the method that makes these runs."""
        return self.variant.method_on(self.instance, self.study.objective)


@dataclass(frozen=True)
class Plan:
    """Studies x instances x variants x seeds."""

    name: str
    description: str
    seeds: int
    budget_scale: float
    instances: list[PlannedInstance]
    studies: list[Study]
    options: list[str] = field(default_factory=list, compare=False)  # how the instances were read, in sentences

    @cached_property
    def id(self) -> str:
        """A short hash of all of it."""
        return hashlib.sha256(json.dumps(replace(self, options=[]).to_json(), sort_keys=True).encode()).hexdigest()[:8]

    @property
    def outline(self) -> str:
        """What tells it from other plans, in a line."""
        labels = list(dict.fromkeys(variant.label for study in self.studies for variant in study.variants))
        objectives = " and ".join(dict.fromkeys(study.goals for study in self.studies))
        sizes = f"instances {self.shops:,}, seeds {self.seeds:,}, budget scale {self.budget_scale:g}"
        return f"{objectives}; {sizes}; {', '.join(labels[:8])}{', ...' * (len(labels) > 8)}"

    def outline_among(self, plans: Sequence["Plan"]) -> str:
        """`outline`, and whatever it has that not all of the ``plans`` with the same outline have."""
        twins = [set(plan._details()) for plan in plans if plan.outline == self.outline]
        own = [detail for detail in dict.fromkeys(self._details()) if not all(detail in twin for twin in twins)]
        return "; ".join([self.outline, *own[:4], *["..."] * (len(own) > 4)])

    def _details(self) -> Iterator[str]:
        for study in self.studies:
            for v in study.variants:
                yield f"{v.algorithm} in version {v.identity.rpartition('@')[2][:8]}"
                yield from (f"{v.label} run by {method}" for method in v.methods.values())
                yield from (f"{v.label} with {key}={value}" for key, value in v.params.items())
                yield f"{v.label} in {study.name}"
            limits = asdict(study.rule) | {"objective": study.goals, "outside_average": study.outside_average}
            yield from (f"{study.name} with {key}={value}" for key, value in limits.items() if value)
        yield from (f"{instance.name} ({instance.fingerprint[:6]})" for instance in self.instances)
        yield repr(self.description)

    @property
    def usual_folder(self) -> str:
        """Where its results go unless the user says otherwise."""
        return "results/" + re.sub(r"[^\w-]+", "_", self.name)

    @property
    def shops(self) -> int:
        """How many instances there are, counting once those that are here both with and without due dates."""
        return len({instance.name for instance in self.instances})

    @property
    def one_of_each_name(self) -> list[Study]:
        """The studies, with one standing for all that are `alike`."""
        return list({study.name: study for study in self.studies}.values())

    def alike(self, study: Study) -> list[Study]:
        """The study under each of its budgets."""
        return [other for other in self.studies if other.name == study.name]

    def budget_of(self, study: Study) -> tuple[str, float | None]:
        """The key and the value of the limit that tells it from those `alike`; or else of its first limit."""
        keys = [key for key in ("budget_ms", "time_limit", "iterations") if getattr(study.rule, key) is not None]
        varied = [key for key in keys if len({getattr(other.rule, key) for other in self.alike(study)}) > 1]
        return next(((key, getattr(study.rule, key)) for key in (*varied, *keys)), ("", None))

    def instances_of(self, study: Study) -> list[PlannedInstance]:
        """Those that suit the study's objective."""
        if study.has_own_objective:  # it may use due dates, so each instance has them if it can
            with_dates = {instance.name for instance in self.instances if instance.dated}
            return [instance for instance in self.instances if instance.dated or instance.name not in with_dates]
        dated = "tardiness" in (*study.objective.split(","), *study.then)
        return [instance for instance in self.instances if instance.dated == dated]

    def budget_s(self, study: Study, instance: PlannedInstance) -> float | None:
        """A run's CPU seconds, rounded so that equal budgets are equal however they were reached."""
        seconds = study.rule.time_limit
        if study.rule.budget_ms is not None:
            seconds = study.rule.budget_ms * instance.work / 1000
        return None if seconds is None else float(f"{seconds * self.budget_scale:.9g}")

    def groups_of(
        self, study: Study, instance: PlannedInstance, variants: list[Variant] | None = None
    ) -> Iterator[RunGroup]:
        """One group for each variant of the study, or for each of those given."""
        budget_s = self.budget_s(study, instance)
        for variant in study.variants if variants is None else variants:
            # Stored results are found by this key, so its spelling must never change.
            key = [
                instance.fingerprint,
                variant.method_on(instance, study.objective),
                variant.params_json,
                budget_s,
                study.rule.iterations,
            ]
            prefix = json.dumps(key if study.goals == "makespan" else [*key, study.goals])
            ids = [hashlib.sha256(f"{prefix}{seed}".encode()).hexdigest()[:32] for seed in range(self.seeds)]
            yield RunGroup(study, instance, variant, budget_s, ids)

    def groups(self) -> Iterator[RunGroup]:
        """All groups. Two studies with the same rule share the runs of the variants that both have."""
        for study in self.studies:
            for instance in self.instances_of(study):
                yield from self.groups_of(study, instance)

    def without_runs(self) -> Iterator[RunGroup]:
        """Yield all groups without their ids, which take long to compute."""
        return replace(self, seeds=0).groups()

    def to_json(self) -> dict[str, Any]:
        """As plain data."""
        data = asdict(replace(self, instances=[])) | {"instances": [instance.to_json() for instance in self.instances]}
        parts = [data, *data["studies"], *(variant for study in data["studies"] for variant in study["variants"])]
        for part, key in product(parts, _OPTIONAL):
            if part.get(key) in ([], {}, False):  # so that other plans keep their ids
                del part[key]
        return data

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "Plan":
        """The inverse of `to_json`."""
        instances = [PlannedInstance.from_json(instance) for instance in data["instances"]]
        studies = [
            Study(
                **study
                | {"variants": [Variant(**v) for v in study["variants"]], "rule": Rule(**study["rule"])}
                | {"published": [Published(*row) for row in study.get("published", ())]}
                | {"published_by_size": [PublishedSize(*row) for row in study.get("published_by_size", ())]}
            )
            for study in data["studies"]
        ]
        return cls(**{**data, "instances": instances, "studies": studies})
