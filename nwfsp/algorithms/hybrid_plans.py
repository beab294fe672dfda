"""Which method plans a plain hybrid flowshop, and how its plan becomes one of a `Shop`."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from nwfsp.algorithms import hybrid, plant_anneal
from nwfsp.algorithms.plant_warm_up import prepare_tables
from nwfsp.algorithms.registry import BASELINES
from nwfsp.algorithms.routes import cp_sat_s
from nwfsp.model.routing import JOB, LANE
from nwfsp.problems.shop_problem import ShopProblem
from nwfsp.running.budget import Budget
from nwfsp.running.warmup import Step
from nwfsp.search.hybrid.stages import Stages
from nwfsp.search.meter import within

_PROOF = 0.8  # of the time


def placed_steps(
    problem: ShopProblem, budget: Budget, rng: np.random.Generator, name: str, params: Mapping[str, Any]
) -> np.ndarray:
    """Run the algorithm of this name. Return the steps of its plan, as `ShopProblem` describes them."""
    shop, plans = _stages(problem), []
    if name in BASELINES:
        return _placed(problem, shop, hybrid.baseline(shop, name, params, budget, rng))
    if (
        name == "exact"
        and not budget.board.seat
        and plant_anneal.is_within_reach(cp_sat_s(problem.routing), budget, params)
    ):
        with within(budget.state, _PROOF):
            plans.append(plant_anneal.placed_steps(problem, budget, rng, True, params))
    if not plans or plans[0][:, 2].max() * problem.routing.scale > budget.lower_bound:
        plans.append(_placed(problem, shop, hybrid.search(shop, budget, rng)))
    return min(plans, key=lambda placed: placed[:, 2].max())


def warm_up_steps(problem: ShopProblem, name: str, params: Mapping[str, Any], general: list[Step]) -> list[Step]:
    """Return independent steps that compile this algorithm. The ``general`` ones compile the engine for any shop."""
    sample, rng = Stages.of(np.ones((2, 2), np.int64), np.ones(2, np.int64)), np.random.default_rng(0)
    tables = partial(prepare_tables, problem.routing, None)
    if name in BASELINES:
        return [tables, lambda: sample.dispatched(hybrid.baseline(sample, name, params, Budget(iterations=1), rng))]
    return [*(general if name == "exact" else [tables]), partial(hybrid.compile_search, sample)]


def _stages(problem: ShopProblem) -> Stages:
    assert problem.hybrid
    return Stages.of(problem.hybrid.times, np.array([len(stage) for stage in problem.hybrid.stages]))


def _placed(problem: ShopProblem, shop: Stages, starts: np.ndarray) -> np.ndarray:
    assert problem.hybrid
    routing, (orders, machines, starts) = problem.routing, shop.dispatched(starts)
    choice_of = np.zeros((len(routing.jobs), len(routing.lanes)), np.int64)
    choice_of[routing.steps[routing.step_of, JOB], routing.choices[:, LANE]] = np.arange(len(routing.choices))
    rows = []
    for stage, (jobs, lanes) in enumerate(zip(orders, problem.hybrid.stages, strict=True)):
        ticks = np.stack([starts[stage, jobs], starts[stage, jobs] + shop.times[stage, jobs]]) // routing.scale
        rows.append(np.column_stack([choice_of[jobs, np.array(lanes)[machines[stage, jobs]]], *ticks]))
    return np.concatenate(rows)
