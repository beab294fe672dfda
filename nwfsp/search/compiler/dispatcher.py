"""A numba function that is compiled in one way for Python to call, and in another for compiled code."""

import copy
import gc
import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cached_property
from typing import Any, NamedTuple

from numba import types
from numba.core import compiler, sigutils, typing
from numba.core.caching import NullCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher
from numba.core.runtime import rtsys

from nwfsp.search.compiler import cache
from nwfsp.search.compiler.fingerprint import fingerprint, type_name
from nwfsp.search.compiler.libraries import CalleeLibrary, EntryCompiler

_OPTIONS = {"nopython": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

Types = tuple[Any, ...]


_only_from_cache = ContextVar("only_from_cache", default=False)


class NotCached(BaseException):
    """A kernel would have to be compiled. This is no `Exception`, so that numba passes it on as it is."""


@contextmanager
def only_from_cache() -> Iterator[None]:
    """Raise `NotCached` in place of compiling."""
    token = _only_from_cache.set(True)
    try:
        yield
    finally:
        _only_from_cache.reset(token)


@contextmanager
def _without_garbage_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and the collector would walk through them again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Callee(NamedTuple):
    """``key`` is what numba knows the code by when it lowers a call."""

    signature: Any
    key: object


class Kernel(CPUDispatcher):
    """``alternatives`` has, by field, the kernel that runs instead if the first argument has that field."""

    def __init__(self, function: Callable[..., Any], inline: bool = False) -> None:
        super().__init__(function, targetoptions=_OPTIONS | {"forceinline": inline}, pipeline_class=EntryCompiler)
        self.alternatives: dict[str, Kernel] = {}
        self._callees: dict[Types, _Callee] = {}
        self._cache = _EntryCache(self)
        usual = vars(self)["_compiler"]
        self._compiler = copy.copy(usual)
        self._compiler.compile = lambda args, result: (
            usual if (chosen := self._chosen(args)) is self else chosen._compiler
        ).compile(args, result)

    def __reduce__(self) -> str:
        return str(self.__qualname__)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all code that a call may run."""
        other = [(field, own.fingerprint) for field, own in self.alternatives.items()]
        return hashlib.sha256(repr((fingerprint(self.py_func), self.targetoptions, other)).encode()).hexdigest()

    def file_name(self, args: Types, suffix: str) -> str:
        """Return the name under which its code for these types is cached."""
        digest = hashlib.sha256(" ".join([self.fingerprint, *map(type_name, args)]).encode()).hexdigest()
        return f"{self.py_func.__module__.rpartition('.')[2]}.{self.py_func.__name__}-{digest[:24]}.{suffix}"

    def compile(self, signature: Any) -> Any:
        """Compile it for Python to call."""
        name = self._cache.name(signature)
        if _only_from_cache.get() and not (cache.kernel_folder() / name).exists():
            raise NotCached
        with cache.reserved(name), _without_garbage_collection():
            return super().compile(signature)

    def get_call_template(self, args: Types, keywords: dict[str, Any]) -> Types:
        """Compile it for compiled code to call. A constant gets no version of its own; LLVM folds it in any case."""
        parameters, args = self._compiler.fold_argument_types(args, keywords)
        callee, name = self._callee(tuple(map(_without_literals, args))), self.py_func.__name__
        return typing.make_concrete_template(f"CallTemplate({name})", name, [callee.signature]), parameters, args, {}

    def get_overload(self, signature: Any) -> object:
        """Return the key of the code that `get_call_template` compiled."""
        return self._callee(tuple(sigutils.normalize_signature(signature)[0])).key

    def _chosen(self, args: Types) -> "Kernel":
        return next((own for field, own in self.alternatives.items() if field in getattr(args[0], "fields", ())), self)

    def _callee(self, args: Types) -> _Callee:
        if (chosen := self._chosen(args)) is not self:
            return chosen._callee(args)
        if args not in self._callees:
            with global_compiler_lock, cache.reserved(name := self.file_name(args, "callee")):
                if (saved := cache.load(name)) is None:
                    cache.save(name, saved := self._lowered(args))
                signature, descriptor, bitcode = saved
                library = CalleeLibrary.of_bitcode(self.targetctx.codegen(), name, bitcode)
                self._callees[args] = _Callee(signature, key := _Key())
                self.targetctx.insert_user_function(key, descriptor, [library])
        return self._callees[args]

    def _lowered(self, args: Types) -> tuple[Any, Any, bytes]:
        flags = compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = True
        library = CalleeLibrary(self.targetctx.codegen(), self.py_func.__qualname__)
        result = compiler.compile_extra(self.typingctx, self.targetctx, self.py_func, args, None, flags, {}, library)
        descriptor = copy.copy(result.fndesc)
        descriptor.typemap = descriptor.calltypes = None  # they cannot be pickled, and only the lowering needs them
        return result.signature, descriptor, library.bitcode()


class _Key:
    pass


class _EntryCache(NullCache):
    def __init__(self, kernel: Kernel) -> None:
        self._kernel = kernel

    def name(self, signature: Any) -> str:
        return self._kernel.file_name(sigutils.normalize_signature(signature)[0], "entry")

    def load_overload(self, signature: Any, context: Any) -> Any:
        rtsys.initialize(context)  # a whole refresh of the context takes half a second, and only compiling needs it
        saved = cache.load(self.name(signature))
        return saved and compiler.CompileResult._rebuild(context, *saved)

    def save_overload(self, signature: Any, result: Any) -> None:
        cache.save(self.name(signature), result._reduce())


def _without_literals(kind: Any) -> Any:
    if isinstance(kind, types.BaseAnonymousTuple):
        return types.Tuple([_without_literals(own) for own in kind])
    return types.unliteral(kind)
