"""Seeded results, pinned to each algorithm's version. `python -m tests.support.pins` adds those of new versions."""

import hashlib
import json
from pathlib import Path

import numpy as np

import nwfsp
from nwfsp.algorithms import NAMES
from nwfsp.algorithms.registry import FRONT_NAMES, LINE_NAMES
from nwfsp.lookup import find
from tests.support import kinds

PATH = Path(__file__).parents[1] / "data/seeded_results.json"
_CASES = [("SSD10_ta001", 0, 3), ("ta031", 1, 10), ("SSD50_ta051", 2, 60), ("SSD125_ta091", 3, 10)]
_GENERAL_CASES = [
    ("gen_SSD50_14x4_1", "flowtime"),
    ("gen_SSD50_14x4_1_T50R60", "tardiness"),
    ("gen_SSD50_14x4_1_rel60", "makespan"),
]


def key(name):
    return f"{name}@{find(name).version}"


def seeded_results(name):
    results = {}
    for instance, seed, iterations in _CASES[:3] if name == "exact" else _CASES:
        result = nwfsp.solve(nwfsp.load(instance), name, iterations=iterations, seed=seed)
        # Which of several optimal sequences CP-SAT returns is not ours to fix.
        sequence = "any" if name == "exact" else _digest(result.sequence)
        results[f"{instance}, seed {seed}, {iterations} iterations"] = f"makespan {result.makespan}, order {sequence}"
    return results


def seeded_values(name):
    """For the other objectives, which have pins of their own."""
    results = {}
    for instance, objective in _GENERAL_CASES if "flowtime" in find(name).objectives else ():
        result = nwfsp.solve(nwfsp.load(instance), name, objective=objective, iterations=10, seed=1)
        results[f"{instance}, {objective}"] = f"value {result.value}, order {_digest(result.sequence)}"
    return results


def seeded_fronts(name):
    cases = [("SSD50_ta051", "makespan,flowtime"), ("gen_SSD50_40x4_1_T50R60_rel30", "flowtime,tardiness")]
    fronts = {", ".join(case): nwfsp.pareto(nwfsp.load(case[0]), case[1], name, iterations=6, seed=1) for case in cases}
    return {case: f"{len(front)} points, orders {_digest(front.sequences)}" for case, front in fronts.items()}


def seeded_plans(name):
    cases = [("SSD50_ta051_F3", "makespan"), ("gen_SSD50_14x4_1_T80R20_rel20_F2", "tardiness")]
    found = {case: nwfsp.solve(nwfsp.load(case), name, objective=own, iterations=6, seed=1) for case, own in cases}
    return {case: f"value {result.value}, orders {_digest(result.lines)}" for case, result in found.items()}


def seeded_plants(name):
    """On one line and on several, with skips, closed hours, release dates and setups by family."""
    algorithm, results = find(name), {}
    for lines in (1, 3) if algorithm.handles_lines else (1,) if algorithm.handles_release else ():
        shop = plant(13 if name == "exact" else 30, lines)
        if name in FRONT_NAMES:
            front = nwfsp.pareto(shop, "makespan,tardiness", name, iterations=4, seed=1)
            return {"front": f"{len(front)} points, orders {_digest(front.sequences)}"}
        for objective in algorithm.objectives:
            result = nwfsp.solve(shop, name, objective=objective, iterations=8, seed=1)
            results[f"{lines} lines, {objective}"] = f"value {result.value}, orders {_digest(result.lines)}"
    return results


def seeded_kind(kind, name):
    found = {}
    for shop, objective in kinds.problems(kind, 10 if name == "exact" else 24, 0):
        result = nwfsp.solve(shop, name, objective=objective, iterations=3, seed=1)
        orders = "any" if name == "exact" else _digest(result.lines)
        variety = " in a plant" * shop.is_plant + f", {shop.flow}" * shop.has_waits
        found[f"{objective}{variety}"] = f"value {result.value}, orders {orders}"
    return found


def plant(jobs, lines):
    rng = np.random.default_rng(jobs)
    times = np.where(rng.random((jobs, 4)) < [0, 0.2, 0.2, 0.2], np.nan, rng.integers(10, 60, (jobs, 4)))
    setup, families = rng.integers(5, 40, (4, 5, 5)) * (1 - np.eye(5, dtype=int)), rng.integers(5, size=jobs)
    nights = [[(day + 480, day + 700) for day in range(0, 700 * jobs, 700)]] * 4
    dates = {"release": rng.integers(0, 10 * jobs, jobs), "due": rng.integers(100, 40 * jobs // lines, jobs)}
    return nwfsp.Instance(times, setup, families=families, closed=nights, lines=lines, **dates)


def _digest(sequence):
    return hashlib.sha256(str(sequence).encode()).hexdigest()[:12]


if __name__ == "__main__":
    pinned = json.loads(PATH.read_text()) if PATH.exists() else {}
    pinned |= {key(name): seeded_results(name) for name in NAMES if key(name) not in pinned}
    pinned = {f"{key(name)} beyond tours": seeded_values(name) for name in NAMES if seeded_values(name)} | pinned
    pinned |= {key(name): seeded_fronts(name) for name in FRONT_NAMES if key(name) not in pinned}
    pinned |= {key(name): seeded_plans(name) for name in LINE_NAMES if key(name) not in pinned}
    for name in (*NAMES, *FRONT_NAMES, *LINE_NAMES):
        if f"{key(name)} in plants" not in pinned and (results := seeded_plants(name)):
            pinned[f"{key(name)} in plants"] = results
    pinned |= {f"{key(n)} on {k}": seeded_kind(k, n) | pinned.get(f"{key(n)} on {k}", {}) for k, n in kinds.PAIRS}
    PATH.write_text(json.dumps(pinned, indent=1) + "\n")
