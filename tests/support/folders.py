"""Results folders with chosen makespans, made without running anything."""

from contextlib import ExitStack, contextmanager
from unittest import mock

from pipeline.experiment.file import load_experiment
from pipeline.plan.batches import batches
from pipeline.plan.build import make_plan
from pipeline.store import Store


def plan_of(folder, text):
    (folder / "experiment.toml").write_text(text, encoding="utf-8")
    return make_plan(load_experiment(str(folder / "experiment.toml")))


def filled(folder, text, outcome):
    """``outcome(instance name, label, seed)`` gives a makespan, a dict of columns, or None for no run."""
    work, store, rows = plan_of(folder, text), Store(folder / "out"), []
    store.save_plan(work.plan, work.copies)
    for batch in batches(work.plan):
        instance = batch.instance
        for run in batch.runs:
            given = outcome(instance.name, run.variant.label, run.seed)
            if given is not None:
                row = {"run_id": run.run_id, "instance_hash": instance.fingerprint, "budget_s": run.budget_s}
                row |= {"algorithm_version": run.method, "lower_bound": 0, "cpu_s": 0.002, "wall_s": 0.002}
                row |= {"host": "h", "core": 0, "cpu_model": "c", "version": "v", "trace_cpu_s": [0.001]}
                row |= {"jobs": instance.jobs, "machines": instance.machines, "decimals": instance.decimals}
                row |= given if isinstance(given, dict) else {"makespan": given}
                row = {"value": row["makespan"], "objective": run.objective} | row
                rows.append({"trace_value": [row["value"]]} | row)
    store.runs.write(rows)
    return store


@contextmanager
def without_figures():
    """For a test that reads only a report's tables and sentences."""
    with ExitStack() as patches:
        for module in ("figures", "effect_plots", "publish"):
            patches.enter_context(mock.patch(f"pipeline.report.{module}.drawn", return_value=[]))
        yield
