"""When some jobs stay as they are, the others form a shop of their own, which any algorithm can solve."""

from dataclasses import replace
from typing import Any

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.lines import is_nested
from nwfsp.model.plan import NamedPlan, Plan
from nwfsp.model.result import Result, Ticks, timetable_of
from nwfsp.model.schedule import as_lines, check_eligible
from nwfsp.model.under_way import Previous, UnderWay
from nwfsp.problems.hard_rules import breaches
from nwfsp.problems.objective import MAKESPAN, Objective
from nwfsp.problems.timing import last_visitors, timed, timed_lines
from nwfsp.support.errors import InputError, whole_number


def with_first(shop: Instance, first: Any) -> Instance:
    """The shop in which these jobs stay first, in this order. With several lines, ``first`` has a list for each."""
    if first is None or not any(np.asarray(own, object).size for own in (first if is_nested(first) else [first])):
        return shop
    lines, eligible = _some_jobs(shop, first, "first"), shop.eligible.copy()
    jobs = np.concatenate(lines)
    check_eligible(shop, lines)
    if len(jobs) == shop.num_jobs:  # a shop needs a job, and the very last has no choice anyway
        line = max(at for at, own in enumerate(lines) if own.size)
        lines[line], eligible[jobs[-1]] = lines[line][:-1], np.arange(shop.lines) == line
    kept = shop.changed(eligible=eligible, line_names=shop.line_names)
    if kept.previous:
        kept.previous = kept.previous._replace(
            line=np.where(np.isin(range(shop.num_jobs), np.concatenate(lines)), -1, kept.previous.line)
        )
    kept.under_way = tuple(staying(shop, own, line) for line, own in enumerate(lines))
    return kept


def with_previous(shop: Instance, previous: Any, max_moves: int | None) -> Instance:
    """Return the shop whose moves are counted against this order. With several lines, it has a list for each."""
    if previous is None and max_moves is None:
        return shop
    most = None if max_moves is None else whole_number("max_moves", max_moves)
    if previous is None:
        if shop.previous is None:
            raise InputError("max_moves needs the previous plan; give it as previous")
        earlier = shop.previous._replace(max_moves=most)
    else:
        earlier = Previous.of(_some_jobs(shop, previous, "previous"), shop.num_jobs, max_moves=most)
    shop = shop.changed()
    shop.previous = earlier
    return shop


def _some_jobs(shop: Instance, given: Any, what: str) -> list[Any]:
    lines = [np.asarray(own, object) for own in (given if is_nested(given) else [given])]
    jobs = [job for own in lines for job in own.flat]
    valid = len(lines) == shop.lines and all(own.ndim == 1 for own in lines)
    valid = valid and all(isinstance(job, int | np.integer) and 0 <= job < shop.num_jobs for job in jobs)
    if not valid or len(set(jobs)) < len(jobs) or (what == "first" and shop.under_way):
        each = f" for each of the {shop.lines} lines" * (shop.lines > 1)
        raise InputError(
            f"{what} is a list of different jobs from 0 to {shop.num_jobs - 1}{each}, not {repr(given)[:60]}"
        )
    return [own.astype(np.int64) for own in lines]


def staying(shop: Instance, jobs: np.ndarray, line: int) -> UnderWay:
    """Return what is under way on a line if these jobs stay too, after any that do already."""
    shop, m, everyone = shop.on_line(line), shop.num_machines, np.arange(shop.num_jobs)[:, None]
    nothing = jobs[:0], np.full(m, -1), np.zeros((4, 0, m), np.int64), np.zeros(m, np.int64), shop.initial_setup
    fixed = shop.under_way[line] if shop.under_way else UnderWay(*nothing, np.zeros((m, 2), np.int64))
    done, last = timed(shop, np.append(fixed.jobs, jobs), line), last_visitors(shop, jobs)[-1]
    ready = ((done.end + done.blocked) * done.visits)[len(fixed.jobs) :].max(axis=0, initial=0)
    banned = shop.forbidden.of_pairs(last, everyone).T if shop.forbidden else False
    is_unused = last[:, None] < 0
    return UnderWay(
        done.sequence,
        np.where(last < 0, fixed.awaited, -1),
        np.array([done.setup, done.setup_start, done.start, done.end]),
        np.maximum(fixed.ready, ready),
        np.where(is_unused, fixed.initial, shop.setups_between(last, everyone).T),
        fixed.begun,
        np.where(is_unused, shop.forbidden_first if fixed.forbidden is None else fixed.forbidden, banned),
    )


def remainder(shop: Instance, with_starts: bool = False) -> Instance:
    """The jobs that are not under way, with the same times in any order. A plain shop gives a plain one.

    Several lines start unlike each other, so their shop keeps how, in an ``under_way`` without jobs. So does a shop
    with both waits and closed hours, and any shop ``with_starts``. Only then are its setups those of the whole plan.
    """
    if not shop.under_way:
        return shop
    jobs, fixed = _free_jobs(shop), shop.under_way[0]
    starts = tuple(_only_the_start(own, jobs) for own in shop.under_way)
    if shop.lines > 1 or with_starts or shop.has_rules:
        rest = shop.changed(jobs=jobs, initial_setup=(shop.initial_setup if shop.lines > 1 else fixed.initial)[:, jobs])
        rest.under_way = starts
        return rest if shop.lines > 1 or with_starts or rest.has_rules else remainder(rest)
    if not any(map(len, shop.closed)):
        return shop.changed(jobs=jobs, initial_setup=fixed.initial[:, jobs] + fixed.ready[:, None])
    # A machine is closed until it is free. That does not hold back what takes no time, but a release date does.
    closed = [np.vstack([[0, ready], own]) for ready, own in zip(fixed.ready, shop.closed, strict=True)]
    rest = shop.changed(jobs=jobs, initial_setup=fixed.initial[:, jobs], closed=closed)
    if rest.has_waits:  # a release date would also hold back the operations before
        rest.under_way = starts
        return rest
    instant = (shop.visits & (shop.processing == 0)) * (fixed.ready - shop.processing.cumsum(axis=1))
    release = np.maximum(shop.release, instant.max(axis=1))[jobs]
    return rest.changed(release=release)


