"""Things die on a real local Ray, and the finished folder must not show it."""

import os
import random
import signal
import subprocess
import time
from contextlib import contextmanager

import pandas as pd
import psutil
import pytest

from tests.support.driver import (
    GATED_RUNS,
    assert_as_undisturbed,
    cli,
    gated_experiment,
    living,
    runners,
    started,
    status_of,
    stored,
    wait_for,
)

FAULTY = """
import os, signal, time

def faulty(instance, budget, rng, how):
    if instance.name != "warm-up":
        if how == "raises":
            raise ValueError("out of ideas")
        if how == "repeats":
            return [0] * instance.num_jobs
        if how == "crashes":
            os.kill(os.getpid(), signal.SIGSEGV)
        while how == "spins":
            pass
        if how == "once" and not os.path.exists("tried"):
            open("tried", "w").close()
            os._exit(3)
    return range(instance.num_jobs)
"""


@pytest.mark.slow
def test_the_driver_is_signalled_at_random_moments(here):
    experiment, gate = gated_experiment(here)
    run, rng = ("run", experiment, "--out", "out", "--no-report"), random.Random(1)
    for number, status in ((signal.SIGINT, 130), (signal.SIGKILL, -9), (signal.SIGTERM, 130)):
        with started(*run) as driver:
            wait_for(lambda: runners(driver) if number != signal.SIGKILL else len(stored("out")))  # noqa: B023
            time.sleep(rng.uniform(0, 1))
            family, before = psutil.Process(driver.pid).children(recursive=True), set(stored("out")["run_id"])
            if number == signal.SIGKILL:
                assert "another nwfsp run" in cli(*run, status=2).stderr
                assert 0 < len(pd.read_parquet("out/runs")) < GATED_RUNS
            driver.send_signal(number)
            assert "Traceback" not in driver.finish(status)
        wait_for(lambda: not living(family), 60)  # noqa: B023
        assert before <= set(stored("out")["run_id"])

    part = max((here / "out/runs").glob("*.parquet"), key=os.path.getsize)
    part.write_bytes(part.read_bytes()[:-100])
    assert part.name in cli("verify", "out", status=1).stdout
    gate.unlink()
    assert f"{part.name} is damaged" in cli(*run).stderr
    assert (here / f"out/damaged/runs-{part.name}").exists()
    assert_as_undisturbed("out")


@pytest.mark.slow
def test_a_worker_and_a_runner_are_killed(here):
    experiment, gate = gated_experiment(here)
    with started("run", experiment, "--out", "out", "--no-report") as driver:
        wait_for(lambda: len(stored("out")) == 3 * 12)  # all before the gate
        for process in runners(driver):
            process.parent().kill()
        wait_for(lambda: "A task was lost" in driver.said())
        wait_for(lambda: runners(driver))[0].kill()
        gate.unlink()
        driver.finish()
    assert_as_undisturbed("out")


@pytest.mark.slow
def test_faulty_algorithms_are_recorded_and_their_batch_mates_finish(here):
    (here / "faulty.py").write_text(FAULTY)
    (here / "e.toml").write_text(
        'instances = ["ta001"]\n[studies.s]\niterations = 1\ntimeout = 0.5\nalgorithms = ["neh", "bih",\n'
        '{ name = "faulty.py:faulty", params = { how = ["raises", "repeats", "crashes", "spins", "once"] } }]'
    )
    cli("run", "e.toml", "--out", "out", "--no-report", status=1)
    assert sorted(pd.read_parquet("out/runs")["algorithm"]) == ["bih", "faulty", "neh"]
    failures = pd.read_parquet("out/failures")
    expected = {"raises": "out of ideas", "repeats": "repeats job 0", "crashes": "SIGSEGV", "spins": "watchdog"}
    for how, cause in (expected | {"once": "status 3"}).items():
        own = failures[failures["params"].str.contains(how)]
        assert len(own) == (1 if how == "once" else 3) and own["cause"].str.contains(cause).all()
        assert how in ("repeats", "once") or own["traceback"].str.contains("faulty.py").all()
    state = status_of("out")
    assert (state["planned"], state["done"], state["failed"]) == (7, 3, 4)


@contextmanager
def small_disk(path):
    path.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=1m", "tmpfs", path], capture_output=True).returncode:
        pytest.skip("needs the right to mount a small file system")
    try:
        yield path
    finally:
        subprocess.run(["umount", "-l", path], check=True)


@pytest.mark.slow
def test_the_disk_fills(here):
    experiment, gate = gated_experiment(here)
    with small_disk(here / "disk") as disk:
        run = ("run", experiment, "--out", disk / "out", "--no-report", "--patience", 1)
        with started(*run) as driver:
            wait_for(lambda: len(stored(disk / "out")) == 3 * 12)
            with pytest.raises(OSError, match="No space"):
                (disk / "ballast").write_bytes(bytes(2_000_000))
            gate.unlink()
            said = driver.finish(1)
        assert "No space left" in said and "Traceback" not in said
        assert len(pd.read_parquet(disk / "out/runs")) == 3 * 12
        (disk / "ballast").unlink()
        cli(*run)
        assert_as_undisturbed(disk / "out")
