"""The two promises: programs written against a release keep working, and its results keep opening.

tests/data/released has a folder for each release, written by that release.
"""

import json
import re
import shutil
from functools import reduce
from importlib import import_module

import pandas as pd
import pytest

import nwfsp
import pipeline
from nwfsp.algorithms import NAMES
from nwfsp.algorithms.registry import FRONT_NAMES, LINE_NAMES
from pipeline.store.schema import FAILURES, RUNS
from tests.support import kinds, pins, surface
from tests.support.driver import ROOT, cli, status_of

RELEASES = sorted((ROOT / "tests/data/released").iterdir())
PAPERS_NINE = ["neh", "igbs", "ig_ls", "hga", "aco", "bih", "gaph1", "gaph2", "gaph3"]


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def release(request, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))
    return json.loads((request.param / "surface.json").read_text())


def accepts(now, then):
    """Whether every call that suited the parameters ``then`` suits ``now``, with the same defaults."""

    def kept(old, new):
        new = re.sub(r"^\w+", "_", new) if old.startswith("_") else new
        return new == old or ("=" not in old and new.startswith(f"{old}="))

    positional = [p for p in then if not p.startswith(("*", "..."))]
    by_name, rest = then[len(positional) :], now[len(positional) :]
    return (
        len(now) >= len(positional)
        and all(map(kept, positional, now))
        and all(any(kept(old, new) for new in rest) for old in by_name)
        and all("=" in new or new in by_name or new.startswith(("**", "...")) for new in rest)
    )


@pytest.mark.parametrize(
    ("now", "fits"),
    [("a b=1 *c=2 *d=3", True), ("a=0 b=1 *c=2", True), ("a b=2 *c=2", False), ("a x=0 b=1 *c=2", False),
     ("a b=1 *c=2 *d", False), ("a b=1", False), ("x b=1 *c=2", False)],
)  # fmt: skip
def test_what_counts_as_a_break(now, fits):
    assert accepts(now.split(), ["a", "b=1", "*c=2"]) == fits


def test_every_name_is_there_and_takes_the_same_arguments(release):
    broken = []
    for address, then in release["names"].items():
        module, _, path = address.partition(":")
        *owners, name = path.split(".")
        owner = reduce(getattr, owners, import_module(module))
        if not hasattr(owner, name) and not (owners and name in surface.members(owner)):
            broken.append(f"{address} is gone")
        elif then and not accepts(now := surface.parameters(getattr(owner, name)), then):
            broken.append(f"{address} took {then}, and takes {now}")
    assert len(release["names"]) > 400 and not broken


def test_every_command_flag_and_column_is_there(release):
    commands = surface.commands()
    for command, flags in release["commands"].items():
        assert set(flags) <= set(commands[command]), command
    columns = {f"{n}.{f.name}": str(f.type) for n, schema in (("runs", RUNS), ("failures", FAILURES)) for f in schema}
    assert release["columns"].items() <= columns.items()


def test_json_output_keeps_its_keys_and_values(release):
    with open("answers.json") as file:
        answers = json.load(file)
    for command, then in answers.items():
        now = json.loads(cli(*command.split()).stdout)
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
    cli("report", "out")
    for path in (tmp_path / "release/report").glob("*.csv"):
        assert set(pd.read_csv(path).columns) <= set(pd.read_csv(f"out/report/{path.name}").columns), path.name


@pytest.mark.slow
def test_a_folder_resumes_redoes_only_what_a_new_version_does_anew_and_loses_no_value(release):
    before = pd.read_parquet("out/runs").sort_values("run_id", ignore_index=True)
    versions = before["algorithm_version"]
    outdated = versions.isin(["exact@2", "exact@3", "tpls@1"]) | (
        (versions == "anneal@1") & before["budget_s"].notna()
    )  # fast
    said = cli("run", "experiment.toml", "--out", "out", "--no-report").stderr
    assert f"{(~outdated).sum()} already stored, {outdated.sum()} to do" in said
    after = pd.read_parquet("out/runs").sort_values("run_id")
    assert len(after) == len(before) + outdated.sum() and after["line_sizes"].isna().all()
    kept = after[after["run_id"].isin(before["run_id"])].reset_index(drop=True)
    pd.testing.assert_frame_equal(kept[before.columns], before)


def test_a_folder_of_format_3_with_a_plant_and_lines_verifies_and_keeps_its_run_ids(tmp_path):
    out = shutil.copytree(ROOT / "tests/data/format_v3", tmp_path / "out")
    assert "24 runs verified, 0 faults" in cli("verify", out).stdout
    experiment = ROOT / "tests/data/released/0d58334/plant/experiment.toml"
    assert "24 already stored, 0 to do" in cli("run", experiment, "--out", out, "--no-report").stderr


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
