"""The memetic search, the bound over time and the one-machine files, against simulation and brute force."""

from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nwfsp
from nwfsp.benchmarks.catalogue import dated_catalogue
from nwfsp.benchmarks.records import records
from nwfsp.problems.objective import OBJECTIVES, TARDINESS, find_objective
from nwfsp.search import completion, nearest, relax
from nwfsp.search.completion import exchanges, labels, timed
from nwfsp.search.completion.bounds import dual_bound
from tests.support import oracle

SECTIONS = (
    "Problem Instance: 7\nProblem Size: 2\nBegin Generator Parameters\nTau: 0.3\nEnd Generator Parameters\n"
    "Begin Problem Specification\nProcess Times:\n5\n3\nWeights:\n2\n0\nDuedates:\n4\n9\n"
    "Setup Times:\n-1\t0\t1\n-1\t1\t6\n0\t1\t7\n1\t0\t8\nEnd Problem Specification\n"
)


def lined_up(objective, shop, order):
    goal = objective.goal(shop)
    line = completion.new_timeline(goal)
    completion.set_sequence(goal, line, np.array(order, np.uint32))
    return goal, line


@pytest.mark.parametrize("objective", OBJECTIVES)
@given(shop=oracle.dated_shops(most_jobs=7), random=st.randoms())
def test_a_move_is_taken_exactly_if_it_gains(objective, shop, random):
    shop = objective.shop(shop)
    n, order = shop.num_jobs, random.sample(range(shop.num_jobs), shop.num_jobs)
    (goal, line), state = lined_up(objective, shop, order), nwfsp.Budget().state
    descent = exchanges.Descent.of(goal, nearest(goal.out, relax(goal.out, state), state))._replace(toll=0.0)
    moves = [m for m in combinations_with_replacement(range(n + 1), 4) if m[0] < m[1] and m[2] < m[3]]
    moves = random.sample(moves, min(4, len(moves)))
    now, values = oracle.value(shop, order, objective), {}
    for row, (i, j, k, last) in enumerate(moves):
        descent.moves[row] = i, j, k, last
        moved = order[:i] + order[k:last] + order[j:k] + order[i:j] + order[last:]
        values[i, j, k, last] = oracle.value(shop, moved, objective)
    gains, cuts = exchanges._best(goal, line, descent, len(moves))
    assert (values[cuts] if gains else now) == min([now, *values.values()]) and (not gains or values[cuts] < now)


