"""``nwfsp tune`` and ``nwfsp run FOLDER``, with real runs."""

import json
import shutil
from pathlib import Path

import pytest

import pipeline
from tests.support.driver import ROOT, cli, started, stored, wait_for

pytestmark = pytest.mark.slow

SHOPS = 'instances = ["SSD50_ta00[1-6]"]\n'
FUNCTION = """import os, time
from nwfsp.algorithms.igbs import igbs

def mine(instance, budget, rng, alpha=0.9, crash=False):
    while os.path.exists("{here}/gate") and os.path.getsize("{here}/calls") > 30 and instance.name != "warm-up":
        time.sleep(0.05)
    with open("{here}/calls", "a") as calls:
        calls.write("x")
    if crash:
        os.abort()
    return igbs(instance, budget, rng, alpha=alpha)
"""
PROGRAM = '#!/bin/sh\n[ "$1" = up ] && seq -s " " 0 19 || seq -s " " 19 -1 0\n'


@pytest.mark.usefixtures("shared_ray")
def test_a_function_is_tuned_through_crashes_and_a_kill(here):
    Path("mine.py").write_text(FUNCTION.replace("{here}", str(here)))
    Path("gate").touch(), Path("calls").touch()
    params = "params = { alpha = { from = 0.05, to = 0.9 }, crash = [false, true] }"
    Path("tune.toml").write_text(f'{SHOPS}[tune]\nalgorithm = "mine.py:mine"\niterations = 3\nruns = 90\n{params}')
    with started("tune", "tune.toml", "--out", "out"):
        wait_for(lambda: Path("out/runs").exists() and len(stored("out")) >= 8)
    before = stored("out").set_index("run_id")["started_at"]
    Path("gate").unlink()
    tuned = pipeline.tune("tune.toml", out="out")
    after = stored("out").set_index("run_id")["started_at"]
    assert after.index.is_unique and after[before.index].equals(before) and len(before) < len(after) <= 90 + 24
    assert not tuned.params["crash"] and tuned.facts["crashed"] and not tuned.failed
    assert stored("out")["core"].notna().all() and Path("out/report/figures/importance.pdf").exists()
    assert "0 to do" in cli("tune", "tune.toml", "--out", "out", "--no-report").stderr

    Path("compare.toml").write_text(f"{SHOPS}[studies.s]\niterations = 3\nalgorithms = [{tuned.facts['line']}]")
    assert "mine was tuned on 4 of these 6 instances" in cli("run", "compare.toml", "--out", "out").stderr
    assert "mine was tuned on 4" in Path("out/report/index.html").read_text()
    assert "no section [tune]" in cli("tune", "compare.toml", status=2).stderr


@pytest.mark.usefixtures("shared_ray")
def test_a_program_is_tuned(here):
    Path("order").write_text(PROGRAM), Path("order").chmod(0o755)
    tune = '[tune]\nalgorithm = { command = ["./order", "{way}"] }\ntime_limit = 1\nruns = 40\n'
    Path("tune.toml").write_text(f'{SHOPS}{tune}params = {{ way = ["up", "down"] }}')
    cli("tune", "tune.toml", "--out", "out", "--no-report")
    facts, runs = json.loads(Path("out/report/tuned.json").read_text()), stored("out")
    means = runs[runs["instance"].isin(facts["tuned_on"])].groupby("params")["value"].mean()
    assert len(means) == 2 and facts["params"] == json.loads(means.idxmin())


@pytest.mark.usefixtures("shared_ray")
def test_a_folder_is_repeated_with_the_original_files_gone(here):
    shutil.copytree(ROOT / "examples", "mine")
    Path("mine/order").write_text(PROGRAM.replace("19", "9")), Path("mine/order").chmod(0o755)
    Path("mine/fixed.py").write_text("from helper import turn\ndef fixed(instance, budget, rng): return turn(rng)")
    Path("mine/helper.py").write_text("def turn(rng): return rng.permutation(10)")
    Path("mine/study.toml").write_text(
        'instances = [{ file = "bakery.csv", setups = "bakery_setups.csv" }, "gen_10x3_1"]\nseeds = 2\n[studies.s]\n'
        'iterations = [1, 5]\nalgorithms = ["igbs", "fixed.py:fixed", { command = ["./order", "up"] }]'
    )
    cli("run", "mine/study.toml", "--out", "first", "--no-report")
    shutil.rmtree("mine"), shutil.move("first", "moved")
    assert "This runs the code of fixed, order" in cli("run", "moved", "--out", "again").stderr
    one, other = (stored(out).set_index("run_id").sort_index()["sequence"].map(list) for out in ("moved", "again"))
    assert len(one) == 24 and one.equals(other)

    (copy,) = Path("moved/algorithms").glob("*/helper.py")
    copy.write_text("def turn(rng): return range(10)")
    assert "were changed" in cli("run", "moved", "--out", "third", status=2).stderr
