"""The distance matrix that turns a makespan into the length of a tour."""

from typing import NamedTuple

import numpy as np

from nwfsp.model.arrays import frozen

# Below this, sums of a few distances, reduced costs and m-fold distances all fit in 32 bits.
_NARROW = 2**27
_BLOCK_CELLS = 50_000  # so many distances are worked out together, and stay in the processor's cache


class Costs(NamedTuple):
    """A matrix and its transpose, so that the arcs out of a job and those into it each fill one row."""

    out: np.ndarray
    into: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Costs":
        """Return the costs of ``matrix``, which becomes read-only."""
        return cls(frozen(matrix), frozen(np.ascontiguousarray(matrix.T)))


def build_distances(
    processing: np.ndarray,
    setup: np.ndarray | None,
    initial: np.ndarray | None = None,
    row_of: np.ndarray | None = None,
) -> np.ndarray:
    """Equation (2) for every pair, in 32 bits where that is safe. The virtual job is node n.

    With ``row_of[k, i]``, that row of the setups holds on machine k after job i.
    """
    n, m = processing.shape
    totals = processing.sum(axis=1)
    # The first job ends when the slowest of its initial setups, and the work that follows it, allow.
    first = totals if initial is None else (initial.T + processing[:, ::-1].cumsum(axis=1)[:, ::-1]).max(axis=1)
    largest = max(int(first.max()), int(totals.max()) + (0 if setup is None else int(setup.max())))
    dtype = np.int32 if largest * m < _NARROW else np.int64
    # to_go[k, j] is the work that job j has left when it reaches machine k.
    to_go = np.zeros((m + 1, n), dtype)
    to_go[:m] = processing[:, ::-1].cumsum(axis=1)[:, ::-1].T
    distances = np.zeros((n + 1, n + 1), dtype)
    for jobs in np.array_split(np.arange(n), min(n, 1 + n * n // _BLOCK_CELLS)):
        block = np.zeros((len(jobs), n), dtype)
        for machine in range(m):
            needed = to_go[machine] - to_go[machine + 1, jobs, None]
            if setup is not None:
                needed += setup[machine, jobs if row_of is None else row_of[machine, jobs]]
            np.maximum(block, needed, out=block)
        distances[jobs, :n] = block
    np.fill_diagonal(distances, 0)
    distances[n, :n] = first
    return frozen(distances)
