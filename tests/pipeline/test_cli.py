import json
import signal
import subprocess
import sys

import pytest

import nwfsp
from tests.support import oracle
from tests.support.driver import ROOT, cli, started, wait_for


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("run quik", "did you mean 'quick'"),
        ("run quick --algorithms igbs,ig-ls", "did you mean 'ig_ls'"),
        ("run quick --studies heuristic", "did you mean 'heuristics'"),
        ("run quick --instances SSD11_*", "nothing matches"),
        ("run quick --budget-scale -1", "above 0"),
        ("run quick --seed 2", "--seeds"),
        ("run quick --out .", "holds something else"),
        ("run quick --address ray://head:10001", "host:port"),
        ("status absent", "holds no results"),
        ("solve ta001 --gantt chart.gif", ".png or .svg or .pdf"),
        ("solve shop.csv --schedule shop.csv", "would be overwritten"),
        ("instances export ta001 --format tsp", "did you mean 'atsp'"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(here, arguments, cause):
    (here / "shop.csv").write_text("job,cut\nA,1\n")
    (line,) = cli(*arguments.split(), status=2).stderr.splitlines()
    assert cause in line and [path.name for path in here.iterdir()] == ["shop.csv"]


def test_help_imports_nothing_heavy():
    code = "import sys, pipeline.cli; assert not {'numpy', 'numba', 'ray', 'pyarrow'} & set(sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_dry_run_counts_and_writes_nothing(here):
    printed = cli("run", "paper", "--dry-run", "--workers", 256).stdout
    assert "43,200 runs" in printed and "146 budgeted CPU-hours" in printed and "256 cores: 35 min" in printed
    assert not list(here.iterdir())


def test_solve_proves_by_default_and_prints_names(here):
    examples = ROOT / "examples"
    done = cli("solve", examples / "bakery.csv", "--setups", examples / "bakery_setups.csv", "--schedule", "s.csv")
    printed = done.stdout
    assert not done.stderr
    assert "(optimal)" in printed and "Baguette" in printed and len((here / "s.csv").read_text().splitlines()) == 41


def test_json_stays_clean_when_an_algorithm_prints(here):
    (here / "loud.py").write_text(
        "def f(instance, budget, rng, step):\n    print('hi')\n    return range(instance.num_jobs)[::step]"
    )
    answer = json.loads(cli("solve", "ta001", "--algorithm", "loud.py:f", "--param", "step=-1", "--json").stdout)
    assert answer["sequence"] == list(range(19, -1, -1)) and answer["optimal"] is False
    assert answer["lower_bound"] <= 1486 < answer["makespan"] == oracle.makespan(nwfsp.load("ta001"), range(19, -1, -1))
    assert answer["jobs"] == [str(job) for job in range(20, 0, -1)]
    assert answer["gap"] == pytest.approx(100 * (1 - answer["lower_bound"] / answer["makespan"]))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "budget"), [("igbs", "budget"), ("exact", "nwfsp.Budget(iterations=0)")])
def test_ctrl_c_stops_compiled_code_and_cp_sat(here, name, budget):
    # With no generation of eax before it, the proof would take hours.
    (here / "long.py").write_text(
        f"import nwfsp\nfrom nwfsp.algorithms.{name} import {name}\n"
        "def f(instance, budget, rng):\n"
        "    if instance.name != 'warm-up':\n"
        f"        budget = {budget}\n        open('begun', 'w').close()\n"
        f"    return {name}(instance, budget, rng)\n"
    )
    with started("solve", "SSD125_ta111", "--algorithm", "long.py:f", "--time-limit", 10_000) as process:
        wait_for((here / "begun").exists)
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(2)
        process.send_signal(signal.SIGINT)
        assert "Traceback" not in process.finish(130)


def test_instances_are_listed_and_exported(here):
    assert len(cli("instances", "list").stdout.splitlines()) == 720
    cli("instances", "export", "SSD10_ta00[12]", "--out", "files")
    assert nwfsp.load("files/SSD10_ta002.txt").checksum.startswith("e3ab15872f343f3e")
    cli("instances", "export", "ta001", "--format", "atsp")
    assert "DIMENSION: 21" in (here / "instances/ta001.atsp").read_text()


def test_a_name_that_the_terminal_cannot_show(here):
    (here / "shop.csv").write_text("job,cut\n日本,1\n", encoding="utf-8")
    assert "order: \\u65e5\\u672c" in cli("solve", "shop.csv", env={"PYTHONIOENCODING": "ascii"}).stdout


def test_solve_says_what_it_read_and_its_questions_cannot_be_silenced(here):
    (here / "shop.csv").write_text("job,Bay,cut,weld\nA,1,30,45\nB,2,60,15\n")
    done = cli("solve", "shop.csv", "--algorithm", "neh", env={"PYTHONWARNINGS": "ignore"}, status=2)
    assert "'Bay'" in done.stderr and not done.stdout
    done = cli("solve", "shop.csv", "--algorithm", "neh", "--machines", "weld,cut", "--unit", "h", "--json")
    read = json.loads(done.stdout)["read"]
    assert (read["route"], read["unit"], read["ignored"], done.stderr) == (["weld", "cut"], "h", ["column 'Bay'"], "")


def test_run_tells_once_of_files_that_are_alike(here):
    (here / "shops").mkdir()
    for number in range(3):
        (here / f"shops/{number}.txt").write_text(f"2 3\n4 5 6\n7 8 {number}\n")
    (here / "e.toml").write_text('instances = [{ file = "shops", unit = "min" }]\n[studies.s]\nalgorithms = ["neh"]')
    assert "--rows machines" in cli("run", "e.toml", "--dry-run", status=2).stderr
    (read,) = cli("run", "e.toml", "--dry-run", "--rows", "jobs").stderr.splitlines()
    assert "2 jobs" in read and "times in min" in read and read.endswith("Likewise 2 more (2x3).")
    (read,) = cli("run", "e.toml", "--dry-run", "--rows", "machines").stderr.splitlines()
    assert "3 jobs (1, 2, 3), a row for each machine" in read
