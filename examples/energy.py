"""A flowshop whose machines can run at three speeds. A higher speed saves time, but takes more energy."""

import numpy as np

SPEEDS = np.array([1.0, 1.3, 1.6])
IDLE_POWER = 1.0  # a running machine takes 4 times the square of its speed

objectives = ("makespan", "energy")


def read(path):
    """The file has the numbers of jobs and machines, and then a row of times for each job."""
    return np.loadtxt(path, skiprows=1, ndmin=2)


def size(times):
    return {"jobs": times.shape[0], "machines": times.shape[1]}


def evaluate(times, solution):
    """A solution has the order of the jobs, and for each job and machine the number of a speed."""
    order, levels = solution["order"], np.array(solution["levels"])
    if sorted(order) != list(range(len(times))):
        raise ValueError("the order must have each job once")
    if levels.shape != times.shape or not np.isin(levels, range(len(SPEEDS))).all():
        raise ValueError("each operation needs one of the speeds")
    durations, ends = times / SPEEDS[levels], np.zeros(times.shape[1])
    for job in order:
        done = 0.0
        for machine, duration in enumerate(durations[job]):
            done = ends[machine] = max(done, ends[machine]) + duration
    idle = ends.sum() - durations.sum()
    return ends[-1], (4 * SPEEDS[levels] ** 2 * durations).sum() + IDLE_POWER * idle


def add(front, times, solution):
    """Return the front with this solution, unless another dominates it."""
    a, b = evaluate(times, solution)
    if any(x <= a and y <= b for x, y in front):
        return front
    return {(x, y): kept for (x, y), kept in front.items() if x < a or y < b} | {(a, b): solution}


def random_search(times, budget, rng):
    front = {}
    while not (front and budget.exhausted()):
        levels = rng.binomial(len(SPEEDS) - 1, rng.random(), times.shape)
        front = add(front, times, {"order": rng.permutation(len(times)), "levels": levels})
    return list(front.values())


def local_search(times, budget, rng, changes=2):
    """Start at each speed. Then move one job of a kept solution, and change some speeds."""
    front, (jobs, machines) = {}, times.shape
    for level in range(len(SPEEDS)):
        front = add(front, times, {"order": list(range(jobs)), "levels": np.full(times.shape, level)})
    while not budget.exhausted():
        parent = list(front.values())[rng.integers(len(front))]
        order, levels = list(parent["order"]), parent["levels"].copy()
        order.insert(rng.integers(jobs), order.pop(rng.integers(jobs)))
        for _ in range(changes):
            levels[rng.integers(jobs), rng.integers(machines)] = rng.integers(len(SPEEDS))
        front = add(front, times, {"order": order, "levels": levels})
    return list(front.values())
