"""Make the names of earlier releases lead to today's, from a table of ``old: new``.

An entry is a module (``a.b``) or a name in one (``a.b:name``). A moved module is the very same object under both names.
"""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pkgutil import resolve_name
from types import ModuleType
from typing import Any


class Forwarder(MetaPathFinder):
    """A finder for ``sys.meta_path``. It sees only the modules that its table names."""

    def __init__(self, table: Mapping[str, str]) -> None:
        self.table, self._former = table, dict[str, dict[str, str]]()
        for old in table:
            module, _, attribute = old.rpartition(":" if ":" in old else ".")
            self._former.setdefault(module, {})[attribute] = old

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        """A moved module's alias, or a module's own spec with its former names added."""
        if name in self.table:
            return ModuleSpec(name, _Loader(self, None))  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if name in self._former else None
        if spec:
            spec.loader = _Loader(self, spec.loader)  # type: ignore[assignment]
        return spec

    def answer_to_former_names(self, module: ModuleType, name: str) -> None:
        """Give ``module`` the attributes that the module ``name`` once had."""

        def former_name(attribute: str) -> Any:
            if (old := self._former[name].get(attribute)) is None:
                raise AttributeError(f"module {module.__name__!r} has no attribute {attribute!r}")
            return resolve_name(self.table[old]) if ":" in old else import_module(old)

        if name in self._former:
            vars(module)["__getattr__"] = former_name


class _Loader:
    """Loads a module by its own loader, or without one from its new place."""

    def __init__(self, forwarder: Forwarder, own: Any) -> None:
        self._forwarder, self._own = forwarder, own

    def __getattr__(self, name: str) -> Any:  # the source and the resources, for tracebacks and tools
        return getattr(vars(self).get("_own"), name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if self._own:
            self._own.exec_module(module)
        else:
            module = sys.modules[name] = import_module(self._forwarder.table[name])
        self._forwarder.answer_to_former_names(module, name)
