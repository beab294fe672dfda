"""Compare the values of a parameter in pairs, by paired t-tests with Holm's correction.

Each pair has its own error. With a pooled one, as in Tukey's test, one erratic value would hide a sure difference
between two others.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from pipeline.report.scores import without_noise
from pipeline.report.statistics import LEVEL, holm


class Paired(NamedTuple):
    """``is_worse[a, b]`` says whether the mean of level a is significantly above that of b.

    ``half`` is half the interval of each level's difference from the best. It is less than that difference exactly if
    the level is significantly worse than the best. A level without results has NaN.
    """

    means: np.ndarray
    half: np.ndarray
    is_worse: np.ndarray

    @property
    def best(self) -> int:
        """The level with the least mean."""
        return int(np.nanargmin(self.means))


def paired(values: np.ndarray) -> Paired:
    """Compare all pairs of levels. ``values`` is [instance, level], and less is better."""
    (count, levels), means = values.shape, without_noise(values.mean(axis=0))
    if count < 2:
        return Paired(means, np.full(levels, np.nan), np.zeros((levels, levels), bool))
    best, differences = np.nanargmin(means), means[:, None] - means
    covariance = np.cov(values - values[:, [best]], rowvar=False)
    variances = np.diag(covariance)
    errors = np.sqrt(np.maximum(0, variances[:, None] + variances - 2 * covariance) / count)
    pairs = np.triu_indices(levels, 1)
    with np.errstate(all="ignore"):  # a difference that is the same on every instance is certain
        t = np.where(differences[pairs] == 0, 0, abs(differences[pairs]) / errors[pairs])
    adjusted, differ = holm(2 * stats.t.sf(t, count - 1)), np.zeros((levels, levels), bool)
    differ[pairs] = adjusted < LEVEL
    # Holm's procedure stops at this level. It has rejected exactly the pairs whose p is below it.
    level = LEVEL / max(1, (adjusted >= LEVEL).sum())
    half = stats.t.ppf(1 - level / 2, count - 1) * errors[:, best]
    return Paired(means, half, (differ | differ.T) & (differences > 0))
