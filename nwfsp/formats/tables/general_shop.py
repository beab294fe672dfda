"""A plant with a choice of machines, own routes, staff, pauses or least waits, as a `Shop`."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from nwfsp.formats.flows import in_unit
from nwfsp.formats.options import Options
from nwfsp.formats.tables.flowshop import in_exact_unit
from nwfsp.formats.tables.lines import line_key
from nwfsp.formats.tables.operations import ANY_LINE
from nwfsp.formats.tables.plant import Plant
from nwfsp.formats.tables.shop_hours import Place, shop_hours
from nwfsp.model.shop import Job, Machine, Operation, Resource, Shop
from nwfsp.model.waits import FLOWS, NO_WAIT
from nwfsp.support.errors import InputError, unknown


class _Step(NamedTuple):
    """The entries of one operation, each with the place that it runs on."""

    job: int
    choices: list[tuple[int, int]]


def as_general_shop(plant: Plant, name: str, options: Options) -> Shop:
    """Return the shop, in which each machine of each line has a name of its own."""
    operations, reading, places = plant.operations, plant.reading, _places(plant)
    least = np.nan_to_num(plant.min_wait)
    times = {"time": plant.time, "min_wait": least, "max_wait": _longest_waits(plant, least, options)}
    times |= {key: dates for key, dates in _with_max_early(plant, options).items() if key != "weights"}
    if plant.setups:
        times["setup"], times["initial"] = plant.setups[:2]
    steps = list(_steps(plant, places))
    hours = shop_hours(plant, places, times, options)
    times |= {f"closed {at}": periods for at, periods in enumerate(hours.closed)}
    times |= {f"staff {skill}": rows[:, :2] for skill, rows in hours.staff.items()}
    reading.places = {place.name: place.machine for place in places}
    try:
        times, unit = in_exact_unit(times, reading.unit, options, plant.findings)
        families = _family_names(plant)
        machines = [
            Machine(
                place.name,
                _setups_of(plant, place.machine, times, families),
                _as_tuples(times[f"closed {at}"]),
                bool(plant.pausable[place.machine]),
                place.line,
            )
            for at, place in enumerate(places)
        ]
        resources = [
            Resource(
                skill,
                [
                    (*span, int(count))
                    for span, count in zip(_as_tuples(times[f"staff {skill}"]), rows[:, 2], strict=True)
                ],
            )
            for skill, rows in hours.staff.items()
        ]
        jobs = list(_jobs(plant, steps, places, times, families, FLOWS[options.flow or NO_WAIT][1]))
        return Shop(machines, jobs, resources, name, unit, options.start if unit else None, reading)
    except InputError as error:
        raise InputError(f"{operations.orders.table.grid.where}: {error}") from None


def _number(value: float) -> int | float:
    return int(value) if math.isfinite(value) and value % 1 == 0 else float(value)


def _as_tuples(periods: np.ndarray) -> list[tuple[float, float]]:
    return [(_number(begin), _number(end)) for begin, end in periods.tolist()]


def _places(plant: Plant) -> list[Place]:
    """Each line has all machines, unless a sheet says which line each belongs to. The others are then shared."""
    units, lines = plant.operations.units, plant.operations.lines.names
    if lines[1:] and not any(unit.line for unit in units):
        labels = [f"line {line}" if line.isdecimal() else line for line in lines]
        return [
            Place(f"{label} {unit.name}", machine, line)
            for line, label in zip(lines, labels, strict=True)
            for machine, unit in enumerate(units)
        ]
    spelt = {line_key(line): line for line in lines} if lines[1:] else {}
    return [Place(unit.name, machine, spelt.get(line_key(unit.line or ""))) for machine, unit in enumerate(units)]


def _steps(plant: Plant, places: list[Place]) -> Iterator[_Step]:
    """Yield the steps of all jobs. The routes of a job on its lines must have equally many."""
    operations, lines = plant.operations, plant.operations.lines
    on_line = [
        {place.machine: at for at, place in enumerate(places) if place.line in (None, name)} for name in lines.names
    ]
    rows = enumerate(operations.entries[:, :4].tolist())
    for job, entries in groupby(rows, key=lambda row: row[1][0]):
        routes: dict[int, dict[int, list[tuple[int, int]]]] = {}
        for entry, (_, step, machine, line) in entries:
            routes.setdefault(line, {}).setdefault(step, []).append((entry, machine))
        found = []
        for line in np.flatnonzero(lines.eligible[job]).tolist():
            route, where = routes.get(line) or routes.get(ANY_LINE, {}), on_line[line]
            steps = [
                [(entry, where[machine]) for entry, machine in step if machine in where] for step in route.values()
            ]
            found += [steps] if steps and all(steps) else []
        name, table = operations.orders.jobs[job], operations.orders.table
        if not found:
            raise InputError(f"{table.grid.where}: no line that may make the job {name!r} has a machine for each step")
        if len(set(map(len, found))) > 1:
            cause = (
                f"the job {name!r} has more steps on one line than on another, which a general shop does not support"
            )
            raise InputError(f"{table.grid.where}: {cause}; give it a time of 0 there, and --zero pass")
        for choices in zip(*found, strict=True):
            yield _Step(job, [choice for of_line in choices for choice in of_line])


def _longest_waits(plant: Plant, least: np.ndarray, options: Options) -> np.ndarray:
    """A job waits longer than its least wait only if a table or an option allows that."""
    operations, machines = plant.operations, plant.operations.machines
    usual = FLOWS[options.flow or NO_WAIT][0]
    waits = np.full(len(operations), np.nan) if options.flow == NO_WAIT else plant.max_wait.copy()
    for limit in sorted(options.max_wait, key=lambda limit: limit.machine is not None):
        found = None if limit.machine is None else machines.find(str(limit.machine))
        if limit.machine is not None and (found is None or isinstance(limit.machine, int)):
            raise InputError(f"in max_wait: {unknown('machine', str(limit.machine), machines.names)}")
        where = slice(None) if found is None else np.isin(operations.machine, found)
        time = in_unit(limit.time, limit.unit, plant.reading.unit, "max_wait")
        waits[where] = np.maximum(time, least[where]) if found is None else time
    return np.where(np.isnan(waits), np.maximum(usual, least), waits)


def _with_max_early(plant: Plant, options: Options) -> dict[str, np.ndarray]:
    """Return the dates, with the release dates that follow from a limit on earliness."""
    dates, reading, jobs = plant.dates, plant.reading, plant.operations.orders.jobs
    if options.max_early is None and reading.max_early is None:
        return dates
    if not {"due", "deadline"} & dates.keys():
        raise reading.undated or InputError("max_early needs due dates, and the jobs have none")
    none = np.full(len(jobs), np.nan)
    usual = in_unit(*options.max_early, reading.unit, "max_early") if options.max_early else np.nan
    limits = np.nan_to_num(none if reading.max_early is None else reading.max_early, nan=usual)
    due = dates.get("due", none)
    earliest, release = np.where(np.isnan(due), dates.get("deadline", none), due) - limits, dates.get("release", 0)
    reading.fresh = frozenset(jobs[job] for job in np.flatnonzero(earliest > release))
    return dates | {"release": np.fmax(release, earliest)}


def _family_names(plant: Plant) -> list[str | None]:
    """Return a name for each job that only the jobs with the same setups share."""
    jobs, reading = plant.operations.orders.jobs, plant.reading
    if plant.setups is None:
        return [reading.details.get("family", {}).get(job) or None for job in jobs]
    names: dict[int, str] = {}
    taken: set[str] = set()
    for job, family in enumerate(plant.setups[2].tolist()):
        if family not in names:
            label = " ".join(part.labels[job] for part in reading.changeovers) or jobs[job]
            names[family] = f"{label} ({jobs[job]})" if label in taken else label
            taken.add(names[family])
    return [names[family] for family in plant.setups[2].tolist()]


def _setups_of(
    plant: Plant, machine: int, times: dict[str, np.ndarray], names: list[str | None]
) -> dict[tuple[str | None, str], float] | None:
    if plant.setups is None or not (times["setup"][machine].any() or times["initial"][machine].any()):
        return None
    visitors = np.unique(plant.operations.job[plant.operations.machine == machine])
    families, firsts = np.unique(plant.setups[2][visitors], return_index=True)
    labels = [str(names[job]) for job in visitors[firsts]]
    rows = [times["initial"][machine, visitors[firsts]], *times["setup"][machine][np.ix_(families, families)]]
    return {
        (before, after): _number(time)
        for before, row in zip([None, *labels], rows, strict=True)
        for after, time in zip(labels, row.tolist(), strict=True)
    }


def _jobs(
    plant: Plant,
    steps: list[_Step],
    places: list[Place],
    times: dict[str, np.ndarray],
    families: list[str | None],
    blocking: bool,
) -> Iterator[Job]:
    operations, lengths = plant.operations, times["time"].tolist()
    facts = np.column_stack([times["min_wait"], times["max_wait"], *plant.needs.values()]).tolist()
    dates = {
        key: values for key, values in (plant.dates | times).items() if key in ("release", "due", "deadline", "weights")
    }
    for job, of_job in groupby(steps, key=lambda step: step.job):
        route = []
        for _, choices in of_job:
            (least, longest, *numbers), first = facts[choices[0][0]], choices[0][0]
            for entry in (entry for entry, _ in choices if facts[entry] != facts[first]):
                cause = f"{operations.called(first)} and {operations.called(entry)} differ in their waits or their crew"
                raise InputError(f"{cause}; those must be the same on all machines that can do a step")
            needs = {skill: int(number) for skill, number in zip(plant.needs, numbers, strict=True) if number}
            on = {places[place].name: _number(lengths[entry]) for entry, place in choices}
            route.append(Operation(on, _number(least), _number(longest), blocking, needs or None))
        given: dict[str, Any] = {
            key.removesuffix("s"): _number(values[job]) for key, values in dates.items() if not np.isnan(values[job])
        }
        yield Job(operations.orders.jobs[job], route, families[job], **given)
