"""The makespan of a plain hybrid flowshop: the search that ``fast`` runs, and the baselines NEH and iterated greedy.

Each returns ``starts[stage, job]``.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from nwfsp.running.budget import Budget
from nwfsp.search import neh_order, new_stream
from nwfsp.search.hybrid import orders, sweeps
from nwfsp.search.hybrid.stages import Stages
from nwfsp.search.meter import BOUND, ITERATIONS, MAX_ITERATIONS, within

# Temperatures are in mean processing times, and a sharpness is in their inverse.
_ORDER_TEMPERATURES, _TEMPERATURES, _SHARPNESS = (0.12, 0.02), (0.08, 0.006), (12.0, 25.0)
_LEAST_SHARPNESS = 2.0  # a plan that is too long for it gets only the search on orders
_ORDER_SHARE = 0.08
_COOLING = 150  # iterations for each operation, at most


def baseline(
    shop: Stages, name: str, params: Mapping[str, Any], budget: Budget, rng: np.random.Generator
) -> np.ndarray:
    """Run ``neh`` or ``ig_ls`` on the order in which the jobs enter the first stage."""
    work = np.zeros((4, shop.times.shape[1]), np.int64)
    work[0] = neh_order(shop.times.T)
    budget.improved(orders.insert_from(shop, work[0], 0, budget.state))
    if name == "ig_ls":
        temperature = params["temperature"] * float(shop.times.mean()) / 10
        rules = min(params["d"], len(work[0])), temperature, bool(params.get("partial_search"))
        orders.iterate(shop, work, rules, new_stream(rng), budget.state)
    return shop.first_come(work[0])


def search(shop: Stages, budget: Budget, rng: np.random.Generator) -> np.ndarray:
    """Anneal the order of the jobs, and then the single operations. Start afresh for as long as the budget lasts.

    An iteration is 32 changes of the order, or 8 sweeps over all operations.
    """
    budget.proved(shop.bound)
    state, stream, unit, best = budget.state, new_stream(rng), max(1.0, float(shop.times.mean())), None
    sharpest = sweeps.LARGEST_EXPONENT * unit / max(1, shop.bound)
    share = _ORDER_SHARE if sharpest >= _LEAST_SHARPNESS else 1.0
    while best is None or (
        _makespan(shop, best) > state[BOUND] and _iterations(shop, state) and not budget.out_of_time()
    ):
        with within(state, share):
            starts = _best_order(shop, unit, round(share * _iterations(shop, state)), budget, stream)
        if share < 1:
            schedule = _TEMPERATURES[0] * unit, _TEMPERATURES[1] * unit, _SHARPNESS[0] / unit, _SHARPNESS[1] / unit
            net = sweeps.Network.of(shop, starts, rng)
            sweeps.cool(shop, net, starts, schedule, _iterations(shop, state), stream, state)
        best = starts if best is None or _makespan(shop, starts) < _makespan(shop, best) else best
    return best


def compile_search(shop: Stages) -> None:
    """Compile what `search` needs."""
    state, stream, starts = (
        Budget().state,
        np.zeros(1, np.uint64),
        _best_order(shop, 1.0, 0, Budget(), np.zeros(1, np.uint64)),
    )
    sweeps.cool(shop, sweeps.Network.of(shop, starts, np.random.default_rng(0)), starts, (1.0,) * 4, 0, stream, state)


def _makespan(shop: Stages, starts: np.ndarray) -> int:
    return int((starts[-1] + shop.times[-1]).max())


def _iterations(shop: Stages, state: np.ndarray) -> int:
    """Return the length of the next cooling."""
    return int(min(_COOLING * shop.times.size, state[MAX_ITERATIONS] - state[ITERATIONS]))


def _best_order(shop: Stages, unit: float, iterations: int, budget: Budget, stream: np.ndarray) -> np.ndarray:
    """Anneal in the shop and in its mirror image, for one of them is often much easier. Return the better plan."""
    temperatures, plans = (_ORDER_TEMPERATURES[0] * unit, _ORDER_TEMPERATURES[1] * unit), []
    for side, share, count in ((shop, 0.5, iterations - iterations // 2), (shop.mirrored, 1.0, iterations // 2)):
        work = np.tile(_by_slope(side), (3, 1))
        with within(budget.state, share):
            orders.anneal(side, work, temperatures, count, stream, budget.state)
        starts = side.first_come(work[0])
        plans.append(starts if side is shop else side.backwards(starts))
    return min(plans, key=lambda starts: _makespan(shop, starts))


def _by_slope(shop: Stages) -> np.ndarray:
    """Return Palmer's (1965) order: first the jobs that are short in the early stages and long in the late ones."""
    stages = len(shop.times)
    return np.argsort((stages - 1 - 2 * np.arange(stages)) @ (shop.times / shop.counts[:, None]), kind="stable")
