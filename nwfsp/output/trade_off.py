"""A front for a planner: as plain data, in words and as a sheet. People count its points from 1."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.result import Front
from nwfsp.output.sheet import Value, write_sheet
from nwfsp.output.summary import heading, late_jobs
from nwfsp.problems.objective import evaluate

_MOST_ROWS = 20


def answer(instance: Instance, front: Front, point: int, today: list[int] | None = None) -> dict[str, Any]:
    """The front with the jobs' names, the index of the chosen ``point``, and how the order ``today`` compares."""
    names = ("objectives", "values", "sequences", "optimal", "iterations", "cpu_s", "wall_s", "algorithm")
    facts = {"instance": instance.name, "flow": instance.flow} | {name: getattr(front, name) for name in names}
    facts["jobs"] = [[instance.job_names[job] for job in sequence] for sequence in front.sequences]
    facts |= {"point": point + 1, "compromise": front.compromise + 1}
    if instance.due is not None:
        facts["late"] = [len(late_jobs(instance, sequence)) for sequence in front.sequences]
    if today is not None:
        own = tuple(evaluate(instance, today, name) for name in front.objectives)
        others = [(number, values) for number, values in enumerate(front.values, 1) if values != own]
        facts["given_order"] = {
            "values": own,
            "beaten_by": [number for number, values in others if values[0] <= own[0] and values[1] <= own[1]],
            "beats": [number for number, values in others if values[0] >= own[0] and values[1] >= own[1]],
        }
    return facts


def sentences(instance: Instance, facts: dict[str, Any]) -> Iterator[str]:
    """What `answer` holds, for the terminal."""
    count, point = len(facts["values"]), facts["point"]
    yield heading(instance, facts)
    first, second = facts["objectives"]
    quality = "proven" if facts["optimal"] else "the best found, not proven"
    if count == 1:
        yield f"one order is best for both the {first} and the {second} ({quality})"
    else:
        yield f"{count} orders trade the {first} against the {second} ({quality})"
    spread = np.linspace(1, count, count if count <= _MOST_ROWS else _MOST_ROWS // 2).round().astype(int).tolist()
    shown = sorted({*spread, point, facts["compromise"]})
    rows = [["point", first, second, *["late jobs"] * ("late" in facts)]]
    for number in shown:
        late = [facts["late"][number - 1]] if "late" in facts else []
        rows.append([str(cell) for cell in (number, *facts["values"][number - 1], *late)])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for number, row in zip([0, *shown], rows, strict=True):
        mark = "  compromise" * (number == facts["compromise"] and count > 2)
        yield "  ".join(map(str.rjust, row, widths)) + mark
    if len(shown) < count:
        yield f"and {count - len(shown)} more between these; --front writes all"
    yield f"order of point {point}: {', '.join(facts['jobs'][point - 1])}"
    if given := facts.get("given_order"):
        verdict = "no point dominates it"
        if given["beaten_by"]:
            verdict = f"it is dominated by {_span(given['beaten_by'])}"
        elif given["beats"]:
            verdict = f"it beats {_span(given['beats'])}"
        yield f"your order: {first} {given['values'][0]}, {second} {given['values'][1]}; {verdict}"


def write_front(instance: Instance, front: Front, path: Path) -> None:
    """A row for each point: its values, and then a cell for each job in its order."""
    rows: list[dict[str, Value]] = [
        {"point": number}
        | {name: Decimal(str(value)) for name, value in zip(front.objectives, values, strict=True)}
        | {f"job {position}": instance.job_names[job] for position, job in enumerate(sequence, 1)}
        for number, (values, sequence) in enumerate(zip(front.values, front.sequences, strict=True), 1)
    ]
    write_sheet(rows, path, "Front", instance)


def _span(numbers: list[int]) -> str:
    """The points that beat one order, or that it beats, are next to each other."""
    return f"point {numbers[0]}" if len(numbers) == 1 else f"points {numbers[0]} to {numbers[-1]}"
