"""The changes that the board makes to the text of a plant file. The readers judge what those mean."""

import csv
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit

from nwfsp.formats.cells.text import read_bytes
from nwfsp.formats.layouts import SheetLayout
from nwfsp.formats.plant_file import PATHS, PlantFile, is_plant_file
from nwfsp.formats.questions import Answer
from nwfsp.formats.roles import SOURCES
from nwfsp.formats.toml_file import toml_line, toml_value
from nwfsp.loading import file_of, read_source, split_pick
from nwfsp.output.plant_file import plant_text
from nwfsp.support.errors import InputError
from pipeline.board.folder import Folder

_STOP, _SHIFT = "stop.csv", "extra shift.csv"
_GROWING = ("drop", "shifts", "pause", "column")  # an answer adds to these lists


class Hours(NamedTuple):
    """An extra shift if it ``is_open``, or else a stop; of one machine or of all. It may bring further ``people``."""

    is_open: bool
    begin: datetime
    end: datetime
    machine: str | None = None
    line: str | None = None
    people: Mapping[str, int] = {}


class Entry(NamedTuple):
    """Hours that were entered on the board, or an added ``job``; with the place of the sheet in the plant file."""

    text: str
    sheet: int
    job: str | None = None


def with_keys(text: str, **keys: Any) -> str:
    """Return the text with these keys at its top, and without those that are None. Comments stay."""
    document = tomlkit.parse(text)
    for key, value in keys.items():
        if value is None:
            document.pop(key, None)
        else:
            document[key] = value
    return tomlkit.dumps(document)


def named_files(plant: PlantFile) -> list[Path]:
    """Return the files that a plant file reads. The first has the orders."""
    named = plant.keys
    keys = (key for key in (*SOURCES, "order") if named.get(key, "none") != "none")
    further = (Path(layout.source) for layout in plant.layouts if layout.source not in SOURCES)
    return [*(file_of(named[key]) for key in keys), *further]


def imported(folder: Folder, source: str) -> str:
    """Return a plant file for a user's file, with copies of all that it names. It writes to no file of its own."""
    document = (
        tomlkit.parse(file_of(source).read_text(encoding="utf-8-sig")) if is_plant_file(source) else tomlkit.document()
    )
    plant = PlantFile.of(source)

    def copied(name: str) -> str:
        path, pick = file_of(name), split_pick(name)[1]
        return folder.keep(path.name, read_bytes(path)) + (f"#{pick}" if pick else "")

    given = plant.keys
    for key in (key for key in PATHS if key in given and (key, given[key]) != ("calendar", "none")):
        if key in (*SOURCES, "order"):
            document[key] = copied(given[key])
        else:
            del document[key]
    for sheet, layout in zip(document.get("sheets", ()), plant.layouts, strict=True):
        if layout.source not in SOURCES:
            sheet["source"] = copied(layout.source)
    return tomlkit.dumps(document) if plant.layouts else described(folder, tomlkit.dumps(document))


def described(folder: Folder, text: str) -> str:
    """Return the text as ``nwfsp inspect --save`` would write it again, with each sheet, column and open question."""
    with folder.draft(text) as path:
        plant = PlantFile.of(path)
        outcome = read_source(path, "tardiness" if "objective" not in plant.solving else None, plant.solving.get("now"))
        if len(outcome.sheets) < len(plant.layouts):  # the reading stopped early, and would lose what the file says
            return text
        return plant_text(folder.current.plant, plant.keys, outcome)


def with_file(folder: Folder, text: str, key: str, name: str, data: bytes) -> str:
    """Return the text in which one of the `SOURCES` is an uploaded file."""
    if is_plant_file(name):
        raise InputError("a plant file names other files, so it cannot be uploaded; give it to nwfsp board instead")
    return described(folder, with_keys(text, **{key: folder.keep(name, data)}))


