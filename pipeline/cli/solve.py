"""``nwfsp solve``."""

import json
import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from pipeline.console import printable, say
from pipeline.options import (
    OBJECTIVE_HELP,
    Drop,
    Freeze,
    Hold,
    Json,
    MaxMoves,
    ReadOptions,
    Restart,
    Setups,
    Then,
    taking,
)

if TYPE_CHECKING:
    from nwfsp.running.spec import Algorithm

_STOPPING = "Stopping the search, to keep the best plan so far. Press Ctrl-C again to discard it."


@taking(
    ReadOptions,
    "instance setups algorithm command param time_limit iterations seed as_json schedule gantt machines rows unit "
    "objective start order point plot front",
)
def solve(
    instance: Annotated[str, typer.Argument(help="A name such as SSD50_ta051, or a file.")],
    options: ReadOptions,
    setups: Setups = None,
    algorithm: Annotated[str, Option(metavar="NAME", help="A built-in one, fast, or my_file.py:my_search.")] = "exact",
    command: Annotated[str | None, Option(metavar="JSON", help="An external program's argument list.")] = None,
    param: Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="A parameter; repeat for more.")] = None,
    time_limit: Annotated[float | None, Option(metavar="S", help="CPU seconds. For exact the default is 60.")] = None,
    iterations: Annotated[int | None, Option(metavar="N", help="Stop after N iterations.")] = None,
    seed: Annotated[int, Option(metavar="N")] = 0,
    as_json: Json = False,
    schedule: Annotated[Path | None, Option(metavar="FILE", help="Write all times as .csv or .xlsx.")] = None,
    gantt: Annotated[Path | None, Option(metavar="FILE", help="Draw a chart as .png, .svg or .pdf.")] = None,
    objective: Annotated[str, Option(metavar="NAME|A,B", help=OBJECTIVE_HELP)] = "makespan",
    order: Annotated[Path | None, Option(metavar="FILE", help="Your order of the jobs, to compare with.")] = None,
    point: Annotated[
        str | None, Option(metavar="N|all", help="Of a front, for --schedule and --gantt. Default: the compromise.")
    ] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw the front as .png, .svg or .pdf.")] = None,
    front: Annotated[Path | None, Option(metavar="FILE", help="Write all its points as .csv or .xlsx.")] = None,
    now: Annotated[
        str | None, Option(metavar="DATETIME", help="Plan anew from then on, and keep what --order has started.")
    ] = None,
    hold: Hold = None,
    restart: Restart = None,
    drop: Drop = None,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Search on N cores. Each has the whole time limit.")
    ] = None,
    then: Then = None,
    freeze: Freeze = None,
    max_moves: MaxMoves = None,
    colour: Annotated[
        str | None, Option("--colour", "--color", metavar="job|product|family", help="What the chart's colours show.")
    ] = None,
) -> None:
    """Solve one instance, by default to a proven optimum. With two objectives, find their trade-offs.

    Ties are broken by the makespan, or in a re-plan by the fewest moves, unless --then says otherwise.
    Ctrl-C stops the search, and the best plan so far is printed and written.
    """
    import nwfsp
    from nwfsp.continuing import load_beside
    from nwfsp.formats.cells.dates import parse_start
    from nwfsp.formats.replanning import replanning
    from nwfsp.formats.replanning.present import date_of
    from nwfsp.formats.tables.line_orders import read_line_orders
    from nwfsp.formats.tables.timetable import read_timetable
    from nwfsp.loading import file_of
    from nwfsp.model.pair import Pair, find_objectives
    from nwfsp.model.remainder import unless_no_better
    from nwfsp.running.interruption import Interruption
    from pipeline.cli.answers import show_front, show_result
    from pipeline.cli.files import Outputs
    from pipeline.cli.goals import solve_with_limits, with_tie_break

    goal, params = find_objectives(objective), dict(_parameter(text) for text in param or ())
    order, schedule, gantt, plot, front = (own and _expanded(own) for own in (order, schedule, gantt, plot, front))
    words = _parsed(command or "[]")
    named = (
        setups,
        order,
        options.calendar,
        options.products,
        *params.values(),
        *(words if type(words) is list else ()),
    )
    inputs = [file_of(instance), *(_expanded(name) for name in named if name and isinstance(name, str | Path))]
    outputs = Outputs(as_json, schedule, gantt, plot, front, point, inputs, colour=colour)
    outputs.check(for_front=isinstance(goal, Pair))
    if workers and (isinstance(goal, Pair) or "workers" in params):
        cause = "--param gives workers too" if "workers" in params else "the search for a front uses one core"
        raise typer.BadParameter(cause, param_hint="--workers")
    if now and not order:
        raise typer.BadParameter("it needs the earlier plan, as --order", param_hint="--now")
    for option, given in {
        "--hold": hold,
        "--restart": restart,
        "--drop": drop,
        "--freeze": freeze,
        "--max-moves": max_moves,
    }.items():
        if given not in (None, [], ()) and not now:
            raise typer.BadParameter("it is for a re-plan, with --order and --now", param_hint=option)
    if isinstance(goal, Pair) and then not in (None, [], ["none"]):
        raise typer.BadParameter("a front has two objectives, and supports no further ones", param_hint="--then")
    goal = goal.followed_by(then) if then and not isinstance(goal, Pair) else goal
    old = (
        read_timetable(order, parse_start(options.start) if options.start else date_of(now)) if now and order else None
    )
    if isinstance(goal, Pair) and algorithm == "exact":
        algorithm = "fast"  # which proves a front where that can be done
    with _compiling_told(), Interruption(lambda: say(_STOPPING)) as interruption:
        with _output_to_stderr():  # whatever a user's algorithm prints
            chosen = _algorithm(algorithm, command, params, time_limit, iterations)
        shop = load_beside(old, partial(nwfsp.load, instance, setups, objective=goal.full_name), options.reading)
        if shop.start and not shop.unit:
            raise typer.BadParameter("the times have no unit; give --unit too", param_hint="--start")
        if order and now:
            replan = partial(
                replanning, shop, old or order, now, hold=hold or (), restart=restart or (), drop=drop or ()
            )
            earlier = replan(freeze=freeze, max_moves=max_moves)
            outputs, shop, today = replace(outputs, earlier=earlier), earlier.shop, earlier.order
        else:
            today = None if order is None else read_line_orders(order, shop)
        outputs.check_size(shop)
        if not then and not isinstance(goal, Pair) and not goal.then:
            goal = with_tie_break(goal, chosen, shop)
        if not as_json:
            print(printable(nwfsp.describe(shop)), flush=True)
        keywords = {"time_limit": time_limit, "iterations": iterations, "seed": seed, **params}
        keywords |= {} if workers is None else {"workers": workers}
        without_limits = None
        with _output_to_stderr():
            if isinstance(goal, Pair):
                found: nwfsp.Front | nwfsp.Result = nwfsp.pareto(shop, goal, chosen, **keywords)
            elif outputs.earlier and (freeze or max_moves is not None):
                search = partial(nwfsp.solve, algorithm=chosen, **{"objective": goal, **keywords})
                found, without_limits = solve_with_limits(outputs.earlier, replan, search, chosen)
            else:  # a function may have had a parameter called objective before we did
                found = nwfsp.solve(shop, chosen, **{"objective": goal, **keywords})
        if isinstance(found, nwfsp.Front):
            show_front(shop, found, today[0] if today else None, outputs)
        else:
            found = unless_no_better(shop, found, today) if outputs.earlier and today else found
            show_result(shop, found, today, outputs, without_limits)
    if interruption.pressed:
        raise typer.Exit(130)


