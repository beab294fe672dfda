"""Call a user's algorithm in a fork, so that nothing it does reaches the next call.

This process never calls the algorithm, not even to warm it up. From a fork it takes over only what was imported
and compiled there, so that the next fork starts with that done.
"""

import ctypes
import gc
import importlib
import os
import pickle
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from typing import IO, Any, NoReturn, TypeVar

from nwfsp.running import interruption
from nwfsp.running.spec import Algorithm
from nwfsp.support import compilation, pages, threads
from nwfsp.support.descendants import Descendants
from nwfsp.support.errors import AlgorithmError
from nwfsp.support.forks import end_with_parent

T = TypeVar("T")

_LIBC = ctypes.CDLL(None)
_MOST_PASSES = 6
_FEW_FAULTS = 24  # with more in a run, it is worth a look at which pages it used
_GRACE_S = 0.2  # for a program's supervisor to tidy up when the fork has died


class ProcessDied(AlgorithmError):
    """The fork ended without an answer."""


class RemoteTraceback(Exception):
    """The cause of an error that was raised in a fork: its traceback there, with the user's own paths."""

    def __init__(self, summary: str, text: str) -> None:
        super().__init__(summary, text)
        self.summary, self.text = summary, text

    def __str__(self) -> str:
        return f"\n{self.text}"


@dataclass
class _Outcome:
    value: Any = None
    remote: RemoteTraceback | None = None
    error: bytes = b""  # pickled apart, since its class may not exist here
    modules: list[str] = field(default_factory=list)
    has_threads: bool = False
    signatures: list[compilation.Signature] = field(default_factory=list)
    used: pages.Pages | None = None


_used = pages.Pages()  # by earlier forks


def call(algorithm: Algorithm, work: Callable[[Descendants], T]) -> T:
    """What ``work`` returns or raises in a fork. If numba compiled in it, it is done again once that is compiled."""
    global _used
    for _ in range(_MOST_PASSES):
        outcome = _in_fork(algorithm, work)
        _used = outcome.used or _used
        _used.touch(is_fork=False)
        if interruption.is_pressed() or not _learn(algorithm, outcome):
            break
    return _result(algorithm, outcome)


def tried(action: Callable[[], T]) -> tuple[T, bool]:
    """What ``action`` gives in a silent fork, and whether it starts threads or processes that a fork would lack."""

    def work(_: Descendants) -> tuple[T, bool]:
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        return action(), threads.lost_in_a_fork()

    trial = Algorithm("trial", action, "", "")
    return _result(trial, _in_fork(trial, work))


def _result(algorithm: Algorithm, outcome: _Outcome) -> Any:
    if outcome.remote is None:
        return outcome.value
    error: BaseException = RuntimeError(outcome.remote.summary)
    with algorithm.context(), suppress(Exception):
        error = pickle.loads(outcome.error)
    raise error from outcome.remote


def how_it_ended(code: int) -> str:
    """An exit code in words."""
    return f"was killed by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"


def how_the_fork_ended(code: int) -> str:
    """Return in words how a fork ended that gave no answer, with the cause if that is known."""
    words = f"{how_it_ended(code)} while running"
    if code == -signal.SIGTERM and threads.numba_uses_openmp():
        words += ": numba has started OpenMP here, which no fork may use; set NUMBA_THREADING_LAYER=workqueue"
    return words


def _in_fork(algorithm: Algorithm, work: Callable[[Descendants], Any]) -> _Outcome:
    _flush()
    threads.prepare_to_fork()
    parent = os.getpid()
    with _scratch_file() as answer, Descendants() as descendants:
        # Python warns of the caller's threads, which the fork does not use.
        with warnings.catch_warnings(action="ignore") if sys.version_info >= (3, 12) else nullcontext():
            pid = os.fork()
        if not pid:
            _be_the_fork(algorithm, work, answer, parent)
        with interruption.passed_on(lambda: os.kill(pid, signal.SIGINT)):
            code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        answer.seek(0)
        if not code and (data := answer.read()):
            return pickle.loads(data)
        if descendants.living():
            time.sleep(_GRACE_S)
    raise ProcessDied(f"its process {how_the_fork_ended(code)}")


def _scratch_file() -> IO[bytes]:
    return open(os.memfd_create("answer"), "w+b") if hasattr(os, "memfd_create") else tempfile.TemporaryFile()


def _be_the_fork(algorithm: Algorithm, work: Callable[[Descendants], Any], answer: IO[bytes], parent: int) -> NoReturn:
    status, pid = 1, os.getpid()
    try:
        if end_with_parent(parent):
            outcome = _attempt(algorithm, work)
            if os.getpid() == pid:  # a fork of the algorithm's own may come back here too
                pickle.dump(outcome, answer)
                answer.flush()
            status = 0
    finally:
        _flush()
        os._exit(status)


def _attempt(algorithm: Algorithm, work: Callable[[Descendants], Any]) -> _Outcome:
    gc.freeze()  # a collection would write to, and so copy, every page of the parent's objects
    outcome, compilations = _Outcome(), []
    with algorithm.context():
        known = len(sys.modules)
        try:
            with Descendants() as descendants, compilation.on_compilation(lambda: compilations.append(1)):
                try:
                    algorithm.restart()
                    _used.touch(is_fork=True)
                    before = pages.faults()
                    outcome.value = work(descendants)
                    if pages.faults() - before > _FEW_FAULTS:
                        outcome.used = pages.used_in_fork()
                finally:
                    outcome.has_threads = len(sys.modules) > known and threads.lost_in_a_fork()
        except BaseException as error:
            text = algorithm.as_written("".join(traceback.format_exception(error)))
            outcome.remote = RemoteTraceback(f"{type(error).__name__}: {error}", text)
            with suppress(Exception):
                outcome.error = pickle.dumps(error)
        if len(sys.modules) > known:
            outcome.modules = list(sys.modules)
        if compilations:
            gc.unfreeze()
            outcome.signatures = compilation.signatures()
    return outcome


_unimportable: set[str] = set()


def _learn(algorithm: Algorithm, outcome: _Outcome) -> bool:
    """Import and compile what the fork did. Return whether something new was compiled."""
    if not outcome.modules and not outcome.signatures:
        return False
    with algorithm.context():
        new = [name for name in outcome.modules if name not in sys.modules and name not in _unimportable]
        if new and outcome.has_threads and tried(lambda: _import_all(new))[1]:
            _unimportable.update(new)
        else:
            _import_all(new)
        return bool(outcome.signatures) and compilation.compile_again(outcome.signatures)


def _import_all(names: list[str]) -> None:
    for name in names:
        try:
            importlib.import_module(name)
        except (Exception, SystemExit):
            _unimportable.add(name)


def _flush() -> None:
    for stream in (sys.stdout, sys.stderr):
        with suppress(Exception):
            stream.flush()
    _LIBC.fflush(None)
