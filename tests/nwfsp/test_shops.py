"""General shops, against a simulation minute by minute and an independent model."""

import math
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numba.core import event

import nwfsp
from nwfsp import Job, Machine, Operation, Resource, Shop
from nwfsp.algorithms import plant_anneal
from nwfsp.algorithms.plant_cooling import typical_changes
from nwfsp.algorithms.plant_walk import Walk
from nwfsp.problems.layouts import routing_of
from nwfsp.problems.plant_bounds import plant_bound
from nwfsp.search import new_stream
from nwfsp.search.plant import plan as column
from tests.support.marks import sampled
from tests.support.shops import best_values, random_shop, simulate

OBJECTIVES = ("makespan", "flowtime", "tardiness", "setup")
HORIZON = 75


def solved(shop, *arguments, **options):
    try:
        return nwfsp.solve(shop, *arguments, **options)
    except nwfsp.Infeasible:
        return None


def without_hard_rules(shop):
    machines = [replace(own, setup={pair: min(9, time) for pair, time in own.setup.items()}) for own in shop.machines]
    resources = [Resource(own.name, 3) for own in shop.resources]
    return Shop(machines, [replace(job, deadline=None) for job in shop.jobs], resources)


@pytest.mark.parametrize("seed", sampled(range(48), 16))
def test_exact_equals_an_independent_model_and_no_bound_is_above_it(seed):
    shop, goals = random_shop(seed, 3), [OBJECTIVES[seed % 4], OBJECTIVES[(seed + 1 + seed // 4 % 3) % 4]]
    result, best = solved(shop, objective=goals[0], then=goals[1:]), best_values(shop, goals, HORIZON)
    assert (result and (result.value, *result.then.values())) == best
    if result:
        values = simulate(shop, result.operations)
        assert result.optimal and best == tuple(values[goal] for goal in goals) and not nwfsp.check(result, shop)
        assert plant_bound(routing_of(shop), goals[0]) <= best[0]


@pytest.mark.parametrize("seed", range(40))
def test_the_plans_of_fast_keep_every_rule(seed):
    shop, objective = without_hard_rules(random_shop(100 + seed, 4 + seed)), OBJECTIVES[seed % 4]
    result, again = (nwfsp.solve(shop, "fast", objective=objective, iterations=2, seed=seed) for _ in range(2))
    assert result.lower_bound <= result.value == simulate(shop, result.operations)[objective]
    assert result.operations == again.operations and not nwfsp.check(result, shop)


@pytest.mark.parametrize("seed", range(12))
def test_fast_reaches_the_optimum_of_a_small_shop(seed):
    shop = without_hard_rules(random_shop(200 + seed, 3))
    assert nwfsp.solve(shop, "fast", iterations=100).value == nwfsp.solve(shop).value


@pytest.mark.parametrize("whole_jobs", [True, False])
@pytest.mark.parametrize("seed", range(8))
def test_a_walk_knows_the_values_of_its_plan(seed, whole_jobs):
    routing = routing_of(random_shop(300 + seed, 25))
    on_jobs = walk = Walk(routing, np.array([column.FLOWTIME]), typical_changes(routing))
    walk.restore(walk.decisions_of(*walk.appended(np.arange(25))))
    if not whole_jobs:
        walk = Walk(routing, walk.best.ranking, walk.units, whole_jobs=False)
        walk.take_over(on_jobs)
    walk.weights[column.FLOWTIME] = 0.1
    assert walk.walk(0.0, 500, new_stream(np.random.default_rng(seed)), nwfsp.Budget().state)
    values = walk.plan.values.tolist()
    walk.restore(walk.plan.decisions.copy())
    assert walk.plan.values.tolist() == values


@pytest.mark.parametrize("seed", sampled(range(24), 8))
def test_a_new_plan_keeps_what_has_started_and_is_the_best_that_does(seed):
    shop = without_hard_rules(random_shop(400 + seed, 3))
    earlier = nwfsp.solve(shop, "fast", objective="setup", iterations=1).operations
    fixed = [row for row in earlier if row.job == earlier[seed % len(earlier)].job]
    for algorithm in ("fast", "exact"):
        result = nwfsp.solve(shop, algorithm, objective="flowtime", fixed=fixed, iterations=20)
        assert {row[:5] for row in fixed} <= {row[:5] for row in result.operations}
        assert result.value == simulate(shop, result.operations)["flowtime"]
    assert (result.value,) == best_values(shop, ["flowtime"], HORIZON, fixed)


def queue(*times, **facts):
    jobs = [Job(f"J{number}", [Operation({"oven": time})]) for number, time in enumerate(times)]
    return Shop([Machine("oven", **facts)], jobs)


@pytest.mark.parametrize("algorithm", ["fast", "exact"])
def test_nothing_new_begins_before_now_and_few_jobs_move(algorithm):
    shop = queue(9, 7, 5, 3, 1)
    earlier = [
        nwfsp.ScheduledOperation(f"J{job}", "oven", 0, at, at + 9 - 2 * job)
        for job, at in enumerate([0, 9, 16, 21, 24])
    ]
    options = {"objective": "flowtime", "iterations": 20, "fixed": earlier[:1], "now": 10}
    free = nwfsp.solve(shop, algorithm, **options)
    assert sorted(row.end for row in free.operations) == [9, 11, 14, 19, 26]
    stable = nwfsp.solve(shop, algorithm, previous=earlier, max_moves=1, then="moves", **options)
    assert (stable.value, stable.then) == (9 + 15 + 18 + 19 + 26, {"moves": 1})


def test_work_pauses_only_on_a_pausable_machine_and_decimals_are_exact():
    assert nwfsp.solve(queue(0.7, 0.6, closed=[(0.5, 10.1)])).value == 11.4
    assert nwfsp.solve(queue(0.7, 0.6, closed=[(0.5, 10.1)], pausable=True)).value == 10.9


def test_workers_share_a_shop():
    shop = without_hard_rules(random_shop(501, 30))
    result = nwfsp.solve(shop, "fast", time_limit=0.2, workers=2)
    assert result.value == simulate(shop, result.operations)["makespan"]


@pytest.mark.parametrize("algorithm", ["fast", "exact"])
def test_a_deadline_that_no_plan_meets_is_named(algorithm):
    shop = queue(5, 5)
    with pytest.raises(nwfsp.Infeasible, match=r"that is proven.*J[01]"):
        nwfsp.solve(replace(shop, jobs=[replace(job, deadline=9) for job in shop.jobs]), algorithm, iterations=5)


def compiled_on_the_clock():
    search, found = plant_anneal.placed_steps, []

    def watched(*arguments, **keywords):
        with event.install_recorder("numba:compiler_lock") as compiled:
            placed = search(*arguments, **keywords)
        found.extend(compiled.buffer)
        return placed

    plant_anneal.placed_steps = watched
    for jobs, algorithm in ((160, "fast"), (20, "fast"), (4, "exact")):
        for seed, objective in enumerate(OBJECTIVES):
            nwfsp.solve(without_hard_rules(random_shop(seed, jobs)), algorithm, objective=objective, time_limit=0.1)
    return found


def test_nothing_compiles_or_loads_on_the_clock():
    code = "from tests.nwfsp.test_shops import *; assert not compiled_on_the_clock()"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


OVEN, BAKE = Machine("oven"), Operation({"oven": 5})


@pytest.mark.parametrize(
    ("machines", "job", "cause"),
    [
        ([OVEN, OVEN], Job("rye", [BAKE]), "two machines are called 'oven'"),
        ([OVEN], Job("rye", []), "'rye' needs a list of one or more"),
        ([OVEN], Job("rye", [Operation({"ovn": 5})]), "'rye'.*unknown machine 'ovn'"),
        ([OVEN], Job("rye", [Operation({"oven": -1})]), "'rye'.*'oven' is -1"),
        ([OVEN], Job("rye", [Operation({"oven": math.nan})]), "'rye'.*'oven'"),
        ([OVEN], Job("rye", [Operation({"oven": 5}, min_wait=3), BAKE]), "'rye'.*max_wait"),
        ([OVEN], Job("rye", [Operation({"oven": 5}, needs={"bakers": 3})]), "'rye'.*3 of 'bakers'"),
        ([OVEN], Job("rye", [Operation({"oven": 5}, needs={"cooks": 1})]), "'rye'.*unknown resource 'cooks'"),
        ([Machine("oven", closed=[(9, 3)])], Job("rye", [BAKE]), "'oven'.*ends before it begins"),
        ([Machine("oven", {("rye", "bun"): 4})], Job("rye", [BAKE]), "'oven' has no setup from 'bun' to 'rye'"),
        ([replace(OVEN, line="A"), Machine("pack", line="B")], Job("rye", [BAKE, Operation({"pack": 1})]), "one line"),
    ],
)
def test_bad_input_is_named(machines, job, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        Shop(machines, [job, Job("bun", [BAKE])], [Resource("bakers", 2)])


def test_what_a_shop_does_not_support_is_refused():
    shop = queue(1, 2)
    for options, cause in (
        ({"algorithm": "igbs"}, "igbs finds an order"),
        ({"objective": "tardiness"}, "has a due date"),
        ({"fixed": [nwfsp.ScheduledOperation("J0", "oven", 0, 0, 5)]}, "'J0'.*does not fit"),
        ({"max_moves": 1}, "previous"),
    ):
        with pytest.raises(nwfsp.InputError, match=cause):
            nwfsp.solve(shop, **options)
    for function in (nwfsp.evaluate, nwfsp.simulate, nwfsp.makespan):
        with pytest.raises(nwfsp.InputError, match="needs an Instance, not Shop"):
            function(shop, [0, 1])
