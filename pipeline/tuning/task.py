"""What a search is to tune, on which instances, and against which defaults."""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from nwfsp.model.pair import find_objectives
from pipeline.plan import Plan, PlannedInstance, Variant
from pipeline.plan.build import Workload, load_algorithm
from pipeline.tuning.space import Space


@dataclass(frozen=True)
class TuningTask(Workload):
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
        facts = [study.variants[0].key, asdict(study.rule), study.objective, self.plan.budget_scale, repr(self.space)]
        return hashlib.sha256(json.dumps([*facts, [i.fingerprint for i in self.seen]]).encode()).hexdigest()[:12]

    def variant(self, setting: dict[str, Any], label: str = "") -> Variant:
        """The algorithm with these parameters."""
        study = self.plan.studies[0]
        usual = study.variants[0]
        params = load_algorithm(self.specs[usual.identity]).resolve(setting, find_objectives(study.objective))
        shown = ", ".join(f"{name}={value}" for name, value in setting.items())
        return replace(usual, label=label or f"{usual.algorithm}({shown})", params=params)

    def check_of(self, winner: dict[str, Any]) -> Plan:
        """The plan that sets the winner beside the defaults."""
        study, tuned = self.plan.studies[0], self.variant(winner, "tuned")
        variants = [tuned, *(own for own in study.variants if own.key != tuned.key)]
        return replace(self.plan, studies=[replace(study, variants=variants)])
