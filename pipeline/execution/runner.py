"""The process that makes runs: pinned to one core, with no thread of Ray's on its CPU clock.

Built-in algorithms keep no state, and run in this process. A user's gets a fork for each run.
"""

import ctypes
import faulthandler
import mmap
import os
import pickle
import re
import signal
import socket
import struct
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from typing import Any, cast

from nwfsp import AlgorithmError, Infeasible
from nwfsp.algorithms import Algorithm
from nwfsp.plugins.function import Plugin, users_line
from nwfsp.plugins.objective import OwnObjective
from nwfsp.plugins.program import ProgramError
from nwfsp.running.isolation import ProcessDied, RemoteTraceback
from nwfsp.support.compilation import on_compilation
from pipeline.execution import memory
from pipeline.execution.cores import cpu_model, pin
from pipeline.execution.task import OUTPUT_TAIL, WARMING_UP, Report, appending_file
from pipeline.execution.watchdog import Stage
from pipeline.experiment.planned import PlannedInstance
from pipeline.plan.batches import Run
from pipeline.plan.runs import own_code
from pipeline.plan.variants import AlgorithmSpec, load_algorithm
from pipeline.problems import problem_of
from pipeline.problems.interface import Task

_PR_SET_PDEATHSIG = 1
_SETUP_S = 900.0  # for building an instance, importing and compiling
_WARM_UP_S = 60.0
_SHORT_S = 0.2  # a fork costs a run about 0.2 ms, which is a thousandth of this
# Frames that every user's traceback has, and faulthandler's list of modules.
_PLUMBING = re.compile(
    r'^ *File "(?:<string>|.*/(?:nwfsp/(?:running/isolation|running/timed|solver|plugins/problem)'
    r'|pipeline/(?:execution|problems)/\w+)\.py)".*\n(?: {4}.*\n)*'
    r"|^Extension modules.*",
    re.M,
)
_MEASURED = struct.Struct("qqq")  # a run's start in microseconds, its peak in bytes, and how much of that it took


