"""The analysis of variance, several budgets, and what goes into a paper."""

import re
import shutil
import subprocess
import zlib
from collections import Counter
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import AnovaRM, anova_lm
from statsmodels.stats.multitest import multipletests

import pipeline
from nwfsp import InputError
from nwfsp.benchmarks.best import shipped_values
from pipeline.options import RunOptions
from pipeline.report.analysis import Analysis
from pipeline.report.calibration import calibrations
from pipeline.report.publish import publish
from pipeline.store import Store
from pipeline.store.merge import merge
from tests.support.folders import filled, plan_of

pytestmark = pytest.mark.usefixtures("unrendered")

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


def test_the_anova_is_that_of_statsmodels_for_repeated_measures(grid):
    theirs = AnovaRM(units(grid), "y", "instance", ["alpha", "beta", "block_swap"]).fit().anova_table
    ours = pd.read_csv(grid.folder.path / "report/anova.csv").set_index("term").drop(["instance", "residual"])
    assert len(ours) == 6 and set(ours["algorithm"]) == {"igbs"}
    expected = theirs.loc[ours.index, ["Num DF", "Den DF", "F Value", "Pr > F"]].to_numpy()
    assert ours[["df", "df_error", "f", "p"]].to_numpy() == pytest.approx(expected, rel=1e-4, abs=1e-9)


def test_the_intervals_are_those_of_paired_t_tests_at_the_level_where_holm_stops(grid):
    (found,) = calibrations(Analysis(grid).studies[0], "best")
    assert found.compared((0,)).means == pytest.approx(units(grid).groupby("alpha")["y"].mean().to_numpy())
    cells = units(grid).pivot_table("y", "instance", ["alpha", "beta"]).to_numpy()
    ours, pairs = found.compared((0, 1)), list(combinations(range(6), 2))
    rejected = multipletests([stats.ttest_rel(*cells.T[[a, b]]).pvalue for a, b in pairs], method="holm")[0]
    assert [ours.is_worse[a, b] or ours.is_worse[b, a] for a, b in pairs] == rejected.tolist()
    assert 5 < rejected.sum() < 15 and ours.half[ours.best] == 0
    for level in set(range(6)) - {ours.best}:
        test = stats.ttest_rel(cells[:, level], cells[:, ours.best])
        low, high = test.confidence_interval(1 - 0.05 / (~rejected).sum())
        assert ours.half[level] == pytest.approx((high - low) / 2) and (low > 0) == ours.is_worse[level, ours.best]


@pytest.mark.parametrize("spread", [4, 60])
def test_an_erratic_value_hides_no_difference_between_two_others(grid, spread):
    """The default loses on all 30 instances. With the larger spread, even the ANOVA sees nothing."""
    (found,) = calibrations(Analysis(grid).studies[0], "best")
    noise = np.random.default_rng(38).normal(0, [0.05, 0.05, spread], (30, 3))
    values = (np.array([0.21, 0.51, 4.99]) + noise - noise.mean(axis=0))[:, found.codes[:, 0]]
    study = replace(found, values=values)
    assert (values[:, 0] < values[:, 4]).all() and (study.effects[0].p < 0.05) == (spread == 4)
    assert re.match(r"alpha = 0.1 .*; the default, 0.15, is significantly worse than 0.1 ", study.sentences()[0])


def test_the_correction_for_unequal_variances_is_that_of_the_textbook(grid):
    (found,) = calibrations(Analysis(grid).studies[0], "best")
    covariance = units(grid).pivot_table("y", "instance", "alpha").cov().to_numpy()
    centred = covariance - covariance.mean(0) - covariance.mean(1)[:, None] + covariance.mean()
    epsilon, alpha = np.trace(centred) ** 2 / (2 * (centred**2).sum()), found.effects[0]
    assert epsilon < 0.99 and alpha.p_gg == pytest.approx(stats.f.sf(alpha.f, 2 * epsilon, 10 * epsilon), 1e-9, 0)


@pytest.mark.slow
def test_one_in_twenty_studies_without_a_mean_effect_is_significant(grid):
    """Each parameter helps on some instances and harms on others."""
    (found,) = calibrations(Analysis(grid).studies[0], "best")
    rng, significant, apart, claims = np.random.default_rng(31), [], [], []
    for _ in range(600):
        values = 5 + rng.normal(0, 0.3, (12, len(found.codes)))
        values += sum(rng.normal(0, 1, (12, 3))[:, codes] for codes in found.codes.T)
        study = replace(found, values=values)
        significant.append([effect.p < 0.05 for effect in study.effects[:6]])
        apart.append(study.compared((0,)).is_worse.any())
        claims.append(len(claims) < 200 and "depends on the other" in " ".join(study.sentences()))
    assert (abs(np.mean(significant, axis=0) - 0.05) < 0.025).all() and abs(np.mean(apart) - 0.05) < 0.025
    assert sum(claims) < 0.08 * 200


