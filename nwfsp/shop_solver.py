"""Solve a problem whose plan is more than an order of the jobs."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from contextlib import nullcontext, suppress
from copy import deepcopy
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

from nwfsp.algorithms.registry import BASELINES, FAST, built_in, check_serves
from nwfsp.checking.plans import Checker
from nwfsp.model.hybrid import as_hybrid
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN, MAX_VALUE
from nwfsp.model.plan import NamedPlan, Plan, ScheduledOperation
from nwfsp.model.result import Result, Ticks
from nwfsp.model.routing import DUE, WEIGHT, Routing
from nwfsp.model.shop import Shop
from nwfsp.plugins.exchange import Printed
from nwfsp.problems.fixing import as_operations, with_fixed, with_previous_plan
from nwfsp.problems.given_plans import completed, given_operations
from nwfsp.problems.hard_rules import infeasible
from nwfsp.problems.layouts import routing_of
from nwfsp.problems.objective import MAKESPAN, MOVES, TARDINESS, Objective
from nwfsp.problems.remainder import remainder, whole_result
from nwfsp.problems.shop_problem import ShopProblem
from nwfsp.running import team
from nwfsp.running.budget import Budget
from nwfsp.running.spec import Algorithm
from nwfsp.running.timed import Finished, Limits, Search, Watch, rehearse_once, run_timed
from nwfsp.search import meter
from nwfsp.search.board import ALONE, Board
from nwfsp.search.compiler.side_by_side import run_side_by_side
from nwfsp.support import threads
from nwfsp.support.errors import AlgorithmError, InputError


def method_for_shop(
    algorithm: Any,
    chosen: Algorithm,
    objective: Objective,
    what: str,
    allows_users: bool = False,
    is_hybrid: bool = False,
) -> Algorithm:
    """Return the method that runs, or refuse one that finds only an order of the jobs. ``what`` names the problem.

    It ``is_hybrid`` if it is only the makespan of a plain hybrid flowshop.
    """
    if objective.is_own:
        raise InputError(f"the objective {objective} is a function of a sequence, and so does not support {what}")
    if isinstance(algorithm, str) and algorithm.strip().lower() == FAST:
        return built_in("plant_anneal")
    if not chosen.built_in and allows_users:
        check_serves(chosen, objective)
        if objective.then and not chosen.takes_then:
            raise InputError(f"{chosen.name} does not support further goals, without the parameters objective and then")
    elif not chosen.built_in:
        raise InputError(
            f"an algorithm of your own, such as {chosen.name}, does not support {what}; exact and {FAST} do"
        )
    elif chosen.name in BASELINES and not is_hybrid:
        limit = "only for the makespan of a plain hybrid flowshop"
        raise InputError(f"{chosen.name} does not support {what}, for it plans operations {limit}; exact and {FAST} do")
    elif chosen.name not in ("exact", "plant_anneal", *BASELINES):
        raise InputError(f"{chosen.name} finds an order of the jobs, and does not support {what}; exact and {FAST} do")
    return chosen


def shop_problem(shop: Shop, objective: Objective, replanning: Mapping[str, Any]) -> ShopProblem:
    """Return the problem of a general shop. ``replanning`` has those arguments of `solve`."""
    if objective.needs_dates and shop.reading and shop.reading.undated:
        raise shop.reading.undated
    if objective.needs_dates and shop.due is None:
        raise InputError(f"no job of {shop.name} has a due date, which the tardiness needs")
    if MOVES in objective.goals and replanning.get("previous") is None:
        raise InputError("moves are counted against a previous plan; give its operations as previous")
    routing = with_previous_plan(shop, routing_of(shop), replanning.get("previous"), replanning.get("max_moves"))
    routing = _with_present(shop, routing, replanning)
    weights = np.maximum(routing.jobs[:, WEIGHT], routing.scale).astype(float)
    largest = weights @ (routing.horizon - np.minimum(0, routing.jobs[:, DUE]))
    if largest > (limit := MAX_MAKESPAN if shop.decimals else MAX_VALUE) or routing.horizon > MAX_MAKESPAN:
        raise InputError(
            f"the values of {shop.name} could reach {largest:.3g} ticks, and overflow the limit of {limit:.0e}"
        )
    is_plain = objective.goals == (MAKESPAN,) and not is_replan(replanning)
    return ShopProblem(shop, objective, routing, as_hybrid(shop) if is_plain else None, _to_repair(replanning))


def is_replan(replanning: Mapping[str, Any]) -> bool:
    """Return whether these arguments of `solve` tie a plan to the past."""
    return any(replanning.get(name) is not None for name in ("fixed", "now", "previous", "repair"))


def _to_repair(replanning: Mapping[str, Any]) -> list[ScheduledOperation]:
    return as_operations(replanning.get("repair") or (), "repair")


def solve_flowshop(
    whole: Instance,
    objective: Objective,
    replanning: Mapping[str, Any],
    method: Algorithm,
    params: Mapping[str, Any],
    limits: Limits,
    workers: int,
) -> Result:
    """Solve a flowshop with overtaking or with fixed operations. It is from `Objective.shop`."""
    rest = remainder(whole, with_starts=True)
    problem = ShopProblem(
        rest, objective, _with_present(rest, routing_of(rest), replanning), repair=_to_repair(replanning)
    )
    result = solve_problem(problem, method, params, limits, workers)
    return whole_result(whole, objective, result)


def _with_present(shop: Instance | Shop, routing: Routing, replanning: Mapping[str, Any]) -> Routing:
    fixed, now = replanning.get("fixed"), replanning.get("now")
    if fixed is None and now is None:
        return routing
    return with_fixed(shop, routing, as_operations(() if fixed is None else fixed, "fixed"), 0 if now is None else now)


def solve_problem(
    problem: ShopProblem, method: Algorithm, params: Mapping[str, Any], limits: Limits, workers: int
) -> Result:
    """Compile, and then search under a clock that sees only the search."""
    if workers > 1:
        threads.choose_fork_safe_layer()
    prepare(problem, method, params)
    if workers == 1:
        return run(problem, method, params, limits)
    routing, is_timed = problem.routing, limits[0] is not None
    size = 2 + routing.lines + 2 * len(routing.steps) + len(routing.jobs)
    board = Board.shared(workers, size) if is_timed else ALONE
    board.exchange(meter.NEVER, np.zeros(0))  # this compiles it before the workers' clocks start, and posts nothing

    def search(seat: int) -> Result:
        return run(problem, method, params, limits, board=board._replace(seat=seat))

    return team.best_of(workers, search, waits_for_all=not is_timed)


def prepare(problem: ShopProblem, method: Algorithm, params: Mapping[str, Any], watch: Watch = nullcontext) -> None:
    """Do all that the clock must not see. ``watch`` is entered around the warm-up of a user's algorithm."""
    from nwfsp.algorithms import hybrid_plans
    from nwfsp.algorithms.plant_warm_up import prepare_tables, warm_up_steps

    routing = problem.routing
    if method.built_in:
        steps = warm_up_steps(routing, None, uses_cp_sat=method.name == "exact" or routing.has_hard_rules)
        if problem.hybrid:
            steps = hybrid_plans.warm_up_steps(problem, method.name, params, steps)
        return run_side_by_side([lambda: problem.bounds, *steps])
    run_side_by_side([lambda: problem.bounds, partial(prepare_tables, routing, None)])
    rehearse_once(method, params, _search(problem, method, params), Budget, watch)


