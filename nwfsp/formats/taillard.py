"""Taillard's files: text headings, one row a machine, several instances a file."""

import re

from nwfsp.formats.lines import Lines
from nwfsp.instance import Instance

HEADING = re.compile(r"(?:number of|nb of) jobs\W+(?:number of|nb of) machines.*(?:seed|bound)", re.I)


def read_taillard(lines: Lines) -> list[Instance]:
    """All instances of the file."""
    instances: list[Instance] = []
    while lines:
        if instances and lines.at_numbers():
            raise lines.fault("there are more rows of times than the heading gives machines")
        if not HEADING.search(lines.take()):
            continue
        size = re.match(r"(\d{1,18})\s+(\d{1,18})\b", lines.take())
        if size is None:
            raise lines.fault("expected the numbers of jobs and machines", back=1)
        jobs, machines = int(size[1]), int(size[2])
        lines.check_size(jobs, machines)
        if not lines.at_numbers():
            lines.take()  # "processing times :"
        processing = lines.table(machines, jobs, "the processing times")
        if lines.peek().lower().startswith("machines"):
            raise lines.fault("this is a job shop: each job has its own order of machines")
        instances.append(lines.instance(processing.T))
    if not instances:
        raise lines.fault("no instance follows the heading")
    return instances
