"""Does a row of a table stand for a job, or for a machine?"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from nwfsp.benchmarks import catalogue
from nwfsp.benchmarks.generator import processing_times
from nwfsp.formats.cells import words
from nwfsp.formats.cells.units import split_unit
from nwfsp.formats.guesses import terms
from nwfsp.formats.options import JOBS, MACHINES
from nwfsp.formats.questions import Findings, by_option

_SURE_OF_JOBS, _SURE_OF_MACHINES = 2, -3  # the leads in points at which names settle it


class Direction(NamedTuple):
    """``rows`` is jobs or machines; None if there is no evidence."""

    rows: str | None
    sure: bool = False


def by_names(corner: str, headings: Sequence[str], row_names: Sequence[str]) -> Direction:
    """Weigh the corner cell, the other headings and the first column. A row for each job needs less evidence."""
    # Of "machine / job", the first word goes with the rows.
    kinds = terms.JOB | terms.PRODUCT | terms.NAME | words.MACHINE | terms.STEP
    first = next((word for word in words.tokens(corner) if word in kinds), "")
    across, down = _machine_points(headings, 3), _machine_points(row_names, 2)  # products are called Rolls, too
    if first in words.MACHINE | terms.STEP:
        from_corner = -1 if across or down else _SURE_OF_MACHINES
    elif first in terms.JOB | terms.PRODUCT:
        generic = all(len(name) < 2 or name.isdecimal() or terms.like_a_job(name) for name in headings)
        from_corner = 1 if generic and (across or down) else 3
    else:
        from_corner = 1 if first and (across or down) else 0
    if not (across or down or from_corner):
        return Direction(None)
    lead = across - down + from_corner
    return Direction(JOBS if lead >= 0 else MACHINES, not _SURE_OF_MACHINES < lead < _SURE_OF_JOBS)


def by_route(route: Sequence[str], headings: Sequence[str], row_names: Sequence[str]) -> Direction:
    """Where the machines that the user has named stand."""
    wanted = {words.tokens(name) for name in route}
    across, down = (wanted <= set(map(words.tokens, names)) for names in (headings, row_names))
    return Direction(None) if across == down else Direction(JOBS if across else MACHINES, True)


def by_content(table: np.ndarray) -> Direction:
    """Whether the table, as it stands or transposed, holds the times of one of Taillard's instances."""
    for rows, times in ((JOBS, table), (MACHINES, table.T)):
        for known in catalogue().values():
            same_size = not known.level and (known.jobs, known.machines) == times.shape
            if same_size and np.array_equal(processing_times(known.seed, *times.shape), times):
                return Direction(rows, True)
    return Direction(None)


def settled(where: object, found: Direction, shape: tuple[int, int], findings: Findings) -> str:
    """Return the direction to go on with. Without sure evidence, this asks unless there are more jobs than machines."""
    rows = found.rows or JOBS
    jobs, machines = shape if rows == JOBS else shape[::-1]
    if not found.sure and shape != (1, 1) and (jobs <= machines or found.rows):
        findings.ask(
            where,
            "is each row a job or a machine?",
            by_option(f"a job, which gives {shape[0]:,} jobs on {shape[1]:,} machines", "rows", JOBS),
            by_option(f"a machine, which gives {shape[1]:,} jobs on {shape[0]:,} machines", "rows", MACHINES),
        )
    return rows


def _machine_points(names: Sequence[str], for_words: int) -> int:
    """Above 0 for names of machines, or names that mix with facts such as a due date; below 0 for those of jobs."""
    sample = [name for name in names[:200] if name]

    def mostly(test: Callable[[str], bool], among: list[str]) -> bool:
        return 2 * sum(map(test, among)) > len(among)

    others = [name for name in sample if not words.says(name, terms.FACT | terms.TOTAL, terms.JOB | terms.TIME)]
    if mostly(terms.like_a_job, others):
        return -3
    if mostly(lambda name: terms.numbered(name, words.MACHINE, "m") or bool(split_unit(name)[1]), others):
        return 3
    facts = any(words.says(name, terms.FACT, terms.JOB | terms.TIME) and len(name) > 2 for name in sample)
    return for_words if facts or mostly(terms.like_a_machine, others) else 0
