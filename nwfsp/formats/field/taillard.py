"""Taillard's files: text headings, one row a machine, several instances a file."""

import re

from nwfsp.formats.field.cursor import TextCursor
from nwfsp.formats.field.orlib import read_instance
from nwfsp.formats.field.sizes import Size
from nwfsp.formats.guesses.foreign import job_shop
from nwfsp.formats.options import MACHINES, Options
from nwfsp.model.instance import Instance

HEADING = re.compile(r"(?:number of|nb of) jobs\W+(?:number of|nb of) machines.*(?:seed|bound)", re.I)
_DETECT = Options()


def read_taillard(cursor: TextCursor, options: Options = _DETECT) -> list[Instance]:
    """All instances of the file."""
    instances: list[Instance] = []
    while cursor:
        if instances and cursor.at_numbers():
            raise cursor.fault("there are more rows of times than the heading gives machines")
        if not HEADING.search(heading := cursor.take()):
            continue
        if "machine seed" in heading.lower():
            raise cursor.fault(job_shop("each job has its own order of machines"), back=1)
        size = re.match(r"(\d{1,18})\s+(\d{1,18})\b", cursor.take())
        if size is None:
            raise cursor.fault("expected the numbers of jobs and machines", back=1)
        cursor.check_size(int(size[1]), int(size[2]))
        if not cursor.at_numbers():
            cursor.take()  # "processing times :"
        stated = Size(int(size[1]), int(size[2]), named=True, usual=MACHINES)
        instances.append(read_instance(cursor, stated, "", options))
        if cursor.peek().lower().startswith("machines"):
            raise cursor.fault(job_shop("each job has its own order of machines"))
    if not instances:
        raise cursor.fault("no instance follows the heading")
    return instances
