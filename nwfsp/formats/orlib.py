"""The OR-Library layout and those that descend from it: VRF, Ruiz's and bare tables.

All give the size and then one row a job, as (machine, time) pairs or as bare times. Setup matrices may
follow, under Ruiz's headings ``SSD``, ``M0``, ``M1``... or bare.
"""

import re

import numpy as np

from nwfsp.formats.lines import Lines
from nwfsp.formats.text import note
from nwfsp.instance import Instance

_NAME = re.compile(r"instance\s+(\S+)", re.I)
_SIZE = re.compile(r"(\d{1,18})\s+(\d{1,18})")
_MACHINE = re.compile(r"M\s*(\d+)", re.I)
_IGNORED = {"reldue": "release dates, due dates and weights"}


def read_orlib(lines: Lines) -> list[Instance]:
    """All instances of the file. Text between them is passed over."""
    instances, name = [], ""
    while lines:
        if lines.at_numbers():
            instances.append(_read_instance(lines, name))
            name = ""
        elif named := _NAME.fullmatch(lines.take()):
            name = named[1]
    if name or not instances:
        raise lines.fault("the file ends before the times of an instance")
    return instances


def _read_instance(lines: Lines, name: str) -> Instance:
    first = lines.take()
    one_line = not first.isdecimal()
    size = _SIZE.fullmatch(first if one_line else f"{first} {lines.take()}")
    if size is None:
        raise lines.fault("expected the numbers of jobs and machines, or the end of the file", back=1)
    jobs, machines = int(size[1]), int(size[2])
    lines.check_size(jobs, machines)
    processing, setup = _read_processing(lines, jobs, machines), None

    # With two jobs, a row of a bare matrix has the width of a size line, but starts on the diagonal's 0.
    words = lines.peek().split()
    if lines.at_numbers() and len(words) == jobs and (jobs > 2 or float(words[0]) == 0 or not one_line):
        setup = _read_setups(lines, jobs, machines)
    while (heading := lines.peek().lower().rstrip(" :")) in ("ssd", "sdst", *_IGNORED) or (
        setup is None and _MACHINE.fullmatch(heading)
    ):
        if heading in _IGNORED:
            lines.take()
            note(f"{lines.path}: the Reldue section ({_IGNORED[heading]}) is ignored; only the makespan counts")
            for _ in range(jobs):
                if lines.at_numbers():
                    lines.take()
        else:
            if not _MACHINE.fullmatch(heading):
                lines.take()
            setup = _read_setups(lines, jobs, machines)
    if _MACHINE.fullmatch(lines.peek()):
        raise lines.fault(f"there are more setup matrices than the {machines} machines")
    return lines.instance(processing, setup, name)


def _read_processing(lines: Lines, jobs: int, machines: int) -> np.ndarray:
    if len(lines.peek().split()) != 2 * machines:
        return lines.table(jobs, machines, "the processing times")
    pairs = lines.table(jobs, 2 * machines, "the (machine, time) pairs")
    route = pairs[:, 0::2]
    if sorted(route[0]) not in (list(range(machines)), list(range(1, machines + 1))):
        raise lines.fault(f"the pairs do not name each of the {machines} machines once", back=jobs)
    for job in np.flatnonzero((route != route[0]).any(axis=1)):
        cause = f"this is a job shop: job {job + 1} visits the machines in another order than job 1"
        raise lines.fault(cause, back=jobs - int(job))
    if (np.diff(route[0]) != 1).any():
        raise lines.fault("the machines are not visited in the order of their numbers, as in a job shop", back=jobs)
    return pairs[:, 1::2]


def _read_setups(lines: Lines, jobs: int, machines: int) -> np.ndarray:
    lines.check_size(jobs, machines, setups=True)
    matrices, first = [], None
    for machine in range(machines):
        if heading := _MACHINE.fullmatch(lines.peek()):
            first = min(1, int(heading[1])) if first is None else first
            if int(heading[1]) != first + machine:
                raise lines.fault(f"expected the setups of M{first + machine}, not {heading[0]}")
            lines.take()
        matrices.append(lines.table(jobs, jobs, f"the setup times of machine {machine + 1} of {machines}"))
    return np.stack(matrices)
