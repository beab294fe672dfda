"""Every objective, with and without release dates and initial setups, against simulation and brute force."""

import sys
from fractions import Fraction
from itertools import combinations
from typing import Literal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import nwfsp
from nwfsp.algorithms import NAMES
from nwfsp.lookup import find
from nwfsp.plugins.program import Program
from nwfsp.problems.objective import OBJECTIVES
from nwfsp.search import completion
from tests.support import oracle, plain

GENERAL = [name for name in NAMES if "tardiness" in find(name).objectives]
# A ends at 5 and B, released at 6, at 11. B first ends at 11 too, and A at 13.
PAIR = nwfsp.Instance([[3, 2], [1, 4]], release=[0, 6], due=[4, 10.5], weights=[2, 3])


def exactly(number):
    return Fraction(str(number))


def test_a_case_worked_by_hand():
    values = [[nwfsp.evaluate(PAIR, order, objective) for objective in OBJECTIVES] for order in ([0, 1], [1, 0])]
    assert values == [[11, 5 + 5, 2 * 1 + 3 * 0.5], [13, 13 + 5, 2 * 9 + 3 * 0.5]]
    assert nwfsp.simulate(PAIR, [0, 1]).lateness == [1, 0.5]


@pytest.mark.parametrize("objective", OBJECTIVES)
@given(shop=oracle.dated_shops(most_jobs=9), random=st.randoms())
def test_values_and_timetables_equal_a_plain_simulation(objective, shop, random):
    order = random.sample(range(shop.num_jobs), shop.num_jobs)
    assert exactly(nwfsp.evaluate(shop, order, objective)) == oracle.value(shop, order, objective)
    assert nwfsp.simulate(shop, order).end.tolist() == np.array(oracle.timetable(shop, order))[..., 1].tolist()
    assert nwfsp.makespan(shop, order) == oracle.makespan(shop, order)


@pytest.mark.parametrize("objective", OBJECTIVES)
@given(shop=oracle.dated_shops(most_jobs=8), random=st.randoms())
def test_every_swap_and_insertion_is_priced_exactly(objective, shop, random):
    shop = objective.shop(shop)
    goal, n, order = objective.goal(shop), shop.num_jobs, random.sample(range(shop.num_jobs), shop.num_jobs)
    line = completion.new_timeline(goal)
    completion.set_sequence(goal, line, np.array(order, np.uint32))

    def ticks(sequence):
        return int(oracle.value(shop, sequence, objective) * 10**shop.decimals)

    for slots in combinations(range(n + 1), 3):
        true = ticks(plain.swapped(order, *slots))
        assert completion.swap_value(goal, line, n, *slots, true + 1) == true
        assert completion.swap_value(goal, line, n, *slots, true) >= true
    job = completion.remove(goal, line, n, 1)
    least = min(ticks([*order[1 : at + 1], job, *order[at + 1 :]]) for at in range(n))
    assert completion.insert_best(goal, line, n - 1, job, 0) == least


@pytest.mark.parametrize("objective", OBJECTIVES)
@given(shop=oracle.dated_shops())
def test_all_algorithms_against_brute_force(objective, shop):
    least = oracle.best_value(shop, objective)
    for name in GENERAL:
        result = nwfsp.solve(shop, name, objective=objective, iterations=0 if name == "exact" else 20, seed=1)
        assert exactly(result.lower_bound) <= least <= exactly(result.value), name
        assert (
            exactly(result.value) == oracle.value(shop, result.sequence, objective) == exactly(result.trace_value[-1])
        )
        assert (result.objective, result.makespan) == (objective, oracle.makespan(shop, result.sequence))
        assert name != "exact" or result.optimal
        assert name not in ("anneal", "memetic") or exactly(result.value) == least


