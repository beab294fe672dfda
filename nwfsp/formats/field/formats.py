"""Tell the text formats of the literature from a table, and from each other."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from nwfsp.formats.cells.machine_names import pick_machines
from nwfsp.formats.field.cursor import TextCursor
from nwfsp.formats.field.one_machine import SECTIONS, bare_jobs, read_bare, read_sections
from nwfsp.formats.field.orlib import read_orlib
from nwfsp.formats.field.shops import read_shop
from nwfsp.formats.field.sizes import counted, named_numbers
from nwfsp.formats.field.taillard import HEADING, read_taillard
from nwfsp.formats.options import JOBS, MACHINES, Options
from nwfsp.model.instance import Instance
from nwfsp.model.shop import Shop
from nwfsp.support.errors import InputError


def text_reader(head: str, path: Path) -> Callable[[TextCursor, Options], Sequence[Instance | Shop]] | None:
    """Return the reader for a file that begins so, or None if it is in none of these formats."""
    if HEADING.search(head):
        return read_taillard
    if SECTIONS.search(head):
        return lambda lines, _: read_sections(lines)
    if jobs := bare_jobs(path.name, head):
        return lambda lines, _: read_bare(lines, jobs)
    return _read_sized if states_a_size(TextCursor(head, path)) else None


def _read_sized(cursor: TextCursor, options: Options) -> Sequence[Instance | Shop]:
    if shop := read_shop(cursor, options):
        return [shop]
    cursor.rewind()
    return read_orlib(cursor, options)


def states_a_size(cursor: TextCursor) -> bool:
    """Whether the numbers of jobs and machines come before rows of bare numbers, as in the field's text formats."""
    stated, before = cursor.commented(named_numbers), ""
    while cursor and not cursor.at_numbers():
        before = cursor.take()
        stated |= named_numbers(before)
    first = cursor.take().split()
    # Jobs named 1, 2, ... give rows of bare numbers too, but under a header with a heading for each.
    headings = before.split("\t") if "\t" in before else before.split() if len(first) > 2 else []
    if not first or (len(first) <= len(headings) <= len(first) + 1 and _is_header(headings)):
        return False
    if JOBS in stated or MACHINES in stated or counted(before):
        return {JOBS, MACHINES} <= stated.keys() or len(first) <= 2
    if not all(word.isdecimal() for word in first[:2]):
        return False
    width = cursor.numbers_ahead(0, past_text=True)
    if len(first) == 1:
        return width == 1
    size = int(first[0][:18]), int(first[1][:18])
    if len(first) == 2:
        return width != 2 or 2 in size or size[1] == 1 or cursor.left < 2
    fits = sorted(size) == sorted((cursor.numbers_in_a_row(), width))
    return len(first) <= 6 and width > 0 and (width != len(first) or fits)


def _is_header(headings: list[str]) -> bool:
    sizes = {counted(heading, plural=True) for heading in headings[:2]} == {JOBS, MACHINES}
    return len(headings) > 1 and not sizes and not re.search(r"[=:]|\btimes\b", " ".join(headings), re.I)


def as_told(instance: Instance, options: Options, cursor: TextCursor) -> Instance:
    """With the route, the unit and the lines that the user gave."""
    instance.unit, path = options.unit, cursor.path
    if options.lines not in (None, instance.lines):
        if not instance.eligible.all():
            raise InputError(f"{path} says which of its {instance.lines} lines make each job, so --lines cannot differ")
        instance = instance.changed(lines=options.lines)
    if not options.machines:
        return instance
    if len(options.route) < len(options.machines):
        raise InputError(f"a choice of machines is supported in a CSV or xlsx table, and {path} is not one")
    picked, names = pick_machines(options.machines, instance.num_machines, path)
    for machine in sorted(set(range(instance.num_machines)) - set(picked)):
        cursor.findings.ignore(f"machine {machine + 1}")
    return instance.changed(
        processing=np.where(instance.visits, instance.processing, np.nan)[:, picked],
        setup=instance.setup[picked] if instance.has_setups else None,
        initial_setup=instance.initial_setup[picked],
        closed=[instance.closed[machine] for machine in picked],
        max_wait=instance.max_wait[:, picked],
        blocking=instance.blocking[picked],
        machine_names=names,
    )
