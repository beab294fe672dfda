"""Folders for caches and locks, the locks themselves, and files that are replaced in one step."""

import fcntl
import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path


def private_temp() -> Path:
    """This user's folder for temporary files. Its path is short, because sockets live in it."""
    for base in ("/tmp", tempfile.gettempdir()):
        folder = Path(base) / f"nwfsp-{os.getuid()}"
        if _usable(folder) and folder.lstat().st_uid == os.getuid():
            return folder
    return Path(tempfile.mkdtemp(prefix="nwfsp-"))


@cache
def cache_folder() -> Path:
    """Where compiled code is kept: the first that is writable of three places."""
    usual = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "nwfsp"
    for folder in (os.environ.get("NWFSP_CACHE_DIR"), usual):
        if folder and _usable(Path(folder)):
            return Path(folder).resolve()
    return private_temp()


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Wait for a lock among processes. The system releases it when its holder dies."""
    with path.open("a") as file:
        with suppress(OSError):  # a home on NFS or Lustre may have no locks; work is then only done twice
            fcntl.flock(file, fcntl.LOCK_EX)
        yield


@contextmanager
def replacing(path: Path, durable: bool = True) -> Iterator[Path]:
    """Yield a draft to write. It takes the place of ``path`` only once it is complete, and is removed otherwise.

    If it is to be ``durable``, it reaches the disk first.
    """
    target = Path(os.path.realpath(path))  # a link stays a link
    if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
        yield path
        return
    draft = target.with_name(f".nwfsp-{secrets.token_hex(6)}{path.suffix}")
    try:
        draft.touch(exist_ok=False)
        yield draft
        if durable:
            with draft.open("rb") as file:
                os.fsync(file.fileno())
        with suppress(OSError):
            shutil.copymode(target, draft)
        draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def _usable(folder: Path) -> bool:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    except OSError:
        return False
    return os.access(folder, os.W_OK)
