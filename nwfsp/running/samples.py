"""A small shop on which the kernels get arguments of the same types as on a real one.

Its times are random, because on the user's own a search might end before it has called every kernel.
"""

from functools import cache
from typing import NamedTuple

import numba
import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.kind import Kind
from nwfsp.problems.layouts import flow_arrays
from nwfsp.problems.objective import Objective
from nwfsp.problems.pair import Pair, members
from nwfsp.problems.problem import Problem

_JOBS, _MACHINES = 20, 5
_WIDE = 2**32  # times this, a value needs 64 bits


class _Features(NamedTuple):
    """What decides the kind of problem, and what a user's function may look for."""

    setups: bool
    release: bool
    due: bool
    plant: bool
    lines: int
    waits: bool


def sample_of(shop: Instance, objective: Objective | Pair) -> Instance:
    """Return a small shop with the features of this one, whose `kernel_types` are the same too."""
    features = _Features(
        shop.has_setups, shop.has_release, shop.due is not None, shop.is_plant, min(2, shop.lines), shop.has_waits
    )
    setups = shop.given_setups
    likely = shop.distances.itemsize == 8, bool(setups and setups.table.itemsize == 8)
    wanted = kernel_types(shop, objective)
    samples = (_small_shop(features, *widths) for widths in (likely, (True, False), (True, True)))
    return next((own for own in samples if _known_types(own, objective) == wanted), _small_shop(features, *likely))


def kernel_types(shop: Instance, objective: Objective | Pair) -> list[object]:
    """Return numba's types of the arrays that a search of this problem starts from."""
    arrays: list[object] = []
    for problem in (Problem(shop, member) for member in members(objective)):
        if problem.objective.is_own or problem.kind is Kind.RULES:  # these are compiled on the real shop
            continue
        arrays.append(problem.goal)
        if problem.kind is Kind.WAIT_FLOWTIME or problem.has_heads_and_tails:
            arrays.append(flow_arrays(shop))
    return [numba.typeof(own) for own in arrays]


_known_types = cache(kernel_types)


@cache
def _small_shop(features: _Features, wide_times: bool, wide_setups: bool) -> Instance:
    rng, scale = np.random.default_rng(1), _WIDE if wide_setups else 1
    processing = rng.integers(1, 100, (_JOBS, _MACHINES)) * (_WIDE if wide_times else 1)
    setup = rng.integers(1, 100, (_MACHINES, _JOBS, _JOBS)) * scale if features.setups else None
    ready = np.arange(_JOBS) * int(processing.mean() + (0 if setup is None else setup.mean()))
    skips = np.arange(processing.size).reshape(processing.shape) % 7 == 0
    return Instance(
        np.where(skips, np.nan, processing) if features.plant else processing,
        setup,
        name="warm-up",
        initial_setup=np.full((_MACHINES, _JOBS), _WIDE) if wide_setups else None,
        release=ready if features.release else None,
        due=ready if features.due else None,
        closed=[[ready[4:6]]] * _MACHINES if features.plant else None,
        lines=features.lines,
        max_wait=int(processing.mean()) if features.waits else 0,
    )