def _only_the_start(fixed: UnderWay, jobs: np.ndarray) -> UnderWay:
    return fixed._replace(
        jobs=jobs[:0],
        rows=fixed.rows[:, :0],
        awaited=np.where(np.isin(fixed.awaited, jobs), np.searchsorted(jobs, fixed.awaited), -1),
        initial=fixed.initial[:, jobs],
        forbidden=None if fixed.forbidden is None else fixed.forbidden[:, jobs],
        until=int(fixed.rows[3].max(initial=fixed.until)),
    )


def is_all_under_way(shop: Instance) -> bool:
    """Return whether no job is left to plan."""
    return sum(len(own.jobs) for own in shop.under_way) == shop.num_jobs


def settled_result(shop: Instance, objective: Objective) -> Result:
    """Return the only plan of a shop whose jobs are all under way."""
    empty = Result([], 0, 0, 0, 0.0, 0.0, [], [], objective=objective.name, algorithm="no search")
    result = with_plan(shop, objective, empty, Plan.of(timed_lines(shop, [own.jobs for own in shop.under_way])))
    return replace(result, lower_bound=result.value)


def with_plan(shop: Instance, objective: Objective, result: Result, plan: Plan) -> Result:
    """Return a result with this plan and its values. ``shop`` is from `Objective.shop`."""
    value, *then = (goal.in_unit(shop, goal.ticks_of_plan(shop, plan)) for goal in objective.goals)
    return replace(
        result,
        sequence=[job for line in plan.lines for job in line],
        lines=plan.lines,
        makespan=shop.from_ticks(plan.end.max()),
        value=value,
        then={goal.name: own for goal, own in zip(objective.then, then, strict=True)},
        timetable=NamedPlan.of(shop, plan),
    )


def further(shop: Instance, objective: Objective, lines: list[np.ndarray]) -> dict[str, int | float]:
    """Return the values of the further objectives, in the user's unit."""
    return {goal.name: goal.in_unit(shop, goal.ticks_of(shop, lines)) for goal in objective.then}


def whole_sequence(shop: Instance, sequence: list[int], line: int = 0) -> np.ndarray:
    """From one of the `remainder`."""
    return np.append(shop.under_way[line].jobs, _free_jobs(shop)[sequence]) if shop.under_way else np.asarray(sequence)


def whole_result(shop: Instance, objective: Objective, result: Result) -> Result:
    """From one on the `remainder`, and with its timetable. Its bounds hold if the same jobs stay as they are."""
    if named := timetable_of(result):
        plan = _after_started_jobs(shop, named.plan) if shop.under_way else named.plan
    else:
        lines = [whole_sequence(shop, own, line).astype(np.int64) for line, own in enumerate(result.lines)]
        plan = Plan.of(timed_lines(shop, lines))
    if not shop.under_way or not (ticks := result.ticks):
        return replace(result, timetable=NamedPlan.of(shop, plan))
    value, kept = objective.ticks_of_plan(shop, plan), int(plan.end[plan.kept].max(initial=0))

    def whole(part: int) -> int:
        return max(part, kept) if objective == MAKESPAN else max(0, part + value - ticks.value)

    own = Ticks(int(plan.end.max()), whole(ticks.lower_bound), list(map(whole, ticks.trace)), value)
    trace, claim = [objective.in_unit(shop, point) for point in own.trace], result.claimed_bound
    return replace(
        with_plan(shop, objective, result, plan),
        lower_bound=objective.in_unit(shop, own.lower_bound),
        trace_value=trace,
        trace_makespan=trace if objective == MAKESPAN else [],
        ticks=own,
        claimed_bound=claim and shop.from_ticks(whole(round(claim * 10**shop.decimals))),
    )


def _after_started_jobs(shop: Instance, rest: Plan) -> Plan:
    """Return the whole plan, given that of the `remainder`. A setup that has begun already keeps its time."""
    jobs = _free_jobs(shop)
    awaited, begun = (np.concatenate([getattr(own, name) for own in shop.under_way]) for name in ("awaited", "begun"))
    has_begun = (rest.turn == 0) & (awaited[rest.lane] == jobs[rest.job])
    rest = replace(rest, setup_start=np.where(has_begun, begun[rest.lane, 1], rest.setup_start))
    return rest.after(Plan.of(timed_lines(shop, [own.jobs for own in shop.under_way])), jobs)


def unless_no_better(instance: Instance, objective: Objective, result: Result, order: Any, keeps_ties: bool) -> Result:
    """Return the result with ``order`` in place of its own plan if that is better, or equal and it ``keeps_ties``."""
    shop, lines = objective.shop(instance), as_lines(instance, order)
    if breaches(shop, lines):
        return result
    plan = Plan.of(timed_lines(shop, lines))
    if objective.is_own:
        given = replace(with_plan(shop, MAKESPAN, result, plan), value=objective.evaluate(instance, order))
    else:
        given = with_plan(shop, objective, result, plan)
    is_kept = given.ranking < result.ranking or (keeps_ties and given.ranking == result.ranking)
    return replace(given, ticks=None) if is_kept else result


def _free_jobs(shop: Instance) -> np.ndarray:
    return np.setdiff1d(np.arange(shop.num_jobs), [job for own in shop.under_way for job in own.jobs])
