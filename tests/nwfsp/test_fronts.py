"""Two objectives: fronts against brute force, and their parts against plain Python."""

import subprocess
import sys
from fractions import Fraction
from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nwfsp
from nwfsp.algorithms.registry import FRONT_NAMES
from nwfsp.plugins.program import Program
from nwfsp.problems.objective import OBJECTIVES
from nwfsp.problems.pair import find_objectives
from nwfsp.search import nearest, new_stream, relax
from nwfsp.search.completion import flow
from nwfsp.search.front import local
from nwfsp.search.front.archive import Archive, offer
from nwfsp.search.front.twin import Twin, insert_weighed, offer_twin, set_both, swap_sum, weighed
from tests.support import oracle, plain

PAIRS = list(combinations(OBJECTIVES, 2))


def true_values(shop, sequence, pair):
    return tuple(oracle.value(shop, list(sequence), name) for name in pair)


def exactly(front):
    return [tuple(Fraction(str(value)) for value in point) for point in front.values]


def swapped(order, i, j, k):
    return order[:i] + order[j:k] + order[i:j] + order[k:]


def twin_of(shop, pair):
    return Twin.of(*(member.goal(shop) for member in pair))


def points_of(archive):
    return list(zip(archive.first.tolist(), archive.second.tolist(), strict=True))[: archive.counts[0]]


@pytest.mark.parametrize("pair", [*PAIRS, ("tardiness", "makespan")], ids=",".join)
@settings(max_examples=25)
@given(shop=oracle.dated_shops(most_jobs=6))
def test_small_fronts_equal_brute_force(pair, shop):
    front = nwfsp.pareto(shop, pair)
    everything = (true_values(shop, order, pair) for order in permutations(range(shop.num_jobs)))
    assert exactly(front) == oracle.unbeaten(everything) == [true_values(shop, s, pair) for s in front.sequences]
    assert front.optimal and front.objectives == tuple(pair)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["gen_SSD125_9x3_1_T30R90", "gen_SSD50_9x4_2_T40R60_rel40"])
def test_fronts_of_nine_jobs_equal_a_simulation_of_all_orders(name):
    shop = nwfsp.load(name)
    values = oracle.values_of_all_orders(shop)
    for pair in PAIRS:
        points = np.unique(np.column_stack([values[member] for member in pair]), axis=0)
        assert nwfsp.pareto(shop, pair, time_limit=5).values == oracle.unbeaten(map(tuple, points.tolist()))


@pytest.mark.parametrize("pair", PAIRS, ids=",".join)
@pytest.mark.parametrize("dates", ["_T30R60", "_T30R60_rel40"])
def test_the_search_finds_what_the_enumeration_proves(pair, dates, monkeypatch):
    shop = nwfsp.load(f"gen_SSD100_10x4_3{dates}")
    proven = nwfsp.pareto(shop, pair)
    monkeypatch.setattr("nwfsp.algorithms.tpls._ENUMERATED", 0)
    found = nwfsp.pareto(shop, pair)
    assert proven.optimal and not found.optimal and found.values == proven.values and len(found) > 1


@pytest.mark.parametrize("name", FRONT_NAMES)
@pytest.mark.parametrize("pair", PAIRS, ids=",".join)
def test_any_budget_gives_a_true_front_and_is_kept(name, pair):
    shop = nwfsp.load("gen_SSD50_60x5_1_T40R60")
    for limit in (1e-6, 0.1):
        front = nwfsp.pareto(shop, pair, name, time_limit=limit)
        assert front.values == [true_values(shop, s, pair) for s in front.sequences] == oracle.unbeaten(front.values)
        assert limit <= front.cpu_s < limit + 0.08 and not front.optimal


def test_an_enumeration_that_was_cut_short_proves_nothing():
    assert not nwfsp.pareto(nwfsp.load("gen_SSD50_11x10_1"), time_limit=1e-5).optimal


def test_the_ends_are_the_published_optima_and_a_front_repeats():
    front = nwfsp.pareto(nwfsp.load("ta031"))
    assert (front.values[0][0], front.values[-1][1], front.iterations) == (3160, 75668, 40)
    turned = nwfsp.pareto(nwfsp.load("ta031"), "flowtime, makespan")
    assert turned.sequences == front.sequences[::-1] and turned.values[0] == front.values[-1][::-1]


@given(st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), max_size=40))
def test_an_archive_keeps_just_the_unbeaten_with_their_first_sequences(points):
    archive = Archive.empty(1, room=13)
    for number, point in enumerate(points):
        offer(archive, *point, np.array([number]))
    assert points_of(archive) == oracle.unbeaten(points)
    assert archive.sequences()[:, 0].tolist() == [points.index(point) for point in points_of(archive)]


def test_a_full_archive_drops_the_inner_point_that_adds_least():
    archive = Archive.empty(1, room=4)
    for number, point in enumerate([(0, 100), (10, 50), (12, 49), (100, 0), (50, 10)]):
        offer(archive, *point, np.array([number]))
    assert archive.sequences()[:, 0].tolist() == [0, 1, 4, 3] and archive.counts.tolist() == [4, 1]


