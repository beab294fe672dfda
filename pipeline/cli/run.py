"""``nwfsp run``."""

from functools import wraps
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from pipeline import options as o

if TYPE_CHECKING:
    from pipeline.plan import Plan
    from pipeline.store import Store


@o.taking(o.RunOptions)
def run(
    experiment: o.Experiment,
    options: o.RunOptions,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Make N runs at once. The default is the number of physical cores.")
    ] = None,
    address: Annotated[str | None, Option(help="Join a Ray cluster. Give auto, or the host:port of its head.")] = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Only count the runs and estimate their time.")] = False,
) -> int:
    """Run or resume an experiment. Then print the tables and write the report."""
    from pipeline.execution.driver import conduct
    from pipeline.store import Store

    workload = options.workload(experiment)
    out, reference = options.out or workload.plan.usual_folder, options.reference if options.report else None
    if dry_run:
        print_estimate(workload.plan, Store(out), workers, workload)
        return 0
    return 1 if conduct(workload, out, workers, address or None, options.patience, reference).failed else 0


@wraps(run, assigned=("__annotations__",))
def tune(experiment: str, **options: Any) -> int:
    """Search for good parameters, as the section [tune] of a file describes. Then check the winner."""
    from pipeline.experiment.file import check_tunes

    check_tunes(experiment)
    return run(experiment=experiment, **options)


def print_estimate(plan: "Plan", store: "Store", workers: int | None, workload: Any = None) -> float:
    """Count what is left to run. Return the seconds that it is expected to take."""
    from pipeline.execution.cores import usable_cores
    from pipeline.plan.batches import totals
    from pipeline.plan.estimate import duration, extrapolated, simulate

    done = set(store.runs.read(["run_id"])["run_id"].to_pylist())
    whole, cores = totals(plan), workers or usable_cores()
    print(f"{plan.name}: {plan.description}")
    print(f"{whole.runs:,} runs on {plan.shops:,} instances, {_hours(whole.budgeted_s)} budgeted CPU-hours.")
    if done:
        left = totals(plan, done)
        print(f"{store.folder.label} lacks {left.runs:,} of them, with {_hours(left.budgeted_s)} CPU-hours.")
    if runs := getattr(workload, "runs", 0):
        print(f"A search of {runs:,} runs on other instances comes first; then its winner and the ablations run.")
        count = runs + (2 + len(workload.space.distributions)) * whole.runs
        estimate = extrapolated(plan, cores, count)
    else:
        estimate = simulate(plan, cores, done)
    print(
        f"Expected time on {cores:,} cores: {duration(estimate.elapsed_s)}, "
        f"at {estimate.efficiency:.1%} efficiency (simulated, with a first compilation)."
    )
    return estimate.elapsed_s


def _hours(seconds: float) -> str:
    return f"{seconds / 3600:{',.0f' if seconds > 360_000 else '.3g'}}"
