"""Jobs that may wait: the published values, the beam's speed and memory, short waits, and proofs.

EVERY=10 takes only every tenth instance of the published sets. The part peers needs RIVALS, as in
bench_hybrid.py. Their commands may also have {flow}. The file has the size, and for each job its machines and times.
"""

import math
import os
import re
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import SEED, choose, each, gap, rival_run, rivals, target, watch

import nwfsp
from nwfsp.benchmarks import lookup
from nwfsp.benchmarks.optima import optima
from nwfsp.benchmarks.published import published
from nwfsp.problems.layouts import flow_arrays, wide_arrays
from nwfsp.search.flow import beam
from nwfsp.search.flow.guides import Guides, Shape
from nwfsp.search.jit import kernel

BUDGET_S = 0.0015  # for each job and machine


def _above_published(name: str, flow: str, objective: str, algorithm: str, **params: object) -> dict[str, object]:
    shop = nwfsp.load(name, flow=flow)
    limit = BUDGET_S * shop.processing.size
    result = nwfsp.solve(shop, algorithm, objective=objective, time_limit=limit, seed=SEED, **params)
    above = gap(result.value, published(flow, objective)[name])
    return {"jobs": shop.num_jobs, "machines": shop.num_machines, "gap": above, "overrun": result.cpu_s / limit}


def _table(pattern: str, flow: str, objective: str, algorithm: str = "fast", **params: object) -> pd.DataFrame:
    names = [name for name in published(flow, objective) if re.fullmatch(pattern, name)][:: int(os.getenv("EVERY", 1))]
    run = partial(_above_published, flow=flow, objective=objective, algorithm=algorithm, **params)
    runs = pd.DataFrame(each(run, names))
    print(runs.pivot_table("gap", "machines", "jobs", margins=True).round(2).to_string())
    print(f"{(runs.gap < 0).sum()} of {len(runs)} are below; the longest run took {runs.overrun.max():.3f} of its time")
    return runs


def setups() -> None:
    runs = _table("SSD.*", "permutation", "makespan")
    target("fast above the published makespans with setups", runs.gap.mean(), "%", most=-1.0)
    target("the same for the worst size", runs.groupby(["jobs", "machines"]).gap.mean().max(), "%", most=0.2)


def small() -> None:
    runs = _table("SSD.*_ta0([01].|2.|30)", "permutation", "makespan")
    target("instances of 20 jobs above the published makespan", (runs.gap > 0).sum(), most=3)


def distributed() -> None:
    """The first instance of each size, in 2 and in 5 factories; and the second, in 3 and in 6."""
    runs = _table("ta..(1_F[25]|2_F[36])", "permutation", "makespan")
    target("fast above the published makespans in several factories", runs.gap.mean(), "%", most=0.5)


def refinements() -> None:
    for params in ({}, {"ties": "idle"}):
        print(f"neh with {params}")
        _table("ta...", "permutation", "makespan", "neh", **params)
    for params in ({}, {"ties": "idle", "partial_search": True, "d": 2, "temperature": 0.7}):
        print(f"ig_ls with {params}")
        _table("ta..[16]", "permutation", "makespan", "ig_ls", **params)


def _beside_rivals(name: str, flow: str) -> dict[str, object]:
    shop, best = nwfsp.load(name, flow=flow), published(flow, "makespan")[name]
    limit = BUDGET_S * shop.processing.size
    row = {"name": name, "fast": gap(nwfsp.solve(shop, "fast", time_limit=limit, seed=SEED).value, best)}
    jobs = (" ".join(f"{machine} {time}" for machine, time in enumerate(job)) for job in shop.processing.tolist())
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "shop.txt")).write_text(f"{shop.num_jobs} {shop.num_machines}\n" + "\n".join(jobs) + "\n")
        for rival, command in rivals().items():
            value, cpu_s = rival_run(command, file=path, seconds=limit, flow=flow)
            row |= {rival: gap(value, best), f"{rival}, time": cpu_s / limit}
    return row


def peers() -> None:
    for flow in ("permutation", "blocking"):
        names = [f"ta{number:03}" for number in range(1, 120, 10)]
        runs = pd.DataFrame(each(partial(_beside_rivals, flow=flow), names)).set_index("name").dropna(axis=1, how="all")
        print(pd.concat([runs, runs.mean().to_frame("mean").T]).round(2).to_string())
        for rival in runs.columns.intersection(list(rivals())):
            target(f"fast minus {rival}, {flow}", (runs["fast"] - runs[rival]).mean(), " points", most=0)


def taillard() -> None:
    target("fast above Taillard's makespans", _table("ta...", "permutation", "makespan").gap.mean(), "%", most=0.3)


def flowtime() -> None:
    target("fast above Taillard's flowtimes", _table("ta...", "permutation", "flowtime").gap.mean(), "%", most=0.4)


def blocking() -> None:
    target("fast above the blocking makespans", _table("ta...", "blocking", "makespan").gap.mean(), "%", most=0.2)


def baseline() -> None:
    runs = _table("SSD.*", "permutation", "makespan", "ig_ls")
    target("ig_ls above the published makespans with setups", runs.gap.mean(), "%", most=0.7)


