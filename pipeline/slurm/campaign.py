"""What the jobs of one submission share, through the folder OUT/slurm, and how they are submitted."""

import json
import re
import shlex
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from nwfsp import InputError
from pipeline.slurm import commands
from pipeline.store.folder import Folder

HEAD, WORKER = "head", "worker"
_SETTINGS, _STATE = "slurm/settings.json", "slurm/state.json"
_CORES_FOR_ONE_HEAD_CPU = 128


@dataclass(frozen=True)
class Campaign:
    """``out`` and ``cwd`` are absolute, and ``options`` are the user's for sbatch. ``code`` is nwfsp's digest.

    ``cluster`` is empty for the local one. ``core_mb`` is a worker's memory for each CPU, unless ``options`` give it.
    """

    name: str
    out: str
    cwd: str
    python: str
    jobs: int
    cores: int
    minutes: int
    retries: int
    options: list[str]
    reference: str | None
    patience: float | None
    code: str = ""
    cluster: str = ""
    core_mb: int = 2048

    @classmethod
    def of(cls, folder: Folder) -> "Campaign | None":
        """The latest that was submitted for a results folder."""
        try:
            return cls(**folder.read_json(_SETTINGS) | ({"out": str(folder.path)} if folder.path else {}))
        except (FileNotFoundError, PermissionError):  # another user's is not ours to see
            return None
        except (ValueError, TypeError):
            raise InputError(f"{folder.label}/{_SETTINGS} is damaged; delete it") from None

    def save(self) -> None:
        """Make it the latest."""
        Folder(self.out).write(_SETTINGS, json.dumps(asdict(self), indent=1).encode())

    @property
    def folder(self) -> Path:
        """It also takes the jobs' logs."""
        return Path(self.out, "slurm")

    @property
    def invitation(self) -> Path:
        """The address and the token of the head, while there is one."""
        return self.folder / "head.json"

    @property
    def workload(self) -> Path:
        """The experiment as it was checked. Later edits to its files do not reach the jobs."""
        return self.folder / "workload.pickle"

    def state(self) -> dict[str, Any]:
        """What each head leaves for the next."""
        try:
            return dict(Folder(self.out).read_json(_STATE))
        except (FileNotFoundError, ValueError):
            return {}

    def save_state(self, **state: Any) -> None:
        """Replace `state`."""
        Folder(self.out).write(_STATE, json.dumps(state).encode())

    def job_name(self, role: str) -> str:
        """No other submission has it."""
        return f"{self.name}-{role}"

    def queue(self, *roles: str) -> list[commands.Job]:
        """Its jobs that have not ended."""
        return commands.queue(map(self.job_name, roles or (HEAD, WORKER)), self.cluster)

    def log(self, job: commands.Job) -> str:
        """Where a job writes."""
        return f"{self.folder}/{job.name.rpartition('-')[2]}-{job.id}.log"

    def cpus(self, role: str) -> int:
        """Of one job."""
        return self.cores if role == WORKER else 1 + (self.jobs * self.cores > _CORES_FOR_ONE_HEAD_CPU)

    @property
    def memory_given(self) -> bool:
        """Whether the user's options set it."""
        return any(re.match(r"--mem(=|$|-p)", word) for word in self.options)

    def command(self, role: str, *more: str) -> list[str]:
        """sbatch with its options. Those that a user may replace come first, and those that we rely on last."""
        given = " ".join(["", *self.options])
        usual = "--mem=4G" if role == HEAD else f"--mem-per-cpu={'2G' if self.core_mb == 2048 else self.core_mb}"
        memory = [] if self.memory_given else [usual]
        threads = [] if any(word in given for word in ("--hint", "-per-core")) else ["--hint=nomultithread"]
        shape = ["--nodes=1", "--ntasks=1", f"--cpus-per-task={self.cpus(role)}", f"--time={self.minutes}"]
        place = [f"--chdir={self.folder}", f"--output={role}-%j.log", "--open-mode=append"]
        name = f"--job-name={self.job_name(role)}"
        return ["sbatch", *memory, *threads, "--requeue", *self.options, *shape, name, *place, *more]

    def script(self, role: str) -> str:
        """It holds no secret: others may read it."""
        command = shlex.join([self.python, "-P", "-m", "pipeline.slurm", role, self.out, self.name])
        return f"#!/bin/sh\ncd {shlex.quote(self.cwd)} || cd /\nexec {command}\n"

    def submit(self, role: str, *more: str) -> str:
        """The new job's id."""
        said = commands.call(*self.command(role, *more, "--parsable"), script=self.script(role), cluster=self.cluster)
        return said.strip().rpartition("\n")[2].partition(";")[0]
