"""What programs can depend on. At a release, `python -m tests.support.surface` prints it for tests/data/released."""

import ast
import inspect
import json
import re
import sys
from importlib import import_module
from pathlib import Path

import typer

ROOT = Path(__file__).parents[2]


def parameters(function):
    """As ``name``, ``*name`` if keyword-only, and with ``=`` and any plain default."""
    try:
        found = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    except (TypeError, ValueError):
        return []
    spelled = []
    for p in found:
        mark = {p.KEYWORD_ONLY: "*", p.VAR_POSITIONAL: "...", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        plain = p.default is None or type(p.default) in (bool, int, float, str)
        spelled.append(mark + p.name + ("" if p.default is p.empty else f"={p.default!r}" if plain else "="))
    return spelled


def members(cls):
    names = {*dir(cls), *getattr(cls, "__annotations__", ())}
    return sorted(name for name in names if not name.startswith("_"))


def commands():
    """Each command's flags, and its number of arguments."""
    from pipeline.cli import app, submit

    def walk(command, path):
        if not hasattr(command, "commands"):
            flags = [flag for p in command.params for flag in (*p.opts, *p.secondary_opts)]
            yield " ".join(path), [flag if flag.startswith("-") else f"<{at}>" for at, flag in enumerate(flags)]
        for name, inner in getattr(command, "commands", {}).items():
            yield from walk(inner, [*path, name])

    programs = {"nwfsp": app, "submit": submit.app}
    return dict(pair for name, own in programs.items() for pair in walk(typer.main.get_command(own), [name]))


def _public_names(path):
    for node in ast.parse(path.read_text()).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            yield from (n.id for target in targets for n in ast.walk(target) if isinstance(n, ast.Name))


def _advertised():
    """What the packages export, and what the docs, examples, scripts and tests import."""
    files = [path for folder in ("docs", "examples", "scripts", "tests") for path in (ROOT / folder).rglob("*")]
    files += [path for package in ("nwfsp", "pipeline") for path in (ROOT / package).rglob("__init__.py")]
    text = "\n".join(path.read_text() for path in files if path.suffix in (".py", ".md"))
    imported = re.findall(r"from (?:nwfsp|pipeline)[\w.]* import (\([^)]*\)|.*)", text)
    dotted = re.findall(r"\b(?:nwfsp|pipeline|solver|cores)\.([\w.]+)", text)
    return set(re.findall(r"\w+", " ".join(imported + dotted)))


def _names():
    """Every name without an underscore. The parameters of those that are not advertised count by position."""
    found, advertised = {}, _advertised()
    for path in sorted(path for package in ("nwfsp", "pipeline") for path in (ROOT / package).rglob("*.py")):
        if path.stem == "__main__":
            continue
        module = import_module(".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"))
        own = [name for name in _public_names(path) if not name.startswith("_")]
        for name in sorted({*own, *getattr(module, "__all__", ())}):
            value = getattr(module, name)
            ours = getattr(value, "__module__", "").startswith(("nwfsp", "pipeline"))
            signatures = {name: parameters(value) if ours else []}
            for member in members(value) if ours and inspect.isclass(value) else ():
                inner = getattr(value, member, None)
                if member in vars(value) or member in getattr(value, "__annotations__", ()):
                    signatures[f"{name}.{member}"] = parameters(inner) if inspect.isroutine(inner) else []
            for address, signature in signatures.items():
                spelled = signature if name in advertised else [re.sub(r"^\w+", "_", p) for p in signature]
                found[f"{module.__name__}:{address}"] = spelled
    return found


if __name__ == "__main__":
    from pipeline.store.schema import FAILURES, RUNS

    columns = {f"{n}.{f.name}": str(f.type) for n, schema in (("runs", RUNS), ("failures", FAILURES)) for f in schema}
    parts = {"names": _names(), "commands": commands(), "columns": columns}
    lines = {k: ",\n".join(f"  {json.dumps(a)}: {json.dumps(b)}" for a, b in part.items()) for k, part in parts.items()}
    sys.stdout.write("{\n" + ",\n".join(f' "{name}": {{\n{text}\n }}' for name, text in lines.items()) + "\n}\n")
