"""The stopping rule and the trace of one run, as an algorithm sees them."""

import math
import time
from numbers import Integral

import numpy as np

from nwfsp.errors import positive_number, whole_number
from nwfsp.search import meter


class Budget:
    """Limits on CPU time and iterations. The clock starts when the budget is made.

    Parameters
    ----------
    time_limit
        CPU seconds of this process, all threads together.
    iterations
        How often `exhausted` may answer no.
    decimals
        Those of the instance.

    Attributes
    ----------
    state
        Pass this array to compiled code, and there to the functions of `nwfsp.search`.
    """

    def __init__(self, time_limit: float | None = None, iterations: int | None = None, decimals: int = 0):
        self.time_limit = None if time_limit is None else positive_number("the time limit", time_limit)
        self.max_iterations = None if iterations is None else whole_number("iterations", iterations)
        self._decimals = decimals
        self._wall_start = time.perf_counter()
        self._elsewhere: tuple[float, float] | None = None
        self.state = meter.new_state(self.time_limit, self.max_iterations)

    def exhausted(self) -> bool:
        """Whether to stop. Ask once an iteration: each no counts as one."""
        return meter.exhausted(self.state)

    def out_of_time(self) -> bool:
        """Whether the CPU time is used up. This counts no iteration, so it suits inner loops."""
        return meter.out_of_time(self.state)

    def improved(self, makespan: float) -> None:
        """Add a makespan to the trace, unless a smaller one is there already."""
        meter.improved(self.state, self._ticks(makespan))

    def proved(self, lower_bound: float) -> None:
        """Report that no sequence has a smaller makespan than this."""
        self.state[meter.BOUND] = max(self.lower_bound, self._ticks(lower_bound))

    def charge(self, cpu_s: float, wall_s: float) -> None:
        """Record the times of a run that took place in other processes, in place of this one's."""
        self._elsewhere = (cpu_s, wall_s)

    @property
    def cpu_s(self) -> float:
        """CPU seconds used so far."""
        if self._elsewhere:
            return self._elsewhere[0]
        return (time.process_time_ns() - int(self.state[meter.START])) / 1e9

    @property
    def wall_s(self) -> float:
        """Seconds since the budget was made."""
        return self._elsewhere[1] if self._elsewhere else time.perf_counter() - self._wall_start

    @property
    def remaining_s(self) -> float:
        """CPU seconds left; infinite without a time limit."""
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.cpu_s)

    @property
    def iterations(self) -> int:
        """Iterations begun so far."""
        return int(self.state[meter.ITERATIONS])

    @property
    def lower_bound(self) -> int:
        """The best bound reported so far, in ticks."""
        return int(self.state[meter.BOUND])

    def _ticks(self, value: float) -> int:
        # Whole numbers come from the distance matrix, floats from nwfsp.makespan on decimal times.
        return int(value) if isinstance(value, Integral | np.integer) else round(value * 10**self._decimals)