class _Server:
    """The payload of the latest batch. Before each stage, it tells the watchdog what to hold it to."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self._pid, self._share = connection, os.getpid(), memory.core_share()
        self._payload: dict[str, bytes] = {}
        self._planned: PlannedInstance | None = None
        self._built: tuple[str, Any] = "", None  # an objective, and the instance for it
        self._specs: dict[str, AlgorithmSpec] = {}
        self._algorithms: dict[str, Algorithm] = {}
        self._prepared: set[object] = set()
        self._failing: set[object] = set()
        self._stage, self._before_compiling = Stage("starting", "", _SETUP_S), 0
        # What a fork leaves for this process, also when it dies.
        self._measured = mmap.mmap(-1, _MEASURED.size)
        self._last_words = appending_file()

    def serve(self) -> None:
        """Make the runs of one batch."""
        cpu, payload, runs = self._connection.recv()
        core = cpu if pin(cpu) else None
        self._payload.update({name: content for name, (_, content) in payload.items()})
        if "instance" in payload:
            self._planned, self._built = pickle.loads(self._payload["instance"]), ("", None)
        if "algorithms" in payload:
            directory, self._specs = pickle.loads(self._payload["algorithms"])
            with suppress(OSError):  # other machines may lack it
                os.chdir(directory)
        for run in map(pickle.loads, runs):
            if run.deferrable and run.trial in self._failing:
                self._connection.send({"deferred": True})
                continue
            try:
                report = self._make(run) | {"core": core, "cpu_model": cpu_model()}
            except (Exception, SystemExit, KeyboardInterrupt) as error:
                report = self._failure(run, error)
            (self._failing.add if "cause" in report else self._failing.discard)(run.trial)
            self._connection.send(report | {"host": socket.gethostname()})

    def _make(self, run: Run) -> Report:
        variant, planned = run.variant, self._planned
        assert planned
        self._forget_output()
        if self._built[0] != run.objective or variant.key not in self._prepared:
            self._prepare(run, planned)
        problem, instance = problem_of(planned), self._built[1]
        limit = run.memory_limit or max(self._share, problem.least_memory(instance))
        stage = Stage("running", f"{variant.label} on {planned.name}", run.timeout_s, memory_limit=limit)
        task = self._task(run, planned, stage)
        if self._needs_fork(run):
            task = task._replace(algorithm=replace(task.algorithm, isolated=True))
        with nullcontext() if variant.built_in else self._compiling(variant.label):
            found = problem.run(instance, task)
        started_at, peak, taken = _MEASURED.unpack_from(self._measured)
        if taken > limit:
            return {"kind": "memory", "cause": memory.excess(taken, limit), "peak_mb": peak / 1e6, "output": _tail(1)}
        method = {"algorithm": task.algorithm.name} if variant.built_in else {}  # the one that ran
        return found | method | {"peak_mb": peak / 1e6, "started_at": started_at}

    def _task(self, run: Run, planned: PlannedInstance, stage: Stage) -> Task:
        method, _ = problem_of(planned).method(self._algorithms[run.variant.identity], planned, run.objective)
        limits = run.budget_s, run.iterations, run.seed
        return Task(method, run.variant.params, run.objective, limits, partial(self._watched, stage))

    def _needs_fork(self, run: Run) -> bool:
        """A fork starts with cold caches. Where that could decide a comparison, a built-in algorithm gets one too."""
        rivals = (spec for identity, spec in self._specs.items() if identity not in own_code(run.objective))
        is_short = run.budget_s is not None and run.budget_s <= _SHORT_S
        return run.variant.built_in and is_short and any(isinstance(spec, Plugin) for spec in rivals)

    def _prepare(self, run: Run, planned: PlannedInstance) -> None:
        variant, problem = run.variant, problem_of(planned)
        for version in own_code(run.objective):
            OwnObjective.of(cast(Plugin, self._specs[version]))
        if self._built[0] != run.objective:
            self._enter(Stage("loading", planned.name, _SETUP_S))
            self._built, self._prepared = ("", None), set()  # two large instances may not fit in memory
            self._built = run.objective, problem.build(planned, self._payload["copy"], run.objective)
        instance = self._built[1]
        # All built-in algorithms at once, so that no core compiles while another's clock runs.
        new = {
            i: load_algorithm(spec)
            for i, spec in self._specs.items()
            if isinstance(spec, str) and i not in self._algorithms
        }
        if new or not self._algorithms:
            self._enter(Stage("compiling", "the built-in code, which a machine does once", _SETUP_S))
        self._algorithms |= new
        problem.compile(instance, run.objective, list(new.values()))

        self._enter(Stage("loading", variant.label, _SETUP_S))
        if variant.identity not in self._algorithms:
            self._algorithms[variant.identity] = load_algorithm(self._specs[variant.identity])
        seconds = min(_WARM_UP_S, max(2.0, run.timeout_s))
        stage = Stage(WARMING_UP, variant.label, seconds, memory_limit=run.memory_limit or self._share)
        with self._compiling(variant.label):
            problem.prepare(instance, self._task(run, planned, stage))
        self._prepared.add(variant.key)
        if not variant.built_in or self._needs_fork(run):
            memory.make_forks_cheap()
        self._forget_output()

    @contextmanager
    def _watched(self, stage: Stage) -> Iterator[None]:
        """Around a run or a warm-up, in the process that makes it."""
        fork = os.getpid() if os.getpid() != self._pid else None
        if fork:
            faulthandler.enable(self._last_words)
            faulthandler.register(signal.SIGUSR1, self._last_words)
        memory.forget_peak()
        self._enter(stage._replace(fork=fork, baseline=memory.resident()))
        started_at = time.time_ns() // 1000
        try:
            yield
        finally:
            peak = max(memory.peak(), memory.largest_child() if fork else 0)
            _MEASURED.pack_into(self._measured, 0, started_at, peak, peak - self._stage.baseline)
            self._stage = Stage("checking", stage.subject, _SETUP_S)
            if fork:
                self._enter(self._stage)

    @contextmanager
    def _compiling(self, label: str) -> Iterator[None]:
        """numba may take longer than a run is allowed, and the memory that it takes is not the run's."""

        def begin() -> None:
            self._before_compiling = memory.resident()
            self._tell(Stage("compiling", label, _SETUP_S, self._stage.fork))

        def end() -> None:
            memory.forget_peak()
            baseline = self._stage.baseline + memory.resident() - self._before_compiling
            self._enter(self._stage._replace(baseline=baseline))

        self._stage = Stage("loading", label, _SETUP_S)
        with on_compilation(begin, end):
            yield

    def _enter(self, stage: Stage) -> None:
        self._stage = stage
        self._tell(stage)

    def _tell(self, stage: Stage) -> None:
        if os.getpid() in (self._pid, stage.fork):  # and not from a process that the algorithm has started
            self._connection.send(tuple(stage))

    def _forget_output(self) -> None:
        os.ftruncate(1, 0)
        self._last_words.truncate(0)

    def _failure(self, run: Run, error: BaseException) -> Report:
        remote = error.__cause__ if isinstance(error.__cause__, RemoteTraceback) else None
        kind, cause = "exception", remote.summary if remote else f"{type(error).__name__}: {error}"
        trace = remote.text if remote else "".join(traceback.format_exception(error))
        if isinstance(error, ProcessDied):
            kind, cause = "crash", str(error)
            trace = self._algorithms[run.variant.identity].as_written(_tail(self._last_words.fileno(), first=True))
        elif isinstance(error, AlgorithmError | Infeasible):
            kind, cause = "invalid", str(error)
        elif isinstance(error, MemoryError):
            kind = "memory"
        spec = self._specs[run.variant.identity]
        return {
            "kind": kind,
            "cause": _storable(cause[:1000]),
            "traceback": _storable(_PLUMBING.sub("", trace)[-8000:] if isinstance(spec, Plugin) else trace[-8000:]),
            "location": _storable(users_line(trace, spec.origin)) if isinstance(spec, Plugin) else "",
            "output": _tail(1) + (error.output if isinstance(error, ProgramError) else ""),
        }


def _tail(descriptor: int, first: bool = False) -> str:
    """The end of an open file, or its start."""
    start = 0 if first else max(0, os.fstat(descriptor).st_size - OUTPUT_TAIL)
    return os.pread(descriptor, OUTPUT_TAIL, start).decode(errors="replace")


def _storable(text: str) -> str:
    return text.encode(errors="backslashreplace").decode()  # Parquet refuses a lone surrogate


def main() -> None:
    """Serve batches until the Ray worker goes away."""
    descriptor, parent = int(sys.argv[2]), int(sys.argv[3])
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL, 0, 0, 0)
    signal.pthread_sigmask(signal.SIG_SETMASK, ())  # Ray blocks SIGINT in all that it starts
    faulthandler.register(signal.SIGUSR1)
    os.set_inheritable(descriptor, False)
    server = _Server(Connection(descriptor))
    with suppress(EOFError, ConnectionError):
        while os.getppid() == parent:
            server.serve()
