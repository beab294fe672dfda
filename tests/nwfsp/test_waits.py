"""The model of waits, against a simulation that goes tick by tick and against brute force."""

import math
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest

import nwfsp
from nwfsp.checking.plans import Checker
from nwfsp.output.export import write_ruiz
from nwfsp.problems.objective import OBJECTIVES
from nwfsp.problems.problem import Problem
from nwfsp.replanning import replanning
from nwfsp.search import completion
from pipeline.experiment.planned import PlannedInstance
from pipeline.problems import flowshop_copies as copies
from tests.nwfsp.test_replanning import rows_of
from tests.support.marks import sampled
from tests.support.plant_oracle import Given

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")


def shops(mix, jobs=5, count=5):
    """Five seeds in steps of 32 keep the mix of fields, and go through all ways to wait."""
    return [(Given.at_random(seed, jobs).with_waits(seed), seed) for seed in range(mix, 32 * count, 32)]


def test_a_shop_by_hand():
    times, order = [[1, 5, 1], [1, 1, 1], [3, 1, 1]], [0, 1, 2]
    starts = {
        "no-wait": ({}, [[0, 1, 6], [5, 6, 7], [6, 9, 10]]),
        "permutation": ({"max_wait": math.inf}, [[0, 1, 6], [1, 6, 7], [2, 7, 8]]),
        "blocking": ({"max_wait": math.inf, "blocking": True}, [[0, 1, 6], [1, 6, 7], [6, 9, 10]]),
        "limited-wait": ({"max_wait": [2, 0, 0]}, [[0, 1, 6], [3, 6, 7], [4, 7, 8]]),
    }
    for flow, (fields, expected) in starts.items():
        plan = nwfsp.simulate(shop := nwfsp.Instance(times, **fields), order)
        assert shop.flow == flow and plan.start.tolist() == expected
        assert plan.wait[1].tolist() == [5 - expected[1][0], 0, 0] and plan.blocked.sum() == 4 * (flow == "blocking")


@pytest.mark.parametrize("mix", range(32))
def test_timetables_and_compiled_prices_equal_the_simulation(mix):
    for given, seed in shops(mix, 7, 15):
        shop, order = given.instance(), np.random.default_rng(seed).permutation(7)
        plan, rows = nwfsp.simulate(shop, order), given.timetable(order)
        for at, job in enumerate(order):
            assert [(k, plan.start[at, k], plan.end[at, k]) for k, *_ in rows[job]] == rows[job]
        assert not Checker(shop).schedule(plan).violations
        assert nwfsp.makespan(shop, order) <= nwfsp.makespan(shop.changed(max_wait=0), order)
        for objective, value in given.values(order).items():
            assert nwfsp.evaluate(shop, order, objective) == value
            goal = Problem.of(shop, objective).goal
            line = completion.new_timeline(goal)
            assert completion.set_sequence(goal, line, order.astype(np.uint32)) == value
            for i, j, k in ((0, 1, 7), (1, 3, 4), (2, 5, 6)):
                swapped = [*order[:i], *order[j:k], *order[i:j], *order[k:]]
                assert completion.swap_value(goal, line, 7, i, j, k, 10**9) == given.values(swapped)[objective]
            rest, job = order[order != order[3]].tolist(), completion.remove(goal, line, 7, 4)
            least = min(given.values([*rest[:at], job, *rest[at:]])[objective] for at in range(7))
            assert completion.insert_best(goal, line, 6, job, 0) == least


@pytest.mark.parametrize("mix", sampled(range(32), 3))
def test_optima_and_bounds_against_brute_force(mix):
    for given, seed in shops(mix):
        first = [3, 1][: seed % 3]
        values, shop = given.all_values(first), given.instance(unit=4 if seed % 2 else 1)
        for objective in OBJECTIVES:
            least = min(own[objective] for own in values) / (4 if seed % 2 else 1)
            result = nwfsp.solve(shop, objective=objective, iterations=0, first=first)
            assert result.optimal and result.value == least and result.sequence[: len(first)] == first
            assert nwfsp.solve(shop, "neh", objective=objective, first=first).lower_bound <= least


@pytest.mark.parametrize("mix", range(0, 32, 3))
def test_two_lines_against_brute_force(mix):
    for given, _ in shops(mix, 4):
        shop = given.instance().changed(lines=2)
        alone = {own: given.values(own) for size in range(1, 5) for own in permutations(range(4), size)}
        for objective in OBJECTIVES:
            join = max if objective == "makespan" else sum
            least = min(
                join(alone[own][objective] for own in (order[:cut], order[cut:]) if own)
                for order, cut in product(permutations(range(4)), range(3))
            )
            result = nwfsp.solve(shop, objective=objective, iterations=0)
            assert result.optimal and result.value == least
            assert nwfsp.solve(shop, "neh2", objective=objective).lower_bound <= least


def test_fractional_weights_leave_the_waits_whole():
    for given, _ in shops(28):
        shop, least = given.instance(weight_unit=2), min(own["tardiness"] for own in given.all_values()) / 2
        assert nwfsp.solve(shop, objective="tardiness", iterations=0).value == least
    tens = nwfsp.Instance([[10, 50], [10, 10], [60, 10]], due=[0, 0, 0], weights=[9.5, 1, 0.5], max_wait=15)
    problem = Problem.of(tens, "tardiness")
    ticks = completion.set_sequence(problem.goal, completion.new_timeline(problem.goal), np.arange(3, dtype=np.uint32))
    assert problem.instance.from_ticks(ticks) == 9.5 * 60 + 70 + 0.5 * 115


