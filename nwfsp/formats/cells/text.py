"""From a file to text: the one place that unpacks and decodes."""

import codecs
import gzip
import io
import os
import zlib
from pathlib import Path

from nwfsp.formats.reading import note
from nwfsp.model.limits import MAX_FILE_BYTES
from nwfsp.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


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
    """Text with plain line ends and plain spaces, whatever the encoding."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding != "utf-8":
            raise InputError(f"{path} is not valid {encoding} at byte {error.start}") from None
        text = _from_code_page(data, path)
    if "\0" in text:
        raise InputError(f"{path} is not a text file or an xlsx workbook")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")
    if not text.isascii():
        text = text.replace("\ufeff", "").replace("\u200b", "")
        text = text.replace("\xa0", " ").replace("\u202f", " ")
    return text


def _from_code_page(data: bytes, path: Path) -> str:
    """A file does not say which code page it has. Digits are the same in all, so only names can go wrong."""
    page = os.environ.get("NWFSP_ENCODING")
    if not page:
        fix = "save it as UTF-8, or set NWFSP_ENCODING to its code page"
        note(f"{path} is not UTF-8 and was read as Windows-1252; if names look wrong, {fix}")
    try:
        return data.decode(page or "cp1252", errors="backslashreplace")
    except LookupError:
        raise InputError(f"NWFSP_ENCODING is {page!r}, which is not an encoding; try one such as cp1251") from None


def _unmarked(data: bytes) -> str:
    """UTF-16 without a mark shows as a zero in every other byte."""
    even, odd = data[:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0) * 4:
        return "utf-16-le"
    return "utf-16-be" if even.count(0) > len(even) / 2 > odd.count(0) * 4 else "utf-8"
