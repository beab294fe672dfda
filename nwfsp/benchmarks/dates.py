"""Due dates, weights and release dates of named instances."""

from functools import cache
from typing import NamedTuple

import numpy as np

from nwfsp.benchmarks.generator import MODULUS, delphi_stream, draws
from nwfsp.model.instance import Instance
from nwfsp.search.meter import new_state
from nwfsp.search.tours.assignment import relax

_DD_SEED, _DD_DRAWS = 1910910504, 2 * 14_100


class Dates(NamedTuple):
    """How a generated shop's dates are spread, in percent of its assignment bound. Without a factor, none is due."""

    tardiness_factor: int | None = None
    due_range: int = 0
    release_range: int = 0

    @property
    def suffix(self) -> str:
        """Such as ``_T40R60_rel50``."""
        due = "" if self.tardiness_factor is None else f"_T{self.tardiness_factor}R{self.due_range}"
        return due + (f"_rel{self.release_range}" if self.release_range else "")


NO_DATES = Dates()


def draw_dates(shop: Instance, dates: Dates, seed: int, other_seed: int) -> tuple[np.ndarray, np.ndarray | None]:
    """With P the bound: releases are uniform on [0, P x range), and due dates on P x (1 - factor +- range / 2).

    No job is due before it could end.
    """
    bound, n = relax(shop.distances, new_state(None, None)).bound, shop.num_jobs
    early, late = draws(1 + (seed * other_seed) % (MODULUS - 1), 2 * n).reshape(2, n).astype(object)
    release = (bound * dates.release_range * early // 10**6).astype(np.int64)
    if dates.tardiness_factor is None:
        return release, None
    share = 10_000 * (100 - dates.tardiness_factor) + dates.due_range * (late - 5000)
    return release, np.maximum((bound * share // 10**6).astype(np.int64), release + shop.processing.sum(axis=1))


def published_due_dates(processing: np.ndarray, first_draw: int) -> tuple[np.ndarray, np.ndarray]:
    """Those of the public DD_Ta files, and their weights: one stream runs through all 120, two draws a job."""
    shares = _stream()[first_draw : first_draw + 2 * len(processing)]
    return np.rint(processing.sum(axis=1) * (1 + 3 * shares[::2])), 1 + (10 * shares[1::2]).astype(np.int64)


@cache
def _stream() -> np.ndarray:
    return delphi_stream(_DD_SEED, _DD_DRAWS) / 2**32
