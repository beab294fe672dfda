"""Check a stored run on a flowshop: build its timetable, and give that to the independent checker."""

from collections.abc import Iterator
from typing import Any

from nwfsp import InputError, Instance, simulate
from nwfsp.checking.hours import Time
from nwfsp.checking.plans import Checker
from nwfsp.model.lines import split
from nwfsp.problems.objective import Objective
from nwfsp.problems.pair import Pair
from pipeline.problems.checks import checked_ticks, front_faults, own_value_faults, value_faults
from pipeline.problems.interface import Columns


class FlowshopVerifier:
    """For one instance and objective. Runs often share a sequence, which is then checked once."""

    def __init__(self, instance: Instance, objective: Objective | Pair) -> None:
        self._shop, self._objective = objective.shop(instance), objective
        self._checker, self._known = Checker(self._shop), dict[str, dict[str, Time]]()

    def faults(self, run: Columns) -> Iterator[str]:
        """Yield what is wrong with a run."""
        objective, jobs = self._objective, run["sequence"] or []
        if isinstance(objective, Pair):
            points = run["own_front" if objective.is_own else "front_values"]
            yield from front_faults(points, run["front_sequences"], "sequence", self._point)
            objective = objective.first
        if (sizes := run["line_sizes"]) and (None in sizes or min(sizes) < 0 or sum(sizes) != len(jobs)):
            raise InputError(f"the sizes of its lines, {sizes}, do not fit its {len(jobs)} jobs")
        ticks = self._ticks(lines := split(jobs, sizes) if sizes else jobs)
        if not objective.is_own:
            yield from value_faults(run, ticks, objective)
        elif faults := list(value_faults(run, ticks, None)):
            yield from faults
        else:
            yield from own_value_faults(run, objective.evaluate(self._shop, lines), self._shop.decimals)

    def _point(self, sequence: list[int] | None) -> list[Any]:
        """With a user's objective, a front is stored in the user's unit."""
        assert isinstance(self._objective, Pair)
        ticks, scale = self._ticks(sequence or []), 10**self._shop.decimals
        if not self._objective.is_own:
            return [ticks[member] for member in self._objective]
        return [
            member.evaluate(self._shop, sequence or []) if member.is_own else float(ticks[member] / scale)
            for member in self._objective
        ]

    def _ticks(self, sequence: list[Any]) -> dict[str, Time]:
        if (key := repr(sequence)) not in self._known:
            verdict = self._checker.schedule(simulate(self._shop, sequence))
            self._known[key] = checked_ticks(self._checker, verdict, self._shop.decimals)
        return self._known[key]