@pytest.mark.parametrize("pair", PAIRS, ids=",".join)
@settings(max_examples=15)
@given(shop=oracle.dated_shops(most_jobs=7, tops=(2, 100)), random=st.randoms())
def test_swaps_and_insertions_are_weighed_exactly(pair, shop, random):
    pair = find_objectives(pair)
    shop, n, weights = pair.shop(shop), shop.num_jobs, (float(random.randint(1, 9)), float(random.randint(1, 9)))
    order, twin = random.sample(range(n), n), twin_of(shop, pair)

    def total(sequence):
        return weighed(tuple(int(v * 10**shop.decimals) for v in true_values(shop, sequence, pair)), weights)

    set_both(twin, np.array(order))
    for slots in combinations(range(n + 1), 3):
        true = total(swapped(order, *slots))
        assert swap_sum(twin, n, *slots, weights, true + 0.5) == true
        assert swap_sum(twin, n, *slots, weights, true - 20.5) >= true - 20.5
    insert_weighed(twin, n - 1, order[-1], 0, weights)
    trials = ([*order[:at], order[-1], *order[at:-1]] for at in reversed(range(n)))
    assert twin.line.nodes[1:].tolist() == twin.other_line.nodes[1:].tolist() == min(trials, key=total)


@given(oracle.shops(most_jobs=7, tops=(100,)), st.integers(0, 50))
def test_a_tail_adds_that_many_makespans_to_the_flowtime(shop, tail):
    order = list(range(shop.num_jobs))

    def total(sequence):
        return oracle.value(shop, sequence, "flowtime") + tail * oracle.makespan(shop, sequence)

    for slots in combinations(range(shop.num_jobs + 1), 3):
        state = flow.Flow.of(shop.distances, np.array(order), tail)
        priced = flow.swap_change(shop.distances, state, *slots)
        made = flow.swap(shop.distances, state, flow.Agenda.of_all(len(order)), *slots)
        assert priced == made == total(swapped(order, *slots)) - total(order)


@pytest.mark.parametrize("pair", PAIRS, ids=",".join)
@pytest.mark.parametrize("short", [0, 12])
def test_after_a_pareto_local_search_no_swap_adds_a_point(pair, short):
    """Complete lists reach every swap, and so does a wide search whose blocks may have any length."""
    shop, state = nwfsp.load("gen_SSD100_12x3_5_T30R60_rel30"), nwfsp.Budget().state
    twin, archive = twin_of(shop, pair), Archive.empty(12)
    near = nearest(shop.distances, relax(shop.distances, state), state, 1 if short else None).nodes
    set_both(twin, np.arange(12))
    offer_twin(archive, twin)
    local.explore(twin, archive, near, local.swap_list(near), short, 10**6, new_stream(np.random.default_rng(0)), state)
    orders = archive.sequences().tolist()
    neighbours = [swapped(order, *slots) for order in orders for slots in combinations(range(13), 3)]
    assert points_of(archive) == [true_values(shop, order, pair) for order in orders]
    assert points_of(archive) == oracle.unbeaten(true_values(shop, order, pair) for order in orders + neighbours)


def test_a_descent_ends_where_no_swap_lowers_the_weighted_sum():
    shop, state, pair = nwfsp.load("gen_SSD100_12x3_6_T30R60"), nwfsp.Budget().state, PAIRS[1]
    twin, archive = twin_of(shop, pair), Archive.empty(12)
    near = nearest(shop.distances, relax(shop.distances, state), state).nodes
    set_both(twin, np.arange(12))
    local.descend(twin, archive, near, local.swap_list(near), (3.0, 1.0), state)
    order = twin.line.nodes[1:].tolist()
    trials = [order, *(swapped(order, *slots) for slots in combinations(range(13), 3))]
    assert min(trials, key=lambda trial: np.dot(true_values(shop, trial, pair), (3, 1))) == order
    assert order in archive.sequences().tolist()