class Priced(plain.Moves):
    """The plain moves under another objective. Of equally good slots, these take the last."""

    def __init__(self, shop, seed, objective):
        super().__init__(shop, seed)
        self.objective, self.draws = objective, plain.Draws(shop, seed, objective.fingerprint(shop))
        self.earliest = [int(r) + sum(row) for r, row in zip(shop.release, shop.processing.tolist(), strict=True)]
        self.by_total_time = sorted(
            range(self.n), key=(shop.due if objective == "tardiness" else self.earliest).__getitem__
        )
        free = plain.Moves(nwfsp.Instance(shop.processing, shop.setup), seed)
        self.delay, self.due = free.delay, (shop.due if objective == "tardiness" else shop.release).tolist()

    def value(self, sequence):
        end, total = 0, 0
        for before, job in zip([None, *sequence], sequence, strict=False):
            end = max(self.earliest[job], 0 if before is None else end + self.delay[before][job])
            total += max(0, end - self.due[job])
        return end if self.objective == "makespan" else total

    def inserted(self, sequence, job, first=0, last_of_equals=True):
        slots = range(first, len(sequence) + 1)
        return min(
            ([*sequence[:at], job, *sequence[at:]] for at in slots[:: -1 if last_of_equals else 1]), key=self.value
        )

    def best_move(self, sequence, job):
        return self.inserted([other for other in sequence if other != job], job, last_of_equals=False)


@pytest.mark.parametrize(
    ("objective", "name"),
    [("flowtime", ""), ("flowtime", "_rel50"), ("makespan", "_rel80"), ("tardiness", "_T30R60_rel30")],
)
def test_igbs_and_ig_ls_step_by_step(objective, name):
    shop, objective = nwfsp.load(f"gen_SSD100_16x3_1{name}"), OBJECTIVES[OBJECTIVES.index(objective)]
    searches = {
        ("ig_ls", "d", 5): lambda moves: plain.ig_ls(moves, d=5),
        ("igbs", "block_swap", "scan"): lambda moves: plain.igbs(moves, moves.block_swap_scan),
        ("igbs", "block_swap", "printed"): lambda moves: plain.igbs(moves, moves.block_swap_as_printed),
    }
    for (algorithm, key, setting), reference in searches.items():
        for iterations, expected in zip(range(15), reference(Priced(shop, 0, objective)), strict=False):
            found = nwfsp.solve(shop, algorithm, objective=objective, iterations=iterations, **{key: setting})
            assert found.sequence == expected, (algorithm, setting, iterations)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("name", GENERAL)
def test_any_budget_is_kept_and_gives_a_valid_bound(name, objective):
    shop = nwfsp.load("gen_SSD50_40x5_1_T40R60_rel50")
    good = nwfsp.solve(shop, "fast", objective=objective, iterations=100).value
    for seconds in (1e-6, 0.1):
        result = nwfsp.solve(shop, name, objective=objective, time_limit=seconds)
        assert result.lower_bound <= good and result.value == oracle.value(shop, result.sequence, objective)
        assert result.cpu_s < seconds + 0.1


def test_an_algorithm_that_cannot_serve_is_refused_with_those_that_can():
    for algorithm in ("hga", lambda instance, budget, rng, **more: [0, 1]):
        with pytest.raises(nwfsp.InputError, match=r"cannot minimise the flowtime; these can: neh, igbs, ig_ls"):
            nwfsp.solve(PAIR, algorithm, objective="flowtime")
    with pytest.raises(nwfsp.InputError, match="did you mean 'tardiness'"):
        nwfsp.solve(PAIR, objective="tardyness")
    with pytest.raises(nwfsp.InputError, match="no due dates"):
        nwfsp.solve(nwfsp.load("ta001"), objective="tardiness")


def test_one_that_cannot_see_release_dates_is_priced_with_them():
    with pytest.warns(nwfsp.InputWarning, match="eax does not take release dates"):
        result = nwfsp.solve(PAIR, "eax", iterations=5)
    assert (result.sequence, result.makespan, result.trace_value, result.optimal) == ([1, 0], 13, [13], False)
    assert [nwfsp.solve(s, "fast", iterations=1).algorithm for s in (PAIR, nwfsp.load("ta001"))] == ["memetic", "eax"]


