"""Read a plant file: layouts and the options of ``solve``, as TOML. It holds data only, and names no code."""

import os
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, NonNegativeInt

from nwfsp.benchmarks import lookup
from nwfsp.formats.layouts import Role, SheetLayout
from nwfsp.formats.roles import IGNORE, SOURCES
from nwfsp.formats.schema import Cell, Cells, Listed, Model, Place, keys_of_model, validated
from nwfsp.formats.toml_file import read_toml
from nwfsp.support.errors import InputError, unknown

_MAX_BYTES = 10_000_000
PATHS = ("file", "setups", "products", "calendar", "order", "schedule", "gantt", "plot", "front")


def _as_pairs(given: Any) -> Any:
    return [f"{key}={value}" for key, value in given.items()] if isinstance(given, dict) else given


def _as_route(given: Any) -> Any:
    return given.split(",") if isinstance(given, str) else given


def _as_text(given: Any) -> Any:
    return str(given) if isinstance(given, date) else given


def _as_time(given: Any) -> Any:
    if type(given) not in (str, int, float):
        raise InputError(f"{given!r} is not a time, such as 90 or '8h'")
    return given


_Pairs = Annotated[Cells, BeforeValidator(_as_pairs)]
_Moment = Annotated[str, BeforeValidator(_as_text)]
_Time = Annotated[Any, BeforeValidator(_as_time)]


class _Reading(Model):
    """The arguments of `nwfsp.load`."""

    setups: str | None = None
    products: str | None = None
    calendar: str | None = None
    machines: Annotated[Cells, BeforeValidator(_as_route)] | None = None
    rows: str | None = None
    unit: str | None = None
    start: _Moment | None = None
    zero: str | None = None
    shifts: Cells | None = None
    column: _Pairs | None = None
    hidden: bool | None = None
    lines: int | None = None
    stage_machines: Listed[int] | str | None = None
    flow: str | None = None
    max_wait: Annotated[Listed[_Time], BeforeValidator(_as_pairs)] | None = None
    max_early: _Time = None
    overtake: bool | None = None
    pause: Cells | None = None
    unlisted_setups: _Time = None
    diagonal: str | None = None
    after_shifts: str | None = None


class _Solving(Model):
    """The other options of ``solve``."""

    objective: str | None = None
    then: Cells | None = None
    algorithm: str | None = None
    param: _Pairs | None = None
    time_limit: float | None = None
    iterations: int | None = None
    seed: int | None = None
    workers: int | None = None
    order: str | None = None
    now: _Moment | None = None
    hold: Cells | None = None
    restart: Cells | None = None
    drop: Cells | None = None
    freeze: _Time = None
    max_moves: int | None = None
    schedule: str | None = None
    gantt: str | None = None
    colour: str | None = None
    plot: str | None = None
    front: str | None = None
    point: _Time = None


class _Document(_Reading, _Solving):
    file: str
    staff: dict[Cell, NonNegativeInt] = {}
    sheets: list[SheetLayout] = []


@dataclass(frozen=True)
class PlantFile:
    """``reading`` has arguments of `nwfsp.load`, and ``solving`` the other options. Paths are ready to open.

    ``staff`` has the number of people with each skill, if that never changes.
    """

    file: str
    reading: dict[str, Any]
    solving: dict[str, Any]
    layouts: tuple[SheetLayout, ...]
    staff: dict[str, int]

    @property
    def keys(self) -> dict[str, Any]:
        """Those at its top, above the sheets."""
        return {"file": self.file} | self.reading | self.solving | ({"staff": self.staff} if self.staff else {})

    @property
    def clock(self) -> dict[str, Any]:
        """Its start and its unit, which a command needs before it reads the shop."""
        return {key: self.reading[key] for key in ("start", "unit") if key in self.reading}

    @classmethod
    def of(cls, source: str | os.PathLike[str]) -> "PlantFile":
        """Read and check it, without opening the files that it names. Any other source gives one that says no more."""
        if not is_plant_file(source):
            return cls(os.fspath(source), {}, {}, (), {})
        path = Path(os.path.expanduser(source))
        document = read_toml(path, _MAX_BYTES)
        try:
            return _plant(document, path.parent)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None


def is_plant_file(source: str | os.PathLike[str]) -> bool:
    """Return whether a source is one, by its name."""
    return os.fspath(source).lower().endswith(".toml")


def refuse_code(options: dict[str, Any]) -> None:
    """Refuse the options that would run a user's code."""
    for key in ("command", "algorithm", "objective", "then"):
        if options.get(key) and (key == "command" or ":" in str(options[key])):
            raise InputError(f"a plant file holds only data and runs no code, so give --{key} on the command line")


def _plant(document: dict[str, Any], base: Path) -> PlantFile:
    if {"studies", "tune"} & document.keys():
        raise InputError("this is an experiment and not a plant file; give it to nwfsp run")
    refuse_code(document)
    checked = validated(_Document, document, partial(_called, document), _unknown_key)
    values = checked.model_dump(exclude_none=True, exclude={"sheets"})
    if is_plant_file(checked.file):
        raise InputError("the key file names the orders, and cannot name another plant file")
    for key in (key for key in PATHS if key in values and (key, values[key]) != ("calendar", "none")):
        if not (key == "file" and lookup(values[key]) and not (base / values[key]).is_file()):
            values[key] = str(base / os.path.expanduser(values[key]))
    if len({(sheet.source, sheet.name.casefold(), str(sheet.header)) for sheet in checked.sheets}) < len(
        checked.sheets
    ):
        raise InputError("two entries of [[sheets]] have the same source and name, and do not differ in header")
    for sheet in checked.sheets:
        if sheet.source in SOURCES and sheet.source not in values and sheet.role != IGNORE:
            raise InputError(f"a sheet has the source {sheet.source}, but no key {sheet.source} names that file")
    layouts = tuple(
        sheet if sheet.source in SOURCES else sheet.but(source=str(base / os.path.expanduser(sheet.source)))
        for sheet in checked.sheets
    )
    reading, solving = (
        {key: values[key] for key in part.model_fields if key in values} for part in (_Reading, _Solving)
    )
    return PlantFile(values["file"], reading, solving, layouts, checked.staff)


def _called(document: dict[str, Any], place: Place) -> str:
    if len(place) < 2 or place[0] != "sheets" or not isinstance(sheet := document["sheets"][place[1]], dict):
        return ""
    called = f"the sheet {sheet['name']!r}" if "name" in sheet else f"the sheet of {sheet.get('source', 'file')}"
    return f"{called}, for the column {place[3]!r}" if place[2:3] == ("columns",) and place[3:] else called


def _unknown_key(place: Place) -> InputError:
    key = str(place[-1])
    if len(place) == 1:
        return unknown("key", key, keys_of_model(_Document))
    if key in _Document.model_fields:
        return InputError(f"the key {key} belongs at the top of the file, above the first [[sheets]]")
    if "columns" in place[:-2] and (heading := place[-2]) in SheetLayout.model_fields:
        return InputError(f"if {heading} is a key and not a heading, move it above the line [sheets.columns]")
    kind, model = ("column", Role) if "columns" in place[:-1] else ("sheet", SheetLayout)
    return unknown(f"key of a {kind}:", key, keys_of_model(model))
