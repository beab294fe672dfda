"""Earlier plans, merging, results by instance, and the lock where flock is no help."""

import fcntl
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace
from statistics import stdev

import pandas as pd
import pytest

import nwfsp
import pipeline
from pipeline.execution.driver import enter_plan
from pipeline.report.publish import publish
from pipeline.store import Store, lock
from pipeline.store.merge import merge
from pipeline.store.verify import verify
from tests.nwfsp.test_claims import BOASTS
from tests.support.driver import ROOT, cli, status_of, stored
from tests.support.folders import filled, plan_of

pytestmark = pytest.mark.usefixtures("unrendered")


def experiment(instances, algorithms, name="e", iterations=5):
    study = f"[studies.s]\niterations = {iterations}\nalgorithms = {algorithms}"
    return f'name = "{name}"\ninstances = {instances}\nseeds = 2\n{study}'


def folder(place, text, makespan, model="c"):
    place.mkdir(exist_ok=True)
    return filled(place, text, lambda instance, label, seed: {"makespan": makespan[label], "cpu_model": model})


def contents(path):
    return {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


@pytest.mark.slow
def test_an_earlier_plan_gives_its_tables_again(here):
    publish(folder(here, experiment(["ta001"], ["neh", "igbs"], "first"), {"neh": 2200, "igbs": 2000}), "best")
    table = (here / "out/report/table1.csv").read_text()
    for iterations in (6, 7):
        publish(folder(here, experiment(["ta002"], ["hga"], "second", iterations), {"hga": 3000}), "best")
    latest, (first, *others) = contents(here / "out/report"), status_of("out")["plans"]
    assert f"report-{first['id']}/index.html" in cli("report", "out", "--plan", "first").stdout
    assert (here / f"out/report-{first['id']}/table1.csv").read_text() == table and contents(
        here / "out/report"
    ) == latest
    assert list(pipeline.tables("out", plan=first["id"])["table1"]["arpd"].iloc[0]) == [10, 0]
    with pytest.raises(nwfsp.InputError, match=f"give an id: {others[0]['id']}, {others[1]['id']}"):
        pipeline.tables("out", plan="second")
    with pytest.raises(nwfsp.InputError, match="did you mean 'first'"):
        pipeline.tables("out", plan="frist")


def test_every_version_of_a_users_algorithm_is_kept(here):
    (here / "helper.py").write_text("K = 1")
    for body in ("[0]", "[1]"):
        (here / "mine.py").write_text(text := f"import helper\ndef mine(instance, budget, rng):\n    return {body}")
        workload = plan_of(here, experiment(["ta001"], ["mine.py:mine"]))
        enter_plan(workload, Store("out"))
        kept = here / "out/algorithms" / workload.plan.studies[0].variants[0].identity.rpartition("@")[2]
        assert ((kept / "mine.py").read_text(), (kept / "helper.py").read_text()) == (text, "K = 1")
    assert len(list(here.glob("out/algorithms/*"))) == 2


def test_a_merge_holds_each_run_once_and_joins_the_plans(here):
    folder(here / "a", experiment(["ta001", "ta002"], ["neh", "igbs"]), {"neh": 2200, "igbs": 2000}, "Zen")
    folder(here / "b", experiment(["ta002", "ta003"], ["igbs", "neh"]), {"neh": 2000, "igbs": 1900}, "Xeon")
    folder(here / "c", experiment(["ta001"], ["igbs"], iterations=9), {"igbs": 1500}, "Zen")
    before = contents(here)
    done = cli("merge", "a/out", "b/out", "c/out", "--out", "all")
    assert "14 runs; 4 duplicates" in done.stdout and "Zen (10 runs); Xeon (4 runs)" in done.stdout
    assert before.items() <= contents(here).items() and all("all" in p.parts for p in contents(here).keys() - before)
    assert pd.read_parquet("all/runs")["value"].value_counts().to_dict() == {2000: 6, 2200: 4, 1900: 2, 1500: 2}
    state = status_of("all")
    assert (state["planned"], state["done"], len(state["plans"])) == (12, 12, 4)
    assert f"--plan {Store.open('c/out').plan.id}" in done.stderr
    for target, cause in (("all", "not empty"), ("a/out/inside", "must lie outside")):
        with pytest.raises(nwfsp.InputError, match=cause):
            merge([Store.open("a/out")], Store(target), print)


def test_folders_of_all_formats_merge_and_verify(here):
    sources = [Store.open(shutil.copytree(ROOT / f"tests/data/format_v{v}", here / f"v{v}")) for v in (1, 2, 3)]
    merge(sources, Store("all"), print)
    found = verify(Store.open("all"))
    assert (found.checked, found.faults) == (len({run for v in "123" for run in stored(f"v{v}")["run_id"]}), [])
    assert len(Store.open("all").failures.read(None)) == sum(len(source.failures.read(None)) for source in sources)


def test_results_by_instance_are_in_the_users_unit(here):
    (here / "=shop.csv").write_text("job,cut,sew\nA,1.5,2\nB,3,1\nC,2,2\n")
    runs = {"neh": [(90, [0, 1, 2]), (100, [1, 0, 2])], "igbs": [(95, [2, 1, 0]), (80, [0, 2, 1])]}

    def outcome(instance, label, seed):
        return dict(zip(("makespan", "sequence"), runs[label][seed], strict=True))

    publish(filled(here, experiment(["=shop.csv"], ["neh", "igbs"]), outcome), "best")
    rows = pd.read_csv("out/report/instances.csv")
    assert rows[["algorithm", "best", "mean", "worst", "deviation", "cpu_s"]].values.tolist() == [
        ["neh", 9, 9.5, 10, 18.75, 0.002],
        ["igbs", 8, 8.75, 9.5, 9.375, 0.002],
    ]
    assert list(rows["std"]) == pytest.approx([stdev([9, 10]), stdev([9.5, 8])]) and rows["instance"][0] == "'=shop"
    best = pd.read_csv("out/report/sequences.csv")
    assert best[["value", "algorithm", "seed", "sequence", "optimal"]].values.tolist() == [
        [8, "igbs", 1, "0 2 1", False]
    ]


@pytest.mark.slow
@pytest.mark.parametrize("flock", ["None", "exec('raise OSError(38, \"not implemented\")')"])
def test_a_second_driver_is_refused_where_flock_is_no_help(here, flock, monkeypatch):
    code = f"import fcntl, sys; fcntl.flock = lambda *_: {flock}\nfrom pipeline.store import Store\n"
    code += "with Store('out').locked(print):\n    print('mine', flush=True); sys.stdin.read()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as first:
        assert first.stdout.readline() == b"mine\n"
        with pytest.raises(nwfsp.InputError, match=f"process {first.pid} "), Store("out").locked(print):
            pass
        first.kill()
    lease, said = (here / "out/.lease").read_text(), []
    with Store("out").locked(said.append):
        assert not said  # on the same machine, a dead holder is known at once
    (here / "out/.lease").write_text(json.dumps(json.loads(lease) | {"process_table": "elsewhere"}))
    monkeypatch.setattr(lock, "_SILENCE_S", 0.1)
    with Store("out").locked(said.append):
        assert "in case it has died" in said[0] and json.loads((here / "out/.lease").read_text())["pid"] == os.getpid()


def test_the_version_and_the_programs_name():
    assert cli("--version").stdout.startswith(f"nwfsp {nwfsp.__version__}+")
    assert cli("run", "--help").stdout.startswith("Usage: nwfsp run ")


def test_a_dead_nodes_flock_does_not_block_but_a_living_holder_does(here, monkeypatch):
    monkeypatch.setattr(lock, "_SILENCE_S", 0.1)
    (here / "out").mkdir()
    with open("out/.lock", "w", buffering=1) as stale:
        fcntl.flock(stale, fcntl.LOCK_EX)
        stale.write("process 7 on a dead node"), stale.flush()
        (here / "out/.lease").write_text(json.dumps({"token": "t", "holder": "7", "process_table": "elsewhere"}))
        for _ in range(2):  # the second finds no lease
            with Store("out").locked(print):
                assert json.loads((here / "out/.lease").read_text())["pid"] == os.getpid()
                with pytest.raises(nwfsp.InputError, match="is writing"), Store("out").locked(print):
                    pass


def test_plans_that_differ_only_in_an_edit_are_told_apart(here):
    for value in (1300, 1400):
        (here / "mine.py").write_text(f"def mine(instance, budget, rng):\n    return {value}")
        folder(here, experiment(["ta001"], ["neh", "mine.py:mine"]), {"neh": 2000, "mine": value})
    plans = status_of("out")["plans"]
    for plan, value in zip(plans, (1300, 1400), strict=True):
        runs = pipeline.runs("out", plan["id"])
        assert (
            runs[["study", "label", "value"]].values.tolist() == [["s", "neh", 2000]] * 2 + [["s", "mine", value]] * 2
        )
        assert plan["content"].endswith(f"mine; mine in version {runs['algorithm_version'][2].split('@')[1][:8]}")
        assert list(runs["lower_bound"].isna()) == list(runs["claimed_bound"].notna()) == [False, False, True, True]


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_a_boastful_and_a_careless_function(here):
    careless = "def careless(instance, budget, rng):\n    budget.improved(9)\n    return range(instance.num_jobs)\n"
    (here / "mine.py").write_text(BOASTS + careless)
    names = ["igbs", "mine.py:boast", "mine.py:careless"]
    (here / "e.toml").write_text(experiment(["SSD50_ta031", "gen_SSD50_12x3_1"], names))
    said = cli("run", "e.toml", "--out", "out", "--no-report").stderr
    assert said.count("careless told budget.improved") == said.count("Warning: boast claims a lower bound") == 1
    faults = sorted(cli("verify", "out", status=1).stdout.splitlines())[1:]
    assert [fault.startswith("Fault: boast claims") for fault in faults] == [True, True]
    assert " of igbs has " in faults[0] and faults[1].endswith("the sequence that nwfsp ships has 4323")
    assert any("boast claims" in warning for warning in status_of("out")["warnings"])


@pytest.mark.parametrize(
    ("change", "joined"),
    [(("seeds = 2", "seeds = 3"), True), (("seeds = 2", "seeds = 2\nbudget_scale = 0.5"), False),
     (("time_limit = 1", "time_limit = 2"), False), (("time_limit = 1", "budget_ms = 1"), False),
     (("time_limit = 1", "time_limit = 1\nobjective = 'flowtime'"), False),
     (("'igbs'", "{ name = 'igbs', label = 'IGBS', params = { alpha = 0.3 } }"), False)],
)  # fmt: skip
def test_which_plans_a_merge_joins(here, change, joined):
    text = experiment(["ta001"], ["igbs"]).replace("iterations = 5", "time_limit = 1")
    values, said = {"igbs": 2000, "IGBS": 2100}, []
    sources = [folder(here / "a", text, values), folder(here / "b", text.replace(*change), values)]
    merge(sources, Store("all"), said.append)
    plan = Store.open("all").plan
    assert (plan.seeds, not said) == (2 + joined, joined) and (joined or plan == sources[0].plan)


def test_a_merge_keeps_two_shops_of_one_name_apart_with_their_copies_and_code(here):
    for name, time in (("a", 2), ("b", 3)):
        (here / name).mkdir()
        (here / name / "shop.csv").write_text(f"job,cut,sew\nA,1,{time}\nB,3,1\nC,2,2\n")
        store = folder(here / name, experiment(["shop.csv"], ["neh"]), {"neh": 9})
        store.folder.write(f"algorithms/{name}/mine.py", b"pass")
    merge([Store.open("a/out"), Store.open("b/out")], Store("all"), print)
    joint = Store.open("all")
    assert len({instance.name for instance in joint.plan.instances}) == 2
    assert (
        len({joint.copy_of(instance) for instance in joint.plan.instances}) == len(list(here.glob("all/algo*/*"))) == 2
    )


def test_a_merge_joins_the_methods_of_two_plans_and_keeps_an_older_plan_apart(here):
    (here / "skips.csv").write_text("job,cut,sew\nA,1,-\nB,3,1\nC,2,2\n")
    stores = []
    for name, instance in (("a", "ta001"), ("b", "../skips.csv"), ("c", "../skips.csv")):
        (here / name).mkdir()
        text = f'instances = ["{instance}"]\n[studies.s]\nalgorithms = ["memetic"]\niterations = 1'
        stores.append(filled(here / name, text, lambda *_: 9999))
    merge(stores[:2], Store(here / "both"), pytest.fail)
    assert status_of(here / "both")["done"] == 2 and status_of(here / "both")["pending"] == 0

    (study,), said = stores[2].plan.studies, []
    older = replace(stores[2].plan, studies=[replace(study, variants=[replace(study.variants[0], methods={})])])
    stores[2].save_plan(older, {})
    merge(stores[1:], Store(here / "apart"), said.append)
    assert "Its tables stay apart" in said[0]
