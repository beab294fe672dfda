"""Published results beside our own runs."""

from pathlib import Path

import pandas as pd
import pytest

import nwfsp
from pipeline.report.publish import publish
from pipeline.store import Store
from tests.support import oracle
from tests.support.folders import filled, plan_of, without_figures

NAMES = [f"gen_6x2_{seed}" for seed in range(1, 8)]
STUDY = f'instances = {NAMES}\n[studies.s]\niterations = 1\nalgorithms = ["neh", "igbs"]\npublished = "theirs.csv"\n'


def report(rows, text=STUDY, header="instance,algorithm,value", ours=lambda instance, label, seed: 1000):
    Path("theirs.csv").write_text("\n".join([header, *rows]))
    filled(Path(), text, ours)
    Path("theirs.csv").unlink()  # the folder has its own copy
    with without_figures():
        publish(Store.open("out"), "best")
    return pd.read_csv("out/report/arpd.csv").query("reference == 'best' and size == 'avg'").set_index("algorithm")


def test_they_enter_the_tables_with_a_mark_and_no_test(here):
    rows = [f"{name},TS & co,800" for name in NAMES] + [
        f"{name.upper()},igbs,{v}" for name in NAMES for v in (880, 960)
    ]
    table = report([*rows, f"{NAMES[0]},partial,900"])
    assert table["arpd"].to_dict() == {"neh": 25, "igbs": 25, "TS & co": 0, "igbs (published)": 15}
    assert table["published"].tolist() == [False, False, True, True] and table["cpu_ms"].isna().sum() == 2
    assert "TS \\& co (published)" in Path("out/report/table1.tex").read_text()
    assert "TS &amp; co (published)" in Path("out/report/index.html").read_text()
    assert set(pd.read_csv("out/report/tests.csv")[["first", "second"]].stack()) == {"neh", "igbs"}
    assert "are published ones" in Path("out/report/protocol.txt").read_text()


def test_a_sequence_is_checked_against_its_value(here, capsys):
    true = [oracle.makespan(nwfsp.load(name), range(6)) for name in NAMES]
    rows = [
        f"{NAMES[0]},a,{true[0]},0 1 2 3 4 5",
        f'{NAMES[1]},a,{true[1]},"1,2,3,4,5,6"',
        f"{NAMES[2]},a,{true[2] - 1},0 1 2 3 4 5",
        f"{NAMES[3]},a,{true[3]},0 1 2 3 4 4",
    ]
    report(rows, header="Instance,Algorithm,Value,Sequence")
    said = capsys.readouterr()
    assert f"line 4: the value for {NAMES[2]} is given as {true[2] - 1}, but its sequence has {true[2]}" in said.err
    assert f"line 5: the sequence for {NAMES[3]} is not valid" in said.err and said.err.count("left out") == 2
    assert "2 of the 4 were confirmed" in " ".join(said.out.split())


def test_a_value_below_a_proven_bound_is_reported_and_is_no_reference(here, capsys):
    optimum = nwfsp.solve(nwfsp.load("ta001"), "exact").value
    text = STUDY.replace(str(NAMES), '["ta001"]')
    table = report([f"ta001,wrong,{optimum - 1}", f"ta001,right,{optimum}"], text, ours=lambda *_: 2 * optimum)
    assert f"{optimum - 1} of wrong on ta001 is below the proven lower bound {optimum}" in capsys.readouterr().err
    assert table.loc["neh", "arpd"] == 100 and table.loc["wrong", "arpd"] < table.loc["right", "arpd"] == 0
    assert "below the proven lower bound" in Path("out/report/index.html").read_text()


def test_values_are_in_the_users_unit(here):
    Path("shop.csv").write_text("job,cut,weld\na,1.5,2\nb,2,1.25\n")
    text = STUDY.replace(str(NAMES), '["shop.csv"]')
    table = report(["shop,a,4.75,0.5,0 1"], text, "instance,algorithm,value,cpu_s,sequence", lambda *_: 570)
    assert table.loc["neh", "arpd"] == pytest.approx(20) and table.loc["a", "cpu_ms"] == 500


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("instance,algorithm,makespan\ngen_6x2_1,a,5", "one column 'value'"),
        ("instance,algorithm,value\ngen_6x2_1,a,five", "line 2"),
        ("instance,algorithm,value\ngen_6x2_1,,5", "needs an instance and an algorithm"),
        ("instance,algorithm,value\ngen_6x3_1,a,5", "no row for any instance of the study"),
        ("instance,algorithm,value,sequence\ngen_6x2_1,a,5,0,1,2", "quote a sequence"),
        ("instance,algorithm,value", "has no rows"),
    ],
)
def test_a_bad_file_is_refused_before_any_run(here, content, cause):
    Path("theirs.csv").write_text(content)
    with pytest.raises(nwfsp.InputError, match=cause):
        plan_of(here, STUDY)


def test_unused_rows_and_columns_are_named(here):
    Path("theirs.csv").write_text("instance,algorithm,value,year\ngen_6x2_1,a,900,2020\nta999,a,5,2020")
    with pytest.warns(nwfsp.InputWarning) as heard:
        plan_of(here, STUDY)
    assert ["'year'" in str(heard[0].message), "ta999" in str(heard[1].message)] == [True, True]


@pytest.mark.parametrize(("ours", "expected"), [((0, 0), [0, 0, 100]), ((0, 20), [0, 25, 100])])
def test_a_published_value_may_be_the_worst_of_the_rdi(here, ours, expected):
    text = STUDY.replace(str(NAMES), '["DD_ta001"]') + 'objective = "tardiness"\n'
    least = nwfsp.solve(nwfsp.load("DD_ta001"), "exact", objective="tardiness").value
    table = report([f"DD_ta001,a,{least + 80}"], text, ours=lambda _, label, seed: least + ours[label == "igbs"])
    assert table.loc[["neh", "igbs", "a"], "arpd"].tolist() == expected and table.loc["a", "hit_percent"] == 0
