"""Generated general shops, a reader for Brandimarte's files, and PyJobShop as a peer."""

import math
from itertools import pairwise, permutations, product
from pathlib import Path
from typing import Any

import numpy as np

from nwfsp import Job, Machine, Operation, Resource, Shop

DAY, OPEN = 1440, 960
FAMILIES = ("plain", "seed", "dairy", "egg", "soy", "nut")


def flexible_job_shop(path: Path) -> Shop:
    """Each job has its number of operations, and each of those its number of choices and their machines and times."""
    head, *rest = path.read_text().splitlines()
    numbers, jobs = map(int, " ".join(rest).split()), []
    for job in range(int(head.split()[0])):
        steps = [{f"M{next(numbers)}": next(numbers) for _ in range(next(numbers))} for _ in range(next(numbers))]
        jobs.append(Job(f"J{job}", [Operation(times, max_wait=math.inf) for times in steps]))
    names = sorted({name for job in jobs for operation in job.operations for name in operation.times})
    return Shop([Machine(name) for name in names], jobs, name=path.stem)


def _cleaning(minutes: int) -> dict[tuple[str, str], int]:
    """A change back to a milder family takes a wet cleaning."""
    pairs = product(enumerate(FAMILIES), repeat=2)
    return {(a, b): minutes if i < j else 4 * minutes for (i, a), (j, b) in pairs if i != j}


def food_plant(orders: int, seed: int) -> Shop:
    """Two mixers, three unequal ovens, a packer and four operators. Dough proofs for a limited time."""
    rng, speeds = np.random.default_rng([orders, seed]), {"oven 1": 1.0, "oven 2": 1.25, "oven 3": 1.6}
    machines = [Machine(f"mixer {number}", _cleaning(8)) for number in (1, 2)]
    machines += [*(Machine(name, _cleaning(3)) for name in speeds), Machine("packer", _cleaning(2))]
    jobs = []
    for order in range(orders):
        mix, bake, pack, proof = (int(rng.integers(*limits)) for limits in ((15, 40), (30, 70), (8, 24), (10, 40)))
        operations = [
            Operation({"mixer 1": mix, "mixer 2": mix}, proof, proof + 20, needs={"operators": 1}),
            Operation({name: round(bake * slow) for name, slow in speeds.items()}, 10, 120, needs={"operators": 1}),
            Operation({"packer": pack}, needs={"operators": 1}),
        ]
        dates = {"due": int(rng.integers(200, 200 + 22 * orders)), "weight": int(rng.integers(1, 4))}
        jobs.append(Job(f"order {order}", operations, str(rng.choice(FAMILIES)), **dates))
    return Shop(machines, jobs, [Resource("operators", 4)], unit="min")


def staged_plant(orders: int, seed: int) -> Shop:
    """Five stages of three machines, which are closed for eight hours a day. Orders may wait between the stages."""
    rng = np.random.default_rng([orders, seed])
    nights = [(day * DAY + OPEN, (day + 1) * DAY) for day in range(orders // 20 + 2)]
    stages = [[f"{stage}{number}" for number in (1, 2, 3)] for stage in "ABCDE"]
    jobs = []
    for order in range(orders):
        times = [{name: int(rng.integers(20, 80)) for name in stage} for stage in stages]
        operations = [Operation(by_machine, max_wait=math.inf) for by_machine in times]
        due = int(rng.integers(400, 400 + 26 * orders))
        jobs.append(Job(f"order {order}", operations, str(rng.choice(FAMILIES)), due=due))
    return Shop([Machine(name, _cleaning(4), nights) for stage in stages for name in stage], jobs, unit="min")


def pyjobshop_value(shop: Shop, objective: str, seconds: float) -> float:
    """PyJobShop's value for a `food_plant`, or infinity without a plan."""
    import pyjobshop

    model, horizon = pyjobshop.Model(), 100 * len(shop.jobs) + 300  # about three times the least makespan
    machines = {machine.name: model.add_machine() for machine in shop.machines}
    staff = {resource.name: model.add_renewable(resource.capacity) for resource in shop.resources}
    tasks_on: dict[str, list[tuple[Any, str]]] = {name: [] for name in machines}
    for job in shop.jobs:
        own = model.add_job(weight=job.weight, due_date=job.due)
        tasks = [model.add_task(own, latest_end=horizon) for _ in job.operations]
        for task, operation in zip(tasks, job.operations, strict=True):
            needs = operation.needs or {}
            for name, time in operation.times.items():
                model.add_mode(task, [machines[name], *map(staff.get, needs)], time, [0, *needs.values()])
                tasks_on[name].append((task, job.setup_family))
        for (before, after), operation in zip(pairwise(tasks), job.operations, strict=False):
            model.add_end_before_start(before, after, operation.min_wait)
            model.add_start_before_end(after, before, -operation.max_wait)
    for machine in shop.machines:
        for (before, one), (after, other) in permutations(tasks_on[machine.name], 2):
            if time := (machine.setup or {}).get((one, other), 0):
                model.add_setup_time(machines[machine.name], before, after, time)
    model.set_objective(**{"weight_makespan" if objective == "makespan" else "weight_total_tardiness": 1})
    return model.solve(time_limit=seconds, display=False, num_workers=8).objective  # CP-SAT's usual searches
