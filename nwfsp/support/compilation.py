"""Notice when numba compiles, and repeat in one process what it compiled in a fork of that process."""

import gc
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from numba.core import event
from numba.core.dispatcher import Dispatcher


class Signature(NamedTuple):
    """One compiled version of a function. ``address`` is the same on both sides of a fork, if the function is older."""

    name: str
    address: int
    spelling: str
    types: bytes


class _Outermost(event.Listener):
    def __init__(self, begin: Callable[[], None], end: Callable[[], None]) -> None:
        self._begin, self._end, self._depth = begin, end, 0

    def on_start(self, _: object) -> None:
        self._depth += 1
        if self._depth == 1:
            self._begin()

    def on_end(self, _: object) -> None:
        self._depth -= 1
        if not self._depth:
            self._end()


@contextmanager
def on_compilation(begin: Callable[[], None], end: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Call the two around each time that numba compiles, or loads from its cache."""
    with event.install_listener("numba:compiler_lock", _Outermost(begin, end)):
        yield


def signatures() -> list[Signature]:
    """All that this process has compiled."""
    found = []
    for function in _functions():
        for types in function.signatures:
            with suppress(Exception):  # a type that cannot be pickled is compiled in every run, off the clock
                found.append(Signature(_name(function), id(function), str(types), pickle.dumps(types)))
    return found


def compile_again(wanted: list[Signature]) -> bool:
    """Compile them in this process, without calling anything. Return whether any was new."""
    by_name: dict[str, dict[int, Any]] = {}
    for function in _functions():
        by_name.setdefault(_name(function), {})[id(function)] = function
    gained = False
    for signature in wanted:
        namesakes = by_name.get(signature.name, {})
        function = namesakes.get(signature.address)
        if function is None and len(namesakes) == 1 and "<locals>" not in signature.name:
            (function,) = namesakes.values()  # its module was first imported in the fork
        if function is not None and signature.spelling not in map(str, function.signatures):
            with suppress(Exception):  # it may need a global that only a call sets
                function.compile(pickle.loads(signature.types))
                gained = True
    return gained


def _functions() -> list[Any]:
    return [candidate for candidate in gc.get_objects() if issubclass(type(candidate), Dispatcher)]


def _name(function: Any) -> str:
    return f"{function.py_func.__code__.co_filename}:{function.py_func.__qualname__}"
