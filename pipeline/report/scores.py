"""One study's results as arrays, and their averages. Algorithms are never averaged over different instances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.plan import PlannedInstance, Study
from pipeline.report.measures import measure_of, turned
from pipeline.report.references import mean_of_present

AVERAGE = "avg"
_OF_ARPD = "study set size algorithm reference arpd cpu_ms runs planned hit_percent overruns objective measure budget"
_OF_INSTANCES = "instance best mean worst std deviation reference_value cpu_s"
TIDY_COLUMNS = frozenset(f"{_OF_ARPD} {_OF_INSTANCES}".split())


@dataclass(frozen=True)
class Scores:
    """Arrays are [instance, variant, seed]. A run that is not stored is NaN, and -1 in ``rows``.

    Of a study with several budgets it holds one ``budget``, and ``peers`` are the values under all, for the reference.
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

    @property
    def makespan(self) -> np.ndarray:
        """The name of ``value`` in release 0.1."""
        return self.value

    @property
    def measure(self) -> str:
        """ARPD or RDI."""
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

    def averaged_instances(self, group: str) -> list[int]:
        """The instances of those sizes."""
        return [index for size in self.averaged_sizes(group) for index in self.groups[group][size]]

    def only(self, columns: Sequence[int]) -> "Scores":
        """The study as if it had only some of its variants."""
        study = replace(self.study, variants=[self.study.variants[column] for column in columns])
        arrays = (array[:, columns] for array in (self.rows, self.value, self.cpu_s, self.overran))
        rows, value, cpu_s, overran = arrays
        return Scores(study, self.instances, rows, value, cpu_s, overran, self.optimum, self.best_known)

    def setting(self, column: int) -> dict[str, Any]:
        """The last columns of a tidy table: the budget, and the value of each parameter that a grid varies."""
        variant = self.study.variants[column]
        return {"budget": self.budget} | variant.grid_columns(TIDY_COLUMNS)

    def reference_name(self, name: str) -> str:
        """What it is measured from when this reference is asked for."""
        return name

    def reference(self, name: str) -> np.ndarray:
        """f* for each instance; NaN where there is none."""
        if name == "optimum":
            return self.optimum
        if name == "best-known" and self.best_known is not None:
            return self.best_known
        runs = self.value if self.peers is None else self.peers
        values = mean_of_present(runs) if name == "best-mean" else np.fmin.reduce(runs, axis=2)
        return np.fmin.reduce(values, axis=1)

    def scale(self, name: str) -> np.ndarray:
        """What counts as 100% on each instance: f*, or for the RDI the way from f* to the worst.

        An f* of 0 counts as 1. Where the worst is f* too, every RDI is 0.
        """
        if self.measure == "ARPD":
            return np.maximum(self.reference(name), 1)
        runs = self.value if self.peers is None else self.peers
        values = mean_of_present(runs) if name == "best-mean" else np.fmax.reduce(runs, axis=2)
        spread = np.fmax.reduce(values, axis=1) - self.reference(name)
        return np.where(spread == 0, np.inf, spread)

    def deviation(self, name: str) -> np.ndarray:
        """Each run's distance from the reference, in percent of the scale."""
        return 100 * (self.value - self.reference(name)[:, None, None]) / self.scale(name)[:, None, None]

    def summary(self, name: str) -> Iterator[dict[str, Any]]:
        """A row for each set, size and algorithm, and for each set's average."""
        deviation, kind = self.deviation(name), {"objective": self.study.objective, "measure": self.measure}
        for group, sizes in self.groups.items():
            cells = {size: self._cell(deviation, members) for size, members in sizes.items()}
            averaged = self.averaged_sizes(group)
            lines = {size: cells[size] for size in averaged} | {AVERAGE: _average([cells[s] for s in averaged])}
            for size, cell in (lines | cells).items():
                for column, label in enumerate(self.labels):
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

    def _cell(self, deviation: np.ndarray, members: list[int]) -> dict[str, np.ndarray]:
        shared, _ = common(deviation, members)
        own = deviation[shared]
        runs = (~np.isnan(own)).sum(axis=(0, 2))
        return {
            "arpd": turned(self.measure, without_noise(mean_of_present(mean_of_present(own), 0))),
            "cpu_ms": 1000 * mean_of_present(mean_of_present(self.cpu_s[shared]), 0),
            "runs": runs,
            "planned": np.full(len(runs), len(members) * deviation.shape[2]),
            "hit_percent": np.where(runs > 0, 100 * (own <= 0).sum(axis=(0, 2)) / np.maximum(runs, 1), np.nan),
            "overruns": self.overran[shared].sum(axis=(0, 2)),
        }


def common(deviation: np.ndarray, members: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The variants that have any run on ``members``, and first the members on which all of those have one."""
    covered = ~np.isnan(deviation[list(members)]).all(axis=2)
    present = covered.any(axis=0)
    return np.asarray(members, int)[covered[:, present].all(axis=1) & present.any()], np.flatnonzero(present)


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
