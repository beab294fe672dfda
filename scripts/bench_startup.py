"""The wait for the compiler, the speed of the searches and a first run of the tests, beside an earlier commit.

The variable COMMIT names that commit. WEEK may name a planner's workbook, whose week begins at START.
"""

import json
import os
import statistics
import subprocess
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil
from measuring import ROOT, both_sources, choose, run_python, target

COMMIT = os.environ.get("COMMIT", "0d58334")
_SEARCHES = """
import json, nwfsp, plants
shops = {"plant": plants.plant(100, True, 1), "plant on 2 lines": plants.plant(100, True, 1, 2)}
cases = [("SSD50_ta091", "makespan", name, count) for name, count in
         (("igbs", 2000), ("ig_ls", 2000), ("hga", 2000), ("aco", 100), ("eax", 150))]
cases += [("SSD50_ta071", "flowtime", "fast", 300), ("DD_ta071", "tardiness", "fast", 150),
          ("DD_ta071", "tardiness", "anneal", 500), ("DD_ta071", "tardiness", "ig_ls", 200),
          ("SSD50_ta071_F3", "makespan", "fast", 500), ("SSD50_ta071_F3", "makespan", "ig2", 2000),
          ("plant", "tardiness", "fast", 100), ("plant", "tardiness", "ig_ls", 10),
          ("plant on 2 lines", "tardiness", "fast", 2)]
found = {}
for name, objective, algorithm, count in cases:
    shop = shops.get(name) or nwfsp.load(name)
    results = [nwfsp.solve(shop, algorithm, objective=objective, iterations=count) for _ in range(3)]
    found[f"{algorithm}, {name}, {objective}"] = min((own.cpu_s, own.value) for own in results)
print(json.dumps(found))
"""


def _first_plan_s(source: Path, arguments: list[str]) -> float:
    with tempfile.TemporaryDirectory() as cache:
        began = time.perf_counter()
        run_python(source, "-m", "pipeline.cli", "solve", *arguments, NWFSP_CACHE_DIR=cache)
        return time.perf_counter() - began


def first_plan() -> None:
    cases = {"the bakery": ["examples/bakery.csv", "--setups", "examples/bakery_setups.csv", "--objective=makespan"]}
    if week := os.environ.get("WEEK"):
        cases["the week"] = [week, "--start", os.environ["START"], "--objective", "tardiness", "--time-limit", "1"]
    with both_sources(COMMIT) as sources:
        for source in sources:  # Python's own bytecode is no part of the comparison
            run_python(source, "-m", "compileall", "-q", str(source / "nwfsp"), str(source / "pipeline"))
        for name, arguments in cases.items():
            runs = [[_first_plan_s(source, arguments) for source in sources] for _ in range(2)]
            theirs, ours = map(min, zip(*runs, strict=True))
            target(f"{name} with an empty cache, {ours:.1f} s beside {theirs:.1f} s", ours / theirs, most=0.5)


def speed() -> None:
    """The same iterations give the same sequences, so only the time differs. Each is the best of six."""
    with both_sources(COMMIT) as sources:
        runs = [[json.loads(run_python(source, "-c", _SEARCHES)) for source in sources] for _ in range(2)]
    ratios = []
    for case in runs[0][0]:
        (theirs, their_value), (ours, value) = (min(run[side][case] for run in runs) for side in (0, 1))
        assert value == their_value, case
        ratios.append(ours / theirs)
        print(f"{case}: {ours:.3f} s beside {theirs:.3f} s, {ratios[-1]:.2f}")
    target("the geometric mean of our time over theirs", statistics.geometric_mean(ratios), most=1)
    target("the largest", max(ratios), most=1.05)


def tests() -> None:
    """Memory is the proportional set size, so that pages which processes share count once."""
    subprocess.run([ROOT / "scripts/venv", "dev"], check=True)
    with tempfile.TemporaryDirectory() as cache:
        began, peak, most = time.perf_counter(), 0, 0
        process = psutil.Popen([ROOT / "scripts/test", "-q"], env=os.environ | {"NWFSP_CACHE_DIR": cache})
        while process.poll() is None:
            used = []
            with suppress(psutil.Error):
                for own in (process, *process.children(recursive=True)):
                    with suppress(psutil.Error):
                        used.append(own.memory_full_info().pss)
            peak, most = max(peak, sum(used)), max(most, len(used))
            time.sleep(2)
    target("failures", process.returncode, most=0)
    target("a first run of the tests", time.perf_counter() - began, " s", most=300)
    target(f"their memory, in up to {most} processes", peak / 1e9, " GB", most=6)


if __name__ == "__main__":
    choose(__doc__, first_plan, speed, tests)
