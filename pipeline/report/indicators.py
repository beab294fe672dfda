"""Fronts as figures: hypervolume and additive epsilon, from moocore, against each instance's joint front."""

from dataclasses import dataclass, field
from typing import Any

import moocore
import numpy as np
import pyarrow as pa

from nwfsp.model.result import non_dominated
from pipeline.report.measures import EPSILON, HYPERVOLUME, JOINT_FRONT, turned
from pipeline.report.scores import Scores, without_noise

_CORNER = (1.1, 1.1)  # the hypervolume's reference point, where the joint front spans 0 to 1


@dataclass(frozen=True, kw_only=True)
class FrontScores(Scores):
    """One indicator of a study with two objectives. ``value`` is each run's loss in percent.

    ``joint`` has each instance's joint front in ticks, and ``volume`` its hypervolume once it is scaled.
    """

    indicator: str = HYPERVOLUME
    joint: list[np.ndarray] = field(default_factory=list)
    volume: list[float] = field(default_factory=list)

    @property
    def measure(self) -> str:
        """The indicator."""
        return self.indicator

    def reference_name(self, name: str) -> str:
        """Whatever was asked for, it is the joint front."""
        return JOINT_FRONT

    def reference(self, name: str) -> np.ndarray:
        """The joint front has no loss."""
        return np.zeros(len(self.instances))

    def scale(self, name: str) -> np.ndarray:
        """Losses are percentages already."""
        return np.full(len(self.instances), 100.0)


def front_of(runs: pa.Table, row: int) -> np.ndarray:
    """A stored run's points."""
    return runs["front_values"][row].values.flatten().to_numpy().reshape(-1, 2)


def front_scores(plain: Scores, runs: pa.Table) -> list[FrontScores]:
    """Both indicators for the runs of ``plain``."""
    losses = {name: np.full(plain.rows.shape, np.nan) for name in (HYPERVOLUME, EPSILON)}
    joints, volumes = [], []
    for at, rows in enumerate(plain.rows):
        fronts = {(column, seed): front_of(runs, rows[column, seed]) for column, seed in np.argwhere(rows >= 0)}
        points = np.unique(np.concatenate([np.zeros((0, 2), np.int64), *fronts.values()]), axis=0)
        joint = np.array(non_dominated(points.tolist()), points.dtype).reshape(-1, 2)
        joints.append(joint)
        if not fronts:
            volumes.append(np.nan)
            continue
        # A joint front of one point has no range; then that of all points serves.
        best, span = joint.min(axis=0), np.ptp(joint if len(joint) > 1 else points, axis=0)
        span = np.where(span > 0, span, 1)
        volumes.append(moocore.hypervolume((joint - best) / span, ref=_CORNER))
        for run, front in fronts.items():
            share = 100 * moocore.hypervolume((front - best) / span, ref=_CORNER) / volumes[-1]
            losses[HYPERVOLUME][at][run] = turned(HYPERVOLUME, share)
            losses[EPSILON][at][run] = 100 * moocore.epsilon_additive((front - best) / span, ref=(joint - best) / span)
    shared: dict[str, Any] = vars(plain) | {"joint": joints, "volume": volumes}
    del shared["value"]
    return [FrontScores(**shared, value=without_noise(loss), indicator=name) for name, loss in losses.items()]
