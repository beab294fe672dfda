"""Slow, plain versions of what the product computes. Nothing here uses the distance matrix."""

from fractions import Fraction
from itertools import permutations

import numpy as np
from hypothesis import strategies as st

import nwfsp


def timetable(instance, sequence):
    """For each job its (start, end) on each machine: delay the job until no machine objects."""
    processing, rows = instance.processing.tolist(), []
    for position, job in enumerate(sequence):
        release, ready = int(instance.release[job]), instance.initial_setup[:, job].tolist()
        if rows:
            setups = instance.setup[:, sequence[position - 1], job].tolist()
            ready = [end + setup for (_, end), setup in zip(rows[-1], setups, strict=True)]
        while True:
            clock, row = release, []
            for free, time in zip(ready, processing[job], strict=True):
                if clock < free:
                    release += free - clock
                    break
                row.append((clock, clock + time))
                clock += time
            else:
                rows.append(row)
                break
    return rows


def makespan(instance, sequence):
    return timetable(instance, sequence)[-1][-1][1]


def optimum(instance):
    return min(makespan(instance, order) for order in permutations(range(instance.num_jobs)))


@st.composite
def shops(draw, most_jobs=6, tops=(0, 2, 100, 10**12)):
    """Small shops, with zeros, ties and makespans far past 2**31."""
    n, m = draw(st.integers(1, most_jobs)), draw(st.integers(1, 4))
    rng, top = np.random.default_rng(draw(st.integers(0, 10**6))), draw(st.sampled_from(tops))
    setup = rng.integers(0, top + 1, (m, n, n)) if draw(st.booleans()) else None
    initial = rng.integers(0, 2 * top + 1, (m, n)) if draw(st.booleans()) else None
    return nwfsp.Instance(rng.integers(0, top + 1, (n, m)), setup, initial_setup=initial)


def value(instance, sequence, objective):
    """Exact, as a fraction of the user's unit."""
    ends = dict(zip(sequence, (row[-1][1] for row in timetable(instance, sequence)), strict=True))
    if objective == "makespan":
        ticks = max(ends.values())
    elif objective == "flowtime":
        ticks = sum(end - int(instance.release[job]) for job, end in ends.items())
    else:
        due, weights = ([Fraction(str(x)) for x in array.tolist()] for array in (instance.due, instance.weights))
        ticks = sum(weights[job] * max(0, end - due[job]) for job, end in ends.items())
    return Fraction(ticks, 10**instance.decimals)


def best_value(instance, objective):
    return min(value(instance, order, objective) for order in permutations(range(instance.num_jobs)))


@st.composite
def dated_shops(draw, most_jobs=6, tops=(2, 100, 100, 10**10)):
    """With due dates, and perhaps release dates, weights, fractions of both, and a job that is never due."""
    shop = draw(shops(most_jobs, tops))
    n, rng = shop.num_jobs, np.random.default_rng(draw(st.integers(0, 10**6)))
    span = 1 + makespan(shop, range(n))
    due = rng.integers(-span // 8, span, n) / draw(st.sampled_from([1, 1, 4 if span < 10**6 else 1]))
    due[rng.random(n) < 0.1] = np.nan
    weights = draw(st.sampled_from([None, rng.integers(0, 9, n), rng.integers(1, 30, n) / (10 if span < 10**6 else 1)]))
    release = rng.integers(0, span, n) * (rng.random(n) < 0.7) if draw(st.booleans()) else None
    return nwfsp.Instance(
        shop.processing, shop.setup, initial_setup=shop.initial_setup, release=release, due=due, weights=weights
    )


def unbeaten(points):
    """The pairs that no other is as good as on both, rising."""
    kept = []
    for point in sorted(set(points)):
        if not any(other[1] <= point[1] for other in kept[-1:]):
            kept.append(point)
    return kept


def values_of_all_orders(instance):
    """By objective, in ticks: all orders at once, machine by machine."""
    orders = np.array(list(permutations(range(instance.num_jobs))), np.int8)
    free, before, flowtime, tardiness = 0, None, 0, 0
    for jobs in orders.T:
        times = instance.processing[jobs]
        setups = instance.initial_setup[:, jobs] if before is None else instance.setup[:, before, jobs]
        start = np.maximum(instance.release[jobs], (free + setups.T - (times.cumsum(axis=1) - times)).max(axis=1))
        free, before = start[:, None] + times.cumsum(axis=1), jobs
        flowtime = flowtime + free[:, -1] - instance.release[jobs]
        tardiness = tardiness + instance.weights[jobs] * np.maximum(0, free[:, -1] - instance.due[jobs])
    return {"makespan": free[:, -1], "flowtime": flowtime, "tardiness": tardiness}
