"""The route of each job: its steps in order, each with the cells of the machines that can do it."""

import re
from collections.abc import Iterator
from functools import cache
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import NamedTuple

from nwfsp.formats.cells import words
from nwfsp.formats.cells.machine_names import pick_machines
from nwfsp.formats.cells.times import looks_like_time, roughly
from nwfsp.formats.cells.units import split_unit
from nwfsp.formats.options import Options
from nwfsp.formats.questions import by_option
from nwfsp.formats.roles import IGNORE
from nwfsp.formats.tables.centres import Centres
from nwfsp.formats.tables.lines import line_key, lines_in_cell
from nwfsp.formats.tables.orders import Part, has_operations
from nwfsp.formats.tables.table import Table
from nwfsp.support.notes import some


class Choice(NamedTuple):
    """The cell with a time on a machine. Choices with the same ``step`` are alternatives. It may be for one line."""

    row: int
    column: int
    machine: str
    step: object
    line: str = ""


Route = list[list[Choice]]
ByLine = dict[str, Route]  # the empty name stands for all other lines


class Routes:
    """``of_job`` has the routes of each job, and ``machines`` the names in them, in the order in which jobs flow.

    ``unused`` are those that the options leave out. Unless it ``is_flow``, the jobs take the machines in other orders.
    If each job ``is_one_row``, jobs may share a route, whose cells are then those of the first of them.
    """

    def __init__(self, part: Part, jobs: list[str], centres: Centres, options: Options) -> None:
        self._table, self._part, self._centres = part.table, part, centres
        self._group_of, self._named = cache(centres.group_of), cache(self._machines_in)
        self._spelling: dict[str, str] = {}
        self._times, self._step = _time_columns(part.table), part.table.first("step")
        self._has_named_steps = self._step is not None and not any(map(looks_like_time, part.table.column(self._step)))
        self._machine_columns = part.table.having("machine")
        self._alone = {cell.casefold() for at in self._machine_columns for cell in part.table.column(at)}
        self._alone |= {name.casefold() for name in centres.names}
        self._has_operations = has_operations(part.table)
        self.is_one_row = not (self._machine_columns or part.is_by_line or any(rows[1:] for rows in part.rows))
        models = self._models() if self.is_one_row else list(map(tuple, part.rows))
        firsts = dict(zip(models[::-1], jobs[::-1], strict=True))
        firsts = dict(sorted(firsts.items()))
        choices = {rows: list(self._choices(rows, job)) for rows, job in firsts.items()}
        self.machines, self.is_flow = list(self._spelling.values()), True
        self.unused = tuple(filter(None, (part.table.roles[at].machine for at in part.table.having(IGNORE))))
        if options.route:
            choices = self._on_route(choices, options)
        routes = {rows: self._by_line(choices[rows], job) for rows, job in firsts.items()}
        if self._machine_columns and not options.route:
            self._find_flow({firsts[rows]: by_line for rows, by_line in routes.items()})
        self.of_job = [routes[rows] for rows in models]
        gaps = {rows: [c for c in found if not part.table.column(c.column)[c.row]] for rows, found in choices.items()}
        if empty := [f"{job!r} on {c.machine!r}" for job, rows in zip(jobs, models, strict=True) for c in gaps[rows]]:
            part.table.sheet.findings.note(f"an empty time means that the job does not use the machine: {some(empty)}")

    def _models(self) -> list[tuple[int, ...]]:
        """Return for each job the first row that has its times in the same columns, so that routes are found once."""
        marks = []
        for cells in map(self._table.column, self._times):
            kinds = {cell: cell and cell.casefold() not in words.SKIP for cell in set(cells)}
            marks.append(map(kinds.__getitem__, cells))
        patterns, firsts = list(zip(*marks, strict=True)), dict[object, tuple[int, ...]]()
        return [firsts.setdefault(patterns[row], (row,)) for (row,) in self._part.rows]

    def _choices(self, rows: tuple[int, ...], job: str) -> Iterator[Choice]:
        table, lines_at = self._table, self._table.first("lines") if self._part.is_by_line else None
        for row in rows:
            listed = None if lines_at is None else lines_in_cell(table, row, lines_at)
            for at in self._times:
                role = table.roles[at]
                if role.line and listed is not None and line_key(role.line) not in map(line_key, listed):
                    continue
                for machine in self._machines_of(row, at, job):
                    machine = self._spelling.setdefault(machine.casefold(), machine)
                    for line in [role.line] if role.line or listed is None else listed:
                        yield Choice(row, at, machine, self._step_of(row, at, machine), line)

    def _machines_of(self, row: int, at: int, job: str) -> list[str]:
        table = self._table
        columns = [column for column in self._machine_columns if table.roles[column].step == table.roles[at].step]
        if not columns:
            return [table.machine_of(at)]
        cells = [table.column(column)[row] for column in columns]
        names = [name for cell in cells if cell.casefold() not in words.SKIP for name in self._named(cell)]
        if not names and (self._has_operations or table.column(at)[row].casefold() not in words.SKIP):
            raise table.fault(row, columns[0], f"an operation of {job!r} has no machine")
        return list(dict.fromkeys(names))

    def _machines_in(self, cell: str) -> list[str]:
        """A cell lists several if its parts are numbered alike, or are machines elsewhere. Cut/Fold is one."""
        parts = list(filter(None, re.split(r"\s*[,;|/]\s*|\s+or\s+", cell)))
        are_alike = len({words.tokens(part)[:-1] for part in parts}) == 1 and len(words.tokens(parts[0])) > 1
        is_list = are_alike or re.search(r"\||\sor\s", cell) or any(part.casefold() in self._alone for part in parts)
        return parts if is_list and not self._centres.rows_of(cell) else [cell]

    def _step_of(self, row: int, at: int, machine: str) -> object:
        table = self._table
        if self._step is not None:
            number = roughly(cell := table.column(self._step)[row])
            if number is None and not (cell and self._has_named_steps):
                raise table.fault(row, self._step, f"the step must be a number, not {cell[:40]!r}")
            return cell.casefold() if number is None else number
        if table.roles[at].step:
            return table.roles[at].step.casefold()
        if self._machine_columns:
            if table.sheet.layout.steps == "rows":
                return str(row)
            machine = self._machines_of(row, at, "")[0]
        return self._group_of(machine).casefold()

    def _on_route(
        self, choices: dict[tuple[int, ...], list[Choice]], options: Options
    ) -> dict[tuple[int, ...], list[Choice]]:
        """Return only the choices on the machines that the user has named, in the steps that the user has given."""
        table, known = self._table, self.machines
        picked = [known[at] for at in pick_machines(options.machines, known, table.grid.where)[0]]
        steps = dict(zip(picked, (float(step) for step, names in enumerate(options.route) for _ in names), strict=True))
        ignored = (split_unit(table.header[at])[0] for at in table.having(IGNORE) if table.header[at])
        self.machines, self.unused = picked, (*self.unused, *ignored, *(name for name in known if name not in steps))
        for name in (name for name in known if name not in steps):
            table.sheet.findings.ignore(f"the machine {name!r}")
        return {
            rows: [choice._replace(step=steps[choice.machine]) for choice in found if choice.machine in steps]
            for rows, found in choices.items()
        }

    def _by_line(self, choices: list[Choice], job: str) -> ByLine:
        """A time that names no line holds on each line that has none of its own."""
        usual = [choice for choice in choices if not choice.line]
        lines = {line_key(choice.line): choice.line for choice in reversed(choices) if choice.line}
        routes: ByLine = {}
        for key, line in reversed(lines.items()):
            given = [choice for choice in choices if choice.line and line_key(choice.line) == key]
            machines = {choice.machine for choice in given}
            # A line whose columns have no time does not make the job, unless no line has any.
            if any(map(self._has_time, given)) or not any(self._has_time(c) for c in choices if c.line):
                kept = [c for c in choices if c in given or (not c.line and c.machine not in machines)]
                routes[line] = self._in_order(kept, job)
        if {choice.machine for choice in usual} == {choice.machine for choice in choices}:
            routes[""] = self._in_order(usual, job)
        return routes

    def _has_time(self, choice: Choice) -> bool:
        return self._table.column(choice.column)[choice.row].casefold() not in words.SKIP

    def _in_order(self, choices: list[Choice], job: str) -> Route:
        table, steps = self._table, dict[object, dict[str, Choice]]()
        for choice in choices:
            if (earlier := steps.setdefault(choice.step, {}).setdefault(choice.machine, choice)) == choice:
                continue
            if earlier.row == choice.row:
                raise table.fault(None, 0, f"two columns have the times of the machine {choice.machine!r}")
            cause = f"the job {job!r} is on {choice.machine!r} again, after line {table.line_of(earlier.row, 0)}"
            fix = "; if it visits the machine twice, number its steps" if self._has_operations else ""
            raise table.fault(choice.row, 0, cause + fix)
        order = sorted(steps) if all(isinstance(step, float) for step in steps) else steps  # type: ignore[type-var]
        for first, *others in (list(step.values()) for step in steps.values() if self._has_operations):
            if not any(table.column(choice.column)[choice.row] for choice in (first, *others)):
                cause = f"the time of {job!r} on {first.machine!r} is empty; give it, or write - if the step is skipped"
                raise table.fault(first.row, first.column, cause)
        route = [found for step in order if (found := list(filter(self._has_time, steps[step].values())))]
        if not route:
            first = choices[0] if choices else Choice(0, 0, "", 0)
            raise table.fault(first.row, first.column, f"the job {job!r} has no time on any machine")
        return route

    def _find_flow(self, routes: dict[str, ByLine]) -> None:
        """Put the machines in an order that all jobs follow, if there is one."""
        before: dict[str, dict[str, None]] = {machine: {} for machine in self.machines}
        for route in (route for by_line in routes.values() for route in by_line.values()):
            for earlier, later in pairwise(route):
                for choice in later:
                    before[choice.machine] |= dict.fromkeys(other.machine for other in earlier)
        try:
            self.machines = list(TopologicalSorter(before).static_order())
        except CycleError:
            self.is_flow = False
        sheet = self._table.sheet
        if self._step is not None or sheet.layout.steps or self._table is self._centres.table:
            return
        if self._has_operations and (not self.is_flow or _may_be_sorted(self.machines)):
            cause = "may just be sorted by name" if self.is_flow else "give the jobs different routes, as in a job shop"
            sheet.ask(
                f"no column numbers the steps, and the rows {cause}. In which order does a job visit its machines?",
                sheet.answer("in the order of its rows", "steps", "rows"),
                by_option("all jobs take one route, such as this", "machines", self.machines),
            )


def _time_columns(table: Table) -> list[int]:
    """Return the columns of times in the order of the plant file, which is the route."""
    ranks = {key.casefold(): rank for rank, key in enumerate(table.sheet.layout.columns)}
    return sorted(table.having("time"), key=lambda at: ranks.get(table.keys[at].casefold(), 0))


def _may_be_sorted(route: list[str]) -> bool:
    """Return whether the machines are in the order of the alphabet, and not also in that of their numbers."""
    are_numbered = all(name[-1].isdecimal() or len(name) == 1 for name in route)
    numbers = [int(last) for *_, last in filter(None, map(words.tokens, route)) if last.isdecimal() and len(last) < 9]
    return (
        len(route) > 2
        and route == sorted(route, key=str.casefold)
        and not (are_numbered and numbers == sorted(numbers))
    )
