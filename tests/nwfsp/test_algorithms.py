import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given

import nwfsp
from nwfsp.algorithms import NAMES
from nwfsp.benchmarks.optima import optima
from tests.support import oracle


@pytest.mark.parametrize("name", NAMES)
@given(shop=oracle.shops(most_jobs=8))
def test_results_are_valid_and_repeatable(name, shop):
    result = nwfsp.solve(shop, name, iterations=4, seed=3)
    assert sorted(result.sequence) == list(range(shop.num_jobs))
    assert result.lower_bound <= result.makespan == oracle.makespan(shop, result.sequence) == result.trace_makespan[-1]
    assert result.sequence == nwfsp.solve(shop, name, iterations=4, seed=3).sequence


@pytest.mark.parametrize("name", ["igbs", "ig_ls", "hga", "aco", "eax"])
def test_searches_beat_neh_and_depend_on_the_seed(name):
    shop = nwfsp.load("SSD100_ta061")
    one, other = (nwfsp.solve(shop, name, iterations=10, seed=seed) for seed in (0, 1))
    assert max(one.makespan, other.makespan) < nwfsp.solve(shop, "neh").makespan
    assert one.sequence != other.sequence and one.iterations == 10


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("seconds", [1e-6, 0.004, 0.05])
def test_any_budget_gives_a_sequence_and_a_valid_bound(name, seconds):
    shop = nwfsp.load("SSD125_ta091")
    result = nwfsp.solve(shop, name, time_limit=seconds)
    assert result.makespan == oracle.makespan(shop, result.sequence)
    assert result.lower_bound <= optima()[shop.fingerprint].makespan


@given(oracle.shops())
def test_exact_and_eax_agree_with_brute_force(shop):
    result, least = nwfsp.solve(shop), oracle.optimum(shop)
    assert result.optimal and result.makespan == least == nwfsp.solve(shop, "eax", iterations=30).makespan


@given(oracle.shops())
def test_exact_finds_the_optimum_when_it_starts_from_a_poor_tour(shop):
    result = nwfsp.solve(shop, "exact", iterations=0)
    assert result.optimal and result.makespan == oracle.optimum(shop)


def test_eax_stops_at_its_lower_bound():
    result = nwfsp.solve(nwfsp.Instance(np.full((300, 3), 7)), "eax", iterations=10**9)
    assert (result.optimal, result.makespan, result.iterations) == (True, 7 * 302, 0)


def gaps(shop, sequence, machines):
    rows = [[(0, 0)] * shop.num_machines, *oracle.timetable(shop, sequence)]
    return sum(rows[p + 1][k][0] - rows[p][k][1] for p in range(len(sequence)) for k in machines)


MEASURES = {
    "bih": oracle.makespan,
    "gaph1": lambda shop, s: gaps(shop, s, [-1]) + sum(int(shop.processing[job, -1]) for job in s),
    "gaph2": lambda shop, s: gaps(shop, s, range(shop.num_machines)),
    "gaph3": lambda shop, s: gaps(shop, s, [-1]),
}


def insertions(sequence, job):
    return [[*sequence[:at], job, *sequence[at:]] for at in range(len(sequence) + 1)]


@pytest.mark.parametrize("name", MEASURES)
@given(shop=oracle.shops(most_jobs=7))
def test_constructions_follow_their_definition(name, shop):
    sequence = []
    for _ in range(shop.num_jobs):
        trials = [trial for job in range(shop.num_jobs) if job not in sequence for trial in insertions(sequence, job)]
        sequence = min(trials, key=lambda trial: MEASURES[name](shop, trial))
    assert nwfsp.solve(shop, name).sequence == sequence


@given(oracle.shops(most_jobs=10))
def test_neh_follows_its_definition(shop):
    sequence = []
    for job in sorted(range(shop.num_jobs), key=lambda job: -shop.processing[job].sum()):
        sequence = min(insertions(sequence, job), key=lambda trial: oracle.makespan(shop, trial))
    assert nwfsp.solve(shop, "neh").sequence == sequence


def test_the_printed_block_swap_is_the_weaker_reading():
    shop = nwfsp.load("SSD10_ta061")
    found = {b: nwfsp.solve(shop, "igbs", iterations=10, block_swap=b).makespan for b in ("descent", "scan", "printed")}
    assert max(found["descent"], found["scan"]) < 0.98 * found["printed"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"algorithm": "igsb"}, "did you mean 'igbs'"),
        ({"algorithm": "igbs", "alpha": 1.5}, "alpha of igbs must be a number from 0 to 1"),
        ({"algorithm": "igbs", "alpa": 0.1}, "did you mean 'alpha'"),
        ({"algorithm": "igbs", "block_swap": "decent"}, "did you mean 'descent'"),
        ({"algorithm": "hga", "population": 2.5}, "whole number"),
        ({"time_limit": -1}, "above 0"),
        ({"time_limit": float("nan")}, "above 0"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.solve(nwfsp.load("ta001"), **options)


def test_nothing_compiles_on_the_clock_with_wide_times_or_without_setups():
    code = """
import nwfsp, numpy
from numba.core import event
from nwfsp import solver
base = nwfsp.load("SSD100_ta041")
for shop in (nwfsp.load("ta031"), nwfsp.Instance(base.processing << 30, base.setup)):
    for name in nwfsp.algorithms.NAMES:
        algorithm = nwfsp.lookup.find(name)
        solver.prepare(shop, algorithm, {})
        with event.install_recorder("numba:compiler_lock") as compiled:
            solver.run(shop, algorithm, {}, 0.1, None, 0)
        assert not compiled.buffer, name
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
