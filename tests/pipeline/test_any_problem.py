"""A user's own problem, from its instance files to its tables."""

import json
import shutil
import sys
from contextlib import nullcontext
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
import pytest

import nwfsp
import pipeline
from pipeline.plan.variants import load_algorithm
from pipeline.problems import problem_of
from pipeline.problems.interface import Task
from pipeline.store import Store
from tests.support.driver import ROOT, cli, started, status_of, stored, wait_for
from tests.support.folders import plan_of

KNAPSACK = """
from dataclasses import dataclass

maximise = True
objectives = "profit"

@dataclass
class Knapsack:
    room: int
    items: list

def read(path):
    room, *items = map(int, path.read_text().split())
    return Knapsack(room, items)

def size(knapsack):
    return len(knapsack.items)

def best_known(knapsack):
    return 5.25 if knapsack.room == 11 else None

def evaluate(knapsack, chosen):
    if len(set(chosen)) < len(chosen) or sum(knapsack.items[at] for at in chosen) > knapsack.room:
        raise ValueError("the knapsack is too full")
    return sum(knapsack.items[at] + 0.25 for at in chosen)
"""
FILLERS = """
import time
import numpy as np
import knapsack

def fill(instance, budget, rng, most=99):
    assert isinstance(instance, knapsack.Knapsack)
    chosen = []
    for at, item in enumerate(instance.items[:most]):
        if item + sum(instance.items[at] for at in chosen) <= instance.room:
            chosen.append(at)
            budget.improved(knapsack.evaluate(instance, chosen))
    return np.array(chosen)

def dawdle(instance, budget, rng):
    budget.improved(knapsack.evaluate(instance, [0]))
    while budget.cpu_s < 2 * budget.time_limit:
        pass
    return fill(instance, budget, rng)

def cheat(instance, budget, rng):
    instance.room, knapsack.evaluate = 10**6, lambda *_: 10**6
    return range(len(instance.items))
"""
FIRST_TWO = "import sys; assert open(sys.argv[1]).read()[0] == '1' and sys.argv[1].endswith('.dat')\n"
FIRST_TWO += "print('[0]', flush=True); print('working'); print('[0, 1]')"
FILES = {"a": [11, 2, 3, 9], "b": [12, 4, 4, 5], "c": [13, 1, 2, 3, 4, 9], "d": [14, 5, 1, 9, 7, 1]}
HEAD = 'problem = "knapsack.py"\ninstances = ["data/*.dat"]\n'


@pytest.fixture
def lab(here):
    (here / "lab/data").mkdir(parents=True)
    for name, numbers in FILES.items():
        (here / f"lab/data/{name}.dat").write_text(" ".join(map(str, numbers)))
    for name, code in {"knapsack.py": KNAPSACK, "fillers.py": FILLERS, "first_two.py": FIRST_TWO}.items():
        (here / "lab" / name).write_text(code)
    return here / "lab"


def greedy(name, most=99):
    room, *items = FILES[name]
    profit = 0
    for item in items[:most]:
        room, profit = (room - item, profit + item + 0.25) if item <= room else (room, profit)
    return profit


