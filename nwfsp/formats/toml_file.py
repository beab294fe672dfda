"""Read and write TOML. A file's text reaches the parser as it is, so that a name keeps every character."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from nwfsp.formats.cells.text import read_bytes
from nwfsp.support.errors import InputError


def read_toml(path: Path, limit: int) -> dict[str, Any]:
    """Return the document in a file of at most ``limit`` bytes. It may begin with the mark that Windows editors add."""
    data = read_bytes(path, limit)
    try:
        return tomllib.loads(data.decode("utf-8-sig"))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: a TOML file must be UTF-8; save it with that encoding") from None
    except tomllib.TOMLDecodeError as error:
        is_escape = b"\\" in data and ("scape" in str(error) or "hex" in str(error))
        hint = "; in a path, write / in place of \\" if is_escape else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None


def toml_line(key: str, value: Any) -> str:
    """Return ``key = value``, with any table on the same line."""
    import tomlkit

    return f"{tomlkit.key(key).as_string()} = {toml_value(value)}"


def toml_value(value: Any) -> str:
    """Return a value on one line."""
    import tomlkit

    if isinstance(value, Mapping):
        return f"{{ {', '.join(toml_line(*pair) for pair in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(toml_value, value))}]"
    return tomlkit.item(value).as_string()
