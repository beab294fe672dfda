"""A folder's plan as work to be done again, from the folder's own copies."""

import json
import os
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import cast

from nwfsp import InputError
from nwfsp.lookup import find
from nwfsp.plugins.bundle import Bundle
from nwfsp.plugins.function import Plugin
from nwfsp.plugins.objective import OwnObjective
from nwfsp.plugins.program import Program
from nwfsp.support.errors import unknown
from pipeline.experiment.file import PRESETS
from pipeline.plan import Plan
from pipeline.plan.build import Workload, with_methods
from pipeline.plan.variants import AlgorithmSpec
from pipeline.store import Store


def is_results(address: str) -> bool:
    """Whether what names an experiment is a folder of results. A preset's name is never one; ``./paper`` may be."""
    if address.lower() in (path.stem for path in PRESETS.glob("*.toml")):
        return False
    return address.startswith(("s3://", "file://")) or os.path.isfile(Path(address, "experiment.json").expanduser())


def save_commands(store: Store, specs: dict[str, AlgorithmSpec]) -> None:
    """Keep what the files under algorithms/ do not say: a program's arguments, and which files may be executed."""
    for identity, spec in specs.items():
        if isinstance(spec, Program) or (isinstance(spec, Plugin) and any(own for *_, own in spec.bundle.files)):
            facts = {"executable": [name for name, _, own in spec.bundle.files if own]}
            facts |= (
                {"command": list(spec.command), "installed": [spec.executable]} if isinstance(spec, Program) else {}
            )
            store.folder.write(f"commands/{identity.rpartition('@')[2]}.json", json.dumps(facts).encode())


def narrowed(
    plan: Plan, studies: Sequence[str] | None, instances: Sequence[str] | None, labels: Sequence[str] | None
) -> Plan:
    """With only these studies, the instances that match these patterns, and these algorithms."""
    known = {name: None for study in plan.studies for v in study.variants for name in (v.label, v.algorithm)}
    for kind, given, choices in (("study", studies, [s.name for s in plan.studies]), ("algorithm", labels, known)):
        for name in (name for name in given or () if name not in choices):
            raise unknown(f"{kind} of this folder:", str(name), choices)
    own = (
        replace(study, variants=[v for v in study.variants if not labels or {v.label, v.algorithm} & set(labels)])
        for study in plan.studies
        if not studies or study.name in studies
    )
    shops = [
        i for i in plan.instances if not instances or any(fnmatchcase(i.name.lower(), p.lower()) for p in instances)
    ]
    plan = replace(plan, studies=[study for study in own if study.variants], instances=shops)
    if not plan.studies or not all(map(plan.instances_of, plan.studies)):
        raise InputError("these options select no run of the folder's plan")
    return plan


def stored_workload(store: Store, plan: Plan, say: Callable[[str], None]) -> Workload:
    """An algorithm that this machine has only in another version runs in that, with a note."""
    specs, identities = {}, {}
    for variant in {v.identity: v for study in plan.studies for v in study.variants}.values():
        spec = variant.algorithm if variant.built_in else _stored(store, variant.identity, variant.label)
        identity = find(spec).identity if isinstance(spec, str) else spec.version
        specs[identity], identities[variant.identity] = spec, identity
    own = [v.algorithm for study in plan.studies for v in study.variants if not v.built_in]
    for version in dict.fromkeys(version for study in plan.studies for version in study.own_code):
        specs[version] = cast(Plugin, stored_objective(store, version).plugin)
        own.append(version.partition("@")[0])
    if own:
        say(f"This runs the code of {', '.join(dict.fromkeys(own))} that {store.folder.label}/algorithms holds.")
    studies = [
        replace(s, variants=[replace(v, identity=identities[v.identity]) for v in s.variants]) for s in plan.studies
    ]
    today = with_methods(replace(plan, studies=studies))
    pairs = zip(plan.without_runs(), today.without_runs(), strict=True)
    for name in dict.fromkeys(then.variant.algorithm for then, now in pairs if then.method != now.method):
        say(f"note: {name} has another version here than it had there, so its results may differ")
    copies = {i.fingerprint: copy for i in plan.instances if (copy := store.copy_of(i))}
    return Workload(today, specs, copies)


def stored_objective(store: Store, version: str) -> OwnObjective:
    """Return a user's objective, or the ``evaluate`` of a problem, from the folder's own copy of its code."""
    return OwnObjective.of(cast(Plugin, _stored(store, version, f"the objective {version.rpartition('@')[0]}")))


def _stored(store: Store, identity: str, label: str) -> Plugin | Program:
    target, _, digest = identity.rpartition("@")
    folder, under = store.folder, f"algorithms/{digest}/"
    facts = folder.read_json(f"commands/{digest}.json") if f"{digest}.json" in folder.sizes("commands") else {}
    names = sorted(name.removeprefix(under) for name in folder.files_under(under[:-1]))
    if any(".." in Path(name).parts or Path(name).is_absolute() for name in names):
        raise InputError(f"{folder.label}/{under} has a file whose name leads out of it")
    bundle = Bundle(tuple((name, folder.read(under + name), name in facts.get("executable", ())) for name in names))
    spec: Plugin | Program | None = None
    if target:
        module, _, function = target.rpartition(":")
        spec = Plugin(module, function, bundle, digest[len(bundle.digest) :])
    elif "command" in facts:
        spec = Program(tuple(facts["command"]), bundle, *facts["installed"])
    if spec is None or spec.version != identity:
        cause = "were changed" if names and spec else "were not kept by the release that ran it"
        raise InputError(f"the files or the command of {label} in {folder.label} {cause}; see --algorithms")
    if isinstance(spec, Program) and spec.executable:  # it is installed, perhaps elsewhere on this machine
        name = spec.command[0] if shutil.which(spec.command[0]) else Path(spec.command[0]).name
        if not (found := shutil.which(name)):
            raise InputError(f"{label} needs the program {name}, which this machine lacks")
        spec = Program((name, *spec.command[1:]), bundle, Bundle.of(Path(found).parent, [Path(found)]).digest)
    return spec
