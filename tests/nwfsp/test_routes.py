"""Each row of the table of problems, with each algorithm that serves it."""

import math
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np
import pytest
from numba.core import event

import nwfsp
import pipeline
from nwfsp import solver
from nwfsp.algorithms.routes import ROUTES
from nwfsp.checking.plans import Checker
from nwfsp.lookup import find
from nwfsp.model.kind import Kind
from nwfsp.problems.problem import Problem
from pipeline.experiment.planned import PlannedInstance
from pipeline.options import RunOptions
from pipeline.plan import Plan
from pipeline.plan.batches import batches, totals
from pipeline.problems import flowshop_copies as copies
from tests.support import kinds
from tests.support.driver import ROOT, as_process
from tests.support.folders import plan_of
from tests.support.marks import sampled
from tests.support.plant_oracle import Given


def test_every_kind_has_a_route():
    assert list(ROUTES) == list(Kind)


def oracle_of(shop):
    times, closed = np.where(shop.visits, shop.processing, np.nan), [own.tolist() for own in shop.closed]
    given = Given(times, shop.setup, shop.initial_setup, shop.release, closed, shop.due, shop.weights)
    given = replace(given, max_wait=shop.max_wait, blocking=shop.blocking) if shop.has_waits else given
    of_line = cache(lambda jobs: given.values(jobs))

    def value(lines, objective):
        return (max if objective == "makespan" else sum)(of_line(tuple(own))[objective] for own in lines if len(own))

    return value


@cache
def by_brute_force(kind, seed):
    found = []
    for shop, objective in kinds.problems(kind, 5, seed):
        value, cuts = oracle_of(shop), range(3) if shop.lines > 1 else [0]
        least = min(value([order[:cut], order[cut:]], objective) for order in permutations(range(5)) for cut in cuts)
        found.append((shop, objective, value, least))
    return found


@pytest.mark.parametrize(("kind", "name"), kinds.PAIRS)
def test_values_and_bounds_against_brute_force(kind, name):
    for seed in range(3):
        for shop, objective, value, least in by_brute_force(kind, seed):
            result = nwfsp.solve(shop, name, objective=objective, iterations=1 if name == "exact" else 30)
            assert result.lower_bound <= least <= result.value == value(result.lines, objective)
            assert result.algorithm == name and (name != "exact" or result.optimal)
            assert result.value == least or name not in ("exact", ROUTES[kind].heuristic)


@pytest.mark.parametrize("kind", ROUTES)
def test_where_no_proof_is_within_reach_exact_is_fast_with_a_true_bound(kind, monkeypatch):
    monkeypatch.setitem(ROUTES, kind, replace(ROUTES[kind], proof_s=lambda _: 1e9))
    limits = {"time_limit": 60, "iterations": 2}
    for shop, objective in kinds.problems(kind, 9, 1):
        ours, fast = (nwfsp.solve(shop, name, objective=objective, **limits) for name in ("exact", "fast"))
        least = nwfsp.solve(shop, objective=objective, proof="always", **limits)
        assert least.optimal and fast.lower_bound <= ours.lower_bound <= least.value <= ours.value <= fast.value
        assert ours.lines == fast.lines or kind in (Kind.PLANT, Kind.WAIT_PLANT, Kind.RULES)


@pytest.mark.parametrize("kind", ROUTES)
def test_a_proof_is_within_reach_for_a_small_shop_and_not_for_a_large_one(kind):
    for jobs, most_s, least_s in ((8, 0.01, 0), (3000, math.inf, 60)):
        for shop, objective in kinds.problems(kind, jobs, 0):
            assert least_s < ROUTES[kind].proof_s(Problem.of(shop, objective)) <= most_s


def compiled_on_the_clock(kind):
    """Large shops come first, so that the warm-up for a proof hides nothing."""
    found = []
    for jobs, seconds in ((140, 0.2), (16, 0.02), (9, 0.02)):
        for shop, objective in kinds.problems(kind, jobs, 0):
            problem = Problem.of(shop, objective)
            for algorithm in (find(name) for own, name in kinds.PAIRS if own is kind):
                solver.prepare(problem.instance, algorithm, {}, objective=problem.objective)
                limit = seconds if algorithm.name in ("exact", ROUTES[kind].heuristic) else 0.002
                with event.install_recorder("numba:compiler_lock") as compiled:
                    solver.run(problem.instance, algorithm, {}, limit, None, 0, objective=problem.objective)
                found += [(algorithm.name, objective, jobs)] * bool(compiled.buffer)
    return found


