"""The searches for a flowshop with waits, and the values that are shipped for it."""

import csv
import gzip
import math
import os
import subprocess
import sys
from dataclasses import replace
from itertools import permutations
from pathlib import Path

import numpy as np
import pytest

import nwfsp
from nwfsp.algorithms.no_wait_start import no_wait_start
from nwfsp.algorithms.routes import ROUTES
from nwfsp.benchmarks import lookup, matching
from nwfsp.benchmarks.best import shipped_values
from nwfsp.benchmarks.published import published
from nwfsp.benchmarks.records import FLOW_FILES
from nwfsp.problems.layouts import flow_arrays, wide_arrays
from nwfsp.problems.problem import Problem
from nwfsp.search.flow import beam, branching
from nwfsp.search.flow.guides import Guides, Shape, usual_shapes
from nwfsp.search.flow.pacing import Beams, Window
from nwfsp.search.flow.selection import Offers, keep_best, merge_alike
from tests.support.driver import ROOT
from tests.support.plant_oracle import Given


def flowshop(seed, jobs):
    """It has at least two machines, and by the seed setups and initial setups."""
    given = next(
        own
        for attempt in range(99)
        if (own := Given.at_random(4 * (seed % 4) + 32 * (seed + 99 * attempt), jobs).with_waits(seed))
        .instance()
        .has_waits
    )
    return given, given.instance()


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("most_bytes", [0, 10**6])
def test_branch_and_bound_with_and_without_its_table(seed, most_bytes, monkeypatch):
    monkeypatch.setattr(branching, "_MOST_TABLE_BYTES", most_bytes)
    given, shop = flowshop(seed, 6)
    least = min(own["makespan"] for own in given.all_values())
    bound, order = branching.prove(flow_arrays(shop), 10**6, nwfsp.Budget().state)
    assert bound == least == given.values(order)["makespan"]
    assert branching.prove(flow_arrays(shop), least, nwfsp.Budget().state) == (least, None)


def test_a_proof_that_runs_out_of_time_claims_nothing():
    shop = nwfsp.load("SSD50_ta021", flow="permutation")
    result = nwfsp.solve(shop, time_limit=0.05, proof="always")
    assert not result.optimal and result.lower_bound == nwfsp.solve(shop, "neh").lower_bound


@pytest.mark.parametrize("name", ["ta001", "ta005", "ta011"])
def test_taillards_optima_are_proven(name):
    result = nwfsp.solve(nwfsp.load(name, flow="permutation"), iterations=1)
    assert result.optimal and result.value == published("permutation", "makespan")[name]


@pytest.mark.parametrize("seed", range(20))
def test_a_beam_that_is_wide_enough_finds_the_best_window(seed):
    """With three jobs in a window, no two nodes are alike, so nothing is lost."""
    given, shop = flowshop(seed, 19)
    order, first = np.random.default_rng(seed).permutation(19), (0, 5, 16)[seed % 3]
    beams = Beams(flow_arrays(shop), wide_arrays(shop), False, nwfsp.Budget().state)
    values = [given.values([*order[:first], *own, *order[first + 3 :]]) for own in permutations(order[first:][:3])]
    least, window = min(own["makespan"] for own in values), Window(order, first, 3)
    found = beams.run(usual_shapes(False)[0], 6, least + 0.5, window)
    assert beams.value(found) == given.values(found)["makespan"] == least
    assert (np.delete(found, range(first, first + 3)) == np.delete(order, range(first, first + 3))).all()


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("sums", [False, True])
def test_the_lanes_score_children_as_the_simulation_does(seed, sums):
    """A beam of one node must add, at each level, a job with the least waste on all machines."""
    given, shop = flowshop(seed, 18)
    guide = Guides(flow_arrays(shop), wide_arrays(shop), sums).shaped(Shape())
    guide = guide._replace(sides=0 * guide.sides, weights=0 * guide.weights + 1, peak=0 * guide.peak)
    order, work = np.arange(18), beam.Beam.of(wide_arrays(shop), 1)
    assert beam.search(wide_arrays(shop), guide, work, order, 0, 1, math.inf, nwfsp.Budget().state)

    def score(jobs):
        steps = given.timetable(jobs)[jobs[-1]]
        return sum(leave for _, leave in given._leaves(steps)) - given.processing[jobs[-1]].sum() + sums * steps[-1][2]

    for level in range(0, 17, 4):
        assert score(order[: level + 1]) == min(score([*order[:level], job]) for job in order[level:])


def test_selection_keeps_the_best_offer_of_each_key():
    rng, offers = np.random.default_rng(0), Offers.empty(500, 10)
    offers.scores[:2000], offers.steps[:2000] = rng.permutation(2000) // 4, np.arange(2000)
    offers.keys[:2000] = rng.integers(700, size=2000) * 4099
    scores, keys = offers.scores[:2000].copy(), offers.keys[:2000].copy()
    best = sorted(scores[keys == key].min() for key in np.unique(keys))
    count, limit = keep_best(offers, merge_alike(offers, 2000), 300)
    assert sorted(offers.scores[:count]) == best[:300] and best[299] < limit < best[299] + 1
    assert (scores[offers.steps[:count]] == offers.scores[:count]).all()


