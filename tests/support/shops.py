"""Random general shops, a simulation of a plan minute by minute, and a time-indexed model for the best plan.

They follow the manual's rules, and share no code with the product.
"""

import math
from itertools import pairwise, permutations, product

import numpy as np
from ortools.sat.python import cp_model

from nwfsp import Job, Machine, Operation, Resource, Shop

FAMILIES = ("a", "b", "c")


def random_shop(seed, jobs=5):
    """Each feature is in about half of the shops."""
    rng = np.random.default_rng([seed, 39])

    def maybe(chance=0.5):
        return bool(rng.random() < chance)

    def number(least, most):
        return int(rng.integers(least, most + 1))

    has = {name: maybe() for name in ("setups", "hours", "pauses", "staff", "shifts", "waits", "blocking", "dates")}
    has |= {name: maybe(0.25) for name in ("lines", "routes", "bans", "deadlines", "instants")}
    stages = [[f"m{stage}{copy}" for copy in range(number(1, 2))] for stage in range(number(2, 3))]
    machines = []
    for size, copy, name in ((len(names), *named) for names in stages for named in enumerate(names)):
        setup = {pair: number(0, 4) for pair in permutations(FAMILIES, 2)} if has["setups"] and maybe(0.8) else {}
        for pair in ((None, "a"), ("b", "b")) if setup else ():
            setup[pair] = number(0, 2)
        if setup and has["bans"]:
            setup[tuple(map(str, rng.permutation(FAMILIES)[:2]))] = math.inf
        closed = [(at, at + number(1, 5)) for at in rng.integers(0, 40, number(0, 3) * has["hours"]).tolist()]
        line = f"line {copy}" if has["lines"] and size > 1 else None
        machines.append(Machine(name, setup, closed, has["pauses"] and maybe(0.7), line))
    shifts = [(0, number(8, 14), 2), (15, 30, number(1, 3)), (number(30, 33), math.inf, 2)]
    resources = [Resource("staff", shifts if has["shifts"] else 2)] * has["staff"]

    def operation(stage):
        names = stage if has["lines"] or maybe(0.8) else [stage[number(0, len(stage) - 1)]]
        least = number(0, 3) * has["waits"] * maybe()
        most = least + [0, 2, math.inf, math.inf][number(0, 3) * has["waits"]]
        needs = {"staff": number(1, 2) if maybe(0.3) else 1} if has["staff"] and maybe(0.7) else {}
        times = {name: 0 if has["instants"] and maybe(0.15) else number(1, 7) for name in names}
        return Operation(times, least, most, has["blocking"] and maybe(), needs)

    def job(name):
        route = [stages[number(0, len(stages) - 1)] for _ in range(number(1, 3))] if has["routes"] else stages
        dates = {"release": number(0, 8) * has["dates"], "due": number(5, 30), "weight": number(1, 3)}
        deadline = number(15, 45) if has["deadlines"] and maybe() else None
        return Job(name, list(map(operation, route)), FAMILIES[number(0, 2)], deadline=deadline, **dates)

    return Shop(machines, [job(f"J{index}") for index in range(jobs)], resources)


def _is_open(machine, minute):
    return not any(begin <= minute < end for begin, end in machine.closed)


def _capacity(resource, minute):
    if isinstance(resource.capacity, int):
        return resource.capacity
    return sum(count for begin, end, count in resource.capacity if begin <= minute < end)


def _run(machine, start, length):
    """The minutes in which work from this start is done, or None if it cannot start then."""
    minutes, minute = [], start
    while len(minutes) < length:
        if _is_open(machine, minute):
            minutes.append(minute)
        elif not (machine.pausable and minutes):
            return None
        minute += 1
    return minutes


def _setup(machine, before, after):
    return (machine.setup or {}).get((before, after), 0)


def _has_room(machine, begin, end, length):
    if not length or length == math.inf:
        return begin <= end and not length
    return any((minutes := _run(machine, at, length)) and minutes[-1] < end for at in range(begin, end))


