"""A board's folder: the plant file, the timetable, the files that those name, and every earlier state of the two.

Nothing in it is ever overwritten but the two current files, and the history has a copy of each version of those.
"""

import fcntl
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NamedTuple

from nwfsp.support.errors import InputError
from nwfsp.support.folders import replacing

_SCENARIO = "scenario-"
_WRITING = " writing"  # after the number of the current step, until both of its files are in place
_LONGEST_NAME = 60  # letters, which take up to four bytes each


class Contents(NamedTuple):
    """Those of a plant file and a timetable. A file that does not exist is empty."""

    plant: bytes = b""
    plan: bytes = b""


class Files(NamedTuple):
    """The paths of such a pair."""

    plant: Path
    plan: Path

    def read(self) -> Contents:
        """Return what they hold."""
        return Contents(*(path.read_bytes() if path.exists() else b"" for path in self))

    def write(self, contents: Contents) -> None:
        """Replace each that differs in one step."""
        for path, old, new in zip(self, self.read(), contents, strict=True):
            if not new:
                path.unlink(missing_ok=True)
            elif new != old:
                _write(path, new)


@dataclass(frozen=True)
class Step:
    """A state of the board, which the action ``title`` made of the state ``parent``. ``report`` is the solver's."""

    number: int = 0
    parent: int | None = None
    title: str = ""
    report: str = ""


def is_board(path: Path) -> bool:
    """Return whether a folder is one."""
    return (path / "history" / "lock").exists()


class Folder:
    """Only one board at a time has it. ``current`` are the files that the command line may change too."""

    def __init__(self, path: Path) -> None:
        if not is_board(path) and path.exists() and any(entry.name != "history" for entry in path.iterdir()):
            raise InputError(f"{path} holds other files, and is not a board's folder; move it, or name a file in it")
        self.path, self._history = path.resolve(), path.resolve() / "history"
        self._history.mkdir(parents=True, exist_ok=True)
        self.current, self._lock = (
            Files(self.path / "plant.toml", self.path / "plan.csv"),
            (self._history / "lock").open("a"),
        )
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            self._lock.close()
            raise InputError(f"another board is running on {path}; use its link, or stop it first") from None

    def close(self) -> None:
        """Let another board have it."""
        self._lock.close()

    @property
    def position(self) -> int:
        """The number of the current step."""
        return int(self._mark().removesuffix(_WRITING))

    def step(self) -> Step:
        """Return the current step. A write that was cut off is finished, and a change from outside becomes a step."""
        step = self._step(self.position)
        if self._mark().endswith(_WRITING):
            self._go_to(step)
        if (contents := self.current.read()) != self._files_of(step.number).read():
            return self._add(step, "Changed outside the board", contents, "")
        return step

    def save(self, title: str, contents: Contents, report: str = "") -> None:
        """Make these the current files."""
        self._add(self.step(), title, contents, report)

    def neighbours(self) -> tuple[Step | None, Step | None]:
        """Return the steps that undo and redo lead to. Of those that followed the current one, redo takes the last."""
        step, numbers = self.step(), (int(path.parent.name) for path in self._history.glob("*/step.json"))
        later = map(self._step, sorted((number for number in numbers if number > step.number), reverse=True))
        redo = next((other for other in later if other.parent == step.number), None)
        return None if step.parent is None else self._step(step.parent), redo

    def travel(self, forward: bool) -> None:
        """Undo a step, or redo one."""
        if target := self.neighbours()[forward]:
            self._go_to(target)

    def keep(self, name: str, data: bytes) -> str:
        """Store a file in a new subfolder, and return its path for a plant file."""
        stem, suffix = Path(name).stem[:_LONGEST_NAME], Path(name).suffix[:10]
        place = _new_folder(self.path / "files") / _file_name(stem + suffix)
        _write(place, data)
        return place.relative_to(self.path).as_posix()

    def has_kept(self, data: bytes) -> bool:
        """Return whether a stored file has this content."""
        return any(
            path.stat().st_size == len(data) and path.read_bytes() == data for path in self.path.glob("files/*/*")
        )

    def scenario(self, name: str) -> Files:
        """Return the files of a scenario. They lie beside the current ones, so the same paths hold in them."""
        if not name or name != _file_name(name) or len(name) > _LONGEST_NAME:
            raise InputError(f"give the scenario a name of up to {_LONGEST_NAME} letters, digits, spaces and hyphens")
        return Files(*(self.path / f"{_SCENARIO}{name}{suffix}" for suffix in (".toml", ".csv")))

    def scenarios(self) -> list[str]:
        """Return their names."""
        names = (path.stem.removeprefix(_SCENARIO) for path in self.path.glob(f"{_SCENARIO}*.csv"))
        return sorted(name for name in names if name and name == _file_name(name)[:_LONGEST_NAME])

    def discard(self, name: str) -> None:
        """Move a scenario out of sight."""
        place = _new_folder(self._history / "scenarios")
        for path in (path for path in reversed(self.scenario(name)) if path.exists()):
            path.replace(place / path.name)

    @contextmanager
    def draft(self, plant: str) -> Iterator[Path]:
        """Yield a plant file with this text, in which the usual paths hold."""
        path = self.path / ".draft.toml"
        try:
            path.write_text(plant, encoding="utf-8")
            yield path
        finally:
            path.unlink(missing_ok=True)

    def shortened(self, text: str) -> str:
        """Return a message in which files are called by their names alone."""
        return re.sub(rf"{re.escape(str(self.path))}/(files/\d+/)?", "", text).replace(".draft.toml", "plant.toml")

    def _mark(self) -> str:
        return path.read_text() if (path := self._history / "current").exists() else "0"

    def _files_of(self, number: int) -> Files:
        return Files(*(self._history / str(number) / path.name for path in self.current))

    def _step(self, number: int) -> Step:
        path = self._history / str(number) / "step.json"
        return Step(**json.loads(path.read_text())) if path.exists() else Step()

    def _add(self, parent: Step, title: str, contents: Contents, report: str) -> Step:
        place = _new_folder(self._history)
        step = Step(int(place.name), parent.number, title, report)
        self._files_of(step.number).write(contents)
        _write(place / "step.json", json.dumps(asdict(step)).encode())
        self._go_to(step)
        return step

    def _go_to(self, step: Step) -> None:
        _write(self._history / "current", f"{step.number}{_WRITING}".encode())
        self.current.write(self._files_of(step.number).read())
        _write(self._history / "current", str(step.number).encode())


def _file_name(name: str) -> str:
    return re.sub(r"[^\w .()-]", "_", name).strip(" .") or "file"


def _new_folder(parent: Path) -> Path:
    numbers = [int(path.name) for path in parent.glob("*") if path.name.isdecimal()]
    (folder := parent / str(max(numbers, default=0) + 1)).mkdir(parents=True)
    return folder


def _write(path: Path, data: bytes) -> None:
    with replacing(path) as draft:
        draft.write_bytes(data)
