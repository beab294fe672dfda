"""The plain hybrid flowshop, against a simulation, an independent model and a plain NEH."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import nwfsp
from nwfsp import InputError, Machine
from nwfsp.model.hybrid import as_hybrid, hybrid_shop
from nwfsp.output.shop_json import fingerprint_of, shop_as_json
from tests.support.marks import sampled
from tests.support.shops import best_values, simulate


def drawn(seed, jobs, stages, most=9, least=1, machines=3):
    rng = np.random.default_rng([seed, jobs])
    return rng.integers(least, most + 1, (jobs, stages)), rng.integers(1, machines + 1, stages).tolist()


def first_come(times, counts, order):
    """Each stage takes the jobs as they arrive, on the machine that is free first. Ties keep their order."""
    ready = dict.fromkeys(order, 0)
    for stage, count in enumerate(counts):
        free = [0] * count
        for job in (order := sorted(order, key=ready.get)):
            machine = free.index(min(free))
            ready[job] = free[machine] = max(free[machine], ready[job]) + int(times[job, stage])
    return max(ready.values())


@pytest.mark.parametrize("seed", sampled(range(24), 4))
def test_fast_and_exact_reach_the_optimum_of_a_small_shop(seed):
    shop = hybrid_shop(*drawn(seed, 5, 3, most=6, least=seed % 2, machines=2))
    (optimum,) = best_values(shop, ["makespan"], 60)
    for algorithm, limit in (("fast", {"iterations": 2000}), ("exact", {"time_limit": 20})):
        result = nwfsp.solve(shop, algorithm, **limit)
        assert simulate(shop, result.operations)["makespan"] == result.makespan == optimum >= result.lower_bound
    assert result.optimal


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("algorithm", "params"), [("fast", {}), ("ig_ls", {}), ("ig_ls", {"partial_search": True})])
def test_every_plan_can_be_run_and_a_seed_repeats_it(seed, algorithm, params):
    shop = hybrid_shop(*drawn(seed, [1, 2, 9, 25][seed % 4], 1 + seed % 5, least=0, machines=6))
    result, again = (nwfsp.solve(shop, algorithm, iterations=30, seed=seed, **params) for _ in range(2))
    assert simulate(shop, result.operations)["makespan"] == result.makespan >= result.lower_bound
    assert result.operations == again.operations and result.trace_value[-1] == result.makespan


@pytest.mark.parametrize("seed", range(8))
def test_neh_equals_a_plain_one_and_the_searches_improve_on_it(seed):
    times, counts = drawn(seed, 14, 5, most=10**6)
    order = []
    for job in sorted(range(len(times)), key=lambda job: -times[job].sum()):
        trials = ([*order[:at], job, *order[at:]] for at in range(len(order) + 1))
        order = min(trials, key=lambda trial: first_come(times, counts, trial))
    shop = hybrid_shop(times, counts)
    assert (constructed := nwfsp.solve(shop, "neh").makespan) == first_come(times, counts, order)
    assert nwfsp.solve(shop, "ig_ls", iterations=50).makespan <= constructed


def test_single_operations_beat_the_best_order_that_the_baseline_finds():
    shops = [hybrid_shop(np.random.default_rng(seed).integers(1, 100, (20, 12)), [3] * 12) for seed in range(3)]
    ours, theirs = (
        [nwfsp.solve(shop, name, iterations=count).makespan for shop in shops]
        for name, count in (("fast", 20_000), ("ig_ls", 300))
    )
    assert sum(ours) < sum(theirs)


@pytest.mark.parametrize("factor", [0.25, 10**10])
def test_decimal_and_huge_times(factor):
    times, counts = drawn(1, 8, 3)
    result = nwfsp.solve(shop := hybrid_shop(times * factor, counts), "fast", iterations=2000)
    assert not nwfsp.check(result, shop)
    assert result.makespan == factor * nwfsp.solve(hybrid_shop(times, counts), time_limit=20).makespan


PLAIN = hybrid_shop(np.array([[3, 4], [5, 2], [1, 6]]), [2, 1])


def with_first_step(**changes):
    job = PLAIN.jobs[0]
    return replace(
        PLAIN,
        jobs=[replace(job, operations=[replace(job.operations[0], **changes), job.operations[1]]), *PLAIN.jobs[1:]],
    )


@pytest.mark.parametrize(
    "shop",
    [
        with_first_step(max_wait=0),
        with_first_step(min_wait=2, max_wait=math.inf),
        with_first_step(blocking=True),
        with_first_step(times={"M1.1": 3, "M1.2": 9}),
        with_first_step(times={"M1.1": 3}),
        replace(PLAIN, jobs=[replace(job, release=4) for job in PLAIN.jobs]),
        replace(PLAIN, machines=[*PLAIN.machines[:2], Machine("M2.1", closed=[(2, 9)])]),
    ],
)
def test_any_other_shop_gets_the_general_search_and_no_baseline(shop):
    assert as_hybrid(PLAIN) and as_hybrid(shop) is None
    result = nwfsp.solve(shop, "fast", iterations=20)
    assert (simulate(shop, result.operations)["makespan"],) == best_values(shop, ["makespan"], 40)
    with pytest.raises(InputError, match="only for the makespan of a plain hybrid flowshop"):
        nwfsp.solve(shop, "neh")


def test_the_checksum_that_published_values_go_by_sees_the_numbers_and_not_the_layout(here):
    files = {
        "a.txt": "3 2\n2 1\n3 5 1\n4 2 6\n",
        "b.txt": "3\r\n2\r\n2\t1\r\n3 4\r\n5 2\r\n1 6\r\n",
        "c.txt": "3 2\n1 2\n3 5 1\n4 2 6\n",
    }
    for name, text in files.items():
        Path(name).write_text(text)
    first, second, other = (fingerprint_of(shop_as_json(nwfsp.load(name))) for name in files)
    # If this value changes, so must those of the general shops in published.csv.
    assert first == second == "2ef38bfaa67cf6db1fa4e8fa3d701e49" != other
