"""Goals in order, hard rules and lines that differ, in the library."""

import math
import pickle

import numpy as np
import pytest

import nwfsp
from nwfsp.algorithms.goal_search import GoalSearch
from nwfsp.checking.plans import Checker
from nwfsp.problems.objective import find_objective
from nwfsp.problems.timing import timed_lines
from pipeline.experiment.planned import PlannedInstance
from pipeline.problems import flowshop_copies as copies
from tests.support.marks import sampled
from tests.support.ruled import Ruled

NAMES = ["makespan", "flowtime", "tardiness", "setup", "moves"]


def against_brute_force(seed):
    plant, rng = Ruled.at_random(seed), np.random.default_rng(seed)
    goals = [str(own) for own in rng.permutation(NAMES)[: rng.integers(1, 4)]]
    unit, weight_unit = (10, 10) if seed % 4 == 3 else (1, 1)
    shop, first = plant.instance(unit, weight_unit), [[] for _ in plant.lines]
    if seed % 3 == 0:
        first[plant.eligible[2].argmax()].append(2)
    fixed = [job for own in first for job in own]
    plans = [plan for plan in plant.plans() if all(own[: len(f)] == f for own, f in zip(plan, first, strict=True))]
    allowed = [own for own in (plant.values(plan, fixed) for plan in plans) if own]
    scales = {"moves": 1, "tardiness": unit * weight_unit}
    asked = {"objective": goals[0], "then": goals[1:], "previous": plant.previous, "max_moves": plant.max_moves}
    for algorithm in ("exact", "fast"):
        try:
            result = nwfsp.solve(shop, algorithm, iterations=150, first=first, **asked)
        except nwfsp.Infeasible as error:
            assert not allowed and error.proven and error.jobs and all(job in str(error) for job in error.jobs[:1])
            continue
        values, least = plant.values(result.lines, fixed), min(tuple(own[goal] for goal in goals) for own in allowed)
        assert [round(own * scales.get(goal, unit), 6) for goal, own in zip(goals, result.ranking, strict=True)] == [
            values[goal] for goal in goals
        ]
        assert tuple(values[goal] for goal in goals) == least, (algorithm, goals)
        assert result.lower_bound <= result.value and (result.optimal or algorithm == "fast")
    return bool(allowed)


@pytest.mark.parametrize("seeds", sampled(np.arange(120).reshape(4, -1).tolist(), 4))
def test_exact_and_fast_against_brute_force(seeds):
    assert 15 < sum(map(against_brute_force, seeds)) < 30  # most have a plan, and some have none


@pytest.mark.parametrize("seed", sampled(range(12), 3))
def test_cp_sat_finds_the_best_plan_without_a_good_start(seed, monkeypatch):
    monkeypatch.setattr(GoalSearch, "improve", lambda *_, **__: None)
    monkeypatch.setattr("nwfsp.algorithms.plant_anneal.simpler_problem", lambda *_: None)
    plant = Ruled.at_random(500 + seed, 6)
    plant.max_moves, plant.previous, plant.lines = None, [[], []][: len(plant.lines)], plant.lines[:2]
    plant.eligible = np.ones((6, len(plant.lines)), bool)
    allowed = list(filter(None, map(plant.values, plant.plans())))
    for goals in (["tardiness", "setup", "makespan"], ["makespan", "flowtime"], ["setup", "flowtime"]) * bool(allowed):
        result = nwfsp.solve(plant.instance(), objective=goals[0], then=goals[1:])
        assert result.optimal and result.ranking == min(tuple(own[goal] for goal in goals) for own in allowed)


