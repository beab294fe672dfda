"""The flowtime: fast beside the optimum and LKH-3, and exact. The part lkh needs `scripts/venv benchmark`."""

import resource
from typing import Any

import pandas as pd
from measuring import SEED, choose, each, gap, lkh_tour, target

import nwfsp
from nwfsp.benchmarks import catalogue
from nwfsp.benchmarks.records import records


def _named(jobs: range, only_first: bool = False) -> list[str]:
    chosen = [b for b in catalogue().values() if b.jobs in jobs]
    first = {(b.level, b.jobs, b.machines): b for b in reversed(chosen)}
    return [b.name for b in chosen if not only_first or b in first.values()]


def _best(instance: nwfsp.Instance) -> int:
    return records("flowtime")[instance.fingerprint].value


def _hits(name: str) -> bool:
    instance = nwfsp.load(name)
    limit = 0.0015 * instance.num_jobs * instance.num_machines
    return nwfsp.solve(instance, "fast", objective="flowtime", time_limit=limit, seed=1).value == _best(instance)


def small() -> None:
    hits = each(_hits, _named(range(51)))
    target(f"optimal, of {len(hits)} runs at 10% of the paper's budget", 100 * sum(hits) / len(hits), "%", least=98)


def _against_lkh(name: str) -> dict[str, Any]:
    instance = nwfsp.load(name)
    sequence, spent = lkh_tour(instance.distances, "TRP", instance.num_jobs / 25)
    theirs = nwfsp.evaluate(instance, sequence, "flowtime")
    ours = nwfsp.solve(instance, "fast", objective="flowtime", time_limit=spent / 20, seed=SEED).value
    best = min(_best(instance), theirs, ours)
    gaps = {"lkh_gap": gap(theirs, best), "fast_gap": gap(ours, best)}
    return {"name": name, "jobs": instance.num_jobs, "lkh_s": spent, **gaps}


def lkh() -> None:
    rows = pd.DataFrame(each(_against_lkh, _named(range(100, 501), only_first=True)))
    print(rows.groupby("jobs").mean(numeric_only=True).round(4).to_string())
    print("LKH wins on:", rows[rows["lkh_gap"] < rows["fast_gap"]].round(3).values.tolist())
    target("fast's mean gap over LKH's", rows["fast_gap"].mean() / rows["lkh_gap"].mean(), most=0.4)


def _solved(case: tuple[str, str, float]) -> dict[str, Any]:
    params = {"proof": "always"} if case[1] == "exact" else {}
    result = nwfsp.solve(nwfsp.load(case[0]), case[1], objective="flowtime", time_limit=case[2], seed=1, **params)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return {"proven": result.optimal, "cpu_s": result.cpu_s, "gap": result.gap, "peak_gb": peak_gb}


def _exact(names: list[str], limit: float) -> pd.DataFrame:
    return pd.DataFrame(each(_solved, [(name, "exact", limit) for name in names]))


def large() -> None:
    (row,) = each(_solved, [("gen_SSD50_2000x20_1", "fast", 10)])
    target("2,000 jobs with setups, peak memory", row["peak_gb"], " GB", most=1)


def proofs() -> None:
    rows = _exact(_named(range(51)), 60)
    target("proven, of 300 with up to 50 jobs", rows["proven"].sum(), least=300)
    target("their CPU time", rows["cpu_s"].sum(), " s", most=300)
    rows = _exact(_named(range(100, 101)), 30)
    target("proven within 30 s, of 150 with 100 jobs", rows["proven"].sum(), least=75)
    target("peak memory", rows["peak_gb"].max(), " GB", most=4)


def bounds() -> None:
    for jobs, most in ((200, 0.5), (500, 2)):
        rows = _exact(_named(range(jobs, jobs + 1), only_first=True), 60)
        target(f"{jobs} jobs, 60 s, the widest gap to the bound", rows["gap"].max(), "%", most=most)
        target("peak memory", rows["peak_gb"].max(), " GB", most=4)


if __name__ == "__main__":
    choose(__doc__, small, lkh, large, proofs, bounds)
