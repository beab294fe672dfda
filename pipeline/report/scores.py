"""One study's results as arrays, and their averages. Algorithms are never averaged over different instances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.plan import PlannedInstance, Study
from pipeline.report.measures import measure_of, turned
from pipeline.report.published import PublishedScores
from pipeline.report.references import mean_of_present

AVERAGE = "avg"
_OF_ARPD = "study set size algorithm reference arpd cpu_ms runs planned hit_percent overruns objective measure budget"
_OF_INSTANCES = "instance best mean worst std deviation reference_value cpu_s"
_FIGURES = ("arpd", "cpu_ms", "runs", "planned", "hit_percent", "overruns")
TIDY_COLUMNS = frozenset(f"{_OF_ARPD} {_OF_INSTANCES} published".split())


@dataclass(frozen=True)
class Scores:
    """Arrays are [instance, variant, seed]. A run that is not stored is NaN, and -1 in ``rows``.

    Of a study with several budgets it holds one ``budget``, and ``peers`` are the values under all, for the reference.
    ``kin`` is equal for instances that have the same processing times.
    """

    study: Study
    instances: list[PlannedInstance]
    rows: np.ndarray
    value: np.ndarray
    cpu_s: np.ndarray
    overran: np.ndarray
    optimum: np.ndarray
    best_known: np.ndarray | None = None
    budget: float | None = field(default=None, kw_only=True)
    peers: np.ndarray | None = field(default=None, kw_only=True)
    kin: list[str] | None = field(default=None, kw_only=True)
    published: PublishedScores | None = field(default=None, kw_only=True)

    def by_kin(
        self, members: Sequence[int] | np.ndarray, values: np.ndarray, weights: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the weighted mean of the rows of each group of related ``members``, and the groups' weights."""
        kin, numbers = self.kin or [instance.kin for instance in self.instances], dict[str, int]()
        groups = [numbers.setdefault(kin[at], len(numbers)) for at in members]
        weights = np.ones(len(groups)) if weights is None else weights
        if len(numbers) == len(groups):
            return values, weights
        sums, totals = np.zeros((len(numbers), values.shape[1])), np.bincount(groups, weights)
        np.add.at(sums, groups, values * weights[:, None])
        return sums / totals[:, None], totals

    @property
    def measure(self) -> str:
        """ARPD, or RDI if a percentage of the values has no meaning."""
        if self.study.has_own_objective:
            values = [
                self.value if self.peers is None else self.peers,
                *([self.published.value] if self.published else []),
            ]
            return "RDI" if any((own <= 0).any() for own in values) else "ARPD"
        return measure_of(self.study.objective)

    @property
    def labels(self) -> list[str]:
        """The algorithms' names in tables."""
        return [variant.label for variant in self.study.variants]

    @cached_property
    def groups(self) -> dict[str, dict[str, list[int]]]:
        """The instances of each set and size. Sizes rise; sets keep the plan's order."""
        sets: dict[str, dict[str, list[int]]] = {instance.set: {} for instance in self.instances}
        for index, instance in sorted(enumerate(self.instances), key=lambda pair: (pair[1].jobs, pair[1].machines)):
            sets[instance.set].setdefault(instance.size, []).append(index)
        return sets

    def averaged_sizes(self, group: str) -> list[str]:
        """The sizes of a set that count in its average."""
        sizes = list(self.groups[group])
        return [size for size in sizes if size not in self.study.outside_average] or sizes

    def only(self, columns: Sequence[int]) -> "Scores":
        """The study as if it had only some of its variants."""
        study = replace(self.study, variants=[self.study.variants[column] for column in columns])
        arrays = (array[:, columns] for array in (self.rows, self.value, self.cpu_s, self.overran))
        rows, value, cpu_s, overran = arrays
        return Scores(study, self.instances, rows, value, cpu_s, overran, self.optimum, self.best_known, kin=self.kin)

    def setting(self, column: int) -> dict[str, Any]:
        """The last columns of a tidy table: the budget, and the value of each parameter that a grid varies."""
        is_ours = column < len(self.study.variants)
        grid = self.study.variants[column].grid_columns(TIDY_COLUMNS) if is_ours else {}
        return {"budget": self.budget} | ({"published": not is_ours} if self.published else {}) | grid

    def reference_name(self, name: str) -> str:
        """What it is measured from when this reference is asked for."""
        return name

    def reference(self, name: str) -> np.ndarray:
        """f* for each instance; NaN where there is none."""
        if name == "optimum":
            return self.optimum
        theirs = self.published.least(name == "best-mean") if self.published else np.nan
        if name == "best-known" and self.best_known is not None:
            return np.fmin(self.best_known, theirs)
        runs = self.value if self.peers is None else self.peers
        values = mean_of_present(runs) if name == "best-mean" else np.fmin.reduce(runs, axis=2)
        return np.fmin(np.fmin.reduce(values, axis=1), theirs)

    def scale(self, name: str) -> np.ndarray:
        """What counts as 100% on each instance: f*, or for the RDI the way from f* to the worst.

        An f* of 0 counts as 1. Where the worst is f* too, every RDI is 0.
        """
        if self.measure == "ARPD":
            return self.reference(name) if self.study.has_own_objective else np.maximum(self.reference(name), 1)
        runs = self.value if self.peers is None else self.peers
        values = mean_of_present(runs) if name == "best-mean" else np.fmax.reduce(runs, axis=2)
        theirs = self.published.most(name == "best-mean") if self.published else np.nan
        spread = np.fmax(np.fmax.reduce(values, axis=1), theirs) - self.reference(name)
        return np.where(spread == 0, np.inf, spread)

    def deviation(self, name: str, of: np.ndarray | None = None) -> np.ndarray:
        """Each run's distance from the reference in percent of the scale, or that ``of`` other values."""
        return (
            100
            * ((self.value if of is None else of) - self.reference(name)[:, None, None])
            / self.scale(name)[:, None, None]
        )

    def summary(self, name: str) -> Iterator[dict[str, Any]]:
        """A row for each set, size and algorithm, and for each set's average."""
        deviation, kind = self.deviation(name), {"objective": self.study.objective, "measure": self.measure}
        labels = self.labels + (self.published.labels if self.published else [])
        theirs = self.deviation(name, self.published.value) if self.published else None
        for group, sizes in self.groups.items():
            cells = {size: self._cell(deviation, members, theirs) for size, members in sizes.items()}
            averaged = self.averaged_sizes(group)
            lines = {size: cells[size] for size in averaged} | {AVERAGE: _average([cells[s] for s in averaged])}
            for size, cell in (lines | cells).items():
                for column, label in enumerate(labels):
                    which = {
                        "study": self.study.name,
                        "set": group,
                        "size": size,
                        "algorithm": label,
                        "reference": self.reference_name(name),
                    }
                    yield (
                        which
                        | {measure: values[column].item() for measure, values in cell.items()}
                        | kind
                        | self.setting(column)
                    )

    def _cell(self, deviation: np.ndarray, members: list[int], published: np.ndarray | None) -> dict[str, np.ndarray]:
        shared, _ = common(deviation, members)
        ours = self._figures(deviation[shared], self.cpu_s[shared])
        ours["planned"] = np.full(len(self.labels), len(members) * deviation.shape[2])
        ours = {key: ours.get(key, self.overran[shared].sum(axis=(0, 2))) for key in _FIGURES}
        if published is None or self.published is None:
            return ours
        # A published algorithm gets a figure only if it has a value on every instance that ours are averaged over.
        is_whole = ~np.isnan(published[shared]).all(axis=2).any(axis=0)[:, None]
        theirs = self._figures(*(np.where(is_whole, own[shared], np.nan) for own in (published, self.published.cpu_s)))
        theirs |= {"planned": theirs["runs"], "overruns": 0 * theirs["runs"]}
        return {key: np.concatenate([ours[key], theirs[key]]) for key in ours}

    def _figures(self, deviation: np.ndarray, cpu_s: np.ndarray) -> dict[str, np.ndarray]:
        runs = (~np.isnan(deviation)).sum(axis=(0, 2))
        return {
            "arpd": turned(self.measure, without_noise(mean_of_present(mean_of_present(deviation), 0))),
            "cpu_ms": 1000 * mean_of_present(mean_of_present(cpu_s), 0),
            "runs": runs,
            "hit_percent": np.where(runs > 0, 100 * (deviation <= 0).sum(axis=(0, 2)) / np.maximum(runs, 1), np.nan),
        }


