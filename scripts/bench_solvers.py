"""eax and exact beside LKH and plain CP-SAT. The part lkh needs `scripts/venv benchmark`."""

import resource
import time
from collections.abc import Iterable
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
import steel
from measuring import SEED, choose, each, gap, target

import nwfsp
from nwfsp.benchmarks import catalogue
from nwfsp.benchmarks.optima import optima

_PLAIN_LIMIT_S = 60


def _against_lkh(name: str) -> dict[str, Any]:
    import elkai

    instance, spent = nwfsp.load(name), []
    solve_problem = elkai._elkai.solve_problem

    def timed(*arguments: Any) -> Any:  # leaves out elkai's formatting of the matrix
        began = time.process_time()
        tour = solve_problem(*arguments)
        spent.append(time.process_time() - began)
        return tour

    with mock.patch.object(elkai._elkai, "solve_problem", timed):
        tour = elkai.DistanceMatrix(instance.distances.tolist()).solve_tsp(runs=1)[:-1]
    cut, optimum = tour.index(instance.num_jobs), optima()[instance.fingerprint].makespan
    theirs, ours = (
        nwfsp.makespan(instance, tour[cut + 1 :] + tour[:cut]),
        nwfsp.solve(instance, "eax", time_limit=spent[0] / 20, seed=SEED),
    )
    return {
        "set": name.partition("_")[0],
        "jobs": instance.num_jobs,
        "lkh_s": spent[0],
        "eax_s": ours.cpu_s,
        "lkh_gap": gap(theirs, optimum),
        "eax_gap": gap(ours.makespan, optimum),
        "eax_wins": ours.makespan < theirs,
        "lkh_wins": theirs < ours.makespan,
    }


def lkh() -> None:
    rows = pd.DataFrame(each(_against_lkh, [b.name for b in catalogue().values() if b.level and b.jobs >= 200]))
    measures = {c: "sum" if c.endswith("wins") else "mean" for c in rows.columns[2:]}
    for keys in (["set", "jobs"], ["set"]):
        print(rows.groupby(keys, sort=False).agg(measures).round(5).to_string())
    print(rows.agg(measures).round(5).to_string())
    target("eax's mean gap over LKH's", rows["eax_gap"].mean() / rows["lkh_gap"].mean(), most=0.5)


def _above_optimum(run: tuple[str, int]) -> float:
    shop = nwfsp.load(run[0])
    result = nwfsp.solve(shop, "eax", time_limit=0.00015 * shop.num_jobs * shop.num_machines, seed=run[1])
    return gap(result.makespan, optima()[shop.fingerprint].makespan)


def short_runs() -> None:
    gaps = np.array(each(_above_optimum, [(b.name, SEED + k) for b in catalogue().values() if b.level for k in (0, 1)]))
    print(f"optimal in {(gaps == 0).mean():.1%} of {len(gaps)} runs at 1% of the budget; mean gap {gaps.mean():.5f}%")


def _against_cp_sat(name: str) -> tuple[str, float, float, bool]:
    from ortools.sat.python import cp_model

    instance = nwfsp.load(name)
    ours = nwfsp.solve(instance, "exact", time_limit=600)
    model, size = cp_model.CpModel(), instance.num_jobs + 1
    arcs = [(i, j, model.new_bool_var("")) for i in range(size) for j in range(size) if i != j]
    model.add_circuit(arcs)
    model.minimize(
        cp_model.LinearExpr.weighted_sum([a[2] for a in arcs], [int(instance.distances[a[:2]]) for a in arcs])
    )
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 2
    solver.parameters.max_time_in_seconds = _PLAIN_LIMIT_S
    began = time.process_time()
    proven = solver.solve(model) == cp_model.OPTIMAL
    assert ours.optimal and (not proven or round(solver.objective_value) == ours.makespan), name
    return name, ours.cpu_s, time.process_time() - began, proven


def cp_sat() -> None:
    rows = each(_against_cp_sat, [f"SSD{level}_ta111" for level in (10, 50, 100, 125)])
    for name, ours, plain, proven in rows:
        print(f"{name}: exact {ours:.1f} s, CP-SAT on all arcs {plain:.1f} s{'' if proven else ' without a proof'}")
    target("speed-up over all four", sum(row[2] for row in rows) / sum(row[1] for row in rows), least=5)


