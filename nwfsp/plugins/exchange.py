"""What an external program is given for each kind of instance, and how its output is read."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from nwfsp.model.instance import Instance
from nwfsp.model.limits import MAX_FRONT_POINTS, MAX_SOLUTION_BYTES
from nwfsp.model.lines import split
from nwfsp.model.shop import Shop
from nwfsp.output.export import write_atsp, write_ruiz
from nwfsp.output.shop_json import shop_as_json
from nwfsp.support.errors import InputError

FILE_PLACEHOLDERS = ("instance", "atsp")
_TAIL_BYTES, _FRONT_BYTES = 1_000_000, 250_000_000


class InstanceFile(NamedTuple):
    """The file of an instance of a user's problem."""

    name: str
    content: bytes


class Printed(list[str]):
    """The JSON texts that a program printed, from the last to the first."""


class Exchange(NamedTuple):
    """How to talk to a program about one instance.

    Attributes
    ----------
    files, values
        By placeholder, the name of a file with its writer, and a plain text.
    answers
        Given some output and whether it was cut short, it yields the answers in it, from the last on.
    result
        What the run returns, given the last answer and the earlier ones.
    noun, wanted
        What an answer is called, and its form in words.
    tail_bytes, answer_bytes
        How much of the output is read for the result, and how much holds one answer at least. That is 0 for a front.
    """

    files: dict[str, tuple[str, Callable[[Path], object]]]
    values: dict[str, str]
    answers: Callable[[str, bool], Iterator[Any]]
    result: Callable[[Any, Iterator[Any]], Any]
    noun: str
    wanted: str
    tail_bytes: int
    answer_bytes: int


def exchange_for(instance: Instance | Shop | InstanceFile, for_front: bool) -> Exchange:
    """Return the one for sequences, or the one for JSON."""
    if isinstance(instance, Instance):
        return _of_flowshop(instance, for_front)
    file = InstanceFile("shop.json", shop_as_json(instance).encode()) if isinstance(instance, Shop) else instance
    return Exchange(
        files={"instance": (file.name, lambda path: path.write_bytes(file.content))},
        values={},
        answers=_json_texts,
        result=lambda last, earlier: Printed([last, *islice(earlier, MAX_FRONT_POINTS)]),
        noun="solution",
        wanted="JSON",
        tail_bytes=_FRONT_BYTES,
        answer_bytes=2 * MAX_SOLUTION_BYTES,
    )


def _of_flowshop(instance: Instance, for_front: bool) -> Exchange:
    if instance.under_way:
        cause = "how each line starts, so it does not support a re-plan on several lines"
        if instance.lines == 1:
            cause = "when each machine is free, so it cannot re-plan a shop with waits and closed hours"
        raise InputError(f"a program's file cannot say {cause}")
    answers: Callable[[str, bool], Iterator[Any]] = partial(_sequences, instance.num_jobs)
    wanted = f"{instance.num_jobs} job numbers"
    if instance.lines > 1:
        answers, wanted = partial(_plans, instance), f"{wanted} in {instance.lines} parts, with | between them"
    return Exchange(
        files={
            "instance": ("instance.txt", partial(write_ruiz, instance, ticks=True)),
            "atsp": ("atsp.txt", partial(write_atsp, instance, ticks=True)),
        },
        values={"flow": instance.flow},
        answers=answers,
        result=lambda last, earlier: [last, *earlier] if for_front else last,
        noun="sequence",
        wanted=wanted,
        tail_bytes=_FRONT_BYTES if for_front else _TAIL_BYTES,
        answer_bytes=0 if for_front else 20_000 + 16 * instance.num_jobs,
    )


def _json_texts(printed: str, cut_short: bool) -> Iterator[str]:
    """Yield each line that is JSON, and each array or object on several lines whose brackets are not indented."""
    lines = printed.split("\n")[: -1 if cut_short else None]
    while lines:
        text = lines.pop().rstrip()
        if text in ("]", "}"):
            first = next((at for at in reversed(range(len(lines))) if lines[at].startswith(("[", "{"))), len(lines))
            text = "\n".join([*lines[first:], text])
            del lines[first:]
        with suppress(ValueError, RecursionError):
            json.loads(text)
            yield text


def _plans(instance: Instance, printed: str, cut_short: bool) -> Iterator[list[list[int]]]:
    """Yield the lines from the last on that are like ``3 0 | 1 2`` or ``[[3, 0], [1, 2]]``."""
    for text in reversed(printed.split("\n")[: -1 if cut_short else None]):
        parts = re.split(r"\||\]\s*,?\s*\[", text)
        if len(parts) == instance.lines and (jobs := next(_sequences(instance.num_jobs, " ".join(parts), False), None)):
            yield split(jobs, (len(re.findall(r"\d+", part)) for part in parts))


def _sequences(jobs: int, printed: str, cut_short: bool) -> Iterator[list[int]]:
    """The lines of n numbers from the last on, and all of the output if that is n numbers. They may count from 1."""
    lines = printed.split("\n")[: -1 if cut_short else None]
    for text in (*reversed(lines), " ".join(lines)):
        words = re.sub(r"[\[\],]", " ", text).split()
        if len(words) == jobs and all(re.fullmatch(r"-?[0-9]{1,9}", word) for word in words):
            numbers = [int(word) for word in words]
            first = 1 if min(numbers) == 1 and max(numbers) == jobs else 0
            yield [number - first for number in numbers]
