"""A solved shop in words and as plain data, for a planner."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from decimal import Decimal
from typing import Any

from nwfsp.model.instance import Instance
from nwfsp.model.plan import Plan
from nwfsp.model.result import Result, plan_for, refutation
from nwfsp.model.schedule import as_lines
from nwfsp.model.shop import Shop
from nwfsp.output.reasons import late_reasons
from nwfsp.output.timetable import lateness_of, line_label, moment
from nwfsp.problems.hard_rules import breaches
from nwfsp.problems.objective import evaluate
from nwfsp.problems.timing import simulate

_MOST_LATE, _MOST_REASONS = 20, 5

Order = list[int] | list[list[int]]  # a sequence, or one for each line


def answer(instance: Instance | Shop, result: Result, today: Order | None = None) -> dict[str, Any]:
    """The result with the jobs' names, those that are late, and how it compares with the order ``today``."""
    facts = {name: value for name, value in asdict(result).items() if name != "ticks"}
    facts |= {"instance": instance.name, "flow": _flow(instance), "optimal": result.optimal, "gap": result.gap}
    if math.isinf(result.gap):  # a user's own objective has no bound, and JSON has no infinity
        facts |= {"lower_bound": None, "gap": None}
    facts["jobs"] = [instance.job_names[job] for job in result.sequence]
    if instance.overtake:  # the sequence alone does not give the plan
        facts["operations"] = [row._asdict() for row in result.operations]
    if instance.line_names[1:]:
        facts["jobs_by_line"] = {
            name: [instance.job_names[job] for job in own]
            for name, own in zip(instance.line_names, result.lines, strict=True)
        }
    if instance.due is not None:
        shop, plan = plan_for(instance, result)
        facts["late"], facts["late_reasons"] = _late_in(shop, plan), late_reasons(shop, plan)
    return facts | (
        _given_order(instance, result, today, facts) if today is not None and isinstance(instance, Instance) else {}
    )


def _given_order(instance: Instance, result: Result, today: Order, facts: dict[str, Any]) -> dict[str, Any]:
    if broken := breaches(instance, as_lines(instance, today)):
        return {"given_order": {"breaks": list(dict.fromkeys(breach.sentence for breach in broken))}}
    value, notes = evaluate(instance, today, result.objective), facts["notes"]
    saving = type(value - result.value)(Decimal(str(value)) - Decimal(str(result.value)))
    given: dict[str, Any] = {"value": value, "makespan": evaluate(instance, today), "saving": saving}
    given["is_kept"] = result.lines == [line.tolist() for line in as_lines(instance, today)]
    if instance.due is not None:
        given["late"] = late_jobs(instance, today)
    if claim := result.claimed_bound:
        notes = notes + refutation(result.algorithm, instance.name, result.objective, claim, value, "your order")
    return {"given_order": given, "notes": notes}


def _flow(shop: Instance | Shop) -> str:
    return shop.flow if isinstance(shop, Instance) else "general shop"


def heading(instance: Instance | Shop, facts: dict[str, Any]) -> str:
    """The first line of an answer, which says what was solved and how."""
    flow = _flow(instance) + (", with overtaking" if instance.overtake else "")
    size = f"{instance.num_jobs} jobs x {len(instance.machine_names)} machines"
    return f"{instance.name}: {size}, {facts['algorithm']}, {facts['cpu_s']:.3f} CPU s; flow: {flow}"


def sentences(instance: Instance | Shop, facts: dict[str, Any]) -> Iterator[str]:
    """What `answer` holds, for the terminal."""
    objective = facts["objective"]
    yield heading(instance, facts)
    quality = "optimal" if facts["optimal"] else "no lower bound is known"
    if facts["gap"]:
        quality = f"gap {facts['gap']:.3g}% to the lower bound {facts['lower_bound']}"
    weighted = objective == "tardiness" and (instance.whole_weights != 10**instance.weight_decimals).any()
    yield f"{objective} {facts['value']} ({quality}){', weighted' * bool(weighted)}"
    if facts["claimed_bound"] is not None:
        checked = "that is false" if any("which is false" in note for note in facts["notes"]) else "that is not checked"
        yield f"{facts['algorithm']} claims a lower bound of {facts['claimed_bound']}; {checked}"
    yield from (f"then {name} {value}" for name, value in facts["then"].items() if name not in ("makespan", "moves"))
    if objective != "makespan":
        yield f"makespan {facts['makespan']}"
    if instance.start:
        yield f"the last job ends at {moment(instance, facts['makespan'])}"
    if len(instance.line_names) == 1:
        yield f"order: {', '.join(facts['jobs'])}"
    for name, jobs in facts.get("jobs_by_line", {}).items():
        yield f"order on {line_label(name)}: {', '.join(jobs) or '-'}"
    unit = f" {instance.unit}" if instance.unit else ""
    if late := facts.get("late"):
        shown = ", ".join(f"{job['job']} by {job['lateness']}{unit}" for job in late[:_MOST_LATE])
        more = f", and {len(late) - _MOST_LATE} more (see --schedule)" if len(late) > _MOST_LATE else ""
        yield f"late, {len(late)} of {instance.num_jobs}: {shown}{more}"
        yield from (f"  {job}: {own}" for job, own in list(facts["late_reasons"].items())[:_MOST_REASONS])
        if len(late) > _MOST_REASONS:
            yield "  The other reasons are in the workbook of --schedule, and in --json."
    elif late is not None:
        yield "no job is late"
    if broken := facts.get("given_order", {}).get("breaks"):
        yield f"your order breaks a hard rule: {broken[0]}"
    elif given := facts.get("given_order"):
        value, saving = given["value"], given["saving"]
        if saving > 0:
            verdict = f"this one saves {saving}" + (f" ({100 * saving / value:.1f}%)" if value > 0 else "")
        else:
            verdict = (
                "it is kept, because the search found no better one" if given["is_kept"] else "this one is no better"
            )
        count = f", {len(given['late'])} late" if "late" in given else ""
        yield f"your order: {objective} {value}{count}; {verdict}"


def late_jobs(instance: Instance, sequence: Order) -> list[dict[str, Any]]:
    """The jobs that end after their due dates, and by how much."""
    return _late_in(instance, Plan.of(simulate(instance, sequence)))


def _late_in(shop: Instance | Shop, plan: Plan) -> list[dict[str, Any]]:
    number = float if (shop if isinstance(shop, Shop) else shop.with_whole_dates()).decimals else int
    pairs = ((job, lateness_of(shop, job, plan.ends[job])) for line in plan.lines for job in line)
    return [{"job": shop.job_names[job], "lateness": number(by)} for job, by in pairs if by is not None and by > 0]
