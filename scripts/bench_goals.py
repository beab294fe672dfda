"""Goals in order and stable re-plans: a planner's week, what a tie-break costs, and the reach of proofs.

The part week needs WEEK, a folder with light_week.xlsx, light_week_plus_one.xlsx and busy_week.xlsx.
"""

import itertools
import json
import os
import re
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import plants
from measuring import NWFSP, choose, each, gap, target

import nwfsp

START = "2027-01-11 06:00"
SEEDS = (41, 42)  # the search was tuned on others


def _solved(book: str, *options: str) -> dict[str, Any]:
    """A started job that its new times keep from going on is held, as a planner would have to decide."""
    command = [*NWFSP, "solve", str(Path(os.environ["WEEK"], book)), "--objective", "tardiness", "--start", START]
    command += ["--time-limit", "5", "--json", *options]
    while (done := subprocess.run(command, capture_output=True, text=True)).returncode:
        if not (job := re.search(r"with --hold (\S+) it waits", done.stderr)):
            raise SystemExit(done.stderr)
        print(f"{job[1]} cannot go on as planned, and is held")
        command += ["--hold", job[1]]
    return json.loads(done.stdout)


def week() -> None:
    with tempfile.TemporaryDirectory() as folder:
        plan = f"{folder}/plan.csv"
        first = _solved("light_week.xlsx", "--then", "setup", "--schedule", plan)
        target("late orders in the light week", len(first["late"]), most=0)
        target("its setups", first["then"]["setup"] / 60, " h", most=27)
        again = "--order", plan, "--now", "2027-01-11 11:00"
        rush = _solved("light_week_plus_one.xlsx", *again)
        target("late orders with one more", len(rush["late"]), most=0)
        target("the old orders that it moves", len(rush["changes"]["moves"]), most=0)
        busy = _solved("busy_week.xlsx", *again, "--max-moves", "5")
        print(f"tardiness {busy['value']}; without the limit: {busy['changes']['without_limits']}")
        target("moves in the busy week", len(busy["changes"]["moves"]), most=5)


def _with_and_without(case: tuple[int, int, bool, str, int]) -> dict[str, Any]:
    jobs, lines, nights, objective, seed = case
    shop, limit = plants.plant(jobs, nights, seed, lines), min(5, jobs / 30)
    plain, ranked = (
        nwfsp.solve(shop, "fast", objective=objective, then=then, time_limit=limit, seed=seed)
        for then in (None, "setup")
    )
    first = 100 * (ranked.value - plain.value) / max(1, ranked.value, plain.value)
    return {
        "jobs": jobs,
        "first": first,
        "setup": gap(ranked.then["setup"], nwfsp.evaluate(shop, plain.lines, "setup")),
    }


def ties() -> None:
    cases = itertools.product((30, 100, 300, 1000), (1, 2), (False, True), ("makespan", "tardiness"), SEEDS)
    rows = pd.DataFrame(each(_with_and_without, cases))
    print(rows.groupby("jobs").agg(["mean", "sem"]).round(2).to_string())
    print(f"The standard error is {rows['first'].sem():.2f}%. The setups change by {rows['setup'].mean():.1f}%.")
    target("what the first objective loses to a tie-break, on average", rows["first"].mean(), "%", most=0)


def _proof(case: tuple[int, int, str, int]) -> float:
    jobs, lines, objective, seed = case
    shop = plants.plant(jobs, True, seed, lines)
    times = np.array([shop.given_times + 5 * line for line in range(lines)])
    setup = np.where(np.eye(plants.FAMILIES, k=1), np.inf, shop.given_setups.table)
    shop = shop.changed(processing=times, setup=setup, families=shop.given_setups.families)
    result = nwfsp.solve(shop, objective=objective, then="setup", time_limit=20, proof="always")
    return result.cpu_s if result.optimal else np.inf


def proofs() -> None:
    for jobs, lines in ((12, 1), (11, 2), (10, 3)):
        seconds = each(_proof, itertools.product([jobs], [lines], ("makespan", "tardiness"), SEEDS))
        target(f"the longest proof for {jobs} jobs on {lines} lines", max(seconds), " s", most=10)


if __name__ == "__main__":
    choose(__doc__, week, ties, proofs)
