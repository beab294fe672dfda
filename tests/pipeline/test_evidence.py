"""Sets and related instances, effect sizes, the critical difference and anytime performance."""

import re
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pipeline.report.anytime import mean_gaps
from pipeline.report.losses import as_losses
from pipeline.report.publish import publish
from pipeline.report.rank_plot import critical_difference, groups_of
from pipeline.report.statistics import compare
from pipeline.report.style import SETTINGS, styles
from tests.support.driver import started, wait_for
from tests.support.folders import filled

pytestmark = pytest.mark.usefixtures("unrendered")


def write_sets(bases):
    """Each base has the same processing times in both sets, and other setups."""
    for name, setup in (("light", 1), ("heavy", 9)):
        Path(name).mkdir()
        Path(name, "setups.csv").write_text(f"from,to,time\na,b,{setup}\nb,a,{setup}\n")
        for base in range(1, bases + 1):
            Path(name, f"shop{base}.csv").write_text(f"job,cut,weld\na,{base},2\nb,3,4\n")
    sources = ", ".join(f'{{ file = "{s}/shop*", setups = "{s}/setups.csv", set = "{s}" }}' for s in ("light", "heavy"))
    return f'instances = [{sources}]\n[studies.s]\niterations = 1\nalgorithms = ["neh", "igbs"]\n'


def igbs_wins(instance, label, seed):
    return 100 + (label == "neh") * int(re.search(r"\d+", instance)[0])


def test_named_sets_are_reported_apart_and_copies_count_once(here, capsys):
    publish(filled(here, write_sets(7), igbs_wins), "best")
    by_set, joint = (pd.read_csv(f"out/report/tests{own}.csv") for own in ("", "-all-sets"))
    assert by_set.set_index("set")["instances"].to_dict() == {"light": 7, "heavy": 7}
    assert joint[["instances", "wins", "p"]].to_numpy().tolist() == [[7, 7, pytest.approx(2 / 2**7)]]
    assert "Together they have 14 instances, counted as 7" in capsys.readouterr().out


def test_copies_within_one_set_make_no_significance(here, capsys):
    publish(filled(here, re.sub(r', set = "\w+"', "", write_sets(4)), igbs_wins), "best")
    assert pd.read_csv("out/report/tests.csv")["instances"].tolist() == [4]
    assert "too little data" in capsys.readouterr().out


@given(st.lists(st.integers(-9, 9), min_size=6, max_size=12).filter(lambda own: np.count_nonzero(own) > 1))
def test_the_effect_size_follows_from_wilcoxons_statistic(leads):
    values = np.column_stack([np.full(len(leads), 10.0), 10.0 + np.array(leads)])
    (test,), count = compare("s", ["a", "b"], values).tests, np.count_nonzero(leads)
    positive = stats.wilcoxon(leads, alternative="greater", method="asymptotic").statistic
    assert test.effect_size * (1 if test.first == "a" else -1) == pytest.approx(4 * positive / count / (count + 1) - 1)


def test_ties_among_few_instances_get_scipys_p():
    leads = np.array([1, 1, -2, 3, 3, 3, 0, 4, -1])
    (test,) = compare("s", ["a", "b"], np.column_stack([np.zeros(9), leads])).tests
    assert test.p == pytest.approx(stats.wilcoxon(leads[leads != 0]).pvalue)


def test_the_critical_difference_is_that_of_demsars_example():
    """He has 4 classifiers on 14 data sets, a critical difference of 1.25, and two groups."""
    values = np.random.default_rng(0).random((14, 4)) + np.arange(4)
    assert compare("s", list("abcd"), values).critical_difference == pytest.approx(1.25, abs=0.005)
    assert groups_of([1.964, 2.0, 2.893, 3.143], 1.12) == [(0, 2), (2, 3)]
    assert "one bar joins all" in critical_difference(compare("s", list("abc"), np.ones((8, 3))))[1]


