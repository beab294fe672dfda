"""A cursor over the lines of the field's text formats, which hold rows of numbers."""

import re
from collections.abc import Callable
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from nwfsp.formats.cells.text import fault
from nwfsp.formats.questions import Findings
from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_MAKESPAN, check_size
from nwfsp.support.errors import InputError

_DIGITS = re.compile(r"[0-9 \t]*")
_NUMERIC = re.compile(r"[-+]?[0-9.][-+0-9.eE\s]*")
_TIME = re.compile(r"\+?(?:[0-9]+\.?[0-9]{0,6}0*|\.[0-9]{1,6})(?:[eE]\+?[0-9]{1,2})?")


class TextCursor:
    """The lines that are neither empty nor comments, which begin with ``#``, ``%`` or ``//``.

    Its readers enter their ``findings``, and say in ``layout`` how the times are laid out.
    """

    def __init__(self, text: str, path: Path) -> None:
        self.path, self.findings, self.layout = path, Findings(), ""
        stripped = ((number, text_line.strip()) for number, text_line in enumerate(text.split("\n"), 1))
        self._lines: list[tuple[int, str]] = []
        self._comments: list[str] = []
        for number, text_line in stripped:
            if text_line.startswith(("#", "%", "//")):
                if not self._lines:
                    self._comments.append(text_line.lstrip("#%/ "))
            elif text_line:
                remark = text_line[0].isdecimal() and ("#" in text_line or "//" in text_line)
                self._lines.append((number, re.split("#|//", text_line)[0].strip() if remark else text_line))
        self._next = 0

    def __bool__(self) -> bool:
        return self._next < len(self._lines)

    @property
    def left(self) -> int:
        """How many lines are still to come."""
        return max(0, len(self._lines) - self._next)

    def commented(self, find: Callable[[str], dict[str, int]]) -> dict[str, int]:
        """What ``find`` makes of the comments at the top."""
        return {key: value for comment in self._comments for key, value in find(comment).items()}

    def numbers_ahead(self, skip: int, past_text: bool = False) -> int:
        """How many numbers a later line has: 0 if it is text, unless ``past_text`` looks a few lines further."""
        for _, text_line in self._lines[self._next + skip : self._next + skip + (4 if past_text else 1)]:
            if _NUMERIC.fullmatch(text_line):
                return len(text_line.split())
        return 0

    def rows_ahead(self, count: int) -> list[list[str]]:
        """The next lines of numbers as words, after at most one line of text."""
        first = self._next + (not self.at_numbers())
        return [
            text_line.split() for _, text_line in self._lines[first : first + count] if _NUMERIC.fullmatch(text_line)
        ]

    def numbers_in_a_row(self) -> int:
        """How many lines of numbers come before the next text."""
        return next((skip for skip in range(self.left) if not self.numbers_ahead(skip)), self.left)

    def numbered_rows(self, count: int) -> bool:
        """Whether the next lines begin with their own numbers, from 0 or from 1."""
        firsts = [row[0] for row in self.rows_ahead(count)]
        return (
            any(firsts == [str(first + row) for row in range(len(firsts))] for first in (0, 1)) and len(firsts) == count
        )

    def peek(self) -> str:
        """The next line; empty at the end."""
        return self._lines[self._next][1] if self else ""

    def take(self) -> str:
        """Move past the next line and return it."""
        text_line = self.peek()
        self._next += 1
        return text_line

    def rewind(self) -> None:
        """Go back to the first line."""
        self._next = 0

    def at_numbers(self) -> bool:
        """Whether the next line holds only numbers."""
        return bool(_NUMERIC.fullmatch(self.peek()))

    def fault(self, cause: str, back: int = 0) -> InputError:
        """An error at the next line, or at one ``back`` before it."""
        index = min(self._next - back, len(self._lines) - 1)
        return fault(self.path, self._lines[index][0] if self._lines else 1, cause)

    def check_size(self, jobs: int, machines: int, setups: bool = False) -> None:
        """Refuse, at the line just taken, a size beyond the limits."""
        try:
            check_size(jobs, machines, setups)
        except InputError as error:
            raise self.fault(str(error), back=1) from None

    def table(self, rows: int, columns: int, what: str, minus_one: float | None = None) -> np.ndarray:
        """The next ``rows`` lines, of ``columns`` times each. If ``minus_one`` is given, -1 stands for it."""
        found = []
        for row in range(rows):
            if not self or (self.peek()[0].isalpha() and len(self.peek().split()) != columns):
                raise self.fault(f"{what} end after {row} of {rows} rows")
            if minus_one is None:
                values = self._times(self.take())
            else:
                cells = np.array(self.take().split())
                values = np.where(cells == "-1", minus_one, self._times(" ".join(np.where(cells == "-1", "0", cells))))
            if len(values) != columns:
                raise self.fault(f"row {row + 1} of {what} has {len(values)} numbers, not {columns}", back=1)
            found.append(values)
        return np.stack(found)

    def numbers(self, count: int, what: str) -> np.ndarray:
        """The next ``count`` times, on one line or on several."""
        found: list[float] = []
        while len(found) < count and self.at_numbers():
            found += self._times(self.take()).tolist()
        if len(found) != count:
            raise self.fault(f"{what} has {len(found)} numbers, not {count}", back=1)
        return np.array(found)

    def regroup(self, jobs: int, machines: int) -> None:
        """If (machine, time) pairs follow with one number or one pair on each line, give each job one line.

        A number of factories before them keeps its own line.
        """
        for first, width in product((self._next, self._next + 1), (1, 2)):
            count = 2 * machines // width
            if (
                count < 2
                or self.numbers_ahead(first - self._next) != width
                or (first > self._next and not self.peek().isdecimal())
            ):
                continue
            lines = self._lines[first : first + jobs * count]
            numbers = " ".join(text for _, text in lines).split()
            routes = ([str(machine + origin) for machine in range(machines)] * jobs for origin in (0, 1))
            if len(numbers) == 2 * jobs * machines and numbers[::2] in routes:
                rows = (lines[at : at + count] for at in range(0, len(lines), count))
                self._lines[first : first + len(lines)] = [(own[0][0], " ".join(t for _, t in own)) for own in rows]
                return

    def instance(
        self, processing: np.ndarray, setup: np.ndarray | None = None, name: str = "", **more: Any
    ) -> Instance:
        """An instance whose faults name this file."""
        try:
            return Instance(processing, setup, name=name, **more)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None

    def _times(self, text_line: str) -> np.ndarray:
        if _DIGITS.fullmatch(text_line):
            values = np.fromstring(text_line, np.int64, sep=" ")
        else:
            for word in text_line.split():
                if not _TIME.fullmatch(word):
                    negative = word[0] == "-" and _TIME.fullmatch(word[1:])
                    raise self.fault(f"{word[:30]!r} is {'a negative time' if negative else 'not a time'}", back=1)
            values = np.array(text_line.split(), np.float64)
        if values.max() > MAX_MAKESPAN:
            raise self.fault(f"a time exceeds the limit of {MAX_MAKESPAN:.0e}", back=1)
        return values
