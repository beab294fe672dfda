"""General shops in experiments, and fronts with a user's objective."""

import itertools
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import nwfsp
import pipeline
from pipeline.store import Store
from tests.support.driver import ROOT, cli
from tests.support.folders import plan_of
from tests.support.shops import simulate

FILES = {
    "hybrid.txt": "4 3\n2 1 2\n14 6 19 31\n25 17 11 2\n3 28 22 13\n",
    "flexible.txt": "2 3 1.5\n2 2 1 5 3 4 1 2 7\n3 1 3 2 1 1 6 2 2 1 3 9\n",
}
SERIAL = """
def serial(shop, budget, rng, overlap=0):
    rows, clock = [], 0
    for job in shop.jobs:
        for step, operation in enumerate(job.operations):
            machine, time = min(operation.times.items())
            rows.append((job.name, machine, step, clock, clock + time))
            clock += time - overlap
    return rows
"""
ENERGY = "def energy(instance, sequence): return sum((at - job) ** 2 / 7 for at, job in enumerate(sequence))\n"


@pytest.fixture
def lab(here):
    (here / "lab").mkdir()
    for name, content in (FILES | {"mine.py": SERIAL + ENERGY}).items():
        (here / "lab" / name).write_text(content)
    return here / "lab"


def operations(run):
    return [nwfsp.ScheduledOperation(**row) for row in json.loads(run.solution)]


@pytest.mark.usefixtures("shared_ray")
def test_built_in_and_own_algorithms_are_compared_and_their_operations_verified(lab, unrendered):
    algorithms = '["fast", "exact", { name = "mine.py:serial", params = { overlap = [0, 1] } }]'
    (lab / "study.toml").write_text(f'instances = ["*.txt"]\n[studies.main]\nbudget_ms = 50\nalgorithms = {algorithms}')
    shops = {Path(name).stem: nwfsp.load(lab / name) for name in FILES}
    assert (
        "the plan of serial breaks a rule"
        in cli("run", "lab/study.toml", "--out", "out", "--no-report", status=1).stderr
    )
    shutil.rmtree(lab)
    runs = pipeline.runs("out")
    assert len(runs) == 6 and dict(runs[["instance", "budget_s"]].values) == {"flexible": 0.25, "hybrid": 0.6}
    assert all(simulate(shops[run.instance], operations(run))["makespan"] == run.value for run in runs.itertuples())
    printed = cli("report", "out", "--reference", "optimum").stdout
    assert "the hybrid flowshop" in printed and "operations x 50 ms" in printed
    table = pd.read_csv("out/report/instances.csv").query("algorithm == 'serial(overlap=0)'").set_index("instance")
    assert table.loc["flexible", "deviation"] == pytest.approx(100 * (5 + 7 + 2 + 6 + 1) / 13 - 100)

    assert "6 runs verified, 0 faults" in cli("verify", "out").stdout
    run = Store("out").runs.read(None).to_pylist()[0]
    first, *rest = json.loads(run["solution"])
    forged = [[first | {"end": first["end"] - 1}, *rest], rest, "nothing"]
    Store("out").runs.write(
        [run | {"run_id": f"forged {at}", "solution": json.dumps(rows)} for at, rows in enumerate(forged)]
    )
    Store("out").runs.write([run | {"run_id": "forged value", "value": run["value"] + 1}])
    assert "10 runs verified, 4 faults" in cli("verify", "out", status=1).stdout


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_plant_runs_beside_a_flowshop_with_further_goals_and_is_repeated_from_its_folder(here, unrendered):
    shutil.copy(ROOT / "examples/three_ovens.xlsx", here)
    head = 'instances = ["DD_ta001", { file = "three_ovens.xlsx", start = "2027-01-11 04:00" }]\n'
    studies = '[studies.a]\nobjective = "tardiness"\nthen = ["setup"]\niterations = 1\nalgorithms = ["fast"]\n'
    Path("study.toml").write_text(f'{head}{studies}[studies.b]\niterations = 1\nalgorithms = ["fast"]')
    shop = nwfsp.load("three_ovens.xlsx", start="2027-01-11 04:00")
    cli("run", "study.toml", "--out", "out", "--no-report")
    Path("three_ovens.xlsx").unlink()
    cli("run", "out", "--out", "again", "--no-report"), cli("report", "again")
    runs = pipeline.runs("again").set_index(["study", "instance"])
    assert runs["run_id"].tolist() == pipeline.runs("out")["run_id"].tolist()
    assert runs.loc["b", "algorithm"].to_dict() == {"DD_ta001": "eax", "three_ovens": "plant_anneal"}
    result = nwfsp.solve(shop, "fast", objective="tardiness", then="setup", iterations=1)
    assert sorted(operations(runs.loc["a", "three_ovens"])) == sorted(result.operations)
    goals = pd.read_csv("again/report/goals.csv").query("instance == 'three_ovens'")
    assert goals["value"].tolist() == list(result.ranking)
    assert "4 runs verified, 0 faults" in cli("verify", "again").stdout


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ('algorithms = ["igbs"]', "igbs finds an order of the jobs, and does not support the general shop"),
        ('algorithms = ["fast"]\nobjective = "makespan,flowtime"', "a front of two objectives is not supported"),
        ('algorithms = ["fast"]\nobjective = "mine.py:energy"', "an objective of your own is not supported"),
        ('algorithms = ["fast"]\nobjective = "tardiness"', "has a due date"),
        ('algorithms = ["mine.py:serial"]\nobjective = "flowtime"', "cannot minimise the flowtime"),
        ('algorithms = [{ command = ["cat", "{atsp}"] }]', "{atsp}, which this problem does not support"),
    ],
)
def test_what_a_general_shop_does_not_support_is_refused_before_any_run(lab, study, message):
    with pytest.raises(nwfsp.InputError, match=message):
        plan_of(lab, f'instances = ["*.txt"]\n[studies.main]\niterations = 1\n{study}')


