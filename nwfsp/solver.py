"""Run one algorithm on one instance, under a clock that sees only the algorithm."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeVar

import numpy as np

from nwfsp import shop_solver
from nwfsp.algorithms.registry import adds_goal_search, check_refinements
from nwfsp.algorithms.routes import step
from nwfsp.formats.known_hours import require_known_hours
from nwfsp.lookup import choose_for, find
from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.model.plan import ScheduledOperation
from nwfsp.model.result import SHIPPED, Result, Ticks, refutation
from nwfsp.model.schedule import as_lines
from nwfsp.model.shop import Shop
from nwfsp.preparing import method_on, prepare
from nwfsp.problems.hard_rules import breaches, check_fixed_part, infeasible
from nwfsp.problems.objective import MAKESPAN, OBJECTIVES, TARDINESS, Objective, find_objective
from nwfsp.problems.pair import Pair
from nwfsp.problems.problem import Problem
from nwfsp.problems.remainder import (
    further,
    is_all_under_way,
    remainder,
    settled_result,
    whole_result,
    with_first,
    with_previous,
)
from nwfsp.problems.timing import joined
from nwfsp.running import team
from nwfsp.running.budget import Budget
from nwfsp.running.own_values import OwnBudget, own_result
from nwfsp.running.parameters import has_own_objective
from nwfsp.running.spec import Algorithm
from nwfsp.running.timed import Finished, Limits, Watch, run_timed
from nwfsp.search import meter
from nwfsp.search.board import ALONE, Board
from nwfsp.support import threads
from nwfsp.support.errors import AlgorithmError, InputError, positive_number, whole_number
from nwfsp.support.notes import note

T = TypeVar("T")


def solve(
    instance: Instance | Shop,
    algorithm: str | Callable[..., Any] | Algorithm = "exact",
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    objective: str | Callable[..., float] = "makespan",
    first: Sequence[int] | Sequence[Sequence[int]] | None = None,
    workers: int | None = None,
    then: str | Sequence[str] | None = None,
    previous: Sequence[Any] | None = None,
    max_moves: int | None = None,
    fixed: Sequence[ScheduledOperation] | None = None,
    now: float | None = None,
    repair: Sequence[ScheduledOperation] | None = None,
    overtake: bool | None = None,
    **params: Any,
) -> Result:
    """Find a plan with a small value of the objective.

    Parameters
    ----------
    algorithm
        A built-in name, ``"my_file.py:my_search"``, ``"package.module:my_search"``, or such a function. One that
        is named runs in a fork, and starts afresh each time. A function that is passed runs in this process, and
        keeps whatever state it has. For a `Shop`, yours returns rows like those of ``result.operations``.
    time_limit
        CPU seconds for construction and search. With neither limit, ``exact`` gets 60 s, and the others
        the paper's 15 ms for each job and machine, up to 10 s.
    iterations
        A limit on iterations. With this limit alone, the same seed gives the same sequence.
    objective
        ``makespan``, ``flowtime``, ``tardiness``, ``setup`` or ``moves``. The algorithm ``fast`` is the best heuristic
        for it. Your own objective is a function ``cost(instance, sequence)``, or is named as ``"mine.py:cost"``.
    first
        Jobs that stay first, in this order; with several lines, a list for each. The algorithm gets a shop of the
        others, and bounds hold for such sequences.
    workers
        Search on so many cores. Each worker has the whole time limit and a seed of its own, and the best plan wins.
        Under a time limit, the workers of ``fast`` and ``exact`` also continue from each other's good plans.
    then
        Further objectives in order of priority. Each only decides between plans that are equal in those before it.
    previous, max_moves
        The order that moves are counted against, with a list for each line; and the most jobs that may move. For a
        `Shop`, ``previous`` is the ``operations`` of the earlier result.
    fixed, now
        Rows like those of ``result.operations``, which keep their machines and their times; and the time before which
        no other operation or setup begins.
    repair
        The ``operations`` of a plan that is to make room for the ``fixed`` ones. They keep their machines, and shift
        in time. If the first goal is ``moves`` and that keeps the hard rules, no search runs. Otherwise the better of
        that plan and the search's is returned.
    overtake
        Whether the machines of a flowshop may take the jobs in different orders, as those of a `Shop` always may.
    params
        The algorithm's own parameters.

    Raises
    ------
    Infeasible
        If no plan is found that keeps the deadlines, the forbidden changeovers, the fixed operations and the limit on
        moves.
    OpenQuestions
        If the plan goes on after the last dated shift of a calendar.
    """
    if not isinstance(instance, Instance | Shop):
        raise InputError(f"solve needs an Instance or a Shop, not {type(instance).__name__}; see nwfsp.load")
    chosen = find(algorithm)
    is_ours = objective in OBJECTIVES or getattr(objective, "is_own", False) or ".py:" in str(objective)
    if not is_ours and not chosen.built_in and has_own_objective(chosen.function):
        params, objective = params | {"objective": objective}, MAKESPAN  # the function's own parameter
    ours: dict[str, Any] = {"then": then, "previous": previous, "max_moves": max_moves}
    ours |= {"fixed": fixed, "now": now, "repair": repair, "overtake": overtake}
    for name in _own_keywords(chosen, ours):
        params = params | {name: ours.pop(name)}
    objective = find_objective(objective)
    objective = objective if ours.get("then") is None else objective.followed_by(then)
    settings = _Settings(algorithm, chosen, objective, params, (time_limit, iterations, seed), workers)
    result = _solve(instance, settings, first, ours)
    require_known_hours(instance, result.makespan)
    return result


def _solve(instance: Instance | Shop, settings: "_Settings", first: Any, ours: Mapping[str, Any]) -> Result:
    """``ours`` has those arguments of `solve` that are not the algorithm's own."""
    chosen, objective, params = settings.found, settings.objective, settings.params
    if isinstance(instance, Shop):
        if first is not None or ours.get("overtake") is False:
            raise InputError("a Shop has no one order of the jobs, and so supports neither first nor overtake=False")
        problem = shop_solver.shop_problem(instance, objective, ours)
        what = "a re-plan" if shop_solver.is_replan(ours) else "a Shop"
        method = settings.for_operations(instance, what, not shop_solver.is_replan(ours), bool(problem.hybrid))
        return shop_solver.solve_problem(problem, *method)
    if ours.get("overtake") is not None:
        instance = instance.changed(overtake=ours["overtake"])
    instance = with_previous(instance, ours.get("previous"), ours.get("max_moves"))
    whole, params = with_own_first(objective.shop(instance), chosen, first, params)
    if first is not None and whole.under_way and (ours.get("fixed") or ours.get("now")):
        raise InputError("give either first, or fixed and now")
    if objective.is_own:
        objective.shop(whole)  # this refuses jobs that stay first
    check_fixed_part(whole)
    if is_all_under_way(whole):
        return settled_result(whole, objective)
    if whole.overtake or any(ours.get(name) is not None for name in ("fixed", "now", "repair")):
        method = settings.for_operations(whole, "overtaking" if whole.overtake else "fixed operations")
        return shop_solver.solve_flowshop(whole, objective, ours, *method)
    return whole_result(whole, objective, _solve_in_one_order(whole, replace(settings, params=params)))


