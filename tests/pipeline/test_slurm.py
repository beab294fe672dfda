"""``nwfsp slurm``, on a real Slurm where it is installed."""

import json
import os
import shlex
import shutil
import subprocess
from pathlib import Path

import psutil
import pytest

import nwfsp
from pipeline.slurm.submission import minutes_of
from tests.support.driver import assert_as_undisturbed, cli, gated_experiment, status_of, stored, wait_for
from tests.support.sandbox import in_sandbox, unroutable_attempts
from tests.support.slurm import ADDRESS, jobs, slurm, start_slurm

SMALL = ("--jobs", 1, "--cores", 1)


def log(out, role, job):
    path = Path(out, "slurm", f"{role}-{job}.log")
    return path.read_text() if path.exists() else ""


def working_head(out, other_than=None):
    """The running head, once it has a worker."""

    def found():
        heads = [job for job in jobs("head", "RUNNING") if job != other_than]
        return next((job for job in heads if "has 1 CPUs" in log(out, "head", job).rpartition(" -> ")[2]), None)

    return wait_for(found)


def troubled_experiment():
    start_slurm()
    out = "it's 100% $out"
    experiment, gate = gated_experiment(Path.cwd())
    refused = cli("slurm", experiment, "--out", out, "--jobs", 1, "--cores", 64, status=2).stderr
    assert refused.startswith("error: sbatch refused: ") and refused.count("\n") == 1 and not Path(out).exists()

    busy = slurm("sbatch", "--parsable", "--nodes=2", "--ntasks=3", "-o", os.devnull, "--wrap=sleep 600")
    cli("slurm", experiment, "--out", out, *SMALL, "--time", 30, "--", "--partition=short")
    Path("gated.py").rename("away")
    assert "are at work" in cli("slurm", "quick", "--out", out, *SMALL, status=2).stderr
    (head,) = wait_for(lambda: jobs("head", "RUNNING"))
    wait_for(lambda: "waiting for workers" in log(out, "head", head))
    listed = status_of(out)["slurm"]["jobs"]
    assert [job["state"] for job in listed] == ["RUNNING", "PENDING", "PENDING"] and Path(listed[0]["log"]).exists()
    slurm("scancel", busy)  # the worker comes late
    wait_for(lambda: len(stored(out)))

    invitation = Path(out, "slurm/head.json")
    address, token = json.loads(invitation.read_text()).values()
    assert invitation.stat().st_mode & 0o077 == 0 and address.startswith(ADDRESS)
    assert not any(token in " ".join(p.info["cmdline"] or []) for p in psutil.process_iter(["cmdline"]))
    (worker,) = jobs("worker")
    slurm("scancel", worker)
    wait_for(lambda: set(jobs("worker", "RUNNING")) - {worker})

    before = set(stored(out)["run_id"])
    slurm("scontrol", "requeue", head)
    wait_for(lambda: head in jobs("head", "PENDING"))
    slurm("scontrol", "update", f"JobId={head}", "StartTime=now")
    wait_for(lambda: log(out, "head", head).count(" -> ") == 2)
    assert working_head(out) == head and len(jobs("head")) == 2

    slurm("scontrol", "update", f"JobId={head}", "EndTime=now+1")
    working_head(out, other_than=head)
    assert "JobState=TIMEOUT" in slurm("scontrol", "show", "job", head) and before <= set(stored(out)["run_id"])
    gate.unlink()
    wait_for(lambda: not jobs())
    assert_as_undisturbed(out)
    assert status_of(out)["slurm"]["state"] == "done" and Path(out, "report/index.html").exists()
    assert set(stored(out)["core"]) <= {0, 1} and not unroutable_attempts()
    assert not list(Path(f"/tmp/nwfsp-{os.getuid()}").glob("r*"))


