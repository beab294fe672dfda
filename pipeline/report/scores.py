"""One study's results as arrays, and their averages. Algorithms are never averaged over different instances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.plan import PlannedInstance, Study
from pipeline.problems.interface import Known
from pipeline.report.known import RUNS
from pipeline.report.measures import measure_of, turned
from pipeline.report.naming import problem_in_words
from pipeline.report.published import PublishedScores
from pipeline.report.references import mean_of_present

Row = dict[str, np.ndarray]  # each of the `FIGURES`, for each algorithm

AVERAGE = "avg"
FIGURES = ("arpd", "cpu_ms", "runs", "planned", "hit_percent", "overruns", "late", "unknown")
COUNTS = ("runs", "planned", "overruns", "late", "unknown")  # an average has their sums
_OF_ARPD = "study set size algorithm reference objective measure budget"
_OF_INSTANCES = "instance best mean worst std deviation reference_value reference_source cpu_s"
TIDY_COLUMNS = frozenset(f"{_OF_ARPD} {_OF_INSTANCES} published".split()) | set(FIGURES)


@dataclass(frozen=True, kw_only=True)
class Scores:
    """Arrays are [instance, variant, seed]. A run that is not stored, or is ``late``, is NaN, and -1 in ``rows``.

    Values are losses in ticks, so less is better. `shown` turns one back.
    Of a study with several budgets it holds one ``budget``, and ``peers`` are the values under all, for the reference.
    For each instance, ``least`` is the least value of any run in the folder, and ``known`` the least from outside it.
    ``kin`` is equal for instances that have the same processing times.
    """

    study: Study
    instances: list[PlannedInstance]
    rows: np.ndarray
    value: np.ndarray
    cpu_s: np.ndarray
    overran: np.ndarray
    late: np.ndarray
    deadline_s: np.ndarray
    optimum: np.ndarray
    least: np.ndarray
    kin: list[str]
    known: list[Known | None] = field(default_factory=list)
    budget: float | None = None
    peers: np.ndarray | None = None
    published: PublishedScores | None = None

    def by_kin(
        self, members: Sequence[int] | np.ndarray, values: np.ndarray, weights: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the weighted mean of the rows of each group of related ``members``, and the groups' weights."""
        numbers: dict[str, int] = {}
        groups = [numbers.setdefault(self.kin[at], len(numbers)) for at in members]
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
                np.array([known.value for known in self.known if known]),
            ]
            return "RDI" if any((self.study.signs[0] * losses <= 0).any() for losses in values) else "ARPD"
        return measure_of(self.study.objective)

    @property
    def labels(self) -> list[str]:
        """The algorithms' names in tables."""
        return [variant.label for variant in self.study.variants]

    @property
    def problem(self) -> str:
        """Its objective and its flow, in words."""
        return problem_in_words(self.study, self.instances)

    @cached_property
    def groups(self) -> dict[str, dict[str, list[int]]]:
        """The instances of each set and size. Sizes rise; sets keep the plan's order."""
        sets: dict[str, dict[str, list[int]]] = {instance.set: {} for instance in self.instances}
        for index, instance in sorted(enumerate(self.instances), key=lambda pair: pair[1].extent):
            sets[instance.set].setdefault(instance.size, []).append(index)
        return sets

    def shown(self, loss: float, instance: PlannedInstance, which: int = 0) -> Decimal:
        """Return the value in the user's unit that has this loss, for the first or the second objective."""
        ticks = self.study.signs[which] * loss
        return Decimal(int(ticks) if ticks % 1 == 0 else f"{ticks:.15g}").scaleb(-instance.decimals)

    def averaged_sizes(self, group: str) -> list[str]:
        """The sizes of a set that count in its average."""
        sizes = list(self.groups[group])
        return [size for size in sizes if size not in self.study.outside_average] or sizes

    def only(self, columns: Sequence[int]) -> "Scores":
        """The study as if it had only some of its variants, and no published results."""
        variants = [self.study.variants[column] for column in columns]
        study = replace(self.study, variants=variants, published=[], published_by_size=[])
        arrays = {name: getattr(self, name)[:, columns] for name in ("rows", "value", "cpu_s", "overran", "late")}
        return replace(self, study=study, peers=None, published=None, **arrays)

    def setting(self, column: int) -> dict[str, Any]:
        """The last columns of a tidy table: the budget, and the value of each parameter that a grid varies."""
        is_ours = column < len(self.study.variants)
        grid = self.study.variants[column].grid_columns(TIDY_COLUMNS) if is_ours else {}
        return {"budget": self.budget} | ({"published": not is_ours} if self.study.published_names else {}) | grid

    def reference_name(self, name: str) -> str:
        """What it is measured from when this reference is asked for."""
        return name

    def reference(self, name: str) -> np.ndarray:
        """f* for each instance; NaN where there is none."""
        if name == "optimum":
            return self.optimum
        if name == "best-known":
            return np.fmin(np.fmin(self.least, self.optimum), [own.value if own else np.nan for own in self.known])
        theirs = self.published.least(name == "best-mean") if self.published else np.nan
        runs = self.value if self.peers is None else self.peers
        values = mean_of_present(runs) if name == "best-mean" else np.fmin.reduce(runs, axis=2)
        return np.fmin(np.fmin.reduce(values, axis=1), theirs)

    def source(self, at: int) -> str:
        """Return where the best known value of an instance comes from."""
        known = self.known[at]
        return known.source if known and not self.least[at] < known.value else RUNS

    def is_unknown(self, name: str) -> np.ndarray:
        """Return for each instance whether its "best known" value is only that of the runs, without a proof."""
        is_asked = self.reference_name(name) == "best-known"
        return np.array([is_asked and not known for known in self.known], bool) & np.isnan(self.optimum)

    def scale(self, name: str) -> np.ndarray:
        """What counts as 100% on each instance: f*, or for the RDI the way from f* to the worst.

        An f* of 0 counts as 1. Where the worst is f* too, every RDI is 0.
        """
        if self.measure == "ARPD":
            return abs(self.reference(name)) if self.study.has_own_objective else np.maximum(self.reference(name), 1)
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
        labels, unknown = [*self.labels, *self.study.published_names.values()], self.is_unknown(name)
        theirs = self.deviation(name, self.published.value) if self.published else None
        for group, sizes in self.groups.items():
            cells = {
                size: _joined(self._cell(deviation, members, theirs, unknown), self._as_printed(group, size))
                for size, members in sizes.items()
            }
            averaged = self.averaged_sizes(group)
            lines = {size: cells[size] for size in averaged}
            lines[AVERAGE] = _average(list(lines.values()), len(self.labels))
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

    def _cell(
        self, deviation: np.ndarray, members: list[int], published: np.ndarray | None, unknown: np.ndarray
    ) -> Row:
        """Return the figures of one size for our algorithms, and for those that are published by instance."""
        shared, _ = common(deviation, members)
        ours = self._figures(deviation[shared], self.cpu_s[shared], unknown[shared])
        ours["planned"] = np.full(len(self.labels), len(members) * deviation.shape[2])
        ours |= {"overruns": self.overran[members].sum(axis=(0, 2)), "late": self.late[members].sum(axis=(0, 2))}
        if published is None or self.published is None:
            return ours
        # A published algorithm gets a figure only if it has a value on every instance that ours are averaged over.
        is_whole = ~np.isnan(published[shared]).all(axis=2).any(axis=0)[:, None]
        values, cpu_s = (np.where(is_whole, own[shared], np.nan) for own in (published, self.published.cpu_s))
        return _joined(ours, self._figures(values, cpu_s, unknown[shared]))

    def _as_printed(self, group: str, size: str) -> Row:
        """Return the figures of the algorithms that are published by size. Each counts as one run."""
        given = {row.algorithm: row for row in self.study.published_by_size if (row.set, row.size) == (group, size)}
        rows = [given.get(name) for name in self.study.names_by_size]
        runs = np.array([row is not None for row in rows], int)
        return _counting(runs) | {
            "arpd": np.array([row.deviation if row else np.nan for row in rows]),
            "cpu_ms": 1000 * np.array([row and row.cpu_s for row in rows], float),
        }

    def _figures(self, deviation: np.ndarray, cpu_s: np.ndarray, unknown: np.ndarray) -> Row:
        runs = (~np.isnan(deviation)).sum(axis=(0, 2))
        return _counting(runs) | {
            "arpd": turned(self.measure, without_noise(mean_of_present(mean_of_present(deviation), 0))),
            "cpu_ms": 1000 * mean_of_present(mean_of_present(cpu_s), 0),
            "hit_percent": np.where(runs > 0, 100 * (deviation <= 0).sum(axis=(0, 2)) / np.maximum(runs, 1), np.nan),
            "unknown": np.full(len(runs), unknown.sum()),
        }


