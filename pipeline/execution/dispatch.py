"""The driver's loop: keep Ray supplied with batches, take their results, and try failures again."""

import os
import pickle
import queue
import threading
import time
import uuid
from collections import deque
from collections.abc import Callable, Container, Iterator
from dataclasses import replace
from typing import Any, Protocol, cast, runtime_checkable

from nwfsp import InputError, __version__
from pipeline.console import say
from pipeline.execution import activity
from pipeline.execution.probation import Probation
from pipeline.execution.progress import Progress
from pipeline.launch.cluster import Cluster
from pipeline.plan.batches import Batch, Run
from pipeline.plan.build import Workload
from pipeline.plan.estimate import duration
from pipeline.revision import code_digest
from pipeline.store.deadline import value_in_time
from pipeline.store.writer import Row, Writer

ONE_OBJECTIVE = "a search needs one objective to rank its settings by, not two"
ATTEMPTS = 3  # for a run that fails by its own fault
_MOST_LOSSES = 20  # for a batch whose worker or node keeps dying
# The autoscaler sees only submitted tasks, so a cluster is offered far more than it can run today.
_LEAST_DEMAND, _DEMAND_PER_CPU = 2048, 4
_SURVEY_S = 2.0
_QUIET_S = 3.0  # without a result, before the user is told what is going on
_TELLING_S = 10.0  # the efficiency of a shorter experiment says nothing


def _make_task(expected: str, channel: str) -> Callable[..., Any]:
    """A nested function travels by value, so it also runs on a node that lacks our code."""

    def nwfsp_batch(payload: dict[str, Any], algorithms: bytes, copy: bytes | None, runs: list[bytes]) -> Any:
        import socket

        import ray

        try:
            from pipeline.revision import code_digest

            found = code_digest()
            if found == expected:
                from pipeline.execution.activity import telling
                from pipeline.execution.task import run_batch
        except Exception as error:
            found = f"none that works ({error})"
        if found != expected:
            return {
                "node": ray.get_runtime_context().get_node_id(),
                "host": socket.gethostname(),
                "code": found,
            }
        key = payload["instance"][0]
        with telling(channel) as tell:
            return run_batch({**payload, "copy": (key, copy), "algorithms": ("all", algorithms)}, runs, tell)

    return nwfsp_batch


@runtime_checkable
class Search(Protocol):
    """A source of batches that depends on the results. It may have none for now, and more once a result is in."""

    def window(self, cpus: int) -> int:
        """How many batches to have out at once."""

    def heard(self, run: Run, value: float | None, failed: bool = False) -> None:
        """A run has ended. It has no value if it was late, or if it has ``failed`` for good."""


