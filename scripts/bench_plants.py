"""Plants with skips and closed nights: fast beside plain annealing and CP-SAT, proofs, workers and large books."""

import itertools
import json
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plants
from measuring import NWFSP, choose, each, gap, target, watch

import nwfsp

KINDS = list(itertools.product((False, True), ("makespan", "tardiness")))  # closed nights, and the objective
SIZES = (30, 60, 100)
SEEDS = (3, 4, 5)
UNSEEN = (6, 7, 8)  # the search was tuned on other seeds than these


def _fast(jobs: int, nights: bool, objective: str, seed: int) -> tuple[nwfsp.Instance, dict[str, Any]]:
    shop = plants.plant(jobs, nights, seed)
    value = nwfsp.solve(shop, "fast", objective=objective, time_limit=min(5, jobs / 30), seed=seed).value
    return shop, {"jobs": jobs, "nights": nights, "objective": objective, "fast": value}


def _with_annealing(case: tuple[int, bool, str, int]) -> dict[str, Any]:
    shop, row = _fast(*case)
    return row | {"peer": plants.plain_annealing(shop, case[2], 10 * min(5, case[0] / 30), case[3])}


def _with_cp_sat(case: tuple[int, bool, str, int]) -> dict[str, Any]:
    shop, row = _fast(*case)
    return row | {"peer": plants.cp_sat(shop, case[2], case[0])}


def annealing() -> None:
    cases = [(n, *kind, seed) for n in SIZES for kind in KINDS for seed in UNSEEN]
    rows = pd.DataFrame(each(_with_annealing, cases + [(n, *kind, UNSEEN[0]) for n in (300, 1000) for kind in KINDS]))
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


def _solve_command(count: int, products: int, folder: Path) -> list[str]:
    """Write a book of orders for a plant with one shift, and return the command that plans it."""
    rng, header = np.random.default_rng(1), "job,product,a (min),b (min),c (min),d (min),e (min),due\n"
    shop = plants.plant(count, False, 1)
    times, jobs, setups = (
        np.where(shop.visits, shop.processing.astype(str), "-"),
        folder / "jobs.csv",
        folder / "setups.csv",
    )
    rows = (f"J{j},P{j % products},{','.join(own)},{rng.integers(250 * count)}\n" for j, own in enumerate(times))
    jobs.write_text(header + "".join(rows))
    pairs = itertools.permutations(range(products), 2)
    setups.write_text("from,to,time\n" + "".join(f"P{a},P{b},{rng.integers(5, 46)}\n" for a, b in pairs))
    hours = ["--start", "2026-01-05 06:00", "--shifts", "Mon-Fri 06:00-14:00"]
    return [*NWFSP, "solve", str(jobs), "--setups", str(setups), *hours, "--json"]


def year() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for objective in ("makespan", "tardiness"):
            command = [*_solve_command(2000, 6, Path(folder)), "--objective", objective, "--time-limit"]
            watch([*command, "0.1"])  # compile
            used = watch([*command, "10"])
            answer = json.loads(used.output.splitlines()[-1])
            print(f"{objective} {answer['value']:,}, over {answer['makespan'] / 1440:.0f} days, in {used.wall_s:.0f} s")
            target("CPU time under a limit of 10 s", answer["cpu_s"], " s", most=10.1)
            target("memory", used.peak_mb, " MB", most=1000)


def _default_beside_fast(case: tuple[str, str, float, int]) -> dict[str, Any]:
    name, objective, seconds, seed = case
    jobs, _, lines = name.removeprefix("plant ").partition(" on ")
    shop = plants.plant(int(jobs), True, seed, int(lines or 1)) if name.startswith("plant") else nwfsp.load(name)
    exact, fast = (
        nwfsp.solve(shop, own, objective=objective, time_limit=seconds, seed=seed) for own in ("exact", "fast")
    )
    return {
        "case": f"{name}, {objective}, {seconds} s",
        "gap": gap(exact.value, fast.value),
        "used": exact.cpu_s / seconds,
    }


def default() -> None:
    cases = [("plant 30", "tardiness", 1), ("plant 100", "tardiness", 1), ("plant 100 on 2", "tardiness", 1)]
    cases += [("plant 100", "makespan", 1), ("plant 5000", "tardiness", 3), ("DD_ta051", "tardiness", 1)]
    cases += [("DD_ta091", "tardiness", 1), ("SSD50_ta091", "flowtime", 1), ("SSD50_ta091_F3", "makespan", 1)]
    cases += [("gen_SSD50_1500x10_1", "makespan", 1)]
    rows = pd.DataFrame(each(_default_beside_fast, [(*case, seed) for case in cases for seed in SEEDS]))
    print(rows.groupby("case", sort=False).agg({"gap": ["mean", "min", "max"], "used": "min"}).round(2).to_string())
    target("the default above fast, on average", rows["gap"].mean(), "%", most=0.5)


def workers() -> None:
    """It needs two idle cores."""
    rows = []
    for (jobs, seconds), lines, seed in itertools.product(((100, 1), (1000, 2)), (1, 2), range(101, 117)):
        solve = partial(nwfsp.solve, plants.plant(jobs, True, seed, lines), "fast", objective="tardiness", seed=seed)
        one, two = (solve(time_limit=seconds, workers=count).value for count in (1, 2))
        rows.append({"jobs": jobs, "lines": lines, "two workers": gap(two, one)})
    table = pd.DataFrame(rows)
    print(table.groupby(["jobs", "lines"]).agg(["mean", "sem"]).round(2).to_string())
    for jobs, own in table.groupby("jobs"):
        target(f"{jobs} jobs, the tardiness of two workers above that of one", own["two workers"].mean(), "%", most=0)


def families() -> None:
    for lines, objective in itertools.product((1, 2), ("makespan", "tardiness")):
        with tempfile.TemporaryDirectory() as folder:
            command = [*_solve_command(10_000, 8, Path(folder)), "--lines", str(lines), "--objective", objective]
            used = watch([*command, "--time-limit", "10", "--schedule", f"{folder}/plan.csv"])
        target(
            f"10,000 orders of 8 families on {lines} lines, {objective}, in {used.wall_s:.0f} s",
            used.peak_mb,
            " MB",
            most=1500,
        )


if __name__ == "__main__":
    choose(__doc__, annealing, cp_sat, proofs, year, default, workers, families)
