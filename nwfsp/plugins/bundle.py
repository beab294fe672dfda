"""A copy of a user's files that can travel to other machines."""

import hashlib
import os
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from nwfsp.search.jit import kernel_folder
from nwfsp.support.errors import InputError

_MAX_BYTES = 500_000_000


@dataclass(frozen=True)
class Bundle:
    """Files as (relative path, content, executable)."""

    files: tuple[tuple[str, bytes, bool], ...]

    @classmethod
    def of(cls, root: Path, paths: Iterable[Path]) -> "Bundle":
        """Read files, and whole folders. Those outside ``root`` keep only their own name."""
        found: dict[str, Path] = {}
        for given in paths:
            name = Path(cls.name_of(root, given))
            inner = [p for p in given.rglob("*") if p.is_file() and "__pycache__" not in p.parts]
            for path in inner if given.is_dir() else [given]:
                key = str(name / path.relative_to(given))
                if found.setdefault(key, path).resolve() != path.resolve():
                    raise InputError(f"{found[key]} and {path} would get the same name; put them in one folder")
        try:
            if sum(path.stat().st_size for path in found.values()) > _MAX_BYTES:
                raise InputError(f"an algorithm's files in {root} exceed the limit of {_MAX_BYTES:,} bytes")
            return cls(tuple((n, p.read_bytes(), os.access(p, os.X_OK)) for n, p in sorted(found.items())))
        except OSError as error:
            raise InputError(f"cannot read {error.filename}: {error.strerror}") from None

    @staticmethod
    def name_of(root: Path, path: Path) -> str:
        """Where ``path`` lies within a bundle."""
        relative = os.path.relpath(path, root)
        return Path(os.path.abspath(path)).name if relative.split(os.sep)[0] == ".." else relative

    @cached_property
    def digest(self) -> str:
        """A hash of the names and contents."""
        digest = hashlib.sha256()
        for name, content, _ in self.files:
            digest.update(f"{name}\0{len(content)}\0".encode() + content)
        return digest.hexdigest()[:16]

    def unpack(self) -> Path:
        """The folder on this machine that holds the files.

        It lies among the kernels, because a user's own numba cache embeds them.
        """
        folder = kernel_folder() / "bundles" / self.digest
        if not folder.is_dir():
            folder.parent.mkdir(parents=True, exist_ok=True)
            draft = Path(tempfile.mkdtemp(dir=folder.parent))
            for name, content, _ in self.files:
                (draft / name).parent.mkdir(parents=True, exist_ok=True)
                (draft / name).write_bytes(content)
            try:
                draft.rename(folder)
            except OSError:  # another process was first
                shutil.rmtree(draft)
        for name, _, executable in self.files:
            if executable:
                (folder / name).chmod(0o700)
        return folder
