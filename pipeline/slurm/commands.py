"""Slurm's own commands. No shell is involved."""

import os
import re
import subprocess
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from nwfsp import InputError

_PATIENCE_S = 60


class SlurmError(InputError):
    """A command refused, or did not answer."""

    @property
    def passing(self) -> bool:
        """Whether the same may well work later: the user has too many jobs, or the controller is busy."""
        return bool(re.search(r"(Max|Grp)Submit|not answer|timed out|temporarily|Unable to contact", str(self)))


@dataclass(frozen=True)
class Job:
    """One that is queued or running."""

    id: str
    name: str
    state: str
    where: str  # its node, or why it waits


def call(*command: str, script: str = "", cluster: str = "", with_errors: bool = False) -> str:
    """What the command prints. ``script`` is its input, and ``cluster`` the one to ask in place of the local one."""
    # A job's own shape must not pass to those that it submits, and a user's display settings must not hide jobs.
    own = re.compile(r"SLURM_(?!CONF|JWT)|SQUEUE_|SCANCEL_|SBATCH_(ARRAY_INX|WAIT$|CLUSTERS)")
    environment = {name: value for name, value in os.environ.items() if not own.match(name)}
    command = addressed(command, cluster)
    try:
        done = subprocess.run(
            command,
            input=script,
            capture_output=True,
            text=True,
            errors="replace",
            env=environment,
            timeout=_PATIENCE_S,
        )
    except FileNotFoundError:
        raise SlurmError(f"{command[0]} was not found; run this on a login node of a Slurm cluster") from None
    except subprocess.TimeoutExpired:
        raise SlurmError(f"{command[0]} did not answer within {_PATIENCE_S} s") from None
    if done.returncode:
        said = "; ".join(
            line.removeprefix(f"{command[0]}: ").removeprefix("error: ") for line in done.stderr.splitlines()
        )
        raise SlurmError(f"{command[0]} refused: {said or done.stdout or done.returncode}")
    return done.stdout + done.stderr * with_errors


def addressed(command: Sequence[str], cluster: str) -> tuple[str, ...]:
    """With the option for another cluster. A job needs none for its own, and may not reach Slurm's database."""
    elsewhere = cluster not in ("", os.environ.get("SLURM_CLUSTER_NAME"))
    return command[0], *[f"--clusters={cluster}"] * elsewhere, *command[1:]


def queue(names: Iterable[str], cluster: str = "") -> list[Job]:
    """This user's jobs with these names, oldest first."""
    which = ("--all", f"--user={os.getuid()}", f"--name={','.join(names)}")
    lines = call("squeue", "--noheader", *which, "--sort=i", "--format=%i|%j|%T|%R", cluster=cluster)
    return [Job(*line.split("|", 3)) for line in lines.splitlines() if line.count("|") >= 3]


def facts(kind: str, name: str, cluster: str = "") -> dict[str, str]:
    """What ``scontrol show`` says of a job, a node, a partition or the config; nothing if Slurm has forgotten it."""
    try:
        said = call("scontrol", "show", kind, *[name] * (kind != "config"), cluster=cluster)
        return dict(reversed(re.findall(r"([\w\[\]]+)(?:=| += )(\S*)", said)))
    except SlurmError:
        return {}


def was_cancelled(job: str, restarts: int | None = None) -> bool:
    """Whether someone has cancelled the job, as opposed to a time limit, a pre-emption or a requeue.

    A job that asks about itself is still completing, which hides its state. It gives its number of ``restarts``.
    """
    if not (known := facts("job", job)):
        try:
            return call("sacct", "-nXP", f"--jobs={job}", "--format=State").strip().startswith("CANCELLED")
        except SlurmError:
            return False
    if restarts is None or known.get("JobState") != "COMPLETING":
        return known.get("JobState") == "CANCELLED" and known.get("PreemptTime", "None") == "None"
    undisturbed = known.get("PreemptTime", "None") == "None" and known.get("Restarts") == str(restarts)
    return undisturbed and known.get("Reason") in ("None", "Prolog")
