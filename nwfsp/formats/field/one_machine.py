"""The public sets for the weighted tardiness on one machine: Cicirello's with setups, and OR-Library's without."""

import re

import numpy as np

from nwfsp.formats.field.cursor import TextCursor
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN

SECTIONS = re.compile(r"^[ \t]*Begin Problem Specification\s*$", re.I | re.M)
_BARE_NAME = re.compile(r"wt_?(\d{1,5})(?:\.txt)?(?:\.gz)?", re.I)
_HEADINGS = {"process times": "times", "weights": "weights", "duedates": "due", "setup times": "setups"}
_WHOLE = re.compile(r"-?[0-9]{1,15}")


def read_sections(cursor: TextCursor) -> list[Instance]:
    """Headed columns of times, weights and due dates, then setups as ``from to time``, with -1 for the start."""
    stated = None
    while not SECTIONS.match(text_line := cursor.take()):
        if size := re.fullmatch(r"Problem Size:\s*(\d{1,9})", text_line, re.I):
            stated = int(size[1])
        if not cursor:
            raise cursor.fault("the file ends before the problem's specification")
    parts: dict[str, list[list[int]]] = {}
    while not (heading := " ".join(cursor.take().lower().rstrip(":").split())).startswith("end problem"):
        if (part := _HEADINGS.get(heading)) is None or part in parts:
            cause = f"{heading[:40]!r} is not a new section" if heading else "the file ends before its last line"
            raise cursor.fault(f"{cause}; expected Process Times, Weights, Duedates, Setup Times and End", back=1)
        parts[part] = []
        while cursor.at_numbers():
            parts[part].append(_row(cursor, 3 if part == "setups" else 1, signed=part != "times" and part != "weights"))
    if cursor:
        raise cursor.fault("there is more after the end of the problem")
    n = len(parts.get("times", ())) if stated is None else stated
    cursor.check_size(n, 1, setups=True)
    for heading, part in _HEADINGS.items():
        if (count := len(parts.get(part, ()))) != n and part != "setups":
            raise cursor.fault(f"the section {heading.title()} has {count} numbers for {n} jobs")
    setup = _setups(cursor, parts.get("setups", []), n)
    times, weights, due = (np.array(parts[part]) for part in ("times", "weights", "due"))
    cursor.layout = "one machine, in headed sections"
    return [cursor.instance(times, setup[None, :n], initial_setup=setup[n:], weights=weights[:, 0], due=due[:, 0])]


def _row(cursor: TextCursor, width: int, signed: bool) -> list[int]:
    words = cursor.take().split()
    if len(words) != width or not all(_WHOLE.fullmatch(word) and (signed or word[0] != "-") for word in words):
        raise cursor.fault("expected a whole number" if width == 1 else "expected from, to and a time", back=1)
    return [int(word) for word in words]


def _setups(cursor: TextCursor, rows: list[list[int]], n: int) -> np.ndarray:
    """``[n + 1, n]``, with the start last."""
    setup = np.full((n + 1, n), -1)
    for before, job, time in rows:
        if not (-1 <= before < n and 0 <= job < n and 0 <= time <= MAX_MAKESPAN):
            raise cursor.fault(f"the setup {before} {job} {time} needs jobs from 0 to {n - 1}, and no negative time")
        if setup[before, job] not in (-1, time):
            raise cursor.fault(f"there are two setups from job {before} to job {job}")
        setup[before, job] = time
    np.fill_diagonal(setup, 0)
    if (missing := np.argwhere(setup < 0)).size:
        before, job = missing[0]
        raise cursor.fault(f"{len(missing)} setups are missing, first from {before if before < n else -1} to {job}")
    return setup


def bare_jobs(name: str, text: str) -> int | None:
    """The jobs of each instance in a file of bare numbers. Only its name tells: ``wt40.txt``."""
    named = _BARE_NAME.fullmatch(name)
    if named is None or not int(named[1]) or not re.fullmatch(r"[0-9\s]+", text):
        return None
    return int(named[1]) if len(text.split("\n", 1)[0].split()) not in (1, 2) or int(named[1]) < 3 else None


def read_bare(cursor: TextCursor, n: int) -> list[Instance]:
    """For each instance n times, n weights and n due dates, on lines of any length."""
    cursor.check_size(n, 1)
    numbers: list[int] = []
    while cursor:
        numbers += _row(cursor, len(cursor.peek().split()), signed=False)
    if len(numbers) % (3 * n):
        raise cursor.fault(f"by its name an instance has {3 * n} numbers, but {len(numbers) % (3 * n)} are left over")
    cursor.layout = "one machine: times, weights and due dates"
    cursor.findings.note(f"this is OR-Library's weighted tardiness set, with the {n} jobs that its name gives")
    return [cursor.instance(p[:, None], weights=w, due=d) for p, w, d in np.reshape(numbers, (-1, 3, n))]
