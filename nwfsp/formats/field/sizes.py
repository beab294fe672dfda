"""The size that a text file states before its times: ``4 3``, ``4 3 seed upper lower``, or ``jobs = 4``."""

import re
from typing import NamedTuple

from nwfsp.formats.cells import words
from nwfsp.formats.field.cursor import TextCursor
from nwfsp.formats.guesses import terms
from nwfsp.formats.options import JOBS, MACHINES, Options
from nwfsp.formats.questions import by_option

_ASSIGNED = re.compile(
    r"([^\W\d][^\d=:,;]{0,40}?)\s*[=:\s]\s*(\d{1,18})(?![\d.]|\s+\d)|(?<![\d.])(\d{1,18})\s+([^\W\d]+)"
)
_COUNT = frozenset({"number", "nb", "no", "nr", "num", "n", "count", "anzahl", "nombre", "numero", "total", "of"})
_SIZED = frozenset({"jobs", "machines", "stages"})
_LEAST_SEED = 100_000


class Size(NamedTuple):
    """Two numbers. Unless ``named``, the first is only likely to be the jobs. ``usual`` is the layout's direction.

    ``split`` says that they stood on two lines.
    """

    jobs: int
    machines: int
    named: bool = False
    usual: str = JOBS
    split: bool = False


def named_numbers(text_line: str) -> dict[str, int]:
    """The numbers of jobs, machines and factories in a line such as ``jobs = 4, machines = 3`` or ``4 jobs``."""
    found = {}
    for match in (
        _ASSIGNED.finditer(text_line[:200]) if "\t" not in text_line.strip() or len(text_line.split()) == 2 else ()
    ):
        if kind := counted(match[1] or match[4], plural=not re.search("[=:]", match[0])):
            found[kind] = int(match[2] or match[3])
    return found


def counted(text: str, plural: bool = False) -> str | None:
    """What a label such as "number of jobs" counts. "Job 4" and "machine 1" count nothing, hence ``plural``."""
    parts = words.tokens(re.sub(r"\bn(?:b|um)?(?=jobs|mach)", "", text, flags=re.I))
    if parts in (("n",), ("m",)):
        return None if plural and not text.islower() else JOBS if parts == ("n",) else MACHINES
    for kind, names in ((JOBS, terms.JOB - {"of"}), (MACHINES, words.MACHINE), ("factories", words.FACTORY)):
        own = [word for word in parts if word in names]
        if own and all(word in names or word in _COUNT or word in words.FILLER or word in "nm" for word in parts):
            return None if plural and not own[0].endswith(("s", "en", "i", "age")) else kind
    return None


def read_size(cursor: TextCursor, stated: dict[str, int], title: str, options: Options) -> Size:
    """``stated`` has the named numbers so far, and ``title`` is the last line of text."""
    said = (stated.get(JOBS), stated.get(MACHINES))
    if None not in said and not _size_follows(cursor, stated[JOBS], stated[MACHINES]):
        return Size(stated[JOBS], stated[MACHINES], named=True)
    first = cursor.take().split()
    split = len(first) == 1
    if split:
        while cursor and not cursor.at_numbers() and counted(cursor.peek()):
            title += f", {cursor.take()}"
        first += cursor.take().split()
    if not 2 <= len(first) <= 6 or not all(re.fullmatch(r"[0-9]{1,18}", word) for word in first[:2]):
        raise cursor.fault("expected the numbers of jobs and machines, or the end of the file", back=1)
    one, other, *more = first
    size = Size(int(one), int(other), split=split)
    if more:
        size = _with_further_numbers(cursor, size, more, options)
    if said in (size[:2], size[1::-1]):
        return size._replace(jobs=stated[JOBS], machines=stated[MACHINES], named=True)
    kinds = [JOBS if word in terms.JOB - {"of"} else MACHINES for word in words.tokens(title) if word in _SIZED]
    if sorted(kinds) == [JOBS, MACHINES] and not re.search(r"\d", title):
        jobs, machines = size[:2] if kinds[0] == JOBS else size[1::-1]
        size = size._replace(jobs=jobs, machines=machines, named=True)
    return size


def _size_follows(cursor: TextCursor, jobs: int, machines: int) -> bool:
    """Whether a line of sizes comes all the same, so that the named numbers were only part of a title."""
    first = cursor.peek().split()
    if first[:2] == [str(jobs), str(machines)] and len(first) <= 6:
        return cursor.numbers_in_a_row() not in (jobs, machines)
    on_two_lines = len(first) == 1 == cursor.numbers_ahead(1)
    return (len(first) == 2 or on_two_lines) and len(first) not in (jobs, machines, 2 * machines)


def _with_further_numbers(cursor: TextCursor, size: Size, more: list[str], options: Options) -> Size:
    width = len(cursor.peek().split())
    if not cursor or (cursor.at_numbers() and width not in (*size[:2], 2 * size.machines, size.machines + 1)):
        if len(more) == 1 and cursor and width > 2 * float(cursor.peek().split()[0]):
            raise cursor.fault("this seems to be a flexible job shop, but job 1 lacks the operations that it announces")
        raise cursor.fault("expected the numbers of jobs and machines, or the end of the file", back=1)
    if more[0].isdecimal() and int(more[0]) >= _LEAST_SEED:
        cursor.findings.ignore("the seed and bounds in the first line")
        return size._replace(usual=MACHINES)  # Taillard's line, without his headings
    cursor.findings.ignore(f"{' '.join(more)} after the size")
    if options.lines is None and not options.stage_machines:
        count = int(more[0]) if more[0].isdecimal() else 2
        cursor.findings.ask(
            cursor.path,
            f"the first line has {' '.join(more)} after the size. Is that the number of lines or factories?",
            by_option("no, there is one line", "lines", 1),
            by_option("yes, a number such as this", "lines", count),
            by_option("no, it counts the machines of each stage", "stage_machines", count),
        )
    return size