@st.composite
def small_shops(draw):
    """Also on one machine without setups, where pairs of jobs dominate each other."""
    n, rng = draw(st.integers(2, 7)), np.random.default_rng(draw(st.integers(0, 10**6)))
    m, top, least = draw(st.sampled_from([1, 1, 3])), draw(st.sampled_from([3, 30])), draw(st.sampled_from([0, 1, 1]))
    setups = rng.integers(0, top, (m, n + 1, n)) * draw(st.sampled_from([0, 1, 4]))
    return nwfsp.Instance(
        rng.integers(least, top + 1, (n, m)),
        setups[:, :n],
        initial_setup=setups[:, n],
        release=rng.integers(0, n * top // 2, n) * draw(st.sampled_from([0, 0, 1])),
        due=rng.integers(-top, n * top, n),
        weights=rng.integers(0, 6, n),
    )


@pytest.mark.parametrize("states", [60, 10**6])
@given(shop=small_shops(), near=st.booleans())
def test_the_table_bounds_the_optimum_and_keeps_a_way_to_it(states, shop, near):
    values, state = oracle.values_of_all_orders(shop)["tardiness"], nwfsp.Budget().state
    least = values.min()
    start = nwfsp.solve(shop, "neh", objective=TARDINESS).sequence if near else range(shop.num_jobs)
    goal, line = lined_up(TARDINESS, shop, start)
    upper = int(line.cost[-1])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(timed, "_MOST_STATES", states)
        patch.setattr(timed, "_PASSES", 60)
        bound, table = timed.priced(goal, line, state)
    assert max(bound, dual_bound(goal, relax(goal.out, state))) <= least
    proof = labels.prove(goal, upper, state, table)
    assert proof.bound == least and (proof.sequence is None) == (upper == least)
    assert upper == least or oracle.value(shop, proof.sequence.tolist(), TARDINESS) == least


def one_machine(n, seed):
    rng = np.random.default_rng(seed)
    times = rng.integers(1, 11, (n, 1))
    return nwfsp.Instance(times, due=rng.integers(0, times.sum() * 0.6, n), weights=rng.integers(1, 11, n))


@pytest.mark.parametrize("shop", [one_machine(40, 1), nwfsp.load("gen_SSD10_24x2_1_T50R60")], ids=["plain", "setups"])
def test_exact_mends_a_poor_start_beyond_twenty_jobs(shop):
    poor = nwfsp.solve(shop, objective=TARDINESS, iterations=0)
    assert poor.optimal and poor.value == nwfsp.solve(shop, "fast", objective=TARDINESS, iterations=100).value > 0


def test_the_bounds_are_close_beyond_one_word_of_jobs_and_beyond_the_table():
    for shop, share in ((one_machine(70, 2), 0.98), (nwfsp.load("DD_ta091"), 0.85)):
        result = nwfsp.solve(shop, objective=TARDINESS, iterations=10)
        best = nwfsp.solve(shop, "fast", objective=TARDINESS, iterations=40).value
        assert share * best < result.lower_bound <= best


def test_memetic_beats_anneal_and_a_seed_repeats_it():
    shop = nwfsp.load("gen_SSD50_60x5_3_T40R60")
    ours, again = (nwfsp.solve(shop, "fast", objective=TARDINESS, iterations=150) for _ in range(2))
    assert (ours.algorithm, ours.iterations, ours.sequence) == ("memetic", 150, again.sequence)
    assert ours.value < nwfsp.solve(shop, "anneal", objective=TARDINESS, iterations=150).value


def test_the_shipped_tardiness_is_that_of_its_sequence():
    assert len(records(TARDINESS)) == 120
    for benchmark in dated_catalogue().values():
        shop = benchmark.build()
        best = records(TARDINESS)[shop.dated_fingerprint]
        assert best.instance == shop.name and sorted(best.lines[0]) == list(range(shop.num_jobs))
        assert 0.7 * best.value <= best.bound <= best.value == oracle.value(shop, best.lines[0], TARDINESS)
        assert best.proven or shop.num_jobs > 50


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["flowtime", "tardiness"])
def test_no_block_swap_improves_a_shipped_sequence(objective):
    for best in (record for record in records(objective).values() if not record.proven):
        goal, line = lined_up(find_objective(objective), nwfsp.load(best.instance), best.lines[0])
        assert completion.block_swap_scan(goal, line, nwfsp.Budget().state) == best.value, best.instance


def test_the_headed_format(tmp_path):
    (tmp_path / "a.instance").write_text(SECTIONS)
    shop = nwfsp.load(tmp_path / "a.instance")
    assert [nwfsp.evaluate(shop, order, TARDINESS) for order in ([0, 1], [1, 0])] == [2 * (6 - 4), 2 * (22 - 4)]
    assert nwfsp.evaluate(shop, [0, 1]) == 1 + 5 + 7 + 3


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("1\t0\t8\n", "", "1 setups are missing, first from 1 to 0"),
        ("1\t0\t8", "1\t2\t8", "needs jobs from 0 to 1"),
        ("1\t0\t8", "0\t1\t8", "two setups from job 0 to job 1"),
        ("\n5\n3", "\n5", "Process Times has 1 numbers for 2 jobs"),
        ("\n5\n3", "\n5\n-3", "line 9: expected a whole number"),
        ("Weights:", "Prices:", "'prices' is not a new section"),
        ("End Problem Specification\n", "", "ends before its last line"),
    ],
)
def test_faults_in_the_headed_format(tmp_path, old, new, cause):
    (tmp_path / "a.instance").write_text(SECTIONS.replace(old, new))
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.load(tmp_path / "a.instance")


def test_bare_numbers_take_their_size_from_the_name(tmp_path):
    (tmp_path / "wt3.txt").write_text(" 5 3 4 1 2\n 3 9 8 7 6 6\n 6 1 1 1 0 0 20\n")
    one, two = nwfsp.load_all(tmp_path / "wt3.txt")
    assert "the 3 jobs that its name gives" in nwfsp.describe(one)
    assert (one.processing.T.tolist(), one.weights.tolist(), one.due.tolist()) == ([[5, 3, 4]], [1, 2, 3], [9, 8, 7])
    assert (two.name, nwfsp.evaluate(two, [0, 1, 2], TARDINESS)) == ("wt3#2", 18)
    (tmp_path / "wt3.txt").rename(tmp_path / "wt4.txt")
    with pytest.raises(nwfsp.InputError, match="has 12 numbers, but 6 are left over"):
        nwfsp.load_all(tmp_path / "wt4.txt")
