"""Plants with skips and closed nights: fast beside plain annealing and CP-SAT, proofs, and a year's orders."""

import itertools
import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plants
from measuring import NWFSP, choose, each, gap, target, watch

import nwfsp

KINDS = list(itertools.product((False, True), ("makespan", "tardiness")))  # closed nights, and the objective
SIZES = (30, 60, 100)
SEEDS = (3, 4, 5)  # the search was tuned on others


def _fast(jobs: int, nights: bool, objective: str, seed: int) -> tuple[nwfsp.Instance, dict[str, Any]]:
    shop = plants.plant(jobs, nights, seed)
    value = nwfsp.solve(shop, "fast", objective=objective, time_limit=jobs / 30, seed=seed).value
    return shop, {"jobs": jobs, "nights": nights, "objective": objective, "fast": value}


def _with_annealing(case: tuple[int, bool, str, int]) -> dict[str, Any]:
    shop, row = _fast(*case)
    return row | {"peer": plants.plain_annealing(shop, case[2], 10 * case[0] / 30, case[3])}


def _with_cp_sat(case: tuple[int, bool, str, int]) -> dict[str, Any]:
    shop, row = _fast(*case)
    return row | {"peer": plants.cp_sat(shop, case[2], case[0])}


def annealing() -> None:
    rows = pd.DataFrame(each(_with_annealing, [(n, *kind, seed) for n in SIZES for kind in KINDS for seed in SEEDS]))
    rows["gap"] = gap(rows["fast"], rows["peer"])
    print(rows.pivot_table("gap", "jobs", ["objective", "nights"]).round(2).to_string())
    for jobs, own in rows.groupby("jobs"):
        target(f"{jobs} jobs, above plain annealing in ten times as long", own["gap"].mean(), "%", most=0)


def cp_sat() -> None:
    rows = pd.DataFrame(each(_with_cp_sat, [(n, *kind, SEEDS[0]) for n in SIZES for kind in KINDS]))
    print(rows.to_string(index=False))
    target("plants on which CP-SAT is beaten in 30 times as long", (rows["fast"] < rows["peer"]).sum(), least=len(rows))


def _proof(case: tuple[bool, str, int]) -> float:
    result = nwfsp.solve(plants.plant(12, case[0], case[2]), objective=case[1], time_limit=60)
    return result.cpu_s if result.optimal else np.inf


def proofs() -> None:
    cases = itertools.product((False, True), ("makespan", "flowtime", "tardiness"), range(1, 6))
    target("the longest of 30 proofs on 12 jobs", max(each(_proof, cases)), " s", most=10)


def year() -> None:
    rng, header = np.random.default_rng(1), "job,product,a (min),b (min),c (min),d (min),e (min),due\n"
    shop = plants.plant(2000, False, 1)
    times = np.where(shop.visits, shop.processing.astype(str), "-")
    with tempfile.TemporaryDirectory() as folder:
        jobs, setups = Path(folder, "jobs.csv"), Path(folder, "setups.csv")
        rows = (f"J{j},P{j % 6},{','.join(own)},{rng.integers(500_000)}\n" for j, own in enumerate(times))
        jobs.write_text(header + "".join(rows))
        pairs = itertools.permutations(range(6), 2)
        setups.write_text("from,to,time\n" + "".join(f"P{a},P{b},{rng.integers(5, 46)}\n" for a, b in pairs))
        hours = ["--setups", str(setups), "--start", "2026-01-05 06:00", "--shifts", "Mon-Fri 06:00-14:00", "--json"]
        for objective in ("makespan", "tardiness"):
            command = [*NWFSP, "solve", str(jobs), *hours, "--objective", objective, "--time-limit"]
            watch([*command, "0.1"])  # compile
            used = watch([*command, "10"])
            answer = json.loads(used.output.splitlines()[-1])
            print(f"{objective} {answer['value']:,}, over {answer['makespan'] / 1440:.0f} days, in {used.wall_s:.0f} s")
            target("CPU time under a limit of 10 s", answer["cpu_s"], " s", most=10.1)
            target("memory", used.peak_mb, " MB", most=1000)


if __name__ == "__main__":
    choose(__doc__, annealing, cp_sat, proofs, year)