def run(
    problem: ShopProblem,
    method: Algorithm,
    params: Mapping[str, Any],
    limits: Limits,
    watch: Watch = nullcontext,
    board: Board = ALONE,
) -> Result:
    """Time a prepared method, and check its plan. ``watch`` is entered around the run, in the process that makes it."""
    (time_limit, iterations, seed), routing = limits, problem.routing
    identity = hashlib.sha256(routing.choices.tobytes() + routing.jobs.tobytes()).hexdigest()[:32]

    def new_budget() -> Budget:
        budget = Budget(time_limit, iterations, problem.instance.decimals)
        budget.board = board
        return budget

    search, stream = _search(problem, method, params), (identity, [seed, board.seat])
    return run_timed(method, search, new_budget, stream, watch, partial(_result, problem, method))


def _search(problem: ShopProblem, method: Algorithm, params: Mapping[str, Any]) -> Search:
    from nwfsp.algorithms import hybrid_plans
    from nwfsp.algorithms.plant_anneal import placed_steps

    if method.built_in and problem.hybrid:
        return partial(hybrid_plans.placed_steps, problem, name=method.name, params=params)
    if method.built_in:
        return partial(placed_steps, problem, proves=method.name == "exact", params=params)
    shop = cast(Shop, problem.instance)
    function = method.bound_to(params, problem.objective, len(shop.line_names))
    # It gets a copy, since the dictionaries in a shop can be changed.
    return partial(function, deepcopy(shop))