@pytest.mark.parametrize("kind", sampled(ROUTES, 5))
def test_nothing_compiles_or_loads_on_the_clock(kind):
    code = (
        f"from tests.nwfsp.test_routes import *; found = compiled_on_the_clock(Kind('{kind}')); assert not found, found"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_the_manual_has_the_table():
    page = (ROOT / "docs/objectives.md").read_text()
    for kind, route in ROUTES.items():
        (row,) = re.findall(rf"^\| {kind} \|.*\| `{route.heuristic}` \| (.*) \|$", page, re.M)
        others = {name for own, name in kinds.PAIRS if own is kind} - {route.heuristic}
        assert set(re.findall(r"`(\w+)`", row)) == others


@pytest.mark.parametrize(
    ("kind", "asked", "ran"),
    [
        *((kind, "fast", route.heuristic) for kind, route in ROUTES.items()),
        (Kind.PLANT, "memetic", "plant_anneal"),
        (Kind.PLANT, "anneal", "plant_anneal"),
        (Kind.PLANT, "balance", "plant_anneal"),
        (Kind.PLANT_LINES, "balance", "plant_anneal"),
        (Kind.RULES, "goal_anneal", "plant_anneal"),
        (Kind.TOUR, "balance", "eax"),
    ],
)
def test_a_result_names_the_method_that_ran(kind, asked, ran):
    shop, objective = next(kinds.problems(kind, 12, 0))
    ours, theirs = (nwfsp.solve(shop, name, objective=objective, iterations=2) for name in (asked, ran))
    assert ours.algorithm == ran and ours.lines == theirs.lines
    direct = find(ran if asked == "fast" else asked).bound_to({}, objective)
    assert nwfsp.evaluate(shop, direct(shop, nwfsp.Budget(iterations=2), np.random.default_rng(0)), objective) > 0


def test_plant_anneal_is_refused_elsewhere():
    with pytest.raises(nwfsp.InputError, match="plant_anneal needs skipped machines"):
        nwfsp.solve(nwfsp.load("ta001"), "plant_anneal")
    with pytest.raises(nwfsp.InputError, match="plant_anneal needs skipped machines"):
        RunOptions(instances="ta001", algorithms="plant_anneal").workload("quick")


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_plants_stores_and_labels_the_method_that_ran(here):
    (here / "skips.csv").write_text("job,cut,sew\nA,1,-\nB,3,1\nC,2,2\n")
    (here / "e.toml").write_text(
        'instances = ["skips.csv", "ta001"]\n[studies.s]\nalgorithms = ["fast"]\niterations = 2'
    )
    as_process("run", "e.toml", "--out", "out", "--no-report")
    runs = pipeline.runs("out")
    assert dict(zip(runs["instance"], runs["algorithm"], strict=True)) == {"skips": "plant_anneal", "ta001": "memetic"}
    assert set(runs["label"]) == {"memetic+plant_anneal"}
    assert runs["algorithm_version"].tolist() == [find(name).identity for name in runs["algorithm"]]
    (study,) = RunOptions(instances="skips.csv", algorithms="anneal,fast").workload("e.toml").plan.studies
    assert [own.label for own in study.variants] == ["plant_anneal (for anneal)", "plant_anneal (for memetic)"]


def planned(here, names="fast", instances='"skips.csv", "ta001"', then="none"):
    (here / "skips.csv").write_text("job,cut,sew\nA,1,-\nB,3,1\nC,2,2\n")
    text = f'instances = [{instances}]\nthen = ["{then}"]\n[studies.s]\nalgorithms = {names.split()}\niterations = 2'
    return plan_of(here, text).plan


@pytest.mark.parametrize(
    ("raised", "then", "redone"),
    [
        ("plant_anneal", "none", {"skips"}),
        ("memetic", "none", {"ta001"}),
        ("plant_anneal", "setup", {"skips", "ta001"}),
        ("eax", "setup", {"ta001"}),
    ],
)
def test_a_new_version_changes_the_ids_of_just_the_runs_that_the_method_makes(here, monkeypatch, raised, then, redone):
    before = {group.instance.name: group.run_ids for group in planned(here, then=then).groups()}
    monkeypatch.setitem(vars(find(raised)), "version", "next")
    after = Plan.from_json(planned(here, then=then).to_json())
    assert {group.instance.name for group in after.groups() if group.run_ids != before[group.instance.name]} == redone


def test_names_for_one_method_share_its_runs_which_are_made_once(here):
    plan = planned(here, "anneal fast plant_anneal", '"skips.csv"')
    assert len({group.run_ids[0] for group in plan.groups()}) == totals(plan).runs == 1
    assert [run.method for batch in batches(plan) for run in batch.runs] == [find("plant_anneal").identity]


def test_setups_by_family_are_not_expanded_by_solving_checking_or_storing(monkeypatch):
    shop, objective = list(kinds.problems(Kind.LINES, 30, 0))[-1]
    by_job = shop.changed(setup=shop.setup)
    monkeypatch.setattr("nwfsp.model.setups._BLOCK_CELLS", 100)
    monkeypatch.setattr("nwfsp.model.setups.Setups.between", property(lambda _: pytest.fail("it was expanded")))
    shop = shop.changed()
    assert shop.fingerprint == by_job.fingerprint and (shop.distances == by_job.distances).all()
    result = nwfsp.solve(shop, objective=objective, time_limit=0.05, first=[[3], [5, 1]])
    assert Checker(by_job).schedule(nwfsp.simulate(shop, result.lines)).values[objective] == result.value
    assert not Checker(by_job).schedule(nwfsp.simulate(shop, result.lines)).violations
    entry = PlannedInstance("shop", "files", 30, 3, 0, by_job.dated_fingerprint, False)
    assert copies.build(entry, copies.pack(shop)).given_setups.table.shape == (3, 4, 4)


def test_ten_thousand_jobs_of_few_families_are_read(here):
    (here / "jobs.csv").write_text(
        "job,family,a,b,c\n" + "".join(f"K{n},F{n % 8},{n % 7 + 1},2,3\n" for n in range(10_000))
    )
    (here / "setups.csv").write_text("from,to,time\n" + "".join(f"F{a},F{b},{a}\n" for a in range(8) for b in range(8)))
    shop = nwfsp.load("jobs.csv", "setups.csv", machines="a,b,c")
    assert nwfsp.simulate(shop, range(10_000)).setup[1:9, 0].tolist() == list(range(8))
    with pytest.raises(nwfsp.InputError, match="300,000,000 setup times"):
        _ = shop.setup
