"""The tardiness and release dates: fast and exact on the public sets, on no-wait shops and on a steel plant's orders.

TARDINESS names a folder that is arranged as the repository cicirello/scheduling-benchmarks: wtsds/*.instance,
wt/wt40.txt, wt/wt50.txt and wt/wt100.txt. It also needs best.csv, with the columns file, number and best. The number is
the instance's position in its file, counted from 1.
"""

import os
import resource
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import steel
from measuring import choose, each, gap, target
from ortools.sat.python import cp_model

import nwfsp
from nwfsp.algorithms.registry import real_name
from nwfsp.lookup import find
from nwfsp.problems.objective import OBJECTIVES, TARDINESS, find_objective
from nwfsp.solver import prepare

SEEDS = range(201, 206)
Case = tuple[str, int, int]  # a file, the instance's number in it, and its best known value


def _folder() -> Path:
    if "TARDINESS" not in os.environ:
        raise SystemExit("this part needs the public tardiness sets: set TARDINESS to their folder")
    return Path(os.environ["TARDINESS"])


def _cases(prefix: str) -> list[Case]:
    return [tuple(row) for row in pd.read_csv(_folder() / "best.csv").to_numpy() if row[0].startswith(prefix)]


@cache
def _file(name: str) -> list[nwfsp.Instance]:
    return nwfsp.load_all(_folder() / name)


def _until(shop: nwfsp.Instance, enough: float, seconds: float, seed: int) -> float:
    """What fast reaches in the time. To save CPU time the run ends at ``enough``, which changes no step before."""
    shop, algorithm = TARDINESS.shop(shop), find(real_name("fast", TARDINESS))
    prepare(shop, algorithm, {}, objective=TARDINESS)
    rng, budget = np.random.default_rng([int(shop.dated_fingerprint, 16), seed]), nwfsp.Budget(seconds)
    budget.proved(round(enough * 10**shop.decimals))
    return nwfsp.evaluate(shop, algorithm.function(shop, budget, rng, objective=TARDINESS), TARDINESS)


def _on_public(run: tuple[Case, float, int]) -> dict[str, Any]:
    (file, number, best), seconds, seed = run
    return {"file": file, "best": best, "value": _until(_file(file)[number - 1], best, seconds, seed)}


def _public(prefix: str, seconds: float, least: int, seeds: Sequence[int] = SEEDS) -> pd.DataFrame:
    rows = pd.DataFrame(each(_on_public, [(case, seconds, seed) for seed in seeds for case in _cases(prefix)]))
    target(f"best known values in {seconds} s", (rows["value"] <= rows["best"]).sum() / len(seeds), least=least)
    return rows


def with_setups() -> None:
    rows = _public("wtsds/", 1, 100, [*range(101, 106), *SEEDS])  # five seeds differ by several optima
    late = rows[rows["best"] > 0].assign(gap=lambda own: gap(own["value"], own["best"]))
    print(late.groupby("file")["gap"].mean().nlargest(3).round(2).to_string())
    target("mean gap, where the optimum is above 0", late["gap"].mean(), "%", most=0.4)
    target("zeros missed", (rows[rows["best"] == 0]["value"] > 0).sum(), most=0)


def with_setups_longer() -> None:
    _public("wtsds/", 10, 112)


def without_setups() -> None:
    _public("wt/wt100", 0.3, 124)


def _on_no_wait(run: tuple[str, int]) -> dict[str, Any]:
    shop = nwfsp.load(run[0])
    seconds = min(2.0, shop.num_jobs / 200)
    rivals = {"fast": ("fast", seconds), "anneal": ("anneal", seconds), "igbs": ("igbs", seconds)}
    if shop.num_jobs in (100, 200):
        rivals["tenth"] = ("fast", seconds / 10)
    return {"jobs": shop.num_jobs} | {
        label: nwfsp.solve(shop, name, objective=TARDINESS, time_limit=limit, seed=run[1]).value
        for label, (name, limit) in rivals.items()
    }


