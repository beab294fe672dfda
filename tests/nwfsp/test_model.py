import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nwfsp
from tests.support import oracle


@given(oracle.shops(most_jobs=9), st.randoms())
def test_makespan_and_timetable_equal_a_plain_simulation(shop, random):
    order = random.sample(range(shop.num_jobs), shop.num_jobs)
    expected = np.array(oracle.timetable(shop, order))
    schedule = nwfsp.simulate(shop, order)
    assert nwfsp.makespan(shop, order) == schedule.makespan == expected[-1, -1, 1]
    assert (schedule.start == expected[..., 0]).all() and (schedule.end == expected[..., 1]).all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 2],), "shape"),
        (([[1, 2], [3]],), "rectangular"),
        (([[1, -2]],), r"processing\[0, 1\] is -2"),
        (([[float("nan")]],), "a time on no machine"),
        (([["a"]],), "numbers"),
        (([[1 / 3]],), "6 decimals"),
        ((np.zeros((0, 3)),), "at least one job"),
        ((np.zeros((20_001, 1)),), "limit of 20,000"),
        (([[1], [2]], [[0, 1], [1, 0]]), r"\[1, 2, 2\]"),
        (([[10**15], [10**15]],), "could last"),
    ],
)
def test_bad_arrays_are_refused(arguments, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.Instance(*arguments)


@pytest.mark.parametrize(
    ("sequence", "cause"),
    [([0, 0, 1], "repeats job 0"), ([1, 2, 3], "count from 0"), ([0, 1], "has 2 jobs"), (None, "flat list")],
)
def test_a_sequence_must_be_a_permutation(sequence, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.makespan(nwfsp.Instance([[1], [2], [3]]), sequence)


def test_decimal_times_are_exact_and_reported_in_their_own_unit():
    shop = nwfsp.Instance([[0.1], [0.2]], [[[0, 0.05], [7, 0]]])
    result = nwfsp.solve(shop)
    assert (result.makespan, result.lower_bound, result.trace_makespan[-1], shop.decimals) == (0.35, 0.35, 0.35, 2)
    assert (result.ticks.makespan, result.ticks.lower_bound, result.ticks.trace[-1]) == (35, 35, 35)


def test_an_instance_is_a_read_only_copy_and_absent_setups_take_no_memory():
    times = np.ones((3000, 20), np.int64)
    shop = nwfsp.Instance(times)
    times[0, 0] = 9
    assert shop.processing[0, 0] == 1 and not shop.processing.flags.writeable
    assert shop.setup.shape == (20, 3000, 3000) and shop.setup.strides == (0, 0, 0)


def test_the_fingerprint_follows_the_content_alone():
    plain = nwfsp.Instance([[1, 2], [3, 4]])
    assert nwfsp.Instance([[1.0, 2], [3, 4]], np.zeros((2, 2, 2)), name="x").fingerprint == plain.fingerprint
    others = [[[1, 2, 3, 4]], [[0.1, 0.2], [0.3, 0.4]], [[1, 2], [3, 5]]]
    assert plain.fingerprint not in {nwfsp.Instance(times).fingerprint for times in others}


def test_a_budget_counts_iterations_and_bounds_its_trace():
    def count_down(instance, budget, rng):
        while not budget.exhausted():
            budget.improved(200_000 - budget.iterations)
        return [0]

    result = nwfsp.solve(nwfsp.Instance([[5]]), count_down, iterations=100_000)
    assert result.iterations == 100_000 and 5 < len(result.trace_makespan) <= 200
    assert (result.trace_makespan[0], *result.trace_makespan[-2:]) == (199_999, 100_000, 5)
    assert result.trace_cpu_s == sorted(result.trace_cpu_s)


def test_the_diagonal_of_the_setups_is_no_part_of_a_shop():
    shop = nwfsp.Instance([[1], [2]], [[[7, 0], [0, 7]]])
    assert not shop.has_setups and shop.fingerprint == nwfsp.Instance([[1], [2]]).fingerprint
