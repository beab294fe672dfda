"""What `balance` runs for the makespan of the regular flowshop in several factories."""

import math
from typing import cast

import numpy as np

from nwfsp.algorithms.neh2 import insertion_goal, neh_plan
from nwfsp.problems.layouts import flow_arrays
from nwfsp.problems.problem import Problem
from nwfsp.running.budget import Budget
from nwfsp.search import new_stream
from nwfsp.search.lines import trades
from nwfsp.search.lines.columns import NEXT
from nwfsp.search.lines.flow import FlowLinesGoal
from nwfsp.search.lines.plan import lines_of
from nwfsp.search.meter import BEST, BOUND, ITERATIONS, MAX_ITERATIONS, within

# Both are in mean processing times. The temperature is also divided by the lines, and by the root of the jobs on each.
_TEMPERATURES, _SOFTNESS = (0.35, 0.08), (0.4, 0.03)
_TRADES = 4  # that a step tries
_COOLING = 20_000  # iterations, at most
_SHORT_SETUPS = 0.6  # of the mean processing time


def suits(problem: Problem) -> bool:
    """Return whether this search is the better one. Long setups or limited waits call for moves of whole runs."""
    if not problem.has_heads_and_tails:
        return False
    flow = flow_arrays(problem.instance)
    return not flow.limited and bool(flow.setup.mean() <= _SHORT_SETUPS * problem.instance.processing.mean())


def search(problem: Problem, budget: Budget, rng: np.random.Generator) -> list[np.ndarray]:
    """Cool again and again from the best plan. The first is NEH's."""
    shop, state, stream, goal = problem.instance, budget.state, new_stream(rng), insertion_goal(problem)
    with within(state, 0.5):
        best = neh_plan(shop, goal, budget).nodes[:, NEXT].copy()
    flow, unit = cast(FlowLinesGoal, goal), max(1.0, float(shop.processing.mean()))
    plan, temperature = trades.Lines.of(flow), unit / math.sqrt(shop.num_jobs * shop.lines)
    schedule = _TEMPERATURES[0] * temperature, _TEMPERATURES[1] * temperature, _SOFTNESS[0] * unit, _SOFTNESS[1] * unit
    while state[BEST] > state[BOUND] and state[ITERATIONS] < state[MAX_ITERATIONS] and not budget.out_of_time():
        iterations = int(min(_COOLING, state[MAX_ITERATIONS] - state[ITERATIONS]))
        trades.restore(flow, plan, best)
        trades.cool(flow, plan, best, schedule, iterations, _TRADES, stream, state)
    return lines_of(best, shop.num_jobs)


def compile_search(problem: Problem) -> None:
    """Compile all of it, also if this problem meets its bound at once."""
    search(problem, Budget(iterations=0), np.random.default_rng(0))
    goal, n = cast(FlowLinesGoal, insertion_goal(problem)), problem.instance.num_jobs
    plan, following = trades.Lines.of(goal), np.arange(n + problem.instance.lines)
    trades.restore(goal, plan, following)
    trades.cool(goal, plan, following, (1.0, 1.0, 1.0, 1.0), 0, _TRADES, np.zeros(1, np.uint64), Budget().state)
