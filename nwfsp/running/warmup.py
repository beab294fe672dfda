"""Compile an algorithm before its clock starts, by running it on a small shop."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.problems.pair import Pair
from nwfsp.problems.problem import Problem
from nwfsp.problems.timing import timed
from nwfsp.running import isolation
from nwfsp.running.budget import Budget
from nwfsp.running.samples import sample_of
from nwfsp.running.spec import Algorithm
from nwfsp.search.compiler.side_by_side import run_side_by_side
from nwfsp.search.meter import time_left
from nwfsp.search.tours.assignment import quick_bound
from nwfsp.support.descendants import Descendants

Watch = Callable[[], AbstractContextManager[Any]]
Step = Callable[[], object]

_warm: WeakKeyDictionary[Algorithm, set[tuple[str, Instance]]] = WeakKeyDictionary()


def warm_up(
    algorithm: Algorithm,
    params: Mapping[str, Any],
    like: Instance,
    watch: Watch = nullcontext,
    objective: Objective | Pair = MAKESPAN,
    beside: Sequence[Step] = (),
) -> None:
    """Compile for the array types of ``like``, once a process. The steps ``beside`` are run in any case."""
    shop = sample_of(like, objective)
    own = _steps(algorithm, params, like, shop, objective) if algorithm.built_in else []
    key = (repr((objective, sorted(params.items()), len(own))), shop)
    is_warm = key in _warm.setdefault(algorithm, set())
    basics: Step = partial(compile_basics, shop)
    run_side_by_side(beside if is_warm else [*beside, basics, *own])
    if not is_warm and not algorithm.built_in and algorithm.warms_up:
        _warm_own(algorithm, algorithm.bound_to(params, objective, shop.lines), shop, watch)
    _warm[algorithm].add(key)


def run_once(algorithm: Algorithm, params: Mapping[str, Any], shop: Instance, objective: Objective | Pair) -> None:
    """Make a few iterations of a built-in algorithm."""
    algorithm.bound_to(params, objective, shop.lines)(shop, Budget(iterations=3), np.random.default_rng(0))


def _steps(
    algorithm: Algorithm, params: Mapping[str, Any], like: Instance, shop: Instance, objective: Objective | Pair
) -> list[Step]:
    if isinstance(objective, Pair):
        run = partial(run_once, algorithm, params, shop, objective)
        return [run, partial(algorithm.rehearse, shop, objective)] if algorithm.rehearse else [run]
    assert algorithm.warm_up_steps
    # Only the kernels for tours branch by size, and another proof on all 20 jobs would take seconds.
    sample = shop if Kind.of(shop, objective) is Kind.TOUR else first_jobs(shop)
    return algorithm.warm_up_steps(params, Problem(like, objective), Problem(sample, objective))


def _warm_own(algorithm: Algorithm, function: Callable[..., Any], shop: Instance, watch: Watch) -> None:
    def rehearse(descendants: Descendants) -> None:
        budget = Budget(0.05, 3)  # a user's function may look at either limit
        with watch(), budget.metering(descendants):
            function(shop, budget, np.random.default_rng(0))

    # Parameters may not suit so small a shop. A real fault shows again in the run itself.
    with suppress(Exception, SystemExit):
        if algorithm.isolated:
            isolation.call(algorithm, rehearse)
        else:
            with algorithm.context(), Descendants() as descendants:
                rehearse(descendants)


@cache
def compile_basics(shop: Instance) -> None:
    """Compile what every run needs, on a small shop."""
    timed(shop, np.arange(shop.num_jobs))
    quick_bound(shop.costs.out)
    budget = Budget()
    budget.exhausted()
    budget.out_of_time()
    budget.improved(0)
    time_left(budget.state)


@cache
def first_jobs(shop: Instance) -> Instance:
    """Return so few jobs of a sample that a proof on them takes no time."""
    return shop.changed(jobs=slice(9))
