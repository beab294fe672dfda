import csv
import subprocess
import sys

import numpy as np
import pytest

import nwfsp
from nwfsp.benchmarks import catalogue, matching
from nwfsp.benchmarks.optima import optima
from nwfsp.benchmarks.records import records
from tests.support import oracle
from tests.support.driver import ROOT

with (ROOT / "tests/data/taillard_no_wait.csv").open() as file:
    PUBLISHED = {row["instance"]: int(row["makespan"]) for row in csv.DictReader(file)}


def test_all_instances_have_their_published_checksum_and_their_shipped_sequences_their_values():
    assert len(catalogue()) == len(optima()) == len(records("flowtime")) == 600
    assert sum(benchmark.checksum is not None for benchmark in catalogue().values()) == 480
    for benchmark in catalogue().values():
        instance = benchmark.build()
        assert benchmark.checksum in (instance.checksum, None)
        best = optima()[instance.fingerprint]
        assert best.instance == benchmark.name and sorted(best.sequence) == list(range(benchmark.jobs))
        assert oracle.makespan(instance, best.sequence) == best.makespan
        flow = records("flowtime")[instance.fingerprint]
        assert flow.instance == benchmark.name and sorted(flow.lines[0]) == list(range(benchmark.jobs))
        assert 0.98 * flow.value < flow.bound <= flow.value == oracle.value(instance, flow.lines[0], "flowtime")
        assert flow.proven or benchmark.jobs > 50


def test_the_optima_without_setups_are_the_published_values():
    assert {o.instance: o.makespan for o in optima().values() if o.instance in PUBLISHED} == PUBLISHED


@pytest.mark.parametrize("name", ["ta001", "ta035", "ta060", "ta085", "ta095"])
def test_exact_proves_the_published_values(name):
    result = nwfsp.solve(nwfsp.load(name))
    assert result.optimal and result.makespan == PUBLISHED[name]


@pytest.mark.parametrize("group", range(9))
def test_gaph2_minus_bih_is_the_papers(group):
    shops = [nwfsp.load(f"SSD50_ta{10 * group + number:03}") for number in range(1, 11)]
    leads = []
    for shop in shops:
        bih, gaph2 = (nwfsp.solve(shop, name).makespan for name in ("bih", "gaph2"))
        igbs = np.mean([nwfsp.solve(shop, "igbs", iterations=10, seed=seed).makespan for seed in range(10)])
        leads.append(100 * (gaph2 - bih) / min(bih, gaph2, igbs))
    with (ROOT / "pipeline/report/paper_tables.csv").open() as file:
        cell = ("2", "SSD50", f"{shop.num_jobs}x{shop.num_machines}")
        rows = [row for row in csv.DictReader(file) if (row["table"], row["set"], row["size"]) == cell]
    paper = {row["algorithm"]: float(row["arpd"]) for row in rows}
    assert np.mean(leads) == pytest.approx(paper["gaph2"] - paper["bih"], abs=0.1)


def test_no_solver_imports_the_optima_or_a_heavy_library():
    code = (
        "import sys, nwfsp; assert not {'ray', 'pandas', 'pyarrow', 'ortools', 'pipeline'} & set(sys.modules);"
        "[nwfsp.lookup.find(name) for name in nwfsp.algorithms.NAMES];"
        "assert not {'nwfsp.benchmarks.optima', 'nwfsp.benchmarks.records', 'elkai'} & set(sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_names_and_patterns():
    assert nwfsp.load("sdst50_TA051").name == "SSD50_ta051"
    assert [len(matching(p)) for p in ("SSD*", "ta*", "sdst10_*", "SSD*_ta??1")] == [480, 120, 120, 48]
    with pytest.raises(nwfsp.InputError, match="did you mean 'SSD50_ta051'"):
        nwfsp.load("SSD50-ta051")


def test_generated_instances_follow_their_name():
    shop = nwfsp.load("gen_SSD50_30x4_7")
    off_diagonal = shop.setup[:, ~np.eye(30, dtype=bool)]
    assert shop.processing.shape == (30, 4) and (off_diagonal.min(), off_diagonal.max()) == (1, 49)
    assert shop.fingerprint == nwfsp.load("GEN_ssd50_30x4_7").fingerprint != nwfsp.load("gen_SSD50_30x4_8").fingerprint
    with pytest.raises(nwfsp.InputError, match="limit"):
        nwfsp.load("gen_SSD50_19000x20_1")


def test_the_dd_instances_have_the_published_due_dates_and_weights():
    with (ROOT / "tests/data/due_date_sums.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert len(rows) == 100 and len(matching("dd_*")) == 120
    for row in rows:
        shop = nwfsp.load(row["instance"])
        assert (shop.due.sum(), shop.weights.sum()) == (int(row["due_sum"]), int(row["weight_sum"]))
    assert nwfsp.load("DD_ta120").fingerprint == nwfsp.load("ta120").fingerprint


def test_generated_dates_follow_their_name():
    plain, shop = nwfsp.load("gen_SSD50_300x4_7"), nwfsp.load("gen_SSD50_300x4_7_T40R60")
    bound = nwfsp.solve(plain, "neh").lower_bound
    assert shop.fingerprint == plain.fingerprint and not shop.has_release
    assert 0.299 < shop.due.min() / bound < 0.32 and 0.88 < shop.due.max() / bound <= 0.9
    shop = nwfsp.load("gen_SSD50_300x4_7_t90r20_rel50")
    assert 0.48 < shop.release.max() / bound < 0.5 and (shop.due >= shop.earliest).all()
    assert shop.name == "gen_SSD50_300x4_7_T90R20_rel50"
