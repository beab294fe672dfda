"""Users' algorithms on a real local Ray: clocks, state, memory, and failures told at once."""

import json
import re
from contextlib import ExitStack

import pandas as pd
import pytest

from pipeline.execution.cores import claim, physical_cores
from tests.support.driver import cli, started, status_of, wait_for

ALGORITHMS = """
import subprocess, sys, time
import numba, numpy

CALLS = []
HOG = "import time; held = bytes([1]) * 600_000_000; time.sleep(20)"

@numba.njit
def total(values):
    return values.sum()

def search(instance, budget, rng, how):
    CALLS.append(instance.name)
    assert len(CALLS) == 1
    if instance.name != "warm-up":
        if how == "delegates":
            subprocess.run([sys.executable, "-c", "import time\\nwhile time.process_time() < 0.3: pass"])
        if how == "compiles":
            total(instance.distances[0])
        if how == "hungry":
            numpy.ones(150_000_000, "u1")
        if how == "greedy" and instance.name == "ta031":
            numpy.ones(500_000_000, "u1")
        if how == "greedy child" and instance.name == "ta031":
            subprocess.run([sys.executable, "-c", HOG])
    while not budget.exhausted():
        pass
    return range(instance.num_jobs)

def hangs(instance, budget, rng):
    print("starting on", instance.name)
    while True:
        pass

def small_only(instance, budget, rng):
    if instance.num_jobs > 20:
        raise ValueError(f"no room for {instance.num_jobs} jobs")
    return range(instance.num_jobs)
"""


@pytest.mark.slow
def test_clocks_state_and_memory(here):
    (here / "mine.py").write_text(ALGORITHMS)
    (here / "e.toml").write_text(
        'instances = ["ta001", "ta031"]\nseeds = 2\n[studies.s]\ntime_limit = 0.02\nmemory_limit = "300MB"\n'
        'algorithms = ["igbs", { name = "mine.py:search", params = { how = '
        '["plain", "delegates", "compiles", "hungry", "greedy", "greedy child"] } }]'
    )
    cli("run", "e.toml", "--out", "out", "--no-report", status=1)
    runs, failures = (pd.read_parquet(f"out/{table}") for table in ("runs", "failures"))
    for table in (runs, failures):
        table["how"] = [json.loads(params).get("how", "igbs") for params in table["params"]]
    cpu_s, peak_mb = (runs.groupby("how")[column] for column in ("cpu_s", "peak_mb"))
    assert cpu_s.count().to_dict() == dict.fromkeys(runs["how"], 4) | {"greedy": 2, "greedy child": 2}
    assert cpu_s.min()["delegates"] >= 0.3 and cpu_s.max()["compiles"] < 0.1
    assert 140 < peak_mb.min()["hungry"] - peak_mb.min()["plain"] < 200 and 30 < peak_mb.min()["igbs"] < 1000
    assert set(zip(failures["how"], failures["instance"], failures["kind"], strict=True)) == {
        ("greedy", "ta031", "memory"),
        ("greedy child", "ta031", "memory"),
    }
    assert failures["cause"].str.contains("more than the limit of 300 MB").all()
    assert any(re.search(r"overran.* 4 of search\(how=delegates\)", line) for line in status_of("out")["warnings"])


@pytest.mark.slow
def test_one_that_always_hangs_is_set_aside_and_one_that_fails_on_large_shops_is_not(here):
    (here / "mine.py").write_text(ALGORITHMS)
    (here / "e.toml").write_text(
        'instances = ["ta00[1-9]", "ta03[1-4]"]\nseeds = 5\n[studies.s]\ntime_limit = 0.01\ntimeout = 0.3\n'
        'algorithms = ["neh", "mine.py:hangs", "mine.py:small_only"]'
    )
    with ExitStack() as cores:
        for _ in physical_cores():
            cores.enter_context(claim())
        with started("run", "e.toml", "--out", "out", "--no-report") as driver:
            wait_for(lambda: "waiting for a core" in driver.said())
            cores.close()
            said = driver.finish(1)
    spin, refusal = (ALGORITHMS[: ALGORITHMS.index(text)].count("\n") + 1 for text in ("while True", "raise Value"))
    assert re.search(rf"Failed: hangs on ta0.*watchdog.*{here}/mine.py:({spin}|{spin + 1})\)", said)
    assert re.search(rf"Failed: small_only on ta03.*no room for 50 jobs \(at {here}/mine.py:{refusal}\)", said)
    assert said.count("Failed:") == 2 and re.findall(r"(\w+) is set aside", said) == ["hangs"]
    assert pd.read_parquet("out/runs")["algorithm"].value_counts().to_dict() == {"neh": 65, "small_only": 45}
    assert (pd.read_parquet("out/failures")["algorithm"] == "hangs").sum() < 15

    small_only, hangs = json.loads(cli("failures", "out", "--json").stdout)
    assert (small_only["runs"], small_only["attempts"], hangs["kind"]) == (20, 60, "timeout")
    shown = cli("failures", "out").stdout
    assert all(text in shown for text in ("starting on ta0", "in hangs", "raise ValueError(", "ta031, ta032"))
    assert "isolation.py" not in shown and hangs["output"].count("starting") == 1 and "\0" not in hangs["output"]
