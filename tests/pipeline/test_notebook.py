"""``pipeline.run`` in a real Jupyter kernel, and the copying of a notebook's functions."""

import linecache
import os
import subprocess
import sys
from contextlib import contextmanager

import psutil
import pytest
from jupyter_client import KernelManager
from jupyter_client.kernelspec import KernelSpec

import nwfsp
import pipeline
from nwfsp.plugins.notebook import plugin_of
from tests.support.driver import gated_experiment, living, stored, wait_for

ALGORITHM = """
import numpy as np
from helper import backwards
SHIFT, rng = 2, "a global that a parameter hides"
class Turner:
    def turn(self, order):
        return np.roll(order, SHIFT)
def mine(instance, budget, rng, flip=False):
    order = Turner().turn(np.arange(instance.num_jobs))
    return backwards(order) if flip else order
"""
CALL = """
import asyncio, concurrent.futures, os, signal, sys, pipeline
def go(**more):
    return pipeline.run("quick", "out", studies="heuristics", instances=["ta001"], seeds=1,
                        algorithms=["neh", (mine, {"flip": [False, True]})], **more)
def state():
    return dict(os.environ), [signal.getsignal(s) for s in signal.valid_signals()], os.getcwd(), os.sched_getaffinity(0)
"""


@contextmanager
def kernel(folder):
    manager = KernelManager(transport="ipc", ip=str(folder / "k"), connection_file=str(folder / "kernel.json"))
    manager._kernel_spec = KernelSpec(argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"])
    manager.start_kernel(cwd=folder)
    client = manager.blocking_client()
    client.start_channels()

    def cell(code):
        shown = []
        reply = client.execute_interactive(code, timeout=240, output_hook=lambda m: shown.append(m["content"]))
        assert reply["content"]["status"] == "ok", "\n".join(reply["content"]["traceback"])
        return "".join(part.get("text", "") for part in shown)

    try:
        client.wait_for_ready(60)
        yield cell, client, manager
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)


@pytest.mark.slow
def test_in_a_real_kernel(here, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(here / "ipython"))
    (here / "helper.py").write_text("def backwards(order):\n    return order[::-1]\n")
    with kernel(here) as (cell, _, _):
        cell(ALGORITHM), cell(CALL)
        shown = cell(
            "asyncio.get_running_loop(); before = state(); results = go()\n"
            "assert state() == before and 'ray' not in sys.modules and (results.finished, results.failed) == (3, 0)\n"
            "print(list(results.tables()['table2']['arpd']))"
        )
        assert "3 runs planned" in shown and "Table 2" in shown and "'mine(flip=True)'" in shown
        cell(
            "SHIFT = 3\nassert concurrent.futures.ThreadPoolExecutor().submit(go, report=False).result().finished == 2"
        )
    firsts = sorted((run.algorithm, run.sequence[0]) for run in stored("out").itertuples() if run.algorithm == "mine")
    assert firsts == [("mine", job) for job in (16, 17, 17, 18)]
    assert {"SHIFT = 2" in path.read_text() for path in here.glob("out/algorithms/*/from_notebook.py")} == {True, False}

    _, gate = gated_experiment(here)
    with kernel(here) as (cell, client, manager):
        cell(CALL), cell("\n\n" + ALGORITHM)
        cell("assert go(report=False).finished == 0")  # the same cells in a new kernel are the same algorithm
        client.execute("pipeline.run('gated.toml', 'held')")
        wait_for(lambda: (here / "held/runs").exists() and len(stored("held")))
        processes = psutil.Process(manager.provisioner.pid).children(recursive=True)
        manager.interrupt_kernel()
        assert client.get_shell_msg(timeout=60)["content"]["ename"] == "KeyboardInterrupt"
        wait_for(lambda: not living(processes), 30)
    assert gate.exists() and not (here / "held/.lease").exists()


def in_a_cell(text):
    name, space = f"<cell {hash(text)}>", {"__name__": "__main__"}
    linecache.cache[name] = (len(text), None, text.splitlines(True), name)
    exec(compile(text, name, "exec"), space)
    return space["mine"]


@pytest.mark.parametrize(
    "cell",
    [
        "import numba, numpy as np\nKEYS = np.array([2, 0, 1])\n@numba.njit\ndef rank():\n    return np.argsort(KEYS)\n"
        "def mine(instance, budget, rng):\n    return rank()\n",
        "def make(k):\n    def mine(instance, budget, rng):\n        return [(j + k) % 3 for j in range(3)]\n"
        "    return mine\nmine = make(1)\n",
        "import numba\ndef slow():\n    return 1\nquick = numba.njit(slow)\n"
        "def mine(instance, budget, rng):\n    return [quick(), 1 + len(quick.signatures), 0]\n",
        "def turned(inner):\n    def outer(instance, budget, rng):\n        return inner()[::-1]\n    return outer\n"
        "@turned\ndef mine():\n    return [0, 2, 1]\n",
        "K = 1\ndef mine(instance, budget, rng, k=K):\n    return [k, 2, 0]\nK = 7\n",
        "import xml.dom.minidom\nfrom math import floor as down\ndef odd(n):\n    return n > 0 and even(n - 1)\n"
        "def even(n):\n    return n == 0 or odd(n - 1)\n"
        "def mine(instance, budget, rng):\n    return [int(odd(3)), down(2.5), len(xml.dom.minidom.Text().data)]\n",
    ],
)
def test_a_copy_does_what_the_function_does(cell, here):
    assert nwfsp.solve(nwfsp.Instance([[1], [2], [3]]), plugin_of(in_a_cell(cell)).load()).sequence == [1, 2, 0]


@pytest.mark.parametrize(
    ("algorithm", "cause"),
    [
        (lambda instance, budget, rng: [0], "made with def"),
        ("import threading\nL = threading.Lock()\ndef mine(instance, budget, rng):\n    L\n", "uses L, a lock"),
        (7, "a name or a function"),
    ],
)
def test_what_cannot_travel_is_refused(algorithm, cause, here):
    with pytest.raises(nwfsp.InputError, match=cause):
        pipeline.run("quick", algorithms=[in_a_cell(algorithm) if isinstance(algorithm, str) else algorithm])
    assert not list(here.iterdir())


def test_the_drivers_refusal_is_raised_here(here):
    (here / "out").mkdir()
    (here / "out/thesis.tex").touch()
    with pytest.raises(nwfsp.InputError, match="holds something else"):
        pipeline.run("quick", here / "out", instances="ta001", algorithms="neh")


def test_sets_give_the_same_version_in_every_process(here):
    (here / "cell.py").write_text(
        "from nwfsp.plugins.notebook import plugin_of\nimport nwfsp, types\n"
        "A = frozenset('abcdef'); B = {'k': [{'x', 'y', 'z', 'w'}]}\n"
        "C = types.SimpleNamespace(s={A, frozenset('pq')})\n"
        "def mine(instance, budget, rng):\n    return [len(A) - 5, len(B['k'][0]) - 2, len(C.s - {A}) - 1]\n"
        "print(plugin_of(mine).version, nwfsp.solve(nwfsp.Instance([[1]] * 3), plugin_of(mine).load()).sequence)"
    )
    run = [sys.executable, "cell.py"]
    (said,) = {subprocess.check_output(run, env=os.environ | {"PYTHONHASHSEED": seed}) for seed in "12"}
    assert said.endswith(b"[1, 2, 0]\n")
