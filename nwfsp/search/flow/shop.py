"""A flowshop with waits as arrays, and the step that appends a job.

A job *enters* and *leaves* each machine. It stays there for its processing time and at most ``stay`` longer, which is
blocking. At most ``gap`` passes until it enters the next machine, which is waiting in a buffer. Read backwards in time,
this is a shop of the same kind. So each array has two *sides*: the shop, and its mirror image, whose machines are in
reverse order. The *tails* of a sequence are the *heads* of its reverse on the second side.
"""

from typing import NamedTuple

import numpy as np

from nwfsp.model.arrays import frozen
from nwfsp.model.limits import FAR
from nwfsp.search.jit import inlined, kernel, unsigned
from nwfsp.search.lanes import LANES, aligned

TIME, STAY, GAP = range(3)
FRONT, BACK = range(2)
_LARGEST_SETUP = 2**16 - 1


class Flow(NamedTuple):
    """``steps[side, j]`` has job j's TIME, STAY and GAP on each machine.

    ``setup[row[i], column[j]]`` has the setups from job i into job j, by machine. Node n + k stands for no job on
    line k. Unless the flow is ``limited``, it is the regular flowshop.
    """

    steps: np.ndarray
    setup: np.ndarray
    row: np.ndarray
    column: np.ndarray
    limited: bool

    @classmethod
    def of(
        cls,
        processing: np.ndarray,
        waits: tuple[np.ndarray, np.ndarray],
        setups: tuple[np.ndarray, np.ndarray] | None,
        initial: np.ndarray,
    ) -> "Flow":
        """``waits`` are the limits and the blocking machines; ``setups`` a table by family, and each job's family.

        ``initial`` is ``[lines, m, n]``, the setups of each line's first job.
        """
        (n, m), (limit, blocking) = processing.shape, waits
        steps = np.zeros((2, n, 3, m), np.int64)
        steps[FRONT] = np.stack([processing, limit * blocking, limit * ~blocking], axis=1)
        steps[BACK] = steps[FRONT, :, :, ::-1]
        steps[BACK, :, GAP] = np.roll(steps[BACK, :, GAP], -1, axis=1)
        table, family = setups or (np.zeros((m, 1, 1), np.int32), np.zeros(n, np.int64))
        # Jobs of one family share a column only if they have the same initial setups too.
        kinds, column = np.unique(np.column_stack([family, initial.reshape(-1, n).T]), axis=0, return_inverse=True)
        is_narrow = max(table.max(), initial.max()) < 2**31
        families, lines = len(table[0]), len(initial)
        setup = np.zeros((families + lines, len(kinds) + 1, m), np.int32 if is_narrow else np.int64)
        for machine, own in enumerate(table):
            setup[:families, :-1, machine] = own[:, kinds[:, 0]]
        setup[families:, :-1] = kinds[:, 1:].reshape(-1, lines, m).swapaxes(0, 1)
        rows, columns = np.append(family, families + np.arange(lines)), np.append(column, [len(kinds)] * lines)
        limited = bool((steps[FRONT, :, GAP, :-1] < FAR).any())
        return cls(frozen(steps), frozen(setup), frozen(rows), frozen(columns), limited)


@inlined
def pair(flow: Flow, before: int, after: int) -> tuple[int, int]:
    """Return where ``flow.setup`` has the setups between two nodes."""
    return unsigned(flow.row[unsigned(before)]), unsigned(flow.column[unsigned(after)])


@inlined
def append(flow: Flow, side: int, last: int, job: int, free: np.ndarray, leave: np.ndarray) -> None:
    """Let ``job`` follow ``last`` on this side. From when the machines are ``free``, find when it will ``leave`` them.

    Both are in the side's order of machines, and they may be the same array.
    """
    m, steps, clock = len(free), flow.steps[unsigned(side), unsigned(job)], 0
    if side == FRONT:
        setup = flow.setup[pair(flow, last, job)]
        for k in range(m):
            leave[k] = clock = max(clock, free[k] + setup[k]) + steps[TIME, k]
    else:
        setup = flow.setup[pair(flow, job, last)]
        for k in range(m):
            leave[k] = clock = max(clock, free[k] + setup[unsigned(m - 1 - k)]) + steps[TIME, k]
    if flow.limited:  # an operation is delayed until the wait after it is within its limit
        enter = 0
        for back in range(m):
            k = unsigned(m - 1 - back)
            least = leave[k] - steps[TIME, k]
            leave[k] = max(leave[k], enter - steps[GAP, k])
            enter = max(least, leave[k] - steps[TIME, k] - steps[STAY, k])


