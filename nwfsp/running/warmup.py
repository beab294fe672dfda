"""Compile an algorithm before its clock starts, by running it on a small shop."""

from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.objective import MAKESPAN, Objective
from nwfsp.model.pair import Pair
from nwfsp.model.schedule import timed
from nwfsp.running import isolation
from nwfsp.running.budget import Budget
from nwfsp.running.spec import Algorithm
from nwfsp.search.jit import compiling_alone
from nwfsp.search.meter import time_left
from nwfsp.search.tours.assignment import quick_bound
from nwfsp.support.descendants import Descendants

Watch = Callable[[], AbstractContextManager[Any]]

_warm: WeakKeyDictionary[Algorithm, set[tuple[str, Instance]]] = WeakKeyDictionary()


def warm_up(
    algorithm: Algorithm,
    params: Mapping[str, Any],
    like: Instance,
    watch: Watch = nullcontext,
    objective: Objective | Pair = MAKESPAN,
) -> None:
    """Compile for the array types of ``like``, once a process."""
    shop = small_shop(like)
    key = (repr((objective, sorted(params.items()))), shop)
    if key in _warm.setdefault(algorithm, set()):
        return
    function = algorithm.bound_to(params, objective, shop.lines)
    if algorithm.built_in:
        # Those kernels do not branch by size, and a proof on all 20 jobs would take seconds.
        sample = shop if isinstance(objective, Pair) or objective.is_a_tour(shop) else shop.changed(jobs=slice(9))
        with compiling_alone():
            function(sample, Budget(iterations=3), np.random.default_rng(0))
            if algorithm.rehearse:
                algorithm.rehearse(sample, objective)
    elif algorithm.warms_up:
        _warm_own(algorithm, function, shop, watch)
    _warm[algorithm].add(key)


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


def small_shop(like: Instance) -> Instance:
    """A shop with the array types of ``like``. Making it compiles what every run needs."""
    wide, wide_setups = like.distances.itemsize == 8, like.setup.itemsize == 8
    dates = (like.has_release, like.due is not None)
    return _small_shop(wide, like.has_setups, wide_setups, *dates, like.is_plant, min(2, like.lines))


@cache
@compiling_alone()
def _small_shop(
    wide: bool, setups: bool, wide_setups: bool, release: bool, due: bool, plant: bool, lines: int
) -> Instance:
    rng = np.random.default_rng(1)
    processing = rng.integers(1, 100, (20, 5)) * (2**32 if wide else 1)
    setup = rng.integers(1, 100, (5, 20, 20)) * (2**32 if wide_setups else 1) if setups else None
    ready = np.arange(20) * int(processing.mean() + (0 if setup is None else setup.mean()))
    shop = Instance(processing, setup, name="warm-up", release=ready * release, due=ready if due else None, lines=lines)
    if plant:
        skipping = np.where(np.arange(100).reshape(20, 5) % 7, processing, np.nan)
        shop = shop.changed(processing=skipping, closed=[[ready[4:6]]] * 5)
        timed(shop, np.arange(20))
    quick_bound(shop.costs.out)
    budget = Budget()
    budget.exhausted()
    budget.out_of_time()
    budget.improved(0)
    time_left(budget.state)
    return shop
