"""The rows of a Gantt chart, and when their machines and resources are at work."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from nwfsp.model import hours
from nwfsp.model.instance import Instance
from nwfsp.model.plan import Plan, lanes_of
from nwfsp.model.shop import Shop
from nwfsp.model.shop_routing import head_counts
from nwfsp.output.timetable import line_label

MACHINE, RESOURCE, DUE = "machine", "resource", "due"


class ChartRow(NamedTuple):
    """The lane or the resource with this ``number``, or the due dates of some ``lines``. A rule parts the groups."""

    label: str
    group: int
    kind: str
    number: int = 0
    closed: np.ndarray = hours.NONE
    lines: Sequence[int] = ()


def chart_rows(shop: Instance | Shop) -> list[ChartRow]:
    """Return the rows from the top. A flowshop has a group for each line, and any other shop for each stage."""
    lanes, rows = lanes_of(shop), []
    if isinstance(shop, Shop):
        for stage, machines in enumerate(stages := _stages(shop)):
            for number in machines:
                machine, owner, closed, _ = lanes[number]
                rows.append(
                    ChartRow(f"{machine} ({line_label(owner)})" if owner else machine, stage, MACHINE, number, closed)
                )
        for number, resource in enumerate(shop.resources):
            most = head_counts(shop, resource)[:, 1].max()
            rows.append(ChartRow(f"{resource.name} (of {most})", len(stages), RESOURCE, number))
        due = ChartRow(DUE, len(stages) + 1, DUE, lines=range(len(shop.line_names)))
        return rows if shop.due is None else [*rows, due]
    for line, name in enumerate(shop.line_names):
        prefix = f"{line_label(name)}: " if shop.lines > 1 else ""
        for number in range(line * shop.num_machines, (line + 1) * shop.num_machines):
            rows.append(ChartRow(prefix + lanes[number].machine, line, MACHINE, number, lanes[number].closed))
        if shop.due is not None:
            rows.append(ChartRow(prefix + DUE, line, DUE, lines=[line]))
    return rows


def _stages(shop: Shop) -> list[list[int]]:
    """Machines that can do the same operation are of one stage. The stages are in the order in which jobs use them."""
    numbers = {name: number for number, name in enumerate(shop.machine_names)}
    stage, places = np.arange(len(numbers)), [list[float]() for _ in numbers]
    for job in shop.jobs:
        for step, operation in enumerate(job.operations):
            machines = [numbers[name] for name in operation.times]
            if len(set(stage[machines])) > 1:
                stage[np.isin(stage, stage[machines])] = stage[machines].min()
            places[machines[0]].append((step + 0.5) / len(job.operations))
    stages = [np.flatnonzero(stage == number).tolist() for number in np.unique(stage)]
    return sorted(stages, key=lambda machines: np.mean([place for own in machines for place in places[own]] or [1]))


def running_parts(
    shop: Instance | Shop, lane: np.ndarray, begin: np.ndarray, length: np.ndarray, is_elapsed: bool
) -> np.ndarray:
    """Return ``[3, parts]``: which of some works each part belongs to, and its beginning and end in ticks.

    Work on a pausable lane has a part in each open period. If its length ``is_elapsed`` time, it includes the pauses.
    """
    lanes, parts = lanes_of(shop), []
    for row, (number, since, left) in enumerate(zip(lane.tolist(), begin.tolist(), length.tolist(), strict=True)):
        while lanes[number].pausable and (pause := hours.first_touched(lanes[number].closed, since, since + left)):
            parts.append((row, since, pause[0]))
            since, left = pause[1], left - (pause[1] if is_elapsed else pause[0]) + since
        parts.append((row, since, since + left))
    return np.array(parts).T


def resource_use(shop: Shop, plan: Plan, parts: np.ndarray, resource: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return some ticks, and from each on how much of a resource the operations need, and how much there is."""
    name, shifts = shop.resources[resource].name, head_counts(shop, shop.resources[resource])[:-1]
    needs = [shop.jobs[job].operations[step].needs or {} for job, step in zip(plan.job, plan.step, strict=True)]
    amounts = np.array([own.get(name, 0) for own in needs])[parts[0]]
    ticks, places = np.unique(np.concatenate([parts[1], parts[2], shifts[:, 0]]), return_inverse=True)
    used = np.bincount(places, np.concatenate([amounts, -amounts, 0 * shifts[:, 0]])).cumsum()
    return ticks, used, shifts[shifts[:, 0].searchsorted(ticks, "right") - 1, 1]