def test_the_widest_beam_stays_within_its_cap():
    for name in ("VFR800_60_1", "ta001"):
        wide = wide_arrays(nwfsp.load(name, flow="blocking"))
        work = beam.Beam.of(wide, beam.widest(wide))
        used = sum(own.nbytes for own in (*work.nodes, *work.offers, work.history))
        assert 0.7 * beam.MOST_BYTES < used <= 1.001 * beam.MOST_BYTES


@pytest.mark.parametrize("flow", ["permutation", "blocking"])
def test_fast_is_well_ahead_of_neh_on_times_of_any_size(flow):
    shop = nwfsp.load("SSD125_ta041", flow=flow)
    neh = nwfsp.solve(shop, "neh").value
    for factor in (1, 10**9):
        result = nwfsp.solve(shop.changed(factor), "fast", iterations=300)
        assert result.value / factor == nwfsp.makespan(shop, result.sequence) < 0.93 * neh


def test_neh_has_its_published_values():
    """Taillard's first instance of two sizes, as in Nawaz, Enscore and Ham's order."""
    assert [nwfsp.solve(nwfsp.load(own, flow="permutation"), "neh").value for own in ("ta001", "ta011")] == [1286, 1680]


@pytest.mark.parametrize("name", ["ig_ls", "igbs", "hga", "fast"])
def test_each_search_comes_near_the_published_value_and_repeats_itself(name):
    shop = nwfsp.load("SSD50_ta011", flow="permutation")
    one, other = (nwfsp.solve(shop, name, iterations=400, seed=3) for _ in range(2))
    assert one.sequence == other.sequence and one.trace_value[-1] == one.value
    assert 1 <= one.value / published("permutation", "makespan")["SSD50_ta011"] < 1.02


def test_short_waits_beat_the_no_wait_optimum():
    optimum = shipped_values("makespan")[lookup("SSD50_ta071").fingerprint]
    assert nwfsp.solve(nwfsp.load("SSD50_ta071", max_wait=1), "fast", iterations=200).value < optimum


def test_one_job_and_times_of_zero():
    for times in ([[3, 4]], [[0, 0], [0, 0]], [[1, 2], [2, 1]]):
        shop = nwfsp.Instance(times, max_wait=math.inf)
        for name, objective in (("fast", "makespan"), ("fast", "flowtime"), ("exact", "makespan"), ("hga", "makespan")):
            least = min(nwfsp.evaluate(shop, own, objective) for own in permutations(range(len(times))))
            assert nwfsp.solve(shop, name, objective=objective, iterations=30).value == least


def test_workers_share_their_plans():
    result = nwfsp.solve(nwfsp.load("ta011", flow="blocking"), "fast", time_limit=0.1, workers=2)
    assert result.algorithm == "beam" and result.value < 1.03 * published("blocking", "makespan")["ta011"]


def test_without_the_compiler():
    code = (
        "import nwfsp; shop = nwfsp.load('gen_SSD50_7x3_1', max_wait=30);"
        "print([nwfsp.solve(shop, own, iterations=8).value for own in ('fast', 'hga', 'igbs')])"
    )
    values = {
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | own)
        for own in ({}, {"NUMBA_DISABLE_JIT": "1"})
    }
    assert len(values) == 1


@pytest.mark.parametrize("name", ["eax", "aco", "bih", "gaph1"])
def test_an_algorithm_for_tours_is_refused(name):
    with pytest.raises(nwfsp.InputError, match=f"{name} does not support a flow with waits.*neh.*beam and fast"):
        nwfsp.solve(nwfsp.load("ta001", flow="blocking"), name)


def test_other_refusals():
    shop = nwfsp.load("ta001", max_wait=3)
    with pytest.raises(nwfsp.InputError, match="hga does not support a flow with waits with dates"):
        nwfsp.solve(shop.changed(release=np.arange(20)), "hga")
    with pytest.raises(nwfsp.InputError, match="tpls finds fronts only without waits"):
        nwfsp.pareto(shop, "makespan,flowtime")
    with pytest.raises(nwfsp.InputError, match="beam needs one line on which jobs may wait"):
        nwfsp.solve(nwfsp.load("ta001"), "beam")
    assert nwfsp.solve(shop, "memetic", iterations=1).algorithm == "beam"


def test_a_function_that_knows_only_distances_is_priced_with_waits_and_its_bound_is_dropped():
    def by_distances(instance, budget, rng):
        length = nwfsp.makespan(instance.changed(max_wait=0), range(20))
        budget.improved(length)
        budget.proved(length)
        return list(range(20))

    shop = nwfsp.load("ta001", flow="permutation")
    with pytest.warns(nwfsp.InputWarning, match="by_distances does not say that it supports waits"):
        result = nwfsp.solve(shop, by_distances, iterations=1)
    assert result.trace_value == [result.value] == [1448] and result.claimed_bound is None


