"""What a node is told of its machine."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

REAL_HOME = "NWFSP_REAL_HOME"  # a private Ray runs with another HOME, and its tasks get this one back


def available(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    """The least of the machine's memory, the cgroups' limits and what Slurm gave the job on this node."""
    limits = [psutil.virtual_memory().total]
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, own = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                base, file = (root / "memory", "memory.limit_in_bytes") if controllers else (root, "memory.max")
                for group in (Path(own), *Path(own).parents):
                    with suppress(OSError, ValueError):  # no such file, or "max"
                        limits.append(int((base / group.relative_to("/") / file).read_text()))
    per_node, per_cpu, cpus = (_number(f"SLURM_{name}") for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE"))
    limits += [megabytes * 2**20 for megabytes in (per_node, per_cpu * cpus) if megabytes]
    return min(limits)


def _number(variable: str) -> int:
    text = os.environ.get(variable, "")
    return int(text) if text.isdecimal() else 0
