"""A results folder: its plan, its runs, its failures and its copies of users' instances."""

import json
import os
import platform
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from typing import Any

from nwfsp import InputError, __version__
from nwfsp.plugins.bundle import Bundle
from nwfsp.support.errors import unknown
from pipeline.plan import Plan, PlannedInstance
from pipeline.revision import code_digest
from pipeline.store.folder import Folder
from pipeline.store.lock import hold
from pipeline.store.parts import Parts
from pipeline.store.schema import FAILURES, FORMAT, FORMAT_VERSION, RUNS

_MANIFEST = "experiment.json"
_LITTER = {"Thumbs.db", "desktop.ini", "lost+found"}
_LIBRARIES = ("numpy", "numba", "ray", "pyarrow", "ortools", "scipy")


class Store:
    """Reading needs no lock. ``plan`` is that of the latest run; ``instances`` has those of all plans."""

    def __init__(self, address: str | os.PathLike[str]) -> None:
        """Look at a folder that is empty, missing or ours. Nothing is written."""
        self.folder = Folder(address)
        self.runs = Parts(self.folder, "runs", RUNS, ["run_id"])
        self.failures = Parts(self.folder, "failures", FAILURES, ["run_id", "attempt", "failed_at"])
        self.lock_lost = threading.Event()
        self.instances: dict[str, PlannedInstance] = {}
        self.provenance: list[dict[str, Any]] = []
        self.earlier_plans: list[Plan] = []
        self.report_folder = "report"
        self._plan: Plan | None = None
        self._format_version = FORMAT_VERSION
        self._read_manifest()

    @classmethod
    def open(cls, address: str | os.PathLike[str], plan: str | None = None) -> "Store":
        """A folder that must hold results. ``plan`` is the id or the name of an earlier plan to read it by."""
        store = cls(address)
        latest = store.plan
        if plan is not None:
            matching = [other for other in store.plans if plan in (other.id, other.name)]
            if not matching:
                raise unknown("plan", plan, dict.fromkeys(key for p in store.plans for key in (p.id, p.name)))
            if len(matching) > 1:
                raise InputError(f"several plans are called {plan}; give an id: {', '.join(p.id for p in matching)}")
            store.earlier_plans, store._plan = [other for other in store.plans if other != matching[0]], matching[0]
            store.report_folder = "report" if store.plan == latest else f"report-{store.plan.id}"
        return store

    @property
    def plans(self) -> list[Plan]:
        """All that were run here; the current one is the last."""
        return [*self.earlier_plans, self.plan]

    @property
    def plan(self) -> Plan:
        """The plan that `status` and the report follow."""
        if self._plan is None:
            raise InputError(f"{self.folder.label} holds no results: it has no {_MANIFEST}")
        return self._plan

    @contextmanager
    def locked(self, say: Callable[[str], None]) -> Iterator[None]:
        """Become the folder's only writer."""
        with hold(self.folder, say) as self.lock_lost:
            self._read_manifest()  # another driver may have finished meanwhile
            yield

    def repair(self, say: Callable[[str], None]) -> set[str]:
        """Tidy up after a crash, bring the folder to today's format, and return the ids of the stored runs."""
        if self._plan is None:
            return set()
        self.folder.sweep("")
        if self._format_version < FORMAT_VERSION:  # first, so that no older release merges the new columns away
            self._write_manifest(self._plan)
        self.failures.repair(say)
        return self.runs.repair(say)

    def save_plan(self, plan: Plan, copies: dict[str, bytes], same_start: bool = False) -> None:
        """Make ``plan`` the current one. Earlier plans stay, and so do their runs."""
        self.instances |= {instance.fingerprint: instance for instance in plan.instances}
        self.provenance += [] if same_start else [_provenance()]
        before = self.earlier_plans if self._plan is None else [*self.earlier_plans, self._plan]
        self.earlier_plans = [other for other in before if other != plan]
        self._write_manifest(plan)
        sizes = cache(self.folder.sizes)
        for fingerprint, data in copies.items():
            under, _, name = self.instances[fingerprint].copy_name.rpartition("/")
            if sizes(under).get(name) != len(data):
                self.folder.write(f"{under}/{name}", data)
        for parts in (self.runs, self.failures):
            if not parts.sizes():
                parts.write([])  # so that pandas finds the columns from the start

    def save_sources(self, bundles: dict[str, Bundle]) -> None:
        """Keep the files of users' algorithms. Each folder is named by the hash that ends the algorithm's identity."""
        for identity, bundle in bundles.items():
            folder = f"algorithms/{identity.rpartition('@')[2]}"
            present = set(self.folder.files_under(folder))
            for name, content, _ in bundle.files:
                if f"{folder}/{name}" not in present:
                    self.folder.write(f"{folder}/{name}", content)

    def copy_of(self, instance: PlannedInstance) -> bytes | None:
        """The stored copy of a user's instance; None for a named one."""
        return None if instance.named else self.folder.read(instance.copy_name)

    def _write_manifest(self, plan: Plan) -> None:
        manifest = {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "plan": plan.to_json(),
            "earlier_plans": [earlier.to_json() for earlier in self.earlier_plans],
            "earlier_instances": [i.to_json() for i in _without(self.instances, plan)],
            "provenance": self.provenance,
        }
        self.folder.write(_MANIFEST, json.dumps(manifest, indent=1).encode())
        self._plan, self._format_version = plan, FORMAT_VERSION

    def _read_manifest(self) -> None:
        label, entries = self.folder.label, self.folder.sizes().keys() - _LITTER
        if _MANIFEST not in entries:
            if entries:
                raise InputError(
                    f"{label} holds something else ({min(entries)!r}) and no {_MANIFEST}; choose a new or empty folder"
                )
            return
        try:
            manifest = self.folder.read_json(_MANIFEST)
            if manifest["format_version"] > FORMAT_VERSION:
                raise InputError(
                    f"{label} has format version {manifest['format_version']}, newer than the {FORMAT_VERSION} "
                    f"that nwfsp {__version__} reads; upgrade nwfsp"
                )
            self._plan, self._format_version = Plan.from_json(manifest["plan"]), manifest["format_version"]
            self.earlier_plans = [Plan.from_json(plan) for plan in manifest.get("earlier_plans", [])]
            earlier = [PlannedInstance.from_json(instance) for instance in manifest["earlier_instances"]]
            self.instances = {i.fingerprint: i for i in (*earlier, *self._plan.instances)}
            self.provenance = list(manifest["provenance"])
        except InputError:
            raise
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{label}/{_MANIFEST} is damaged or not ours ({type(error).__name__}: {error}); choose another folder"
            ) from None


def _without(instances: dict[str, PlannedInstance], plan: Plan) -> list[PlannedInstance]:
    current = {instance.fingerprint for instance in plan.instances}
    return [instance for fingerprint, instance in instances.items() if fingerprint not in current]


def _provenance() -> dict[str, Any]:
    return {
        "started_at": datetime.now(UTC).isoformat(timespec="seconds"),
        "nwfsp": f"{__version__}+{code_digest()}",
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        **{library: version(library) for library in _LIBRARIES},
    }
