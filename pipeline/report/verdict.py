"""The answer in words: which algorithm leads, by how much, how sure that is, and what speaks against it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pipeline.report.measures import EPSILON, HYPERVOLUME, measure_of, turned
from pipeline.report.scores import without_noise
from pipeline.report.statistics import Comparison
from pipeline.report.tables import counted, percent

_MOST_NAMES = 4


@dataclass(frozen=True)
class Verdict:
    """``ranking`` holds the mean of each algorithm's Avg over all sets, best first."""

    headline: str
    certainty: str
    ranking: list[tuple[str, float]]


def verdict(
    comparisons: list[Comparison],
    caveats: Mapping[str, str] | None = None,
    objective: str = "makespan",
    measure: str = "",
    overall: Comparison | None = None,
) -> Verdict:
    """Rank the algorithms that have results in every set, and test the first against the others.

    The leader is called best only if it is significantly better than each of them in some set, significantly worse
    than none in any, kept its budget, and no run is late and no algorithm missing.
    ``caveats`` are said of it, by label.
    For two objectives, ``measure`` names the indicator. If the sets share their processing times, they are no separate
    evidence, and the leader must also be better in the ``overall`` comparison.
    """
    by_set = [{standing.algorithm: standing.arpd for standing in c.standings} for c in comparisons]
    labels = dict.fromkeys(label for c, means in zip(comparisons, by_set, strict=True) for label in (*means, *c.absent))
    ranked = [label for label in labels if all(label in means for means in by_set)]
    means = without_noise(np.array([np.mean([own[label] for own in by_set]) for label in ranked]))
    ranking = sorted(zip(ranked, means.tolist(), strict=True), key=lambda entry: turned(measure, entry[1]))
    missing = _some([_left_out(label, comparisons) for label in labels if label not in ranked])
    if not ranking:
        headline = "No algorithm has results in every set." if labels else "There are no comparable results yet."
        return Verdict(headline, " ".join(missing), [])

    (leader, least), rivals = ranking[0], [label for label, _ in ranking[1:]]
    tied = [label for label, arpd in ranking if arpd == least]
    doubts = [*_overruns(tied, comparisons), *_some(list(_late_runs(ranked, comparisons))), *missing]
    article = "an" if objective.lower().startswith(tuple("aeio")) else "a"
    figure = f"{article} {objective} {measure or measure_of(objective)}"
    figure = f"an {measure or 'ARPD'}" if objective in ("makespan", "value") else figure
    figure = {HYPERVOLUME: "a hypervolume", EPSILON: "an epsilon"}.get(measure, figure)
    among = " among those with full results" if missing else ""
    if not rivals:
        headline = f"{leader} has {figure} of {percent(least)}%."
        sentences = [] if missing else ["No other algorithm has results to compare."]
    elif len(tied) > 1:
        headline = f"{' and '.join(tied)} tie{among}, at {figure} of {percent(least)}%."
        sentences = ["The average does not tell them apart.", *_losses(leader, tied[1:], comparisons)]
        sentences += [loss for other in tied[1:] for loss in _losses(other, [leader], comparisons)]
    else:
        second, next_least = ranking[1]
        losses = _some(list(_losses(leader, rivals, comparisons)))
        level = [rival for rival in rivals if not any(c.separates(leader, rival) for c in comparisons)]
        unproven = bool(overall and overall.related and not all(overall.separates(leader, own) for own in rivals))
        claim = "leads" if level or losses or doubts or unproven else "is best"
        headline = (
            f"{leader} {claim}{among}, with {figure} of {percent(least)}%: "
            f"{percent(abs(next_least - least))} points ahead of {second}."
        )
        sentences = [_significance(leader, second, comparisons), *_over_all_sets(leader, second, overall), *losses]
        if level and second not in level:
            sentences.append(f"No set shows it to be significantly better than {_listed(level)}.")
    caveat = [caveats[leader]] if caveats and leader in caveats and rivals else []
    return Verdict(headline, " ".join([*sentences, *doubts, *caveat]), ranking)


