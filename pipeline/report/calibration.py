"""The analysis of variance of a grid of parameters, with repeated measures.

The unit is a variant's mean deviation on an instance. The model has the main effects and all pairs, and each is tested
against its own interaction with the instance. Sums of squares are of type II, which in a complete design are those of
any type. The figures then equal those of statsmodels' AnovaRM, which supports no incomplete design and builds a matrix
too large for hundreds of instances.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats

from nwfsp.lookup import find
from pipeline.plan import Variant
from pipeline.report.anova import (
    CORRECTION,
    Effect,
    Term,
    contrasts,
    contrasts_of,
    design,
    effects_block,
    p_value,
    tested,
)
from pipeline.report.measures import loss_name
from pipeline.report.paired import Paired, paired
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores, common
from pipeline.report.statistics import LEVEL, holm
from pipeline.report.tables import Listing, counted, percent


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
        return loss_name(self.scores.measure)

    @cached_property
    def residuals(self) -> np.ndarray:
        """Like ``values``: what is left without the mean of each instance and of each variant."""
        return self.values - self.values.mean(axis=1, keepdims=True) - self.values.mean(axis=0) + self.values.mean()

    @cached_property
    def effects(self) -> list[Effect]:
        """The parameters and their pairs; then, without a test, the instance and all that the model leaves."""
        (blocks, variants), found = self.values.shape, []
        for term in self._terms:
            # The mean of a contrast is the effect, and its spread is the interaction with the instance.
            measures = self.values @ contrasts_of(term, self.codes, self._terms)
            name, mean = ":".join(self.names[at] for at in term), measures.mean(axis=0)
            found.append(tested(name, math.sqrt(blocks) * mean, measures - mean, blocks - 1))
        between = variants * ((self.values.mean(axis=1) - self.values.mean()) ** 2).sum()
        fitted = self.values.mean(axis=0) @ (model := contrasts(self.codes, self._terms, []))
        rest = ((self.values - self.values.mean(axis=1, keepdims=True) - model @ fitted) ** 2).sum()
        untested = ("instance", blocks - 1, between), ("residual", blocks * (variants - 1) - model.shape[1], rest)
        return [*found, *(Effect(name, df, float(own), np.nan, np.nan) for name, df, own in untested)]

    def compared(self, term: Term) -> Paired:
        """Compare the levels of a parameter, or the pairs of levels of two, with the second varying fastest."""
        if len(term) == 1 and len(self.codes) < math.prod(map(len, self.levels)):  # adjusted for the other parameters
            fit = np.linalg.lstsq(design(self.codes, self._terms[: len(self.names)]), self.values.T)[0]
            parts = np.split(fit, np.cumsum([1, *map(len, self.levels[:-1])]))
            effects = parts[1 + term[0]]
            return paired((effects - effects.mean(axis=0) + sum(part.mean(axis=0) for part in parts)).T)
        shape = [len(self.levels[at]) for at in term]
        members = np.eye(math.prod(shape))[np.ravel_multi_index(tuple(self.codes[:, term].T), shape)]
        return paired(self.values @ members / np.where(members.any(axis=0), members.sum(axis=0), np.nan))

    def rows(self) -> Iterator[dict[str, Any]]:
        """Those of ``anova.csv``."""
        which = {"study": self.scores.study.name, "algorithm": self.example.algorithm}
        part = {"budget": self.scores.budget, "scope": self.scope.strip(", ")}
        return (which | effect._asdict() | part for effect in self.effects)

    def listing(self, name: str, title: str) -> Listing:
        """The table for people."""
        blocks = counted(len(self.values), "instance")
        caption = (
            f"{title}. ANOVA of the {self.measure} of {self.example.algorithm}{self.scope}, with repeated measures on "
            f"{blocks}{self.related}. Each term is tested against its own interaction with the instance."
        )
        return Listing(name, caption, [effects_block(self.effects[:-2])], [CORRECTION, *filter(None, [self.lacking])])

    def sentences(self) -> list[str]:
        """The best level of each parameter, and what limits that."""
        said = [self.lacking] * bool(self.lacking)
        if not self.effects[-1].df:
            return [*said, "There is too little data for an ANOVA: it takes at least two instances."]
        said += [self._sentence(at) for at in range(len(self.names))]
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

    def _sentence(self, at: int) -> str:
        """The pairs decide, and not the ANOVA, whose error one erratic value can inflate too."""
        name, levels, effect, found = self.names[at], self.levels[at], self.effects[at], self.compared((at,))
        best, anova = (
            levels[found.best],
            f"(ANOVA: p {p_value(effect.p_gg, True)} with the Greenhouse-Geisser correction)",
        )
        if not effect.df_error:
            return f"{name} cannot be tested with so few instances or settings; {best} has the best mean."
        if not found.is_worse.any():
            finding = "has an effect, but no two values differ significantly"
            finding = finding if effect.p_gg < LEVEL else "shows no significant effect"
            return f"{name} {finding} {anova}; {best} has the best mean."
        level = [str(own) for own, worse in zip(levels, found.is_worse[:, found.best], strict=True) if not worse]
        level.remove(str(best))
        if level:
            sentence = f"{name} = {best} has the best mean, {percent(found.means[found.best])}%, "
            sentence += f"but is not significantly ahead of {', '.join(level)}"
        else:
            sentence = f"{name} = {best} is best, at {percent(found.means[found.best])}%, "
            sentence += "significantly ahead of all others"
        usual = find(self.example.algorithm).resolve({}) if self.example.built_in else {}
        if name in usual and usual[name] in levels and usual[name] != best:
            better = ", ".join(str(levels[own]) for own in np.flatnonzero(found.is_worse[levels.index(usual[name])]))
            outcome = f"is significantly worse than {better}" if better else "is not significantly worse than any"
            sentence += f"; the default, {usual[name]}, {outcome}"
        return f"{sentence} (paired t-tests with Holm's correction)."

    @cached_property
    def _terms(self) -> list[Term]:
        return [term for size in (1, 2) for term in combinations(range(len(self.names)), size)]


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