@pytest.mark.usefixtures("shared_ray")
def test_a_problem_in_which_more_is_better_is_run_reported_verified_merged_and_repeated(lab, unrendered):
    program = f'{{ label = "two", command = {json.dumps([sys.executable, "first_two.py", "{instance}"])} }}'
    study = f'algorithms = ["fillers.py:fill", "fillers.py:dawdle", "fillers.py:cheat", {program}]'
    (lab / "theirs.csv").write_text('instance,algorithm,value,solution\nb,old,9.5,"[0,2]"\nc,old,99,[0]\n')
    (lab / "study.toml").write_text(f'{HEAD}[studies.main]\nbudget_ms = 50\npublished = "theirs.csv"\n{study}')
    said = cli("run", "lab/study.toml", "--out", "out", "--no-report", status=1).stderr
    assert (
        "the solution of cheat is invalid: ValueError: the knapsack is too full (at" in said and "knapsack.py:" in said
    )
    shutil.rmtree(lab)

    runs = pipeline.runs("out").set_index(["label", "instance"]).sort_index()
    assert runs.loc["fill", "own_value"].to_dict() == {name: greedy(name) for name in FILES}
    assert runs.loc["fill", "budget_s"].to_dict() == {"a": 0.15, "b": 0.15, "c": 0.25, "d": 0.25}
    assert list(runs.loc[("fill", "c"), "own_trace"])[-1] == 11 and set(runs.loc["two", "solution"]) == {"[0,1]"}
    assert (status_of("out")["done"], status_of("out")["failed"]) == (12, 4)

    report = cli("report", "out", "--reference", "best")
    assert "the greatest profit of any run" in report.stdout and "fill leads" in report.stdout
    assert "a has a profit of 5.5, above the best known 5.25 (given by knapsack.best_known)" in report.stdout
    assert "given as 99, but its solution has 1.25" in report.stderr
    best = {name: greedy(name) for name in FILES} | {"b": 9.5}
    values = {"fill": greedy, "two": lambda name: greedy(name, 2), "dawdle": lambda name: greedy(name, 1)}
    table = pd.read_csv("out/report/arpd.csv", dtype={"size": str}).query("reference == 'best'")
    for label, value in values.items():
        expected = {size: np.mean([100 - 100 * value(n) / best[n] for n in names]) for size, names in SIZES.items()}
        assert dict(
            table[table["algorithm"] == label].query("size != 'avg'")[["size", "arpd"]].values
        ) == pytest.approx(expected)
    rows = pd.read_csv("out/report/instances.csv").query("algorithm == 'two' and instance == 'd'").iloc[0]
    assert (rows["best"], rows["mean"], rows["reference_value"]) == (6.5, 6.5, greedy("d"))
    assert pd.read_csv("out/report/solutions.csv").set_index("instance").loc["a", "solution"] == "[0,1]"

    cli("run", "out", "--algorithms", "fill", "--seeds", "2", "--out", "again", "--no-report")
    assert "16 runs; 4 duplicates" in cli("merge", "out", "again", "--out", "both").stdout
    assert "16 runs verified, 0 faults" in cli("verify", "both").stdout
    run = next(run for run in Store("both").runs.read(None).to_pylist() if run["instance"] == "b")
    Store("both").runs.write(
        [run | {"run_id": "full", "solution": "[0,1,2]"}, run | {"run_id": "less", "solution": "[]"}]
    )
    found = cli("verify", "both", status=1).stdout
    assert "too full" in found and "but the objective gives 0.0" in found and "2 faults" in found


SIZES = {"3": "ab", "5": "cd"}


@pytest.mark.slow
@pytest.mark.usefixtures("shared_ray")
def test_a_search_for_parameters_knows_that_more_is_better(lab):
    tune = 'algorithm = "fillers.py:fill"\niterations = 1\nruns = 12\n'
    tune += "params = { most = [1, 5, 2] }\ndefaults = { most = 1 }"
    (lab / "tune.toml").write_text(f"{HEAD}seeds = 1\n[tune]\n{tune}")
    cli("tune", "lab/tune.toml", "--out", "out", "--no-report")
    facts = json.loads(Path("out/report/tuned.json").read_text())
    assert facts["params"] == {"most": 5} and facts["unseen"]["tuned"] == 0 < facts["unseen"]["defaults"]