def _expanded(name: str | Path) -> Path:
    return Path(os.path.expanduser(name))


def _algorithm(
    name: str, command: str | None, params: dict[str, Any], time_limit: float | None, iterations: int | None
) -> "str | Algorithm":
    """A built-in one stays a name, for what it stands for depends on the instance and the objective."""
    from nwfsp.lookup import find
    from nwfsp.plugins.program import Program

    if command is None:
        found = find(name)
        return name if found.built_in else found
    words = _parsed(command)
    program = Program.find(words if isinstance(words, list) else [], Path.cwd())
    program.check(params, time_limit or (1.0 if iterations is None else None), iterations)
    return program.load()


def _compiling_told() -> AbstractContextManager[object]:
    from nwfsp.search.jit import before_compiling

    notice = "Compiling the solver for this kind of problem. That takes some seconds, once on each machine."
    return before_compiling(lambda: say(notice))


def _parameter(text: str) -> tuple[str, Any]:
    key, mark, value = text.partition("=")
    if not mark or key in ("instance", "algorithm", "time_limit", "iterations", "seed"):
        raise typer.BadParameter(f"{text!r} is not an algorithm's KEY=VALUE", param_hint="--param")
    return key.strip(), _parsed(value)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except ValueError:
        return text


@contextmanager
def _output_to_stderr() -> Iterator[None]:
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def template(file: Annotated[Path, typer.Argument(metavar="FILE.xlsx", help="A new file.")]) -> None:
    """Write a small workbook of orders, products and changeovers, to fill with your own."""
    from nwfsp.output.template import write_template

    write_template(file)
    print(f"Wrote {file}. Try: nwfsp solve {shlex.quote(str(file))}")