def _significance(leader: str, second: str, comparisons: list[Comparison]) -> str:
    shown = [test for c in comparisons if (test := c.separates(leader, second))]
    large = [c for c in comparisons if c.instances >= c.needed or c.separates(leader, second)]
    if shown:
        small = len(comparisons) - len(large)
        return (
            f"The lead is significant in {len(shown)} of {counted(len(large), 'tested set')} "
            f"(Wilcoxon with Holm's correction; the largest such p is {max(test.p_holm for test in shown):.2g})."
        ) + (f" Too small to test: {counted(small, 'more set')}." if small else "")
    if not large:
        nearest = min(comparisons, key=lambda c: c.needed - c.instances)
        return (
            f"There is too little data to test that: with {len(nearest.standings)} algorithms, a set needs at least "
            f"{nearest.needed} instances, and {nearest.set} has {nearest.instances}."
        )
    differing = [c.instances - c.between(leader, second).ties for c in large]
    if all(count < c.needed for count, c in zip(differing, large, strict=True)):
        return (
            f"There is too little data to test that: the two differ on at most {counted(max(differing), 'instance')} "
            f"of a set, and it takes at least {min(c.needed for c in large)}."
        )
    return "The lead is not significant in any set (Wilcoxon with Holm's correction, 5% level)."


def _over_all_sets(leader: str, second: str, overall: Comparison | None) -> Iterator[str]:
    if overall and overall.related:
        p, outcome = overall.between(leader, second).p_holm, "is" if overall.separates(leader, second) else "is not"
        test = f"the lead {outcome} significant (p = {p:.2g})" if p == p else "there are too few to test"
        yield f"The sets are not independent evidence. Together they have {overall.basis}, and on those {test}."


def _losses(leader: str, rivals: list[str], comparisons: list[Comparison]) -> Iterator[str]:
    for rival in rivals:
        if sets := [c.set for c in comparisons if c.separates(rival, leader)]:
            yield f"In {_listed(sets)}, {rival} is significantly better."


def _overruns(leaders: list[str], comparisons: list[Comparison]) -> Iterator[str]:
    """The solution that such a run had at its deadline is not stored, so `verify` cannot check its value."""
    for label in leaders:
        if runs := sum(c.overruns.get(label, 0) - c.late.get(label, 0) for c in comparisons):
            yield f"{label} overran its budget in {counted(runs, 'run')}, which count as it reported them in time."


def _late_runs(labels: list[str], comparisons: list[Comparison]) -> Iterator[str]:
    for label in labels:
        if runs := sum(c.late.get(label, 0) for c in comparisons):
            yield f"{label} had no solution in time in {counted(runs, 'run')}; the figures leave those out."


def _left_out(label: str, comparisons: list[Comparison]) -> str:
    own = [c for c in comparisons if any(standing.algorithm == label for standing in c.standings)]
    lacking = [c.set for c in comparisons if not any(c is other for other in own)]
    late = sum(c.late.get(label, 0) for c in comparisons)
    cause = f", and had no solution in time in {counted(late, 'run')}" if late else ""
    sentence = f"{label} is not ranked: it lacks results in {_listed(lacking)}{cause}."
    if not own:
        return sentence
    wins = sum(s.arpd == c.standings[0].arpd for c in own for s in c.standings if s.algorithm == label)
    return f"{sentence} It has the best mean in {wins} of its {counted(len(own), 'other set')}."


def _listed(names: list[str]) -> str:
    more = f" and {len(names) - _MOST_NAMES} more" if len(names) > _MOST_NAMES else ""
    return ", ".join(names[:_MOST_NAMES]) + more


def _some(sentences: list[str]) -> list[str]:
    more = len(sentences) - _MOST_NAMES
    return [*sentences[:_MOST_NAMES], f"The same holds for {more} more."] if more > 0 else sentences