def two_experiments_on_a_node():
    """Both of Slurm's nodes are this machine, with its ports and its /tmp."""
    start_slurm()
    experiment, gate = gated_experiment(Path.cwd())
    cancelled = cli("slurm", experiment, "--out", "first", *SMALL).stdout.split("job ")[1].split(".")[0]
    wait_for(lambda: len(stored("first")))
    cli("slurm", experiment, "--out", "second", *SMALL)
    pre_empted = working_head("second", other_than=cancelled)
    slurm("scancel", cancelled)
    wait_for(lambda: len(jobs()) == 3 and len(stored("second")))
    assert "partial" in Path("first/report/index.html").read_text() and not status_of("first")["slurm"]["jobs"]
    assert "Slurm: cancelled" in cli("status", "first").stdout

    slurm("sbatch", "--partition=urgent", "--nodes=2", "--ntasks=4", "-o", os.devnull, "--wrap=true")
    wait_for(lambda: pre_empted not in jobs())
    gate.unlink()
    wait_for(lambda: not jobs())
    assert_as_undisturbed("second")


def workers_that_never_start():
    start_slurm()
    experiment, _ = gated_experiment(Path.cwd())
    Path("broken").mkdir()

    def ending_if_dead_where(condition):
        Path("broken/sitecustomize.py").write_text(f"import os, sys\nif {condition}:\n    os._exit(9)\n")
        options = ("--out", "out", *SMALL, "--retries", 1, "--no-report")
        cli("slurm", experiment, *options, env={"PYTHONPATH": f"{Path.cwd()}/broken"})
        wait_for(lambda: not jobs())
        return status_of("out")["slurm"]["state"]

    ending = ending_if_dead_where("'worker' in sys.orig_argv")
    assert ending.startswith("given up: 2 worker jobs in a row stored no run")
    assert ending_if_dead_where("'apart' in str(sys.orig_argv)") == "given up: 2 heads in a row stored no run"


def a_search():
    start_slurm()
    tune = '[tune]\nalgorithm = "igbs"\niterations = 2\nruns = 60\nparams = { alpha = { from = 0.1, to = 0.9 } }'
    Path("tune.toml").write_text(f'instances = ["SSD50_ta00[1-6]"]\n{tune}')
    cli("slurm", "tune.toml", "--out", "out", *SMALL)
    wait_for(lambda: not jobs())
    facts = json.loads(Path("out/report/tuned.json").read_text())
    assert status_of("out")["slurm"]["state"] == "done" and 40 < facts["runs"] < len(stored("out")) <= 60 + 12


def a_problem_of_the_user():
    start_slurm()
    Path("lab").mkdir()
    Path("lab/numbers.txt").write_text("4 9 2")
    read = "def read(path): return list(map(int, open(path).read().split()))\n"
    solve = "def evaluate(numbers, at): return numbers[at]\ndef last(numbers, budget, rng): return len(numbers) - 1\n"
    Path("lab/least.py").write_text(read + solve)
    study = '[studies.main]\ntime_limit = 0.1\nalgorithms = ["least.py:last"]'
    Path("lab/study.toml").write_text(f'problem = "least.py"\ninstances = ["*.txt"]\n{study}')
    cli("slurm", "lab/study.toml", "--out", "out", *SMALL, "--no-report")
    shutil.rmtree("lab")  # the jobs use the copies
    wait_for(lambda: not jobs())
    assert stored("out")[["solution", "own_value"]].values.tolist() == [["2", 2]]


