"""The regular flowshop: the refined baselines, several factories and few jobs, against plain Python."""

from itertools import permutations, product

import numpy as np
import pytest

import nwfsp
from nwfsp import InputError
from nwfsp.benchmarks.published import published


def heads(shop, order):
    """When each job of a sequence leaves each machine."""
    rows, before = [[0] * shop.num_machines], None
    for job in order:
        row = []
        for machine, time in enumerate(shop.processing[job].tolist()):
            setup = 0 if before is None else int(shop.setup[machine, before, job])
            row.append(max(rows[-1][machine] + setup, row[-1] if row else 0) + time)
        rows, before = [*rows, row], job
    return rows


def makespan(shop, order):
    return heads(shop, order)[-1][-1]


def idle_neh(shop):
    """Fernandez-Viagas and Framinan (2014): of equal places, that in which the job delays the next one least."""
    order = []
    for job in np.argsort(-shop.processing.sum(axis=1), kind="stable").tolist():

        def rank(at, job=job, order=order):
            rows = heads(shop, [*order[:at], job, *order[at:]])
            delay = sum(rows[min(at + 2, len(order) + 1)]) - sum(heads(shop, order)[min(at + 1, len(order))])
            return rows[-1][-1], delay if len(order) + 1 < shop.num_jobs else 0

        at = min(range(len(order) + 1), key=rank)
        order = [*order[:at], job, *order[at:]]
    return order


@pytest.mark.parametrize("name", ["ta001", "ta002", "ta011", "ta031"])
def test_neh_breaks_ties_by_the_idle_time(name):
    shop = nwfsp.load(name, flow="permutation")
    assert nwfsp.solve(shop, "neh", ties="idle").sequence == idle_neh(shop) != nwfsp.solve(shop, "neh").sequence


def test_the_search_on_partial_sequences_gains_for_each_iteration():
    shops = [nwfsp.load(f"ta05{number}", flow="permutation") for number in range(1, 6)]
    plain, refined = (
        [nwfsp.solve(shop, "ig_ls", iterations=100, d=2, **params) for shop in shops]
        for params in ({}, {"partial_search": True})
    )
    assert all(result.makespan == makespan(shop, result.sequence) for shop, result in zip(shops, refined, strict=True))
    assert sum(result.makespan for result in refined) < sum(result.makespan for result in plain)


@pytest.mark.parametrize(("algorithm", "params"), [("neh", {"ties": "idle"}), ("ig_ls", {"partial_search": True})])
def test_the_refinements_are_refused_where_they_do_not_apply(algorithm, params):
    for shop, objective in ((nwfsp.load("ta001"), "makespan"), (nwfsp.load("ta001", flow="permutation"), "flowtime")):
        with pytest.raises(InputError, match=f"{next(iter(params))} only for the makespan of one line"):
            nwfsp.solve(shop, algorithm, objective=objective, iterations=1, **params)


@pytest.mark.parametrize("seed", range(8))
def test_fast_finds_the_best_plan_of_a_few_jobs_in_several_factories(seed):
    rng, lines = np.random.default_rng(seed), 2 + seed % 2
    setup = rng.integers(0, 9, (3, 6, 6)) * (seed % 4 < 2)
    eligible = rng.random((6, lines)) < (0.6 if seed > 3 else 1)
    eligible[np.arange(6), rng.integers(0, lines, 6)] = True
    shop = nwfsp.Instance(rng.integers(1, 50, (6, 3)), setup, max_wait=np.inf, lines=lines, eligible=eligible)
    optimum = min(
        max(
            min(makespan(shop, order) for order in permutations(job for job in range(6) if places[job] == line))
            for line in range(lines)
        )
        for places in product(*map(np.flatnonzero, eligible))
    )
    result = nwfsp.solve(shop, "fast", iterations=5000)
    assert result.makespan == max(makespan(shop, jobs) for jobs in result.lines) == optimum


@pytest.mark.parametrize(("name", "iterations"), [("ta021_F3", 3000), ("SSD125_ta011", 30_000)])
def test_fast_comes_close_to_a_published_value(name, iterations):
    result = nwfsp.solve(shop := nwfsp.load(name, flow="permutation"), "fast", iterations=iterations)
    assert max(makespan(shop, jobs) for jobs in result.lines) <= 1.003 * published("permutation", "makespan")[name]
