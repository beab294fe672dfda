"""Users' Python algorithms, named ``my_file.py:my_search`` or ``package.module:my_search``."""

import importlib
import importlib.util
import os
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import Any

from nwfsp.plugins.bundle import Bundle
from nwfsp.plugins.sources import CODE_SUFFIXES, importable, is_ours, module_files, with_imports
from nwfsp.running import isolation
from nwfsp.running.parameters import outline
from nwfsp.running.spec import Algorithm
from nwfsp.support.errors import InputError, unknown

_loaded: dict[tuple[str, str], Algorithm] = {}
_imported: dict[tuple[str, str], tuple[Any, Any, Any]] = {}
_shared: dict["Plugin", "_Scope"] = {}  # see `Plugin.shared_module`


@dataclass(frozen=True)
class Plugin:
    """A function, with a copy of the local code that it imports.

    Runs use the copy, so an edit during a run changes nothing, and other machines need no shared disk.
    An installed package is not copied: each machine must have the one whose digest is ``installed``.
    ``origin`` is the folder that the code came from, for messages.
    """

    module: str
    function: str
    bundle: Bundle
    installed: str = ""
    origin: str = field(default="", compare=False)

    @classmethod
    def find(
        cls, target: str, base: Path | None = None, files: Sequence[str] = (), kind: str = "algorithm"
    ) -> "Plugin":
        """Locate ``target`` without running it. ``files`` are further ones that it needs."""
        base = base or Path.cwd()
        where, _, function = target.rpartition(":")
        if where.endswith(".py"):
            path = base / Path(where).expanduser()
            if not path.is_file():
                raise unknown(
                    f"{kind} file",
                    where,
                    (str(Path(where).with_name(p.name)) for p in path.parent.glob("*.py")),
                )
            root, module, start = path.parent, path.stem, [path]
        else:
            module, top = where, where.partition(".")[0]
            root, start = base, module_files(base, top)
            if not start:
                root, start = importable(top)
            if root.name in ("site-packages", "dist-packages") or is_ours(root, top):
                data = Bundle.of(base, [base / f for f in files])
                return cls(module, function, data, Bundle.of(root, start).digest, str(root / top))
        bundle = Bundle.of(root, [*with_imports(root, start), *(base / f for f in files)])
        return cls(module, function, bundle, origin=os.path.abspath(root))

    @property
    def version(self) -> str:
        """Changes with any edit to the code."""
        return f"{self.module}:{self.function}@{self.bundle.digest}{self.installed}"

    def load(self) -> Algorithm:
        """Import the function, once a process."""
        key = (self.version, self.origin)
        if key not in _loaded:
            scope = self._scope()
            for other in _shared:
                if other.bundle.files and _code(other.bundle) <= _code(self.bundle):
                    scope.modules |= _shared[other].modules
            with scope.entered():
                function, restart = self._function(scope)
            facts: dict[str, Any] = {"context": scope.entered, "restart": restart, "as_written": self._as_written}
            source = "The user's own algorithm."
            _loaded[key] = Algorithm(self.function, function, self.version, source, isolated=True, **facts).aware()
        return _loaded[key]

    def imported(self) -> tuple[Callable[..., Any], Callable[[], Any], Callable[[str], str]]:
        """Import the function into this process. Return it, the context to call it in, and a mender of its paths."""
        if (key := (self.version, self.origin)) not in _imported:
            with (scope := self._scope()).entered():
                _imported[key] = self._import(scope), scope.entered, self._as_written
        return _imported[key]

    def shared_module(self) -> tuple[ModuleType, Callable[[], Any], Callable[[str], str]]:
        """Do the same for the whole module. An algorithm that is loaded later and has this code gets this very module.

        So it sees the same classes and global variables as the functions of the module.
        """
        with (scope := self._scope()).entered():
            self._import(scope)
            _shared[self] = scope
            return sys.modules[self.module], scope.entered, self._as_written

    def _scope(self) -> "_Scope":
        if self.installed and Bundle.of(*importable(self.module.partition(".")[0])).digest != self.installed:
            raise InputError(f"this machine has another version of {self.module} installed")
        return _Scope(self.bundle)

    def _function(self, scope: "_Scope") -> tuple[Callable[..., Any], Callable[[], None]]:
        """The function, and what a fork must do first. A module that starts threads is imported only in forks."""
        jvm = sys.modules.get("jpype")
        if jvm and jvm.isJVMStarted() and any(b"jpype" in content for _, content, _ in self.bundle.files):
            return self._import(scope), self._refuse_jvm
        signature, starts_threads = isolation.tried(lambda: outline(self._import(scope)))
        if not starts_threads:
            return self._import(scope), lambda: None
        imported: list[Callable[..., Any]] = []

        def function(*arguments: Any, **params: Any) -> Any:
            return imported[0](*arguments, **params)

        vars(function)["__signature__"] = signature
        return function, lambda: imported.append(self._import(scope))

    def _refuse_jvm(self) -> None:
        cause = "this process has started a JVM, which the fork of a run cannot use"
        raise InputError(f"{self.module} uses JPype, and {cause}; pass the function itself, or use a new process")

    def _as_written(self, text: str) -> str:
        for plugin in (self, *_shared):
            if plugin.origin and not plugin.installed:
                text = text.replace(str(plugin.bundle.unpack()), plugin.origin)
        return text

    def _import(self, scope: "_Scope") -> Callable[..., Any]:
        try:
            spec = importlib.util.spec_from_file_location(self.module, path := scope.folder / f"{self.module}.py")
            if spec and spec.loader and path.exists() and self.module not in scope.modules:  # any file name will do
                module = sys.modules[self.module] = importlib.util.module_from_spec(spec)
                spec.loader.exec_module(module)
            else:
                module = importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            place = users_line(self._as_written(traceback.format_exc()), self.origin)
            where = f" at {place}" if place else ""
            raise InputError(f"importing {self.module} failed{where}: {type(error).__name__}: {error}") from error
        functions = {name: value for name, value in vars(module).items() if callable(value)}
        if self.function not in functions:
            raise unknown(f"function in {self.module}:", self.function, functions)
        return functions[self.function]


