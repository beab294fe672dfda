"""Write a layout and the options of ``solve`` as a plant file, with the comments that a planner needs to correct it."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from nwfsp.formats.layouts import (
    ASK,
    CALENDARS,
    COLUMN_ROLES,
    IGNORE,
    SHEET_ROLES,
    TABLES,
    ColumnAccount,
    Role,
    SheetAccount,
)
from nwfsp.formats.plant_file import PATHS

_COMMENTS = {
    "file": "the orders; replace that file with the next export, or name another here",
    "start": "time 0; change it for each new plan, or give --start",
    "machines": "only these machines are in the route, in this order",
}
_SUGGESTED = {"start": "2026-04-14 06:00", "objective": "tardiness", "time_limit": 10, "schedule": "plan.xlsx"}
_SETTINGS = """\
# Below the role of a sheet, you may add:
#   keep = { Status = ["Open"] }       only these rows count; drop leaves rows out in the same way
#   day_first = true                   03/04/2026 is the 3rd of April
#   decimal = ","                      the decimal mark
#   rows = "machines"                  in a table of times, each row is a machine
#   totals = false                     no row is a total, whatever it is called
#   by = "Colour"                      in setups: the heading of the column that they go by
#   machines = ["mix"]                 in setups: the machines that they are for
#   unit = "min"                       in setups: the unit of their times
#   rows = "to"                        in a matrix of setups: each row is what comes next
#   stops = { Type = ["Break"] }       in a calendar: these rows are stops
#   weekdays = [1, 2, 3, 4, 5, 6, 7]   in a calendar: what the days are called, from Monday
#   lines = ["L1"]                     in a calendar: the lines that it is for
# A column may say more than its role:
#   "Oven B" = { role = "time", machine = "bake", unit = "min per piece", line = "L2" }"""


def plant_text(path: Path, options: Mapping[str, Any], sheets: Sequence[SheetAccount], failure: str = "") -> str:
    """Return the text of the plant file at ``path``. After a ``failure``, it has what was understood until then."""
    lines = [
        _comment(f"How nwfsp reads your files. Correct it once, then run: nwfsp solve {shlex.quote(path.name)}"),
        "# Paths are relative to this file. An option on the command line overrides the same key here.",
        *[_comment(f"CHECK: the reading stopped, because {failure}")] * bool(failure),
        "",
    ]
    for key, value in options.items():
        if key in PATHS and (key, value) != ("calendar", "none") and (key != "file" or _is_path(value)):
            value = Path(os.path.relpath(os.path.expanduser(value), path.parent.resolve())).as_posix()
        lines.append(f"{key} = {_toml(value)}" + f"  # {_COMMENTS.get(key)}" * (key in _COMMENTS))
    lines += [f"# {key} = {_toml(value)}" for key, value in _SUGGESTED.items() if key not in options]
    for sheet in sheets:
        lines += ["", *_sheet(sheet, bool(failure))]
    return "\n".join([*lines, *(_legend(sheets) if sheets else ()), ""])


def _is_path(source: str) -> bool:
    return any(os.path.exists(os.path.expanduser(own)) for own in (source, source.rpartition("#")[0]))


def _toml(value: Any) -> str:
    import tomlkit

    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(own)}' for key, own in value.items())} }}"
    return tomlkit.item(list(value) if isinstance(value, tuple) else value).as_string()


def _key(text: str) -> str:
    import tomlkit

    return tomlkit.key(text).as_string()


def _comment(text: str) -> str:
    return "# " + " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _sheet(sheet: SheetAccount, has_failed: bool) -> Iterator[str]:
    layout, columns = sheet.layout, {own.key: own for own in sheet.columns}
    yield "[[sheets]]  " + _comment(", ".join(filter(None, (sheet.called, sheet.size, sheet.remark))))
    keys = {"source": layout.source * (layout.source != "file"), "name": layout.name, "role": layout.role}
    yield from (
        f"{key} = {_toml(value)}"
        for key, value in ({k: v for k, v in keys.items() if v} | dict(layout.settings)).items()
    )
    for own in (own for own in sheet.columns if own.role.names == (ASK,) and " keep = " in own.check):
        yield _comment("keep = " + own.check.partition(" keep = ")[2].rpartition("}")[0] + "}")
    if not columns:
        return
    # The columns of an ignored sheet are comments, so that a new role for the sheet is enough to have them guessed.
    mark = "# " * (not layout.columns and not (has_failed and sheet.is_used))
    has_route = layout.role in TABLES and sum("time" in own.role.names for own in sheet.columns) > 1
    yield f"{mark}[sheets.columns]" + "  # the order of the times here is the route" * has_route
    for key, role in (layout.columns or {key: own.role for key, own in columns.items()}).items():
        yield f"{mark}{_key(key)} = {_entry(role)}  {_about(columns.get(key))}".rstrip(" #")


def _entry(role: Role) -> str:
    names = role.names[0] if len(role.names) == 1 else role.names
    details = {key: own for key, own in role._asdict().items() if own and key != "names"}
    return _toml({"role": names} | details if details else names)


def _about(column: ColumnAccount | None) -> str:
    if column is None:
        return ""
    check = column.check.partition(" in a plant file")[0]
    return _comment(", ".join(value[:25] for value in column.values[:3]) + f". CHECK: {check}" * bool(check))


def _legend(sheets: Sequence[SheetAccount]) -> Iterator[str]:
    yield from ("", _SETTINGS)
    present = {sheet.layout.role for sheet in sheets}
    lists = {"a sheet": SHEET_ROLES, "a column of jobs, products or times": COLUMN_ROLES["jobs"]}
    for kinds, what in ((("setups",), "a list of setups"), (CALENDARS, "shifts or stops")):
        if present & {*kinds, IGNORE}:
            lists[f"a column of {what}"] = COLUMN_ROLES[kinds[0]]
    for what, roles in lists.items():
        yield f"#\n# The roles of {what}:"
        yield from (f"#   {name:14} {meaning}" for name, meaning in roles.items())
