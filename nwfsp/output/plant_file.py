"""Write layouts and the options of ``solve`` as a plant file, with its open questions and comments."""

import os
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from nwfsp.formats.account import SheetAccount
from nwfsp.formats.layouts import Role
from nwfsp.formats.plant_file import PATHS
from nwfsp.formats.questions import Question
from nwfsp.formats.reading import Outcome
from nwfsp.formats.roles import ASK, CALENDARS, COLUMN_ROLES, IGNORE, SHEET_ROLES, SOURCES, TABLES
from nwfsp.formats.toml_file import toml_line

_COMMENTS = {
    "file": "the orders; replace that file with the next export, or name another here",
    "start": "time 0; change it for each new plan, or give --start",
    "machines": "only these machines are in the route, in this order; a|b is a choice of two",
}
_SUGGESTED = {"start": "2026-04-14 06:00", "time_limit": 10, "schedule": "plan.xlsx"}
_SETTINGS = """\
# Below the role of a sheet, you may add these keys. The manual's page on reading files has all.
#   header = 3                         the line of the headings; 0 if there are none
#   keep = { Plant = ["North"] }       only these rows count; drop leaves rows out in the same way
#   day_first = true                   03/04/2026 is the 3rd of April
#   decimal = ","                      the decimal mark
#   by = "Colour"                      in setups: the heading of the column that they go by
#   machines = ["mix"]                 in setups: the machines that they are for
# A column may say more than its role:
#   "Oven B" = { role = "time", machine = "bake", unit = "min per piece", line = "L2" }
#   State = { role = "status", values = { 10 = "open", 90 = "finished" } }"""


def plant_text(path: Path, options: Mapping[str, Any], outcome: Outcome) -> str:
    """Return the text of the plant file at ``path``. After a failure, it has what was understood until then."""
    lines = [
        _comment(f"How nwfsp reads your files. Correct it once, then run: nwfsp solve {shlex.quote(path.name)}"),
        "# Paths are relative to this file. An option on the command line overrides the same key here.",
        *([_comment(f"CHECK: the reading stopped, because {outcome.failure}")] if outcome.failure else []),
        "",
    ]
    at_top = [question for question in outcome.questions if question.answers[0].sheet is None]
    open_keys = {question.answers[0].key for question in at_top}
    for key, value in ({**options, "machines": ASK} if ("machines",) in open_keys else options).items():
        if key in PATHS and (key, value) != ("calendar", "none") and (key != "file" or _is_path(value)):
            value = _relative(value, path)
        lines.append(toml_line(key, value) + (f"  # {_COMMENTS[key]}" if key in _COMMENTS else ""))
    lines += [f"# {toml_line(key, value)}" for key, value in _SUGGESTED.items() if key not in options]
    lines += [line for question in at_top for line in _question(question)]
    for sheet in outcome.sheets:
        questions = [question for question in outcome.questions if question.answers[0].sheet == sheet.layout.sheet]
        is_direction_open = ("rows",) in open_keys and sheet.layout.role == "jobs"
        lines += ["", *_sheet(sheet, path, questions, is_direction_open)]
    return "\n".join([*lines, *(_legend(outcome.sheets) if outcome.sheets else ()), ""])


def _is_path(source: str) -> bool:
    return any(os.path.exists(os.path.expanduser(name)) for name in (source, source.rpartition("#")[0]))


def _relative(file: str, plant: Path) -> str:
    return Path(os.path.relpath(os.path.expanduser(file), plant.parent.resolve())).as_posix()


def _comment(text: str) -> str:
    return "# " + " ".join("".join(c if c.isprintable() else " " for c in text).split())


def _question(question: Question) -> Iterator[str]:
    yield _comment(f"QUESTION: {question.text}")
    yield from (_comment(f"- {answer._replace(option='')}") for answer in question.answers)


def _sheet(sheet: SheetAccount, path: Path, questions: Sequence[Question], is_direction_open: bool) -> Iterator[str]:
    """What a question is about is written as ``ask``, so that saving the file does not answer it."""
    layout, open_keys = sheet.layout, {question.answers[0].key for question in questions}
    values = {column.key: column.values for column in sheet.columns}
    keys = layout.model_dump(
        exclude_defaults=True, exclude={"columns"} | ({"rows", "labels"} if is_direction_open else set())
    )
    keys |= {"role": ASK} if ("role",) in open_keys else {}
    keys |= {"header": 0} if layout.header == [] else {}
    keys |= {} if layout.source in SOURCES else {"source": _relative(layout.source, path)}
    yield "[[sheets]]  " + _comment(", ".join(filter(None, (sheet.called, sheet.size, sheet.remark))))
    yield from (toml_line(key, value) for key, value in keys.items())
    yield from (line for question in questions for line in _question(question))
    columns = layout.columns or {column.key: column.role for column in sheet.columns}
    if not columns:
        return
    # The columns of an ignored sheet are comments, so that a new role for the sheet is enough to have them guessed.
    mark = "# " if is_direction_open or not layout.columns else ""
    has_route = layout.role in TABLES and sum(role.is_one_of("time") for role in columns.values()) > 1
    yield f"{mark}[sheets.columns]" + ("  # the order of the times here is the route" if has_route else "")
    for key, role in columns.items():
        entry = (Role.of(ASK) if ("columns", key) in open_keys else role).entry
        samples = ", ".join(cell[:25] for cell in values.get(key, [])[:3])
        yield f"{mark}{toml_line(key, entry)}  {_comment(samples)}".rstrip(" #")


def _legend(sheets: Sequence[SheetAccount]) -> Iterator[str]:
    yield from ("", _SETTINGS)
    present = {sheet.layout.role for sheet in sheets}
    lists = {"a sheet": SHEET_ROLES, "a column of jobs, products or times": COLUMN_ROLES["jobs"]}
    for kinds, what in ((("machines",), "machines"), (("setups",), "a list of setups"), (CALENDARS, "shifts or stops")):
        if present & {*kinds, IGNORE, ASK}:
            roles = COLUMN_ROLES[kinds[0]].items()
            lists[f"a column of {what}"] = {
                name: text for name, text in roles if text != COLUMN_ROLES["jobs"].get(name)
            }
    for what, meanings in lists.items():
        yield f"#\n# The roles of {what}:"
        yield from (f"#   {name:14} {meaning}" for name, meaning in meanings.items())
