"""The stopping rule and the trace of one run, as an algorithm sees them."""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from numbers import Integral
from typing import Any, TypeVar

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.schedule import as_lines
from nwfsp.problems.hard_rules import breaches
from nwfsp.running import interruption
from nwfsp.search import meter
from nwfsp.search.board import ALONE
from nwfsp.support.compilation import on_compilation
from nwfsp.support.descendants import Descendants
from nwfsp.support.errors import AlgorithmError, InputError, positive_number, whole_number

T = TypeVar("T")

_LOOK_EVERY_S = 0.002  # at the clocks of other processes


class Budget:
    """Limits on CPU time and iterations. The clock starts when the budget is made.

    Parameters
    ----------
    time_limit
        CPU seconds of this process, all threads together. In a run, those of the processes that it starts count too.
    iterations
        How often `exhausted` may return False.
    decimals
        The `decimals` of the instance.

    Attributes
    ----------
    state
        Pass this array to compiled code, and there to the functions of `nwfsp.search`. They take ticks.
    board
        Where the workers of one search show each other their plans; see `nwfsp.search.board`.
    """

    def __init__(self, time_limit: float | None = None, iterations: int | None = None, decimals: int = 0):
        self.time_limit = None if time_limit is None else positive_number("the time limit", time_limit)
        self.max_iterations = None if iterations is None else whole_number("iterations", iterations)
        self.scale = 10**decimals
        self._wall_start = time.perf_counter()
        self._elsewhere: tuple[float, float] | None = None
        self._descendants: Descendants | None = None
        self._their_ns, self._next_look = 0, 0.0
        # Floats that came with no unit on decimal times: their trace if they are ticks, and the best bound.
        self._if_ticks = meter.new_state(None, None) if decimals else None
        self._float_bound = 0.0
        self.state = meter.new_state(self.time_limit, self.max_iterations)
        self.board = ALONE
        self.printed: list[tuple[float, Any]] = []
        interruption.watch(self.state)

    def exhausted(self) -> bool:
        """Return whether to stop. Call this once in each iteration, because each False counts as an iteration."""
        self._look()
        return meter.exhausted(self.state)

    def out_of_time(self) -> bool:
        """Return whether the CPU time is used up. This counts no iteration, so it suits inner loops."""
        self._look()
        return meter.out_of_time(self.state)

    def improved(self, makespan: float, *, ticks: bool | None = None) -> None:
        """Add a value of the objective to the trace, unless a smaller one is there already.

        Parameters
        ----------
        ticks
            True for a sum of the instance's arrays, False for the user's unit, which `nwfsp.evaluate` returns. The two
            differ only on decimal times. Without it an int is in ticks, and a float is read in the unit that fits the
            sequence which the run returns.
        """
        self._look()
        meter.improved(self.state, self._in_ticks("improved", makespan, ticks))
        if self._if_ticks is not None and ticks is None and not isinstance(makespan, Integral):
            self._if_ticks[meter.START] = self.state[meter.START]
            meter.improved(self._if_ticks, self._in_ticks("improved", makespan, True))

    def proved(self, lower_bound: float, *, ticks: bool | None = None) -> None:
        """Claim that no sequence has a smaller value than this. ``ticks`` is as in `improved`."""
        bound = self._in_ticks("proved", lower_bound, ticks)
        if self.scale > 1 and ticks is None and not isinstance(lower_bound, Integral):
            self._float_bound = max(self._float_bound, float(lower_bound))
        else:
            self.state[meter.BOUND] = max(self.state[meter.BOUND], bound)

    def shown_plans(self, instance: Instance) -> Iterator[tuple[float, list[np.ndarray]]]:
        """For the solver: yield the valid plans that an external program printed, each with its CPU seconds."""
        for when, sequence in self.printed:
            with suppress(InputError):
                if not breaches(instance, lines := as_lines(instance, sequence)):
                    yield when, lines

    def thinned(self, points: Iterable[tuple[float, T]]) -> list[tuple[float, T]]:
        """For the solver: return the trace that `improved` would keep of these pairs of CPU seconds and value."""
        return meter.thinned(points, meter.deadline_s(self.time_limit or math.inf))

    def charge(self, cpu_s: float, wall_s: float) -> None:
        """Record the times of a run that took place in other processes, in place of this one's."""
        self._elsewhere = (cpu_s, wall_s)

    @property
    def cpu_s(self) -> float:
        """CPU seconds used so far."""
        if self._elsewhere:
            return self._elsewhere[0]
        self._look()
        return (time.process_time_ns() - int(self.state[meter.START])) / 1e9

    @property
    def wall_s(self) -> float:
        """Seconds since the budget was made."""
        return self._elsewhere[1] if self._elsewhere else time.perf_counter() - self._wall_start

    @property
    def remaining_s(self) -> float:
        """CPU seconds left; infinite without a time limit, and none after Ctrl-C."""
        if self.state[meter.INTERRUPTED]:
            return 0.0
        return math.inf if self.time_limit is None else max(0.0, self.time_limit - self.cpu_s)

    @property
    def iterations(self) -> int:
        """Iterations begun so far."""
        return int(self.state[meter.ITERATIONS])

    @property
    def lower_bound(self) -> int:
        """The best bound reported so far, in ticks."""
        return max(int(self.state[meter.BOUND]), self._in_ticks("proved", self._float_bound, False))

    @contextmanager
    def part(self, share: float, iterations: int | None = None) -> Iterator["Budget"]:
        """Yield a budget for another algorithm, with this share of the time left and a trace of its own."""
        inner = Budget(None if self.time_limit is None else max(1e-9, share * self.remaining_s), iterations)
        inner.state[[meter.STOPPED, meter.INTERRUPTED]] = self.state[meter.INTERRUPTED]
        yield inner
        self.state[[meter.STOPPED, meter.INTERRUPTED]] |= inner.state[meter.INTERRUPTED]

    @contextmanager
    def metering(self, descendants: Descendants) -> Iterator[None]:
        """For the solver: start the clock, put ``descendants`` on it, and stop it while numba compiles."""
        began = [0, 0.0]

        def pause() -> None:
            began[:] = time.process_time_ns(), time.perf_counter()

        def resume() -> None:
            self.state[meter.START] += time.process_time_ns() - began[0]
            self._wall_start += time.perf_counter() - began[1]

        with on_compilation(pause, resume):
            self._descendants, self._their_ns = descendants, round(1e9 * descendants.cpu_s(thorough=True))
            self._wall_start, self.state[meter.START] = time.perf_counter(), time.process_time_ns()
            yield
            self._look(thorough=True)
            self._descendants = None

    def settled(self, returned: int, may_fall_far: bool = False) -> tuple[list[tuple[float, int]], int]:
        """For the solver: return the trace and the bound in ticks, given the value of the returned sequence.

        Ticks are at least ten times the user's unit, so only one reading of a float fits that value. But for a
        value that ``may_fall_far``, a float that is ten times too large is no proof.
        """
        points, bound = meter.trace(self.state), self.lower_bound
        floats = [] if self._if_ticks is None else meter.trace(self._if_ticks)
        floats_are_ticks = bool(floats) and floats[-1][1] >= returned > 0
        floats_are_ticks &= not may_fall_far or (floats_are_ticks and floats[-1][1] == returned)
        if floats_are_ticks:
            misread = {value * self.scale for _, value in floats}
            points = sorted(floats + [point for point in points if point[1] not in misread])
        nearer_as_ticks = self._float_bound**2 * self.scale > returned**2
        if self._float_bound <= returned + 0.5 and (floats_are_ticks or nearer_as_ticks):
            bound = max(int(self.state[meter.BOUND]), round(self._float_bound))
        trace: list[tuple[float, int]] = []
        for when, value in points:
            if value >= returned and (not trace or value < trace[-1][1]):
                trace.append((when, value))
        return trace[-meter.MAX_TRACE_POINTS + 1 :], bound

    def least_told(self, returned: int) -> int:
        """For the solver: return the least value given to `improved`, in ticks. Floats are read as in `settled`."""
        least, if_ticks = (int((self.state if own is None else own)[meter.BEST]) for own in (None, self._if_ticks))
        return if_ticks if least == if_ticks * self.scale and if_ticks * least > returned**2 else least

    def __getstate__(self) -> dict[str, Any]:
        # A copy for another process cannot follow this one's descendants, or share its board.
        return vars(self) | {"_descendants": None, "board": ALONE}

    def _look(self, thorough: bool = False) -> None:
        """Move the clock's start back by what other processes have used, and forward by the cost of looking."""
        if self._descendants is None or (not thorough and time.monotonic() < self._next_look):
            return
        began = time.thread_time_ns()
        theirs = max(self._their_ns, round(1e9 * self._descendants.cpu_s(thorough)))
        cost = time.thread_time_ns() - began
        self.state[meter.START] += cost - (theirs - self._their_ns)
        self.state[meter.NEXT_LOOK], self._their_ns = 0, theirs
        self._next_look = time.monotonic() + _LOOK_EVERY_S + cost / 1e9

    def _in_ticks(self, method: str, value: Any, ticks: bool | None) -> int:
        if type(value) is int and ticks is not False and 0 <= value < meter.NEVER:
            return value
        try:
            number = int(value) if isinstance(value, Integral) else float(value)
        except (TypeError, ValueError):
            number = math.nan
        if number != number:
            raise AlgorithmError(f"budget.{method} needs a number, not {value!r}")
        if ticks is False or (ticks is None and isinstance(number, float)):
            number *= self.scale
        return round(max(-1, min(number, meter.NEVER)))