def simulate(shop, rows):
    """Assert that rows keep every rule, and return the values of the objectives."""
    machines, by_step = {m.name: m for m in shop.machines}, {(row.job, row.step): row for row in rows}
    assert len(by_step) == len(rows) == sum(len(job.operations) for job in shop.jobs)
    stays, used, ends = {name: [] for name in machines}, {}, {}
    for job in shop.jobs:
        steps = [by_step[job.name, step] for step in range(len(job.operations))]
        assert steps[0].start >= job.release and (job.deadline is None or steps[-1].end <= job.deadline)
        assert len({machines[row.machine].line for row in steps} - {None}) <= 1
        for row, following, operation in zip(steps, [*steps[1:], None], job.operations, strict=True):
            minutes = _run(machines[row.machine], row.start, operation.times[row.machine])
            assert minutes is not None and row.end == (minutes[-1] + 1 if minutes else row.start), row
            assert not following or operation.min_wait <= following.start - row.end <= operation.max_wait, row
            leave = following.start if following and operation.blocking else row.end
            stays[row.machine].append((row.start, leave, job.setup_family, row))
            for key in product(operation.needs or (), minutes):
                used[key] = used.get(key, 0) + operation.needs[key[0]]
        ends[job.name] = steps[-1].end
    for resource in shop.resources:
        assert all(
            count <= _capacity(resource, minute) for (name, minute), count in used.items() if name == resource.name
        )
    for name, machine in machines.items():
        assert any(_is_sequence(machine, order) for order in _orders(stays[name])), (name, stays[name])
    return {
        "makespan": max(ends.values()),
        "flowtime": sum(ends[job.name] - job.release for job in shop.jobs),
        "tardiness": sum(job.weight * max(0, ends[job.name] - job.due) for job in shop.jobs if job.due is not None),
        "setup": sum(row.setup for row in rows),
    }


def _orders(stays):
    """Operations that take no time may stand in any order at one instant."""
    groups = {}
    for stay in sorted(stays, key=lambda stay: stay[:2]):
        groups.setdefault(stay[:2], []).append(stay)
    return (sum(choice, ()) for choice in product(*map(permutations, groups.values())))


def _is_sequence(machine, stays):
    for (_, free, before, _), (start, _, family, row) in pairwise([(0, 0, None, None), *stays]):
        minutes = _run(machine, row.setup_start, row.setup)
        is_placed = minutes is not None and free <= row.setup_start and all(minute < start for minute in minutes)
        if free > start or row.setup != _setup(machine, before, family) or (row.setup and not is_placed):
            return False
    return True


