"""What a new plan changes in an earlier one."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from nwfsp.output.timetable import line_label, moment
from nwfsp.problems.timing import simulate
from nwfsp.replanning import Replanning

_MOST_NAMED = 20


def answer(earlier: Replanning, sequence: list[int] | list[list[int]]) -> dict[str, Any]:
    """As plain data. ``moved`` has every job that starts ``by`` so much later, in the user's unit, or on another line.

    Most of those have only shifted. ``moves`` names the fewest that must be taken out to leave the old order.
    """
    shop, plan = earlier.shop, simulate(earlier.shop, sequence)
    moved, new = [], []
    for job, start, line in np.column_stack([plan.sequence, plan.start[:, 0], plan.line])[~plan.kept].tolist():
        entry: dict[str, Any] = {"job": shop.job_names[job], "start": shop.from_ticks(start)}
        if shop.lines > 1 and line != earlier.lines.get(job):
            entry["line"] = shop.line_names[line]
        if job not in earlier.starts:
            new.append(entry)
        elif start != earlier.starts[job] or "line" in entry:
            moved.append(entry | {"by": shop.from_ticks(start - earlier.starts[job])})
    kept = [shop.job_names[job] for job in plan.sequence[plan.kept] if shop.job_names[job] not in earlier.frozen]
    facts = {"kept": kept, "finished": earlier.finished, "dropped": earlier.dropped, "new": new, "moved": moved}
    facts["moves"] = [shop.job_names[job] for job in shop.previous.moved(plan.lines)] if shop.previous else []
    if earlier.frozen:
        starts = dict(zip(plan.sequence.tolist(), plan.start[:, 0].tolist(), strict=True))
        delays = {shop.job_names[job]: starts[job] - start for job, start in earlier.starts.items()}
        facts["frozen"] = [{"job": job, "by": shop.from_ticks(delays[job])} for job in earlier.frozen]
    if (present := earlier.present) is None:
        return facts
    return facts | {
        "held": sorted(present.hold),
        "restarted": sorted(present.restart),
        "broken_off": sorted(present.drop),
    }


def sentences(earlier: Replanning, facts: dict[str, Any]) -> Iterator[str]:
    """What `answer` holds, for the terminal."""
    shop, unit = earlier.shop, f" {earlier.shop.unit}" if earlier.shop.unit else ""

    def at(time: float) -> str:
        return f"{moment(shop, time):%a %H:%M}" if shop.start else f"{time}{unit}"

    def by(time: float) -> str:
        return f" {abs(time)}{unit} {'later' if time > 0 else 'sooner'}" * bool(time)

    def on(own: dict[str, Any]) -> str:
        return f" on {line_label(own['line'])}" if "line" in own else ""

    shifts = {own["job"]: f"{own['job']}{by(own['by'])}{on(own)}" for own in facts["moved"]}
    moves = set(facts["moves"])
    lists = {
        "kept as started": facts["kept"],
        "frozen": [f"{own['job']}{by(own['by'])}" for own in facts.get("frozen", ())],
        "held": facts.get("held"),
        "restarted": facts.get("restarted"),
        "finished and gone": facts["finished"],
        "dropped after their start": facts.get("broken_off"),
        "dropped before their start": facts["dropped"],
        "new": [f"{own['job']} at {at(own['start'])}{on(own)}" for own in facts["new"]],
        f"moved, {len(facts['moves'])}": [shifts.get(job, job) for job in facts["moves"]],
        "shifted, in the same order": [own for job, own in shifts.items() if job not in moves],
    }
    for title, items in lists.items():
        if items:
            more = f", and {len(items) - _MOST_NAMED} more (see --json)" * (len(items) > _MOST_NAMED)
            yield f"{title}: {', '.join(items[:_MOST_NAMED])}{more}"
    if not facts["moves"]:
        yield "no job has moved"
    if free := facts.get("without_limits"):
        yield _cost(earlier, free)


def _cost(earlier: Replanning, free: dict[str, Any]) -> str:
    assert earlier.present
    options = ["--freeze"] * bool(earlier.present.freeze) + ["--max-moves"] * (earlier.present.max_moves is not None)
    limits = " and ".join(options)
    if not free["cost"]:
        return f"the cost of {limits}: " + (
            "none" if free["proven"] else "a shorter search without it found no better plan"
        )
    found = ("the best plan has" if free["proven"] else "a shorter search found") + f" a value of {free['value']}"
    cost = f"{'about ' * (not free['proven'])}{free['cost']}"
    return f"the cost of {limits}: this plan is worse by {cost}; without it, {found}, with {free['moves']} moved"
