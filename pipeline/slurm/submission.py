"""Check an experiment and its jobs, and submit the head."""

import argparse
import os
import pickle
import re
import shlex
import sys
import uuid
from collections.abc import Sequence
from dataclasses import replace

from nwfsp import InputError
from pipeline.console import say
from pipeline.execution.driver import enter_plan
from pipeline.plan.build import Workload
from pipeline.revision import code_digest
from pipeline.slurm import billing, commands
from pipeline.slurm.campaign import HEAD, WORKER, Campaign
from pipeline.store import Store

_START_S = 60  # of a job's time, a run cannot count on this much
_OURS = re.compile(
    r"--(job-name|output|error|chdir|array|dependency|wrap|time|cpus-per-task|nodes|ntasks|wait|test-only)"
    r"(=|$)|-[JoeDadtcNnW]"
)


def minutes_of(text: str) -> int:
    """A time limit in any of Slurm's spellings, rounded up."""
    match = re.fullmatch(r"(?:(\d{1,4})-)?(\d{1,7})(?::(\d\d?))?(?::(\d\d?))?", text.strip())
    if match:
        days, *rest = match.groups()
        units = (3600, 60, 1) if days or rest[2] else (60, 1, 0)
        seconds = 86400 * int(days or 0) + sum(unit * int(part or 0) for unit, part in zip(units, rest, strict=True))
        if seconds:
            return -(-seconds // 60)
    raise InputError(f"--time is minutes above 0, or as for sbatch, such as 4:00:00; not {text!r}")


def new_campaign(
    workload: Workload, store: Store, shape: tuple[int, int, int], retries: int, options: Sequence[str]
) -> Campaign:
    """``shape`` is the worker jobs, the cores of each and its minutes."""
    if store.folder.path is None:
        raise InputError("the jobs find each other through --out, so it must be a folder that all nodes see")
    options, cluster = _without_cluster(options)
    for at, word in enumerate(options):
        if _OURS.match(word):
            raise InputError(f"nwfsp sets {word} itself; see --jobs, --cores and --time")
        if not word.startswith("-") and not (at and options[at - 1].startswith("-") and "=" not in options[at - 1]):
            raise InputError(f"{word!r} is not an option of sbatch")
    plan = workload.plan
    longest = max(plan.budget_s(study, one) or 0 for study in plan.studies for one in plan.instances_of(study))
    if longest > max(60 * shape[2] - _START_S, 30):
        raise InputError(f"a run takes up to {longest:,.0f} s, which a job of {shape[2]} min cannot hold; raise --time")
    name, places = f"nwfsp-{uuid.uuid4().hex[:8]}", (str(store.folder.path), os.getcwd(), sys.executable)
    return Campaign(name, *places, *shape, retries, list(options), None, None, cluster=cluster)


def _without_cluster(options: Sequence[str]) -> tuple[list[str], str]:
    """The other options, and the cluster that they or the environment name. Every command must be told of it."""
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    usual = os.environ.get("SBATCH_CLUSTERS") or os.environ.get("SLURM_CLUSTERS", "")
    parser.add_argument("--clusters", "--cluster", "-M", default=usual)
    try:
        found, others = parser.parse_known_args(options)
    except argparse.ArgumentError as error:
        raise InputError(str(error)) from None
    if "," in found.clusters or found.clusters == "all":
        raise InputError(f"all jobs must run on one cluster, so name one, not {found.clusters}")
    return others, found.clusters


def scripts(campaign: Campaign) -> str:
    """As they are submitted, in a form that a shell could run."""
    counts = {HEAD: "The head; a second waits behind it", WORKER: f"A worker, {campaign.jobs:,} times"}
    lines = {role: shlex.join(commands.addressed(campaign.command(role), campaign.cluster)) for role in counts}
    return "\n".join(
        f"# {count}\n{lines[role]} <<'SCRIPT'\n{campaign.script(role)}SCRIPT\n" for role, count in counts.items()
    )


def submit(campaign: Campaign, workload: Workload, store: Store) -> str:
    """Return the head's job id. If Slurm would refuse either kind of job, nothing is written."""
    for role in (HEAD, WORKER):
        billing.trial(campaign, role)
    check_idle(store)
    with store.locked(say):
        check_idle(store)
        enter_plan(workload, store)
        campaign.folder.mkdir(mode=0o700, exist_ok=True)
        campaign.invitation.unlink(missing_ok=True)
        campaign.workload.write_bytes(pickle.dumps(workload))
        campaign.save_state()
        replace(campaign, code=code_digest()).save()
        return campaign.submit(HEAD)


def check_idle(store: Store) -> None:
    """Refuse a folder whose jobs are still queued or running."""
    if (earlier := Campaign.of(store.folder)) and (jobs := [j for j in earlier.queue(HEAD) if j.state != "COMPLETING"]):
        ids = " ".join(job.id for job in jobs)
        stop = " ".join(commands.addressed(["scancel", ids], earlier.cluster))
        raise InputError(f"Slurm jobs are at work on {store.folder.label}; wait for them, or stop them: {stop}")
