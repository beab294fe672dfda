"""A plan as an interactive Gantt chart: its data, and one HTML file that needs no server and no network."""

from collections.abc import Mapping
from datetime import datetime
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.plan import Lane, Plan, lanes_of
from nwfsp.model.reading import Reading
from nwfsp.model.shop import Shop
from nwfsp.model.time_units import SECONDS
from nwfsp.output.chart_rows import MACHINE, RESOURCE, ChartRow, chart_rows, resource_use, running_parts
from nwfsp.output.colours import colour_groups, palette_of, usual_colour
from nwfsp.output.reasons import late_reasons
from nwfsp.output.timetable import detail_value, lateness_of
from nwfsp.support.folders import replacing

ASSETS = Path(__file__).with_name("chart")
_DETAILS = ("product", "description", "quantity", "customer")
_BEYOND_DAYS = 15  # the closed hours are shown for so long after the plan, since work may be moved there


def chart_data(
    shop: Instance | Shop, plan: Plan, values: Mapping[str, int | Decimal], colour: str | None, now: float | None
) -> dict[str, Any]:
    """Return plain data, with times in the user's unit. The operations and their parts are given column by column.

    A part is a stretch of an operation or of its setup without a pause. ``start`` counts milliseconds from 1970.
    """
    scale, colour = 10**shop.decimals, colour or usual_colour(shop)
    work = running_parts(shop, plan.lane, plan.start, plan.end - plan.start, is_elapsed=True)
    setups = running_parts(shop, plan.lane, plan.setup_start, plan.setup, is_elapsed=False)
    rows = [row for row in chart_rows(shop) if row.kind in (MACHINE, RESOURCE)]
    places = np.argsort([row.number for row in rows if row.kind == MACHINE])
    places = np.flatnonzero([row.kind == MACHINE for row in rows])[places]
    operations = {"job": plan.job, "step": plan.step, "row": places[plan.lane], "kept": plan.kept * 1}
    operations |= {"pinned": plan.is_pinned * 1}
    operations |= {name: getattr(plan, name) / scale for name in ("start", "end", "setup", "blocked")}
    groups, lanes = colour_groups(shop, colour), lanes_of(shop)
    palette = palette_of(shop, (groups[job] for line in plan.lines for job in line), colour)
    return {
        "name": shop.name,
        "values": {name: float(value) for name, value in values.items()},
        "unit": shop.unit,
        "seconds": SECONDS.get(shop.unit or ""),
        "start": (shop.start - datetime(1970, 1, 1)).total_seconds() * 1000 if shop.start and shop.unit else None,
        "now": now,
        "key": {} if colour == "job" else palette,
        "rows": [_row(shop, plan, lanes, work, row) for row in rows],
        "jobs": _jobs(shop, plan, [palette[name] for name in groups]),
        "operations": {name: column.tolist() for name, column in operations.items()},
        "work": [work[0].tolist(), *(work[1:] / scale).tolist()],
        "setups": [(begun := setups[:, setups[1] < setups[2]])[0].tolist(), *(begun[1:] / scale).tolist()],
    }


def _row(shop: Instance | Shop, plan: Plan, lanes: list[Lane], work: np.ndarray, row: ChartRow) -> dict[str, Any]:
    facts, scale = {"label": row.label, "group": row.group}, 10**shop.decimals
    if row.kind == RESOURCE:
        assert isinstance(shop, Shop)
        ticks, used, capacity = resource_use(shop, plan, work, row.number)
        return facts | {"times": (ticks / scale).tolist(), "used": used.tolist(), "capacity": capacity.tolist()}
    lane, beyond = lanes[row.number], _BEYOND_DAYS * SECONDS["d"] / SECONDS[shop.unit or "s"] * scale
    closed = row.closed[row.closed[:, 0] < plan.end.max() + beyond]
    return facts | {"machine": lane.machine, "line": lane.line, "closed": (closed.T / scale).tolist()}


def _jobs(shop: Instance | Shop, plan: Plan, colours: list[str]) -> list[dict[str, Any]]:
    reasons, details, jobs = late_reasons(shop, plan), (shop.reading or Reading()).details, []
    for job, name in enumerate(shop.job_names):
        lateness, end = lateness_of(shop, job, plan.ends[job]), shop.from_ticks(plan.ends[job])
        dates = {} if lateness is None else {"due": end - float(lateness), "late": max(0.0, float(lateness))}
        cells = ((key, detail_value(key, details[key][name])) for key in _DETAILS if key in details)
        facts = {key: float(cell) if isinstance(cell, Decimal) else cell for key, cell in cells if cell is not None}
        jobs.append({"name": name, "colour": colours[job], "reason": reasons.get(name), "details": facts} | dates)
    return jobs


def chart_page(data: Mapping[str, Any]) -> str:
    """Return the page for the `chart_data`."""
    from jinja2 import Environment, FileSystemLoader

    return Environment(loader=FileSystemLoader(ASSETS), autoescape=True).get_template("page.html").render(data=data)


def write_chart_page(data: Mapping[str, Any], path: Path) -> None:
    """Write that page."""
    with replacing(path) as draft:
        draft.write_text(chart_page(data), encoding="utf-8", errors="replace")
