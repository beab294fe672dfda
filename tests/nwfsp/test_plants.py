"""Skipped machines, closed hours and jobs that stay first, against a simulation and brute force."""

from itertools import combinations

import numpy as np
import pytest

import nwfsp
from nwfsp.problems.objective import OBJECTIVES
from nwfsp.search import completion
from nwfsp.search.states import labels, pricing
from nwfsp.search.states.bounds import simple_bound
from tests.support import oracle
from tests.support.plant_oracle import Given

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
PLANTS = [seed for seed in range(64) if seed & 3]
NAN = np.nan


@pytest.mark.parametrize("mix", range(32))
def test_a_timetable_follows_the_rule_and_can_be_run(mix):
    for seed in range(mix, 320, 32):
        given, order = Given.at_random(seed, 8), np.random.default_rng(seed).permutation(8)
        shop, rows = given.instance(), []
        plan = nwfsp.simulate(shop, order)
        for at, k in np.argwhere(shop.visits[order]):
            rows.append((order[at], k, *(a[at, k] for a in (plan.setup, plan.setup_start, plan.start, plan.end))))
            _, _, setup, begin, start, _ = rows[-1]
            assert not any(given.is_open(k, later, setup) for later in range(begin + 1, start - setup + 1))
        given.check(rows)
        assert [(k, a, b) for _, k, _, _, a, b in rows] == [
            step for own in given.timetable(order).values() for step in own
        ]
        assert {name: nwfsp.evaluate(shop, order, name) for name in OBJECTIVES} == given.values(order)
        assert plan.makespan == nwfsp.makespan(shop, order) == given.values(order)["makespan"]


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_exchange_is_priced_exactly(objective):
    for seed in PLANTS:
        shop, rng = objective.shop(Given.at_random(seed, 16).instance()), np.random.default_rng(seed)
        if not shop.is_plant:
            continue
        goal, order = objective.goal(shop), rng.permutation(16).astype(np.uint32)
        completion.set_sequence(goal, line := completion.new_timeline(goal), order)
        for a, b, c, d in np.sort(rng.integers(0, 17, (60, 4))).tolist():
            if a < b and c < d:
                moved = np.concatenate([order[:a], order[c:d], order[b:c], order[a:b], order[d:]])
                value = nwfsp.evaluate(shop, moved, objective)
                assert pricing.exchange_value(goal, line, 16, (a, b, c, d), value + 1) == value
                assert pricing.exchange_value(goal, line, 16, (a, b, c, d), value) >= value


@pytest.mark.parametrize("seed", PLANTS)
def test_proofs_bounds_and_fronts_against_brute_force(seed):
    given = Given.at_random(seed)
    shop, values = given.instance(), given.all_values()
    for objective in OBJECTIVES:
        least = min(own[objective] for own in values)
        result = nwfsp.solve(shop, objective=objective, iterations=0)
        assert result.value == result.lower_bound == least == given.values(result.sequence)[objective]
        if shop.is_plant:  # without a good sequence to start from
            goal = objective.goal(objective.shop(shop))
            bound, sequence = labels.prove(goal, 10**6, nwfsp.Budget().state)
            assert simple_bound(goal) <= bound == least == given.values(sequence)[objective]
    pair = list(combinations(OBJECTIVES, 2))[seed % 3]
    front = nwfsp.pareto(shop, pair)
    assert front.optimal and front.values == oracle.unbeaten((own[pair[0]], own[pair[1]]) for own in values)


