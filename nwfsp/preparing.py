"""Do all that a run's clock must not see: build the distances, hash the instance and compile."""

import math
from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from typing import Any

import numpy as np

from nwfsp.algorithms.no_wait_start import method_without_waits
from nwfsp.algorithms.registry import breaks_ties, method_for
from nwfsp.algorithms.routes import ROUTES, SHORT_PROOF_S, cp_sat_s, one_order_s, run_step
from nwfsp.model.instance import Instance
from nwfsp.model.kind import PLANTS, Kind
from nwfsp.problems.layouts import wide_arrays
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.problems.pair import Pair, members
from nwfsp.problems.problem import Problem
from nwfsp.running.own_values import OwnBudget
from nwfsp.running.samples import sample_of
from nwfsp.running.spec import Algorithm
from nwfsp.running.timed import Watch
from nwfsp.running.warmup import Step, compile_basics, first_jobs, warm_up
from nwfsp.search.compiler.side_by_side import run_side_by_side
from nwfsp.support.errors import InputError


def prepare(
    instance: Instance,
    algorithm: Algorithm,
    params: Mapping[str, Any],
    watch: Watch = nullcontext,
    objective: Objective | Pair = MAKESPAN,
    beside: Sequence[Step] = (),
) -> None:
    """Do all that the clock must not see: build the distances, hash the instance and compile.

    ``instance`` is from ``objective.shop``. ``watch`` is entered around the warm-up of a user's algorithm, in the
    process that makes it. The steps ``beside`` are run too, perhaps on another core.
    """
    algorithm = method_on(algorithm, instance, objective)
    if objective.is_own:
        _prepare_own(instance, algorithm, params, objective)
        if algorithm.built_in:
            return None
    if isinstance(objective, Objective) and _uses_the_engine(algorithm, instance, objective):
        return _prepare_engine(Problem(instance, objective), algorithm, params, beside)
    warm_up(algorithm, params, instance, watch, objective, [partial(_prepare_problems, instance, objective), *beside])
    # Each of these takes as much memory as the distances, or more, so they are built only where they may be used.
    kinds = {Kind.of(instance, member) for member in members(objective)}
    if Kind.TOUR in kinds or not (algorithm.built_in and algorithm.handles_release):
        _ = instance.costs
    if algorithm.built_in and instance.has_waits and not isinstance(objective, Pair):
        _prepare_waits(Problem(instance, objective), algorithm.name)
    if not algorithm.built_in:
        with suppress(InputError):
            _ = instance.setup


def _prepare_own(instance: Instance, algorithm: Algorithm, params: Mapping[str, Any], objective: Any) -> None:
    """The objective may suit only the real instance, so it is compiled on that, with a budget that is used up."""
    prepare_instance(instance, objective)
    for member in members(objective):
        if getattr(member, "is_compiled", False):
            member.evaluate(instance, np.arange(instance.num_jobs))
    if algorithm.built_in:
        algorithm.bound_to(params, objective)(instance, OwnBudget(1e-9), np.random.default_rng(0))


def _uses_the_engine(method: Algorithm, instance: Instance, objective: Objective) -> bool:
    kind = Kind.of(instance, objective)
    return method.built_in and (kind in PLANTS or bool(objective.then)) and breaks_ties(method, kind)


def _prepare_engine(problem: Problem, method: Algorithm, params: Mapping[str, Any], beside: Sequence[Step]) -> None:
    """The engine for plants may begin with another method, on a simpler problem or on the shop without waits."""
    from nwfsp.algorithms import exact_order, plant_warm_up
    from nwfsp.algorithms.simpler import first_method, simpler_problem

    shop, proves, first_goal = problem.instance, method.name == "exact", problem.objective.goals[0]
    steps: list[Step] = [*beside, partial(prepare_instance, shop, problem.objective), lambda: problem.bounds]
    own_proof_s = one_order_s(problem) if problem.kind in PLANTS else math.inf
    if own_proof_s < (math.inf if proves else SHORT_PROOF_S * shop.has_hard_rules):
        steps.append(partial(exact_order.compile_proof, problem))
    if proves and problem.kind is Kind.PLANT_LINES:
        sample = Problem(first_jobs(sample_of(shop, first_goal)), first_goal)
        steps += [lambda: problem.goal, partial(run_step, "exact_lines:compile_bound", sample)]
    needs_cp_sat = problem.kind is Kind.RULES and own_proof_s == math.inf and (proves or shop.has_hard_rules)
    proves_ties = proves and problem.objective.then and cp_sat_s(problem.routing) <= SHORT_PROOF_S
    distances = shop.distances if problem.kind in PLANTS else None
    steps += plant_warm_up.warm_up_steps(problem.routing, distances, bool(needs_cp_sat or proves_ties))
    if simpler := simpler_problem(problem):
        other = first_method(simpler, proves)
        prepare(simpler.instance, other, other.resolve(params), objective=simpler.objective, beside=steps)
    elif other_method := method_without_waits(problem):
        prepare(shop.without_waits, other_method, other_method.resolve({}), beside=steps)
    else:
        run_side_by_side(steps)


def _prepare_waits(problem: Problem, name: str) -> None:
    """The best heuristics for a shop with waits search the shop without them too."""
    shop, heuristic = problem.instance, ROUTES[problem.kind].heuristic
    if name in (heuristic, "exact") and heuristic == "beam":
        _ = wide_arrays(shop), shop.costs
    elif name in (heuristic, "exact") and (method := method_without_waits(problem)):
        prepare(shop.without_waits, method, method.resolve({}))


def method_on(algorithm: Algorithm, instance: Instance, objective: Objective | Pair) -> Algorithm:
    return algorithm if isinstance(objective, Pair) else method_for(algorithm, Kind.of(instance, objective))


def prepare_instance(instance: Instance, objective: Objective | Pair = MAKESPAN) -> None:
    """The part of `prepare` that all algorithms share."""
    compile_basics(sample_of(instance, objective))
    _prepare_problems(instance, objective)


def _prepare_problems(instance: Instance, objective: Objective | Pair) -> None:
    for problem in (Problem(instance, member) for member in members(objective)):
        _ = instance.earliest, instance.distances, problem.identity, problem.bound
