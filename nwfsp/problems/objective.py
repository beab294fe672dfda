"""What a sequence is judged by. With C a job's completion time:

=========  =================================
makespan   the largest C
flowtime   the sum of C - release
tardiness  the sum of weight x max(0, C - due)
setup      the sum of all setup times
moves      the jobs that leave their line or their order in the previous plan
=========  =================================
"""

import re
from collections.abc import Iterable
from pkgutil import resolve_name
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from nwfsp.model.arrays import frozen
from nwfsp.model.instance import Instance, require_instance
from nwfsp.model.kind import Kind
from nwfsp.model.limits import MAX_MAKESPAN, MAX_VALUE
from nwfsp.model.plan import Plan
from nwfsp.model.shop import Shop
from nwfsp.problems.layouts import flow_arrays, line_arrays, routing_of
from nwfsp.problems.plant_bounds import plant_bound
from nwfsp.problems.timing import allowed_lines, joined, timed_lines
from nwfsp.search.completion import Goal
from nwfsp.search.completion.bounds import simple_bound
from nwfsp.search.flow.bounds import machine_bound
from nwfsp.search.flow.timeline import FlowGoal
from nwfsp.search.lines import bounds as on_lines
from nwfsp.search.lines.plan import LinesGoal
from nwfsp.search.lines.sets import MOST_BY_LABELS
from nwfsp.search.states import bounds as in_plant
from nwfsp.search.states.line import ends_alone
from nwfsp.search.states.pricing import PlantGoal
from nwfsp.search.tours.assignment import quick_bound
from nwfsp.support.errors import InputError, unknown
from nwfsp.support.remembering import remembered


