"""Run the real command."""

import io
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from unittest import mock

import pandas as pd
import psutil
import pytest
import typer

import nwfsp
from pipeline.cli import app, main
from pipeline.store import Store

ROOT = Path(__file__).parents[2]
NWFSP = str(Path(sys.executable).with_name("nwfsp"))
_SIMPLE = {"solve", "inspect", "check", "compare", "template", "examples", "instances"}
_SIMPLE |= {"status", "failures", "verify", "report", "merge"}
_COMMAND = typer.main.get_command(app)  # building it takes longer than most commands do
_COMPILING = re.compile(r"^Compiling the solver.*\n", re.M)  # whichever test comes first hears it


def cli(*arguments, status=0, env=None, prefix=()):
    """Commands that neither start Ray nor call a user's code run in this process, which saves a second or two each."""
    words = list(map(str, arguments))
    is_simple = words and (words[0] in _SIMPLE or "--dry-run" in words)
    is_simple = is_simple and not any(".py:" in word or word in ("--command", "--help") for word in words)
    if is_simple and not env and not prefix and not any("s3://" in own for own in words):
        return in_process(*words, status=status)
    return as_process(*words, status=status, env=env, prefix=prefix)


# What `run` and `tune` need to join a Ray that is running; see the fixture `shared_ray`.
JOINING = {"options": [], "env": {}}


def as_process(*arguments, status=0, env=None, prefix=()):
    if arguments[:1] in (("run",), ("tune",)):
        arguments, env = (*arguments, *JOINING["options"]), JOINING["env"] | (env or {})
    command = [*prefix, NWFSP, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | (env or {}), timeout=300)
    done.stderr = _COMPILING.sub("", done.stderr)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def in_process(*arguments, status=0):
    """Run the command in this process. With a ``status`` of None, any will do."""
    out, err, saved = io.StringIO(), io.StringIO(), signal.getsignal(signal.SIGTERM)
    with (
        mock.patch.object(sys, "argv", ["nwfsp", *map(str, arguments)]),
        mock.patch.dict(os.environ),
        warnings.catch_warnings(),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as ended,
    ):
        warnings.resetwarnings()
        main(_COMMAND)
    signal.signal(signal.SIGTERM, saved)
    done = subprocess.CompletedProcess(arguments, ended.value.code, out.getvalue(), _COMPILING.sub("", err.getvalue()))
    assert status in (None, done.returncode), done.stdout + done.stderr
    return done


class Driver(subprocess.Popen):
    def said(self):
        return Path(self.log.name).read_text()

    def finish(self, status=0):
        assert self.wait(240) == status, self.said()
        return self.said()


@contextmanager
def started(*arguments, env=None):
    with tempfile.NamedTemporaryFile("w") as log:
        driver = Driver([NWFSP, *map(str, arguments)], stdout=log, stderr=log, env=os.environ | (env or {}))
        driver.log = log
        try:
            yield driver
        finally:
            driver.kill()
            driver.wait()


def wait_for(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.1)
    return value


def living(processes):
    alive = []
    for process in processes:
        with suppress(psutil.Error):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                alive.append(process)
    return alive


def runners(root):
    """The runner processes among the descendants of a process that the test started, without their forks."""
    found = []
    for process in psutil.Process(root.pid).children(recursive=True):
        with suppress(psutil.Error):
            if any("execution.runner" in word for word in process.cmdline()) and process.parent() not in found:
                found.append(process)
    return found


def stored(out):
    return Store(str(out)).runs.read(None).to_pandas()


def status_of(out):
    return json.loads(cli("status", out, "--json").stdout)


# The runs of `gated` are those of igbs, but wait while a file exists. A test can thus hold an experiment
# in mid-run for as long as it needs, whatever the machine's speed.
_GATED = """
import os, time
from nwfsp.algorithms.igbs import igbs

def gated(instance, budget, rng, gate):
    while instance.name >= "SSD50_ta004" and instance.name != "warm-up" and os.path.exists(gate):
        time.sleep(0.05)
    time.sleep(0.01)
    return igbs(instance, budget, rng)
"""
GATED_RUNS = 8 * 6 * 2


def gated_experiment(folder):
    """Return the experiment file and the gate, which is shut."""
    (folder / "gated.py").write_text(_GATED)
    (folder / "gate").touch()
    (folder / "gated.toml").write_text(
        'instances = ["SSD50_ta00[1-8]"]\nseeds = 6\n[studies.s]\niterations = 20\ntimeout = 300\n'
        f'algorithms = ["ig_ls", {{ name = "gated.py:gated", params = {{ gate = "{folder / "gate"}" }} }}]\n'
    )
    return folder / "gated.toml", folder / "gate"


def assert_as_undisturbed(out):
    """Every planned run once, each equal to the same run made here, with no pipeline."""
    runs = stored(out) if str(out).startswith("s3:") else pd.read_parquet(Path(out) / "runs")
    assert len(runs) == runs["run_id"].nunique() == GATED_RUNS
    assert len(runs.drop_duplicates(["instance", "algorithm", "seed"])) == GATED_RUNS
    for run in runs.itertuples():
        name = run.algorithm.replace("gated", "igbs")
        assert list(run.sequence) == nwfsp.solve(nwfsp.load(run.instance), name, iterations=20, seed=run.seed).sequence
