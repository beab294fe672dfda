import json
import shutil
import threading
from contextlib import suppress

import pandas as pd
import pyarrow as pa
import pytest

import nwfsp
import pipeline
from pipeline.problems.flowshop_copies import pack
from pipeline.store import Store
from pipeline.store.deadline import overran
from pipeline.store.folder import Folder, StoreError
from pipeline.store.schema import FORMAT_VERSION, RUNS
from pipeline.store.status import status
from pipeline.store.verify import verify
from pipeline.store.writer import Writer
from tests.support.driver import ROOT, cli, status_of
from tests.support.folders import filled, plan_of

pytestmark = pytest.mark.usefixtures("unrendered")


@pytest.fixture
def released(tmp_path):
    return shutil.copytree(ROOT / "tests/data/format_v1", tmp_path / "out")


def scattered(folder, parts):
    store = Store(folder)
    for number in range(parts):
        store.runs.write([{"run_id": str(number)}])
    return store


def test_a_folder_of_format_1_opens_whole(released):
    store = Store.open(released)
    state, verdict = status(store), verify(store)
    assert (state.planned, state.done, state.other, verdict.checked, verdict.faults) == (16, 16, 0, 16, [])
    assert pipeline.tables(released, "optimum")["table1"].loc[("SSD10", "20x5"), ("arpd", "exact")] == 0


@pytest.mark.parametrize("writes", [0, 1, 2, 3, 99])
def test_the_migration_from_format_1_may_be_cut_off_at_any_write(released, monkeypatch, writes):
    before, allowed, write = pd.read_parquet(released / "runs"), iter(range(writes)), Folder.write
    with monkeypatch.context() as patch, suppress(StopIteration):
        patch.setattr(Folder, "write", lambda *arguments: (next(allowed), write(*arguments)))
        Store.open(released).repair(print)
    assert verify(Store.open(released)).checked == 16
    assert len(Store.open(released).repair(pytest.fail)) == 16

    after = pd.read_parquet(released / "runs")
    pd.testing.assert_frame_equal(after[before.columns], before)
    assert list(after.columns) == RUNS.names and after["value"].equals(after["makespan"])
    assert set(after["objective"]) == {"makespan"} and after["peak_mb"].isna().all()
    assert "output" in pd.read_parquet(released / "failures")
    assert json.loads((released / "experiment.json").read_text())["format_version"] == FORMAT_VERSION


def test_a_newer_format_is_refused_untouched(released):
    manifest = released / "experiment.json"
    manifest.write_text(json.dumps({"format_version": FORMAT_VERSION + 1}))
    before = {path: path.stat().st_mtime_ns for path in released.rglob("*")}
    for command in (["run", "quick", "--out"], ["report"]):
        assert f"format version {FORMAT_VERSION + 1}" in cli(*command, released, status=2).stderr
    assert {path: path.stat().st_mtime_ns for path in released.rglob("*")} == before


@pytest.mark.parametrize(
    ("column", "change", "cause"),
    [
        ("makespan", lambda value: value - 1, "the schedule takes"),
        ("value", lambda value: value - 1, "the stored value is"),
        ("sequence", lambda value: [value[1], *value[1:]], "repeats job"),
        ("seed", lambda value: value + 1, "does not have the instance, seed"),
        ("lower_bound", lambda value: 10**6, "claims a lower bound of"),
    ],
)
def test_verify_finds_a_falsified_run(released, column, change, cause):
    store = Store.open(released)
    rows = store.runs.read(None).to_pylist()
    rows[0][column] = change(rows[0][column])
    shutil.rmtree(released / "runs")
    store.runs.write(rows)
    assert any(cause in fault for fault in verify(store).faults)


def test_compaction_keeps_every_row_for_a_concurrent_reader(tmp_path):
    store = scattered(tmp_path, 150)
    merging = threading.Thread(target=store.runs.compact, args=(10,))
    merging.start()
    counts = {len(store.runs.read(["run_id"]))}
    while merging.is_alive():
        counts.add(len(store.runs.read(["run_id"])))
    assert counts == {150} and len(store.runs.sizes()) == 1
    assert sorted(pd.read_parquet(tmp_path / "runs")["run_id"].astype(int)) == list(range(150))


