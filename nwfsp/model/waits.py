"""How long a job may wait between its operations, and whether it blocks its machine meanwhile."""

import hashlib
import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.arrays import frozen, in_ticks, numbers, without_infinity
from nwfsp.model.limits import FAR
from nwfsp.support.errors import InputError, unknown

NO_WAIT, PERMUTATION, BLOCKING, LIMITED = "no-wait", "permutation", "blocking", "limited-wait"
# The flows that have a name, with their ``max_wait`` and ``blocking``.
FLOWS = {NO_WAIT: (0.0, False), PERMUTATION: (math.inf, False), BLOCKING: (math.inf, True)}


class Waits(NamedTuple):
    """The waits that can happen. No job waits after its last operation, or after a machine that it skips.

    ``limit[j, k]`` is in ticks, and FAR is no limit. ``blocking[k]`` is true only if some job may wait after machine k.
    """

    limit: np.ndarray
    blocking: np.ndarray

    @classmethod
    def of(cls, max_wait: np.ndarray, blocking: np.ndarray, visits: np.ndarray) -> "Waits":
        """Return those of a shop."""
        limit = np.minimum(max_wait, FAR).astype(np.int64) * goes_on(visits)
        return cls(frozen(limit), frozen(blocking & limit.any(axis=0)))

    def checksum(self, without_waits: str) -> str:
        """Return the checksum of a shop, given the one that it would have without these waits."""
        arrays = self.limit.astype("<i8").tobytes() + self.blocking.tobytes()
        return hashlib.sha256(f"{without_waits} waits".encode() + arrays).hexdigest()

    def flow(self, visits: np.ndarray) -> str:
        """Return the name of the flow."""
        if not self.limit.any():
            return NO_WAIT
        if (self.limit[goes_on(visits)] < FAR).any():
            return LIMITED
        blocks = self.blocking[self.limit.any(axis=0)]
        return BLOCKING if blocks.all() else LIMITED if blocks.any() else PERMUTATION


def goes_on(visits: np.ndarray) -> np.ndarray:
    """``[n, m]``: whether the job has an operation on this machine, and another after it."""
    return visits & (visits[:, ::-1].cumsum(axis=1)[:, ::-1] > 1)


def find_flow(name: object) -> str:
    """Return the flow with this name, in any case."""
    if (own := str(name).strip().lower().replace("_", "-")) not in FLOWS:
        raise unknown("flow", str(name), FLOWS)
    return own


def checked_limits(max_wait: ArrayLike, jobs: int, machines: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the limits as a user gives them, with 0 for infinity; and where they were infinite."""
    max_wait, endless = without_infinity(max_wait)
    limits = numbers("max_wait", max_wait)
    if limits.shape not in ((), (machines,), (jobs, machines)):
        raise InputError(
            f"max_wait must be a number, or have the shape [machines] = [{machines}] or [jobs, machines] = "
            f"[{jobs}, {machines}], not {list(limits.shape)}"
        )
    return limits, endless


def stored_limits(limits: np.ndarray, endless: np.ndarray, places: int, shape: tuple[int, ...]) -> np.ndarray:
    """Return those as ``[n, m]`` floats in ticks. A single number takes no more memory than that."""
    return np.broadcast_to(np.where(endless, np.inf, in_ticks(np.atleast_1d(limits), places)), shape)


def checked_blocking(blocking: ArrayLike, machines: int) -> np.ndarray:
    """Return a truth value for each machine."""
    with suppress(TypeError, ValueError):
        array = np.asarray(blocking)
        if array.shape in ((), (machines,)) and array.dtype.kind in "biuf" and np.isin(array, (0, 1)).all():
            return frozen(np.broadcast_to(array, machines).astype(bool))
    raise InputError(
        f"blocking must be true or false, for all or for each of the {machines} machines, not {repr(blocking)[:60]}"
    )
