"""What a report claims must stand up to a referee: records, late runs, observations and the name of the problem."""

import json
import re
import sys
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import nwfsp
import pipeline
from nwfsp.benchmarks import lookup
from nwfsp.benchmarks.best import shipped_bounds, shipped_values
from nwfsp.benchmarks.published import PublishedValue, published_values
from nwfsp.output.export import write_ruiz
from nwfsp.output.shop_json import fingerprint_of, shop_as_json
from pipeline.options import RunOptions
from pipeline.problems.known import library_values
from pipeline.report.analysis import Analysis
from pipeline.report.publish import publish
from pipeline.report.statistics import compare_all_sets
from tests.support.driver import cli
from tests.support.folders import filled, plan_of, without_figures

pytestmark = pytest.mark.usefixtures("here")

ONE_STUDY = '[studies.s]\nalgorithms = ["neh2", "ig2"]\niterations = 1\n'


def report(text, outcome, reference="best", figures=False):
    with nullcontext() if figures else without_figures():
        publish(filled(Path(), text, outcome), reference)
    return lambda name: Path("out/report", name).read_text()


def table(name):
    return pd.read_csv(f"out/report/{name}.csv")


def regular(*names):
    return f'instances = {list(names)}\nflow = "permutation"\n{ONE_STUDY}'


@pytest.mark.parametrize(("found", "is_new"), [(4021, False), (4020, False), (4019, True)])
def test_a_record_is_below_the_published_value_and_not_only_below_the_shipped_one(found, is_new, capsys):
    assert shipped_values("makespan")[lookup("SSD100_ta034").in_flow("permutation").fingerprint] > 4021
    read = report(regular("SSD100_ta034"), lambda *_: found, "best-known")
    (row,) = table("appendix").itertuples()
    assert (row.best_known, row.best_known_source, row.new_best) == (4020, "published in soa.iti.es (2021)", is_new)
    assert ("new record" in capsys.readouterr().out, "(new)}" in read("appendix.tex")) == (is_new, is_new)
    source = "a run in this folder" if is_new else row.best_known_source
    assert set(table("instances")["reference_source"]) == {source} and "soa.iti.es" in read("appendix.tex")
    assert set(table("instances")["reference_value"]) == {min(found, 4020)}


def test_what_any_study_is_told_counts_against_a_record_and_so_does_a_better_run(capsys):
    Path("theirs.csv").write_text("instance,algorithm,value\nta051,TS,3800\n")
    text = regular("ta051", "ta052") + 'published = "theirs.csv"\n[studies.t]\nalgorithms = ["neh"]\n'
    values = {"ta051": {"neh": 3801}, "ta052": {"neh": 3001, "ig2": 3000}}
    report(text, lambda instance, label, seed: values[instance].get(label, 5000))
    rows = table("appendix").set_index(["study", "instance"])
    assert rows.index[rows["new_best"]].tolist() == [("s", "ta052")] and capsys.readouterr().out.count("record") == 1
    assert rows.loc[("t", "ta051"), "best_known_source"] == "TS in the study's published results"


@pytest.mark.parametrize(
    ("name", "value"), [("ta051", 3846), ("VFR10_5_1", 695), ("ta001_F2", 746), ("copy.txt", 3846)]
)
def test_the_best_known_reference_is_the_published_value(name, value):
    write_ruiz(nwfsp.load("ta051"), Path("copy.txt"))
    read = report(regular(name), lambda *_: 3901, "best-known")
    assert table("table1")["ig2"].tolist() == pytest.approx([100 * (3901 - value) / value] * 2)
    assert "?" not in read("table1.tex")


def test_an_instance_with_no_known_value_says_so_and_has_no_record(capsys):
    read = report(regular("ta051", "gen_6x2_1"), lambda *_: 3901, "best-known")
    assert re.search(r"6x2 & \\textbf\{0.000\?\}", read("table1.tex")) and "No value is known" in read("table1.tex")
    assert re.search(r"50x20 & \\textbf\{1.430\}", read("table1.tex")) and "?" not in read("table1-best.tex")
    assert "gen\\_6x2\\_1 & none" in read("appendix.tex") and "record" not in capsys.readouterr().out


def test_the_published_values_belong_to_their_instances_and_keep_the_proven_bounds():
    rows = published_values()
    assert len({(row.fingerprint, row.objective) for row in rows}) == len(rows) == 840 + 480 + 600 + 480 + 35
    bounds = {objective: shipped_bounds(objective) for objective in ("makespan", "flowtime")}
    assert all(row.value >= bounds[row.objective].get(row.fingerprint, 0) for row in rows)
    named = [row for row in rows[::7] if row.flow not in ("hybrid", "general")]
    assert all(lookup(row.instance).in_flow(row.flow).fingerprint == row.fingerprint for row in named)