def speed() -> None:
    """One beam on its own. A node is expanded, and each of its children is scored on all machines."""
    for name, flow in (("SSD50_ta051", "permutation"), ("SSD125_ta111", "permutation"), ("ta111", "blocking")):
        shop = nwfsp.load(name, flow=flow)
        guide, n = Guides(flow_arrays(shop), wide_arrays(shop), False).shaped(Shape()), shop.num_jobs
        for width in (1, 2_000_000 // n):
            work, state, began = beam.Beam.of(wide_arrays(shop), width), nwfsp.Budget().state, time.process_time()
            arguments = wide_arrays(shop), guide, work, np.arange(n), 0, width, math.inf, state
            beam.search(*arguments)
        nodes, children = work.counted / (time.process_time() - began) / 1e6
        print(f"{name}, {flow}: {nodes:.2f} million nodes and {children:.0f} million children a second")
    vars(beam)["_SHOWN"] = fresh = kernel(lambda *given: beam.search(*given))
    fresh._cache.load_overload = lambda *_: None  # cached code cannot be shown
    fresh(*arguments[:5], 1, *arguments[6:])
    code = next(iter(fresh.inspect_asm().values()))
    vectors = re.findall(r"\bv?(?:max|add|mul)ps\b.*%([xyz])mm|\bf(?:max|add|mul|cmgt)\s+(v)\d+\.4s", code)
    print(f"registers: {', '.join(sorted({''.join(own) for own in vectors}))}")
    target("vector instructions in the beam", len(vectors), least=10)


def memory() -> None:
    """After a short run, all work space of the widest beam is written to. Running that beam would take minutes."""
    code = (
        "import nwfsp, math; from nwfsp.search.flow.pacing import *; from nwfsp.search.flow.guides import usual_shapes;"
        "shop = nwfsp.load('gen_SSD50_800x60_1', flow='permutation'); nwfsp.solve(shop, 'fast', time_limit=1);"
        "from nwfsp.problems.layouts import flow_arrays, wide_arrays;"
        "beams = Beams(flow_arrays(shop), wide_arrays(shop), False, nwfsp.Budget().state);"
        "beams.run(usual_shapes(False)[0], 1); beams._beam = Beam.of(wide_arrays(shop), beams.widest);"
        "[own.fill(0) for own in (*beams._beam.nodes, *beams._beam.offers, beams._beam.history)];"
        "import time; time.sleep(1)"
    )
    for name in ("VFR800_60_1", "gen_SSD50_800x60_1"):
        usage = watch([sys.executable, "-c", code.replace("gen_SSD50_800x60_1", name)])
        target(f"the whole process with the widest beam on {name}", usage.peak_mb, " MB", most=1000)


def _with_and_without(case: tuple[str, object]) -> float:
    name, max_wait = case
    shops = nwfsp.load(name, max_wait=max_wait), nwfsp.load(name)
    return gap(*(nwfsp.solve(own, "fast", time_limit=own.num_jobs / 100, seed=SEED).value for own in shops))


def short_waits() -> None:
    for name in ("SSD50_ta071", "SSD125_ta111"):
        shop, least = nwfsp.load(name, max_wait=5), optima()[lookup(name).fingerprint].makespan
        value = nwfsp.solve(shop, "fast", time_limit=shop.num_jobs / 100, seed=SEED).value
        target(f"{name} with waits of 5, above the no-wait optimum of {least}", gap(value, least), "%", most=-1e-9)
    names = [f"{level}ta{number:03}" for level in ("", "SSD10_", "SSD125_") for number in (22, 42, 62, 82, 102)]
    names += [f"gen_SSD50_{size}_{SEED}_{more}" for size in ("100x10", "300x20") for more in ("rel50", "F3")]
    cases = [(name, wait) for name in names for wait in ("1=1", 1, 5, 30)]
    gaps = each(_with_and_without, cases)
    print("worse than without waits:", [case for case, own in zip(cases, gaps, strict=True) if own > 0])
    for wait, own in zip(("1 after one machine", 1, 5, 30), np.reshape(gaps, (-1, 4)).T, strict=True):
        print(f"with waits of {wait}: {own.mean():.3f}% on average, {own.max():.3f}% at worst, {(own > 0).sum()} worse")
    target(f"the worst of {len(gaps)} shops with waits, above no-wait in the same time", max(gaps), "%", most=0)


def _proof_s(case: tuple[str, dict[str, object], str]) -> float:
    result = nwfsp.solve(nwfsp.load(case[0], **case[1]), objective=case[2], time_limit=30)
    return result.cpu_s if result.optimal else math.inf


def proofs() -> None:
    names = [f"gen_{level}12x{m}_{SEED + seed}" for level in ("", "SSD125_") for m in (5, 20) for seed in range(3)]
    for objective in ("makespan", "flowtime"):
        for options in ({"flow": "permutation"}, {"flow": "blocking"}, {"max_wait": 5}, {"max_wait": 50}):
            seconds = each(_proof_s, [(name, options, objective) for name in names])
            target(f"the longest proof of 12 jobs, {objective}, {options}", max(seconds), " s", most=10)


if __name__ == "__main__":
    choose(
        __doc__,
        setups,
        small,
        distributed,
        taillard,
        flowtime,
        blocking,
        baseline,
        refinements,
        peers,
        speed,
        memory,
        short_waits,
        proofs,
    )
