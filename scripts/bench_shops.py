"""General shops and the search in plants: optima, best known values, PyJobShop, an earlier release and a re-plan.

The part brandimarte needs FLEXIBLE, a folder with mk01.txt to mk10.txt. The part tuesday needs WEEK, a folder with
tuesday.toml and monday_plan.xlsx. The part food needs PyJobShop.
"""

import itertools
import json
import os
import resource
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plants
import shops
from measuring import NWFSP, ROOT, SEED, both_sources, choose, each, gap, run_python, target

import nwfsp

sys.path.append(str(ROOT))
BEST_KNOWN = (40, 26, 204, 60, 172, 57, 139, 523, 307, 193)  # from ScheduleOpt/benchmarks
RELEASE = "ef03606"
_PEER_BYTES = 7 * 10**9
_RELEASED_SEARCHES = """
import json, sys, numpy, nwfsp, plants
from nwfsp.algorithms.goal_search import GoalSearch
from nwfsp.model.problem import Problem
jobs, lines, nights, objective, seed, seconds = json.loads(sys.argv[1])
shop = plants.plant(jobs, nights, seed, lines)
values = [nwfsp.solve(shop, "fast", objective=objective, time_limit=seconds, seed=seed).value]
for limits in ({"iterations": 1}, {"time_limit": seconds}) * (lines > 1):  # the first one compiles
    search = GoalSearch(Problem.of(shop, objective), nwfsp.Budget(**limits), numpy.random.default_rng(seed))
    search.construct()
    search.improve(0, True)
    values.append(search.value(0))
print(min(values))
"""
_WEEK_WITH_SEEDS = """
import nwfsp, plants
week = plants.full_week({})
print([nwfsp.solve(week, "fast", objective="tardiness", time_limit=2, seed=seed).value for seed in range(5)])
"""


def _random_shop(seed: int) -> dict[str, Any]:
    from tests.support.shops import best_values, random_shop, simulate

    shop, values = random_shop(seed), {}
    for algorithm, seconds in (("exact", 60), ("fast", 0.5)):
        try:
            result = nwfsp.solve(shop, algorithm, time_limit=seconds)
        except nwfsp.Infeasible:
            values[algorithm] = np.nan
        else:
            values[algorithm] = simulate(shop, result.operations)["makespan"]
    least = best_values(shop, ["makespan"], 100 if np.isnan(values["exact"]) else values["exact"])
    return values | {"least": least[0] if least else np.nan}


def random_shops() -> None:
    rows = pd.DataFrame(each(_random_shop, range(1000 * SEED, 1000 * SEED + 300)))
    print(f"{rows['least'].count()} of {len(rows)} shops have a plan; every plan passes the simulation")
    target("shops on which exact is not the independent optimum", len(rows["exact"].compare(rows["least"])), most=0)
    target("shops on which fast finds no plan", rows["least"].count() - rows["fast"].count(), most=0)
    target("fast above the optimum", gap(rows["fast"], rows["least"]).mean(), "%", most=0.5)


def _brandimarte(number: int) -> float:
    shop = shops.flexible_job_shop(Path(os.environ["FLEXIBLE"], f"mk{number:02}.txt"))
    return nwfsp.solve(shop, "fast", time_limit=10, seed=SEED).value


def brandimarte() -> None:
    print(values := each(_brandimarte, range(1, 11)))
    target("above the best known values", np.mean(list(map(gap, values, BEST_KNOWN))), "%", most=1.5)


def _beside_release(source: Path, case: tuple[int, int, bool, str, int]) -> dict[str, Any]:
    jobs, lines, nights, objective, seed = case
    shop, seconds = plants.plant(jobs, nights, seed, lines), min(5, jobs / 30)
    ours = nwfsp.solve(shop, "fast", objective=objective, time_limit=seconds, seed=seed).value
    theirs = int(run_python(source, "-c", _RELEASED_SEARCHES, json.dumps([*case, seconds])))
    return {"jobs": jobs, "lines": lines, "nights": nights, "objective": objective, "ours": ours, "theirs": theirs}


