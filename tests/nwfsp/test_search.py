from itertools import combinations

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment

import nwfsp
from nwfsp import search
from nwfsp.algorithms.hga import sb2ox
from nwfsp.search.tours.block_swap import block_swap_scan
from nwfsp.search.tours.elimination import surviving_arcs
from tests.support import oracle


def random_tour(shop, random):
    tour = search.new_tour(shop.costs)
    search.set_sequence(shop.costs, tour, np.array(random.sample(range(shop.num_jobs), shop.num_jobs), np.uint32))
    return tour


@given(oracle.shops(most_jobs=40))
def test_the_assignment_has_scipys_optimum_and_feasible_duals(shop):
    relaxation = search.relax(shop.distances, nwfsp.Budget().state)
    matrix = shop.distances.astype(float)
    np.fill_diagonal(matrix, np.inf)
    assert relaxation.bound == matrix[linear_sum_assignment(matrix)].sum()
    assert (matrix - relaxation.leave[:, None] - relaxation.enter >= 0).all()


def test_duals_hold_wherever_the_budget_ends():
    shop = nwfsp.load("SSD10_ta111")
    matrix = shop.distances + np.diag(np.full(501, np.inf))
    for seconds in (1e-9, 3e-4, 1e-3, 4e-3):
        relaxation = search.relax(shop.distances, nwfsp.Budget(seconds).state)
        assert (matrix - relaxation.leave[:, None] - relaxation.enter >= 0).all()


@given(oracle.shops(most_jobs=16), st.randoms(), st.booleans())
def test_block_swap_ends_in_a_true_local_optimum(shop, random, on_lists):
    costs, state, n = shop.costs, nwfsp.Budget().state, shop.num_jobs
    tour, spare = random_tour(shop, random), search.new_tour(costs)
    if on_lists:
        near = search.nearest(costs.out, search.relax(costs.out, state), state)
        length = search.block_swap_descent(costs, near, tour, np.zeros(n + 1, np.int32), spare, state)
    else:
        length = block_swap_scan(costs, tour, spare, state)
    s = search.sequence_of(tour).tolist()
    assert length == oracle.makespan(shop, s)
    for i, j, k in combinations(range(n + 1), 3):
        assert nwfsp.simulate(shop, s[:i] + s[j:k] + s[i:j] + s[k:]).makespan >= length


@given(oracle.shops(most_jobs=12), st.randoms())
def test_insertion_descent_ends_in_a_true_local_optimum(shop, random):
    tour, n = random_tour(shop, random), shop.num_jobs
    work = np.arange(n, dtype=np.uint32), np.zeros(n + 1, np.int32), search.new_stream(np.random.default_rng(0))
    length = search.insertion_descent(shop.costs, tour, *work, nwfsp.Budget().state)
    sequence = search.sequence_of(tour).tolist()
    assert length == oracle.makespan(shop, sequence)
    for job in sequence:
        rest = [other for other in sequence if other != job]
        assert min(oracle.makespan(shop, [*rest[:at], job, *rest[at:]]) for at in range(n)) == length


@given(oracle.shops(most_jobs=12), st.randoms())
def test_elimination_keeps_every_arc_of_a_tour_within_the_slack(shop, random):
    state = nwfsp.Budget().state
    relaxation, best = search.relax(shop.distances, state), nwfsp.solve(shop, "igbs", iterations=random.randrange(3))
    arcs = surviving_arcs(shop.distances, relaxation, best.makespan - relaxation.bound, state)
    nodes = [shop.num_jobs, *best.sequence]
    assert set(zip(nodes, nodes[1:] + nodes[:1], strict=True)) <= set(zip(arcs.tails, arcs.heads, strict=True))


def test_sb2ox_keeps_common_blocks_but_not_single_common_jobs():
    first, second = np.array([[0, 1, 2, 3, 4, 5, 6, 7], [0, 1, 7, 6, 5, 4, 3, 2]], np.uint32)
    child, taken = np.zeros(8, np.uint32), np.zeros(8, bool)
    sb2ox(first, second, 3, 5, child, taken)
    assert child.tolist() == [0, 1, 7, 3, 4, 6, 5, 2]
    sb2ox(first, np.array([7, 1, 6, 5, 4, 3, 2, 0], np.uint32), 7, 8, child, taken)
    assert child.tolist() == [1, 6, 5, 4, 3, 2, 0, 7]
