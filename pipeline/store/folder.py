"""Whole files in a local folder or under an S3 prefix."""

import errno
import json
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, unquote, urlsplit

from pyarrow import fs

from nwfsp import InputError

_DRAFT = ".draft-"  # pandas and pyarrow pass over names that start with a dot
_READ_ATTEMPTS = 3


class StoreError(RuntimeError):
    """Results could not be written. What was stored before is intact."""


class Folder:
    """``path`` is set for a local folder. Names are relative, with slashes."""

    def __init__(self, address: str | os.PathLike[str]) -> None:
        address = os.fspath(address)
        self.path: Path | None = None
        if address.startswith("s3://"):
            self._fs, self._root = _open_s3(address)
            self.label = f"s3://{self._root}"
            return
        if "://" in address and not address.startswith("file://"):
            raise InputError(f"results go to a folder or to s3://bucket/prefix, not to {address.split('://')[0]}://")
        local = unquote(urlsplit(address).path) if address.startswith("file://") else address
        self.path = Path(local).expanduser().absolute()
        self._fs, self._root, self.label = fs.LocalFileSystem(), str(self.path), local
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{local} is a file, not a results folder")

    def sizes(self, under: str = "") -> dict[str, int]:
        """The entries directly under a subfolder that are not hidden, by name."""
        selector = fs.FileSelector(f"{self._root}/{under}".rstrip("/") or "/", allow_not_found=True)
        entries = (entry for entry in self._fs.get_file_info(selector) if entry.type != fs.FileType.NotFound)
        return {e.base_name: e.size or 0 for e in entries if not e.base_name.startswith(".")}

    def files_under(self, under: str) -> list[str]:
        """The names of all files in a subfolder, at any depth."""
        entries = self._fs.get_file_info(fs.FileSelector(f"{self._root}/{under}", allow_not_found=True, recursive=True))
        files = (entry for entry in entries if entry.is_file and not entry.base_name.startswith(_DRAFT))
        return sorted(entry.path.removeprefix(f"{self._root}/") for entry in files)

    def contains(self, other: "Folder") -> bool:
        """Whether ``other`` is this folder or lies in it."""
        own, theirs = (str(folder.path.resolve()) if folder.path else folder.label for folder in (self, other))
        return f"{theirs}/".startswith(f"{own}/")

    def read(self, name: str) -> bytes:
        """A file's content."""
        path = f"{self._root}/{name}"
        for attempts_left in reversed(range(_READ_ATTEMPTS)):
            try:
                with self._fs.open_input_file(path) as file:  # on S3 a HEAD, and one GET for all of it
                    return file.read()
            except FileNotFoundError:
                raise
            except OSError:
                # Between those two requests the file may have been deleted or replaced, which pyarrow cannot tell.
                if self._fs.get_file_info(path).type == fs.FileType.NotFound:
                    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), path) from None
                if self.path or not attempts_left:
                    raise
        raise AssertionError

    def read_json(self, name: str) -> Any:
        """A file that is rewritten now and then. On S3, a read that meets a longer version gets only its start."""
        for _ in range(0 if self.path else _READ_ATTEMPTS):
            with suppress(ValueError):
                return json.loads(self.read(name))
        return json.loads(self.read(name))

    def write(self, name: str, data: bytes) -> None:
        """Make a file appear whole and durable, or not at all."""
        if self.path is None:
            with self._fs.open_output_stream(f"{self._root}/{name}", compression=None) as stream:
                stream.write(data)
            return
        target = self.path / name
        target.parent.mkdir(parents=True, exist_ok=True)
        draft = target.with_name(f"{_DRAFT}{uuid.uuid4().hex}")
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
        directory = os.open(target.parent, os.O_RDONLY)
        try:
            with suppress(OSError):  # some network file systems cannot sync a directory
                os.fsync(directory)
        finally:
            os.close(directory)

    def delete(self, name: str) -> None:
        """Remove a file, if it is there."""
        with suppress(FileNotFoundError):
            self._fs.delete_file(f"{self._root}/{name}")

    def move(self, name: str, new_name: str) -> None:
        """Rename a file."""
        if self.path:
            (self.path / new_name).parent.mkdir(exist_ok=True)
        self._fs.move(f"{self._root}/{name}", f"{self._root}/{new_name}")

    def sweep(self, under: str) -> None:
        """Remove the drafts that a killed driver left."""
        for draft in (self.path / under).glob(f"{_DRAFT}*") if self.path else ():
            draft.unlink(missing_ok=True)


def _open_s3(address: str) -> tuple[fs.FileSystem, str]:
    parts = urlsplit(address)
    options = dict(parse_qsl(parts.query))
    if not parts.netloc or "@" in parts.netloc or options.keys() - {"endpoint_override", "region", "scheme"}:
        raise InputError(
            "an S3 address is s3://bucket/prefix, perhaps with ?region=, endpoint_override= and scheme=; "
            "keys come from the AWS environment"
        )
    environment, root = os.environ.get, f"{parts.netloc}{parts.path}".rstrip("/")
    endpoint = options.get("endpoint_override") or environment("AWS_ENDPOINT_URL_S3") or environment("AWS_ENDPOINT_URL")
    try:
        system = fs.S3FileSystem(
            endpoint_override=endpoint,
            region=options.get("region") or _region(parts.netloc, endpoint),
            scheme=options.get("scheme"),
            allow_delayed_open=True,  # a small file is then one request
            connect_timeout=5,
            request_timeout=20,
            retry_strategy=fs.AwsStandardS3RetryStrategy(max_attempts=2),
        )
        system.get_file_info(fs.FileSelector(root, allow_not_found=True))
    except OSError as error:
        raise InputError(f"cannot reach the bucket {parts.netloc!r}: {error}") from None
    with suppress(OSError):  # a role that is limited to a prefix may not ask this
        if system.get_file_info(parts.netloc).type == fs.FileType.NotFound:
            raise InputError(f"the bucket {parts.netloc!r} does not exist")
    return system, root


def _region(bucket: str, endpoint: str | None) -> str:
    """On AWS, the bucket's own: the environment names the user's usual region, which may be another."""
    usual = os.environ.get("AWS_REGION") or os.environ.get("AWS_DEFAULT_REGION")
    if endpoint:
        return usual or "us-east-1"
    try:
        return fs.resolve_s3_region(bucket)
    except OSError:  # a private network may reach only its own region
        if usual:
            return usual
        raise
