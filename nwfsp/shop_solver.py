"""Solve a problem whose plan is more than an order of the jobs."""

import hashlib
import signal
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from nwfsp.algorithms.registry import FAST, built_in
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN, MAX_VALUE
from nwfsp.model.plan import NamedPlan, Plan
from nwfsp.model.result import Result, Ticks
from nwfsp.model.routing import DUE, WEIGHT, Routing
from nwfsp.model.shop import Shop
from nwfsp.problems.fixing import as_operations, with_fixed, with_previous_plan
from nwfsp.problems.hard_rules import infeasible
from nwfsp.problems.layouts import routing_of
from nwfsp.problems.objective import MAKESPAN, MOVES, TARDINESS, Objective
from nwfsp.problems.remainder import remainder, whole_result
from nwfsp.problems.shop_problem import ShopProblem
from nwfsp.running import interruption, team
from nwfsp.running.budget import Budget
from nwfsp.running.spec import Algorithm
from nwfsp.search import meter
from nwfsp.search.board import ALONE, Board
from nwfsp.search.compiler.side_by_side import run_side_by_side
from nwfsp.support import threads
from nwfsp.support.errors import AlgorithmError, InputError

Limits = tuple[float | None, int | None, int]


def method_for_shop(algorithm: Any, chosen: Algorithm, objective: Objective, what: str) -> Algorithm:
    """Return the method that runs, or refuse one that finds only an order of the jobs. ``what`` names the problem."""
    if objective.is_own:
        raise InputError(f"the objective {objective} is a function of a sequence, and so does not support {what}")
    if isinstance(algorithm, str) and algorithm.strip().lower() == FAST:
        return built_in("plant_anneal")
    if not (chosen.built_in and chosen.name in ("exact", "plant_anneal")):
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
    return ShopProblem(shop, objective, routing)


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
    if whole.under_way and (replanning.get("fixed") or replanning.get("now")):
        raise InputError("give either first, or fixed and now")
    rest = remainder(whole, with_starts=True)
    problem = ShopProblem(rest, objective, _with_present(rest, routing_of(rest), replanning))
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
    from nwfsp.algorithms.plant_anneal import placed_steps
    from nwfsp.algorithms.plant_warm_up import warm_up_steps

    (time_limit, iterations, seed), routing, proves = limits, problem.routing, method.name == "exact"
    if workers > 1:
        threads.choose_fork_safe_layer()
    run_side_by_side([lambda: problem.bounds, *warm_up_steps(routing, None, proves or routing.has_hard_rules)])
    identity = int(hashlib.sha256(routing.choices.tobytes() + routing.jobs.tobytes()).hexdigest()[:32], 16)

    def search(board: Board) -> Result:
        interruption.search_begins()
        budget = Budget(time_limit, iterations, problem.instance.decimals)
        budget.board = board
        placed = placed_steps(problem, budget, np.random.default_rng([identity, seed, board.seat]), proves, params)
        times = budget.cpu_s, budget.wall_s
        if budget.state[meter.INTERRUPTED] and not interruption.is_pressed():
            signal.raise_signal(signal.SIGINT)  # compiled code took the signal, and could not raise
        if broken := problem.breaches(placed):
            raise infeasible(problem.instance, broken, False, "In the best plan, ")
        return _result(problem, problem.plan_of(placed), method, budget, times)

    if workers == 1:
        return search(ALONE)
    size = 2 + routing.lines + 2 * len(routing.steps) + len(routing.jobs)
    board = ALONE if time_limit is None else Board.shared(workers, size)
    board.exchange(meter.NEVER, np.zeros(0))  # this compiles it before the workers' clocks start, and posts nothing
    return team.best_of(workers, lambda seat: search(board._replace(seat=seat)), waits_for_all=time_limit is None)


def _result(problem: ShopProblem, plan: Plan, method: Algorithm, budget: Budget, times: tuple[float, float]) -> Result:
    shop, objective, (value, *then) = problem.instance, problem.objective, problem.values(plan)
    trace, bound = budget.settled(value, may_fall_far=objective == TARDINESS)
    if (bound := max(bound, problem.bounds[0])) > value:
        raise AlgorithmError(f"{method.name} proved a bound above the value of its own plan; please report this fault")
    if not trace or trace[-1][1] > value:
        trace.append((times[0], value))
    ticks = Ticks(int(plan.end.max()), bound, [point for _, point in trace], value)
    values = [objective.in_unit(shop, point) for point in ticks.trace]
    result = Result(
        sequence=[job for line in plan.lines for job in line],
        makespan=shop.from_ticks(ticks.makespan),
        lower_bound=objective.in_unit(shop, bound),
        iterations=budget.iterations,
        cpu_s=times[0],
        wall_s=times[1],
        trace_cpu_s=[when for when, _ in trace],
        trace_makespan=values if objective == MAKESPAN else [],
        ticks=ticks,
        objective=objective.name,
        value=objective.in_unit(shop, value),
        then={goal.name: goal.in_unit(shop, ticks) for goal, ticks in zip(objective.then, then, strict=True)},
        trace_value=values,
        algorithm=method.name,
        lines=plan.lines,
    )
    return replace(result, timetable=NamedPlan.of(shop, plan))
