"""What ``nwfsp solve`` prints and writes. Every plan passes the independent checker first."""

import json
import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import typer

from nwfsp import Front, Instance, Result, Shop, simulate
from nwfsp.checking.plans import Checker, Verdict
from nwfsp.formats.describing import facts
from nwfsp.model.plan import Plan
from nwfsp.model.result import plan_for
from nwfsp.output import changes, summary, trade_off
from nwfsp.output.summary import Order
from nwfsp.writing import CheckedPlan
from pipeline.console import printable, say
from pipeline.planning.files import Outputs

_MOST_UNWRITTEN = 1_000_000  # operations; a larger plan would take gigabytes, so it is checked only for a file
_MOST_NOTES = 8


def tell_of_exceptions(checker: Checker, verdict: Verdict, replanning: bool) -> None:
    """Name the rules that started work has broken, which no plan can change any more."""
    for violation in verdict.accepted[:_MOST_NOTES]:
        advice, job = "", shlex.quote(violation.operation.job)
        if replanning and violation.rule in ("length", "wait", "hours"):
            advice = (
                f". If that is wrong, correct its times in the earlier plan, or use --hold, --restart or --drop {job}"
            )
        say(f"note: {violation.sentence(checker.problem)}; the job has started, so this is accepted{advice}")
    if len(verdict.accepted) > _MOST_NOTES:
        say(f"note: {len(verdict.accepted) - _MOST_NOTES:,} more are accepted; see the timetable's column exceptions")


def _vouched(shop: Instance | Shop, plan: Plan, values: Mapping[str, float], outputs: Outputs) -> CheckedPlan:
    """Return a plan that has passed the checker with the ``values`` that are claimed for it."""
    checked = CheckedPlan.of(shop, plan, bool(outputs.schedule), outputs.earlier)
    checked.checker.vouch(checked.verdict, values)
    return checked


def _write(plan: CheckedPlan, outputs: Outputs, objectives: str, mark: str = "") -> None:
    def marked(option: str, path: Path) -> Path:
        outputs.check_file(option, path := path.with_stem(path.stem + mark))
        return path

    if outputs.schedule:
        plan.write_timetable(marked("--schedule", outputs.schedule))
    if outputs.gantt:
        plan.draw_gantt(marked("--gantt", outputs.gantt), objectives, outputs.colour)


def _is_checked(shop: Instance | Shop, outputs: Outputs) -> bool:
    is_written = outputs.schedule or outputs.gantt or outputs.front or outputs.plot
    return bool(is_written) or isinstance(shop, Shop) or shop.visits.sum() <= _MOST_UNWRITTEN


def show_result(
    shop: Instance | Shop,
    result: Result,
    today: Order | None,
    outputs: Outputs,
    without_limits: dict[str, Any] | None = None,
) -> None:
    """For one objective. ``without_limits`` has the facts of a re-plan that had no --freeze and no --max-moves."""
    checked, (solved, plan) = None, plan_for(shop, result)
    if _is_checked(shop, outputs):
        values = {"makespan": result.makespan, result.objective: result.value, **result.then}
        checked = _vouched(solved, plan, values, outputs)
        tell_of_exceptions(checked.checker, checked.verdict, replanning=True)
    answer = summary.answer(shop, result, today)
    for note in answer["notes"][len(result.notes) :]:
        say(f"note: {note}")
    _print(shop, answer, summary.sentences(shop, answer), outputs, (plan, solved.decimals), without_limits)
    if checked:
        _write(checked, outputs, result.objective)


def show_front(shop: Instance, front: Front, today: list[int] | None, outputs: Outputs) -> None:
    """For two. A point that the front lacks is refused only after the front is printed and written."""
    asked = None if outputs.point in (None, "all") else int(str(outputs.point)) - 1
    point = asked if asked is not None and asked < len(front) else front.compromise
    values = [dict(zip(front.objectives, own, strict=True)) for own in front.values]
    if _is_checked(shop, outputs):
        checker = Checker(shop, outputs.earlier.present if outputs.earlier else None)
        for index in range(len(front)) if outputs.front or outputs.plot or outputs.point == "all" else [point]:
            checker.vouch(verdict := checker.schedule(simulate(shop, front.sequences[index])), values[index])
        tell_of_exceptions(checker, verdict, replanning=True)
    answer = trade_off.answer(shop, front, point, today)
    _print(
        shop,
        answer,
        trade_off.sentences(shop, answer),
        outputs,
        (Plan.of(simulate(shop, front.sequences[point])), shop.decimals),
    )
    if outputs.front:
        trade_off.write_front(shop, front, outputs.front)
    if outputs.plot:
        from nwfsp.output.front_plot import draw_front

        draw_front(shop, front, outputs.plot, point, answer.get("given_order", {}).get("values"))
    if asked not in (None, point):
        raise typer.BadParameter(f"the front has only the points 1 to {len(front)}", param_hint="--point")
    if asked is not None and front.time_limit is not None and not front.optimal:
        say("note: under a time limit, a point's number may differ from run to run; --point all writes every one")
    if outputs.schedule or outputs.gantt:
        for index in range(len(front)) if outputs.point == "all" else [point]:
            mark = f"-{index + 1:0{len(str(len(front)))}}" * (outputs.point == "all")
            checked = _vouched(shop, Plan.of(simulate(shop, front.sequences[index])), values[index], outputs)
            _write(checked, outputs, ",".join(front.objectives), mark)


def _print(
    shop: Instance | Shop,
    answer: dict[str, Any],
    text: Iterable[str],
    outputs: Outputs,
    plan: tuple[Plan, int],
    without_limits: dict[str, Any] | None = None,
) -> None:
    if outputs.earlier:
        moves = changes.answer(outputs.earlier, *plan) | ({"without_limits": without_limits} if without_limits else {})
        answer, text = answer | {"changes": moves}, [*text, *changes.sentences(outputs.earlier, moves)]
    print(json.dumps(answer | {"read": facts(shop)}) if outputs.as_json else printable("\n".join(text)))
