"""Budgets, held to this process's own CPU clock. The margins are wide; scripts/ measures the narrow ones."""

import math
import time

import pytest

import nwfsp
from nwfsp.search import meter

SEARCHES = ["igbs", "ig_ls", "hga", "aco", "eax"]


def burn(seconds):
    until = time.process_time() + seconds
    while time.process_time() < until:
        pass


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_uses_its_cpu_time_and_not_much_more(name):
    shop = nwfsp.load("SSD125_ta071")
    nwfsp.solve(shop, name, iterations=1)
    began = time.process_time()
    result = nwfsp.solve(shop, name, time_limit=0.3)
    used = time.process_time() - began
    assert 0.3 <= result.cpu_s <= used < 0.45
    assert 0 < result.trace_cpu_s[0] <= result.trace_cpu_s[-1] <= result.cpu_s


def test_the_clock_counts_work_and_not_sleep():
    def rest_then_work(instance, budget, rng):
        if instance.name != "warm-up":
            time.sleep(0.4)
            assert not budget.out_of_time()
            burn(0.1)
            assert 0.05 < budget.remaining_s <= 0.2 and not budget.exhausted()
            burn(0.2)
            assert budget.remaining_s == 0 and budget.exhausted() and budget.iterations == 1
        return range(instance.num_jobs)

    result = nwfsp.solve(nwfsp.load("ta001"), rest_then_work, time_limit=0.3)
    assert 0.3 <= result.cpu_s < 0.45 and result.wall_s >= 0.7


@pytest.mark.parametrize(("size", "seconds"), [("4x5", 0.3), ("100x20", 10)])
def test_without_a_limit_a_search_gets_the_papers_budget_up_to_ten_seconds(size, seconds):
    def tell(instance, budget, rng):
        budget.charge(budget.time_limit, 0)
        return range(instance.num_jobs)

    assert nwfsp.solve(nwfsp.load(f"gen_{size}_1"), tell).cpu_s == pytest.approx(seconds)


def test_the_first_limit_that_is_reached_stops_the_run():
    shop = nwfsp.load("SSD125_ta071")
    assert nwfsp.solve(shop, "igbs", time_limit=100, iterations=7).iterations == 7
    assert 0 < nwfsp.solve(shop, "igbs", time_limit=0.02, iterations=10**7).iterations < 10**6
    assert nwfsp.Budget().remaining_s == math.inf


def test_a_result_keeps_the_best_claim_and_states_its_gap_in_percent_of_the_makespan():
    def claims(instance, budget, rng):
        budget.proved(18)
        budget.proved(3)
        return range(instance.num_jobs)

    # With a setup of 1 between them, the two jobs take 9 + 1 + 1 + 9 = 20. The other order takes 1 + 4 + 9 + 1 = 15.
    shop = nwfsp.Instance([[9, 1], [1, 9]], [[[0, 1], [4, 0]], [[0, 0], [0, 0]]])
    result = nwfsp.solve(shop, claims, iterations=1)
    assert (result.makespan, result.claimed_bound, result.lower_bound, result.gap) == (20, 18, 15, 25)


def test_the_trace_holds_nothing_better_than_the_returned_sequence():
    def boasts(instance, budget, rng):
        budget.improved(9)
        budget.improved(2)
        return range(instance.num_jobs)

    with pytest.warns(nwfsp.InputWarning, match="told budget.improved of a makespan of 2"):
        assert nwfsp.solve(nwfsp.Instance([[5]]), boasts, iterations=1).trace_makespan == [9, 5]


def test_a_late_value_does_not_take_the_place_of_one_that_came_in_time():
    """The last four moments lie in one period of the trace, which keeps only the last of each."""
    nwfsp.Budget().improved(1)  # so that the kernel is ready
    budget, moments = nwfsp.Budget(1.07), [0.1, 0.2, 1.08, 1.1, 1.13, 1.15]
    for value, when in zip(range(9, 3, -1), moments, strict=True):
        budget.state[meter.START] = time.process_time_ns() - round(when * 1e9)
        budget.improved(value)
    assert [value for _, value in meter.trace(budget.state)] == [9, 8, 6, 4]
    assert [value for _, value in budget.thinned(zip(moments, range(9, 3, -1), strict=True))] == [9, 8, 6, 4]
