"""Generated plants, and the two peers that bench_plants.py sets against ours."""

import time

import numba
import numpy as np
from ortools.sat.python import cp_model

import nwfsp

MACHINES, FAMILIES, SKIPPED = 5, 6, 0.2
DAY, OPEN = 1440, 960


def plant(jobs: int, nights: bool, seed: int, lines: int = 1) -> nwfsp.Instance:
    """Minutes from 06:00. With ``nights``, all is closed from 22:00 to 06:00. Some two jobs in five are late."""
    rng = np.random.default_rng([jobs, seed])
    processing = rng.integers(10, 61, (jobs, MACHINES)).astype(float)
    skips = rng.random(processing.shape) < SKIPPED
    processing[skips & ~skips.all(axis=1, keepdims=True)] = np.nan
    setup = rng.integers(5, 46, (MACHINES, FAMILIES, FAMILIES)) * (1 - np.eye(FAMILIES, dtype=int))
    closed = [[(day * DAY + OPEN, (day + 1) * DAY) for day in range(jobs)]] * MACHINES if nights else None
    due = 200 + rng.integers(0, int(jobs * (65 if nights else 40) / lines), jobs)
    families, weights = rng.integers(FAMILIES, size=jobs), rng.integers(1, 6, jobs)
    facts = {"families": families, "closed": closed, "due": due, "weights": weights, "lines": lines}
    return nwfsp.Instance(processing, setup, unit="min", **facts)


def full_week(seed: int) -> nwfsp.Instance:
    """Orders that fit into the two shifts of five days only in a good order. What is left over waits for Monday."""
    rng, jobs = np.random.default_rng([39, seed]), 66
    setup = rng.integers(10, 61, (3, FAMILIES, FAMILIES)) * (1 - np.eye(FAMILIES, dtype=int))
    closed = [(day * DAY + OPEN * (day % 7 < 5), (day + 1) * DAY) for day in range(28)]
    due = rng.choice(5, jobs, p=[0.15, 0.17, 0.18, 0.2, 0.3]) * DAY + rng.choice([480, 720, OPEN], jobs)
    facts = {"families": rng.integers(FAMILIES, size=jobs), "due": due, "weights": rng.choice([1, 3, 10], jobs)}
    return nwfsp.Instance(rng.integers(20, 75, (jobs, 3)), setup, unit="min", closed=[closed] * 3, **facts)


@numba.njit(inline="always")
def _open_from(time, length):
    return time if time % DAY + length <= OPEN else time - time % DAY + DAY


@numba.njit(error_model="numpy")
def _price(order, first, times, setup, due, weights, nights, free, last, cost):
    """From position ``first`` on. Row p of the last three holds what is known before position p."""
    n, m = times.shape
    for p in range(first, n):
        job, start, travelled = order[p], 0, 0
        for k in range(m):
            if times[job, k]:
                change = setup[last[p, k], job, k]
                ready = (_open_from(free[p, k], change) if nights and change else free[p, k]) + change
                start = max(start, ready - travelled)
                travelled += times[job, k]
        start = _open_from(start, travelled) if nights else start
        for k in range(m):
            start += times[job, k]
            free[p + 1, k] = start if times[job, k] else free[p, k]
            last[p + 1, k] = job if times[job, k] else last[p, k]
        cost[p + 1] = cost[p] + weights[job] * max(0, start - due[job]) if len(due) else max(cost[p], start)
    return cost[n]


@numba.njit(error_model="numpy")
def _moves(count, heat, order, best, shop, known, trial):
    times, setup, due, weights, nights = shop
    n, moved = len(order), order.copy()
    for _ in range(count):
        i, j, kind = np.random.randint(n), np.random.randint(n), np.random.randint(3)
        low, high = min(i, j), max(i, j)
        if low == high:
            continue
        if kind == 0:
            moved[low], moved[high] = order[high], order[low]
        else:  # an insertion is a swap with a block of one
            cut = np.random.randint(low + 1, high + 1) if kind == 1 else low + 1 if i < j else high
            for at in range(low, high + 1):
                moved[at] = order[at - low + cut] if at - low + cut <= high else order[at + cut - high - 1]
        for k in range(times.shape[1]):
            trial[0][low, k], trial[1][low, k] = known[0][low, k], known[1][low, k]
        trial[2][low] = known[2][low]
        value = _price(moved, low, times, setup, due, weights, nights, *trial)
        if value <= known[2][n] or np.random.random() < np.exp((known[2][n] - value) / heat):
            order[low : high + 1] = moved[low : high + 1]
            known[0][low:], known[1][low:], known[2][low:] = trial[0][low:], trial[1][low:], trial[2][low:]
            if value < best[n]:
                best[:n], best[n] = order, value
        else:
            moved[low : high + 1] = order[low : high + 1]


