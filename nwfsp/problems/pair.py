"""Two objectives at once."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.instance import Instance
from nwfsp.problems.objective import MAKESPAN, OBJECTIVES, Objective, find_objective, names_own_objective
from nwfsp.support.errors import InputError


class Pair(NamedTuple):
    """Two different objectives. It is equal to the tuple of their names."""

    first: Objective
    second: Objective

    @property
    def name(self) -> str:
        """The two names with a comma between them, such as ``makespan,flowtime``."""
        return ",".join(self)

    @property
    def full_name(self) -> str:
        """The same, with the hash of the code of a user's objective."""
        return ",".join(member.full_name for member in self)

    @property
    def is_own(self) -> bool:
        """Whether one of the two is a user's function."""
        return self.first.is_own or self.second.is_own

    def __str__(self) -> str:
        return self.name

    @property
    def ordered(self) -> "Pair":
        """The two objectives, with the one that uses more data of an instance last."""
        return Pair(*sorted(self, key=lambda member: len(OBJECTIVES) if member.is_own else OBJECTIVES.index(member)))

    def evaluate(self, instance: Instance, sequence: ArrayLike) -> tuple[int | float, int | float]:
        """Return both values of a sequence of jobs counted from 0, in the user's unit."""
        return self.first.evaluate(instance, sequence), self.second.evaluate(instance, sequence)

    def shop(self, instance: Instance) -> Instance:
        """Return the instance with only the data that the two use, in ticks that make the values of both whole."""
        if instance.lines > 1:
            raise InputError(f"{instance.name} has {instance.lines} lines, and fronts are for one; give one objective")
        if instance.overtake:
            raise InputError(
                f"the jobs of {instance.name} may overtake, which fronts do not support; give one objective"
            )
        if instance.has_hard_rules:
            cause = "has deadlines, forbidden changeovers or a limit on moves, which fronts do not support"
            raise InputError(f"{instance.name} {cause}; give one objective, and the other with --then")
        shop = self.ordered.second.shop(instance)
        self.ordered.first.shop(shop)  # this refuses a shop that does not suit it
        return shop

    def fingerprint(self, instance: Instance) -> str:
        """Return a hash of the data of the instance that the two objectives use."""
        return self.ordered.second.fingerprint(instance)

    def ticks(self, shop: Instance, order: np.ndarray, ends: np.ndarray) -> tuple[float, float]:
        """Return both values, given when each job of ``order`` ends. Those of built-in objectives are in ticks."""
        return self.first.ticks(shop, order, ends), self.second.ticks(shop, order, ends)


class WholeFront(list[Any]):
    """The sequences of a built-in algorithm that has proven that no point is missing."""


def find_objectives(names: object) -> Objective | Pair:
    """One objective; or two, as ``"makespan,flowtime"`` or as a list."""
    if names_own_objective(names):
        return find_objective(names)
    listed = list(names) if isinstance(names, list | tuple) else str(names).split(",")
    found = [find_objective(name) for name in listed]
    if len(found) == 1:
        return found[0]
    if len(found) != 2 or found[0] == found[1]:
        raise InputError(f"a front needs two different objectives, not {', '.join(found) or 'none'}")
    if strange := [member.full_name for member in found if not member.is_own and member.full_name not in OBJECTIVES]:
        choices = f"{', '.join(OBJECTIVES)} and your own functions"
        raise InputError(f"a front is of two of {choices}, and does not support {strange[0]}; see --then")
    return Pair(*found)


def with_further(objective: object, then: object) -> str:
    """Return the full name of one objective with these further ones, or of a pair without any."""
    found = find_objectives(objective)
    if then is None:
        return found.full_name
    if isinstance(found, Pair):
        if then not in ("none", [], ["none"]):
            raise InputError("a front has two objectives, and supports no further ones (then)")
        return found.full_name
    return found.followed_by(then).full_name


def members(names: object) -> tuple[Objective, ...]:
    """The one or two objectives."""
    found = find_objectives(names)
    return found if isinstance(found, Pair) else (found,)


def most_demanding(*names: object) -> Objective:
    """Of the members of them all, the one that needs the most of an instance."""
    goals = [goal for name in names for member in members(name) for goal in member.goals if goal in OBJECTIVES]
    return max(goals, key=OBJECTIVES.index, default=MAKESPAN)
