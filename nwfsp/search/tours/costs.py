"""The distance matrix that turns a makespan into the length of a tour."""

from typing import NamedTuple

import numpy as np

from nwfsp.search.jit import kernel

# Below this, sums of a few distances, reduced costs and m-fold distances all fit in 32 bits.
_NARROW = 2**27


class Costs(NamedTuple):
    """A matrix and its transpose, so that the arcs out of a job and those into it each fill one row."""

    out: np.ndarray
    into: np.ndarray

    @classmethod
    def of(cls, matrix: np.ndarray) -> "Costs":
        """Return the costs of ``matrix``, which becomes read-only."""
        return cls(frozen(matrix), frozen(np.ascontiguousarray(matrix.T)))


def frozen(array: np.ndarray) -> np.ndarray:
    """``array`` itself, made read-only."""
    array.flags.writeable = False
    return array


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
    row_of = frozen(np.tile(np.arange(n), (m, 1))) if row_of is None else row_of
    _fill(distances, to_go, frozen(np.zeros((0, 0, 0), np.int32)) if setup is None else setup, row_of)
    distances[n, :n] = first
    return frozen(distances)


@kernel
def _fill(distances: np.ndarray, to_go: np.ndarray, setup: np.ndarray, row_of: np.ndarray) -> None:
    n = to_go.shape[1]
    for i in range(n):
        row = distances[i]
        for k in range(len(to_go) - 1):
            ahead, behind = to_go[k], to_go[k + 1, i]
            if len(setup):
                changeover = setup[k, row_of[k, i]]
                for j in range(n):
                    row[j] = max(row[j], ahead[j] - behind + changeover[j])
            else:
                for j in range(n):
                    row[j] = max(row[j], ahead[j] - behind)
        row[i] = 0