def common(deviation: np.ndarray, members: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """The variants that have any run on ``members``, and first the members on which all of those have one."""
    covered = ~np.isnan(deviation[list(members)]).all(axis=2)
    present = covered.any(axis=0)
    return np.asarray(members, int)[covered[:, present].all(axis=1) & present.any()], np.flatnonzero(present)


def without_noise(values: np.ndarray) -> np.ndarray:
    """Rounded, so that means that are equal on paper are equal here."""
    return np.round(values, 12) + 0.0


def _counting(runs: np.ndarray) -> Row:
    """Return a row that has these runs of as many planned ones, and nothing else yet."""
    empty = {key: np.full(len(runs), 0 if key in COUNTS else np.nan) for key in FIGURES}
    return empty | {"runs": runs, "planned": runs}


def _joined(left: Row, right: Row) -> Row:
    return {key: np.concatenate([left[key], right[key]]) for key in FIGURES}


def _average(cells: list[Row], ours: int) -> Row:
    """The mean of the rows in which one of the first ``ours`` columns has data. A column that lacks one gets none."""
    filled = [cell for cell in cells if cell["runs"][:ours].any()] or cells
    means = {key: np.mean([cell[key] for cell in filled], axis=0) for key in FIGURES if key not in COUNTS}
    sums = {key: np.sum([cell[key] for cell in cells], axis=0) for key in COUNTS}
    means["arpd"] = without_noise(means["arpd"])
    sums["runs"][np.isnan(means["arpd"])] = 0
    return {key: (means | sums)[key] for key in FIGURES}