def test_the_greedy_steps_of_mo_igbs_against_plain_python():
    shop, pair = nwfsp.load("SSD100_ta001"), PAIRS[0]
    draws, n = plain.Draws(shop, 4), 20
    starts = nwfsp.pareto(shop, pair, "igbs", iterations=0).sequences
    found = {true_values(shop, order, pair): order for order in starts}
    assert starts[-1] == nwfsp.solve(shop, "neh", objective="flowtime").sequence
    for iterations in range(1, 9):
        points, share = oracle.unbeaten(found), min(max(draws.uniform(), 0.001), 0.999)
        ranges = np.ptp(points, axis=0) if len(points) > 1 else np.add(points[0], 1)
        weights = share / ranges[0], (1 - share) / ranges[1]
        source, removed = found[min(points, key=lambda point: np.dot(point, weights))], []
        while len(removed) < 5:
            removed += {source[draws.below(n)]} - set(removed)
        anywhere, order = draws.uniform() < 0.5, []
        for job in [job for job in source if job not in removed] + removed:
            slots = range(len(order), -1 if anywhere or job not in removed else len(order) // 2 - 1, -1)
            trials = ([*order[:at], job, *order[at:]] for at in slots)
            order = min(trials, key=lambda trial: np.dot(true_values(shop, trial, pair), weights))
        found.setdefault(true_values(shop, order, pair), order)
        draws.uniform()  # against beta
        front = nwfsp.pareto(shop, pair, "igbs", iterations=iterations, seed=4, alpha=0.25, beta=0)
        assert front.sequences == [found[point] for point in oracle.unbeaten(found)], iterations
    assert front.algorithm == "mo_igbs" and len(found) > 5


def test_a_users_list_is_priced_sorted_and_thinned():
    shop = nwfsp.load("gen_SSD50_6x3_1_T50R90")

    def everything(instance, budget, rng, objective):
        order = list(range(instance.num_jobs))
        assert objective == ("tardiness", "makespan")
        assert objective.evaluate(instance, order) == true_values(instance, order, objective)
        return list(permutations(order)) * 2 if instance is shop else order

    front = nwfsp.pareto(shop, ["tardiness", "makespan"], everything)
    assert front.values == nwfsp.pareto(shop, "tardiness,makespan").values and len(front) > 1 and not front.optimal
    one = nwfsp.pareto(shop, algorithm=lambda instance, budget, rng, objective: np.arange(instance.num_jobs))
    assert one.sequences == [[0, 1, 2, 3, 4, 5]]


def test_each_line_of_a_program_counts(here):
    (here / "p.sh").write_text('#!/bin/sh\n[ "$1" = makespan,flowtime ] && printf "1 2\\nno\\n2 1\\n"\n')
    (here / "p.sh").chmod(0o755)
    program = Program.find(["./p.sh", "{objective}"], here).load()
    assert nwfsp.pareto(nwfsp.Instance([[1, 9], [2, 1]]), algorithm=program).values == [(11, 21), (12, 15)]


@pytest.mark.parametrize(
    ("answer", "cause"),
    [([], "returned 0 sequences"), (None, "not a list"), (iter([[0, 1]]), "not a list"),
     ([[0, 1], [1, 1]], "sequence 2 of <lambda> is not a permutation"), ([0, 0], "repeats job 0")],
)  # fmt: skip
def test_a_bad_answer_is_named(answer, cause):
    with pytest.raises(nwfsp.AlgorithmError, match=cause):
        nwfsp.pareto(nwfsp.Instance([[1], [2]]), algorithm=lambda instance, budget, rng, objective: answer)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"objectives": "makespan"}, "not makespan alone"),
        ({"objectives": "flowtime,flowtime"}, "two different objectives"),
        ({"objectives": OBJECTIVES}, "two different objectives"),
        ({"objectives": "makespan,flowtim"}, "did you mean 'flowtime'"),
        ({"objectives": "makespan,tardiness"}, "no due dates"),
        (
            {"algorithm": "eax"},
            "cannot find a front of makespan and flowtime; these can: tpls, mo_igbs, mo_ig and fast",
        ),
        ({"algorithm": lambda instance, budget, rng: [0]}, "needs a parameter objective"),
        ({"time_limit": 0}, "time limit"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        nwfsp.pareto(nwfsp.load("ta001"), **options)


def test_solve_points_to_pareto():
    with pytest.raises(nwfsp.InputError, match=r"nwfsp\.pareto"):
        nwfsp.solve(nwfsp.load("ta001"), objective="makespan,flowtime")
    with pytest.raises(nwfsp.InputError, match="tpls cannot minimise the makespan alone"):
        nwfsp.solve(nwfsp.load("ta001"), "tpls")


def test_nothing_compiles_while_the_clock_runs_and_ctrl_c_stops_it():
    code = """
import nwfsp, os, subprocess, time
from numba.core import event
from nwfsp import solver
from nwfsp import front_solver
for names in ("makespan,flowtime", "flowtime,tardiness"):
    pair = nwfsp.problems.pair.find_objectives(names)
    for name in ("DD_ta051", "gen_SSD50_8x3_1_T30R60", "gen_SSD50_30x3_1_T30R60_rel30"):
        shop = pair.shop(nwfsp.load(name))
        for algorithm in map(nwfsp.lookup.find, ("tpls", "mo_igbs")):
            solver.prepare(shop, algorithm, {}, objective=pair)
            with event.install_recorder("numba:compiler_lock") as compiled:
                front_solver.run(shop, algorithm, {}, (0.05, None, 0), pair)
            assert not compiled.buffer, (algorithm.name, names, name)
began = time.monotonic()
try:
    subprocess.Popen(["sh", "-c", f"sleep 0.5; kill -INT {os.getpid()}"])
    nwfsp.pareto(shop, pair, time_limit=60)
except KeyboardInterrupt:
    print(time.monotonic() - began < 30)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "True\n", done.stderr


def test_a_point_that_only_ties_on_one_objective_is_dropped():
    shop = nwfsp.Instance([[1], [5]])  # on one machine, every order has the same makespan
    for objectives, point in (("flowtime,makespan", (7, 6)), ("makespan,flowtime", (6, 7))):
        front = nwfsp.pareto(shop, objectives, lambda instance, budget, rng, objective: [[1, 0], [0, 1]])
        assert front.values == [point] and front.sequences == [[0, 1]]
