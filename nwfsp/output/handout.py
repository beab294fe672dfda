"""The sheets of a plan's workbook that people read: a summary, and a work list for each machine and day."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from decimal import Decimal
from typing import Any, cast

from nwfsp.formats.cells.units import SECONDS
from nwfsp.formats.plans.timetable import SUMMARY, WORK_LIST
from nwfsp.model.instance import Instance
from nwfsp.model.plan import lanes_of
from nwfsp.model.shop import Shop
from nwfsp.output.pages import Block, Page
from nwfsp.output.sheet import Value
from nwfsp.output.timetable import Row, line_label, moment

THIS, PREVIOUS, RETIMED = "This plan", "Previous plan", "Previous order"
_REMARKS = {
    PREVIOUS: "The previous plan is measured on today's orders and due dates.",
    RETIMED: "The previous plan can no longer be run as it was written. These are the figures for its order of the "
    "jobs, with today's times, hours and due dates.",
}
_MOST_LISTS, _MOST_LISTED = 100, 50_000  # sheets and operations; nobody prints more


def handout(
    shop: Instance | Shop, rows: list[Row], figures: Mapping[str, Any], reasons: Mapping[str, str]
) -> list[Page]:
    """Return the pages. ``figures`` has those of this plan and perhaps of the previous one, by their headings."""
    by_machine: dict[str, list[Row]] = {_label(shop, lane.line or "", lane.machine): [] for lane in lanes_of(shop)}
    for row in rows:
        by_machine[_label(shop, str(row.get("line")), str(row["machine"]))].append(row)
    blocks = list(_summary(shop, rows, figures, reasons))
    if len(rows) > _MOST_LISTED or sum(map(bool, by_machine.values())) > _MOST_LISTS:
        blocks.append(Block("The plan is too large for work lists. The sheet Schedule has every operation.", [], []))
        by_machine = {}
    lists = [_work_list(shop, label, own) for label, own in by_machine.items() if own]
    return [Page("Summary", blocks, [22, 17, 17, 12, 12, 12, 12], False), *lists]


def _label(shop: Instance | Shop, line: str, machine: str) -> str:
    return f"{line_label(line)} {machine}" if isinstance(shop, Instance) and shop.lines > 1 else machine


def _summary(
    shop: Instance | Shop, rows: list[Row], plans: Mapping[str, Any], reasons: Mapping[str, str]
) -> Iterator[Block]:
    unit, figures = " (h)" * bool(shop.unit), list(plans.values())

    def hours(time: Any) -> Decimal:
        return round(Decimal(time) * SECONDS[shop.unit] / 3600, 2) if shop.unit else Decimal(time)

    totals: dict[str, list[Value]] = {"Orders": [own.orders for own in figures]}
    if shop.due is not None:
        totals |= {
            "Orders on time": [own.orders - own.late for own in figures],
            "Orders late": [own.late for own in figures],
            f"Total lateness{unit}": [hours(sum(own.lateness.values())) for own in figures],
            f"Worst lateness{unit}": [hours(max(own.lateness.values(), default=0)) for own in figures],
        }
    totals[f"Setup time{unit}"] = [hours(own.setup) for own in figures]
    totals["The last order ends"] = [moment(shop, own.end) if shop.start else Decimal(own.end) for own in figures]
    remark = " ".join(_REMARKS.get(heading, "") for heading in plans).strip()
    yield Block(f"{SUMMARY}: {shop.name}", ["", *plans], [[name, *own] for name, own in totals.items()], remark)

    headings = [
        f"{before}{what}"
        for before in ("", "Previous: ")[: len(figures)]
        for what in (f"Work{unit}", f"Setups{unit}", "Load (%)")
    ]
    loads: list[Sequence[Value]] = []
    for key in figures[0].loads:
        cells: list[Value] = [_label(shop, *key)]
        for own in (own.loads[key] for own in figures):
            cells += [hours(own.processing), hours(own.setup), None if own.share is None else round(100 * own.share)]
        loads.append(cells)
    remark = (
        "The load is the share of the open hours, until the last order ends, in which the machine works or is set up."
    )
    yield Block("Machines", ["Machine", *headings], loads, remark)
    if reasons:
        late = {str(row["job"]): hours(row["lateness"]) for row in rows if row["job"] in reasons}
        yield Block(
            "Late orders",
            ["Order", f"Late by{unit}", "Reason"],
            [[job, late[job], own] for job, own in reasons.items()],
            ends_in_text=True,
        )


def _work_list(shop: Instance | Shop, label: str, rows: list[Row]) -> Page:
    """A row stands on the day on which its operation starts. A time on another day is written with its day."""
    suffix, unit = "_at" * bool(shop.start), f" ({shop.unit})" * bool(shop.unit)
    columns = {
        "job": ("Order", 16),
        "product": ("Product", 16),
        "description": ("Description", 22),
        "family": ("Family", 12),
        "needs": ("Needs", 14),
        "quantity": ("Quantity", 10),
        "quantity_unit": ("Unit", 7),
        "batches": ("Batches", 8),
        "customer": ("Customer", 18),
    }
    if any(row["setup"] for row in rows):
        columns |= {
            "cleaning": ("Cleaning", 14),
            "setup": (f"Setup{unit}", 8),
            f"setup_start{suffix}": ("Setup from", 11),
        }
    columns |= {f"start{suffix}": ("Start", 10), f"end{suffix}": ("End", 10), f"due{suffix}": ("Order due", 16)}
    columns = {key: own for key, own in columns.items() if key in rows[0]}
    days: dict[date | None, list[Sequence[Value]]] = {}
    for row in sorted(rows, key=lambda row: (cast(Decimal, row["start"]), row["position"])):
        day = cast(datetime, row["start_at"]).date() if shop.start else None
        cells = [None if key.startswith("setup") and not row["setup"] else row[key] for key in columns]
        remarks = ("late" if cast(Decimal, row.get("lateness") or 0) > 0 else "", str(row.get("remarks") or ""))
        days.setdefault(day, []).append([*cells, "; ".join(filter(None, remarks))])
    headings = [*(heading for heading, _ in columns.values()), "Remarks"]
    blocks = [
        Block(f"{WORK_LIST}: {label}" + (f", {day:%A %d %B %Y}" if day else ""), headings, own, day=day)
        for day, own in days.items()
    ]
    return Page(label, blocks, [*(width for _, width in columns.values()), 30 if "remarks" in rows[0] else 12], True)
