"""Continue a timetable: load today's table on its clock, and solve what may still change."""

from dataclasses import replace
from typing import Any

import numpy as np

from nwfsp.algorithms.registry import FAST
from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.known_hours import require_known_hours
from nwfsp.formats.plans.timetable import END, SETUP, START, Timetable
from nwfsp.loading import Source, only, read_source
from nwfsp.model.instance import Instance
from nwfsp.model.result import Result, timetable_of
from nwfsp.model.shop import Shop
from nwfsp.problems.objective import MOVES, Objective
from nwfsp.replanning import Replanning
from nwfsp.replanning.rest import Rest
from nwfsp.solver import solve
from nwfsp.support.errors import Infeasible, InputError


def load_beside(plan: Timetable | None, source: Source, options: dict[str, Any]) -> Instance | Shop:
    """Read a shop with the ``options`` of `read_source`, of which the start and the unit default to the timetable's.

    The timetable's unit may be one that the user gave for bare numbers. It may also be a smaller one that the times
    were converted to, which must not be applied to bare numbers. If both are possible, the timetable's values decide.
    """
    if plan and plan.unit:
        options = options | {"start": options["start"] or plan.start}
    if plan is None or plan.unit is None or options["unit"]:
        return only(read_source(source, **options).shops(), source)
    shops: list[Instance | Shop] = []
    for unit in (None, plan.unit):
        outcome = read_source(source, **options | {"unit": unit})
        if outcome.error is None and (shop := only(outcome.shops(), source)).unit:
            shops.insert(0, shop)
            if shop.reading and shop.reading.unit == plan.unit:
                break
    return max(shops, key=lambda shop: _agreement(shop, plan)) if shops[1:] else (shops or outcome.shops())[0]


def solve_again(earlier: Replanning, algorithm: Any, objective: Objective, **keywords: Any) -> Result:
    """Solve a re-plan. The ``keywords`` are those of `solve`."""
    if earlier.rest is None:
        return solve(earlier.shop, algorithm, objective=objective, **keywords)
    try:
        result = solve(earlier.rest.shop, algorithm, objective=objective, **earlier.rest.keywords_with(keywords))
    except Infeasible as error:
        if "deadline" not in str(error) and "repair" not in keywords:
            earlier.rest.refuse_stuck(error.jobs)
        raise
    if not {"fixed", "previous"} & keywords.keys():  # otherwise the planner has changed the earlier plan
        result = _unless_no_better(earlier.rest, objective, result)
    result = earlier.rest.whole_result(result, objective)
    require_known_hours(earlier.shop, result.makespan)
    return result


def _unless_no_better(rest: Rest, objective: Objective, result: Result) -> Result:
    """Return the earlier plan if it can still be run, and no goal that ranks above the moves has improved."""
    if (rows := rest.as_before()) is None:
        return result
    keywords: dict[str, Any] = rest.keywords | {"fixed": rows}
    try:
        old = solve(rest.shop, FAST, objective=objective, iterations=0, **keywords)
    except (InputError, Infeasible):
        return result
    count = objective.goals.index(MOVES) + 1 if MOVES in objective.goals else None
    if result.ranking[:count] < old.ranking[:count]:
        return result
    return replace(result, makespan=old.makespan, value=old.value, then=old.then, timetable=timetable_of(old))


def _agreement(shop: Instance | Shop, plan: Timetable) -> int:
    """Count the different lengths, setups and dates of the timetable that the shop has too."""
    scale = 10**shop.decimals
    if isinstance(shop, Shop):
        lengths = np.array([time for job in shop.jobs for step in job.operations for time in step.times.values()])
        setups = [np.array([time for machine in shop.machines for time in (machine.setup or {}).values()]) * scale]
        lengths = lengths * scale
    else:
        lengths, setups = (
            shop.processing,
            [shop.initial_setup, *([shop.given_setups.table] if shop.given_setups else [])],
        )
    pairs = [
        (plan.numbers[:, END] - plan.numbers[:, START], [lengths]),
        (plan.numbers[:, SETUP], setups),
        (np.array(list(plan.job_dates)), [shop.release, *([] if shop.due is None else [shop.due])]),
    ]
    tick, count = SECONDS[shop.unit or ""] / scale, 0
    for theirs, ours in pairs:
        seconds = np.concatenate([np.unique(times) for times in ours]) * tick
        count += len(np.intersect1d(np.round(theirs * plan.seconds, 3), np.round(seconds, 3)))
    return count
