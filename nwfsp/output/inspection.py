"""What ``nwfsp inspect`` shows: each sheet and column with its role, and the first jobs as they were read."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from nwfsp.formats.layouts import ASK, IGNORE, ColumnAccount, SheetAccount
from nwfsp.model.instance import Instance
from nwfsp.model.limits import NO_DUE
from nwfsp.output.timetable import moment

_FIRST_JOBS, _MOST_COLUMNS, _MOST_MACHINES = 3, 60, 10


def sheet_facts(sheet: SheetAccount) -> dict[str, Any]:
    """Return what became of a sheet, as plain data."""
    columns = [
        {"heading": own.key, "roles": list(own.role.names), "used": own.is_used, "values": own.values[:_FIRST_JOBS]}
        | {key: value for key, value in (own.role._asdict() | {"check": own.check}).items() if value and key != "names"}
        for own in sheet.columns
    ]
    return sheet.summary | {"source": sheet.layout.source, "titles": list(sheet.titles), "columns": columns}


def sheet_lines(sheet: SheetAccount) -> Iterator[str]:
    """Yield a sheet's role, and a line for each of its columns."""
    role = sheet.layout.role if sheet.is_used else "ignored"
    turned = "read with its rows as columns" * (sheet.layout.settings.get("rows") == "machines")
    yield f"{sheet.called}: {', '.join(filter(None, (role, sheet.size, sheet.remark, turned)))}"
    yield from (f"  title: {title[:100]}" for title in sheet.titles[:5])
    shown = sheet.columns[:_MOST_COLUMNS]
    yield from _aligned([[own.key, _role(own), ", ".join(v[:25] for v in own.values[:_FIRST_JOBS])] for own in shown])
    if more := len(sheet.columns) - len(shown):
        yield f"  and {more:,} more columns; --json lists all"


def _role(column: ColumnAccount) -> str:
    role = column.role
    if role.names[0] in (IGNORE, ASK):
        return "filter" if column.is_used else "ignored" + " (check)" * bool(column.check)
    details = [f"{word} {own}" for word, own in (("on", role.machine), ("of", role.line), ("in", role.unit)) if own]
    remarks = [column.remark, "check" * bool(column.check), "no effect" * (not column.is_used)]
    return " ".join([" and ".join(role.names), *details, *(f"({own})" for own in remarks if own)])


def first_jobs(shop: Instance) -> Iterator[str]:
    """Yield a small table of the times and dates that a plan would use."""

    def time(ticks: float) -> str:
        return "-" if np.isnan(ticks) else f"{ticks / 10**shop.decimals:.10g}"

    def date(ticks: float) -> str:
        at = moment(shop, ticks / 10**shop.decimals) if shop.start and shop.unit and ticks < NO_DUE else None
        return f"{at:%Y-%m-%d %H:%M}" if at else "none" if ticks >= NO_DUE else time(ticks)

    given = {"release": shop.release if shop.has_release else None, "due": shop.due, "deadline": shop.deadline}
    dates = {name: own for name, own in given.items() if own is not None}
    times = shop.given_times.reshape(-1, *shop.visits.shape)[:, :, :_MOST_MACHINES]
    rows = [["job", *shop.machine_names[:_MOST_MACHINES], *dates]]
    for job, name in enumerate(shop.job_names[:_FIRST_JOBS]):
        for line, own in enumerate(times[:, job]):
            label = name + f" on {shop.line_names[line]}" * (len(times) > 1)
            rows.append([label, *map(time, own), *(date(values[job]) for values in dates.values())])
    yield "The first jobs as read" + f", with times in {shop.unit}" * bool(shop.unit) + ":"
    yield from _aligned(rows)


def _aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ("  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
