"""From a file to text: the one place that unpacks and decodes."""

import codecs
import gzip
import io
import os
import zlib
from pathlib import Path

from nwfsp.model.limits import MAX_FILE_BYTES
from nwfsp.support.errors import InputError

_PLAIN_SPACES = str.maketrans("\xa0\u202f", "  ", "\ufeff\u200b")


def fault(where: object, line_number: int, cause: str) -> InputError:
    """An error that names the file and the line."""
    return InputError(f"{where}, line {line_number}: {cause}")


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file, unpacked if it is gzipped."""
    too_large = InputError(f"{path} holds more than the limit of {limit:,} bytes")
    try:
        if path.stat().st_size > limit:
            raise too_large
        data = path.read_bytes()
        if data[:2] != b"\x1f\x8b":
            return data
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            if file.seek(limit + 1) > limit:  # seeking unpacks without keeping
                raise too_large
        return gzip.decompress(data)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path} is a damaged gzip file: {error}") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


def decode(data: bytes, path: Path) -> str:
    """Return the text, with plain line ends and plain spaces. Without a byte order mark, UTF-8 is tried first."""
    from bs4.dammit import UnicodeDammit

    page = os.environ.get("NWFSP_ENCODING") or "cp1252"
    try:
        codecs.lookup(page)
    except LookupError:
        raise InputError(f"NWFSP_ENCODING is {page!r}, which is not an encoding; try one such as cp1251") from None
    if data in (b"", codecs.BOM_UTF8):  # the library would log a failure
        return ""
    text = UnicodeDammit(data, user_encodings=["utf-8", page, "latin-1"]).unicode_markup or ""
    if "\0" in text:
        raise InputError(f"{path} is not a text file or an xlsx workbook; if it is text, save it as UTF-8")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    return text if text.isascii() else text.translate(_PLAIN_SPACES)
