"""What a reading gives besides the shop: questions that must be answered first, and notes that need no answer."""

import shlex
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nwfsp.formats.toml_file import toml_line
from nwfsp.support.errors import InputError

SheetName = tuple[str, str]  # the source and the name of a sheet in a plant file

_HOW_TO_ANSWER = (
    "Answer with the options, or with the lines in a plant file. "
    "nwfsp inspect FILE --save plant.toml writes one, with each question in its place."
)


class Answer(NamedTuple):
    """One thing that a part of a file may mean, and how to say so.

    Attributes
    ----------
    meaning
        What it means, in words.
    key, value
        The path of a key in a plant file, and its value. It starts at the ``sheet``, or without one at the top.
    option
        The option that says the same, if there is one.
    """

    meaning: str
    key: tuple[str, ...]
    value: Any
    option: str = ""
    sheet: SheetName | None = None

    @property
    def is_example(self) -> bool:
        """Whether the value only shows the form of the answer, so that the user has to give the real one."""
        return "such as" in self.meaning

    @property
    def line(self) -> str:
        """The line of a plant file."""
        name, *inner = self.key[1:] if self.key[0] == "columns" else self.key
        if self.key[0] == "columns" and inner:
            name, *inner = inner
        value = self.value
        for part in reversed(inner):
            value = {part: value}
        return toml_line(name, value)

    def __str__(self) -> str:
        place = "at the top" if self.sheet is None else "for the sheet"
        if self.key[0] == "columns":
            place = f"for the column {self.key[1]!r}" if self.key[2:] else "among the columns"
        how = f"{self.line} {place}"
        return f"{self.meaning}: {self.option}, or {how}" if self.option else f"{self.meaning}: {how}"


class Question(NamedTuple):
    """A part of a file that could change the plan, and whose meaning is not certain.

    Attributes
    ----------
    where, text
        The file, perhaps with a sheet and a line; and the question, which names the cell or the heading.
    answers
        The possible meanings.
    """

    where: str
    text: str
    answers: tuple[Answer, ...]

    def __str__(self) -> str:
        return "\n".join([f"{self.where}: {self.text}", *(f"  - {answer}" for answer in self.answers)])


class OpenQuestions(InputError):
    """Nothing is planned until these are answered.

    Attributes
    ----------
    questions
        Each has ``where``, its ``text`` and the possible ``answers``.
    failure
        The error at which the reading then stopped, if any. An answer may remove it.
    """

    def __init__(self, questions: Sequence[Question], failure: str = "") -> None:
        super().__init__(tuple(questions), failure)
        self.questions, self.failure = tuple(questions), failure

    def __str__(self) -> str:
        count = "a question needs" if len(self.questions) == 1 else f"{len(self.questions)} questions need"
        lines = [f"nothing is planned, because {count} an answer.", *map(str, self.questions)]
        if self.failure:
            lines.append(f"There may be more, because the reading stopped here: {self.failure}")
        return "\n".join([*lines, _HOW_TO_ANSWER])


@dataclass
class Findings:
    """Collects what the steps of one reading find. Each entry is kept once, in the order in which it came."""

    questions: list[Question] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    ignored: list[str] = field(default_factory=list)

    def ask(self, where: object, text: str, *answers: Answer) -> None:
        """Add a question. The reading goes on with some answer, so that all questions are asked at once."""
        if (question := Question(str(where), text, answers)) not in self.questions:
            self.questions.append(question)

    def add(self, other: "Findings") -> None:
        """Take over what another step has found."""
        self.questions += [question for question in other.questions if question not in self.questions]
        self.notes += [text for text in other.notes if text not in self.notes]
        self.ignored += [what for what in other.ignored if what not in self.ignored]

    def note(self, text: str) -> None:
        """Say how something with a clear meaning was read."""
        if text not in self.notes:
            self.notes.append(text)

    def ignore(self, what: str) -> None:
        """List a part that is left out."""
        if what not in self.ignored:
            self.ignored.append(what)


def by_option(meaning: str, name: str, value: Any) -> Answer:
    """Return the answer that an option of `nwfsp.load` gives, which is also a key at the top of a plant file."""
    flag = name.replace("_", "-")
    if isinstance(value, bool):
        return Answer(meaning, (name,), value, f"--{flag}" if value else f"--no-{flag}")
    text = ",".join(map(str, value)) if isinstance(value, list) else str(value)
    return Answer(meaning, (name,), value, f"--{flag} {shlex.quote(text)}")
