"""One driver a folder. A dead driver's lock never stands in the way.

A bucket has no locks, and on NFS or Lustre ``flock`` may be refused or hold on one machine only. So the holder also
keeps rewriting a lease. No two clocks are compared.
"""

import fcntl
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import psutil

from nwfsp import InputError
from pipeline.store.folder import Folder

_NAME, _LEASE = ".lock", ".lease"
_BEAT_S = 2.0
_SILENCE_S = 12.0
_SETTLE_S = 1.0


@contextmanager
def hold(folder: Folder, say: Callable[[str], None]) -> Iterator[threading.Event]:
    """Lock the folder. The event is set if another driver takes the lock over."""
    with (
        _flock(folder.path, _Lease(folder).read, folder.label) if folder.path else nullcontext(),
        _lease(folder, say) as lost,
    ):
        yield lost


def _refusal(label: str, holder: str) -> InputError:
    return InputError(f"another nwfsp run ({holder}) is writing to {label}; wait for it, or choose another --out")


def _me() -> str:
    return f"process {os.getpid()} on {socket.gethostname()}"


def _process_table() -> str:
    """Equal for two processes that can see each other's ids."""
    try:
        return f"{Path('/proc/sys/kernel/random/boot_id').read_text().strip()} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return f"{socket.gethostname()} {psutil.boot_time():.0f}"


def _is_dead(lease: dict[str, Any]) -> bool:
    if lease.get("process_table") != _process_table():
        return False
    try:
        os.kill(lease["pid"], 0)
        return bool(psutil.Process(lease["pid"]).status() == psutil.STATUS_ZOMBIE)
    except ProcessLookupError:
        return True
    except (OSError, psutil.Error):  # another user's
        return False


@contextmanager
def _flock(path: Path, read_lease: Callable[[], dict[str, Any]], label: str) -> Iterator[None]:
    """It settles things on one machine. Another's may outlive its dead holder on NFS, so there the lease decides."""
    path.mkdir(parents=True, exist_ok=True)
    with (path / _NAME).open("ab+", buffering=0) as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            lease, holder = read_lease(), (path / _NAME).read_text()
            here = lease.get("process_table") == _process_table() and not _is_dead(lease)
            if here or (not lease and _lives_here(holder)):
                raise _refusal(label, lease.get("holder") or holder or "just started") from None
        except OSError:
            pass  # this file system has no locks
        with suppress(OSError):
            file.truncate(0)
            file.write(_me().encode())
        yield


def _lives_here(holder: str) -> bool:
    """Whether what `_me` wrote names a process of this machine. One that has yet to write is taken to be so."""
    pid, _, host = holder.removeprefix("process ").partition(" on ")
    return not holder or (host == socket.gethostname() and pid != str(os.getpid()) and psutil.pid_exists(int(pid)))


class _Lease:
    def __init__(self, folder: Folder) -> None:
        self._folder, self._name, self.token = folder, _LEASE if folder.path else _NAME, uuid.uuid4().hex

    def read(self) -> dict[str, Any]:
        try:
            return dict(self._folder.read_json(self._name))
        except FileNotFoundError:
            return {}
        except (ValueError, TypeError):  # a lock all the same; if its holder lives, the next beat shows
            return {"holder": "an unknown process"}

    def beat(self, flags: int = 0) -> None:
        lease = {"token": self.token, "holder": _me(), "beat": time.time()}
        # All are of one length, so that a read which learnt the size from the last beat gets the whole of the next.
        data = json.dumps(lease | {"process_table": _process_table(), "pid": os.getpid()}).ljust(512).encode()
        if self._folder.path is None:
            return self._folder.write(self._name, data)
        # In place: NFS shows a file's new content to whoever opens it, but may hide a rename for a minute.
        with open(os.open(self._folder.path / self._name, os.O_WRONLY | os.O_CREAT | flags, 0o666), "wb") as file:
            file.write(data)

    def create(self) -> bool:
        """Be the first, where the file system can tell."""
        with suppress(FileExistsError):
            if self._folder.path:
                self.beat(os.O_EXCL)
                return True
        return False

    def end(self) -> None:
        if self.read().get("token") == self.token:
            self._folder.delete(self._name)


def _take(lease: _Lease, label: str, say: Callable[[str], None]) -> None:
    if (found := lease.read()) and not _is_dead(found):
        say(f"{label} is locked by {found.get('holder')}; waiting up to {_SILENCE_S:.0f} s in case it has died.")
        deadline = time.monotonic() + _SILENCE_S
        while time.monotonic() < deadline and (now := lease.read()):
            if now != found:
                raise _refusal(label, now.get("holder", "unknown"))
            time.sleep(0.5)
    lease.beat()
    time.sleep(_SETTLE_S)  # of two drivers that start together, the later write wins
    if (now := lease.read()).get("token") != lease.token:
        raise _refusal(label, now.get("holder", "just ended"))


@contextmanager
def _lease(folder: Folder, say: Callable[[str], None]) -> Iterator[threading.Event]:
    lease, lost, ended = _Lease(folder), threading.Event(), threading.Event()

    def keep_beating() -> None:
        while not ended.wait(_BEAT_S) and not lost.is_set():
            with suppress(OSError):  # an outage; the writer reports it
                lost.set() if lease.read().get("token", lease.token) != lease.token else lease.beat()

    if not lease.create():
        _take(lease, folder.label, say)
    thread = threading.Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        yield lost
    finally:
        ended.set()
        thread.join()
        with suppress(OSError):
            lease.end()
