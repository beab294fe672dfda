"""The hybrid flowshop: the records, the baselines, other solvers and memory.

HYBRID names a folder with the files of Fernandez-Viagas and Framinan (2020). RIVALS names the other solvers, such as
{"theirs": ["./solver", "{file}", "{seconds}"]}; each prints its makespan last.
"""

import os
import sys
from functools import partial
from pathlib import Path

import pandas as pd
from measuring import SEED, choose, each, gap, rival_run, rivals, target, watch

import nwfsp
from nwfsp.benchmarks.published import published_values
from nwfsp.output.shop_json import fingerprint_of, shop_as_json

BUDGET_S = 0.003  # for each operation


def _files(*numbers: int) -> list[Path]:
    """Return the large instances with these numbers, the largest first."""
    sizes = {path: [*map(int, path.stem.split("_")[1:])] for path in Path(os.environ["HYBRID"]).glob("*.txt")}
    return sorted((path for path, size in sizes.items() if size[0] >= 40 and size[2] in numbers), key=sizes.get)[::-1]


def _runs(path: Path, algorithms: list[str], budget_s: float) -> dict[str, object]:
    shop = nwfsp.load(path)
    checksum, stages = fingerprint_of(shop_as_json(shop)), len(shop.jobs[0].operations)
    (record,) = (row.value for row in published_values() if row.fingerprint == checksum)
    limit, row = budget_s * shop.num_jobs * stages, {"name": path.stem, "jobs": shop.num_jobs, "stages": stages}
    for name in algorithms:
        if name in rivals():
            value, cpu_s = rival_run(rivals()[name], file=path, seconds=limit)
        else:
            result = nwfsp.solve(shop, name, time_limit=limit, seed=SEED)
            value, cpu_s = result.makespan, result.cpu_s
            if value < record and not nwfsp.check(result, shop):
                print(f"{path.stem}: {name} has the checked makespan {value}, below the record of {record}", flush=True)
        row |= {name: gap(value, record), f"{name}, time": cpu_s / limit}
    return row


def _table(files: list[Path], algorithms: list[str], budget_s: float = BUDGET_S) -> pd.DataFrame:
    runs = pd.DataFrame(each(partial(_runs, algorithms=algorithms, budget_s=budget_s), files))
    means = runs.drop(columns=["name", "stages"]).groupby("jobs").mean()
    print(pd.concat([means, means.mean().to_frame("all").T]).round(2).T.to_string())
    return runs


def records() -> None:
    runs = _table(_files(1, 2, 3, 4, 5), ["fast"])
    print(runs.pivot_table("fast", "stages", "jobs", margins=True).round(2).to_string())
    print(f"{(runs.fast < 0).sum()} of {len(runs)} are below the record, and {(runs.fast == 0).sum()} equal it")
    target("fast above the records", runs.fast.mean(), "%", most=1.0)


def longer() -> None:
    _table(_files(1), ["fast"], 10 * BUDGET_S)


def peers() -> None:
    runs = _table(_files(1), ["fast", "neh", "ig_ls", *rivals()])
    if rivals():
        target(
            "the gap of fast over that of the best rival",
            runs.fast.mean() / runs[list(rivals())].mean().min(),
            most=0.5,
        )


def memory() -> None:
    code = f"import nwfsp; nwfsp.solve(nwfsp.load({str(_files(1)[0])!r}), 'fast', time_limit=2)"
    target("the whole process on the largest instance", watch([sys.executable, "-c", code]).peak_mb, " MB", most=300)


if __name__ == "__main__":
    choose(__doc__, records, longer, peers, memory)