def _code(bundle: Bundle) -> set[tuple[str, bytes]]:
    return {(name, content) for name, content, _ in bundle.files if name.endswith(CODE_SUFFIXES)}


def users_line(trace: str, origin: str) -> str:
    """The innermost place in a traceback that lies under ``origin``, such as ``/lab/tabu.py:12``; or nothing."""
    frames = re.findall(r'^[ |]*File "(.*)", line (\d+)', trace, re.M)
    if "most recent call first" not in trace:
        frames.reverse()
    ours = str(Path(__file__).parents[1])
    foreign = (ours, f"{Path(ours).with_name('pipeline')}/", sys.prefix, sys.base_prefix)
    for path, line in frames:
        inner = [folder for folder in foreign if path.startswith(folder) and not origin.startswith(folder)]
        if origin and path.startswith(origin) and not inner:
            return f"{path}:{line}"
    return ""


class _Scope:
    """Shows a bundle's modules only while it runs, so two users' ``helper.py`` never meet."""

    def __init__(self, bundle: Bundle) -> None:
        self.folder = bundle.unpack()
        self._names = {
            Path(name).parts[0].partition(".")[0] for name, _, _ in bundle.files if name.endswith(CODE_SUFFIXES)
        }
        self.modules: dict[str, ModuleType] = {}

    @contextmanager
    def entered(self) -> Iterator[None]:
        hidden = self.take()
        sys.modules.update(self.modules)
        sys.path.insert(0, str(self.folder))
        try:
            yield
        finally:
            sys.path.remove(str(self.folder))
            self.modules = self.take()
            sys.modules.update(hidden)

    def take(self) -> dict[str, ModuleType]:
        """Remove from Python's list the modules that have the bundle's names."""
        names = [name for name in self._names if name in sys.modules]
        # Only a package has more. In a fork, a walk through all modules would copy hundreds of pages.
        if any(hasattr(sys.modules[name], "__path__") for name in names):
            names = [name for name in list(sys.modules) if name.partition(".")[0] in self._names]
        return {name: sys.modules.pop(name) for name in names}
