"""Where the names of earlier releases are now. They still import."""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec

MOVED = {
    "pipeline.batching": "pipeline.plan.batches",
    "pipeline.cli.options": "pipeline.options",
    "pipeline.estimate": "pipeline.plan.estimate",
    "pipeline.execution.cluster": "pipeline.launch.cluster",
    "pipeline.execution.janitor": "pipeline.launch.cleanup",
    "pipeline.execution.node": "pipeline.execution.task",
    "pipeline.execution.node:Luggage": "pipeline.execution.task:PayloadItem",
    "pipeline.experiment_file": "pipeline.experiment.file",
    "pipeline.plan:Cell": "pipeline.plan:RunGroup",
    "pipeline.planning": "pipeline.plan.build",
    "pipeline.planning:Recipe": "pipeline.plan.build:AlgorithmSpec",
    "pipeline.planning:Work": "pipeline.plan.build:Workload",
    "pipeline.planning:load_recipe": "pipeline.plan.build:load_algorithm",
    "pipeline.report.figures:Material": "pipeline.report.figures:FigureData",
    "pipeline.report.for_paper:command": "pipeline.report.protocol:command",
    "pipeline.report.for_paper:protocol": "pipeline.report.protocol:protocol",
    "pipeline.report.statistics:Duel": "pipeline.report.statistics:PairwiseTest",
    "pipeline.running": "pipeline.execution.driver",
    "pipeline.shops": "pipeline.experiment.instances",
    "pipeline.shops:build": "pipeline.experiment.copies:build",
    "pipeline.shops:pack": "pipeline.experiment.copies:pack",
    "pipeline.status": "pipeline.store.status",
    "pipeline.verify": "pipeline.store.verify",
    "pipeline.verify:Verdict": "pipeline.store.verify:Verification",
}
_MODULES = {old.partition(":")[0] for old in MOVED}
_PACKAGE = sys.modules["pipeline"]


class _Finder:
    """Imports the library only when it is needed, because --help and Ray's workers do without numba."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if name not in _MODULES or sys.modules.get("pipeline") is not _PACKAGE:  # a user's may be standing in
            return None
        from nwfsp.support.forwarding import Forwarder

        return Forwarder(MOVED).find_spec(name, path)


sys.meta_path.insert(0, _Finder())
