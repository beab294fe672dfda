"""Fronts: their ends beside the proven optima, and beside pymoo's NSGA-II, which needs `scripts/venv benchmark`."""

import time
from typing import Any

import moocore
import numba
import numpy as np
import pandas as pd
from measuring import SEED, choose, each, gap, target

import nwfsp
from nwfsp.benchmarks import catalogue
from nwfsp.benchmarks.optima import optima
from nwfsp.benchmarks.records import records
from nwfsp.problems.objective import OBJECTIVES
from nwfsp.problems.pair import members

_THEIR_S = 30.0
_CASES = [
    (f"{prefix}ta0{number}", objectives)
    for number in (41, 71, 91)  # 50, 100 and 200 jobs on 10 machines
    for prefix, objectives in (
        ("", "makespan,flowtime"),
        ("SSD50_", "makespan,flowtime"),
        ("DD_", "makespan,tardiness"),
        ("DD_", "flowtime,tardiness"),
    )
]


def _end_gaps(name: str) -> tuple[float, float]:
    instance = nwfsp.load(name)
    front, flowtime = nwfsp.pareto(instance, time_limit=5.0), records("flowtime")[instance.fingerprint]
    assert flowtime.proven
    return gap(front.values[0][0], optima()[instance.fingerprint].makespan), gap(front.values[-1][1], flowtime.value)


def ends() -> None:
    """The first two 50-job instances of each size in all five sets, 5 s each."""
    names = [b.name for b in catalogue().values() if b.jobs == 50 and b.name[-1] in "12"]
    gaps = np.array(each(_end_gaps, names))
    for name, own in zip(("makespan", "flowtime"), gaps.T, strict=True):
        target(
            f"the {name}'s end is optimal on {(own == 0).sum()} of {len(own)}; widest gap", own.max(), "%", most=0.05
        )


@numba.njit
def _evaluate(distances: np.ndarray, due: np.ndarray, weights: np.ndarray, orders: np.ndarray) -> np.ndarray:
    values = np.zeros((len(orders), 3))
    for row, order in enumerate(orders):
        before, end = len(order), 0
        for job in order:
            before, end = job, end + distances[before, job]
            values[row, 1] += end
            values[row, 2] += weights[job] * max(0, end - due[job])
        values[row, 0] = end
    return values


def _nsga2(instance: nwfsp.Instance, objectives: str) -> tuple[np.ndarray, int]:
    """The front of its last population, and its evaluations. Moving a job suits this problem better than inversion."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.mutation import Mutation
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.sampling.rnd import PermutationRandomSampling

    n, rng = instance.num_jobs, np.random.default_rng(0)
    arrays = (instance.distances, np.zeros(n, np.int64) if instance.due is None else instance.due, instance.weights)
    columns = [OBJECTIVES.index(member) for member in members(objectives)]

    class Shop(Problem):
        def _evaluate(self, orders: np.ndarray, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = _evaluate(*arrays, np.ascontiguousarray(orders, np.int64))[:, columns]

    class Shift(Mutation):
        def _do(self, problem: Problem, orders: np.ndarray, **_: Any) -> np.ndarray:
            moved = orders.tolist()
            for order, (source, place) in zip(moved, rng.integers(n, size=(len(moved), 2)).tolist(), strict=True):
                order.insert(place, order.pop(source))
            return np.array(moved)

    search = NSGA2(100, sampling=PermutationRandomSampling(), crossover=OrderCrossover(shift=False), mutation=Shift())
    search.setup(Shop(n_var=n, n_obj=2, xl=0, xu=n - 1, vtype=int), termination=("n_gen", 10**9), seed=0)
    search.next()  # compiles
    began = time.process_time()
    while time.process_time() - began < _THEIR_S:
        search.next()
    for order, values in zip(*search.opt.get("X", "F"), strict=True):
        assert [member.evaluate(instance, order.astype(int)) for member in members(objectives)] == list(values)
    return search.opt.get("F"), search.evaluator.n_eval


def _side_by_side(case: tuple[str, str]) -> dict[str, Any]:
    instance = nwfsp.load(case[0])
    theirs, evaluations = _nsga2(instance, case[1])
    ours = np.array(nwfsp.pareto(instance, case[1], time_limit=_THEIR_S / 100, seed=SEED).values, float)
    both = np.vstack([ours, theirs])  # scaled to all points, so that a distant front still has some volume
    volumes = [
        moocore.hypervolume((f - both.min(axis=0)) / np.ptp(both, axis=0), ref=[1.1, 1.1]) for f in (ours, theirs)
    ]
    unbeaten = sum(not (ours <= point).all(axis=1).any() for point in theirs)
    figures = {"ours": volumes[0], "NSGA-II": volumes[1], "its points": len(theirs), "unbeaten": unbeaten}
    return {
        "instance": case[0],
        "objectives": case[1],
        "jobs": instance.num_jobs,
        **figures,
        "evaluations": evaluations,
    }


def nsga2() -> None:
    """Hypervolume: NSGA-II gets 30 s, and we get a hundredth of that."""
    rows = pd.DataFrame(each(_side_by_side, _CASES))
    print(rows.round(3).to_string(index=False))
    target("cases with the larger hypervolume", (rows["ours"] > rows["NSGA-II"]).sum(), least=len(rows))


if __name__ == "__main__":
    choose(__doc__, ends, nsga2)
