"""From a name or a path to instances."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nwfsp.benchmarks import lookup, matching
from nwfsp.formats.options import Options
from nwfsp.formats.questions import OpenQuestions, Question, by_option
from nwfsp.model.instance import Instance
from nwfsp.model.shop import Shop
from nwfsp.problems.pair import most_demanding
from nwfsp.support.errors import InputError, unknown
from nwfsp.support.notes import some

if TYPE_CHECKING:
    from nwfsp.formats.reading import Outcome

Source = str | os.PathLike[str]
WaitOption = float | str | Sequence[float | str] | Mapping[str, float | str]


def load(
    source: Source,
    setups: Source | None = None,
    *,
    machines: Sequence[str] | str | None = None,
    rows: str | None = None,
    unit: str | None = None,
    start: datetime | str | None = None,
    objective: str | None = None,
    zero: str | None = None,
    shifts: Sequence[str] | str | None = None,
    calendar: Source | None = None,
    products: Source | None = None,
    column: Mapping[str, str] | Sequence[str] | str | None = None,
    hidden: bool | None = None,
    lines: int | None = None,
    stage_machines: int | Sequence[int] | str | None = None,
    flow: str | None = None,
    max_wait: WaitOption | None = None,
    max_early: float | str | None = None,
    overtake: bool | None = None,
    pause: Sequence[str] | str | None = None,
    unlisted_setups: float | str | None = None,
    diagonal: str | None = None,
    after_shifts: str | None = None,
) -> Any:
    """Return one instance, by name (``"SSD50_ta051"``) or from a file of any supported format.

    That is an `Instance`, or a `Shop` if the tables have a choice of machines, different routes, least waits, pauses or
    staff. A hybrid flowshop or a flexible job shop of the literature is a `Shop` too, whose jobs may wait.
    `describe` says what was read.

    Parameters
    ----------
    source
        Of a file with several instances, pick one by position or name: ``tai20_5.txt#2``. Of a workbook, the same
        picks the sheet with the times. A plant file (``.toml``) names the files and says how to read them; the other
        arguments then override its keys.
    setups
        A CSV or xlsx file of setup times, to go with a table of jobs.
    machines
        The route, by the file's names for the machines. If it has none: their numbers from 1, or a name for each.
        ``"oven 1|oven 2"`` is a step that either machine can do.
    rows
        ``"jobs"`` or ``"machines"``: what a row of the table stands for.
    unit
        ``"s"``, ``"min"``, ``"h"`` or ``"d"``: the unit of numbers without one. All other times are converted to it.
    start
        The moment that is time 0, such as ``"2026-04-14 06:00"``. Dates and times of day need it, and a unit.
    objective
        The objective, if you know it. If it needs due dates that lack a start, the question then comes at once.
    zero
        ``"skip"`` or ``"pass"``: whether a time of 0 in a table skips its machine, or visits it. By default
        it skips one that has setups.
    shifts
        Weekly working hours, such as ``"Mon-Fri 06:00-22:00"`` or ``"bake: Sat 06:00-12:00"``; or a list of such.
    calendar
        A CSV or xlsx file of weekly shifts and dated stops, in place of the workbook's own sheets; or ``"none"``.
    products
        A CSV or xlsx file with the times of each product, to go with a table of orders.
    column
        Headings by role, such as ``{"due": "Gate"}`` or ``"due=Gate"``. The roles are those of a plant file.
    hidden
        Whether to read a workbook's hidden and filtered rows, columns and sheets too.
    lines
        How many lines there are. A column may say which of them each job can use.
    stage_machines
        For a text file of the literature: the number of identical machines at every stage, or a number for each.
    flow
        ``"no-wait"``, which is the default; ``"permutation"``, the regular flowshop; or ``"blocking"``.
    max_wait
        How long a job may wait after a machine: a time for all, such as ``5`` or ``"20min"``; or by machine, such as
        ``{"proof": 20}``, ``"proof=20min"`` or a list of such texts. ``math.inf`` and ``"inf"`` are no limit.
    max_early
        How long before its due date a job may start at most, such as ``"12h"``. This raises its release date.
    overtake
        Whether the machines of a line may take the jobs in different orders.
    pause
        The machines whose work stops for closed hours and then continues, or ``"all"``.
    unlisted_setups
        The time of each changeover that the setups do not list, such as ``0``; or ``"forbidden"``.
    diagonal
        ``"ignore"`` or ``"initial"``: what the diagonal of a matrix of setups between jobs holds, if it is not 0.
    after_shifts
        ``"repeat"`` lets a plan go on after the last dated shift, as if their last week repeated.

    Raises
    ------
    OpenQuestions
        If a part of a file could change the plan, and its meaning is not certain.
    """
    return only(load_all(**locals()), source)


def load_all(
    source: Source,
    setups: Source | None = None,
    *,
    machines: Sequence[str] | str | None = None,
    rows: str | None = None,
    unit: str | None = None,
    start: datetime | str | None = None,
    objective: str | None = None,
    zero: str | None = None,
    shifts: Sequence[str] | str | None = None,
    calendar: Source | None = None,
    products: Source | None = None,
    column: Mapping[str, str] | Sequence[str] | str | None = None,
    hidden: bool | None = None,
    lines: int | None = None,
    stage_machines: int | Sequence[int] | str | None = None,
    flow: str | None = None,
    max_wait: WaitOption | None = None,
    max_early: float | str | None = None,
    overtake: bool | None = None,
    pause: Sequence[str] | str | None = None,
    unlisted_setups: float | str | None = None,
    diagonal: str | None = None,
    after_shifts: str | None = None,
) -> list[Any]:
    """Return all instances of a file. The arguments are those of `load`."""
    shops = read_source(**locals()).shops()
    for shop in (shop for shop in shops if shop.reading and shop.reading.progress.running):
        jobs = some(shop.reading.progress.running)  # type: ignore[union-attr]
        text = f"{jobs} have an actual start, which only the command nwfsp solve keeps. Plan them anew?"
        raise OpenQuestions([Question(shop.name, text, (by_option("yes", "column", ["actual_start="]),))])
    return shops


def read_source(source: Source, objective: str | None = None, continues: str | None = None, **given: Any) -> "Outcome":
    """Return the shops, or else the questions. A re-plan ``continues`` a timetable, at a time that may be given."""
    from nwfsp.formats.plant_file import PlantFile
    from nwfsp.formats.reading import read

    if not isinstance(source, str | os.PathLike):
        raise InputError(f"an instance is given by a name or a path, not {source!r}")
    plant = PlantFile.of(source)
    options = Options.checked(**plant.reading | {key: value for key, value in given.items() if value is not None})
    objective, text = objective or plant.solving.get("objective"), plant.file
    options = replace(
        options, objective=objective and most_demanding(objective), continues=continues, staff=plant.staff
    )
    (file, pick), path = split_pick(text), file_of(text)
    if path.is_dir() and not lookup(text):
        raise InputError(f"{text} is a folder; name one file in it, or give it to nwfsp run as --instances")
    if os.path.exists(path) and not path.is_dir():
        outcome = read(path, plant.layouts, replace(options, sheet=pick))
        return (
            outcome if pick is None or outcome.error else replace(outcome, found=[_picked(outcome.found, pick, file)])
        )
    benchmark = lookup(text)
    if benchmark is None:
        raise not_found(text)
    if options.setups is not None:
        raise InputError(f"a file of setups goes with a table of jobs, not with the named instance {text}")
    if options.route or options.rows or options.zero or options.products or options.column or options.stage_machines:
        names = "machines, rows, zero, products, column and stage_machines"
        raise InputError(f"{names} say how to read a file, and {text} is a named instance")
    instance = benchmark.on_lines(options.lines or benchmark.lines).build()
    instance.unit = options.unit
    return read(instance, plant.layouts, options)


def only(shops: Sequence[Instance | Shop], source: Source) -> Instance | Shop:
    """Return the one shop of a file, and refuse a file with several."""
    if shops[1:]:
        raise InputError(f"{source} holds {len(shops)} instances; pick one, from {source}#1 to {source}#{len(shops)}")
    return shops[0]


def split_pick(text: str) -> tuple[str, str | None]:
    """``file#pick`` as its two parts, unless a file has that very name."""
    file, mark, pick = text.rpartition("#")
    return (file, pick) if mark and not os.path.exists(os.path.expanduser(text)) else (text, None)


def file_of(source: str) -> Path:
    """Return the file that `load` reads for this source, if it reads one."""
    return Path(os.path.expanduser(split_pick(source)[0]))


def not_found(text: str, base: Path = Path()) -> InputError:
    """The error for what is neither a name nor a file, with the nearest that is."""
    path = Path(text)
    beside = [str(path.parent / p.name) for p in (base / path.parent).glob("*")] if len(text) < 256 else []
    names = [] if path.suffix or os.sep in text else [b.name for b in (*matching("*"), *matching("VFR*"))]
    if not names and not beside:
        return InputError(f"no file matches {text!r}")
    return unknown("instance or file", text, [*names, *beside])


def _picked(instances: Sequence[Instance | Shop], pick: str, file: str) -> Instance | Shop:
    if len(instances) == 1 and instances[0].name.endswith(f"#{pick}"):  # a sheet
        return instances[0]
    if pick.isdecimal() and 1 <= int(pick) <= len(instances):
        return instances[int(pick) - 1]
    for instance in instances:
        if instance.name.rpartition("#")[2].casefold() == pick.casefold():
            return instance
    raise InputError(f"{file} has no sheet or instance {pick!r}; pick one from #1 to #{len(instances)}")
