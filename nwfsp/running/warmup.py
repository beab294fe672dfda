"""Compile an algorithm before its clock starts, by running it on a small shop."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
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
from nwfsp.running.budget import Budget
from nwfsp.running.samples import sample_of
from nwfsp.running.spec import Algorithm
from nwfsp.running.timed import Watch, compile_budget, rehearse
from nwfsp.search.compiler.side_by_side import run_side_by_side
from nwfsp.search.tours.assignment import quick_bound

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
    if not is_warm and not algorithm.built_in and not algorithm.is_program:
        rehearse(algorithm, partial(algorithm.bound_to(params, objective, shop.lines), shop), Budget, watch)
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


@cache
def compile_basics(shop: Instance) -> None:
    """Compile what every run needs, on a small shop."""
    timed(shop, np.arange(shop.num_jobs))
    quick_bound(shop.costs.out)
    compile_budget()


@cache
def first_jobs(shop: Instance) -> Instance:
    """Return so few jobs of a sample that a proof on them takes no time."""
    return shop.changed(jobs=slice(9))