def test_a_crash_between_merging_and_deleting_loses_and_doubles_nothing(tmp_path, monkeypatch):
    store = scattered(tmp_path, 5)
    with monkeypatch.context() as patch:
        patch.setattr(Folder, "delete", lambda *_: None)
        patch.setattr(store.runs, "sizes", iter([store.runs.sizes(), {}]).__next__)
        store.runs.compact(1)
    store.runs.write([{"run_id": "4"}, {"run_id": "5"}])
    assert store.runs.repair(print) == set("012345")
    assert sorted(pd.read_parquet(tmp_path / "runs")["run_id"]) == list("012345")


def test_unfair_timings_are_flagged(tmp_path):
    text = 'instances = ["ta001"]\nseeds = 4\n[studies.s]\nalgorithms = ["igbs"]\ntime_limit = 1\n'
    odd = [{}, {"cpu_model": "other"}, {"cpu_s": 1.0, "wall_s": 3.0}, {"cpu_s": 1.2, "wall_s": 1.2}]
    filled(tmp_path, text, lambda instance, label, seed: {"makespan": 1500} | odd[seed])
    state = status_of(tmp_path / "out")
    assert (state["starved"], state["overruns"], state["cpu_models"]) == (1, 1, {"c": 3, "other": 1})
    assert "0.000!" in cli("report", tmp_path / "out").stdout
    page = (tmp_path / "out/report/index.html").read_text()
    assert len(state["warnings"]) == 3 and all(warning in page for warning in state["warnings"])


def test_verify_finds_a_double_and_an_exchanged_instance(released):
    store = Store.open(released)
    store.runs.write(store.runs.read(None).slice(0, 1))
    next(released.glob("instances/*.zz")).write_bytes(pack(nwfsp.Instance([[1]])))
    double, exchanged = verify(store).faults
    assert "stored 2 times" in double and "bakery does not have the content that was planned" in exchanged


def test_the_runs_of_an_earlier_plan_stay_checkable(released, tmp_path):
    store, later = Store.open(released), plan_of(tmp_path, 'instances = ["ta001"]\n[studies.s]\nalgorithms = ["neh"]')
    store.save_plan(later.plan, {})
    store = Store.open(released)
    assert (status(store).other, status(store).pending, verify(store).faults) == (16, 1, [])
    (first,) = store.earlier_plans
    store.save_plan(first, {})
    assert first.name == "sample" and Store.open(released).earlier_plans == [later.plan]


def test_a_run_that_failed_and_was_then_stored_counts_as_done(tmp_path):
    text = 'instances = ["ta001"]\nseeds = 3\n[studies.s]\nalgorithms = ["neh"]'
    store = filled(tmp_path, text, lambda instance, label, seed: None if seed else 1500)
    (group,) = store.plan.groups()
    store.failures.write([{"run_id": run_id, "algorithm": "neh", "cause": "why"} for run_id in group.run_ids[:2] * 2])
    state = status(store)
    assert (state.done, state.failed, state.pending) == (1, 1, 1)
    assert state.causes == [{"algorithm": "neh", "cause": "why", "runs": 1}]


def test_a_reader_sees_each_row_once_between_a_merge_and_its_deletions(tmp_path, monkeypatch):
    store = scattered(tmp_path, 3)
    with monkeypatch.context() as patch:
        patch.setattr(Folder, "delete", lambda *_: None)
        patch.setattr(store.runs, "sizes", iter([store.runs.sizes(), {}]).__next__)
        store.runs.compact(1)
    assert len(store.runs.sizes()) == 4 and store.runs.read(["run_id"])["run_id"].to_pylist() == ["0", "1", "2"]


def test_an_overrun_takes_both_five_percent_and_five_milliseconds():
    runs = pa.table({"cpu_s": [0.014, 0.016, 1.04, 1.06, 9], "budget_s": [0.01, 0.01, 1, 1, None]})
    assert overran(runs).tolist() == [False, True, False, True, False]


def test_a_write_of_a_search_is_tried_again_as_long_as_the_patience_lasts(tmp_path):
    said, attempts = [], []

    def write():
        if attempts.append(1) or len(attempts) < 3:
            raise OSError(28, "No space left on device")

    Writer(Store(tmp_path), said.append, 60).patiently(threading.Event(), write)
    assert len(attempts) == 3 and said == [said[0]] and "Trying again for 60 s" in said[0]
    with pytest.raises(StoreError, match="No such file"):
        Writer(Store(tmp_path), print, 0.01).patiently(threading.Event(), (tmp_path / "none").read_bytes)
