"""What the solver and the pipeline know of an algorithm."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from nwfsp.model.kind import BY_DISTANCES, ON_LINES, ONE_LINE, WITH_WAITS, Kind
from nwfsp.problems.objective import MOVES, OBJECTIVES, SETUP, names_own_objective
from nwfsp.problems.pair import Pair
from nwfsp.running.parameters import resolve, served_objectives, takes_lines, takes_then
from nwfsp.support.errors import InputError

FOR_OWN_OBJECTIVES = ("neh", "ig_ls")  # the last is the best
FOR_ANY_FRONT = "mo_ig"  # it also supports a user's objective, and waits


@dataclass(frozen=True, eq=False)
class Algorithm:
    """A function ``(instance, budget, rng, **params) -> sequence`` and the facts about it.

    Attributes
    ----------
    version
        Part of every run id. It must change whenever the results may.
    source
        How far the algorithm follows its publication; the report prints this.
    iterates
        False for a construction, which takes the time that it takes.
    is_program
        Whether it is an external program, which gets files and needs no warm-up.
    context
        Entered around each run, outside the clock.
    isolated
        Whether each run gets a fork of its own.
    restart
        Called in that fork, outside the clock.
    as_written
        Turns the paths in a traceback into the user's own.
    objectives, handles_release
        What it can minimise, and whether it sees more than the distances: release dates, skips and closed hours. If
        ``takes_objective``, it is told which objective.
    finds_fronts
        Whether it takes a `Pair` as its objective, and then returns a list of sequences.
    handles_lines, takes_lines
        Whether it returns a sequence for each line, and whether it is told how many there are.
    handles_waits, no_wait_only
        Whether it sees that jobs may wait; and whether it is refused on such a shop. With neither, it runs blind.
    handles_rules, takes_then
        Whether it supports hard rules, lines that differ, and the objectives setup and moves; and whether it is told
        the further goals.
    rehearse
        For a built-in that finds fronts: given a small shop and the pair, it compiles what a run there does not reach.
    warm_up_steps
        For a built-in: given its parameters, the problem and a small one like it, the steps that compile it.
    """

    name: str
    function: Callable[..., Any]
    version: str
    source: str
    built_in: bool = False
    iterates: bool = True
    is_program: bool = False
    default_time_limit: float | None = None
    context: Callable[[], AbstractContextManager[Any]] = nullcontext
    isolated: bool = False
    restart: Callable[[], None] = lambda: None
    as_written: Callable[[str], str] = str
    objectives: tuple[str, ...] = ("makespan",)
    handles_release: bool = False
    takes_objective: bool = False
    rehearse: Callable[..., None] | None = None
    finds_fronts: bool = False
    handles_lines: bool = False
    takes_lines: bool = False
    warm_up_steps: Callable[..., list[Callable[[], object]]] | None = None
    handles_waits: bool = False
    no_wait_only: bool = False
    handles_rules: bool = False
    takes_then: bool = False

    @property
    def identity(self) -> str:
        """The algorithm with its version. The version of a user's algorithm has its name already."""
        return f"{self.name}@{self.version}" if self.built_in else self.version

    @property
    def kinds(self) -> frozenset[Kind]:
        """The kinds of problem that it sees whole. On another kind with one line it runs blind."""
        kinds = ONE_LINE - WITH_WAITS if self.handles_release else BY_DISTANCES
        kinds |= {Kind.RULES} if self.handles_rules else set()
        return kinds | (WITH_WAITS if self.handles_waits else set()) | (ON_LINES if self.handles_lines else set())

    def serves(self, objective: str | Pair) -> bool:
        """Whether it can minimise one objective, or find the front of two."""
        if isinstance(objective, Pair):
            return self.finds_fronts and not (objective.is_own and self.built_in and self.name != FOR_ANY_FRONT)
        if names_own_objective(objective):  # a user's algorithm may call that function itself
            is_general = self.objectives == OBJECTIVES or not self.takes_objective
            return self.name in FOR_OWN_OBJECTIVES if self.built_in else is_general
        return objective in self.objectives or (self.handles_rules and objective in (SETUP, MOVES))

    def resolve(self, params: Mapping[str, Any], objective: str | Pair = "makespan") -> dict[str, Any]:
        """Check ``params`` and fill in the defaults, so that equal settings are spelled alike."""
        resolved = resolve(self.name, self.function, params)
        if self.built_in and "objective" in params:
            raise InputError(
                f"the objective is not a parameter of {self.name}; give it to the study, or as --objective"
            )
        # A function's default for it stays only where release 0.1 had it in the run ids.
        if (
            self.takes_objective
            and "objective" not in params
            and {objective, resolved.get("objective")} != {"makespan"}
        ):
            resolved.pop("objective", None)
        return resolved

    def bound_to(self, params: Mapping[str, Any], objective: str | Pair, lines: int = 1) -> Callable[..., Any]:
        """The function of ``(instance, budget, rng)`` alone. A parameter that the user set is left as it is."""
        told = self.takes_objective and params.get("objective", "makespan") == "makespan"
        if self.takes_lines:
            params = {**params, "lines": lines} if lines > 1 else {"lines": 1, **params}
        if self.takes_then and (then := getattr(objective, "then", ())):
            params = {**params, "then": then}
        return partial(self.function, **{**params, "objective": objective} if told else params)

    def aware(self) -> "Algorithm":
        """A user's function opts in to all objectives, release dates and waits by having a parameter ``objective``.

        With a parameter ``lines`` it opts in to several lines, and with ``then`` to further goals.
        """
        served, lines = served_objectives(self.function), takes_lines(self.function)
        own = replace(self, handles_lines=lines, takes_lines=lines)
        if not served:
            return own
        fronts = served == OBJECTIVES
        facts: dict[str, Any] = {"handles_release": True, "handles_waits": True, "takes_objective": True}
        facts |= {"handles_rules": fronts, "takes_then": takes_then(self.function)}
        return replace(own, objectives=served, finds_fronts=fronts, **facts)
