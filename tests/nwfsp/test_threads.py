"""Users' code with native threads. Each case has a process of its own, since pools outlive a test."""

import importlib.util
import os
import shutil
import subprocess
import sys

import pytest

from tests.support.driver import cli

SEARCH = """
def search(instance, budget, rng, d: int = 1):
    assert work() == 6
    return range(instance.num_jobs)[::-1]
"""
PARALLEL = """import numba
@numba.njit(parallel=True)
def work():
    total = 0
    for i in numba.prange(4):
        total += i
    return total
work()
"""
NATIVE = """import _thread, queue
asked, told = queue.SimpleQueue(), queue.SimpleQueue()
_thread.start_new_thread(lambda: [told.put(2 * number) for number in iter(asked.get, None)], ())
def work():
    asked.put(3)
    return told.get(timeout=20)
"""
JVM = """import jpype
jpype.isJVMStarted() or jpype.startJVM()
def work():
    jpype.JClass("java.lang.System").gc()
    return int(jpype.JClass("java.lang.Math").abs(-6))
"""
MILP = """import numpy as np
from scipy.optimize import LinearConstraint, milp
def work():
    rows = np.random.default_rng(0).integers(1, 30, (5, 25))
    fits = LinearConstraint(rows, ub=150)
    return 6 + milp(-rows.sum(axis=0) - rows[0] % 7, constraints=fits, integrality=1, bounds=(0, 1)).status
"""
needs_jvm = pytest.mark.skipif(not (shutil.which("java") and importlib.util.find_spec("jpype")), reason="needs Java")


def after(prelude, **env):
    code = f"{prelude}\nimport nwfsp\n" + "print(nwfsp.solve(nwfsp.load('ta001'), 'mine.py:search').sequence[0])\n" * 2
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=200, env=os.environ | env
    )


@pytest.mark.parametrize(
    "module",
    [NATIVE, pytest.param(PARALLEL, marks=pytest.mark.slow), pytest.param(JVM, marks=needs_jvm)],
    ids=["thread", "numba", "jvm"],
)
def test_threads_that_start_on_import(here, module):
    (here / "mine.py").write_text(module + SEARCH)
    assert "order: 20, 19" in cli("solve", "ta001", "--algorithm", "mine.py:search").stdout
    assert "whole number" in cli("solve", "ta001", "--algorithm", "mine.py:search", "--param", "d=.5", status=2).stderr


def test_threads_of_a_helper_that_is_imported_late(here):
    (here / "helper.py").write_text(NATIVE)
    (here / "mine.py").write_text("def work():\n    import helper\n    return helper.work()\n" + SEARCH)
    assert after("").stdout == "19\n19\n"


def test_a_fork_can_use_highs_after_this_process_has(here):
    (here / "mine.py").write_text(MILP + SEARCH)
    assert after("from scipy.optimize import linprog; linprog([1], options={'threads': 4})").stdout == "19\n19\n"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("module", "cause"),
    [(PARALLEL, "numba has started OpenMP"), pytest.param(JVM, "has started a JVM", marks=needs_jvm)],
    ids=["numba", "jvm"],
)
def test_a_pool_that_the_caller_has_started_is_named_as_the_cause(here, module, cause):
    (here / "mine.py").write_text(module + SEARCH)
    done = after("import mine", NUMBA_THREADING_LAYER="omp")
    if "No threading layer" in done.stderr:
        pytest.skip("needs GNU OpenMP")
    assert cause in done.stderr


def test_a_program_works_on_after_its_main_thread_has_ended(here):
    (here / "late.py").write_text(
        "import ctypes, os, threading, time\n"
        "def answer(): time.sleep(0.5); os.write(1, b'3 2 1\\n'); os._exit(0)\n"
        "threading.Thread(target=answer).start(); ctypes.CDLL(None).pthread_exit(0)"
    )
    (here / "shop.csv").write_text("job,cut,sew\nA,9,1\nB,1,9\nC,5,5\n")
    command = f'["{sys.executable}", "late.py"]'
    assert "order: C, B, A" in cli("solve", "shop.csv", "--command", command, "--time-limit", 9).stdout


PARALLEL_COST = """import numba
@numba.njit(parallel=True)
def cost(instance, sequence):
    total = 0
    for place in numba.prange(len(sequence)):
        total += place * sequence[place]
    return total
"""


def with_two_workers(here, prelude, objective, **env):
    (here / "mine.py").write_text(PARALLEL_COST)
    code = f"""import nwfsp, numpy as np
{prelude}
shop = nwfsp.Instance(np.ones((4, 2)))
for workers in (1, 2):
    print(nwfsp.solve(shop, "neh", objective={objective}, workers=workers).sequence)
"""
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, env=os.environ | env)


@pytest.mark.slow
@pytest.mark.parametrize(("prelude", "objective"), [("", "'mine.py:cost'"), ("import mine", "mine.cost")])
def test_workers_can_call_a_parallel_objective_also_after_this_process_has(here, prelude, objective):
    done = with_two_workers(here, prelude, objective)
    assert done.stdout == "[3, 2, 1, 0]\n" * 2, done.stderr


@pytest.mark.slow
def test_workers_that_openmp_ends_do_not_blame_the_memory(here):
    done = with_two_workers(here, "", "'mine.py:cost'", NUMBA_THREADING_LAYER="omp")
    if "No threading layer" in done.stderr:
        pytest.skip("needs GNU OpenMP")
    assert "numba has started OpenMP" in done.stderr and "memory" not in done.stderr
