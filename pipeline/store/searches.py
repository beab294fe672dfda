"""What a folder remembers of each search for parameters that was made in it."""

import json
import random
from dataclasses import asdict, dataclass, field
from typing import Any

from pipeline.store.store import Store


@dataclass
class SearchRecord:
    """``settings`` are in the order in which they were proposed; their results are ordinary runs.

    ``seen`` has the names of the instances that it may run on, by fingerprint. Each setting is tried on ``cases`` pairs
    of instance and seed. Once it is over, ``outcome`` has the winner and the id of the plan that checks it.
    """

    key: str
    algorithm: str
    seen: dict[str, str]
    cases: int
    runs: int
    settings: list[dict[str, Any]] = field(default_factory=list)
    outcome: dict[str, Any] = field(default_factory=dict)

    @property
    def ran_on(self) -> dict[str, str]:
        """Those of ``seen`` that its cases use, in the order of the cases."""
        return dict(random.Random(0).sample(list(self.seen.items()), len(self.seen))[: self.cases])

    def save(self, store: Store) -> None:
        """Whole or not at all."""
        store.folder.write(f"tuning/{self.key}.json", json.dumps(asdict(self)).encode())


def searches(store: Store) -> list[SearchRecord]:
    """All of the folder."""
    return [SearchRecord(**store.folder.read_json(f"tuning/{name}")) for name in sorted(store.folder.sizes("tuning"))]


def warnings(store: Store) -> list[str]:
    """If the plan compares algorithms on instances that one was tuned on."""
    found = {}
    for record in searches(store):
        used = record.ran_on
        names = set(used.values())
        again = {i.name: None for i in store.plan.instances if i.fingerprint in used or (i.named and i.name in names)}
        if again:
            found[record.algorithm] = (
                f"{record.algorithm} was tuned on {len(again):,} of these {store.plan.shops:,} instances, such as "
                f"{next(iter(again))}, so a comparison on them is biased in its favour."
            )
    return list(found.values())