def _large(name: str) -> tuple[float, float]:
    result = nwfsp.solve(nwfsp.load(name), "eax", time_limit=30)
    return gap(result.makespan, result.lower_bound), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def large() -> None:
    names = ["gen_SSD10_2000x20_1", "gen_SSD125_2000x20_1", "gen_2000x20_1"]
    ((above, peak_gb),) = each(_large, ["gen_5000x20_1"])
    print(f"gen_5000x20_1, 30 s: {above:.4f}% above the bound")
    target("its peak memory", peak_gb, " GB", most=1.5)
    for name, (above, _) in zip(names, each(_large, names), strict=True):
        target(f"{name}, 30 s, above the bound", above, "%", most=0.05)


def _odd_shop(kind: str, seed: int, n: int = 200, m: int = 10) -> nwfsp.Instance:
    rng = np.random.default_rng(seed)
    m = 1 if kind == "one machine" else m
    processing, setup = rng.integers(1, 100, (n, m)), rng.integers(1, 50, (m, n, n))
    if kind in ("families", "identical jobs"):
        family = rng.integers(12, size=n)
        between = rng.integers(50, 300, (m, 12, 12)) * ~np.eye(12, dtype=bool)
        setup = between[:, family[:, None], family]
        processing = processing[family] if kind == "identical jobs" else processing
    elif kind == "correlated":
        processing = rng.integers(1, 90, (n, 1)) + rng.integers(0, 10, (n, m))
        setup = setup // 5
    elif kind == "huge values":
        processing, setup = rng.integers(1, 10**10, (n, m)), rng.integers(1, 10**10 // 2, (m, n, n))
    return nwfsp.Instance(processing, setup)


def _on_odd_shop(case: tuple[str, int]) -> dict[str, Any]:
    instance = _odd_shop(*case)
    proof = nwfsp.solve(instance, "exact", time_limit=30)
    found = {a: nwfsp.solve(instance, a, time_limit=0.3).makespan for a in ("eax", "igbs")}
    best = min(proof.makespan, *found.values())
    gaps = {f"{a}_gap": gap(makespan, best) for a, makespan in found.items()}
    return {"kind": case[0], "proven": proof.optimal, "exact_s": proof.cpu_s, "open_gap": proof.gap, **gaps}


def odd_shops() -> None:
    kinds = ("families", "identical jobs", "correlated", "one machine", "huge values")
    rows = pd.DataFrame(each(_on_odd_shop, [(kind, seed) for kind in kinds for seed in range(3)]))
    print("200 jobs; exact gets 30 s, the others 0.3 s; gaps are in percent above the best of the three")
    print(rows.groupby("kind", sort=False).mean().round(4).to_string())
    target("proven within 30 s", rows["proven"].sum(), least=len(rows))


def _proof(case: tuple[str, float]) -> dict[str, Any]:
    name, limit = case
    result = nwfsp.solve(steel.shop_of(name) if name.startswith("steel") else nwfsp.load(name), time_limit=limit)
    return {"name": name, "proven": result.optimal, "cpu_s": result.cpu_s, "open_gap": result.gap}


def _proofs(names: Iterable[str], limit: float) -> pd.DataFrame:
    rows = pd.DataFrame(each(_proof, [(name, limit) for name in names]))
    print(f"{len(rows)} shops in {rows['cpu_s'].sum():.1f} CPU s, {rows['cpu_s'].max():.1f} s at worst")
    print("left open:", rows[~rows["proven"]].round(4).values.tolist())
    return rows


def large_proofs() -> None:
    rows = _proofs([f"gen_{n}x{m}_{k}" for n in (600, 700, 800) for m in (20, 40, 60) for k in (1, 2)], 60)
    target("proven within 60 s", 100 * rows["proven"].mean(), "%", least=90)


def steel_books() -> None:
    target("proven within 10 s", _proofs(steel.books(), 10)["proven"].sum(), least=len(steel.books()))


def the_480() -> None:
    rows = _proofs([b.name for b in catalogue().values() if b.level], 600)
    target("proven", rows["proven"].sum(), least=480)


if __name__ == "__main__":
    choose(__doc__, lkh, short_runs, cp_sat, large, odd_shops, large_proofs, steel_books, the_480)