@dataclass(frozen=True)
class _Settings:
    """The arguments of `solve` that say how to search. The algorithm that was ``asked`` for is the one ``found``."""

    asked: str | Callable[..., Any] | Algorithm
    found: Algorithm
    objective: Objective
    params: dict[str, Any]
    limits: tuple[float | None, int | None, int]
    workers: int | None

    def for_operations(
        self, shop: Instance | Shop, what: str, allows_users: bool = False, is_hybrid: bool = False
    ) -> tuple[Algorithm, dict[str, Any], Limits, int]:
        """Return the method, its parameters, the limits and the workers for a plan that is more than an order."""
        method = shop_solver.method_for_shop(self.asked, self.found, self.objective, what, allows_users, is_hybrid)
        check_refinements(method, self.params, None, is_hybrid)
        limits = checked_limits(shop, method, *self.limits)
        return method, method.resolve(self.params, self.objective), limits, _checked_workers(self.workers)


def _checked_workers(workers: int | None) -> int:
    return whole_number("workers", 1 if workers is None else workers, 1, team.MOST_WORKERS)


def _solve_in_one_order(whole: Instance, settings: _Settings) -> Result:
    """Return the result for the jobs that are not under way."""
    objective, params, workers = settings.objective, settings.params, settings.workers
    instance = remainder(whole, with_starts=objective.full_name not in OBJECTIVES)
    problem = Problem(instance, objective)
    chosen = choose_for(problem, settings.asked if settings.found.built_in else settings.found)
    if workers is not None and "workers" in inspect.signature(chosen.function).parameters:
        params, workers = params | {"workers": workers}, None  # the function's own parameter
    check_refinements(chosen, params, None if objective.is_own else problem.kind)
    workers, params = _checked_workers(workers), chosen.resolve(params, objective)
    limits = checked_limits(instance, chosen, *settings.limits)
    if workers > 1:
        threads.choose_fork_safe_layer()  # the warm-up may call a user's parallel code
    prepare(instance, chosen, params, objective=objective)
    if workers > 1:
        result = _run_together(problem, chosen, params, limits, workers)
    else:
        result = run(instance, chosen, params, *limits, objective=objective)
    if (claim := result.claimed_bound) and not objective.is_own:
        from nwfsp.benchmarks.best import shipped_values  # only ever to refute

        known = shipped_values(objective).get(objective.fingerprint(instance), claim)
        result.notes.extend(refutation(chosen.name, instance.name, objective, claim, known, SHIPPED))
    for remark in result.notes:
        note(remark)
    return result


