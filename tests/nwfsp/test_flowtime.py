"""The plain flowtime's own search, bound and proof, against simulation and a plain recursion."""

from functools import cache
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nwfsp
from nwfsp.algorithms.exact_completion import _prove
from nwfsp.search import nearest, relax
from nwfsp.search.completion import flow, layers, walks
from tests.support import oracle, plain


def least_flowtime(shop):
    """Held and Karp's recursion, on delays that come from the simulation."""
    n = shop.num_jobs
    alone = [oracle.makespan(shop, [job]) for job in range(n)]
    delay = [[oracle.makespan(shop, [a, b]) - alone[a] for b in range(n)] for a in range(n)] + [alone]

    @cache
    def rest(last, left):
        return min((len(left) * delay[last][job] + rest(job, left - {job}) for job in left), default=0)

    return rest(n, frozenset(range(n)))


def proof(shop, upper, steps, listed=None):
    state = nwfsp.Budget().state
    near = nearest(shop.distances, relax(shop.distances, state), state, listed)
    return _prove(shop.distances, near, walks.safe_scale(shop.distances), upper, steps, state)


@given(shop=oracle.shops(most_jobs=8), random=st.randoms())
def test_a_swap_is_priced_and_made_exactly(shop, random):
    n = shop.num_jobs
    order = random.sample(range(n), n)
    state, agenda = flow.Flow.of(shop.distances, np.array(order)), flow.Agenda.of_all(n)
    for slots in random.sample(triples := list(combinations(range(n + 1), 3)), min(8, len(triples))):
        before, order = oracle.value(shop, order, "flowtime"), plain.swapped(order, *slots)
        change = oracle.value(shop, order, "flowtime") - before
        assert flow.swap_change(shop.distances, state, *slots) == change
        assert flow.swap(shop.distances, state, agenda, *slots) == change
        assert all(map(np.array_equal, state, flow.Flow.of(shop.distances, np.array(order))))


@given(shop=oracle.shops(most_jobs=11, tops=(0, 2, 100, 100, 10**10)), steps=st.sampled_from([1, 5, 200]))
def test_a_proof_finds_the_optimum_from_any_upper_bound(shop, steps):
    least = least_flowtime(shop)
    assert proof(shop, least, steps) == (least, None)
    for upper in (least + 1, 2 * least + 5):
        bound, sequence = proof(shop, upper, steps)
        assert bound == least == oracle.value(shop, sequence.tolist(), "flowtime")
        assert sorted(sequence) == list(range(shop.num_jobs))


@pytest.mark.parametrize("listed", [1, 3, 6])
def test_short_lists_weaken_the_bound_but_keep_it_valid(listed, monkeypatch):
    monkeypatch.setattr(layers, "MOST_JOBS", 0)
    for seed in range(1, 7):
        shop = nwfsp.load(f"gen_SSD100_11x4_{seed}")
        least = least_flowtime(shop)
        assert (0.98 if listed == 6 else 0.8) * least < proof(shop, 2 * least, 500, listed).bound <= least


@pytest.mark.slow
def test_the_optimum_survives_the_splitting_of_more_than_64_jobs():
    shop = nwfsp.load("gen_SSD50_80x10_1")
    best = nwfsp.solve(shop, objective="flowtime", iterations=1000)
    bound, sequence = proof(shop, best.value + 150, 300)
    assert best.optimal and bound == best.value == oracle.value(shop, sequence.tolist(), "flowtime")
    assert sorted(sequence) == list(range(80))


def test_states_that_do_not_fit_leave_a_bound(monkeypatch):
    monkeypatch.setattr(layers, "_MOST_ARCS", 50)
    result = nwfsp.solve(nwfsp.load("SSD50_ta051"), objective="flowtime", iterations=0)
    assert 0.98 * 207678 < result.lower_bound < 207678 <= result.value


@pytest.mark.parametrize(("name", "least"), [("ta001", 15674), ("ta031", 75668), ("SSD50_ta051", 207678)])
def test_the_known_optima_are_found_and_proven(name, least):
    shop = nwfsp.load(name)
    result = nwfsp.solve(shop, objective="flowtime")
    assert (result.value, result.optimal) == (least, True)
    assert nwfsp.solve(shop, "fast", objective="flowtime", iterations=1000).value == least


def test_times_too_large_for_walks_are_proven_by_labels():
    shop = nwfsp.Instance(np.random.default_rng(0).integers(10**13, 4 * 10**13, (12, 2)))
    result = nwfsp.solve(shop, objective="flowtime", iterations=0)
    assert not walks.safe_scale(shop.distances) and result.optimal and result.value == least_flowtime(shop)


def test_a_large_shop_gets_a_close_bound_and_a_short_budget_is_kept():
    shop = nwfsp.load("gen_SSD10_140x5_1")
    result = nwfsp.solve(shop, objective="flowtime", iterations=200)
    assert 0 < result.gap < 1
    for algorithm in ("exact", "fast"):
        hurried = nwfsp.solve(shop, algorithm, objective="flowtime", time_limit=0.05)
        assert hurried.cpu_s < 0.15 and hurried.lower_bound <= result.value and hurried.value >= result.lower_bound