@pytest.mark.parametrize("name", ["ta051", "ta051_F2"])
@pytest.mark.parametrize("objective", ["makespan", "flowtime"])
def test_no_bound_of_the_shop_without_waits_is_used(name, objective):
    result = nwfsp.solve(nwfsp.load(name, flow="permutation"), objective=objective, time_limit=0.1)
    assert result.lower_bound < result.value


@pytest.mark.parametrize("mix", range(32))
def test_a_replan_keeps_what_has_started_and_can_be_run(mix, tmp_path):
    for given, seed in shops(mix, 6):
        rng = np.random.default_rng(seed)
        shop, order = given.instance(), rng.permutation(6).tolist()
        old = rows_of(shop, order, tmp_path / "old.csv")
        starts = {row[0]: row[4] for row in reversed(old)}
        now = int(rng.integers(0, 1 + starts[order[-1]]))
        again = replanning(shop, tmp_path / "old.csv", now)
        result = nwfsp.solve(again.shop, objective="tardiness", iterations=1)
        new = rows_of(again.shop, result.sequence, tmp_path / "new.csv")
        given.check(new)
        assert not Checker(again.shop, again.present).schedule(nwfsp.simulate(again.shop, result.sequence)).violations
        assert {row for row in old if starts[row[0]] < now} <= set(new)
        assert all(row[4] >= now for row in set(new) - set(old))
        assert result.optimal and result.value <= given.values(order)["tardiness"]


@pytest.mark.parametrize("mix", sampled(range(32), 3))
def test_after_a_breakdown_started_jobs_wait_within_their_limits_or_are_refused(mix, tmp_path):
    for given, seed in shops(mix, 6, 10):
        rng, order = np.random.default_rng(seed), list(range(6))
        old = rows_of(given.instance(), order, tmp_path / "old.csv")
        now = int(rng.integers(0, 1 + min(row[4] for row in old if row[0] == 5)))
        _, machine, *_, start, _ = max((row for row in old if row[0] == 2), key=lambda row: row[1])
        stop = (max(now, start), max(now, start) + 3)
        broken = replace(given, closed=[[*own, *[stop] * (k == machine)] for k, own in enumerate(given.closed)])
        try:
            again = replanning(broken.instance(), tmp_path / "old.csv", now)
        except nwfsp.InputError as error:
            # With no limit on waits, only an operation that is running or is its job's first can be in conflict.
            firsts = {min(row for row in old if row[0] == job) for job in order}
            on_machine = [row for row in old if row[1] == machine and row[5] > stop[0]]
            is_hit = any(row[4] < now or row in firsts for row in on_machine)
            assert "--hold" in str(error) and (is_hit or seed % 5 > 0)
            continue
        result = nwfsp.solve(again.shop, iterations=1)
        new = rows_of(again.shop, result.sequence, tmp_path / "new.csv")
        broken.check(new)
        assert not Checker(again.shop, again.present).schedule(nwfsp.simulate(again.shop, result.sequence)).violations
        assert {(*row[:2], row[4]) for row in old if row[4] < now} <= {(*row[:2], row[4]) for row in new}


def test_the_identity_has_only_the_waits_that_can_happen():
    plain = nwfsp.load("ta001")
    for fields in ({"max_wait": 0}, {"blocking": True}, {"max_wait": [0, 0, 0, 0, math.inf], "blocking": True}):
        assert (same := plain.changed(**fields)).fingerprint == plain.fingerprint and same.flow == "no-wait"
    spellings = (math.inf, [math.inf] * 4 + [0], np.full((20, 5), np.inf))
    assert len({plain.changed(max_wait=own).fingerprint for own in spellings}) == 1
    ways = product((1, 2, [1, 0, 0, 0, 0], math.inf), (False, True))
    assert len({plain.changed(max_wait=wait, blocking=blocks).fingerprint for wait, blocks in ways}) == 8


def test_a_limit_with_a_fraction_makes_the_ticks_finer():
    shop = nwfsp.Instance([[1, 5], [1, 1], [6, 1]], max_wait=0.5)
    assert shop.decimals == 1 and shop.max_wait[0, 0] == 5 and nwfsp.makespan(shop, [0, 1, 2]) == 12.5


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"max_wait": -1}, "max_wait.* is -1"),
        ({"max_wait": math.nan}, "max_wait.* is nan"),
        ({"max_wait": [1, 2]}, r"\[machines\] = \[3\]"),
        ({"max_wait": "long"}, "max_wait must hold numbers"),
        ({"max_wait": 1 / 3}, "round times"),
        ({"blocking": [True]}, "each of the 3 machines"),
        ({"blocking": "yes"}, "true or false"),
        ({"blocking": 2}, "true or false"),
    ],
)
def test_bad_fields_are_refused(fields, words):
    with pytest.raises(nwfsp.InputError, match=words):
        nwfsp.Instance(np.ones((2, 3)), **fields)


@pytest.mark.parametrize("mix", range(3, 32, 4))
def test_stored_copies_and_exported_files_keep_the_waits(mix, tmp_path):
    for given, seed in shops(mix):
        shop = given.instance(unit=4 if seed % 2 else 1)
        planned = PlannedInstance("shop", "files", 5, shop.num_machines, shop.decimals, shop.dated_fingerprint, False)
        write_ruiz(shop, tmp_path / "shop.txt")
        for copy in (copies.build(planned, copies.pack(shop)), nwfsp.load(tmp_path / "shop.txt")):
            assert copy.flow == shop.flow and nwfsp.makespan(copy, range(5)) == nwfsp.makespan(shop, range(5))
            assert copy.fingerprint == shop.fingerprint
