"""Run beams within a budget of time or of iterations, and keep the best sequence that any of them finds."""

import math
import time
from typing import NamedTuple

import numpy as np

from nwfsp.search.flow.beam import Beam, search, widest
from nwfsp.search.flow.guides import Guides, Shape
from nwfsp.search.flow.shop import Flow, Wide, value_of
from nwfsp.search.meter import ITERATIONS, LIMIT, MAX_ITERATIONS, NEVER, improved, time_left

NODES_A_JOB = 10  # in one iteration


class Window(NamedTuple):
    """So many jobs of a sequence, from the position ``first`` on."""

    order: np.ndarray
    first: int
    size: int


class Beams:
    """``best`` has the ``least`` value so far: the flowtime if ``sums``, or else the makespan."""

    def __init__(self, flow: Flow, wide: Wide, sums: bool, state: np.ndarray) -> None:
        self._flow, self._wide, self._sums, self._state = flow, wide, sums, state
        (_, n, _, m), self._guides = flow.steps.shape, Guides(flow, wide, sums)
        self._beam, self._free = Beam.of(wide, 1), np.zeros(m, np.int64)
        self._node_ns = 100 + 10 * m + 0.12 * n * m  # a first guess
        self.best, self.least, self.widest = np.arange(n), NEVER, widest(wide)

    def value(self, order: np.ndarray) -> int:
        """Return the exact value of a sequence, which is kept if it is the best so far."""
        order = order.astype(np.int64)
        if (value := value_of(self._flow, order, self._sums, self._free)) < self.least:
            self.best, self.least = order, value
            improved(self._state, value)
        return int(value)

    def affordable_width(self) -> float:
        """Return the width of a beam that would take all that is left of the budget."""
        state = self._state
        by_time = math.inf if state[LIMIT] == NEVER else time_left(state) / (self._node_ns * len(self.best))
        return max(1.0, min(by_time, NODES_A_JOB * float(state[MAX_ITERATIONS] - state[ITERATIONS])))

    def run(
        self, shape: np.ndarray, width: float, upper: float = math.inf, window: Window | None = None
    ) -> np.ndarray | None:
        """Return the sequence of one beam. For the makespan, it may find none with a value below ``upper``."""
        n, state, width = len(self.best), self._state, max(1, int(min(width, self.widest)))
        order, first, size = window or Window(np.arange(n), 0, n)
        if width > self._beam.width:
            self._beam = Beam.of(self._wide, width)
        guide, order = self._guides.shaped(Shape(*shape), first, size), order.astype(np.int64)
        began, self._beam.counted[:] = time.process_time_ns(), 0
        upper = math.inf if self._sums else upper / self._wide.unit
        is_found = search(self._wide, guide, self._beam, order, first, width, upper, state)
        nodes = int(self._beam.counted[0])
        state[ITERATIONS] = min(state[MAX_ITERATIONS], state[ITERATIONS] + math.ceil(nodes / (NODES_A_JOB * n)))
        if window is None and nodes > 20 * n:
            self._node_ns = max(10.0, (time.process_time_ns() - began) / nodes)
        return order if is_found else None