@pytest.mark.parametrize("seed", range(40))
def test_the_checker_finds_exactly_the_broken_rules(seed):
    plant = Ruled.at_random(seed)
    shop, plans = plant.instance(), list(plant.plans())
    for plan in plans[:: max(1, len(plans) // 6)]:
        verdict = Checker(shop).schedule(timed_lines(shop, [np.array(own, int) for own in plan]))
        parts = [plant.of_line(line, tuple(own)) for line, own in enumerate(plan)]
        broken, found = set().union(*(own for _, own in parts)), {own.rule for own in verdict.violations}
        assert found == broken or ("forbidden" in broken and "forbidden" in found)
        if not broken:
            assert verdict.setup == sum(own["setup"] for own, _ in parts) == nwfsp.evaluate(shop, plan, "setup")
            assert verdict.values["makespan"] == max(own["makespan"] for own, _ in parts) == nwfsp.makespan(shop, plan)


@pytest.mark.parametrize("seed", range(30))
def test_a_stored_copy_and_finer_ticks_keep_every_rule(seed):
    shop = Ruled.at_random(seed).instance()
    planned = PlannedInstance("shop", "files", 5, shop.num_machines, 0, shop.dated_fingerprint, False)
    for copy in (copies.build(planned, copies.pack(shop)), shop.changed(), pickle.loads(pickle.dumps(shop))):
        assert copy.dated_fingerprint == shop.dated_fingerprint
    assert (
        shop.changed(10, decimals=1).fingerprint == Ruled.at_random(seed).instance(0.1).changed(decimals=1).fingerprint
    )


def test_each_rule_changes_the_identity_and_its_absence_does_not():
    times, setup, hours = np.array([[1, 2], [3, 4]]), np.ones((2, 2, 2)), [[(1, 2)], []]

    def identity(processing=times, changes=setup, **fields):
        return nwfsp.Instance(processing, changes, lines=2, **fields).fingerprint

    assert identity() == identity([times, times], closed_by_line=[[[], []]] * 2, deadline=[math.nan] * 2)
    assert identity(closed=hours) == identity(closed_by_line=[hours, hours])
    others = [{"processing": [times, times + 1]}, {"processing": [times + 1, times]}, {"deadline": [9, math.nan]}]
    others += [{"closed_by_line": [hours, [[], []]]}, {"closed_by_line": [[[], []], hours]}, {"changes": setup * 0}]
    others += [{"changes": setup * [[1, math.inf], [0, 1]]}, {"changes": setup * [[1, 0], [0, 1]]}, {}]
    assert len({identity(**own) for own in others}) == len(others) - 1  # the two without setups are the same


def test_the_least_setup_time_of_a_large_line_is_proven_as_a_tour():
    shop = nwfsp.load("SSD50_ta031")
    result = nwfsp.solve(shop, objective="setup")
    order = np.array(result.sequence)
    assert result.optimal and result.value == shop.setup[:, order[:-1], order[1:]].sum()
    assert result.value < nwfsp.evaluate(shop, nwfsp.solve(shop).sequence, "setup")


def test_forbidding_the_changeovers_of_the_best_tour_gives_the_next_best():
    shop = nwfsp.load("SSD50_ta031")
    best, setup = nwfsp.solve(shop), shop.setup.astype(float)
    setup[0, best.sequence[:-1], best.sequence[1:]] = math.inf
    result = nwfsp.solve(banned := nwfsp.Instance(shop.processing, setup))
    assert result.optimal and result.value == nwfsp.makespan(shop, result.sequence) > best.value
    with pytest.raises(nwfsp.InputError, match=r"follows \d+ on 1, which is a forbidden changeover"):
        nwfsp.evaluate(banned, best.sequence)


def test_a_tie_break_keeps_the_first_value_and_lowers_the_second():
    shop = nwfsp.load("SSD50_ta031").changed(due=np.full(50, 10**5))
    plain, ranked = (
        nwfsp.solve(shop, "fast", objective="tardiness", iterations=50, then=own) for own in (None, "setup")
    )
    assert plain.value == ranked.value == 0 and not plain.then and plain.algorithm == ranked.algorithm
    assert ranked.then["setup"] < 0.9 * nwfsp.evaluate(shop, plain.sequence, "setup")
    assert ranked.lines == nwfsp.solve(shop, "fast", objective="tardiness>setup", iterations=50).lines


@pytest.mark.parametrize(
    ("deadline", "proven", "words"),
    [
        ([2] + [math.nan] * 39, True, "1 cannot end before 3 even alone, and its deadline is 2"),
        (
            [10] * 6 + [math.nan] * 34,
            True,
            r"6 jobs with a deadline by 10 \(1, 2, 3, 4, 5, 6\) need 12 on 2, .* only 10",
        ),
        ([80] * 40, False, r"not proven, so a longer search may find one. In the best plan, \d+ ends at 81, after its"),
    ],
)
def test_infeasible_names_the_jobs_and_the_rule_and_whether_it_is_proven(deadline, proven, words):
    shop = nwfsp.Instance([[1, 2]] * 40, deadline=deadline)
    for workers in (1, 2):
        with pytest.raises(nwfsp.Infeasible, match=words) as caught:
            nwfsp.solve(shop, "fast", iterations=3, workers=workers)
        assert caught.value.proven is proven and caught.value.jobs


@pytest.mark.parametrize("lines", [1, 2])
def test_under_a_limit_on_iterations_a_tie_break_never_costs_anything(lines):
    shop = nwfsp.load("DD_ta031", lines=lines)
    for seed in range(4):
        asked = {"objective": "tardiness", "iterations": 2, "seed": seed}
        plain = nwfsp.solve(shop, "fast", **asked)
        ranking = plain.value, nwfsp.makespan(shop, plain.lines)
        assert nwfsp.solve(shop, "fast", then="makespan", **asked).ranking <= ranking


@pytest.mark.parametrize("asked", [{"then": "setup"}, {"objective": "setup"}, {"previous": [1, 0], "max_moves": 1}])
def test_there_is_a_plan_however_short_the_time(asked):
    assert sorted(nwfsp.solve(nwfsp.load("SSD50_ta001"), "fast", time_limit=1e-9, **asked).sequence) == list(range(20))


def test_deadlines_are_kept_in_a_large_and_overloaded_shop():
    rng = np.random.default_rng(0)
    due = rng.integers(100, 10_000, 600)
    deadline = np.where(np.arange(600) % 10, math.nan, due + 200)
    shop = nwfsp.Instance(rng.integers(10, 60, (600, 3)), due=due, deadline=deadline)
    plan = nwfsp.simulate(shop, nwfsp.solve(shop, "fast", objective="tardiness", iterations=0).sequence)
    assert not (plan.end[:, -1] > deadline[plan.sequence]).any()


@pytest.mark.parametrize("algorithm", ["exact", "fast"])
def test_if_a_job_that_stays_decides_the_makespan_the_next_goal_decides_the_order(algorithm):
    setup = [[[0, 0, 0], [0, 0, 9], [0, 0, 0]], np.zeros((3, 3))]
    shop = nwfsp.Instance([[1, 100], [2, math.nan], [2, math.nan]], setup, due=[math.nan, 3, math.nan])
    result = nwfsp.solve(shop, algorithm, then="tardiness", first=[0], iterations=20)
    assert (result.sequence, result.ranking) == ([0, 1, 2], (101, 0))


def test_workers_are_compared_on_all_goals():
    shop = nwfsp.load("SSD50_ta031").changed(due=np.full(50, 10**5))
    asked = {"objective": "tardiness", "then": "setup", "iterations": 5}
    one, four = (
        [nwfsp.solve(shop, "fast", seed=seed, workers=n, **asked).ranking for seed in range(4)] for n in (1, 4)
    )
    assert four != one and all(ours <= alone for ours, alone in zip(four, one, strict=True))


@pytest.mark.parametrize(
    ("fields", "asked", "words"),
    [
        ({"deadline": [9, 9]}, {"algorithm": "neh"}, "neh does not support deadlines, forbidden changeovers"),
        (
            {"closed_by_line": [[[(1, 2)]], [[]]], "lines": 2},
            {"algorithm": "ig2"},
            "ig2 does not support .* that differ",
        ),
        ({}, {"algorithm": "igbs", "then": "setup"}, r"igbs does not support further goals \(then\)"),
        ({}, {"algorithm": "igbs", "objective": "setup"}, "igbs cannot minimise the setup; these can: exact and fast"),
        ({}, {"then": ["setup", "makespan"]}, "the goals name the makespan twice"),
        ({}, {"then": "setpu"}, "did you mean 'setup'"),
        ({}, {"then": "moves"}, "moves are counted against a previous plan"),
        ({}, {"then": "tardiness"}, "has no due dates"),
        ({}, {"max_moves": 1}, "max_moves needs the previous plan"),
        ({}, {"previous": [0, 0]}, "previous is a list of different jobs"),
        ({"closed_by_line": [[[]]], "lines": 2}, {}, "closed_by_line must have a list like closed for each of the 2"),
        ({"deadline": [1]}, {}, r"deadline must have the shape \[jobs\]"),
    ],
)
def test_what_is_not_supported_is_refused_by_name(fields, asked, words):
    with pytest.raises(nwfsp.InputError, match=words):
        nwfsp.solve(nwfsp.Instance([[1], [2]], **fields), **asked)


def test_fronts_and_exports_refuse_hard_rules(tmp_path):
    from nwfsp.output.export import write_atsp, write_ruiz

    shop = nwfsp.Instance([[1], [2]], deadline=[9, 9])
    for call in (
        nwfsp.pareto,
        lambda own: write_ruiz(own, tmp_path / "a"),
        lambda own: write_atsp(own, tmp_path / "a"),
    ):
        with pytest.raises(nwfsp.InputError, match="has deadlines, forbidden changeovers"):
            call(shop)
    with pytest.raises(nwfsp.InputError, match="does not support setup"):
        nwfsp.pareto(shop, "makespan,setup")


def test_a_users_function_opts_in_and_its_plan_is_checked():
    told = []

    def backwards(instance, budget, rng, objective, then=()):
        told.append(then)
        return list(range(instance.num_jobs))[::-1]

    def own_keywords(instance, budget, rng, then="later", max_moves=3):
        told.append((then, max_moves))
        return range(instance.num_jobs)

    shop = nwfsp.Instance([[1], [2]], [[[0, 4], [5, 0]]])
    assert nwfsp.solve(shop, backwards, then="setup").then == {"setup": 5} and told[-1] == ("setup",)
    assert nwfsp.solve(shop, own_keywords, then="sooner", max_moves=7).value == 7 and told[-1] == ("sooner", 7)
    with pytest.raises(nwfsp.Infeasible, match="In the plan of backwards, 1 ends at 8, after its deadline of 2"):
        nwfsp.solve(shop.changed(deadline=[2, math.nan]), backwards)


def test_an_objective_with_further_goals_survives_pickling():
    assert pickle.loads(pickle.dumps(find_objective("tardiness>setup"))).full_name == "tardiness>setup"
