"""A user's own objective in ``solve``."""

import json
import math
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import nwfsp
from nwfsp.support.errors import ObjectiveError
from tests.support import oracle
from tests.support.driver import in_process

SHOP = nwfsp.load("gen_7x3_1")
MINE = """import math
import numba

def cost(instance, sequence):
    total, last = -1000.25, instance.num_jobs
    for place, job in enumerate(sequence):
        total += instance.distances[last, job] * math.sqrt(1 + place)
        last = job
    return total

compiled = numba.njit(cost)

def raises(instance, sequence):
    return {}["kiln"]

def nan(instance, sequence):
    return math.nan

compiled_nan = numba.njit(nan)

def nothing(instance, sequence):
    pass

def alone(sequence):
    return 1

def search(instance, budget, rng, objective):
    tried = [rng.permutation(instance.num_jobs) for _ in range(3)]
    for own in tried:
        budget.improved(objective.evaluate(instance, own))
    return min(tried, key=lambda own: objective.evaluate(instance, own))
"""
exec(MINE, FUNCTIONS := {})
cost = FUNCTIONS["cost"]


@pytest.fixture(autouse=True)
def mine(here):
    Path("mine.py").write_text(MINE)


def test_ig_ls_finds_the_optimum_of_brute_force_as_python_and_compiled():
    least = min(cost(SHOP, own) for own in permutations(range(7)))
    plain, compiled = (
        nwfsp.solve(SHOP, "ig_ls", objective=f"mine.py:{f}", iterations=30) for f in ("cost", "compiled")
    )
    assert plain.value == cost(SHOP, plain.sequence) == plain.trace_value[-1] == pytest.approx(least)
    assert plain.sequence == compiled.sequence and plain.makespan == oracle.makespan(SHOP, plain.sequence)
    assert not plain.optimal and plain.lower_bound == -math.inf
    assert nwfsp.solve(SHOP, "fast", objective=cost, iterations=30).sequence == plain.sequence


@given(oracle.dated_shops(tops=(2, 100)))
def test_the_function_sees_the_dates_and_always_gets_a_whole_sequence(shop):
    def tardiness(instance, sequence):
        assert sorted(sequence) == list(range(shop.num_jobs))
        return float(oracle.value(instance, sequence, "tardiness"))

    first, better = (nwfsp.solve(shop, name, objective=tardiness, iterations=2) for name in ("neh", "ig_ls"))
    assert first.value >= better.value == pytest.approx(float(oracle.value(shop, better.sequence, "tardiness")))


def test_a_users_algorithm_is_scored_with_it():
    result = nwfsp.solve(SHOP, "mine.py:search", objective="mine.py:cost", iterations=1)
    assert result.value == cost(SHOP, result.sequence) == nwfsp.evaluate(SHOP, result.sequence, "mine.py:cost")
    assert np.all(np.diff(result.trace_value) < 0) and result.trace_value[-1] == result.value


def test_an_infinite_value_forbids_a_sequence():
    result = nwfsp.solve(SHOP, "ig_ls", objective=lambda _, own: 1 if own[0] == 5 else math.inf, iterations=5)
    assert result.sequence[0] == 5
    with pytest.raises(ObjectiveError, match="is infinite"):
        nwfsp.solve(SHOP, "neh", objective=lambda *_: math.inf)


def test_the_command_prints_it_and_writes_a_checked_plan():
    arguments = ["solve", "gen_7x3_1", "--objective", "mine.py:cost", "--iterations", 5, "--max-wait", 9]
    facts = json.loads(in_process(*arguments, "--json", "--schedule", "plan.csv", "--gantt", "plan.svg").stdout)
    assert facts["value"] == cost(nwfsp.load("gen_7x3_1", max_wait=9), facts["sequence"]) and facts["gap"] is None
    in_process("check", "gen_7x3_1", "--max-wait", 9, "--order", "plan.csv")
    said = in_process(*arguments, "--order", "plan.csv").stdout
    assert "no lower bound is known" in said and "no better" in said
    before = Path("mine.py").read_text()
    in_process(*arguments, "--schedule", "mine.py", status=2)
    assert Path("mine.py").read_text() == before


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("raises", r"on gen_7x3_1, the objective mine.py:raises raised KeyError: 'kiln' \(at .*/mine.py:14\)"),
        ("nan", "mine.py:nan returned NaN"),
        ("compiled_nan", "mine.py:compiled_nan returned NaN"),
        ("nothing", "returned None, and must return a number"),
        ("alone", r"must take \(instance, sequence\)"),
        ("cots", "did you mean 'cost'"),
    ],
)
def test_a_faulty_function_is_named(name, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.solve(SHOP, "neh", objective=f"mine.py:{name}")
    with pytest.raises(nwfsp.InputError, match=cause):  # as when a user's algorithm is scored
        nwfsp.evaluate(SHOP, range(7), f"mine.py:{name}")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "eax"}, "neh, ig_ls"),
        ({"algorithm": "igbs"}, "objective of your own"),
        ({"algorithm": "neh", "then": "makespan"}, "no further ones"),
        ({"algorithm": "neh", "first": [1]}, "neither re-planning, first"),
    ],
)
def test_what_does_not_support_it_is_refused(options, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.solve(SHOP, objective="mine.py:cost", **options)


def test_on_several_lines_no_built_in_algorithm_is_suggested():
    with pytest.raises(nwfsp.InputError, match="No built-in algorithm supports an objective of your own on several"):
        nwfsp.solve(nwfsp.load("ta001_F2"), "fast", objective="mine.py:cost")