def common(deviation: np.ndarray, members: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The variants that have any run on ``members``, and first the members on which all of those have one."""
    covered = ~np.isnan(deviation[list(members)]).all(axis=2)
    present = covered.any(axis=0)
    return np.asarray(members, int)[covered[:, present].all(axis=1) & present.any()], np.flatnonzero(present)


def in_unit(ticks: float, decimals: int) -> Decimal:
    """Return a value in the user's unit. Only that of a user's objective, or a published one, may not be whole."""
    return Decimal(int(ticks) if ticks % 1 == 0 else f"{ticks:.15g}").scaleb(-decimals)


def without_noise(values: np.ndarray) -> np.ndarray:
    """Rounded, so that means that are equal on paper are equal here."""
    return np.round(values, 12) + 0.0


def _average(cells: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """The mean of the rows that have data. An algorithm that lacks one of those rows gets none."""
    filled = [cell for cell in cells if cell["runs"].any()] or cells
    means = {key: np.mean([cell[key] for cell in filled], axis=0) for key in ("arpd", "cpu_ms", "hit_percent")}
    sums = {key: np.sum([cell[key] for cell in cells], axis=0) for key in ("runs", "planned", "overruns")}
    means["arpd"] = without_noise(means["arpd"])
    sums["runs"][np.isnan(means["arpd"])] = 0
    return {key: (means | sums)[key] for key in cells[0]}