class Dispatcher:
    """Its memory holds the batches in flight, and nothing of those that have finished."""

    def __init__(
        self,
        cluster: Cluster,
        workload: Workload,
        batches: Iterator[Batch],
        writer: Writer,
        progress: Progress,
        workers: int | None,
        done: Container[str] = (),
    ) -> None:
        self._ray, self._local, self._workers = cluster.ray, cluster.local, workers
        self._workload, self._batches, self._writer, self._progress = workload, batches, writer, progress
        self._search = batches if isinstance(batches, Search) else None
        self._probation = Probation(workload.plan, done, progress, trusting=self._search is not None)
        self._channel = f"nwfsp/{uuid.uuid4().hex}"
        # Ray's own retries would hide how often a batch has lost its worker.
        self._task = self._ray.remote(num_cpus=1, max_retries=0)(_make_task(code_digest(), self._channel))
        self._algorithms = self._ray.put(pickle.dumps((os.getcwd(), workload.specs)))
        self._copy: tuple[str, Any] = ("", None)
        self._again: deque[Batch] = deque()
        self._in_flight: dict[Any, Batch] = {}
        self._arrived: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._refused: dict[str, str] = {}
        self._noted: set[str] = set()
        self._cpus, self._surveyed, self._heard = -1, 0.0, time.monotonic()
        self._busy_s, self._first_start, self._last_end = 0.0, float("inf"), 0.0

    @property
    def efficiency(self) -> float | None:
        """CPU time inside runs over cores x the time from the first run's start to the last one's end."""
        span = self._last_end - self._first_start
        return self._busy_s / (self._workers * span) if self._local and self._workers and span > _TELLING_S else None

    def run(self, stop: threading.Event) -> None:
        """Return when every run is stored or has failed for good, or when ``stop`` is set."""
        try:
            while not stop.is_set():
                self._writer.check()
                self._survey()
                exhausted = not self._writer.behind and self._top_up()
                if exhausted and not self._in_flight and self._writer.idle:
                    return
                self._collect(0.25 if self._in_flight else 0.05)
                self._progress.tick()
            self._writer.hurry()
            self._collect(0)
        finally:
            if not self._local:
                activity.forget(self._channel)
                for future in self._in_flight:  # so that the demand drains even while we shut down
                    self._ray.cancel(future.object_ref)

    def _top_up(self) -> bool:
        """Submit batches, a few at a time so that results are not kept waiting. True if none is left."""
        if self._local:
            window = 2 * self._cpus + 2
        else:
            window = self._workers or max(_LEAST_DEMAND, _DEMAND_PER_CPU * self._cpus)
        window = min(window, self._search.window(self._cpus)) if self._search else window
        for _ in range(100):
            if len(self._in_flight) >= window:
                break
            if self._again:
                batch = self._probation.admit(self._again.popleft(), fresh=False)
            elif trial := self._probation.next_trial():
                batch = trial
            elif fresh := next(self._batches, None):
                batch = self._probation.admit(fresh, fresh=True)
            else:
                return True
            if batch.runs:
                self._submit(batch)
        return False

    def _submit(self, batch: Batch) -> None:
        key = batch.instance.fingerprint
        if self._copy[0] != key:
            self._copy = (key, None if batch.instance.named else self._ray.put(self._workload.copies[key]))
        task = self._task
        if self._refused:
            task = task.options(label_selector={"ray.io/node-id": f"!in({','.join(self._refused)})"})
        payload = {"instance": (key, pickle.dumps(batch.instance))}
        future = task.remote(payload, self._algorithms, self._copy[1], [pickle.dumps(r) for r in batch.runs]).future()
        self._in_flight[future] = batch
        future.add_done_callback(self._arrived.put)

    def _collect(self, wait_s: float) -> None:
        try:
            futures = [self._arrived.get(timeout=wait_s)]
        except queue.Empty:
            return
        futures += [self._arrived.get() for _ in range(self._arrived.qsize())]
        self._heard, self._progress.activity = time.monotonic(), ""
        for future in futures:
            batch = self._in_flight.pop(future)
            self._probation.returned(batch)
            if error := future.exception():
                self._lost(batch, error)
            elif isinstance(answer := future.result(), dict):
                self._refuse(answer)
                self._again.append(batch)
            else:
                self._take(batch, answer)

    def _take(self, batch: Batch, reports: list[Row]) -> None:
        runs, failures, deferred = [], [], []
        for run, report in zip(batch.runs, reports, strict=True):
            row = _describe(batch, run) | report
            if report.get("deferred"):
                deferred.append(run)
            elif "cause" in report:
                failures.append(row | {"attempt": batch.attempt, "failed_at": time.time_ns() // 1000})
                self._failed(batch, run, report)
            else:
                runs.append(row)
                self._count(row)
                if report.get("notes") and run.variant.identity not in self._noted:
                    self._noted.add(run.variant.identity)
                    say(f"Warning: {' '.join(cast(list[str], report['notes']))}")
                self._progress.advance(run)
                if self._search and report.get("front_values"):  # a user's problem need not say so beforehand
                    raise InputError(ONE_OBJECTIVE)
                if self._search:
                    self._search.heard(run, value_in_time(row))
                self._again += self._probation.succeeded(run)
        if deferred:
            self._again.append(replace(batch, runs=deferred))
        self._writer.add(runs, failures)

    def _failed(self, batch: Batch, run: Run, report: Row) -> None:
        where = f" (at {report['location']})" if report.get("location") else ""
        self._progress.first_failure(run, f"on {batch.instance.name}, seed {run.seed}: {report['cause']}{where}")
        self._probation.failed(batch.instance, run, timed_out=report["kind"] == "timeout")
        if batch.attempt < ATTEMPTS:
            self._again.append(Batch(batch.instance, [run], batch.attempt + 1))
        else:
            self._progress.give_up(run)
            if self._search:
                self._search.heard(run, None, failed=True)

    def _count(self, row: dict[str, Any]) -> None:
        self._busy_s += row["cpu_s"]
        self._first_start = min(self._first_start, row["started_at"] / 1e6)
        self._last_end = max(self._last_end, row["started_at"] / 1e6 + row["wall_s"])

    def _lost(self, batch: Batch, error: BaseException) -> None:
        """The worker or its node died. That is not the algorithm's fault, so it costs no attempt."""
        activity.forget(self._channel)
        if batch.losses < _MOST_LOSSES:
            self._progress.once(f"A task was lost ({type(error).__name__}); such tasks are run again.")
            self._again.append(replace(batch, losses=batch.losses + 1))
            return
        cause = f"its task was lost {batch.losses + 1} times: {str(error).strip().splitlines()[-1]}"
        report: Row = {"kind": "lost", "cause": cause, "traceback": str(error)}
        self._take(replace(batch, attempt=ATTEMPTS), [report] * len(batch.runs))

    def _refuse(self, answer: dict[str, str]) -> None:
        if answer["node"] not in self._refused:
            message = (
                f"the node {answer['host']} has another version of the code: {answer['code']}, not {code_digest()}"
            )
            self._refused[answer["node"]] = message
            say(f"Refused: {message}. It gets no work.")
            self._surveyed = 0.0

    def _survey(self) -> None:
        """Count the cluster's CPUs, and find out what is going on when no result comes."""
        now = time.monotonic()
        if now - self._surveyed < _SURVEY_S:
            return
        self._surveyed = now
        nodes = {n["NodeID"]: n["Resources"].get("CPU", 0) for n in self._ray.nodes() if n["Alive"]}
        cpus = int(sum(count for node, count in nodes.items() if node not in self._refused))
        if not cpus and (wrong := self._refused.keys() & nodes):
            raise InputError(f"no node can run this: {self._refused[min(wrong)]}; install this checkout on all nodes")
        if cpus != self._cpus and not self._local:
            say(f"The cluster has {cpus:,} CPUs." if cpus else "The cluster has no CPUs yet; waiting for workers.")
        self._cpus = cpus
        if not cpus:
            self._progress.activity = "waiting for workers to join the cluster"
        elif now - self._heard > _QUIET_S:
            idle = "waiting for Ray to start the tasks" + ("" if self._local else "; other jobs may hold the CPUs")
            doing = "; ".join(activity.heard(self._channel)[:3]) or idle
            self._progress.activity = f"no result for {duration(now - self._heard)}: {doing}"


def _describe(batch: Batch, run: Run) -> Row:
    return {
        "run_id": run.run_id,
        "instance": batch.instance.name,
        "jobs": batch.instance.jobs or None,
        "machines": batch.instance.machines or None,
        "algorithm": run.variant.algorithm,
        "params": run.variant.params_json,
        "objective": run.objective.partition(">")[0],
        "seed": run.seed,
        "budget_s": run.budget_s,
        "max_iterations": run.iterations,
        "version": f"{__version__}+{code_digest()}",
        "algorithm_version": run.method,
        "instance_hash": batch.instance.fingerprint,
        "decimals": batch.instance.decimals,
    }
