"""The steps of ``nwfsp solve``: check the options, read the shop and the earlier plan, search, and show the answer."""

import json
import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import typer

import nwfsp
from nwfsp import Instance, Pair, Shop
from nwfsp.continuing import load_beside, solve_again
from nwfsp.formats.cells.dates import parse_start
from nwfsp.formats.plans.line_orders import read_line_orders
from nwfsp.formats.plans.timetable import Timetable, read_timetable
from nwfsp.formats.plant_file import PlantFile
from nwfsp.loading import file_of
from nwfsp.lookup import find
from nwfsp.pinning import Move, Pins
from nwfsp.plugins.program import Program
from nwfsp.problems.objective import Objective
from nwfsp.problems.remainder import unless_no_better
from nwfsp.replanning import Replanning, replanning
from nwfsp.replanning.actuals import empty_timetable
from nwfsp.replanning.present import date_of
from nwfsp.running.spec import Algorithm
from pipeline.console import printable
from pipeline.planning.answers import show_front, show_result
from pipeline.planning.files import Outputs
from pipeline.planning.goals import solve_with_limits, usual_objective, with_few_moves, with_tie_break
from pipeline.planning.solve_options import SolveOptions


class Situation(NamedTuple):
    """What is to be solved. A re-plan has the ``old`` timetable, and a function that gives it without its limits."""

    shop: Instance | Shop
    algorithm: str | Algorithm
    goal: Objective | Pair
    old: Timetable | None
    earlier: Replanning | None
    unlimited: Any


