"""Which algorithms an experiment may run on its flowshops."""

from collections.abc import Sequence

from nwfsp.algorithms.registry import (
    FAST,
    check_goals,
    check_lines,
    check_refinements,
    check_serves,
    check_waits,
    fast_for,
    real_name,
)
from nwfsp.model.kind import ON_LINES, Kind
from nwfsp.problems.objective import Objective
from nwfsp.problems.pair import Pair, find_objectives
from nwfsp.solver import blind_to_release
from pipeline.experiment.planned import PlannedInstance
from pipeline.problems.interface import Admission, Candidate


def stands_for(name: str, goals: str, instances: Sequence[PlannedInstance]) -> str:
    """Return the algorithm that a name stands for. For ``fast``, that depends on the kinds of the instances."""
    objective = find_objectives(goals)
    if not instances or name.strip().lower() != FAST or isinstance(objective, Pair) or objective.is_own:
        return real_name(name, objective)
    kinds = {Kind.of(instance, objective) for instance in instances}
    # Further goals need each kind's best heuristic, and the one for several lines gives way to each of those.
    return fast_for(kinds | {Kind.LINES} if objective.then and len(kinds) > 1 else kinds)


def admit(candidate: Candidate, objective: Objective | Pair, instances: Sequence[PlannedInstance]) -> Admission:
    """Refuse an algorithm that cannot serve an instance, and remark on one that does not see all of it."""
    algorithm, label = candidate.algorithm, candidate.label
    check_serves(algorithm, objective, candidate.entry.label)
    for instance in instances:
        kind = None if isinstance(objective, Pair) else Kind.of(instance, objective)
        check_refinements(algorithm, candidate.entry.params, None if objective.is_own else kind)
        if kind and not isinstance(objective, Pair):
            check_goals(algorithm, kind, objective, instance.name, label)
        if instance.has_waits and kind in ON_LINES:
            check_lines(algorithm, instance.name, label)
        if instance.has_waits:
            check_waits(algorithm, kind, instance.name, label)
        if instance.lines > 1:
            check_lines(algorithm, instance.name, label, objective.is_own)
    waiting = next((instance.name for instance in instances if instance.has_waits), None)
    if waiting and not algorithm.handles_waits:
        blind = (
            f"the jobs of {waiting} may wait, and {candidate.name} does not say that it supports that, so it might "
            "solve the no-wait problem instead; give a function the parameter objective, or a program the placeholder "
            "{flow}"
        )
        return Admission(blind_to_release(candidate.name, has_waits=True), blind)
    needs_timing = any((shop.is_plant or shop.has_release) and not shop.has_waits for shop in instances)
    if needs_timing and not algorithm.handles_release and not objective.is_own:  # of whose needs nothing is known
        return Admission(blind_to_release(label, any(instance.is_plant for instance in instances)))
    return Admission()
