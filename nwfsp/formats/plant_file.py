"""Read a plant file: a layout and the options of ``solve``, as TOML. It holds data only, and names no code."""

import os
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from nwfsp.benchmarks import lookup
from nwfsp.formats.cells.units import named_unit, parse_unit
from nwfsp.formats.layouts import ASK, CALENDARS, COLUMN_ROLES, IGNORE, SHEET_ROLES, SOURCES, TABLES, Role, SheetLayout
from nwfsp.formats.toml_file import read_toml
from nwfsp.support.errors import InputError, unknown

_MAX_BYTES = 10_000_000
_TEXT, _TEXTS, _WHOLE, _NUMBER, _FLAG, _TIME = (
    "text in quotes",
    "a list",
    "a whole number",
    "a number",
    "true or false",
    "a time",
)
_TYPES: dict[str, tuple[type, ...]] = {
    _TEXT: (str,),
    _WHOLE: (int,),
    _NUMBER: (int, float),
    _FLAG: (bool,),
    _TIME: (str, int, float),
}
PATHS = ("file", "setups", "products", "calendar", "order", "schedule", "gantt", "plot", "front")
READING = dict.fromkeys(("setups", "products", "calendar", "rows", "unit", "start", "zero", "flow"), _TEXT) | {
    **dict.fromkeys(("machines", "shifts", "column", "max_wait"), _TEXTS),
    "hidden": _FLAG,
    "overtake": _FLAG,
    "lines": _WHOLE,
    "max_early": _TIME,
}
SOLVING = {
    **dict.fromkeys(("objective", "algorithm", "order", "now", "schedule", "gantt", "colour", "plot", "front"), _TEXT),
    **dict.fromkeys(("then", "param", "hold", "restart", "drop"), _TEXTS),
    **dict.fromkeys(("iterations", "seed", "workers", "max_moves"), _WHOLE),
    "time_limit": _NUMBER,
    "freeze": _TIME,
    "point": _TIME,
}
# The further keys of a sheet, each with the roles of the sheets that support it.
_SETTINGS = {
    **dict.fromkeys(("keep", "drop"), (*TABLES, "setups", *CALENDARS)),
    **dict.fromkeys(("by", "machines", "unit"), ("setups",)),
    **dict.fromkeys(("stops", "lines", "weekdays"), CALENDARS),
    **dict.fromkeys(("rows", "decimal"), (*TABLES, "setups")),
    "day_first": (*TABLES, *CALENDARS),
    "totals": TABLES,
}
_TIMED = {"time", "setup", "cleanup", "max_wait", "due", "release", "deadline", "max_early", "length"}
_DETAILS = {
    "machine": {"time", "setup", "cleanup", "max_wait", "efficiency", "factor"},
    "unit": _TIMED | {"quantity", "batch_size", "batches", "efficiency", "factor"},
}
_MANY = _DETAILS["machine"] | {"family", "attribute", "on_line", "due", "release", "deadline", IGNORE, ASK}


@dataclass(frozen=True)
class PlantFile:
    """``reading`` has arguments of `nwfsp.load`, and ``solving`` the other options. Paths are ready to open."""

    file: str
    reading: dict[str, Any]
    solving: dict[str, Any]
    layouts: tuple[SheetLayout, ...]


def is_plant_file(source: str | os.PathLike[str]) -> bool:
    """Return whether a source is one, by its name."""
    return os.fspath(source).lower().endswith(".toml")


