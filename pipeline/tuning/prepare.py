"""From a file with [tune] to a workload: check it all, and set some instances aside."""

import hashlib
import inspect
import json
import re
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from typing import Any

from nwfsp import InputError
from nwfsp.problems.pair import find_objectives
from nwfsp.running.parameters import outline
from pipeline.execution.dispatch import ONE_OBJECTIVE
from pipeline.experiment import Entry, Experiment
from pipeline.experiment.conditions import effective, inactive
from pipeline.plan import Plan, PlannedInstance, Variant
from pipeline.plan.build import Workload, make_plan
from pipeline.plan.variants import fillers_for, load_algorithm
from pipeline.problems import problem_of
from pipeline.store import Store
from pipeline.tuning.space import Space


@dataclass(frozen=True)
class Tuning(Workload):
    """Its plan runs the ``defaults`` on the unseen instances. The search adds the winner to that.

    ``entry`` is the algorithm as an experiment file names it, and ``baseline`` says in words what the defaults are.
    """

    seen: list[PlannedInstance]
    space: Space
    runs: int
    defaults: dict[str, Any]
    baseline: str
    entry: dict[str, Any]

    @property
    def instances(self) -> list[PlannedInstance]:
        """The unseen ones, and those of the search."""
        return [*self.plan.instances, *self.seen]

    @property
    def key(self) -> str:
        """Equal for searches of which one can go on from the other."""
        study = self.plan.studies[0]
        facts = [study.variants[0].key, asdict(study.rule), study.goals, self.plan.budget_scale, repr(self.space)]
        facts += [self.space.conditions] * bool(self.space.conditions)
        return hashlib.sha256(json.dumps([*facts, [i.fingerprint for i in self.seen]]).encode()).hexdigest()[:12]

    def variant(self, setting: dict[str, Any], label: str = "") -> Variant:
        """The algorithm with these parameters."""
        study = self.plan.studies[0]
        usual = study.variants[0]
        algorithm, idle = load_algorithm(self.specs[usual.identity]), inactive(self.space.conditions, setting)
        # A default of None is no value that a run could be given.
        given = {name: value for name, value in self.effective(setting).items() if value is not None}
        params = algorithm.resolve(given, find_objectives(study.objective))
        shown = ", ".join(f"{name}={value}" for name, value in given.items() if name not in idle)
        return replace(usual, label=label or f"{usual.algorithm}({shown})", params=params, inactive=idle)

    def effective(self, setting: dict[str, Any]) -> dict[str, Any]:
        """Return a setting without the parameters that have no effect in it, unless the algorithm needs them."""
        algorithm = load_algorithm(self.specs[self.plan.studies[0].variants[0].identity])
        fillers = fillers_for(algorithm, {name: self.defaults[name] for name in self.space.conditions})
        return effective(self.space.conditions, setting, fillers)

    def ablations(self, winner: dict[str, Any]) -> dict[str, Variant]:
        """Return for each searched parameter the winner in which that one alone has its default."""
        whole = self.defaults | self.effective(winner)
        reset = ((name, whole | {name: self.defaults[name]}) for name in self.space.distributions)
        return {name: self.variant(setting, f"tuned, with the default {name}") for name, setting in reset}

    def check_of(self, winner: dict[str, Any]) -> Plan:
        """Return the plan that sets the winner beside the defaults and beside its ablations."""
        study, variants = self.plan.studies[0], list[Variant]()
        for own in (self.variant(self.defaults | winner, "tuned"), *study.variants, *self.ablations(winner).values()):
            variants += [own] * all(own.key != other.key for other in variants)
        return replace(self.plan, studies=[replace(study, variants=variants)])

    def search(self, store: Store, done: set[str]) -> Any:
        """As far as the folder has come with it."""
        from pipeline.tuning.race import Race

        return Race(self, store, done)


def prepare(experiment: Experiment, say: Callable[[str], None]) -> Tuning:
    """Nothing runs yet."""
    request, (study,) = experiment.search, experiment.studies
    assert request
    if "," in study.objective:
        raise InputError(ONE_OBJECTIVE)
    middle = Space(request.space).middle()
    entry = replace(study.entries[0], params={name: [value] for name, value in middle.items()})
    first = make_plan(replace(experiment, studies=(replace(study, entries=(entry,)),)), say)
    if first.plan.studies[0].has_fronts:  # those of a user's problem are known only now
        raise InputError(ONE_OBJECTIVE)
    usual = first.plan.studies[0].variants[0]
    signature = outline(load_algorithm(first.specs[usual.identity]).function)
    space = Space.of(request.space, signature, request.conditions)
    own = {
        n: p.default
        for n, p in signature.parameters.items()
        if n in space.distributions and p.default is not inspect.Parameter.empty
    }
    guessed = [name for name in space.distributions if name not in own and name not in request.defaults]
    defaults = space.middle() | own | dict(request.defaults)
    baseline = "the defaults" + f" (for {', '.join(guessed)} the middle or the first choice)" * bool(guessed)
    seen, unseen = _split(first, request.unseen)
    plan = replace(first.plan, instances=unseen)
    tuning = Tuning(plan, first.specs, first.copies, seen, space, request.runs, defaults, baseline, _as_written(entry))
    for setting in space.extremes():
        tuning.variant(setting)
    variants = [tuning.variant(defaults, "defaults")]
    return replace(tuning, plan=replace(plan, studies=[replace(plan.studies[0], variants=variants)]))


def _split(work: Workload, share: float) -> tuple[list[PlannedInstance], list[PlannedInstance]]:
    """Those to tune on and those to keep unseen, evenly over the sizes. Kin stay together."""
    instances = work.plan.instances
    kin = {i: problem_of(i).kin(i, work.copies.get(i.fingerprint)) for i in instances}
    kinds = list(dict.fromkeys(kin[i] for i in sorted(instances, key=lambda i: (i.extent, _stem(i)))))
    if len(kinds) < 2:
        raise InputError(
            "tuning needs at least two instances with different processing times or content, so that one stays unseen"
        )
    count = min(len(kinds) - 1, max(1, round(share * len(kinds))))
    aside = {kinds[int((step + 0.5) * len(kinds) / count)] for step in range(count)}
    return [i for i in instances if kin[i] not in aside], [i for i in instances if kin[i] in aside]


def _stem(instance: PlannedInstance) -> str:
    """Return the name without the marks of its set. A stored search is found by the split that this order gives."""
    name = instance.name.removesuffix(f" ({instance.flow})")
    return re.sub(r"SSD\d+_|DD_|_T\d+R\d+|_rel\d+|_F\d+$", "", name)


def _as_written(entry: Entry) -> dict[str, Any]:
    fields = {"name": entry.name, "command": list(entry.command), "label": entry.label, "files": list(entry.files)}
    return {key: value for key, value in fields.items() if value}
