"""Solve the named instances of one objective, and write their best known values to nwfsp/benchmarks/.

A value or a bound of the file is kept where it is the better one, so another seed or more time can only improve it.
Proven instances are passed over. A sequence on one line ends as a local optimum under the full scan of block swaps.
The makespan's instances are those of the preset distributed; or with --flow, those that have a published value.
"""

import argparse
from dataclasses import replace
from functools import partial

import numpy as np
from measuring import in_turn

import nwfsp
from nwfsp.benchmarks import matching
from nwfsp.benchmarks.published import published
from nwfsp.benchmarks.records import FILES, FLOW_FILES, Record, records, write_records
from nwfsp.problems.objective import find_objective
from nwfsp.search import completion

NAMES = {"flowtime": ["SSD*", "ta*"], "tardiness": ["DD_*"], "makespan": ["ta??1_F*", "SSD50_ta??1_F*"]}
SECONDS = {  # by jobs
    ("flowtime", "exact"): {20: 30, 50: 30, 100: 30, 200: 7, 500: 22},
    ("flowtime", "fast"): {20: 1, 50: 1, 100: 5, 200: 20, 500: 60},
    ("tardiness", "exact"): {20: 60, 50: 60, 100: 15, 200: 15, 500: 30},
    ("tardiness", "fast"): {20: 1, 50: 1, 100: 5, 200: 20, 500: 60},
    ("makespan", "exact"): {20: 30, 50: 3, 100: 6, 200: 10, 500: 20},
    ("makespan", "fast"): {20: 1, 50: 2, 100: 4, 200: 8, 500: 20},
}
FLOW_NAMES = {"permutation": ["SSD*"], "blocking": ["ta*"]}
FLOW_SECONDS = 0.0015  # for each job and machine


def polished(record: Record, objective: str) -> Record:
    """With every improving block swap made, if it is for one no-wait line."""
    if objective == "makespan":
        return record
    chosen = find_objective(objective)
    goal = chosen.goal(chosen.shop(nwfsp.load(record.instance)))
    line = completion.new_timeline(goal)
    completion.set_sequence(goal, line, np.array(record.lines[0], np.uint32))
    value = completion.block_swap_scan(goal, line, nwfsp.Budget().state)
    return replace(record, value=int(value), lines=[completion.sequence_of(line).tolist()])


def _solve(
    name: str, flow: str | None, objective: str, algorithm: str, factor: float, seed: int
) -> tuple[Record, float]:
    shop = nwfsp.load(name, flow=flow)
    limit = factor * (FLOW_SECONDS * shop.processing.size if flow else SECONDS[objective, algorithm][shop.num_jobs])
    params = {"proof": "always"} if algorithm == "exact" else {}
    result = nwfsp.solve(shop, algorithm, objective=objective, time_limit=limit, seed=seed, **params)
    identity = find_objective(objective).fingerprint(shop)
    found = Record(shop.name, identity, int(result.value), int(result.lower_bound), result.lines)
    return polished(found, objective), result.cpu_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("objective", choices=list(FILES))
    parser.add_argument("names", nargs="*", help="only the instances that match these globs")
    parser.add_argument("--flow", choices=list(FLOW_FILES), help="the makespans of this flow with waits")
    parser.add_argument("--algorithm", choices=["exact", "fast"], default="exact")
    parser.add_argument("--factor", type=float, default=1, help="multiplies the time limits")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--fresh", action="store_true", help="keep nothing of the file")
    asked = parser.parse_intermixed_args()
    if asked.flow and asked.objective != "makespan":
        parser.error("--flow goes with the makespan")
    objective, flow = asked.objective, asked.flow
    path, patterns = (FLOW_FILES[flow], FLOW_NAMES[flow]) if flow else (FILES[objective], NAMES[objective])
    names, chosen = ([one.name for own in globs for one in matching(own)] for globs in (patterns, asked.names))
    known = {} if asked.fresh or not path.exists() else {r.instance: r for r in records(objective, path).values()}
    limits = {"algorithm": asked.algorithm, "factor": asked.factor, "seed": asked.seed}
    open_names = [name for name in chosen or names if name not in known or not known[name].proven]
    for new, cpu_s in in_turn(partial(_solve, flow=flow, objective=objective, **limits), open_names):
        old = polished(known[new.instance], objective) if new.instance in known else new
        kept = replace(min(old, new, key=lambda record: record.value), bound=max(old.bound, new.bound))
        if kept.bound > kept.value:
            raise SystemExit(f"{new.instance}: a {objective} of {kept.value} refutes the bound of {kept.bound}")
        known[new.instance] = kept
        write_records(
            objective, (known[name] for name in names if name in known), path, flow and published(flow, objective)
        )
        print(f"{new.instance}: {new.value}, bound {new.bound}, {cpu_s:.2f} s", flush=True)


if __name__ == "__main__":
    main()