def read_plant_file(source: str | os.PathLike[str]) -> PlantFile:
    """Read and check it. The files that it names are not opened yet."""
    path = Path(os.path.expanduser(source))
    document = read_toml(path, _MAX_BYTES)
    try:
        return _plant(document, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def refuse_code(options: dict[str, Any]) -> None:
    """Refuse the options that would run a user's code."""
    for key in ("command", "algorithm", "objective", "then"):
        if options.get(key) and (key == "command" or ":" in str(options[key])):
            raise InputError(f"a plant file holds only data and runs no code, so give --{key} on the command line")


def _plant(document: dict[str, Any], base: Path) -> PlantFile:
    if {"studies", "tune"} & document.keys():
        raise InputError("this is an experiment and not a plant file; give it to nwfsp run")
    refuse_code(document)
    kinds = {"file": _TEXT} | READING | SOLVING
    _check_keys(document, [*kinds, "sheets"], "key")
    if "file" not in document:
        raise InputError('the key file is missing; add a first line such as file = "orders.xlsx"')
    values = {key: _value(key, own, kinds[key]) for key, own in document.items() if key != "sheets"}
    if is_plant_file(values["file"]):
        raise InputError("the key file names the orders, and cannot name another plant file")
    for key in (own for own in PATHS if own in values and (own, values[own]) != ("calendar", "none")):
        if not (key == "file" and lookup(values[key]) and not (base / values[key]).is_file()):
            values[key] = str(base / os.path.expanduser(values[key]))
    sheets = document.get("sheets", [])
    if not isinstance(sheets, list) or not all(isinstance(own, dict) for own in sheets):
        raise InputError("each sheet begins with a line [[sheets]]")
    layouts = tuple(map(_sheet, sheets))
    if len({(own.source, own.name.casefold()) for own in layouts}) < len(layouts):
        raise InputError("two entries of [[sheets]] have the same source and name")
    for own in (own for own in layouts if own.source not in values and own.role != IGNORE):
        raise InputError(f"a sheet has the source {own.source}, but no key {own.source} names that file")
    reading, solving = ({key: values[key] for key in keys if key in values} for keys in (READING, SOLVING))
    return PlantFile(values["file"], reading, solving, layouts)


def _check_keys(table: dict[str, Any], known: Iterable[str], what: str) -> None:
    for key in (own for own in table if own not in known):
        if what != "key" and key in READING | SOLVING:
            raise InputError(f"the key {key} belongs at the top of the file, above the first [[sheets]]")
        raise unknown(what, key, known)


def _value(key: str, value: Any, kind: str) -> Any:
    if kind == _TEXTS:
        if key == "machines" and isinstance(value, str):
            value = value.split(",")
        items = [f"{a}={b}" for a, b in value.items()] if isinstance(value, dict) else value
        items = items if isinstance(items, list) else [items]
        if any(isinstance(own, list | dict) for own in items):
            raise InputError(f"{key} must be a list of plain values, not {value!r}")
        return [own if key == "max_wait" else _plain(own) for own in items]
    value = str(value) if isinstance(value, date) else value
    if type(value) not in _TYPES[kind]:
        raise InputError(f"{key} must be {kind}, not {value!r}")
    return value


def _plain(text: object) -> str:
    """Spell a heading as a sheet's cells are spelled."""
    return " ".join(unicodedata.normalize("NFC", str(text)).split())


def _choice(key: str, value: object, choices: Iterable[str]) -> str:
    if (text := _value(key, value, _TEXT).strip().lower()) not in choices:
        raise unknown(key, text, choices)
    return text


def _sheet(entry: dict[str, Any]) -> SheetLayout:
    name = _value("the name of a sheet", entry.get("name", ""), _TEXT)
    try:
        _check_keys(entry, ["name", "source", "role", "columns", *_SETTINGS], "key of a sheet:")
        if "role" not in entry:
            raise InputError(f"the key role is missing; it is one of {', '.join(SHEET_ROLES)}")
        source, role = (
            _choice("source", entry.get("source", "file"), SOURCES),
            _choice("role", entry["role"], SHEET_ROLES),
        )
        if source != "file" and role not in (
            IGNORE,
            *{"products": TABLES[1:], "calendar": CALENDARS}.get(source, [source]),
        ):
            raise InputError(f"a sheet of the file of {source} cannot have the role {role}")
        settings = {key: _setting(key, own, role) for key, own in entry.items() if key in _SETTINGS}
        if not isinstance(columns := entry.get("columns", {}), dict):
            raise InputError("the columns stand under a line [sheets.columns]")
        roles = {_plain(heading): _role(heading, own, role) for heading, own in columns.items()}
        for single in COLUMN_ROLES[role].keys() - _MANY if role in TABLES else ():
            if len(twins := [key for key, own in roles.items() if single in own.names and not own.line]) > 1:
                raise InputError(f"both {twins[0]!r} and {twins[1]!r} have the role {single}; keep one")
        if roles and all(own.names[0] in (IGNORE, ASK) for own in roles.values()) and role != IGNORE:
            raise InputError(f"it has the role {role}, but none of its columns has a role yet")
    except InputError as error:
        called = f"the sheet {name!r}" if name else f"the sheet of the key {entry.get('source', 'file')}"
        raise InputError(f"in {called}: {error}") from None
    return SheetLayout(source, name, role, roles, settings)


def _setting(key: str, value: Any, sheet: str) -> Any:
    if sheet not in (*_SETTINGS[key], IGNORE):
        raise InputError(f"the key {key} is not supported for a sheet with the role {sheet}")
    if key in ("keep", "drop", "stops"):
        if not isinstance(value, dict):
            raise InputError(f'{key} gives values by heading, as in {key} = {{ Status = ["Open"] }}')
        return {_plain(heading): _value(key, own, _TEXTS) for heading, own in value.items()}
    if key in ("rows", "decimal") and sheet != IGNORE:
        choices = (".", ",") if key == "decimal" else ("from", "to") if sheet == "setups" else ("jobs", "machines")
        return _choice(f"value for {key}:", value, choices)
    if key == "weekdays":
        if len(set(names := [own.casefold() for own in _value(key, value, _TEXTS)])) != 7 or names[7:]:
            raise InputError("weekdays lists the seven names of the days, from Monday")
        return names
    if key == "unit":
        return named_unit(value)
    return _value(
        key, value, _TEXTS if key in ("machines", "lines") else _FLAG if key in ("day_first", "totals") else _TEXT
    )


def _role(heading: str, value: Any, sheet: str) -> Role:
    entry = value if isinstance(value, dict) else {"role": value}
    try:
        _check_keys(entry, ("role", "machine", "unit", "line"), "key of a column:")
        given = _value("role", entry.get("role", []), _TEXTS)
        if not (names := tuple(_choice("role", own, COLUMN_ROLES[sheet]) for own in given)):
            raise InputError("it has no role")
        role = Role(names, *(_plain(_value(key, entry.get(key, ""), _TIME)) for key in Role._fields[1:]))
        if IGNORE in names or ASK in names:
            return role._replace(names=(IGNORE if IGNORE in names else ASK,))
        for key in (own for own, roles in _DETAILS.items() if getattr(role, own) and roles.isdisjoint(names)):
            raise InputError(f"the role {names[0]} has no {key}")
        if role.line and sheet not in (*TABLES, IGNORE):
            raise InputError(f"a column for each line is not supported in a sheet of {sheet}")
        if role.unit and not _TIMED.isdisjoint(names):
            (parse_unit if "time" in names and sheet != "setups" else named_unit)(role.unit)
    except InputError as error:
        is_key = heading in _SETTINGS | READING | SOLVING
        hint = "; if it is a key and not a heading, move it above the line [sheets.columns]" * is_key
        raise InputError(f"for the column {heading!r}: {error}{hint}") from None
    return role
