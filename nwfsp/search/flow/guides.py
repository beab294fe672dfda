"""How a beam scores its nodes. A few numbers give the shape of a guide; `scripts/tune_guides.py` fits them."""

from typing import NamedTuple

import numpy as np

from nwfsp.search.flow.beam import Guide
from nwfsp.search.flow.shop import BACK, FRONT, TIME, Flow, Wide
from nwfsp.search.lanes import LANES, aligned

_NEAREST = 5  # successors and predecessors, whose setups tell how easily a job is placed


class Shape(NamedTuple):
    """The numbers are scaled so that a change by 1 is a large one.

    Attributes
    ----------
    first, last, bend
        For the makespan, the logit of the largest load's share of the score at the first and at the last level, and
        how late it grows. For the flowtime, the logarithm of the weight of waste for each job that is left, likewise.
    fill, tilt, bow, busy
        A machine's waste weighs less the longer the line takes to fill up to it, and the farther it is from the side's
        first machine. It weighs more in the middle of the line, and if the machine has much work.
    length, slope, spread, setups
        A job is placed sooner if it is long, if its later operations are the longer ones, if its times differ much,
        and if even its shortest setups are long.
    fade
        How soon those prices lose their weight.
    """

    first: float = -3.0
    last: float = 0.0
    bend: float = 0.0
    fill: float = 0.0
    tilt: float = 0.0
    bow: float = 0.0
    busy: float = 0.0
    length: float = 0.0
    slope: float = 0.0
    spread: float = 0.0
    setups: float = 0.0
    fade: float = 0.0


_FOR_MAKESPAN = {
    "short setups": Shape(-2.1, 1.0, 0.7, 0.6, 1.7, -0.1, 1.1, 0.3, 1.3, 0.2, 1.7, -0.5),
    "no setups": Shape(-1.6, -0.6, 0.1, 0.5, 2.0, -0.2, 0.8, 0.4, 1.8, 0.2, 0.3, -2.3),
    "setups": Shape(-4.4, 0.1, 0.0, 0.4, 0.8, 0.2, 0.6, 0.5, 2.0, 0.4, 2.7, -1.0),
    "long setups": Shape(-3.8, -0.5, 0.5, 1.2, -0.1, 0.7, 0.2, 0.5, 1.9, 1.1, 3.2, -0.4),
    "blocking": Shape(-3.7, 0.1, 2.5, -2.2, 0.2, 0.9, 0.2, -1.6, 0.4, 1.7, 2.2, -1.9),
    "blocking and setups": Shape(-3.6, -0.7, 2.5, -1.7, 0.1, 1.0, 0.2, -2.1, 0.6, 1.4, 1.3, -1.0),
    "short waits": Shape(-5.1, -1.0, 2.1, -1.3, -0.1, -0.1, -0.0, -4.4, 0.3, 3.3, -0.1, -2.9),
}
_FOR_FLOWTIME = {
    "no setups": Shape(0.9, 0.4, -1.2, -1.1, 0.6, -0.4, 0.8, -0.9, 0.4, 0.4, 0.2, 2.2),
    "setups": Shape(0.0, -0.3, 1.4, 0.7, -0.5, -0.0, 0.4, -1.7, 1.9, 1.6, 2.2, 1.1),
    "blocking": Shape(1.2, 0.5, -1.9, -2.7, 0.4, 0.6, 0.2, -1.9, 0.8, 1.1, 1.2, -1.4),
}


def usual_shapes(sums: bool) -> list[np.ndarray]:
    """Return the shapes that suit generated shops of several kinds. A search tries them all on its own shop."""
    return [np.array(own) for own in (_FOR_FLOWTIME if sums else _FOR_MAKESPAN).values()]


class Guides:
    """Makes the guides for one shop."""

    def __init__(self, flow: Flow, shop: Wide, sums: bool) -> None:
        times = flow.steps[:, :, TIME] / shop.unit
        _, n, m = times.shape
        self._sums, self._places = sums, np.linspace(-1, 1, m)
        self._busy = np.maximum(-10, (shop.work - shop.work.max()) / (np.sqrt(n) * max(times.std(), 1e-9)))
        totals, (rows, columns) = flow.setup[:-1, :-1].sum(axis=2) / (m * shop.unit), (flow.row[:-1], flow.column[:-1])
        alone = np.bincount(rows)[rows] == 1
        totals[rows[alone], columns[alone]] = totals.max()  # no job follows itself
        setups = _mean_of_least(totals)[rows] + _mean_of_least(totals.T)[columns]
        slope = (times * self._places).mean(axis=2)
        traits = np.stack([times.mean(axis=2), slope, times.std(axis=2), np.tile(setups, (2, 1))], axis=2)
        self._traits = (traits - traits.mean(axis=1, keepdims=True)) / 4

    def shaped(self, shape: Shape, before: int = 0, levels: int | None = None) -> Guide:
        """Return the guide for all jobs, or for so many ``levels`` after the first jobs of a sequence."""
        n, m = self._traits.shape[1], len(self._places)
        levels = n if levels is None else levels
        steps = np.arange(1, levels + 1)
        sides = np.zeros(levels, np.int64) if self._sums else (steps - 1) % 2
        placed = np.stack([before + np.cumsum(sides == FRONT), n - before - levels + np.cumsum(sides == BACK)], axis=1)
        depth = (before + steps if self._sums else n - levels + steps) / n
        curve = shape.first + (shape.last - shape.first) * depth ** np.exp(shape.bend)
        weights = np.exp(-(shape.tilt * self._places + shape.bow * self._places**2) / 2 + shape.busy * self._busy / 2)
        weights = weights / (1 + placed[:, :, None] + np.exp(shape.fill) * np.arange(m))
        peak = 0 * depth if self._sums else 1 / (1 + np.exp(-curve))
        share = (n - before - steps) * np.exp(curve / 2) if self._sums else 1 - peak
        weights *= share[:, None, None] / weights.sum(axis=2, keepdims=True)
        prices = aligned((2, -(-n // LANES) * LANES))
        prices[:, :n] = (self._traits * [shape.length, shape.slope, shape.spread, shape.setups]).sum(axis=2)
        credit = share * (1 - depth) ** (np.exp(shape.fade) / 2)
        weights, peak, credit = (own.astype(np.float32) for own in (weights, peak, credit))
        return Guide(sides, weights, peak, credit, prices, self._sums)


def _mean_of_least(table: np.ndarray) -> np.ndarray:
    count = min(_NEAREST, table.shape[1])
    return np.partition(table, count - 1, axis=1)[:, :count].mean(axis=1)
