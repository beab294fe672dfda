"""``nwfsp status``, ``failures``, ``report``, ``verify`` and ``merge``."""

import io
import json
import sys
import time
from contextlib import redirect_stdout, suppress
from dataclasses import asdict
from typing import Annotated

from typer import Argument, Option

from pipeline.console import printable, say
from pipeline.options import Json, Out, Plan, Reference

_MOST_FAULTS = 50
_MOST_LINES = 40


def status(
    out: Out,
    as_json: Json = False,
    plan: Plan = None,
    watch: Annotated[bool, Option("--watch", help="Update the status until no run is pending.")] = False,
    every: Annotated[
        float, Option(metavar="S", min=0.1, max=86400, help="With --watch, wait S seconds between updates.")
    ] = 2,
) -> None:
    """Show the progress of an experiment. Warn of anything that makes its budgets unequal."""
    if not watch:
        _print_status(out, as_json, plan)
        return
    shown = None
    with suppress(KeyboardInterrupt):  # the usual way to stop watching
        while True:
            with redirect_stdout(text := io.StringIO()):
                began, is_over = time.monotonic(), _print_status(out, as_json, plan, indent=None)
            if text.getvalue() != shown:
                clear = "\x1b[H\x1b[2J" if sys.stdout.isatty() and not as_json else ""
                print(clear + (shown := text.getvalue()), end="", flush=True)
            if is_over:
                return
            time.sleep(max(every, 4 * (time.monotonic() - began)))  # looking must take little from the runs' cores


def _print_status(out: str, as_json: bool, plan: str | None, indent: int | None = 1) -> bool:
    """Return whether nothing is left to run."""
    from pipeline.slurm.overview import overview
    from pipeline.store import Store
    from pipeline.store.searches import searches
    from pipeline.store.status import status as measure

    store = Store.open(out, plan)
    state, slurm, tunings = measure(store), overview(store), searches(store)
    plans = [{"id": one.id, "name": one.name, "content": one.outline_among(store.plans)} for one in store.plans]
    is_over = not state.pending and (not tunings or any(one.outcome for one in tunings))
    if as_json:
        print(json.dumps(asdict(state) | {"plans": plans, "slurm": slurm}, indent=indent))
        return is_over
    print(
        f"{state.experiment}: {state.done:,} of {state.planned:,} runs done, "
        f"{state.failed:,} failed, {state.pending:,} pending"
    )
    width = max(len(row["study"] + row["algorithm"]) for row in state.algorithms) + 2
    for row in state.algorithms:
        failed = f", {row['failed']:,} failed" if row["failed"] else ""
        print(f"  {row['study'] + ': ' + row['algorithm']:{width}}  {row['done']:,}/{row['planned']:,}{failed}")
    if state.other:
        print(f"{state.other:,} more runs are stored, from earlier plans{' or searches' * bool(tunings)}.")
    for one in tunings:
        stage = "is over" if one.outcome else f"of {one.runs:,} runs is not over"
        print(printable(f"The search for {one.algorithm} {stage}; it has tried {len(one.settings):,} settings."))
    if len(plans) > 1:
        print("Plans, for --plan; the last is the one above:")
        print(printable("\n".join("  {id}  {name}: {content}".format(**one) for one in plans)))
    if slurm:
        print(f"Slurm: {slurm['state']}. The logs are in {slurm['logs']}.")
        for job in slurm["jobs"]:
            print("  {id}  {name}  {state}  {where}  {log}".format(**job))
    for cause in state.causes:
        print(printable(f"Failed: {cause['runs']:,} runs of {cause['algorithm']}: {cause['cause']}"))
    for warning in state.warnings:
        print(f"Warning: {warning}")
    return is_over


def failures(out: Out, as_json: Json = False) -> None:
    """Show why runs failed. Each cause has a traceback and the end of what the run printed."""
    from pipeline.store import Store
    from pipeline.store.failures import by_cause

    groups = by_cause(Store.open(out))
    if as_json:
        print(json.dumps([asdict(group) for group in groups], indent=1))
        return
    for group in groups:
        names = ", ".join(group.instances[:5]) + (", ..." if len(group.instances) > 5 else "")
        fate = {"stored": "; a later attempt succeeded", "unplanned": "; they belong to an earlier plan"}
        lines = [f"{group.algorithm}, {group.kind}: {group.cause}"]
        lines += [f"  at {group.location}"] if group.location else []
        lines += [f"  runs: {group.runs:,} (attempts: {group.attempts:,}), on {names}{fate.get(group.state, '')}"]
        for title, text in (("traceback", group.traceback), ("the end of what it printed", group.output)):
            if text.strip() and group.state != "unplanned":
                lines += [f"  {title}:", *(f"    {line}" for line in text.rstrip().splitlines()[-_MOST_LINES:])]
        print(printable("\n".join(lines)), end="\n\n")
    if not groups:
        print("No run has failed.")


def report(out: Out, reference: Reference = "best", plan: Plan = None) -> None:
    """Print the tables and write the report. It goes to OUT/report, and may have partial results."""
    from pipeline.report.publish import publish
    from pipeline.store import Store

    publish(Store.open(out, plan), reference)


def verify(out: Out) -> int:
    """Check every stored run. Its solution must be valid, and have the stored value."""
    from pipeline.store import Store
    from pipeline.store.verify import verify as check

    found = check(Store.open(out))
    for fault in found.faults[:_MOST_FAULTS]:
        print(f"Fault: {fault}")
    print(f"{found.checked:,} runs verified, {len(found.faults):,} faults.")
    return 1 if found.faults else 0


def merge(
    sources: Annotated[list[str], Argument(metavar="FOLDER...", help="Results folders; they are only read.")],
    out: Annotated[str, Option(metavar="DIR_OR_URI", help="A new folder.")],
) -> None:
    """Join several results folders. A run that is in several of them is kept once."""
    from pipeline.store import Store
    from pipeline.store.merge import merge as join
    from pipeline.store.status import mixed_models

    merged = join([Store.open(source) for source in sources], Store(out), say)
    print(f"{out} holds {merged.runs:,} runs; {merged.repeated:,} duplicates were left out.")
    for warning in mixed_models(merged.cpu_models):
        print(printable(f"Warning: {warning}"))
