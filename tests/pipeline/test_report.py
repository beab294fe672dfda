import base64
import re
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import nwfsp
import pipeline
from pipeline.report.analysis import Analysis
from pipeline.report.publish import publish
from pipeline.report.statistics import compare, holm
from pipeline.report.verdict import verdict
from tests.support.folders import filled

TWO = 'instances = ["ta001", "ta002", "ta011"]\nseeds = 2\n[studies.s]\nalgorithms = ["igbs", "hga"]\niterations = 1\n'
MAKESPANS = {
    "ta001": {"igbs": [1486, 1514], "hga": [1500, 1530]},
    "ta002": {"igbs": [1600, 1600], "hga": [1680, 1680]},
    "ta011": {"igbs": [2200, 2200], "hga": [2222, 2222]},
}


def arpd(store, reference="best"):
    return pipeline.tables(store.folder.path, reference)["table1"]


def test_arpd_under_each_reference(tmp_path):
    store = filled(tmp_path, TWO, lambda instance, label, seed: MAKESPANS[instance][label][seed])
    best, mean, optimum = (arpd(store, name).loc["Taillard"] for name in ("best", "best-mean", "optimum"))
    assert best.loc["20x5", ("arpd", "hga")] == pytest.approx((100 * 29 / 1486 + 5) / 2)
    assert mean["arpd"].to_dict("list") == {"igbs": [0, 0, 0], "hga": [3, 1, 2]}  # the mean of the rows
    assert optimum.loc["20x5", ("arpd", "igbs")] == pytest.approx((1400 / 1486 + 7200 / 1528) / 2)
    assert optimum.loc["20x5", ("hit_percent", "igbs")] == 25
    cells = Analysis(store).tables("optimum")[0].blocks[0].body[0]
    assert [cell.text for cell in cells] == ["20x5", "2.827", "2.00", "25.0", "5.950", "2.00", "0.0"]


def test_a_partial_run_never_averages_different_instances(tmp_path, capsys):
    missing = {("ta002", "hga"), ("ta011", "hga")}
    store = filled(tmp_path, TWO, lambda i, label, seed: None if (i, label) in missing else MAKESPANS[i][label][seed])
    table = arpd(store).loc["Taillard"]
    assert table.loc["20x5", ("arpd", "igbs")] == pytest.approx(1400 / 1486)  # ta002 is left out for both
    assert np.isnan(table.loc["avg", ("arpd", "hga")])
    publish(store, "best")
    assert "0.942*" in capsys.readouterr().out and "partial" in (tmp_path / "out/report/index.html").read_text()


def test_a_folder_with_no_runs_has_a_report(tmp_path):
    publish(filled(tmp_path, TWO, lambda *_: None), "best")
    assert "no comparable results" in (tmp_path / "out/report/index.html").read_text()


def test_the_optimum_of_own_instances_comes_from_proofs_of_exact_alone(tmp_path, capsys):
    text = 'instances = ["gen_5x2_1", "gen_5x2_2"]\n[studies.s]\nalgorithms = ["exact", "igbs"]\niterations = 1\n'

    def outcome(instance, label, seed):
        makespan = 100 if label == "exact" else 110
        return {"makespan": makespan, "lower_bound": makespan if (label == "exact") == (instance == "gen_5x2_1") else 9}

    store = filled(tmp_path, text, outcome)
    assert arpd(store, "optimum").loc[("gen", "5x2"), [("arpd", "igbs"), ("runs", "igbs")]].tolist() == [10, 1]
    publish(store, "optimum")
    assert "No optimum is proven for gen_5x2_2;" in capsys.readouterr().err
    with pytest.raises(nwfsp.InputError, match="gen_5x2_3"):
        arpd(filled(tmp_path, text.replace('_1", "gen_5x2_2', "_3"), lambda *_: 50), "optimum")


def test_the_papers_layout_and_figures(tmp_path):
    text = (
        'instances = ["SSD10_ta00*", "SSD10_ta010", "SSD10_ta111", "SSD125_ta001"]\n[studies.heuristics]\n'
        'algorithms = ["bih", "igbs", "eax"]\niterations = 10\noutside_average = ["500x20"]\n'
    )
    spread = {"bih": 102_000, "igbs": 100_000, "eax": 90_000}
    store = filled(
        tmp_path, text, lambda i, label, seed: spread[label] * (2 if (i, label) == ("SSD10_ta111", "bih") else 1)
    )
    tables = pipeline.tables(tmp_path / "out", "best-mean")
    assert list(tables) == ["table2", "table3", "arpd", "instances"]
    column = tables["table2"].loc["SSD10", ("arpd", "bih")]
    assert list(column.index) == ["20x5", "avg", "500x20"] and column["avg"] == column["20x5"]
    publish(store, "best")
    row = pd.read_csv(tmp_path / "out/report/paper.csv").iloc[0]
    assert (row["ours"], row["paper"]) == (2, 2.087)  # eax does not shift the reference
    assert row["difference"] == pytest.approx(-0.087)
    assert pd.read_csv(tmp_path / "out/report/intervals.csv")["instances"].tolist() == [10] * 3 + [1] * 3


