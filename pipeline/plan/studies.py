"""From what a study asks for to its variants, each checked against the problems of the instances."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from nwfsp import InputError
from nwfsp.lookup import find
from nwfsp.plugins.objective import find_own
from pipeline.experiment import Entry, Experiment, StudyRequest
from pipeline.experiment.planned import FLOWSHOP, MODULE, PlannedInstance
from pipeline.plan import Study, Variant
from pipeline.plan.runs import ONE_VALUE, TWO_VALUES, own_code
from pipeline.plan.variants import AlgorithmSpec, load_algorithm, variants_of
from pipeline.problems import PROBLEMS, problem_of
from pipeline.problems.interface import Candidate
from pipeline.problems.modules import module_of


def one_of_each_kind(instances: Iterable[PlannedInstance], objective: str) -> dict[str, PlannedInstance]:
    """Return an instance for each kind of problem, on which the same methods run. The simplest kinds come first."""
    examples = {problem_of(instance).kind(instance, objective): instance for instance in instances}
    return {kind: examples[kind] for problem in PROBLEMS.values() for kind in problem.kinds if kind in examples}


class StudyBuilder:
    """It collects the ``specs`` of the algorithms and of the user's objectives, and ``remarks`` on the algorithms."""

    def __init__(self, experiment: Experiment, instances: list[PlannedInstance]) -> None:
        self._experiment, self._instances = experiment, instances
        self.specs: dict[str, AlgorithmSpec] = {}
        self.remarks: list[str] = []
        # The checks are the same for instances that differ only in their names and numbers.
        alike = {(i.problem, i.flow, i.lines > 1, i.has_release, i.is_plant, i.has_rules): i for i in instances[::-1]}
        self._examples = {
            name: members for name in PROBLEMS if (members := [i for i in alike.values() if i.problem == name])
        } or {MODULE if experiment.has_module else FLOWSHOP: []}

    def build(self, request: StudyRequest) -> Study:
        """Return the study, or refuse it."""
        first, *then = request.objective.split(">")
        study = self._with_objectives(Study(request.name, [], request.rule, list(request.outside_average), first, then))
        lead, examples = next(iter(self._examples.items()))
        pairs = []
        for asked in request.entries:
            entry = replace(asked, name=PROBLEMS[lead].stands_for(asked.name, request.objective, examples))
            variants = variants_of(entry, request, self.specs)
            pairs += [(entry, self._admitted(variant, asked, request)) for variant in variants]
        return replace(study, variants=_distinct(self._named_after_methods(pairs, request.objective), request.name))

    def _with_objectives(self, study: Study) -> Study:
        """Load the user's code, so that a fault in it shows now."""
        for version in own_code(study.objective):
            objective = find_own(version)
            assert objective.plugin
            self.specs[version] = objective.plugin
            if not self._experiment.has_module:
                _ = objective.function
                continue
            module = module_of(version)
            names = list(module.objectives) or (TWO_VALUES if module.is_pair else ONE_VALUE)
            study = replace(study, names=names, maximise=list(module.maximise))
        return study

    def _admitted(self, variant: Variant, asked: Entry, request: StudyRequest) -> Variant:
        candidate = Candidate(asked, load_algorithm(self.specs[variant.identity]), variant.algorithm, variant.label)
        for problem, examples in self._examples.items():
            remark, blind = PROBLEMS[problem].admit(candidate, request, examples)
            if blind and not self._experiment.allow_blind:
                how = "add --allow-blind, or allow_blind = true at the top of the experiment"
                raise InputError(f"{blind}. To compare it as it is, {how}")
            self.remarks += [remark] if remark else []
            variant = replace(variant, blind=True) if blind else variant
        return variant

    def _named_after_methods(self, pairs: list[tuple[Entry, Variant]], goals: str) -> list[tuple[Entry, Variant]]:
        """Label a built-in algorithm that gives way to others on these instances with the names of those that run."""
        examples = one_of_each_kind(self._instances, goals).values()

        def label(entry: Entry, variant: Variant) -> str:
            if entry.label or not (examples and variant.built_in):
                return variant.label
            methods = (problem_of(example).method(find(variant.algorithm), example, goals)[0] for example in examples)
            names = dict.fromkeys(method.name for method in methods)
            return variant.label.replace(variant.algorithm, "+".join(names), 1)

        labels = [label(*pair) for pair in pairs]
        return [
            (
                entry,
                replace(old, label=new if new == old.label or labels.count(new) == 1 else f"{new} (for {old.label})"),
            )
            for (entry, old), new in zip(pairs, labels, strict=True)
        ]


def _distinct(pairs: list[tuple[Entry, Variant]], study: str) -> list[Variant]:
    """Return the variants. Functions of the same name are told apart by their files."""
    settings = Counter(variant.key for _, variant in pairs)
    labels = Counter(variant.label.casefold() for _, variant in pairs)
    variants = []
    for entry, variant in pairs:
        if settings[variant.key] > 1:
            raise InputError(f"the study {study!r} has {variant.label} twice with the same parameters")
        if labels[variant.label.casefold()] > 1 and not entry.label and not variant.built_in and entry.name:
            label = variant.label.replace(variant.algorithm, entry.name, 1)
            variant = replace(variant, label=label, algorithm=entry.name)
        variants.append(variant)
    for label, count in Counter(variant.label.casefold() for variant in variants).items():
        if count > 1:
            raise InputError(f"two algorithms of the study {study!r} are called {label!r}; give each a label")
    return variants
