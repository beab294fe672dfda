"""Intervals and tests. The unit is the instance, with its seeds averaged.

Instances with the same processing times, as in the four SSD sets, are not independent, and count as one.
Means are weighted as a table's Avg is: every size counts alike, however many instances it has.
"""

import gc
import math
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations

import numpy as np
from scipy import stats
from statsmodels.stats.multitest import multipletests

from pipeline.report.measures import turned
from pipeline.report.naming import set_title
from pipeline.report.references import mean_of_present
from pipeline.report.scores import Scores, common, without_noise
from pipeline.report.tables import counted

LEVEL = 0.05
_MOST_FOR_ALL_SIGNS = 13
LEAST_INSTANCES = 6  # with fewer, Wilcoxon's two-sided p cannot fall below the level


@dataclass(frozen=True)
class Standing:
    """An algorithm's ARPD, its 95% interval (NaN with too little data) and its mean rank."""

    algorithm: str
    arpd: float
    low: float
    high: float
    rank: float


@dataclass(frozen=True)
class PairwiseTest:
    """Instances on which ``first`` is better than, equal to and worse than ``second``.

    ``effect_size`` is the matched-pairs rank-biserial correlation: 1 if ``first`` wins wherever they differ, and -1 if
    it always loses.
    """

    first: str
    second: str
    wins: int
    ties: int
    losses: int
    p: float
    p_holm: float
    first_ranks_better: bool
    effect_size: float = np.nan

    @property
    def better_and_worse(self) -> tuple[str, str]:
        """The two algorithms in the order that the test points to."""
        return (self.first, self.second) if self.first_ranks_better else (self.second, self.first)


@dataclass(frozen=True)
class Comparison:
    """One set. ``standings`` are sorted, best first. A test that was not made is NaN.

    ``absent`` names the algorithms that have no Avg in it, ``overruns`` counts the runs beyond their deadline, and
    ``late`` those that had no value by then.
    ``instances`` counts those that are independent, and ``related`` all of them if that is more.
    ``title`` is the name of the set with its flow.
    """

    set: str
    instances: int
    standings: list[Standing]
    friedman: float
    friedman_p: float
    tests: list[PairwiseTest]
    absent: list[str] = field(default_factory=list)
    overruns: dict[str, int] = field(default_factory=dict)
    late: dict[str, int] = field(default_factory=dict)
    related: int = 0
    title: str = ""

    @property
    def heading(self) -> str:
        """The set in words."""
        return self.title or self.set

    @property
    def basis(self) -> str:
        """The instances that it rests on, in words."""
        return counted_instances(self.instances, self.related)

    @property
    def critical_difference(self) -> float:
        """The difference in mean rank at which Nemenyi's test separates two algorithms; NaN without Friedman's test."""
        if self.friedman_p != self.friedman_p:
            return np.nan
        count = len(self.standings)
        return _studentized_range(count) * math.sqrt(count * (count + 1) / (12 * self.instances))

    @property
    def tested(self) -> bool:
        """Whether there was enough data for intervals and p-values."""
        return self.instances >= LEAST_INSTANCES

    @property
    def needed(self) -> int:
        """On how many instances two algorithms must differ before their test can be significant."""
        return instances_needed(len(self.standings))

    def between(self, one: str, other: str) -> PairwiseTest:
        """The test of two algorithms."""
        return next(test for test in self.tests if {test.first, test.second} == {one, other})

    def separates(self, better: str, worse: str) -> PairwiseTest | None:
        """The test, if it shows ``better`` to be significantly better."""
        for test in self.tests:
            if test.better_and_worse == (better, worse) and test.p_holm < LEVEL:
                return test
        return None


def counted_instances(independent: int, related: int) -> str:
    """Return in words that there are so many ``related`` instances, of which so many are independent."""
    if related > independent:
        return f"{related:,} instances, counted as {independent:,} with different times"
    return counted(independent, "instance")


def instances_needed(algorithms: int) -> int:
    """Winning all of n instances gives p = 2 / 2^n, which Holm's correction multiplies by the number of pairs."""
    pairs = max(1, math.comb(algorithms, 2))
    return math.floor(math.log2(2 * pairs / LEVEL)) + 1


def compare_sets(scores: Scores, reference: str) -> list[Comparison]:
    """Return a comparison for each set with data: of the algorithms that have an Avg, on the instances behind it."""
    deviation = scores.deviation(reference)
    return [own for group in scores.groups if (own := _compare_in(scores, deviation, group, [group]))]


def compare_all_sets(scores: Scores, reference: str) -> Comparison | None:
    """Return one comparison in which every set counts alike, if there are several."""
    groups = list(scores.groups)
    return _compare_in(scores, scores.deviation(reference), "all sets", groups) if groups[1:] else None


def observed(scores: Scores, deviation: np.ndarray, groups: list[str]) -> tuple[np.ndarray, np.ndarray, list[int]]:
    """Return the instances behind the Avg of these sets, their weights, and the algorithms that have an Avg in all."""
    sets = [[common(deviation, scores.groups[own][size]) for size in scores.averaged_sizes(own)] for own in groups]
    sets = [[(shared, present) for shared, present in rows if len(shared)] for rows in sets]
    if not any(sets):
        return np.zeros(0, int), np.zeros(0), []
    columns = [c for c in range(len(scores.labels)) if all(c in present for rows in sets for _, present in rows)]
    members = np.concatenate([shared for rows in sets for shared, _ in rows])
    weights = np.concatenate([np.full(len(own), 1 / len(own) / len(rows)) for rows in sets for own, _ in rows])
    return members, weights, columns


