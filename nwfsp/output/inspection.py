"""What ``nwfsp inspect`` shows: each sheet and column with its role, and the first jobs as they were read."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nwfsp.formats.account import ColumnAccount, SheetAccount
from nwfsp.formats.questions import Question
from nwfsp.formats.roles import OTHER
from nwfsp.model.instance import Instance
from nwfsp.model.limits import NO_DUE
from nwfsp.model.shop import Shop
from nwfsp.output.timetable import moment

_FIRST_JOBS, _MOST_COLUMNS, _MOST_MACHINES = 3, 60, 10


def question_facts(question: Question) -> dict[str, Any]:
    """Return a question as plain data."""
    return question._asdict() | {"answers": [answer._asdict() | {"line": answer.line} for answer in question.answers]}


def _asked_about(sheet: SheetAccount, questions: Sequence[Question]) -> dict[str, str]:
    answers = ((question, answer) for question in questions for answer in question.answers)
    found = ((question, answer.key) for question, answer in answers if answer.sheet == sheet.layout.sheet)
    return {key[1]: question.text for question, key in found if key[0] == "columns"}


def sheet_facts(sheet: SheetAccount, questions: Sequence[Question]) -> dict[str, Any]:
    """Return what became of a sheet, as plain data. A column's ``check`` is the question about it."""
    asked, columns = _asked_about(sheet, questions), []
    for key, role, values, is_used in sheet.columns:
        details = role.model_dump(include={"machine", "unit", "line", "step", "resource"}, exclude_defaults=True)
        facts = {"heading": key, "roles": role.names, "used": is_used, "values": values[:_FIRST_JOBS]}
        columns.append(facts | details | ({"check": asked[key]} if key in asked else {}))
    return sheet.summary | {"source": sheet.layout.source, "titles": list(sheet.titles), "columns": columns}


def sheet_lines(sheet: SheetAccount, questions: Sequence[Question]) -> Iterator[str]:
    """Yield a sheet's role, and a line for each of its columns."""
    role, asked = sheet.layout.role if sheet.is_used else "ignored", _asked_about(sheet, questions)
    turned = "read with its rows as columns" if sheet.layout.rows == "machines" else ""
    yield f"{sheet.called}: {', '.join(filter(None, (role, sheet.size, sheet.remark, turned)))}"
    yield from (f"  title: {title[:100]}" for title in sheet.titles[:5])
    shown = sheet.columns[:_MOST_COLUMNS]
    roles = [role_in_words(column) + (" (question)" if column.key in asked else "") for column in shown]
    values = [", ".join(value[:25] for value in column.values[:_FIRST_JOBS]) for column in shown]
    yield from aligned(list(zip((column.key for column in shown), roles, values, strict=True)))
    if more := len(sheet.columns) - len(shown):
        yield f"  and {more:,} more columns; --json lists all"


def role_in_words(column: ColumnAccount) -> str:
    """Return what a column is read as."""
    role = column.role
    if not role.is_read:
        return "filter" if column.is_used else "not read" if role.is_one_of(OTHER) else "ignored"
    details = (("on", role.machine), ("of", role.line or role.resource), ("in", role.unit))
    return " ".join([" and ".join(role.names), *(f"{word} {text}" for word, text in details if text)])


def first_jobs(shop: Instance | Shop) -> Iterator[str]:
    """Yield a small table of the times and dates that a plan would use."""

    def date(ticks: float) -> str:
        if ticks >= NO_DUE:
            return "none"
        return (
            f"{moment(shop, ticks / 10**shop.decimals):%Y-%m-%d %H:%M}"
            if shop.start and shop.unit
            else _time(shop, ticks)
        )

    given = {"release": shop.release if shop.has_release else None, "due": shop.due, "deadline": shop.deadline}
    dates = {name: values for name, values in given.items() if values is not None}
    rows = [["job", *shop.machine_names[:_MOST_MACHINES], *dates]]
    for job, name in enumerate(shop.job_names[:_FIRST_JOBS]):
        for label, times in _times_of(shop, job).items():
            rows.append([name + label, *times[:_MOST_MACHINES], *(date(values[job]) for values in dates.values())])
    yield f"The first jobs as read, with times in {shop.unit}:" if shop.unit else "The first jobs as read:"
    yield from aligned(rows)


def _time(shop: Instance | Shop, ticks: float) -> str:
    return "-" if np.isnan(ticks) else f"{ticks / 10**shop.decimals:.10g}"


def _times_of(shop: Instance | Shop, job: int) -> dict[str, list[str]]:
    """Return a job's time on each machine, by what its row is called after its name."""
    if isinstance(shop, Shop):
        steps = shop.jobs[job].operations
        found = ([f"{step.times[name]:.10g}" for step in steps if name in step.times] for name in shop.machine_names)
        return {"": [" and ".join(times) or "-" for times in found]}
    by_line = shop.given_times.reshape(-1, *shop.visits.shape)[:, job]
    labels = [f" on {line}" for line in shop.line_names] if len(by_line) > 1 else [""]
    return {label: [_time(shop, ticks) for ticks in times] for label, times in zip(labels, by_line, strict=True)}


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield the rows of a table, with their cells in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
