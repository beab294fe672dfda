"""``nwfsp check``."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from pipeline.console import printable, say
from pipeline.options import Drop, Freeze, Hold, Json, MaxMoves, ReadOptions, Restart, Setups, taking
from pipeline.planning.solve_options import Input

if TYPE_CHECKING:
    from nwfsp import Instance, Shop
    from nwfsp.checking.plans import Checker, Verdict
    from nwfsp.formats.plans.timetable import Timetable


@taking(ReadOptions)
def check(
    instance: Input,
    options: ReadOptions,
    order: Annotated[Path, Option(metavar="FILE", help="Check this timetable, which --schedule wrote.")],
    setups: Setups = None,
    now: Annotated[str | None, Option(metavar="DATETIME", help="Accept all work that is done by this moment.")] = None,
    earlier: Annotated[
        Path | None,
        Option(metavar="FILE", help="Check that the work which this earlier plan has started by --now is unchanged."),
    ] = None,
    hold: Hold = None,
    restart: Restart = None,
    drop: Drop = None,
    as_json: Json = False,
    freeze: Freeze = None,
    max_moves: MaxMoves = None,
) -> int:
    """Check that a timetable keeps every rule. Print a line for each violation, and exit with 1 if there is any."""
    import nwfsp
    from nwfsp.checking.plans import Checker
    from nwfsp.continuing import load_beside
    from nwfsp.formats.cells.dates import parse_start
    from nwfsp.formats.describing import facts
    from nwfsp.formats.plans.timetable import required_timetable
    from nwfsp.formats.plant_file import PlantFile
    from nwfsp.replanning import without_jobs
    from nwfsp.replanning.present import Present, date_of, named_like
    from pipeline.planning.answers import tell_of_exceptions

    for option, given in {
        "--earlier": earlier,
        "--hold": hold,
        "--restart": restart,
        "--freeze": freeze,
        "--max-moves": max_moves,
    }.items():
        if given not in (None, [], ()) and not (now and earlier):
            raise typer.BadParameter("it needs both --now and --earlier", param_hint=option)
    near = parse_start(options.start) if options.start else date_of(now)
    plan = required_timetable(order, near)
    shop = load_beside(plan, instance, options.reading | {"setups": setups, "objective": "makespan", "continues": now})
    plan, present = named_like(shop, plan), None
    _tell_of_edits(plan, order)
    if now:
        old = required_timetable(earlier, near) if earlier else plan
        rules = PlantFile.of(instance).solving if earlier else {}
        freeze, max_moves = freeze or rules.get("freeze"), rules.get("max_moves") if max_moves is None else max_moves
        present = Present.of(
            shop, old, now, hold or (), restart or (), (drop or ()) if earlier else (), freeze, max_moves
        )
    shop = without_jobs(shop, present.drop if present and earlier else frozenset(drop or ()))
    checker = Checker(shop, present)
    verdict = checker.timetable(plan)
    tell_of_exceptions(checker, verdict, replanning=False)
    answer = _answer(shop, checker, verdict)
    if as_json:
        print(json.dumps(answer | {"read": facts(shop)}))
        return int(not answer["valid"])
    say(nwfsp.describe(shop))
    for violation in answer["violations"]:
        print(printable(violation["message"]))
    if answer["valid"]:
        values = ", ".join(f"{name} {value}" for name, value in answer["values"].items())
        but = f", apart from {len(verdict.accepted)} recorded in started work" * bool(verdict.accepted)
        print(printable(f"{order} has no violations{but}: {values}"))
    return int(not answer["valid"])


def _tell_of_edits(plan: "Timetable", path: Path) -> None:
    from nwfsp.support.notes import some

    if edited := [f"{plan.jobs[row]} on {plan.machines[row]}" for row, own in enumerate(plan.edited) if own.any()]:
        say(f"note: in {path}, the dates and the numbers differ for {some(edited)}; the dates are checked")


def _answer(shop: "Instance | Shop", checker: "Checker", verdict: "Verdict") -> dict[str, Any]:
    def number(value: Any) -> int | float:
        return int(value) if value % 1 == 0 else round(float(value), 6)

    def listed(violations: list[Any]) -> list[dict[str, Any]]:
        return [
            {"rule": own.rule, "job": own.operation.job, "machine": own.operation.machine, "line": own.operation.line}
            | {"time": number(own.operation.start), "message": own.sentence(checker.problem)}
            for own in violations
        ]

    values = {name: number(own) for name, own in verdict.values.items() if name != "tardiness" or shop.due is not None}
    found = {"violations": listed(verdict.violations), "accepted": listed(verdict.accepted)}
    return {"valid": not verdict.violations, **found, "values": values, "setup": number(verdict.setup)}
