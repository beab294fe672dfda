"""The analysis of algorithm by jobs by machines, and results that are published by size."""

import zlib
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

import nwfsp
import pipeline
from pipeline.report.analysis import Analysis
from pipeline.report.by_size import size_analysis
from pipeline.report.publish import publish
from pipeline.store import Store
from pipeline.store.merge import merge
from tests.support.folders import filled, plan_of

pytestmark = pytest.mark.usefixtures("here", "unrendered")

STUDY = '[studies.s]\nalgorithms = ["neh", "igbs", "ig_ls"]\niterations = 1\n'


def generated(sizes, seeds):
    return f"[[generate]]\nsizes = {sizes.split()}\nseeds = {list(range(seeds))}\n"


def planted(instance, label, seed):
    """neh falls behind as the jobs grow, whatever the machines."""
    noise = np.random.default_rng(zlib.crc32(f"{instance}{label}".encode())).integers(100)
    return 10_000 + int(noise) + 60 * int(instance[4]) * (label == "neh")


def observations():
    runs = pipeline.runs("out")
    return runs.assign(y=100 * runs["value"] / runs.groupby("instance")["value"].transform("min") - 100)


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")  # the instances contain the sizes
@pytest.mark.parametrize(
    "instances",
    [generated("4x2 4x3 6x2 6x3 9x2 9x3", 3), generated("4x2 4x3 6x2 6x3", 4) + generated("9x3", 2)],
    ids=["complete", "as incomplete as Taillard's"],
)
def test_the_split_plot_is_that_of_statsmodels(instances):
    filled(Path(), instances + STUDY, planted)
    ours, runs = pipeline.tables("out")["anova-sizes"].set_index("term"), observations()

    def compared(data, smaller, larger, whole):
        small, large, full = (ols(f"y ~ {model}", data).fit() for model in (smaller, larger, whole))
        df = small.df_resid - large.df_resid
        return pytest.approx([df, full.df_resid, (small.ssr - large.ssr) / df / full.mse_resid])

    means = runs.groupby(["instance", "jobs", "machines"], as_index=False)["y"].mean()
    jobs, machines, both, cells = "C(jobs)", "C(machines)", "C(jobs) + C(machines)", "size"
    means["size"] = means["jobs"].astype(str) + "x" + means["machines"].astype(str)
    for term, smaller, larger in (("jobs", machines, both), ("machines", jobs, both), ("jobs:machines", both, cells)):
        assert ours.loc[term, ["df", "df_error", "f"]].tolist() == compared(means, smaller, larger, cells)
        within = (f"instance + label * ({model})" for model in (smaller, larger, cells))
        assert ours.loc[f"algorithm:{term}", ["df", "df_error", "f"]].tolist() == compared(runs, *within)
    overall = compared(runs, "instance", "instance + label", "instance + label * size")
    assert ours.loc["algorithm", ["df", "df_error", "f"]].tolist() == overall
    assert ours.loc["algorithm:jobs", "p_gg"] < 1e-4 and ours.loc["algorithm:machines", "p"] > 0.05


def test_with_one_instance_of_each_size_their_interaction_is_the_error():
    publish(filled(Path(), generated("4x2 4x3 6x2 6x3 9x2 9x3", 1) + STUDY, planted), "best")
    ours = pd.read_csv("out/report/anova-sizes.csv").set_index("term")
    theirs = anova_lm(ols("y ~ C(jobs) + C(machines)", observations().groupby("instance").mean(True)).fit())
    assert ours.loc["jobs", "f"] == pytest.approx(theirs.loc["C(jobs)", "F"]) and "jobs:machines" not in ours.index
    assert "serves as the error" in Path("out/report/anova-sizes.tex").read_text()
    assert Path("out/report/figures/study1-means-by-size.pdf").exists()


def test_the_plotted_means_have_students_intervals_and_one_size_has_no_analysis():
    (scores,) = Analysis(filled(Path(), generated("4x2 9x2", 5) + STUDY, planted)).studies
    levels, means, half = size_analysis(scores, "best").means(0)
    theirs = observations().query("label == 'neh'").groupby("jobs")["y"]
    assert levels.tolist() == [4, 9] and means[:, 0] == pytest.approx(theirs.mean())
    assert half[:, 0] == pytest.approx(2.7764 * theirs.sem(), rel=1e-4)  # t(0.975, 4)
    (scores,) = Analysis(filled(Path(), generated("4x2", 5) + STUDY, planted)).studies
    assert size_analysis(scores, "best") is None


