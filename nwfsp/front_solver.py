"""Run one algorithm for two objectives, and check the front that it returns."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from numbers import Number
from typing import Any

import numpy as np

from nwfsp import solver
from nwfsp.algorithms.registry import FAST, check_waits
from nwfsp.formats.known_hours import require_known_hours
from nwfsp.lookup import choose_for_front
from nwfsp.model.instance import Instance, require_instance
from nwfsp.model.limits import MAX_FRONT_POINTS
from nwfsp.model.result import Front, FrontTicks, non_dominated
from nwfsp.model.schedule import as_permutation
from nwfsp.preparing import prepare
from nwfsp.problems.pair import Pair, WholeFront, find_objectives
from nwfsp.problems.remainder import is_all_under_way, remainder, whole_sequence
from nwfsp.problems.timing import completion_times
from nwfsp.running.spec import Algorithm
from nwfsp.running.timed import Finished, Watch
from nwfsp.support.errors import AlgorithmError, InputError, ObjectiveError

_REPEATABLE_JOBS, _USUAL_ITERATIONS = 200, 40


def pareto(
    instance: Instance,
    objectives: Sequence[str | Callable[..., float]] | str = ("makespan", "flowtime"),
    algorithm: str | Callable[..., Any] | Algorithm = FAST,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    first: Sequence[int] | None = None,
    **params: Any,
) -> Front:
    """Find the front of two objectives: the sequences that no other sequence dominates.

    Up to 11 jobs the front is proven if the time allows. For more jobs, it is the best that was found.

    Parameters
    ----------
    objectives
        Any two of ``makespan``, ``flowtime``, ``tardiness`` and your own objectives, which are as in `solve`.
    algorithm
        ``fast``, ``igbs``, ``mo_ig``, or a function of yours as in `solve`, which returns a list of sequences.
    time_limit, iterations, seed, first, params
        As in `solve`. With neither limit, ``fast`` makes 40 iterations on up to 200 jobs, so the same seed gives the
        same front.
    """
    require_instance(instance, "pareto")
    pair = find_objectives(objectives)
    if not isinstance(pair, Pair):
        raise InputError(f"a front needs two different objectives, not {pair} alone; see nwfsp.solve")
    shop, chosen = pair.shop(instance), choose_for_front(pair, algorithm)
    if shop.has_waits:
        check_waits(chosen, None, instance.name)
    whole, params = solver.with_own_first(shop, chosen, first, params)
    if pair.is_own:
        pair.shop(whole)  # this refuses jobs that stay first
    if is_all_under_way(whole):
        raise InputError(f"every job of {instance.name} has started, so there are no trade-offs; give one objective")
    instance, params = remainder(whole), chosen.resolve(params, pair)
    repeatable = chosen.built_in and chosen.name == "tpls" and instance.num_jobs <= _REPEATABLE_JOBS
    if repeatable and time_limit is None and iterations is None:
        iterations = _USUAL_ITERATIONS
    limits = solver.checked_limits(instance, chosen, time_limit, iterations, seed)
    prepare(instance, chosen, params, objective=pair)
    front = run(instance, chosen, params, limits, pair)
    if whole.under_way:
        front = replace(front, **_unbeaten(whole, pair, [whole_sequence(whole, order) for order in front.sequences]))
    if whole.reading and (whole.reading.shifts_end or whole.reading.horizon):
        ends = (int(completion_times(whole, np.array(order)).max()) for order in front.sequences)
        require_known_hours(shop, whole.from_ticks(max(ends)))
    return front


def run(
    instance: Instance,
    algorithm: Algorithm,
    params: Mapping[str, Any],
    limits: tuple[float | None, int | None, int],
    pair: Pair,
    watch: Watch = nullcontext,
) -> Front:
    """Time a prepared algorithm under its time limit, iteration limit and seed. Recompute and filter its points."""
    check = partial(_checked, instance, pair, algorithm)
    return solver.timed_run(instance, algorithm, params, limits, watch, pair, check)


def _checked(instance: Instance, pair: Pair, algorithm: Algorithm, finished: Finished) -> Front:
    (answer, budget, cpu_s, wall_s), orders = finished, []
    for number, sequence in enumerate(_listed(answer, algorithm.name), 1):
        try:
            orders.append(as_permutation(sequence, instance.num_jobs))
        except InputError as error:
            raise AlgorithmError(f"sequence {number} of {algorithm.name} is not a permutation: {error}") from None
    points = _unbeaten(instance, pair, orders)
    bounds = None if pair.is_own else tuple(solver.simple_bound(instance, member) for member in pair)
    return Front(
        objectives=(pair.first.name, pair.second.name),
        optimal=points["ticks"].values == [bounds] or (algorithm.built_in and isinstance(answer, WholeFront)),
        iterations=budget.iterations,
        time_limit=budget.time_limit,
        cpu_s=cpu_s,
        wall_s=wall_s,
        algorithm=algorithm.name,
        **points,
    )


def _unbeaten(instance: Instance, pair: Pair, orders: list[np.ndarray]) -> dict[str, Any]:
    """The fields of a front that hold its points."""
    found = {pair.ticks(instance, order, completion_times(instance, order)): order for order in reversed(orders)}
    if not (points := non_dominated(point for point in found if math.inf not in point)):
        raise ObjectiveError(f"on {instance.name}, one of the objectives {pair} is infinite for every sequence")
    return {
        "values": [(pair.first.in_unit(instance, a), pair.second.in_unit(instance, b)) for a, b in points],
        "sequences": [found[point].tolist() for point in points],
        "ticks": FrontTicks(points, int(completion_times(instance, found[points[0]]).max())),
    }


def _listed(answer: Any, name: str) -> list[Any]:
    """A generator is refused, for it would do its work off the clock. One sequence counts as a list of one."""
    answer = answer.sequences if isinstance(answer, Front) else answer
    if not isinstance(answer, list | tuple | set | range) and not (isinstance(answer, np.ndarray) and answer.ndim):
        raise AlgorithmError(f"{name} returned {repr(answer)[:60]}, not a list of sequences")
    items = list(answer)
    if items and isinstance(items[0], Number) and not isinstance(answer, set):
        return [answer]
    if not 0 < len(items) <= MAX_FRONT_POINTS:
        raise AlgorithmError(f"{name} returned {len(items):,} sequences; a front takes from 1 to {MAX_FRONT_POINTS:,}")
    return items