def _own_keywords(algorithm: Algorithm, given: Mapping[str, Any]) -> list[str]:
    """Return those of the ``given`` keywords that a user's function has as parameters of its own."""
    own = inspect.signature(algorithm.function).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in own.values()) and not algorithm.takes_objective
    names = [name for name, value in given.items() if value is not None and (name in own or takes_any)]
    return [name for name in names if not (name == "then" and algorithm.takes_then)]


def _run_together(
    problem: Problem,
    algorithm: Algorithm,
    params: Mapping[str, Any],
    limits: tuple[float | None, int | None, int],
    workers: int,
) -> Result:
    """Without a time limit no plans are shared, so that the same seed gives the same result."""
    instance, objective, is_timed = problem.instance, problem.objective, limits[0] is not None
    board = Board.shared(workers, 1 + instance.num_jobs + instance.lines) if is_timed else ALONE
    board.exchange(meter.NEVER, np.zeros(0))  # this compiles it before the workers' clocks start, and posts nothing
    check = partial(_checked, instance, objective, algorithm)

    def search(seat: int) -> Result:
        return timed_run(instance, algorithm, params, limits, nullcontext, objective, check, board._replace(seat=seat))

    return team.best_of(workers, search, waits_for_all=not is_timed)


def with_own_first(
    shop: Instance, algorithm: Algorithm, first: Any, params: dict[str, Any]
) -> tuple[Instance, dict[str, Any]]:
    """Keep jobs first, unless ``first`` is a parameter of the user's function."""
    own = inspect.signature(algorithm.function).parameters
    takes_any = any(p.kind is p.VAR_KEYWORD for p in own.values()) and not isinstance(first, list | tuple | np.ndarray)
    if first is not None and ("first" in own or takes_any):
        return shop, params | {"first": first}
    return with_first(shop, first), params


def checked_limits(
    instance: Instance | Shop, algorithm: Algorithm, time_limit: float | None, iterations: int | None, seed: int
) -> tuple[float | None, int | None, int]:
    """The last three, with the default time limit if there is no limit. This also notes what it does not see."""
    if isinstance(instance, Instance) and _is_blind(algorithm, instance):
        note(blind_to_release(algorithm.name, instance.is_plant, instance.has_waits))
    seed = whole_number("the seed", seed)
    if iterations is not None:
        iterations = whole_number("iterations", iterations)
    if time_limit is not None:
        time_limit = positive_number("the time limit", time_limit)
    elif iterations is None:
        time_limit = algorithm.default_time_limit or min(10.0, 0.015 * instance.num_jobs * len(instance.machine_names))
    return time_limit, iterations, seed


def _is_blind(algorithm: Algorithm, instance: Instance) -> bool:
    if instance.has_waits:
        return not algorithm.handles_waits
    return Kind.of(instance, MAKESPAN) in (Kind.RELEASE, Kind.PLANT) and not algorithm.handles_release


def blind_to_release(name: str, is_plant: bool = False, has_waits: bool = False) -> str:
    """The note on an algorithm that runs all the same."""
    if has_waits:
        return (
            f"{name} does not say that it supports waits, as a function does with a parameter objective and a "
            "program with the placeholder {flow}; its sequence is evaluated with them"
        )
    unseen = "skipped machines, closed hours or release dates" if is_plant else "release dates"
    return f"{name} does not take {unseen} into account; its sequence is evaluated with them"


def simple_bound(instance: Instance, objective: Objective) -> int:
    """That of a prepared instance, in ticks."""
    return Problem(instance, objective).bound