def test_the_mean_gap_is_the_area_under_the_steps():
    names = ("trace_cpu_s", "trace_value", "own_trace", "decimals", "reference", "budget_s", "expected")
    cases = [
        ([0.0], [9], [9.0], 0, 1, 1, None),  # cut off below, as in a large folder
        ([1.0, 3.0, 12.0], [200, 125, 100], None, 0, 100, 10, (1 * 100 + 2 * 50 + 7 * 20) / 10),
        ([0.0], [0], None, 0, 0, 1, 0),
        ([], [], None, 0, 7, 1, 100),
        ([0.0], [5], [5.0], 0, -5, 1, 100),
        ([0.0, 1.0], [2, 1], [0.16, 0.08], 1, 0.8, 4, 50 / 4),
    ]
    stored = pa.Table.from_pylist([dict(zip(names, case, strict=True)) for case in cases])
    (runs,) = (
        as_losses(stored, np.array([[10.0 ** case[3]] * 2 for case in cases])).slice(1).combine_chunks().to_batches()
    )
    gaps, first = mean_gaps(runs, runs["reference"].to_numpy(), runs["budget_s"].to_numpy())
    assert gaps.tolist() == pytest.approx(runs["expected"].to_pylist()) and first.tolist() == [1, 0, np.inf, 0, 0]


def test_ten_algorithms_get_all_pairs_a_rank_plot_and_an_anytime_figure(here):
    names = [f"gen_6x2_{seed}" for seed in range(1, 13)]
    entries = ", ".join(f'{{ name = "ig_ls", label = "v{d}", params = {{ d = {d + 1} }} }}' for d in range(10))

    def outcome(instance, label, seed):
        d = int(label[1])
        return {"makespan": 100 + d, "cpu_s": 1, "trace_cpu_s": [0, 0.5], "trace_value": [200, 100 + d]}

    store = filled(here, f"instances = {names}\n[studies.s]\ntime_limit = 1\nalgorithms = [{entries}]\n", outcome)
    publish(store, "best")
    for name in ("tests.tex", "index.html"):
        assert len(set(re.findall(r"v\d : v\d", Path("out/report", name).read_text()))) == 45
    assert set(pd.read_csv("out/report/tests.csv")["effect_size"]) == {1}
    assert Path("out/report/figures/study1-critical-difference.pdf").exists()
    expected = [25 + 50 * d / (100 + d) for d in range(10)]
    assert pd.read_csv("out/report/anytime.csv")["anytime"].tolist() == pytest.approx(expected, abs=1e-4)
    assert [len({own[key] for own in styles(store.plan).values()}) for key in ("color", "marker", "linestyle")] == [
        10
    ] * 3


def test_the_protocol_has_the_options_and_the_parameters(here):
    text = 'instances = ["ta001"]\nmax_wait = 5\n[studies.s]\niterations = 1\n'
    text += 'algorithms = [{ name = "ig_ls", params = { d = 7 } }]'
    publish(filled(here, text, lambda *_: 2000), "best-mean")
    protocol = Path("out/report/protocol.txt").read_text()
    assert "max_wait = 5" in protocol and "ig_ls had d = 7, temperature = " in protocol
    assert "--out out-again --reference best-mean" in Path("out/report/index.html").read_text()


def test_status_is_watched_until_no_run_is_pending(here):
    text = 'instances = ["ta001"]\nseeds = 2\n[studies.s]\niterations = 1\nalgorithms = ["igbs"]'
    filled(here, text, lambda instance, label, seed: 2000 if seed else None)
    with started("status", "out", "--watch", "--every", 0.1) as watcher:
        wait_for(lambda: "1 of 2 runs done" in watcher.said())
        assert watcher.poll() is None
        filled(here, text, lambda instance, label, seed: None if seed else 2000)
        assert re.findall(r"(\d) of 2 runs done", watcher.finish()) == ["1", "2"]


@pytest.mark.parametrize(("count", "letters"), [(3, 2), (6, 4), (6, 28), (7, 60), (30, 25)])
def test_the_critical_difference_figure_fits_its_page(count, letters):
    labels = [f"{number:W>{letters}}" for number in range(count)]
    values = np.random.default_rng(count).random((12, count)) + np.arange(count) / 4
    with matplotlib.rc_context(SETTINGS):
        figure = critical_difference(compare("s", labels, values))[0]
        figure.draw_without_rendering()
        drawn = figure.get_tightbbox()
    assert (drawn.min >= 0).all() and (drawn.max <= figure.get_size_inches()).all()