def a_site_with_little_memory_and_slow_disks():
    start_slurm()
    slurm("scontrol", "create", "PartitionName=thin", "Nodes=ALL", "MaxMemPerCPU=2000")
    slurm("scontrol", "create", "PartitionName=whole", "Nodes=ALL", "OverSubscribe=EXCLUSIVE")
    small = ("slurm", "quick", "--instances", "ta001", "--algorithms", "neh", "--out", "out", *SMALL, "--no-report")
    whole, thin = (cli(*small, "--dry-run", "--", f"--partition={name}") for name in ("whole", "thin"))
    assert "on 4 cores" in whole.stdout and "A worker asks for 1 CPUs, but gets and is billed for 2" in whole.stderr
    assert "A head asks" in thin.stderr and "A worker asks" not in thin.stderr
    for memory, cpus in (("2G", "2"), (thin.stdout.split("--mem-per-cpu=")[1].split()[0], "1")):
        job = slurm(
            "sbatch", "--parsable", "-p", "thin", "-c1", f"--mem-per-cpu={memory}", "-o", os.devnull, "--wrap=sleep 9"
        )
        wait_for(lambda: jobs(state="RUNNING"))
        assert slurm("squeue", "-h", "-j", job, "-o", "%C") == cpus
        slurm("scancel", job), wait_for(lambda: not jobs())

    # The workers' first agent dies, and the next takes longer to start than Ray would wait for its port.
    Path("slow").mkdir()
    Path("slow/sitecustomize.py").write_text(
        "import os, sys, time\n"
        "if 'dashboard/agent.py' in str(sys.orig_argv) and os.environ['SLURM_JOB_NAME'].endswith('worker'):\n"
        f"    if not os.path.exists(mark := '{Path.cwd()}/died'):\n"
        "        open(mark, 'w'); os._exit(3)\n"
        "    time.sleep(18)\n"
    )
    cli(*small, env={"PYTHONPATH": f"{Path.cwd()}/slow:{os.environ['PYTHONPATH']}"})
    wait_for(lambda: not jobs())
    (said,) = (path.read_text() for path in Path("out/slurm").glob("worker-*.log"))
    assert status_of("out")["slurm"]["state"] == "done" and said.count("Joining") == 2
    assert "The end of Ray's raylet" in said and not unroutable_attempts()


@pytest.mark.sandbox
@pytest.mark.skipif(not shutil.which("slurmctld"), reason="needs Slurm")
@pytest.mark.parametrize(
    "scenario",
    [
        troubled_experiment,
        two_experiments_on_a_node,
        workers_that_never_start,
        a_search,
        a_problem_of_the_user,
        a_site_with_little_memory_and_slow_disks,
    ],
)
def test_on_a_real_slurm(scenario, tmp_path):
    in_sandbox(scenario, tmp_path)


def test_a_dry_run_prints_scripts_that_keep_names_as_text(here):
    out = "a b; touch x $(touch y)"
    arguments = ("--jobs", 16, "--cores", 16, "--time", "4:00:00", "--dry-run", "--", "--partition=short", "--mem=1G")
    printed = cli("slurm", "quick", "--out", out, *arguments).stdout
    assert "core-hours on 258 cores" in printed and not list(here.iterdir())
    fake = 'sbatch() { printf "%s\\n" "$@"; cat; }\n' + printed.rpartition("SCRIPT\n")[0] + "SCRIPT\n"
    lines = subprocess.run(["sh", "-c", fake], capture_output=True, text=True, check=True).stdout.splitlines()
    assert {"--partition=short", "--time=240", "--cpus-per-task=16", f"--chdir={here / out}/slurm"} <= set(lines)
    assert [line for line in lines if line.startswith("--mem")] == ["--mem=1G"] * 2
    assert shlex.split(lines[-1])[-3:-1] == ["worker", str(here / out)] and not list(here.iterdir())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--", "--array=1-9"], "sets --array=1-9 itself"),
        (["--time", "2"], "a job of 2 min cannot hold"),
        ([], "sbatch was not found"),
    ],
)
def test_what_cannot_work_is_refused_before_anything_is_written(here, arguments, cause):
    done = cli("slurm", "paper", "--instances", "SSD10_ta111", *arguments, status=2, env={"PATH": str(here)})
    assert cause in done.stderr and not list(here.iterdir())


def test_times_are_read_as_sbatch_reads_them():
    texts = ("240", "90:30", "4:00:00", "2-0", "1-01:30", "1-00:00:01")
    assert [minutes_of(text) for text in texts] == [240, 91, 240, 2880, 1530, 1441]
    for text in ("0", "4h", "-5", ""):
        with pytest.raises(nwfsp.InputError, match="--time is minutes"):
            minutes_of(text)