def no_wait() -> None:
    kinds = ("gen_{}x10_{}_T30R60", "gen_SSD50_{}x5_{}_T70R40")
    runs = [(kind.format(n, seed), seed) for n in (50, 100, 200, 500, 2000) for kind in kinds for seed in SEEDS]
    rows = pd.DataFrame(each(_on_no_wait, runs)).set_index("jobs")
    shares = rows.div(rows["anneal"].clip(lower=1), axis=0).groupby("jobs").mean()
    print("each value as a share of anneal's", shares.round(3).to_string(), sep="\n")
    target("sizes behind anneal or igbs", (shares["fast"] > shares[["anneal", "igbs"]].min(axis=1)).sum(), most=0)
    target("sizes behind anneal in a tenth of the time", (shares["tenth"] > shares["anneal"]).sum(), most=0)


def _on_front(name: str) -> float:
    shop = nwfsp.load(name)
    end = nwfsp.pareto(shop, "makespan,tardiness", time_limit=0.3, seed=SEEDS[0]).values[-1][1]
    return gap(end, min(end, nwfsp.solve(shop, "fast", objective=TARDINESS, time_limit=2).value))


def front_ends() -> None:
    for n in (50, 100, 200):
        gaps = each(_on_front, [f"gen_SSD50_{n}x10_{seed}_T40R60" for seed in SEEDS])
        print(f"{n} jobs: a front of 0.3 s ends {np.mean(gaps):.1f}% above the tardiness that fast finds in 2 s")


def _on_proof(run: tuple[Case, float]) -> dict[str, Any]:
    (name, number, best), seconds = run
    shop = _file(name)[number - 1] if number else nwfsp.load(name)
    result = nwfsp.solve(shop, objective=TARDINESS, time_limit=seconds, proof="always")
    assert not number or result.lower_bound <= best <= result.value, name
    facts = {
        "proven": result.optimal,
        "s": result.cpu_s,
        "mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3,
    }
    return facts | {"below": -gap(result.lower_bound, best) if best else 0}


def _proofs(cases: list[Case], seconds: float) -> pd.DataFrame:
    rows = pd.DataFrame(each(_on_proof, [(case, seconds) for case in cases]))
    print(f"{rows['proven'].sum()} of {len(rows)} proven; mean {rows['s'].mean():.1f} s, most {rows['s'].max():.1f}")
    target("peak memory", rows["mb"].max(), " MB", most=2000)
    return rows


def proofs_without_setups() -> None:
    target("proven in 10 s", _proofs(_cases("wt/wt40") + _cases("wt/wt50"), 10)["proven"].sum(), least=250)


def proofs_no_wait() -> None:
    proven = _proofs([(f"DD_ta{number:03}", 0, 0) for number in range(1, 61)], 60)["proven"]
    target("20 jobs proven", proven[:30].sum(), least=30)
    target("50 jobs proven", proven[30:].sum(), least=15)


def bounds_with_setups() -> None:
    seconds = float(os.environ.get("SECONDS_EACH", 60))
    target("bound below the optimum", _proofs(_cases("wtsds/")[40:], seconds)["below"].mean(), "%", most=5)


