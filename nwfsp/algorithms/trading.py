"""The heuristic for the makespan of several lines on which jobs may wait: the distributed flowshop."""

from typing import cast

import numpy as np

from nwfsp.algorithms.neh2 import insertion_goal, neh_plan
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import new_stream
from nwfsp.search.lines import trades
from nwfsp.search.lines.columns import NEXT
from nwfsp.search.lines.flow import FlowLinesGoal
from nwfsp.search.lines.plan import lines_of
from nwfsp.search.meter import BEST, BOUND, ITERATIONS, MAX_ITERATIONS

_HEATS, _SOFTNESS = (0.25, 0.05), (0.2, 0.05)
_TRADES = 4
_COOLING = 20000
_P, _Q = 0.5, 1


def search(problem: Problem, budget: Budget, rng: np.random.Generator) -> list[np.ndarray]:
    shop, state, stream, goal = problem.instance, budget.state, new_stream(rng), insertion_goal(problem)
    best = neh_plan(shop, goal, budget).nodes[:, NEXT].copy()
    flow, unit = cast(FlowLinesGoal, goal), max(1.0, float(shop.processing.mean()))
    plan, heat = trades.Lines.of(flow), unit / (shop.num_jobs / shop.lines) ** _P / shop.lines**_Q * 2
    schedule = _HEATS[0] * heat, _HEATS[1] * heat, _SOFTNESS[0] * unit, _SOFTNESS[1] * unit
    while state[BEST] > state[BOUND] and not budget.out_of_time():
        if not (iterations := int(min(_COOLING, state[MAX_ITERATIONS] - state[ITERATIONS]))):
            break
        trades.restore(flow, plan, best)
        trades.cool(flow, plan, best, schedule, iterations, _TRADES, stream, state)
    return lines_of(best, shop.num_jobs)
