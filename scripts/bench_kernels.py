"""The speed of the primitives, of stopping, of reading and of starting. Ratios come from one process."""

import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np
from measuring import NWFSP, choose, target, watch

import nwfsp
from nwfsp import search
from nwfsp.output.export import write_ruiz


def block_swap() -> None:
    instance = nwfsp.load("SSD50_ta111")
    lists = nwfsp.solve(instance, "igbs", time_limit=3)
    plain = nwfsp.solve(instance, "igbs", iterations=20, block_swap="scan")
    rates = [result.iterations / result.cpu_s for result in (lists, plain)]
    print(f"IGBS at 500x20: {rates[0]:.0f} iterations a second on lists, {rates[1]:.2f} on the plain scan")
    target("ratio", rates[0] / rates[1], least=300)


@numba.njit
def _plain(distances: np.ndarray, nodes: np.ndarray, rounds: int) -> int:
    total = 0
    for _ in range(rounds):
        for job in range(len(nodes) - 2):
            best, best_slot = 2**62, 0
            for slot in range(len(nodes) - 1):
                a, b = nodes[slot], nodes[slot + 1]
                increase = distances[a, job] + distances[job, b] - distances[a, b]
                if increase < best:
                    best, best_slot = increase, slot
            total += best + best_slot
    return total


@numba.njit
def _ours(costs: search.Costs, tour: search.Tour, rounds: int) -> int:
    total, n = 0, len(tour.arcs) - 1
    for _ in range(rounds):
        for job in range(n):
            best, best_slot = search.best_insertion(costs, tour, job, 0, n)
            total += best + best_slot
    return total


def insertion() -> None:
    for name in ("SSD50_ta001", "SSD50_ta061", "SSD50_ta111"):
        instance = nwfsp.load(name)
        n, tour = instance.num_jobs, search.new_tour(instance.costs)
        search.rebuild(instance.costs, tour, search.neh_order(instance.processing))
        rounds, rates, answers = 200_000_000 // n**2, [], set()
        for scan, data in (
            (_plain, (instance.distances, tour.nodes.astype(np.int64))),
            (_ours, (instance.costs, tour)),
        ):
            scan(*data, 1)
            began = time.process_time()
            answers.add(scan(*data, rounds))
            rates.append(rounds * n * (n + 1) / (time.process_time() - began) / 1e6)
        assert len(answers) == 1, "the two scans disagree"
        print(f"n = {n}: {rates[1]:.0f} million positions a second; a plain loop {rates[0]:.0f}")


def stopping() -> None:
    worst = 0.0
    for name in ("SSD10_ta001", "SSD100_ta071", "SSD125_ta111"):
        instance = nwfsp.load(name)
        for algorithm in ("igbs", "ig_ls", "hga", "aco", "eax"):
            for budget in (0.001, 0.005, 0.02, 0.05, 0.3):
                result = nwfsp.solve(instance, algorithm, time_limit=budget)
                worst = max(worst, result.cpu_s - budget)
    target("largest overshoot of 75 budgets from 1 to 300 ms", 1000 * worst, " ms", most=2)


def reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "big.txt"
        write_ruiz(nwfsp.load("SSD125_ta111"), path)
        began = time.perf_counter()
        nwfsp.load(path)
        target("reading a 500x20 Ruiz file", time.perf_counter() - began, " s", most=1)
        times = []
        for jobs in (2_000, 20_000):
            rows = (f"J{job},{job},{','.join(str(1 + job * k % 99) for k in range(3, 23))}\n" for job in range(jobs))
            path.write_text("job,qty," + ",".join(f"M{k}" for k in range(20)) + "\n" + "".join(rows))
            began = time.perf_counter()
            nwfsp.load(path)
            times.append(time.perf_counter() - began)
        print(f"a CSV table of 20,000 jobs x 20 machines: {times[1]:.2f} s")
        target("ten times the rows take so many times as long", times[1] / times[0], most=15)


def _tour_length(instance: nwfsp.Instance, sequence: np.ndarray) -> int:
    total, last = 0, instance.num_jobs
    for job in sequence:
        total, last = total + instance.distances[last, job], job
    return total


def own_objective() -> None:
    """``ig_ls`` on a user's objective that adds up the distances of 50 jobs."""
    instance = nwfsp.load("SSD50_ta051")
    functions = (_tour_length, numba.njit(_tour_length))
    results = (nwfsp.solve(instance, "ig_ls", objective=own, iterations=20) for own in functions)
    plain, compiled = (result.iterations / result.cpu_s for result in results)
    print(f"iterations a second: {plain:.1f} in Python, and {compiled:,.0f} with numba")
    target("ratio", compiled / plain, least=30)


def starting() -> None:
    target("nwfsp --help", min(watch([*NWFSP, "--help"], 5).wall_s for _ in range(3)), " s", most=0.5)
    code = "import nwfsp\nfor a in nwfsp.algorithms.NAMES: nwfsp.solve(nwfsp.load('SSD10_ta001'), a, iterations=1)"
    with tempfile.TemporaryDirectory() as folder:
        cold, warm = (watch([sys.executable, "-c", code], 1, NWFSP_CACHE_DIR=folder).wall_s for _ in range(2))
    target("compiling all algorithms", cold, " s", most=45)
    print(f"loading them from the cache: {warm:.1f} s")


if __name__ == "__main__":
    choose(__doc__, block_swap, insertion, stopping, reading, own_objective, starting)