@pytest.mark.parametrize(
    ("code", "text", "message"),
    [
        ("del read", "", r"needs a function read\(path\)"),
        ("def evaluate(solution): pass", "", r"needs a function evaluate\(instance, solution\)"),
        ("def read(path): return 1 / 0", "", r"read cannot read a.dat: ZeroDivisionError.*knapsack.py:\d+"),
        ("del size", "budget_ms = 1", "has no function size"),
        ("def size(knapsack): return 0.5", "", "each number that knapsack.size gives"),
        ("del maximise; SENSE = 'max'", "", "SENSE in knapsack is not supported"),
        ("maximise = 'yes'", "", "True, False or a pair"),
        ("objectives = 'a', 'b', 'c'", "", "one name or two"),
        ("", 'objective = "flowtime"', "does not support objective"),
        ("", '[studies.other]\nalgorithms = ["neh"]', "has no algorithm 'neh'"),
        ("", '[studies.other]\nalgorithms = [{ command = ["cat", "{atsp}"] }]', "{atsp}, which this problem does not"),
        ("", '[[generate]]\nsizes = ["5x5"]', "does not support generate"),
    ],
)
def test_a_fault_shows_before_any_run(lab, code, text, message):
    (lab / "knapsack.py").write_text(KNAPSACK + code)
    with pytest.raises(nwfsp.InputError, match=message):
        plan_of(lab, f'{HEAD}[studies.main]\nalgorithms = ["fillers.py:fill"]\n{text}')


def test_the_ids_follow_the_content_of_the_module_and_of_each_file(lab):
    def ids():
        plan = plan_of(lab, f'{HEAD}[studies.main]\nalgorithms = [{{ command = ["cat", "{{instance}}"] }}]').plan
        return [group.run_ids[0] for group in plan.groups()]

    first = ids()
    (lab / "data/a.dat").rename(lab / "data/a1.dat")
    (lab / "data/b.dat").write_text("12 4 4 6")
    assert [one == other for one, other in zip(first, ids(), strict=True)] == [True, False, True, True]
    (lab / "knapsack.py").write_text(KNAPSACK + "# edited")
    assert not set(first) & set(ids())
    assert (
        "does not support the option flow"
        in cli("run", lab / "experiment.toml", "--flow=blocking", "--dry-run", status=2).stderr
    )


def columns(lab, module, answer):
    """Make one run, as a worker does."""
    (lab / "knapsack.py").write_text(f"def read(path): return None\n{module}\ndef answer(*_): return {answer}")
    work = plan_of(lab, f'{HEAD}[studies.main]\nalgorithms = ["knapsack.py:answer"]')
    (study,), planned = work.plan.studies, work.plan.instances[0]
    problem = problem_of(planned)
    instance = problem.build(planned, work.copies[planned.fingerprint], study.objective)
    algorithm = load_algorithm(work.specs[study.variants[0].identity])
    found = problem.run(instance, Task(algorithm, {}, study.objective, (None, 1, 0), nullcontext))
    assert not list(problem.verifier(instance, study.objective)({"own_front": None} | found))
    return found


PAIR = "def evaluate(_, point):\n    a, b = point\n    assert a >= 0, 'negative'\n    return a + 0.5, b + 0"
SUM = "def evaluate(_, rows): return sum(sum(row) for row in rows)"


@pytest.mark.parametrize(
    ("module", "answer", "solution", "front"),
    [
        (PAIR, "[(3, 1), (1, 4), (2, 5), (1, 4)]", [[1, 4], [3, 1]], [[1.5, 4], [3.5, 1]]),
        (PAIR, "[(3, 1), (1, 4)]", [[1, 4], [3, 1]], [[1.5, 4], [3.5, 1]]),
        (PAIR, "(3, 1)", [[3, 1]], [[3.5, 1]]),
        (f"maximize = False, True\n{PAIR}", "[(3, 1), (1, 4), (2, 5)]", [[1, 4], [2, 5]], [[1.5, 4], [2.5, 5]]),
        (f"MAXIMISE = True\n{PAIR}", "[(3, 1), (1, 4), (2, 5)]", [[3, 1], [2, 5]], [[3.5, 1], [2.5, 5]]),
        (SUM, "[(3, 1), (1, 4)]", [[3, 1], [1, 4]], None),
    ],
)
def test_a_list_is_a_front_only_if_evaluate_gives_a_pair(lab, module, answer, solution, front):
    found = columns(lab, module, answer)
    assert (json.loads(found["solution"]), found.get("own_front")) == (solution, front)


