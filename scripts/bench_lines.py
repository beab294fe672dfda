"""Several lines: fast beside LKH-3, the bound, proofs and memory. The part lkh needs `scripts/venv benchmark`."""

import resource
from typing import Any

import pandas as pd
from measuring import choose, each, gap, lkh_tour, target

import nwfsp
from nwfsp.benchmarks import matching
from nwfsp.benchmarks.best import shipped_values

_FIRSTS = ("ta051", "ta061", "ta091", "ta111")  # 50, 100, 200 and 500 jobs


def _names(*stems: str) -> list[str]:
    return [found.name for stem in stems for group in ("", "SSD50_") for found in matching(f"{group}{stem}_F*")]


def _against_lkh(name: str) -> dict[str, Any]:
    shop = nwfsp.load(name)
    n, salesmen = shop.num_jobs, f"SALESMEN = {shop.lines}\nMTSP_OBJECTIVE = MINMAX\n"
    tour, spent = lkh_tour(shop.distances, "ATSP", n / 25, salesmen)
    lines: list[list[int]] = [[]]
    for job in tour:  # further nodes are copies of the virtual job
        lines[-1].append(job) if job < n else lines.append([])
    values = {"lkh": nwfsp.makespan(shop, lines)}
    values |= {own: nwfsp.solve(shop, own, time_limit=spent / 20, seed=101).value for own in ("fast", "ig2")}
    best = min(shipped_values("makespan")[shop.fingerprint], *values.values())
    return {"jobs": n, "lines": shop.lines, "lkh_s": spent} | {own: gap(value, best) for own, value in values.items()}


def lkh() -> None:
    rows = pd.DataFrame(each(_against_lkh, _names(*_FIRSTS)))
    for key in ("jobs", "lines"):
        print(rows.groupby(key)[["lkh_s", "lkh", "fast", "ig2"]].mean().round(2).to_string())
    print(f"means: LKH {rows['lkh'].mean():.2f}, fast {rows['fast'].mean():.2f}")
    print(f"LKH wins on {(rows['lkh'] < rows['fast']).sum()} of {len(rows)}")
    target("fast's mean gap over LKH's", rows["fast"].mean() / rows["lkh"].mean(), most=0.4)


def _solved(case: tuple[str, str, float]) -> dict[str, Any]:
    params = {"proof": "always"} if case[1] == "exact" else {}
    result = nwfsp.solve(nwfsp.load(case[0]), case[1], time_limit=case[2], seed=101, **params)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return {"proven": result.optimal, "cpu_s": result.cpu_s, "gap": result.gap, "peak_gb": peak_gb}


def bounds() -> None:
    long = [found for name in _names(*_FIRSTS) if (found := matching(name)[0]).jobs >= 50 * found.lines]
    gaps = pd.DataFrame(each(_solved, [(found.name, "exact", 10) for found in long]))["gap"]
    print(f"{len(gaps)} shops, the widest gap {gaps.max():.2f}%")
    target("with 50 or more jobs a line, the mean gap to the bound", gaps.mean(), "%", most=1)


def proofs() -> None:
    rows = pd.DataFrame(each(_solved, [(name, "exact", 30) for name in _names("ta002", "ta012", "ta022")]))
    print(f"at most {rows['cpu_s'].max():.1f} s")
    target("20-job cases proven in 30 s", rows["proven"].sum(), least=len(rows))


def large() -> None:
    for row in each(_solved, [("gen_SSD50_2000x20_1_F10", name, 10) for name in ("fast", "exact")]):
        print(f"{row['cpu_s']:.1f} s, {row['gap']:.2f}% above the bound")
        target("2,000 jobs with setups on 10 lines, peak memory", row["peak_gb"], " GB", most=1)


if __name__ == "__main__":
    choose(__doc__, lkh, bounds, proofs, large)