def _cp_sat(instance: nwfsp.Instance, name: str, seconds: float) -> dict[str, Any]:
    """A circuit whose arcs push the jobs' ends apart, on one thread. Building it is not timed."""
    objective = find_objective(name)
    shop = objective.shop(instance)
    goal, n, model = objective.goal(shop), shop.num_jobs, cp_model.CpModel()
    ends = [model.new_int_var(int(earliest), int(shop.horizon), "") for earliest in goal.earliest]
    arcs = [(i, j, model.new_bool_var("")) for i in range(n + 1) for j in range(n + 1) if i != j]
    model.add_circuit(arcs)
    for i, j, used in arcs:
        if j < n:
            model.add(ends[j] >= (ends[i] if i < n else 0) + int(goal.out[i, j])).only_enforce_if(used)
    late = [model.new_int_var(0, int(shop.horizon - min(0, goal.due.min())), "") for _ in range(n)]
    for job in range(n):
        model.add(late[0] >= ends[job] if goal.last_only else late[job] >= ends[job] - int(goal.due[job]))
    model.minimize(late[0] if goal.last_only else cp_model.LinearExpr.weighted_sum(late, goal.weight.tolist()))
    solver, began = cp_model.CpSolver(), time.process_time()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
    status, value = solver.solve(model), np.nan
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        after = {i: j for i, j, used in arcs if solver.value(used)}
        sequence = [after[n]]
        while len(sequence) < n:
            sequence.append(after[sequence[-1]])
        value = nwfsp.evaluate(instance, sequence, name)
    return {"cp_sat": value, "cp_sat_proven": status == cp_model.OPTIMAL, "cp_sat_s": time.process_time() - began}


def _on_book(name: str) -> dict[str, Any]:
    shop, book = steel.shop_of(name), steel.books()[name]
    ours = max(nwfsp.solve(shop, "fast", objective="tardiness", time_limit=2, seed=seed).value for seed in SEEDS)
    peer = _cp_sat(shop, "tardiness", 2)["cp_sat"]
    return {"name": name, "plant": book["plant"], "published": book["published"], "fast": ours, "cp_sat": peer}


def steel_books() -> None:
    rows = pd.DataFrame(each(_on_book, steel.books()))
    print(rows.round(2).to_string(index=False))
    print(f"saved against the plant's orders: {100 * (1 - rows['fast'].sum() / rows['plant'].sum()):.1f}%")
    print(f"below the published value on {(rows['fast'] < rows['published'] - 0.02).sum()}")
    print(f"CP-SAT: a sequence for {rows['cp_sat'].count()}, as good on {(rows['cp_sat'] <= rows['fast']).sum()}")
    target(
        "books matched or beaten in 2 s, by the worst seed",
        (rows["fast"] <= rows["published"] + 0.02).sum(),
        least=len(rows),
    )


def _on_small(case: tuple[str, str]) -> dict[str, Any]:
    shop, objective = nwfsp.load(case[0]), case[1]
    ours = nwfsp.solve(shop, objective=objective, time_limit=60)
    peer = _cp_sat(shop, objective, max(0.1, ours.cpu_s))
    assert not peer["cp_sat"] < ours.lower_bound and (not peer["cp_sat_proven"] or peer["cp_sat"] <= ours.value), case
    facts = {"objective": objective, "release": shop.has_release, "proven": ours.optimal, "exact_s": ours.cpu_s}
    return facts | {"cp_sat_proven": peer["cp_sat_proven"], "cp_sat_optimal": peer["cp_sat"] == ours.value}


def proofs() -> None:
    shops = ("20x5_1_T20R20", "20x20_1_T60R100", "SSD50_20x10_1_T40R60", "SSD125_20x20_1_T60R20")
    names = [f"gen_{shop}{release}" for shop in shops for release in ("", "_rel20", "_rel80")]
    rows = pd.DataFrame(each(_on_small, [(name, objective.name) for name in names for objective in OBJECTIVES]))
    measures = {"proven": "sum", "exact_s": "max", "cp_sat_proven": "sum", "cp_sat_optimal": "sum"}
    print("CP-SAT gets the time that exact took, and at least 0.1 s")
    print(rows.groupby(["objective", "release"]).agg(measures).round(2).to_string())
    target("20-job shops proven within 60 s", rows["proven"].sum(), least=len(rows))


if __name__ == "__main__":
    heuristics = (with_setups, with_setups_longer, without_setups, no_wait, front_ends, steel_books)
    choose(__doc__, *heuristics, proofs, proofs_without_setups, proofs_no_wait, bounds_with_setups)