@pytest.fixture(scope="module")
def hostile(tmp_path_factory):
    folder = tmp_path_factory.mktemp("hostile")
    text = (
        'instances = ["ta00[1-7]"]\n[studies."<script>&"]\ntime_limit = 1\nalgorithms = [\n'
        "{ name = 'neh', label = '=1+1 <img src=x> \\input{x} 50% $_^#~ 日本 é|' }, { name = 'bih', label = '[a]' },\n"
        '{ name = "igbs", params = { alpha = [0.1, 0.2, 0.3], beta = [0.1, 0.2, 0.3] } }]\n'
        '[studies.two]\nalgorithms = [{ name = "neh", label = "$\\\\bad{$" }]\n'
    )
    rng = np.random.default_rng(0)
    publish(filled(folder, text, lambda *_: int(rng.integers(1700, 1800))), "best")
    return folder / "out/report"


def test_names_stay_text_and_the_page_stands_alone(hostile):
    page = (hostile / "index.html").read_text()
    assert "<script" not in page and "<img src=x" not in page and "&lt;img src=x&gt;" in page
    assert all(link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="([^"]*)', page))
    assert pd.read_csv(hostile / "arpd.csv")["algorithm"][0].startswith("'=1+1")
    assert "\\<img" in (hostile / "table1.md").read_text()
    drawings = [base64.b64decode(data).decode() for data in re.findall(r"svg\+xml;base64,([^\"]*)", page)]
    assert all(ElementTree.fromstring(drawing).tag.endswith("svg") for drawing in drawings)
    assert any("$\\bad{$" in drawing for drawing in drawings)  # as mathematics, it could not be drawn


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(hostile):
    done = subprocess.run(["pdflatex", "-halt-on-error", "tables.tex"], cwd=hostile, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout.decode(errors="replace")


def test_statistics_against_a_worked_example():
    # b - a is 1, ..., 7 and -8, so the negative ranks sum to 8. Of the 256 patterns of signs, 25 have a sum
    # of at most 8 (1+1+1+2+2+3+4+5+6 ways to write 0..8 with distinct parts): p = 2 * 25/256.
    # c is always last, so both of its tests give 2/256. The rank sums are 9, 15 and 24, and Friedman's
    # statistic is 12/(8*3*4) * (81+225+576) - 3*8*4 = 14.25, with p = exp(-14.25/2) on 2 degrees of freedom.
    a = np.full(8, 10.0)
    b = a + np.array([1, 2, 3, 4, 5, 6, 7, -8])
    result = compare("set", ["c", "a", "b"], np.column_stack([np.arange(8) * 3 + 40, a, b]))
    assert (result.friedman, result.friedman_p) == pytest.approx((14.25, np.exp(-7.125)))
    ab, ac, bc = result.tests
    assert (ab.first, ab.second, ab.wins, ab.ties, ab.losses) == ("a", "b", 7, 0, 1)
    assert [ab.p, ab.p_holm, ac.p_holm, bc.p_holm] == pytest.approx([50 / 256, 50 / 256, 6 / 256, 6 / 256])
    # b has mean 12.5 and variance 154/7 = 22, and t(0.975, 7) is 2.3646.
    assert result.standings[1].high == pytest.approx(12.5 + 2.3646 * np.sqrt(22 / 8), abs=1e-3)
    assert "not significant" in verdict([result]).certainty
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


@pytest.mark.parametrize("seed", range(5))
def test_wilcoxons_p_with_equal_ranks_is_that_of_scipy(seed):
    lead = np.random.default_rng(seed).choice([-2, -1, 1, 2, 3], 8)
    (test,) = compare("set", ["a", "b"], np.column_stack([0 * lead, lead])).tests
    assert test.p == pytest.approx(stats.wilcoxon(lead).pvalue)


def test_too_little_data_and_all_ties():
    few = compare("set", ["a", "b", "c"], np.arange(15.0).reshape(5, 3))
    assert np.isnan([few.friedman_p, few.tests[0].p_holm, few.standings[0].low]).all()
    assert "too little data" in verdict([few]).certainty
    tied = compare("set", ["a", "b", "c"], np.zeros((9, 3)))
    assert (tied.friedman_p, tied.tests[0].p_holm, tied.tests[0].ties) == (1, 1, 9)
