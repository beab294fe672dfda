"""The analysis of variance of a grid of parameters.

The unit is a variant's mean deviation on an instance. The instance is a block, and the model has the main effects and
all pairs. Sums of squares are of type II, which in a complete design are those of any type.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from nwfsp.lookup import find
from pipeline.plan import Variant
from pipeline.report.measures import HYPERVOLUME
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores, common
from pipeline.report.statistics import LEVEL
from pipeline.report.tables import Block, Cell, Listing, counted, percent

Term = tuple[int, ...]


class Effect(NamedTuple):
    """A line of the table. What cannot be tested has NaN."""

    term: str
    df: int
    sum_sq: float
    f: float
    p: float


@dataclass(frozen=True)
class Calibration:
    """One algorithm's grid. ``values`` is [instance, variant]; ``codes`` [variant, parameter] indexes ``levels``."""

    scores: Scores
    example: Variant
    names: list[str]
    levels: list[list[Any]]
    codes: np.ndarray
    values: np.ndarray
    lacking: str

    @property
    def measure(self) -> str:
        """What the values are; less is better."""
        return "missing hypervolume" if self.scores.measure == HYPERVOLUME else self.scores.measure

    @cached_property
    def residuals(self) -> np.ndarray:
        """Like ``values``."""
        return self.values - self.values.mean(axis=1, keepdims=True) + self.values.mean() - self._fit(self._terms)[0]

    @cached_property
    def effects(self) -> list[Effect]:
        """The parameters, their pairs, the instance and the residual."""
        (blocks, variants), found = self.values.shape, []
        for term in self._terms:
            others = [other for other in self._terms if not set(term) <= set(other)]
            (without, rank), (fitted, full) = self._fit(others), self._fit([*others, term])
            found.append(
                (":".join(self.names[at] for at in term), full - rank, blocks * ((fitted - without) ** 2).sum())
            )
        found.append(("instance", blocks - 1, variants * ((self.values.mean(axis=1) - self.values.mean()) ** 2).sum()))
        df, error = self.values.size - blocks - self._fit(self._terms)[1] + 1, float((self.residuals**2).sum())
        effects = []
        for name, own_df, sum_sq in found:
            sum_sq = 0.0 if sum_sq < 1e-18 else float(sum_sq)
            with np.errstate(all="ignore"):  # 0 / 0 is no test, and an effect without error is certain
                f = float(np.float64(sum_sq) * df / (own_df * error * (error > 1e-18))) if own_df else np.nan
            effects.append(Effect(name, own_df, sum_sq, f, float(stats.f.sf(f, own_df, df))))
        return [*effects, Effect("residual", df, error, np.nan, np.nan)]

    def means(self, term: Term) -> tuple[np.ndarray, np.ndarray]:
        """By level or pair of levels: the mean, and half of Tukey's interval. Two differ if those do not overlap."""
        shape = [len(self.levels[at]) for at in term]
        cells = np.ravel_multi_index(tuple(self.codes[:, term].T), shape)
        counts = np.bincount(cells, minlength=math.prod(shape)).astype(float)
        counts[counts == 0] = np.nan
        means = np.bincount(cells, self.values.mean(axis=0), len(counts)) / counts
        if len(term) == 1 and len(self.codes) < math.prod(map(len, self.levels)):  # adjusted for the other parameters
            mains = self._terms[: len(self.names)]
            weights = np.split(
                np.linalg.lstsq(self._design(mains), self.values.mean(axis=0))[0],
                np.cumsum([1, *map(len, self.levels)]),
            )
            means = weights[1 + term[0]] - weights[1 + term[0]].mean() + sum(own.mean() for own in weights[:-1])
        _, df, error, *_ = self.effects[-1]
        spread = np.sqrt(error / df / (counts * len(self.values))) if df else counts * np.nan
        return means.reshape(shape), (_tukey(int(np.isfinite(counts).sum()), df) / 2 * spread).reshape(shape)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Those of ``anova.csv``."""
        which = {"study": self.scores.study.name, "algorithm": self.example.algorithm}
        return (which | effect._asdict() | {"budget": self.scores.budget} for effect in self.effects)

    def listing(self, name: str, title: str) -> Listing:
        """The table for people."""
        head = [[Cell(text) for text in ("Term", "df", "Sum of squares", "F", "p")]]
        body = [
            [
                Cell(e.term),
                Cell(str(e.df)),
                Cell(f"{e.sum_sq:.4g}"),
                Cell("" if e.f != e.f else f"{e.f:.2f}"),
                Cell(p_value(e.p), e.p < LEVEL),
            ]
            for e in self.effects
        ]
        blocks = counted(len(self.values), "instance")
        caption = f"{title}: ANOVA of the {self.measure} of {self.example.algorithm}, with {blocks} as blocks."
        return Listing(name, caption, [Block(head, body)], [self.lacking] * bool(self.lacking))

    def sentences(self) -> list[str]:
        """The best level of each parameter, and what limits that."""
        said = [self.lacking] * bool(self.lacking)
        if not self.effects[-1].df:
            return [*said, "There is too little data for an ANOVA: it takes at least two instances."]
        usual = find(self.example.algorithm).resolve({}) if self.example.built_in else {}
        for at, (name, levels, effect) in enumerate(zip(self.names, self.levels, self.effects, strict=False)):
            means, half = self.means((at,))
            best = int(means.argmin())
            level = [own for own, low in zip(levels, means - half, strict=True) if low <= means[best] + half[best]]
            p = f"(p {p_value(effect.p, True)})"
            if not effect.p < LEVEL:
                said.append(f"{name} shows no significant effect {p}; {levels[best]} has the best mean.")
                continue
            others = ", ".join(str(own) for own in level if own != levels[best])
            sentence = f"{name} = {levels[best]} is best, at {percent(means[best])}% {p}, " + (
                f"but not significantly ahead of {others}" if others else "significantly ahead of all others"
            )
            if name in usual and usual[name] in levels and usual[name] != levels[best]:
                sentence += f"; the default, {usual[name]}, " + (
                    "holds" if usual[name] in level else "is significantly worse"
                )
            said.append(f"{sentence}.")
        if joint := [e.term for e in self.effects[len(self.names) : -2] if e.p < LEVEL]:
            said.append(f"The best level of one depends on the other in {', '.join(joint)}; see the interaction plots.")
        spreads = self.residuals.std(axis=1)
        if spreads.any() and (abs(stats.skew(self.residuals, None)) > 1 or spreads.max() > 3 * np.median(spreads)):
            said.append(
                "The residuals are skewed or unequal among the instances, so trust only a p that is far below 0.05."
            )
        return said

    @cached_property
    def _terms(self) -> list[Term]:
        return [term for size in (1, 2) for term in combinations(range(len(self.names)), size)]

    def _design(self, terms: Sequence[Term]) -> np.ndarray:
        cells = (np.unique(self.codes[:, term], axis=0, return_inverse=True)[1].ravel() for term in terms)
        return np.column_stack([np.ones(len(self.codes)), *(np.eye(own.max() + 1)[own] for own in cells)])

    def _fit(self, terms: Sequence[Term]) -> tuple[np.ndarray, int]:
        """Every instance has every variant, so fitting the variants' means gives the fit within the blocks."""
        weights, _, rank, _ = np.linalg.lstsq(design := self._design(terms), self.values.mean(axis=0), rcond=1e-10)
        return design @ weights, int(rank)