class Objective(str):
    """A value to minimise. An objective equals its name, so every function accepts either of them."""

    __slots__ = ()
    is_own = False  # whether it is a user's function; see `nwfsp.plugins.objective`

    @property
    def name(self) -> str:
        """``makespan``, ``flowtime``, ``tardiness``, ``setup`` or ``moves``."""
        return str.__str__(self)

    @property
    def then(self) -> tuple["Objective", ...]:
        """The further objectives, in order of priority. Each decides between plans that are equal so far."""
        return ()

    @property
    def goals(self) -> tuple["Objective", ...]:
        """This objective alone, and then the further ones."""
        return Objective(self.name), *self.then

    @property
    def full_name(self) -> str:
        """The name with any further objectives, such as ``tardiness>setup``. `find_objective` reads it."""
        return ">".join(self.goals)

    def followed_by(self, then: object) -> "Objective":
        """Return this objective with these further ones: a name, several with commas, a list, or ``none``."""
        given = list(then) if isinstance(then, list | tuple) else [] if then is None else [then]
        if own_one := next(filter(names_own_objective, given), None):
            raise InputError(f"an objective of your own, such as {own_one}, is not supported as a further one (then)")
        names = [name.strip().lower() for own in given for name in str(own).split(",")]
        goals = [Objective(self.name), *map(find_objective, [] if names == ["none"] else names)]
        if twice := [goal for goal in goals if goals.count(goal) > 1]:
            raise InputError(f"the goals name the {twice[0]} twice; each can have only one priority")
        return _Ranked(goals) if goals[1:] else goals[0]

    def evaluate(self, instance: Instance, sequence: ArrayLike) -> int | float:
        """Return the value of a sequence in the user's unit. Jobs count from 0, and each line has its own list."""
        shop = self.shop(instance)
        return self.in_unit(shop, self.ticks_of(shop, allowed_lines(shop, sequence)))

    def in_unit(self, shop: Instance | Shop, ticks: float) -> int | float:
        """Return a value in the user's unit. Moves are a count, and have none."""
        return int(ticks) if self == MOVES else shop.from_ticks(int(ticks))

    def ticks_of(self, shop: Instance, lines: list[np.ndarray]) -> int:
        """Return the value of a valid sequence for each line. ``shop`` is from `shop`."""
        if self == SETUP:
            return int(timed_lines(shop, lines).setup.sum())
        if self == MOVES:
            return len(shop.previous.moved(lines)) if shop.previous else 0
        return self.ticks(shop, *joined(shop, lines))

    def ticks_of_plan(self, shop: Instance, plan: Plan) -> int:
        """Return the value of a plan, in which jobs may overtake."""
        if self == SETUP:
            return int(plan.setup.sum())
        if self == MOVES:
            return len(shop.previous.moved(plan.lines)) if shop.previous else 0
        return self.ticks(shop, np.arange(shop.num_jobs), plan.ends)

    def shop(self, instance: Instance) -> Instance:
        """Return the instance with only the data that this objective uses, in ticks that make its values whole."""
        if self.needs_dates and instance.reading and instance.reading.undated:
            raise instance.reading.undated
        if MOVES in self.goals and instance.previous is None:
            raise InputError(
                "moves are counted against a previous plan; give one with --order and --now, or as previous"
            )
        if self.needs_dates and instance.due is None:
            raise InputError(f"{instance.name} has no due dates, which the tardiness needs; add a column called due")
        shop = instance.with_whole_dates() if self.needs_dates else instance.without_due_dates()
        for goal in self.goals:
            goal.check_range(shop)
        return shop

    @property
    def needs_dates(self) -> bool:
        """Whether one of the goals is the tardiness."""
        return TARDINESS in self.goals

    def check_range(self, shop: Instance) -> None:
        """Refuse a shop on which a value could overflow."""
        largest = shop.horizon * {FLOWTIME: shop.num_jobs, SETUP: shop.num_machines}.get(self, 1)
        if self == TARDINESS:
            assert shop.due is not None
            largest = float(shop.weights @ (shop.horizon - np.minimum(0, shop.due)))
        limit = MAX_MAKESPAN if shop.decimals else MAX_VALUE  # with decimals, a value must be exact as a float
        if largest > limit:
            raise InputError(
                f"the {self} of {shop.name} could reach {largest:.3g} ticks, and overflow the limit of {limit:.0e}"
            )

    def fingerprint(self, instance: Instance) -> str:
        """Return a hash of the data of the instance that this objective uses."""
        return instance.dated_fingerprint if self.needs_dates else instance.fingerprint

    def ticks(self, shop: Instance, order: np.ndarray, ends: np.ndarray) -> int:
        """Return the value in ticks, given when each job of ``order`` ends. ``shop`` is from `shop`."""
        if self in (SETUP, MOVES):
            if shop.lines > 1:
                raise InputError(f"the {self} of several lines needs the sequence of each; use evaluate")
            return self.ticks_of(shop, [order])
        if self == MAKESPAN:
            return int(ends.max())
        if self == FLOWTIME:
            return int(np.maximum(0, ends - shop.release[order]).sum())  # a job under way may be over by time 0
        assert shop.due is not None
        return int(shop.whole_weights[order] @ (np.maximum(0, ends - shop.due[order]) // 10**shop.weight_decimals))

    def bound(self, shop: Instance) -> int:
        """Return a lower bound in ticks. It is quick to compute, but weak."""
        if (kind := Kind.of(shop, self)) is Kind.RULES:
            return plant_bound(routing_of(shop), self)
        if shop.lines > 1:
            return on_lines.simple_bound(self.lines_goal(shop))
        if kind is Kind.WAIT_MAKESPAN:
            return machine_bound(flow_arrays(shop))
        tour_bound = quick_bound(shop.distances) if self.has_tour_bound(shop) else 0
        if kind is Kind.PLANT or shop.has_waits:
            return max(tour_bound, in_plant.simple_bound(self.plant_goal(shop)))
        return tour_bound if kind is Kind.TOUR else max(tour_bound, simple_bound(self.goal(shop)))

    def has_tour_bound(self, shop: Instance) -> bool:
        """Return whether the shortest tour on the distances is a lower bound. With skips or waits, it is not."""
        return self == MAKESPAN and bool(shop.visits.all()) and not shop.has_waits

    def goal(self, shop: Instance) -> Goal:
        """Return the objective in the form that the kernels of `nwfsp.search.completion` take."""
        if Kind.of(shop, self) is Kind.RULES:
            raise InputError("the compiled primitives support neither hard rules, lines that differ, setups nor moves")
        if Kind.of(shop, self) is Kind.WAIT_MAKESPAN:
            return cast(Goal, FlowGoal(*self._by_distances(shop)._replace(linear=False), flow_arrays(shop)))
        return cast(Goal, self.plant_goal(shop)) if shop.is_plant or shop.has_waits else self._by_distances(shop)

    def plant_goal(self, shop: Instance) -> PlantGoal:
        """Return the objective in the form that `nwfsp.search.plant` takes, which supports any shop."""
        plant, starts = line_arrays(shop, time_scale(shop, self), True)
        earliest = frozen(ends_alone(plant, starts))
        return PlantGoal(*self._by_distances(shop)._replace(earliest=earliest, linear=False), plant)

    def _by_distances(self, shop: Instance) -> Goal:
        out, earliest, due, weights = shop.distances, shop.earliest, shop.release, np.ones(shop.num_jobs, np.int64)
        if self == TARDINESS:
            assert shop.due is not None
            due, weights = shop.due, shop.whole_weights
            if shop.weight_decimals:  # what the weights were multiplied by, the times are divided by
                out, earliest, due = (array // 10**shop.weight_decimals for array in (out, earliest, due))
        return Goal.of(out, earliest, due, weights * (self != MAKESPAN), self == MAKESPAN, not shop.has_release)

    def lines_goal(self, shop: Instance) -> LinesGoal:
        """Return the objective in the form that `nwfsp.search.lines` takes."""
        return _lines_goal(shop, Objective(self.name))


def time_scale(shop: Instance, objective: Objective) -> int:
    """Return what the kernels' times are divided by. For the tardiness, that is what the weights were multiplied by."""
    return 10**shop.weight_decimals if objective == TARDINESS else 1


@remembered
def _lines_goal(shop: Instance, objective: Objective) -> LinesGoal:
    factor = time_scale(shop, objective)
    # On a large plain shop only the distances are asked for the setups between jobs. A copy would double the memory.
    plant, starts = line_arrays(shop, factor, shop.is_plant or shop.has_waits or shop.num_jobs <= MOST_BY_LABELS)
    goal = cast(Goal, objective.plant_goal(shop)) if shop.has_waits else objective.goal(shop)
    return LinesGoal.of(goal, plant, shop.eligible, starts)


class _Ranked(Objective):
    """An objective with further ones. It is equal to the first, and a value or a bound is that of the first."""

    _then: tuple[Objective, ...]

    def __new__(cls, goals: Iterable[Objective]) -> "_Ranked":
        first, *then = goals
        ranked = super().__new__(cls, first)
        ranked._then = tuple(then)
        return ranked

    def __getnewargs__(self) -> tuple[tuple[Objective, ...]]:  # type: ignore[override]
        return (self.goals,)

    @property
    def then(self) -> tuple[Objective, ...]:
        return self._then


# These depend only on when the jobs end, and all general algorithms support them.
MAKESPAN, FLOWTIME, TARDINESS = OBJECTIVES = tuple(map(Objective, ("makespan", "flowtime", "tardiness")))
SETUP, MOVES = Objective("setup"), Objective("moves")
ALL_OBJECTIVES = (*OBJECTIVES, SETUP, MOVES)


def names_own_objective(name: object) -> bool:
    """Return whether this is a function, or names one as in ``mine.py:cost``."""
    return callable(name) or (isinstance(name, str) and bool(re.fullmatch(r"[^>,]*:\w+(@\w+)?", name.strip())))


def find_objective(name: object) -> Objective:
    """Return the objective with this name. A function, or one named as in ``mine.py:cost``, is the user's own."""
    if isinstance(name, _Ranked) or getattr(name, "is_own", False):
        return cast(Objective, name)
    if names_own_objective(name):  # plugins are a later layer, and most runs need none
        return resolve_name("nwfsp.plugins.objective:find_own")(name)
    if ">" in str(name):
        first, *then = str(name).split(">")
        return find_objective(first).followed_by(then)
    for objective in ALL_OBJECTIVES:
        if objective == str(name).strip().lower():
            return objective
    if isinstance(name, list | tuple) or "," in str(name):
        raise InputError(f"this takes one objective, not {name!s}; nwfsp.pareto and a Pair's evaluate take two")
    if str(name).endswith(".py"):
        raise InputError(f"name the function too, as in {name}:cost")
    raise unknown("objective", str(name), ALL_OBJECTIVES)


def evaluate(instance: Instance, sequence: ArrayLike, objective: str = "makespan") -> int | float:
    """Return the value of a sequence in the user's unit. Jobs count from 0, and each line has its own list."""
    require_instance(instance, "evaluate")
    return find_objective(objective).evaluate(instance, sequence)