def test_a_copy_of_a_hybrid_flowshop_gets_its_published_value_under_any_name(monkeypatch):
    Path("mine.txt").write_text("3 2\n2 1\n3 5 1\n4 2 6\n")
    row = PublishedValue(
        "theirs", "hybrid", "makespan", 20, "a paper", fingerprint_of(shop_as_json(nwfsp.load("mine.txt")))
    )
    monkeypatch.setattr("pipeline.problems.known.published_values", lambda: [row])
    monkeypatch.setattr("pipeline.problems.shops.library_values", library_values.__wrapped__)  # without its cache
    report('instances = ["mine.txt"]\n[studies.s]\nalgorithms = ["neh"]\n', lambda *_: 22, "best-known")
    assert table("table1")["neh"][0] == pytest.approx(10) and "a paper" in table("appendix")["best_known_source"][0]


@pytest.mark.parametrize(
    ("instances", "independent"),
    [
        ('[[generate]]\nsizes = ["6x2"]\nsetups = [10, 50, 100, 125]\nseeds = [1, 2]', 8),
        ('[[generate]]\nsizes = ["6x2"]\nsetups = [50]\nseeds = [1, 2]\nrelease_range = [0, 0.5]', 2),
        ('instances = ["SSD10_ta001", "SSD50_ta001", "ta002", "copy.txt"]', 2),
    ],
)
def test_instances_count_as_one_only_if_their_times_are_equal(instances, independent):
    write_ruiz(nwfsp.load("ta001"), Path("copy.txt"))
    (scores,) = Analysis(filled(Path(), f"{instances}\n{ONE_STUDY}", lambda *_: 9999)).studies
    assert compare_all_sets(scores, "best").instances == independent


TIMED = 'instances = ["ta00[1-8]"]\n[studies.s]\nalgorithms = ["ig_ls", "hga", "aco"]\ntime_limit = 1\n'


def slow(trace):
    """hga ends far ahead, after 13 times its budget. ``trace`` has what it had before."""
    times, values = zip(*trace, (13, 2000), strict=True)
    overrun = {"makespan": 2000, "cpu_s": 13, "trace_cpu_s": times, "trace_value": values}
    return lambda instance, label, seed: {"hga": overrun, "ig_ls": 3000, "aco": 3300}[label]


@pytest.mark.parametrize("reference", ["best", "best-mean"])
@pytest.mark.usefixtures("unrendered")
def test_a_run_counts_with_its_value_at_the_deadline(reference):
    read = report(TIMED, slow([(0.5, 6000), (1.05, 4500), (1.06, 2500)]), reference, figures=reference == "best")
    assert table("table1").loc[0, ["ig_ls", "hga", "aco"]].tolist() == [0, 50, 10]
    assert "50.000!" in read("table1.tex") and "with the best value that it had by then" in read("table1.tex")
    assert set(table("appendix")["best"]) == set(table("sequences")["value"]) == {3000}
    assert set(table("instances").query("algorithm == 'hga'")["best"]) == {4500}


@pytest.mark.usefixtures("unrendered")
def test_a_late_run_enters_no_reference_rank_or_test(capsys):
    read = report(
        TIMED.replace("ta00[1-8]", '", "'.join(f"gen_6x2_{seed}" for seed in range(8))), slow([]), figures=True
    )
    assert table("table1").loc[0, ["ig_ls", "aco", "hga late"]].tolist() == [0, 10, 8]
    assert set(pipeline.tables("out", "best-known")["instances"]["reference_value"]) == {3000}
    assert set(table("tests")[["first", "second"]].stack()) == set(table("intervals")["algorithm"]) == {"ig_ls", "aco"}
    assert "& late &" in read("table1.tex") and "8 runs had no solution in time" in read("protocol.txt")
    assert all("8 runs of hga" in read(name) for name in ("table1.tex", "tests.tex", "index.html"))
    assert "hga is not ranked: it lacks results in gen, and had no solution in time" in capsys.readouterr().out


def test_a_leader_with_a_late_run_is_not_called_best(capsys):
    def outcome(instance, label, seed):
        is_late = (instance, label, seed) == ("ta001", "ig_ls", 1)
        return {"makespan": 3000 + (label != "ig_ls") * 100, "cpu_s": 1 + is_late, "trace_cpu_s": [1 + is_late]}

    read = report("seeds = 2\n" + TIMED, outcome)
    assert re.search(r"ig_ls leads.*ig_ls had no solution in time in 1 run", capsys.readouterr().out)
    assert "0.000{*}!" in read("table1.tex")


