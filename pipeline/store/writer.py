"""Stream rows into part files from a thread, through full disks and outages."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress

from pipeline.store.folder import StoreError
from pipeline.store.parts import Parts
from pipeline.store.store import Store

Row = dict[str, object]

_FLUSH_S = 0.8
_PATIENCE_S = {"disk": 15.0, "bucket": 900.0}
_LAST_PATIENCE_S = 10.0  # after Ctrl-C
_MOST_WAITING = 50_000
_COMPACT_ABOVE, _LEAVE = 100, 16  # small parts, during a run and at its end


class Writer:
    """A row is durable about a second after `add`. A failed write keeps its rows and is tried again."""

    def __init__(self, store: Store, say: Callable[[str], None], patience_s: float | None = None) -> None:
        self._store, self._say = store, say
        self._patience_s = patience_s or _PATIENCE_S["disk" if store.folder.path else "bucket"]
        self._waiting: dict[Parts, list[Row]] = {store.runs: [], store.failures: []}
        self._unwritten: list[tuple[Parts, str, list[Row]]] = []
        self._mutex, self._closing, self._grown = threading.Lock(), threading.Event(), threading.Event()
        self._failing_since: float | None = None
        self._error: Exception | None = None
        self._written = 0
        self._threads = [threading.Thread(target=job, daemon=True) for job in (self._stream, self._merge)]

    def __enter__(self) -> "Writer":
        for thread in self._threads:
            thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._grown.set()
        for thread in self._threads:
            thread.join()
        self.check()
        self._compact(_LEAVE)

    def add(self, runs: list[Row], failures: list[Row]) -> None:
        """Queue rows."""
        with self._mutex:
            self._waiting[self._store.runs] += runs
            self._waiting[self._store.failures] += failures

    def patiently(self, stop: threading.Event, write: Callable[[], None]) -> None:
        """Make another write to the folder, and sit out an outage as for the rows. ``stop`` ends the wait."""
        since = None
        while True:
            try:
                return write()
            except OSError as error:
                cause = f"cannot write to {self._store.folder.label}: {error.strerror or error}"
            if since is None:
                since = time.monotonic()
                self._say(f"Warning: {cause}. Trying again for {self._patience_s:.0f} s.")
            if stop.wait(0.2):
                raise KeyboardInterrupt
            if time.monotonic() - since > self._patience_s:
                raise StoreError(f"{cause}. The stored runs are intact; run the same command again to resume")

    def hurry(self) -> None:
        """Do not sit out a long outage: the user wants to stop."""
        self._patience_s = min(self._patience_s, _LAST_PATIENCE_S)

    @property
    def behind(self) -> bool:
        """Whether to hold new work back, because results cannot be stored as fast as they come."""
        return self._failing_since is not None or len(self._waiting[self._store.runs]) > _MOST_WAITING

    @property
    def idle(self) -> bool:
        """Whether all rows are stored."""
        with self._mutex:
            return not self._unwritten and not any(self._waiting.values())

    def check(self) -> None:
        """Raise if the writer has given up."""
        if self._error:
            raise self._error

    def _stream(self) -> None:
        try:
            while not (self._closing.wait(_FLUSH_S) and self.idle):
                self._flush()
        except Exception as error:
            self._error = error

    def _flush(self) -> None:
        label = self._store.folder.label
        if self._store.lock_lost.is_set():
            raise StoreError(f"another nwfsp run has taken over {label}, so this one stops")
        with self._mutex:
            for parts, rows in self._waiting.items():
                if rows:
                    self._unwritten.append((parts, parts.new_name(), rows))
                    self._waiting[parts] = []
        try:
            while self._unwritten:
                parts, name, rows = self._unwritten[0]
                parts.write(rows, name)
                self._unwritten.pop(0)
                self._written += 1
                if self._written % 10 == 0:
                    self._grown.set()
        except OSError as error:
            self._failed(f"cannot write to {label}: {error.strerror or error}")
            return
        if self._failing_since is not None:
            self._failing_since = None
            self._say(f"Writing to {label} works again; no result was lost.")

    def _failed(self, cause: str) -> None:
        if self._failing_since is None:
            self._failing_since = time.monotonic()
            self._say(f"Warning: {cause}. Holding the results and trying again for {self._patience_s:.0f} s.")
        if time.monotonic() - self._failing_since > self._patience_s:
            raise StoreError(f"{cause}. The stored runs are intact; run the same command again to resume")
        time.sleep(0.2)

    def _merge(self) -> None:
        while self._grown.wait() and not self._closing.is_set():
            self._grown.clear()
            self._compact(_COMPACT_ABOVE)
            if self._closing.is_set():
                return

    def _compact(self, above: int) -> None:
        for parts in self._waiting:
            with suppress(OSError):  # the small parts stay, and are merged later
                if not self._store.lock_lost.is_set():
                    parts.compact(above)
