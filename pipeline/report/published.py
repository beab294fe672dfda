"""A study's published results as arrays beside its own runs. They enter the tables, and no test."""

from dataclasses import dataclass

import numpy as np

from pipeline.plan import PlannedInstance, Study
from pipeline.report.references import mean_of_present

_MOST_SENTENCES = 10


@dataclass(frozen=True)
class PublishedScores:
    """``value`` and ``cpu_s`` are [instance, algorithm, row], as losses in ticks and with NaN for none.

    ``credible`` lacks the values below a proven bound, which are shown but are no reference.
    """

    labels: list[str]
    value: np.ndarray
    cpu_s: np.ndarray
    credible: np.ndarray
    warnings: list[str]

    def least(self, of_means: bool) -> np.ndarray:
        """Return the least credible value on each instance, or the least mean of an algorithm."""
        return self._extreme(np.fmin, of_means)

    def most(self, of_means: bool) -> np.ndarray:
        """Return the largest value on each instance, or the largest mean of an algorithm."""
        return self._extreme(np.fmax, of_means)

    def _extreme(self, choose: np.ufunc, of_means: bool) -> np.ndarray:
        own = mean_of_present(self.credible) if of_means else choose.reduce(self.credible, axis=2)
        return choose.reduce(own, axis=1)


def published_scores(study: Study, instances: list[PlannedInstance], bounds: np.ndarray) -> PublishedScores | None:
    """``bounds`` has a proven lower bound for each instance, in ticks, or NaN."""
    if not study.published:
        return None
    places = {own.name: at for at, own in enumerate(instances)}
    names = {name: label for name, label in study.published_names.items() if name not in study.names_by_size}
    cells: dict[tuple[int, int], list[tuple[float, float]]] = {}
    warnings = [f"{row.fault}; that row of {row.algorithm} is left out." for row in study.published if row.fault]
    for row in (own for own in study.published if own.instance in places and not own.fault):
        at, scale = places[row.instance], 10 ** instances[places[row.instance]].decimals
        ticks = float(f"{study.signs[0] * row.value * scale:.15g}")
        cells.setdefault((at, list(names).index(row.algorithm)), []).append(
            (ticks, np.nan if row.cpu_s is None else row.cpu_s)
        )
        if ticks < bounds[at]:
            warnings.append(
                f"The published value {row.value:.15g} of {row.algorithm} on {row.instance} is below the proven lower "
                f"bound {bounds[at] / scale:.15g}, so it is wrong or is for another problem. It is not used as a "
                "reference."
            )
    table = np.full((len(instances), len(names), max(map(len, cells.values()), default=1), 2), np.nan)
    for (at, column), own in cells.items():
        table[at, column, : len(own)] = own
    value, more = table[..., 0], len(warnings) - _MOST_SENTENCES
    warnings = warnings[:_MOST_SENTENCES] + [f"{more:,} more published values have such faults."] * (more > 0)
    credible = np.where(value < bounds[:, None, None], np.nan, value)
    return PublishedScores(list(names.values()), value, table[..., 1], credible, warnings)