class Request:
    """One call of the command. Making it refuses the options that do not go together."""

    def __init__(self, source: str, options: SolveOptions) -> None:
        self._source, self._options, plant = source, options, PlantFile.of(source)
        self._is_front, self._params = isinstance(options.goal(), Pair), dict(map(_parameter, options.param or ()))
        paths = (options.order, options.schedule, options.gantt, options.plot, options.front)
        self._order, schedule, gantt, plot, front = (path and _expanded(path) for path in paths)
        words = _parsed(options.command or "[]")
        named = [options.setups, self._order, options.calendar, options.products, *self._params.values()]
        named += [
            *plant.reading.values(),
            *(layout.source for layout in plant.layouts),
            *(words if type(words) is list else ()),
        ]
        inputs = [file_of(plant.file), *(_expanded(name) for name in named if name and isinstance(name, str | Path))]
        self._outputs = Outputs(
            options.as_json, schedule, gantt, plot, front, options.point, inputs, colour=options.colour
        )
        self._outputs.check(for_front=self._is_front)
        if options.workers and (self._is_front or "workers" in self._params):
            cause = "--param gives workers too" if "workers" in self._params else "the search for a front uses one core"
            raise typer.BadParameter(cause, param_hint="--workers")
        if options.now and not self._order:
            raise typer.BadParameter("it needs the earlier plan, as --order", param_hint="--now")
        if not options.now:  # a plant file may hold its limits for all re-plans
            self._refuse(name for name in ("freeze", "max_moves") if name not in plant.solving)

    def _refuse(self, names: Iterable[str]) -> None:
        for name in (name for name in names if getattr(self._options, name) not in (None, [], ())):
            raise typer.BadParameter(
                "it is for a re-plan, with --order and --now", param_hint=f"--{name.replace('_', '-')}"
            )

    def situation(self) -> Situation:
        """Read the shop and the earlier plan."""
        options, name = self._options, self._options.algorithm
        name = "fast" if self._is_front and name == "exact" else name  # which proves a front where that can be done
        with _output_to_stderr():  # whatever a user's algorithm prints
            algorithm = _algorithm(name, options.command, self._params, options.time_limit, options.iterations)
        goal, old = options.goal(usual_objective(algorithm, options.then)), self._earlier_plan()
        reading = options.reading | {"setups": options.setups, "objective": goal.full_name, "continues": options.now}
        shop = load_beside(old, self._source, reading)
        if shop.start and not shop.unit:
            raise typer.BadParameter("the times have no unit; give --unit too", param_hint="--start")
        goal, (replan, earlier) = options.goal() if shop.due is None else goal, self._replanning(shop, old)
        if not (options.then or isinstance(goal, Pair) or goal.then):
            goal = with_tie_break(goal, algorithm, shop, bool(options.now))
        return Situation(earlier.shop if earlier else shop, algorithm, goal, old, earlier, replan)

    def answer(self, current: Timetable | None = None, move: Move | None = None) -> None:
        """Solve, print and write. The pins of the ``current`` plan stay, and with a ``move`` it is only repaired."""
        options, situation = self._options, self.situation()
        shop, earlier, goal = situation.shop, situation.earlier, situation.goal
        outputs, today = replace(self._outputs, earlier=earlier), earlier.order if earlier else self._own_order(shop)
        outputs.check_size(shop)
        if not options.as_json:
            print(printable(nwfsp.describe(shop)), flush=True)
        keywords = {
            "algorithm": situation.algorithm,
            "time_limit": options.time_limit,
            "iterations": options.iterations,
            "seed": options.seed,
            **self._params,
        }
        keywords |= {} if options.workers is None else {"workers": options.workers}
        pinned = situation.old if situation.old and any(situation.old.pinned) else None
        if isinstance(goal, Pair):
            if isinstance(shop, Shop) or pinned:
                what = "a plan with pins" if pinned else "a general shop"
                raise typer.BadParameter(f"{what} supports no front; use --then", param_hint="--objective")
            with _output_to_stderr():
                front = nwfsp.pareto(shop, goal, **keywords)
            return show_front(shop, front, today[0] if today else None, outputs)
        guide, counts_moves = current or pinned, bool(current) and options.max_moves is None
        goal = with_few_moves(goal, situation.algorithm, first=bool(move)) if counts_moves else goal

        def search(earlier: Replanning | None, **limits: Any) -> nwfsp.Result:
            arguments: dict[str, Any] = keywords | limits | {"objective": goal}
            if guide:
                return Pins(earlier.shop if earlier else shop, earlier, guide, move).solve(counts_moves, **arguments)
            return solve_again(earlier, **arguments) if earlier else nwfsp.solve(shop, **arguments)

        with _output_to_stderr():
            if earlier and options.now and not move and (options.freeze or options.max_moves is not None):
                limited = partial(search, time_limit=options.time_limit, iterations=options.iterations)
                result, without_limits = solve_with_limits(earlier, situation.unlimited, limited, situation.algorithm)
            else:
                result, without_limits = search(earlier), None
        today = None if guide else today  # that order does not keep the pins
        if today and isinstance(shop, Instance):
            result = unless_no_better(shop, goal, result, today, bool(earlier))
        return show_result(shop, result, today, outputs, without_limits)

    def _earlier_plan(self) -> Timetable | None:
        options = self._options
        if not (options.now and self._order):
            return None
        return read_timetable(self._order, parse_start(options.start) if options.start else date_of(options.now))

    def _replanning(self, shop: Instance | Shop, old: Timetable | None) -> tuple[Any, Replanning | None]:
        """Return the re-plan without its limits as a function, and with them. Running jobs make any plan a re-plan."""
        options = self._options
        started: dict[str, Any] = {name: getattr(options, name) or () for name in ("hold", "restart", "drop")}
        if options.now and self._order:
            replan = partial(replanning, shop, old or self._order, options.now, **started)
            return replan, replan(freeze=options.freeze, max_moves=options.max_moves)
        if shop.reading and shop.reading.progress.running:
            if self._order:
                raise typer.BadParameter("some jobs have an actual start, so it needs --now too", param_hint="--order")
            return None, replanning(shop, empty_timetable(shop), 0, **started)
        self._refuse(started)
        return None, None

    def _own_order(self, shop: Instance | Shop) -> list[list[int]] | None:
        if self._order is None:
            return None
        if isinstance(shop, Shop):
            cause = "a general shop has no one order of the jobs; give --now to plan again, or use nwfsp check"
            raise typer.BadParameter(cause, param_hint="--order")
        return read_line_orders(self._order, shop)


def _expanded(name: str | Path) -> Path:
    return Path(os.path.expanduser(name))


def _algorithm(
    name: str, command: str | None, params: dict[str, Any], time_limit: float | None, iterations: int | None
) -> str | Algorithm:
    """A built-in one stays a name, for what it stands for depends on the instance and the objective."""
    if command is None:
        found = find(name)
        return name if found.built_in else found
    words = _parsed(command)
    program = Program.find(words if isinstance(words, list) else [], Path.cwd())
    program.check(params, time_limit or (1.0 if iterations is None else None), iterations)
    return program.load()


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
