"""``nwfsp slurm``."""

import shlex
from dataclasses import replace
from typing import Annotated

from typer import Argument, Option

from pipeline import options as o
from pipeline.cli.run import print_estimate
from pipeline.console import say


@o.taking(o.RunOptions)
def slurm(
    experiment: o.Experiment,
    options: o.RunOptions,
    sbatch: Annotated[
        list[str] | None,
        Argument(metavar="[-- SBATCH_OPTION...]", help="These options are passed to sbatch for every job."),
    ] = None,
    jobs: Annotated[int, Option(metavar="N", min=1, max=10_000, help="Submit N worker jobs.")] = 4,
    cores: Annotated[
        int, Option(metavar="N", min=1, max=10_000, help="Ask for N physical cores for each worker job.")
    ] = 8,
    time: Annotated[str, Option(metavar="MINUTES", help="Set the time limit of each job.")] = "240",
    retries: Annotated[
        int, Option(metavar="N", min=0, help="Give up after N submissions in a row that store no run.")
    ] = 5,
    dry_run: Annotated[bool, Option("--dry-run", help="Only print the scripts and the core-hours.")] = False,
) -> None:
    """Submit an experiment to Slurm. It then runs by itself until it is done."""
    from pipeline.slurm import billing, commands, submission
    from pipeline.store import Store

    shape = (jobs, cores, submission.minutes_of(time))
    workload = options.workload(experiment)
    store = Store(options.out or workload.plan.usual_folder)
    campaign = submission.new_campaign(workload, store, shape, retries, sbatch or [])
    campaign = replace(campaign, reference=options.reference if options.report else None, patience=options.patience)
    campaign, held, remarks = billing.fitted(campaign)
    for remark in remarks:
        say(f"note: {remark}")
    if dry_run:
        print(submission.scripts(campaign))
        hours = print_estimate(workload.plan, store, jobs * cores, workload) / 3600
        print(f"That is about {held * hours:,.1f} core-hours on {held:,} cores, if all jobs start at once.")
        return
    head = submission.submit(campaign, workload, store)
    print(f"Submitted the head as job {head}. It submits {jobs:,} worker jobs of {cores:,} cores when it starts.")
    stop = shlex.join(commands.addressed(["scancel", head], campaign.cluster))
    print(f"Follow it with `nwfsp status {shlex.quote(store.folder.label)}`, and stop it with `{stop}`.")