def _plan(problem: ShopProblem, method: Algorithm, answer: Any) -> Plan:
    if method.built_in:
        if broken := problem.breaches(answer):
            raise infeasible(problem.instance, broken, False, "In the best plan, ")
        return problem.plan_of(answer)
    shop = cast(Shop, problem.instance)
    try:
        rows = completed(shop, given_operations(shop, json.loads(answer[0]) if isinstance(answer, Printed) else answer))
    except InputError as error:
        raise AlgorithmError(f"{method.name} returned no plan: {error}") from None
    checker = Checker(shop)
    for violation in checker.operations(rows).violations:
        raise AlgorithmError(f"the plan of {method.name} breaks a rule: {violation.sentence(checker.problem)}")
    return Plan.of_rows(shop, rows, kept=())


def _printed_values(problem: ShopProblem, method: Algorithm, budget: Budget) -> Iterator[tuple[float, int]]:
    for when, text in budget.printed:
        with suppress(AlgorithmError):
            yield when, problem.values(_plan(problem, method, Printed([text])))[0]


def _result(problem: ShopProblem, method: Algorithm, finished: Finished) -> Result:
    plan, budget = _plan(problem, method, finished.answer), finished.budget
    shop, objective, (value, *then) = problem.instance, problem.objective, problem.values(plan)
    trace, bound = budget.settled(value, may_fall_far=objective == TARDINESS)
    claim, bound = (0, max(bound, problem.bounds[0])) if method.built_in else (bound, problem.bounds[0])
    if claim > value:
        claimed, reached = map(shop.from_ticks, (claim, value))
        raise AlgorithmError(f"{method.name} claimed a lower bound of {claimed}, above its {objective} of {reached}")
    if bound > value:
        raise AlgorithmError(f"{method.name} proved a bound above the value of its own plan; please report this fault")
    if budget.printed:
        points = (point for point in _printed_values(problem, method, budget) if point[1] >= value)
        trace = budget.thinned(points)[: meter.MAX_TRACE_POINTS - 1]
    if not trace or trace[-1][1] > value:
        trace.append((finished.cpu_s, value))
    ticks = Ticks(int(plan.end.max()), bound, [point for _, point in trace], value)
    values = [objective.in_unit(shop, point) for point in ticks.trace]
    result = Result(
        sequence=[job for line in plan.lines for job in line],
        makespan=shop.from_ticks(ticks.makespan),
        lower_bound=objective.in_unit(shop, bound),
        iterations=budget.iterations,
        cpu_s=finished.cpu_s,
        wall_s=finished.wall_s,
        trace_cpu_s=[when for when, _ in trace],
        trace_makespan=values if objective == MAKESPAN else [],
        ticks=ticks,
        objective=objective.name,
        value=objective.in_unit(shop, value),
        then={goal.name: goal.in_unit(shop, ticks) for goal, ticks in zip(objective.then, then, strict=True)},
        trace_value=values,
        algorithm=method.name,
        claimed_bound=shop.from_ticks(claim) if claim > 0 else None,
        lines=plan.lines,
    )
    return replace(result, timetable=NamedPlan.of(shop, plan))
