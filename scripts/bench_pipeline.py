"""The pipeline's overhead, its driver's capacity, and its behaviour at ten times the paper's size."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import chdir
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import NWFSP, choose, target, watch

import pipeline
from pipeline.execution.threads import ONE_THREAD
from pipeline.experiment.file import load_experiment
from pipeline.plan.batches import batches
from pipeline.plan.build import make_plan
from pipeline.plan.estimate import duration, simulate
from pipeline.store import Store
from pipeline.store.writer import Writer


def quick() -> None:
    with tempfile.TemporaryDirectory() as folder:
        usage = watch([*NWFSP, "run", "quick", "--out", f"{folder}/out"], 1, NWFSP_CACHE_DIR=f"{folder}/cache")
    target("the preset quick, with a cold compile", usage.wall_s, " s", most=180)
    target("core time inside runs", float(re.findall(r"([\d.]+)% of the cores", usage.output)[0]), "%", least=93)
    target("a worker with its runner", usage.worker_mb, " MB", most=600)


def driver() -> None:
    """Runs that take no time. The difference between two sizes leaves out the start."""
    cases = {
        "in full batches": ('instances = ["SSD10_ta001"]', 'algorithms = ["neh"]', 10_000, 110_000),
        "one a task": ('instances = ["gen_1x1_1"]', 'algorithms = ["eax"]\ntime_limit = 10', 2_500, 7_500),
    }
    for title, (instances, study, few, many) in cases.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "experiment.toml"
            path.write_text(f"{instances}\n[studies.s]\n{study}\n")
            run = [*NWFSP, "run", str(path), "--no-report"]
            small, big = (watch([*run, "--seeds", str(n), "--out", f"{folder}/{n}"], 0.25) for n in (few, many))
        print(
            f"{title}: {(many - few) / (big.cpu_s - small.cpu_s):,.0f} results a second of the driver's CPU time, "
            f"{1000 * (big.wall_s - small.wall_s) / (many - few):.2f} ms of wall time a result; "
            f"the driver takes {small.peak_mb:.0f} MB for {few:,} runs and {big.peak_mb:.0f} MB for {many:,}"
        )


_OWN = """
def at_once(instance, budget, rng):
    return range(instance.num_jobs)

def hangs(instance, budget, rng):
    while True:
        pass
"""


def forking() -> None:
    """What a fork for each run of a user's algorithm costs."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("mine.py").write_text(_OWN)
        Path("f.toml").write_text('instances = ["SSD50_ta111"]\nseeds = 1000\n[studies.s]\nalgorithms = "neh"')
        watch([*NWFSP, "run", "f.toml", "--algorithms", "mine.py:at_once", "--out", "forks", "--no-report"], 5)
        runs = pd.read_parquet("forks/runs").sort_values("started_at")
        apart = runs.groupby("core")["started_at"].diff().dt.total_seconds()
        target("from one forked run to the next, at 500x20 (median)", 1000 * apart.median(), " ms", most=10)
        print(f"a bare fork of a process that has imported nwfsp: {_bare_fork_ms():.1f} ms")
        print(f"on the run's clock: {1000 * runs['cpu_s'].median():.2f} ms")


def same_code() -> None:
    """The same search as a built-in algorithm and as a user's function, with budgets of 5 ms."""
    study = '[studies.s]\ntime_limit = 0.005\nalgorithms = ["ig_ls", { name = "same.py:ig_ls", label = "own" }]'
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("same.py").write_text("from nwfsp.algorithms.ig_ls import ig_ls")
        Path("s.toml").write_text(f'instances = ["SSD50_ta0[3-8]?"]\nseeds = 10\n{study}')
        watch([*NWFSP, "run", "s.toml", "--out", "out"], 5)
        counts = pipeline.runs("out").pivot_table("iterations", "instance", "label")
        print(f"the function makes {100 * (counts['own'] / counts['ig_ls']).mean():.1f}% of the built-in's iterations")
        target("p of their difference", pd.read_csv("out/report/tests.csv")["p"].min(), least=0.05)


