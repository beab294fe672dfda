"""The subtour bound and the types of jobs, against every tour of small shops."""

from itertools import combinations, pairwise, permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nwfsp
from nwfsp.algorithms.circuits import shorter_tour, shorter_tour_of_types
from nwfsp.search import relax
from nwfsp.search.tours import subtours
from nwfsp.search.tours.job_types import job_types
from tests.support import oracle


def family_shop(n, families, machines, seed, top=100):
    """On one machine the jobs of a family differ in length, and on more they are identical."""
    rng = np.random.default_rng(seed)
    family = rng.integers(families, size=n)
    between = rng.integers(0, 3 * top, (machines, families, families)) * ~np.eye(families, dtype=bool)
    processing = rng.integers(1, top, (n, machines))[np.arange(n) if machines == 1 else family % n]
    return nwfsp.Instance(processing, between[:, family[:, None], family]), family


families = st.builds(
    lambda *drawn: family_shop(*drawn)[0],
    *(
        st.integers(2, 7),
        st.integers(1, 4),
        st.integers(1, 2),
        st.integers(0, 10**6),
        st.sampled_from([3, 100, 10**12]),
    ),
)


def types_of(shop):
    state = nwfsp.Budget().state
    return job_types(shop.distances, relax(shop.distances, state), state)


def tours(shop):
    n = shop.num_jobs
    return {(n, *order, n): oracle.makespan(shop, order) for order in permutations(range(n))}


@given(families | oracle.shops().filter(lambda shop: shop.num_jobs > 1), st.sampled_from([0, 1, 30]))
def test_no_shorter_tour_is_ruled_out_and_the_shortest_is_found(shop, above):
    types, lengths, budget = types_of(shop), tours(shop), nwfsp.Budget()
    least, start = min(lengths.values()), np.array(next(iter(lengths)))
    upper = least + above
    for tour, length in lengths.items():
        assert types.offset + sum(types.costs[arc] for arc in pairwise(types.of_node[list(tour)])) == length
    if upper == types.offset:
        return
    sharp = subtours.sharpen(types, start, upper, budget.state)
    left = set(zip(sharp.arcs.tails, sharp.arcs.heads, strict=True))
    assert types.offset <= sharp.bound <= least
    assert all(set(pairwise(types.of_node[list(tour)])) <= left for tour in lengths if lengths[tour] < upper)
    if len(types.costs) <= shop.num_jobs:
        found = shorter_tour_of_types(types, sharp, upper, budget)
    else:
        found = shorter_tour(sharp.arcs, shop.num_jobs + 1, types.offset, upper, budget)
    assert budget.lower_bound == least and (found is None) == (above == 0)
    assert found is None or lengths[(shop.num_jobs, *found.tolist(), shop.num_jobs)] == least


@given(families, st.integers(0, 10**6))
def test_any_duals_give_a_valid_bound(shop, seed):
    types, rng = types_of(shop), np.random.default_rng(seed)
    size, spread = len(types.costs), 1 + types.costs.mean() / 3
    cuts = [cut for cut in rng.random((4, size)) < 0.5 if 0 < cut.sum() < size]
    duals = subtours.Duals(*rng.normal(0, spread, (2, size)), cuts, spread * rng.random(len(cuts)))
    bound, reduced, scale = subtours.safe_bound(types.costs, types.counts, types.capacities(), duals)
    for tour, length in tours(shop).items():
        paid = sum(max(0, int(reduced[arc])) for arc in pairwise(types.of_node[list(tour)]))
        assert bound + paid <= scale * (length - types.offset)


@given(st.integers(0, 10**6))
def test_a_violated_cut_is_found_if_there_is_one(seed):
    rng, size = np.random.default_rng(seed), 8
    heads = np.concatenate([rng.permutation(size) for _ in range(3)])
    tails, flow = np.tile(np.arange(size), 3), np.repeat([0.5, 0.25, 0.25], size)

    def leaving(cut):
        return flow[np.isin(tails, cut) & ~np.isin(heads, cut)].sum()

    found = [leaving(np.flatnonzero(cut)) for cut in subtours.violated_sets(size, tails, heads, flow)]
    least = min(leaving(cut) for k in range(1, size) for cut in combinations(range(size), k))
    assert all(out < 1 for out in found) and min(found, default=1) == min(1, least)


@pytest.mark.parametrize("machines", [1, 5])
def test_many_like_jobs_are_one_type_and_are_proven(machines):
    shop, family = family_shop(300, 10, machines, 1)
    assert sorted(types_of(shop).counts[:-1]) == sorted(np.bincount(family))
    result = nwfsp.solve(shop, iterations=0)
    assert result.optimal and result.makespan == oracle.makespan(shop, result.sequence)
    assert result.makespan <= nwfsp.solve(shop, "eax", iterations=50).makespan


def test_the_lp_closes_most_of_the_assignment_gap():
    shop = nwfsp.load("ta081")
    types, least = types_of(shop), 10675  # the published optimum
    sharp = subtours.sharpen(types, np.array([100, *range(101)]), least + 20, nwfsp.Budget().state)
    assert 0 <= 3 * (least - sharp.bound) < least - types.offset and len(sharp.arcs.tails) < 1500
