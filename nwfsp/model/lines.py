"""Several lines: which of them may make a job, and a sequence for each as one list."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.limits import MAX_LINES
from nwfsp.support.errors import InputError, whole_number

ONE_SPEED = "nwfsp plans identical lines, not lines of different speeds"


def line_count(lines: object) -> int:
    """``lines`` as a number, if it is one."""
    if isinstance(lines, list | tuple | dict | np.ndarray):
        raise InputError(f"lines is a count, not {repr(lines)[:40]}; {ONE_SPEED}")
    return whole_number("lines", lines, 1, MAX_LINES)


def eligibility(lines: int | None, eligible: ArrayLike | None, jobs: Sequence[str]) -> np.ndarray:
    """``[n, lines]``, checked. Either argument gives the count."""
    if eligible is None:
        return np.ones((len(jobs), 1 if lines is None else line_count(lines)), bool)
    try:
        table = np.asarray(eligible)
    except ValueError:
        table = np.zeros(0)
    count = line_count(lines if lines is not None else table.shape[1] if table.ndim == 2 else 1)
    if table.shape != (len(jobs), count):
        raise InputError(f"eligible must have the shape [jobs, lines] = {[len(jobs), count]}, not {list(table.shape)}")
    if table.dtype.kind not in "biuf" or not np.isin(table, (0, 1)).all():
        raise InputError(f"eligible must hold only true and false; {ONE_SPEED}")
    if homeless := [repr(jobs[job]) for job in np.flatnonzero(~table.any(axis=1)).tolist()]:
        raise InputError(f"no line may make the job {', '.join(homeless[:5])}{' and more' * (len(homeless) > 5)}")
    return np.array(table, bool, order="C")


def is_nested(sequence: Any) -> bool:
    """Whether it is a list of lists, and so has one for each line."""
    lists = list | tuple | range | np.ndarray
    return isinstance(sequence, lists) and np.iterable(sequence) and any(isinstance(own, lists) for own in sequence[:1])


def split(sequence: Sequence[int], sizes: Iterable[int]) -> list[list[int]]:
    """The lines that were joined to ``sequence``."""
    return [list(sequence[first:stop]) for first, stop in pairwise(accumulate(sizes, initial=0))]


def as_text(lines: Iterable[Iterable[int]]) -> str:
    """Such as ``3 0 | 1 2``."""
    return " | ".join(" ".join(map(str, line)) for line in lines)
