"""A problem is an instance together with an objective."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.model.routing import Routing
from nwfsp.problems.layouts import routing_of
from nwfsp.problems.objective import MAKESPAN, Objective, find_objective
from nwfsp.support.remembering import remembered


@dataclass(frozen=True)
class Problem:
    """The ``instance`` holds only what the ``objective`` uses, in ticks that make its values whole; see `of`."""

    instance: Instance
    objective: Objective

    @classmethod
    def of(cls, instance: Instance, objective: str) -> "Problem":
        """Return the problem that an objective poses on any instance."""
        found = find_objective(objective)
        return cls(found.shop(instance), found)

    @property
    def kind(self) -> Kind:
        """The row of the table of problems."""
        return Kind.of(self.instance, self.objective)

    @property
    def has_heads_and_tails(self) -> bool:
        """Whether jobs may wait and Taillard's acceleration applies, on any number of lines."""
        shop = self.instance
        is_plain = not (shop.is_plant or shop.has_release or shop.has_rules)
        return self.objective == MAKESPAN and shop.has_waits and is_plain

    @property
    def identity(self) -> str:
        """A hash of all that decides the value of a plan. Run ids and random streams derive from it."""
        return self.objective.fingerprint(self.instance)

    @cached_property
    def goal(self) -> Any:
        """The input of the kernels for this kind."""
        if self.kind is Kind.RULES:
            return self.routing
        if self.instance.lines > 1:
            return self.objective.lines_goal(self.instance)
        return self.objective.goal(self.instance)

    @property
    def routing(self) -> Routing:
        """The tables for the search in a plant."""
        return routing_of(self.instance)

    @property
    def bounds(self) -> list[int]:
        """The `bound` of each goal."""
        return [Problem(self.instance, goal).bound for goal in self.objective.goals]

    @property
    def bound(self) -> int:
        """A value in ticks that no plan is below. It is quick, not sharp."""
        return _bound(self.instance, self.objective.goals[0])


@remembered
def _bound(shop: Instance, objective: Objective) -> int:
    return objective.bound(shop)
