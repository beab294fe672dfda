"""Shops of each kind in the table of problems. A kind that has none fails the tests that iterate over the table."""

import numpy as np

import nwfsp
from nwfsp.algorithms.registry import ALL_NAMES, FRONT_NAMES, kinds_of
from nwfsp.algorithms.routes import ROUTES
from nwfsp.model.kind import Kind
from nwfsp.problems.objective import OBJECTIVES

_REGULAR, _MIXED = (np.inf, False), ([np.inf, 3, 0], [True, False, False])
# The objectives of each kind; whether its shops have release dates, and skips with closed hours; its lines and waits.
_TRAITS = {
    Kind.TOUR: [(["makespan"], False, False, 1)],
    Kind.FLOWTIME: [(["flowtime"], False, False, 1)],
    Kind.TARDINESS: [(["tardiness"], False, False, 1)],
    Kind.RELEASE: [(OBJECTIVES, True, False, 1)],
    Kind.PLANT: [(OBJECTIVES, True, True, 1)],
    Kind.WAIT_MAKESPAN: [(["makespan"], False, False, 1, *own) for own in (_REGULAR, _MIXED)],
    Kind.WAIT_FLOWTIME: [(["flowtime"], False, False, 1, *own) for own in (_REGULAR, _MIXED)],
    Kind.WAIT_PLANT: [(["tardiness"], False, False, 1, *_REGULAR), (OBJECTIVES, True, True, 1, *_MIXED)],
    Kind.LINES: [(OBJECTIVES, False, False, 2), (OBJECTIVES, False, False, 2, *_MIXED)],
    Kind.PLANT_LINES: [(OBJECTIVES, True, True, 2)],
    Kind.RULES: [(OBJECTIVES, True, True, 1), (["tardiness"], False, False, 2, *_MIXED)],
}
PAIRS = [(kind, name) for kind in ROUTES for name in ALL_NAMES if kind in kinds_of(name) and name not in FRONT_NAMES]


def problems(kind, jobs, seed):
    """Yield an instance and an objective for each variety of this kind."""
    for objectives, releases, is_plant, lines, *waits in _TRAITS[kind]:
        rng = np.random.default_rng([jobs, seed])
        skips = (rng.random((jobs, 3)) < [0, 0.3, 0.3]) & is_plant
        nights = [[(day + 40, day + 55) for day in range(0, 55 * jobs, 55)]] * 3 if is_plant else None
        shop = nwfsp.Instance(
            np.where(skips, np.nan, rng.integers(1, 10, (jobs, 3))),
            rng.integers(0, 9, (3, 4, 4)),
            families=rng.integers(4, size=jobs),
            release=rng.integers(1, 5 * jobs, jobs) * releases,
            due=rng.integers(5, 10 * jobs // lines, jobs),
            weights=rng.integers(1, 4, jobs),
            closed=nights,
            lines=lines,
            deadline=np.full(jobs, 100 * jobs) if kind is Kind.RULES else None,  # test_goals has rules that bind
            **dict(zip(("max_wait", "blocking"), waits, strict=False)),
        )
        for objective in objectives:
            assert Kind.of(shop, objective) is kind
            yield shop, objective
