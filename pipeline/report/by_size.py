"""The analysis of variance of a comparison: algorithm by the dimensions of the size, such as jobs and machines.

Every algorithm runs on every instance, and an instance has one size. So the design is a split plot. The terms of the
size are tested against the differences between instances, and the terms with the algorithm against the interaction of
algorithm and instance.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import stats
from scipy.linalg import helmert

from pipeline.report.anova import CORRECTION, Effect, Term, contrasts, contrasts_of, effects_block, tested
from pipeline.report.measures import loss_name
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores
from pipeline.report.statistics import LEVEL, counted_instances, observed
from pipeline.report.tables import Listing

_MOST_SIZES = 200


@dataclass(frozen=True)
class SizeAnalysis:
    """``values`` is [instance, algorithm], for the ``columns`` of the scores. ``sizes`` has the ``factors``."""

    scores: Scores
    columns: list[int]
    factors: list[str]
    sizes: np.ndarray
    values: np.ndarray
    basis: str

    @cached_property
    def model(self) -> list[Term]:
        """The terms of the size. With one instance of each size, their interaction has to serve as the error."""
        orders = (1, 2) if len(np.unique(self.sizes, axis=0)) < len(self.sizes) else (1,)
        return [term for order in orders for term in combinations(range(len(self.factors)), order)]

    @cached_property
    def effects(self) -> list[Effect]:
        """All terms that can be tested."""
        count, algorithms = self.values.shape
        whole = np.full((count, 1), count**-0.5)
        fitted = np.hstack([whole, contrasts(self.sizes, self.model, [])])
        bases = {
            ":".join(self.factors[at] for at in term): contrasts_of(term, self.sizes, self.model) for term in self.model
        }

        def test(name: str, basis: np.ndarray, measures: np.ndarray) -> Effect:
            return tested(name, basis.T @ measures, measures - fitted @ (fitted.T @ measures), count - fitted.shape[1])

        means, differences = np.split(self.values @ helmert(algorithms, full=True).T, [1], axis=1)
        found = [test("algorithm", whole, differences)]
        found += [test(name, basis, means) for name, basis in bases.items()]
        found += [test(f"algorithm:{name}", basis, differences) for name, basis in bases.items()]
        return [effect for effect in found if effect.df and effect.df_error]

    def means(self, factor: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the levels of a factor, and by level and algorithm the mean and half of Student's 95% interval."""
        levels = np.unique(self.sizes[:, factor])
        parts = [self.values[self.sizes[:, factor] == level] for level in levels]
        half = [
            stats.t.ppf(1 - LEVEL / 2, len(part) - 1) * stats.sem(part) if len(part) > 1 else part[0] * np.nan
            for part in parts
        ]
        return levels, np.array([part.mean(axis=0) for part in parts]), np.array(half)

    def rows(self) -> Iterator[dict[str, Any]]:
        """Those of ``anova-sizes.csv``."""
        which = {"study": self.scores.study.name, "budget": self.scores.budget, "measure": self.scores.measure}
        return (which | effect._asdict() for effect in self.effects)

    def listing(self, name: str, title: str) -> Listing:
        """The table for people."""
        *first, last = "algorithm", *self.factors
        caption = (
            f"{title}. ANOVA of the {loss_name(self.scores.measure)} by {', '.join(first)} and {last}, "
            f"on {self.basis}. The algorithm is a repeated measure, and every instance has the same weight."
        )
        notes = [CORRECTION]
        if len(self.model) == len(self.factors) > 1:
            interaction = f"the interaction of {' and '.join(self.factors)}"
            notes.append(f"Each size has one instance, so {interaction} serves as the error.")
        if absent := [label for at, label in enumerate(self.scores.labels) if at not in self.columns]:
            notes.append(f"These algorithms lack results for some size, and are left out: {', '.join(absent)}.")
        return Listing(name, caption, [effects_block(self.effects)], notes)


def size_analysis(scores: Scores, reference: str) -> SizeAnalysis | None:
    """Return it for all sets together, if there are several algorithms, several sizes and enough instances."""
    deviation = scores.deviation(reference)
    members, _, columns = observed(scores, deviation, list(scores.groups))
    factors, *others = {tuple(scores.instances[at].dimensions) for at in members} or [()]
    if len(columns) < 2 or others or not factors:
        return None
    sizes = np.array([scores.instances[at].extent for at in members])
    if not 1 < len(np.unique(sizes, axis=0)) <= _MOST_SIZES:
        return None
    values = scores.by_kin(members, mean_of_present(deviation[members][:, columns]))[0]
    sizes = np.rint(scores.by_kin(members, sizes)[0]).astype(int)
    found = SizeAnalysis(scores, columns, list(factors), sizes, values, counted_instances(len(values), len(members)))
    return found if found.effects else None
