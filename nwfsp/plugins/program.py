"""Programs in other languages as algorithms."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.shop import Shop
from nwfsp.plugins.bundle import Bundle
from nwfsp.plugins.exchange import FILE_PLACEHOLDERS, Exchange, InstanceFile, exchange_for
from nwfsp.problems.objective import OBJECTIVES
from nwfsp.problems.pair import Pair
from nwfsp.running import interruption
from nwfsp.running.budget import Budget
from nwfsp.running.spec import Algorithm
from nwfsp.support.errors import AlgorithmError, InputError, unknown

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_LIMITS = ("budget", "budget_ms", "iterations")
_HERE = "{.}"  # stands for the unpacked bundle
_OVERRUN_FACTOR, _OVERRUN_GRACE_S = 1.1, 0.5
_COMPLAINT_BYTES = 1_000_000


class ProgramError(AlgorithmError):
    """A program gave no answer. ``output`` is the end of what it printed."""

    output = ""


@dataclass(frozen=True)
class Program:
    """An argument list with placeholders, and a copy of the files that it names. No shell is involved."""

    command: tuple[str, ...]
    bundle: Bundle
    executable: str = ""  # the hash of a program that is installed, and so is not copied

    @classmethod
    def find(cls, command: Sequence[str], base: Path, files: Sequence[str] = ()) -> "Program":
        """Copy the arguments that are files, relative to ``base``, and any further ``files``."""
        if not command or not all(isinstance(word, str) and "\0" not in word for word in command):
            raise InputError(f"a command is a list of strings, one for each argument, not {command!r}")
        paths, words = [base / file for file in files], []
        for position, word in enumerate(command):
            in_place = position == 0 and os.path.isabs(word) and not Path(word).is_relative_to(base)
            in_place |= position == 0 and Path(word).name.startswith("python")  # needs its own folder
            if not in_place and (os.path.isfile(base / word) or word in files):
                paths.append(base / word)
                word = f"{_HERE}/{Bundle.name_of(base, base / word)}"
            words.append(word)
        program = str(base / command[0]) if words[0].startswith(_HERE) else command[0]
        found = shutil.which(program)
        if found is None:
            hint = "; give each argument as a string of its own" if " " in command[0] else ""
            raise InputError(f"the program {command[0]!r} was not found, or is not executable{hint}")
        executable = "" if words[0].startswith(_HERE) else Bundle.of(Path(found).parent, [Path(found)]).digest
        return cls(tuple(words), Bundle.of(base, paths), executable)

    @property
    def version(self) -> str:
        """Changes with the command and with any of its files."""
        words = [Path(self.command[0]).name, *self.command[1:], self.bundle.digest, self.executable]
        return hashlib.sha256(json.dumps(words).encode()).hexdigest()[:16]

    @property
    def placeholders(self) -> set[str]:
        """The names that stand in braces in the command."""
        return set(_PLACEHOLDER.findall(" ".join(self.command)))

    def check(self, params: Iterable[str], time_limit: float | None, iterations: int | None) -> None:
        """Refuse a placeholder that would get no value, and a parameter that no placeholder takes."""
        used = self.placeholders
        known = [*FILE_PLACEHOLDERS, *_LIMITS, "seed", "objective", "lines", "flow", *params]
        for name in sorted(used - set(known)):
            raise unknown("placeholder", name, known)
        for name in sorted(set(params) - used):
            raise InputError(f"the command has no placeholder {{{name}}} for its parameter {name!r}")
        for name, limit in zip(_LIMITS, (time_limit, time_limit, iterations), strict=True):
            if name in used and limit is None:
                raise InputError(f"the command uses {{{name}}}, but its study sets no such limit")

    def load(self) -> Algorithm:
        """The program in the shape of an algorithm."""
        source = "The user's own program."
        algorithm = Algorithm(
            Path(self.command[0]).name, self._run, self.version, source, is_program=True, isolated=True
        )
        line = " ".join(self.command)
        algorithm = replace(algorithm, handles_lines="{lines}" in line, takes_lines="{lines}" in line)
        sees_waits, has_only_distances = "{instance}" in line, "{atsp}" in line
        algorithm = replace(algorithm, handles_waits=sees_waits and "{flow}" in line, no_wait_only=has_only_distances)
        if "{objective}" not in line:
            return algorithm
        facts: dict[str, Any] = {"handles_release": "{instance}" in line, "takes_objective": True, "finds_fronts": True}
        return replace(algorithm, objectives=OBJECTIVES, **facts)

    def _run(
        self, instance: Instance | Shop | InstanceFile, budget: Budget, rng: np.random.Generator, /, **params: Any
    ) -> Any:
        limit, exchange = budget.time_limit, exchange_for(instance, isinstance(params.get("objective"), Pair))
        values = {
            **exchange.values,
            **{
                key: str(value) if isinstance(value, str | Pair) else json.dumps(value) for key, value in params.items()
            },
            "budget": np.format_float_positional(limit or 0.0, precision=6, trim="0"),
            "budget_ms": str(max(1, round(1000 * (limit or 0)))),
            "iterations": str(budget.max_iterations),
            "seed": str(rng.integers(1, 2**31 - 1)),
        }
        with tempfile.TemporaryDirectory(prefix="nwfsp-program-") as name:
            folder, most = Path(name), None if limit is None else limit * _OVERRUN_FACTOR + _OVERRUN_GRACE_S
            outcome = _supervise(self._filled(values | self._written(exchange, folder)), folder, most)
            printed = _tail(folder / "stdout", exchange.tail_bytes)
            complaints = _tail(folder / "stderr", _COMPLAINT_BYTES)
            budget.printed = list(_progress(folder / "stdout", outcome, exchange, budget))
        budget.charge(outcome["cpu_s"], outcome["wall_s"])

        answers = exchange.answers(printed, outcome["overran"])
        last, last_words = next(answers, None), " ".join((complaints or printed)[-3000:].split())[-300:]
        if last is None and interruption.is_pressed():
            raise KeyboardInterrupt
        if outcome["overran"] and last is None:
            used = f"{outcome['cpu_s']:.2f} CPU s and {outcome['wall_s']:.2f} s, with no {exchange.noun}"
            error = ProgramError(f"the program overran its {limit:g} s and was killed after {used}")
        elif outcome["status"] and not outcome["overran"]:
            error = ProgramError(f"the program ended with status {outcome['status']}: {last_words}")
        elif last is None:
            error = ProgramError(f"the program printed no line of {exchange.wanted}: {last_words}")
        else:
            return exchange.result(last, answers)
        error.output = printed[-2000:] + complaints[-2000:]
        raise error

    def _written(self, exchange: Exchange, folder: Path) -> dict[str, str]:
        """Write the files that the command asks for, and return their paths by placeholder."""
        paths = {}
        for placeholder in exchange.files.keys() & self.placeholders:
            name, write = exchange.files[placeholder]
            (folder / placeholder).mkdir()
            write(path := folder / placeholder / name)
            paths[placeholder] = str(path)
        return paths

    def _filled(self, values: dict[str, str]) -> list[str]:
        for name in sorted(self.placeholders - values.keys()):
            raise InputError(f"the placeholder {{{name}}} is supported only for flowshops")
        here = str(self.bundle.unpack())
        return [_PLACEHOLDER.sub(lambda match: values[match[1]], word.replace(_HERE, here)) for word in self.command]


def _supervise(command: list[str], folder: Path, most_s: float | None) -> dict[str, Any]:
    supervisor = [
        sys.executable,
        "-P",
        str(Path(__file__).with_name("supervisor.py")),
        str(folder),
        str(most_s),
        *command,
    ]
    # The supervisor ends the program when this pipe closes, which it does however this process ends.
    with subprocess.Popen(supervisor, stdin=subprocess.PIPE, stdout=subprocess.PIPE, start_new_session=True) as process:
        assert process.stdout and process.stdin
        with interruption.passed_on(partial(os.write, process.stdin.fileno(), b".")):
            report = process.stdout.read()
    outcome: dict[str, Any] = json.loads(report or '{"error": "its supervisor process died"}')
    if "error" in outcome:
        raise AlgorithmError(f"the program could not be run: {outcome['error']}")
    return outcome


def _progress(path: Path, outcome: dict[str, Any], exchange: Exchange, budget: Budget) -> Iterator[tuple[float, Any]]:
    """Yield the last answer that the program had printed at some moments. Its CPU time is taken to grow evenly."""
    share = outcome["cpu_s"] / max(1e-9, outcome["wall_s"])
    sizes = ((share * min(wall_s, outcome["wall_s"]), -size) for wall_s, size in outcome["printed"])
    for cpu_s, fall in budget.thinned(sizes) if exchange.answer_bytes else ():
        if (answer := next(exchange.answers(_tail(path, exchange.answer_bytes, -fall), True), None)) is not None:
            yield cpu_s, answer


def _tail(path: Path, size: int, end: int | None = None) -> str:
    """Return up to ``size`` bytes that lie before the ``end``, without a first line that is only partly among them."""
    end = path.stat().st_size if end is None else end
    with path.open("rb") as file:
        file.seek(first := max(0, end - size))
        text = file.read(end - first).decode(errors="replace")
    return text.partition("\n")[2] if first else text
