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
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

from pipeline.cli.solve_options import Input, SolveOptions, plant_of
from pipeline.console import printable, say
from pipeline.options import taking

if TYPE_CHECKING:
    from nwfsp.running.spec import Algorithm

_STOPPING = "Stopping the search, to keep the best plan so far. Press Ctrl-C again to discard it."


@taking(SolveOptions)
def solve(instance: Input, options: SolveOptions) -> None:
    """Find the best plan for one shop. With two objectives, find the trade-offs between them.

    Ties are broken by the makespan, or in a re-plan by the fewest moves, unless --then says otherwise.
    Ctrl-C stops the search, and the best plan so far is printed and written.
    """
    import nwfsp
    from nwfsp.continuing import load_beside
    from nwfsp.formats.cells.dates import parse_start
    from nwfsp.formats.tables.line_orders import read_line_orders
    from nwfsp.formats.tables.timetable import read_timetable
    from nwfsp.loading import file_of
    from nwfsp.problems.pair import Pair
    from nwfsp.problems.remainder import unless_no_better
    from nwfsp.replanning import replanning
    from nwfsp.replanning.present import date_of
    from nwfsp.running.interruption import Interruption
    from pipeline.cli.answers import show_front, show_result
    from pipeline.cli.files import Outputs
    from pipeline.cli.goals import solve_with_limits, with_tie_break

    goal, params = options.goal(), dict(_parameter(text) for text in options.param or ())
    algorithm, now, time_limit, iterations = options.algorithm, options.now, options.time_limit, options.iterations
    paths = (options.order, options.schedule, options.gantt, options.plot, options.front)
    order, schedule, gantt, plot, front = (own and _expanded(own) for own in paths)
    words, plant = _parsed(options.command or "[]"), plant_of(instance)
    named = [options.setups, order, options.calendar, options.products, *params.values(), *plant.reading.values()]
    named += words if type(words) is list else ()
    inputs = [file_of(plant.file), *(_expanded(name) for name in named if name and isinstance(name, str | Path))]
    outputs = Outputs(options.as_json, schedule, gantt, plot, front, options.point, inputs, colour=options.colour)
    outputs.check(for_front=isinstance(goal, Pair))
    if options.workers and (isinstance(goal, Pair) or "workers" in params):
        cause = "--param gives workers too" if "workers" in params else "the search for a front uses one core"
        raise typer.BadParameter(cause, param_hint="--workers")
    if now and not order:
        raise typer.BadParameter("it needs the earlier plan, as --order", param_hint="--now")
    for name in ("hold", "restart", "drop", "freeze", "max_moves"):
        is_standing = name in ("freeze", "max_moves") and name in plant.solving  # a plant's rule for its re-plans
        if getattr(options, name) not in (None, [], ()) and not now and not is_standing:
            hint = f"--{name.replace('_', '-')}"
            raise typer.BadParameter("it is for a re-plan, with --order and --now", param_hint=hint)
    old = (
        read_timetable(order, parse_start(options.start) if options.start else date_of(now)) if now and order else None
    )
    if isinstance(goal, Pair) and algorithm == "exact":
        algorithm = "fast"  # which proves a front where that can be done
    with _compiling_told(), Interruption(lambda: say(_STOPPING)) as interruption:
        with _output_to_stderr():  # whatever a user's algorithm prints
            chosen = _algorithm(algorithm, options.command, params, time_limit, iterations)
        shop = load_beside(
            old, partial(nwfsp.load, instance, options.setups, objective=goal.full_name), options.reading
        )
        if shop.start and not shop.unit:
            raise typer.BadParameter("the times have no unit; give --unit too", param_hint="--start")
        if order and now:
            started: dict[str, Any] = {name: getattr(options, name) or () for name in ("hold", "restart", "drop")}
            replan = partial(replanning, shop, old or order, now, **started)
            earlier = replan(freeze=options.freeze, max_moves=options.max_moves)
            outputs, shop, today = replace(outputs, earlier=earlier), earlier.shop, earlier.order
        else:
            today = None if order is None else read_line_orders(order, shop)
        outputs.check_size(shop)
        if not options.then and not isinstance(goal, Pair) and not goal.then:
            goal = with_tie_break(goal, chosen, shop)
        if not options.as_json:
            print(printable(nwfsp.describe(shop)), flush=True)
        keywords = {"time_limit": time_limit, "iterations": iterations, "seed": options.seed, **params}
        keywords |= {} if options.workers is None else {"workers": options.workers}
        without_limits = None
        with _output_to_stderr():
            if isinstance(goal, Pair):
                found: nwfsp.Front | nwfsp.Result = nwfsp.pareto(shop, goal, chosen, **keywords)
            elif outputs.earlier and (options.freeze or options.max_moves is not None):
                search = partial(nwfsp.solve, algorithm=chosen, **{"objective": goal, **keywords})
                found, without_limits = solve_with_limits(outputs.earlier, replan, search, chosen)
            else:  # a function may have had a parameter called objective before we did
                found = nwfsp.solve(shop, chosen, **{"objective": goal, **keywords})
        if isinstance(found, nwfsp.Front):
            show_front(shop, found, today[0] if today else None, outputs)
        else:
            found = (
                unless_no_better(shop, cast(nwfsp.Objective, goal), found, today, bool(outputs.earlier))
                if today
                else found
            )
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
    """Write a workbook to fill with your own data. It has orders, products and changeovers."""
    from nwfsp.output.template import write_template

    write_template(file)
    print(f"Wrote {file}. Try: nwfsp solve {shlex.quote(str(file))}")
