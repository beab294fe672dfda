"""The analysis of variance of a grid of parameters, with repeated measures.

The unit is a variant's mean deviation on an instance. The model has the main effects and all pairs, and each is tested
against its own interaction with the instance. Sums of squares are of type II, which in a complete design are those of
any type. The figures then equal those of statsmodels' AnovaRM, which supports no incomplete design and builds a matrix
too large for hundreds of instances.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from scipy.linalg import orth

from nwfsp.lookup import find
from pipeline.plan import Variant
from pipeline.report.measures import HYPERVOLUME
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores, common
from pipeline.report.statistics import LEVEL, holm, studentized_range
from pipeline.report.tables import Block, Cell, Listing, counted, percent

Term = tuple[int, ...]


class Effect(NamedTuple):
    """A line of the table. What cannot be tested has NaN. ``p_gg`` has Greenhouse and Geisser's correction."""

    term: str
    df: int
    sum_sq: float
    f: float
    p: float
    df_error: int | None = None
    sum_sq_error: float = np.nan
    p_gg: float = np.nan


@dataclass(frozen=True)
class Calibration:
    """One algorithm's grid. ``values`` is [instance, variant]; ``codes`` [variant, parameter] indexes ``levels``.

    ``scope`` says which part of the grid it is for, and ``related`` how instances were joined.
    """

    scores: Scores
    example: Variant
    names: list[str]
    levels: list[list[Any]]
    codes: np.ndarray
    values: np.ndarray
    lacking: str
    scope: str = ""
    related: str = ""

    @property
    def measure(self) -> str:
        """What the values are; less is better."""
        return "missing hypervolume" if self.scores.measure == HYPERVOLUME else self.scores.measure

    @cached_property
    def residuals(self) -> np.ndarray:
        """Like ``values``: what is left without the mean of each instance and of each variant."""
        return self.values - self.values.mean(axis=1, keepdims=True) - self.values.mean(axis=0) + self.values.mean()

    @cached_property
    def effects(self) -> list[Effect]:
        """The parameters and their pairs; then, without a test, the instance and all that the model leaves."""
        (blocks, variants), found = self.values.shape, []
        for term in self._terms:
            others = [other for other in self._terms if not set(term) <= set(other)]
            contrasts = self.values @ self._contrasts([term], others)
            found.append(_tested(":".join(self.names[at] for at in term), contrasts))
        between = variants * ((self.values.mean(axis=1) - self.values.mean()) ** 2).sum()
        fitted = self.values.mean(axis=0) @ (model := self._contrasts(self._terms, []))
        rest = ((self.values - self.values.mean(axis=1, keepdims=True) - model @ fitted) ** 2).sum()
        untested = ("instance", blocks - 1, between), ("residual", blocks * (variants - 1) - model.shape[1], rest)
        return [*found, *(Effect(name, df, float(own), np.nan, np.nan) for name, df, own in untested)]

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
        # Two cells of a pair may differ in either parameter, so their error is that of all three terms.
        parts = [own for other, own in zip(self._terms, self.effects, strict=False) if set(other) <= set(term)]
        df, error = sum(own.df_error or 0 for own in parts), sum(own.sum_sq_error for own in parts)
        spread = np.sqrt(error / df / (counts * len(self.values))) if df else counts * np.nan
        return means.reshape(shape), (studentized_range(int(np.isfinite(counts).sum()), df) / 2 * spread).reshape(shape)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Those of ``anova.csv``."""
        which = {"study": self.scores.study.name, "algorithm": self.example.algorithm}
        for effect in self.effects:  # the released columns keep their places
            facts = list(effect._asdict().items())
            yield (
                which
                | dict(facts[:5])
                | {"budget": self.scores.budget}
                | dict(facts[5:])
                | {"scope": self.scope.strip(", ")}
            )

    def listing(self, name: str, title: str) -> Listing:
        """The table for people."""
        head = [[Cell(text) for text in ("Term", "df", "Error df", "Sum of squares", "F", "p", "p (GG)")]]
        body = [
            [
                Cell(e.term),
                Cell(str(e.df)),
                Cell(str(e.df_error)),
                Cell(f"{e.sum_sq:.4g}"),
                Cell("" if e.f != e.f else f"{e.f:.2f}"),
                Cell(p_value(e.p), e.p < LEVEL),
                Cell(p_value(e.p_gg), e.p_gg < LEVEL),
            ]
            for e in self.effects[:-2]
        ]
        blocks = counted(len(self.values), "instance")
        caption = (
            f"{title}: ANOVA of the {self.measure} of {self.example.algorithm}{self.scope}, with repeated measures on "
            f"{blocks}{self.related}. Each term is tested against its own interaction with the instance."
        )
        notes = ["p (GG): with the Greenhouse-Geisser correction for unequal variances of the differences."]
        return Listing(name, caption, [Block(head, body)], notes + [self.lacking] * bool(self.lacking))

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
            if not effect.df_error:
                said.append(
                    f"{name} cannot be tested with so few instances or settings; {levels[best]} has the best mean."
                )
                continue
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
            if not effect.p_gg < LEVEL:
                sentence += f". But with the Greenhouse-Geisser correction, p {p_value(effect.p_gg, True)}"
            said.append(f"{sentence}.")
        pairs = self.effects[len(self.names) : -2]
        adjusted = holm(np.array([np.maximum(own.p, own.p_gg) for own in pairs]))
        if joint := [own.term for own, p in zip(pairs, adjusted, strict=True) if p < LEVEL]:
            said.append(
                f"The effect of one depends on the other in {', '.join(joint)}; see the interaction plots. This holds "
                "after the corrections of Greenhouse-Geisser and Holm."
            )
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

    def _contrasts(self, terms: Sequence[Term], after: Sequence[Term]) -> np.ndarray:
        """Return [variant, df], an orthonormal basis of what these terms explain ``after`` the others."""
        known, design = orth(self._design(after), 1e-10), self._design(terms)
        vectors, sizes, _ = np.linalg.svd(design - known @ (known.T @ design), full_matrices=False)
        return vectors[:, sizes > 1e-8]


def _tested(term: str, contrasts: np.ndarray) -> Effect:
    """``contrasts`` is [instance, df]. Their mean is the effect, and their spread its interaction with the instance."""
    (blocks, df), mean = contrasts.shape, contrasts.mean(axis=0)
    spread, df_error = (contrasts - mean).T @ (contrasts - mean), df * (blocks - 1)
    sum_sq, error = (float(own) * bool(own > 1e-18) for own in (blocks * mean @ mean, np.trace(spread)))
    with np.errstate(all="ignore"):  # 0 / 0 is no test, and an effect without error is certain
        f = float(np.float64(sum_sq) * (blocks - 1) / error) if df_error else np.nan
        epsilon = error**2 / (df * (spread**2).sum()) if error else 1.0
    p, p_gg = (float(stats.f.sf(f, own * df, own * df_error)) for own in (1, epsilon))
    return Effect(term, df, sum_sq, f, p, df_error, error, p_gg)


def calibrations(scores: Scores, reference: str) -> list[Calibration]:
    """Return one for each grid of the study that has results.

    A grid with conditions has one for the parameters that always count, averaged over the others, and one for each
    part of it in which further parameters count.
    """
    grids: dict[str, list[int]] = {}
    for column, v in enumerate(scores.study.variants):
        if v.grid:
            fixed = {name: value for name, value in v.params.items() if name not in (*v.grid, *v.inactive)}
            conditional = {name for other in scores.study.variants if other.grid == v.grid for name in other.inactive}
            fixed = {name: value for name, value in fixed.items() if name not in conditional}
            grids.setdefault(repr((v.algorithm, v.identity, v.grid, fixed)), []).append(column)
    found, deviation = [], scores.deviation(reference)
    for columns in grids.values():
        variants = {column: scores.study.variants[column] for column in columns}
        grid = variants[columns[0]].grid
        always = [name for name in grid if not any(name in v.inactive for v in variants.values())]
        parts = {tuple(always): columns}
        for column, v in variants.items():
            if (active := tuple(name for name in grid if name not in v.inactive)) != tuple(always):
                parts.setdefault(active, []).append(column)
        found += [_calibration(scores, deviation, list(names), own) for names, own in parts.items()]
    return [own for own in found if own]


def _calibration(scores: Scores, deviation: np.ndarray, names: list[str], columns: list[int]) -> Calibration | None:
    shared, present = common(own := deviation[:, columns], range(len(deviation)))
    variants, used = [scores.study.variants[columns[at]] for at in present], own[shared][:, present]
    levels = {name: list({str(v.params[name]): v.params[name] for v in variants}.values()) for name in names}
    held = [f"{name} = {values[0]}" for name, values in levels.items() if len(values) == 1]
    levels = {name: values for name, values in levels.items() if len(values) > 1}
    if not len(shared) or not levels:
        return None
    codes = [[list(map(str, values)).index(str(v.params[name])) for name, values in levels.items()] for v in variants]
    cells = list(dict.fromkeys(map(tuple, codes)))
    members = np.array([[tuple(code) == cell for cell in cells] for code in codes])
    values = scores.by_kin(shared, mean_of_present(used) @ (members / members.sum(axis=0)))[0]
    others = dict.fromkeys(name for v in variants for name in v.grid if name not in (*names, *v.inactive))
    scope = f" where {' and '.join(held)}" * bool(held) + f", averaged over {', '.join(others)}" * bool(others)
    related = f" ({len(shared):,}, of which those with the same times count as one)" * (len(values) < len(shared))
    facts = list(levels), list(levels.values()), np.array(cells), values, _lacking(own.shape, used)
    return Calibration(scores, variants[0], *facts, scope, related)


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
