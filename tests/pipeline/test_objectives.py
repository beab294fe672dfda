"""Studies of the flowtime and the tardiness: their ids, their runs and their tables."""

import json
import shutil

import pandas as pd
import pytest

import nwfsp
import pipeline
from nwfsp.benchmarks.records import records
from pipeline.report.publish import publish
from pipeline.store import Store
from pipeline.store.verify import verify
from tests.pipeline.test_planning import ids, preset
from tests.support import oracle
from tests.support.driver import ROOT, cli
from tests.support.folders import filled, plan_of

pytestmark = pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
SHOP = "job,cut,sew,due,weight\nA,4,7,{},2\nB,6,2,12,1.5\nC,3,5,9,1\nD,5,5,20,3\n"


def study(objective, algorithms='["igbs"]'):
    return f'[studies.{objective}]\nobjective = "{objective}"\nalgorithms = {algorithms}\niterations = 5\n'


def test_a_run_id_hashes_only_what_its_objective_uses(tmp_path):
    for name, content in (
        ("a", SHOP.format(11)),
        ("b", SHOP.format(11.25)),
        ("c", "job,cut,sew\nA,4,7\nB,6,2\nC,3,5\nD,5,5"),
    ):
        (tmp_path / f"{name}.csv").write_text(content)

    def of(files, *objectives):
        return ids(plan_of(tmp_path, f'instances = "[{files}].csv"\n' + "".join(map(study, objectives))))

    assert (
        of("a", "makespan")
        == of("abc", "makespan")
        == of("c", "makespan")
        != of("c", "flowtime")
        == of("ab", "flowtime")
    )
    assert len(of("ab", "tardiness")) == 2 and len(of("ab", "makespan", "flowtime", "tardiness")) == 4
    with pytest.raises(nwfsp.InputError, match="c has no due dates"):
        of("abc", "tardiness")


def test_the_presets_and_what_cannot_serve():
    flowtime, tardiness = preset("flowtime").plan, preset("tardiness").plan
    assert [(len(p.instances), p.seeds, p.studies[0].rule.budget_ms) for p in (flowtime, tardiness)] == [
        *((480, 10, 15), (120, 10, 15))
    ]
    assert (flowtime.studies[0].objective, tardiness.studies[0].variants[-1].algorithm) == ("flowtime", "memetic")
    with pytest.raises(nwfsp.InputError, match="hga cannot minimise the flowtime; these can: neh"):
        preset("quick", objective="flowtime")


def test_generated_dates_and_the_note_on_release_dates(tmp_path):
    text = '[[generate]]\nsizes = "9x2"\ntardiness_factor = [0.2, 0.4]\nrelease_range = 0.5\n'
    with pytest.warns(nwfsp.InputWarning, match="hga does not take release dates"):
        plan = plan_of(tmp_path, text + study("tardiness") + study("makespan", '["hga", "fast"]')).plan
    assert [i.name for i in plan.instances_of(plan.studies[0])] == ["gen_9x2_1_T20R60_rel50", "gen_9x2_1_T40R60_rel50"]
    assert len(plan.instances_of(plan.studies[1])) == 1 and plan.studies[1].variants[1].label == "memetic"


def test_the_relative_deviation_index_and_that_objectives_never_mix(tmp_path, capsys):
    values = {"DD_ta001": {"igbs": [0, 20], "neh": [100, 60]}, "DD_ta002": {"igbs": [7, 7], "neh": [7, 7]}}
    text = 'instances = ["DD_ta00[12]"]\nseeds = 2\n' + "".join(
        study(o, '["igbs", "neh"]') for o in ("tardiness", "flowtime")
    )
    calls = []

    def outcome(instance, label, seed):
        calls.append((instance, label, seed))
        tardy = calls.count(calls[-1]) == 1
        return {
            "makespan": 1,
            "value": values[instance][label][seed] if tardy else {"igbs": 20_000, "neh": 21_000}[label],
        }

    store = filled(tmp_path, text, outcome)
    tidy = pipeline.tables(tmp_path / "out")["arpd"].query("size == 'avg' and reference != 'optimum'")
    assert tidy.groupby(["objective", "measure", "reference"])["arpd"].apply(list).to_dict() == {
        ("flowtime", "ARPD", "best"): [0, 5],
        ("flowtime", "ARPD", "best-mean"): [0, 5],
        ("tardiness", "RDI", "best"): [5, 40],
        ("tardiness", "RDI", "best-mean"): [0, 50],
    }
    publish(store, "best")
    printed = capsys.readouterr().out
    assert "RDI (%) of the tardiness" in printed and "the least flowtime of any run" in printed
    assert "a tardiness RDI of 5.000%" in printed and "least makespan" not in printed


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_three_objectives_run_verify_and_resume(here):
    (here / "shop.csv").write_text(SHOP.format(11.25).replace("weight", "weight,release").replace(",3\n", ",3,14\n"))
    (here / "edd.py").write_text(
        "import numpy\ndef edd(instance, budget, rng, objective):\n"
        "    assert (instance.due is None) == (objective != 'tardiness')\n"
        "    return numpy.argsort(instance.release if instance.due is None else instance.due)"
    )
    studies = "".join(
        study(objective, '["neh", "exact", "edd.py:edd"]') for objective in nwfsp.problems.objective.OBJECTIVES
    )
    (here / "e.toml").write_text(f'instances = ["shop.csv"]\n{studies}')
    cli("run", "e.toml", "--out", "out", "--no-report")
    shop = nwfsp.load("shop.csv")
    for run in pd.read_parquet("out/runs").itertuples():
        true = oracle.value(shop, list(run.sequence), run.objective)
        assert run.value == run.trace_value[-1] == true * 10**run.decimals
        assert run.algorithm != "exact" or (
            run.lower_bound == run.value and true == oracle.best_value(shop, run.objective)
        )
    assert (verify(Store.open("out")).checked, verify(Store.open("out")).faults) == (9, [])
    assert [
        t.loc[("files", "avg"), ("arpd", "exact")] for t in list(pipeline.tables("out", "optimum").values())[:3]
    ] == [0] * 3