def _bare_fork_ms() -> float:
    """The floor on this machine, which differs much between kernels and hypervisors."""
    code = """
import os, timeit, nwfsp
nwfsp.solve(nwfsp.load("SSD50_ta111"), "neh")
os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
print(timeit.timeit(lambda: os.waitpid(os.fork() or os._exit(0), 0), number=200) / 200)
"""
    return 1000 * float(subprocess.check_output([sys.executable, "-c", code], env=os.environ | ONE_THREAD))


def hanging() -> None:
    """How soon an algorithm that always hangs is given up."""
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        Path("mine.py").write_text(_OWN)
        Path("e.toml").write_text('instances = ["SSD*"]\nseeds = 10\n[studies.s]\nalgorithms = "neh"\ntime_limit = 0.5')
        run = [*NWFSP, "run", "e.toml", "--no-report", "--algorithms"]
        began = time.perf_counter()
        ended = subprocess.run([*run, "mine.py:hangs", "--out", "hangs"], capture_output=True, text=True)
        assert ended.returncode == 1 and "set aside" in ended.stderr, ended.stderr
        target("giving up 4,800 runs that hang at a budget of 0.5 s", time.perf_counter() - began, " s", most=90)


def durability() -> None:
    with tempfile.TemporaryDirectory() as folder:
        store, delays = Store(folder), []
        with Writer(store, print) as writer:
            for _ in range(5):
                writer.add([{"run_id": str(len(delays))}], [])
                began = time.perf_counter()
                while not writer.idle:
                    time.sleep(0.005)
                delays.append(time.perf_counter() - began)
    target("from the driver to a synced file", max(delays), " s", most=2)


def simulated() -> None:
    plan = make_plan(load_experiment("paper")).plan
    for cores in (16, 256, 2048):
        estimate = simulate(plan, cores)
        print(f"paper on {cores} simulated cores: {duration(estimate.elapsed_s)}, {estimate.efficiency:.1%}")
    target("simulated efficiency on 256 cores", 100 * simulate(plan, 256).efficiency, "%", least=95)


def _fill(out: str) -> None:
    """Synthetic rows of realistic size for the preset paper with 100 seeds."""
    plan, store, rng = (
        make_plan(load_experiment("paper").narrowed(seeds=100)).plan,
        Store(out),
        np.random.default_rng(0),
    )
    store.save_plan(plan, {})
    rows: list[dict[str, object]] = []
    for batch in batches(plan):
        if len(rows) > 3000:
            store.runs.write(rows)
            rows = []
        for run in batch.runs:
            makespan, cpu_s = int(rng.integers(70_000, 71_000)), run.expected_s
            row = {"run_id": run.run_id, "instance": batch.instance.name, "instance_hash": batch.instance.fingerprint}
            row |= {"algorithm_version": run.variant.identity, "host": "h", "cpu_model": "c", "version": "v"}
            rows.append(
                {
                    **row,
                    "objective": "makespan",
                    "value": makespan,
                    "lower_bound": 1,
                    "sequence": rng.permutation(batch.instance.jobs),
                }
                | {"budget_s": run.budget_s, "cpu_s": cpu_s, "wall_s": cpu_s, "core": 0}
                | {"trace_cpu_s": np.sort(rng.random(15)) * cpu_s, "trace_value": makespan + np.arange(15)[::-1]}
            )
    store.runs.write(rows)


def scale() -> None:
    with tempfile.TemporaryDirectory() as folder:
        _fill(folder)
        commands = {
            "status": ([*NWFSP, "status", folder], 10),
            "planning a resume": ([*NWFSP, "run", "paper", "--seeds", "100", "--out", folder, "--no-report"], 10),
            "the tables": ([sys.executable, "-c", "import pipeline, sys; pipeline.tables(sys.argv[1])", folder], 30),
            "the whole report": ([*NWFSP, "report", folder], 30),
        }
        for title, (command, most_s) in commands.items():
            usage = watch(command)
            target(f"{title}, 432,000 runs", usage.wall_s, " s", most=most_s)
            target("  its memory", usage.peak_mb, " MB", most=2000)


if __name__ == "__main__":
    choose(__doc__, quick, forking, same_code, hanging, driver, durability, simulated, scale)
