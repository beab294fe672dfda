"""The analysis of variance, several budgets, and what goes into a paper."""

import re
import shutil
import subprocess
import zlib

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import pipeline
from nwfsp.benchmarks.best import shipped_values
from pipeline.options import RunOptions
from pipeline.report.analysis import Analysis
from pipeline.report.calibration import calibrations
from pipeline.report.publish import publish
from pipeline.store import Store
from pipeline.store.merge import merge
from tests.support.folders import filled, plan_of

GRID = """instances = ["gen_9x2_1", "gen_9x2_2", "gen_9x2_3", "gen_12x2_1", "gen_12x2_2", "gen_12x2_3"]
seeds = 2
[studies.s]
iterations = 1
[[studies.s.algorithms]]
name = "igbs"
params = { alpha = [0.1, 0.15, 0.3], beta = [0.2, 0.5], block_swap = ["descent", "scan"] }
"""


def setting(label):
    return dict(re.findall(r"(\w+)=([\w.]+)", label))


def planted(instance, label, seed):
    """alpha matters most, beta matters only at alpha = 0.3, and block_swap not at all."""
    own, noise = setting(label), np.random.default_rng(zlib.crc32(repr((instance, label, seed)).encode()))
    effect = {"0.1": 0, "0.15": 300, "0.3": 600}[own["alpha"]] + 200 * (own["alpha"] + own["beta"] == "0.30.5")
    return 10_000 + 100 * int(instance[-1]) + effect + int(noise.integers(150))


def units(store):
    """Each variant's mean deviation on each instance, from the runs alone."""
    runs = pipeline.runs(store.folder.path)
    runs["y"] = 100 * runs["value"] / runs.groupby("instance")["value"].transform("min") - 100
    means = runs.groupby(["instance", "label"], as_index=False)["y"].mean()
    return means.join(pd.DataFrame(map(setting, means["label"])))


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    store = filled(tmp_path_factory.mktemp("grid"), GRID, planted)
    publish(store, "best")
    return store


def assert_as_statsmodels(store):
    model = ols("y ~ (alpha + beta + block_swap) ** 2 + instance", units(store)).fit()
    theirs = anova_lm(model, typ=2).rename({"Residual": "residual"})
    ours = pd.read_csv(store.folder.path / "report/anova.csv").set_index("term")
    assert set(ours.index) == set(theirs.index) and set(ours["algorithm"]) == {"igbs"}
    expected = theirs.loc[ours.index, ["df", "sum_sq", "F", "PR(>F)"]].to_numpy()
    assert ours[["df", "sum_sq", "f", "p"]].to_numpy() == pytest.approx(expected, rel=1e-4, abs=1e-9, nan_ok=True)
    return model


def test_the_anova_and_tukeys_intervals_are_those_of_statsmodels(grid):
    model = assert_as_statsmodels(grid)
    (found,) = calibrations(Analysis(grid).studies[0], "best")
    means, half = found.means((0,))
    assert means == pytest.approx(units(grid).groupby("alpha")["y"].mean().to_numpy())
    honest_difference = stats.studentized_range.ppf(0.95, 3, model.df_resid) * np.sqrt(model.mse_resid / 24)
    assert 2 * half == pytest.approx([honest_difference] * 3)
    assert np.sort(found.residuals, None) == pytest.approx(np.sort(model.resid))


def test_the_best_levels_are_said_and_drawn(grid):
    report = grid.folder.path / "report"
    page = (report / "index.html").read_text()
    assert re.search(r"alpha = 0.1 is best[^<]* ahead of all others; the default, 0.15, is significantly worse", page)
    assert "block_swap shows no significant effect" in page and "the other in alpha:beta;" in page
    assert "incomplete" not in page
    for name in ("main-effects", "interactions", "residuals", "means"):
        assert (report / f"figures/study1-{name}.pdf").exists()
    for name in ("arpd", "instances"):
        tidy = pd.read_csv(report / f"{name}.csv")
        assert [str(alpha) for alpha in tidy["alpha"]] == [setting(label)["alpha"] for label in tidy["algorithm"]]


