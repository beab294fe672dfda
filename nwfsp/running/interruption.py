"""Let Ctrl-C end a search as its time limit would, so that the best plan so far is not lost."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from weakref import WeakValueDictionary

import numpy as np

from nwfsp.search.meter import INTERRUPTED, STOPPED


class Interruption:
    """Within the ``with`` block, the first Ctrl-C after a search has begun stops it. A second one raises as usual.

    ``notify`` is called at the first, and ``pressed`` says afterwards whether there was one.
    """

    def __init__(self, notify: Callable[[], None] = lambda: None) -> None:
        self.pressed = False
        self._notify, self._pid, self._armed = notify, os.getpid(), False
        self._meters: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()
        self._listeners: list[Callable[[], object]] = []

    def __enter__(self) -> "Interruption":
        global _current
        self._usual = signal.getsignal(signal.SIGINT)
        if self._usual is signal.default_int_handler and threading.current_thread() is threading.main_thread():
            _current = self
        return self

    def __exit__(self, *_: object) -> None:
        global _current
        _current = None
        if self._armed:
            signal.signal(signal.SIGINT, self._usual)

    def _handle(self, *_: object) -> None:
        is_fork = os.getpid() != self._pid  # it may hear one Ctrl-C twice: from the terminal, and from its parent
        if self.pressed and not is_fork:
            raise KeyboardInterrupt
        self.pressed = True
        for state in self._meters.values():
            state[[STOPPED, INTERRUPTED]] = 1
        for listener in self._listeners:
            with suppress(OSError):
                listener()
        if not is_fork:
            self._notify()


_current: Interruption | None = None


def search_begins() -> None:
    """From now on Ctrl-C has something to save, if the caller asked for that."""
    if _current:
        _current._armed = True
        signal.signal(signal.SIGINT, _current._handle)


def is_pressed() -> bool:
    """Return whether the search has been told to stop."""
    return bool(_current and _current.pressed)


def watch(state: np.ndarray) -> None:
    """Stop this meter at Ctrl-C, or at once if that has come already."""
    if _current and _current._armed:
        _current._meters[id(state)] = state
        if _current.pressed:
            state[[STOPPED, INTERRUPTED]] = 1


@contextmanager
def passed_on(listener: Callable[[], object]) -> Iterator[None]:
    """Call the ``listener`` at Ctrl-C, to tell the process that makes the search."""
    listeners = _current._listeners if _current else []
    listeners.append(listener)
    try:
        if is_pressed():
            listener()
        yield
    finally:
        listeners.remove(listener)
