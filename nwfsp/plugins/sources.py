"""Find the files that a user's module consists of, without running it."""

import ast
import importlib
import importlib.util
import sys
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from nwfsp.support.errors import InputError

CODE_SUFFIXES = (".py", *EXTENSION_SUFFIXES)
OURS = {"nwfsp", "pipeline"}


def module_files(root: Path, name: str) -> list[Path]:
    """The code of the top-level module or package ``name`` under ``root``."""
    if not name.isidentifier():
        return []
    if (root / name / "__init__.py").is_file():
        return _code_in(root / name)
    single = [root / f"{name}{suffix}" for suffix in CODE_SUFFIXES if (root / f"{name}{suffix}").is_file()]
    if single or not (root / name).is_dir():
        return single
    # A folder without __init__.py is a package only if no real one has its name.
    spec = None if name in sys.modules else importlib.util.find_spec(name)
    real = getattr(sys.modules.get(name), "__file__", None) or (spec and spec.origin)
    return [] if real or name in sys.stdlib_module_names else _code_in(root / name)


def _code_in(folder: Path) -> list[Path]:
    return [path for path in folder.rglob("*") if path.name.endswith(CODE_SUFFIXES) and path.is_file()]


def importable(name: str) -> tuple[Path, list[Path]]:
    """The folder on Python's path that holds ``name``, and its code."""
    spec = importlib.util.find_spec(name) if name.isidentifier() else None
    places = list(spec.submodule_search_locations or [spec.origin or ""]) if spec else []
    if not places or not places[0] or not Path(places[0]).exists():
        raise InputError(f"no module {name!r} can be imported; name a file as my_file.py:my_search")
    place = Path(places[0])
    return place.parent, _code_in(place) if place.is_dir() else [place]


def is_ours(root: Path, name: str) -> bool:
    """Whether ``name`` under ``root`` is one of this project's packages, and not a user's module of that name."""
    return name in OURS and (root / "nwfsp/solver.py").is_file()


def with_imports(root: Path, start: list[Path]) -> set[Path]:
    """``start`` and every module under ``root`` that it imports, directly or not."""
    found, waiting, seen = set(start), list(start), {name for name in OURS if is_ours(root, name)}
    while waiting:
        for name in _imported_names(waiting.pop()) - seen:
            seen.add(name)
            new = set(module_files(root, name)) - found
            found |= new
            waiting += new
    for path in found:
        if path.relative_to(root).parts[0] in ("nwfsp.py", "nwfsp"):
            raise InputError(f"{path} has the name of this library and would hide it; rename it")
    return found


def _imported_names(path: Path) -> set[str]:
    try:
        tree = ast.parse(path.read_bytes()) if path.suffix == ".py" else ast.parse("")
    except (SyntaxError, ValueError, OSError):
        return set()  # reading or importing the file reports this, with the line
    return imported_names(tree)


def imported_names(tree: ast.AST) -> set[str]:
    """The top-level modules that some code imports."""
    names: set[str] = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            names.add(node.module)
    return {name.partition(".")[0] for name in names}