def run(
    instance: Instance,
    algorithm: Algorithm,
    params: Mapping[str, Any],
    time_limit: float | None,
    iterations: int | None,
    seed: int,
    watch: Watch = nullcontext,
    objective: Objective = MAKESPAN,
) -> Result:
    """Time a prepared algorithm, check its answer and recompute its value.

    ``watch`` is entered around the run, in the process that makes it.
    """
    algorithm = method_on(algorithm, instance, objective)
    check = partial(_checked, instance, objective, algorithm)
    return timed_run(instance, algorithm, params, (time_limit, iterations, seed), watch, objective, check)


def timed_run(
    instance: Instance,
    algorithm: Algorithm,
    params: Mapping[str, Any],
    limits: Limits,
    watch: Watch,
    objective: Objective | Pair,
    check: Callable[[Finished], T],
    board: Board = ALONE,
) -> T:
    """Return what ``check`` makes of a run on a flowshop."""
    time_limit, iterations, seed = limits
    if adds_goal_search(algorithm, objective):
        algorithm = step("plant_anneal:with_further_goals")(algorithm)

    def new_budget() -> Budget:
        budget = OwnBudget(time_limit, iterations) if objective.is_own else Budget(*limits[:2], instance.decimals)
        budget.board = board
        return budget

    search = partial(algorithm.bound_to(params, objective, instance.lines), instance)
    stream = objective.fingerprint(instance), [seed, board.seat] if board.seat else [seed]
    return run_timed(algorithm, search, new_budget, stream, watch, check)


def _checked(instance: Instance, objective: Objective, algorithm: Algorithm, finished: Finished) -> Result:
    sequence, budget, cpu_s, wall_s = finished
    try:
        lines = as_lines(instance, sequence)
    except InputError as error:
        raise AlgorithmError(
            f"{algorithm.name} returned no {'permutation' if instance.lines == 1 else 'plan'}: {error}"
        ) from None
    order, ends = joined(instance, lines)
    if broken := breaches(instance, lines):
        where = "In the best plan, " if algorithm.built_in else f"In the plan of {algorithm.name}, "
        raise infeasible(instance, broken, False, where)
    if isinstance(budget, OwnBudget):
        return own_result(instance, objective, algorithm.name, lines, budget, (cpu_s, wall_s))
    value = objective.ticks(instance, order, ends) if objective in OBJECTIVES else objective.ticks_of(instance, lines)
    trace, bound = budget.settled(value, may_fall_far=objective == TARDINESS)
    blind = _is_blind(algorithm, instance)
    if blind:  # those were the makespans of another shop, whose bound holds only without skips and waits
        trace, bound = [], bound * (not instance.is_plant and not instance.has_waits)
    if bound > value:
        claimed, reached = map(instance.from_ticks, (bound, value))
        raise AlgorithmError(f"{algorithm.name} claimed a lower bound of {claimed}, above its {objective} of {reached}")
    notes = []
    if not blind and not algorithm.built_in and (told := budget.least_told(value)) < value:
        notes.append(
            f"{algorithm.name} told budget.improved of a {objective} of {instance.from_ticks(told)} on "
            f"{instance.name}, but returned one of {instance.from_ticks(value)}, which counts. Does it return its "
            "current sequence in place of its best?"
        )
    if budget.printed:
        shown = ((when, objective.ticks_of(instance, own)) for when, own in budget.shown_plans(instance))
        trace = budget.thinned(point for point in shown if point[1] >= value)[: meter.MAX_TRACE_POINTS - 1]
    if not trace or trace[-1][1] > value:
        trace.append((cpu_s, value))
    proven = max(bound * algorithm.built_in, simple_bound(instance, objective))
    ticks = Ticks(int(ends.max()), proven, [point for _, point in trace], value)
    values = [objective.in_unit(instance, point) for point in ticks.trace]
    return Result(
        sequence=order.tolist(),
        makespan=instance.from_ticks(ticks.makespan),
        lower_bound=objective.in_unit(instance, ticks.lower_bound),
        iterations=budget.iterations,
        cpu_s=cpu_s,
        wall_s=wall_s,
        trace_cpu_s=[when for when, _ in trace],
        trace_makespan=values if objective == MAKESPAN else [],
        ticks=ticks,
        objective=objective.name,
        value=objective.in_unit(instance, value),
        then=further(instance, objective, lines),
        trace_value=values,
        algorithm=algorithm.name,
        claimed_bound=None if algorithm.built_in or bound <= 0 else instance.from_ticks(bound),
        notes=notes,
        lines=[own.tolist() for own in lines],
    )