def test_a_function_opts_in_by_a_parameter():
    def edd(instance, budget, rng, objective: Literal["tardiness"]):
        order = np.argsort(instance.due)
        assert objective == objective.name == "tardiness" and instance.due.dtype == np.int64
        budget.improved(nwfsp.evaluate(instance, order[::-1], objective))
        return order

    assert nwfsp.solve(PAIR, edd, objective="tardiness", iterations=1).trace_value == [19.5, 3.5]
    with pytest.raises(nwfsp.InputError, match="cannot minimise the makespan"):
        nwfsp.solve(PAIR, edd)


def test_a_parameter_that_was_called_objective_before_keeps_its_meaning():
    def mine(instance, budget, rng, objective="forwards"):
        return range(instance.num_jobs)[:: {"forwards": 1, "backwards": -1}[objective]]

    shop = nwfsp.Instance([[1], [2]])
    assert [nwfsp.solve(shop, mine, **given).sequence for given in ({}, {"objective": "backwards"})] == [[0, 1], [1, 0]]


def test_a_program_opts_in_by_a_placeholder_and_gets_the_dates(here):
    (here / "edd.py").write_text(
        "import sys\nassert sys.argv[2] == 'tardiness'\n"
        "assert open(sys.argv[1]).read().split('Reldue')[1].split() == '0 40 -1 2 60 105 -1 3'.split()\nprint(0, 1)"
    )
    program = Program.find([sys.executable, "edd.py", "{instance}", "{objective}"], here).load()
    assert nwfsp.solve(PAIR, program, objective="tardiness", time_limit=5).value == 3.5


def test_due_dates_are_no_part_of_a_makespan_run():
    plain_shop = nwfsp.load("SSD50_ta031")
    dated, other = (
        nwfsp.Instance(plain_shop.processing, plain_shop.setup, due=np.arange(50) * step, release=np.zeros(50))
        for step in (0.25, 7)
    )
    assert dated.fingerprint == plain_shop.fingerprint and dated.dated_fingerprint != other.dated_fingerprint
    assert nwfsp.solve(dated, "igbs", iterations=5).sequence == nwfsp.solve(plain_shop, "igbs", iterations=5).sequence


def test_a_value_that_could_overflow_is_refused():
    shop = nwfsp.Instance(np.full((2000, 1), 4 * 10**11), due=np.zeros(2000), weights=np.full(2000, 9))
    assert nwfsp.evaluate(shop, range(2000)) == 8 * 10**14
    for objective in ("flowtime", "tardiness"):
        with pytest.raises(nwfsp.InputError, match="overflow"):
            nwfsp.solve(shop, "neh", objective=objective)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"release": [1]}, r"release must have the shape \[jobs\] = \[2\]"),
        ({"release": [1, -1]}, r"release\[1\] is -1"),
        ({"due": ["a", "b"]}, "due must be"),
        ({"weights": [1, -2]}, "weights must lie"),
        ({"initial_setup": [[1], [2]]}, r"\[machines, jobs\] = \[1, 2\]"),
    ],
)
def test_bad_dates_are_refused(given, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.Instance([[1], [2]], **given)


def test_with_no_time_to_cool_anneal_descends(monkeypatch):
    shop = nwfsp.load("gen_SSD50_14x3_1_T40R60")  # its lists hold all successors
    monkeypatch.setattr("nwfsp.algorithms.anneal._COOLING_S", 1.0)
    result = nwfsp.solve(shop, "anneal", objective="tardiness", time_limit=100, iterations=0)
    order = result.sequence
    swaps = (order[:i] + order[j:k] + order[i:j] + order[k:] for i, j, k in combinations(range(15), 3))
    assert result.value <= min(oracle.value(shop, other, "tardiness") for other in swaps)
    assert result.value < nwfsp.solve(shop, "neh", objective="tardiness").value