def _compare_in(scores: Scores, deviation: np.ndarray, name: str, groups: list[str]) -> Comparison | None:
    members, weights, columns = observed(scores, deviation, groups)
    if not columns:
        return None
    values, weights = scores.by_kin(members, mean_of_present(deviation[members][:, columns]), weights)
    planned = [at for own in groups for size in scores.averaged_sizes(own) for at in scores.groups[own][size]]
    labels = [scores.labels[column] for column in columns]

    def by_label(flags: np.ndarray) -> dict[str, int]:
        counts = flags[planned].sum(axis=(0, 2)).tolist()
        return {label: runs for label, runs in zip(scores.labels, counts, strict=True) if runs}

    on_losses = compare(name, labels, values, weights)
    return replace(
        on_losses,
        standings=[_as_shown(scores.measure, standing) for standing in on_losses.standings],
        absent=[label for label in scores.labels if label not in labels],
        overruns=by_label(scores.overran),
        late=by_label(scores.late),
        related=len(members) * (len(members) > len(values)),
        title="" if groups[1:] else set_title(name, scores.study, scores.instances),
    )


def _as_shown(measure: str, standing: Standing) -> Standing:
    low, high = np.maximum(0, np.sort(turned(measure, np.array([standing.low, standing.high]))))
    return replace(standing, arpd=turned(measure, standing.arpd), low=low, high=high)


def compare(name: str, labels: list[str], values: np.ndarray, weights: np.ndarray | None = None) -> Comparison:
    """``values`` is [instance, algorithm]; less is better. The instances' ``weights`` apply to means and intervals."""
    values = without_noise(values)
    count, enough = len(values), len(values) >= LEAST_INSTANCES
    shares = np.full(count, 1 / count) if weights is None else weights / weights.sum()
    means, ranks = without_noise(shares @ values), stats.rankdata(values, axis=1).mean(axis=0)
    half = np.full(len(labels), np.nan)
    if enough:
        effective = 1 / (shares**2).sum()  # Kish's sample size; with equal weights, all this is Student's interval
        variance = shares**2 @ (values - means) ** 2 * effective / (effective - 1)
        half = stats.t.ppf(1 - LEVEL / 2, effective - 1) * np.sqrt(variance)
    order = np.argsort(means, kind="stable")
    lows = np.maximum(0, means - half)  # no ARPD is negative
    standings = [Standing(labels[a], means[a], lows[a], means[a] + half[a], ranks[a]) for a in order]

    friedman = (np.nan, np.nan)
    if enough and len(labels) > 2:
        friedman = stats.friedmanchisquare(*values.T) if np.ptp(values, axis=1).any() else (0.0, 1.0)
    pairs = list(combinations(order, 2))
    leads = [without_noise(values[:, b] - values[:, a]) for a, b in pairs]
    raw = np.array([_wilcoxon(lead) if enough else np.nan for lead in leads])
    tests = []
    for (a, b), lead, p, adjusted in zip(pairs, leads, raw, holm(raw), strict=True):
        wins, ties, losses = (int((np.sign(lead) == sign).sum()) for sign in (1, 0, -1))
        effect = rank_biserial(lead)
        tests.append(PairwiseTest(labels[a], labels[b], wins, ties, losses, p, adjusted, effect >= 0, effect))
    return Comparison(name, count, standings, float(friedman[0]), float(friedman[1]), tests)


def holm(p: np.ndarray) -> np.ndarray:
    """Holm's step-down adjustment of a family of p-values."""
    adjusted, known = np.full(len(p), np.nan), ~np.isnan(p)
    if known.any():
        was_frozen = gc.get_freeze_count()
        gc.freeze()  # statsmodels collects the garbage in each call, which takes a large process up to a second
        adjusted[known] = multipletests(p[known], method="holm")[1]
        if not was_frozen:
            gc.unfreeze()
    return adjusted


@cache
def _studentized_range(groups: int) -> float:
    """Return the critical value of Nemenyi's test; NaN for a single group."""
    return float(stats.studentized_range.ppf(1 - LEVEL, groups, math.inf)) if groups > 1 else np.nan


def _wilcoxon(lead: np.ndarray) -> float:
    """Two-sided. Ties are dropped, as Wilcoxon did."""
    lead = lead[lead != 0]
    if len(lead) > _MOST_FOR_ALL_SIGNS:
        return float(stats.wilcoxon(lead).pvalue)
    # The same p as from SciPy, which takes a second to try all signs if some ranks are equal.
    ranks = stats.rankdata(np.abs(lead))
    sums = np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums - rank, sums + rank])
    return float(np.mean(abs(sums) >= abs(np.sign(lead) @ ranks)))


def rank_biserial(lead: np.ndarray) -> float:
    """Return the effect size of Wilcoxon's test. An outlier can make the means point the other way."""
    ranks = stats.rankdata(np.abs(lead := lead[lead != 0]))
    return float(np.sign(lead) @ ranks / ranks.sum()) if len(lead) else 0.0
