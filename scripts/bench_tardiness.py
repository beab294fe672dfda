"""The tardiness and release dates: fast on a steel plant's orders, and exact, each beside a plain CP-SAT model."""

import time
from typing import Any

import numpy as np
import pandas as pd
import steel
from measuring import choose, each, target
from ortools.sat.python import cp_model

import nwfsp
from nwfsp.model.objective import OBJECTIVES, find_objective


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
    ours = nwfsp.solve(shop, "fast", objective="tardiness", time_limit=2).value
    peer = _cp_sat(shop, "tardiness", 2)["cp_sat"]
    return {"name": name, "plant": book["plant"], "published": book["published"], "fast": ours, "cp_sat": peer}


def steel_books() -> None:
    rows = pd.DataFrame(each(_on_book, steel.books()))
    print(rows.round(2).to_string(index=False))
    print(f"saved against the plant's orders: {100 * (1 - rows['fast'].sum() / rows['plant'].sum()):.1f}%")
    print(f"below the published value on {(rows['fast'] < rows['published'] - 0.02).sum()}")
    print(f"CP-SAT: a sequence for {rows['cp_sat'].count()}, as good on {(rows['cp_sat'] <= rows['fast']).sum()}")
    target("books matched or beaten in 2 s", (rows["fast"] <= rows["published"] + 0.02).sum(), least=len(rows))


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
    choose(__doc__, steel_books, proofs)