def release() -> None:
    kinds = (30, 100, 300, 1000), (1, 2), (False, True), ("makespan", "tardiness"), (SEED, SEED + 1)
    with both_sources(RELEASE) as (source, _):
        rows = pd.DataFrame(each(partial(_beside_release, source), itertools.product(*kinds)))
    sums = rows.groupby(["objective", "lines", "nights", "jobs"])[["ours", "theirs"]].sum()
    gaps = 100 * (sums["ours"] - sums["theirs"]) / sums["theirs"].clip(lower=1)
    print(rows.to_string(index=False), gaps.unstack().round(2).to_string(), sep="\n")
    target(f"the worst group, above the best search of {RELEASE}", gaps.max(), "%", most=2)


def _tuesday(seed: int) -> float:
    week = Path(os.environ["WEEK"])
    again = ["--order", str(week / "monday_plan.xlsx"), "--now", "2027-01-12 09:00", "--workers", "1"]
    command = [*NWFSP, "solve", str(week / "tuesday.toml"), *again, "--time-limit", "5", "--seed", str(seed), "--json"]
    return json.loads(subprocess.run(command, capture_output=True, text=True, check=True).stdout)["value"]


def tuesday() -> None:
    print(values := sorted(each(_tuesday, range(SEED, SEED + 20))))
    target("the median tardiness", np.median(values), most=500)
    target("the largest", max(values), most=600)


def _week(source: Path, week: int) -> list[float]:
    program = _WEEK_WITH_SEEDS.format(week)
    return [json.loads(run_python(own, "-c", program)) for own in (ROOT, source)]


def weeks() -> None:
    with both_sources(RELEASE) as (source, _):
        values = np.array(each(partial(_week, source), range(SEED, SEED + 4)))
    for ours, theirs in values:
        print(f"ours {sorted(ours.tolist())}, {RELEASE} {sorted(theirs.tolist())}")
    ours, theirs = values.max(axis=2).sum(axis=0)
    target(f"the worst runs of the weeks, above those of {RELEASE}", gap(ours, theirs), "%", most=0)


def _food(case: tuple[int, str]) -> dict[str, Any]:
    orders, objective = case
    shop, seconds = shops.food_plant(orders, SEED), 1
    ours = nwfsp.solve(shop, "fast", objective=objective, time_limit=seconds).value
    with ProcessPoolExecutor(
        1, initializer=resource.setrlimit, initargs=(resource.RLIMIT_AS, (_PEER_BYTES,) * 2)
    ) as own:
        try:
            theirs = own.submit(shops.pyjobshop_value, shop, objective, 30 * seconds).result()
        except MemoryError:
            theirs = np.inf
    return {"orders": orders, "objective": objective, "ours": ours, "PyJobShop": theirs}


def food() -> None:
    rows = pd.DataFrame(each(_food, itertools.product((100, 300, 1000), ("makespan", "tardiness"))))
    print(rows.to_string(index=False))
    target("plants on which PyJobShop is beaten", (rows["ours"] < rows["PyJobShop"]).sum(), least=len(rows))


def _large(objective: str) -> tuple[nwfsp.Result, resource.struct_rusage]:
    result = nwfsp.solve(shops.staged_plant(2000, SEED), "fast", objective=objective, time_limit=1)
    return result, resource.getrusage(resource.RUSAGE_SELF)


def large() -> None:
    """The CPU time is that of a whole process, which builds the shop, loads compiled code and searches for 1 s."""
    for objective in ("makespan", "tardiness"):
        for _ in range(2):  # the first one compiles
            with ProcessPoolExecutor(1) as own:
                result, used = own.submit(_large, objective).result()
        print(
            f"{objective} {result.value:,}, bound {result.lower_bound:,}; first plan at {result.trace_cpu_s[0]:.2f} s"
        )
        target(
            "CPU time to the first plan",
            used.ru_utime + used.ru_stime - result.cpu_s + result.trace_cpu_s[0],
            " s",
            most=3,
        )
        target("memory", used.ru_maxrss / 1e3, " MB", most=1000)


if __name__ == "__main__":
    choose(__doc__, random_shops, brandimarte, release, tuesday, weeks, food, large)