@inlined
def joined(flow: Flow, last: int, first: int, heads: np.ndarray, tails: np.ndarray) -> int:
    """Return the makespan of a front part that ends with ``last``, and a back part that begins with ``first``."""
    setup, m, length = flow.setup[pair(flow, last, first)], len(heads), 0
    for k in range(m):
        length = max(length, heads[k] + setup[k] + tails[unsigned(m - 1 - k)])
    return length


@inlined
def makespan_with(
    flow: Flow, ends: tuple[int, int], job: int, times: tuple[np.ndarray, np.ndarray, np.ndarray], cutoff: int
) -> int:
    """Return the makespan with ``job`` between two ``ends``, if it is below ``cutoff``; or else any that is not.

    ``times`` are the heads, the tails and work space.
    """
    (last, first), (heads, tails, free), m = ends, times, len(times[0])
    if flow.limited:
        append(flow, FRONT, last, job, heads, free)
        return joined(flow, job, first, free, tails)
    steps, clock, length = flow.steps[FRONT, unsigned(job)], 0, 0
    into, out = flow.setup[pair(flow, last, job)], flow.setup[pair(flow, job, first)]
    for k in range(m):
        clock = max(clock, heads[k] + into[k]) + steps[TIME, k]
        length = max(length, clock + out[k] + tails[unsigned(m - 1 - k)])
        if length >= cutoff:
            break
    return length


@kernel
def value_of(flow: Flow, order: np.ndarray, sums: bool, free: np.ndarray) -> int:
    """Return the flowtime of a sequence if ``sums``, or else its makespan. ``free`` is work space."""
    last, total = len(order), 0
    for k in range(len(free)):
        free[k] = 0
    for job in order:
        append(flow, FRONT, last, job, free, free)
        last, total = job, total + free[-1]
    return total if sums else free[-1]


class Wide(NamedTuple):
    """The same shop with the jobs side by side in *blocks* of lanes, for searches that score many jobs at once.

    ``times``, ``stay`` and ``gap`` are ``[side, block, m, LANES]``. The last two have only one block if all jobs may
    wait alike, which keeps them in the cache. ``setup`` is ``[row, block, m, LANES]``, and those after job i are in
    ``row[side, i]``. Times are floats that count so many ticks as ``unit`` says, so large ones are rounded.
    """

    times: np.ndarray
    stay: np.ndarray
    gap: np.ndarray
    setup: np.ndarray
    row: np.ndarray
    work: np.ndarray
    unit: float
    limited: bool

    @classmethod
    def of(cls, flow: Flow) -> "Wide":
        """Return the shop in this layout."""
        (_, n, _, m), (rows, columns, _) = flow.steps.shape, flow.setup.shape
        blocks, unit = -(-n // LANES), max(1.0, int(flow.setup.max()) / _LARGEST_SETUP)
        jobs = np.minimum(np.arange(blocks * LANES), n - 1).reshape(blocks, LANES)
        kinds = blocks if np.ptp(flow.steps[FRONT, :, STAY:], axis=0).any() else 1
        times, stay, gap = steps = [aligned((2, count, m, LANES)) for count in (blocks, kinds, kinds)]
        for what, target in enumerate(steps):
            target[:] = flow.steps[:, jobs[: target.shape[1]], what].transpose(0, 1, 3, 2) / unit
        setup = aligned((rows + columns, blocks, m, LANES), np.uint16)
        for block, own in enumerate(jobs):
            ahead, behind = flow.setup[:, flow.column[own]], flow.setup[flow.row[own], :, ::-1]
            for target, values in ((setup[:rows], ahead.transpose(0, 2, 1)), (setup[rows:], behind.transpose(1, 2, 0))):
                target[:, block] = values if unit == 1 else np.rint(values / unit)
        work = (flow.steps[:, :, TIME].sum(axis=1) / unit).astype(np.float32)
        return cls(times, stay, gap, setup, np.stack([flow.row, rows + flow.column]), work, unit, flow.limited)
