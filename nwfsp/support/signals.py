"""Keep Ctrl-C and SIGTERM out of LLVM's calls.

llvmlite first lets LLVM destroy a module, and then notes that it is gone. An exception between the two steps makes it
free the module again, and the process crashes. So while numba compiles, a signal waits for the compiler's next pass.
"""

import signal
import threading
from collections.abc import Callable
from typing import Any

from numba.core import event


class _HeldSignals(event.Listener):
    """Listens to the compiler's lock, which may be taken again by the thread that holds it."""

    def __init__(self) -> None:
        self._depth = 0
        self._handlers: dict[int, Callable[..., Any]] = {}
        self._waiting: list[int] = []

    def on_start(self, _: object) -> None:
        if not _is_main_thread():
            return
        if not self._depth:
            found = {number: signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)}
            self._handlers = {number: handler for number, handler in found.items() if callable(handler)}
            for number in self._handlers:
                signal.signal(number, lambda received, _: self._waiting.append(received))
        self._depth += 1

    def on_end(self, _: object) -> None:
        if not _is_main_thread() or not self._depth:
            return
        self._depth -= 1
        if not self._depth:
            for number, handler in self._handlers.items():
                signal.signal(number, handler)
            self.deliver()

    def deliver(self) -> None:
        """Call the usual handlers for the signals that have waited."""
        while self._waiting and _is_main_thread():
            number = self._waiting.pop(0)
            self._handlers[number](number, None)


class _BeforeEachPass(event.Listener):
    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action

    def on_start(self, _: object) -> None:
        self._action()

    def on_end(self, _: object) -> None:
        pass


def hold_signals_while_compiling() -> None:
    """Do so from now on. It covers users' numba functions too, because they are linked by the same calls."""
    held = _HeldSignals()
    event.register("numba:compiler_lock", held)
    event.register("numba:run_pass", _BeforeEachPass(held.deliver))


def _is_main_thread() -> bool:
    """Only that thread runs the handlers of signals, and only it may change them."""
    return threading.current_thread() is threading.main_thread()
