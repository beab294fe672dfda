"""Compile an algorithm before its clock starts, by running it on a small shop."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numba.core import event

from nwfsp.algorithms import Algorithm
from nwfsp.budget import Budget
from nwfsp.instance import Instance
from nwfsp.search.assignment import quick_bound
from nwfsp.search.jit import compiling_alone

_MAX_PASSES = 6
_warm: WeakKeyDictionary[Algorithm, set[tuple[str, Instance]]] = WeakKeyDictionary()


def warm_up(algorithm: Algorithm, params: Mapping[str, Any], like: Instance) -> None:
    """Compile for the array types of ``like``, once a process."""
    shop = small_shop(like)
    key = (repr(sorted(params.items())), shop)
    if key in _warm.setdefault(algorithm, set()):
        return
    if algorithm.built_in:
        with compiling_alone():
            algorithm.function(shop, Budget(iterations=3), np.random.default_rng(0), **params)
    elif algorithm.warms_up:
        _warm_own(algorithm, params, shop)
    _warm[algorithm].add(key)


def _warm_own(algorithm: Algorithm, params: Mapping[str, Any], shop: Instance) -> None:
    # A user's function may look at either limit, so it gets both. Compiling uses the time up and may
    # keep later code from being reached: repeat until a pass compiles nothing.
    for _ in range(_MAX_PASSES):
        # Parameters may not suit so small a shop. A real fault shows again in the run itself.
        with event.install_recorder("numba:compiler_lock") as compilations, algorithm.context(), suppress(Exception):
            algorithm.function(shop, Budget(0.05, 3), np.random.default_rng(0), **params)
        if not compilations.buffer:
            return


def small_shop(like: Instance) -> Instance:
    """A shop with the array types of ``like``. Making it compiles what every run needs."""
    return _small_shop(like.distances.itemsize == 8, like.has_setups, like.setup.itemsize == 8)


@cache
@compiling_alone()
def _small_shop(wide: bool, setups: bool, wide_setups: bool) -> Instance:
    rng = np.random.default_rng(1)
    processing = rng.integers(1, 100, (20, 5)) * (2**32 if wide else 1)
    setup = rng.integers(1, 100, (5, 20, 20)) * (2**32 if wide_setups else 1) if setups else None
    shop = Instance(processing, setup, name="warm-up")
    quick_bound(shop.costs.out)
    budget = Budget()
    budget.exhausted()
    budget.out_of_time()
    budget.improved(0)
    return shop
