"""What ``nwfsp solve`` prints and writes. Every plan passes the independent checker first."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import typer

from nwfsp import Front, Instance, Result, simulate
from nwfsp.checking.plans import Checker, Verdict
from nwfsp.formats import reading
from nwfsp.output import changes, summary, trade_off
from nwfsp.output.handout import handout
from nwfsp.output.reasons import late_reasons
from nwfsp.output.sheet import is_xlsx
from nwfsp.output.summary import Order
from nwfsp.output.timetable import timetable_rows, write_rows
from nwfsp.problems.objective import names_own_objective
from pipeline.cli.check import tell_of_exceptions
from pipeline.cli.files import Outputs
from pipeline.console import printable, say

_MOST_UNWRITTEN = 1_000_000  # operations; a larger plan would take gigabytes, so it is checked only for a file


class _CheckedPlan:
    """A plan that has passed the checker with the ``values`` that are claimed for it."""

    def __init__(
        self, shop: Instance, checker: Checker, sequence: Order, values: Mapping[str, float], outputs: Outputs
    ):
        self._schedule, self._outputs, self._checker = simulate(shop, sequence), outputs, checker
        self._rows = timetable_rows(self._schedule) if outputs.schedule else []
        self.verdict: Verdict = checker.rows(self._rows) if self._rows else checker.schedule(self._schedule)
        checker.vouch(self.verdict, values)

    def write(self, objective: str, mark: str = "") -> None:
        outputs = self._outputs

        def marked(option: str, path: Path) -> Path:
            outputs.check_file(option, path := path.with_stem(path.stem + mark))
            return path

        if outputs.schedule:
            path = marked("--schedule", outputs.schedule)
            shop, pages = self._schedule.instance, []
            if is_xlsx(path):
                pages = handout(shop, self._rows, self._checker.figures(self._rows), late_reasons(self._schedule))
            write_rows(self._rows, shop, path, self.verdict.exceptions, pages)
        if outputs.gantt:
            from nwfsp.output.gantt import draw_gantt

            draw_gantt(self._schedule, marked("--gantt", outputs.gantt), objective, outputs.colour or "job")


def _checker(shop: Instance, outputs: Outputs) -> Checker | None:
    is_written = outputs.schedule or outputs.gantt or outputs.front or outputs.plot
    if not is_written and shop.visits.sum() > _MOST_UNWRITTEN:
        return None
    return Checker(shop, outputs.earlier.present if outputs.earlier else None)


def show_result(
    shop: Instance, result: Result, today: Order | None, outputs: Outputs, without_limits: dict[str, Any] | None = None
) -> None:
    """For one objective. ``without_limits`` has the facts of a re-plan that had no --freeze and no --max-moves."""
    plan = None
    if checker := _checker(shop, outputs):
        values = {"makespan": result.makespan, result.objective: result.value, **result.then}
        values = {name: own for name, own in values.items() if not names_own_objective(name)}  # no rule gives that
        plan = _CheckedPlan(shop, checker, result.lines, values, outputs)
        tell_of_exceptions(checker, plan.verdict, replanning=True)
    answer = summary.answer(shop, result, today)
    for note in answer["notes"][len(result.notes) :]:
        say(f"note: {note}")
    _print(shop, answer, summary.sentences(shop, answer), outputs, result.lines, without_limits)
    if plan:
        plan.write(result.objective)


def show_front(shop: Instance, front: Front, today: list[int] | None, outputs: Outputs) -> None:
    """For two. A point that the front lacks is refused only after the front is printed and written."""
    asked = None if outputs.point in (None, "all") else int(str(outputs.point)) - 1
    point = asked if asked is not None and asked < len(front) else front.compromise
    values = [dict(zip(front.objectives, own, strict=True)) for own in front.values]
    if checker := _checker(shop, outputs):
        for index in range(len(front)) if outputs.front or outputs.plot or outputs.point == "all" else [point]:
            checker.vouch(verdict := checker.schedule(simulate(shop, front.sequences[index])), values[index])
        tell_of_exceptions(checker, verdict, replanning=True)
    answer = trade_off.answer(shop, front, point, today)
    _print(shop, answer, trade_off.sentences(shop, answer), outputs, front.sequences[point])
    if outputs.front:
        trade_off.write_front(shop, front, outputs.front)
    if outputs.plot:
        from nwfsp.output.front_plot import draw_front

        draw_front(shop, front, outputs.plot, point, answer.get("given_order", {}).get("values"))
    if asked not in (None, point):
        raise typer.BadParameter(f"the front has only the points 1 to {len(front)}", param_hint="--point")
    if asked is not None and front.time_limit is not None and not front.optimal:
        say("note: under a time limit, a point's number may differ from run to run; --point all writes every one")
    if checker and (outputs.schedule or outputs.gantt):
        for index in range(len(front)) if outputs.point == "all" else [point]:
            mark = f"-{index + 1:0{len(str(len(front)))}}" * (outputs.point == "all")
            plan = _CheckedPlan(shop, checker, front.sequences[index], values[index], outputs)
            plan.write(",".join(front.objectives), mark)


def _print(
    shop: Instance,
    answer: dict[str, Any],
    text: Iterable[str],
    outputs: Outputs,
    sequence: Order,
    without_limits: dict[str, Any] | None = None,
) -> None:
    if outputs.earlier:
        moves = changes.answer(outputs.earlier, sequence) | (
            {"without_limits": without_limits} if without_limits else {}
        )
        answer, text = answer | {"changes": moves}, [*text, *changes.sentences(outputs.earlier, moves)]
    print(json.dumps(answer | {"read": reading.facts(shop)}) if outputs.as_json else printable("\n".join(text)))
