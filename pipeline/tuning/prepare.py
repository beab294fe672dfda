"""From a file with [tune] to a workload: check it all, and set some instances aside."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from nwfsp import InputError
from nwfsp.running.parameters import outline
from pipeline.experiment import Entry, Experiment
from pipeline.plan import PlannedInstance
from pipeline.plan.build import load_algorithm, make_plan
from pipeline.store import Store
from pipeline.tuning.space import Space
from pipeline.tuning.task import TuningTask


@dataclass(frozen=True)
class Tuning(TuningTask):
    """A task that the driver can run."""

    def search(self, store: Store, done: set[str]) -> Any:
        """As far as the folder has come with it."""
        from pipeline.tuning.race import Race

        return Race(self, store, done)


def prepare(experiment: Experiment, say: Callable[[str], None]) -> Tuning:
    """Nothing runs yet."""
    request, (study,) = experiment.search, experiment.studies
    assert request
    if "," in study.objective:
        raise InputError("a search needs one objective to rank its settings by, not two")
    middle = Space(request.space).middle()
    entry = replace(study.entries[0], params={name: [value] for name, value in middle.items()})
    first = make_plan(replace(experiment, studies=(replace(study, entries=(entry,)),)), say)
    usual = first.plan.studies[0].variants[0]
    signature = outline(load_algorithm(first.specs[usual.identity]).function)
    space = Space.of(request.space, signature)
    own = {
        n: p.default
        for n, p in signature.parameters.items()
        if n in space.distributions and p.default is not inspect.Parameter.empty
    }
    guessed = [name for name in space.distributions if name not in own and name not in request.defaults]
    defaults = space.middle() | own | dict(request.defaults)
    baseline = "the defaults" + f" (for {', '.join(guessed)} the middle or the first choice)" * bool(guessed)
    seen, unseen = _split(first.plan.instances, request.unseen)
    plan = replace(first.plan, instances=unseen)
    tuning = Tuning(plan, first.specs, first.copies, seen, space, request.runs, defaults, baseline, _as_written(entry))
    for setting in space.extremes():
        tuning.variant(setting)
    # A default of None is no value that a run could be given.
    variants = [tuning.variant({name: value for name, value in defaults.items() if value is not None}, "defaults")]
    return replace(tuning, plan=replace(plan, studies=[replace(plan.studies[0], variants=variants)]))


def _split(instances: list[PlannedInstance], share: float) -> tuple[list[PlannedInstance], list[PlannedInstance]]:
    """Those to tune on and those to keep unseen, evenly over the sizes. Kin stay together."""
    kinds = list(dict.fromkeys(i.kin for i in sorted(instances, key=lambda i: (i.jobs, i.machines, i.kin))))
    if len(kinds) < 2:
        raise InputError(
            "tuning needs at least two instances with different processing times, so that one stays unseen"
        )
    count = min(len(kinds) - 1, max(1, round(share * len(kinds))))
    aside = {kinds[int((step + 0.5) * len(kinds) / count)] for step in range(count)}
    return [i for i in instances if i.kin not in aside], [i for i in instances if i.kin in aside]


def _as_written(entry: Entry) -> dict[str, Any]:
    fields = {"name": entry.name, "command": list(entry.command), "label": entry.label, "files": list(entry.files)}
    return {key: value for key, value in fields.items() if value}
