"""The best values that are known from outside a results folder, each with its source."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from nwfsp.model.result import SHIPPED
from pipeline.plan import PlannedInstance, Study
from pipeline.problems import problem_of
from pipeline.problems.interface import Known
from pipeline.report.published import PublishedScores

RUNS = "a run in this folder"

Given = Sequence[tuple[list[PlannedInstance], PublishedScores | None]]


def known_values(study: Study, given: Given) -> dict[str, Known]:
    """Return by fingerprint the least loss that a problem knows, or that studies of this objective are ``given``.

    Of equal values the first counts, and a shipped one comes last, so that others keep the credit for theirs.
    """
    least: dict[str, Known] = {}
    for fingerprint, known in sorted(_candidates(study, given), key=lambda pair: pair[1].source == SHIPPED):
        if fingerprint not in least or known.value < least[fingerprint].value:
            least[fingerprint] = known
    return least


def known_bound(instance: PlannedInstance, objective: str) -> float:
    """Return the best lower bound that the problem knows, or NaN."""
    bounds = (known.bound for known in problem_of(instance).known(instance, objective))
    return max((bound for bound in bounds if bound is not None), default=np.nan)


def proven_values(instances: Iterable[PlannedInstance], objective: str) -> dict[str, float]:
    """Return by fingerprint the optima that the problems know."""
    values = ((instance, known) for instance in instances for known in problem_of(instance).known(instance, objective))
    return {instance.fingerprint: known.value for instance, known in values if known.bound == known.value}


def known_optima(runs: pa.Table, instances: Iterable[PlannedInstance], objective: str) -> dict[str, float]:
    """Return those, and the optima that runs of the built-in ``exact`` have proven."""
    proofs = pc.starts_with(pc.field("algorithm_version"), "exact@") & (pc.field("value") == pc.field("lower_bound"))
    columns = ["instance_hash", "value", "lower_bound", "algorithm_version", "objective"]
    proven = runs.select(columns).filter(proofs & (pc.field("objective") == str(objective)))
    optima = dict(zip(proven["instance_hash"].to_pylist(), proven["value"].to_pylist(), strict=True))
    return optima | proven_values(instances, objective)


def _candidates(study: Study, given: Given) -> Iterator[tuple[str, Known]]:
    for instance in dict.fromkeys(instance for instances, _ in given for instance in instances):
        for known in problem_of(instance).known(instance, study.objective):
            yield instance.fingerprint, known._replace(value=study.signs[0] * known.value)
    for instances, scores in ((instances, scores) for instances, scores in given if scores):
        for at, column, number in np.argwhere(~np.isnan(scores.credible)):
            source = f"{scores.labels[column]} in the study's published results"
            yield instances[at].fingerprint, Known(scores.credible[at, column, number].item(), source)