def test_an_own_objective_and_a_front_have_a_deadline_too():
    Path("mine.py").write_text("def cost(instance, sequence): return 1")
    text = 'instances = ["ta001"]\nobjective = "mine.py:cost"\n'
    text += '[studies.s]\nalgorithms = ["neh", "ig_ls"]\ntime_limit = 1\n'
    text += '[studies.t]\nalgorithms = ["tpls", "mo_igbs"]\ntime_limit = 1\nobjective = "makespan,flowtime"\n'
    own, front = {"makespan": 9}, {"makespan": 9, "trace_cpu_s": [], "trace_value": []}
    trace = {"trace_cpu_s": [0.5, 3], "trace_value": [3, 1], "own_trace": [2.75, 1.25]}
    runs = {
        "neh": own | {"own_value": 2.5, "own_trace": [2.5]},
        "ig_ls": own | {"own_value": 1.25, "cpu_s": 3} | trace,
        "tpls": front | {"front_values": [[9, 20]]},
        "mo_igbs": front | {"front_values": [[5, 10]], "cpu_s": 3},
    }
    report(text, lambda instance, label, seed: runs[label])
    assert table("table1").loc[0, ["neh", "ig_ls"]].tolist() == [0, 10]
    assert table("table2").loc[0, ["tpls", "mo_igbs late"]].tolist() == [100, 1]
    assert table("fronts")["first"].tolist() == [9]


BURNER = """import sys, time
def burn(until):
    while time.process_time() < until: pass
burn(float(sys.argv[1]))
print(*range(20), flush=True)
burn(0.7)
print(sys.argv[2], flush=True)
"""


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_real_programs_that_run_late_win_nothing_and_the_protocol_says_what_they_pay_for():
    Path("burner.py").write_text(BURNER)
    shop = nwfsp.load("ta001")
    best = " ".join(map(str, nwfsp.solve(shop).sequence))
    entries = (
        f'{{ label = "{label}", command = {json.dumps([sys.executable, "burner.py", first, best])} }}'
        for label, first in (("tardy", "0.6"), ("prompt", "0"))
    )
    Path("e.toml").write_text(
        f'instances = ["ta001"]\n[studies.s]\ntime_limit = 0.3\nalgorithms = ["neh", {", ".join(entries)}]'
    )
    cli("run", "e.toml", "--out", "out", "--no-report")
    cli("report", "out")
    assert sorted(pipeline.runs("out")["value"]) == [1486, 1486, neh := nwfsp.solve(shop, "neh").value]
    scored = table("instances").set_index("algorithm")["best"].to_dict()
    assert scored == {"neh": neh, "prompt": nwfsp.makespan(shop, range(20))}
    protocol = Path("out/report/protocol.txt").read_text()
    assert "program (tardy, prompt) covers its whole process: starting it, reading the instance" in protocol


@pytest.mark.parametrize(
    ("top", "problem", "heading"),
    [
        ("", "makespan in the no-wait flowshop", "SSD125, no-wait flowshop"),
        ('flow = "permutation"', "makespan in the regular flowshop", "SSD125, regular flowshop"),
        ('flow = "blocking"\nobjective = "flowtime"', "flowtime in the blocking flowshop", "SSD125, blocking flowshop"),
        ("lines = 2", "makespan in the distributed no-wait flowshop", "SSD125_F2, distributed no-wait flowshop"),
        ('objective = "mine.py:energy"', "custom objective energy in the shop that it defines", "SSD125"),
    ],
)
@pytest.mark.usefixtures("unrendered")
def test_every_title_and_caption_names_the_problem(top, problem, heading):
    Path("mine.py").write_text("def energy(instance, sequence): return 1")
    name = "ig2" if "lines" in top else "ig_ls"
    text = f'instances = ["SSD125_ta00[1-3]", "SSD125_ta03[1-3]"]\n{top}\n[studies.s]\ntime_limit = 1\n'
    text += f'algorithms = [{{ name = "{name}", params = {{ d = [2, 3, 4] }} }}]'
    rng = np.random.default_rng(0)
    read = report(text, lambda *_: {"makespan": int(rng.integers(10**6, 2 * 10**6))}, figures=True)
    titles = re.findall(r"<(?:title|h1|h3|figcaption)>(?!How closely)(.*?)</", read("index.html"))
    for name in ("table1", "tests", "anytime", "anova", "anova-sizes", "appendix"):
        titles += re.findall(r"\\caption\{(.*)\}\\label", read(f"{name}.tex"))
    assert len(titles) >= 20 and not [title for title in [*titles, read("protocol.txt")] if problem not in title]
    assert all(heading in read(f"{name}.tex").replace("\\_", "_") for name in ("table1", "tests", "appendix"))
    assert "no-wait" in problem or "no-wait" not in read("index.html").lower()


BLIND = "def search(instance, budget, rng): return range(instance.num_jobs)\n"


@pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
@pytest.mark.parametrize("entry", ['"mine.py:search"', '{ label = "search", command = ["echo", "{instance}"] }'])
def test_an_algorithm_that_does_not_see_the_waits_needs_leave_and_is_named(entry):
    Path("mine.py").write_text(BLIND)
    text = regular("ta001").replace('"ig2"', entry)
    with pytest.raises(nwfsp.InputError, match="ta001 may wait, and search does not say that it supports that"):
        plan_of(Path(), text)
    (study,) = RunOptions(allow_blind=True).workload("experiment.toml").plan.studies
    assert [variant.blind for variant in study.variants] == [False, True]
    read = report(f"allow_blind = true\n{text}", lambda *_: 2000)
    assert all("search did not declare support for waits" in read(name) for name in ("table1.tex", "protocol.txt"))
