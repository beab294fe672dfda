"""Several Ray nodes on loopback."""

import os
import re
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from pipeline.store import Store
from tests.support.driver import ROOT, assert_as_undisturbed, cli, gated_experiment, started, stored, wait_for
from tests.support.nodes import ray_cluster


@pytest.mark.slow
def test_nodes_come_and_go(here):
    experiment, gate = gated_experiment(here)
    for package in ("nwfsp", "pipeline"):
        shutil.copytree(ROOT / package, here / "other" / package)
    (here / "other/nwfsp/version.py").write_text('__version__ = "9"\n')
    with ray_cluster() as nodes:
        run = ("run", experiment, "--out", "out", "--no-report", "--address", nodes.address)
        with started(*run, env=nodes.env) as driver:
            wait_for(lambda: "waiting for workers" in driver.said())
            wait_for(lambda: "waiting for workers to join" in driver.said())
            driver.terminate()
            assert "Traceback" not in driver.finish(130)
        with started(*run, env=nodes.env) as driver:
            wait_for(lambda: "waiting for workers" in driver.said())
            (here / "gated.py").rename(here / "away")  # the workers must get it from the driver
            first = nodes.order(add={"num_cpus": 1})["node"]
            wait_for(lambda: len(stored("out")))
            nodes.order(add={"num_cpus": 1}, path=str(here / "other"))
            wait_for(lambda: "another version of the code" in driver.said())
            second = nodes.order(add={"num_cpus": 1})["node"]
            nodes.order(remove=first)
            gate.unlink()
            assert "A task was lost" in driver.finish() and "(raylet)" not in driver.said()
        assert_as_undisturbed("out")

        nodes.order(remove=second)
        alone = cli("run", "quick", "--out", "refused", "--address", nodes.address, env=nodes.env, status=2)
        assert "no node can run this" in alone.stderr and not len(stored("refused"))

        again = ("run", "quick", "--instances", "ta001", "--out", "refused", "--address", nodes.address)
        (here / "older").mkdir()
        (here / "older/sitecustomize.py").write_text("import ray\nray.__version__ = '2.0.1'\n")
        older = cli(*again, env=nodes.env | {"PYTHONPATH": str(here / "older")}, status=2).stderr
        assert "and this is Ray 2.0.1 on Python 3." in older and "Traceback" not in older
        for sockets in Path(nodes.env["RAY_TMPDIR"]).glob("ray/session_2*/sockets"):
            sockets.rename(sockets.with_name("on another machine"))
        assert "this machine is not a node of the cluster" in cli(*again, env=nodes.env, status=2).stderr


@pytest.mark.slow
def test_a_submitted_job_outlives_its_submitter(here):
    (here / "upload").mkdir()
    (here / "upload/my shop's.csv").write_text("job,cut,sew\nA,1,2\nB,3,1\nC,2,2\n")
    (here / "upload/.gitignore").write_text("*.csv\n")
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    head = {"num_cpus": 1, "include_dashboard": True, "dashboard_host": "127.0.0.1", "dashboard_port": port}
    with ray_cluster(**head, dashboard_agent_listen_port=0) as nodes:
        arguments = ["quick", "--instances", "my shop's.csv", "--algorithms", "neh", "--no-report", "--files", "upload"]
        done = subprocess.run(
            [ROOT / "scripts/submit", *arguments, "--dashboard", f"http://127.0.0.1:{port}", "--out", here / "out"],
            env=os.environ | nodes.env,
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0 and re.search(r"Submitted raysubmit_", done.stdout), done.stderr
        wait_for(lambda: (here / "out/runs").exists() and len(stored("out")) == 4, 120)
    assert Store.open("out").plan.instances[0].name == "my shop's" and set(stored("out")["makespan"]) == {7}


def test_a_job_needs_a_lasting_place_for_its_results():
    command = [sys.executable, "-m", "pipeline.cli.submit", "paper", "--out", "results"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "temporary" in done.stderr
