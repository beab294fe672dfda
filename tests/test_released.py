"""What users stored with a release still opens: results folders, plant files and timetables.

tests/data/released has a folder for each release, written by that release.
"""

import json
import shutil
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest

import nwfsp
import pipeline
from nwfsp.algorithms import NAMES
from nwfsp.algorithms.registry import FRONT_NAMES, LINE_NAMES
from nwfsp.search import meter
from pipeline.options import RunOptions
from pipeline.store.schema import FAILURES, RUNS
from tests.support import kinds, pins
from tests.support.driver import ROOT, cli, status_of
from tests.support.folders import without_figures

RELEASES = sorted((ROOT / "tests/data/released").iterdir())
PAPERS_NINE = ["neh", "igbs", "ig_ls", "hga", "aco", "bih", "gaph1", "gaph2", "gaph3"]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))
    return request.param.name


def test_json_output_keeps_its_keys_and_values(release):
    with open("answers.json") as file:
        answers = json.load(file)
    for command, then in answers.items():
        upgrade = ["--objective", "makespan"] if command.startswith("solve") and "--objective" not in command else []
        now = json.loads(cli(*command.split(), *upgrade).stdout)
        for old, new in zip(then, now, strict=True) if isinstance(then, list) else [(then, now)]:
            assert keeps(new, old), command


def keeps(new, old):
    if not isinstance(old, dict):
        return new == old
    timings = {"cpu_s", "wall_s", "trace_cpu_s", "trace_makespan", "trace_value", "warnings"}
    return old.keys() <= new.keys() and all(keeps(new[key], old[key]) for key in old.keys() - timings)


