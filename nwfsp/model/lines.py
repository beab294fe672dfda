"""Several lines: which of them may make a job, and a sequence for each as one list."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.limits import MAX_LINES
from nwfsp.support.errors import InputError, whole_number

ONE_SPEED = "for lines of different speeds, give each product a row of times for each line"
_OWN_TIMES = "for lines of different speeds, give processing the shape [lines, jobs, machines]"


def line_count(lines: object) -> int:
    """``lines`` as a number, if it is one."""
    if isinstance(lines, list | tuple | dict | np.ndarray):
        raise InputError(f"lines is a count, not {repr(lines)[:40]}; {_OWN_TIMES}")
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
        raise InputError(f"eligible must hold only true and false; {_OWN_TIMES}")
    return _with_a_line_each(table, jobs)


def _with_a_line_each(table: np.ndarray, jobs: Sequence[str]) -> np.ndarray:
    if homeless := [repr(jobs[job]) for job in np.flatnonzero(~table.any(axis=1)).tolist()]:
        raise InputError(f"no line may make the job {', '.join(homeless[:5])}{' and more' * (len(homeless) > 5)}")
    return np.array(table, bool, order="C")


def times_by_line(
    times: np.ndarray, visits: np.ndarray, eligible: np.ndarray, jobs: Sequence[str]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the first three, where the times and the visits are ``[lines, n, m]``.

    A line may not make a job for which it has no time at all. Such a job gets the times of the first line that may make
    it. If all lines then have the same times, those are returned as ``[n, m]``.
    """
    if len(times) != eligible.shape[1]:
        raise InputError(f"processing has times for {len(times)} lines, but there are {eligible.shape[1]}")
    has_times = np.asarray(visits.any(axis=2))
    eligible = _with_a_line_each(eligible & has_times.T, jobs)
    first = eligible.argmax(axis=1), np.arange(len(jobs))
    times, visits = (np.where(has_times[:, :, None], own, own[first]) for own in (times, visits))
    if (times == times[0]).all() and (visits == visits[0]).all():
        return times[0], visits[0], eligible
    return times, visits, eligible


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