def test_copies_of_an_instance_add_no_degrees_of_freedom(tmp_path):
    names = [f"SSD{level}_ta00{number}" for level in (10, 50, 100) for number in range(1, 5)]
    text = re.sub(r"instances = .*", f"instances = {names}", GRID)
    publish(filled(tmp_path, text, planted), "best")
    table = pd.read_csv(tmp_path / "out/report/anova.csv").set_index("term")
    assert table.loc["alpha", "df_error"] == 2 * 3 and table.loc["instance", "df"] == 3


CONDITIONAL = GRID.replace("beta = [0.2, 0.5]", 'beta = { values = [0.2, 0.4], when = { block_swap = "scan" } }')


def test_a_condition_on_a_parameter_without_effect_does_not_hold(tmp_path):
    text = re.sub(r"alpha = (\[.*?\])", r"alpha = { values = \1, when = { beta = 0.2 } }", CONDITIONAL)
    variants = plan_of(tmp_path, text).plan.studies[0].variants
    assert Counter(own.params["block_swap"] for own in variants) == {"descent": 1, "scan": 3 + 1}


def test_a_grid_spends_no_run_on_a_parameter_without_effect(tmp_path):
    labels = [variant.label for variant in plan_of(tmp_path, CONDITIONAL).plan.studies[0].variants]
    assert len(labels) == 3 * (1 + 2) and all(("beta" in label) == ("scan" in label) for label in labels)
    publish(store := filled(tmp_path, CONDITIONAL, lambda i, label, s: planted(i, f"beta=0 {label}", s)), "best")
    table = pd.read_csv(tmp_path / "out/report/anova.csv").set_index(["scope", "term"])
    theirs = AnovaRM(units(store).query("block_swap == 'scan'"), "y", "instance", ["alpha", "beta"]).fit().anova_table
    assert table.loc[("where block_swap = scan", "beta"), "f"] == pytest.approx(theirs.loc["beta", "F Value"], 1e-4)
    assert "beta" not in table.loc["averaged over beta"].index and "block_swap" in table.loc["averaged over beta"].index
    tidy = pd.read_csv(tmp_path / "out/report/arpd.csv")
    assert (tidy["beta"].isna() == (tidy["block_swap"] == "descent")).all()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('block_swap = "scan"', 'block_swap = "scna"', "did you mean 'scan'"),
        ('block_swap = "scan"', 'swap = "scan"', "parameter in the condition of beta"),
        ('block_swap = "scan"', "beta = 0.2", "depend on themselves"),
        ('{ block_swap = "scan" }', '"scan"', "is a table"),
        ("values = [0.2, 0.4]", "from = 0.2, to = 0.4", "no range"),
    ],
)
def test_a_condition_that_cannot_hold_is_refused(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=cause):
        plan_of(tmp_path, CONDITIONAL.replace(old, new))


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
    ours = pd.read_csv(tmp_path / "out/report/anova.csv").set_index("term")
    assert ours["sum_sq"].to_numpy() == pytest.approx(theirs.rename(str.lower).loc[ours.index, "sum_sq"], rel=1e-4)
    (found,), fit = calibrations(Analysis(store).studies[0], "best"), ols("y ~ alpha + beta + block_swap", whole).fit()
    adjusted = found.compared((0,)).means
    assert adjusted[1:] - adjusted[0] == pytest.approx(fit.params.filter(like="alpha").to_numpy())
    pairs = "(alpha + beta + block_swap) ** 2"
    without, full = (ols(f"y ~ {pairs} + instance * ({own})", whole).fit() for own in (f"{pairs} - alpha:beta", pairs))
    assert ours.loc["alpha:beta", "sum_sq_error"] == pytest.approx(without.ssr - full.ssr, rel=1e-4)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_tests_the_anova_and_the_appendix_compile_with_labels(grid):
    report = grid.folder.path / "report"
    done = subprocess.run(["pdflatex", "-halt-on-error", "tables.tex"], cwd=report, capture_output=True, input=b"")
    assert done.returncode == 0, done.stdout.decode(errors="replace")
    labels = re.findall(r"newlabel\{(.*?)\}", (report / "tables.aux").read_text())
    assert labels == ["tab:table1", *(f"tab:{name}-study1" for name in ("tests", "anova", "anova-sizes", "appendix"))]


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
    assert (
        f"{known['ta111']} {{[}}1{{]}} & \\textbf{{{known['ta111'] - 1} (new)}}"
        in (report / "appendix.tex").read_text()
    )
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