@pytest.mark.parametrize(
    "name", ["fast", *(pytest.param(own, marks=pytest.mark.slow) for own in ("neh", "igbs", "ig_ls"))]
)
def test_the_heuristics_heed_it_all(name):
    hits = []
    for seed in PLANTS[:24]:
        given, objective = Given.at_random(seed), OBJECTIVES[seed // 4 % 3]
        least = min(own[objective] for own in given.all_values())
        result = nwfsp.solve(
            given.instance(10, 10), name, objective=objective, iterations=30, **{"alpha": 0.4} if name == "igbs" else {}
        )
        scale = 100 if objective == "tardiness" else 10
        assert result.trace_value[-1] == result.value == given.values(result.sequence)[objective] / scale
        assert result.lower_bound <= least / scale and result.trace_cpu_s[-1] < result.cpu_s
        hits.append(result.value == least / scale)
    assert np.mean(hits) >= (0.4 if name == "neh" else 0.9)


def test_fast_finds_the_best_plan_under_a_short_time_limit():
    for seed in PLANTS:
        given, objective = Given.at_random(seed), OBJECTIVES[1 + seed // 4 % 2]
        if (shop := objective.shop(given.instance())).is_plant:
            least = min(own[objective] for own in given.all_values())
            assert nwfsp.solve(shop, "fast", objective=objective, time_limit=0.02).value == least


@pytest.mark.parametrize("seed", range(32))
def test_jobs_that_stay_first(seed):
    given, first = Given.at_random(seed, 6), np.random.default_rng(seed).permutation(6)[: 2 + seed % 5].tolist()
    values = given.all_values(first)
    for objective in OBJECTIVES:
        result = nwfsp.solve(given.instance(), objective=objective, first=first, iterations=1)
        assert result.sequence[: len(first)] == first and result.makespan == given.values(result.sequence)["makespan"]
        assert result.value == result.lower_bound == result.trace_value[-1] == min(own[objective] for own in values)
    front = nwfsp.pareto(given.instance(), "makespan,tardiness", first=first)
    assert front.values == oracle.unbeaten((own["makespan"], own["tardiness"]) for own in values)


def test_a_function_keeps_its_own_parameter_called_first():
    def rotate(instance, budget, rng, first=0):
        return np.roll(range(instance.num_jobs), -first)

    assert nwfsp.solve(nwfsp.Instance([[1], [2], [3]]), rotate, first=2).sequence == [2, 0, 1]


@pytest.mark.parametrize("name", ["eax", "hga", "bih"])
def test_an_algorithm_that_knows_no_plants_proves_nothing(name):
    for given in map(Given.at_random, (1, 5, 9, 13, 33)):
        with pytest.warns(nwfsp.InputWarning, match="does not take skipped machines"):
            result = nwfsp.solve(given.instance(), name, iterations=3)
        assert result.trace_value == [given.values(result.sequence)["makespan"]]
        assert result.lower_bound <= min(own["makespan"] for own in given.all_values())


def test_setups_by_family_are_those_by_job():
    rng = np.random.default_rng(0)
    table, kinds, times = rng.integers(1, 9, (3, 5, 5)) / 1.0, [0, 3, 3, 1, 0], rng.integers(1, 9, (5, 3)) / 1.0
    table[:, 4], table[:, 1, 1], times[1, 1] = 0.5, 0.25, NAN  # no order needs these
    by_family, by_job = (
        nwfsp.Instance(times, table, families=kinds),
        nwfsp.Instance(times, np.rint(table)[:, kinds][:, :, kinds]),
    )
    assert by_family.fingerprint == by_job.fingerprint and (by_family.longest_setups >= by_job.longest_setups).all()


def test_identity():
    def of(time, *closed):
        return nwfsp.Instance([[1, time], [2, 3]], closed=[closed, []] if closed else None).fingerprint

    assert of(0) == of(0, (4, 4), (-5, 0)) and of(0, (1, 3), (5, 9), (3, 6)) == of(0, (1, 9))
    assert len({of(0), of(NAN), of(0, (1, 9)), of(0, (1, 8))}) == 4


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"processing": [[1, 2], [NAN, NAN]]}, "'2' has a time on no machine"),
        ({"closed": [[(1, 2)]]}, "each of the 2 machines"),
        ({"closed": [(1, 2), (3, 4)]}, "list of pairs"),
        ({"closed": [[(5, 2)], []]}, "ends before it begins"),
        ({"closed": [[(5, np.inf)], []]}, "must lie between"),
        ({"setup": np.ones((2, 1, 1)), "families": [0, 1]}, "with families"),
        ({"first": [0, 0]}, "different jobs"),
        ({"first": [2]}, "from 0 to 1"),
    ],
)
def test_bad_input(fields, cause):
    fields = {"processing": [[1, 2], [3, 4]], "first": None} | fields
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.solve(nwfsp.Instance(**{k: v for k, v in fields.items() if k != "first"}), first=fields["first"])
