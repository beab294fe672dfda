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
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from nwfsp.model.instance import Instance
from nwfsp.model.lines import split
from nwfsp.output.export import write_atsp, write_ruiz
from nwfsp.plugins.bundle import Bundle
from nwfsp.problems.objective import OBJECTIVES
from nwfsp.problems.pair import Pair
from nwfsp.running import interruption
from nwfsp.running.budget import Budget
from nwfsp.running.spec import Algorithm
from nwfsp.support.errors import AlgorithmError, InputError, unknown

_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_FILES = {"instance": write_ruiz, "atsp": write_atsp}
_LIMITS = ("budget", "budget_ms", "iterations")
_HERE = "{.}"  # stands for the unpacked bundle
_OVERRUN_FACTOR, _OVERRUN_GRACE_S = 1.1, 0.5
_TAIL_BYTES, _FRONT_BYTES = 1_000_000, 250_000_000


class ProgramError(AlgorithmError):
    """A program gave no sequence. ``output`` is the end of what it printed."""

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

    def check(self, params: Iterable[str], time_limit: float | None, iterations: int | None) -> None:
        """Refuse a placeholder that would get no value, and a parameter that no placeholder takes."""
        used = set(_PLACEHOLDER.findall(" ".join(self.command)))
        known = [*_FILES, *_LIMITS, "seed", "objective", "lines", "flow", *params]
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
            Path(self.command[0]).name, self._run, self.version, source, warms_up=False, isolated=True
        )
        line = " ".join(self.command)
        algorithm = replace(algorithm, handles_lines="{lines}" in line, takes_lines="{lines}" in line)
        sees_waits, has_only_distances = "{instance}" in line, "{atsp}" in line
        algorithm = replace(algorithm, handles_waits=sees_waits and "{flow}" in line, no_wait_only=has_only_distances)
        if "{objective}" not in line:
            return algorithm
        facts: dict[str, Any] = {"handles_release": "{instance}" in line, "takes_objective": True, "finds_fronts": True}
        return replace(algorithm, objectives=OBJECTIVES, **facts)

    def _run(self, instance: Instance, budget: Budget, rng: np.random.Generator, /, **params: Any) -> list[Any]:
        limit, for_front = budget.time_limit, isinstance(params.get("objective"), Pair)
        values = {
            "flow": instance.flow,
            **{
                key: str(value) if isinstance(value, str | Pair) else json.dumps(value) for key, value in params.items()
            },
            "budget": np.format_float_positional(limit or 0.0, precision=6, trim="0"),
            "budget_ms": str(max(1, round(1000 * (limit or 0)))),
            "iterations": str(budget.max_iterations),
            "seed": str(rng.integers(1, 2**31 - 1)),
        }
        if instance.under_way:
            cause = "how each line starts, so it does not support a re-plan on several lines"
            if instance.lines == 1:
                cause = "when each machine is free, so it cannot re-plan a shop with waits and closed hours"
            raise InputError(f"a program's file cannot say {cause}")
        here = str(self.bundle.unpack())
        with self._scratch(instance, values) as folder:
            command = [_PLACEHOLDER.sub(lambda m: values[m[1]], w.replace(_HERE, here)) for w in self.command]
            most = None if limit is None else limit * _OVERRUN_FACTOR + _OVERRUN_GRACE_S
            outcome = _supervise(command, folder, most)
            printed = _tail(folder / "stdout", _FRONT_BYTES if for_front else _TAIL_BYTES)
            complaints = _tail(folder / "stderr", _TAIL_BYTES)
            budget.printed = [] if for_front else list(_progress(folder / "stdout", outcome, instance, budget))
        budget.charge(outcome["cpu_s"], outcome["wall_s"])

        sequences: Iterator[list[Any]] = _sequences(printed, instance.num_jobs, cut_short=outcome["overran"])
        wanted = f"{instance.num_jobs} job numbers"
        if instance.lines > 1:
            sequences = _plans(printed, instance, cut_short=outcome["overran"])
            wanted += f" in {instance.lines} parts, with | between them"
        sequence = next(sequences, None)
        last_words = " ".join((complaints or printed).split())[-300:]
        if sequence is None and interruption.is_pressed():
            raise KeyboardInterrupt
        if outcome["overran"] and sequence is None:
            used = f"{outcome['cpu_s']:.2f} CPU s and {outcome['wall_s']:.2f} s"
            error = ProgramError(f"the program overran its {limit:g} s and was killed after {used}, with no sequence")
        elif outcome["status"] and not outcome["overran"]:
            error = ProgramError(f"the program ended with status {outcome['status']}: {last_words}")
        elif sequence is None:
            error = ProgramError(f"the program printed no line of {wanted}: {last_words}")
        else:
            return [sequence, *sequences] if for_front else sequence
        error.output = printed[-2000:] + complaints[-2000:]
        raise error

    @contextmanager
    def _scratch(self, instance: Instance, values: dict[str, str]) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(prefix="nwfsp-program-") as name:
            for placeholder, write in _FILES.items():
                if any(f"{{{placeholder}}}" in word for word in self.command):
                    values[placeholder] = f"{name}/{placeholder}.txt"
                    write(instance, Path(values[placeholder]), ticks=True)
            yield Path(name)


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


def _progress(
    path: Path, outcome: dict[str, Any], instance: Instance, budget: Budget
) -> Iterator[tuple[float, list[Any]]]:
    """Yield the last sequence that the program had printed at some moments. Its CPU time is taken to grow evenly."""
    share, reach = outcome["cpu_s"] / max(1e-9, outcome["wall_s"]), 20_000 + 16 * instance.num_jobs
    sizes = ((share * min(wall_s, outcome["wall_s"]), -size) for wall_s, size in outcome["printed"])
    with path.open("rb") as file:
        for cpu_s, fall in budget.thinned(sizes):
            file.seek(first := max(0, -fall - reach))
            text = file.read(-fall - first).decode(errors="replace")
            text = text.partition("\n")[2] if first else text
            found: Iterator[list[Any]] = _sequences(text, instance.num_jobs, True)
            found = _plans(text, instance, True) if instance.lines > 1 else found
            if (sequence := next(found, None)) is not None:
                yield cpu_s, sequence


def _tail(path: Path, size: int) -> str:
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - size))
        return file.read().decode(errors="replace")


def _plans(printed: str, instance: Instance, cut_short: bool) -> Iterator[list[list[int]]]:
    """Likewise the lines such as ``3 0 | 1 2`` or ``[[3, 0], [1, 2]]``."""
    for text in reversed(printed.split("\n")[: -1 if cut_short else None]):
        parts = re.split(r"\||\]\s*,?\s*\[", text)
        if len(parts) == instance.lines and (jobs := next(_sequences(" ".join(parts), instance.num_jobs, False), None)):
            yield split(jobs, (len(re.findall(r"\d+", part)) for part in parts))


def _sequences(printed: str, jobs: int, cut_short: bool) -> Iterator[list[int]]:
    """The lines of n numbers from the last on, and all of the output if that is n numbers. They may count from 1."""
    lines = printed.split("\n")[: -1 if cut_short else None]
    for text in (*reversed(lines), " ".join(lines)):
        words = re.sub(r"[\[\],]", " ", text).split()
        if len(words) == jobs and all(re.fullmatch(r"-?[0-9]{1,9}", word) for word in words):
            numbers = [int(word) for word in words]
            first = 1 if min(numbers) == 1 and max(numbers) == jobs else 0
            yield [number - first for number in numbers]
