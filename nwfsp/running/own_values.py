"""The budget and the result of a run on a user's own objective, whose values are any numbers and not ticks."""

import math
from typing import Any

from nwfsp.model.instance import Instance
from nwfsp.model.result import Result, Ticks
from nwfsp.problems.timing import joined
from nwfsp.running.budget import Budget
from nwfsp.search import meter
from nwfsp.support.errors import AlgorithmError, ObjectiveError


class OwnBudget(Budget):
    """`improved` and `proved` take values as the objective returns them."""

    def __init__(self, time_limit: float | None = None, iterations: int | None = None, decimals: int = 0):
        self.points, self.claim = list[tuple[float, float]](), -math.inf
        super().__init__(time_limit, iterations)

    def improved(self, makespan: float, *, ticks: bool | None = None) -> None:
        """Add a value of the objective to the trace, unless a smaller one is there already."""
        if (value := _number("improved", makespan)) < (self.points[-1][1] if self.points else math.inf):
            self.points.append((self.cpu_s, value))

    def proved(self, lower_bound: float, *, ticks: bool | None = None) -> None:
        """Claim that no sequence has a smaller value than this."""
        self.claim = max(self.claim, _number("proved", lower_bound))


def _number(method: str, value: Any) -> float:
    try:
        if (number := float(value)) == number:
            return number
    except (TypeError, ValueError):
        pass
    raise AlgorithmError(f"budget.{method} needs a number, not {value!r}")


def own_result(
    shop: Instance, objective: Any, name: str, lines: list[Any], budget: OwnBudget, times: tuple[float, float]
) -> Result:
    """Return the result of a valid answer. Its ticks are rounded, and it has no lower bound."""
    (order, ends), value = joined(shop, lines), objective.value_of(shop, lines)
    if value == math.inf:
        raise ObjectiveError(f"on {shop.name}, the objective {objective} is infinite for the sequence of {name}")
    shown = [(when, objective.value_of(shop, own)) for when, own in budget.shown_plans(shop)]
    points = [own for own in (*budget.points, *meter.trace(budget.state), *shown) if value <= own[1] < math.inf]
    trace = budget.thinned([*points, (times[0], value)])

    def ticks(number: float) -> int:
        return round(max(-meter.NEVER, min(number * 10**shop.decimals, meter.NEVER)))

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
