"""Check a plan, and write its timetable and its chart. No plan is written that has not passed the checker."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from nwfsp.checking.figures import Figures
from nwfsp.checking.plans import Checker, Verdict
from nwfsp.formats.plans.timetable import required_timetable
from nwfsp.model.instance import Instance
from nwfsp.model.plan import Plan
from nwfsp.model.result import Result, plan_for
from nwfsp.model.schedule import Schedule
from nwfsp.model.shop import Shop
from nwfsp.output import handout
from nwfsp.output.chart_page import chart_data, write_chart_page
from nwfsp.output.reasons import late_reasons
from nwfsp.output.sheet import is_xlsx
from nwfsp.output.timetable import Row, timetable_rows, write_rows
from nwfsp.problems.timing import timed_lines
from nwfsp.replanning import Replanning
from nwfsp.replanning.present import named_like
from nwfsp.support.errors import InputError

File = str | os.PathLike[str]

SHEETS, CHARTS = (".csv", ".xlsx"), (".png", ".svg", ".pdf")
GANTTS = (*CHARTS, ".html")


def write_timetable(plan: Result | Schedule, path: File, shop: Instance | Shop | None = None) -> None:
    """Write a row for each operation to a ``.csv`` or ``.xlsx`` file. A workbook also has a summary and work lists.

    Parameters
    ----------
    plan, shop
        A result of `solve` and the shop that was solved, or a schedule of `simulate` alone.

    Raises
    ------
    InputError
        If the plan breaks a rule of the shop. Nothing is written then.
    """
    _checked(plan, shop, with_rows=True).write_timetable(_file(path, SHEETS))


def draw_gantt(
    plan: Result | Schedule, path: File, shop: Instance | Shop | None = None, *, colour: str | None = None
) -> None:
    """Draw a Gantt chart as a ``.png``, ``.svg`` or ``.pdf`` file, or as an interactive ``.html`` page.

    The plan is as in `write_timetable`.

    Parameters
    ----------
    colour
        ``job``, ``product`` or ``family``: what the colours show. The default is the job, and the family in a `Shop`
        that has families.
    """
    objective = plan.objective if isinstance(plan, Result) else "makespan"
    _checked(plan, shop, with_rows=False).draw_gantt(_file(path, GANTTS), objective, colour)


def check(plan: Result | Schedule | File, shop: Instance | Shop | None = None) -> list[str]:
    """Return a sentence for each rule that is broken. The plan is as in `write_timetable`, or a timetable's file."""
    if isinstance(plan, Result | Schedule):
        return CheckedPlan.of(*_shop_and_plan(plan, shop), with_rows=False).faults
    if shop is None:
        raise InputError("to check a timetable's file, give its shop too")
    timetable = required_timetable(plan, shop.start)
    checker = Checker(shop)
    return [own.sentence(checker.problem) for own in checker.timetable(named_like(shop, timetable)).violations]


@dataclass(frozen=True)
class CheckedPlan:
    """A plan with the checker's verdict. A re-plan has its time ``now``, and perhaps the ``earlier`` plan."""

    shop: Instance | Shop
    plan: Plan
    checker: Checker
    verdict: Verdict
    earlier: Replanning | None = None
    now: float | None = None
    rows: list[Row] | None = None

    @classmethod
    def of(cls, shop: Instance | Shop, plan: Plan, with_rows: bool, earlier: Replanning | None = None) -> "CheckedPlan":
        """Check a new plan. If it is ``with_rows``, the verdict is on the rows of its timetable."""
        checker = Checker(shop, earlier.present if earlier else None)
        rows = timetable_rows(shop, plan) if with_rows else None
        verdict = checker.rows(rows) if rows else checker.plan(plan)
        return cls(shop, plan, checker, verdict, earlier, earlier.now if earlier else None, rows)

    @property
    def faults(self) -> list[str]:
        """A sentence for each violation."""
        return [violation.sentence(self.checker.problem) for violation in self.verdict.violations]

    def write_timetable(self, path: Path) -> None:
        """Write its rows, and in a workbook the sheets that people read."""
        pages, rows = [], self.rows or timetable_rows(self.shop, self.plan)
        if is_xlsx(path):
            pages = handout.handout(self.shop, rows, self._figures(), late_reasons(self.shop, self.plan))
        write_rows(rows, self.shop, path, self.verdict.exceptions, pages)

    def draw_gantt(self, path: Path, objectives: str, colour: str | None) -> None:
        """Draw it. The title has the makespan, and those of the ``objectives`` that the checker knows."""
        if path.suffix.lower() == ".html":
            return write_chart_page(self.chart_data(objectives, colour), path)
        from nwfsp.output import gantt

        return gantt.draw_gantt(self.shop, self.plan, path, self._values(objectives), colour, self.now)

    def chart_data(self, objectives: str, colour: str | None) -> dict[str, Any]:
        """Return what the interactive chart shows. The arguments are those of `draw_gantt`."""
        return chart_data(self.shop, self.plan, self._values(objectives), colour, self.now)

    def _values(self, objectives: str) -> dict[str, int | Decimal]:
        known = self.verdict.all_values
        return {name: known[name] for name in (*objectives.split(","), "makespan") if name in known}

    def _figures(self) -> Mapping[str, Figures]:
        figures = {handout.THIS: self.checker.figures(self.plan)}
        if not (self.earlier and self.earlier.starts):
            return figures
        if as_written := self.checker.earlier_figures():
            return figures | {handout.PREVIOUS: as_written}
        if isinstance(self.shop, Shop):
            return figures
        orders = [np.array(jobs, np.int64) for jobs in self.earlier.known_orders]
        return figures | {handout.RETIMED: self.checker.figures(Plan.of(timed_lines(self.shop, orders)))}


def _shop_and_plan(plan: Result | Schedule, shop: Instance | Shop | None) -> tuple[Instance | Shop, Plan]:
    if isinstance(plan, Schedule):
        return plan.instance, Plan.of(plan)
    if not isinstance(plan, Result) or not isinstance(shop, Instance | Shop):
        raise InputError("give a result of nwfsp.solve together with its shop, or a schedule of nwfsp.simulate")
    return plan_for(shop, plan)


def _checked(plan: Result | Schedule, shop: Instance | Shop | None, with_rows: bool) -> CheckedPlan:
    checked = CheckedPlan.of(*_shop_and_plan(plan, shop), with_rows)
    if faults := checked.faults:
        more = f" (and {len(faults) - 1:,} more)" if faults[1:] else ""
        raise InputError(f"the plan breaks a rule, so nothing was written: {faults[0]}{more}")
    return checked


def _file(path: File, suffixes: tuple[str, ...]) -> Path:
    if (file := Path(path).expanduser()).suffix.lower() not in suffixes:
        raise InputError(f"{file} must end in {' or '.join(suffixes)}")
    return file
