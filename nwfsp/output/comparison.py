"""Two timetables side by side: their figures, and what has moved. This needs nothing but the two files."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from nwfsp.formats.plans.timetable import END, SETUP, START, Timetable
from nwfsp.model.time_units import SECONDS
from nwfsp.model.under_way import Previous
from nwfsp.support.errors import InputError
from nwfsp.support.notes import some

_MOST_NAMED = 20
_LABELS = {
    "orders": "orders",
    "late": "late orders",
    "tardiness": "tardiness, without weights",
    "worst_tardiness": "worst tardiness",
    "setups": "setups",
    "setup_time": "setup time",
    "end": "the last order ends",
}


class _Job(NamedTuple):
    """Its times are on the clock of the comparison."""

    name: str
    line: str
    machines: list[str]
    starts: list[float]
    end: float
    due: float | None

    @property
    def tardiness(self) -> float:
        return 0 if self.due is None else max(0, _number(self.end - self.due))


@dataclass(frozen=True)
class Comparison:
    """The ``figures`` of each plan, and the ``changes`` from the first to the second. Times are in the ``unit``."""

    unit: str | None
    figures: list[dict[str, Any]]
    changes: dict[str, list[Any]]

    def table(self) -> list[list[str]]:
        """Return a row for each figure, with its label and its value in both plans."""
        unit, rows = f" {self.unit}" if self.unit else "", []
        for key, label in _LABELS.items():
            values, is_time = [figures[key] for figures in self.figures], key not in ("orders", "late", "setups")
            cells = [f"{value}{unit}" if is_time and not isinstance(value, str) else str(value) for value in values]
            rows.append([label, *("-" if value is None else cell for value, cell in zip(values, cells, strict=True))])
        return rows

    def sentences(self) -> Iterator[str]:
        """Yield a line for each kind of change."""
        changes, unit = self.changes, f" {self.unit}" if self.unit else ""
        shifts = {
            shift["job"]: f"{shift['job']} {abs(shift['by'])}{unit} {'later' if shift['by'] > 0 else 'sooner'}"
            for shift in changes["shifted"]
        }
        moved = set(changes["moved"])
        lists = {
            "newly late": changes["now_late"],
            "no longer late": changes["no_longer_late"],
            "new": changes["new"],
            "gone": changes["gone"],
            "moved": [shifts.get(job, job) for job in changes["moved"]],
            "on other machines": [
                f"{entry['job']} on {' and '.join(entry['machines'])}" for entry in changes["rerouted"]
            ],
            "shifted, in the same order": [text for job, text in shifts.items() if job not in moved],
        }
        yield from (f"{title}, {len(items)}: {some(items, _MOST_NAMED)}" for title, items in lists.items() if items)
        if not any(lists.values()):
            yield "no operation has changed its machine or its start"


def compare(first: Timetable, second: Timetable) -> Comparison:
    """Compare on the clock of the first."""
    if (first.start is None) != (second.start is None) or (first.unit is None) != (second.unit is None):
        raise InputError("only one of the timetables has dates; give --start and --unit for the other")
    before, after = _jobs(first, first), _jobs(second, first)
    figures = [_figures(plan, jobs, first) for plan, jobs in ((first, before), (second, after))]
    both = [(before[key], job) for key, job in after.items() if key in before]
    shifts = ((new.name, _largest_shift(old, new)) for old, new in both)
    changes: dict[str, list[Any]] = {
        "now_late": [new.name for old, new in both if new.tardiness and not old.tardiness],
        "no_longer_late": [new.name for old, new in both if old.tardiness and not new.tardiness],
        "new": [job.name for key, job in after.items() if key not in before],
        "gone": [job.name for key, job in before.items() if key not in after],
        "moved": _moved(before, after),
        "rerouted": [
            {"job": new.name, "machines": others} for old, new in both if (others := _other_machines(old, new))
        ],
        "shifted": [{"job": job, "by": by} for job, by in shifts if by],
    }
    return Comparison(first.unit, figures, changes)


def _number(value: float) -> int | float:
    value = round(float(value), 5)  # a time that was converted from another unit is not exact
    return int(value) if value.is_integer() else value


def _jobs(plan: Timetable, clock: Timetable) -> dict[str, _Job]:
    """Return the jobs in the order in which they start. Those that start together keep the order of the file."""
    factor, rows = plan.seconds / clock.seconds, dict[str, list[int]]()
    shift = (plan.start - clock.start).total_seconds() / clock.seconds if plan.start and clock.start else 0
    times, lines = plan.times * factor + shift, plan.labels.get("line", [""] * len(plan.jobs))
    for row in np.lexsort((times[:, END], times[:, START])).tolist():
        rows.setdefault(plan.jobs[row].casefold(), []).append(row)
    jobs, is_in_one_order = {}, "step" not in plan.labels and _has_one_position(rows) and not plan.edited.any()
    for key, steps in sorted(
        rows.items(), key=lambda item: (0 if is_in_one_order else times[item[1][0], START], item[1][0])
    ):
        name = plan.jobs[steps[0]]
        if math.isnan(due := plan.due.get(name, math.inf)):
            raise InputError(f"the cell under due for the job {name!r} is not a number, so its tardiness is unknown")
        facts = [plan.machines[row] for row in steps], times[steps, START].tolist(), times[steps, END].max()
        jobs[key] = _Job(name, lines[steps[0]], *facts, None if due == math.inf else due * factor + shift)
    return jobs


def _has_one_position(rows: dict[str, list[int]]) -> bool:
    """A timetable is sorted by position. If no job overtakes another, the rows of each job then lie together."""
    return all(max(steps) - min(steps) < len(steps) for steps in rows.values())


def _figures(plan: Timetable, jobs: dict[str, _Job], clock: Timetable) -> dict[str, Any]:
    tardiness, end = [job.tardiness for job in jobs.values()], max(job.end for job in jobs.values())
    dated = {
        "late": sum(map(bool, tardiness)),
        "tardiness": _number(sum(tardiness)),
        "worst_tardiness": max(tardiness),
    }
    return {
        "orders": len(jobs),
        **(dated if plan.due else dict.fromkeys(dated)),
        "setups": int(np.count_nonzero(plan.times[:, SETUP])),
        "setup_time": _number(plan.times[:, SETUP].sum() * plan.seconds / clock.seconds),
        "end": _moment(clock.start, end * SECONDS[clock.unit]) if clock.start and clock.unit else _number(end),
    }


def _moment(start: datetime, seconds: float) -> str:
    return f"{start + timedelta(seconds=round(seconds)):%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def _largest_shift(old: _Job, new: _Job) -> int | float:
    return _number(max((after - before for before, after in zip(old.starts, new.starts, strict=False)), key=abs))


def _other_machines(old: _Job, new: _Job) -> list[str]:
    """Return the machines of the steps that have changed theirs."""
    return [machine for step, machine in enumerate(new.machines) if old.machines[step : step + 1] != [machine]]


def _moved(before: dict[str, _Job], after: dict[str, _Job]) -> list[str]:
    """Return the fewest jobs that must be taken out, so that the others have their old lines and order."""
    numbers, names = {key: number for number, key in enumerate(after)}, [job.name for job in after.values()]
    lines = dict.fromkeys(job.line for jobs in (before, after) for job in jobs.values())
    old, new = (
        [[numbers[key] for key, job in jobs.items() if job.line == line and key in numbers] for line in lines]
        for jobs in (before, after)
    )
    return [names[job] for job in Previous.of(old, len(after)).moved(new)]