SIZES = 'instances = ["SSD*0_ta001", "SSD*0_ta011"]\nflow = "permutation"\n' + STUDY + 'published = "theirs.csv"\n'
CLEAN = "set,size,algorithm,arpd\nSSD50,20x5,TS,-0.25\nSSD50,20x10,TS,1.5\nSSD10,20x5,TS,0\n"


def read(content, text=SIZES):
    Path("theirs.csv").write_text(content, encoding="utf-8")
    return plan_of(Path(), text).plan.studies[0].published_by_size


def test_figures_by_size_are_shown_as_printed_and_decide_nothing():
    Path("theirs.csv").write_text(CLEAN)
    Path("more.csv").write_text("instance,algorithm,value\nSSD10_ta001,GA,9090\nSSD10_ta011,GA,9090\n")
    filled(Path(), SIZES.replace('"theirs.csv"', '["theirs.csv", "more.csv"]'), lambda *_: 9000)
    merge([Store("out"), Store("out")], Store("both"), print)
    publish(Store.open("both"), "best")
    cells = pipeline.tables("both")["table1"]["arpd"]
    assert cells.loc["SSD50_permutation", "TS"].tolist() == [-0.25, 1.5, 0.625] and set(cells["neh"]) == {0}
    assert cells.loc["SSD10_permutation", "TS"].tolist() == pytest.approx([0, np.nan, np.nan], nan_ok=True)
    assert cells.loc["SSD10_permutation", "GA"].tolist() == [1, 1, 1]
    latex = Path("both/report/table1.tex").read_text()
    assert "TS (published by size)" in latex and "& -0.250 &" in latex and "that source's instances, reference" in latex
    assert "TS" not in Path("both/report/tests.csv").read_text() + Path("both/report/appendix.csv").read_text()


@pytest.mark.parametrize(
    "content",
    [
        "Table 3\n\nSet;Size;Algorithm;ARPD (%)\n"
        "SDST50;20 \u00d7 5;TS;\u22120,25\nssd50;20X10;ts;1,5 %\nSSD10;20x5;TS;0\n",
        "algorithm,n,m,RPD,set\nTS,20,5,-.25,SSD50_permutation\nTS,20,10,1.50,SSD50\n"
        "TS,20,5,0,SSD10\nTS,20,10,-,SSD10\n",
    ],
)
def test_a_table_as_people_type_it(content):
    assert read(content) == read(CLEAN)


def test_a_cell_that_a_spreadsheet_shows_in_percent_is_read_as_it_is_shown():
    book = openpyxl.Workbook()
    for row in [CLEAN.split()[0].split(","), ["SSD50", "20x5", "TS", -0.0025], ["SSD50", "20x10", "TS", 1.5]]:
        book.active.append(row)
    book.active["D2"].number_format, book.active["D3"].number_format = "0.00%", '0.00" %"'
    book.save("theirs.xlsx")
    assert read("", SIZES.replace(".csv", ".xlsx")) == read(CLEAN)[:2]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("size,algorithm,arpd\n20x5,TS,1", "line 2: the size 20x5 is in the sets .*column set"),
        ("set,size,algorithm,value\nSSD10,20x5,TS,1400", "one column 'arpd'"),
        ("set,size,algorithm,rdi\nSSD10,20x5,TS,14", "one column 'arpd'"),
        ("set,size,TS,GA\nSSD10,20x5,1,2", "one column 'algorithm'"),
        (CLEAN + "SSD10,20x5,TS,2", "line 5: TS has a second figure for 20x5"),
        (CLEAN + "SSD10,,TS,2", "needs a size and an algorithm"),
        (CLEAN + "SSD10,20x10,TS,much", "line 5"),
        ("set,size,algorithm,arpd\nSSD125,20x5,TS,1", "no figure for any set and size"),
    ],
)
def test_a_doubtful_table_is_refused(content, cause):
    with pytest.raises(nwfsp.InputError, match=cause):
        read(content)


def test_other_sizes_are_named_and_one_name_in_two_files_is_refused():
    with pytest.warns(nwfsp.InputWarning, match="left out: SSD10 Avg"):
        assert len(read(CLEAN + "SSD10,Avg,TS,3")) == 3
    Path("more.csv").write_text("instance,algorithm,value\nSSD10_ta001,ts,9090\n")
    with pytest.raises(nwfsp.InputError, match="both have results of ts"):
        read(CLEAN, SIZES.replace('"theirs.csv"', '["theirs.csv", "more.csv"]'))