def true_front(shop, energy):
    points = {
        (nwfsp.evaluate(shop, order), energy(shop, order)) for order in itertools.permutations(range(shop.num_jobs))
    }
    return sorted(a for a in points if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in points))


def energy(instance, sequence):
    return sum((at - job) ** 2 / 7 for at, job in enumerate(sequence))


@pytest.mark.parametrize("flow", ["no-wait", "permutation"])
def test_a_front_with_a_users_objective_is_that_of_brute_force(flow):
    shop = nwfsp.load("gen_SSD50_6x3_2", flow=flow)
    front = nwfsp.pareto(shop, ("makespan", energy), iterations=300)
    assert front.values == true_front(shop, energy) and len(front) > 3 and not front.optimal
    turned = nwfsp.pareto(shop, (energy, "makespan"), iterations=300)
    assert turned.values == [point[::-1] for point in reversed(front.values)]
    with pytest.raises(nwfsp.InputError, match="these can: mo_ig"):
        nwfsp.pareto(shop, ("makespan", energy), "tpls")


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_study_of_such_fronts_keeps_the_exact_values(lab, unrendered):
    (lab / "jobs.csv").write_text(
        "job,a,b\n" + "".join(f"J{j},{1.5 + j * 7 % 5},{9.25 - j * 3 % 7}\n" for j in range(5))
    )
    shutil.copy(ROOT / "examples/my_front.py", lab)
    study = 'objective = "makespan,mine.py:energy"\niterations = 500\nalgorithms = ["fast", "my_front.py:my_front"]'
    (lab / "study.toml").write_text(f'instances = ["jobs.csv"]\n[studies.main]\n{study}')
    expected = true_front(nwfsp.load(lab / "jobs.csv"), energy)
    options = ("--objective", "makespan,lab/mine.py:energy", "--iterations", 500, "--json", "--plot", "front.png")
    assert json.loads(cli("solve", lab / "jobs.csv", *options).stdout)["values"] == list(map(list, expected))
    cli("run", "lab/study.toml", "--out", "out", "--no-report")
    shutil.rmtree(lab)
    assert "the fronts of makespan and energy in the no-wait flowshop" in cli("report", "out").stdout
    assert pd.read_csv("out/report/fronts.csv")[["first", "second"]].values.ravel() == pytest.approx(sum(expected, ()))
    cli("run", "out", "--out", "again", "--no-report")
    assert "2 runs verified, 0 faults" in cli("verify", "again").stdout
    run = Store("again").runs.read(None).to_pylist()[0]
    Store("again").runs.write([run | {"run_id": "forged", "own_front": [[a, b - 0.01] for a, b in run["own_front"]]}])
    assert "point 1 is stored as" in cli("verify", "again", status=1).stdout