def test_an_incomplete_design_is_said_to_be_so(tmp_path, capsys):
    def outcome(instance, label, seed):
        lacking = "alpha=0.1, beta=0.2, block_swap=scan" in label or (instance == "gen_9x2_1" and "0.3" in label)
        return None if lacking else planted(instance, label, seed)

    publish(store := filled(tmp_path, GRID, outcome), "best")
    assert "incomplete: 1 of 12 settings have no run; 1 of 6 instances lack a setting" in capsys.readouterr().out
    whole = units(store).query("instance != 'gen_9x2_1'")
    theirs = anova_lm(ols("y ~ (alpha + beta + block_swap) ** 2 + instance", whole).fit(), typ=2)
    ours = pd.read_csv(tmp_path / "out/report/anova.csv").set_index("term").drop("residual")
    assert ours["f"].to_numpy() == pytest.approx(theirs.loc[ours.index, "F"].to_numpy(), rel=1e-4)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tests_the_anova_and_the_appendix_compile_with_labels(grid):
    report = grid.folder.path / "report"
    done = subprocess.run(["pdflatex", "-halt-on-error", "tables.tex"], cwd=report, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout.decode(errors="replace")
    labels = re.findall(r"newlabel\{(.*?)\}", (report / "tables.aux").read_text())
    assert labels == ["tab:table1", "tab:tests-study1", "tab:anova-study1", "tab:appendix-study1"]


BUDGETS = 'instances = ["gen_9x2_1", "gen_9x2_2"]\n[studies.s]\nalgorithms = ["ig_ls", "igbs"]\nbudget_ms = [30, 60]\n'


def with_budgets(tmp_path, text):
    """ig_ls improves with time, and igbs improves faster. The longer budget is asked for first."""
    values = {(i, label): iter(own) for i in "12" for label, own in (("ig_ls", [102, 103]), ("igbs", [100, 102]))}
    return filled(tmp_path, text, lambda instance, label, seed: next(values[instance[-1], label]))


def test_several_budgets_share_one_reference(tmp_path, capsys):
    publish(with_budgets(tmp_path, BUDGETS), "best")
    printed = capsys.readouterr()
    assert printed.out.count("Table ") == 1 and "Warning" not in printed.err
    tidy = pd.read_csv(tmp_path / "out/report/arpd.csv").query("reference == 'best' and size == 'avg'")
    found = tidy.set_index(["algorithm", "budget"])["arpd"].to_dict()
    assert found == pytest.approx({("ig_ls", 30): 3, ("igbs", 30): 2, ("ig_ls", 60): 2, ("igbs", 60): 0})


def test_separate_studies_with_other_budgets_get_a_warning(tmp_path, capsys):
    text = BUDGETS.replace("[30, 60]", "30") + '[studies.t]\nalgorithms = ["ig_ls", "igbs"]\nbudget_ms = 60\n'
    publish(with_budgets(tmp_path, text), "best")
    assert "Use one study with budget_ms = [30, 60]" in capsys.readouterr().err


def test_the_appendix_marks_a_new_best_known_value_and_sets_are_averaged(tmp_path):
    text = 'instances = ["ta111", "SSD10_ta111", "SSD10_ta112"]\nobjective = "flowtime"\n'
    text += '[studies.s]\nalgorithms = ["neh", "igbs"]\niterations = 1\n'
    known = {i.name: shipped_values("flowtime")[i.fingerprint] for i in plan_of(tmp_path, text).plan.instances}
    off = {"ta111": -1, "SSD10_ta111": 0, "SSD10_ta112": 5}

    def outcome(instance, label, seed):
        best = known[instance] + off[instance]
        return {"makespan": 1, "value": best if label == "igbs" else best * (2 if instance == "ta111" else 3)}

    publish(filled(tmp_path, text, outcome), "best")
    report = tmp_path / "out/report"
    appendix = pd.read_csv(report / "appendix.csv").set_index("instance")
    assert appendix["best_known"].to_dict() == known and (appendix["best"] - appendix["best_known"]).to_dict() == off
    assert appendix.index[appendix["new_best"]].tolist() == ["ta111"]
    assert f"{known['ta111']} & \\textbf{{{known['ta111'] - 1} (new)}}" in (report / "appendix.tex").read_text()
    averages = pd.read_csv(report / "averages.csv").query("reference == 'best'").set_index("algorithm")
    assert averages["arpd"].to_dict() == {"neh": (100 + 200) / 2, "igbs": 0}
    protocol = (report / "protocol.txt").read_text()
    assert "neh, igbs ran on 3 instances of 500 jobs" in protocol and "6 of 6 runs" in protocol
    assert "nwfsp run out --out out-again" in (report / "index.html").read_text()


def test_folders_with_several_budgets_merge_and_repeat(here):
    stores = []
    for name, shop in (("paper", "gen_9x2_1"), ("other", "gen_9x2_3")):
        (here / name).mkdir()
        stores.append(filled(here / name, BUDGETS.replace("gen_9x2_1", shop), lambda *_: 100))
    merge(stores, Store(here / "quick"), print)
    plan = RunOptions(out="again").workload("./quick").plan
    assert [study.rule.budget_ms for study in plan.studies] == [30, 60] and len(plan.instances) == 3
    assert len(pipeline.runs("quick")) == 12 and len(RunOptions().workload("quick").plan.instances) == 48