def test_a_users_front_is_priced_with_waits():
    def two(instance, budget, rng, objective):
        return [list(range(20)), list(range(20))[::-1]]

    shop = nwfsp.load("ta001", flow="permutation")
    front = nwfsp.pareto(shop, "makespan,flowtime", two, iterations=1)
    assert front.values[0] == (1448, nwfsp.evaluate(shop, range(20), "flowtime")) and not front.optimal


def test_the_vrf_instances_have_their_sums():
    rows = list(csv.DictReader(Path(nwfsp.benchmarks.__file__).with_name("vrf.csv").read_text().splitlines()))
    assert [own.name for own in matching("VFR*")] == [row["instance"] for row in rows] and len(rows) == 480
    for row in rows[::7]:
        times = nwfsp.load(row["instance"]).processing
        assert times.shape == (int(row["jobs"]), int(row["machines"])) and times.sum() == int(row["sum_of_times"])
    assert nwfsp.solve(nwfsp.load("vrf10_5_1", flow="permutation")).value == 695  # its published optimum
    assert len(matching("*")) == 720


def plain_makespan(shop, order, blocks):
    """The textbook recursions."""
    times, setup, free = shop.processing.tolist(), shop.setup, [0] * shop.num_machines
    for before, job in zip([order[0], *order], order, strict=False):
        end, changes = 0, setup[:, before, job].tolist()
        for k, time in enumerate(times[job]):
            start = max(end, free[k] + changes[k])
            if blocks and k:
                free[k - 1] = start
            free[k] = end = start + time
    return free[-1]


@pytest.mark.parametrize(("flow", "count", "fewest_below"), [("permutation", 480, 260), ("blocking", 120, 1)])
def test_every_shipped_sequence_has_its_value(flow, count, fewest_below):
    rows = list(csv.DictReader(gzip.decompress(FLOW_FILES[flow].read_bytes()).decode().splitlines()))
    assert len({row["instance"] for row in rows}) == count
    for row in rows:
        named, order = lookup(row["instance"]), [*map(int, row["sequence"].split())]
        assert sorted(order) == list(range(named.jobs)) and row["fingerprint"] == named.in_flow(flow).fingerprint
        assert plain_makespan(named.build(), order, flow == "blocking") == int(row["makespan"]) >= int(row["bound"])
        assert int(row["bound"]) <= int(row["published"]) == published(flow, "makespan")[row["instance"]]
    assert sum(int(row["makespan"]) < int(row["published"]) for row in rows) >= fewest_below
    named = lookup(rows[0]["instance"]).in_flow(flow)
    assert named.fingerprint == replace(named, checksum=None).fingerprint != named.in_flow("no-wait").fingerprint
    assert shipped_values("makespan")[named.fingerprint] == int(rows[0]["makespan"])


@pytest.mark.parametrize("name", ["gen_SSD50_30x5_1_rel50", "gen_SSD50_30x5_1_F3"])
def test_a_plant_or_several_lines_start_from_the_plan_without_waits(name, monkeypatch):
    shop = nwfsp.load(name, max_wait=1)
    plan = nwfsp.solve(shop, "fast", iterations=30).lines
    assert shop.without_waits.fingerprint == nwfsp.load(name).fingerprint != shop.fingerprint
    problem = Problem.of(shop, "makespan")
    found = no_wait_start(problem, nwfsp.Budget(0.05), np.random.default_rng(0))
    assert nwfsp.makespan(shop, found) < nwfsp.makespan(shop.without_waits, found)
    given = np.array(plan[0]) if shop.lines == 1 else plan
    monkeypatch.setattr(f"nwfsp.algorithms.{ROUTES[problem.kind].heuristic}.no_wait_start", lambda *_: given)
    assert nwfsp.solve(shop, "fast", iterations=0).lines == plan


@pytest.mark.parametrize("seed", range(20))
def test_heads_and_tails_on_several_lines_give_the_plans_of_the_general_rule(seed, monkeypatch):
    rng, lines = np.random.default_rng(seed), 1 + seed % 3
    eligible = (rng.random((14, lines)) < 0.7) | (np.arange(lines) == 0)
    shop = flowshop(seed, 14)[1].changed(eligible=eligible)
    options = {"iterations": 5, "first": ([[3, 1], *[[]] * (lines - 1)] if seed % 2 else None)}
    assert Problem.of(shop, "makespan").has_heads_and_tails
    ours = [nwfsp.solve(shop, name, **options) for name in ("neh2", "ig2")]
    assert all(result.trace_value[-1] == result.value for result in ours)
    monkeypatch.setattr(Problem, "has_heads_and_tails", False)
    assert [own.lines for own in ours] == [nwfsp.solve(shop, name, **options).lines for name in ("neh2", "ig2")]


@pytest.mark.parametrize("flow", ["no-wait", "permutation"])
def test_the_manuals_numba_example_optimises_the_flow_that_it_is_given(flow):
    shop = nwfsp.load("ta021", flow=flow)
    ours = nwfsp.solve(shop, f"{ROOT}/examples/compiled_search.py:reinsert", iterations=300)
    assert ours.value < nwfsp.solve(shop, "neh").value and len(ours.trace_value) > 1 and not ours.notes
