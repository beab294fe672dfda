"""What a new plan changes in an earlier one."""

from collections.abc import Iterator
from typing import Any

from nwfsp.model.plan import Plan
from nwfsp.output.timetable import line_label, moment
from nwfsp.replanning import Replanning

_MOST_NAMED = 20


def answer(earlier: Replanning, plan: Plan, decimals: int) -> dict[str, Any]:
    """As plain data. ``moved`` has every job that starts ``by`` so much later, in the user's unit, or on another line.

    Most of those have only shifted. ``moves`` names the fewest that must be taken out to leave the old order. The ticks
    of the plan have so many ``decimals``.
    """
    shop, finer = earlier.shop, 10 ** (decimals - earlier.shop.decimals)
    starts, jobs = plan.start[plan.first_rows].tolist(), [job for line in plan.lines for job in line]
    is_kept, moved, new = plan.kept[plan.first_rows], [], []

    def in_unit(ticks: int) -> int | float:
        return ticks / 10**decimals if ticks % finer else shop.from_ticks(ticks // finer)

    delays = {job: in_unit(starts[job] - start * finer) for job, start in earlier.starts.items()}
    for job in (job for job in jobs if not is_kept[job]):
        entry: dict[str, Any] = {"job": shop.job_names[job], "start": in_unit(starts[job])}
        if shop.line_names[1:] and plan.line[job] != earlier.lines.get(job):
            entry["line"] = shop.line_names[plan.line[job]]
        if job not in delays:
            new.append(entry)
        elif delays[job] or "line" in entry:
            moved.append(entry | {"by": delays[job]})
    kept = [shop.job_names[job] for job in jobs if is_kept[job] and shop.job_names[job] not in earlier.frozen]
    facts = {"kept": kept, "finished": earlier.finished, "dropped": earlier.dropped, "new": new, "moved": moved}
    facts["moves"] = [shop.job_names[job] for job in earlier.previous.moved(plan.lines)]
    if earlier.frozen:
        by_name = {shop.job_names[job]: delay for job, delay in delays.items()}
        facts["frozen"] = [{"job": job, "by": by_name[job]} for job in earlier.frozen]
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