def with_answers(folder: Folder, text: str, answers: Iterable[Answer]) -> str:
    """Return the text that gives these answers."""
    with folder.draft(text := described(folder, text)) as path:
        names, document = [layout.sheet for layout in PlantFile.of(path).layouts], tomlkit.parse(text).unwrap()
    sheets = document.pop("sheets", [])
    for answer in answers:
        if answer.sheet and answer.sheet not in names:
            raise InputError("the plant file has no such sheet; correct the error in the files first")
        place = sheets[names.index(answer.sheet)] if answer.sheet else document
        for key in answer.key[:-1]:
            place[key] = {"role": place[key]} if isinstance(place.get(key), str) else place.get(key, {})
            place = place[key]
        old = place.get(answer.key[-1], []) if answer.key[0] in _GROWING else None
        place[answer.key[-1]] = answer.value if old is None else list(dict.fromkeys([*_listed(old), *answer.value]))
        if answer.sheet and answer.key == ("role",):
            place.pop("columns", None)  # they are guessed again for the new role
    return described(folder, "\n[[sheets]]\n".join(map(_lines, (document, *sheets))))


def with_hours(folder: Folder, text: str, hours: Hours) -> str:
    """Return the text with one more sheet of hours."""
    if hours.end <= hours.begin:
        raise InputError("the period must end after it begins")
    cells: dict[str, Any] = {"from": hours.begin, "to": hours.end}
    columns: dict[str, Any] = {"from": "from", "to": "to"}
    if hours.is_open:
        cells["kind"], columns["kind"] = "overtime", "remark"
    for number, (skill, count) in enumerate(hours.people.items(), 1):
        cells[f"people {number}"], columns[f"people {number}"] = count, {"role": "count", "resource": skill}
    data = "".join(",".join(map(str, row)) + "\n" for row in (cells, cells.values())).encode()
    sheet: dict[str, Any] = {"source": folder.keep(_SHIFT if hours.is_open else _STOP, data)}
    sheet |= {"role": "calendar" if hours.is_open else "stops", "columns": columns}
    sheet |= {"defaults": {"machine": hours.machine}} if hours.machine else {}
    sheet |= {"lines": [hours.line]} if hours.line else {}
    return f"{text.rstrip()}\n\n[[sheets]]\n{_lines(sheet)}"


def with_rows(folder: Folder, text: str, rows: Sequence[Mapping[str, str]]) -> str:
    """Return the text that adds these rows to the sheet of jobs."""
    document = tomlkit.parse(text if "sheets" in tomlkit.parse(text) else described(folder, text))
    sheet = next(sheet for sheet in document.get("sheets", ()) if sheet["role"] == "jobs")
    sheet["added"] = tomlkit.value(toml_value([*sheet.unwrap().get("added", ()), *rows]))
    return tomlkit.dumps(document)


def entries(plant: PlantFile) -> Iterator[Entry]:
    """Yield what was entered on the board."""
    for place, layout in enumerate(plant.layouts):
        if (path := Path(layout.source)).name in (_STOP, _SHIFT) and path.exists():
            who = " of ".join([layout.defaults.get("machine", "all machines"), *layout.lines])
            periods = (
                f"from {row.get('from')} to {row.get('to')}" for row in csv.DictReader(path.read_text().splitlines())
            )
            yield Entry(f"{path.stem.capitalize()} for {who}, {' and '.join(periods)}", place)
        name = _heading_of_jobs(layout)
        for job in dict.fromkeys(row[name] for row in layout.added if name in row):
            yield Entry(f"Rush order {job}", place, job)


def without(text: str, plant: PlantFile, entry: Entry) -> str:
    """Return the text without one of the `entries`."""
    document, layout = tomlkit.parse(text), plant.layouts[entry.sheet]
    sheets: Any = document["sheets"]
    if entry.job is None:
        del sheets[entry.sheet]
    else:
        name = _heading_of_jobs(layout)
        sheets[entry.sheet]["added"] = tomlkit.value(
            toml_value([row for row in layout.added if row.get(name) != entry.job])
        )
    return tomlkit.dumps(document)


def _heading_of_jobs(layout: SheetLayout) -> str:
    return next((heading for heading, role in layout.columns.items() if role.is_one_of("job")), "")


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _lines(table: Mapping[str, Any]) -> str:
    return "".join(f"{toml_line(key, value)}\n" for key, value in table.items())
