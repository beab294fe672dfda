"""The best values that are known from outside a results folder, each with its source."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from nwfsp.benchmarks.best import shipped_values
from nwfsp.benchmarks.published import published_values
from nwfsp.model.result import SHIPPED
from pipeline.plan import PlannedInstance
from pipeline.report.published import PublishedScores

RUNS = "a run in this folder"


class Known(NamedTuple):
    """A value in ticks, and where it comes from."""

    value: float
    source: str


def known_values(objective: str, given: Sequence[tuple[list[PlannedInstance], PublishedScores]]) -> dict[str, Known]:
    """Return by fingerprint the least of the published values, of those that studies are ``given``, and of the shipped.

    Of equal values the first counts, so that others keep the credit for theirs.
    """
    least: dict[str, Known] = {}
    for fingerprint, known in _candidates(objective, given):
        if fingerprint not in least or known.value < least[fingerprint].value:
            least[fingerprint] = known
    return least


def _candidates(
    objective: str, given: Sequence[tuple[list[PlannedInstance], PublishedScores]]
) -> Iterator[tuple[str, Known]]:
    for row in published_values():
        if row.objective == objective:
            yield row.fingerprint, Known(row.value, f"published in {row.source}")
    for instances, scores in given:
        for at, column, number in np.argwhere(~np.isnan(scores.credible)):
            source = f"{scores.labels[column]} in the study's published results"
            yield instances[at].fingerprint, Known(scores.credible[at, column, number].item(), source)
    for fingerprint, value in shipped_values(objective).items():
        yield fingerprint, Known(value, SHIPPED)
