"""One invocation of ``nwfsp run``: take the folder, find what is left, run it and store it."""

import shlex
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from pipeline.console import say
from pipeline.execution.cores import can_pin, usable_cores
from pipeline.execution.dispatch import Dispatcher
from pipeline.execution.progress import Progress
from pipeline.launch.cluster import Host, check_address, connect
from pipeline.plan.batches import batches, totals
from pipeline.plan.build import Workload
from pipeline.store import Store, claims, searches
from pipeline.store.repeat import save_commands
from pipeline.store.writer import Writer


@dataclass(frozen=True)
class Outcome:
    """What an invocation did. ``efficiency`` is the share of core time inside runs, start-up aside."""

    finished: int = 0
    failed: int = 0
    efficiency: float | None = None


def conduct(
    workload: Workload,
    out: str,
    workers: int | None,
    address: str | Host | None,
    patience_s: float | None,
    reference: str | None,
) -> Outcome:
    """Lock the folder, run what it lacks, and say how that went. With a ``reference``, write the report."""
    store = Store(out)
    if isinstance(address, str):
        check_address(address)
    say(f"{workload.plan.name} -> {store.folder.label}. {workload.plan.description}")
    with store.locked(say):
        outcome = execute(workload, store, workers, address, patience_s)
    if outcome.efficiency is not None:
        say(f"{outcome.finished:,} runs finished; {outcome.efficiency:.1%} of the cores' time was inside runs.")
    if reference:
        from pipeline.report.publish import publish

        publish(store, reference, strict=False)
    elif searches.searches(store):
        from pipeline.report.tuned import conclude

        conclude(store)
    if not reference and not all(variant.built_in for study in workload.plan.studies for variant in study.variants):
        for warning in claims.warnings(store, store.runs.read(claims.COLUMNS)):
            say(f"Warning: {warning}")
    if outcome.failed:
        say(f"Runs that failed or were set aside: {outcome.failed:,}. See `nwfsp failures {shlex.quote(out)}`.")
        say("The same command tries them again.")
    return outcome


def enter_plan(workload: Workload, store: Store) -> set[str]:
    """Make the plan the current one of a locked store. Return the ids of the stored runs."""
    done = store.repair(say)
    store.instances = {instance.fingerprint: instance for instance in workload.instances} | store.instances
    store.save_plan(workload.plan, workload.copies)
    store.save_sources(workload.bundles)
    save_commands(store, workload.specs)
    return done


def execute(
    workload: Workload, store: Store, workers: int | None, address: str | Host | None, patience_s: float | None
) -> Outcome:
    """Run all that ``store``, which the caller has locked, still lacks.

    SIGINT and SIGTERM store what has arrived, and then raise KeyboardInterrupt.
    """
    done = enter_plan(workload, store)
    for warning in searches.warnings(store):
        say(f"Warning: {warning}")
    if search := workload.search(store, done):
        left = search.left()
    else:
        left, planned = totals(workload.plan, done), totals(workload.plan).runs
        say(f"{planned:,} runs planned, {planned - left.runs:,} already stored, {left.runs:,} to do.")
    if not left.runs:
        return Outcome()

    if address is None:
        cores = usable_cores()
        if workers and workers > cores:
            say(f"This machine has {cores} physical cores to use, so {cores} workers run, not {workers}.")
        workers = min(workers or cores, cores)
        if not can_pin():
            say("This system cannot pin a process to a core. Runs go on unpinned, so timings may vary more.")

    with (
        signals_as_flag() as stop,
        Writer(store, say, patience_s) as writer,
        connect(address, workers) as cluster,
        Progress(left) as progress,
    ):
        if search:
            search.write = partial(writer.patiently, stop)
        dispatcher = Dispatcher(
            cluster, workload, search or batches(workload.plan, done), writer, progress, workers, done
        )
        dispatcher.run(stop)
    if stop.is_set():
        raise KeyboardInterrupt
    return Outcome(progress.finished, progress.failed - (search.lost if search else 0), dispatcher.efficiency)


@contextmanager
def signals_as_flag() -> Iterator[threading.Event]:
    """Keep a signal from landing in the middle of a write, or of Ray's start."""
    stop = threading.Event()
    before = {n: signal.signal(n, lambda *_: stop.set()) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
