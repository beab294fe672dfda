"""The budget and the result of a run on a user's own objective, whose values are any numbers and not ticks."""

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

from nwfsp.model.instance import Instance
from nwfsp.model.result import Result, Ticks
from nwfsp.problems.timing import joined
from nwfsp.running.budget import Budget
from nwfsp.search import meter
from nwfsp.support.errors import AlgorithmError, ObjectiveError


class OwnBudget(Budget):
    """`improved` and `proved` take values as the objective returns them. With a ``sign`` of -1, more is better."""

    def __init__(self, time_limit: float | None = None, iterations: int | None = None, sign: int = 1):
        self._sign, self._losses, self.claim = sign, list[tuple[float, float]](), -math.inf
        super().__init__(time_limit, iterations)

    def improved(self, makespan: float, *, ticks: bool | None = None) -> None:
        """Add a value of the objective to the trace, unless a better one is there already."""
        if (loss := self._sign * _number("improved", makespan)) < (self._losses[-1][1] if self._losses else math.inf):
            self._losses.append((self.cpu_s, loss))

    def proved(self, lower_bound: float, *, ticks: bool | None = None) -> None:
        """Claim that no sequence has a smaller value than this."""
        self.claim = max(self.claim, _number("proved", lower_bound))

    def trace(self, printed: Iterable[tuple[float, float]], last: tuple[float, float]) -> list[tuple[float, float]]:
        """For the solver: return pairs of CPU seconds and value. None is better than the ``last``, which is checked."""
        compiled = meter.trace(self.state) if self._sign > 0 else []
        *shown, final = ((when, self._sign * value) for when, value in (*printed, last))
        losses = [point for point in (*self._losses, *compiled, *shown, final) if final[1] <= point[1] < math.inf]
        return [(when, self._sign * loss) for when, loss in self.thinned(losses)]


def _number(method: str, value: Any) -> float:
    try:
        if (number := float(value)) == number:
            return number
    except (TypeError, ValueError):
        pass
    raise AlgorithmError(f"budget.{method} needs a number, not {value!r}")


def rounded_ticks(value: float, decimals: int = 0) -> int:
    """Return the nearest number of ticks that fits in 64 bits."""
    return round(max(-meter.NEVER, min(value * 10**decimals, meter.NEVER)))


def own_result(
    shop: Instance, objective: Any, name: str, lines: list[Any], budget: OwnBudget, times: tuple[float, float]
) -> Result:
    """Return the result of a valid answer. Its ticks are rounded, and it has no lower bound."""
    (order, ends), value = joined(shop, lines), objective.value_of(shop, lines)
    if value == math.inf:
        raise ObjectiveError(f"on {shop.name}, the objective {objective} is infinite for the sequence of {name}")
    printed = ((when, objective.value_of(shop, plan)) for when, plan in budget.shown_plans(shop))
    trace, ticks = budget.trace(printed, (times[0], value)), partial(rounded_ticks, decimals=shop.decimals)
    return Result(
        order.tolist(),
        shop.from_ticks(int(ends.max())),
        -math.inf,
        budget.iterations,
        *times,
        trace_cpu_s=[when for when, _ in trace],
        trace_makespan=[],
        ticks=Ticks(int(ends.max()), 0, [ticks(own) for _, own in trace], ticks(value)),
        objective=objective.name,
        value=value,
        trace_value=[own for _, own in trace],
        algorithm=name,
        claimed_bound=budget.claim if budget.claim > -math.inf else None,
        lines=[own.tolist() for own in lines],
    )
