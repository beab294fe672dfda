"""A researcher's own objective and own code, with real runs."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import nwfsp
import pipeline
from pipeline.store import Store
from tests.nwfsp.test_own_objective import MINE, cost
from tests.support.driver import cli, stored
from tests.support.folders import plan_of

STUDY = """instances = ["ta00[12]"]
[studies.main]
objective = "mine.py:cost"
published = "theirs.csv"
iterations = 2
algorithms = ["neh", "fast", "mine.py:search"]
[studies.broken]
objective = "mine.py:raises"
iterations = 2
algorithms = ["neh"]
"""


def test_an_edit_of_the_objective_makes_new_runs(here):
    ids = []
    for text in (MINE, MINE, MINE.replace("1000.25", "1000")):
        Path("mine.py").write_text(text)
        plan = plan_of(here, STUDY.replace('published = "theirs.csv"', "")).plan
        ids.append({own for group in plan.groups_of(plan.studies[0], plan.instances[0]) for own in group.run_ids})
    assert ids[0] == ids[1] and not ids[0] & ids[2]


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_an_own_objective_is_run_reported_verified_and_repeated(here):
    Path("lab").mkdir(), Path("lab/mine.py").write_text(MINE), Path("lab/study.toml").write_text(STUDY)
    rows = (f"{name},old,{cost(nwfsp.load(name), range(20)):.2f},{' '.join(map(str, range(20)))}" for name in NAMES)
    Path("lab/theirs.csv").write_text("\n".join(["instance,algorithm,value,sequence", *rows]))
    done = cli("run", "lab/study.toml", "--out", "out", status=1)
    assert "the objective mine:raises" in done.stderr and "KeyError: 'kiln'" in done.stderr
    assert "old (published)" in done.stdout and "2 of the 2 were confirmed" in " ".join(done.stdout.split())
    runs = pipeline.runs("out")
    assert list(runs["own_value"]) == [cost(nwfsp.load(run.instance), run.sequence) for run in runs.itertuples()]
    deviation = 100 * runs["own_value"] / runs.groupby("instance")["own_value"].transform("min") - 100
    table = pd.read_csv("out/report/arpd.csv").query("size == 'avg' and reference == 'best' and not published")
    assert table.set_index("algorithm")["arpd"].to_dict() == pytest.approx(
        dict(deviation.groupby(runs["label"]).mean())
    )
    assert "none is shipped" in cli("report", "out", "--reference", "optimum", status=2).stderr

    shutil.rmtree("lab")
    assert "6 runs verified, 0 faults" in cli("verify", "out").stdout
    cli("run", "out", "--studies", "main", "--out", "again", "--no-report")
    assert dict(stored("again")[["run_id", "own_value"]].values) == dict(runs[["run_id", "own_value"]].values)
    forged = Store("out").runs.read(None).to_pylist()[0]
    Store("out").runs.write([forged | {"run_id": "forged", "own_value": forged["own_value"] - 0.01}])
    assert "forged" in cli("verify", "out", status=1).stdout


NAMES = ("ta001", "ta002")


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_parameters_is_made_under_an_own_objective(here):
    """Only the fractions of the values differ, and they are negative."""
    code = "def cost(instance, sequence): return -5 - sequence[0] / 100\n"
    code += "def turn(instance, budget, rng, by=0, idle=0): return [(job + by) % 20 for job in range(20)]\n"
    Path("mine.py").write_text(code)
    tune = 'algorithm = "mine.py:turn"\nobjective = "mine.py:cost"\niterations = 1\nruns = 24\n'
    text = f'instances = ["ta00[1-4]"]\nseeds = 1\n[tune]\n{tune}params = {{ by = [0, 7, 3], idle = [0, 1] }}'
    Path("tune.toml").write_text(text)
    cli("tune", "tune.toml", "--out", "out", "--no-report")
    facts = json.loads(Path("out/report/tuned.json").read_text())
    assert facts["params"]["by"] == 7 and facts["importance"] == {"by": 100, "idle": 0}


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_the_same_code_charges_both_sides_alike(here):
    """The objective is evaluated in the process of the run, and tells whether that is a fork of the runner."""
    Path("same.py").write_text(
        "import os\nfrom nwfsp.algorithms.ig_ls import ig_ls\nimported_in = os.getpid()\n"
        "def in_fork(instance, sequence): return 1 + (os.getpid() != imported_in)\n"
    )
    study = 'objective = "same.py:in_fork"\ntime_limit = [0.005, 0.25]\nalgorithms = ["ig_ls", "same.py:ig_ls"]'
    Path("same.toml").write_text(f'instances = ["ta001"]\n[studies.s]\n{study}')
    cli("run", "same.toml", "--out", "out", "--no-report")
    assert stored("out").groupby("budget_s")["own_value"].agg(sorted).to_dict() == {0.005: [2, 2], 0.25: [1, 2]}