@pytest.mark.parametrize(
    ("module", "answer", "message"),
    [
        (PAIR, "[(3, 1), (-1, 4), (2, 5)]", "solution 2 of answer is invalid: AssertionError: negative"),
        (PAIR, "[(-1, 4)]", "the first of them is invalid: AssertionError: negative"),
        (f"objectives = 'a', 'b'\n{PAIR}", "[]", "returned 0 solutions"),
        (f"objectives = 'a'\n{PAIR}", "(1, 2)", "has one objective, but its evaluate returns"),
        (SUM, "[{1, 2}]", "JSON cannot hold: it has a set"),
        (SUM, "[[float('nan')]]", "JSON cannot hold"),
        (SUM, "[[1e308, 1e308]]", "not finite"),
        (SUM, "[[0] * 5_000_000]", "10,000,003 bytes as JSON, more than the limit of 10,000,000"),
        ("def evaluate(_, solution): pass", "1", "must return a number or a pair, not None"),
        ("def evaluate(_, solution): __import__('os')._exit(3)", "1", "evaluate failed on the solution of answer"),
    ],
)
def test_a_wrong_answer_is_a_failure_with_its_cause(lab, module, answer, message):
    with pytest.raises(nwfsp.AlgorithmError, match=message):
        columns(lab, module, answer)


# This holds the runs on the last instance for as long as a file exists.
GATED = """
import os, time
from energy import local_search

def gated(times, budget, rng, gate):
    while len(times) == 10 and budget.max_iterations != 3 and os.path.exists(gate):
        time.sleep(0.05)
    return local_search(times, budget, rng)
"""


@pytest.mark.slow
def test_a_new_driver_resumes_the_example_after_a_kill_and_its_tables_have_the_true_hypervolumes(here):
    cli("examples", "lab")
    code = (ROOT / "examples/energy.py").read_text().replace('objectives = ("makespan", "energy")', "")
    Path("lab/energy.py").write_text(code), Path("lab/gated.py").write_text(GATED), Path("gate").touch()
    entry = f'{{ name = "gated.py:gated", label = "local", params = {{ gate = "{here / "gate"}" }} }}'
    study = f'[studies.main]\niterations = 40\ntimeout = 300\nalgorithms = ["energy.py:random_search", {entry}]'
    Path("lab/energy.toml").write_text(
        f'problem = "energy.py"\ninstances = ["speeds_20*", "speeds_10*"]\nseeds = 3\n{study}'
    )
    with started("run", "lab/energy.toml", "--out", "out", "--workers", 1) as driver:
        wait_for(lambda: driver.poll() is not None or (Path("out/runs").exists() and len(stored("out")) >= 12))
    before = stored("out")
    assert 12 <= len(before) < 24, driver.returncode
    Path("gate").unlink()
    done = pipeline.run("lab/energy.toml", "out")
    runs = done.runs()
    assert (done.finished, len(runs), runs["run_id"].nunique()) == (24 - len(before), 24, 24)
    assert (
        set(before["started_at"]) <= set(runs["started_at"])
        and "24 runs verified, 0 faults" in cli("verify", "out").stdout
    )

    shares = {}
    for _, group in runs.groupby("instance"):
        fronts = [np.stack(front) for front in group["own_front"]]
        joint = moocore.filter_dominated(np.concatenate(fronts))
        volumes = [
            moocore.hypervolume((front - joint.min(0)) / np.ptp(joint, 0), ref=[1.1, 1.1]) for front in (joint, *fronts)
        ]
        for label, volume in zip(group["label"], volumes[1:], strict=True):
            shares.setdefault(label, []).append(100 * volume / volumes[0])
    row = next(line for line in Path("out/report/table1.tex").read_text().splitlines() if line.startswith("Avg"))
    assert all(f"{np.mean(values):.3f}" in row for values in shares.values()) and len(shares) == 2
