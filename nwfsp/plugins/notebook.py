"""A function that has no file, as in a notebook, written out as a module with all that it uses.

Its text is then its version. So the same cells resume an experiment in a new kernel, and an edit to the function, to a
helper or to a constant makes new runs.
"""

import ast
import dis
import inspect
import io
import linecache
import pickle
import sys
import textwrap
from collections.abc import Callable, Iterator
from contextlib import suppress
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

from nwfsp.plugins.bundle import Bundle
from nwfsp.plugins.function import Plugin
from nwfsp.plugins.sources import OURS, imported_names, module_files, with_imports
from nwfsp.support.errors import InputError

_MODULE = "from_notebook"


def plugin_of(function: Callable[..., Any]) -> Plugin:
    """One from a module is named as usual. Any other is copied, with the local modules that it imports."""
    name = getattr(function, "__name__", "")
    if not name.isidentifier():
        raise InputError(f"an algorithm must be a function made with def, not {function!r}")
    if _is_importable(function):
        return Plugin.find(f"{function.__module__}:{name}")
    module, here = _Module(), Path.cwd()
    module.bind(name, function)
    text = "\n\n".join(module.statements) + "\n"
    beside = [path for top in imported_names(ast.parse(text)) - OURS for path in module_files(here, top)]
    files = Bundle.of(here, with_imports(here, beside)).files
    return Plugin(_MODULE, name, Bundle((*files, (f"{_MODULE}.py", text.encode(), False))), origin=str(here))


def _is_importable(value: Any) -> bool:
    home = sys.modules.get(getattr(value, "__module__", None) or "__main__")
    return home is not sys.modules["__main__"] and getattr(home, getattr(value, "__name__", ""), None) is value


class _Module:
    """Statements in an order in which they can run."""

    def __init__(self) -> None:
        self.statements: list[str] = []
        self._bound: dict[str, Any] = {}

    def bind(self, name: str, value: Any) -> None:
        """Add what gives ``name`` this value."""
        if name in self._bound:
            if self._bound[name] is not value:
                raise InputError(f"the function uses two different things called {name}; rename one")
            return
        self._bound[name] = value
        plain = getattr(value, "py_func", None) or (inspect.unwrap(value) if callable(value) else value)
        if isinstance(value, ModuleType):
            self.statements.append(f"import {value.__name__} as {name}")
        elif callable(value) and _is_importable(value):
            self.statements.append(f"from {value.__module__} import {value.__name__} as {name}")
        elif not isinstance(plain, FunctionType | type) or not plain.__name__.isidentifier():
            self.statements.append(f"{name} = {_expression(name, value)}")
        elif value is not plain and not _definition(_source(plain)).decorator_list:
            self._compiled_by_a_call(name, value, plain)
        elif plain.__name__ != name:
            self.bind(plain.__name__, value)
            self.statements.append(f"{name} = {plain.__name__}")
        else:
            self._define(plain)

    def _compiled_by_a_call(self, name: str, value: Any, plain: FunctionType | type) -> None:
        """As in ``quick = numba.njit(slow)``. Of any other wrapper, we could not tell how it was made."""
        if not hasattr(value, "targetoptions"):
            raise InputError(f"the function uses {name}, which wraps {plain.__name__}; write that with @ at the def")
        if plain.__name__ == name:
            self._define(plain)
        else:
            self.bind(plain.__name__, plain)
        options = _expression(name, value.targetoptions)
        self.statements.append(f"{name} = __import__('numba').jit(**{options})({plain.__name__})")

    def _define(self, thing: FunctionType | type) -> None:
        name, source = thing.__name__, _source(thing)
        bare = isinstance(thing, FunctionType) and self._bound[name] is thing
        if bare:  # what a decorator was given, not what it made
            source = "".join(source.splitlines(keepends=True)[_definition(source).lineno - 1 :])
        known = dict(vars(sys.modules[thing.__module__]) if isinstance(thing, type) else thing.__globals__)
        if isinstance(thing, FunctionType):
            known |= inspect.getclosurevars(thing).nonlocals
        for used in dict.fromkeys(_globals_used(compile(source, name, "exec"))):
            if used in known and used != name and not used.startswith("__"):
                self.bind(used, known[used])
        for path in sorted(_submodules(source, known)):
            self.statements.append(f"__import__({path!r})")
        self.statements.append(source.rstrip())
        if bare:
            for kind in ("__defaults__", "__kwdefaults__"):  # a constant may have changed since the def was run
                with suppress(InputError):
                    if defaults := getattr(thing, kind):
                        self.statements.append(f"{name}.{kind} = {_expression(name, defaults)}")


def _source(thing: FunctionType | type) -> str:
    with suppress(OSError, TypeError):
        return textwrap.dedent(inspect.getsource(thing))
    # Python does not know where a class of a notebook was written, but it knows that of its methods.
    for method in (member for member in vars(thing).values() if isinstance(member, FunctionType)):
        lines = linecache.getlines(method.__code__.co_filename)
        for node in ast.parse("".join(lines)).body:
            if isinstance(node, ast.ClassDef) and node.name == thing.__name__:
                return ast.unparse(node)
    raise InputError(f"the source of {thing.__name__} is not known here; put it in a file and import it")


def _definition(source: str) -> ast.FunctionDef | ast.ClassDef:
    try:
        (node,) = ast.parse(source).body
    except (SyntaxError, ValueError):
        node = ast.Pass()
    if not isinstance(node, ast.FunctionDef | ast.ClassDef):
        raise InputError(f"this is not a plain def or class, so it cannot be copied: {source.strip().splitlines()[0]}")
    return node


def _globals_used(code: CodeType) -> Iterator[str]:
    yield from (step.argval for step in dis.get_instructions(code) if step.opname in ("LOAD_GLOBAL", "LOAD_NAME"))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _globals_used(inner)


def _submodules(source: str, known: dict[str, Any]) -> set[str]:
    """Those that the source reaches through their package, as after ``import a.b``."""
    chains = (ast.unparse(node).split(".") for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Attribute))
    paths = (".".join([known[top].__name__, *rest]) for top, *rest in chains if isinstance(known.get(top), ModuleType))
    return {path for path in paths if path in sys.modules}


class _Orderly(pickle._Pickler):
    """Writes a set's members in one order. Unless they are numbers, Python's own differs from process to process."""

    sorted_any = False

    def reducer_override(self, value: Any) -> Any:
        if not isinstance(value, set | frozenset) or len(value) < 2 or all(isinstance(m, Number) for m in value):
            return NotImplemented
        self.sorted_any = True
        return type(value), (sorted(value, key=lambda member: _pickled(member)[0]),)


def _pickled(value: Any) -> tuple[bytes, bool]:
    """The same bytes in every process, and whether that took sorting."""
    pickler = _Orderly(buffer := io.BytesIO(), 4)
    pickler.dump(value)
    return (buffer.getvalue(), True) if pickler.sorted_any else (pickle.dumps(value, 4), False)


def _expression(name: str, value: Any) -> str:
    with suppress(pickle.PicklingError, TypeError, AttributeError):
        data, has_sets = _pickled(value)
        with suppress(ValueError, SyntaxError, MemoryError):
            if type(copy := ast.literal_eval(repr(value))) is type(value) and copy == value:
                if isinstance(value, set) and value:
                    return f"{{{', '.join(sorted(map(repr, value)))}}}"
                if not has_sets:
                    return repr(value)
        if b"__main__" not in data:
            return f"__import__('pickle').loads({data!r})"
    raise InputError(f"the function uses {name}, a {type(value).__name__} that cannot be copied; make it in a def")