def best_values(shop, goals, horizon, fixed=()):
    """The least values of the goals in order among the plans that end by the horizon, or None if there is no plan.

    Each operation takes one row of a table of all its machines and starts. Each machine has a list of places, and the
    setup between two places is looked up by their families and times.
    """
    model, machines, ends = cp_model.CpModel(), {m.name: m for m in shop.machines}, []
    stays, uses, fixed = {name: [] for name in machines}, {}, {(row.job, row.step): row for row in fixed}

    def time():
        return model.new_int_var(0, horizon, "")

    for job in shop.jobs:
        lines = {line: model.new_bool_var("") for line in {machine.line for machine in shop.machines}}
        model.add_at_most_one(on for line, on in lines.items() if line)
        times = [(time(), time()) for _ in job.operations]
        for step, (operation, (start, end)) in enumerate(zip(job.operations, times, strict=True)):
            options, is_last, row = [], step + 1 == len(times), fixed.get((job.name, step))
            for name, length in operation.times.items():
                runs = {at: _run(machines[name], at, length) for at in range(job.release, horizon + 1)}
                runs = {
                    at: own
                    for at, own in runs.items()
                    if own is not None and (not row or (name, at) == (row.machine, row.start))
                }
                picks = {at: model.new_bool_var("") for at in runs}
                model.add((on := model.new_bool_var("")) == sum(picks.values()))
                model.add_implication(on, lines[machines[name].line])
                stays[name].append(
                    (on, start, end if is_last or not operation.blocking else times[step + 1][0], job, step)
                )
                options += [(pick, at, runs[at][-1] + 1 if length else at) for at, pick in picks.items()]
                for at, (resource, amount) in product(runs, (operation.needs or {}).items()):
                    for minute in runs[at]:
                        uses.setdefault((resource, minute), []).append(amount * picks[at])
            model.add_exactly_one(pick for pick, _, _ in options)
            model.add(start == sum(pick * at for pick, at, _ in options))
            model.add(end == sum(pick * until for pick, _, until in options))
            if not is_last:
                model.add_linear_constraint(
                    times[step + 1][0] - end, operation.min_wait, min(horizon, operation.max_wait)
                )
        ends.append(times[-1][1])
        if job.deadline is not None:
            model.add(ends[-1] <= job.deadline)
    for (name, minute), amounts in uses.items():
        model.add(sum(amounts) <= _capacity(next(r for r in shop.resources if r.name == name), minute))
    setups = [cost for name, own in stays.items() for cost in _sequenced(model, machines[name], own, horizon)]
    late = [model.new_int_var(0, 2 * horizon, "") for _ in ends]
    for job, end, by in zip(shop.jobs, ends, late, strict=True):
        model.add(by >= end - (horizon if job.due is None else job.due))
    model.add_max_equality(makespan := time(), ends)
    objectives = {
        "makespan": makespan,
        "flowtime": sum(ends) - sum(job.release for job in shop.jobs),
        "tardiness": sum(job.weight * by for job, by in zip(shop.jobs, late, strict=True)),
        "setup": sum(setups) + 0 * makespan,
    }
    values, solver = [], cp_model.CpSolver()
    solver.parameters.num_workers = 1
    for goal in goals:
        model.minimize(objectives[goal])
        if (status := solver.solve(model)) == cp_model.INFEASIBLE:
            return None
        assert status == cp_model.OPTIMAL
        values.append(round(solver.objective_value))
        model.add(objectives[goal] <= values[-1])
    return tuple(values)


def _sequenced(model, machine, stays, horizon):
    """Give each stay that is on the machine a place, and yield the costs of the setups."""
    places = [model.new_int_var(0, len(stays), "") for _ in stays]
    pairs = list(permutations(range(len(stays)), 2))
    ahead = {pair: model.new_bool_var("") for pair in pairs}
    for one, other in pairs:
        both = [stays[one][0], stays[other][0]]
        model.add_bool_or([ahead[one, other], ahead[other, one], *(~on for on in both)])
        model.add_bool_and(both).only_enforce_if(ahead[one, other])
        model.add(stays[one][2] <= stays[other][1]).only_enforce_if(ahead[one, other])
        if stays[one][3] is stays[other][3] and stays[one][4] > stays[other][4]:
            model.add(ahead[one, other] == 0)
    if not machine.setup:
        return
    for index, place in enumerate(places):
        model.add(place == sum(ahead[other, index] for other in range(len(stays)) if other != index))
    for one, other in pairs:
        model.add(places[one] < places[other]).only_enforce_if(ahead[one, other])
    for one, other in [*((None, index) for index in range(len(stays))), *pairs]:
        (on, start, _, job, _), follows = stays[other], model.new_bool_var("")
        free, before = (0, None) if one is None else (stays[one][2], stays[one][3].setup_family)
        if not (length := _setup(machine, before, job.setup_family)):
            continue
        condition = [on, *([] if one is None else [stays[one][0]])]
        model.add(places[other] != (0 if one is None else places[one] + 1)).only_enforce_if([~follows, *condition])
        if length == math.inf:
            model.add(follows == 0)
            continue
        ready = [
            next(end for end in range(at, at + 200) if _has_room(machine, at, end, length)) for at in range(horizon + 1)
        ]
        model.add_element(free, ready, over := model.new_int_var(0, horizon + 200, ""))
        model.add(over <= start).only_enforce_if(follows)
        yield length * follows