def calibrations(scores: Scores, reference: str) -> list[Calibration]:
    """One for each grid of the study that has results."""
    grids: dict[str, list[int]] = {}
    for column, v in enumerate(scores.study.variants):
        if v.grid:
            fixed = {name: value for name, value in v.params.items() if name not in v.grid}
            grids.setdefault(repr((v.algorithm, v.identity, v.grid, fixed)), []).append(column)
    found = []
    for columns in grids.values():
        deviation = scores.deviation(reference)[:, columns]
        shared, present = common(deviation, range(len(deviation)))
        variants = [scores.study.variants[columns[at]] for at in present]
        levels = {
            name: list({str(v.params[name]): v.params[name] for v in variants}.values())
            for name in scores.study.variants[columns[0]].grid
        }
        levels = {name: own for name, own in levels.items() if len(own) > 1}
        if len(shared) and levels:
            codes = np.array(
                [[list(map(str, own)).index(str(v.params[name])) for name, own in levels.items()] for v in variants]
            )
            used = deviation[shared][:, present]
            lacking = _lacking(deviation.shape, used)
            found.append(
                Calibration(
                    scores, variants[0], list(levels), list(levels.values()), codes, mean_of_present(used), lacking
                )
            )
    return found


def _lacking(planned: tuple[int, ...], used: np.ndarray) -> str:
    instances, settings = planned[0] - len(used), planned[1] - used.shape[1]
    gaps = {
        f"{settings:,} of {planned[1]:,} settings have no run": settings,
        f"{instances:,} of {planned[0]:,} instances lack a setting or a reference, and are left out": instances,
        "some means rest on fewer seeds than others": np.isnan(used).any(),
    }
    named = "; ".join(gap for gap, there in gaps.items() if there)
    return named and f"The design is incomplete: {named}."


def p_value(p: float, with_sign: bool = False) -> str:
    """As papers print it."""
    return "-" * with_sign if p != p else "< 0.0001" if p < 1e-4 else "= " * with_sign + f"{p:.2g}"


@cache
def _tukey(levels: int, df: int) -> float:
    return float(stats.studentized_range.ppf(1 - LEVEL, levels, df)) if df else np.nan