def test_a_folder_opens_verifies_and_gives_the_same_tables_unchanged(release, tmp_path, unrendered):
    before = {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    state, tables = status_of("out"), pipeline.tables("out")
    assert state["done"] == state["planned"] == len(pd.read_parquet("out/runs")) >= 160
    assert f"{state['done']} runs verified, 0 faults" in cli("verify", "out").stdout
    assert {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()} == before

    then = pd.read_csv("report/arpd.csv")
    now = tables["arpd"].query("runs > 0")
    # The first two releases shipped no optima of the tardiness, so that table is new in their folders.
    usual = "reference != 'optimum' or set != 'DD' or objective != 'tardiness'"
    if "objective" not in then or len(then.query(usual)) == len(then):
        now = now.query(usual)
    pd.testing.assert_frame_equal(now.reset_index(drop=True)[then.columns], then, check_dtype=False, rtol=1e-8)
    for name, schema in (("runs", RUNS), ("failures", FAILURES)):
        for path in Path("out", name).iterdir():
            assert all(schema.field(column.name).type == column.type for column in pq.read_schema(path))
    with nullcontext() if release == "fc3ddc8" else without_figures():  # the oldest format lacks the most
        cli("report", "out")
    for path in (tmp_path / "release/report").glob("*.csv"):
        assert set(pd.read_csv(path).columns) <= set(pd.read_csv(f"out/report/{path.name}").columns), path.name


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_folder_resumes_redoes_only_what_a_new_version_does_anew_and_loses_no_value(release):
    before = pd.read_parquet("out/runs").sort_values("run_id", ignore_index=True)
    versions = before["algorithm_version"]
    outdated = versions.isin(["exact@2", "exact@3", "exact@4", "tpls@1", "tpls@2"]) | (
        (versions == "anneal@1") & before["budget_s"].notna()
    )  # fast
    said = cli("run", "experiment.toml", "--out", "out", "--no-report").stderr
    assert f"{(~outdated).sum()} already stored, {outdated.sum()} to do" in said
    after = pd.read_parquet("out/runs").sort_values("run_id")
    assert len(after) == len(before) + outdated.sum() and after["line_sizes"].isna().all()
    kept = after[after["run_id"].isin(before["run_id"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept[before.columns], before)


@pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
@pytest.mark.parametrize(
    ("folder", "release", "runs", "outdated"),
    [("format_v3", "0d58334", 24, 4), ("released/ef03606/plant/out", "ef03606", 12, 6)],
)
def test_a_folder_with_a_plant_verifies_and_lacks_only_the_runs_whose_id_named_another_method(
    here, folder, release, runs, outdated
):
    out = shutil.copytree(ROOT / "tests/data" / folder, here / "out")
    assert f"{runs} runs verified, 0 faults" in cli("verify", out).stdout
    assert status_of(out)["done"] == len(pipeline.runs(out)) == runs
    plan = RunOptions().workload(str(ROOT / f"tests/data/released/{release}/plant/experiment.toml")).plan
    stored = set(pd.read_parquet(out / "runs")["run_id"])
    renewed = ("neh2@", "ig2@", "balance@")  # these have a new version
    kept = (group for group in plan.groups() if not group.method.startswith(renewed))
    redone = [group for group in kept if not stored.issuperset(group.run_ids)]
    assert len(redone) * plan.seeds == outdated and all(group.method != group.variant.identity for group in redone)


@pytest.mark.parametrize("timetable", ["plan.xlsx", "plan.csv"])
def test_a_stored_plant_file_and_timetable_are_planned_again_with_a_rush_order(tmp_path, monkeypatch, timetable):
    monkeypatch.chdir(shutil.copytree(ROOT / "tests/data/released/ef03606/plant", tmp_path / "plant"))
    assert "A103" not in nwfsp.load("plant.toml").job_names  # its filter leaves out the cancelled order
    shutil.copy("orders-rush.xlsx", "orders.xlsx")
    now = ("--now", "2026-04-13 05:30")
    answer = json.loads(cli("solve", "plant.toml", "--order", timetable, *now, "--schedule=new.csv", "--json").stdout)
    assert answer["objective"] == "tardiness" and answer["value"] == 9 and len(answer["sequence"]) == 11
    assert "no violations" in cli("check", "plant.toml", "--order=new.csv", "--earlier", timetable, *now).stdout


@pytest.mark.filterwarnings("ignore::nwfsp.InputWarning")
def test_the_papers_nine_repeat_their_stored_runs(release):
    runs = pd.read_parquet("out/runs").query("max_iterations == 10")
    assert sorted(set(runs["algorithm"])) == sorted(PAPERS_NINE)
    for run in runs.itertuples():
        shop = nwfsp.load("jobs.csv", "setups.csv") if run.instance == "jobs" else nwfsp.load(run.instance)
        assert nwfsp.solve(shop, run.algorithm, iterations=10, seed=run.seed).sequence == list(run.sequence)


@pytest.mark.parametrize("name", NAMES)
def test_seeded_results_belong_to_the_algorithms_version(name):
    advice = "results changed: raise the version in registry.py, then run `python -m tests.support.pins`"
    assert pins.seeded_results(name) == json.loads(pins.PATH.read_text()).get(pins.key(name)), advice
    assert pins.seeded_values(name) == json.loads(pins.PATH.read_text()).get(f"{pins.key(name)} beyond tours", {})


@pytest.mark.parametrize("name", FRONT_NAMES)
def test_seeded_fronts_belong_to_the_algorithms_version(name):
    assert pins.seeded_fronts(name) == json.loads(pins.PATH.read_text()).get(pins.key(name))


@pytest.mark.parametrize("name", LINE_NAMES)
def test_seeded_plans_belong_to_the_algorithms_version(name):
    assert pins.seeded_plans(name) == json.loads(pins.PATH.read_text()).get(pins.key(name))


@pytest.mark.parametrize("name", [*NAMES, *FRONT_NAMES, *LINE_NAMES])
def test_seeded_plants_belong_to_the_algorithms_version(name):
    assert pins.seeded_plants(name) == json.loads(pins.PATH.read_text()).get(f"{pins.key(name)} in plants", {})


@pytest.mark.parametrize(("kind", "name"), kinds.PAIRS)
def test_each_kind_has_seeded_results_that_belong_to_the_algorithms_version(kind, name):
    assert pins.seeded_kind(kind, name) == json.loads(pins.PATH.read_text()).get(f"{pins.key(name)} on {kind}")


def test_a_stored_front_repeats():
    runs = pd.read_parquet(ROOT / "tests/data/released/0b00f72/out/runs").dropna(subset="front_values")
    runs = runs.query("instance == 'DD_ta001' and algorithm == 'mo_igbs'")
    assert len(runs) == 2
    for run in runs.itertuples():
        front = nwfsp.pareto(nwfsp.load(run.instance), run.objective, run.algorithm, iterations=5, seed=run.seed)
        assert front.values == list(map(tuple, run.front_values))


def test_a_kernel_that_a_user_cached_with_a_release_still_writes_the_trace():
    state = meter.new_state(1.0, None)
    state[7], state[9], state[11:13] = 50, 1, (1000, 50)  # what `improved` of ef03606 does
    meter.improved(state, 60)
    meter.improved(state, 40)
    assert meter.trace(state)[0] == (1e-6, 50) and meter.trace(state)[1][1] == 40