@numba.njit
def _seed(seed):
    np.random.seed(seed)


def plain_annealing(shop: nwfsp.Instance, objective: str, seconds: float, seed: int, heats: tuple = ()) -> int:
    """Insertions, exchanges and block swaps, priced from the first changed job. One cooling, compiled."""
    n, m, late = shop.num_jobs, shop.num_machines, objective == "tardiness"
    setup = np.zeros((n + 1, n, m), np.int32)
    setup[:n] = shop.setup.transpose(1, 2, 0)
    arrays = (shop.processing.copy(), setup, shop.due[: n * late].copy(), shop.weights.copy(), len(shop.closed[0]) > 0)
    known, trial = ((np.zeros((n + 1, m), int), np.full((n + 1, m), n), np.zeros(n + 1, int)) for _ in range(2))
    order = np.argsort(shop.due)
    best = np.append(order, _price(order, 0, *arrays, *known))
    hot, cold = heats or ((8 * n, n / 3) if late else (20, 2))
    _seed(seed), _moves(1, 1.0, order, best, arrays, known, trial)
    began = time.process_time()
    while (progress := (time.process_time() - began) / seconds) < 1:
        _moves(2000, float(hot * (cold / hot) ** progress), order, best, arrays, known, trial)
    assert nwfsp.evaluate(shop, best[:n], objective) == best[n]
    return int(best[n])


def cp_sat(shop: nwfsp.Instance, objective: str, seconds: float) -> float:
    """A circuit on each machine, in one common order, on one thread. Building it is not timed."""
    n, nights, model = shop.num_jobs, len(shop.closed[0]) > 0, cp_model.CpModel()
    leave = shop.processing.cumsum(axis=1)
    horizon = int(shop.horizon)

    def in_open_hours(length: int | cp_model.IntVar) -> cp_model.IntVar:
        begin = model.new_int_var(0, horizon, "")
        if nights:
            day = model.new_int_var(0, horizon // DAY, "")
            model.add(begin >= DAY * day), model.add(begin + length <= DAY * day + OPEN)
        return begin

    starts = [in_open_hours(int(leave[job, -1])) for job in range(n)]
    ranks = [model.new_int_var(0, n - 1, "") for _ in range(n)]
    for k in range(shop.num_machines):
        jobs, arcs = np.flatnonzero(shop.visits[:, k]).tolist(), []
        for j in jobs:
            change = model.new_int_var(0, int(shop.setup[k].max()), "")
            begin = in_open_hours(change)
            model.add(begin + change <= starts[j] + int(leave[j, k] - shop.processing[j, k]))
            arcs += [(0, jobs.index(j) + 1, model.new_bool_var("")), (jobs.index(j) + 1, 0, model.new_bool_var(""))]
            for i in (i for i in jobs if i != j):
                arcs.append((jobs.index(i) + 1, jobs.index(j) + 1, follows := model.new_bool_var("")))
                for rule in (
                    change == int(shop.setup[k, i, j]),
                    begin >= starts[i] + int(leave[i, k]),
                    ranks[j] > ranks[i],
                ):
                    model.add(rule).only_enforce_if(follows)
        model.add_circuit(arcs)
        spans = [(starts[j] + int(leave[j, k] - shop.processing[j, k]), int(shop.processing[j, k])) for j in jobs]
        model.add_no_overlap(model.new_fixed_size_interval_var(*span, "") for span in spans)
    over = [model.new_int_var(0, horizon, "") for _ in range(n)]
    for job, start in enumerate(starts):
        end = start + int(leave[job, -1])
        model.add(over[0] >= end if objective == "makespan" else over[job] >= end - int(shop.due[job]))
    model.minimize(
        over[0] if objective == "makespan" else cp_model.LinearExpr.weighted_sum(over, shop.weights.tolist())
    )
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 1, seconds
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return np.inf
    return nwfsp.evaluate(shop, np.argsort([solver.value(rank) for rank in ranks]), objective)
