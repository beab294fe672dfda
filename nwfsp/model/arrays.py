"""Check the arrays that a shop is made of, and turn them into whole ticks."""

from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.limits import MAX_DECIMALS, MAX_MAKESPAN
from nwfsp.support.errors import InputError


def numbers(what: str, values: ArrayLike, shape: tuple[int, ...] | None = None, axes: str = "") -> np.ndarray:
    """``values`` as an array of numbers from 0 to the limit. ``axes`` names those of ``shape``."""
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a rectangular array of numbers") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{what} must hold numbers, not {array.dtype.name}")
    if array.dtype.kind == "f" and array.itemsize < 8:
        array = array.astype(str).astype(np.float64)  # a float32 0.1 means 0.1, not 0.100000001
    if array.size and not (array.min() >= 0 and float(array.max()) <= MAX_MAKESPAN):
        wrong = ~((array >= 0) & (array.astype(np.float64) <= MAX_MAKESPAN))
        kind = "weights" if what == "weights" else "times"
        raise InputError(f"{_first(what, array, wrong)}; {kind} must lie between 0 and {MAX_MAKESPAN:.0e}")
    if shape is not None and array.shape != shape:
        raise InputError(f"{what} must have the shape [{axes}] = {list(shape)}, not {list(array.shape)}")
    return array


def with_skips(processing: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The times with 0 for NaN, and where they were not NaN."""
    with suppress(TypeError, ValueError, OverflowError):  # `numbers` names the fault
        array = np.asarray(processing)
        array = array.astype(np.float64) if array.dtype.kind == "O" else array
        if array.dtype.kind == "f":
            return numbers("processing", np.where(np.isnan(array), 0, array)), ~np.isnan(array)
    times = numbers("processing", processing)
    return times, np.ones(times.shape, bool)


def without_infinity(values: ArrayLike) -> tuple[ArrayLike, np.ndarray]:
    """Return the values with 0 for infinity, and where they were infinite."""
    with suppress(TypeError, ValueError, OverflowError):  # `numbers` names the fault
        array = np.asarray(values)
        array = array.astype(np.float64) if array.dtype.kind == "O" else array
        if array.dtype.kind == "f" and (endless := np.isposinf(array)).any():
            return np.where(endless, 0, array), endless
    return values, np.array(False)


def places_of(what: str, array: np.ndarray) -> int:
    """How many decimals it takes to write all values."""
    if array.dtype.kind != "f":
        return 0
    for places in range(MAX_DECIMALS + 1):
        scaled = array * 10**places
        inexact = np.abs(scaled - np.rint(scaled)) > 5e-16 * scaled  # two units in the last place
        if not inexact.any():
            return places
    raise InputError(f"{_first(what, array, inexact)}; round times to at most {MAX_DECIMALS} decimals")


def _first(what: str, array: np.ndarray, mask: np.ndarray) -> str:
    index = np.unravel_index(mask.argmax(), mask.shape)
    return f"{what}{[int(i) for i in index] or ''} is {array[index]}"


def in_ticks(array: np.ndarray, places: int) -> np.ndarray:
    """A private copy in whole ticks."""
    largest = float(array.max(initial=0)) * 10**places
    if largest > MAX_MAKESPAN:
        raise InputError(f"a time of {array.max()} with {places} decimals has more than 15 digits")
    if places or array.dtype.kind == "f":
        array = np.rint(array * 10.0**places)
    return array.astype(np.int32 if largest < 2**31 - 1 else np.int64, order="C")


def due_dates(values: ArrayLike, jobs: int, what: str = "due") -> np.ndarray:
    """Like `numbers`, but they may lie before 0, and NaN, None or infinity is no due date: that gives NaN."""
    try:
        due = np.asarray(values)
        due = due.astype(str).astype(np.float64) if due.dtype == np.float32 else due.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be a flat array of numbers") from None
    due[np.isposinf(due)] = np.nan
    numbers(what, np.abs(np.nan_to_num(due)), (jobs,), "jobs")
    return due


def frozen(array: np.ndarray) -> np.ndarray:
    """``array`` itself, made read-only."""
    array.flags.writeable = False
    return array