def test_a_folder_of_format_2_opens_whole(tmp_path):
    store = Store.open(shutil.copytree(ROOT / "tests/data/format_v2", tmp_path / "out"))
    runs, found = pd.read_parquet(tmp_path / "out/runs"), verify(store)
    assert (found.checked, found.faults, len(store.earlier_plans)) == (len(runs), [], 1)
    assert set(runs["objective"]) == {"makespan", "flowtime", "tardiness"} and runs["peak_mb"].min() > 10
    assert store.failures.read(["output"])["output"][0].as_py() == "giving up\n"
    assert set(pipeline.tables(tmp_path / "out")["arpd"]["measure"]) == {"ARPD", "RDI"}

    rows = store.runs.read(None).to_pylist()
    next(row for row in rows if row["objective"] == "tardiness")["value"] += 1
    shutil.rmtree(tmp_path / "out/runs")
    store.runs.write(rows)
    assert "the schedule's tardiness is" in verify(store).faults[0]


def test_solve_for_a_planner(here):
    bakery = [ROOT / "examples/bakery.csv", "--setups", ROOT / "examples/bakery_setups.csv"]
    options = ["--objective", "tardiness", "--start", "2026-04-14 03:00", "--order", bakery[0], "--schedule", "s.csv"]
    answer = json.loads(cli("solve", *bakery, *options, "--json").stdout)
    shop = nwfsp.load(bakery[0], bakery[2])
    today = oracle.value(shop, range(10), "tardiness")
    assert answer["optimal"] and answer["value"] == oracle.value(shop, answer["sequence"], "tardiness")
    assert answer["value"] == sum(job["lateness"] for job in answer["late"]) == today - answer["given_order"]["saving"]
    assert pd.read_csv("s.csv")["start_at"][0] == "2026-04-14 03:00:00"


def test_shipped_flowtimes_are_references_and_a_run_below_one_is_announced(tmp_path, capsys):
    shipped = {best.instance: best for best in records("flowtime").values()}
    small, open_one, beaten = (shipped[f"SSD10_ta{number:03}"] for number in (1, 111, 112))
    assert small.proven and not open_one.proven
    values = {
        small.instance: 2 * small.value,
        open_one.instance: 3 * open_one.value,
        beaten.instance: beaten.bound,
    }
    text = f"instances = {list(values)}\nseeds = 1\n" + study("flowtime", '["neh"]')
    store = filled(tmp_path, text, lambda instance, label, seed: {"makespan": 1, "value": values[instance]})
    rows = pipeline.tables(tmp_path / "out")["arpd"].query("size != 'avg'").groupby("reference")["arpd"].apply(list)
    assert (rows["optimum"], rows["best-known"], rows["best"]) == ([100], [100, (200 + 0) / 2], [0, 0])
    publish(store, "best-known")
    record = f"A run on SSD10_ta112 has a flowtime of {beaten.bound:,}, below the best known {beaten.value:,}"
    for text in (capsys.readouterr().out, (tmp_path / "out/report/index.html").read_text()):
        assert record in text and text.count("A run on") == 1


def test_a_run_below_a_proven_optimum_is_called_a_fault(tmp_path, capsys):
    text = 'instances = ["ta001"]\nseeds = 1\n' + study("makespan", '["neh"]')
    publish(filled(tmp_path, text, lambda instance, label, seed: {"makespan": 1485, "value": 1485}), "best-known")
    assert "below the proven optimum of 1,486. One of the two is wrong" in capsys.readouterr().out
