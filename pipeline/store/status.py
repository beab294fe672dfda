"""How far a results folder has come, and whether its timings can be trusted."""

from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from pipeline.store import Store, claims, searches
from pipeline.store.deadline import TOLERANCE, overran

COLUMNS = [*claims.COLUMNS, "budget_s", "cpu_s", "wall_s", "cpu_model", "core", "host"]
_MOST_NAMED = 10


@dataclass(frozen=True)
class Status:
    """Counts of planned runs. ``failed`` ones have failed and are not stored; ``other`` ones are unplanned."""

    experiment: str
    planned: int
    done: int
    failed: int
    pending: int
    other: int
    overruns: int
    starved: int
    cpu_hours: float
    hosts: int
    cpu_models: dict[str, int]
    algorithms: list[dict[str, Any]]
    causes: list[dict[str, Any]]
    damaged: list[str]
    warnings: list[str]


def starved(cpu_s: np.ndarray, wall_s: np.ndarray) -> np.ndarray:
    """Which runs had their core for less than two thirds of the time, and waited over 0.1 s."""
    return (cpu_s < wall_s * 2 / 3) & (wall_s - cpu_s > 0.1)


def mixed_models(models: dict[str, int]) -> list[str]:
    """The warning for runs counted by CPU model, if there is more than one."""
    listed = "; ".join(f"{model} ({count:,} runs)" for model, count in models.items())
    return [f"Mixed CPU models make equal budgets unequal: {listed}."] if len(models) > 1 else []


def status(store: Store, runs: pa.Table | None = None) -> Status:
    """Set the stored runs against the plan. ``runs`` spares reading them again, and must have `COLUMNS`."""
    runs = store.runs.read(COLUMNS) if runs is None else runs
    stored = {run_id: row for row, run_id in enumerate(runs["run_id"].to_pylist())}
    false_bounds = claims.warnings(store, runs) if set(COLUMNS) <= set(runs.column_names) else []
    attempts = store.failures.read(["run_id", "cause"]).to_pylist()
    failures = {attempt["run_id"]: attempt for attempt in attempts if attempt["run_id"] not in stored}

    planned: dict[str, str] = {}  # the label of each run
    counts: dict[tuple[str, str], Counter[str]] = {}
    for group in store.plan.groups():
        planned.update(dict.fromkeys(group.run_ids, group.variant.label))
        counts.setdefault((group.study.name, group.variant.label), Counter()).update(
            planned=len(group.run_ids),
            done=sum(run_id in stored for run_id in group.run_ids),
            failed=sum(run_id in failures for run_id in group.run_ids),
        )
    runs = runs.drop_columns([c for c in runs.column_names if c not in COLUMNS])
    runs = runs.take(pa.array([row for i, row in stored.items() if i in planned], pa.int64()))
    causes = Counter((planned[run_id], f["cause"]) for run_id, f in failures.items() if run_id in planned)
    cpu_s, wall_s = (runs[name].to_numpy() for name in ("cpu_s", "wall_s"))
    models = {row["values"]: row["counts"] for row in runs["cpu_model"].value_counts().to_pylist()}
    late, slow = (
        Counter(planned[run_id] for run_id in runs["run_id"].filter(flags).to_pylist())
        for flags in (overran(runs), starved(cpu_s, wall_s))
    )
    damaged = store.runs.damaged + store.failures.damaged

    warnings = [f"{name} is damaged and was left out; `nwfsp run` redoes its runs." for name in damaged]
    warnings += false_bounds + searches.warnings(store) + mixed_models(models)
    if slow:
        warnings.append(f"Runs with far less CPU time than wall time (a shared core, or sleep): {_by_algorithm(slow)}.")
    if late:
        warnings.append(
            f"Runs that overran their budget by more than {TOLERANCE}: {_by_algorithm(late)}. The report counts only "
            "what they had found by then."
        )
    if runs["core"].null_count:
        warnings.append(f"{runs['core'].null_count:,} runs were not pinned to a core.")
    return Status(
        experiment=store.plan.name,
        planned=len(planned),
        done=len(runs),
        failed=causes.total(),
        pending=len(planned) - len(runs) - causes.total(),
        other=len(stored) - len(runs),
        overruns=late.total(),
        starved=slow.total(),
        cpu_hours=float(cpu_s.sum() / 3600),
        hosts=len(runs["host"].unique()),
        cpu_models=models,
        algorithms=[{"study": study, "algorithm": label, **count} for (study, label), count in counts.items()],
        causes=[{"algorithm": a, "cause": cause, "runs": count} for (a, cause), count in causes.most_common(10)],
        damaged=damaged,
        warnings=warnings,
    )


def _by_algorithm(counts: Counter[str]) -> str:
    named = [f"{count:,} of {label}" for label, count in counts.most_common()]
    return ", ".join(named[:_MOST_NAMED]) + (", and more" if len(named) > _MOST_NAMED else "")
