"""Whole runs on a real local Ray."""

import os
import re
import shutil

import pandas as pd
import pytest

import nwfsp
from tests.support.driver import cli, status_of

SAMPLE = ("--instances", "SSD10_ta001,SSD125_ta031", "--out", "out")


@pytest.mark.slow
def test_a_preset_runs_reports_resumes_and_grows(here):
    (here / "pipeline.py").write_text("raise SystemExit('a file of the user must not hide the package')")
    printed = cli("run", "quick", *SAMPLE).stdout
    assert all(text in printed for text in ("A sample", "Table 1.", "Table 2.", "Table 3."))
    first = pd.read_parquet("out/runs")
    assert len(first) == 36 and set(first["budget_s"].dropna()) == {0.015, 0.0375}
    timed = first.dropna(subset="budget_s")
    assert (timed["cpu_s"] >= timed["budget_s"]).all() and (timed["cpu_s"] / timed["budget_s"]).median() < 1.5
    assert (first["trace_makespan"].str[-1] == first["makespan"]).all()
    for run in first[first["max_iterations"] == 10].itertuples():
        same = nwfsp.solve(nwfsp.load(run.instance), run.algorithm, iterations=10, seed=run.seed)
        assert list(run.sequence) == same.sequence
    columns = "study,set,size,algorithm,reference,arpd,cpu_ms,runs"
    assert (here / "out/report/arpd.csv").read_text().startswith(columns)
    assert all((here / f"out/report/table{n}.{kind}").exists() for n in "123" for kind in ("md", "csv", "tex"))

    assert "0 to do" in cli("run", "quick", *SAMPLE, "--no-report").stderr
    cli("run", "extended", *SAMPLE, "--seeds", 2, "--budget-scale", 0.01, "--no-report")
    runs = pd.read_parquet("out/runs")
    assert list(runs[~runs["run_id"].isin(first["run_id"])]["algorithm"]) == ["eax"] * 4
    assert "40 runs verified, 0 faults" in cli("verify", "out").stdout


@pytest.mark.skipif(not shutil.which("strace") or not hasattr(os, "sched_getaffinity"), reason="needs strace")
def test_local_mode_pins_its_runs_and_stays_on_loopback(here):
    (here / "probe.py").write_text(
        "import os\ndef probe(instance, budget, rng):\n"
        f"    assert len(os.sched_getaffinity(0)) == 1 and os.environ['HOME'] == {os.path.expanduser('~')!r}\n"
        "    assert os.environ['OMP_NUM_THREADS'] == '1'\n    return range(instance.num_jobs)\n"
    )
    # strace waits for every descendant, so this also shows that no process is left behind.
    tracer = ["strace", "-f", "--seccomp-bpf", "-qq", "-e", "trace=bind,connect,sendto", "-s", "0", "-o", "trace"]
    cli("run", "quick", *SAMPLE, "--algorithms", "probe.py:probe", "--no-report", prefix=tracer)
    addresses = set(re.findall(r'inet_addr\("([^"]+)"|inet_pton\(AF_INET6, "([^"]+)"', (here / "trace").read_text()))
    assert addresses and {"".join(pair) for pair in addresses} <= {"127.0.0.1", "::1", "::ffff:127.0.0.1"}
    assert status_of("out")["done"] == 8 and pd.read_parquet("out/runs")["core"].notna().all()
